"""Futures of several channels: large counts in steps, and newer data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._families.channels import predict
from tests.conftest import KERNELS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")]

EDGES = np.array([[0.3, 0.1], [0.5, 0.2]])


def known_model(level, kernel, last=None):
    """Return a model of counts around a level, with a fit that holds its baselines."""
    table = pd.DataFrame(np.random.default_rng(1).poisson(level, (400, 2)), columns=["a", "b"])
    table.iloc[-1] = last or level
    model = bh.Model(bh.Counts(table), baseline=bh.Constant(), branching=EDGES, kernel=kernel)
    fit = model.find_map()
    return model, fit, table


@pytest.mark.parametrize(
    "kernel",
    [bh.Exponential(20.0), bh.Exponential(1.0), KERNELS["delayed gamma"]],
    ids=["prompt", "slow", "delayed"],
)
def test_steps_have_the_law_of_events(kernel, monkeypatch):
    model, fit, _ = known_model(100, kernel, last=(1000, 0))

    def counts():
        forecast = model.forecast(fit, 3.5, 1000, random_seed=1, cores=1)
        return forecast.counts.values.reshape(1000, -1)

    steps = counts()
    monkeypatch.setattr(predict, "_FEW_EVENTS", np.inf)
    events = counts()
    error = np.sqrt(2 / 1000)
    assert np.all(abs(steps.mean(0) - events.mean(0)) < 4 * error * events.std(0))
    np.testing.assert_allclose(steps.std(0), events.std(0), rtol=4 * error / np.sqrt(2))
    np.testing.assert_allclose(np.corrcoef(steps.T), np.corrcoef(events.T), atol=4 * error)


def test_huge_counts_have_the_mean_and_the_covariance_of_the_closed_form():
    model, fit, _ = known_model(10**9, bh.Exponential(10.0))
    total = model.forecast(fit, 60, 500, bin_size=30, random_seed=1, cores=1).counts[..., 1]
    progeny = np.linalg.inv(np.eye(2) - EDGES)
    mean = 30 * progeny @ xr.DataArray(fit["baseline"]).values
    np.testing.assert_allclose(total.mean("draw"), mean, rtol=1e-5)
    np.testing.assert_allclose(np.cov(total.T), progeny * mean @ progeny.T, rtol=0.25)


def test_newer_counts_are_matched_by_label():
    model, fit, table = known_model(200, bh.Exponential(1.0))
    longer = pd.concat([table, pd.DataFrame({"a": [5000], "b": [0]})], ignore_index=True)
    one, other = (
        model.forecast(fit, 2, 50, data=bh.Counts(longer[order]), random_seed=1, cores=1).counts
        for order in (["a", "b"], ["b", "a"])
    )
    assert one.equals(other)
    assert one["time"][0] == 401
    assert one.sel(channel="b", time=401).mean() > 1000


def test_newer_events_may_lack_a_channel():
    rng = np.random.default_rng(1)
    events = bh.Events(rng.uniform(0, 500, 1000), (0, 500), channel=rng.choice(["a", "b"], 1000))
    edges, kernel = [[0, 0.5], [0, 0]], bh.Exponential(1.0)
    model = bh.Model(events, baseline=bh.Constant(), branching=edges, kernel=kernel)
    burst = bh.Events(rng.uniform(509.99, 510, 400), (500, 510), channel=["b"] * 400)
    fit = model.find_map()
    total = model.forecast(fit, 1, 100, data=burst, random_seed=1, cores=1).total.mean("draw")
    assert float(total.sel(channel="a")) == pytest.approx(200 * (1 - np.exp(-1)), rel=0.05)
    assert total.sel(channel="b") < 3


@pytest.mark.parametrize(
    "kernel",
    [KERNELS["flexible"], KERNELS["histogram"], bh.Exponential(bh.Spline())],
    ids=["flexible", "histogram", "drifting"],
)
def test_steps_keep_a_steady_level_under_any_kernel_and_bins(kernel):
    model, fit, _ = known_model(10**6, kernel)
    counts = model.forecast(fit, 6, 20, bin_size=0.3, random_seed=1, cores=1).counts
    np.testing.assert_allclose(counts.mean("draw"), 0.3e6, rtol=0.005)
