"""Times that are heaped on round values are warned of, and are taken for no cycle."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes._records.data import record_of


def recalled(shares, size=1500, span=20_000, seed=0, rate=None):
    """Poisson times, of which each share is rounded to its step."""
    rng = np.random.default_rng(seed)
    times = rng.uniform(0, span, size)
    if rate is not None:
        times = times[rng.random(size) < rate(times)]
    steps = rng.choice(list(shares), len(times), p=list(shares.values()))
    return np.where(steps, np.rint(times / np.where(steps, steps, 1)) * steps, times)


def as_dates(minutes):
    return pd.Timestamp("2031-05-02") + pd.to_timedelta(minutes, "min")


def heaps(times, **options):
    return record_of(bh.Events(times, **options)).heaps


@pytest.mark.parametrize(
    ("shares", "span", "step"),
    [
        ({1: 0.4, 5: 0.2, 30: 0.1, 60: 0.3}, 20_000, 60),
        ({1: 0.5, 15: 0.5}, 20_000, 15),
        ({1 / 60: 0.9, 1440: 0.1}, 5e6, 1440),
        ({0: 0.8, 1: 0.2}, 20_000, 1),
    ],
)
def test_the_coarsest_heap_is_found_in_dates_and_in_numbers(shares, span, step):
    minutes = recalled(shares, span=span)
    assert heaps(as_dates(minutes), time_unit="min").step == pytest.approx(step)
    assert heaps(minutes).step == pytest.approx(step)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(1e-3, 1e3), st.floats(-1e4, 1e4))
def test_heaps_on_a_grid_do_not_depend_on_the_unit_or_the_origin(factor, origin):
    found = heaps((recalled({1: 0.6, 60: 0.4}) + origin) * factor)
    assert found.step == pytest.approx(60 * factor)
    assert found.share == pytest.approx(0.41, abs=0.04)


@pytest.mark.parametrize("step", [0, 1, 5, 60])
def test_plain_rounding_a_sharp_cycle_and_clusters_are_no_heaps(step):
    def on_the_hour(minute):
        return 0.05 + 0.95 * np.exp(-(((minute + 30) % 60 - 30) ** 2) / 32)

    assert heaps(as_dates(recalled({step: 1.0}))) is None
    assert heaps(as_dates(recalled({step: 1.0}, 9000, rate=on_the_hour))) is None
    sizes = np.random.default_rng(1).geometric(0.1, 300)
    assert heaps(as_dates(recalled({step: 1.0}, 300).repeat(sizes))) is None


def test_heaps_far_finer_than_the_waits_are_let_be():
    assert heaps(recalled({0.001: 0.2, 0.01: 0.8})) is None


@pytest.mark.slow
@pytest.mark.remedy("heaped-times")
def test_heaps_are_no_cycle_and_the_advised_counts_show_no_excitation():
    def daily(minute):
        return 0.6 + 0.4 * np.cos(2 * np.pi * minute / 1440)

    minutes = recalled({1: 0.4, 5: 0.2, 60: 0.4}, 4000, 43_200, rate=daily)
    events = bh.Events(as_dates(minutes), ("2031-05-02", "2031-06-01"), time_unit="min")
    with warnings.catch_warnings(action="ignore"):
        model = bh.Model.auto(events)
        found = {finding.code: finding for finding in model.findings(model.find_map())}
    assert "cycle" not in found
    assert "a cycle of 1 day," in str(model)
    assert "events.to_counts(60.0)" in found["heaped-times"].remedy
    with pytest.warns(bh.HawkesWarning, match="partly observed"):
        counts = events.to_counts(60.0)
    model = bh.Model.auto(counts)
    fit = model.fit(random_seed=1, progressbar=False)
    assert float(fit.posterior["branching"].mean()) < 0.2
