"""One way to word an estimate and its interval, a chance, a time, a duration and a rate."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeshawkes._records.clock import Clock

#: How to read what :func:`estimate` writes.
BRACKETS = "Each estimate is a median, with its 90% interval in brackets."
#: The ends of a 90% interval, with the median between them.
_LEVELS = (0.05, 0.5, 0.95)
#: A rate is given per the longest unit that holds at most this many events.
_MOST_IN_A_UNIT = 60
#: A sentence names at most this many things, and counts the rest.
_MOST_NAMED = 5


class Statement(NamedTuple):
    """One part of an answer: what it is about, a few sentences, and perhaps a small table."""

    topic: str
    text: str
    table: pd.DataFrame | None = None


class Interval(NamedTuple):
    """A median, within its central 90% interval."""

    lower: float
    median: float
    upper: float

    @classmethod
    def of(cls, draws: ArrayLike) -> Self:
        """Summarise draws. Counts stay whole."""
        values = np.asarray(draws, float)
        method: Any = "linear" if np.any(values % 1) else "inverted_cdf"
        return cls(*np.quantile(values, _LEVELS, method=method).tolist())


def number(value: float) -> str:
    """Write two digits, or all that stand before the point."""
    if abs(value) >= 9.95 or value == 0:
        return f"{value:,.0f}"
    return f"{value:.{1 - int(np.floor(np.log10(abs(float(f'{value:.2g}')))))}f}"


def count(value: float) -> str:
    """Write a whole number."""
    return f"{value:,.0f}"


def hundredths(value: float) -> str:
    """Write a figure that is read against 1, such as R or b."""
    return f"{value:.2f}"


def percent(share: float) -> str:
    """Write a share, with a decimal where it would otherwise pass for none or for all."""
    return f"{share:.1%}" if 0 < min(share, 1 - share) < 0.01 else f"{share:.0%}"


def chance(probability: float) -> str:
    """Write a probability. Draws cannot show that it is 0 or 1."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"


def estimate(value: Interval, write: Callable[[float], str] = number, unit: str = "") -> str:
    """Write a median and its interval, as ``1.2 days (0.8 to 1.9)``. A given value has none."""
    lower, median, upper = map(write, value)
    middle = f"{median} {unit}".rstrip()
    return middle if value.lower == value.upper else f"{middle} ({lower} to {upper})"


def duration(value: Interval, clock: Clock) -> str:
    """Write a length of time in the unit that suits it."""
    unit, factor = clock.natural_unit(value.median)
    return estimate(value, lambda x: number(x * factor), f"{unit}s" if unit else "units of time")


def length(value: float, clock: Clock) -> str:
    """Write a length of time that is known."""
    text = clock.format_duration(value, 3)
    return text if clock.unit else f"{text} unit{'s' * (text != '1')} of time"


def rate_writer(typical: float, clock: Clock) -> Callable[[Interval], str]:
    """Return a writer of rates, which keeps to the unit that suits a typical one."""
    unit, factor = clock.natural_unit(_MOST_IN_A_UNIT / typical)
    per = f"per {unit or 'unit of time'}"
    return lambda value: estimate(value, lambda x: number(x / factor), per)


def moment(time: float, clock: Clock, known_to: float) -> str:
    """Write a time as the file has it, no more finely than it is known."""
    if clock.origin is None:
        if clock.time_of_day:
            return clock.format(time, known_to)
        text = clock.format(time, 10 * known_to)
        return f"t = {text}" + ("" if clock.unit is None else f" {clock.unit}s")
    date = pd.DatetimeIndex(clock.local(clock.labels(np.array([time]))))[0]
    seconds = known_to / clock.duration("a second", "1s")
    if seconds >= pd.Timedelta(hours=12).total_seconds():
        return f"{date:%Y-%m-%d}"
    return f"{date:%Y-%m-%d %H:%M}{f':{date:%S}' * (seconds < 60)} {date:%Z}".rstrip()


def listed(names: Sequence[object], last: str = "and") -> str:
    """Join some names with commas, and a word before the last."""
    shown = [str(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more")
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
