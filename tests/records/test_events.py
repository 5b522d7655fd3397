import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh


@given(st.lists(st.floats(-1e9, 1e9), min_size=2, unique=True))
def test_order_does_not_matter(times):
    events = bh.Events(times)
    assert events.times.tolist() == sorted(times)
    assert events.window == (min(times), max(times))


@pytest.mark.parametrize("wrap", [list, np.array, pd.Series, pd.Index, xr.DataArray])
def test_containers_of_integers(wrap):
    assert bh.Events(wrap([3, 1, 2])).times.tolist() == [1.0, 2.0, 3.0]


def test_the_callers_array_is_neither_changed_nor_shared():
    times = np.array([3.0, 1.0, 2.0])
    events = bh.Events(times)
    assert times.tolist() == [3, 1, 2]
    with pytest.raises(ValueError, match="read-only"):
        events.times[0] = 5


@pytest.mark.parametrize("resolution", ["s", "ms", "ns"])
def test_dates_count_from_the_first_event(resolution):
    dates = np.array(["2024-01-02T12", "2024-01-01"], dtype=f"M8[{resolution}]")
    events = bh.Events(dates, window=("2023-12-31", "2024-01-03"), time_unit="hours")
    assert events.times.tolist() == [0, 36]
    assert events.window == (-24, 48)
    assert events.origin == pd.Timestamp("2024-01-01")


def test_daylight_saving_shortens_a_day():
    noons = pd.to_datetime(["2024-03-30 12:00", "2024-03-31 12:00"]).tz_localize("Europe/Rome")
    assert bh.Events(noons, time_unit="h").times.tolist() == [0, 23]


def test_events_may_lie_on_the_ends_of_the_window():
    assert len(bh.Events([0, 5], window=(0, 5))) == 2


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([1, np.nan, 3],), ValueError, "missing or infinite.*position 1"),
        (([1, np.inf],), ValueError, "missing or infinite"),
        ((np.ma.array([1, 2, 3], mask=[0, 1, 0]),), ValueError, "missing"),
        (([pd.NaT, pd.Timestamp("2020-01-01")],), ValueError, "missing"),
        (([1, 7], (0, 5)), ValueError, "outside window"),
        (([1, 2], (5, 0)), ValueError, "start before end"),
        (([1],), ValueError, "pass window"),
        (([[1, 2], [3, 4]],), ValueError, "one-dimensional"),
        ((["1999", "2001"],), TypeError, "to_numeric"),
        ((["03/04/2020", "05/04/2020"],), ValueError, "ISO 8601"),
        (([True, False],), TypeError, "numbers"),
        (([1, 2], ("2020-01-01", "2021-01-01")), TypeError, "holds dates"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        bh.Events(*arguments)


def test_simulating_and_spectra_import_no_heavy_package():
    code = (
        "import sys, bayeshawkes as bh\n"
        "bh.LocalPeriodogram(bh.Process(1, .5, bh.Exponential(1)).simulate((0, 500), 1))\n"
        "print([m for m in ('pymc', 'pytensor', 'matplotlib', 'arviz') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_whole_days_are_counted_in_days_and_keep_the_last():
    days = pd.date_range("2024-03-20", periods=20, tz="Europe/Rome").repeat(30)
    assert bh.Events(days).time_unit == "day"
    assert bh.Events(days.tz_localize(None)).to_counts("1D").counts.tolist() == [30] * 20


def test_durations_and_times_of_day_as_text():
    assert bh.Events(["09:30", "12h", "10:00:36"], time_unit="h").times.tolist() == [9.5, 10.01, 12]
    with pytest.raises(ValueError, match="no unit"):
        bh.Events([1, 2], time_unit="s").to_counts("10")


def test_a_duration_may_be_in_weeks():
    events = bh.Events(["2024-01-02", "2024-01-20"], ("2024-01-01", "2024-01-29"), time_unit="day")
    assert [events.to_counts(size).bin_size for size in ("2weeks", "1 week", "1W")] == [14, 7, 7]
