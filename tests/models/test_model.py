import arviz as az
import numba.core.event
import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayeshawkes as bh
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._results import posterior_of

SAMPLES = ("chain", "draw")
CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}


def test_example_1_converges(varying_fit):
    posterior = posterior_of(varying_fit[1]).isel(time=slice(None, None, 10))
    assert az.rhat(posterior).max().to_dataarray().max() <= 1.01
    assert az.ess(posterior).min().to_dataarray().min() >= 400
    assert varying_fit[1].sample_stats["diverging"].mean() < 0.005


def test_example_1_is_recovered(varying_fit, example_1):
    model, fit = varying_fit
    for name, truth in example_1.curves(fit.posterior["time"]).items():
        draws = fit.posterior[name]
        assert draws.dims == ("chain", "draw", "time")
        assert abs((draws.mean(SAMPLES) - truth) / draws.std(SAMPLES)).max() < 3.5
    assert fit.posterior["branching"].std(SAMPLES).mean() < 0.04
    assert fit.log_likelihood["periodogram"].shape == (4, 1000, model.periodogram.n_blocks)


def test_spectrum_follows_from_the_curves(varying_fit):
    model, fit = varying_fit
    spectrum = model.spectrum(fit, time=[0, 5000], omega=[0, 2])
    draw = posterior_of(fit).sel(time=5000).isel(chain=1, draw=7)
    process = bh.Process(*(float(draw[n]) for n in CONSTANT), bh.Exponential(float(draw["rate"])))
    assert spectrum.dims == ("chain", "draw", "time", "omega")
    np.testing.assert_allclose(spectrum[1, 7, 1], process.spectrum(0, [0, 2]))
    with pytest.raises(ValueError, match="must lie in the window"):
        model.spectrum(fit, time=20_000)
    with pytest.raises(ValueError, match="past the limit"):
        model.spectrum(fit, omega=np.arange(1000))


def test_the_mode_is_near_the_posterior_mean(varying_fit):
    model, fit = varying_fit
    draws = fit.posterior["branching"]
    assert abs((model.find_map()["branching"] - draws.mean(SAMPLES)) / draws.std(SAMPLES)).max() < 1


def test_a_constant_has_no_time_dimension(constant_fit):
    assert constant_fit[1].posterior["branching"].dims == SAMPLES


def test_a_swinging_poisson_process_shows_no_excitation(quick):
    process = bh.Process(lambda t: 50 + 40 * np.sin(2 * np.pi * t / 200), 0, bh.Exponential(1))
    fit = quick(bh.Model(process.simulate((0, 200), seed=1)))
    assert fit.posterior["branching"].mean(SAMPLES).max() < 0.1


@pytest.mark.parametrize(("scale", "shift"), [(1000, 0), (1, 1.7e9)])
def test_unit_and_origin_do_not_matter(events, scale, shift):
    moved = bh.Events(events.times * scale + shift, (shift, 2000 * scale + shift))
    first, second = (bh.Model(e).find_map() for e in (events, moved))
    for name, unit in [("baseline", scale), ("branching", 1), ("rate", scale)]:
        np.testing.assert_allclose(second[name] * unit, first[name], rtol=1e-3)


def test_seeds_and_no_new_compilation(constant_fit, quick):
    events = bh.Process(2, 0.3, bh.Exponential(5)).simulate((0, 500), seed=1)
    with numba.core.event.install_recorder("numba:compile") as compilations:
        model = bh.Model(events, **CONSTANT)
        a, b, c = (quick(model, random_seed=seed).posterior["rate"] for seed in (1, 1, 2))
    assert not compilations.buffer
    assert a.equals(b)
    assert not a.equals(c)


def test_an_own_prior_combines_with_the_data(events, constant_fit, quick):
    flat = constant_fit[1].posterior["rate"]
    mean, sd = float(flat.mean()), float(flat.std())
    prior = pm.Gamma.dist(mu=mean + 2 * sd, sigma=sd)
    rate = quick(bh.Model(events, **CONSTANT, kernel=bh.Exponential(bh.Constant(prior)))).posterior[
        "rate"
    ]
    assert float(rate.mean()) == pytest.approx(mean + sd, abs=0.3 * sd)


def test_a_prior_object_is_accepted_by_duck_typing(events):
    class Prior:
        def create_variable(self, name):
            return pm.Beta(name, 3000, 7000)

    with pytest.warns(bh.HawkesWarning, match="more power than the model"):
        mode = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant(Prior())).find_map()
    assert float(mode["branching"]) == pytest.approx(0.3, abs=0.03)


def test_fixed_parameters_stay_out_of_the_posterior(events):
    with pytest.warns(bh.HawkesWarning, match="Branching is held fixed"):
        mode = bh.Model(events, baseline=bh.Constant(), branching=0).find_map()
    assert set(mode.data_vars) == {"baseline", "mean_density"}
    assert float(mode["baseline"]) == pytest.approx(len(events) / 2000, rel=1e-3)


def test_warnings_about_the_sampler(varying_fit):
    with pytest.warns(bh.HawkesWarning) as caught:
        varying_fit[0].fit(30, tune=30, target_accept=0.05, random_seed=1, progressbar=False)
    text = " ".join(str(warning.message) for warning in caught)
    assert "diverged" in text
    assert "R-hat" in text
    assert caught[0].filename == __file__


def test_warning_about_a_long_kernel(quick):
    events = bh.Process(5, 0.8, bh.Exponential(0.2)).simulate((0, 2000), seed=1)
    with pytest.warns(bh.HawkesWarning, match="too long for the blocks"):
        quick(bh.Model(bh.LocalPeriodogram(events, n_blocks=100), **CONSTANT))


def test_bad_models(events):
    with pytest.raises(TypeError, match="use Events"):
        bh.Model(events.times)
    with pytest.raises(TypeError, match="must be a curve"):
        bh.Model(events, baseline=np.sin)
    with pytest.raises(TypeError, match="kernel must be"):
        bh.Model(events, kernel=bh.Exponential)
    with pytest.raises(ValueError, match="explodes"):
        bh.Model(events, branching=1.5)
    with pytest.raises(ValueError, match="out of range"):
        bh.Model(events, branching=bh.Constant(pm.Normal.dist()))
    with pytest.raises(TypeError, match="unnamed distribution"):
        bh.Constant(0.5)
    with pytest.raises(TypeError, match="nutpie"):
        bh.Model(events).fit(drawz=3)


def test_additions_to_the_pymc_model_are_not_ignored(events):
    model = bh.Model(events)
    with model.pymc_model:
        pm.Normal("extra")
    with pytest.raises(ValueError, match="has been extended"):
        model.fit()


def test_a_model_prints_its_curves_priors_and_grid(varying_fit):
    for text in (repr(varying_fit[0]), varying_fit[0]._repr_html_()):
        assert all(word in text for word in ("Spline", "LogNormal", "blocks", "Exponential"))


def test_a_simultaneous_band_holds_whole_curves(varying_fit):
    draws = varying_fit[1].posterior["branching"]
    for simultaneous, low, high in [(True, 0.89, 0.92), (False, 0, 0.6)]:
        band = credible_band(draws, 0.9, simultaneous)
        assert low < ((draws >= band.lower) & (draws <= band.upper)).all("time").mean() < high


def test_a_fit_of_other_data_is_refused(constant_fit, varying_fit):
    with pytest.raises(ValueError, match="but this model is of"):
        constant_fit[0].forecast(varying_fit[1], 10)


def test_times_with_a_zone_go_back_in_as_they_came_out(events):
    dates = pd.Timestamp("2024-03-01", tz="Asia/Tokyo") + pd.to_timedelta(events.times, "h")
    model = bh.Model(
        bh.Events(dates, ("2024-03-01", "2024-05-23 08:00")), kernel=bh.Gamma(1, delay="1min")
    )
    mode = model.find_map()
    for time in (mode.time, mode.time.values):
        np.testing.assert_allclose(model.curves(mode, time)["baseline"], mode["baseline"])
    assert model.summary(mode)["time"][0] == pd.Timestamp("2024-03-01", tz="Asia/Tokyo")
    assert model._family.posterior.parameters["delay"].level.value == pytest.approx(1 / 60)


@pytest.mark.parametrize(
    "other",
    [{}, {"branching": 0.1}, {"branching": bh.Constant(), "baseline": bh.Periodic(500, 1)}],
    ids=["splines", "fixed", "periodic"],
)
def test_a_fit_of_other_curves_is_refused(constant_fit, other):
    model, fit = constant_fit
    with pytest.raises(ValueError, match=r"idata is a fit of.*branching=Constant"):
        bh.Model(model.data, **other).curves(fit)
