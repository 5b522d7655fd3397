"""The tests of whether trials differ, which use no model."""

import generators as made
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes._periodogram.bands import around_levels, between_trials
from bayeshawkes._periodogram.cutting import cut_blocks
from bayeshawkes._periodogram.trials import compare_rates
from bayeshawkes._records.series import series_of


def rates_of(data):
    return compare_rates(series_of(data))


def test_levels_of_equal_windows_are_the_ratios_of_the_totals():
    counts = np.random.default_rng(0).poisson(np.outer([5, 10, 30], np.linspace(1, 3, 40)))
    factors, differ = rates_of(bh.Counts(counts))
    totals = counts.sum(axis=1)
    np.testing.assert_allclose(factors / factors.sum(), totals / totals.sum(), rtol=2e-3)
    assert differ


@pytest.mark.parametrize(
    ("n_trials", "end"),
    [(2, 2000.0), (10, 400.0), (150, 30.0), (8, np.linspace(300, 1000, 8))],
    ids=["two", "ten", "many and short", "unequal lengths"],
)
def test_alike_trials_seldom_differ_however_they_cluster_and_drift(n_trials, end):
    def differ(seed):
        rng = np.random.default_rng(seed)
        events = made.days(rng, [0.5] * n_trials, end=end, shape=lambda t: 1 + t / 200)
        return rates_of(events).differ

    assert sum(map(differ, range(12))) <= 1


@pytest.mark.parametrize("baselines", [[0.01] * 9 + [2], [0.01] + [1] * 9, [0.1, 1]])
def test_one_odd_trial_is_found(baselines):
    assert rates_of(made.days(np.random.default_rng(0), baselines, end=400.0)).differ


@given(unit=st.floats(1e-6, 1e6), origin=st.floats(-1e3, 1e3))
def test_the_levels_do_not_depend_on_the_clock(unit, origin):
    rng = np.random.default_rng(1)
    times = [rng.uniform(0, end, size) for end, size in [(1, 100), (0.6, 200), (0.8, 50)]]
    windows = np.array([(0, 1), (0, 0.6), (0, 0.8)])

    def levels(clock):
        events = bh.Events([clock(x) for x in times], list(map(tuple, clock(windows))), trial=True)
        return rates_of(events).factors

    np.testing.assert_allclose(levels(lambda t: unit * (t + origin)), levels(lambda t: t), 1e-6)


def test_trials_that_never_overlap_are_left_to_the_curve_over_time():
    rng = np.random.default_rng(0)
    times = [rng.uniform(0, 1, 100), rng.uniform(2, 3, 900)]
    assert not rates_of(bh.Events(times, [(0, 1), (2, 3)], trial=True)).differ


def test_the_variance_around_the_levels_is_that_of_alike_trials():
    # Each count is a Poisson number of clusters of geometric size, so its Fano factor is 5.
    rng, levels = np.random.default_rng(0), np.geomspace(0.5, 4, 3000)
    clusters = rng.poisson(levels[:, None] * np.full(240, 0.1))
    counts = clusters + rng.negative_binomial(clusters.clip(1), 1 / 3) * (clusters > 0)
    record = series_of(bh.Counts(counts))
    blocks = cut_blocks(record, 10, 2)
    assert around_levels(blocks, compare_rates(record).factors)[0].mean() == pytest.approx(5, 0.02)
    assert between_trials(blocks)[0].mean() > 8
