import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayeshawkes as bh

DATES = pd.to_datetime(["2024-03-02 00:30:15", "2024-03-14 13:05:00", "2024-04-01 23:59:59"])


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    def write(content, encoding="utf-8"):
        path = tmp_path_factory.getbasetemp() / "table.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


def dates_of(events):
    return (events.origin + pd.to_timedelta(events.times, events.time_unit)).round("ms")


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d %b %Y %H:%M:%S"]
    ),
    st.sampled_from([[], ["Catalogue, exported 2024-05-01", ""], ["# a comment"]]),
    st.sampled_from([[], ["", "Source: the observatory"], ["Total: 3"]]),
    st.sampled_from([str.upper, str.title]),
)
def test_a_catalogue_however_it_is_saved(write, encoding, sep, end, spelling, title, footer, case):
    rows = [sep.join(["Sölden", date.strftime(spelling), "2.5"]) for date in DATES]
    lines = [
        *title,
        case(sep.join(["place", "time", "mag"])),
        rows[1],
        "",
        rows[0],
        rows[2],
        *footer,
    ]
    assert dates_of(bh.read_events(write(end.join(lines), encoding), verbose=False)).equals(DATES)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time\n2024-03-02,00:30:15\n2024-03-14,13:05\n2024-04-01,23:59:59",
        "2024-03-02 00:30:15 1.0\n2024-03-14 13:05:00 2.0\n2024-04-01 23:59:59 1.5",
        "time\n2024-03-02 00:30:15\n2024-03-14 13:05:00\n2024-04-01 23:59:59",
        "year month day hour minute second\n2024 3 2 0 30 15\n2024 3 14 13 5 0\n2024 4 1 23 59 59",
        "sep=;\nwhen;updated\n2.3.2024 0:30:15;2025-01-01\n14.3.2024 13:05;2025-01-01\n"
        "1.4.2024 23:59:59;2025-01-01",
        "timestamp\n1709339415\n1710421500\n1712015999",
        "id,time\n1,1709339415000\n2,1710421500000\n3,1712015999000",
        "time\n2024-03-02T01:30:15+01:00\n2024-03-14T13:05:00Z\n2024-04-02T01:59:59+02:00",
    ],
)
def test_spellings_of_dates(write, text):
    assert dates_of(bh.read_events(write(text))).tz_localize(None).equals(DATES)


@pytest.mark.parametrize(
    "text",
    [
        "time\n0,5\n1,25\n1234,5",
        "x;Time (ms)\n1;0,5\n1;1,25\n1;1.234,5",
        'x,t\n1,0.5\n1,1.25\n1,"1,234.5"',
        "0.5\n1.25\n1234.5",
        "time,x\n,-\n0.5,1\n1.25,1\n1234.5,1",
        "time\n[s]\n5e-1\n1.25\n1 234.5",
        pytest.param(gzip.compress(b"time\n0.5\n1.25\n1234.5"), id="gzip"),
    ],
)
def test_spellings_of_numbers(write, text):
    assert bh.read_events(write(text)).times.tolist() == [0.5, 1.25, 1234.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n01/02/2024\n03/04/2024", "Line 2.*day or the month first.*dayfirst="),
        ("time\n13/02/2024\n03/14/2024", "Line 3.*month first"),
        ("a,b\n1,2\n3,5", "No column is clearly the time.*time="),
        ("magnitude\n1.5\n2.5", "No column is clearly the time"),
        ("start,stop\n2024-01-01,2024-01-02\n2024-01-05,2024-01-09", "could be the time"),
        ("time,x\n1.5,1\n,1\n2.5,1\n4,1", "Line 3.*gives no time"),
        ("time\n1.5\nabc\n2.5\n4", "Line 3: 'abc'"),
        ("time,x\n1.5,1\n#N/A,1\n2.5,1\n4,1", "Line 3.*gives no time"),
        ("time\ninf\n1.5\n2.5", "Line 2: 'inf'"),
        ("time\n2024-01-31\n2024-02-30\n2024-03-01", "Line 3.*not a date"),
        ('time,x\n"1,500",1\n"2,250",1', "decimal="),
        ("time,x\n1,1\n2,1,7\n4,1", "Line 3 has more fields"),
        ('time,x\n1,"a\n2,b\n3,"c\n5,d', "quote on line 2"),
        ("time\n2024-01-01 10:00 EST\n2024-01-02 11:00 EST", "timezone="),
        ("time\n2024-01-01 10:00Z\n2024-01-02 11:00", "no time zone"),
        ("date,deaths\n" + "".join(f"2024-01-{d:02},3\n" for d in range(1, 20)), "use read_counts"),
        ("", "empty"),
        ("#time,x", "no rows"),
        (bytes(range(256)) * 9, "not text"),
        (b"PK\x03\x04 and no more", "xlsx"),
    ],
)
def test_nothing_is_guessed_or_dropped(write, text, message):
    with pytest.raises(ValueError, match=message):
        bh.read_events(write(text))


def test_arguments_settle_it_and_the_choices_are_told(write, capsys):
    events = bh.read_events(
        write("Report\na,b\n01/02/2024,1\n03/02/2024,2\nThe end"), time="A", dayfirst=True
    )
    assert (events.origin, events.times.tolist()) == (pd.Timestamp("2024-02-01"), [0, 2])
    told = capsys.readouterr().err
    assert all(
        part in told for part in ("time from 'a'", "day first", "line 1 is not data", "line 5")
    )


def test_daylight_saving(write):
    options = {"timezone": "Europe/Rome", "time_unit": "minute"}
    lines = [f"2024-10-27 {time}" for time in ("01:50", "02:40", "02:10", "03:00")]
    assert bh.read_events(write("\n".join(["time", *lines])), **options).times.tolist() == [
        0,
        50,
        80,
        130,
    ]
    path = write("\n".join(["time", *lines[:2]]))
    with pytest.raises(ValueError, match="ambiguous="):
        bh.read_events(path, **options)
    assert bh.read_events(path, ambiguous="later", **options).times.tolist() == [0, 110]
    with pytest.raises(ValueError, match="clocks skip"):
        bh.read_events(write("time\n2024-03-31 02:30\n2024-04-01 02:30"), **options)


def test_trials_channels_and_units(write):
    events = bh.read_events(write("Unit,Trial,time_ms\n007,1,5\nb,2,3\nb,10,4"))
    assert (events.channels, events.trials, events.time_unit) == (
        ["007", "b"],
        [1, 2, 10],
        "millisecond",
    )


@pytest.mark.parametrize(
    "text",
    [
        "Date,Year,Week,Count\n2020-12-21,2020,52,3\n2020-12-28,2020,53,NA\n2021-01-04,2021,1,1200",
        "year;week;cases\n2021;1;1 200\n2020;53;\n2020;52;3\nTotal;;1203",
        'week,n\n2020-W52,3\n2020-W53,-\n2021-W01,"1,200"',
    ],
)
def test_weekly_counts(write, text):
    counts = bh.read_counts(write(text))
    np.testing.assert_array_equal(counts.counts, [3, np.nan, 1200])
    assert (counts.bin_size, counts.origin) == (7, pd.Timestamp("2020-12-21"))


def test_consecutive_bins_start_at_zero_on_whatever_line(write):
    counts = bh.read_counts(write("A title\n\ncount\n1\n\n2\n0"), blank="skip")
    assert (counts.counts.tolist(), counts.window) == ([1, 2, 0], (0, 3))


def test_counts_without_dates(write):
    counts = bh.read_counts(write("t,count\n10,1\n10.5,2\n11,0"))
    assert (counts.bin_size, counts.window) == (0.5, (10, 11.5))
    path = write("count\n1\n\n2\n0")
    with pytest.raises(ValueError, match="blank="):
        bh.read_counts(path)
    np.testing.assert_array_equal(bh.read_counts(path, blank="missing").counts, [1, np.nan, 2, 0])
    with pytest.raises(ValueError, match=r"Line 3.*not a count"):
        bh.read_counts(write("count\n1\n-2\n0"))


@pytest.mark.parametrize("heading", [[], ["count"]])
@pytest.mark.parametrize("at", [0, 2, 4])
def test_a_failed_formula_is_no_comment(write, heading, at):
    def read(cell):
        cells = ["3", "0", "1", "2"]
        return bh.read_counts(write("\n".join([*heading, *cells[:at], cell, *cells[at:]]))).counts

    np.testing.assert_array_equal(read("#N/A"), np.insert([3.0, 0, 1, 2], at, np.nan))
    with pytest.raises(ValueError, match=f"Line {at + len(heading) + 1}: '#DIV/0!'"):
        read("#DIV/0!")


def test_workbooks(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"time": DATES, "mag": 1.5}).to_excel(
            book, sheet_name="data", startrow=2, startcol=1, index=False
        )
        pd.DataFrame(["About this file"]).to_excel(book, sheet_name="notes", header=False)
    assert dates_of(bh.read_events(path)).equals(DATES)
    with pytest.raises(ValueError, match="sheet="):
        bh.read_events(path, sheet="other")


@pytest.mark.parametrize(
    ("file", "size"),
    [
        ("earthquakes-usgs", 14_500),
        ("earthquakes-campi-flegrei", 1207),
        ("trades-2-days", 7168),
        ("trades-10-days-tied", 96_330),
        ("spikes-spontaneous", 4358),
        ("spikes-15-trials", 13_426),
    ],
)
def test_real_files(shared, file, size):
    assert len(bh.read_events(shared / f"data/{file}.csv")) == size
