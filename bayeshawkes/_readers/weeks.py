"""Numbered weeks, in the ISO calendar and in the US one (MMWR)."""

import re

import numpy as np
import pandas as pd

from bayeshawkes._readers import headings
from bayeshawkes._readers.table import refuse_cells

#: The day on which each calendar starts its weeks, where Monday is 0. In both, week 1 is the week
#: that holds 4 January.
FIRST_WEEKDAY = {"iso": 0, "us": 6}

#: What the report says of each calendar.
_NOTES = {"iso": "ISO weeks, from Monday", "us": "US (MMWR) weeks, from Sunday"}
#: A year and a week, such as 2013-W05, 2013-05 or 201305.
_YEAR_WEEK = r"(?i)^(?P<year>(?:1[89]|20)\d\d)(?:[-/_ ]?W|[-/_ ]|(?=\d\d$))(?P<week>\d\d?)$"

#: A heading of epidemiological weeks, which are US weeks in the Americas and ISO weeks elsewhere.
_EPIDEMIOLOGICAL = re.compile(r"(?i)(?<![a-z])[eé]pi(?!s)|^(?:ew|se) ")


def is_year_week(cells: pd.Series, chosen: bool) -> bool:
    """Tell whether a column is like 2013-W05, or like 2013-05 or 201305 and not months."""
    sample = cells.iloc[:: len(cells) // 20_000 + 1].drop_duplicates()[:1000]
    if sample.str.len().median() > len("2013-W05"):
        return False
    week = sample.str.extract(_YEAR_WEEK)["week"].astype(float)
    if week.between(1, 53).mean() <= 0.5:
        return False
    if chosen or headings.is_week(cells.name) or sample.str.contains("[Ww]").any():
        return True
    # One 13 among months is a slip, and bare digits need more evidence than this.
    return bool(week[week > 12].nunique() > 3 and not sample.str.isdigit().any())


def parse_year_week(
    cells: pd.Series, calendar: str | None, notes: list[str], pattern: str = _YEAR_WEEK
) -> pd.Series:
    """Return the first days of weeks that are written with their year."""
    parts = cells.str.extract(pattern).astype(float)
    remedy = "correct it, or give the date_format="
    refuse_cells(cells, parts["week"].isna(), "is not a year and a week", remedy)
    return week_starts(parts["year"], parts["week"], cells, calendar, notes)


def week_starts(
    year: pd.Series, week: pd.Series, cells: pd.Series, calendar: str | None, notes: list[str]
) -> pd.Series:
    """Return the first day of each week. ``cells`` are the weeks as the file has them."""
    refuse_cells(cells, ~week.between(1, 53), "is not a week from 1 to 53", "correct it")
    starts = {name: _starts(year, week, weekday) for name, weekday in FIRST_WEEKDAY.items()}
    heading = f"{cells.name} {year.name}"
    calendar = calendar or headings.week_calendar(cells.name) or headings.week_calendar(heading)
    both_fit = all(days.notna().all() for days in starts.values())
    # Weeks that are complete in the US calendar may lack a week 53 in the ISO one.
    false_gap = _is_unbroken(starts["us"]) and not _is_unbroken(starts["iso"])
    if calendar is None and both_fit and (false_gap or _EPIDEMIOLOGICAL.search(heading)):
        raise ValueError(
            f"{cells.name!r} may hold US (MMWR) weeks, which start on Sunday, or ISO weeks, which "
            "start on Monday; give weeks='us' or weeks='iso'."
        )
    used, other = ("us", "iso") if calendar == "us" else ("iso", "us")
    remedy = f"give weeks={other!r}" if starts[other].notna().all() else "correct it"
    refuse_cells(
        cells, starts[used].isna(), f"is past the last {used.upper()} week of its year", remedy
    )
    notes.append(_NOTES[used])
    return starts[used]


def _starts(year: pd.Series, week: pd.Series, weekday: int) -> pd.Series:
    start = _first_week(year, weekday) + pd.to_timedelta(7 * (week - 1), "D")
    return start.where(start < _first_week(year + 1, weekday))


def _first_week(year: pd.Series, weekday: int) -> pd.Series:
    new_year = (year.to_numpy(np.int64) - 1970).astype("M8[Y]").astype("M8[us]")
    fourth = pd.Series(new_year + np.timedelta64(3, "D"), year.index)
    return fourth - pd.to_timedelta((fourth.dt.day_of_week - weekday) % 7, "D")


def _is_unbroken(starts: pd.Series) -> bool:
    weeks = (starts.max() - starts.min()) / pd.Timedelta(weeks=1) + 1
    return bool(starts.notna().all() and weeks == starts.nunique())
