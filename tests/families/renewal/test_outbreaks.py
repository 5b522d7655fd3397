"""Outbreaks and reported counts, on records from independent generators."""

import pickle

import arviz as az
import generators as made
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from common import covers, rmse
from outbreaks import cori
from scipy import stats

import bayeshawkes as bh

pytestmark = pytest.mark.slow

SERIAL = bh.Discrete(made.SERIAL)
WEEK = np.array([1.3, 1.2, 1.1, 1.0, 1.0, 0.8, 0.73])


def cases(seed=0, **options):
    return made.outbreak(np.random.default_rng(seed), made.swinging, **options)


def renewal(counts, **options):
    return bh.Model(counts, likelihood="renewal", **{"kernel": SERIAL} | options)


@pytest.fixture(scope="module")
def outbreak(quick):
    model = renewal(bh.Counts(cases()[:150]))
    return model, quick(model)


def test_a_swinging_outbreak_is_followed_better_than_by_weekly_windows(outbreak):
    theirs = cori(cases()[:150], made.SERIAL)
    ours = outbreak[1].posterior["branching"].interp(time=theirs["time"])
    truth = made.at(made.swinging, theirs["time"].values)
    assert covers(ours, truth) > 0.8
    assert rmse(ours, truth) < np.sqrt(np.mean((theirs - truth) ** 2))
    assert covers(outbreak[1].posterior["dispersion"], 15)


def test_the_chance_of_growth_is_in_the_summary_and_on_the_plot(outbreak):
    model, fit = outbreak
    table = model.summary(fit, [45, 75])
    falling, rising = table.loc[table["parameter"] == "branching", "above_1"]
    assert falling < 0.5 < rising == pytest.approx((model.curves(fit, 75)["branching"] > 1).mean())
    (panel,) = bh.plot_curves(fit, "branching")
    assert [strip.get_ylabel() for strip in panel.child_axes] == ["P(> 1)"]


def test_a_true_model_passes_its_checks_and_a_constant_one_fails(outbreak, quick):
    model, fit = outbreak
    check = model.predictive_check(fit, random_seed=1)
    assert check["p_value"] > 0.05
    assert model.residuals(fit)["p_value"] > 0.05
    assert len(bh.plot_check(check)) == 3
    constant = renewal(model.data, branching=bh.Constant())
    with pytest.warns(bh.HawkesWarning, match=r"branching=Spline\(\)"):
        wrong = quick(constant)
    assert "correlated" in constant.predictive_check(wrong, random_seed=1).attrs["verdict"]


def test_a_score_in_sample_is_the_mean_of_the_stored_likelihood(outbreak):
    model, fit = outbreak
    stored = np.log(np.exp(fit.log_likelihood["renewal"]).mean(("chain", "draw")))
    np.testing.assert_allclose(model.score(fit, model.data, 0, draws=600).terms, stored, rtol=1e-6)
    later = model.score(fit, bh.Counts(cases()))
    assert later.terms.size == 30
    assert later.mean > stored.mean() - 1


def test_a_forecast_starts_from_the_renewal_equation(outbreak):
    model, fit = outbreak
    forecast = model.forecast(fit, 14, 4000, random_seed=1)
    last = model.curves(fit, 150)
    sent = made.SERIAL[1:] @ model.data.counts[: -len(made.SERIAL) : -1]
    mean = float((last["baseline"] + last["branching"] * sent).mean())
    assert float(forecast.counts[:, 0].mean()) == pytest.approx(mean, rel=0.03)
    lower, upper = forecast.interval(0.99)
    assert lower < cases()[150:164].sum() < upper
    weekly = model.forecast(fit, 14, 4000, bin_size=7, random_seed=1)
    np.testing.assert_array_equal(weekly.total, forecast.total)
    assert bh.plot_forecast(forecast).lines


def test_an_outbreak_is_saved_and_pickled_whole(outbreak, tmp_path):
    model, fit = outbreak
    model.save(tmp_path / "fit.nc", fit)
    for again, loaded in [bh.load(tmp_path / "fit.nc"), (pickle.loads(pickle.dumps(model)), fit)]:
        assert repr(again) == repr(model)
        xr.testing.assert_allclose(again.curves(loaded), model.curves(fit))
        one, other = (
            m.simulate(f, 1, random_seed=1)[0] for m, f in [(model, fit), (again, loaded)]
        )
        np.testing.assert_array_equal(one.counts, other.counts)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_a_weekly_rhythm_is_named_and_the_advice_recovers_it(quick):
    counts = bh.Counts(np.rint(cases(dispersion=200) * np.resize(WEEK, 180)))
    with pytest.warns(bh.HawkesWarning, match=r"reporting=Periodic\(7\)"):
        plain = quick(renewal(counts))
    model = bh.Model.auto(counts, kernel=SERIAL)
    fit = quick(model)
    found = model.curves(fit, np.arange(7) + 0.5)["reporting"].mean(("chain", "draw"))
    np.testing.assert_allclose(found, WEEK / stats.gmean(WEEK), rtol=0.07)
    assert az.compare({"plain": plain, "weekly": fit}).index[0] == "weekly"


def test_a_uniform_prior_keeps_a_steady_records_branching_below_1(quick, tmp_path):
    model = bh.Model.auto(made.weekend_batches(np.random.default_rng(0)))
    assert "Uniform(0, 1)" in repr(model)
    model.save(tmp_path / "fit.nc", fit := quick(model, draws=100))
    assert repr(bh.load(tmp_path / "fit.nc")[0]) == repr(model)
    assert "above_1" not in model.summary(fit)
    assert model.forecast(fit, 7, random_seed=1).total.mean() == pytest.approx(
        7 * 10 / 0.6, rel=0.2
    )


@pytest.mark.remedy("outlier")
def test_a_backlog_is_named_and_the_advice_works(quick):
    counts = cases().astype(float)
    counts[100] *= 4
    with pytest.warns(bh.HawkesWarning, match="at 100 is far from"):
        quick(renewal(bh.Counts(counts)))
    counts[100] = np.nan
    model = renewal(bh.Counts(counts))
    assert model.predictive_check(quick(model), random_seed=1)["p_value"] > 0.05


def test_weekly_counts_take_a_serial_interval_in_days_in_any_unit():
    days = made.outbreak(np.random.default_rng(0), 1.05, 210, start=2000, dispersion=1e6)
    weeks = days.reshape(-1, 7).sum(axis=1)
    dated = pd.Series(weeks, pd.date_range("2030-01-07", periods=30, freq="7D"))
    found = [
        renewal(counts, kernel=bh.Discrete(made.SERIAL, day), branching=bh.Constant()).find_map()
        for counts, day in [(bh.Counts(dated), "1D"), (bh.Counts(weeks), 1 / 7)]
    ]
    assert float(found[0]["branching"]) == pytest.approx(1.05, abs=0.01)
    assert float(found[1]["branching"]) == pytest.approx(float(found[0]["branching"]), abs=1e-3)


def test_missing_bins_and_given_imports_leave_branching_unbiased():
    rng = np.random.default_rng(0)
    imported, counts = rng.poisson(60 * rng.random(1500) ** 3), [0.0] * len(made.SERIAL)
    for outside in imported:
        sent = made.SERIAL[1:] @ counts[: -len(made.SERIAL) : -1]
        counts.append(outside + rng.poisson(0.7 * sent))
    gaps = rng.random(1500) < 0.2
    counts = np.where(gaps, np.nan, counts[len(made.SERIAL) :])
    model = renewal(bh.Counts(counts, imported=imported), branching=bh.Constant())
    assert float(model.find_map()["branching"]) == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize(
    ("name", "reason"),
    [("weekend_batches", "batches"), ("weekly_totals", "batches"), ("past_wave", "renewal")],
)
def test_the_automatic_model_says_why_it_takes_the_renewal_likelihood(name, reason):
    model = bh.Model.auto(getattr(made, name)(np.random.default_rng(0)))
    assert model._family.posterior.method == "renewal"
    assert reason in model._contents.reasons["likelihood"]


@pytest.mark.parametrize("name", ["independent_days", "weekly_totals"])
@pytest.mark.filterwarnings("ignore:.*inside one bin")
def test_noise_and_totals_are_not_taken_for_excitation(name, quick):
    fit = quick(bh.Model.auto(getattr(made, name)(np.random.default_rng(0))))
    assert fit.posterior["branching"].quantile(0.05) < 0.1


def test_the_spectrum_of_counts_tells_noise_from_slower_excitation(quick):
    counts = made.noisy_counts(np.random.default_rng(0))
    with pytest.warns(bh.HawkesWarning, match=r"dispersion=Constant\(\)"):
        assert bh.Model(counts).find_map()["branching"].min() > 0.4
    model = bh.Model.auto(counts)
    with pytest.warns(bh.HawkesWarning, match="cannot be told from noise"):
        # Noise and excitation form a ridge, and the medians of a short run may lie off it.
        fit = quick(model, draws=2000)
    assert covers(fit.posterior["branching"], 0.3)
    # The noise adds a Poisson variance, and a fifth of the mean square of the true count.
    mean = 5 / 0.7
    dispersion = mean**2 / (mean + (mean**2 + 1.2 * mean) / 5)
    assert fit.posterior["dispersion"].median() == pytest.approx(dispersion, rel=0.2)
    variances = [replicate.counts.var() for replicate in model.simulate(fit, 20, random_seed=1)]
    assert np.mean(variances) == pytest.approx(counts.counts.var(), rel=0.08)


@pytest.mark.parametrize("dated", [False, True])
def test_new_counts_alone_are_scored_given_the_fitted_ones(dated):
    days = pd.date_range("2021-03-01", periods=160) if dated else np.arange(160)
    series = pd.Series(cases()[:160], days)
    early, later, whole = (bh.Counts(x) for x in (series[:105], series[105:], series))
    model = renewal(early)
    mode = model.find_map()
    np.testing.assert_allclose(model.score(mode, later).terms, model.score(mode, whole).terms)


def test_steady_growth_is_warned_of_and_a_serial_interval_finds_it():
    rng, counts = np.random.default_rng(1), [200, 200, 200]
    for _ in range(60):
        counts.append(rng.poisson(1.05 * np.dot([0.3, 0.5, 0.2], counts[-3:])))
    with pytest.warns(bh.HawkesWarning, match="rise or fall steadily"):
        bh.Model.auto(bh.Counts(counts))
    mode = bh.Model.auto(bh.Counts(counts), kernel=bh.Discrete([0, 0.2, 0.5, 0.3])).find_map()
    assert float(mode["branching"].mean()) == pytest.approx(1.05, abs=0.03)


@pytest.mark.remedy("assumed-step")
def test_bins_of_three_and_four_days_take_daily_lags():
    edges = np.append(0, np.cumsum([3, 4] * 20))
    counts = bh.Counts(np.add.reduceat(cases()[:140], edges[:-1]), bin_size=np.diff(edges))
    with pytest.warns(bh.HawkesWarning, match="in steps of 1"):
        guessed = renewal(counts).find_map()
    given = renewal(counts, kernel=bh.Discrete(made.SERIAL, step=1)).find_map()
    np.testing.assert_allclose(guessed["branching"], given["branching"])


@pytest.mark.parametrize("shares", [[0.1, 0.1, 0.8], [0, 1]])
def test_the_lags_of_a_serial_interval_are_described(shares):
    counts = bh.Counts(np.random.default_rng(0).poisson(20, 60))
    model = bh.Model(counts, likelihood="renewal", kernel=bh.Discrete(shares), branching=0.5)
    lags = model.lags(model.find_map())
    assert float(lags["median_lag"]) == pytest.approx(len(shares) - 1, abs=0.5)
    assert lags["share"].values.tolist() == [1]
