"""Forms that real files take, each with the times that it must give. A bar ends a line."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh

TIMES = ["2031-02-03 04:15:02", "2031-02-17 19:41:00", "2031-03-21 08:00:04"]
UNIX = pd.to_datetime(TIMES).as_unit("s").asi8


def cases(**named):
    return [pytest.param(*(c if isinstance(c, tuple) else [c]), id=n) for n, c in named.items()]


def rows(heading, *spellings):
    """Spell each of the times by a format, the last of which serves for the rest."""
    formats = [*spellings, *spellings[-1:] * 2]
    lines = [pd.Timestamp(time).strftime(form) for time, form in zip(TIMES, formats, strict=False)]
    return "|".join([heading, *lines] if heading else lines)


def dates(events):
    clock = events.origin.tz_localize(None).to_datetime64()
    elapsed = np.rint(events.times * pd.Timedelta(1, events.time_unit).total_seconds())
    return [str(pd.Timestamp(clock + np.timedelta64(int(s), "s")).round("s")) for s in elapsed]


@pytest.mark.parametrize(
    "text",
    cases(
        kinds=rows("#DATE      CLOCK    KIND Z SIZE    LAT", "%Y/%m/%d %T eq  l 3.10   12.345"),
        one_heading=rows("time mag", "%F %T 3.1"),
        worded_heading=rows(
            "Origin Time          Mag  Place", "%F %T  3.1  Le Puy", "%F %T  3.1  Pau"
        ),
        empty_cells=rows(
            "Time                 Depth  Mag", "%F %T         3.1", "%F %T    7.5  3.1"
        ),
        ruled=rows(
            "A list of 2031|Time                Depth Mag|------------------- ----- ---",
            "%F %T       3.1",
            "%F %T   7.5 3.1",
        )
        + "|3 events",
        under_a_rule=rows("Date       Time      Mag Event ID|" + "-" * 33, "%F %T  3.1   123456"),
        free_text=rows(
            "date time mag place", "%F %T 3.1 5 km N of Pau, France", "%F %T 12.25 Nice"
        ),
        unheaded_text=rows("", "%F %T 3.1 Pau, France", "%F %T 3.2 Le Puy, France"),
        month_names=rows("Date         Time      Mag", "%d %b %Y  %T  3.1"),
        semicolons=rows("time,tag", "%F %T,a;b;c"),
        semicolons_unheaded=rows("", "%F %T,a;b"),
        tabs_in_text=rows("tag,time", "a\tb,%F %T"),
        commas_in_text=rows("tag;time", "a, b;%F %T"),
        unquoted=rows("place,time,mag", "Pau, France,%F %T,3.1", "Nice,%F %T,3.1"),
        space_then_quote=rows("place, time", '"Pau, France", "%F %T"'),
        sixty="date,time|2031-02-03,04:15:02|2031-02-17,19:40:60|2031-03-21,07:60:04",
        sixty_iso="time|2031-02-03T04:15:02|2031-02-17T19:40:60|2031-03-21T08:00:04",
        padded="2031/ 2/ 3  4:15: 2.0 3.1|2031/ 2/17 19:41: 0.0 3.1|2031/ 3/21  8: 0: 4.0 3.1",
        unpadded="time|2031-2-3 4:15:2|2031-2-17 19:41:0|2031-3-21 8:0:4",
        basic_iso=rows("time", "%Y%m%dT%H%M%S"),
        web_log=rows("time", "%d/%b/%Y:%T"),
        mail=rows("sent;size", "%a, %d %b %Y %T +0000;3"),
        stata=rows("time", "%d%b%Y %T"),
        zmap=rows("", "12.5 41.2 2031.1 %m %d 3.1 8.0 %H %M %S"),
        zmap_headed=rows(
            "lon,lat,decimal_year,month,day,hour,minute,second", "1,2,2031.1,%m,%d,%H,%M,%S"
        ),
        fields_unheaded=rows("", "7 %Y %m %d %H %M %S.0 3.1"),
        unix_unheaded="|".join(f"{1_500_000_000 + i},2.5,{t}000,True" for i, t in enumerate(UNIX)),
        unix_changes=f"time|{UNIX[0]}|{UNIX[1]}000|{UNIX[2]}000000",
        days="|".join(["Time", *(f"{t / 86400 + 25569:.8f}" for t in UNIX)]),
        days_stamp="|".join(["timestamp", *(f"{t / 86400 + 25569:.6f}" for t in UNIX)]),
        years="|".join(
            ["year,m", *(f"{2031 + (t - 1924992000) / 86400 / 365:.10f},3" for t in UNIX)]
        ),
    ),
)
def test_ordinary_forms(written, text):
    assert dates(bh.read_events(written(text))) == TIMES


@pytest.mark.parametrize("time", [None, "time"])
@pytest.mark.parametrize(
    ("heading", "offsets"),
    [
        ("shift", ["+0100", "-0800", "+0530"]),
        ("zone", ["UTC+01:00", "UTC-08:00", "UTC+05:30"]),
        ("offset", [1, -8, 5.5]),
        ("utc_offset", [100, -800, 530]),
        ("tz_offset_minutes", [60, -480, 330]),
        ("gmtoff", [3600, -28800, 19800]),
    ],
)
def test_offsets_in_a_column_of_their_own(written, heading, offsets, time):
    local = pd.to_datetime(TIMES) + pd.to_timedelta([1, -8, 5.5], "h")
    lines = [f"{t},x,{offset}" for t, offset in zip(local, offsets, strict=True)]
    events = bh.read_events(written("|".join([f"time,who,{heading}", *lines])), time=time)
    assert (dates(events), str(events.origin.tz)) == (TIMES, "UTC")


@pytest.mark.parametrize(
    "column", ["offset,0,1,2", "change,-100,-230,-400", "offset,1024,2048,4100"]
)
def test_other_numbers_are_no_offsets(written, column):
    heading, *cells = column.split(",")
    assert (
        dates(bh.read_events(written(rows(f"time,{heading}", *(f"%F %T,{c}" for c in cells)))))
        == TIMES
    )


@pytest.mark.parametrize(
    "text",
    [
        "year,month,day,hour,minute|856,12,22,3,0|1984,1,2,0,0",
        "date|0856-12-22 03:00|1984-01-02",
        "date|22/12/0856 3:00|02/01/1984 0:00",
    ],
)
def test_dates_before_1677(written, text):
    assert dates(bh.read_events(written(text))) == ["0856-12-22 03:00:00", "1984-01-02 00:00:00"]


SECONDS = np.random.default_rng(1).exponential(1.0, 20).cumsum().round(3)


@pytest.mark.parametrize(
    "times",
    cases(
        to_milliseconds=[*SECONDS[:12], *SECONDS[12:] * 1000],
        to_seconds=[*SECONDS[:12] * 1000, *SECONDS[12:]],
        days_then_unix=[*47000 + SECONDS[:12], *1.9e9 + SECONDS[12:]],
        placeholder=[*1.9e9 + SECONDS[:12], 0, *1.9e9 + SECONDS[12:]],
    ),
)
def test_a_change_of_unit_names_its_line(written, times):
    path = written("|".join(["time", *map(str, times)]))
    with pytest.raises(ValueError, match=r"Line 14.*unit.*epoch='none'"):
        bh.read_events(path)
    assert bh.read_events(path, epoch="none").times.tolist() == sorted(times)


def test_heavy_tails_are_no_change_of_unit():
    for times in np.random.default_rng(1).pareto(0.7, (20, 40)).cumsum(axis=1):
        assert len(bh.read_events({"time": times}, verbose=False)) == 40


def test_a_column_of_units(written):
    events = bh.read_events(written("time,unit|1.5,s|2500,ms|0.1,min"))
    assert (events.times.tolist(), events.time_unit, events.channels) == (
        [1.5, 2.5, 6],
        "second",
        None,
    )


def test_seconds_since_midnight_are_no_spreadsheet_days(written, capsys):
    times = [34200.004241176, 34200.025551909, 36001.201743002]
    assert bh.read_events(written("|".join(["time", *map(str, times)]))).times.tolist() == times
    assert "epoch='excel'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("cells", "counts"),
    [
        ("987 1.234 12", [987, 1234, 12]),
        ("1.234 2.500 1.001", [1234, 2500, 1001]),
        ("7.000 12.000 3.000", [7, 12, 3]),
        ("1.000 999 3", [1000, 999, 3]),
    ],
)
def test_points_between_thousands(written, cells, counts):
    lines = [f"{day}.01.2031;{cell}" for day, cell in enumerate(cells.split(), 13)]
    assert bh.read_counts(written("|".join(["Datum;Fälle", *lines]))).counts.tolist() == counts


@pytest.mark.parametrize(
    ("cells", "marks"), [("600 1.200 5", [600, 1200, 5]), ("2.125 3 1.375", [2.125, 3, 1.375])]
)
def test_points_in_marks(written, cells, marks):
    path = written(rows("time;size", *(f"%F %T;{cell}" for cell in cells.split())))
    assert bh.read_events(path, mark="size").mark.tolist() == marks


def test_tables_without_a_heading(written):
    marked = "|".join(f"{3 + i % 4},{time}" for i, time in enumerate(SECONDS))
    assert bh.read_events(written(marked)).times.tolist() == SECONDS.tolist()
    assert bh.read_counts(written("1 4|2 0|3 7")).counts.tolist() == [4, 0, 7]
    assert bh.read_counts(written("20310113,4|20310114,0")).origin == pd.Timestamp("2031-01-13")


def test_early_events_may_lack_a_clock(written):
    text = "Year,Mo,Da,Ho,Mi,Se|79,8,24,,,|1117,1,3,15,15,|1908,12,28,4,20,27"
    assert dates(bh.read_events(written(text)))[:2] == [
        "0079-08-24 00:00:00",
        "1117-01-03 15:15:00",
    ]
    with pytest.raises(ValueError, match=r"Line 4.*'Ho'.*blank='skip'"):
        bh.read_events(written(text.replace("28,4", "28,")))


def test_a_row_of_numbers(written):
    assert bh.read_events(written("0.5, 2, 1.25")).times.tolist() == [0.5, 1.25, 2]


def test_elapsed_time_beside_its_date(written):
    lines = [f"{time},2031,1,{1 + int(time / 3)}" for time in SECONDS]
    path = written("|".join(["time,year,month,day", *lines]))
    assert bh.read_events(path).times.tolist() == SECONDS.tolist()
