"""How recorded events hide smaller ones that follow them.

An event hides all below its own magnitude for a blind time. It also hides a magnitude that falls
with the logarithm of the lag, as its coda and its aftershocks fade. The highest of these over all
earlier events is rounded to one of a few *levels*. Level 0 hides nothing.

The level depends on the record alone. So a likelihood can pool all the time that is spent at each.
"""

import math
from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics.jit import njit
from bayeshawkes._typing import Array


class Masking(NamedTuple):
    """The shape of the mask that each event casts."""

    blind: float
    #: The fading mask hides a magnitude that is ``d`` smaller for ``duration · exp(growth · d)``.
    duration: float
    growth: float
    #: Level ``k`` starts at the magnitude ``first + (k − 1) · step``.
    first: float
    step: float
    n_levels: int
    #: A briefer mask is left out, as the record has no waits so short.
    shortest: float
    #: A recorded event lifts the masks that are higher than it by this much, as it shows that this
    #: sequence is better recorded than most.
    leeway: float
    #: Smaller events than this cast no fading mask, as where only a main shock swamps the analysts.
    least: float

    def lasts(self, difference: float) -> float:
        """Return how long an event hides a magnitude that is so much smaller."""
        return max(self.blind, self.duration * math.exp(min(self.growth * difference, 600.0)))

    @property
    def heights(self) -> Array:
        """The magnitude in the middle of each level."""
        return np.append(-np.inf, self.first + self.step * np.arange(0.5, self.n_levels - 1))


@njit(inline="always")
def cast(masking: Masking, until: Array, time: float, mark: float) -> None:
    """Add an event's mask to ``until``, which holds the time up to which each level lasts."""
    top = int(min(max((mark - masking.first) / masking.step + 1, 0), masking.n_levels - 1))
    above = mark - masking.first - (top - 1) * masking.step
    lag = masking.duration * math.exp(min(masking.growth * above, 600.0))
    lag *= mark >= masking.least
    factor = math.exp(masking.growth * masking.step)
    for level in range(top, 0, -1):
        if max(lag, masking.blind) >= masking.shortest:
            until[level] = max(until[level], time + max(lag, masking.blind))
        lag *= factor
    for level in range(masking.n_levels - 1, top, -1):
        if masking.first + (level - 1) * masking.step <= mark + masking.leeway:
            break
        until[level] = min(until[level], time)


@njit(inline="always")
def level_at(until: Array, time: float) -> int:
    """Return the highest level that lasts until ``time``."""
    level = 0
    while level + 1 < len(until) and until[level + 1] >= time:
        level += 1
    return level


@njit(nogil=True)
def levels_at(
    masking: Masking, times: Array, marks: Array, trial: Array, when: Array, trial_then: Array
) -> Array:
    """Return the level just before each of ``when``. They and the events go by trial, then time."""
    levels, until, i = np.empty(len(when), np.int64), np.empty(masking.n_levels), 0
    for n in range(len(when)):
        if n == 0 or trial_then[n] != trial_then[n - 1]:
            until[:], i = -np.inf, np.searchsorted(trial, trial_then[n])
        while i < len(times) and trial[i] == trial_then[n] and times[i] < when[n]:
            cast(masking, until, times[i], marks[i])
            i += 1
        levels[n] = level_at(until, when[n])
    return levels


@njit(nogil=True)
def unmasked(
    masking: Masking, times: Array, marks: Array, tolerated: Array, heights: Array
) -> Array:
    """Tell which of some sorted events are recorded, if each is up to a ``tolerated`` height."""
    seen, until = np.empty(len(times), np.bool_), np.full(masking.n_levels, -np.inf)
    for i in range(len(times)):
        seen[i] = heights[level_at(until, times[i])] <= tolerated[i]
        if seen[i]:
            cast(masking, until, times[i], marks[i])
    return seen
