"""Counts in several channels, drawn step by step at a cost that does not depend on their size."""

import numpy as np

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array


@njit(nogil=True, **FAST)
def continue_counts(
    past: Array,
    immigrants: Array,
    branching: Array,
    shares: Array,
    kernel_of: Array,
    rng: np.random.Generator,
) -> Array:
    """Return the (channel, step) counts that follow the ``past`` ones.

    ``immigrants`` is their mean number over (step, channel), and ``branching`` is over (step,
    target, source). The (period, kernel, lag) ``shares`` are those of the children that fall so
    many steps after their parent's, in equal periods of the steps to come.
    """
    (n, m), first = immigrants.shape, past.shape[1]
    counts, mean, born = np.zeros((m, first + n)), np.empty(m), np.empty(m)
    counts[:, :first] = past
    # From the longest lag to the shortest, so that both arrays of a sum are read forwards.
    backwards, last = shares[:, :, ::-1].copy(), shares.shape[2] - 1
    for step in range(n):
        now, period = first + step, step * len(shares) // n
        reach = min(last, now)
        mean[:] = immigrants[step]
        for j in range(m):
            parents, heard = counts[j, now - reach : now], 0.0
            for i in range(m):
                if i == 0 or kernel_of[i, j] != kernel_of[i - 1, j]:
                    weights, heard = backwards[period, kernel_of[i, j], last - reach : last], 0.0
                    for k in range(reach):
                        heard += weights[k] * parents[k]
                mean[i] += branching[step, i, j] * heard
        # Each generation has children within its own step, until one has none.
        while mean.sum() > 0:
            for i in range(m):
                born[i] = rng.poisson(mean[i])
                counts[i, now] += born[i]
            for i in range(m):
                mean[i] = 0.0
                for j in range(m):
                    mean[i] += branching[step, i, j] * shares[period, kernel_of[i, j], 0] * born[j]
    return counts[:, first:].astype(np.int64)
