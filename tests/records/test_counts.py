import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh
from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._periodogram import cutting
from bayeshawkes._whittle.likelihood import excess

CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}


@pytest.mark.parametrize(
    ("counts", "error", "message"),
    [
        ([1, -1], ValueError, "got -1 at position 1"),
        ([1, 0.5], ValueError, "whole numbers"),
        ([1, np.inf], ValueError, "whole numbers"),
        ([], ValueError, "row of bins"),
        ([np.nan], ValueError, "some observed"),
        ([[1], [2]], ValueError, "row of bins"),
        (["a"], TypeError, "numbers"),
        (pd.Series([1, 2, 3], [2000, 2001, 2005]), ValueError, "not evenly increasing"),
        (pd.DataFrame({"n": [1]}), TypeError, "one column"),
        (pd.Series(1, pd.to_datetime(["2020-01-01", "2020-01-01"])), ValueError, "repeated"),
    ],
)
def test_bad_counts(counts, error, message):
    with pytest.raises(error, match=message):
        bh.Counts(counts)


def test_uneven_dates_give_bins_of_their_own_lengths():
    with pytest.warns(bh.HawkesWarning, match="from 7 days.*to 11 days"):
        counts = bh.Counts(pd.Series(1, pd.to_datetime(["2020-01-01", "2020-01-08", "2020-01-19"])))
    np.testing.assert_allclose(counts.edges[:3], [0, 7, 18])


def test_a_date_index_sets_the_bins():
    series = pd.Series([1, 2, None, 4], pd.date_range("2020-01-06", periods=4, freq="7D"), "Int64")
    counts = bh.Counts(series[::-1])
    assert (counts.bin_size, counts.time_unit, counts.origin) == (7, "day", series.index[0])
    np.testing.assert_array_equal(counts.counts, [1, 2, np.nan, 4])
    assert bh.Counts(series.set_axis(series.index.astype(str))).origin == counts.origin
    with pytest.warns(bh.HawkesWarning, match="skips 1 bin"):
        np.testing.assert_array_equal(bh.Counts(series.dropna()).counts, counts.counts)
    with pytest.raises(ValueError, match="leave both out"):
        bh.Counts(series, bin_size=3)
    assert bh.Counts([1, 2], "2h", start="2020-01-01").window == (0, 4)


def test_months_are_treated_as_equal_with_a_warning():
    with pytest.warns(bh.HawkesWarning, match="treated as equal"):
        counts = bh.Counts(pd.Series(1, pd.period_range("2020-01", periods=49, freq="M")))
    assert counts.bin_size == pytest.approx(365.25 / 12)


@given(st.lists(st.integers(0, 50), min_size=1), st.sampled_from([0.1, 1 / 3, 7.0]))
def test_events_on_edges_fall_in_the_bin_that_they_open(ticks, size):
    counts = bh.Events(np.array(ticks) * size, (0, 50 * size)).to_counts(size).counts
    assert counts.tolist() == np.bincount(np.minimum(ticks, 49), minlength=50).tolist()


def test_a_partial_last_bin_is_not_dropped_in_silence():
    with pytest.warns(bh.HawkesWarning, match="1 event"):
        assert bh.Events([0.5, 2.2], (0, 2.5)).to_counts(1).counts.tolist() == [1, 0]


@given(st.sampled_from([1e-3, 0.01, 0.25, 1 / 3]), st.sampled_from([0, 1.7e9]))
def test_rounding_is_recognised(events, step, origin):
    assert bh.Events(origin + np.floor(events.times / step) * step).resolution == pytest.approx(
        step
    )
    assert bh.Events(origin + events.times).resolution is None


def test_ties_off_any_grid_are_reported(events):
    with pytest.warns(bh.HawkesWarning, match="3 of the .* no rounding"):
        bh.LocalPeriodogram(bh.Events(np.append(events.times, events.times[:3])))


def test_rounded_times_are_their_counts(events):
    with pytest.warns(bh.HawkesWarning, match="rounded to a resolution of 0.5"):
        rounded = bh.LocalPeriodogram(bh.Events(np.floor(events.times * 2) / 2, events.window))
    binned = bh.LocalPeriodogram(events.to_counts(0.5))
    np.testing.assert_allclose(rounded.power, binned.power)
    np.testing.assert_allclose(rounded.weights, binned.weights, rtol=1e-3)


def test_a_fine_grid_gives_the_same_answer_without_an_array(monkeypatch):
    times = bh.Process(1, 0.5, bh.Exponential(60)).simulate((0, 2000), seed=1).times
    events = bh.Events(np.floor(times * 50) / 50, (0, 2000), resolution=0.02)
    sparse = bh.Model(bh.LocalPeriodogram(events, n_blocks=20), **CONSTANT).find_map()
    monkeypatch.setattr(cutting, "_DENSE", np.inf)
    dense = bh.Model(bh.LocalPeriodogram(events, n_blocks=20), **CONSTANT).find_map()
    for name in dense:
        assert float(sparse[name]) == pytest.approx(float(dense[name]), rel=0.01)


@pytest.mark.parametrize("rate", [0.05, 1, 30])
@pytest.mark.parametrize("missing", [0, 0.3])
def test_band_means_match_the_covariance_of_the_observed_bins(rate, missing):
    """The exponential kernel's autocovariance in bins of width 1 has a closed form."""
    n, rng = 200, np.random.default_rng(1)
    seen = rng.random(n) >= missing
    counts = bh.Counts(np.where(seen, rng.poisson(1 + 3 * (rng.random(n) < 0.3), n), np.nan))
    periodogram = bh.LocalPeriodogram(counts, n_blocks=1, omega_max=np.pi, weights=1)
    cells, edges = periodogram._statistics.cells(), periodogram._statistics.grid.bands.edges
    h = transforms(bh.Exponential, cells.nodes, np.array([[rate]]))[0]
    mean = 1 + cells.response[0] @ excess(h.real, h.imag, 0.5, 0.5)

    a, c, lag = rate / 2, 0.75 * rate, np.abs(np.subtract.outer(*[np.flatnonzero(seen)] * 2))
    covariance = c / a**2 * np.exp(-a * lag) * (2 * np.cosh(a) - 2)
    np.fill_diagonal(covariance, 1 + 2 * c / a**2 * (a - 1 + np.exp(-a)))
    trend = np.vander(np.flatnonzero(seen), 3)
    waves = np.exp(2j * np.pi / n * np.outer(np.arange(edges[-1]), np.flatnonzero(seen)))
    waves[1:] -= waves[1:] @ trend @ np.linalg.pinv(trend)
    power, white = (
        ((waves @ m) * waves.conj()).sum(1).real for m in (covariance, np.eye(len(lag)))
    )
    cuts = np.append(0, edges[:-1])
    np.testing.assert_allclose(
        mean, np.add.reduceat(power, cuts) / np.add.reduceat(white, cuts), rtol=5e-3
    )


def test_missing_bins_are_not_zeros(quick):
    values = (
        bh.Process(1, 0.5, bh.Exponential(1)).simulate((0, 8000), seed=1).to_counts(1).counts.copy()
    )
    values[np.random.default_rng(1).random(8000) < 0.2] = values[3000:4000] = np.nan
    posterior = quick(bh.Model(bh.Counts(values), **CONSTANT)).posterior
    for name, truth in {"baseline": 1, "branching": 0.5, "rate": 1}.items():
        assert abs(posterior[name].mean() - truth) < 3 * posterior[name].std() < 0.4


def test_too_few_bins():
    with pytest.raises(ValueError, match="too few"):
        bh.LocalPeriodogram(bh.Counts([100] * 5))


@pytest.mark.parametrize(
    ("index", "options", "window"),
    [
        ([1851, 1852, 1853], {}, (1851, 1854)),
        ([2.0, 2.5, 3.0], {}, (2, 3.5)),
        ([7, 14, 21], {"bin_size": 7}, (7, 28)),
        ([5, 6, 7], {"bin_size": 7}, (0, 21)),
        (pd.cut([1, 3, 5], [0, 2, 4, 6]), {}, (0, 6)),
    ],
)
def test_an_index_of_numbers_places_the_bins(index, options, window):
    assert bh.Counts(pd.Series([3, 0, 1], index), **options).window == window


@pytest.mark.parametrize(
    ("index", "message"),
    [
        ([0, 3, 6], "bin_size=3"),
        (pd.cut([5, 1, 3], [0, 2, 4, 6]), "not evenly increasing"),
        (["02/01/2024", "01/01/2024", "03/01/2024"], "labels like"),
        (pd.MultiIndex.from_tuples([(2024, 1), (2024, 2), (2024, 9)]), "labels like"),
    ],
)
def test_an_index_that_may_hide_bins_is_refused(index, message):
    with pytest.raises(ValueError, match=message):
        bh.Counts(pd.Series([3, 0, 1], index))


@pytest.mark.filterwarnings("ignore:The bins differ in length")
@pytest.mark.parametrize("rule", ["ME", "MS", "QE", "YE"])
def test_resampled_months_start_on_their_first_day(rule):
    daily = pd.Series(1, pd.date_range("2021-01-01", "2023-12-31"))
    assert bh.Counts(daily.resample(rule).sum()).origin == pd.Timestamp("2021-01-01")


def test_a_data_array_keeps_its_trials_and_times():
    table = xr.DataArray([[1, 2], [3, 4], [5, 6]], {"time": [1.0, 1.5, 2.0], "unit": ["a", "b"]})
    counts = bh.Counts(table)
    assert (counts.trials, counts.window) == (["a", "b"], (1, 2.5))
    assert counts.counts.tolist() == [[1, 3, 5], [2, 4, 6]]
