"""Finding the time by the numbers alone, where no heading points to it."""

import pandas as pd

from bayeshawkes._readers import epochs, headings, roles
from bayeshawkes._readers.cells import kind_of, rough_numbers

_CALENDAR = ("year", "month", "day", "hour", "minute", "second")

#: ZMAP has longitude, latitude, decimal year, month, day, magnitude, depth, and then the clock.
_ZMAP = (2, 3, 4, 7, 8, 9)

#: Fewer numbers than this are in order by chance.
_ENOUGH = 8
_MOST_COLUMNS = 100


def time_columns(rows: pd.DataFrame, has_heading: bool) -> list[str]:
    """Return the columns that can hardly be anything but the time, or none."""
    names = [c for c in rows.columns[:_MOST_COLUMNS] if not headings.is_other_time(c)]
    numbers = {c: rough_numbers(rows[c]) for c in names if kind_of(rows[c]) == "number"}
    if not has_heading and (calendar := _calendar(rows, names)):
        return calendar
    # A serial number, unlike a time, goes up in equal steps.
    moving = [c for c in numbers if numbers[c].nunique() > 1 and not is_serial(rows[c])]
    ordered = [c for c in moving if _is_ordered(numbers[c])]
    unix = [c for c in moving if epochs.is_unix(numbers[c])]
    if len(unix) > 1:
        unix = [c for c in unix if numbers[c].min() > 1e11] or unix
    years = [c for c in moving if epochs.are_decimal_years(numbers[c])]
    if has_heading:
        unix = [c for c in unix if not headings.is_series(c) and not headings.numbers_rows(c)]
        found = (
            [c for c in years if headings.field(c) == "year"]
            or [c for c in unix if c in ordered and len(rows) >= _ENOUGH]
            or [c for c in numbers if headings.is_moment(c)]
        )
    else:
        enough = len(rows) >= _ENOUGH and rows.shape[1] > 1
        found = unix or [c for c in ordered if enough or c in years]
        found = [c for c in found if numbers[c].nunique() > len(numbers[c]) / 2] or found
        found = [c for c in found if (numbers[c] % 1 > 0).any()] or found
    return found if len(found) == 1 else []


def _calendar(rows: pd.DataFrame, names: list[str]) -> list[str]:
    """Return a year, a month and a day side by side, with any clock that follows."""
    for at in range(len(names) - 2):
        years = rough_numbers(rows[names[at]])
        if years.empty or not years.between(1000, 2200).all():
            continue
        zmap = at == _ZMAP[0] and len(names) > _ZMAP[-2] and not _fitting(rows, names[at:])[3:]
        found = _fitting(rows, [names[i] for i in _ZMAP if i < len(names)] if zmap else names[at:])
        if len(found) >= 3:
            # An hour with no minute after it could be anything.
            return found if len(found) > 4 else found[:3]
    return []


def _fitting(rows: pd.DataFrame, names: list[str]) -> list[str]:
    fits = [roles.fits(role, rows[c]) for role, c in zip(_CALENDAR, names, strict=False)]
    return names[: [*fits, False].index(False)]


def is_serial(cells: pd.Series) -> bool:
    """Tell whether a column numbers the rows."""
    steps = rough_numbers(cells.iloc[:100]).diff().iloc[1:]
    return bool(len(steps) > 1 and max(steps.eq(1).mean(), steps.eq(-1).mean()) > 0.9)


def _is_ordered(numbers: pd.Series) -> bool:
    return bool(numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing)
