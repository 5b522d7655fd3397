"""The log density of places given their times, and a first estimate of its weights.

Each node of the marks, and the map, mixes the rungs of the ladder so as to make the kernel
``(1 + r²/d²)^−(1 + tail)``, with ``d`` set by its median distance, the spread. A row of values
holds spread, widening, spread_tail, map_spread, map_tail and map_weight.
"""

import math

import numpy as np
from scipy.optimize import minimize

from bayeshawkes._kernels.formulas import Routine
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._places.layout import Catalogue, Layout
from bayeshawkes._typing import Array

#: The prior sd of the log of each weight, and the most prior sds that the search may go.
_WEIGHT_SD, _FURTHEST = 2.0, 6.0

#: Anything smaller is as good as zero, and in single precision would soon be subnormal.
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
        total = by_map = 0.0
        for i in range(len(features)):
            density = 0.0
            for k in range(len(weights)):
                density += weights[k] * features[i, k]
            inverse = 1 / density
            for k in range(len(weights)):
                by_weights[k] += inverse * features[i, k]
            total += vector.log(density / (row[5] + totals[i]))
            by_map -= 1 / (row[5] + totals[i])
        used = (weights * by_weights).reshape(shares.shape)
        gradient = np.empty((1, 6))
        _pull_back(row, sds, offsets, shares, used, gradient[0])
        gradient[0, 5] = by_map + used[-1].sum() / row[5]
        return np.full(1, total), gradient

    return routine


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
def _pull_back(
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


def priors(layout: Layout) -> Array:
    """Return the centres and sds of the six normal priors, on the log scale but for widening."""
    middle, span = np.log(layout.middle), np.log(layout.sds[-1] / layout.sds[0])
    wide = max(span / 4, 1.0)
    centres = middle, 0, 0, middle + span / 4, 0, 0
    return np.array([centres, (wide, 0.5 / layout.mark_sd, 0.75, wide, 0.75, 1)])


def first_estimate(layout: Layout, events: Catalogue, read: Array) -> tuple[Array, Array]:
    """Return the (node, lag) weights and the row of values at their joint mode."""
    sds, offsets, area = layout.sds, layout.nodes - layout.mean_mark, layout.radius**2
    totals = layout.parents(events).totals(read).reshape(len(read), -1)
    # In these units the classes of parents weigh alike, and together as much as the map.
    unit = 1 / (totals.shape[1] * totals.mean(axis=0).clip(1e-3))
    totals, maps = totals * unit, layout.maps(events, read) * area
    children = np.empty((len(read), len(unit), len(sds)), np.float32)
    for k, density in enumerate(layout.children(events, read)):
        children[..., k] = single(density.reshape(totals.shape) * unit * area)
    children = children.reshape(len(read), -1)
    (centres, spreads), logged = priors(layout)[:, :5], np.arange(5) != 1

    def unpacked(x: Array) -> tuple[Array, Array]:
        row = centres + spreads * x[:5]
        weights = np.exp(_WEIGHT_SD * x[5:]).reshape(len(offsets), -1)
        return weights, np.append(np.exp(row, out=row, where=logged), 1.0)

    def objective(x: Array) -> tuple[float, Array]:
        weights, row = unpacked(x)
        shares = mixtures(row, sds, offsets)
        joint = weights[:, :, None] * shares[:-1, None]
        density = children @ single(joint.ravel()) + maps @ shares[-1]
        total = totals @ weights.ravel() + 1
        used = joint * (single(1 / density.clip(1e-20)) @ children).reshape(joint.shape)
        by_shares = np.vstack([used.sum(axis=1), shares[-1] * (1 / density @ maps)])
        _pull_back(row, sds, offsets, shares, by_shares, by_row := np.empty(6))
        by_weights = used.sum(axis=2).ravel() - weights.ravel() * (1 / total @ totals)
        slopes = (by_row[:5] * np.where(logged, row[:5], 1) * spreads, by_weights * _WEIGHT_SD)
        value = x @ x / 2 - np.log(density / total).sum()
        return value / len(read), (x - np.concatenate(slopes)) / len(read)

    start = np.zeros(5 + len(unit))
    options = {"maxiter": 300, "maxcor": 40, "ftol": 1e-10, "gtol": 0.01 / len(read)}
    bounds = [(-_FURTHEST, _FURTHEST)] * len(start)
    best = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    weights, row = unpacked(best.x)
    return weights * unit.reshape(weights.shape), row


def single(values: Array) -> Array:
    """Return positive values in single precision."""
    return np.where(values < _NEGLIGIBLE, 0, values).astype(np.float32)
