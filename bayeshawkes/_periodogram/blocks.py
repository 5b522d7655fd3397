"""The interface that blocks of event times and blocks of counts share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeshawkes._periodogram.leakage import Window
from bayeshawkes._typing import Array

#: The complex Fourier sums are kept for this many of the lowest ordinates, so that the mean which a
#: cycle in the baseline gives them can be subtracted. More would allow faster cycles, and cost
#: memory.
KEPT = 256


class Ordinates(NamedTuple):
    """Periodogram ordinates at ``k`` cycles per block, each with shape (block, k).

    ``power / share`` has mean 1 for a Poisson process, and ``share`` is the number of independent
    values that it is worth.
    """

    k: Array
    power: Array
    share: Array


class Pieces(NamedTuple):
    """Each trial's part of each block, over (block, piece). Empty ones fill up the rows."""

    trial: Array
    count: Array  # type: ignore[assignment]
    exposure: Array


class Blocks(ABC):
    """Consecutive periods of a record. Each pools the trials that cover it, or has one alone.

    Arrays have one entry for each block.
    """

    #: The period whose multiples of ``2π / length`` are the ordinates.
    start: Array
    length: Array
    #: The middle and the extent of its observed part.
    centre: Array
    extent: Array
    #: The observed time and the number of events, summed over trials.
    exposure: Array
    count: Array
    #: (block, k − 1): detrended Fourier sums about the period's middle, once ``tiers`` has begun.
    sums: Array
    #: Blocks of the same shape have the same spectral windows.
    shape: Array

    #: The highest ordinate that the record resolves, and the width of its bins if it has any.
    highest: float
    step: float | None
    degree: int
    #: Whether whatever a block pools covers the very same period.
    aligned = True
    #: The position of each block's trial, if the trials are kept apart.
    trial: Array | None = None
    #: Each trial's rate over the usual, unless they are taken as alike. Set it before ``tiers``.
    levels: Array | None = None

    def sum_weight(self, block: int, trial: int) -> float:
        """Return the factor on a trial's Fourier sums in a block's.

        A cycle's power is in proportion to a trial's level, and so is what it adds to the mean.
        """
        return 1.0 if self.levels is None else self.levels[trial] / self._usual_levels[block]

    @cached_property
    def _usual_levels(self) -> Array:
        """The mean level of each block's trials, weighted by their events."""
        assert self.levels is not None
        trial, _, exposure = self.pieces()
        return np.average(self.levels[trial], 1, self.levels[trial] * exposure)

    @abstractmethod
    def tiers(self) -> Iterator[Ordinates]:
        """Yield ordinates, a range at a time, from the lowest up."""

    @abstractmethod
    def trial_counts(self) -> Iterator[Array]:
        """Yield, for each block, the counts of the trials that observed the very same part."""

    @abstractmethod
    def pieces(self) -> Pieces:
        """Return what each trial adds to each block."""

    @abstractmethod
    def windows(self, edges: Array) -> list[Window]:
        """Return the spectral windows of the bands, for each shape."""

    @abstractmethod
    def observed_share(self, cells: int) -> Array:
        """Return how much of each of at most ``cells`` equal parts is observed, for each shape."""
