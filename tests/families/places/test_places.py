"""Where events fall: against sums over all pairs, and on catalogues from another generator."""

import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from places import Etas
from scipy import stats
from scipy.interpolate import BSpline

import bayeshawkes as bh
from bayeshawkes._compat import groups_of, make_fit
from bayeshawkes._findings import collected_findings
from bayeshawkes._places.grids import Sources, between
from bayeshawkes._places.likelihood import mixtures
from bayeshawkes._places.maps import Cells

TRUTH = Etas()
#: The places are fitted alike under any model of the times.
CHEAP = {"baseline": bh.Constant(), "branching": bh.Constant()}
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:(The kernel has the wrong shape|With only|The fitted rate)"),
]
SPLINE = BSpline.basis_element([-1.5, -0.5, 0.5, 1.5], extrapolate=False)


def pair_kernels(places, sd):
    """The (child, parent) kernel, from SciPy's B-splines on a whole grid."""
    step, kernel = sd * np.sqrt(2), 1
    for x in (places.real / step, places.imag / step):
        nodes = np.unique(np.rint(x)[:, None] + np.arange(-2, 3))
        basis = np.nan_to_num(SPLINE(x[:, None] - nodes))
        kernel = kernel * (basis @ basis.T) / step
    return kernel


def all_pairs(posterior, row):
    """Return what each parent sends to each event, what the map does, and the sum of weights."""
    layout, (times, places, marks, first, _) = posterior.layout, posterior.events
    places, law = places - layout.centre, posterior.law
    lags, alike = times[:, None] - times, first[:, None] == first
    earlier = (lags > 0) & alike
    decays = np.exp(-np.abs(lags)[..., None] / layout.lags) * earlier[..., None]
    weights = decays @ posterior.law.weights.T * layout.amounts(marks)
    kernels = np.stack([pair_kernels(places, sd) for sd in layout.sds], axis=-1)
    floor = stats.multivariate_t(shape=np.eye(2) * layout.radius**2 / 2, df=2)
    floor = floor.pdf(np.column_stack([places.real, places.imag]))

    def sources(row, map_weights):
        shares, mapped = law.shares(row), (earlier | (first < first[:, None])) * map_weights
        background = (mapped * (kernels @ shares[-1])).sum(axis=1) + floor
        sent = (weights * (kernels @ shares[:-1].T)).sum(axis=-1)
        return sent, row[-1] * background / (mapped.sum(axis=1) + 1)

    map_weights = np.ones(len(times))
    for _ in range(3):
        sent, background = sources(law.best, map_weights)
        map_weights = background / (background + sent.sum(axis=1))
    return *sources(row, map_weights), weights.sum(axis=(1, 2)) + row[-1]


def slow_log_densities(posterior, row):
    sent, background, total = all_pairs(posterior, row)
    return np.log((sent.sum(axis=1) + background) / total)


def small(kind):
    events = TRUTH.simulate(100, 1)
    times, options = events.times, {"mark": events.mark, "location": events.location}
    if kind == "unmarked":
        del options["mark"]
    if kind == "tied":
        times, options["resolution"] = times.round(1), 0
    if kind == "trials":
        times, options["trial"] = times % 50 * 2, times // 50
    if kind == "gap":
        at = np.argmax(np.diff(times))
        options["gaps"] = [(times[at] + 0.01, times[at + 1] - 0.01)]
    return bh.Events(times, (0, 100), **options)


def mode_of(events):
    model = bh.Model(events, baseline=bh.Constant(), branching=0, kernel=bh.Exponential(1))
    return model, model.find_map()


@pytest.fixture(scope="module")
def whole():
    return TRUTH.simulate(900, 1)


@pytest.fixture(scope="module")
def fitted(whole, quick):
    model = bh.Model.auto(whole.select(until=600), start=20, **CHEAP, kernel=bh.PowerLaw(0.7, 0.02))
    return model, quick(model, draws=150, tune=150, cores=1)


@pytest.fixture(scope="module")
def forecast(fitted):
    return fitted[0].forecast(fitted[1], 20, 200, random_seed=1, cores=1)


@given(st.floats(-5, 5), st.floats(-5, 5), st.floats(0.1, 3))
def test_the_grids_kernel_has_a_gaussians_mass_mean_and_variance(x, y, sd):
    axis, cell = np.linspace(-5 * sd, 5 * sd, 101, retstep=True)
    steps = (axis[:, None] + 1j * axis).ravel()
    mass = between(np.full(len(steps), x + 1j * y), x + 1j * y + steps, sd) * cell**2
    moments = [mass.sum(), abs(mass @ steps) / sd, mass @ steps.real**2 / sd**2]
    np.testing.assert_allclose(moments, [1, 0, 1], atol=1e-3)


def test_sums_on_the_grid_are_near_those_of_gaussians():
    rng, order = np.random.default_rng(0), np.arange(300)
    places = rng.normal(size=(300, 2)) @ [1, 1j]
    sources = Sources(order * 1.0, 0 * order, order, np.ones((300, 1)), np.zeros(1))
    gaussians = np.tril(np.exp(-2 * np.abs(places[:, None] - places) ** 2), -1) * 2 / np.pi
    ratios = sources.densities(places, 0.5, order[100:]).ravel() / gaussians.sum(axis=1)[100:]
    assert np.median(np.abs(ratios - 1)) < 0.03


def test_a_large_grid_is_read_in_parts(monkeypatch):
    places, order = np.random.default_rng(0).normal(size=(50, 2)) @ [1, 1j], np.arange(50)
    sources = Sources(order * 1.0, 0 * order, order, np.ones((50, 1)), np.array([0.1]))
    at_once = sources.densities(places, 0.3, order)
    monkeypatch.setattr("bayeshawkes._places.grids._MOST_SUMS", 30)
    np.testing.assert_allclose(sources.densities(places, 0.3, order), at_once)


@pytest.mark.parametrize("tail", [0.5, 1, 3])
def test_the_ladder_makes_the_stated_kernel(tail):
    sds, radii = 2 ** np.arange(-10, 20, 0.5), np.array([[0.5], [2], [10]])
    shares = mixtures(np.array([2, 0.7, tail, 1, 1, 1]), sds, np.array([0.0, 1]))
    for own, median in zip(shares, [2, 2 * np.exp(0.7)], strict=False):
        beyond = (1 + (radii[:, 0] / median) ** 2 * (2 ** (1 / tail) - 1)) ** -tail
        np.testing.assert_allclose(np.exp(-(radii**2) / (2 * sds**2)) @ own, beyond, rtol=0.01)


@pytest.mark.filterwarnings("ignore:.*are tied with an earlier one")
@pytest.mark.parametrize("kind", ["marked", "unmarked", "tied", "trials", "gap"])
def test_the_likelihood_and_its_gradient_match_all_pairs(kind):
    posterior = bh.Model(small(kind), **CHEAP, likelihood="exact")._family.places.posterior
    row = posterior.law.best * [1.2, 0.8, 1.1, 0.9, 1.3, 0.7]
    terms, gradient = posterior.likelihood(row[None])
    slow = slow_log_densities(posterior, row) + 2 * np.log(posterior.layout.radius)
    assert terms[0] == pytest.approx(slow.sum(), abs=1e-3)
    for k, step in enumerate(1e-6 * np.eye(6)):
        up, down = (posterior.likelihood((row + s)[None])[0][0] for s in (step, -step))
        assert gradient[0, k] == pytest.approx((up - down) / 2e-6, rel=1e-4, abs=1e-4)


def test_scores_match_all_pairs():
    model, mode = mode_of(events := small("marked"))
    posterior = model._family.places.posterior
    row = posterior.rows(mode, 1)[0]
    score = model.score(mode, events, start=60)
    slow = slow_log_densities(posterior, row)[events.times >= 60]
    np.testing.assert_allclose(score.spatial_terms, slow)
    assert score.spatial == pytest.approx(slow.mean())
    assert f"{score.spatial:.4f} for each place" in repr(score)


def test_the_background_is_the_map_and_the_slow_children():
    model, mode = mode_of(small("marked"))
    posterior = model._family.places.posterior
    law, events, row = posterior.law, posterior.events, posterior.rows(mode, 1)[0]
    mapped = all_pairs(posterior, row)[1]
    np.testing.assert_allclose(law.background(events, row, np.inf), mapped / row[-1])
    # The quickest class never counts as background, so here it gets no weight.
    slow = law._replace(weights=law.weights * (law.layout.lags > law.layout.lags[0]))
    whole = slow.density(slow.features(events, np.arange(len(mapped))), row)
    np.testing.assert_allclose(slow.background(events, row, 0), whole)


def test_a_scored_density_integrates_to_one_and_sees_no_later_event():
    model, mode = mode_of(events := small("marked"))
    # Tied events do not see each other, so these sample one density. Half are near recent events.
    rng, size = np.random.default_rng(0), 20_000
    laws = [stats.multivariate_t(xy, 1, df=1) for xy in events.location[-5:]]
    laws += [stats.multivariate_t([0, 0], 900, df=1)] * 5
    xy = np.vstack([law.rvs(size // 10, rng) for law in laws])
    times = np.append(events.times, np.full(size, 100.01))
    traits = {"mark": np.resize(events.mark, len(times)), "location": [*events.location, *xy]}
    probed = bh.Events(times, (0, 101), resolution=0, **traits)
    terms = model.score(mode, probed, start=60).spatial_terms.to_numpy()
    ratios = np.exp(terms[-size:]) / np.mean([law.pdf(xy) for law in laws], axis=0)
    assert ratios.mean() == pytest.approx(1, abs=4 * stats.sem(ratios))
    assert stats.sem(ratios) < 0.03
    np.testing.assert_allclose(terms[:-size], model.score(mode, events, start=60).spatial_terms)


def test_units_and_origins_change_nothing():
    events = small("marked")
    traits = {"mark": 3 + 2 * events.mark, "location": 1000 * events.location + [5e5, 4e6]}
    moved = bh.Events(7 + 24 * events.times, (7, 2407), **traits)
    (a, one), (b, other) = mode_of(events), mode_of(moved)
    assert other["spread"] / 1000 == pytest.approx(float(one["spread"]), rel=2e-3)
    assert other["widening"] * 2 == pytest.approx(float(one["widening"]), rel=2e-3)
    scores = a.score(one, events, start=0).spatial, b.score(other, moved, start=7).spatial
    assert scores[0] - scores[1] == pytest.approx(2 * np.log(1000), abs=1e-3)


def test_the_truth_is_found(fitted, whole):
    model, fit = fitted
    assert model.spread(fit, TRUTH.mean_mark).mean() == pytest.approx(TRUTH.spread, rel=0.15)
    table = model.summary(fit).set_index("parameter")
    for name, truth in [("widening", TRUTH.widening), ("spread_tail", TRUTH.tail)]:
        assert abs(table.loc[name, "mean"] - truth) < 3 * table.loc[name, "sd"] < 0.6 * truth
    # The true model knows the map, which the fit must learn from 600 background events.
    assert -0.15 < model.score(fit, whole, draws=10).spatial - TRUTH.score(whole, 600) < 0.02
    assert "places" in repr(model)


def test_parents_gain_from_places(fitted):
    model, fit = fitted
    found, events = model.parents(fit, draws=5), model.data
    rates, there = zip(*(TRUTH.terms(events, i) for i in found["event"].values), strict=True)
    by_time, by_both = (np.array([x[-1] / x.sum() for x in terms]) for terms in (rates, there))
    assert np.abs(found["background"] - by_both).mean() < np.abs(by_time - by_both).mean() / 3


def test_the_map_finds_the_sources(fitted):
    model, fit = fitted
    density = model.background_map(fit, [(-400, 400), (-400, 400)], cells=200, draws=5)
    mass = density.mean("draw") * density.attrs["cell_area"]
    assert mass.sum() == pytest.approx(1, abs=0.01)
    # The town holds 31% of the background, and smoothing moves some of that out of it.
    (x, y), weights = model.data.location.T, model._family.places.posterior.features.map_weights
    in_town = (np.abs(x + 20) < 12) & (np.abs(y - 30) < 12)
    assert np.average(in_town, weights=weights) == pytest.approx(0.31, abs=0.04)
    assert 0.2 < mass.sel(x=slice(-32, -8), y=slice(18, 42)).sum() < 0.31
    fault, beside = (mass.sel(x=20, y=y, method="nearest") for y in (0, -30))
    assert fault > 10 * beside


def test_cells_hold_the_mass_of_gaussians():
    cells = Cells.over(np.zeros(1), None, [(0, 10), (0, 5)], 10)
    mass = cells.mass(np.array([3.3 + 1.2j]), np.array([1.5]), np.array([2.0]))
    along = np.diff(stats.norm.cdf(cells.y, 1.2, 1.5)), np.diff(stats.norm.cdf(cells.x, 3.3, 1.5))
    np.testing.assert_allclose(mass, 2 * np.outer(*along), atol=0.05 * mass.max())


def test_a_forecasts_map_is_the_mean_of_its_futures(forecast):
    window = [(-60, 60), (-60, 60)]
    expected = forecast.map(window=window, cells=4)
    x, y = np.vstack([future.location for future in forecast.futures]).T
    seen, mean = np.histogram2d(y, x, 4, window)[0], expected.to_numpy() * len(forecast.futures)
    assert np.all(np.abs(seen - mean) < 4 * np.sqrt(mean) + 1)
    share = np.mean(np.concatenate([future.mark for future in forecast.futures]) >= 1)
    np.testing.assert_allclose(forecast.map(1, window=window, cells=4), share * expected)


def test_a_forecast_gathers_around_a_large_shock(fitted):
    events, fit = fitted[0].data, fitted[1]
    traits = {"mark": [*events.mark, events.mark.max()], "location": [*events.location, [100, 100]]}
    shaken = bh.Events([*events.times, 599.999], (0, 600), **traits)
    model = bh.Model.auto(shaken, start=20, **CHEAP, kernel=bh.PowerLaw(0.7, 0.02))
    near = {"window": [(40, 160), (40, 160)], "cells": 1}
    after = model.forecast(model.find_map(), 0.2, 100, random_seed=1, cores=1)
    before = fitted[0].forecast(fit, 0.2, 100, random_seed=1, cores=1)
    assert after.map(**near).item() > 0.7 * after.total.mean()
    assert before.map(**near).item() < 0.05 * before.total.mean()


def test_replicates_give_back_the_fitted_law(fitted):
    model, fit = fitted
    (replicate,) = model.simulate(fit, 1, random_seed=1, cores=1)
    mode = mode_of(replicate)[1]
    for name in ("spread", "widening", "spread_tail"):
        assert abs(mode[name] - fit.posterior[name].mean()) < 5 * fit.posterior[name].std()
    for record in mode_of(small("trials"))[0].simulate(None, 2, random_seed=1, cores=1):
        assert np.isfinite(record.location).all()
        assert len(record.location) == len(record)


def test_saving_and_pickling_keep_everything(fitted, whole, tmp_path):
    model, fit = fitted
    model.save(tmp_path / "fit.nc", fit)
    score = model.score(fit, whole, draws=3).spatial_terms
    for other, again in bh.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fitted)):
        np.testing.assert_array_equal(other.data.location, model.data.location)
        assert repr(other) == repr(model)
        xr.testing.assert_allclose(other.score(again, whole, draws=3).spatial_terms, score)


def test_degrees_go_through_scores_maps_and_files(tmp_path):
    events = small("marked")
    table = pd.DataFrame(events.location / 100 + [-117, 34], columns=["longitude", "latitude"])
    early = events.times < 70
    longer = bh.Events(events.times, (0, 100), mark=events.mark, location=table)
    first = bh.Events(events.times[early], (0, 70), mark=events.mark[early], location=table[early])
    model, mode = mode_of(first)
    model.save(tmp_path / "mode.nc", mode)
    model, mode = bh.load(tmp_path / "mode.nc")
    # The two records have different projections, and the fitted one counts.
    again = model.score(mode, longer, start=0).spatial_terms[early]
    np.testing.assert_allclose(again, model.score(mode, first, start=0).spatial_terms)
    density = model.background_map(mode, [(-118, -116), (33, 35)], cells=20)
    assert density["longitude"].mean() == pytest.approx(-117)
    with pytest.raises(ValueError, match="with the same degrees="):
        model.score(mode, events)
    with pytest.raises(ValueError, match="window must be in degrees"):
        model.background_map(mode, [(-100, 100), (-100, 100)])


def test_the_pymc_model_holds_the_places(fitted):
    model, fit = fitted
    graph, posterior = model.pymc_model, model._family.places.posterior
    few = groups_of(fit)["posterior"].isel(chain=[0], draw=[0])
    options = {"progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}
    prior = pm.stats.compute_log_prior(
        make_fit({"posterior": few}), model=graph, extend_inferencedata=False, **options
    )
    assert len(prior.data_vars) == len(graph.free_RVs)
    point = {rv: few[rv.name].to_numpy()[0, 0] for rv in graph.free_RVs}
    value = graph["places"].eval(point, on_unused_input="ignore", mode="FAST_COMPILE")
    assert value == pytest.approx(posterior.likelihood(posterior.rows(few, 1))[0][0])


def test_plots_show_the_maps_and_the_spread(fitted, forecast):
    window = [(-10, 10), (0, 5)]
    axes = bh.plot_places(*fitted, forecast, window=window)
    np.testing.assert_allclose([axes[0].get_xlim(), axes[0].get_ylim()], window, atol=1e-9)
    drawn = axes[2].collections[0].get_array()
    assert drawn.max() == pytest.approx(float(forecast.map(window=window).max()))
    assert axes[1].get_xlabel() == "mark of the parent"
    assert bh.plot_places(*mode_of(small("unmarked")))[1].get_ylabel() == "draws"


def test_coarse_places_are_warned_of():
    events = small("marked")
    with pytest.warns(bh.HawkesWarning, match="repeat another"):
        mode_of(bh.Events(events.times, (0, 100), location=events.location.round(-1)))
    with pytest.warns(bh.HawkesWarning, match="Every event has the same place"):
        assert "spread" not in mode_of(bh.Events(events.times, location=0 * events.location))[1]


def test_mistakes_are_named(fitted, whole):
    model, fit = fitted
    bare = bh.Events(whole.times, (0, 900), mark=whole.mark)
    assert model.score(fit, bare, draws=1).spatial is None
    metres = bh.Events(whole.times, (0, 900), mark=whole.mark, location=1000 * whole.location)
    with pytest.warns(bh.HawkesWarning, match="one unit"):
        model.score(fit, metres, draws=1)
    with pytest.raises(ValueError, match="west, east"):
        model.background_map(fit, [(1, 0), (0, 1)])
    plain, mode = mode_of(bare)
    for ask in (plain.spread, plain.background_map, lambda x: plain.forecast(x, 1, 2).map()):
        with pytest.raises(ValueError, match="location="):
            ask(mode)


def test_tied_times_and_channels_are_warned_of():
    events = TRUTH.simulate(100, 1)
    rounded = bh.Events(np.floor(events.times), location=events.location, resolution=1)
    with collected_findings() as caught:
        bh.Model(rounded, **CHEAP).find_map()
        labels = np.arange(len(events)) % 2
        bh.Model(bh.Events(events.times, location=events.location, channel=labels), **CHEAP)
    assert (
        sum("tied in time" in x.message or "places are not used" in x.message for x in caught) == 2
    )


def test_new_places_alone_are_scored_given_the_fitted_ones():
    whole = TRUTH.simulate(150, 1)
    new = whole.times > 100
    alone = bh.Events(
        whole.times[new], (100, 150), mark=whole.mark[new], location=whole.location[new]
    )
    model = bh.Model(whole.select(until=100), **CHEAP)
    mode = model.find_map()
    np.testing.assert_allclose(*(model.score(mode, x).spatial_terms for x in (whole, alone)))
