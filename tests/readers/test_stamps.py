"""Zones, units and dialects of timestamps, and tables with no heading. A bar ends a line."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh

TIMES = pd.to_datetime(["2021-01-22 00:29:33", "2021-03-14 13:05:07"])
THREE = TIMES.insert(2, pd.Timestamp("2021-03-15 08:00"))


def spelled(heading, *formats, times=TIMES):
    """Write the times by the formats in turn."""
    lines = [time.strftime(formats[i % len(formats)]) for i, time in enumerate(times)]
    return "|".join([heading, *lines] if heading else lines)


@pytest.mark.parametrize("time", [None, "time"])
@pytest.mark.parametrize(
    ("heading", "zone", "hours"),
    [
        ("tz", "Asia/Tokyo", 9),
        ("zone", "US/Hawaii", -10),
        ("tzid", "Australia/Perth", 8),
        ("city_tz", "Asia/Tokyo", 9),
        ("offset", "+01:00:00", 1),
        ("hours_from_utc", "-5", -5),
        ("minutes_from_utc", "-300", -5),
        ("utc_diff", "-5", -5),
        ("zone", "-5", -5),
    ],
)
def test_columns_of_zones(read, heading, zone, hours, time):
    times = read(spelled(f"time,{heading}", f"%F %T,{zone}"), time=time)
    assert times == list(TIMES.tz_localize("UTC") - pd.Timedelta(hours=hours))


def test_a_time_takes_the_zone_of_its_own_name(read):
    text = spelled("out_time,in_time,out_tz,in_tz", "%F %T,%F %T,Europe/Rome,Asia/Tokyo")
    assert read(text, time="in_time") == list(TIMES.tz_localize("Asia/Tokyo"))


@pytest.mark.parametrize("cells", ["1 2 -1", "Asia/Pacific Europe/Africa", "Z Z N"])
def test_districts_are_no_zones(read, cells):
    text = spelled("time,zone", *(f"%F %T,{cell}" for cell in cells.split()), times=THREE)
    assert read(text) == list(THREE)


@pytest.mark.parametrize(
    ("heading", "usual", "odd"),
    [("off", "+0100", "n.d."), ("utc_offset", "-5", "99"), ("tz", "Asia/Tokyo", "unknown")],
)
def test_one_bad_zone_is_named(read, heading, usual, odd):
    formats = [f"%F %T,{zone}" for zone in (usual, odd, usual)]
    with pytest.raises(ValueError, match=f"Line 3: '{odd}'.*time zone"):
        read(spelled(f"time,{heading}", *formats, times=THREE), timezone="UTC")


@pytest.mark.parametrize(
    ("text", "options", "told"),
    [
        (spelled("time,timezoneOffset", "%F %T,-60"), {}, "-60 as UTC-01:00"),
        (spelled("time,tz", "%F %T,CST"), {"time": "time"}, "'tz' is not read"),
        (spelled("time,where", "%F %T,Europe/Rome"), {}, "'where' is not read"),
        ("time|700000000|800000000", {"time_unit": "us"}, "epoch='none'"),
        ("time|34260.2582|34300.1047", {"time_unit": "s"}, "epoch='none'"),
    ],
)
def test_assumptions_are_told(written, capsys, text, options, told):
    bh.read_events(written(text), **options)
    assert told in capsys.readouterr().err


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time_us", [7e8, 8e8]),
        ("time_ms", [7e8, 8e8]),
        ("time_ns", [7e8, 8e8]),
        ("spike_time", [21_000.5, 37_000.1]),
    ],
)
def test_a_heading_rules_out_an_epoch(written, heading, times):
    assert bh.read_events(written(f"{heading}|{times[0]}|{times[1]}")).times.tolist() == times


@pytest.mark.parametrize(
    ("heading", "spelling"),
    [
        ("", "%d %b %Y  %T  3.1"),
        ("", "%Y %B %d %H %M %S 3.1"),
        ("", "%b %d %Y %I:%M:%S %p 3.1"),
        ("", "%Y %m %d %T 3.1"),
        ("", "%Y %m %d %H%M %S.0 42.1"),
        ("", "%Y %m %d %H%M%S.0 42.1"),
        ("time,x", "%a %b %d %T %Y,a"),
        ("time,x", "%Y%m%d-%T.000,a"),
        ("time,x", "%Y.%m.%dD%T.000000000,a"),
    ],
)
def test_dates_in_words_and_dialects(read, heading, spelling):
    assert read(spelled(heading, spelling)) == list(TIMES)


@pytest.mark.parametrize(
    ("heading", "spelling"),
    [
        ("", "%a %b %d %T %Y +0900"),
        ("", '1.2.3.4 - - [%d/%b/%Y:%T +0900] "GET /" 200'),
        ("created_at,x", "%a %b %d %T +0900 %Y,a"),
        ("time,tz", "%Y%m%d%H%M%S,Asia/Tokyo"),
    ],
)
def test_logs_keep_their_offsets(read, heading, spelling):
    assert read(spelled(heading, spelling)) == list(TIMES.tz_localize("Asia/Tokyo"))


@pytest.mark.parametrize(
    ("spelling", "year"),
    [
        ("%b %d %H:%M:%S", 1900),
        ("%m/%d %H:%M:%S", 1900),
        ("%d %b %y %H:%M:%S", 2021),
        ("%d %m %Y %H:%M:%S", 2021),
        ("%Y %j %H:%M:%S", 2021),
        ("%y %m %d %H %M %S", 2021),
    ],
)
def test_unclear_dates_in_columns_need_a_format(read, spelling, year):
    text = spelled("", f"{spelling} 3.1")
    with pytest.raises(ValueError, match=r"seem to spell a date.*time=.*date_format="):
        read(text)
    times = read(text, time=list(range(1, spelling.count(" ") + 2)), date_format=spelling)
    assert times == [time.replace(year=year) for time in TIMES]


@pytest.mark.parametrize("neurons", [3, 400])
def test_a_sorted_label_is_no_time(written, neurons):
    spikes = np.random.default_rng(0).exponential(3000, (neurons, 20)).cumsum(axis=1).round()
    lines = [(i, time) for i, train in enumerate(spikes, 1) for time in train]
    events = bh.read_events(written("|".join(f"{i}\t{time / 8}" for i, time in lines)))
    assert events.times.tolist() == sorted(spikes.ravel() / 8)
    with pytest.raises(ValueError, match="time="):
        bh.read_events(written("|".join(f"{i}\t{time:.0f}" for i, time in lines)))


def test_tied_times_are_no_label(written):
    seconds = [34_200 + i // 3 for i in range(60)]
    text = "|".join(f"{second} {i * 7 % 5}.5" for i, second in enumerate(seconds))
    assert bh.read_events(written(text)).times.tolist() == seconds


@pytest.mark.parametrize("spelling", ["%b-%y", "%YM%m"])
def test_spellings_of_months(written, spelling):
    months = pd.date_range("2018-07-01", periods=3, freq="MS")
    counts = bh.read_counts(written(spelled("month,cases", f"{spelling},3", times=months)))
    assert (counts.origin, len(counts.counts)) == (months[0], 3)


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        ("05:07.3|61:00.5", [307.3, 3660.5]),
        ("0 days 00:48:48|0 days 23:00:00.5", [2928, 82_800.5]),
        ('4:12:00|"1 day, 2:00:00"|"2 days, 0:00:01"', [15_120, 93_600, 172_801]),
        ("1:00:00|25:43:05", [3600, 92_585]),
    ],
)
def test_durations(written, cells, seconds):
    events = bh.read_events(written(f"time,x|{cells.replace('|', ',a|')},a"), time_unit="s")
    assert events.times == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("17:54.1|58:01.0|03:10.2", "Line 4.*hour were lost"),
        ("09:00:01|93:10:00|10:00:00", "Line 3.*not a time of day"),
        ("Jan-18|Jan-19|Jan-20", "'Jan-18'.*date_format="),
        ("2021_03_06@09h|2021_03_07@10h", "'2021_03_06@09h'.*date_format="),
    ],
)
def test_unclear_cells_are_shown(read, cells, message):
    with pytest.raises(ValueError, match=message):
        read(f"time|{cells}")
