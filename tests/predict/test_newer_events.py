"""Forecasts of events that go on from newer data, with no new fit."""

import numpy as np
import pytest

import bayeshawkes as bh

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FIXED = {"branching": 0.01, "kernel": bh.Exponential(0.5), "likelihood": "exact"}


@pytest.fixture(scope="module")
def calm() -> bh.Events:
    rng = np.random.default_rng(1)
    times, marks = np.sort(rng.uniform(0, 100, 120)), 3 + rng.exponential(0.4, 120)
    return bh.Events(times, (0, 100), mark=marks, location=rng.normal(0, 1, (120, 2)))


def with_shock(calm: bh.Events, whole: bool = True, **left_out: None) -> bh.Events:
    """Add ten days that end in a magnitude 8, far from the rest."""
    kept = np.full(len(calm), whole)
    columns = {
        "mark": np.append(calm.mark[kept], [3.1, 3.4, 3.2, 8]),
        "location": np.vstack([calm.location[kept], [[0, 0], [1, 0], [0, 1], [30, 0]]]),
    }
    times = np.append(calm.times[kept], [101.37, 103.1, 106.713, 109.9])
    return bh.Events(times, (0 if whole else 100, 110), **columns | left_out)


@pytest.mark.parametrize("start", [None, 20])
@pytest.mark.parametrize("whole", [True, False])
def test_a_new_shock_has_the_children_that_the_fitted_productivity_gives(calm, whole, start):
    law = bh.GutenbergRichter()
    model = bh.Model(calm, baseline=bh.Constant(), productivity=2, marks=law, start=start, **FIXED)
    mode = model.find_map()
    forecast = model.forecast(mode, 20, 200, data=with_shock(calm, whole), random_seed=1, cores=1)
    children = 0.01 * np.exp(2 * 8) / np.exp(2 * calm.mark).mean() * np.exp(-0.5 * 0.1)
    expected = (children + 20 * float(mode["baseline"])) / 0.99
    assert children > 30
    assert float(forecast.total.mean()) == pytest.approx(expected, rel=0.05)
    assert forecast.futures[0].window == (110, 130)


def test_the_places_of_the_futures_follow_the_new_events():
    rng = np.random.default_rng(2)
    centres, starts = rng.normal(0, 5, (40, 2)).repeat(5, 0), rng.uniform(0, 95, 40).repeat(5)
    times, places = starts + rng.exponential(0.3, 200), centres + rng.normal(0, 0.1, (200, 2))
    model = bh.Model(
        bh.Events(times, (0, 100), location=places),
        baseline=bh.Constant(),
        branching=bh.Constant(),
        likelihood="exact",
    )
    swarm = bh.Events(
        rng.uniform(100.8, 101, 30), (100, 101), location=rng.normal(25, 0.1, (30, 2))
    )
    forecast = model.forecast(model.find_map(), 0.5, 50, data=swarm, random_seed=1, cores=1)
    assert np.median(np.vstack([f.location for f in forecast.futures])) == pytest.approx(25, abs=1)


@pytest.mark.parametrize("lacking", ["mark", "location"])
def test_newer_data_need_what_the_model_reads(calm, lacking):
    model = bh.Model(calm, baseline=bh.Constant(), productivity=2, **FIXED)
    with pytest.raises(ValueError, match=f"data needs them too; give them with {lacking}="):
        model.forecast(model.find_map(), 5, 10, data=with_shock(calm, **{lacking: None}))


def test_a_trial_goes_on_from_its_own_newer_events_across_a_gap():
    rng = np.random.default_rng(3)
    trains = [np.sort(rng.uniform(0, 100, 60)) for _ in range(2)]
    labels = np.repeat(["a", "b"], 60)
    fitted = bh.Events(np.concatenate(trains), (0, 100), trial=labels)
    model = bh.Model(fitted, baseline=bh.Constant(), **FIXED | {"branching": 0.5})
    times = np.concatenate([*trains, rng.uniform(119.9, 120, 100)])
    newer = bh.Events(times, (0, 120), trial=np.append(labels, ["b"] * 100), gaps=[(102, 110)])
    mode, asked = model.find_map(), {"data": newer, "random_seed": 1, "cores": 1}
    a, b = (model.forecast(mode, 40, 200, trial=t, **asked).total.mean() for t in "ab")
    assert float(b - a) == pytest.approx(100 * np.exp(-0.025), rel=0.05)
