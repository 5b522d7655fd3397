"""Each warning is given where it is due, and its advice, when followed, ends it."""

import ast
import re

import generators as made
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings

pytestmark = pytest.mark.slow


def rng():
    return np.random.default_rng(1)


def heard(data, build=bh.Model, **options):
    """Return what a model warns of, and its mode."""
    with collected_findings() as messages:
        mode = build(data, **options).find_map()
    return " ".join(str(x) for x in messages if x.is_warning), mode


def branching(mode):
    return float(mode["branching"].mean())


@pytest.mark.parametrize("name", made.CONTROLS)
def test_a_true_model_is_left_in_peace(name):
    assert heard(made.CONTROLS[name](rng()))[0] == ""


@pytest.mark.parametrize("name", made.SHAPES)
def test_a_kernel_of_the_wrong_shape(name):
    events = made.SHAPES[name](rng())
    assert re.search(r"kernel has the wrong shape.*kernel=Flexible\(\)", heard(events)[0])
    text, mode = heard(events, kernel=bh.Flexible())
    assert text == ""
    assert branching(mode) == pytest.approx(made.SHAPES[name].branching, abs=0.07)


@pytest.mark.remedy("kernel-shape")
def test_a_delay_too_sharp_for_the_flexible_kernel():
    events = bh.Process(0.5, 0.6, bh.Gamma(1, 10, delay=2)).simulate((0, 5000), seed=1)
    assert "kernel=Gamma(delay=Constant())" in heard(events, kernel=bh.Flexible())[0]
    assert heard(events, kernel=bh.Gamma(delay=bh.Constant()))[0] == ""


def test_a_rate_that_the_curves_cannot_follow():
    events = made.late_burst(rng())
    text = heard(events)[0]
    assert re.search("fitted rate is far.*likelihood='exact'", text)
    assert "pressed against 1" in text
    late = heard(events, likelihood="exact")[1]["mean_density"].sel(time=slice(8000, None))
    assert 0.5 < late.mean() / made.QUIET_RATE < 2

    calm = (events.times < 3700) | ((events.times > 4150) & (events.times < 7490))
    assert heard(bh.Events(events.times[calm], (0, 7490), gaps=[(3700, 4150)]))[0] == ""


@pytest.mark.remedy("rate-misfit")
def test_a_step_is_followed_by_a_covariate_or_by_the_default_spline():
    events = made.Truth(lambda t: np.where(t < 430, 4, 40), 0.3, [made.exponential(0.01)], 1000.0)(
        rng()
    )
    assert "baseline=Spline()" in heard(events, baseline=bh.Constant(), branching=0.3)[0]
    assert "Covariate" in heard(events, baseline=bh.Spline(16))[0]
    for baseline in (bh.Covariate([0, 1, 1], time=[0, 430, 1000]), bh.Spline()):
        text, mode = heard(events, baseline=baseline)
        assert text == ""
        assert branching(mode) == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.remedy("holes")
def test_holes_are_named_as_gaps_that_can_be_pasted(dated):
    times = made.holes(rng()).times
    if dated:
        times = pd.Timestamp("2020-01-01", tz="Europe/Rome") + pd.to_timedelta(times, "D")
    gaps = ast.literal_eval(re.search(r"gaps=(\[.*\])", heard(bh.Events(times))[0])[1])
    assert len(gaps) == 3
    text, mode = heard(bh.Events(times, gaps=gaps))
    assert text == ""
    assert branching(mode) == pytest.approx(0.3, abs=0.04)


@pytest.mark.remedy("holes")
def test_a_hole_in_counts():
    counts = made.Truth(5.0, 0.3, [made.exponential(2)], 600.0)(rng()).to_counts(1).counts.copy()
    counts[300:312] = 0
    assert re.search("no events from 300 to 312.*NaN", heard(bh.Counts(counts))[0])
    counts[300:312] = np.nan
    assert heard(bh.Counts(counts))[0] == ""


@pytest.mark.remedy("nudged-ties")
def test_nudged_ties():
    events = made.nudged_ties(rng())
    text = heard(events)[0]
    assert "Pass resolution=1 to" in text
    assert "line" not in text
    text, mode = heard(bh.Events(events.times, resolution=1))
    assert text == ""
    assert branching(mode) == pytest.approx(0.5, abs=0.06)


@given(st.sampled_from([0.001, 0.25, 60.0]), st.floats(1e-6, 0.01), st.booleans())
def test_any_small_nudge_gives_the_step_away(step, nudge, random):
    cells = np.sort(rng().integers(0, 2000, 2000))
    moves = rng().random(2000) if random else np.arange(2000) - np.searchsorted(cells, cells)
    assert bh.Events(step * (cells + nudge * moves))._record.nudged_step == step


@pytest.mark.parametrize("record", [made.independent_days, made.noisy_counts])
def test_noise_that_passes_for_excitation_inside_a_bin(record):
    assert "inside one bin" in heard(record(rng()))[0]


@pytest.mark.remedy("within-bin")
def test_finer_bins_resolve_it():
    events = made.Truth(1.0, 0.5, [made.exponential(0.2)], 3000.0)(rng())
    assert "use finer bins" in heard(events.to_counts(2))[0]
    assert heard(events.to_counts(0.2))[0] == ""


@pytest.mark.remedy("cycle")
def test_a_cycle_is_named_by_its_fundamental():
    assert re.search("period of 7,.*in batches", heard(made.weekend_batches(rng()))[0])

    def baseline(t):
        return 10 + 2 * np.sin(2 * np.pi * t / 2.4) + 6 * np.sin(4 * np.pi * t / 2.4)

    events = made.Truth(baseline, 0.3, [made.exponential(0.01)], 600.0)(rng())
    period = float(re.search(r"Periodic\(([\d.]+)\)", heard(events)[0])[1])
    assert period == pytest.approx(2.4, rel=1e-4)
    assert heard(events, baseline=bh.Spline() + bh.Periodic(period))[0] == ""
    coarse = heard(events, baseline=bh.Spline() + bh.Periodic(period, 1))[0]
    harmonics = int(re.search(r"n_harmonics=(\d+)", coarse)[1])
    assert heard(events, baseline=bh.Spline() + bh.Periodic(period, harmonics))[0] == ""


@pytest.mark.remedy("odd-period")
def test_a_period_that_clusters_unlike_the_rest():
    times = made.Truth(1.0, 0.3, [made.exponential(0.5)], 6000.0).times(rng())
    inside = (times > 3000) & (times < 3100)
    events = bh.Events(np.where(inside, times // 10 * 10 + times % 10 / 3, times))
    assert re.search("cluster unlike|clusters differ", heard(events, branching=bh.Constant())[0])
    calm = events.times[(events.times < 3000) | (events.times > 3101)]
    assert heard(bh.Events(calm, gaps=[(3000, 3101)]), branching=bh.Constant())[0] == ""


@pytest.mark.parametrize("record", [made.daily(60), made.bump(0.02, 300), made.late_burst])
@pytest.mark.parametrize("unit", [1e-5, 1e5])
def test_warnings_do_not_depend_on_the_unit(record, unit):
    def said(data):
        with collected_findings() as caught:
            bh.Model.auto(data).find_map()
        return [re.findall(r"[A-Za-z]{2,}", str(finding)) for finding in caught]

    events = record(np.random.default_rng(2))
    assert said(bh.Events(events.times * unit, np.multiply(events.window, unit))) == said(events)
