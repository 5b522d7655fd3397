"""Recognition of the grid that rounded times lie on."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._records.bins import SINGLE_STEP
from bayeshawkes._typing import Array

#: Lags between rounded times fall exactly on the edges of a kernel's steps. Moving the edges by
#: this share, which is well above rounding error, puts such lags on the same side in any unit.
EDGE_SHIFT = 1e-6

#: Fewer gaps between events than this could all fit some grid by chance.
_FEWEST_GAPS = 9

#: A time may miss its grid by this share of a step, as it does if it was written with few decimals.
#: A looser tolerance would find grids in exact times.
_GRID_TOLERANCE = 0.02

#: Ties count as nudged apart only if the waits between them are this many times shorter than all
#: others. Real waits leave no such gap in their distribution.
_NUDGE_RATIO = 4

#: No grid is sought that is more than this many times finer than the smallest gap between events,
#: since it would have no effect on a fit.
_MOST_STEPS_IN_A_GAP = 64


class Lattice(NamedTuple):
    """Cells of width ``step``, one of them centred on ``anchor``."""

    anchor: float
    step: float

    def cell(self, times: Array) -> Array:
        """Return the cell of each time."""
        return np.floor((times - self.anchor) / self.step + 0.5).astype(np.int64)

    def cells(self, start: float, end: float, times: Array) -> tuple[int, int]:
        """Return the range of cells in an observed interval, which holds the sorted ``times``."""
        low, high = (np.array([start, end]) - self.anchor) / self.step
        first, last = int(np.ceil(low - _GRID_TOLERANCE)), int(np.floor(high + _GRID_TOLERANCE))
        taken = self.cell(times[[0, -1]]) if len(times) else np.array([last, first])
        # Times rounded down never fall on the end, nor times rounded up on the start.
        if last - first + 1 > high - low + 0.5:
            if taken[1] < last:
                last -= 1
            elif taken[0] > first:
                first += 1
        return (min(first, taken[0]), max(last, taken[1]) + 1) if len(times) else (first, last + 1)

    def end(self, start: float, end: float, times: Array) -> float:
        """Return the end of an observed interval, or of its last cell if that only begins there."""
        last = self.anchor + (self.cells(start, end, times)[1] - 1) * self.step
        return last + self.step if last > end - 0.1 * self.step else end


def float_noise(times: Array) -> float:
    """Return the difference between times that their storage as doubles could explain."""
    return 8 * float(np.spacing(max(times.max(initial=0), -times.min(initial=0))))


def find_step(times: Array) -> float | None:
    """Return the widest step of which every gap between the sorted ``times`` is a multiple."""
    gaps, noise = np.diff(times), float_noise(times)
    gaps = gaps[gaps > noise]
    if len(gaps) < _FEWEST_GAPS:
        return None
    smallest = np.partition(gaps, _FEWEST_GAPS - 1)[:_FEWEST_GAPS]
    for step in smallest.min() / np.arange(1, _MOST_STEPS_IN_A_GAP + 1):
        if (
            step > 4 * noise
            and _refined_step(smallest, step)
            and (found := _refined_step(gaps, step))
        ):
            return found
    return None


def step_behind_nudges(waits: Array) -> float | None:
    """Return the step of a grid on which times would lie, had its ties not been moved apart."""
    ordered = np.sort(waits[waits > 0])
    breaks = np.flatnonzero(ordered[1:] > _NUDGE_RATIO * ordered[:-1]) + 1
    for at in breaks[(breaks >= _FEWEST_GAPS) & (breaks <= len(ordered) - 3 * _FEWEST_GAPS)][::-1]:
        # Nudges add up within a cell, and what they add is missing from the wait that follows.
        whole = waits >= ordered[at]
        gaps = np.diff(np.cumsum(waits)[whole])
        step = np.median(gaps[gaps < SINGLE_STEP * gaps.min()])
        if found := _refined_step(gaps, step, 1 / _NUDGE_RATIO):
            # Prefer a round step, if it drifts by under 5% of a step over the whole record.
            rounded = float(f"{found:.3g}")
            return rounded if abs(rounded - found) * gaps.sum() < 0.05 * found**2 else found
    return None


def _refined_step(gaps: Array, step: float, tolerance: float = _GRID_TOLERANCE) -> float | None:
    """Return a more exact step, or None if the gaps are not multiples of it.

    Short gaps come first, since their multiples are certain even with a rough step. Each estimate
    is then exact enough to count the steps in longer gaps.
    """
    limit = _MOST_STEPS_IN_A_GAP * step
    while True:
        known = gaps[gaps < 1.5 * limit]
        multiples = np.rint(known / step)
        step = known.sum() / multiples.sum()
        if np.abs(known / step - multiples).max() > tolerance:
            return None
        if len(known) == len(gaps):
            return float(step)
        limit *= 8
