"""Every kernel, and every kind of curve, through a whole model."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
from pytensor.gradient import verify_grad

import bayeshawkes as bh
from bayeshawkes._pymc.likelihood import LikelihoodOp

pytestmark = pytest.mark.slow

SAMPLES = ("chain", "draw")
CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}


def rebuilt(kernel, change):
    """Return a kernel of the same family, with each non-zero number passed through `change`."""
    values = {
        name: [change(x) for x in value] if isinstance(value, list) else value and change(value)
        for name, value in kernel._values.items()
    }
    # These are settings, and cannot be estimated.
    values |= {n: kernel._values[n] for n in ("shortest", "longest", "horizon") if n in values}
    size = kernel.parameters[-1].size
    return type(kernel)(**values, **({"n": size} if size else {}))


@pytest.mark.parametrize("bin_size", [None, 0.25])
def test_each_kernel_is_found_with_no_hint(kernel, bin_size):
    truth = bh.Process(0.5, 0.6, kernel)
    events = truth.simulate((0, 30_000), seed=1)
    data = events if bin_size is None else events.to_counts(bin_size)
    model = bh.Model(data, **CONSTANT, kernel=rebuilt(kernel, lambda _: bh.Constant()))
    spectrum = model.spectrum(model.find_map(), time=0, omega=np.geomspace(0.05, 10, 30))
    np.testing.assert_allclose(spectrum, truth.spectrum(0, spectrum.omega), rtol=0.15)


def test_each_kernel_may_vary(kernel):
    truth = bh.Process(0.5, 0.6, rebuilt(kernel, lambda x: lambda t: x * (0.7 + t / 50_000)))
    events = truth.simulate((0, 30_000), seed=1)
    model = bh.Model(events, **CONSTANT, kernel=rebuilt(kernel, lambda _: bh.Spline(6)))
    spectrum = model.spectrum(model.find_map(), [5000, 25_000], np.geomspace(0.1, 10, 30))
    np.testing.assert_allclose(spectrum, truth.spectrum(spectrum.time, spectrum.omega), rtol=0.2)


def test_vectors_have_a_component_dimension(quick):
    truth = bh.Process(0.5, 0.6, bh.SumExponentials(2, [1, 3], [0.5, 20.0]))
    model = bh.Model(truth.simulate((0, 8000), seed=1), **CONSTANT, kernel=bh.SumExponentials(2))
    fit = quick(model)
    assert fit.posterior["rates"].dims == (*SAMPLES, "component")
    np.testing.assert_allclose(fit.posterior["weights"].mean(SAMPLES), [0.25, 0.75], atol=0.07)
    assert len(bh.plot_curves(fit, truth=truth)) == 5
    ax = bh.plot_kernel(model, fit, truth=truth)
    assert ax.get_xscale() == "log"
    assert np.median(np.abs(np.log(ax.lines[0].get_ydata() / ax.lines[1].get_ydata()))) < 0.2


def test_a_wandering_delay_is_found_with_no_hint(quick):
    """Example 2 of Roueff, von Sachs and Sansonnet (2016)."""
    truth = bh.Process(0.5, 0.5, bh.Gamma(2, 1, lambda t: 1 + np.abs(t - 5000) / 1000))
    fit = quick(bh.Model(truth.simulate((0, 10_000), seed=1), kernel=bh.Gamma(2, 1, bh.Spline())))
    delay = fit.posterior["delay"].mean(SAMPLES)
    assert ((delay - truth.curves(delay.time)["delay"]) ** 2).mean() < 0.5**2


def daily(time, swing=0.9):
    return 1 + swing * np.sin(2 * np.pi * time)


@pytest.fixture(scope="module")
def cyclic_poisson():
    return bh.Process(lambda t: 40 * daily(t), 0, bh.Exponential(1)).simulate((0, 200), seed=1)


def test_a_cycle_is_not_excitation(cyclic_poisson, quick):
    model = bh.Model(cyclic_poisson, baseline=bh.Periodic(1))
    curves = model.curves(fit := quick(model), np.linspace(50, 51, 25)).mean(SAMPLES)
    assert fit.posterior["branching"].mean(SAMPLES).max() < 0.1
    np.testing.assert_allclose(curves["mean_density"], 40 * daily(curves.time), atol=5)


@pytest.mark.parametrize("bin_size", [None, 1 / 24])
def test_a_cycle_left_out_is_reported(cyclic_poisson, bin_size):
    data = cyclic_poisson if bin_size is None else cyclic_poisson.to_counts(bin_size)
    with pytest.warns(bh.HawkesWarning) as caught:
        bh.Model(data).find_map()
    assert any("line at a period of 1" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("bin_size", [None, 1 / 24])
def test_a_cycle_and_slow_excitation_are_told_apart(bin_size):
    """Clusters last hours, so they delay and damp the cycle in the events."""
    events = bh.Process(lambda t: 50 * daily(t, 0.5), 0.5, bh.Exponential(10)).simulate(
        (0, 450), seed=1
    )
    data = events if bin_size is None else events.to_counts(bin_size)
    model = bh.Model(data, baseline=bh.Periodic(1), branching=bh.Constant())
    curves = model.curves(model.find_map(), np.linspace(0, 1, 13))
    assert float(curves["branching"]) == pytest.approx(0.5, abs=0.07)
    np.testing.assert_allclose(curves["baseline"], 50 * daily(curves.time, 0.5), atol=12)


def test_gradient_with_a_moving_baseline(events):
    values = events.to_counts(2).counts.copy()
    values[100:130] = np.nan
    periodogram = bh.LocalPeriodogram(bh.Counts(values, 2), n_blocks=5)
    model = bh.Model(periodogram, baseline=bh.Periodic(400), branching=bh.Constant())
    likelihood, rng = model._family.posterior.likelihood, np.random.default_rng(1)
    op = LikelihoodOp(likelihood.template, bh.Exponential)
    point = model._family.posterior.start.values * rng.uniform(
        0.8, 1.2, model._family.posterior.start.values.shape
    )
    assert point.shape[1] > 3
    verify_grad(
        lambda v: op(v, *likelihood.arguments, likelihood.block)[0],
        [point],
        rng=rng,
        mode="FAST_COMPILE",
    )
    assert np.isfinite(
        model.pymc_model.compile_logp(mode="FAST_COMPILE")(model.pymc_model.initial_point())
    )


def test_covariates_on_baseline_and_branching(quick):
    rain = np.random.default_rng(1).standard_normal(1000)
    rain = (rain - rain.mean()) / rain.std()
    season = np.sqrt(2) * np.sin(2 * np.pi * np.arange(0.5, 1000) / 500)

    def at(values, time):
        return values[np.minimum(time // 10, 999).astype(int)]

    truth = bh.Process(
        lambda t: np.exp(0.5 * at(rain, t)),
        lambda t: 1 / (1 + np.exp(-0.6 * at(season, t))),
        bh.Exponential(3),
    )
    time = 10 * np.arange(1000)
    model = bh.Model(
        truth.simulate((0, 10_000), seed=1),
        baseline=bh.Covariate(pd.Series(rain, time), name="rain"),
        branching=bh.Covariate(season, time),
    )
    posterior = quick(model).posterior
    for name, value in {"baseline_rain": 0.5, "branching_covariate": 0.6}.items():
        assert abs(posterior[name].mean() - value) < 3 * posterior[name].std() < 0.15


@pytest.mark.filterwarnings("ignore:The bins differ in length")
@pytest.mark.parametrize(
    "index",
    [np.arange(1, 601), pd.date_range("1970", periods=600, freq="ME")],
    ids=["numbers", "month ends"],
)
def test_columns_of_one_table_stay_aligned(index):
    rng = np.random.default_rng(1)
    rain = rng.standard_normal(600)
    table = pd.DataFrame({"cases": rng.poisson(np.exp(2 + rain / 2)), "rain": rain}, index)
    baseline = bh.Covariate(table["rain"], name="rain")
    model = bh.Model(bh.Counts(table["cases"]), baseline=baseline, branching=bh.Constant())
    mode = model.find_map()
    assert float(mode["baseline_rain"]) == pytest.approx(0.5, abs=0.1)
    with pytest.warns(bh.HawkesWarning, match="holds it at its last value"):
        model.forecast(mode, 3 * model.data.bin_size, draws=2)


def test_a_cycle_in_branching_shortens_the_blocks():
    truth = bh.Process(
        2, lambda t: 1 / (1 + np.exp(-np.sin(2 * np.pi * t / 100))), bh.Exponential(8)
    )
    with pytest.warns(bh.HawkesWarning, match="build them on model.periodogram"):
        model = bh.Model(
            truth.simulate((0, 3000), seed=1), baseline=bh.Constant(), branching=bh.Periodic(100)
        )
    curve = model.find_map()["branching"]
    np.testing.assert_allclose(curve, truth.curves(curve.time)["branching"], atol=0.06)


def test_bad_curves(events):
    with pytest.raises(ValueError, match="cover the window"):
        bh.Model(events, baseline=bh.Covariate([1, 2, 3], [0, 1, 2]))
    with pytest.raises(ValueError, match="missing"):
        bh.Model(events, baseline=bh.Covariate([1, np.nan], [0, 1000]))
    with pytest.raises(ValueError, match="no times"):
        bh.Model(events, baseline=bh.Covariate([1, 2]))
    with pytest.raises(ValueError, match="under two bins"):
        bh.Model(events.to_counts(1), baseline=bh.Periodic(1))
    with pytest.raises(TypeError, match="time_unit"):
        bh.Model(events, baseline=bh.Periodic("1D"))


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_compare_prefers_the_varying_model(varying_fit, quick):
    model, varying = varying_fit
    with pytest.warns(bh.HawkesWarning, match="fitted rate is far"):
        constant = quick(bh.Model(model.data, **CONSTANT))
    assert (
        constant.log_likelihood.attrs["fingerprint"] == varying.log_likelihood.attrs["fingerprint"]
    )
    table = az.compare({"varying": varying, "constant": constant})
    assert table.index[0] == "varying"
    assert abs(table["elpd_diff"]["constant"]) > 2 * table["dse"]["constant"]
    with pytest.warns(bh.HawkesWarning, match="fitted rate is far"):
        other = quick(bh.Model(bh.LocalPeriodogram(model.data, weights=1), **CONSTANT))
    assert other.log_likelihood.attrs["fingerprint"] != varying.log_likelihood.attrs["fingerprint"]
