"""Tables with the dates of events and of their reports."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import bayeshawkes as bh

NAN = np.nan
START = pd.Timestamp("2031-03-01")


def dated(rows, start=START):
    """A table from rows of a day of onset, a day of report, and any count and region."""
    table = pd.DataFrame(rows).rename(columns=dict(enumerate(["onset", "report", "cases", "area"])))
    days = {c: start + pd.to_timedelta(table[c], "D") for c in ("onset", "report")}
    return table.assign(**days)


def read(table, **options):
    named = {"time": "onset", "reported": "report", "verbose": False}
    return bh.read_counts(table, **named | options)


def triangle(days=12, today=11, shares=(20, 9, 4)):
    return dated(
        (day, day + delay, share + day)
        for day in range(days)
        for delay, share in enumerate(shares)
        if day + delay <= today
    )


def running(table, keys=("onset",)):
    return table.assign(cases=table.sort_values("report").groupby(list(keys)).cases.cumsum())


@st.composite
def histories(draw):
    """Running totals of six days, each stated on its own day and revised on some later ones."""
    totals = st.integers(0, 9)
    revised = draw(st.dictionaries(st.tuples(st.integers(0, 5), st.integers(1, 4)), totals))
    revised |= {(day, 0): draw(totals) for day in range(6)}
    rows = [(day, day + delay, total) for (day, delay), total in revised.items() if day + delay < 6]
    return dated(draw(st.permutations(rows)))


@pytest.mark.filterwarnings("ignore:Most of the running totals")
@given(histories(), st.integers(0, 5), st.sampled_from([None, "Europe/Rome"]))
def test_totals_and_their_changes_give_what_was_last_said_by_each_day(totals, day, zone):
    # The clocks change on 30 March.
    totals[["onset", "report"]] += pd.Timedelta(days=27)
    date, ordered = START + pd.Timedelta(days=27 + day), totals.sort_values("report")
    expected = ordered[ordered.report <= date].groupby("onset").cases.last()
    changes = totals.assign(
        cases=ordered.cases - ordered.groupby("onset").cases.shift(fill_value=0)
    )
    for table, cumulative in [(totals, True), (changes, False)]:
        known = read(table, cumulative=cumulative, timezone=zone).as_of(date)
        assert_array_equal(known.counts, expected)
        assert known.last_report == date.tz_localize(zone)
        assert_array_equal(known.triangle().sum(axis=1), expected)


@given(
    st.lists(st.tuples(st.integers(0, 20), st.integers(0, 9)), min_size=1, max_size=40),
    st.sampled_from([1, 3, 7]),
    st.integers(0, 29),
)
def test_a_line_list_is_counted_by_bin_as_pandas_counts_it(cases, size, day):
    days = pd.DataFrame([(onset, onset + delay) for onset, delay in cases], columns=["t", "r"])
    assume(days.r.min() <= day <= days.r.max())
    counts = read(dated(days.to_numpy()), bin_size=f"{size}D")
    known = counts.as_of(START + pd.Timedelta(days=day))
    expected = np.bincount((days.t[days.r <= day] - days.t.min()) // size, minlength=len(known))
    assert_array_equal(known.counts, expected)


def test_numbers_give_the_same_as_dates_whatever_their_unit_and_origin():
    table = triangle()
    numbers = {c: (table[c] - START).dt.days * 0.1 + 3.7 for c in ("onset", "report")}
    counts = read(table.assign(**numbers))
    assert counts.window == pytest.approx((3.7, 4.9))
    assert_array_equal(counts.as_of(4.4).triangle(), read(table).as_of("2031-03-08").triangle())


def test_running_totals_are_not_added_up_unasked():
    totals = running(triangle())
    with pytest.raises(ValueError, match=r"running total.*cumulative=True.*cumulative=False"):
        read(totals)
    assert_array_equal(read(totals, cumulative=True).triangle(), read(triangle()).triangle())
    assert read(totals, cumulative=False).counts.sum() == totals.cases.sum()
    with pytest.warns(bh.HawkesWarning, match="cumulative=False"):
        read(triangle(), cumulative=True)


def test_a_vintage_that_omits_a_row_or_repeats_one_changes_nothing():
    table = dated([(0, 1, 5), (0, 2, 7), (1, 2, 3), (1, 3, 4), (2, 3, 1), (2, 3, 1), (0, 3, NAN)])
    counts = read(table, cumulative=True)
    assert_array_equal(counts.counts, [7, 4, 1])
    # No vintage has a row for its own day, so that day is not a zero.
    assert_array_equal(counts.as_of("2031-03-03").counts, [7, 3])


def test_a_total_below_zero_on_any_day_needs_a_choice():
    table = dated([(0, 0, 2), (0, 1, -3), (0, 2, 5), (1, 1, 4), (1, 2, -1), (2, 2, 1)])
    with pytest.raises(ValueError, match=r"'-3' in 'cases' takes the total.*negative='zero'"):
        read(table)
    held = read(table, negative="zero")
    assert_array_equal(held.counts, [4, 3, 1])
    assert_array_equal(held.as_of("2031-03-02").counts, [0, 4])
    assert_array_equal(read(table, negative="missing").counts, [NAN, 3, 1])


def test_reports_that_are_early_or_blank_are_refused_or_set_aside(capsys):
    table = dated([(0, 0, 2), (1, 0, 3), (1, 1, 4), (2, 2, 1), (2, 1, 0)])
    with pytest.raises(ValueError, match=r"Row 2.*before the time.*blank='skip'"):
        read(table)
    assert_array_equal(read(table, blank="skip", verbose=True).counts, [2, 4, 1])
    assert "left out 1 line(s)" in capsys.readouterr().err
    with pytest.raises(ValueError, match="exchange time= and reported="):
        read(triangle(), time="report", reported="onset", blank="skip")
    table.loc[1, "report"] = pd.NaT
    with pytest.raises(ValueError, match=r"in 'report' gives no time.*blank='skip'"):
        read(table)
    assert_array_equal(read(table, blank="skip").counts, [2, 4, 1])


def test_repeated_rows_are_added_only_if_asked():
    table = dated([(0, 0, 2), (0, 0, 3), (1, 1, 4)])
    with pytest.raises(ValueError, match=r"repeats a time and its report.*channel=False"):
        read(table)
    assert_array_equal(read(table, channel=False).counts, [5, 4])


def test_the_newest_dates_are_zeros_unless_the_table_was_cut():
    slow = triangle(shares=(0, 0, 9, 20, 4)).query("report - onset > @pd.Timedelta(days=1)")
    assert_array_equal(read(slow).counts[-3:], [18, 0, 0])
    cut = read(triangle(days=10))
    assert (len(cut), cut.last_report) == (10, START + pd.Timedelta(days=11))
    assert len(read(triangle(days=5, today=30, shares=range(30, 4, -1)))) == 5


def test_a_date_with_no_row_is_zero_unless_the_table_writes_its_zeros():
    rows = [(0, 0, 2), (1, 1, 3), (3, 3, 4)]
    assert_array_equal(read(dated(rows)).counts, [2, 3, 0, 4])
    assert_array_equal(read(dated([*rows, (2, 2, NAN)])).counts, [2, 3, NAN, 4])
    with pytest.warns(bh.HawkesWarning, match="lack 1 row"):
        assert_array_equal(read(dated([*rows, (0, 1, 0)])).counts, [2, 3, NAN, 4])


@pytest.mark.parametrize("cumulative", [False, True])
def test_regions_are_trials_or_one_is_chosen_or_they_are_added(cumulative):
    north, south = triangle(), triangle(shares=(7, 2, 1))
    both = north.assign(cases=north.cases + south.cases)
    table = pd.concat([north, south, both], keys=["north", "south", "total"], names=["area", None])
    table = table.reset_index("area").reset_index(drop=True)
    table = running(table, ["area", "onset"]) if cumulative else table
    with pytest.raises(ValueError, match=r"'area'.*trial=.*select=.*channel=False"):
        read(table, cumulative=cumulative)
    for trial in ("area", True):
        regions = read(table, cumulative=cumulative, trial=trial)
        assert regions.trials == ["north", "south"]
        assert_array_equal(regions.triangle().loc["south"], read(south).triangle())
    for options, expected in [({"select": "south"}, south), ({"channel": False}, both)]:
        counts = read(table, cumulative=cumulative, **options)
        assert_array_equal(counts.triangle(), read(expected).triangle())


def test_weeks_that_are_reported_daily():
    table = dated([(6, 3, 1), (6, 8, 5), (6, 9, 2), (13, 9, 3), (13, 16, 4)])
    counts = read(table.rename(columns={"onset": "week ending"}), time=None)
    assert (counts.origin, counts.bin_size) == (START, 7)
    assert_array_equal(counts.as_of("2031-03-09").counts, [6, 0])
    assert_array_equal(counts.as_of("2031-03-10").triangle(), [[NAN, 8], [3, NAN]])


def test_a_line_list_with_times_of_day_and_zones():
    text = """id,age,onset,report
    1,34,2031-03-01 23:30,2031-03-01T23:40:00Z
    2,71,2031-03-01 08:00,2031-03-01T18:00:00Z
    3,34,2031-03-02 14:00,2031-03-02T15:00:00Z"""
    with pytest.raises(ValueError, match="timezone="):
        read(io.StringIO(text))
    daily = read(io.StringIO(text), timezone="Europe/Rome")
    assert_array_equal(daily.triangle(), [[1, 1], [1, NAN]])
    finer = read(io.StringIO(text), timezone="Europe/Rome", bin_size="12h")
    assert_array_equal(finer.as_of("2031-03-01").counts, [1, 0])
    assert_array_equal(finer.as_of("2031-03-02 00:40").counts, [1, 1, 0])
    assert_array_equal(finer.as_of("2031-03-02").counts, [1, 1, 0, 1])


def test_numbers_in_a_line_list_are_not_taken_for_counts():
    table = dated([(0, 1), (0, 1), (1, 1), (1, 2), (2, 2)]).assign(ct=[31, 22, 27, 31, 19])
    with pytest.raises(ValueError, match=r"one case, or have its count in 'ct'"):
        read(table)
    assert_array_equal(read(table, count=False).counts, [2, 2, 1])
    for name in ("age", "case_id", "Case number"):
        assert_array_equal(read(table.rename(columns={"ct": name})).counts, [2, 2, 1])


def test_counts_need_a_heading_or_an_argument_that_says_so():
    table = dated([(0, 0, 1), (0, 1, 2), (1, 1, 3)])
    assert_array_equal(read(table.rename(columns={"cases": "value"})).counts, [3, 3])
    for unclear in (table.rename(columns={"cases": "x"}), triangle().assign(cases=None)):
        with pytest.raises(ValueError, match="one case, or have its count"):
            read(unclear)


def test_a_sum_of_running_totals_is_missing_where_a_part_is():
    table = dated([(0, 0, 2, "a"), (0, 0, 3, "b"), (1, 1, 4, "a"), (2, 2, 1, "a"), (2, 2, 1, "b")])
    with pytest.warns(bh.HawkesWarning, match="lack 1 row"):
        assert_array_equal(read(table, cumulative=True, channel=False).counts, [5, NAN, 2])


@pytest.mark.parametrize(
    ("table", "options", "advice"),
    [
        (dated([(0, 0, 1, "a"), (0, 0, 2, "b")]), {"channel": "area"}, "one channel.*trial="),
        (triangle().assign(deaths=1), {"count": ["cases", "deaths"]}, "one channel.*count="),
        (triangle().assign(imported=1), {"imported": "imported"}, "imported= cannot"),
        (triangle(), {"bin_size": ["1D", "2D"]}, "must be equal"),
        (triangle(), {"bin_size": "1h"}, "whole days"),
        (triangle(), {"reported": "onset"}, "time="),
        (triangle(), {"reported": "nothing"}, "reported= must name"),
        (triangle().assign(report=3), {}, "both hold dates"),
        (dated([(0, 0, 1), (31, 31, 2), (61, 61, 1)]), {}, "number both"),
        (dated([(0, 0, 1), (31, 31, 2)]), {}, "number both"),
        (dated([(0, 0, 1), (1, 9000, 2), (9000, 9000, 1)]), {}, "past the limit of 50,000,000"),
        (dated([(0, 0, 1e18), (1, 1, 2)]), {}, "past the limit"),
    ],
)
def test_what_cannot_be_read_is_refused(table, options, advice):
    with pytest.raises(ValueError, match=advice):
        read(table, **options)


@pytest.mark.parametrize("table", [triangle(), triangle(4, 3, (9, 5, 3, 1)), running(triangle())])
@pytest.mark.parametrize("channel", [None, False])
def test_dates_of_report_are_not_misread_when_left_unnamed(table, channel):
    with pytest.raises(ValueError, match="reported='report'"):
        read(table, reported=None, channel=channel)


def test_a_full_table_of_new_reports_still_adds_up_without_naming_them(capsys):
    rows = triangle().set_index(["onset", "report"])
    full = rows.reindex(pd.MultiIndex.from_product(rows.index.levels), fill_value=0).reset_index()
    counts = read(full, reported=None, channel=False, verbose=True)
    assert_array_equal(counts.counts, read(full).counts)
    assert "reported='report'" in capsys.readouterr().err
    with pytest.raises(ValueError, match=r"reported='report'.*cumulative=True"):
        read(running(full), reported=None, channel=False)
    text = io.StringIO(running(full).to_csv(index=False))
    one_vintage = read(text, reported=None, select="2031-03-12")
    assert_array_equal(one_vintage.counts, counts.counts)


def test_the_real_vintages_come_back_as_they_were_published(shared):
    path = shared / "data/flusight/vintages.csv"
    table = pd.read_csv(path, dtype={"location": str})
    options = {"time": "date", "reported": "reference_date", "cumulative": True}
    counts = read(path, trial="location", **options)
    for day, vintage in table.groupby("reference_date"):
        expected = vintage.pivot(index="location", columns="date", values="value")
        assert_array_equal(counts.as_of(day).counts, expected.loc[counts.trials])
    assert_array_equal(read(path, select="06", **options).counts, counts.counts[0])


def test_the_real_hospitalisations_as_known_on_a_day(shared):
    path = shared / "data/germany/hospitalisations.csv"
    table = pd.read_csv(path).query("report_date <= '2021-10-26'")
    known = read(path, time=None, reported="report_date").as_of("2021-10-26")
    assert_array_equal(known.counts, table.groupby("reference_date")["count"].sum())
    sparse = read(table.query("count > 0"), time=None, reported="report_date")
    assert_array_equal(sparse.triangle(), known.triangle())
