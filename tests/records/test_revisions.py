"""Counts that keep their dates of report."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import bayeshawkes as bh
from bayeshawkes._records.data import record_of
from bayeshawkes._records.description import describe_record, rebuild_record
from bayeshawkes._records.series import published

DAYS = pd.date_range("2031-03-25", periods=10)
TABLE = pd.DataFrame(
    [
        (area, DAYS[day], DAYS[day + delay], (level + day) // (1 + delay) ** 2)
        for area, level in [("north", 30), ("south", 11)]
        for day in range(10)
        for delay in range(min(4, 10 - day))
    ],
    columns=["area", "onset", "report", "cases"],
)
OPTIONS = {"time": "onset", "reported": "report", "timezone": "Europe/Rome", "verbose": False}
REGIONS = bh.read_counts(TABLE, trial="area", **OPTIONS)


@given(st.integers(0, 9), st.integers(0, 9))
def test_looking_back_twice_is_looking_back_once(one, other):
    early, late = sorted(DAYS[[one, other]])
    assert_frame_equal(REGIONS.as_of(late).as_of(early).triangle(), REGIONS.as_of(early).triangle())


@given(st.lists(st.integers(0, 9), min_size=3, max_size=3).map(sorted))
def test_a_selection_keeps_its_own_reports(days):
    since, last, day = DAYS[days]
    period = {"since": since, "until": last + pd.Timedelta(days=1)}
    part = REGIONS.select(trials=["south", "north"], **period).as_of(day)
    rows = TABLE[TABLE.onset.between(since, last) & (TABLE.report <= day)]
    expected = rows.pivot_table("cases", "area", "onset", "sum").loc[["south", "north"]]
    assert_array_equal(part.counts, expected)
    assert_frame_equal(
        part.triangle(), REGIONS.as_of(day).select(trials=part.trials, **period).triangle()
    )


def test_the_triangle_is_the_table_by_delay():
    by_delay = TABLE.assign(delay=(TABLE.report - TABLE.onset).dt.days)
    expected = by_delay.pivot(index=["area", "onset"], columns="delay", values="cases")
    assert_array_equal(REGIONS.triangle(), expected)
    assert_array_equal(REGIONS.triangle(cumulative=True), expected.cumsum(axis=1))
    assert (
        REGIONS.triangle().loc["north"].index.tolist() == DAYS.tz_localize("Europe/Rome").tolist()
    )


@pytest.mark.parametrize("day", ["2031-03-31", "2031-03-31 18:00", datetime.date(2031, 3, 31)])
def test_the_day_is_included_and_printed(day):
    assert repr(REGIONS.as_of(day)).endswith(", as known on 2031-03-31)")
    assert len(REGIONS.as_of(day)) == 7


@pytest.mark.parametrize("day", ["2031-03-24", "2031-04-04"])
def test_a_day_outside_the_reports_is_refused(day):
    with pytest.raises(ValueError, match=f"from 2031-03-25 to 2031-04-03.*got {day}"):
        REGIONS.as_of(day)


def test_counts_without_reports_are_the_same_and_cannot_look_back():
    plain = REGIONS.without_reports()
    assert_array_equal(plain.counts, REGIONS.counts)
    assert plain.last_report is None
    assert "known" not in repr(plain)
    for verb in (plain.triangle, lambda: plain.as_of("2031-03-31")):
        with pytest.raises(ValueError, match="reported="):
            verb()


def test_reports_survive_pickling_and_saving():
    arrays = {}
    saved = published(rebuild_record(describe_record(record_of(REGIONS), arrays), arrays))
    for copy in (saved, pickle.loads(pickle.dumps(REGIONS))):
        assert repr(copy) == repr(REGIONS)
        assert np.array_equal(
            copy.as_of(DAYS[7]).triangle(), REGIONS.as_of(DAYS[7]).triangle(), True
        )
