"""Which columns, rows and lists of a source are its counts or its series."""

import io
import json

import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._readers.totals import is_running
from bayeshawkes._records.batches import batched_bins
from bayeshawkes._records.data import record_of

DAYS = pd.date_range("2031-01-06", periods=40)
A, B, C = np.random.default_rng(0).poisson([[20], [8], [12]], (3, 40))
RARE = (np.arange(40) ** 2 % 11 == 3).astype(int)
GROWING = np.rint(5 * 1.2 ** np.arange(40)).astype(int)
TIMES = (np.arange(60) ** 1.5 + 0.5).round(2).tolist()
MONTHS = pd.date_range("2031", periods=12, freq="MS").strftime("%b")
NAN = np.nan


def csv(frame):
    return io.StringIO(frame.to_csv(index=False))


def side_by_side(columns):
    return csv(pd.DataFrame({"date": DAYS, **columns}))


def stacked(series, names=("region",)):
    frames = [
        pd.DataFrame({"date": DAYS, "cases": values}).assign(
            **dict(zip(names, label.split(), strict=True))
        )
        for label, values in series.items()
    ]
    return csv(pd.concat(frames).dropna())


def across(series, names=("region",), top=DAYS.date):
    rows = [[*label.split(), *values] for label, values in series.items()]
    return csv(pd.DataFrame(rows, columns=[*names, *top]))


def same(counts, expected):
    np.testing.assert_array_equal(counts.counts, expected)


def steps(values):
    return [NAN, *values[1:]]


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({"New York": A, "Texas": B, "New Salem": C}, {}, [A, B, C]),
        ({"New York visits": A, "Texas visits": B}, {}, [A, B]),
        ({"New South Wales": A, "Victoria": B}, {"select": "Victoria"}, B),
        ({"cases": A, "deaths": B}, {"select": "deaths"}, B),
        ({"new_positives": A, "beds": B}, {}, A),
        ({"daily": A, "beds": B}, {}, A),
        ({"north": A, "south": B, "total": A + B}, {}, [A, B]),
        ({"north": A, "south": B, "World": A + B}, {"channel": False}, A + B),
        ({"visits": A, "total": A.cumsum()}, {}, A),
        ({"total_cases": A.cumsum(), "new_cases": A}, {}, A),
        ({"total_cases": A.cumsum(), "new_cases": A}, {"cumulative": True}, steps(A)),
        ({"cumulative_cases": A.cumsum(), "new_cases": A}, {"cumulative": False}, A),
        ({"cum_cases": A.cumsum()}, {"cumulative": False}, A.cumsum()),
        ({"cases": A.cumsum(), "cum_deaths": B.cumsum()}, {"cumulative": True}, steps(A)),
        ({"cases": A, "cum_deaths": B.cumsum()}, {"cumulative": True}, steps(B)),
        ({"cases": GROWING, "cumulative": GROWING.cumsum()}, {"cumulative": True}, steps(GROWING)),
        ({"dow": DAYS.day_of_week, "visits": A}, {}, A),
        ({"x": DAYS.day_of_week + 1, "visits": A}, {}, A),
        ({"is_holiday": RARE, "calls": A}, {}, A),
        ({"lockdown": np.repeat([0, 1], 20), "calls": A}, {}, A),
        ({"village": RARE, "town": A}, {}, [RARE, A]),
        ({"weekday": A, "weekend": B}, {}, [A, B]),
    ],
)
def test_the_columns_of_counts(columns, options, expected):
    same(bh.read_counts(side_by_side(columns), **options), expected)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"ILI TOTAL": A, "NUM PROVIDERS": B + 100}, {}),
        ({"age_65": B, "total": A + B}, {}),
        ({"population": 38_000 + np.arange(40) // 10, "total": A.cumsum()}, {}),
        ({"cumulative": A.cumsum(), "visits": A}, {"cumulative": False}),
    ],
)
def test_a_total_does_not_lose_to_just_any_column(columns, options):
    with pytest.raises(ValueError, match="count="):
        bh.read_counts(side_by_side(columns), **options)


def test_unread_columns_are_reported(capsys):
    bh.read_counts(side_by_side({"cases": A, "deaths": B, "tests": C}))
    assert "not read: 'deaths', 'tests'" in capsys.readouterr().err


@pytest.mark.parametrize("layout", [stacked, across])
def test_a_total_among_the_series_is_not_counted_twice(layout, capsys):
    series = {"Total": A + B, "a": A, "b": B}
    same(bh.read_counts(layout(series), channel=False), A + B)
    assert "left out 'Total'" in capsys.readouterr().err
    same(bh.read_counts(layout(series)), [A, B])
    same(bh.read_counts(layout(series), select="Total"), A + B)
    with pytest.raises(ValueError, match="select='Total'"):
        bh.read_counts(layout(series | {"Total": A + B + C}), channel=False)


@pytest.mark.parametrize("layout", [stacked, across])
@pytest.mark.parametrize("totals", [{}, {"a All": A + B, "b All": C + A}])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"channel": "region"}, [A + B, C + A]),
        ({"select": "b"}, C + A),
        ({"select": "F"}, B + A),
        ({"select": "a, F"}, B),
        ({"channel": False}, 2 * A + B + C),
    ],
)
def test_series_with_two_labels(layout, totals, options, expected, capsys):
    source = layout(totals | {"a M": A, "a F": B, "b M": C, "b F": A}, ("region", "sex"))
    same(bh.read_counts(source, **options), expected)
    assert "None" not in capsys.readouterr().err


def test_a_lone_series_and_a_late_one():
    same(bh.read_counts(stacked({"a": A}), select="a"), A)
    late = np.where(np.arange(40) < 34, NAN, B)
    with pytest.warns(bh.HawkesWarning, match="lack 34 row"):
        same(bh.read_counts(stacked({"a": A, "b": late})), [A, late])


@pytest.mark.parametrize("options", [{}, {"channel": "region"}])
def test_a_row_entered_twice_is_no_series(options):
    frame = pd.DataFrame({"date": DAYS, "region": "a", "status": "first", "cases": A})
    with pytest.raises(ValueError, match="repeats a time"):
        bh.read_counts(pd.concat([frame, frame[5:6].assign(status="revised")]), **options)


@pytest.mark.parametrize(
    ("top", "start", "order"),
    [
        (range(47_854, 47_894), DAYS[0], 1),
        (range(2030, 1990, -1), 1991, -1),
        ([f"Week {i}" for i in range(1, 41)], 1, 1),
    ],
)
def test_times_across_the_top(top, start, order):
    counts = bh.read_counts(across({"a": A, "b": B}, top=top))
    same(counts, [A[::order], B[::order]])
    assert start == (counts.origin or counts.window[0])


def test_postal_codes_across_the_top_are_no_dates():
    frame = pd.DataFrame({"date": DAYS, "20001": A, "20002": B, "20003": C})
    same(bh.read_counts(frame), [A, B, C])


@pytest.mark.parametrize(
    ("side", "labels", "top"),
    [
        ("Year", range(2020, 2032), MONTHS),
        ("Year", range(2020, 2032), ["Q1", "Q2", "Q3", "Q4"]),
        ("Year", range(2020, 2032), [f"Week {i}" for i in range(1, 53)]),
        ("date", DAYS[::7], ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]),
        ("week", range(1, 53), [2028, 2029, 2030]),
        ("period", MONTHS, [2028, 2029, 2030]),
    ],
)
def test_a_calendar_is_not_read_as_channels(side, labels, top):
    frame = pd.DataFrame(np.resize(A, (len(labels), len(top))), pd.Index(labels, name=side), top)
    with pytest.raises(ValueError, match="a row of its own"):
        bh.read_counts(csv(frame.reset_index()))


@pytest.mark.parametrize(("side", "top"), [("week", [2029, 2030]), ("year", range(1, 13))])
def test_nor_is_a_calendar_of_bare_numbers(side, top):
    frame = pd.DataFrame(np.resize(A, (9, len(top))), pd.RangeIndex(1, 10, name=side), top)
    with pytest.raises(ValueError, match="a row of its own"):
        bh.read_counts(frame)
    assert len(bh.read_counts(frame, time=side).channels) == len(top)


@pytest.mark.parametrize("rows", ["blank", "absent"])
@pytest.mark.parametrize("index", [DAYS, DAYS.tz_localize("Asia/Tokyo"), pd.RangeIndex(40)])
def test_weekends_without_a_total_are_batches(rows, index):
    weekend = DAYS.day_of_week > 4
    total = pd.Series(A.cumsum(), index.rename("time"), name="cases").mask(weekend)
    counts = bh.read_counts(total if rows == "blank" else total.dropna(), cumulative=True)
    expected = np.where(weekend, 0, A)
    expected[7::7] += A[5::7] + A[6::7]
    same(counts, steps(expected))
    assert counts.bin_size == 1
    np.testing.assert_array_equal(batched_bins(counts.counts), weekend)


def test_a_rise_that_would_pass_for_no_batch_is_left_out_with_a_warning():
    total = pd.Series([0, 1, NAN, 3, 3, NAN, 3, 5], DAYS[:8])
    with pytest.warns(bh.HawkesWarning, match="rises by 2 over"):
        same(bh.read_counts(total, cumulative=True), [0, 1, NAN, NAN, 0, 0, 0, 2])


@pytest.mark.parametrize(
    "total",
    [
        np.repeat([0, 1, 2, 3, 4, 3, 4, 5, 6, 7, 8], [4, 4, 5, 3, 5, 2, 1, 4, 3, 5, 4]),
        A.cumsum() - 40 * np.isin(range(40), [9, 17, 25, 30, 35]),
    ],
)
def test_a_running_total_with_corrections_is_recognised(total):
    with pytest.warns(bh.HawkesWarning, match="running total"):
        bh.read_counts(side_by_side({"cases": total}))


@pytest.mark.parametrize("growth", [0, 0.03, 0.06, 0.1])
def test_a_growing_outbreak_is_no_running_total(growth):
    outbreaks = np.random.default_rng(1).poisson(2 * np.exp(growth * np.arange(40)), (200, 40))
    assert sum(is_running(pd.Series(cases)) for cases in outbreaks) <= 1


@pytest.mark.parametrize("index", [[2, 0, 1, 3], [0, 1, 4, 5], [0, 7, 14, 21]])
def test_an_index_of_integers_is_not_dropped_unasked(index):
    series = pd.Series([9, 7, 8, 4], index, name="count")
    with pytest.raises(ValueError, match=r"rename_axis.*time=False"):
        bh.read_counts(series)
    same(bh.read_counts(series, time=False), [9, 7, 8, 4])
    same(bh.read_counts(series.to_frame().assign(date=DAYS[:4])), [9, 7, 8, 4])


def test_a_named_index_of_integers_is_the_time():
    same(
        bh.read_counts(pd.Series([1, 1, 1, 0, 2, 2]).value_counts().rename_axis("time")), [1, 3, 2]
    )


@pytest.mark.parametrize(
    "imported",
    [
        pd.Series([0, 3, 0], DAYS[:3]),
        pd.Series([3, 0, 0], DAYS[[1, 2, 0]]),
        pd.Series([3], DAYS[1:2]),
        pd.Series([3, 0], ["2031-01-07", "2031-02-01"]),
        pd.Series([0, 3, 0]),
        xr.DataArray([3, 0], {"time": DAYS[1:3]}),
    ],
)
def test_imported_cases_are_matched_by_their_index(imported):
    counts = bh.Counts(pd.Series([5, 6, 7], DAYS[:3]), imported=imported)
    assert record_of(counts).imported.tolist() == [[0, 3, 0]]


@pytest.mark.parametrize("days", [[1, 2, 3], [0, 0, 1]])
def test_imported_cases_need_a_bin_of_their_own(days):
    with pytest.raises(ValueError, match="index of imported"):
        bh.Counts(pd.Series([5, 6, 7], DAYS[:3]), imported=pd.Series(1, DAYS[days]))


@pytest.mark.parametrize(
    "extra", [{"window": [0, 500]}, {"tags": ["a"]}, {"knots": [1, 2, 3]}, {"T": 500, "x": [1]}]
)
def test_other_lists_of_a_document_are_no_events(extra, capsys):
    document = {"times": TIMES, "marks": [2] * 60} | extra
    events = bh.read_events(io.StringIO(json.dumps(document)), mark="marks")
    assert (events.times.tolist(), events.mark.tolist()) == (TIMES, [2] * 60)
    assert f"[{list(extra)[-1]!r}]" in capsys.readouterr().err


@pytest.mark.parametrize("keys", [("a", "b"), ("spike_times", "stimulus_times")])
def test_a_window_is_no_series(keys):
    document = {keys[0]: TIMES[:20], keys[1]: TIMES[20:], "window": [0, 500]}
    events = bh.read_events(io.StringIO(json.dumps(document)), channel="series")
    assert (events.channels, len(events)) == (list(keys), 60)


def test_the_arrays_of_an_npz_file_are_columns(tmp_path):
    np.savez(path := tmp_path / "a.npz", times=TIMES, mag=np.arange(60) % 7, window=[0, 500])
    events = bh.read_events(path, mark="mag")
    assert (events.times.tolist(), events.mark.tolist()) == (TIMES, list(np.arange(60) % 7))
    assert len(bh.read_events(path, sheet="times")) == 60
    np.savez(path, a=TIMES, b=TIMES[:9])
    with pytest.raises(ValueError, match="sheet="):
        bh.read_events(path)


@pytest.mark.parametrize(
    ("heading", "labels", "name"),
    [
        ("ch,time", [3, 17, 42], "ch"),
        ("stream,time", [0, 1, 2], "stream"),
        ("", [101, 102, 103], "column 1"),
        ("size,time", [100, 200, 500], None),
    ],
)
def test_numbered_series_are_pointed_out(written, capsys, heading, labels, name):
    rows = [f"{label},{time}" for label, time in zip(labels * 20, TIMES, strict=True)]
    assert bh.read_events(written("|".join([heading, *rows]))).times.tolist() == TIMES
    report = capsys.readouterr().err
    assert f"{name!r} holds 3 series" in report if name else "pooled" not in report


@pytest.mark.parametrize(
    "source", [neo.SpikeTrain(TIMES, 500, "ms"), TIMES * pq.ms, {"time": TIMES * pq.ms}]
)
def test_times_with_a_unit_are_not_read_without_it(source):
    with pytest.raises(TypeError, match=r"unit.*Events"):
        bh.read_events(source)
