"""From the lines in a spectrum to the cycles whose harmonics they are."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._periodogram.lines import CLEAR_OF_TREND, Lines
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: The strongest line need not be the fundamental, so it is tried as each harmonic up to this one.
#: Trying more would let unrelated lines pass for harmonics by chance.
_MOST_DIVISORS = 4

#: A harmonic up to this one counts even if those below it are missing. A higher one must continue a
#: run of harmonics, so that a daily cycle is not taken for the seventh harmonic of a weekly one.
_HIGHEST_ISOLATED = 6

#: A run of harmonics is followed up to this one, which resolves an hour in a daily cycle. Each
#: harmonic adds two coefficients to a model.
_HIGHEST_HARMONIC = 24

#: At most this many cycles are reported, which is enough for a day, a week and a year.
_MOST_CYCLES = 3

#: A period within its error of one of these is taken to be exactly that.
_CALENDAR = ("1min", "1h", "1D", "7D", "365.25D")


class Cycle(NamedTuple):
    """A fundamental period, how far it may be off, and its highest harmonic with a line."""

    period: float
    error: float
    harmonics: int

    def written(self) -> str:
        """Write the period with no more digits than are known."""
        texts = (f"{self.period:.{digits}g}" for digits in range(1, 13))
        return f"{next(float(t) for t in texts if abs(float(t) - self.period) <= self.error):.12g}"


def cycles_of(lines: Lines, record: Series) -> list[Cycle]:
    """Group lines into cycles, from the strongest down."""
    if isinstance(record, EventRecord) and record.heaps:
        # The heaps make lines of their own, at their step and its harmonics.
        lines = lines.select(lines.omega < np.pi / record.heaps.step)
    # Frequencies are in cycles across the record. The constant in their error allows for a drift in
    # a cycle's strength, which blurs its line.
    frequency = lines.omega * record.span / (2 * np.pi)
    error = 0.03 + 2 * np.sqrt(lines.noise) / np.abs(lines.amplitude)
    left, explained = np.ones(len(frequency), bool), np.zeros(1)
    cycles: list[Cycle] = []
    for line in np.argsort(-np.abs(lines.amplitude)):
        # Cycles multiply, which puts lines at the sums of their harmonics.
        if not left[line] or np.abs(explained - frequency[line]).min() < 1:
            continue
        order = _orders(frequency, error, line, left)
        # A high harmonic that is far stronger than the one before it is a cycle of its own, as a
        # day is within a week.
        size = np.bincount(order, np.abs(lines.amplitude))
        order *= (order <= _HIGHEST_ISOLATED) | (
            size[order] < 3 * size[order - 1].clip(size[1:].max() / 20)
        )
        # Below a slow cycle there is only the trend.
        if frequency[line] / order[line] >= CLEAR_OF_TREND:
            order *= _hidden_multiple(lines, lines.omega[line] / order[line])
        own, weight = order > 0, (order / error) ** 2
        fundamental = np.average(frequency[own] / order[own], weights=weight[own])
        period = record.span / fundamental
        cycle = Cycle(period, period / fundamental / np.sqrt(weight.sum()), int(order.max()))
        cycles.append(_rounded(cycle, record))
        left &= ~own
        explained = np.add.outer(
            explained, fundamental * np.arange(-order.max(), order.max() + 1)
        ).ravel()
        if len(cycles) == _MOST_CYCLES:
            break
    return cycles


def _orders(frequency: Array, error: Array, line: int, left: Array) -> Array:
    """Return which harmonic each line is, or 0, of the fundamental that accounts for the most."""

    def multiples(divisor: int) -> Array:
        ratio = frequency / frequency[line]
        order = np.rint(ratio * divisor)
        near = np.abs(ratio - order / divisor) * frequency[line] < error + ratio * error[line]
        return (order * (near & left)).astype(int)

    guesses = (multiples(divisor) for divisor in range(1, _MOST_DIVISORS + 1))
    order = max(guesses, key=lambda order: np.sum((order > 0) & (order <= _HIGHEST_ISOLATED)))
    highest = order[order <= _HIGHEST_ISOLATED].max()
    # A sharp cycle has an unbroken row of higher harmonics.
    while (more := order[(order > highest) & (order <= min(highest + 2, _HIGHEST_HARMONIC))]).size:
        highest = more.max()
    return order * (order <= highest)


def _hidden_multiple(lines: Lines, omega: float) -> int:
    """Return 2 or 3 if weak lines show that the true period is that much longer, or else 1."""
    lower = (m for m in (2, 3) if lines.shows(omega * np.arange(1, m) / m).any())
    return next(lower, 1)


def _rounded(cycle: Cycle, record: Series) -> Cycle:
    """Move to a period of the calendar, or a whole number of bins, if one is within the error."""
    clock, step = record.clock, record.step
    known = [clock.duration("period", text) for text in _CALENDAR] if clock.unit else []
    if step and step > 8 * cycle.error:
        known.append(round(cycle.period / step) * step)
    near = (period for period in known if abs(period - cycle.period) < 2 * cycle.error)
    exact = next(near, None)
    return cycle if exact is None else cycle._replace(period=exact, error=1e-9 * exact)
