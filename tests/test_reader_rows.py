"""Which lines of a table are rows of data, and which of those have no time. A bar ends a line."""

import pandas as pd
import pytest

import bayeshawkes as bh

DAYS = [f"2021-03-{day:02}" for day in (1, 2, 5, 11, 12, 20, 22, 29)]


def line_list(dates, heading="id,onset,sex"):
    return "|".join([heading, *(f"P{i},{date},M" for i, date in enumerate(dates))])


def days(events):
    return list((events.origin + pd.to_timedelta(events.times, events.time_unit)).strftime("%F"))


@pytest.mark.parametrize(
    ("text", "line", "left_out"),
    [
        (line_list([*DAYS, "pending", "not known"]), 10, 2),
        (line_list([*DAYS[:3], "pending", *DAYS[3:]]), 5, 1),
        (line_list(["pending", "pending", *DAYS]), 2, 2),
        ("|".join(["name,date,sex", "Ann,,F", *(f"Bob,{day},M" for day in DAYS)]), 2, 1),
        (line_list([cell for day in DAYS for cell in (day, "", "", "")]), 3, 24),
        (line_list([cell for day in DAYS for cell in (day, "tbc", "tbc", "tbc")]), 3, 24),
        (line_list([""] * 150 + DAYS), 2, 150),
        (line_list(["1349-00-00", "1456-12-00", *DAYS]), 2, 2),
        ("|".join(["year,month,day", "1456,12,0", *DAYS]).replace("-", ","), 2, 1),
    ],
)
def test_undated_rows_are_refused_or_set_aside(written, capsys, text, line, left_out):
    with pytest.raises(ValueError, match=f"Line {line}:.*blank='skip'"):
        bh.read_events(written(text))
    assert days(bh.read_events(written(text), blank="skip")) == DAYS
    assert f"left out {left_out} line(s)" in capsys.readouterr().err


def test_unknown_months_without_a_heading(written):
    path = written("|".join(["1349 0 0", "1456 12 0", *DAYS]).replace("-", " "))
    assert days(bh.read_events(path, time=[1, 2, 3], blank="skip")) == DAYS


@pytest.mark.parametrize(
    "footer", ["Source: INGV,Rome,Italy", "|P9,to follow,M", "Total,,8", "Total,8,8", "The end"]
)
def test_footers_are_no_rows(written, capsys, footer):
    assert days(bh.read_events(written(f"{line_list(DAYS)}|{footer}"))) == DAYS
    assert "is not data" in capsys.readouterr().err


@pytest.mark.parametrize("label", ["Total", "Count Basie", "Mean River"])
def test_a_dated_row_is_no_total(written, label):
    assert days(bh.read_events(written(line_list(DAYS).replace("P7", label)))) == DAYS


@pytest.mark.parametrize(("label", "last"), [("Count Basie", 9), ("Mean", 4), ("Total time", 4)])
def test_totals_of_plain_times(written, label, last):
    assert bh.read_events(written(f"name,time|a,1.5|b,2|c,4|{label},9")).times[-1] == last


@pytest.mark.parametrize("heading", ["order,time,sex", "# exported|order,time,sex", ""])
def test_rows_may_all_start_with_a_hash(written, heading):
    assert days(bh.read_events(written(line_list(DAYS, heading).replace("P", "#100")))) == DAYS
