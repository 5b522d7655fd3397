"""The scores of a backtest and its baselines, against their definitions."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._predict.backtests import Backtest
from bayeshawkes._predict.baselines import baseline_futures
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.data import record_of


def scored(futures, observed):
    coords = {"origin": [0.0], "bin": [1], "time": (("origin", "bin"), [[0.0]])}
    counts = xr.DataArray(np.reshape(futures, (-1, 1, 1)), coords, ("draw", "origin", "bin"))
    return Backtest(Clock(), counts, xr.DataArray([[observed]], coords, ("origin", "bin")))


def naive(data, offsets, size=4000):
    rng = np.random.default_rng(0)
    return baseline_futures(record_of(data), np.array(offsets, float), size, rng)[:, 0, 0]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 50), min_size=101, max_size=101), st.integers(0, 80))
def test_the_wis_is_the_weighted_sum_of_interval_scores(futures, y):
    ordered, result = np.sort(futures), scored(futures, float(y))
    total = abs(y - ordered[50]) / 2
    for percent in (1, 2.5, *range(5, 50, 5)):
        lower, upper, alpha = ordered[int(percent)], ordered[-1 - int(percent)], percent / 50
        total += alpha / 2 * (upper - lower + 2 / alpha * max(lower - y, y - upper, 0))
    assert result.wis == pytest.approx(total / 11.5)
    assert result.coverage(0.9) == (ordered[5] <= y <= ordered[95])


def test_the_number_test_gives_both_tails():
    law = stats.poisson(10)
    (row,) = scored(law.ppf((np.arange(10_000) + 0.5) / 10_000), 18.0).number_test().itertuples()
    assert (row.at_least, row.at_most) == pytest.approx((law.sf(17), law.cdf(18)), abs=1e-4)
    assert not row.passed


def test_backtests_of_other_outcomes_do_not_compare():
    assert scored([3, 3], 4.0).relative_to(scored([8, 8], 4.0)) == pytest.approx(0.25)
    with pytest.raises(ValueError, match="other origins or outcomes"):
        scored([3, 3], 4.0).relative_to(scored([3, 3], 5.0))


def test_counts_walk_on_from_their_last_value():
    futures = naive(bh.Counts([100, 103, 106, 109, np.nan]), [0, 1, 2, 3])
    assert futures.mean(axis=0) == pytest.approx(109)
    assert futures.var(axis=0) == pytest.approx([18, 27, 36], rel=0.1)
    assert set(naive(bh.Counts([7, 1, 2, 0, 1]), [0, 2]).ravel()) == {0, 3}


def test_events_replay_their_watched_past_or_if_it_is_short_are_poisson():
    times = np.append(np.arange(50), np.arange(150, 200)) + 0.5
    events = bh.Events(times, (0, 200), gaps=[(50, 150)])
    assert np.all(naive(events, [0, 3, 5]) == [3, 2])
    futures = naive(events, [0, 50])
    assert (futures.mean(), futures.var()) == pytest.approx((50, 75), rel=0.06)
