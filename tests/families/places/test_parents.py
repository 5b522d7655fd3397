"""Parents by time and place: against all pairs, and on catalogues whose parents are known."""

import numpy as np
import pytest
from places import FAMILIES, Etas, descent, swarms
from scipy.optimize import minimize_scalar

import bayeshawkes as bh
from bayeshawkes._places.likelihood import mixtures

pytestmark = pytest.mark.filterwarnings("ignore::bayeshawkes.HawkesWarning")
FLAT = dict.fromkeys(("baseline", "branching"), bh.Constant())


def record(kind):
    events = Etas().simulate(120, 1)
    times, xy, options = events.times, events.location, {"mark": events.mark}
    if kind == "strays":
        # Half of the events swap their places, and so fall anywhere.
        xy[::2] = np.random.default_rng(0).permutation(xy[::2])
    if kind == "trials":
        times, options["trial"] = times % 60 * 2, times // 60
    if kind == "gap":
        options["gaps"] = [times[100:102]]
    return bh.Events(times, (0, 120), location=xy, **options)


@pytest.mark.parametrize("kind", ["plain", "strays", "trials", "gap", "history", "unread marks"])
def test_parents_match_all_pairs(kind):
    events, start = record(kind), 30 if kind == "history" else None
    read = {} if kind == "unread marks" else {"productivity": 1.2}
    kernel = bh.Exponential(8)
    model = bh.Model(events, **FLAT, **read, kernel=kernel, likelihood="exact", start=start)
    mode, places = model.find_map(), model._family.places.posterior
    found, row, layout = model.parents(mode), places.rows(mode, 1)[0], places.layout

    lags, sizes = events.times[:, None] - events.times, np.exp(1.2 * bool(read) * events.mark)
    trial = np.zeros(len(events)) if events.trial is None else events.trial
    rates = 8 * np.exp(-8 * np.abs(lags)) * (lags > 0) * (trial[:, None] == trial)
    rates *= float(mode["branching"]) * sizes / sizes.mean()
    squares = np.sum((events.location[:, None] - events.location) ** 2, axis=-1)[..., None]
    gaussians = np.exp(-squares / (2 * layout.sds**2)) / (2 * np.pi * layout.sds**2)
    near = (gaussians * mixtures(row, layout.sds, events.mark - layout.mean_mark)[:-1]).sum(axis=-1)
    anywhere = places.law.background(places.events, row, model._family.posterior.horizon)
    fitted = events.times >= (start or 0)

    def sources(stray):
        sent = rates * (stray * anywhere[:, None] + (1 - stray) * near)
        return np.column_stack([sent, float(mode["baseline"]) * anywhere])[fitted]

    stray = minimize_scalar(lambda x: -np.log(sources(x).sum(axis=1)).sum(), bounds=(0, 1)).x
    chances = sources(stray) / sources(stray).sum(axis=1, keepdims=True)
    np.testing.assert_array_equal(found["event"], np.flatnonzero(fitted))
    # The tables are read at the nearest of their marks, lags and distances.
    np.testing.assert_allclose(found["background"], chances[:, -1], atol=0.02)
    best = chances[:, :-1].max(axis=1)
    np.testing.assert_allclose(found["parent_probability"], best, atol=0.03)
    clear = best > 0.55
    assert clear.sum() > 15
    np.testing.assert_array_equal(found["parent"][clear], chances[clear].argmax(axis=1))


@pytest.mark.parametrize("lag", [0.05, 1])
def test_places_that_tell_nothing_leave_the_answer_of_the_times(lag):
    events, truth = swarms(0, [(0j, 0.15, 0.75)], lag)
    models = bh.Model.auto(events), bh.Model.auto(bh.Events(events.times, events.window))
    located, bare = (model.parents(model.find_map()) for model in models)
    assert located["background"].sum() == pytest.approx(np.sum(truth < 0), rel=0.15)
    assert np.abs(located["background"] - bare["background"]).mean() < 0.02
    assert np.mean(located["parent"] == bare["parent"]) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_a_swarms_map_and_replicates_keep_its_size(seed):
    model = bh.Model(FAMILIES["one swarm"](seed)[0], **FLAT)
    mode = model.find_map()
    density = model.background_map(mode, [(-1, 1), (-1, 1)], cells=1)
    xy = np.vstack([x.location for x in model.simulate(mode, 5, random_seed=1, cores=1)])
    # The square holds 47% of a standard normal law, and smoothing moves some of that out of it.
    assert 0.37 < density.item() * density.attrs["cell_area"] < 0.5
    assert 0.37 < np.mean(np.abs(xy).max(axis=1) < 1) < 0.5


@pytest.mark.parametrize("name", ["tail 1", "six times as wide"])
def test_places_tell_parents_better_than_times_alone(name):
    result = descent(name, 0)
    assert result["background / truth"] == pytest.approx(1, abs=0.15)
    assert result["Brier score"] < 0.7 * result["Brier score, by times"]
    assert result["right parent"] > result["right parent, by times"] + 0.15


def test_a_fit_with_no_excitation_has_no_children():
    model = bh.Model(record("plain"), baseline=bh.Constant(), branching=0, kernel=bh.Exponential(1))
    found = model.parents(model.find_map())
    np.testing.assert_allclose(found["background"], 1)
    np.testing.assert_allclose(found["parent_probability"], 0, atol=1e-9)


def test_ties_that_the_fit_spreads_may_be_parents():
    events, truth = Etas().with_parents(300, 1)
    tied = np.floor(events.times * 10) / 10
    rounded = bh.Events(tied, (0, 300), mark=events.mark, location=events.location)
    model = bh.Model.auto(rounded)
    found, twin = model.parents(model.find_map()), (truth >= 0) & (tied[truth] == tied)
    np.testing.assert_array_equal(found["time"], tied)
    assert np.mean(found["parent"][twin] == truth[twin]) > 0.6
    assert found["background"].sum() == pytest.approx(np.sum(truth < 0), rel=0.15)
