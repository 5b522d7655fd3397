"""What plain numbers in a column of times count, and whether they count the same throughout."""

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of
from bayeshawkes._readers import headings
from bayeshawkes._readers.cell_patterns import words
from bayeshawkes._readers.dates import finest_needed
from bayeshawkes._readers.fields import month_start
from bayeshawkes._readers.table import Table, complaint, refuse_cells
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

#: A Unix time with more digits than a double holds, which reach below the microsecond.
_PAST_DOUBLES = r"[\d.,]{19}"
#: The end of each note on an epoch that was guessed.
_IF_PLAIN = "; if they are plain numbers, in seconds or any time_unit=, give epoch='none'"


def as_times(numbers: pd.Series, cells: pd.Series, epoch: object, table: Table) -> pd.Series:
    """Return dates if the numbers stand for dates, and otherwise the numbers."""
    if epoch is False or epoch == "none":
        return numbers
    ticks, notes = _ticks_per_second(numbers), table.notes
    if epoch is not None:
        one_of("epoch", epoch, (*_EPOCHS, "excel", "year", "none"))
    elif ticks.all() and _suits_heading(ticks, numbers, str(cells.name)):
        return _unix(numbers, cells, ticks, notes, _IF_PLAIN)
    _check_one_unit(numbers, cells)
    chosen = str(epoch or _likely_epoch(numbers, cells, notes))
    unless = "" if epoch else _IF_PLAIN
    if chosen == "excel":
        notes.append(f"numbers as Excel dates{unless}")
        days = numbers + (table.day_zero - pd.Timestamp(0)).days
        return _since_1970(days, np.array([1 / _DAY]), cells).dt.round("ms")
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


def _suits_heading(ticks: np.ndarray, numbers: pd.Series, heading: str) -> bool:
    """Tell whether numbers of the size of Unix times suit what their heading says of them."""
    if headings.is_elapsed(heading) and not headings.is_unix(heading) and ticks.max() == 1:
        # A recording at 30 kHz reaches such sample numbers in six hours. They have no fraction.
        return _stated_unit(heading) in (None, 1) and bool((numbers % 1 > 0).any())
    return (seconds := _stated_unit(heading)) is None or round(1 / seconds) in ticks


def _stated_unit(heading: str) -> float | None:
    """Return the seconds in the unit that a heading names, which may be too fine for a record."""
    if "".join(words(heading)[-1:]) in ("ns", "nanos", "nanoseconds"):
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
    dates = _since_1970(numbers, ticks, cells)
    long = cells.iloc[:1000].str.match(_PAST_DOUBLES).any()
    if long and len(ticks) == 1 and dates.max() < pd.Timestamp.max:
        tick = 10**9 // ticks[0]
        if numbers.dtype.kind == "i":
            dates = np.datetime64(0, "us") + finest_needed(numbers * tick)
        elif cells.str.fullmatch(r"\d+\.?\d*").all():
            whole = cells.str.replace(r"\..*", "", regex=True).astype(np.int64) * tick
            rest = cells.str.replace(r"^\d+", "0", regex=True).astype(float) * tick
            dates = np.datetime64(0, "us") + finest_needed(whole + rest.round().astype(np.int64))
    return dates.dt.tz_localize("UTC")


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
            # A single number is at fault wherever it stands, and otherwise the later kind is.
            lone = min(small.sum(), (~small).sum()) == 1
            changed = small == (small.sum() == 1) if lone else small != small[0]
            refuse_cells(cells, changed, "is not in the unit of the Unix times beside it", remedy)
    if len(values) > 2 * _WAITS_COMPARED and np.median(np.diff(values[: 2 * _WAITS_COMPARED])) < 0:
        values, cells = values[::-1], cells[::-1]
    before, after = values[:-1], values[1:]
    rises, falls = after > _SMALLEST_UNIT_RATIO * before, _SMALLEST_UNIT_RATIO * after < before
    leaps = np.flatnonzero((before > 0) & (rises | falls))
    for at in leaps[(leaps >= _WAITS_COMPARED) & (leaps < len(values) - 3)][:1000]:
        old = np.diff(values[at - _WAITS_COMPARED : at + 1])
        new = np.diff(values[at + 1 : at + 2 + _WAITS_COMPARED])
        if min(old.min(), new.min()) < 0 or not old.mean():
            continue
        for factor in (60, 1e3, 1e6, 1 / 60, 1e-3, 1e-6):
            # In the old unit, the times would go on from where they were, at about the same rate.
            step = (values[at + 1] / factor - values[at]) / old.mean()
            if 0 <= step < 10 and 0.1 < new.mean() / factor / old.mean() < 10:
                raise ValueError(complaint(cells[at + 1 :], "seems to start another unit", remedy))
