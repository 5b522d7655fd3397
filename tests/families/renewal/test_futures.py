"""Forecasts of outbreaks, on records from independent generators."""

import generators as made
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes._renewal.pace import learn_pace
from bayeshawkes._renewal.simulation import Restraint, simulate_ahead
from tests.contract.kinds import quietly

SERIAL = bh.Discrete(made.SERIAL)
NO_DELAY = np.empty(0)


def test_a_known_pace_is_learned():
    rng, time = np.random.default_rng(0), np.arange(4000)
    excess, waves = rng.exponential(size=(3, 4000)), np.cos(time / 8)[:, None]
    shocks = 0.1 * (0.6 * rng.normal(size=4000) + 0.8 * rng.normal(size=(3, 4000)))
    path = np.zeros((3, 4001))
    for t in time:
        path[:, t + 1] = (
            0.7 * path[:, t] + 0.3 * (0.2 * waves[t] - 0.1 * excess[:, t]) + shocks[:, t]
        )
    pace = learn_pace(path[None, :, :-1], path[None, :, 1:], excess, waves, 1, rng)
    found = [*pace.kept, *pace.brake, *pace.season[0], *pace.sd, pace.common]
    np.testing.assert_allclose(found, [0.7, -0.1, 0.2, 0.1 / np.sqrt(0.51), 0.36], rtol=0.15)


def test_a_population_ends_at_the_final_size_of_kermack_and_mckendrick():
    curves, rng = np.tile([0, 2.0, 1, 0, 1e9], (400, 1)), np.random.default_rng(0)
    shares, people = np.r_[0, np.full(60, 1 / 60)], Restraint(1.0, susceptible=1e9)
    counts = simulate_ahead(
        np.full(60, 3e3), shares, NO_DELAY, curves.repeat(3, 0), np.ones(1200, int), people, rng
    )
    # The root of z = 1 − exp(−2z).
    assert counts.sum() / 1e9 == pytest.approx(0.7968, abs=0.01)


@given(st.floats(0.1, 50), st.integers(1, 10_000), st.floats(0.05, 100), st.integers(0, 99))
def test_no_future_has_more_cases_than_people(branching, people, dispersion, seed):
    curves, sizes = np.tile([5, branching, 1, 0, dispersion], (30, 1)), np.ones(30, int)
    restraint, rng = Restraint(1.0, susceptible=float(people)), np.random.default_rng(seed)
    counts = simulate_ahead(np.full(20, 50.0), made.SERIAL, NO_DELAY, curves, sizes, restraint, rng)
    assert 0 <= counts.min() <= counts.sum() <= people


def fitted(counts, quick, **options):
    model = bh.Model.auto(counts, **{"kernel": SERIAL} | options)
    return model, quietly(quick, model)


@pytest.mark.slow
@pytest.mark.parametrize(
    "cases", [[0, 1, 0, 2, 1, 1, 3], [1, 0, 0, 1, 2, 0, 4], [0, 0, 0, 0, 1, 2, 5]]
)
def test_a_week_of_eight_cases_has_a_plausible_future(cases, quick):
    model, fit = fitted(bh.Counts(cases), quick)
    total = quietly(model.forecast, fit, 28, random_seed=1).total
    assert 8 < total.median() < 80
    assert total.mean() < 1000


@pytest.mark.slow
def test_branching_returns_sooner_after_short_waves_than_after_long_ones(quick):
    growth = []
    for length in (6, 80):
        # Spells of growth and decline of about that length, and at the end a week of growth.
        rng = np.random.default_rng(0)
        lengths = rng.integers(length // 2, 2 * length, 200).repeat(2)
        numbers = np.resize([1.12, 0.88], 400).repeat(lengths)[:480]
        numbers[-8:] = 1.12
        cases = made.outbreak(rng, lambda day, x=numbers: x, 480, start=2000, dispersion=1000)
        model, fit = fitted(bh.Counts(cases), quick, baseline=bh.Constant())
        weeks = model.forecast(fit, 28, bin_size=7, random_seed=1).counts.median("draw")
        growth.append(float(np.log(weeks[2] / weeks[1])))
    assert abs(growth[0]) < growth[1] / 2


@pytest.mark.slow
def test_a_season_is_foreseen_where_there_are_years(quick):
    def season(day):
        return np.exp(0.12 * np.cos(2 * np.pi * day / 365.25)) - 0.015

    days = made.outbreak(np.random.default_rng(0), season, 7 * 260, start=500, dispersion=200)
    weeks, cut = days.reshape(-1, 7).sum(axis=1), 192
    errors = []
    for unit in ("day", None):
        counts = bh.Counts(weeks[:cut], 7, time_unit=unit)
        model, fit = fitted(counts, quick, kernel=bh.Discrete(made.SERIAL, 1))
        last = model.forecast(fit, 7 * 22, random_seed=1).counts[:, -1]
        errors.append(abs(np.log(float(last.median()) / weeks[cut + 21])))
    assert errors[0] < errors[1] / 2


@pytest.mark.slow
@pytest.mark.remedy("runaway")
def test_a_runaway_is_warned_of_with_its_cause_and_a_population_ends_it(quick):
    counts = bh.Counts(made.outbreak(np.random.default_rng(0), 1.8, 25, start=5))
    model, fit = fitted(counts, quick, branching=bh.Constant())
    with pytest.warns(bh.HawkesWarning, match="nothing in this model brings branching back"):
        model.forecast(fit, 365, 200, random_seed=1)
    total = model.forecast(fit, 365, 200, population=1e6, random_seed=1).total
    assert 5e5 < total.median() <= total.max() <= 1e6 - counts.counts.sum()
    with pytest.raises(ValueError, match="must exceed the"):
        model.forecast(fit, 7, population=100)


@pytest.mark.slow
def test_regions_go_on_together(quick):
    counts = made.regions(np.random.default_rng(0), n_regions=4)[0]
    model, fit = fitted(counts, quick)
    forecast = model.forecast(fit, 21, random_seed=1)
    assert forecast.counts.dims == ("draw", "trial", "time")
    assert np.corrcoef(np.log(forecast.total[:, -2:]).T)[0, 1] > 0.3
    alone = model.forecast(fit, 21, trial=3, random_seed=1)
    np.testing.assert_allclose(forecast.select(3).interval(0.5), alone.interval(0.5), rtol=0.1)
    np.testing.assert_array_equal(forecast.select().total, forecast.total.sum("trial"))
    with pytest.raises(TypeError, match="map each one's label"):
        model.forecast(fit, 7, population=1e6)


@pytest.mark.slow
def test_newer_counts_are_gone_on_from_with_no_new_fit(quick):
    cases = made.outbreak(np.random.default_rng(0), 0.97, 120, start=300, dispersion=200)
    cases[100:] *= 3
    series = pd.Series(cases, pd.date_range("2031-01-01", periods=120))
    model, fit = fitted(bh.Counts(series[:100]), quick)
    whole, new = (
        model.forecast(fit, 3, data=bh.Counts(x), random_seed=1) for x in (series, series[100:])
    )
    assert whole.counts["time"][0] == np.datetime64("2031-05-01")
    assert float(whole.total.median()) == pytest.approx(cases[-3:].sum(), rel=0.25)
    np.testing.assert_array_equal(whole.counts, new.counts)
    with pytest.raises(ValueError, match="before the fitted record does"):
        model.forecast(fit, 3, data=bh.Counts(series[:90]))


def test_a_baseline_that_has_soared_does_not_run_away():
    rate = 5 * np.exp(4 * np.linspace(0, 1, 2000) ** 3)
    model = bh.Model(bh.Counts(np.random.default_rng(0).poisson(rate)), branching=0)
    forecast = model.forecast(quietly(model.find_map), 20_000, 50, bin_size=1000, random_seed=1)
    assert 2 * rate[-1] < forecast.counts.max() / 1000 < rate[-1] * np.exp(2.2)
