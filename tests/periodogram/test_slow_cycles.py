"""Cycles of only a few periods are found, and bumps, trends and noise are not taken for them."""

import generators as made
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._periodogram.lines import find_lines
from bayeshawkes._periodogram.rate_fit import fit_rate
from bayeshawkes._records.series import series_of

SHAPES = {
    "wave": lambda hour: 12 * np.exp(0.7 * np.sin(2 * np.pi * hour / 24)),
    "working day": lambda hour: 3 + 20 * (abs(hour % 24 - 12.5) < 4),
    "wave on a trend": lambda hour: 5 * np.exp(hour / 90 + 0.7 * np.sin(2 * np.pi * hour / 24)),
}


def periods(data):
    record = series_of(data)
    return [cycle.period for cycle in cycles_of(find_lines(record), record)]


@pytest.mark.parametrize("days", [3, 4.5, 7, 10])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_few_days_show_their_cycle(shape, days):
    counts = np.random.default_rng(0).poisson(SHAPES[shape](np.arange(24 * days)))
    assert periods(bh.Counts(counts)) == [pytest.approx(24, rel=0.03)]


@given(st.floats(1e-3, 1e3), st.floats(-1e4, 1e4))
def test_the_period_follows_the_unit_of_time(unit, origin):
    truth = made.daily(4)._replace(baseline=lambda t: 200 + 160 * np.sin(2 * np.pi * t))
    times = truth.times(np.random.default_rng(0))
    (usual,) = periods(bh.Events(times, (0, 4)))
    moved = bh.Events(unit * (times + origin), (unit * origin, unit * (origin + 4)))
    assert periods(moved) == [pytest.approx(unit * usual, rel=1e-3)]


def test_a_gap_does_not_hide_it():
    counts = np.random.default_rng(0).poisson(SHAPES["wave"](np.arange(120))).astype(float)
    counts[40:65] = np.nan
    assert periods(bh.Counts(counts)) == [pytest.approx(24, rel=0.03)]


@pytest.mark.parametrize(
    "rate",
    [
        lambda u: 12 + 0 * u,
        lambda u: 5 + 600 * np.exp(-(((u - 0.3) / 0.08) ** 2)),
        lambda u: 100 * np.exp(np.sin(4 * np.pi * u)),
        lambda u: 10 + 90 * (u > 0.6),
        lambda u: np.exp(8 * u),
    ],
    ids=["level", "bump", "two swings", "step", "growth"],
)
def test_nothing_else_passes_for_one(rate):
    rng, means = np.random.default_rng(0), rate(np.linspace(0, 1, 200))
    assert [periods(bh.Counts(rng.poisson(means))) for _ in range(10)] == [[]] * 10


def test_large_clusters_where_branching_is_high_are_no_burst():
    def is_abrupt(events):
        return fit_rate(record := series_of(events), find_lines(record)).abrupt is not None

    assert not any(is_abrupt(made.DRIFTS["Example 1"](np.random.default_rng(s))) for s in range(20))
    assert is_abrupt(made.late_burst(np.random.default_rng(0)))
