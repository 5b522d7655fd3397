"""A selection of trials or of a period equals the record built from that part of the data."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh
from bayeshawkes._findings import collected_findings
from bayeshawkes._records.data import record_of

WINDOWS = {"a": (0, 10), "b": (1, 6), "c": (0, 12), "empty": (0, 9)}
GAPS = [(2, 3), (10.5, 11)]


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    trial = rng.choice(["a", "b", "c"], 300)
    time = rng.uniform(*np.array([WINDOWS[label] for label in trial]).T)
    columns = dict(zip(("mark", "x", "y"), rng.random((3, 300)), strict=True))
    table = pd.DataFrame({"time": time, "trial": trial, "on": rng.choice([7, 9], 300)} | columns)
    return table[~table["time"].between(*GAPS[0]) & ~table["time"].between(*GAPS[1])]


def events_of(rows, windows=WINDOWS, gaps=GAPS):
    known = {"trial": rows["trial"], "channel": rows["on"], "mark": rows["mark"]}
    return bh.Events(rows["time"], windows, location=rows[["x", "y"]], gaps=gaps, **known)


def assert_same(events, other):
    for name in ("times", "trial", "trials", "channel", "channels", "mark", "location", "gaps"):
        np.testing.assert_array_equal(getattr(events, name), getattr(other, name), name)
    np.testing.assert_array_equal(record_of(events).windows, record_of(other).windows)


def test_trials_come_in_the_order_given_with_all_that_is_theirs(table):
    chosen = ["empty", "b", "a"]
    expected = events_of(table.query("trial != 'c'"), {k: WINDOWS[k] for k in chosen}, GAPS[:1])
    for labels in (chosen, tuple(chosen), np.array(chosen), pd.Series(chosen)):
        assert_same(events_of(table).select(trials=labels), expected)
    assert events_of(table).select(trials="empty").trials == ["empty"]


def test_a_period_cuts_windows_and_gaps(table):
    rows = table.query("trial != 'b' and 2.5 <= time <= 10.75")
    expected = events_of(rows, {"a": (2.5, 10), "c": (2.5, 10.75)}, [(2.5, 3), (10.5, 10.75)])
    part = events_of(table).select(trials=["a", "c"], since=2.5, until=10.75)
    assert_same(part, expected)
    assert not record_of(part).has_history
    assert len(events_of(table).select(9, since=4)) == len(table.query("on == 9 and time >= 4"))


def test_dates_keep_their_origin_and_zone():
    dates = pd.date_range("2024-03-01", periods=6, freq="12h", tz="Asia/Tokyo")
    events = bh.Events(dates, time_unit="day")
    later = events.select(since="2024-03-02")
    assert (later.origin, later.window) == (events.origin, (1, 2.5))
    assert later.times.tolist() == [1, 1.5, 2, 2.5]
    days = events.split_days("00:00", "13:00").select(trials="2024-03-02", since="06:00")
    assert (days.trials, days.times.tolist()) == (["2024-03-02"], [0.5])


@pytest.mark.parametrize("labels", [[3, 1], pd.to_datetime(["2024-03-02", "2024-03-01"])])
def test_labels_that_are_numbers_or_dates_are_no_positions(labels):
    events = bh.Events([1, 2], (0, 3), trial=labels)
    for label in (labels[0], np.array(labels)[0], [labels[0]]):
        assert events.select(trials=label).times.tolist() == [1]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"trials": ["a", "z"]}, ValueError, "names 'z'.*data.trials: 'a', 'b'"),
        ({"trials": 0}, ValueError, "names 0"),
        ({"trials": ["a", "a"]}, ValueError, "each once"),
        ({"trials": []}, ValueError, "one or more"),
        ({"trials": [True, False, True, True]}, TypeError, "not a mask"),
        ({"since": 7}, ValueError, "before 6, where a trial ends; leave that one out"),
        ({"since": -1}, ValueError, "must lie from 0"),
        ({"since": 5, "until": 4}, ValueError, "to before 4.$"),
        ({"since": 2.2, "until": 2.8}, ValueError, "to before 2.$"),
        ({"since": (1, 2)}, ValueError, "must be one time"),
    ],
)
def test_bad_selections_of_events(table, options, error, words):
    with pytest.raises(error, match=words):
        events_of(table).select(**options)


def test_counts_keep_their_channels_and_imported_cases():
    values = np.arange(24).reshape(2, 3, 4)
    part = bh.Counts(values, 2, start=10, channel=["x", "y"]).select(trials=[2, 0], since=11)
    np.testing.assert_array_equal(part.counts, values[:, [2, 0], 1:])
    assert (part.trials, part.channels, part.window) == ([2, 0], ["x", "y"], (12, 18))
    np.testing.assert_array_equal(part.select().counts, values.sum(axis=0)[[2, 0], 1:])
    cases = bh.Counts(values[1], imported=values[0]).select(trials=1, since=1, until=3)
    assert (cases.counts.tolist(), record_of(cases).imported.tolist()) == ([[17, 18]], [[5, 6]])


def test_months_split_at_any_of_their_dates():
    months = pd.date_range("2023-01-01", periods=14, freq="MS")
    with collected_findings():
        counts = bh.Counts(pd.Series(np.arange(14), months))
    for k in range(1, 14):
        assert counts.select(until=months[k]).counts.tolist() == list(range(k))
        later = counts.select(since=months[k])
        assert later.counts.tolist() == list(range(k, 14))
        assert later.origin + pd.Timedelta(days=later.window[0]) == months[k]


def test_the_equal_bins_after_uneven_ones_count_as_equal():
    later = bh.Counts([9, 8, 7, 1, 2], [7, 7, 7, 1, 1]).select(since=21)
    assert repr(later) == repr(bh.Counts([1, 2], start=21))


def test_bad_selections_of_counts():
    counts = bh.Counts([[1, 2, np.nan], [np.nan] * 3])
    for since in (-1, 1.5, 9):
        with pytest.raises(
            ValueError, match="since must lie from 0 up to the start of an observed"
        ):
            counts.select(since=since)
    with pytest.raises(ValueError, match="Every bin of the given trials is missing"):
        counts.select(trials=1)
    with pytest.raises(ValueError, match="the data have no trials"):
        bh.Counts([1, 2]).select(trials=0)
