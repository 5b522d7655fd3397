"""Sorting simulated times in linear time."""

import numba
import numpy as np

from bayeshawkes._typing import Array

#: A bucket with more times than this goes to a general sort.
_CROWDED = 48


@numba.njit(cache=True, nogil=True)
def sorted_within(times: Array, length: float) -> Array:
    """Return the times from 0 to ``length``, in order.

    Each generation of a simulation is nearly sorted, so dealing times into buckets stays in cache.
    """
    n_buckets = len(times) + 1
    scale, ends = (n_buckets - 1) / length, np.zeros(n_buckets + 1, np.uint32)
    for time in times:
        if 0 <= time <= length:
            ends[np.uint32(time * scale) + np.uint32(1)] += np.uint32(1)
    crowded = [0 for _ in range(0)]
    for b in range(n_buckets):
        if ends[b + 1] > _CROWDED:
            crowded.append(b)
        ends[b + 1] += ends[b]

    out = np.empty(ends[-1])
    for time in times:
        if 0 <= time <= length:
            bucket = np.uint32(time * scale)
            out[ends[bucket]] = time
            ends[bucket] += np.uint32(1)
    for b in crowded:
        out[np.int64(ends[b - 1]) if b else 0 : np.int64(ends[b])].sort()
    for i in range(1, len(out)):
        time, j = out[i], i
        while j > 0 and out[j - 1] > time:
            out[j] = out[j - 1]
            j -= 1
        out[j] = time
    return out
