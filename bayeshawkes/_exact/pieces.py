"""A layout's segments, cut wherever the chance of recording an event changes."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._exact.layout import Layout
from bayeshawkes._kernels.masking import Masking, cast, level_at
from bayeshawkes._numerics.jit import njit
from bayeshawkes._typing import Array

#: Stands for no masking: it has level 0 alone.
_NO_MASKING = Masking(0.0, 0.0, 0.0, 0.0, 1.0, 1, 0.0, 0.0, 0.0)


class Pieces(NamedTuple):
    """Parts of segments, each of which has one level of masking and one threshold."""

    #: The same events, with a segment for each piece.
    layout: Layout
    #: (piece,): the segment that it is part of, and its level.
    segment: Array
    level: Array
    #: (piece,): the row of values that holds its threshold. That is the one at the start of its
    #: cell, unless the threshold has jumped since.
    row: Array

    @property
    def sizes(self) -> Array:
        """The number of events in each."""
        return self.layout.index[:, 4] - self.layout.index[:, 3]

    @property
    def events(self) -> Array:
        """The positions of those events among the layout's times."""
        sizes = self.sizes
        return np.arange(sizes.sum()) + (self.layout.index[:, 4] - sizes.cumsum()).repeat(sizes)

    @property
    def exposure(self) -> Array:
        """The (piece, side) length of each, shared between the two ends of its cell."""
        start, end, left, right = self.layout.bounds.T
        late = ((start + end) / 2 - left) / (right - left)
        return (end - start)[:, None] * np.column_stack([1 - late, late])


def pieces_of(layout: Layout, marks: Array, masking: Masking | None, jumps: Array) -> Pieces:
    """Cut the segments. The ``jumps`` of the threshold are on the layout's clock."""
    ends = np.append(jumps, np.inf)
    table = _cut(layout, np.array(marks), masking or _NO_MASKING, ends).reshape(-1, 6)
    segment, level, low, high = table[:, 2:].astype(np.int64).T
    bounds = np.column_stack([table[:, :2], layout.bounds[segment, 2:]])
    index = np.column_stack([layout.index[segment, :3], low, high])
    jumped = np.subtract(*(np.searchsorted(jumps, bounds[:, i], "right") for i in (0, 2))) > 0
    own = layout._replace(bounds=np.ascontiguousarray(bounds), index=np.ascontiguousarray(index))
    return Pieces(own, segment, level, 2 * index[:, 1] + jumped)


@njit(nogil=True)
def _cut(layout: Layout, marks: Array, masking: Masking, jumps: Array) -> Array:
    """Return each piece's start, end, segment, level and range of events, one after the other."""
    out, times, until = [0.0][:0], layout.times, np.empty(masking.n_levels)
    for s in range(len(layout.index)):
        start, end = layout.bounds[s, 0], layout.bounds[s, 1]
        first, low, high = layout.index[s, 2], layout.index[s, 3], layout.index[s, 4]
        if s == 0 or first != layout.index[s - 1, 2] or start < layout.bounds[s - 1, 1]:
            until[:] = -np.inf
            for i in range(first, low):
                cast(masking, until, times[i], marks[i])
        while True:
            level = level_at(until, np.nextafter(start, np.inf))
            stop = min(end, jumps[np.searchsorted(jumps, start, "right")])
            stop, i = min(stop, until[level]) if level else stop, low
            # An event that changes the level ends the piece, and belongs to it, as do any twins.
            while i < high and (times[i] <= stop or stop == end):
                cast(masking, until, times[i], marks[i])
                if level_at(until, np.nextafter(times[i], np.inf)) != level:
                    stop = min(stop, max(times[i], start))
                i += 1
            out.extend([start, stop, float(s), float(level), float(low), float(i)])
            start, low = stop, i
            if stop == end:
                break
    return np.array(out)
