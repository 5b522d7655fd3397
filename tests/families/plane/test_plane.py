"""Point patterns: their windows, their process, and the model of them."""

import pickle
import warnings
from contextlib import contextmanager

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from plane import FLAT, generate, square

import bayeshawkes as bh
from bayeshawkes._compat import groups_of, make_fit
from bayeshawkes._moments.dispersal import KERNELS, PlaneGaussian, stretches
from bayeshawkes._whittle.likelihood import log_likelihood
from bayeshawkes._whittle.residuals import band_means
from bayeshawkes._whittle.tile_statistics import summarise_pattern

pytestmark = pytest.mark.slow

BOX = [(0, 40), (0, 40)]
NOTCHED = [(0, 0), (40, 2), (38, 40), (20, 22), (3, 38)]
AXIS = np.arange(0.5, 40)
DISC = xr.DataArray(np.hypot(AXIS - 20, AXIS[:, None] - 20) < 19, {"y": AXIS, "x": AXIS})
TERRAIN = xr.DataArray(np.sin(AXIS / 4) * np.cos(AXIS[:, None] / 5), {"y": AXIS, "x": AXIS})
QUIET = {"progressbar": False, "compile_kwargs": {"mode": "FAST_COMPILE"}}


def slope(x, y):
    return 0.2 + 0.5 * x / 40


def terrain(x, y):
    return 0.6 * np.exp(np.sin(x / 4) * np.cos(y / 5))


@contextmanager
def said():
    """Collect the text of every warning."""
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bh.HawkesWarning)
        yield messages
    messages += [str(warning.message) for warning in caught]


def near(draws, truth):
    """Tell whether the truth is within 3.5 posterior sds of the mean, everywhere."""
    samples = ("chain", "draw")
    return bool((abs(draws.mean(samples) - truth) < 3.5 * draws.std(samples)).all())


@pytest.fixture(scope="module")
def xy():
    return generate(0.6, 0.5, 0.25, 40, 1)


@pytest.fixture(scope="module")
def flat(xy, quick):
    model = bh.SpatialModel(square(xy, 40), **FLAT)
    return model, quick(model, draws=200)


@pytest.fixture(scope="module")
def varying(quick):
    points = bh.Points(generate(terrain, slope, 0.2, 40, 2), NOTCHED, crop=True)
    baseline = bh.Covariate(TERRAIN, name="terrain")
    model = bh.SpatialModel(points, baseline=baseline, branching=bh.Spline(5))
    return model, quick(model, draws=100, tune=200)


@given(st.integers(0, 1000), st.integers(4, 12), st.booleans())
def test_polygon_has_the_area_and_the_inside_that_others_find(seed, n, clockwise):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(0.3, 1, n) * np.exp(2j * np.pi * (np.arange(n) + rng.random(n) / 2) / n)
    outline = np.column_stack([corners.real, corners.imag])[:: -1 if clockwise else 1]
    xy = rng.uniform(-1, 1, (200, 2))
    points = bh.Points(xy, outline, crop=True)
    assert points.area == pytest.approx(np.sum(corners.conj() * np.roll(corners, -1)).imag / 2)
    np.testing.assert_array_equal(points.xy, xy[Path(outline).contains_points(xy)])


def test_mask_keeps_the_points_in_its_true_cells(xy):
    points = bh.Points(xy, DISC.T.isel(y=slice(None, None, -1)), crop=True)
    assert points.area == pytest.approx(DISC.sum().item())
    assert len(points) == DISC.to_numpy()[tuple(xy.astype(int).T[::-1])].sum()


def test_degrees_are_projected_to_true_areas(tmp_path):
    table = pd.DataFrame({"id": [1, 2], "Latitude": [60.2, 60.7], "Longitude": [10.5, 11.5]})
    table.to_csv(tmp_path / "trees.csv", index=False, sep=";", decimal=",")
    points = bh.read_points(tmp_path / "trees.csv", window=[(10, 12), (60, 61)], verbose=False)
    zone = 6371**2 * np.radians(2) * (np.sin(np.radians(61)) - np.sin(np.radians(60)))
    assert points.area == pytest.approx(zone, rel=1e-4)
    np.testing.assert_allclose(points.xy, table[["Longitude", "Latitude"]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: bh.Points(p.xy, [(0, 20), (0, 40)]), "outside the window.*crop=True"),
        (lambda p: bh.Points(p.xy, [(0, 0), (40, 40)]), r"\(left, right\)"),
        (lambda p: bh.Points(p.xy, [(0, 0), (40, 40), (40, 0), (0, 30)]), "not cross itself"),
        (lambda p: bh.Points(p.xy, TERRAIN), "must be true where"),
        (lambda p: bh.Points(p.xy.T), "two columns"),
        (lambda p: bh.Points([(0, 1), (np.nan, 2)]), "missing"),
        (lambda p: bh.Points([(0, 10), (5, 85)], degrees=True), "project the places yourself"),
        (lambda p: bh.SpatialModel(p.xy), r"pass Points\(xy, window\)"),
        (lambda p: bh.Model(p), "SpatialModel"),
        (lambda p: bh.Model.auto(p), "SpatialModel"),
        (lambda p: bh.SpatialModel(bh.Points(p.xy[:9], BOX)), "at least 30"),
        (lambda p: bh.SpatialModel(p, kernel="disc"), "cauchy"),
        (lambda p: bh.SpatialModel(p, scale=bh.Spline()), "scale cannot vary"),
        (lambda p: bh.SpatialModel(p, baseline=bh.Periodic(3)), "cannot be Periodic"),
        (lambda p: bh.SpatialModel(p, baseline=bh.Covariate(TERRAIN[:20])), "no value in 50%"),
        (lambda p: bh.SpatialProcess(1, 1.2, 1), "branching"),
        (lambda p: bh.SpatialProcess(1e9, 0.5, 1).simulate(BOX), "max_events"),
    ],
)
def test_bad_input_is_refused_with_the_remedy(xy, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(square(xy, 40))


@pytest.mark.parametrize("name", KERNELS)
def test_kernel_density_draws_and_transform_agree(name):
    kernel, theta = KERNELS[name], np.array([0.7, *stretches(2.0, 30)])
    rng, wave = np.random.default_rng(0), 1.1 - 0.6j
    transform = kernel.transform(wave, theta, np.empty(3, complex))
    steps = np.array([kernel.draw(rng, theta) for _ in range(10_000)])
    assert np.cos((steps * np.conj(wave)).real).mean() == pytest.approx(transform.real, abs=0.025)
    lags = (np.arange(-60, 61) + 1j * np.arange(-60, 61)[:, None]).ravel() / 4
    total = sum(kernel.density(lag, theta) * np.cos((lag * np.conj(wave)).real) for lag in lags)
    assert total / 16 == pytest.approx(transform.real, abs=0.002)


@pytest.mark.parametrize("kernel", KERNELS)
def test_simulated_patterns_have_the_bartlett_density(kernel):
    process = bh.SpatialProcess(1.0, 0.5, 0.1, kernel=kernel, aspect=3, angle=90)
    xy = process.simulate([(0, 60), (0, 60)], seed=1).xy
    assert len(xy) == pytest.approx(3600 * float(process.mean_density(0, 0)), rel=0.08)
    along, across = (2 * np.pi / 60 * k for k in (np.arange(90, 110), np.arange(-20, 20)))
    for angle, (u, v) in [(0, xy.T), (90, xy.T[::-1])]:
        sums = np.exp(1j * np.outer(along, u)) @ np.exp(1j * np.outer(v, across))
        truth = float(process.spectrum(0, 0, along.mean(), angle=angle))
        assert np.mean(np.abs(sums) ** 2) / (2 * np.pi * 60) ** 2 == pytest.approx(truth, rel=0.17)


def test_simulated_density_follows_the_surfaces():
    process = bh.SpatialProcess(lambda x, y: 5 + y / 4, slope, 0.1)
    xy = process.simulate(BOX, seed=1).xy
    expected = process.mean_density(AXIS, AXIS).coarsen(x=20, y=20).sum()
    np.testing.assert_allclose(np.histogram2d(*xy.T[::-1], 2, BOX)[0], expected, rtol=0.09)
    np.testing.assert_array_equal(xy, process.simulate(BOX, seed=1).xy)


def test_band_powers_are_the_plain_fourier_sums(xy):
    summary = summarise_pattern(square(xy, 40)._pattern, 4)
    tier, positions = summary.periodogram.tier(1), summary.tiling.split(xy @ [1, 1j])[2]
    waves = tier.waves[tier.band == (band := tier.band[0])]
    sums = np.exp(-2j * np.pi * np.outer(waves.conj(), positions).real).sum(axis=1)
    mean = summary.periodogram.measure(xy @ [1, 1j], tier.band[-1] + 1).mean[2, band]
    assert mean == pytest.approx(np.mean(np.abs(sums) ** 2) / len(positions), rel=1e-3)


def test_expected_powers_allow_for_a_ragged_edge_and_wide_clusters():
    def pattern(seed):
        return bh.Points(generate(1.0, 0.5, 0.8, 40, seed), NOTCHED, crop=True)._pattern

    summary = summarise_pattern(pattern(0), 16)
    cells, n_bands = summary.unweighted(), summary.rings.power.shape[1]
    values, total = np.tile([1.0, 0.5, 0.8, 1, 1], (len(cells.dof), 1)), 0
    for seed in range(30):
        rings = summary.periodogram.measure(pattern(seed).places, n_bands)
        expected = band_means(PlaneGaussian, values, cells, rings.count)
        total += np.sum(cells.dof[:, 1:] * rings.mean[:, summary.bands] / expected, axis=0) / 30
    octave = summary.bands // 8
    ratio = np.bincount(octave, total) / np.bincount(octave, cells.dof[:, 1:].sum(axis=0))
    np.testing.assert_allclose(ratio, 1, atol=0.06)


def test_weights_calibrate_both_strength_and_width_of_isolated_clusters():
    def places(seed):
        return generate(0.5, 0.5, 0.02, 50, seed)

    summary = summarise_pattern(square(places(0), 50)._pattern, 16)
    plain, n_bands = summary.unweighted(), summary.rings.power.shape[1]
    truth, scores, curvature = np.tile([0.5, 0.5, 0.02, 1, 1], (16, 1)), [], 0
    for seed in range(1, 26):
        rings = summary.periodogram.measure(places(seed) @ [1, 1j], n_bands)
        observed = np.column_stack([rings.count, rings.mean[:, summary.bands]])
        cells = summary.pilot.weights.applied(plain._replace(observed=observed))
        base, *moved = (
            log_likelihood(PlaneGaussian, truth + step, cells)[1][:, :3]
            for step in 1e-7 * np.eye(4, 5, -1)
        )
        scores.append(base)
        curvature += (base - np.array(moved)).mean(axis=1) / 1e-7 / 25
    claimed = np.linalg.inv(curvature)
    true = claimed @ np.cov(np.concatenate(scores).T) @ claimed
    np.testing.assert_allclose(np.sqrt(np.diag(true) / np.diag(claimed)), 1, atol=0.25)


@pytest.mark.parametrize("kernel", KERNELS)
def test_gradient_of_an_elliptical_kernel(flat, kernel):
    cells = flat[0]._family.posterior.statistics.cells(anisotropic=True)
    values = np.tile([0.6, 0.5, 0.25, 1.3, 0.8], (len(cells.dof), 1))
    gradient = log_likelihood(KERNELS[kernel], values, cells)[1]
    for column, step in enumerate(1e-4 * np.eye(5)):
        up, down = (log_likelihood(KERNELS[kernel], values + s, cells)[0] for s in (step, -step))
        np.testing.assert_allclose(gradient[:, column], (up - down) / 2e-4, rtol=1e-3, atol=0.01)


def test_constants_are_recovered(flat):
    model, fit = flat
    for name, truth in {"baseline": 0.6, "branching": 0.5, "scale": 0.25}.items():
        assert near(fit.posterior[name], truth)
        assert fit.posterior[name].std() < 0.1 * truth
    process = bh.SpatialProcess(0.6, 0.5, 0.25)
    assert near(model.spectrum(fit, 5, 5, [1, 4, 20]), process.spectrum(5, 5, [1, 4, 20]))
    assert model.tiles["count"].sum() == len(model.data)
    assert "Gaussian kernel" in repr(model)


def test_surfaces_are_recovered_in_a_polygon(varying):
    model, fit = varying
    x, y = [6, 20, 34], [8, 18]
    surfaces, truth = (
        model.surfaces(fit, x, y),
        bh.SpatialProcess(terrain, slope, 0.2).surfaces(x, y),
    )
    assert near(surfaces["branching"], truth["branching"])
    assert near(surfaces["baseline"], truth["baseline"])
    assert (surfaces["branching"].median(("chain", "draw")).diff("x") > 0).all()
    assert fit.posterior["baseline_terrain"].quantile(0.01) > 0.2
    assert not fit.posterior["inside"].sel(x=20, y=35, method="nearest")
    assert len(model.summary(fit).query("parameter == 'branching'")) == 8


def test_a_trend_is_not_taken_for_clusters():
    points = square(generate(lambda x, y: 2 * np.exp(np.sin(x / 7) + y / 40), 0, 1, 40, 3), 40)
    with said() as messages:
        bh.SpatialModel(points, **FLAT).find_map()
    assert any("Add Spline() to the baseline" in message for message in messages)
    assert bh.SpatialModel(points).find_map()["branching"] < 0.1


def test_results_do_not_depend_on_the_unit_or_the_origin(flat, xy):
    origin = np.array([5e5, -4e6])
    moved = bh.Points(1000 * xy + origin, origin[:, None] + [0, 40_000])
    there, here = bh.SpatialModel(moved, **FLAT).find_map(), flat[0].find_map()
    for name, factor in {"baseline": 1e-6, "branching": 1, "scale": 1000}.items():
        assert float(there[name]) == pytest.approx(factor * float(here[name]), rel=2e-3)


@pytest.mark.remedy("anisotropy")
def test_an_ellipse_is_warned_of_and_then_recovered():
    turn = np.array([[1, np.sqrt(3)], [-np.sqrt(3), 1]]) / 2
    points = square(generate(0.5, 0.6, 0.3 * turn * [2, 0.5], 70, 4), 70)
    with said() as messages:
        bh.SpatialModel(points, **FLAT).find_map()
    assert any("drawn out at about -" in message for message in messages)
    mode = bh.SpatialModel(points, **FLAT, anisotropic=True).find_map()
    assert float(mode["aspect"]) == pytest.approx(4, rel=0.2)
    assert float(mode["angle"]) == pytest.approx(-60, abs=4)


@pytest.mark.remedy("kernel-shape")
def test_a_heavy_tail_is_warned_of_and_then_recovered():
    points = square(generate(0.4, 0.6, 0.1, 100, 5, heavy=True), 100)
    with pytest.warns(bh.HawkesWarning, match="Try kernel='cauchy'"):
        bh.SpatialModel(points, **FLAT).find_map()
    mode = bh.SpatialModel(points, **FLAT, kernel="cauchy").find_map()
    assert [float(mode["branching"]), float(mode["scale"])] == pytest.approx([0.6, 0.1], rel=0.1)


def test_regular_parts_duplicates_and_rounding_are_warned_of(xy):
    lattice = np.stack(np.meshgrid(AXIS[25:], AXIS), axis=-1).reshape(-1, 2)
    planted = lattice + np.random.default_rng(0).uniform(-0.3, 0.3, lattice.shape)
    for places, words in [
        (np.vstack([xy[xy[:, 0] < 25], planted]), "regular around (3"),
        (np.vstack([xy, xy[:20]]), "20 point(s) lie exactly on another"),
        (np.round(xy * 4) / 4, "rounded to 0.25"),
    ]:
        with said() as messages:
            bh.SpatialModel(square(places, 40), **FLAT).find_map()
        assert any(words in message for message in messages)


def test_predictive_check_passes_the_true_model_and_fails_a_wrong_one(flat):
    model, fit = flat
    passed = model.predictive_check(fit.copy(), 39, random_seed=1)
    assert passed["p_value"] > 0.05
    wide = groups_of(fit)["posterior"]
    failed = model.predictive_check(wide.assign(scale=wide.scale * 2), 39, random_seed=1)
    assert "closer neighbours" in failed.attrs["verdict"]
    marks = bh.plot_check(failed)[2].lines[-1]
    assert len(marks.get_xdata()) == np.count_nonzero(failed["nearest_misfit"])


def test_replicates_fill_the_window_like_the_data(varying):
    model, fit = varying
    replicates = model.simulate(fit, 8, random_seed=1)
    assert np.mean(list(map(len, replicates))) == pytest.approx(len(model.data), rel=0.15)
    assert Path(NOTCHED).contains_points(replicates[0].xy).all()
    with said():
        assert len({len(points) for points in model.simulate(draws=3, random_seed=1)}) == 3


@pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")
def test_loo_prefers_the_true_kernel(flat, quick):
    model, fit = flat
    with said():
        poisson = quick(bh.SpatialModel(model.data, baseline=bh.Constant(), branching=0, scale=1))
        wide = quick(bh.SpatialModel(model.data, **FLAT, scale=0.6), draws=200)
    poisson = poisson.isel(draw=slice(200))
    assert list(az.compare({"poisson": poisson, "true": fit, "wide": wide}).index) == [
        "true",
        "wide",
        "poisson",
    ]


def test_pymc_has_the_fits_own_likelihood_and_draws_from_it(varying):
    model, fit = varying
    few = make_fit({"posterior": groups_of(fit)["posterior"].isel(draw=slice(3))})
    options = {"model": model.pymc_model, "extend_inferencedata": False, **QUIET}
    terms = pm.compute_log_likelihood(few, **options)["periodogram"]
    np.testing.assert_allclose(terms, fit.log_likelihood["periodogram"][:, :3], atol=1e-5)
    drawn = pm.sample_posterior_predictive(few, random_seed=1, **options).posterior_predictive
    total = drawn["periodogram"].isel(periodogram_statistic=0).sum("periodogram_block")
    assert float(total.mean()) == pytest.approx(len(model.data), rel=0.15)


def test_observe_puts_the_likelihood_in_ones_own_model(flat):
    model, fit = flat
    first = groups_of(fit)["posterior"].isel(chain=0, draw=0)
    with pm.Model() as own:
        branching = pm.Flat("branching", shape=len(model.tiles))
        constants = {name: float(first[name]) for name in ("baseline", "scale")}
        model.observe("trees", branching=branching, **constants)
    point = {"branching": np.full(len(model.tiles), float(first["branching"]))}
    logp = own.compile_logp(mode="FAST_COMPILE")
    assert logp(point) == pytest.approx(float(fit.log_likelihood["periodogram"][0, 0].sum()))
    step = 1e-4 * np.eye(len(model.tiles))[0]
    change = logp({"branching": point["branching"] + step}) - logp(point)
    slope = own.compile_dlogp(mode="FAST_COMPILE")(point)[0]
    assert slope == pytest.approx(change / 1e-4, abs=0.05)


@pytest.mark.parametrize("name", ["flat", "varying"])
def test_saved_and_pickled_models_give_the_same_surfaces(request, name, tmp_path):
    model, fit = request.getfixturevalue(name)
    model.save(tmp_path / "fit.nc", fit)
    for other, again in (bh.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps((model, fit)))):
        assert repr(other) == repr(model)
        assert (
            other._family.posterior.likelihood.fingerprint
            == model._family.posterior.likelihood.fingerprint
        )
        xr.testing.assert_allclose(other.surfaces(again, 7, [5, 9]), model.surfaces(fit, 7, [5, 9]))


def test_a_fit_of_another_model_is_refused(flat, varying):
    with pytest.raises(ValueError, match="points in"):
        flat[0].summary(varying[1])
    with pytest.raises(TypeError, match="plot_surfaces"):
        bh.plot_curves(flat[1])


def test_plots_draw_the_fit(varying):
    model, fit = varying
    truth = bh.SpatialProcess(terrain, slope, 0.2)
    axes = bh.plot_surfaces(model, fit, truth=truth)
    lower, median, upper, true = (panel.collections[0].get_array() for panel in axes[2])
    assert axes.shape == (3, 4)
    assert (lower <= median).all()
    assert (median <= upper).all()
    assert np.abs(median - true).mean() < 0.1
    line = bh.plot_spectrum(model, fit, xy=[(10, 12)], omega=[1, 5])[1].lines[0]
    expected = model.spectrum(fit, 10, 12, [1, 5]).median(("chain", "draw"))
    np.testing.assert_allclose(line.get_ydata(), expected)
    assert len(bh.plot_spectrum(model, fit)[0].lines) == 3
    assert len(bh.plot_points(model.data).collections[0].get_offsets()) == len(model.data)


def test_redwoods_converge_and_are_found_regular_at_short_range(shared):
    points = bh.read_points(shared / "data/trees-redwood.csv", window=[(0, 1)] * 2, verbose=False)
    with said() as messages:
        fit = bh.SpatialModel(points).fit(random_seed=1, progressbar=False, cores=1)
    assert [message[:26] for message in messages] == [
        "With only 195 points the W",
        "The pattern is regular at ",
    ]
    assert 0.015 < fit.posterior["scale"].median() < 0.03
