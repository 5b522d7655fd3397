"""Which part of the time each of several columns holds, and whether the parts fit together."""

from itertools import pairwise

import pandas as pd

from bayeshawkes._readers import compact, headings, offsets
from bayeshawkes._readers.cell_patterns import MONTH_NAME, NEARLY_ALL
from bayeshawkes._readers.cells import kind_of, sample_numbers, sample_of
from bayeshawkes._readers.fields import AM_PM, MICROSECONDS, RANGES
from bayeshawkes._readers.table import Table

#: Column names by the part that they hold: a field, "date", "clock", "half" (AM or PM) or "zone".
Parts = dict[str, str]

#: The parts of a time from the largest down, as far as the day and its clock.
_ORDER = ("date", "year", "quarter", "month", "week", "yearday", "day", "clock")
#: The parts that follow those.
_ORDER_OF_DAY = ("hour", "minute", "second", "millisecond", "microsecond", "half", "zone")

#: What may come after each part. The first is assumed of a column whose heading does not tell.
FOLLOWERS = {
    "year": ("month", "week", "yearday", "quarter"),
    "month": ("day",),
    "yearday": ("hour", "clock"),
    "day": ("hour", "clock"),
    "hour": ("minute",),
    "minute": ("second",),
    "second": ("millisecond", "microsecond"),
    "millisecond": ("microsecond",),
}


def parts_of(table: Table, columns: list[str]) -> Parts:
    """Assign a part to each column, and refuse a set that does not make one time."""
    parts: Parts = {}
    for column in columns:
        role = _role(table, column, parts)
        if role is None or role in parts:
            raise ValueError(
                f"It is not clear what part of the time {column!r} holds; leave it out of time=, "
                f"or give the date_format= of {columns}, with spaces between them."
            )
        parts[role] = column
    parts = {role: parts[role] for role in (*_ORDER, *_ORDER_OF_DAY) if role in parts}
    _check_no_hole(table, parts)
    return parts


def finest_field(role: str, cells: pd.Series) -> str:
    """Return the finest field that a part gives."""
    if role not in ("date", "clock"):
        return role
    if role == "date" and kind_of(cells) != "datetime":
        sample = sample_of(cells)
        if sample.str.match(r"\d{8}(?!0+$)\d{4}").any() and compact.is_compact_date(cells):
            return "minute" if sample.str.len().max() == len("202403141005") else "second"
        return "month" if sample.str.fullmatch(r"\d{4}-\d\d").all() else "day"
    spelled = compact.with_colons(cells) if role == "clock" else None
    sample = sample_of(cells if spelled is None else spelled)
    if sample.str.contains(r":\d\d[.,]\d*[1-9]").any():
        return "microsecond"
    return "second" if sample.str.contains(r"\d:\d\d:\d\d").any() else "minute"


def is_clock(cells: pd.Series) -> bool:
    """Tell whether a column that stands beside a date holds times of day."""
    if kind_of(cells) == "clock":
        return True
    return headings.is_clock(cells.name) and compact.with_colons(cells) is not None


def names_months(cells: pd.Series) -> bool:
    """Tell whether a column holds the English names of months."""
    return bool(sample_of(cells).str.fullmatch(rf"(?i)(?:{MONTH_NAME})[.,]?").mean() > NEARLY_ALL)


def is_am_pm(cells: pd.Series) -> bool:
    """Tell whether a column holds AM and PM."""
    return bool(sample_of(cells).str.fullmatch(AM_PM).mean() > 0.5)


def is_zone(cells: pd.Series) -> bool:
    """Tell whether one of the columns of a time holds its zones."""
    return offsets.gives_zones(cells) or offsets.has_regions(cells)


def units_column(table: Table) -> str | None:
    """Return the column that gives the unit of each row's time, if there is one."""
    for column in table.named(("unit", "units", "timeunit", "timeunits")):
        cells = sample_of(table.rows[column])
        spelled = cells.str.isalpha() & cells.str.lower().map(headings.unit).notna()
        if spelled.mean() > NEARLY_ALL:
            return column
    return None


def fits(role: str, cells: pd.Series) -> bool:
    """Tell whether a column's numbers suit a field."""
    numbers = sample_numbers(cells)
    low, high = RANGES[role]
    whole = (numbers % 1 == 0) | (role == "second") | ((role == "year") & (numbers > 1000))
    if role != "month" and cells.name in ("M", "Ms", "MS") and not numbers.max() > 9:
        # Magnitudes may be whole numbers too.
        return False
    return bool((numbers.between(low, high, "left") & whole).mean() > NEARLY_ALL)


def _role(table: Table, column: str, before: Parts) -> str | None:
    cells = table.rows[column]
    if is_am_pm(cells):
        return "half"
    if is_zone(cells):
        return "zone"
    if is_clock(cells):
        return "clock"
    if kind_of(cells) in ("date", "datetime") or compact.is_compact_date(cells):
        return "date"
    return headings.field(column) or _role_by_position(table, cells, before)


def _role_by_position(table: Table, cells: pd.Series, before: Parts) -> str | None:
    taken = [*before, "year", "month", "day"] if "date" in before else list(before)
    short = [role for role in headings.short_fields(cells.name) if role not in taken]
    if not before:
        return next((role for role in ("year", *short) if fits(role, cells)), "date")
    role, column = list(before.items())[-1]
    followers = FOLLOWERS.get(finest_field(role, table.rows[column]), ())
    if short:
        return next((role for role in short if role in followers), short[0])
    if kind_of(cells) == "text" and sample_of(cells).str.contains(r"^[A-Za-z]{3,}").all():
        return "month" if role == "year" else None
    if "clock" in followers and compact.is_compact_clock(cells):
        return "clock"
    if headings.is_time(cells.name):
        return headings.unit(cells.name) if headings.unit(cells.name) in followers else None
    if followers[:1] in (("month",), ("day",)):
        # Catalogues write 0 for those that are not known.
        cells = sample_of(cells).loc[lambda sample: ~sample.isin(["0", "00"])]
    return next((role for role in followers if role in RANGES and fits(role, cells)), None)


def _check_no_hole(table: Table, parts: Parts) -> None:
    """Refuse parts that skip a field, such as a day with no month."""
    roles = [role for role in parts if role not in ("half", "zone")]
    if not roles or roles[0] not in ("date", "year", "clock", *MICROSECONDS):
        raise ValueError(f"{list(parts.values())} lack a year; add one, or choose with time=.")
    for role, following in pairwise(roles):
        allowed = FOLLOWERS.get(finest_field(role, table.rows[parts[role]]), ())
        if following not in allowed:
            between = f", with no {allowed[0]} between" if allowed else ""
            raise ValueError(
                f"{parts[following]!r} cannot follow {parts[role]!r} in a time{between}; name "
                "the columns to use with time=, from the largest unit to the smallest."
            )
