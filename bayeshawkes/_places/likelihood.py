"""The log density of places given their times.

Each node of the marks, and the map, mixes the rungs of the ladder so as to make the kernel
``(1 + r²/d²)^−(1 + tail)``, with ``d`` set by its median distance, the spread. A row of values
holds spread, widening, spread_tail, map_spread, map_tail and map_weight.
"""

import math

import numpy as np

from bayeshawkes._kernels.formulas import Routine
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: A smaller value is as good as zero, and in single precision its products would soon be subnormal,
#: which is slow.
_NEGLIGIBLE = 1e-25


def place_terms(_: None) -> Routine:
    """Build the routine. It has one term, which is the sum over the events."""

    def routine(
        values: Array, _observed: Array, features: Array, totals: Array, sds: Array, offsets: Array
    ) -> tuple[Array, Array]:
        row = values[0]
        shares = mixtures(row, sds, offsets)
        weights, by_weights = shares.ravel().copy(), np.zeros(shares.size)
        weights[-len(sds) :] *= row[5]
        densities, total, by_map = _densities(features, weights, by_weights), 0.0, 0.0
        for i in range(len(densities)):
            total += vector.log(densities[i] / (row[5] + totals[i]))
            by_map -= 1 / (row[5] + totals[i])
        used = (weights * by_weights).reshape(shares.shape)
        gradient = np.empty((1, 6))
        pull_back(row, sds, offsets, shares, used, gradient[0])
        gradient[0, 5] = by_map + used[-1].sum() / row[5]
        return np.full(1, total), gradient

    return routine


@njit(**FAST)
def _densities(features: Array, weights: Array, by_weights: Array) -> Array:
    """Return each event's density, and add the slopes of their logs. Four share each pass."""
    out, last = np.empty(len(features)), len(features) - 1
    for i in range(0, len(features), 4):
        # Past the end the last event stands in, with no pull.
        j, m, n = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        a, b, c, d = np.uint64(i), np.uint64(j), np.uint64(m), np.uint64(n)
        p = q = r = s = 0.0
        for k in range(len(weights)):
            p, q = p + weights[k] * features[a, k], q + weights[k] * features[b, k]
            r, s = r + weights[k] * features[c, k], s + weights[k] * features[d, k]
        out[a], out[b], out[c], out[d] = p, q, r, s
        p, q, r, s = 1 / p, (j > i) / q, (m > j) / r, (n > m) / s
        for k in range(len(weights)):
            by_weights[k] += (
                p * features[a, k] + q * features[b, k] + r * features[c, k] + s * features[d, k]
            )
    return out


@njit(**FAST)
def mixtures(row: Array, sds: Array, offsets: Array) -> Array:
    """Return the share of each rung: at each offset from the mean mark, and last for the map."""
    shares = np.empty((len(offsets) + 1, len(sds)))
    for node in range(len(shares)):
        tail, shift = _student(row, offsets, node)
        largest, total = -np.inf, 0.0
        for k in range(len(sds)):
            u = 2 * math.log(sds[k]) + shift
            shares[node, k] = -tail * u - vector.exp(min(-u, 200.0))
            largest = max(largest, shares[node, k])
        for k in range(len(sds)):
            shares[node, k] = vector.exp(max(shares[node, k] - largest, -200.0))
            total += shares[node, k]
        for k in range(len(sds)):
            shares[node, k] /= total
    return shares


@njit(**FAST)
def _student(row: Array, offsets: Array, node: int) -> tuple[float, float]:
    """Return the tail, and what to add to a log variance for it to be log-inverse-gamma."""
    if node < len(offsets):
        log_spread, tail = math.log(row[0]) + row[1] * offsets[node], row[2]
    else:
        log_spread, tail = math.log(row[3]), row[4]
    x = math.log(2) / tail
    return tail, x + math.log(-2 * math.expm1(-x)) - 2 * log_spread


@njit(**FAST)
def pull_back(
    row: Array, sds: Array, offsets: Array, shares: Array, used: Array, out: Array
) -> None:
    """Turn slopes in the logs of the shares into slopes in the first five values."""
    out[:] = 0
    for node in range(len(shares)):
        tail, shift = _student(row, offsets, node)
        total, by_shift, by_tail = used[node].sum(), 0.0, 0.0
        for k in range(len(sds)):
            u = 2 * math.log(sds[k]) + shift
            by_logit = used[node, k] - total * shares[node, k]
            by_shift += by_logit * (vector.exp(min(-u, 200.0)) - tail)
            by_tail -= by_logit * u
        x = math.log(2) / tail
        by_tail += by_shift * x / tail / math.expm1(-x)
        if node < len(offsets):
            out[0] -= 2 * by_shift / row[0]
            out[1] -= 2 * by_shift * offsets[node]
            out[2] += by_tail
        else:
            out[3], out[4] = -2 * by_shift / row[3], by_tail


def single(values: Array) -> Array:
    """Return positive values in single precision."""
    return np.where(values < _NEGLIGIBLE, 0, values).astype(np.float32)
