"""A first estimate of how a catalogue was recorded, from its marks alone.

It fixes what a fit does not sample: the bins of magnitude, when the threshold jumps, the shape of
the masks, and the lost events whose children are allowed for.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bayeshawkes._kernels.magnitudes import MagnitudeLaw
from bayeshawkes._kernels.marks import MarkTable
from bayeshawkes._kernels.masking import Masking, levels_at
from bayeshawkes._typing import Array

#: Magnitudes are counted in bins of about this share of their sd, which loses under half a percent
#: of what they tell of b.
_BIN_WIDTH = 0.2

#: There are at most this many bins, however far out a few marks lie.
_MOST_BINS = 256

#: An event under a mask stands for at most this many lost ones. One that got through by a rare
#: chance would otherwise bring hundreds, whose children are not there.
_MOST_LOST = 5.0

#: Where lost events are only counted, one may stand for this many, as a sum evens out that chance.
MOST_COUNTED = 30.0

#: A chance of being recorded is taken as at least this, so that one stray event has finite weight.
_LEAST_CHANCE = 1e-4


class Bins(NamedTuple):
    """Equal bins of magnitude. Those of rounded marks hold a whole number of their steps."""

    first: float
    width: float
    size: int
    #: The part of the first bin's events that the record can hold.
    first_part: float

    @classmethod
    def of(cls, law: MagnitudeLaw, unit: float) -> "Bins":
        """Cover a law's range, for marks whose sd is about ``unit``."""
        step, extent = law.resolution, law.largest - law.smallest + law.resolution
        width = max(_BIN_WIDTH * unit, extent / _MOST_BINS)
        width = step * max(round(width / step), 1) if step else width
        # A rate of one over the sd is near enough, as that part hardly depends on it.
        missing = np.expm1(-step / 2 / unit) / np.expm1(-width / unit) * law.half_first
        size = int(np.ceil(extent / width - 1e-6))
        return cls(law.smallest - step / 2, width, size, float(1 - missing))

    @property
    def centres(self) -> Array:
        """The magnitude in the middle of each."""
        return self.first + self.width * np.arange(0.5, self.size)

    def holding(self, marks: Array) -> Array:
        """Return the bin of each mark."""
        return ((marks - self.first) // self.width).astype(np.int64).clip(0, self.size - 1)

    def log_shares(self, b: Array | float) -> Array:
        """Return the log of the share of events in each, along a last axis."""
        logs = np.multiply.outer(b, -np.log(10) * self.width * np.arange(self.size))
        logs[..., 0] += np.log(self.first_part)
        return logs - np.log(np.exp(logs).sum(axis=-1, keepdims=True))

    def chances(self, thresholds: Array, softness: Array | float) -> Array:
        """Return the chance of passing each threshold, with the bins along a last axis."""
        return expit((self.centres - thresholds[..., None]) / softness).clip(1e-100)


class Lost(NamedTuple):
    """The lost events that each recorded one stands for, so that their children are expected.

    Those under a mask are put beside the events that were recorded under it.
    """

    #: (event,): its row in the last two tables.
    state: Array
    #: (bin,): the magnitudes up to the record's largest, and the share of all events at each.
    marks: Array
    shares: Array
    #: (state, bin): the part of those shares that is recorded in calm times, and the number of such
    #: events that a mask hid for each that it did not.
    calm: Array
    masked: Array

    def scale(self, children: Array) -> Array:
        """Return all events' children over those of the ones above the threshold, at each event."""
        whole = self.shares @ children
        return (whole / np.maximum(self.calm @ children, _LEAST_CHANCE * whole))[self.state]

    def added_to(self, own: Array, of_bins: Array) -> Array:
        """Add the masked events' part to (..., event) sizes, given their (..., bin) sizes."""
        return own + (of_bins @ self.masked.T)[..., self.state]

    def completed(self, marks: Array) -> MarkTable:
        """Return the law of the recorded ``marks`` and the lost ones together."""
        seen = np.bincount(self.state, minlength=len(self.calm))
        passing = seen * (1 + self.masked.sum(axis=1)) / self.calm.sum(axis=1).clip(_LEAST_CHANCE)
        lost = seen @ self.masked + passing @ (self.shares - self.calm)
        return MarkTable.of(np.append(marks, self.marks), np.append(np.ones(len(marks)), lost))


class Recording(NamedTuple):
    """The law of the magnitudes, and any ways in which events were lost."""

    law: MagnitudeLaw
    #: A difference of marks that matters, and the record's largest.
    unit: float
    largest_seen: float
    #: The times at which the threshold jumps, and its height around them; or else minus infinity.
    jumps: tuple[float, ...] = ()
    thresholds: tuple[float, ...] = (-np.inf,)
    softness: float = 1.0
    masking: Masking | None = None
    masking_softness: float = 1.0
    #: In each step, the part of branching that is due to parents below the threshold.
    #: Their cascades raise the rate that the recorded events explain by ``1 / (1 − that)``.
    lost_branching: tuple[float, ...] = ()

    @property
    def bins(self) -> Bins:
        """Those in which the magnitudes are counted."""
        return Bins.of(self.law, self.unit)

    @property
    def has_threshold(self) -> bool:
        """Whether events are lost in calm times."""
        return bool(np.isfinite(self.thresholds[0]))

    @property
    def is_complete(self) -> bool:
        """Whether no event is lost."""
        return self.masking is None and not self.has_threshold

    @property
    def calm(self) -> Array:
        """The (step, bin) chance of passing the threshold."""
        return self.bins.chances(np.array(self.thresholds), self.softness)

    @property
    def best_share(self) -> float:
        """The share of all events that is recorded at the best of times."""
        return float(np.max(self.calm @ np.exp(self.bins.log_shares(self.law.b))))

    @property
    def heights(self) -> Array:
        """The magnitude that each level of masking hides."""
        return np.array([-np.inf]) if self.masking is None else self.masking.heights

    @property
    def unmasked(self) -> Array:
        """The (level, bin) chance of passing a mask."""
        return self.bins.chances(self.heights, self.masking_softness)

    def steps(self, times: Array) -> Array:
        """Return the step of the threshold at each time."""
        return np.searchsorted(self.jumps, times, "right")

    def gains(self, times: Array) -> Array:
        """Return the factor by which the descendants of lost events raise the rate at each time."""
        lost = np.array(self.lost_branching or [0.0] * len(self.thresholds))
        return 1 / (1 - lost[self.steps(times)])

    def levels(self, times: Array, marks: Array, trial: Array) -> Array:
        """Return the level of the mask on each of a record's events."""
        if self.masking is None:
            return np.zeros(len(times), np.int64)
        times, marks, trial = np.array(times), np.array(marks), np.array(trial)
        return levels_at(self.masking, times, marks, trial, times, trial)

    def lost(self, times: Array, marks: Array, trial: Array, most: float = _MOST_LOST) -> Lost:
        """Return what each of a record's events stands for."""
        bins, unmasked = self.bins, self.unmasked
        codes = self.steps(times) * len(unmasked) + self.levels(times, marks, trial)
        codes, state = np.unique(codes, return_inverse=True)
        step, level = np.divmod(codes, len(unmasked))
        kept = slice(bins.holding(np.array(self.largest_seen)) + 1)
        shares = np.exp(bins.log_shares(self.law.b))[kept]
        calm = shares * self.calm[step, kept]
        seen = calm * unmasked[level, kept]
        divisor = np.maximum(seen.sum(axis=1), (calm - seen).sum(axis=1) / most)
        masked = (calm - seen) / divisor[:, None]
        return Lost(state, bins.centres[kept].clip(max=self.largest_seen), shares, calm, masked)
