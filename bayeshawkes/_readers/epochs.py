"""What plain numbers in a column of times count, and whether they count the same throughout."""

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of
from bayeshawkes._readers import headings
from bayeshawkes._readers.fields import month_start
from bayeshawkes._readers.looks import words
from bayeshawkes._readers.table import complain
from bayeshawkes._records.clock import SECONDS

#: How many of each unit make a second.
_EPOCHS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

#: Numbers that all lie between these, in one of the units above, are dates from 1989 to 2049.
_LIKELY_EPOCH = (6e8, 2.5e9)

#: A spreadsheet's days from 1954 to 2064. Seconds since midnight have this size too: they start
#: by mid-morning, and a trading day of them passes the day numbers of 2036.
_LIKELY_EXCEL, _MORNING, _AFTERNOON = (20_000, 60_000), 36_500, 50_000
_EXCEL_DAYS_TO_1970, _DAY = 25_569, 86_400

#: The seconds from 1970 to the years 1 and 9999.
_CALENDAR = (-62e9, 253e9)
_LIKELY_YEARS = (1000, 2200)

#: A change of unit shows against this many waits on either side.
_RUN = 6

_NANOSECONDS = ("ns", "nanos", "nanoseconds")
_UNLESS = "; if they are plain numbers, in seconds or any time_unit=, give epoch='none'"


def as_times(numbers: pd.Series, cells: pd.Series, epoch: object, notes: list[str]) -> pd.Series:
    """Return dates if the numbers stand for dates, and otherwise the numbers."""
    if epoch is False or epoch == "none":
        return numbers
    if epoch is not None:
        one_of("epoch", epoch, (*_EPOCHS, "excel", "year", "none"))
    elif (ticks := _ticks(numbers)).all() and _suits_heading(ticks, str(cells.name)):
        return _unix(numbers, cells, ticks, notes, _UNLESS)
    _check_one_unit(numbers, cells)
    chosen = str(epoch or _likely(numbers, cells, notes))
    unless = "" if epoch else _UNLESS
    if chosen == "excel":
        notes.append(f"numbers as Excel dates{unless}")
        return _since_1970(numbers - _EXCEL_DAYS_TO_1970, np.array([1 / _DAY]), cells).dt.round(
            "ms"
        )
    if chosen == "year":
        notes.append(f"numbers as decimal years{unless}")
        complain(cells, ~numbers.between(1, 9998), "is no year", "check epoch=")
        start, end = (month_start(numbers // 1 + i, 1) for i in (0, 1))
        return (start + (end - start) * (numbers % 1)).dt.round("ms")
    if chosen == "none":
        return numbers
    return _unix(numbers, cells, np.array([_EPOCHS[chosen]]), notes, unless)


def is_unix(numbers: pd.Series) -> bool:
    """Tell whether all the numbers have the size of Unix times."""
    return bool(_ticks(numbers).all())


def are_decimal_years(numbers: pd.Series) -> bool:
    """Tell whether the numbers could be years with fractions."""
    return bool(numbers.between(*_LIKELY_YEARS).all() and (numbers % 1 > 0).any())


def _ticks(numbers: pd.Series) -> np.ndarray:
    """Return how many of its unit make a second, for each likely Unix time, and 0 for others.

    One answer stands for all, if they are alike.
    """
    edges = np.outer(list(_EPOCHS.values()), _LIKELY_EPOCH).ravel()
    ticks = np.append(np.insert(list(_EPOCHS.values()), range(len(_EPOCHS)), 0), 0)
    low, high = np.searchsorted(edges, [numbers.min(), numbers.max()])
    alike = low == high and not numbers.hasnans
    return ticks[[low] if alike else np.searchsorted(edges, numbers.to_numpy(float))]


def _suits_heading(ticks: np.ndarray, heading: str) -> bool:
    """Under "time_ms", numbers are Unix times only if they have the size of Unix milliseconds."""
    return (seconds := _stated(heading)) is None or round(1 / seconds) in ticks


def _stated(heading: str) -> float | None:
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
    complain(cells, outside, "gives no date in the calendar", "check epoch=")
    # A double holds every microsecond until the year 2255.
    microseconds = values * (1e6 / ticks)
    whole = np.rint(microseconds, out=microseconds).astype(np.int64)
    return pd.Series(whole.view("M8[us]"), cells.index, copy=False)


def _likely(numbers: pd.Series, cells: pd.Series, notes: list[str]) -> str:
    heading, doubt = str(cells.name), None
    stated = _stated(heading) not in (None, SECONDS["year"])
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
    elif ticks := _ticks(pd.Series([numbers.max()]))[0]:
        unit = next(name for name, n in _EPOCHS.items() if n == ticks)
        if headings.is_unix(heading) and not stated:
            return unit
        doubt = f"Unix times, give epoch={unit!r}"
    if doubt:
        notes.append(f"times as plain numbers; if they are {doubt}")
    return "none"


def _may_be_seconds(numbers: pd.Series) -> bool:
    """Whole milliseconds, microseconds or nanoseconds seldom make whole seconds of a day."""
    sample = numbers.iloc[:1000].to_numpy(float)
    decimals = next((d for d in range(11) if np.array_equal(sample.round(d), sample)), None)
    on_seconds = np.abs(sample * _DAY - np.rint(sample * _DAY)).max() < 0.05
    ticking = decimals in (2, 3, 6, 9) and (decimals == 2 or not on_seconds)
    return bool(numbers.max() > _AFTERNOON or (numbers.min() < _MORNING and ticking))


def _check_one_unit(numbers: pd.Series, cells: pd.Series) -> None:
    values = numbers.to_numpy(float)
    remedy = "convert the column to one unit, or if it has one, give epoch='none'"
    unix = _ticks(numbers)
    if unix.any():
        # Plain numbers that reach this size by themselves leave no gulf below it.
        ordered = np.sort(np.abs(values))
        gulfs = np.flatnonzero(ordered[1:] > 100 * ordered[:-1]) + 1
        if gulfs.size and ordered[-1] < 10 * ordered[gulfs[-1]] and len(values) > 2:
            small = np.abs(values) < ordered[gulfs[-1]]
            changed = (
                small != small[0]
                if min(small.sum(), (~small).sum()) > 1
                else small == (small.sum() == 1)
            )
            complain(cells, changed, "is not in the unit of the Unix times beside it", remedy)
    if len(values) > 2 * _RUN and np.median(np.diff(values[: 2 * _RUN])) < 0:
        values, cells = values[::-1], cells[::-1]
    before, after = values[:-1], values[1:]
    leaps = np.flatnonzero((before > 0) & ((after > 50 * before) | (50 * after < before)))
    for at in leaps[(leaps >= _RUN) & (leaps < len(values) - 3)][:1000]:
        waits = np.diff(values[at - _RUN : at + 1]), np.diff(values[at + 1 : at + 2 + _RUN])
        if min(map(np.min, waits)) < 0 or not waits[0].mean():
            continue
        for factor in (60, 1e3, 1e6, 1 / 60, 1e-3, 1e-6):
            # In the old unit, the times would go on from where they were, at about the same pace.
            step = (values[at + 1] / factor - values[at]) / waits[0].mean()
            if 0 <= step < 10 and 0.1 < waits[1].mean() / factor / waits[0].mean() < 10:
                complain(cells[at + 1 : at + 2], [True], "seems to start another unit", remedy)
