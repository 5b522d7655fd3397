"""Times that are heaped on round values, because some were written less exactly than the rest."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._records.clock import SECONDS
from bayeshawkes._records.rounding import float_noise
from bayeshawkes._typing import Array

#: What people round a clock to, in seconds. A week is left out: a favoured weekday is a cycle.
_ROUND_SECONDS = (1, 5, 10, 15, 30, 60, 300, 600, 900, 1800, 3600, 43_200, 86_400)

#: The same, in steps of the grid that the times lie on, for times in any unit.
_ROUND_MULTIPLES = (5, 10, 15, 24, 30, 60, 100, 300, 600, 1000, 1440, 3600, 86_400)

#: This many events show any heap that could matter, and keep the search to a few milliseconds.
_SAMPLE = 2000

#: A step must fit into the record this many times, or it could hold too few heaps to count.
_FEWEST_STEPS = 10

#: Heaps on a step that is this many times shorter than the mean wait make next to no ties, and no
#: line at a frequency that is fitted.
_MOST_STEPS_IN_A_WAIT = 100

#: A smaller share of the events than this, moved onto heaps, hardly changes a fit.
_SMALLEST_SHARE = 0.03

#: Times are heaped if one place within a step is this many times as common as any other. The peak
#: of a cycle has neighbours that are nearly as common.
_PLAIN_RATIO = 3

#: Once they are, a lower ratio shows that a coarser step is favoured too.
_COARSER_RATIO = 1.5

#: The excess must also be this many standard errors, with tied events counted as one draw.
_STANDARD_ERRORS = 4


class Heaps(NamedTuple):
    """A share of the events lies exactly on a grid that is coarser than that of the rest."""

    step: float
    share: float


def find_heaps(times: Array, resolution: float | None, unit: str | None) -> Heaps | None:
    """Return the coarsest grid on which times with this resolution and unit are heaped, if any."""
    distinct, ties = np.unique(times[:: len(times) // _SAMPLE + 1], return_counts=True)
    if len(distinct) < _FEWEST_STEPS:
        return None
    slack = resolution / 4 if resolution else 8 * float_noise(distinct)
    span = np.ptp(distinct)
    shortest = max(8 * slack, span / len(times) / _MOST_STEPS_IN_A_WAIT)
    longest = span / _FEWEST_STEPS
    steps = _round_steps(resolution, unit, longest)
    found = {
        step: heap
        for step in steps[(steps > shortest) & (steps <= longest)]
        if (heap := _heap(distinct - distinct[0], ties, step, slack))
    }
    if all(ratio < _PLAIN_RATIO for ratio, _ in found.values()):
        return None
    return Heaps(float(max(found)), found[max(found)][1])


def _round_steps(resolution: float | None, unit: str | None, longest: float) -> Array:
    """List the steps that a person might have rounded to."""
    steps = [np.array(_ROUND_MULTIPLES) * resolution] if resolution else []
    if unit is not None:
        steps.append(np.array(_ROUND_SECONDS) / SECONDS[unit])
    if not resolution:
        steps.append(10.0 ** (np.floor(np.log10(longest)) - np.arange(8)))
    return np.unique(np.concatenate(steps))


def _heap(times: Array, ties: Array, step: float, slack: float) -> tuple[float, float] | None:
    """Return how far the commonest place in a step leads the next, and its share, if it does."""
    phase = (times + slack) % step
    order = np.argsort(phase)
    place = np.cumsum(np.diff(phase[order], prepend=phase.min()) > slack)
    sizes, squares = (np.bincount(place, ties[order] ** power) for power in (1, 2))
    if len(sizes) == 1:
        # All the times lie on this grid, which is plain rounding.
        return None
    second, first = np.argpartition(sizes, -2)[-2:]
    excess, ratio = sizes[first] - sizes[second], sizes[first] / sizes[second]
    chance = _STANDARD_ERRORS * np.sqrt(squares[first] + squares[second])
    if ratio < _COARSER_RATIO or excess < max(chance, _SMALLEST_SHARE * ties.sum()):
        return None
    return float(ratio), float(sizes[first] / ties.sum())
