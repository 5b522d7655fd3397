"""Dates and times of day from their parts, each in a column of its own."""

import numpy as np
import pandas as pd

from bayeshawkes._readers.cells import kind_of, parse_numbers
from bayeshawkes._readers.dates import MONTHS
from bayeshawkes._readers.table import Table, refuse_cells, refuse_clocks
from bayeshawkes._readers.weeks import week_starts

#: Each field is at least the first number, and below the second. Hour 24, minute 60 and second 60
#: are allowed, and carry over to the next larger field.
RANGES = {
    "year": (100, 3000),
    "quarter": (1, 5),
    "month": (1, 13),
    "week": (1, 54),
    "yearday": (1, 367),
    "day": (1, 32),
    "hour": (0, 25),
    "minute": (0, 61),
    "second": (0, 61),
    "millisecond": (0, 1000),
    "microsecond": (0, 1000),
}
#: The length of each field that has a fixed one, in the unit that dates are held in.
MICROSECONDS = {
    "day": 86_400e6,
    "hour": 3600e6,
    "minute": 60e6,
    "second": 1e6,
    "millisecond": 1e3,
    "microsecond": 1.0,
}
#: AM or PM, with or without dots.
AM_PM = r"(?i)[ap]\.? ?m\.?"


class Fields:
    """The columns of a table that hold parts of a date, by the part that each holds."""

    def __init__(self, table: Table, parts: dict[str, str], decimal: str | None) -> None:
        self._table, self._decimal = table, decimal
        self._cells = {role: table.rows[column] for role, column in parts.items()}

    def days(self, weeks: str | None) -> pd.Series:
        """Return the dates that the year and its parts give."""
        year = self._numbers("year")
        if "month" in self._cells and (year % 1 > 0).any():
            # A decimal year beside its month, as ZMAP has it, may be rounded across New Year.
            year = (year - (self._months() - 0.5) / 12).round()
        if "week" in self._cells:
            cells = self._cells["week"]
            return week_starts(year, self._numbers("week"), cells, weeks, self._table.notes)
        if "yearday" in self._cells:
            return self._day_within("yearday", month_start(year, 1), month_start(year + 1, 1))
        if "quarter" in self._cells:
            return month_start(year, 3 * self._numbers("quarter") - 2)
        month = self._months()
        if "day" in self._cells:
            return self._day_within("day", month_start(year, month), month_start(year, month + 1))
        return month_start(year, month)

    def elapsed(self) -> pd.Series | pd.Timedelta:
        """Return the sum of the hours and finer fields, and of days that have no month."""
        roles = [r for r in MICROSECONDS if r in self._cells]
        if "month" in self._cells and "day" in roles:
            roles.remove("day")
        if not roles:
            return pd.Timedelta(0).as_unit("us")
        total = sum(MICROSECONDS[role] * self._numbers(role) for role in roles)
        return np.rint(total).astype(np.int64).astype("m8[us]")

    def _numbers(self, role: str) -> pd.Series:
        cells, roles = self._cells[role], [r for r in self._cells if r not in ("half", "zone")]
        if role == "quarter":
            cells = cells.str.lstrip("Qq")
        elif role == "hour" and not self._decimal and cells.str.fullmatch(r"\d+[.,][0-5]\d").all():
            problem = "may be hours and minutes, or decimal hours"
            remedy = "give the date_format= of the whole time, or else decimal="
            refuse_cells(cells, ~cells.str.endswith("00"), problem, remedy)
        numbers = parse_numbers(cells, self._decimal, self._table.sep, False, self._table.notes)
        low, high = RANGES[role]
        if role == roles[0] and role != "year":
            # With no larger field above it, it counts elapsed time, and may pass its usual range.
            low, high = 0, 10**5
        elif role == "year" and numbers.max() > 1000:
            # Among years of four digits, 79 is the year 79, and not 1979.
            low = 1
        elif role == "microsecond" and "millisecond" not in roles:
            high = 10**6
        bad = (numbers < low) | (numbers >= high)
        decimal_year = role == "year" and "month" in roles
        if not decimal_year and (role != roles[-1] or role not in MICROSECONDS):
            bad |= numbers % 1 > 0
        problem = f"is no {role} from {low} to {high - 1}"
        if role in MICROSECONDS and role != "day" and bad.mean() <= 0.5:
            refuse_clocks(cells, bad, problem)
        remedy = "correct it, or give the columns with time= and their date_format="
        refuse_cells(cells, bad, problem, remedy)
        return numbers

    def _months(self) -> pd.Series:
        cells = self._cells["month"]
        if kind_of(cells) == "number":
            return self._numbers("month")
        numbers = cells.str[:3].str.lower().map({name: i + 1 for i, name in enumerate(MONTHS)})
        refuse_cells(cells, numbers.isna(), "is not an English month", "write months as numbers")
        return numbers

    def _day_within(self, role: str, start: pd.Series, end: pd.Series) -> pd.Series:
        elapsed = (self._numbers(role) - 1) * MICROSECONDS["day"]
        dates = start + elapsed.round().to_numpy("m8[us]")
        refuse_cells(self._cells[role], dates >= end, "gives no date in the calendar", "correct it")
        return dates


def on_24_hours(times: pd.Series, cells: pd.Series) -> pd.Series:
    """Apply a column of AM and PM to dates, or to times of day."""
    refuse_cells(cells, ~cells.str.fullmatch(AM_PM), "is neither AM nor PM", "correct it")
    hour = times.dt.hour if times.dtype.kind == "M" else times.dt.seconds // 3600
    pm = cells.str[0].str.lower().eq("p")
    forward, back = pm & (hour < 12), ~pm & (hour == 12)
    if (hour > 12).any() and not forward.any():
        # The clock has 24 hours already, and the column only names a session.
        return times
    return times + pd.to_timedelta(12 * (forward.astype(int) - back.astype(int)), "h")


def month_start(year: pd.Series, month: pd.Series | int) -> pd.Series:
    """Return the first day of each month, in microseconds, which reach back before 1677."""
    months = (12 * (year - 1970) + month - 1).to_numpy(np.int64)
    return pd.Series(months.astype("M8[M]").astype("M8[us]"), year.index)
