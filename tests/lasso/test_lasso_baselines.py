"""The Lasso beside baselines that are curves, and its warning of a shared rate."""

import pickle
import warnings

import numpy as np
import pytest
import stimulus

import bayeshawkes as bh

SUPPORT = stimulus.SUPPORT


def warned(events, **options):
    """Return the Lasso's result, and the text of any warning of a shared rate."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = bh.lasso(events, **{"support": SUPPORT} | options)
    return result, "".join(str(w.message) for w in caught if w.message.code == "shared-rate")


@pytest.fixture(scope="module")
def spikes():
    return stimulus.with_edge(stimulus.DRIVEN["one pulse"])(np.random.default_rng(0))


@pytest.mark.parametrize(("dictionary", "tolerance"), [("histogram", 0.02), ("fourier", 0.05)])
def test_with_no_penalty_it_is_least_squares_on_a_fine_grid(dictionary, tolerance):
    rng, changes, levels = np.random.default_rng(0), [0, 0.7, 1.2, 2], np.array([0, 2, 1, 1])
    trains = [[np.sort(2 * rng.beta(2, 3, 80)) for _ in range(2)] for _ in range(2)]
    result = warned(
        bh.Events(trains, (0, 2)),
        support=0.1,
        n_basis=2,
        dictionary=dictionary,
        x=1e-9,
        baseline=bh.Covariate(levels, changes),
    )[0]

    def features(own, time):
        columns = [np.ones(len(time)), levels[np.searchsorted(changes, time, "right") - 1]]
        for source in own:
            share = (time[:, None] - source) / 0.1
            second = share > 0.5 if dictionary == "histogram" else np.cos(2 * np.pi * share)
            inside = (share > 0) & (share <= 1)
            columns += [inside.sum(axis=1), (inside * second).sum(axis=1)]
        return np.column_stack(columns)

    grid = np.concatenate([features(own, np.arange(0.100025, 2, 5e-5)) for own in trains])
    sums = sum(features(own, own[1][own[1] > 0.1]).sum(axis=0) for own in trains)
    expected = np.linalg.solve(5e-5 * grid.T @ grid, sums)
    baseline = result.baseline.sel(target=1).sel(time=[0.5, 1, 1.5], method="nearest")
    np.testing.assert_allclose(baseline, expected[0] + expected[1] * levels[:3], atol=tolerance)
    mean_height = expected[2::2] + expected[3::2] / 2 * (dictionary == "histogram")
    np.testing.assert_allclose(result.strength.sel(target=1) / 0.1, mean_height, atol=tolerance)


@pytest.mark.remedy("shared-rate")
def test_the_advised_curve_leaves_only_the_true_edge(spikes):
    constant, advice = warned(spikes)
    assert constant.adjacency.all()
    assert "Pass baseline=Spline()" in advice
    assert "Use baseline=Spline()" in warned(spikes, baseline=bh.Spline(6))[1]
    for curve in (bh.Spline(), bh.Covariate(stimulus.ODOUR)):
        result, advice = warned(spikes, baseline=curve)
        assert (result.adjacency.values.tolist(), advice) == ([[False, False], [True, False]], "")
        # These steps lie wholly within the edge's lags. Their mean has a standard error of 1.
        assert float(result.interactions[1, 0, 1:5].mean()) == pytest.approx(0.3 / 0.018, abs=3)
    kept = pickle.loads(pickle.dumps(result))
    assert (repr(kept), kept.spectrum([1.0]).shape) == (repr(result), (1, 2, 2))


def test_the_unit_and_the_origin_of_time_do_not_matter(spikes):
    moved = bh.Events(
        5e4 + 1000 * spikes.times, (5e4, 6.3e4), trial=spikes.trial, channel=spikes.channel
    )
    one = bh.lasso(spikes, support=SUPPORT, baseline=bh.Spline())
    other = bh.lasso(moved, support=1000 * SUPPORT, baseline=bh.Spline())
    np.testing.assert_allclose(one.strength, other.strength, atol=1e-6)
    np.testing.assert_allclose(one.baseline, 1000 * other.baseline.values, rtol=1e-4)


def test_a_slow_rate_is_found_within_one_trial():
    neurons = stimulus.Neurons([lambda t: 12 + 10 * np.sin(t / 8)] * 2, n_trials=1, length=200.0)
    events = neurons(np.random.default_rng(0))
    assert "Pass baseline=Spline()" in warned(events)[1]
    result, advice = warned(events, baseline=bh.Spline())
    assert (bool(result.adjacency.any()), advice) == (False, "")


@pytest.mark.remedy("shared-rate")
def test_trials_of_unequal_levels_are_not_told_to_use_a_curve():
    rng = np.random.default_rng(0)
    trains = [[rng.uniform(0, 10, rng.poisson(n)) for _ in range(2)] for n in [50, 250] * 5]
    advice = warned(bh.Events(trains, (0, 10)))[1]
    assert "differently in each trial" in advice
    assert "Spline" not in advice
    assert not warned(bh.Events(trains[::2], (0, 10)))[1]


@pytest.mark.parametrize("name", ["one edge", "a strong loop", "a chain, one trial", "dead times"])
@pytest.mark.parametrize("step", [0, 0.00375])
def test_real_edges_are_no_shared_rate(name, step):
    events = stimulus.STATIONARY[name](np.random.default_rng(0))
    times = events.times // step * step if step else events.times
    events = bh.Events(
        times, events.window, trial=events.trial, channel=events.channel, resolution=step
    )
    result, advice = warned(events)
    assert (bool(result.adjacency[1, 0]), advice) == (True, "")
