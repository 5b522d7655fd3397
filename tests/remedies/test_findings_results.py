"""The remedies of findings about sampling, saving, scores and forecasts."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import generators as made
import numpy as np
import pymc as pm
import pytest
from places import Etas

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings
from tests.contract.kinds import quietly
from tests.families.own.test_from_pymc import trace_of
from tests.predict.test_tables import dated, forecast_of
from tests.remedies.following import FLAT, SHORT, advised, mean, rid_of, rng, steady

pytestmark = pytest.mark.slow

SEEDED = {"random_seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def flat():
    model = bh.Model(steady().select(until=1000), **FLAT)
    return model, model.find_map()


@pytest.fixture(scope="module")
def shocks():
    """Return a catalogue with places, and a fit of its first two thirds."""
    events = Etas().simulate(300, 1)
    options = FLAT | {"likelihood": "exact", "productivity": bh.Constant()}
    model = bh.Model(events.select(until=200), **options)
    return events, model, quietly(model.find_map)


@pytest.mark.remedy("divergences")
def test_shorter_steps_end_divergences(flat):
    # On so plain a posterior, long steps diverge surely only under a strict limit on their error.
    strictly = {"max_energy_error": 2.0} | SEEDED
    with advised("divergences", "target_accept=0.99") as values:
        flat[0].fit(target_accept=0.3, **strictly)
    with rid_of("divergences"):
        flat[0].fit(**values, **strictly)


@pytest.mark.remedy("poor-mixing")
def test_more_draws_end_poor_mixing(flat):
    # Paths of one tiny step make a chain that mixes slowly but surely.
    slowly = {"maxdepth": 1, "target_accept": 0.998, "chains": 1} | SEEDED
    with advised("poor-mixing", "draws"):
        flat[0].fit(**slowly)
    with rid_of("poor-mixing"):
        flat[0].fit(60_000, tune=2000, **slowly)


@pytest.mark.remedy("no-convergence")
def test_sampling_stands_in_for_a_search_that_does_not_settle(flat, monkeypatch):
    density = type(flat[0]._family.posterior.density())
    maximise = density.maximise
    monkeypatch.setattr(density, "maximise", lambda *x, **y: (maximise(*x, **y)[0], False))
    with advised("no-convergence", "Use fit()"):
        flat[0].find_map()
    with rid_of("no-convergence"):
        assert mean(flat[0].fit(**SHORT).posterior) == pytest.approx(0.5, abs=0.07)


@pytest.mark.remedy("cold-start")
def test_a_warm_start_is_a_fit_of_a_like_model(flat):
    model = bh.Model(steady().select(until=1100), **FLAT)
    with advised("cold-start", "a fit by fit() of a like model", "leave warm_start out"):
        model.fit(warm_start=flat[1], **SHORT)
    with rid_of("cold-start"):
        model.fit(warm_start=flat[0].fit(**SEEDED), **SHORT)
        model.fit(**SHORT)


@pytest.mark.remedy("prior-saved-as-text")
def test_a_prior_that_no_file_holds_is_kept_by_a_pickle_or_built_anew(tmp_path):
    options = FLAT | {"baseline": bh.Constant(pm.Weibull.dist(2, 1))}
    model = bh.Model(steady(), **options)
    mode = model.find_map()
    with advised("prior-saved-as-text", "anew from its data", "pickle"):
        model.save(tmp_path / "fit.nc", mode)
    loaded, _ = bh.load(tmp_path / "fit.nc")
    for again in (bh.Model(loaded.data, **options), pickle.loads(pickle.dumps(model))):
        assert mean(again.find_map()) == pytest.approx(mean(mode), abs=1e-3)


@pytest.mark.remedy("failed-fits", "doubtful-fits")
def test_each_outcome_tells_its_own_trouble():
    records = {"tiny": bh.Events([1, 2, 3]), "few": steady(60)}
    with ThreadPoolExecutor(1) as thread, collected_findings() as found:
        outcomes = bh.fit_many(records, auto=False, executor=thread, **FLAT, **SHORT)
    remedies = {finding.code: finding.remedy for finding in found}
    assert ".error" in remedies["failed-fits"]
    assert ".warnings" in remedies["doubtful-fits"]
    assert "at least 20" in outcomes["tiny"].error
    assert "rough approximation" in outcomes["few"].warnings[0]


@pytest.mark.remedy("unscored-forecasts", "failed-fits", "doubtful-fits")
def test_a_backtest_lists_its_trouble_and_scores_all_that_lies_in_the_record():
    def run(origins, horizon):
        options = {"method": "map", "futures": 20, "auto": False} | FLAT | SEEDED
        with ThreadPoolExecutor(1) as thread:
            return bh.backtest(
                steady(500), origins, horizon, bin_size=10, executor=thread, **options
            )

    with (
        advised("unscored-forecasts", "earlier origins or a shorter horizon"),
        collected_findings(silent=False) as found,
    ):
        result = run([1, 60, 480], 30)
    remedies = {finding.code: finding.remedy for finding in found}
    assert "errors by origin" in remedies["failed-fits"]
    assert "warnings by origin" in remedies["doubtful-fits"]
    assert "at least 20" in result.errors[1]
    assert "rough approximation" in result.warnings[60][0]
    with rid_of("unscored-forecasts"):
        assert run([460], 30).observed.notnull().all()
        assert run([480], 20).observed.notnull().all()


@pytest.mark.remedy("missing-history")
def test_one_record_holds_the_fitted_part_and_the_new(flat):
    (model, mode), whole = flat, steady()
    for predict in (
        lambda data: model.score(mode, data),
        lambda data: model.forecast(mode, 5, 10, data=data, random_seed=1),
    ):
        with advised("missing-history", "one record that holds both"):
            predict(whole.select(since=1100))
        with rid_of("missing-history"):
            predict(whole)


@pytest.mark.remedy("covariate-ends")
def test_a_covariate_is_given_over_the_horizon():
    switch, time = np.arange(13) % 2, 100 * np.arange(13)
    process = bh.Process(lambda t: 1 + 4 * (t // 100 % 2), 0.3, bh.Exponential(5))
    events = process.simulate((0, 1000), random_seed=1)

    def total(size):
        model = bh.Model(events, **FLAT | {"baseline": bh.Covariate(switch[:size], time[:size])})
        return float(model.forecast(model.find_map(), 200, 20, random_seed=1).total.mean())

    with advised("covariate-ends", "over the horizon"):
        total(11)
    with rid_of("covariate-ends"):
        assert total(13) == pytest.approx(600 / 0.7, rel=0.15)


@pytest.mark.remedy("covariate-ends")
def test_a_covariate_of_trials_is_judged_on_their_later_parts():
    days = made.days(rng(), [0.3, 0.5, 0.9, 0.4], end=800.0)
    dose = bh.Covariate([0, 1, 3], name="dose") + bh.ByTrial()
    fitted = days.select(trials=days.trials[:3])
    model = bh.Model(fitted.select(until=500), baseline=dose, branching=bh.Constant())
    mode = quietly(model.find_map)
    with advised("covariate-ends", "first part of every trial"):
        model.score(mode, days.select(trials=days.trials[3:]))
    with rid_of("covariate-ends"):
        assert np.isfinite(model.score(mode, fitted, start=500).total)


@pytest.mark.remedy("curve-ends")
def test_a_curve_from_the_library_goes_on_past_the_record():
    events = steady(300)
    library = bh.Model(events, baseline=bh.Spline(5), branching=0.5, kernel=bh.Exponential(2.0))

    def forecast(change):
        with pm.Model() as own:
            baseline = change(library.pymc_prior("baseline"))
            bh.HawkesWhittle(
                "x", events, baseline=baseline, branching=0.5, kernel=bh.Exponential(2)
            )
        trace = trace_of(own, 5)
        return bh.Model.from_pymc(own).forecast(trace, 10, 5, random_seed=1)

    with advised("curve-ends", "Model.pymc_prior, unchanged"):
        forecast(lambda curve: lambda time: curve(time) / 2)
    with rid_of("curve-ends"):
        forecast(lambda curve: curve)


@pytest.mark.remedy("partial-bins")
def test_a_hubs_weeks_are_whole_when_the_record_and_the_horizon_end_with_one():
    def weeks(last_day, horizon, **options):
        forecast = forecast_of(dated(last_day, "D"), horizon, **options)
        table = forecast.to_hubverse("cases", location="US", levels=[0.5])
        return table["target_end_date"].astype(str).tolist()

    with advised("partial-bins", "end the horizon with a Saturday"):
        weeks("2023-10-07", 12)
    with advised("partial-bins", "end the record with the week before"):
        weeks("2023-10-11", 10, unfinished=2)
    assert weeks("2023-10-07", 14, unfinished=2) == ["2023-10-14", "2023-10-21"]


@pytest.mark.remedy("mark-out-of-range")
def test_a_chance_is_asked_of_a_law_that_reaches_the_mark(shocks):
    events, model, mode = shocks
    large = round(model.data.mark.max() + 0.1, 1)
    forecast = model.forecast(mode, 50, 200, random_seed=1)
    with advised("mark-out-of-range", f"marks=GutenbergRichter(b, largest={large + 1:g})"):
        forecast.chance(large)
    with advised("mark-out-of-range", "ask about a larger mark"):
        forecast.chance(events.mark.min() - 1)
    with rid_of("mark-out-of-range"):
        law = bh.GutenbergRichter(1, largest=large + 1)
        assert model.forecast(mode, 50, 200, marks=law, random_seed=1).chance(large) > 0
        assert forecast.chance(events.mark.min() + 1) > 0


@pytest.mark.remedy("unlike-marks", "distant-places")
@pytest.mark.parametrize("code", ["unlike-marks", "distant-places"])
def test_new_events_are_scored_on_the_fitted_scales(shocks, code):
    events, model, mode = shocks
    columns = {"mark": events.mark, "location": events.location}
    other = {"mark": events.mark + 2} if "marks" in code else {"location": 1000 * events.location}
    with advised(code):
        wrong = model.score(mode, bh.Events(events.times, events.window, **columns | other))
    with rid_of(code):
        right = model.score(mode, events)
    assert right.total + right.spatial > wrong.total + wrong.spatial


@pytest.mark.remedy("distant-places")
def test_a_region_is_given_with_x_first():
    events = Etas().simulate(100, 1)
    model = bh.Model(
        bh.Events(events.times, location=events.location + np.array([5000, 0])), **FLAT
    )
    forecast = model.forecast(quietly(model.find_map), 10, 20, random_seed=1)
    x, y = (4000, 6000), (-1000, 1000)
    with advised("distant-places", "x or longitude first"):
        forecast.inside([y, x])
    assert forecast.inside([x, y]).total.mean() > 0.9 * forecast.total.mean()


@pytest.mark.remedy("explosive-draws")
def test_a_narrower_prior_of_branching_gives_no_explosive_draws():
    def simulate(prior):
        model = bh.Model(steady(200), baseline=1.0, branching=bh.Constant(prior))
        return model.simulate(None, 20, random_seed=1)

    with advised("explosive-draws", "narrow the prior of branching"):
        simulate(pm.LogitNormal.dist(5, 6))
    with rid_of("explosive-draws"):
        assert len(simulate(pm.Beta.dist(5, 5))) == 20


@pytest.mark.remedy("explosive-draws")
def test_a_check_has_no_explosive_draws_under_a_prior_that_bounds_branching(flat):
    model, mode = flat
    with advised("explosive-draws", "bound branching by its prior"):
        model.predictive_check(mode.assign(branching=1 - 1e-7), 19, random_seed=1, cores=1)
    bounded = bh.Model(model.data, **FLAT | {"branching": bh.Constant(pm.Uniform.dist(0, 0.9))})
    with rid_of("explosive-draws"):
        bounded.predictive_check(bounded.find_map(), 19, random_seed=1, cores=1)


@pytest.mark.remedy("runaway")
def test_futures_whose_baseline_strays_are_held_or_fitted_without_drift():
    process = bh.Process(lambda t: 50 * np.exp(4 * np.cos(t / 3) - 4), 0, bh.Exponential(1))
    events, options = process.simulate((0, 28), 1), {"branching": 0.1, "likelihood": "exact"}
    wild = bh.Model(events, baseline=bh.Spline(8, amplitude=5.0), **options)
    level = bh.Model(events, baseline=bh.Constant(), **options)
    mode = quietly(wild.find_map)
    with advised("runaway", "drift=False", "baseline=Constant()"):
        wild.forecast(mode, 30, 100, random_seed=1)
    with rid_of("runaway"):
        assert wild.forecast(mode, 30, 100, drift=False, random_seed=1).total.max() < 1000
        assert level.forecast(level.find_map(), 30, 100, random_seed=1).total.max() < 1000
