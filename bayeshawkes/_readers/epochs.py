"""What plain numbers in a column of times count, and whether they count the same throughout."""

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of
from bayeshawkes._readers import headings
from bayeshawkes._readers.cell_patterns import words
from bayeshawkes._readers.fields import month_start
from bayeshawkes._readers.table import refuse_cells
from bayeshawkes._records.clock import SECONDS

#: How many of each unit make a second.
_EPOCHS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

#: Numbers that all lie between these, in one of the units above, are dates from 1989 to 2049. A
#: wider range would take more plain numbers for dates.
_LIKELY_EPOCH = (6e8, 2.5e9)

#: These are a spreadsheet's day numbers from 1954 to 2064. Seconds since midnight have the same
#: size, and the next two constants tell them apart.
_LIKELY_EXCEL = (20_000, 60_000)

#: Seconds since midnight of a working day start before this, which is about 10:08. As a day number
#: it is late in 1999.
_MID_MORNING = 36_500

#: They go on past this, which is about 13:53. As a day number it is in 2036, which few records
#: reach.
_AFTERNOON = 50_000

#: A spreadsheet's number for 1 January 1970.
_EXCEL_DAYS_TO_1970 = 25_569

#: The seconds in a day.
_DAY = SECONDS["day"]

#: The seconds from 1970 to about the years 1 and 9999, between which Python can hold a date.
_CALENDAR = (-62e9, 253e9)

#: Numbers between these may be years. That covers historical catalogues, and excludes small counts.
LIKELY_YEARS = (1000, 2200)

#: A change of unit is judged by this many waits on either side: enough for a rough mean, and few
#: enough to find a change near either end of the file.
_WAITS_COMPARED = 6

#: A change of unit multiplies or divides the times by at least this, since the closest units differ
#: by 60.
_SMALLEST_UNIT_RATIO = 50

#: Headings may name this unit, though a record cannot have it.
_NANOSECONDS = ("ns", "nanos", "nanoseconds")
#: The end of each note on an epoch that was guessed.
_IF_PLAIN = "; if they are plain numbers, in seconds or any time_unit=, give epoch='none'"


def as_times(numbers: pd.Series, cells: pd.Series, epoch: object, notes: list[str]) -> pd.Series:
    """Return dates if the numbers stand for dates, and otherwise the numbers."""
    if epoch is False or epoch == "none":
        return numbers
    if epoch is not None:
        one_of("epoch", epoch, (*_EPOCHS, "excel", "year", "none"))
    elif (ticks := _ticks_per_second(numbers)).all() and _suits_heading(ticks, str(cells.name)):
        return _unix(numbers, cells, ticks, notes, _IF_PLAIN)
    _check_one_unit(numbers, cells)
    chosen = str(epoch or _likely_epoch(numbers, cells, notes))
    unless = "" if epoch else _IF_PLAIN
    if chosen == "excel":
        notes.append(f"numbers as Excel dates{unless}")
        return _since_1970(numbers - _EXCEL_DAYS_TO_1970, np.array([1 / _DAY]), cells).dt.round(
            "ms"
        )
    if chosen == "year":
        notes.append(f"numbers as decimal years{unless}")
        refuse_cells(cells, ~numbers.between(1, 9998), "is no year", "check epoch=")
        start, end = (month_start(numbers // 1 + i, 1) for i in (0, 1))
        return (start + (end - start) * (numbers % 1)).dt.round("ms")
    if chosen == "none":
        return numbers
    return _unix(numbers, cells, np.array([_EPOCHS[chosen]]), notes, unless)


def is_unix(numbers: pd.Series) -> bool:
    """Tell whether all the numbers have the size of Unix times."""
    return bool(_ticks_per_second(numbers).all())


def are_decimal_years(numbers: pd.Series) -> bool:
    """Tell whether the numbers could be years with fractions."""
    return bool(numbers.between(*LIKELY_YEARS).all() and (numbers % 1 > 0).any())


def _ticks_per_second(numbers: pd.Series) -> np.ndarray:
    """Return how many of its unit make a second, for each likely Unix time, and 0 for others.

    One answer stands for all, if they are alike.
    """
    edges = np.outer(list(_EPOCHS.values()), _LIKELY_EPOCH).ravel()
    ticks = np.append(np.insert(list(_EPOCHS.values()), range(len(_EPOCHS)), 0), 0)
    low, high = np.searchsorted(edges, [numbers.min(), numbers.max()])
    alike = low == high and not numbers.hasnans
    return ticks[[low] if alike else np.searchsorted(edges, numbers.to_numpy(float))]


def _suits_heading(ticks: np.ndarray, heading: str) -> bool:
    """Tell whether Unix times have the size that suits any unit in their heading."""
    return (seconds := _stated_unit(heading)) is None or round(1 / seconds) in ticks


def _stated_unit(heading: str) -> float | None:
    """Return the seconds in the unit that a heading names."""
    if "".join(words(heading)[-1:]) in _NANOSECONDS:
        return 1e-9
    return SECONDS.get(headings.unit(heading) or "")


def _unix(
    numbers: pd.Series, cells: pd.Series, ticks: np.ndarray, notes: list[str], unless: str
) -> pd.Series:
    names = {n: name for name, n in _EPOCHS.items()}
    notes.append(f"numbers as {names[ticks[0]]} since 1970, UTC{unless}")
    if (changes := np.flatnonzero(np.diff(ticks)) + 1).size:
        notes.append(
            f"the unit changes to {names[ticks[changes[0]]]} on line {cells.index[changes[0]]}, "
            f"{len(changes):,} time(s) in all, and each number is read in its own"
        )
    return _since_1970(numbers, ticks, cells).dt.tz_localize("UTC")


def _since_1970(numbers: pd.Series, ticks: np.ndarray, cells: pd.Series) -> pd.Series:
    values, (first, last) = numbers.to_numpy(), _CALENDAR
    outside = (values < first * ticks) | (values > last * ticks)
    refuse_cells(cells, outside, "gives no date in the calendar", "check epoch=")
    # A double holds every microsecond until the year 2255.
    microseconds = values * (1e6 / ticks)
    whole = np.rint(microseconds, out=microseconds).astype(np.int64)
    return pd.Series(whole.view("M8[us]"), cells.index, copy=False)


def _likely_epoch(numbers: pd.Series, cells: pd.Series, notes: list[str]) -> str:
    """Return the ``epoch`` that the numbers and their heading suggest, and note any doubt."""
    heading, doubt = str(cells.name), None
    stated = _stated_unit(heading) not in (None, SECONDS["year"])
    if stated and not is_unix(numbers):
        return "none"
    if numbers.between(*_LIKELY_EXCEL).all():
        dated = words(heading) != ["column"] and not headings.is_elapsed(heading)
        if headings.is_calendar(heading) or (dated and not _may_be_seconds(numbers)):
            return "excel"
        doubt = "a spreadsheet's days, give epoch='excel'"
    elif are_decimal_years(numbers):
        if headings.is_calendar(heading) or headings.field(heading) == "year":
            return "year"
        doubt = "decimal years, give epoch='year'"
    elif ticks := _ticks_per_second(pd.Series([numbers.max()]))[0]:
        unit = next(name for name, n in _EPOCHS.items() if n == ticks)
        if headings.is_unix(heading) and not stated:
            return unit
        doubt = f"Unix times, give epoch={unit!r}"
    if doubt:
        notes.append(f"times as plain numbers; if they are {doubt}")
    return "none"


def _may_be_seconds(numbers: pd.Series) -> bool:
    """Tell whether numbers of the size of a spreadsheet's days may be seconds since midnight.

    Those have the 2, 3, 6 or 9 decimals of a stopwatch. Days with as many decimals usually fall
    on whole seconds.
    """
    sample = numbers.iloc[:1000].to_numpy(float)
    decimals = next((d for d in range(11) if np.array_equal(sample.round(d), sample)), None)
    on_seconds = np.abs(sample * _DAY - np.rint(sample * _DAY)).max() < 0.05
    from_stopwatch = decimals in (2, 3, 6, 9) and (decimals == 2 or not on_seconds)
    return bool(numbers.max() > _AFTERNOON or (numbers.min() < _MID_MORNING and from_stopwatch))


def _check_one_unit(numbers: pd.Series, cells: pd.Series) -> None:
    """Refuse a column whose times change their unit part of the way through."""
    values = numbers.to_numpy(float)
    remedy = "convert the column to one unit, or if it has one, give epoch='none'"
    unix = _ticks_per_second(numbers)
    if unix.any():
        # Plain numbers that reach this size by themselves leave no large jump below it.
        ordered = np.sort(np.abs(values))
        jumps = np.flatnonzero(ordered[1:] > 100 * ordered[:-1]) + 1
        if jumps.size and ordered[-1] < 10 * ordered[jumps[-1]] and len(values) > 2:
            small = np.abs(values) < ordered[jumps[-1]]
            changed = (
                small != small[0]
                if min(small.sum(), (~small).sum()) > 1
                else small == (small.sum() == 1)
            )
            refuse_cells(cells, changed, "is not in the unit of the Unix times beside it", remedy)
    if len(values) > 2 * _WAITS_COMPARED and np.median(np.diff(values[: 2 * _WAITS_COMPARED])) < 0:
        values, cells = values[::-1], cells[::-1]
    before, after = values[:-1], values[1:]
    rises, falls = after > _SMALLEST_UNIT_RATIO * before, _SMALLEST_UNIT_RATIO * after < before
    leaps = np.flatnonzero((before > 0) & (rises | falls))
    for at in leaps[(leaps >= _WAITS_COMPARED) & (leaps < len(values) - 3)][:1000]:
        waits = (
            np.diff(values[at - _WAITS_COMPARED : at + 1]),
            np.diff(values[at + 1 : at + 2 + _WAITS_COMPARED]),
        )
        if min(map(np.min, waits)) < 0 or not waits[0].mean():
            continue
        for factor in (60, 1e3, 1e6, 1 / 60, 1e-3, 1e-6):
            # In the old unit, the times would go on from where they were, at about the same rate.
            step = (values[at + 1] / factor - values[at]) / waits[0].mean()
            if 0 <= step < 10 and 0.1 < waits[1].mean() / factor / waits[0].mean() < 10:
                refuse_cells(cells[at + 1 : at + 2], [True], "seems to start another unit", remedy)
