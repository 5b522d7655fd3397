"""Times that are split over columns, or packed into digits. A bar in a table ends a line."""

import numpy as np
import pandas as pd
import pytest

import bayeshawkes as bh

TIMES = pd.to_datetime(["2021-01-22 00:29:33", "2021-03-14 13:05:07"])
MORNING = pd.date_range("2021-01-22 09:31:16", periods=60, freq="97s")


def cases(**named):
    return [
        pytest.param(*(case if isinstance(case, tuple) else [case]), id=name)
        for name, case in named.items()
    ]


@pytest.mark.parametrize(
    "text",
    cases(
        plural="Year,Month,Day,Hours,Minutes,Seconds|2021,1,22,0,29,33|2021,3,14,13,5,7",
        short="year,month,day,hr,mi,sec|2021,1,22,0,29,33|2021,3,14,13,5,7",
        magnitude_ms="Year,Mo,Da,Ho,Mi,Se,Ms|2021,1,22,0,29,33,5|2021,3,14,13,5,7,6",
        mm_twice="DD,MM,YYYY,HH,MM,SS|22,1,2021,0,29,33|14,3,2021,13,5,7",
        clock_first="HH,MM,SS,DD,MM,YYYY|0,29,33,22,1,2021|13,5,7,14,3,2021",
        day_of_year="year,doy,hour,min,sec|2021,22,0,29,33|2021,73,13,5,7",
        month_names="Year,Month,Day,Time|2021,January,22,00:29:33|2021,Mar,14,13:05:07",
        date_and_fields="Date,Hour,Minute,Second|2021-01-22,0,29,33|2021-03-14,13,5,7",
        am_pm="Date,Time,AM/PM|2021-01-22,12:29:33,AM|2021-03-14,01:05:07,PM",
        session="Date,Time,Session|2021-01-22,00:29:33,AM|2021-03-14,13:05:07,PM",
        dotted="Data;Ora|22/01/2021;00.29.33|14/03/2021;13.05.07",
        digits="Date,Time|20210122,002933|20210314,130507",
        midnights="Date,Time|1/22/2021 12:00 AM,00:29:33|3/14/2021 12:00 AM,13:05:07",
        day_zero="Date,Time|2021-01-22,1899-12-30 00:29:33|2021-03-14,1899-12-30 13:05:07",
        derived="time,year,day,hour|2021-01-22 00:29:33,2021,22,0|2021-03-14 13:05:07,2021,14,13",
        compact="timestamp|20210122002933|20210314130507",
    ),
)
def test_every_part_of_the_time_is_used(read, text):
    assert read(text) == list(TIMES)


@pytest.mark.parametrize(
    ("text", "time"),
    cases(
        no_heading=("2021 1 22 0 29 33 2.5|2021 3 14 13 5 7 2.5", [1, 2, 3, 4, 5, 6]),
        any_order=("Time,Date|00:29:33,2021-01-22|13:05:07,2021-03-14", ["Time", "Date"]),
        own_names=("a,b,c,d|2021-01-22,0,29,33|2021-03-14,13,5,7", ["a", "b", "c", "d"]),
        am_pm=("a,b,c|2021-01-22,12:29:33,AM|2021-03-14,01:05:07,PM", ["a", "b"]),
    ),
)
def test_named_parts(read, text, time):
    assert read(text, time=time) == list(TIMES)


def test_milliseconds(read):
    times = read("Date,Time,Millisecond|2021-01-22,00:29:33,5|2021-03-14,13:05:07,839")
    assert times == list(TIMES + pd.to_timedelta([5, 839], "ms"))


def test_fields_without_a_date(written):
    path = written("Hours,Minutes,Seconds|1,2,3|2,0,0.5")
    assert bh.read_events(path, time_unit="s").times.tolist() == [3723, 7200.5]


@pytest.mark.parametrize(
    ("text", "message"),
    cases(
        no_minute=("Year,Month,Day,Hour,Second|2021,1,2,3,5|2021,3,4,4,6", "no minute.*time="),
        no_day=("Year,Month,Hour|2021,2,3|2021,4,4", "no day.*time="),
        no_year=("Month,Day,Time|1,2,06:29|3,14,07:00", "no whole date.*time="),
        left_over=("Date,Time|2021-01-02,morning|2021-01-03,noon", "'Time'.*time="),
        duration=("date,hours|2021-01-02,3|2021-01-05,2", "'hours'.*time="),
        bad_second=("Year,Mo,Da,Ho,Mi,Se|2021,1,2,3,4,5|2021,1,3,3,4,99", "Line 3: '99'"),
        bad_day=("Year,Month,Day|2021,1,31|2021,2,30", "Line 3: '30'"),
        bad_digits=("time|" + "|".join(f"202102{d}" for d in range(10, 30)), "'20210229'"),
    ),
)
def test_no_time_is_read_in_part(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "first"),
    cases(
        lost_zeros=(
            "Date,Time|2021-01-02,115|2021-01-03,629",
            {"time": ["Date", "Time"], "date_format": "%Y-%m-%d %H%M"},
            "2021-01-02 01:15",
        ),
        dotted_hour=(
            "Data;Ora|22/01/2021;16.30|23/01/2021;17.15",
            {"date_format": "%d/%m/%Y %H.%M"},
            "2021-01-22 16:30",
        ),
        decimal_hour=(
            "Date,Hour|2021-01-22,16.50|2021-01-23,17.25",
            {"decimal": "."},
            "2021-01-22 16:30",
        ),
        short_year=("yr,mo,dy|21,1,2|21,3,14", {"date_format": "%y %m %d"}, "2021-01-02"),
        six_digits=("date|210102|210305", {"date_format": "%y%m%d"}, "2021-01-02"),
        hours=("time|2021010206|2021010207", {"date_format": "%Y%m%d%H"}, "2021-01-02 06:00"),
        unix=("time|2021010206|2021010207", {"epoch": "s"}, "2034-01-16 07:43:26Z"),
        months=("time|202102|202103", {"date_format": "%Y%m"}, "2021-02-01"),
        weeks=("time|202102|202103", {"date_format": "%G%V"}, "2021-01-11"),
        week_13=("x|2013-12|2013-13", {"date_format": "%G-%V"}, "2013-03-18"),
        week_53=("year,week|2014,53|2015,1", {"weeks": "us"}, "2014-12-28"),
        no_week_53=("year,week|2015,52|2016,1", {"weeks": "us"}, "2015-12-27"),
        abbreviation=(
            "Date,Time,TZ|2021-01-02,01:30,EST|2021-07-02,01:30,EDT",
            {"timezone": "America/New_York"},
            "2021-01-02 06:30Z",
        ),
    ),
)
def test_a_refusal_names_arguments_that_work(read, text, options, first):
    with pytest.raises(ValueError, match=".*".join(f"{name}=" for name in options)):
        read(text)
    assert read(text, **options)[0] == pd.Timestamp(first)


@pytest.mark.parametrize(("digits", "unit"), [("%Y%m%d%H", "h"), ("%Y%m%d%H%M", "min")])
def test_compact_dates(read, digits, unit):
    dates = pd.date_range("2021-01-30", periods=40, freq="433min").floor(unit)
    assert read("|".join(["time", *dates.strftime(digits)])) == list(dates)


def test_compact_times_of_day(written):
    events = bh.read_events(written("|".join(["time", *MORNING.strftime("%H%M%S")])), time_unit="s")
    assert events.times.tolist() == (34_276 + 97 * np.arange(60)).tolist()


@pytest.mark.parametrize(
    ("heading", "numbers"),
    cases(
        round=("time", range(10_000, 230_000, 10_000)),
        six_digits=("time", range(190_000, 210_000, 137)),
        eight_digits=("time", range(20_000_000, 21_000_000, 10_007)),
        years=("time", range(1901, 1950)),
        with_a_unit=("time_ms", [20210102, 20210105]),
    ),
)
def test_plain_numbers_stay_numbers(written, heading, numbers):
    events = bh.read_events(written("|".join([heading, *map(str, numbers)])))
    assert events.times.tolist() == list(numbers)


def test_unix_times_of_the_2030s_stay_unix_times(read):
    seconds = 2_021_010_206 + 37 * np.arange(50)
    times = read("|".join(["time", *map(str, seconds)]))
    assert times == list(pd.to_datetime(seconds, unit="s", utc=True))


@pytest.mark.parametrize(
    ("text", "timezone"),
    cases(
        heading=("Time (UTC),mag|2021-11-07 05:30,1|2021-11-07 06:40,1", None),
        heading_and_zone=("Date,Time UTC|2021-11-07,05:30|2021-11-07,06:40", "Europe/Rome"),
        heading_offset=("Time (UTC+8),mag|2021-11-07 13:30,1|2021-11-07 14:40,1", None),
        offsets=("Date,Time,TZ|2021-11-07,11:00,+05:30|2021-11-07,01:40,-0500", None),
        regions=("time,timezone|2021-11-07 06:30,Europe/Rome|2021-11-07 15:40,Asia/Tokyo", None),
        repeated_hour=("time,tz|2021-11-07 01:40,EST|2021-11-07 01:30,EDT", "America/New_York"),
        already_zoned=("time,tz|2021-11-07T05:30Z,-300|2021-11-07T06:40Z,", None),
    ),
)
def test_zones_that_the_file_states(read, text, timezone):
    expected = pd.to_datetime(["2021-11-07 05:30Z", "2021-11-07 06:40Z"])
    assert read(text, timezone=timezone) == list(expected)


def test_mixed_abbreviations_are_not_one_zone(read):
    with pytest.raises(ValueError, match="Line 3: 'PST'"):
        read("time,tz|2021-01-07 01:40,EST|2021-01-08 01:30,PST", timezone="America/New_York")


@pytest.mark.parametrize(
    ("text", "start", "days"),
    cases(
        hours=("date,hour,count|2021-01-02,23,3|2021-01-03,0,8", "2021-01-02 23:00", 1 / 24),
        month_names=("Year,Month,cases|2021,January,3|2021,February,8", "2021-01-01", 31),
        quarters=("year,quarter,cases|2021,Q2,3|2021,Q3,8", "2021-04-01", 91),
        compact_months=("date,cases|202012,3|202101,8", "2020-12-01", 31),
        compact_weeks=("time,cases|201352,3|201401,8", "2013-12-23", 7),
        isoweek=("isoweek,cases|201301,3|201302,8", "2012-12-31", 7),
        year_week=("year_week,cases|2013-01,3|2013-02,8", "2012-12-31", 7),
        mmwr=("MMWR Year,MMWR Week,Cases|2014,53,3|2015,1,8", "2014-12-28", 7),
        week_ending=("Week Ending Date,Cases|2024-03-09,3|2024-03-16,8", "2024-03-03", 7),
        week_end=("week_end,Cases|2024-03-16,8|2024-03-09,3", "2024-03-03", 7),
        month_end=("month end,n|2021-01-31,3|2021-02-28,8", "2021-01-01", 31),
        hour_ending=(
            "date,hour ending,n|2021-01-02,24,3|2021-01-03,1,8",
            "2021-01-02 23:00",
            1 / 24,
        ),
        both_ends=(
            "start,week end,n|2024-03-03,2024-03-09,3|2024-03-10,2024-03-16,8",
            "2024-03-03",
            7,
        ),
        not_cumulative=(
            "date,cumulative_cases,new|2024-03-03,3,3|2024-03-04,11,8",
            "2024-03-03",
            1,
        ),
    ),
)
def test_where_bins_start(written, text, start, days):
    counts = bh.read_counts(written(text), time_unit="day")
    assert (counts.origin, counts.counts.tolist()) == (pd.Timestamp(start), [3, 8])
    assert counts.bin_size == pytest.approx(days)


def test_iso_weeks_agree_with_pandas(read):
    mondays = pd.date_range("1998-01-05", "2030-01-01", freq="7D")
    assert read("|".join(["week", *mondays.strftime("%G-%V")])) == list(mondays)


def test_running_totals(written):
    rows = "|".join(f"{day},{day * day},900" for day in range(30, 0, -1))
    path = written(f"time,cum_cases,population|{rows}")
    with pytest.raises(ValueError, match=r"running total.*count="):
        bh.read_counts(path)
    with pytest.warns(bh.HawkesWarning, match="'cum_cases' never fall"):
        assert bh.read_counts(path, count="cum_cases").counts[-1] == 900
    assert bh.read_counts(path, count="population").counts[0] == 900


def test_a_path_may_start_at_home(written, monkeypatch):
    home = str(written("time|1|2.5").parent)
    monkeypatch.setenv("HOME", home)
    monkeypatch.setenv("USERPROFILE", home)
    assert bh.read_events("~/table.csv").times.tolist() == [1, 2.5]
