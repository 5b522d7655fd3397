"""The maps of ``coordinates.py``, for baselines that are curves.

A point goes on with each target's free log amplitudes, and then with each target's raw
coefficients. What was the baseline is now its mean over time, so it keeps its prior and its
coordinate. As in a Model's curves, a coefficient is centred as far as the data inform it.
"""

import math
from typing import NamedTuple

import numpy as np

from bayeshawkes._families.network import coordinates as level
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array


class Structure(NamedTuple):
    """What the priors and the coordinates read."""

    #: Those of the stationary network. Its maps read them here, as the sampler takes a flat tuple.
    rate: Array
    rate_error: Array
    feature_mean: Array
    table: Array
    error: Array
    spike: Array
    slab: Array
    sparsity: Array
    #: (column, cell), and each cell's share of the fitted time.
    design: Array
    shares: Array
    #: (target, column, direction) and (target, direction): where the counts inform a curve, and
    #: how much. A direction lies within one departure.
    rotation: Array
    information: Array
    #: (direction,): the place of its amplitude among the free ones, or −1; and the fixed value.
    slot: Array
    amplitude: Array


class State(NamedTuple):
    """What both directions need of a point."""

    scales: level.Scales
    #: The values of a stationary network with the mean baselines.
    means: Array
    #: (target, free amplitude) and (target, direction): the rest of the point.
    logs: Array
    raw: Array
    #: (target, direction): the prior's precision. (target, column) and (target, cell): the curves.
    precision: Array
    coefficients: Array
    factors: Array


@njit(**FAST)
def forward(point: Array, structure: Structure) -> tuple[State, Array]:
    """Return the values: for each target, its baseline in each cell, and then its heights."""
    (m, size), n_cells = structure.information.shape, len(structure.shares)
    n_free = structure.slot.max() + 1
    first = len(point) - m * (n_free + size)
    scales, means = level.forward(point[:first], structure)  # type: ignore[arg-type]
    logs = point[first : first + m * n_free].copy().reshape(m, n_free)
    raw = point[first + m * n_free :].copy().reshape(m, size)

    precision, coefficients = np.empty((m, size)), np.zeros((m, size))
    factors, width = np.zeros((m, n_cells)), means.shape[1] // m
    values = np.empty((1, m * (n_cells + width - 1)))
    for i in range(m):
        for j in range(size):
            slot = structure.slot[j]
            log = logs[i, slot] if slot >= 0 else math.log(structure.amplitude[j])
            precision[i, j] = math.exp(-2 * min(max(log, -level.FARTHEST), level.FARTHEST))
            along = raw[i, j] / math.sqrt(precision[i, j] + structure.information[i, j])
            for column in range(size):
                coefficients[i, column] += structure.rotation[i, column, j] * along
        own = factors[i]
        for column in range(size):
            coefficient, effect = coefficients[i, column], structure.design[column]
            for cell in range(n_cells):
                own[cell] += coefficient * effect[cell]
        highest = own.max()
        for cell in range(n_cells):
            own[cell] = math.exp(own[cell] - highest)
        mean, row = max(np.dot(own, structure.shares), 1e-300), i * (n_cells + width - 1)
        # As one loop, the rounding of these two would depend on how far apart their arrays lie.
        for cell in range(n_cells):
            own[cell] /= mean
        for cell in range(n_cells):
            values[0, row + cell] = means[0, i * width] * own[cell]
        for f in range(1, width):
            values[0, row + n_cells + f - 1] = means[0, i * width + f]
    return State(scales, means, logs, raw, precision, coefficients, factors), values


@njit(**FAST)
def backward(
    state: State, structure: Structure, values: Array, terms: Array, by_values: Array
) -> tuple[float, Array]:
    """Return the log posterior density and its gradient, given those of the likelihood."""
    (m, size), n_cells = structure.information.shape, len(structure.shares)
    width, by_means = state.means.shape[1] // m, np.empty(state.means.shape)
    by_logs, by_raw = np.empty(state.logs.shape), np.empty((m, size))
    prior, by_eta, by_coefficients = 0.0, np.empty(n_cells), np.empty(size)
    for i in range(m):
        row = i * (n_cells + width - 1)
        by_cells = by_values[0, row : row + n_cells]
        by_means[0, i * width] = by_mean = np.dot(by_cells, state.factors[i])
        for f in range(1, width):
            by_means[0, i * width + f] = by_values[0, row + n_cells + f - 1]
        for cell in range(n_cells):
            pull = by_cells[cell] - by_mean * structure.shares[cell]
            by_eta[cell] = pull * values[0, row + cell]
        for column in range(size):
            by_coefficients[column] = np.dot(by_eta, structure.design[column])

        # Each free amplitude is exponential, with mean 1.
        for slot in range(state.logs.shape[1]):
            amplitude = math.exp(min(state.logs[i, slot], level.FARTHEST))
            prior, by_logs[i, slot] = prior + state.logs[i, slot] - amplitude, 1 - amplitude
        for j in range(size):
            raw, variance = (
                state.raw[i, j],
                1 / (state.precision[i, j] + structure.information[i, j]),
            )
            shrink, pull = state.precision[i, j] * variance, 0.0
            for column in range(size):
                pull += structure.rotation[i, column, j] * by_coefficients[column]
            pull *= math.sqrt(variance)
            prior += (math.log(shrink) - raw * raw * shrink) / 2
            by_raw[i, j] = pull - raw * shrink
            if structure.slot[j] >= 0:
                by_log = pull * raw * shrink + (1 - shrink) * (raw * raw * shrink - 1)
                by_logs[i, structure.slot[j]] += by_log
    total, gradient = level.backward(state.scales, structure, state.means, terms, by_means)  # type: ignore[arg-type]
    return total + prior, np.concatenate((gradient, by_logs.ravel(), by_raw.ravel()))
