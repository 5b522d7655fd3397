"""Kernels that drift, on records that our simulator did not make."""

import generators as made
import numpy as np
import pytest
from automatic import judged
from common import covers

import bayeshawkes as bh
from tests.contract.kinds import quietly

pytestmark = pytest.mark.slow

SHORT = {"draws": 300, "tune": 300, "chains": 1, "random_seed": 1, "progressbar": False}


def found(model, fit):
    return {x.code: x for x in model.findings(fit) if x.is_warning and x.code != "short-run"}


def made_by(truth, seed=0):
    return truth(np.random.default_rng(seed))


@pytest.mark.parametrize("name", made.DRIFTS)
@pytest.mark.remedy("kernel-drift")
def test_a_fixed_kernel_warns_of_drift_and_the_advice_covers_the_truth(name):
    truth, events = made.DRIFTS[name], made_by(made.DRIFTS[name])
    for kernel in (bh.Exponential(), bh.Flexible()):
        fixed = bh.Model(events, kernel=kernel)
        warned = found(fixed, quietly(fixed.find_map))
        assert "odd-period" not in warned
        assert "Flexible(drift=True)" in warned["kernel-drift"].remedy

    model = bh.Model.auto(events)
    fit = quietly(model.fit, **SHORT)
    lags, result = fit.posterior["median_lag"], judged(model, fit, truth)
    assert "it drifts" in str(model)
    assert not found(model, fit)
    assert min(result["coverage"], result["spectrum"]) > 0.75
    assert covers(lags, lags["time"].copy(data=truth.median_lag(lags["time"].values))) > 0.7


@pytest.mark.parametrize("seed", range(3))
def test_drift_in_branching_alone_is_no_drift_of_the_kernel(seed):
    truth = made.CONTROLS["exponential, drifting"]._replace(lags=made.SHAPES["two scales"].lags)
    model = bh.Model(made_by(truth, seed))
    assert set(found(model, quietly(model.find_map))) == {"kernel-shape"}


def test_holding_branching_level_holds_the_automatic_kernel_too():
    model = bh.Model.auto(made_by(made.DRIFTS["time scale"]), branching=bh.Constant())
    mode = quietly(model.find_map)
    assert mode["median_lag"].dims == ()
    assert "kernel-drift" in found(model, mode)


def test_where_nothing_drifts_the_surface_costs_little():
    truth = made.CONTROLS["exponential"]
    models = [bh.Model(made_by(truth), kernel=bh.Flexible(drift=drift)) for drift in (False, True)]
    fixed, drifting = (judged(x, quietly(x.fit, **SHORT | {"draws": 1000}), truth) for x in models)
    assert drifting["width"] < 1.2 * fixed["width"]
    assert drifting["spectrum's width"] < 1.2 * fixed["spectrum's width"]


@pytest.mark.parametrize("kind", ["counts", "trials", "exact"])
def test_the_surface_follows_the_lags_in_each_kind_of_record(kind):
    truth = made.DRIFTS["time scale"]._replace(end=1000 if kind == "trials" else 4000)
    data = {
        "counts": lambda: made_by(truth).to_counts(0.1),
        "trials": lambda: bh.Events(
            [made_by(truth, seed).times for seed in range(4)], (0, 1000), trial=True
        ),
        "exact": lambda: made_by(truth),
    }[kind]()
    likelihood = "exact" if kind == "exact" else "whittle"
    model = bh.Model(data, kernel=bh.Flexible(drift=True), likelihood=likelihood)
    times = truth.end * np.array([0.1, 0.5, 0.9])
    lags = model.lags(quietly(model.find_map), times)["median_lag"]
    np.testing.assert_allclose(np.log(lags), np.log(truth.median_lag(times)), atol=0.4)


def test_replicates_drift_and_forecasts_go_on_from_the_last_kernel():
    truth = made.DRIFTS["shape"]
    model = bh.Model.auto(made_by(truth))
    mode = quietly(model.find_map)

    def quick_waits(times):
        return np.mean(np.diff(times) < 0.05)

    (replicate,) = model.simulate(mode, 1, random_seed=1)
    data, times = model.data.times, replicate.times
    for part in (slice(3000), slice(-3000, None)):
        assert quick_waits(times[part]) == pytest.approx(quick_waits(data[part]), abs=0.04)
    assert quick_waits(data[:3000]) > 3 * quick_waits(data[-3000:])
    future = model.forecast(mode, 3000, 1, drift=False, random_seed=1).futures[0].times
    assert quick_waits(future) < quick_waits(data[-3000:]) + 0.02


@pytest.mark.remedy("kernel-shape")
def test_a_delay_that_moves_is_warned_of_and_the_advice_works():
    events = made_by(made.EXAMPLE_2)
    model = bh.Model.auto(events)
    warned = found(model, quietly(model.fit, **SHORT))
    assert "kernel=Gamma(delay=Spline())" in warned["kernel-shape"].remedy
    advised = bh.Model.auto(events, kernel=bh.Gamma(delay=bh.Spline()))
    fit = quietly(advised.fit, **SHORT)
    assert not found(advised, fit)
    assert judged(advised, fit, made.EXAMPLE_2)["spectrum"] > 0.8


@pytest.mark.parametrize("seed", range(4))
def test_a_slow_tail_is_kept_beside_a_spike_inside_one_bin(seed):
    lags = [made.exponential(0.01)] * 3 + [made.exponential(15)]
    times = made.Truth(0.2, 0.85, lags, 30_000).times(np.random.default_rng(seed))
    model = quietly(bh.Model.auto, bh.Events(times // 1, (0, 30_000), resolution=1))
    mode = quietly(model.find_map)
    assert model.lags(mode)["horizon"] > 30
    assert mode["branching"].mean() == pytest.approx(0.85, abs=0.06)


def test_the_range_of_lags_reaches_past_one_bin():
    times = made.Truth(0.5, 0.6, [made.exponential(0.001)]).times(np.random.default_rng(0))
    model = quietly(bh.Model.auto, bh.Events(times // 1, (0, 10_000), resolution=1))
    assert model.lags(quietly(model.find_map))["horizon"] > 2


def test_the_closing_auction_hardly_moves_branching_at_midday(shared):
    trades = bh.read_events(shared / "data" / "trades-10-days-tied.csv", verbose=False)
    days = [quietly(trades.split_days, "10:00", close) for close in ("18:25", "18:30")]
    models = [quietly(bh.Model.auto, record) for record in days]
    early, late = (float(x.branching(quietly(x.find_map), "14:15")) for x in models)
    assert early == pytest.approx(late, abs=0.08)
