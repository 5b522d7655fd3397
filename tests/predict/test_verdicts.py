"""What a predictive check says: how large a misfit is, what to do, and what it could not see."""

import re

import generators as made
import numpy as np
import pytest
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._predict.check import Comparison, Scale, Statistic, by_how_much, envelope_check
from tests.contract.kinds import quietly

CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}


def checked(model, **options):
    return model.predictive_check(quietly(model.find_map), 39, random_seed=1, **options)


@pytest.mark.parametrize(
    ("sd", "observed", "outcome"),
    [(0.1, 1, "passed"), (0.1, 2, "failed"), (1, 2, "inconclusive"), (1, 1e4, "failed")],
)
def test_a_wide_envelope_is_never_a_pass(sd, observed, outcome):
    replicates = np.random.default_rng(0).lognormal(0, sd, (199, 8))
    rate = Statistic(("time",), np.full(8, observed), replicates, Scale(np.log, np.exp), called="x")
    comparison = Comparison({"rate": rate}, {}, replicates, lambda _: ["Off."], lambda _: "Mend.")
    check = envelope_check(comparison, 0.05)
    assert check.attrs["outcome"] == outcome
    assert ("No misfit found" in check.attrs["verdict"]) == (outcome == "passed")
    assert bool(check.attrs["remedy"]) == (outcome != "passed")


def test_a_tiny_record_is_inconclusive():
    events = made.Truth(0.5, 0.6, [made.exponential(1)], 12.0)(np.random.default_rng(0))
    model = bh.Model(events, **CONSTANT, likelihood="exact")
    assert checked(model).attrs["verdict"].startswith("The check is inconclusive")


@pytest.mark.parametrize(
    ("values", "words"),
    [([1.1, 1.3], "30% above"), ([0.5, 1.9], "50% below"), ([0.5, 123], "120 times")],
)
def test_the_size_of_a_misfit_is_its_worst_ratio(values, words):
    check = xr.Dataset({"x": ("time", values), "x_median": ("time", [1.0, 1.0])})
    assert by_how_much(check, "x", np.ones(2, bool)) == f"up to {words} the model's"


def test_a_missed_rate_is_sized_and_its_remedy_works():
    truth = made.Truth(lambda t: 0.5 + t / 2000, 0.3, [made.exponential(0.2)], 2000.0)
    events = truth(np.random.default_rng(0))
    check = checked(bh.Model(events, **CONSTANT))
    size = re.search(r"less activity at times [^:]+: up to (\d+)% below", check.attrs["verdict"])
    assert 25 < int(size[1]) < 55
    assert "baseline=Spline()" in check.attrs["remedy"]
    assert checked(bh.Model(events, branching=bh.Constant())).attrs["outcome"] == "passed"


@pytest.mark.slow
def test_a_missed_spectrum_has_a_remedy_that_works():
    events = made.DRIFTS["time scale"]._replace(end=8000)(np.random.default_rng(0))
    assert "Flexible(drift=True)" in checked(bh.Model(events)).attrs["remedy"]
    assert checked(bh.Model(events, kernel=bh.Flexible(drift=True))).attrs["outcome"] == "passed"


def test_a_range_of_frequencies_can_leave_a_misfit_out():
    # Every tenth event is recorded twice, which shows against the low power of short periods.
    times = made.Truth(0.4, 0.6, [made.exponential(1)], 4000.0).times(np.random.default_rng(0))
    events = bh.Events(np.append(times, times[::10] + 1e-3), (0, 4001))
    model = bh.Model(events, baseline=bh.Constant(), branching=0.6, kernel=bh.Exponential(1))
    fast, slow = checked(model, omega_min=5, omega_max=50), checked(model, omega_max=0.3)
    np.testing.assert_allclose(fast["omega"][[0, -1]], [5, 50])
    assert slow["omega"][-1] == pytest.approx(0.3)
    assert (fast.attrs["outcome"], slow.attrs["outcome"]) == ("failed", "passed")


def test_it_says_what_it_left_out(events):
    gapped = bh.Events(events.times[abs(events.times - 1000) > 300], (0, 2000), gaps=[(700, 1300)])
    check = checked(bh.Model(gapped, **CONSTANT))
    ends = f"{float(check['time'][0]) / 2000:.0%}"
    untested = int(check["mean_density_median"].isnull().sum())
    assert f"the first and the last {ends} of the record" in check.attrs["verdict"]
    assert f"{untested} of its 12 times, which lie in gaps" in check.attrs["verdict"]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"omega_min": 1e-3}, "too short"),
        ({"omega_min": 5, "omega_max": 2}, "must be below"),
        ({"omega_max": 1e9}, "more than the record resolves"),
        ({"omega_max": -1}, "omega_max"),
    ],
)
def test_a_range_that_the_record_cannot_show_is_refused(constant_fit, asked, words):
    with pytest.raises(ValueError, match=words):
        constant_fit[0].predictive_check(constant_fit[1], **asked)
