"""A smooth map from any matrix ``A ≥ 0`` to a stable one: ``A / (1 + 1ᵀAⁿ1)^(1/n)``.

The sum is at least the spectral radius to the power ``n``, so the result's radius is below 1. Up to
a radius of about 0.85 the map changes next to nothing.
"""

import numpy as np

from bayeshawkes._numerics.jit import njit
from bayeshawkes._numerics.stacks import NOT_INLINED
from bayeshawkes._typing import Array

#: ``n`` is 2 to this power. A larger ``n`` leaves more of the stable range untouched, but costs
#: more products and bends more sharply near a radius of 1.
SQUARINGS = 5
#: This is ``n``.
POWER = 2**SQUARINGS

#: A channel's edge to itself levels off here, which the map takes to 0.9985. Otherwise one critical
#: channel would scale all other edges, and the posterior would be too steep to sample there.
SELF_EDGE_LIMIT = 1.1


@njit(**NOT_INLINED)
def stabilised(raw: Array) -> tuple[Array, Array, Array]:
    """Map (target, source, cell) matrices. Also return each ``Aᵏ1``, and the sum with its 1."""
    m, n = raw.shape[1], raw.shape[2]
    walks, total, out = np.zeros((POWER + 1, m, n)), np.ones(n), np.empty(raw.shape)
    walks[0] = 1.0
    for k in range(POWER):
        for i in range(m):
            for j in range(m):
                for c in range(n):
                    walks[k + 1, i, c] += raw[i, j, c] * walks[k, j, c]
    for c in range(n):
        for i in range(m):
            total[c] += walks[POWER, i, c]
        factor = total[c] ** (-1 / POWER)
        for i in range(m):
            for j in range(m):
                out[i, j, c] = raw[i, j, c] * factor
    return out, walks, total


@njit(**NOT_INLINED)
def pull_back(raw: Array, walks: Array, total: Array, by_stable: Array) -> Array:
    """Turn a gradient in the stable matrices into one in the raw ones."""
    m, n = raw.shape[1], raw.shape[2]
    out, back = np.empty(raw.shape), np.zeros((POWER + 1, m, n))
    for c in range(n):
        factor, by_log_factor = total[c] ** (-1 / POWER), 0.0
        for i in range(m):
            for j in range(m):
                out[i, j, c] = by_stable[i, j, c] * factor
                by_log_factor += out[i, j, c] * raw[i, j, c]
        for i in range(m):
            back[POWER, i, c] = -by_log_factor / (POWER * total[c])
    for k in range(POWER - 1, -1, -1):
        for i in range(m):
            for j in range(m):
                for c in range(n):
                    out[i, j, c] += back[k + 1, i, c] * walks[k, j, c]
                    back[k, j, c] += back[k + 1, i, c] * raw[i, j, c]
    return out


def stable(raw: Array) -> Array:
    """Map matrices that lie on the last two axes."""
    flat = raw.reshape(-1, *raw.shape[-2:])
    batches = np.array_split(flat, len(flat) // 256 + 1)
    mapped = [stabilised(np.array(x.transpose(1, 2, 0), order="C"))[0] for x in batches]
    return np.concatenate([x.transpose(2, 0, 1) for x in mapped]).reshape(raw.shape)
