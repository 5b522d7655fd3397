"""The law of magnitudes, and the detection of small events."""

import pickle
from functools import cache

import catalogues
import generators as made
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import approx_fprime
from scipy.special import expit

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings
from bayeshawkes._kernels.magnitudes import resolution_of
from bayeshawkes._kernels.masking import Masking, levels_at
from tests.contract.kinds import quietly

FLAT = dict.fromkeys(["baseline", "branching", "productivity"], bh.Constant())
EXACT = FLAT | {"likelihood": "exact"}
slow = pytest.mark.slow


def rng(seed=1):
    return np.random.default_rng(seed)


def with_marks(marks):
    return bh.Events(rng(0).uniform(0, 500, len(marks)), (0, 500), mark=marks)


def mode_of(events, **given):
    model = quietly(bh.Model.auto, events, **given)
    return model, quietly(model.find_map)


def codes(model, mode):
    return [finding.code for finding in model.findings(mode)]


@cache
def sequence(kind):
    whole = catalogues.sequence(rng())
    lose = {"blind": catalogues.blinded, "fading": catalogues.faded}.get(kind)
    return mode_of(lose(whole) if lose else whole)


@cache
def upgraded():
    return mode_of(catalogues.upgraded(made.marked(rng(), end=1200.0), 600, 2.7, rng(2)))


@given(st.sampled_from([0.01, 0.1, 0.25, 1]), st.integers(-300, 300), st.integers(0, 99))
def test_the_rounding_of_marks_is_found(step, first, seed):
    exact = first * step + rng(seed).exponential(0.43 + step, 300)
    assert resolution_of(exact) == 0
    stored = (np.round(exact / step) * step).astype(np.float32).astype(float)
    assert resolution_of(stored) == pytest.approx(step, rel=1e-4)


@given(st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=20), st.floats(0, 3))
def test_masks_are_those_of_their_definition_for_any_marks(marks, leeway):
    masking = Masking(
        1.5, 0.3, 0.5, first=0, step=1, n_levels=5, shortest=0, leeway=leeway, least=0
    )
    marks, edges = np.round(marks, 2), np.arange(4.0)
    times, trial = np.arange(len(marks), dtype=float), np.zeros(len(marks), int)
    found = levels_at(masking, times, marks, trial, times, trial)
    for i, level in enumerate(found):
        hidden = np.zeros(4, bool)
        for j, mark in enumerate(marks[:i]):
            lasting = [mark >= edge and masking.lasts(mark - edge) >= i - j for edge in edges]
            hidden = (hidden & (edges <= mark + leeway)) | lasting
        assert level == hidden.sum()


def test_a_process_draws_from_a_given_law():
    law = bh.GutenbergRichter(0.8, smallest=2, largest=5, resolution=0.1)
    marks = (
        bh.Process(20, 0, bh.Exponential(1), productivity=0, marks=law).simulate((0, 1000), 1).mark
    )
    values, counts = np.unique(marks, return_counts=True)
    assert values.tolist() == [x / 10 for x in range(20, 51)]
    shares = 10 ** (-0.8 * values)
    assert stats.chisquare(counts, shares / shares.sum() * len(marks)).pvalue > 0.01
    with pytest.raises(ValueError, match="give both"):
        bh.Process(1, 0, bh.Exponential(1), productivity=0, marks=bh.GutenbergRichter())
    with pytest.raises(ValueError, match="upper limit"):
        bh.Process(
            1, 0.5, bh.Exponential(1), productivity=3, marks=bh.GutenbergRichter(1, smallest=0)
        )


def test_bad_laws_and_detections_are_refused():
    events, law = with_marks(2 + rng().exponential(0.43, 60)), bh.GutenbergRichter
    for bad in ({"b": -1}, {"smallest": 3, "largest": 2}, {"resolution": -1}, {"largest": np.nan}):
        with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
            law(**bad)
    with pytest.raises(ValueError, match="detection=None"):
        bh.Detection(None, masking=False)
    for arguments, message in [
        ({"marks": law()}, "needs likelihood='exact'"),
        (EXACT | {"marks": [2.5]}, "must be GutenbergRichter"),
        (EXACT | {"detection": True}, "must be Detection"),
        (EXACT | {"marks": law(smallest=2.5)}, "min_mark=2.5"),
        (EXACT | {"marks": law(largest=2.5)}, "raise it"),
        (EXACT | {"marks": law(bh.Spline())}, "same throughout"),
        (EXACT | {"detection": bh.Detection(), "kernel": bh.Gamma()}, "fixed densities"),
        ({"detection": bh.Detection(), "likelihood": "exact"}, "needs productivity"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            bh.Model(events, **arguments)
    with pytest.raises(ValueError, match="marks differ"):
        bh.Model.auto(bh.Events(events.times), marks=law())


@slow
@pytest.mark.parametrize("step", [0.1, 0.25])
def test_b_of_rounded_magnitudes_is_the_closed_form(step):
    """That of Tinti and Mulargia, which the plain estimate exceeds by over a tenth."""
    marks = 2 + rng().exponential(1 / np.log(10), 400) // step * step
    model = bh.Model(with_marks(marks), likelihood="exact", marks=bh.GutenbergRichter(largest=20))
    expected = np.log10(1 + step / (marks.mean() - 2)) / step
    mode = quietly(model.find_map, priors=False)
    assert float(mode["b_value"]) == pytest.approx(expected, 1e-3)
    assert f"rounded to {step}" in repr(model)
    assert model.residuals(mode)["p_value"] > 0.01
    assert model.forecast(mode, 100, 5, random_seed=1).futures[0].mark.min() == 2


@slow
def test_magnitudes_that_were_cut_and_then_rounded_have_half_a_first_step():
    exact = 2 + rng().exponential(1 / np.log(10), 1000)
    model, mode = mode_of(with_marks(marks := exact.round(1)))
    assert "threshold" not in mode
    assert float(mode["b_value"]) == pytest.approx(np.log10(np.e) / (exact.mean() - 2), abs=0.01)
    drawn = np.concatenate([x.mark for x in model.simulate(mode, 10, random_seed=1)])
    assert np.mean(drawn == 2) == pytest.approx(np.mean(marks == 2), abs=0.03)


@slow
def test_placeholders_bring_no_detection():
    events = with_marks(np.append(2 + rng().exponential(0.43, 300), [-999, -999]))
    model, mode = mode_of(events, marks=bh.GutenbergRichter())
    assert "threshold" not in mode
    assert {"placeholder-marks", "magnitude-law"} <= set(codes(model, mode))
    with pytest.raises(ValueError, match="without_mark"):
        mode_of(events, detection=bh.Detection())


@slow
@pytest.mark.parametrize(
    ("marks", "has_law", "has_threshold"),
    [
        (rng().exponential(0.43, 600), True, False),
        (rng().exponential(0.43, 600) + rng(2).normal(0, 0.2, 600), True, True),
        (rng().normal(5, 1, 600), False, False),
        (rng().normal(5, 0.5, 600), False, False),
        (rng().standard_t(5, 600), False, False),
        (rng().random(600), False, False),
        (rng().integers(0, 3, 600), False, False),
    ],
    ids=["complete", "rolled off", "normal", "narrow", "t", "uniform", "classes"],
)
def test_the_automatic_model_takes_the_law_where_it_holds(marks, has_law, has_threshold):
    model, mode = mode_of(with_marks(marks))
    assert ("b_value" in mode, "threshold" in mode) == (has_law, has_threshold)
    assert not {"missed-events", "magnitude-law"} & set(codes(model, mode))
    if has_law:
        assert float(mode["b_value"]) == pytest.approx(1, abs=0.15)
    elif len(set(marks)) > 3:
        assert "magnitude-law" in codes(*mode_of(with_marks(marks), marks=bh.GutenbergRichter()))


def definition(model, mode):
    """Return the log-likelihood of the times, and of the magnitudes, by sums over pairs."""
    posterior, events = model._family.posterior, model.data
    magnitudes, (start, end) = posterior.parameters.magnitudes, posterior.record.window
    recording, lost = magnitudes.recording, magnitudes.lost(posterior.record)
    masking, bins, times, marks = recording.masking, recording.bins, events.times, events.mark
    b, alpha, rate = (float(mode[name]) for name in ("b_value", "productivity", "rate"))
    shares = 10 ** (-b * bins.centres) / np.sum(10 ** (-b * bins.centres))
    edges = masking.first + masking.step * np.arange(masking.n_levels - 1)
    fading = masking.duration * np.exp(masking.growth * (marks[:, None] - edges))
    lasts = np.maximum(fading * (marks[:, None] >= masking.least), masking.blind)
    lasts *= (marks[:, None] >= edges) & (lasts >= masking.shortest)

    for time, mark in zip(times, marks, strict=True):
        lifted = np.outer(times < time, edges > mark + masking.leeway)
        lasts = np.where(lifted, np.minimum(lasts, (time - times)[:, None]), lasts)

    cuts = np.concatenate([(times[:, None] + lasts).ravel(), times, recording.jumps, [start, end]])
    cuts = np.unique(cuts.clip(start, end))
    middles, fitted = (cuts[1:] + cuts[:-1]) / 2, times >= start

    def chances(when):
        lags = (when[:, None] - times)[..., None]
        level = ((lags > 0) & (lags <= lasts)).any(axis=1).sum(axis=1)
        height = edges[level - 1] + masking.step / 2 - bins.first
        mask = bins.first + float(mode["masking_offset"]) + float(mode["masking_slope"]) * height
        passing = expit((bins.centres - mask[:, None]) / float(mode["masking_softness"]))
        threshold = model.curves(mode, when)["threshold"].values[:, None]
        calm = expit((bins.centres - threshold) / float(mode["threshold_softness"]))
        return (
            recording.gains(when)[:, None]
            * shares
            * calm
            * np.where(level[:, None] > 0, passing, 1)
        )

    sizes = np.exp(alpha * marks) + lost.masked[lost.state] @ np.exp(alpha * lost.marks)
    reference = magnitudes.reference
    sizes *= float(mode["branching"]) / (reference.shares @ np.exp(alpha * reference.marks))
    lags = times[fitted, None] - times
    rates = float(mode["baseline"]) + ((lags > 0) * rate * np.exp(-rate * lags.clip(0))) @ sizes
    expected = (
        float(mode["baseline"]) * cuts - np.exp(-rate * (cuts[:, None] - times).clip(0)) @ sizes
    )
    at_events = chances(times[fitted])
    seen, own = at_events.sum(axis=1), at_events[np.arange(len(rates)), bins.holding(marks[fitted])]
    of_times = np.log(rates * seen).sum() - chances(middles).sum(axis=1) @ np.diff(expected)
    return of_times, np.log(own / seen).sum(), rates * seen


@slow
def test_the_joint_likelihood_score_and_intensity_match_the_definition():
    events = catalogues.blinded(made.marked(rng(), end=600.0), 0.05)
    events = catalogues.upgraded(events, 350, 2.7, rng(2))
    model = quietly(bh.Model, events, **EXACT, detection=bh.Detection(), start=20)
    mode, posterior = quietly(model.find_map), model._family.posterior
    assert "threshold_steps" in mode
    of_times, of_marks, rates = definition(model, mode)
    values = np.ascontiguousarray(next(posterior.values(mode)))
    assert posterior.likelihood(values)[0].sum() == pytest.approx(of_times + of_marks, abs=0.01)
    assert posterior.pointwise_likelihood(values)[0].sum() == pytest.approx(of_times, abs=0.01)
    assert model.score(mode, events, 20).total == pytest.approx(of_times, abs=0.01)
    found = model.intensity(mode, events.times[events.times >= 20], draws=1)[0]
    np.testing.assert_allclose(found, rates, rtol=2e-3)


@slow
@pytest.mark.parametrize(
    "options",
    [
        {"kernel": bh.Omori(), "detection": bh.Detection()},
        {"kernel": bh.Exponential(bh.Spline(4)), "detection": bh.Detection(bh.Spline(5))},
        {"kernel": bh.Flexible(), "detection": bh.Detection(2.2, masking=False)},
        {"kernel": bh.Gamma(), "marks": bh.GutenbergRichter()},
    ],
    ids=["omori", "drifting", "fixed threshold", "no features"],
)
def test_gradient(options):
    events = catalogues.upgraded(
        catalogues.blinded(made.marked(rng(), end=260.0), 0.05), 150, 2.6, rng(2)
    )
    density = quietly(bh.Model, events, **EXACT | options, start=20)._family.posterior.density()
    point = density.centre + density.scatter * rng().uniform(-1, 1, len(density.centre))
    numerical = approx_fprime(point, lambda x: density(x)[0], 1e-7)
    np.testing.assert_allclose(density(point)[1], numerical, rtol=1e-3, atol=1e-2)


@slow
@pytest.mark.parametrize("kind", ["blind", "fading"])
@pytest.mark.remedy("missed-events")
def test_missed_aftershocks_are_allowed_for_or_warned_of(kind):
    (model, mode), (_, whole) = sequence(kind), sequence("whole")
    assert "missing after larger ones" in repr(model)
    assert "missed-events" not in codes(model, mode) + codes(*sequence("whole"))
    assert float(mode["productivity"]) == pytest.approx(float(whole["productivity"]), abs=0.25)
    assert float(mode["b_value"]) == pytest.approx(float(whole["b_value"]), abs=0.1)
    assert model.residuals(mode)["p_value"] > 0.01

    plain = quietly(bh.Model, model.data, **EXACT, kernel=bh.Omori())
    biased = quietly(plain.find_map)
    assert biased["productivity"] < mode["productivity"] - 0.2
    (remedy,) = [x.remedy for x in plain.findings(biased) if x.code == "missed-events"]
    assert "detection=Detection()" in remedy
    mended = quietly(bh.Model, model.data, **EXACT, kernel=bh.Omori(), detection=bh.Detection())
    assert "missed-events" not in codes(mended, quietly(mended.find_map))


@slow
def test_detection_vanishes_on_a_complete_catalogue():
    plain, whole = sequence("whole")
    assert "detection" not in repr(plain)
    assert (plain.completeness(whole) == plain.data.mark.min()).all()
    model, mode = mode_of(plain.data, detection=bh.Detection())
    for name in ("productivity", "b_value", "branching"):
        assert float(mode[name]) == pytest.approx(float(whole[name]), abs=0.05)
    assert model.completeness(mode, [-100, 0.01, 1]).max() < 3.15


@slow
def test_completeness_follows_both_kinds_of_threshold():
    model, mode = sequence("fading")
    lags = np.array([0.003, 0.01, 0.03])
    np.testing.assert_allclose(
        model.completeness(mode, lags), 2.5 - 0.75 * np.log10(lags), atol=0.3
    )
    assert model.completeness(mode, -50) == model.data.mark.min()
    assert model.completeness(mode).max() > 5

    model, mode = upgraded()
    # Nine in ten pass a normal edge at 1.28 of its sds above the middle.
    np.testing.assert_allclose(model.completeness(mode, [300, 900]), [2.7 + 0.19, 2], atol=0.15)
    assert float(mode["b_value"]) == pytest.approx(1, abs=0.1)
    np.testing.assert_allclose(model.curves(mode, [300, 900])["baseline"], 0.4, rtol=0.35)


@slow
def test_replicates_lose_events_and_futures_do_not():
    model, mode = upgraded()
    records = model.simulate(mode, 40, random_seed=1)

    def halves(events):
        early = events.times < 600
        return [early.sum(), (~early).sum(), events.mark[early].mean(), events.mark[~early].mean()]

    np.testing.assert_allclose(
        np.mean(list(map(halves, records)), 0), halves(model.data), rtol=0.15
    )
    assert model.predictive_check(mode, 40, random_seed=1)["p_value"] > 0.05

    early, mode = mode_of(model.data.select(until=600))
    futures = early.forecast(mode, 50, 200, drift=False, random_seed=1).futures
    excess = np.concatenate([future.mark for future in futures]) - early.data.mark.min()
    assert excess.mean() == pytest.approx(1 / np.log(10) / float(mode["b_value"]), rel=0.05)


@slow
def test_replicates_of_a_sequence_are_masked():
    events = sequence("blind")[0].data
    model, mode = mode_of(events, start=1e-9)

    def soon(events):
        early = (events.times > 0) & (events.times < 0.05)
        return [early.sum(), events.mark[early].mean()]

    records = model.simulate(mode, 40, random_seed=1)
    np.testing.assert_allclose(np.median(list(map(soon, records)), 0), soon(events), rtol=0.2)


@slow
def test_forecasts_draw_from_the_law_with_their_own_b():
    model, _ = sequence("whole")
    fit = quietly(model.fit, 100, tune=100, chains=1, random_seed=1, progressbar=False)
    assert "b_value" in set(model.summary(fit)["parameter"])
    forecast = model.forecast(fit, 30, random_seed=1)
    chances = [forecast.chance(mark) for mark in (4.5, 5, 5.5, 6, 6.5)]
    assert np.all(np.diff(chances) < 0)
    with pytest.warns(bh.HawkesWarning, match=r"GutenbergRichter\(largest=10\)"):
        forecast.chance(9)

    b = fit.posterior["b_value"]
    fit.posterior["b_value"] = b.copy(data=np.repeat([[1.0, 2.0]], 50, axis=1))
    for law, expected in [(None, [1, 2]), (bh.GutenbergRichter(1.5, largest=6), [1.5, 1.5])]:
        futures = model.forecast(fit, 30, 200, marks=law, random_seed=1).futures
        halves = [np.concatenate([x.mark for x in half]) for half in (futures[:100], futures[100:])]
        np.testing.assert_allclose([0.4343 / (x.mean() - 3) for x in halves], expected, rtol=0.08)


@slow
def test_the_default_law_does_not_explode_where_productivity_passes_its_rate():
    times = np.append(0, 0.01 * np.expm1(np.log(101) * rng().random(300)))
    events = bh.Events(times, (0, 1), mark=np.append(6, 2.5 + rng().exponential(0.5, 300)))
    model, mode = mode_of(events, kernel=bh.Omori(), baseline=bh.Constant(), productivity=3.0)
    with collected_findings() as found:
        forecast = model.forecast(mode, 7, random_seed=1)
    assert not found
    assert forecast.total.max() < 100 * len(events)
    assert forecast.chance(6.2) > 0


@slow
def test_terms_are_of_the_times_so_models_with_and_without_a_law_compare():
    events = sequence("whole")[0].data
    terms = []
    for law in (None, bh.GutenbergRichter()):
        model, mode = mode_of(events, marks=law)
        likelihood = model._family.posterior.pointwise_likelihood
        values = np.ascontiguousarray(next(model._family.posterior.values(mode)))
        terms.append((likelihood.fingerprint, likelihood(values)[0]))
    assert terms[0][0] == terms[1][0]
    np.testing.assert_allclose(terms[0][1], terms[1][1], atol=0.01)


@slow
def test_results_do_not_depend_on_the_unit_of_time_and_survive_a_pickle():
    model, mode = sequence("blind")
    events = model.data
    times, window = 24 * events.times + 1e4, 24 * np.array(events.window) + 1e4
    hours = bh.Events(times, window, mark=events.mark, time_unit="hour")
    other = mode_of(hours)[1]
    for name in ("productivity", "b_value", "masking_slope"):
        assert float(other[name]) == pytest.approx(float(mode[name]), abs=0.01)
    again = pickle.loads(pickle.dumps(model))
    assert again.score(mode, events, 0).total == model.score(mode, events, 0).total


@slow
def test_each_trial_has_its_own_masks_and_threshold():
    whole = [made.marked(rng(seed), end=400.0) for seed in (1, 2)]
    parts = [catalogues.blinded(whole[0], 0.05), catalogues.upgraded(whole[1], 400, 2.6, rng())]
    trial = np.repeat(["a", "b"], list(map(len, parts)))
    times, marks = (np.concatenate([getattr(x, n) for x in parts]) for n in ("times", "mark"))
    events = bh.Events(times, (0, 400), mark=marks, trial=trial)
    model = quietly(bh.Model, events, **EXACT, detection=bh.Detection(bh.ByTrial()))
    mode = quietly(model.find_map)
    usual = model.completeness(mode).median("time")
    assert usual.sel(trial="a") < 2.3 < 2.6 < usual.sel(trial="b")
    (record,) = model.simulate(mode, 1, random_seed=1)
    assert record.select(trials=["b"]).mark.mean() > record.select(trials=["a"]).mark.mean() + 0.3


@slow
def test_marks_with_rounded_times_are_read():
    whole = made.marked(rng(), end=800.0)
    model, mode = mode_of(catalogues.rounded(whole, 0.1))
    exact = mode_of(whole)[1]
    assert "unused-marks" not in codes(model, mode)
    assert "ties" in codes(model, mode)
    for name in ("productivity", "branching", "b_value"):
        assert float(mode[name]) == pytest.approx(float(exact[name]), abs=0.1)
    assert quietly(model.residuals, mode)["p_value"] > 0.01
    (record,) = model.simulate(mode, 1, random_seed=1)
    np.testing.assert_allclose(record.times, record.times.round(1), atol=1e-9)
    again = pickle.loads(pickle.dumps(model))
    assert float(quietly(again.find_map)["branching"]) == pytest.approx(
        float(mode["branching"]), 1e-3
    )


@slow
def test_the_threshold_of_a_real_catalogue_jumps_in_2009(shared):
    events = bh.read_events(shared / "data/earthquakes-usgs.csv", mark="mag")
    model, mode = mode_of(events)
    before, after = model.completeness(mode, ["2008-06-01", "2009-06-01"])
    assert before < 3.5 < 4.3 < after
    assert float(mode["b_value"]) == pytest.approx(1, abs=0.15)
