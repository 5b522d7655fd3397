import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes._predict.check import global_envelope

CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}
TRUTH = xr.Dataset({"baseline": 1.0, "branching": 0.5, "rate": 2.0})


def test_replicates_do_not_depend_on_the_cores(constant_fit):
    model, fit = constant_fit
    one, two = (model.simulate(fit, 20, random_seed=1, cores=cores) for cores in (1, 2))
    assert all(np.array_equal(a.times, b.times) for a, b in zip(one, two, strict=True))
    assert len({len(events) for events in one}) > 10
    assert np.mean([len(events) for events in one]) == pytest.approx(len(model.data), rel=0.04)


def test_replicated_counts_keep_the_missing_bins(events):
    values = events.to_counts(1).counts.copy()
    values[100:200] = np.nan
    (replicate,) = bh.Model(bh.Counts(values), **CONSTANT).simulate(TRUTH, 1, random_seed=1)
    assert np.array_equal(np.isnan(replicate.counts), np.isnan(values))
    assert np.nanmean(replicate.counts) == pytest.approx(2, rel=0.1)


@pytest.mark.filterwarnings("ignore:.*near explosion")
def test_prior_replicates_range_around_the_data(events):
    sizes = [len(record) for record in bh.Model(events).simulate(draws=40, random_seed=1)]
    assert np.quantile(sizes, 0.2) < len(events) < np.quantile(sizes, 0.8)


@given(st.integers(0, 1000), st.sampled_from([0.05, 0.1]))
def test_the_envelope_is_left_exactly_when_the_test_rejects(seed, level):
    values = np.random.default_rng(seed).exponential(size=(40, 7))
    tests = [global_envelope(values[i], np.delete(values, i, axis=0), level) for i in range(40)]
    assert sum(test.p_value <= level for test in tests) == 40 * level
    for row, test in zip(values, tests, strict=True):
        assert (test.p_value <= level) == np.any(
            (row < test.lower - 1e-9) | (row > test.upper + 1e-9)
        )


def test_the_check_passes_the_true_model(varying_fit):
    model, fit = varying_fit
    check = model.predictive_check(fit, 100, random_seed=1)
    assert check["p_value"] > 0.05
    assert not check["spectrum_misfit"].any()
    assert check["spectrum_replicates"].dims == ("draw", "time", "omega")
    assert fit.posterior_predictive["counts"].shape == (1, 100, *fit.observed_data["counts"].shape)
    assert (getattr(az, "plot_ppc_rootogram", None) or az.plot_ppc)(fit) is not None


def test_the_check_finds_where_a_constant_model_fails(varying_fit, quick):
    model = bh.Model(varying_fit[0].periodogram, **CONSTANT)
    with pytest.warns(bh.HawkesWarning, match="fitted rate is far"):
        fit = quick(model)
    check = model.predictive_check(fit, 100, random_seed=1)
    assert check["p_value"] < 0.05
    assert check["mean_density_misfit"].sel(time=[0, 5000], method="nearest").values.tolist() == [
        1,
        -1,
    ]
    assert "less activity" in check.attrs["verdict"]
    assert len(bh.plot_check(check)[0].lines[-1].get_xdata()) == np.count_nonzero(
        check["mean_density_misfit"]
    )


def test_intensity_matches_the_plain_sum(events):
    model, time = (
        bh.Model(events, **CONSTANT, kernel=bh.PowerLaw(0.4, 0.3)),
        np.array([0.0, 50, 1999]),
    )
    lag = time[:, None] - events.times
    expected = 1 + 0.5 * np.where(lag > 0, 0.4 / 0.3 * (1 + np.abs(lag) / 0.3) ** -1.4, 0).sum(1)
    np.testing.assert_allclose(model.intensity(TRUTH, time, draws=1)[0], expected, rtol=1e-4)


def test_residuals_match_the_closed_form(constant_fit):
    model = constant_fit[0]
    times = model.data.times
    compensator = [t + 0.5 * (1 - np.exp(-2 * (t - times[times < t]))).sum() for t in times]
    np.testing.assert_allclose(
        model.residuals(TRUTH)["residual"], np.diff(compensator, prepend=0), rtol=2e-3, atol=1e-5
    )


def test_residuals_tell_a_right_model_from_a_wrong_one(varying_fit, quick):
    model, fit = varying_fit
    assert model.residuals(fit)["p_value"] > 0.05
    poisson = bh.Model(model.periodogram, branching=0)
    with pytest.warns(bh.HawkesWarning, match="Branching is held fixed"):
        residuals = poisson.residuals(quick(poisson))
    assert residuals["p_value"] < 1e-6
    assert bh.plot_residuals(residuals).lines[1].get_ydata().max() == residuals["residual"].max()


def test_forecast_mean_matches_the_closed_form(events):
    """A burst just before the end raises the intensity, which then relaxes at the rate 1."""
    times = np.append(events.times, np.linspace(1999.5, 2000, 30))
    model = bh.Model(bh.Events(times, (0, 2000)), **CONSTANT)
    forecast = model.forecast(TRUTH, 3, 2000, random_seed=1)
    excess = 1 + np.exp(-2 * (2000 - times)).sum() - 2
    expected = 2 * 3 + excess * (1 - np.exp(-3))
    assert abs(forecast.total.mean() - expected) < 4 * forecast.total.std() / np.sqrt(2000)
    assert forecast.interval()[0] < expected < forecast.interval()[1]
    assert forecast.futures[0].window == (2000, 2003)
    assert (
        bh.plot_forecast(forecast, cumulative=True).lines[-1].get_ydata()[-1]
        == forecast.summary(cumulative=True)["median"].iloc[-1]
    )


def test_a_forecast_continues_a_cycle():
    truth = bh.Process(lambda t: 30 * np.exp(np.sin(2 * np.pi * t / 10)), 0, bh.Exponential(1))
    model = bh.Model(
        truth.simulate((0, 200), seed=1).to_counts(0.25), baseline=bh.Periodic(10), branching=0
    )
    counts = model.forecast(model.find_map(), 10, 200, random_seed=1).counts.mean("draw")
    np.testing.assert_allclose(counts, 0.25 * truth.mean_density(counts.time + 0.125), rtol=0.25)


def test_the_intensity_plot_marks_its_events(constant_fit):
    model, fit = constant_fit
    ax = bh.plot_intensity(model, fit, (100, 120))
    assert len(ax.lines[1].get_xdata()) == np.sum(np.abs(model.data.times - 110) <= 10)


def test_what_needs_a_causal_kernel_or_event_times(events):
    with pytest.raises(ValueError, match="causal"):
        bh.Model(events, **CONSTANT, kernel=bh.Laplace()).forecast(TRUTH, 5)
    with pytest.raises(ValueError, match="needs Events"):
        bh.Model(events.to_counts(1), **CONSTANT).intensity(TRUTH)


def test_the_last_day_of_rounded_dates_is_whole():
    times = np.floor(bh.Process(20, 0.3, bh.Exponential(0.5)).simulate((0, 300), seed=1).times)
    events = bh.Events(pd.Timestamp("2020-01-01") + pd.to_timedelta(times, "D"), resolution="1D")
    model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    mode = model.find_map()
    last = [np.sum(record.times == 299) for record in model.simulate(mode, 50, random_seed=1)]
    assert np.mean(last) == pytest.approx(20 / 0.7, rel=0.15)
    assert model.forecast(mode, "7D", draws=2).futures[0].window == (300, 307)
