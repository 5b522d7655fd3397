"""Every family's residuals name their trials."""

import numpy as np
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings

FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}


def residuals(data, **options):
    with collected_findings():
        model = bh.Model(data, **FLAT | options)
        return model.residuals(model.find_map())


def days(channels):
    rng = np.random.default_rng(1)
    times, trial = rng.uniform(0, 200, 900), rng.choice(["mon", "tue", "wed"], 900)
    channel = rng.choice(["a", "b"], 900) if channels else None
    return bh.Events(times, (0, 200), trial=trial, channel=channel), times, trial


@pytest.mark.parametrize("kind", ["series", "channels", "network"])
def test_each_event_has_its_trial(kind):
    events, times, trial = days(kind != "series")
    if kind == "network":
        with collected_findings():
            model = bh.NetworkModel(events, support=0.1, n_basis=1)
            fit = model.fit(20, tune=20, chains=1, random_seed=1, progressbar=False)
        result = model.residuals(fit)
    else:
        result = residuals(events)
    assert result.sortby("time")["event_trial"].values.tolist() == trial[times.argsort()].tolist()


def test_each_count_of_each_channel_has_its_trial():
    result = residuals(days(True)[0].to_counts(1))
    expected = np.repeat(days(True)[0].trials, 400)
    assert result["bin_trial"].values.tolist() == expected.tolist()


@pytest.mark.parametrize("likelihood", ["whittle", "renewal"])
def test_each_observed_count_has_its_trial(likelihood):
    counts = np.random.default_rng(1).poisson(5, (2, 200)).astype(float)
    counts[0, :20], counts[1, 150] = np.nan, 60
    data = bh.Counts(xr.DataArray(counts, {"trial": ["x", "y"], "time": np.arange(200)}))
    result = residuals(data, likelihood=likelihood)
    assert result["bin_trial"].values.tolist() == ["x"] * 180 + ["y"] * 200
    worst = result.isel(bin=result["normal"].argmax("bin"))
    assert (worst["bin_trial"].item(), worst["time"].item()) == ("y", 150)


def test_without_trials_there_is_no_such_coordinate(events):
    assert list(residuals(events).coords) == ["time"]
