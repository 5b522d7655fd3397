"""A network's terms, scores and checks, against their definitions. Nothing here samples."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._families.network.check import replicate

SUPPORT, WIDTH = 0.04, 0.01
BASELINE, STEPS = np.array([30.0, 20.0]), np.zeros((2, 2, 4))
STEPS[1, 0, 1], STEPS[0, 0, 0] = 40, -60


def rates(events, baseline, steps, time):
    """The (time, target) intensity before its positive part is taken, by its definition."""
    step = np.ceil((time[:, None] - events.times) / WIDTH - 1e-7).astype(int) - 1
    heights = steps[:, np.asarray(events.channel, int), step.clip(0, 3)]
    return baseline + (heights * ((step >= 0) & (step < 4))).sum(axis=2).T


def areas(events, baseline, steps, floor, cuts):
    """The integral of the total intensity between each cut and the next."""
    edges = np.append(events.times[:, None] + WIDTH * np.arange(5), cuts)
    edges = np.unique(edges.clip(cuts[0], cuts[-1]))
    total = np.maximum(rates(events, baseline, steps, (edges[1:] + edges[:-1]) / 2), floor)
    return np.diff(np.interp(cuts, edges, np.append(0, np.cumsum(np.diff(edges) * total.sum(1)))))


def random_case(m, digits, seed):
    rng = np.random.default_rng(seed)
    channel = pd.Categorical(rng.integers(0, m, 150), range(m))
    events = bh.Events(rng.random(150).round(digits), (0, 1), channel=channel)
    return events, rng.uniform(-5, 60, m), rng.normal(0, 15, (m, m, 4))


def as_fit(baseline, steps):
    dims = ("draw", "target", "source", "lag")
    baseline = np.atleast_2d(baseline)
    steps = np.broadcast_to(steps, (len(baseline), *steps.shape[-3:]))
    return xr.Dataset({"baseline": (dims[:2], baseline), "interactions": (dims, steps)})


def model_of(events, support=SUPPORT, n_basis=4):
    return bh.NetworkModel(events, support=support, n_basis=n_basis)


def on_a_grid(baseline, steps, end, seed, cell=WIDTH, drift=0.0):
    """Poisson counts in cells, each given the cells before: not the library's generator."""
    rng, heights = np.random.default_rng(seed), steps.repeat(round(WIDTH / cell), axis=2)
    n, reach = round(end / cell), heights.shape[2]
    counts = np.zeros((len(baseline), reach + n), int)
    for t in range(n):
        rate = baseline * (1 + drift * (t / n - 0.5))
        rate = rate + np.tensordot(heights[..., ::-1], counts[:, t : t + reach])
        counts[:, t + reach] = rng.poisson(rate.clip(0) * cell)
    channel, at = np.repeat(np.nonzero(counts), counts[counts > 0], axis=1)
    return bh.Events((at - reach + 1) * cell, (0, end), channel=channel, resolution=cell)


@settings(max_examples=12)
@given(st.sampled_from([1, 3, 8, 11]), st.sampled_from([3, 12]), st.integers(0, 1000))
def test_each_blocks_term_and_gradient_match_their_definitions(m, digits, seed):
    events, baseline, steps = random_case(m, digits, seed)
    posterior = model_of(events)._family.posterior
    likelihood, (values,) = posterior.likelihood, posterior.values(as_fit(baseline, steps))
    terms, gradient = likelihood(values)

    scored = events.times > SUPPORT
    time, channel = events.times[scored], np.asarray(events.channel, int)[scored]
    own = rates(events, baseline, steps, time)[np.arange(len(time)), channel]
    floor = (0.01 * (np.bincount(channel, minlength=m) + 1) / (1 - SUPPORT))[channel]
    logs = np.where(own > floor, np.log(np.maximum(own, floor)), np.log(floor) + own / floor - 1)
    first = np.arange(20) * len(time) // 20
    cuts = np.concatenate([[SUPPORT], time[first[1:] - 1], [1]])
    expected = np.add.reduceat(logs, first) - areas(events, baseline, steps, 0, cuts)
    np.testing.assert_allclose(terms, expected, atol=1e-4)

    shift = 1e-6 * np.random.default_rng(seed).standard_normal(values.shape)
    moved = likelihood(values + shift)[0] - likelihood(values - shift)[0]
    np.testing.assert_allclose(moved, 2 * (gradient * shift).sum(axis=1), atol=1e-9)


def test_fits_are_comparable_if_they_score_the_same_events():
    events = random_case(3, 12, 0)[0]
    models = model_of(events), model_of(events, n_basis=7), model_of(events, 0.05)
    same, finer, longer = (model._family.posterior.likelihood.fingerprint for model in models)
    assert same == finer != longer


@pytest.mark.filterwarnings("ignore:.*every draw's intensity is zero")
@settings(max_examples=12)
@given(st.sampled_from([1, 3]), st.sampled_from([3, 12]), st.floats(0, 0.9), st.integers(0, 1000))
def test_the_score_matches_its_definition(m, digits, start, seed):
    events, baseline, steps = random_case(m, digits, seed)
    model, later = model_of(events), events.times >= start
    time, channel = events.times[later], np.asarray(events.channel, int)[later]
    floor, densities = model._family.posterior.floor, []
    for level in (baseline, 2 * baseline):
        own = np.maximum(rates(events, level, steps, time), floor)[np.arange(len(time)), channel]
        waits = areas(events, level, steps, floor, np.concatenate([[start], time[:-1], [1]]))
        densities.append(own * np.exp(-waits))
    score = model.score(as_fit([baseline, 2 * baseline], steps), events, start)
    np.testing.assert_allclose(score.terms, np.log(np.mean(densities, axis=0)), atol=1e-4)
    assert score.terms["channel"].values.tolist() == channel.tolist()


@pytest.fixture(scope="module")
def record():
    return on_a_grid(BASELINE, STEPS, 60, seed=1)


def test_an_event_at_zero_intensity_gets_a_finite_score_and_a_warning(record):
    new = bh.Events([61, 61.005], (0, 62), channel=[0, 0], resolution=0)
    with pytest.warns(bh.HawkesWarning, match=r"1 event\(s\), the first at 61.005"):
        score = model_of(record).score(as_fit(BASELINE, STEPS), new, 61)
    floor = len(record.select(0)) / 60 / 100
    # Channel 0 is silenced for 0.015, and each event gives channel 1 0.4 children.
    expected = np.log(30 * floor) - (50 + 0.8 - (30 - floor) * 0.015)
    assert score.total == pytest.approx(expected, abs=0.01)


def test_new_trials_are_scored_whole_with_channels_matched_by_label():
    def trials(labels):
        channel = pd.Categorical(["b", "a", "b"], labels)
        return bh.Events([0.01, 0.5, 0.7], (0, 1), channel=channel, trial=[0, 0, 1], resolution=0)

    model, fit = model_of(trials(["a", "b"])), as_fit([2.0, 3.0], 0 * STEPS)
    score = model.score(fit, trials(["c", "b", "a"]))
    assert score.total == pytest.approx(np.log(3 * 2 * 3) - 2 * 5)


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (bh.Events([61.5], (0, 62)), ValueError, "needs them too"),
        (bh.Events([61.5], (0, 62), channel=[7]), ValueError, "channel 7, which is not among"),
        (bh.Events([1.5], (0, 60), channel=[0]), ValueError, "nothing in it is new"),
        (bh.Events([1.5], (0, 62), channel=[0]), ValueError, "none to score"),
        ([61.5], TypeError, "data must be Events"),
    ],
)
def test_what_cannot_be_scored_is_refused(record, data, error, message):
    with pytest.raises(error, match=message):
        model_of(record).score(as_fit(BASELINE, STEPS), data)


def test_replicates_keep_the_history_and_gaps_and_pass_time_rescaling():
    """With a baseline below zero, and inhibition that reaches zero."""
    baseline, steps = np.array([40.0, -10.0]), STEPS
    data = bh.Events([0.01, 0.02, 7.53], (0, 15), channel=[0, 1, 0], gaps=[(7, 7.5)], resolution=0)
    rows = np.column_stack([baseline, steps.reshape(2, -1)])
    drawn, stopped = replicate(data._record, rows, SUPPORT, np.random.default_rng(1))
    assert not stopped
    assert np.isin(data.times.round(9), drawn.times.round(9)).all()
    events = bh.Events(drawn.times, (0, 15), channel=drawn.channel)
    waits = [
        areas(events, baseline, steps, 0, np.append(start, times[times > start]))
        for start, times in [(s.start + SUPPORT, s.times) for s in drawn.stretches]
    ]
    assert stats.kstest(np.concatenate(waits), "expon").pvalue > 0.001
    assert np.all(rates(events, baseline, steps, events.select(1).times[1:])[:, 1] > 0)


def check_of(events, steps=STEPS, **options):
    fit = as_fit(BASELINE, steps)
    return model_of(events).predictive_check(fit, 39, **{"random_seed": 1} | options)


@pytest.mark.parametrize("rounded", [False, True])
def test_the_check_of_a_true_model_has_a_uniform_p_value(rounded):
    def records(seed):
        if rounded:
            return on_a_grid(BASELINE, STEPS, 8, seed)
        return bh.Network(BASELINE, STEPS, SUPPORT).simulate((0, 8), seed)

    p = [check_of(records(seed), random_seed=100 + seed)["p_value"].item() for seed in range(20)]
    assert 0.3 < np.mean(p) < 0.72
    assert np.sum(np.less_equal(p, 0.05)) <= 4


def test_the_check_names_an_edge_beyond_the_support():
    longer = np.pad(STEPS, [(0, 0), (0, 0), (0, 2)])
    longer[0, 1, 5] = 40
    check = check_of(on_a_grid(BASELINE, longer, 30, seed=1))
    assert check["correlation_misfit"].sel(target=0, source=1).sel(lag=0.055, method="nearest") == 1
    assert check["correlation"].sel(target=0, source=1).idxmax() == pytest.approx(0.055)
    assert check.attrs["verdict"].startswith("The model does not fit")
    _, pairs, worst = bh.plot_check(check)
    assert pairs.images[0].get_array()[0, 1] > 1 > abs(pairs.images[0].get_array()[1, 0])
    # The edge also breaks channel 0's silence after its own events, as the model hardly can.
    assert worst.get_title() == "0 → 0"


def test_the_check_names_the_first_lags_of_rounded_times(record):
    verdict = check_of(record, STEPS.clip(0)).attrs["verdict"]
    assert "Channel 0 follows 0 less often at lags 0 to 0.01: up to" in verdict


def test_the_check_names_a_drift():
    check = check_of(on_a_grid(BASELINE, STEPS, 60, seed=1, drift=1.2))
    assert check["mean_density_misfit"].sel(channel=0)[[0, -1]].values.tolist() == [-1, 1]
    assert "Channel 0 has more events at times" in check.attrs["verdict"]


def test_the_check_is_the_same_on_any_number_of_cores(record):
    xr.testing.assert_identical(check_of(record, cores=1), check_of(record, cores=2))


def test_a_file_of_format_1_is_scored_checked_and_saved_again(tmp_path):
    model, fit = bh.load(Path(__file__).parents[2] / "data" / "format-1-network.nc")
    score = model.score(fit, model.data, start=15)
    assert score.terms.size == np.sum(model.data.times >= 15)
    assert model.predictive_check(fit, 39, random_seed=1)["p_value"] > 0.05
    model.save(tmp_path / "fit.nc", fit)
    again, loaded = bh.load(tmp_path / "fit.nc")
    assert again.score(loaded, again.data, start=15).total == score.total
    assert loaded.posterior_predictive["counts"].sizes["draw"] == 39


def test_explosive_draws_are_stopped_and_reported():
    with pytest.warns(bh.HawkesWarning, match="39 of the 39 draws explode"):
        check = check_of(on_a_grid(BASELINE, STEPS, 2, seed=1), np.full((2, 2, 4), 20.0))
    assert check["p_value"] <= 0.05
