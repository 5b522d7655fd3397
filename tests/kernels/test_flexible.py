import generators as made
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh

pytestmark = pytest.mark.slow

SAMPLES = ("chain", "draw")
CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}


@pytest.fixture(scope="module")
def two_scales(quick):
    model = bh.Model.auto(made.SHAPES["two scales"](np.random.default_rng(1)))
    return model, quick(model)


@given(st.lists(st.floats(0.01, 1), min_size=2, max_size=12), st.floats(0.1, 10))
def test_it_is_a_stretched_mixture_of_gamma_densities(weights, scale):
    kernel = bh.Flexible(scale, shortest=0.01, longest=5, weights=weights)
    lags, means = np.geomspace(0.003, 20, 30), scale * np.geomspace(0.01, 5, len(weights))
    expected = stats.gamma.pdf(lags[:, None], 8, scale=means / 8) @ weights / sum(weights)
    found = bh.Process(1, 0.5, kernel).fertility(0, lags)
    np.testing.assert_allclose(found, expected / 2, rtol=1e-9, atol=1e-20)


def test_two_time_scales_are_recovered(two_scales):
    model, fit = two_scales
    truth, branching = made.SHAPES["two scales"], fit.posterior["branching"].mean("time")
    assert abs(branching.mean() - 0.7) < 3 * branching.std() < 0.12
    lags = model.lags(fit)
    edges = np.concatenate([[0], lags["decade"][1:], [np.inf]])
    share = np.diff(np.mean([law.cdf(edges) for law in truth.lags], axis=0))
    assert np.all(abs(lags["share"].mean(SAMPLES) - share) < 3 * lags["share"].std(SAMPLES))
    assert lags["share"].std(SAMPLES).max() < 0.05
    np.testing.assert_allclose(lags["median_lag"], fit.posterior["median_lag"][..., 50], rtol=0.01)
    assert 20 < lags["horizon"] < model.periodogram.block_length
    assert "horizon" in repr(model)


def test_its_rate_is_that_of_an_exponential_kernel():
    # On a short record the flexible kernel's own uncertainty would hide a wrong definition.
    events = made.CONTROLS["exponential"]._replace(end=2e5)(np.random.default_rng(1))
    flexible, plain = (
        bh.Model(events, kernel=k).find_map() for k in (bh.Flexible(), bh.Exponential())
    )
    assert float(flexible["rate"]) == pytest.approx(float(plain["rate"]), rel=0.05)


def test_lags_of_a_fixed_shape_follow_its_formula(constant_fit):
    model, fit = constant_fit
    lags, rate = model.lags(fit), fit.posterior["rate"]
    np.testing.assert_allclose(lags["median_lag"], np.log(2) / rate, rtol=2e-3)
    np.testing.assert_allclose(
        lags["share"].sel(decade=0.1), np.exp(-rate / 10) - np.exp(-rate), atol=1e-3
    )


@pytest.mark.parametrize("likelihood", ["whittle", "exact"])
def test_the_time_scale_can_drift(likelihood):
    truth = bh.Process(1, 0.6, bh.Gamma(2, lambda t: 20 * 4 ** (-t / 2000)))
    model = bh.Model(
        truth.simulate((0, 2000), seed=1),
        **CONSTANT,
        kernel=bh.Flexible(bh.Spline(5)),
        likelihood=likelihood,
    )
    median = model.curves(model.find_map(), [200, 1800])["median_lag"]
    np.testing.assert_allclose(
        median, stats.gamma.median(2) / 20 * 4 ** np.array([0.1, 0.9]), rtol=0.15
    )


def test_counts_are_served():
    counts = made.SHAPES["hump"](np.random.default_rng(1)).to_counts(0.5)
    mode = bh.Model(counts, **CONSTANT, kernel=bh.Flexible()).find_map()
    assert float(mode["branching"]) == pytest.approx(0.6, abs=0.05)
    assert float(mode["median_lag"]) == pytest.approx(stats.gamma.median(4, scale=0.5), rel=0.1)


def test_in_a_model_of_ones_own_the_range_comes_from_the_data(events):
    with pm.Model() as model:
        kernel = bh.Flexible(weights=pm.Dirichlet("weights", np.ones(10)))
        bh.HawkesWhittle("events", events, baseline=1.0, branching=0.5, kernel=kernel)
    gradient = model.compile_dlogp(mode="FAST_COMPILE")(model.initial_point())
    assert gradient.shape == (9,)
    assert np.isfinite(gradient).all()


def test_a_fit_is_saved_whole(two_scales, tmp_path):
    model, fit = two_scales
    model.save(tmp_path / "fit.nc", fit)
    again, loaded = bh.load(tmp_path / "fit.nc")
    assert repr(again) == repr(model)
    xr.testing.assert_allclose(again.lags(loaded), model.lags(fit))
    assert again._family.posterior.likelihood.fingerprint == fit.log_likelihood.attrs["fingerprint"]


def test_plots_show_the_data_and_every_decade(two_scales):
    model, fit = two_scales
    (observed,) = (x for x in bh.plot_curves(fit)[0].lines if x.get_label() == "observed rate")
    assert np.mean(observed.get_ydata()) == pytest.approx(len(model.data) / 10_000)
    ax = bh.plot_kernel(model, fit)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert np.log10(np.divide(*ax.get_ylim()[::-1])) < 7
    assert 90 < sum(float(text.get_text().rstrip("%")) for text in ax.texts) < 102


def test_bad_settings(events):
    with pytest.raises(ValueError, match="below longest"):
        bh.Flexible(shortest=2, longest=1)
    with pytest.raises(TypeError, match="shortest must be a number"):
        bh.Model(events, kernel=bh.Flexible(shortest=bh.Constant()))
    with pytest.raises(TypeError, match="must be a number"):
        bh.Process(1, 0.5, bh.Flexible())
    with pytest.raises(TypeError, match="weights"):
        bh.Process(1, 0.5, bh.Flexible(shortest=1, longest=2))
