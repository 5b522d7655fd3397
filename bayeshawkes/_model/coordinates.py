"""Compiled maps from a point of the sampler to parameter values, and back for the gradient.

A point holds the free scalars (levels, then log amplitudes), each standardised by its prior, and
then the raw coefficients of every departure. ``graph.py`` states the same model in PyMC, and a
test holds the two equal.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from bayeshawkes._kernels.jit import FAST
from bayeshawkes._model.priors import Law
from bayeshawkes._typing import Array

IDENTITY, LOG, LOGIT = range(3)


class Design(NamedTuple):
    """A model's structure as arrays, so that one compiled routine serves every model."""

    #: (parameter,): its link.
    link: Array
    #: (scalar,): its place in a point, and its prior. The first scalars are the levels.
    slot: Array
    law: Array
    centre: Array
    spread: Array
    #: (coefficient,): its parameter, the scalar that is its amplitude, and its likelihood precision.
    parameter: Array
    amplitude: Array
    information: Array
    #: (coefficient, row).
    basis: Array


@numba.njit(cache=True, **FAST)
def unpack(point: Array, design: Design) -> tuple[Array, Array]:
    """Return the scalars on their link scales, and the coefficients."""
    scalars = np.empty(len(design.slot))
    for i in range(len(scalars)):
        scalars[i] = design.centre[i] + design.spread[i] * point[design.slot[i]]
    coefficients = point[len(point) - len(design.information) :].copy()
    for j in range(len(coefficients)):
        # The coefficients are Normal(0, amplitude) whatever they are divided by here. This choice
        # leaves those that the data pin down centred and the others non-centred, so no funnel forms.
        precision = math.exp(-2 * scalars[design.amplitude[j]])
        coefficients[j] /= math.sqrt(precision + design.information[j])
    return scalars, coefficients


@numba.njit(cache=True, **FAST)
def forward(point: Array, design: Design) -> Array:
    """Return rows of (baseline, branching, *theta)."""
    scalars, coefficients = unpack(point, design)
    rows = design.basis.shape[1]
    values, eta = np.empty((rows, len(design.link))), np.empty(rows)
    for p, link in enumerate(design.link):
        eta[:] = scalars[p]
        for j in range(len(coefficients)):
            if design.parameter[j] == p:
                for row in range(rows):
                    eta[row] += coefficients[j] * design.basis[j, row]
        for row in range(rows):
            if row and eta[row] == eta[row - 1]:
                values[row, p] = values[row - 1, p]
            elif link == LOGIT:
                values[row, p] = 1 / (1 + math.exp(-eta[row]))
            else:
                values[row, p] = math.exp(eta[row]) if link == LOG else eta[row]
    return values


@numba.njit(cache=True, **FAST)
def backward(
    point: Array, design: Design, values: Array, terms: Array, by_values: Array
) -> tuple[float, Array]:
    """Add the priors to the log-likelihood ``terms``, and return the total with its gradient."""
    scalars, coefficients = unpack(point, design)
    total, gradient, by_scalar = terms.sum(), np.zeros(len(point)), np.zeros(len(scalars))
    first, by_eta = len(point) - len(coefficients), np.empty(len(values))
    for p, link in enumerate(design.link):
        for row in range(len(values)):
            value = values[row, p]
            slope = value * (1 - value) if link == LOGIT else value if link == LOG else 1.0
            by_eta[row] = by_values[row, p] * slope
            by_scalar[p] += by_eta[row]
        for j in range(len(coefficients)):
            if design.parameter[j] != p:
                continue
            by_coefficient = 0.0
            for row in range(len(values)):
                by_coefficient += by_eta[row] * design.basis[j, row]
            precision = math.exp(-2 * scalars[design.amplitude[j]])
            variance, raw = 1 / (precision + design.information[j]), point[first + j]
            shrink = precision * variance
            total += (math.log(shrink) - raw * raw * shrink) / 2
            gradient[first + j] = by_coefficient * math.sqrt(variance) - raw * shrink
            by_scalar[design.amplitude[j]] += by_coefficient * coefficients[j] * shrink
            by_scalar[design.amplitude[j]] += (1 - shrink) * (raw * raw * shrink - 1)

    for i, law in enumerate(design.law):
        if law != Law.FIXED.value:
            value, slope = _log_prior(law, scalars[i], design.centre[i], design.spread[i])
            total += value
            gradient[design.slot[i]] = (by_scalar[i] + slope) * design.spread[i]
    return (total if math.isfinite(total + gradient.sum()) else -math.inf), gradient


@numba.njit(cache=True, **FAST)
def _log_prior(law: int, eta: float, centre: float, spread: float) -> tuple[float, float]:
    """Return a scalar's log-density on its link scale, up to a constant, and its slope."""
    if law == Law.NORMAL.value:
        return -(((eta - centre) / spread) ** 2) / 2, (centre - eta) / spread**2
    if law == Law.UNIFORM.value:
        return -2 * math.log(math.cosh(eta / 2)), -math.tanh(eta / 2)
    if law == Law.EXPONENTIAL.value:
        return eta - math.exp(eta), 1 - math.exp(eta)
    return 0.0, 0.0
