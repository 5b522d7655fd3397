"""Each remedy that the readers of counts name is followed, and gives the right counts.

A case is a table, in which a bar ends a line; the arguments of a call; and what that call says.
Each of its answers is the further arguments, any mended table, and the counts that come of them.
"""

import io
import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bayeshawkes as bh
from bayeshawkes._cli.main import main

NAN = np.nan


class Answer(NamedTuple):
    counts: list
    text: str | None
    options: dict


def gives(counts, text=None, **options):
    return Answer(counts, text, options)


def case(name, text, options, pattern, *answers):
    return pytest.param(text, options, pattern, answers, id=name)


def dated(text):
    """Spell "@3" as the third of May."""
    return re.sub(r"@(\d+)", lambda day: f"2031-05-{int(day[1]):02}", text)


def read(text, **options):
    return bh.read_counts(io.StringIO(dated(text).replace("|", "\n")), **options)


def daily(heading, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return f"date,{heading}|" + "|".join(f"@{day},{row}" for day, row in enumerate(rows, 1))


def revised(heading, values):
    """Five days, each reported on that day and on the next."""
    rows = (f"@{day},@{day + lag},{values[lag]}" for day in range(1, 6) for lag in (0, 1))
    return f"date,seen,{heading}|" + "|".join(rows)


NEW = [4, 9, 2, 7, 7, 1, 8, 3, 5, 6]
TOTALS = np.cumsum(NEW).tolist()
STEPS = [NAN, *NEW[1:]]
PLAIN = "date,cases|@1,3|@2,5"
AREAS = "date,area,cases|@1,a,1|@1,b,2|@2,a,3|@2,b,4"
MEASURES = "date,area,what,n|@1,a,x,1|@1,a,y,2|@2,a,x,3|@2,a,y,4|@1,b,x,5|@2,b,x,6"
LATE = "date,seen,cases|@1,@1,2|@1,@2,1|@2,@2,4"
LATE_AREAS = "date,seen,area,cases|@1,@1,a,1|@1,@1,b,2|@2,@2,a,3|@2,@2,b,4"
FULL = "date,seen,cases|@1,@1,2|@1,@2,3|@2,@1,0|@2,@2,4"
SEEN = {"reported": "seen"}

ERRORS = [
    # The arguments themselves.
    case("negative", PLAIN, {"negative": "no"}, "'zero'", gives([3, 5], negative="zero")),
    case("cumulative", PLAIN, {"cumulative": "no"}, "True or", gives([3, 5], cumulative=False)),
    case("count-false", PLAIN, {"count": False}, "name a column", gives([3, 5], count="cases")),
    case(
        "trial-and-channel",
        AREAS,
        {"trial": "area", "channel": "area"},
        "leave out trial= or channel=",
        gives([[1, 3], [2, 4]], trial=None),
        gives([[1, 3], [2, 4]], channel=None),
    ),
    # The time.
    case(
        "no-time",
        "x,cases|5,3|9,5",
        {},
        r"\['x'\] with time=, or give time=False",
        gives([3, 5], time="x"),
        gives([3, 5], time=False),
    ),
    case(
        "no-time-in-trial",
        "x,area,cases|1,a,1|1,b,2|2,a,3|2,b,4",
        {"trial": "area"},
        "with time=",
        gives([[1, 3], [2, 4]], time="x"),
    ),
    case(
        "one-time",
        "date,cases|@1,3",
        {},
        "time=False, and bin_size=",
        gives([3], time=False, bin_size=7),
    ),
    case(
        "empty-line",
        "cases|3||5|6",
        {},
        "missing or skip with blank=",
        gives([3, NAN, 5, 6], blank="missing"),
        gives([3, 5, 6], blank="skip"),
    ),
    case(
        "size", "t,n|0,3|2,5", {"bin_size": 1}, "leave out bin_size", gives([3, 5], bin_size=None)
    ),
    case(
        "far-apart",
        "t,x,n|0,1,3|1,2,5|2,3,1|9e10,4,2",
        {"time": "t"},
        "check time=",
        gives([3, 5, 1, 2], time="x"),
    ),
    case(
        "calendar",
        "year,Jan,Feb,Mar|2030,1,2,3|2031,4,5,6",
        {},
        "a row of its own.*count=",
        gives([[1, 4], [2, 5]], count=["Jan", "Feb"]),
        gives([3, 4], "year,month,n|2030,Mar,3|2030,Apr,4"),
    ),
    case(
        "years-across",
        "month,2029,2030,2031|Mar,1,2,3|Apr,4,5,6",
        {},
        "a row of its own.*channel='month'",
        gives([[1, 2, 3], [4, 5, 6]], channel="month"),
        gives([1, 4], "month,year,n|Mar,2029,1|Apr,2029,4"),
    ),
    case(
        "dates-both-ways",
        "onset,@1,@2,@3|@1,1,2,3|@2,0,5,6",
        {},
        "a row of its own.*reported=.*channel=",
        gives([[1, 2, 3], [0, 5, 6]], channel="onset"),
        gives([3, 4], LATE, **SEEN),
    ),
    case(
        "no-dates-across",
        "p,q,r,s|3,9,4,1|5,2,8,7",
        {},
        "count=. Times across the top must be dates",
        gives([9, 2], count="q", time=False),
        gives([3, 9, 4], "area,@1,@2,@3|a,3,9,4"),
    ),
    # Weeks.
    case("epiweek", "epiweek,n|203201,3|203202,5", {}, "weeks='us'", gives([3, 5], weeks="us")),
    case(
        "no-week-53",
        "year,week,n|2015,51,1|2015,52,3|2016,1,5",
        {},
        "weeks='us'",
        gives([1, 3, 5], weeks="us"),
    ),
    case("week-53", "year,week,n|2014,53,3|2015,1,5", {}, "weeks='us'", gives([3, 5], weeks="us")),
    case(
        "week-54",
        "week,n|2031-W01,3|2031-W02,5|2031-W54,1",
        {},
        "from 1 to 53; correct it",
        gives([3, 5, 1], "week,n|2031-W01,3|2031-W02,5|2031-W03,1"),
    ),
    case(
        "no-week",
        "week,n|2031-W01,3|2031-W02,5|2031-X03,1",
        {},
        "not a year and a week; correct it",
        gives([3, 5, 1], "week,n|2031-W01,3|2031-W02,5|2031-W03,1"),
    ),
    case(
        "other-format",
        "week,n|2031-01,3|2031-02,5",
        {"date_format": "%G/%V"},
        "give the date_format=",
        gives([3, 5], date_format="%G-%V"),
    ),
    # The column of counts, and its cells.
    case("no-count", "date,p,q|@1,1.5,2.5|@2,2.5,3.5", {}, "count=", gives([3, 5], PLAIN, count=2)),
    case(
        "fraction",
        "date,cases,n|@1,3.5,3|@2,5,5",
        {"count": "cases"},
        "correct it, or check decimal= and count=",
        gives([3, 5], count="n"),
        gives([3, 5], PLAIN),
    ),
    case(
        "decimal",
        "date;cases|@1;1,200|@2;5",
        {"decimal": ","},
        "check decimal=",
        gives([1200, 5], decimal="."),
    ),
    case(
        "correction",
        "date,cases|@1,3|@2,-5",
        {},
        "negative='missing'",
        gives([3, NAN], negative="missing"),
    ),
    case(
        "named-cumulative",
        daily("cum_cases,beds", TOTALS, NEW),
        {},
        "cumulative=True, or choose.*count=",
        gives(STEPS, cumulative=True),
        gives(NEW, count="beds"),
    ),
    case(
        "total-column",
        "date,old,total|@1,1,9|@2,2,4",
        {},
        "one column or several with count=",
        gives([9, 4], count="total"),
        gives([[1, 2], [9, 4]], count=["old", "total"]),
    ),
    case(
        "new-and-total",
        daily("p,q", TOTALS, NEW),
        {"cumulative": True, "channel": False},
        "count= or select=",
        gives(STEPS, count="p"),
        gives(STEPS, select="p"),
    ),
    # Imported cases.
    case(
        "maybe-imported",
        "date,local,imported|@1,3,1|@2,5,0",
        {},
        "imported='imported'.*count=",
        gives([4, 5], imported="imported"),
        gives([3, 5], count="local"),
    ),
    case(
        "imported-exceeds",
        "date,home,away,everyone|@1,3,4,7|@2,5,0,5",
        {"count": "home", "imported": "away"},
        "all cases as count=.*'local'",
        gives([7, 5], count="everyone"),
        gives([7, 5], "date,local,away|@1,3,4|@2,5,0", count="local"),
    ),
    case(
        "imported-of-which",
        "date,p,q,away|@1,3,4,1|@2,5,2,0",
        {"imported": "away"},
        "choose it with count=",
        gives([3, 5], count="p"),
    ),
    case(
        "imported-in-areas",
        "date,area,cases,away|@1,a,1,0|@1,b,2,1|@2,a,3,1|@2,b,4,0",
        {"imported": "away"},
        "select=.*trials",
        gives([2, 4], select="b"),
        gives([[1, 3], [2, 4]], trial="area"),
    ),
    # Series.
    case("no-such-label", AREAS, {"select": "c"}, r"\['a', 'b'\]", gives([2, 4], select="b")),
    case(
        "no-such-label-in-column",
        AREAS,
        {"select": {"area": "c"}},
        r"\['a', 'b'\]",
        gives([2, 4], select={"area": "b"}),
    ),
    case(
        "label-in-two-columns",
        "date,from,to,n|@1,a,b,1|@1,b,a,2|@1,b,c,7|@1,c,a,8|@2,a,b,3|@2,b,a,4|@2,b,c,7|@2,c,a,8",
        {"select": "a"},
        "select='from=a'",
        gives([1, 3], select="from=a"),
    ),
    case(
        "further-labels",
        MEASURES,
        {"select": "a"},
        "select='area=a, what=x'.*channel= or trial=.*sum_over=",
        gives([1, 3], select="area=a, what=x"),
        gives([[1, 3], [2, 4]], channel="what"),
        gives([[1, 3], [2, 4]], trial="what"),
        gives([3, 7], sum_over="what"),
    ),
    case(
        "further-labels-of-channels",
        MEASURES,
        {"channel": "area"},
        "select='what=x'",
        gives([[1, 3], [5, 6]], select="what=x"),
        gives([[1, 3], [2, 4], [5, 6]], channel=["area", "what"]),
        gives([[3, 7], [5, 6]], sum_over="what"),
    ),
    case(
        "tiers",
        "date,area,level,n|@1,a,county,3|@1,a,city,3|@1,b,city,1|@2,a,county,5|@2,a,city,5"
        "|@2,b,city,2",
        {"channel": False},
        "select='area=a, level=county'",
        gives([3, 5], select="area=a, level=county"),
        gives([4, 7], select="level=city"),
        gives([7, 12], sum_over="level"),
    ),
    case(
        "repeated-time",
        "date,x,y,n|@1,1,1,1|@1,1,2,2|@1,2,1,7|@2,1,1,3|@2,1,2,4|@2,2,1,8",
        {},
        "keep one row.*channel=",
        gives([[1, 3], [2, 4], [7, 8]], channel=["x", "y"]),
        gives([3, 5], PLAIN),
    ),
    case(
        "repeated-time-in-trial",
        "date,x,y,n|@1,1,1,1|@1,1,2,2|@2,1,1,3|@2,1,2,4",
        {"trial": "x"},
        "trial=",
        gives([[1, 3], [2, 4]], trial=["x", "y"]),
    ),
    case(
        "blank-trial",
        f"{AREAS}|@1,,9",
        {"trial": "area"},
        "fill it in.*blank='skip'",
        gives([[1, 3], [2, 4]], blank="skip"),
    ),
    case(
        "repeated-label-across",
        "area,@1,@2,@3|a,1,2,3|a,4,5,6",
        {},
        "a label of its own.*channel=False",
        gives([5, 7, 9], channel=False),
        gives([[1, 2, 3], [4, 5, 6]], "area,@1,@2,@3|a,1,2,3|b,4,5,6"),
    ),
    case(
        "series-and-columns",
        "date,area,p,q|@1,a,1,5|@1,b,2,6|@2,a,3,7|@2,b,4,8",
        {"count": ["p", "q"]},
        "select=, or one column with count=",
        gives([[1, 3], [5, 7]], select="a"),
        gives([[5, 7], [6, 8]], count="q"),
    ),
    case(
        "total-of-more",
        f"{AREAS}|@1,Total,9|@2,Total,9",
        {"channel": False},
        "select='Total', or remove it",
        gives([9, 9], select="Total"),
        gives([3, 7], AREAS),
    ),
    case(
        "total-of-more-within",
        "date,sex,area,n|@1,F,a,1|@1,All,a,9|@2,F,a,3|@2,All,a,8|@1,F,b,5|@2,F,b,6",
        {"select": "a"},
        "select='a, All'",
        gives([9, 8], select="a, All"),
    ),
    case(
        "no-whole-sum",
        "date,area,cases|@1,a,1|@1,b,|@2,a,|@2,b,4|@3,a,2|@3,b,",
        {"channel": False},
        "zeros.*select=",
        gives([1, NAN, 2], select="a"),
        gives([1, 4], "date,area,cases|@1,a,1|@1,b,0|@2,a,0|@2,b,4"),
    ),
    # A second date that was not named.
    case(
        "revisions",
        LATE,
        {"time": "date"},
        "reported='seen'; and for totals so far, cumulative=True",
        gives([3, 4], **SEEN),
        gives([1, 4], cumulative=True, **SEEN),
    ),
    case(
        "revisions-in-full",
        FULL,
        {"time": "date", "channel": False},
        "reported='seen'.*channel=.*sum_over=",
        gives([3, 4], cumulative=True, **SEEN),
        gives([[2, 0], [3, 4]], channel="seen"),
        gives([5, 4], sum_over="seen"),
    ),
    case(
        "revisions-of-an-area",
        f"{LATE_AREAS}|@1,@2,a,5",
        {"time": "date", "select": "a"},
        "reported='seen'",
        gives([6, 3], **SEEN),
    ),
    # Dates of report.
    case(
        "reported-and-imported",
        "date,seen,cases,away|@1,@1,2,1|@2,@2,4,0",
        {"time": "date", "imported": "away"} | SEEN,
        "leave out one",
        gives([2, 4], imported=None),
        gives([2, 4], reported=None),
    ),
    case("same-date", LATE, {"time": "seen"} | SEEN, "with time=", gives([3, 4], time="date")),
    case(
        "dates-and-numbers",
        "date,seen,cases|@1,1,2|@1,2,1|@2,2,4",
        SEEN,
        "convert one",
        gives([3, 4], LATE),
    ),
    case(
        "one-zone",
        "date,seen,cases|@1,@1T10:00Z,2|@2,@2T10:00Z,4",
        SEEN,
        "timezone=",
        gives([2, 4], timezone="Europe/Rome"),
    ),
    case(
        "case-or-count",
        LATE.replace("cases", "x"),
        SEEN,
        "count=, or give count=False",
        gives([3, 4], count="x"),
        gives([2, 1], count=False),
    ),
    case(
        "two-counts",
        "date,seen,p,q|@1,@1,2,1|@2,@2,4,0",
        {"count": ["p", "q"]} | SEEN,
        "count=",
        gives([1, 0], count="q"),
    ),
    case(
        "which-trials",
        "date,seen,area|@1,@1,a|@2,@2,a|@2,@2,b",
        {"trial": True} | SEEN,
        "name it with trial=",
        gives([[1, 1], [0, 1]], trial="area"),
    ),
    case(
        "reported-areas",
        LATE_AREAS,
        SEEN,
        "trial=.*select=.*channel=False",
        gives([[1, 3], [2, 4]], trial="area"),
        gives([2, 4], select="b"),
        gives([3, 7], channel=False),
    ),
    case(
        "repeated-report",
        f"{LATE}|@2,@2,5",
        SEEN,
        "keep one row.*channel=False.*count=False",
        gives([3, 4], LATE),
        gives([3, 9], channel=False),
        gives([2, 2], count=False),
    ),
    case(
        "totals-so-far",
        revised("cases", [3, 8]),
        SEEN,
        "cumulative=True.*cumulative=False",
        gives([8] * 5, cumulative=True),
        gives([11] * 5, cumulative=False),
    ),
    case(
        "exchanged",
        revised("cases", [8, 3]),
        {"time": "seen", "reported": "date"},
        "exchange time= and reported=",
        gives([11] * 5, time="date", **SEEN),
    ),
    case(
        "early-report",
        f"{LATE}|@2,@1,7",
        SEEN,
        "correct it.*blank='skip'",
        gives([3, 4], blank="skip"),
        gives([3, 11], f"{LATE}|@2,@3,7"),
    ),
    case(
        "no-counts",
        "date,seen,p,q|@1,@1,NA,2|@2,@2,NA,4",
        {"count": "p"} | SEEN,
        "check count=",
        gives([2, 4], count="q"),
    ),
    case(
        "below-zero",
        LATE.replace(",1|", ",-3|"),
        SEEN,
        "negative='zero'.*negative='missing'",
        gives([0, 4], negative="zero"),
        gives([NAN, 4], negative="missing"),
    ),
    case("hours", LATE, {"bin_size": "1h"} | SEEN, "bin_size='1D'", gives([3, 4], bin_size="1D")),
    case("lengths", LATE, {"bin_size": [1, 2]} | SEEN, "one length", gives([7], bin_size="2D")),
    case("no-unit", LATE, {"bin_size": 7} | SEEN, "such as '7D'", gives([7], bin_size="7D")),
    case("one-day", "date,seen,n|@1,@1,2|@1,@2,1", SEEN, "bin_size=", gives([3], bin_size="1D")),
    case(
        "cases-by-week",
        "date,seen|@1,@2|@1,@2|@8,@9",
        SEEN,
        "bin_size=",
        gives([2, 1], bin_size="7D"),
    ),
    case(
        "uneven-reports",
        "date,seen,n|@1,@1,2|@3,@3,1|@6,@6,4",
        SEEN,
        "bin_size= to add them up in, or for months, number both",
        gives([3, 4], bin_size="3D"),
        gives([2, 1], "month,seen,n|1,1,2|2,2,1", time="month"),
    ),
]

WARNINGS = [
    case(
        "running-total",
        daily("cases", TOTALS),
        {},
        "cumulative=True.*cumulative=False",
        gives(STEPS, cumulative=True),
        gives(TOTALS, cumulative=False),
    ),
    case(
        "falling-total",
        daily("cases", [0, 4, 3, 9]),
        {"cumulative": True},
        "negative='missing'",
        gives([0, 4, NAN, 6], negative="missing"),
    ),
    case(
        "missing-totals",
        daily("cases", [0, 1, "", 3, 3]),
        {"cumulative": True},
        "fill in the totals, or use wider bins",
        gives([0, 1, 1, 1, 0], daily("cases", [0, 1, 2, 3, 3])),
        gives([0, 3], "date,cases|@1,0|@5,3"),
    ),
    case(
        "absent-row",
        f"{AREAS}|@3,a,5",
        {},
        "add them with zeros",
        gives([[1, 3, 5], [2, 4, 0]], f"{AREAS}|@3,a,5|@3,b,0"),
    ),
    case(
        "uneven-numbers",
        "day,n|0,1|2,3|5,4",
        {},
        "add them as rows with no count",
        gives([1, NAN, 3, NAN, NAN, 4], "day,n|0,1|1,|2,3|3,|4,|5,4"),
    ),
    case(
        "absent-report",
        f"{LATE}|@2,@3,0|@4,@4,1",
        SEEN,
        "add them with zeros",
        gives([3, 4, 0, 1], f"{LATE}|@2,@3,0|@3,@3,0|@4,@4,1"),
    ),
    case(
        "falling-revisions",
        revised("cases", [8, 3]),
        {"cumulative": True} | SEEN,
        "cumulative=False",
        gives([11] * 5, cumulative=False),
    ),
]

NOTES = [
    case("channels", AREAS, {}, "select='a'", gives([1, 3], select="a")),
    case("unread", "date,cases,beds|@1,3,1|@2,5,2", {}, "'beds'.*count=", gives([1, 2], count=3)),
    case(
        "unread-imports",
        "date,cases,imported|@1,3,1|@2,5,2",
        {},
        "imported='imported'",
        gives([3, 5], imported="imported"),
    ),
    case(
        "labelled-bins",
        "date,cases|d2 m5 y2031,5|d1 m5 y2031,3",
        {},
        "date_format=",
        gives([3, 5], date_format="d%d m%m y%Y"),
    ),
    case("maybe-reports", FULL, {"time": "date"}, "reported='seen'", gives([5, 4], **SEEN)),
    case("maybe-totals", LATE, SEEN, "cumulative=True", gives([1, 4], cumulative=True)),
    case(
        "no-row",
        f"{LATE}|@4,@4,1",
        SEEN,
        "add them with no count",
        gives([3, 4, NAN, 1], f"{LATE}|@3,@3,|@4,@4,1"),
    ),
    case(
        "cut-short",
        f"{LATE}|@2,@5,1",
        SEEN,
        "add a row with 0 for the last",
        gives([3, 5, 0, 0, 0], f"{LATE}|@2,@5,1|@5,@5,0"),
    ),
]


def follow(text, options, answers):
    for answer in answers:
        counts = read(answer.text or text, **options | answer.options, verbose=False)
        assert_array_equal(counts.counts, answer.counts, err_msg=str(answer))


@pytest.mark.parametrize(("text", "options", "pattern", "answers"), ERRORS)
def test_the_advice_of_an_error_works(text, options, pattern, answers):
    with pytest.raises(ValueError, match=pattern):
        read(text, **options)
    follow(text, options, answers)


@pytest.mark.parametrize(("text", "options", "pattern", "answers"), WARNINGS)
def test_the_advice_of_a_warning_ends_it(text, options, pattern, answers):
    with pytest.warns(bh.HawkesWarning, match=pattern):
        read(text, **options)
    with warnings.catch_warnings(action="error"):
        follow(text, options, answers)


@pytest.mark.parametrize(("text", "options", "pattern", "answers"), NOTES)
def test_the_advice_of_a_note_works(capsys, text, options, pattern, answers):
    read(text, **options)
    assert re.search(pattern, capsys.readouterr().err)
    follow(text, options, answers)


def test_an_index_that_may_be_the_time():
    series = pd.Series([3, 5, 4], [2, 0, 1], name="cases")
    with pytest.raises(ValueError, match=r"rename_axis\('time'\).*time=False"):
        bh.read_counts(series)
    assert_array_equal(bh.read_counts(series.rename_axis("time")).counts, [5, 4, 3])
    assert_array_equal(bh.read_counts(series, time=False).counts, [3, 5, 4])


def test_rows_that_may_be_events_or_bins(written, capsys):
    path = str(written(dated("date,cases,x|@1,3,a|@2,5,a|@6,1,a|@15,2,a")))
    assert main(["inspect", path]) != 0
    assert "--kind events or --kind counts" in capsys.readouterr().err
    for kind, record in [("events", "Events(4 events"), ("counts", "Counts(11 events")]:
        assert main(["inspect", path, "--kind", kind]) == 0
        assert record in capsys.readouterr().out


def test_the_choice_of_labels_can_be_pasted_as_a_flag(written, capsys):
    command = ["inspect", str(written(dated(MEASURES))), "--kind", "counts", "--select"]
    assert main([*command, "a"]) != 0
    advised = re.search(r"--select '([^']+)'.*--sum-over", capsys.readouterr().err)
    assert main([*command, advised[1]]) == 0
    assert "Counts(4 events" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("heading", "labels", "options", "pattern", "answer", "size"),
    [
        ("unit,neuron", ["a,x", "b,y"], {}, "choose with channel=", {"channel": "unit"}, 8),
        ("p,q", ["a,b", "b,a"], {"select": "a"}, "its column with channel=", {"channel": "p"}, 4),
    ],
)
def test_the_labels_of_events(written, heading, labels, options, pattern, answer, size):
    path = written(f"time,{heading}|" + "|".join(f"{i**1.5},{labels[i % 2]}" for i in range(8)))
    with pytest.raises(ValueError, match=pattern):
        bh.read_events(path, **options)
    assert len(bh.read_events(path, **options | answer)) == size
