"""Compiled maps from a point of the sampler to parameter values, and back for the gradient.

A point holds the free scalars (levels, then log amplitudes), each standardised by its prior, and
then the raw coefficients of every departure. ``graph.py`` states the same model in PyMC, and a
test holds the two equal.
"""

import math
from typing import NamedTuple

import numpy as np

from bayeshawkes._curves.priors import Law
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

IDENTITY, LOG, LOGIT = range(3)
#: Where branching may pass 1, its distance below 1 bends away from 0 over this much.
_BEND = 0.05


class Design(NamedTuple):
    """A model's structure as arrays, so that one compiled routine serves every model."""

    #: (parameter,): its link.
    link: Array
    #: (parameter, 4): its first column in the values, and how many columns and rows it has. A
    #: parameter with one row repeats it. Last comes the number of rows of the values.
    extent: Array
    #: (scalar,): its place in a point, and its prior. The first scalars are the levels.
    slot: Array
    law: Array
    centre: Array
    spread: Array
    #: (parameter + 1,): where its coefficients start.
    owned: Array
    #: (coefficient,): the scalar that is its amplitude, and its information.
    amplitude: Array
    information: Array
    #: Each coefficient's effect on the entries of its parameter, end to end, and where each starts.
    basis: Array
    first: Array
    #: Some of the baseline's places in a point, and (place, row) how they follow the branching.
    follower: Array
    shear: Array
    #: (row,): the branching ratio at the start.
    reference: Array
    #: Empty, or the level above which the baseline is on a linear scale. It then has no followers.
    knee: Array


@njit(**FAST)
def forward(point: Array, design: Design) -> tuple[Array, Array]:
    """Return the sheared point, and the values that the likelihood reads.

    Counts pin down ``baseline / (1 − branching)``, which makes a thin, curved ridge. Moving the
    baseline along with ``log(1 − branching)`` straightens it, and leaves volumes unchanged.
    """
    column, width, _, n_rows = design.extent[-1]
    values, branching = np.empty((n_rows, column + width)), design.extent[1, 0]
    point = point.copy()
    for knee in design.knee:
        eta = design.centre[0] + design.spread[0] * point[0] - math.log(knee)
        level = knee * (max(eta, 0.0) + math.log1p(math.exp(-abs(eta))))
        point[0] = (math.log(level) - design.centre[0]) / design.spread[0]
    scalars, coefficients = unpack(point, design)
    for p in range(1, len(design.link)):
        _fill(values, p, scalars[p], coefficients, design)
    change = np.empty(len(values))
    for row in range(len(values) * (len(design.follower) > 0)):
        now, then = 1 - values[row, branching], 1 - design.reference[row]
        if design.link[1] == LOG:
            now, then = now + math.hypot(now, _BEND), then + math.hypot(then, _BEND)
        change[row] = vector.log(now / then)
    for i, slot in enumerate(design.follower):
        point[slot] += _dot(design.shear[i], change)
    scalars, coefficients = unpack(point, design)
    _fill(values, 0, scalars[0], coefficients, design)
    return point, values


@njit(**FAST)
def backward(
    point: Array, design: Design, values: Array, terms: Array, by_values: Array
) -> tuple[float, Array]:
    """Add the priors to the log-likelihood ``terms``, and return the total with its gradient.

    ``point`` is the sheared one, and the gradient is with respect to the sampler's.
    """
    scalars, coefficients = unpack(point, design)
    total, gradient, by_scalar = terms.sum(), np.zeros(len(point)), np.empty(len(scalars))
    for i, law in enumerate(design.law):
        value, by_scalar[i] = _log_prior(law, scalars[i], design.centre[i], design.spread[i])
        total += value

    first, precisions = len(point) - len(coefficients), np.exp(-2 * scalars)
    for p, link in enumerate(design.link):
        by_eta = _on_link_scale(values, by_values, design, p)
        if p == 1 and len(design.follower):
            slope = values[:, design.extent[1, 0]].copy()
            for row in range(len(values) * (link == LOG)):
                slope[row] /= math.hypot(1 - slope[row], _BEND)
            for i, slot in enumerate(design.follower):
                for row in range(len(values)):
                    by_eta[row] -= gradient[slot] * design.shear[i, row] * slope[row]
        if design.law[p] != Law.FIXED.value:
            gradient[design.slot[p]] = (by_scalar[p] + by_eta.sum()) * design.spread[p]
        for j in range(design.owned[p], design.owned[p + 1]):
            a, raw, pull = design.amplitude[j], point[first + j], _dot(by_eta, _effect(design, j))
            variance = 1 / (precisions[a] + design.information[j])
            shrink = precisions[a] * variance
            total += (math.log(shrink) - raw * raw * shrink) / 2
            gradient[first + j] = pull * math.sqrt(variance) - raw * shrink
            by_scalar[a] += pull * coefficients[j] * shrink
            by_scalar[a] += (1 - shrink) * (raw * raw * shrink - 1)

    for i in range(len(design.link), len(scalars)):
        if design.law[i] != Law.FIXED.value:
            gradient[design.slot[i]] = by_scalar[i] * design.spread[i]
    for knee in design.knee:
        x = math.exp(scalars[0]) / knee
        stretch = -math.expm1(-x) / x
        total += math.log(stretch)
        gradient[0] = (gradient[0] + design.spread[0] * (x / math.expm1(x) - 1)) * stretch
    return (total if math.isfinite(total + gradient.sum()) else -math.inf), gradient


@njit(**FAST)
def unpack(point: Array, design: Design) -> tuple[Array, Array]:
    """Return the scalars on their link scales, and the coefficients, of a sheared point."""
    scalars = np.empty(len(design.slot))
    for i in range(len(scalars)):
        scalars[i] = design.centre[i] + design.spread[i] * point[design.slot[i]]
    precisions = np.exp(-2 * scalars)
    coefficients = point[len(point) - len(design.information) :].copy()
    for j in range(len(coefficients)):
        # The coefficients are Normal(0, amplitude) whatever they are divided by here. This choice
        # leaves those that the data pin down centred and the rest non-centred, so no funnel forms.
        coefficients[j] /= math.sqrt(precisions[design.amplitude[j]] + design.information[j])
    return scalars, coefficients


@njit(**FAST)
def _fill(values: Array, p: int, level: float, coefficients: Array, design: Design) -> None:
    (column, width, height, _), link = design.extent[p], design.link[p]
    eta = np.full(width * height, level)
    for j in range(design.owned[p], design.owned[p + 1]):
        coefficient, effect = coefficients[j], _effect(design, j)
        for i in range(len(eta)):
            eta[i] += coefficient * effect[i]
    if width > 1:
        for i in range(len(eta) * (link == LOG)):
            eta[i] = vector.exp(min(eta[i], 699.0))
        for row in range(len(values)):
            source, target = eta[row % height * width :], values[row, column:]
            for i in range(width):
                target[i] = source[i]
        return
    for row in range(len(eta)):
        if row and eta[row] == eta[row - 1]:
            values[row, column] = values[row - 1, column]
        elif link == LOGIT:
            values[row, column] = 1 / (1 + math.exp(-eta[row]))
        else:
            values[row, column] = math.exp(eta[row]) if link == LOG else eta[row]


@njit(inline="always", **FAST)
def _on_link_scale(values: Array, by_values: Array, design: Design, p: int) -> Array:
    """Return the gradient in a parameter's entries. One with several columns has no logit."""
    (column, width, height, _), link = design.extent[p], design.link[p]
    by_eta = np.zeros(width * height)
    if width > 1:
        for row in range(len(values)):
            out, own, pull = (
                by_eta[row % height * width :],
                values[row, column:],
                by_values[row, column:],
            )
            for i in range(width):
                out[i] += pull[i] * (own[i] if link == LOG else 1.0)
        return by_eta
    for row in range(len(values)):
        value = values[row, column]
        slope = value * (1 - value) if link == LOGIT else value if link == LOG else 1.0
        by_eta[row] = by_values[row, column] * slope
    return by_eta


@njit(inline="always")
def _effect(design: Design, j: int) -> Array:
    return design.basis[design.first[j] : design.first[j + 1]]


@njit(inline="always", **FAST)
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@njit(**FAST)
def _log_prior(law: int, eta: float, centre: float, spread: float) -> tuple[float, float]:
    """Return a scalar's log-density on its link scale, up to a constant, and its slope."""
    if law == Law.NORMAL.value:
        return -(((eta - centre) / spread) ** 2) / 2, (centre - eta) / spread**2
    if law == Law.BETA.value:
        return eta / 2 - 1.5 * math.log1p(math.exp(eta)), 0.5 - 1.5 / (1 + math.exp(-eta))
    if law == Law.UNIFORM.value:
        return eta - 2 * math.log1p(math.exp(eta)), -math.tanh(eta / 2)
    if law == Law.EXPONENTIAL.value:
        return eta - math.exp(eta), 1 - math.exp(eta)
    return 0.0, 0.0
