"""The intensity, residuals and lags of several channels, against sums over every pair of events."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from channels import clustered
from scipy import stats

import bayeshawkes as bh
from tests.contract.kinds import quietly

pytestmark = pytest.mark.slow

END, LABELS, GAP = 400, ["z", "a"], (150, 170)
EDGES = np.array([[0.3, 0.1], [0.4, 0.2]])
FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}


def simulated(length=END, seed=0):
    return clustered(EDGES[..., None], (0.5,), length, seed)


@cache
def fitted(drifts=False):
    """Two trials with a gap, whose every edge has a curve and a rate of its own."""
    parts = [simulated(seed=seed) for seed in (0, 1)]
    times, codes = (np.concatenate([getattr(p, n) for p in parts]) for n in ("times", "channel"))
    trial, seen = np.repeat(["x", "y"], list(map(len, parts))), (times < GAP[0]) | (times > GAP[1])
    channel = pd.Categorical.from_codes(codes[seen], LABELS)
    events = bh.Events(times[seen], (0, END), trial=trial[seen], channel=channel, gaps=[GAP])
    curve = bh.Spline(5, amplitude=0.5)
    kernel = bh.Exponential(curve if drifts else bh.Constant())
    options = {"baseline": curve, "branching": curve, "kernel": kernel, "kernels": "per_edge"}
    model = quietly(bh.Model, events, **options)
    return model, quietly(model.find_map)


def direct_intensity(model, mode, times, trial):
    """Return (time, channel) rates, from the public curves."""
    events, curves = model.data.select(trials=trial), model.curves(mode, times)
    source = pd.Index(LABELS).get_indexer(events.channel)
    edges, rate = (
        curves[n].broadcast_like(curves["branching"]).values for n in ("branching", "rate")
    )
    rates = curves["baseline"].to_numpy().T.copy()
    for k, time in enumerate(times):
        before = (events.times < time) & ((events.times > GAP[1]) == (time > GAP[1]))
        own, lags = rate[:, source[before], k], time - events.times[before]
        rates[k] += np.sum(edges[:, source[before], k] * own * np.exp(-own * lags), axis=1)
    return rates


@pytest.mark.parametrize("drifts", [False, True])
def test_the_intensity_is_the_sum_over_earlier_events(drifts):
    model, mode = fitted(drifts)
    at_events = model.data.select(trials="y").times[::40]
    times = np.concatenate([[399, 0, 160, 170.5], at_events, at_events + 1e-7])
    rates = model.intensity(mode, times, trial="y", draws=2)
    assert (rates.dims, rates["channel"].values.tolist()) == (("draw", "time", "channel"), LABELS)
    expected = direct_intensity(model, mode, times, "y")
    expected[2] = np.nan
    # A kernel that drifts is read once in each 256th of the window.
    np.testing.assert_allclose(rates[1], expected, rtol=3e-3 if drifts else 3e-4)


@pytest.mark.parametrize("drifts", [False, True])
def test_residuals_are_integrals_of_the_intensity(drifts):
    model, mode = fitted(drifts)
    nodes, weights = np.polynomial.legendre.leggauss(5)
    ends, masses = [], []
    for trial in model.data.trials:
        times = model.data.select(trials=trial).times
        cuts = np.union1d(times, np.arange(END + 1))
        points = cuts[:-1, None] + np.diff(cuts)[:, None] * (nodes + 1) / 2
        rates = direct_intensity(model, mode, points.ravel(), trial).reshape(-1, 5, 2)
        seen = (cuts[1:] <= GAP[0]) | (cuts[:-1] >= GAP[1])
        masses.append(weights @ rates * (seen * np.diff(cuts) / 2)[:, None])
        ends.append(np.isin(cuts[1:], times))
    total, found = np.vstack(masses).cumsum(axis=0)[np.concatenate(ends)], model.residuals(mode)
    np.testing.assert_array_equal(found["event_channel"], model.data.channel)
    np.testing.assert_array_equal(found["time"], model.data.times)
    for code, label in enumerate(LABELS):
        own = model.data.channel == label
        waits = np.diff(total[own, code], prepend=0)
        np.testing.assert_allclose(found["residual"][own], waits, atol=5e-3)
        test = stats.kstest(found["residual"][own], "expon")
        assert found["p_value"].sel(channel=label) == test.pvalue


def near_truth(data, edges=EDGES, unit=1.0):
    kernel = bh.Gamma(2, 4 / unit, 0)
    model = quietly(bh.Model, data, baseline=bh.Constant(), branching=edges, kernel=kernel)
    return model, quietly(model.find_map)


@pytest.mark.parametrize("kind", ["exact", "rounded", "counts"])
def test_residuals_pass_the_truth_and_blame_the_channel_that_lacks_an_edge(kind):
    data = simulated(4000)
    if kind == "rounded":
        data = bh.Events(np.floor(data.times * 50) / 50, data.window, channel=data.channel)
    elif kind == "counts":
        counts = data.to_counts(0.5).counts.copy()
        counts[:, 100:110] = np.nan
        data = bh.Counts(counts, 0.5, channel=[0, 1])
    right, wrong = (
        quietly(bh.Model.residuals, *near_truth(data, edges))
        for edges in (EDGES, EDGES * [[1], [0]])
    )
    assert right["p_value"].min() > 0.01
    assert wrong["p_value"][1] < 1e-4 < wrong["p_value"][0]
    if kind == "counts":
        assert right["normal"].groupby("bin_channel").count().values.tolist() == [7990, 7990]
        assert float(right["normal"].std()) == pytest.approx(1, abs=0.03)
    titles = [ax.get_title() for ax in bh.plot_residuals(right)]
    assert [title[:3] for title in titles] == ["0: ", "1: "]


def test_the_unit_and_origin_of_time_do_not_matter():
    events = simulated()
    moved = bh.Events(1e6 + 60 * events.times, (1e6, 1e6 + 60 * END), channel=events.channel)
    (model, mode), (other, its_mode) = near_truth(events), near_truth(moved, unit=60)
    first, second = model.residuals(mode), other.residuals(its_mode)
    np.testing.assert_allclose(first["residual"], second["residual"], rtol=1e-3)
    rates = 60 * other.intensity(its_mode, draws=1)
    np.testing.assert_allclose(model.intensity(mode, draws=1), rates, rtol=1e-3)


def test_lags_and_branching_within_a_lag_follow_each_edges_own_rate():
    model, mode = fitted(True)
    curves, lags = model.curves(mode, [50, 300]), model.lags(mode, [50, 300])
    assert lags["share"].dims == ("target", "source", "time", "decade")
    np.testing.assert_allclose(lags["median_lag"], np.log(2) / curves["rate"], rtol=1e-3)
    by_end = 1 - np.exp(-curves["rate"] * 10 * lags["decade"])
    np.testing.assert_allclose(lags["share"].cumsum("decade"), by_end, atol=2e-3)
    assert model.lags(mode)["median_lag"].dims == ("target", "source")
    assert 1 < lags["horizon"] < END
    prompt = curves["branching"] * (1 - np.exp(-0.3 * curves["rate"]))
    np.testing.assert_allclose(model.branching(mode, [50, 300], within=0.3), prompt, rtol=1e-3)
    np.testing.assert_allclose(model.branching(mode), mode["branching"])
    with pytest.raises(bh.UnsupportedError, match="detected= does not apply"):
        model.branching(mode, detected=0.5)


def test_kernels_with_no_past_or_no_density_are_refused():
    counts = simulated().to_counts(0.5)
    for kernel, verb, words in [
        (bh.Laplace(), bh.Model.residuals, "needs a causal kernel"),
        (bh.Discrete([0.5, 0.5], 0.5), bh.Model.lags, "use fertility"),
    ]:
        model = quietly(bh.Model, counts, kernel=kernel, **FLAT)
        with pytest.raises(bh.UnsupportedError, match=words):
            verb(model, quietly(model.find_map))


def test_each_panel_of_the_intensity_has_its_own_channel():
    model, mode = fitted()
    axes = bh.plot_intensity(model, mode, (10, 30), trial="y")
    for label, ax in zip(LABELS, axes, strict=True):
        curve, ticks = ax.lines
        events = model.data.select(label, trials="y", since=10, until=30)
        np.testing.assert_array_equal(ticks.get_xdata(), events.times)
        rates = model.intensity(mode, curve.get_xdata(), trial="y", draws=1)
        np.testing.assert_allclose(curve.get_ydata(), rates.sel(channel=label)[0])
    (only,) = bh.plot_intensity(model, mode, trial="x", channel="a")
    assert only.get_title() == "a"
    with pytest.raises(ValueError, match="channel must be one of"):
        bh.plot_residuals(model.residuals(mode), channel="q")
