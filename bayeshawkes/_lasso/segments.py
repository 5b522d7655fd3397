"""The time that a network fits, cut into segments at the same times in every trial."""

import numpy as np

from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.rounding import EDGE_SHIFT
from bayeshawkes._typing import Array


class Segments:
    """Each stretch after its first ``support``, split at the ``cuts`` between cells of time.

    Attributes
    ----------
    cell, trial, start, length : array
        Those of each segment, in the order of the record.
    counts : array
        The events over (segment, channel).
    """

    def __init__(self, events: EventRecord, support: float, cuts: Array) -> None:
        # The stretches are laid end to end. No event's support reaches a segment of the next.
        segments, placed, offset = [], [], 0.0
        n_segments, m, stretches = 0, events.n_channels, events.stretches_longer_than(-np.inf)
        for stretch, (times, channel, length) in zip(events.stretches, stretches, strict=True):
            if length <= support:
                continue
            own = cuts - stretch.start
            first, last = np.searchsorted(own, support, "right"), np.searchsorted(own, length)
            ends = np.concatenate([[support], own[first:last], [length]])
            cell = np.arange(first, last + 1)
            trial, starts = np.full(len(cell), stretch.trial), ends[:-1]
            segments.append((cell, trial, stretch.start + starts, np.diff(ends), offset + starts))
            segment = n_segments + np.searchsorted(own[first:last], times, "right")
            fitted = times >= support * (1 + EDGE_SHIFT)
            placed.append((offset + times, channel, (segment * m + channel)[fitted]))
            offset, n_segments = offset + length, n_segments + len(cell)
        self.cell, self.trial, self.start, self.length, self._low = map(
            np.concatenate, zip(*segments, strict=True)
        )
        self._high, self.n_cells = self._low + self.length, len(cuts) + 1
        times, channel, places = map(np.concatenate, zip(*placed, strict=True))
        self.counts = np.bincount(places, minlength=n_segments * m).reshape(-1, m)
        bounds = np.cumsum(np.bincount(channel, minlength=m))[:-1]
        self._times = np.split(times[np.argsort(channel, kind="stable")], bounds)

    def by_cell(self, values: Array) -> Array:
        """Add up values over the segments of each cell."""
        totals = np.zeros((self.n_cells, *values.shape[1:]))
        np.add.at(totals, self.cell, values)
        return totals

    def integrals(self, source: int, dictionary: Dictionary) -> Array:
        """Return the (segment, function) integrals of a source's features. Waves are in steps."""
        n_steps = len(dictionary.lags)
        step = dictionary.length / n_steps
        return (
            _overlaps(self._times[source], step, n_steps, self._low, self._high) @ dictionary.table
        )


@njit(**FAST)
def _overlaps(times: Array, step: float, n_steps: int, low: Array, high: Array) -> Array:
    """Return the time that events spend in each (segment, step of lag)."""
    out, first = np.zeros((len(low), n_steps)), 0
    for time in times:
        while first < len(low) and high[first] <= time:
            first += 1
        for s in range(first, len(low)):
            if low[s] >= time + n_steps * step:
                break
            for k in range(n_steps):
                inside = min(high[s] - time, (k + 1) * step) - max(low[s] - time, k * step)
                out[s, k] += max(inside, 0.0)
    return out
