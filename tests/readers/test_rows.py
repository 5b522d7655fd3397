"""Which lines of a table are rows of data, and which of those have no time. A bar ends a line."""

import numpy as np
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


@pytest.mark.parametrize("footer", ["Source,INGV", "Compiled,by us", "Note:,draft"])
def test_a_footer_as_wide_as_the_rows_is_set_aside(written, footer):
    path = written(f"time,place|2021-03-01 10:00,Rome|2021-03-02 11:30,Bari|{footer}")
    assert len(bh.read_events(path, verbose=False)) == 2


@pytest.mark.parametrize("label", ["Week {} 2021", "{}-5 s"])
def test_bins_that_are_only_labelled_are_consecutive(written, capsys, label):
    path = written("date,cases|" + "|".join(f"{label.format(i)},{i * i}" for i in range(1, 5)))
    assert bh.read_counts(path).counts.tolist() == [1, 4, 9, 16]
    assert "'date' is not read" in capsys.readouterr().err


def test_a_user_s_zone_is_applied_only_if_named(written):
    path = written("time,user_tz|2021-03-01 10:00,Europe/Rome|2021-03-01 20:00,Asia/Tokyo")
    times = [None, "time", ["time", "user_tz"]]
    read = [bh.read_events(path, time=t, time_unit="hour", verbose=False) for t in times]
    assert [np.ptp(events.times) for events in read] == [10, 10, 2]


@pytest.mark.parametrize(("heading", "channels"), [("new_vaccinations", None), ("new_york", 2)])
def test_new_marks_a_count_but_not_a_place(written, heading, channels):
    path = written(f"date,{heading},other|2021-03-01,4,9|2021-03-02,2,7|2021-03-03,3,8")
    found = bh.read_counts(path, verbose=False).channels
    assert (found and len(found)) == channels
