"""Trials that differ: the likelihoods against slow references, and what users get from them."""

import pickle
from dataclasses import replace
from functools import partial

import arviz as az
import generators as made
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._families.series.likelihoods import whittle_likelihood
from tests.contract.kinds import quietly
from tests.renewal.test_renewal import P, slow

BASELINES = np.array([0.05, 0.1, 0.07, 0.2, 0.12, 0.1])
LEVELS = {"baseline": bh.ByTrial(), "branching": bh.Constant()}
QUICK = {"draws": 300, "tune": 300, "chains": 1, "random_seed": 1, "progressbar": False}
SAMPLES = ("chain", "draw")


@pytest.fixture(scope="module")
def days():
    return made.days(np.random.default_rng(0), BASELINES, end=8000.0)


@pytest.fixture(scope="module")
def fitted(days):
    model = bh.Model(days, **LEVELS)
    return model, quietly(model.fit, **QUICK)


def codes(model):
    return {finding.code for finding in model.findings(quietly(model.find_map))}


def in_trials(events):
    return [events.times[events.trial == trial] for trial in events.trials]


def jittered(posterior):
    values = posterior.start.values
    return values * np.random.default_rng(1).uniform(0.8, 1.2, values.shape)


def test_levels_add_a_multinomial_term_to_the_pooled_likelihood(fitted):
    posterior = fitted[0]._family.posterior
    statistics, values = posterior.statistics, jittered(posterior)
    baselines, rows = np.split(values, [len(BASELINES)], axis=1)
    rows[:, 0] = baselines[:, 0]
    terms = posterior.likelihood(np.hstack([baselines, rows]))[0]

    pooled = replace(statistics, options={})
    pooled = whittle_likelihood(bh.Exponential, pooled, posterior.approximation["nodes"])
    rows[:, 0] = baselines.mean(axis=1)
    edges = np.linspace(0, 8000, len(rows) + 1)
    counts = np.transpose([np.histogram(times, edges)[0] for times in in_trials(fitted[0].data)])
    expected, best = (
        stats.multinomial.logpmf(counts, counts.sum(axis=1), x / x.sum(axis=1, keepdims=True))
        for x in (baselines, counts + 1e-12)
    )
    shares = (expected - best) / statistics.fano / statistics.overdispersion
    np.testing.assert_allclose(terms, pooled(rows.copy())[0] + shares, atol=1e-6)
    # The Fano factor of long counts is 1 / (1 − branching)².
    assert statistics.fano.mean() == pytest.approx(4, rel=0.15)


@pytest.mark.slow
def test_the_exact_likelihood_is_the_sum_of_each_trials_own():
    events = made.days(np.random.default_rng(2), [0.3, 0.9, 0.5], end=[100.0, 60.0, 80.0])
    each = {"baseline": bh.ByTrial(), "branching": bh.ByTrial()}
    model = bh.Model(events, **each, kernel=bh.Exponential(bh.ByTrial()), likelihood="exact")
    posterior, truths = model._family.posterior, [(0.3, 0.2, 1), (1, 0.6, 3), (0.6, 0.4, 0.5)]
    values = np.array(truths)[posterior.likelihood.others.trial[:, 0]]

    def plain(times, end, baseline, branching, rate):
        lags = times[:, None] - times
        excitation = np.sum(rate * np.exp(-rate * lags.clip(0)) * (lags > 0), axis=1)
        mass = baseline * end - branching * np.expm1(-rate * (end - times)).sum()
        return np.log(baseline + branching * excitation).sum() - mass

    expected = map(plain, in_trials(events), [100, 60, 80], *np.transpose(truths))
    assert posterior.likelihood(values)[0].sum() == pytest.approx(sum(expected), rel=1e-8)


@pytest.mark.slow
def test_the_renewal_likelihood_gives_each_trial_its_own_curves_and_start():
    counts = np.random.default_rng(0).poisson([[3], [200], [20]], (3, 30)).astype(float)
    counts[1, [4, 17]] = np.nan
    curves = {"branching": bh.ByTrial(bh.Spline(4)), "dispersion": bh.ByTrial()}
    model = bh.Model(bh.Counts(counts), likelihood="renewal", kernel=bh.Discrete(P), **curves)
    posterior, expected = model._family.posterior, []
    values = jittered(posterior)
    values[:, -3] = 1
    for own, row in zip(counts, values, strict=True):
        expected += [*slow(own, np.zeros(30), row[0], row[1:31], np.ones(30), *row[-2:])]
    np.testing.assert_allclose(posterior.likelihood(values)[0], expected, rtol=1e-7)


@pytest.mark.remedy("trial-levels")
def test_a_model_with_no_levels_is_warned_and_its_remedies_work(days):
    with pytest.warns(bh.HawkesWarning, match=r"baseline=Spline\(\) \+ ByTrial\(\)") as caught:
        bh.Model(days).find_map()
    assert [warning.message.code for warning in caught] == ["trial-levels"]
    assert codes(bh.Model(days, baseline=bh.Spline() + bh.ByTrial())) == set()
    assert "trial-levels" in codes(bh.Model(days.select(until=1500), likelihood="exact"))
    # Branching by trial would take the differences up, though the spectra show none.
    assert "trial-levels" in codes(bh.Model(days, baseline=bh.Constant(), branching=bh.ByTrial()))


@pytest.mark.slow
def test_the_automatic_model_gives_levels_only_to_what_differs(days):
    def by_trial(events):
        mode = bh.Model.auto(events).find_map()
        return [name for name in ("baseline", "branching") if "trial" in mode[name].dims], mode

    rng, branching = np.random.default_rng(1), [0.2, 0.4, 0.6, 0.7]
    names, mode = by_trial(days)
    assert names == ["baseline"]
    assert float(mode["branching"].mean()) == pytest.approx(0.5, abs=0.04)
    assert by_trial(made.days(rng, [0.1] * 6, end=8000.0))[0] == []
    unlike = made.days(rng, 0.3 * np.subtract(1, branching), branching, end=10_000.0)
    assert "trial-levels" in codes(bh.Model(unlike, baseline=bh.ByTrial()))
    names, mode = by_trial(unlike)
    assert names == ["baseline", "branching"]
    np.testing.assert_allclose(mode["branching"].mean("time"), branching, atol=0.08)


@pytest.mark.slow
@pytest.mark.remedy("trial-levels")
def test_days_with_courses_of_their_own_get_curves():
    events = made.wavy_days(np.random.default_rng(0), BASELINES)
    level = bh.Model(events, baseline=bh.Spline() + bh.ByTrial())
    with pytest.warns(bh.HawkesWarning, match=r"ByTrial\(Spline\(8\)\)"):
        level.find_map()
    assert codes(bh.Model(events, baseline=bh.Spline() + bh.ByTrial(bh.Spline(8)))) == set()
    mode = bh.Model.auto(events).find_map()
    assert "baseline_trial_spline" in mode
    assert float(mode["branching"].mean()) == pytest.approx(0.5, abs=0.04)


@pytest.mark.slow
def test_a_shared_cycle_is_no_difference_in_clustering():
    def cycle(time):
        return 1 + 0.8 * np.sin(2 * np.pi * time / 20)

    events = made.days(np.random.default_rng(0), [1, 2, 4], end=1000.0, shape=cycle)
    model = bh.Model(events, baseline=bh.Periodic(20) + bh.ByTrial(), branching=bh.Constant())
    assert codes(model) <= {"slow-excitation"}


def test_results_come_for_each_trial_the_population_and_a_new_trial(fitted):
    model, fit = fitted
    np.testing.assert_allclose(fit.posterior["baseline"].mean(SAMPLES), BASELINES, rtol=0.15)
    each, population, new = (
        np.log(model.curves(fit, trial=trial)["baseline"]) for trial in (3, "population", "new")
    )
    np.testing.assert_allclose(np.exp(each), fit.posterior["baseline"].sel(trial=3))
    np.testing.assert_allclose(np.exp(population), fit.posterior["baseline_population"])
    # In a normal hierarchy these follow from the spread between the trials.
    spread = float(np.sqrt((fit.posterior["baseline_trial_amplitude"] ** 2).mean()))
    assert float(population.std()) == pytest.approx(spread / np.sqrt(6), rel=0.25)
    assert float((new - population).std()) == pytest.approx(spread, rel=0.25)

    rows = model.summary(fit).query("parameter == 'baseline'")
    assert rows["trial"].tolist() == ["population", "new", *range(6)]
    quiet, busy = (model.spectrum(fit, 100, 1.0, trial=trial).mean() for trial in (0, 3))
    assert float(busy / quiet) == pytest.approx(4, rel=0.2)
    with pytest.raises(ValueError, match="trial names 'old', which is no trial"):
        model.curves(fit, trial="old")


def test_predictions_keep_each_trials_level(fitted):
    model, fit = fitted
    observed = np.array(list(map(len, in_trials(model.data))))
    simulated = [list(map(len, in_trials(x))) for x in model.simulate(fit, 10, random_seed=1)]
    np.testing.assert_allclose(np.mean(simulated, axis=0), observed, rtol=0.12)
    for trial in (0, 3):
        ahead = model.forecast(fit, 2000, 50, trial=trial, random_seed=1).counts.sum("time").mean()
        assert float(ahead) == pytest.approx(observed[trial] / 4, rel=0.12)
    assert model.residuals(fit)["p_value"] > 0.01


def test_a_score_tells_a_fitted_trial_from_a_new_one_with_the_same_label(fitted):
    model, fit = fitted
    busy = in_trials(model.data)[3]

    def score(times, label):
        return model.score(fit, bh.Events({label: times}, (0, 8000), trial=True), draws=50).mean

    own, new, mislabelled = score(busy, 3), score(busy, "other"), score(busy, 0)
    assert own > new + 0.03
    assert mislabelled == pytest.approx(new)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")
def test_models_on_one_periodogram_are_compared(fitted):
    model, fit = fitted
    alike = bh.Model(model.periodogram, baseline=bh.Constant(), branching=bh.Constant())
    table = az.compare({"alike": quietly(alike.fit, **QUICK), "levels": fit})
    assert table.index.tolist() == ["levels", "alike"]
    again = bh.Model(bh.LocalPeriodogram(model.data), **LEVELS)
    assert [finding.code for finding in again.findings()] == ["trial-blocks"]


@pytest.mark.slow
@pytest.mark.remedy("trial-levels")
def test_regions_are_pooled_and_one_curve_for_all_is_warned_of():
    counts, numbers = made.regions(np.random.default_rng(0), 6, 70)
    kernel = bh.Discrete(made.SERIAL)
    assert "trial-levels" in codes(bh.Model(counts, likelihood="renewal", kernel=kernel))
    curves = bh.Spline() + bh.ByTrial(bh.Spline())
    assert "trial-levels" not in codes(
        bh.Model(counts, likelihood="renewal", kernel=kernel, branching=curves)
    )
    model = bh.Model.auto(counts, kernel=kernel)
    fit = quietly(model.fit, **QUICK)
    found = model.branching(fit, np.arange(70) + 0.5).mean(SAMPLES)
    assert np.sqrt(np.mean((found.values - numbers) ** 2)) < 0.07
    starts = np.log(fit.posterior["initial_rate"] / np.geomspace(2, 200, 6))
    assert (abs(starts.mean(SAMPLES)) < 3 * starts.std(SAMPLES)).all()
    assert starts.std(SAMPLES).max() < 1


def test_each_regions_baseline_has_the_prior_median_that_it_has_alone():
    counts = np.random.default_rng(0).poisson([[0], [4], [400]], (3, 60))
    kernel = bh.Discrete(made.SERIAL)

    def log_prior(data):
        model = quietly(bh.Model.auto, bh.Counts(data), kernel=kernel)
        return np.log(pm.draw(model.pymc_model["baseline"], 2000, random_seed=1))

    together = log_prior(counts)
    for region in (1, 2):
        alone = log_prior(counts[region])
        assert np.median(together[:, region]) == pytest.approx(np.median(alone), abs=0.1)
        assert together[:, region].std() == pytest.approx(1, abs=0.1)
    assert abs(np.corrcoef(together.T)[1, 2]) < 0.1


@pytest.mark.remedy("holes")
def test_an_empty_trial_is_warned_of_unless_others_are_nearly_so():
    rng, model = np.random.default_rng(0), partial(quietly, bh.Model.auto)
    counts = rng.poisson([[0], [5], [9]], (3, 60)).astype(float)
    assert "holes" in codes(model(bh.Counts(counts)))
    assert "holes" not in codes(model(bh.Counts(counts).select(trials=[1, 2])))
    counts[1] = rng.poisson(0.1, 60)
    assert "holes" not in codes(model(bh.Counts(counts)))
    counts[0] = np.nan
    assert "holes" in codes(model(bh.Counts(counts)))


def test_a_trial_may_be_labelled_new(days):
    labels = np.array(["old", "new", "population", "a", "b", "c"])
    model = bh.Model(bh.Events(days.times, days.window, trial=labels[days.trial]), **LEVELS)
    fit = quietly(model.fit, **QUICK)
    table = model.summary(fit).query("parameter == 'baseline'").set_index("trial")
    assert table.index.is_unique
    assert table.loc["new", "median"] == pytest.approx(BASELINES[1], rel=0.15)
    further = model.summary(fit, trial="(new)").set_index("parameter").loc["baseline"]
    assert further["upper"] == pytest.approx(table.loc["(new)", "upper"])
    assert further["upper"] > 1.5 * BASELINES[1]


def test_the_summary_gives_a_covariates_effect_for_one_unit():
    rng, dose = np.random.default_rng(3), np.array([0, 10, 20, 30, 40, 50.0])
    events = made.days(rng, 0.1 * 1.03**dose, end=8000.0)

    def ratio(unit):
        baseline = bh.Covariate(dose / unit, name="dose")
        model = bh.Model(events, baseline=baseline, branching=bh.Constant())
        table = model.summary(model.find_map()).set_index("parameter")
        return table.loc["baseline_dose_ratio", "median"]

    assert ratio(1) == pytest.approx(1.03, abs=0.003)
    assert ratio(10) == pytest.approx(ratio(1) ** 10, rel=1e-4)


@pytest.mark.slow
def test_with_channels_the_effect_is_given_where_the_covariate_acts():
    rng, rain = np.random.default_rng(0), bh.Covariate([0, 2, 2], [0, 2000, 4000], name="rain")
    wet, dry = np.append(*rng.uniform([[0], [2000]], 4000, (2, 2000))), rng.uniform(0, 4000, 3000)
    events = bh.Events({"wet": wet, "dry": dry}, (0, 4000), channel=True)
    curves = [rain if label == "wet" else bh.Constant() for label in events.channels]
    model = bh.Model(events, baseline=curves, branching=bh.Constant())
    rows = model.summary(quietly(model.find_map)).query("parameter == 'baseline_rain_ratio'")
    assert rows["channel"].tolist() == ["wet"]
    assert rows["median"].item() == pytest.approx(np.sqrt(3), rel=0.06)


DATES = pd.date_range("2031-03-03", periods=3)
TABLE = np.array([[0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 2.0]])
STEPS = [0, 25, 50, 75]
SWITCHES = [lambda t: t > 25, lambda t: t > 50, lambda t: 2 * (t > 75)]


def values_read(values, time=None, labels=DATES.date, **options):
    """Return the (trial, step) values of a covariate as a model reads them, standardised."""
    times = np.random.default_rng(0).uniform(0, 100, (3, 30))
    events = bh.Events(dict(zip(labels, times, strict=True)), (0, 100), trial=True)
    basis = bh.Covariate(values, time, **options)._bind(events._record, None)
    time, trial = np.meshgrid(np.add(STEPS, 10.0), range(3))
    return basis.in_trials(time.ravel(), 0 * time.ravel(), trial.ravel()).reshape(3, 4)


@pytest.mark.parametrize(
    ("values", "time"),
    [
        (TABLE, STEPS),
        (pd.DataFrame(TABLE.T, STEPS, DATES.date).iloc[:, ::-1], None),
        (pd.DataFrame(TABLE, DATES, STEPS), None),
        (xr.DataArray(TABLE, {"trial": DATES, "time": STEPS}), None),
        (dict(zip(DATES.astype(str), TABLE, strict=True)), STEPS),
        (
            dict(zip(DATES, SWITCHES, strict=True)),
            None,
        ),
    ],
)
def test_every_form_of_a_covariate_by_trial_and_time_is_read_alike(values, time):
    expected = (TABLE - TABLE.mean()) / TABLE.std()
    np.testing.assert_allclose(values_read(values, time), expected, atol=1e-3)


@pytest.mark.parametrize(
    "values",
    [
        [1, 5, 3],
        pd.Series([3, 5, 1], DATES[::-1]),
        pd.Series([1, 5, 3], DATES.tz_localize("Asia/Tokyo")),
        pd.Series([1, 5, 3, 9], pd.date_range("2031-03-03", periods=4)),
        dict(zip(DATES.date, [1, 5, 3], strict=True)),
    ],
)
def test_every_form_of_one_value_for_each_trial_is_read_alike(values):
    np.testing.assert_allclose(values_read(values).T, np.tile(stats.zscore([1, 5, 3]), (4, 1)))


@pytest.mark.remedy("covariate-axis")
def test_values_that_fit_both_the_times_and_the_trials_are_warned_of():
    series, labels = pd.Series([1, 5, 3], [0, 40, 80]), [0, 40, 80]
    with pytest.warns(bh.HawkesWarning, match="by_trial=True"):
        assert np.ptp(values_read(series, labels=labels), axis=0).max() == 0
    assert np.ptp(values_read(series, labels=labels, by_trial=False), axis=0).max() == 0
    assert np.ptp(values_read(series, labels=labels, by_trial=True), axis=1).max() == 0


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({DATES[0]: 1, DATES[1]: 2}, "nothing for the trial"),
        (pd.Series([1, 2], DATES[1:]), r"nothing for the trial .*2031, 3, 3"),
        (pd.Series([1, 2], DATES[1:] + pd.Timedelta(days=90)), "nothing for the trial"),
        ([1, 2], "each of the 3 trials, and has 2"),
        (np.ones((2, 4)), "a row for each of the 3 trials"),
        ([1, np.nan, 2], "missing"),
        ([2, 2, 2], "constant"),
    ],
)
def test_a_covariate_that_does_not_fit_the_trials_is_refused(values, message):
    with pytest.raises(ValueError, match=message):
        values_read(values)


def test_by_trial_is_refused_where_it_has_no_meaning(days):
    with pytest.raises(ValueError, match="two or more trials"):
        bh.Model(bh.Events(in_trials(days)[0]), **LEVELS)
    with pytest.raises(ValueError, match="up to 1,000 trials"):
        bh.Model(bh.Counts(np.ones((1001, 24), int)), **LEVELS)
    with pytest.raises(ValueError, match="terms"):
        bh.Model(bh.Counts(np.ones((900, 24), int)), baseline=bh.ByTrial(bh.Spline()))
    with pytest.raises(ValueError, match="another ByTrial"):
        bh.ByTrial(bh.ByTrial())
    with pytest.raises(TypeError, match="Covariate"):
        bh.ByTrial([1, 2])
    pairs = bh.Events(days.times, days.window, trial=days.trial, channel=np.arange(len(days)) % 2)
    with pytest.raises(bh.UnsupportedError, match="one channel"):
        bh.Model(pairs, **LEVELS)


def test_trials_with_dates_as_labels_are_saved_plotted_and_pickled(days, tmp_path):
    labels = pd.date_range("2031-03-03", periods=6).date
    model = bh.Model(bh.Events(days.times, days.window, trial=labels[days.trial]), **LEVELS)
    model.save(tmp_path / "fit.nc", mode := model.find_map())
    for again, loaded in (bh.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps((model, mode)))):
        assert again.summary(loaded).equals(model.summary(mode))
        (panel,) = bh.plot_curves(loaded, "baseline", trial=labels[3])
        assert panel.lines[0].get_ydata()[0] == mode["baseline"][3]
    (panel,) = bh.plot_curves(mode, "baseline")
    assert [line.get_ydata()[0] for line in panel.lines[1:]] == mode["baseline"].values.tolist()
