"""Sorting simulated times in linear time."""

from collections.abc import Sequence

import numpy as np

from bayeshawkes._numerics.jit import njit
from bayeshawkes._typing import Array

#: A bucket with more times than this goes to a general sort, since insertion sort takes quadratic
#: time and is the faster only on short runs.
_CROWDED = 48


def sorted_within(generations: Sequence[Array], length: float) -> Array:
    """Return the times from 0 to ``length``, in order.

    Each generation of a simulation is nearly sorted, so dealing times into buckets stays in cache.
    """
    n_buckets = sum(map(len, generations)) + 1
    scale, ends = (n_buckets - 1) / length, np.zeros(n_buckets + 1, np.uint32)
    for times in generations:
        _count(times, length, scale, ends)
    crowded = np.flatnonzero(ends > _CROWDED) - 1
    out = np.empty(np.cumsum(ends, out=ends)[-1])
    for times in generations:
        _deal(times, length, scale, ends, out)
    for bucket in crowded:
        out[ends[bucket - 1] if bucket else 0 : ends[bucket]].sort()
    _insertion_sort(out)
    return out


@njit(nogil=True)
def _count(times: Array, length: float, scale: float, counts: Array) -> None:
    for time in times:
        if 0 <= time <= length:
            counts[np.uint32(time * scale) + np.uint32(1)] += np.uint32(1)


@njit(nogil=True)
def _deal(times: Array, length: float, scale: float, ends: Array, out: Array) -> None:
    for time in times:
        if 0 <= time <= length:
            bucket = np.uint32(time * scale)
            out[ends[bucket]] = time
            ends[bucket] += np.uint32(1)


@njit(nogil=True)
def _insertion_sort(times: Array) -> None:
    # Two passes without branches settle most buckets, where branches would be mispredicted.
    for _ in range(2 if len(times) else 0):
        largest = times[0]
        for i in range(1, len(times)):
            times[i - 1], largest = min(largest, times[i]), max(largest, times[i])
        times[-1] = largest
    for i in range(1, len(times)):
        time, j = times[i], i
        while j > 0 and times[j - 1] > time:
            times[j] = times[j - 1]
            j -= 1
        times[j] = time
