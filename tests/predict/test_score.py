import generators as made
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

import bayeshawkes as bh

CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}


@pytest.fixture(scope="module")
def longer(events):
    later = made.Truth(1.0, 0.5, [made.exponential(0.5)], 300.0).times(np.random.default_rng(1))
    return bh.Events(np.append(events.times, 2000 + later), (0, 2300))


def test_terms_are_densities_averaged_over_draws(constant_fit, longer):
    model, fit = constant_fit
    few, times = fit.posterior.isel(chain=[0], draw=slice(3)), longer.times
    new = times[times > 2000]
    lags, terms = np.append(new, 2300)[:, None] - times, []
    for mu, b, rate in zip(
        *(few[n].values[0] for n in ("baseline", "branching", "rate")), strict=True
    ):
        spent = b * stats.expon.cdf(np.vstack([2000 - times, lags]), scale=1 / rate).sum(axis=1)
        masses = np.diff(spent + mu * np.concatenate([[2000], new, [2300]]))
        rates = mu + b * (stats.expon.pdf(lags[:-1], scale=1 / rate) * (lags[:-1] > 0)).sum(axis=1)
        terms.append(np.log(rates) - masses[:-1] - masses[-1] * (new == new[-1]))
    score = model.score(few, longer)
    np.testing.assert_allclose(score.terms, logsumexp(terms, 0, 1 / 3), atol=1e-7)
    assert score.total == pytest.approx(score.mean * len(new))
    assert 0.7 < score.standard_error / (score.terms.std() / np.sqrt(len(new))) < 2.5
    assert "events" in repr(score)


def test_dates_on_another_clock_are_converted(events, longer):
    def dated(record, **options):
        dates = pd.Timestamp("2024-01-01") + pd.to_timedelta([*record.times, *record.window], "h")
        return dates[:-2], dates[-2:]

    model = bh.Model(bh.Events(*dated(events), time_unit="hour"), **CONSTANT)
    mode, (times, window) = model.find_map(), dated(longer)
    same = model.score(mode, bh.Events(times, window, time_unit="hour"))
    other = model.score(mode, bh.Events(times[2000:], (times[2000], window[1]), time_unit="day"))
    np.testing.assert_allclose(other.terms, same.terms, atol=1e-6)
    assert same.terms["time"][0] > np.datetime64("2024-03-24")


def test_new_trials_are_scored_whole(events):
    def trials(first):
        own = events.times[(events.times >= first) & (events.times < first + 1000)]
        return bh.Events(own % 250, (0, 250), trial=own // 250)

    model = bh.Model(trials(0), baseline=bh.Constant(), branching=0)
    with pytest.warns(bh.HawkesWarning):
        mode, new = model.find_map(), trials(1000)
    rate = float(mode["baseline"])
    assert model.score(mode, new).total == pytest.approx(len(new) * np.log(rate) - 1000 * rate)


def test_counts_without_excitation_are_poisson(events):
    counts = events.to_counts(4).counts.copy()
    counts[450] = np.nan
    model = bh.Model(bh.Counts(counts[:400], 4), baseline=bh.Constant(), branching=0)
    with pytest.warns(bh.HawkesWarning):
        mode = model.find_map()
    expected = stats.poisson.logpmf(counts[400:], 4 * float(mode["baseline"]))
    np.testing.assert_allclose(
        model.score(mode, bh.Counts(counts, 4)).terms, np.delete(expected, 50)
    )


def test_a_counts_score_is_a_law_and_is_best_at_the_truth(constant_fit):
    model, truth = constant_fit[0], {"baseline": 1.0, "branching": 0.5, "rate": 2.0}
    mode = model.find_map().assign(truth)
    chances = [np.exp(model.score(mode, bh.Counts([3, 5, n], 0.5), 1).total) for n in range(45)]
    assert sum(chances) == pytest.approx(1, abs=1e-4)

    counts = made.Truth(1.0, 0.5, [made.exponential(0.5)], 30_000.0)(
        np.random.default_rng(1)
    ).to_counts(0.5)
    best = model.score(mode, counts, 0).total
    for change in ({"branching": 0.45}, {"branching": 0.55}, {"rate": 1.5}, {"rate": 2.7}):
        assert model.score(mode.assign(change), counts, 0).total < best


def test_what_cannot_be_scored(constant_fit, events):
    model, fit = constant_fit
    with pytest.raises(ValueError, match="nothing in it is new"):
        model.score(fit, events)
    with pytest.raises(ValueError, match="dates and the other numbers"):
        model.score(fit, bh.Events(["2024-01-01", "2024-01-05"]))
    with pytest.raises(TypeError, match="use Events"):
        model.score(fit, events.times)


def test_a_forecast_lets_splines_drift_on(varying_fit):
    model, fit = varying_fit
    held, free = (
        model.forecast(fit, 1500, 200, drift=drift, random_seed=1).total for drift in (False, True)
    )
    assert free.std() > 2 * held.std()
    assert float(free.median()) == pytest.approx(float(held.median()), rel=0.1)


@pytest.mark.parametrize("overlap", [0, 0.5])
def test_new_events_alone_are_scored_given_the_fitted_ones(constant_fit, longer, overlap):
    model, fit = constant_fit
    alone = bh.Events(longer.times[longer.times > 2000 - overlap], (2000 - overlap, 2300))
    whole, part = (model.score(fit, data, draws=5) for data in (longer, alone))
    np.testing.assert_allclose(part.terms, whole.terms)


def test_new_events_that_do_not_join_on_are_warned_of(constant_fit, longer):
    model, fit = constant_fit
    apart = bh.Events(longer.times[longer.times > 2010], (2010, 2300))
    with pytest.warns(bh.HawkesWarning, match="does not join on"):
        model.score(fit, apart, draws=5)
    assert np.isfinite(model.score(fit, apart, start=2020, draws=5).total)
