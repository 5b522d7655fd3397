"""Compiled maps from a point of the sampler to parameter values, and back for the gradient.

A point holds the free scalars (levels, then log amplitudes), each standardised by its prior, and
then the raw coefficients of every departure. ``_pymc/curves.py`` states the same model in PyMC,
and a test holds the two equal.
"""

import math
from typing import NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from bayeshawkes._curves import common_priors
from bayeshawkes._curves.common_priors import LOG, LOGIT
from bayeshawkes._curves.scalars import PriorKind
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: A model with a shear or a knee has its baseline in this place among its parameters.
_BASELINE = 0
#: And branching in this one.
_BRANCHING = 1

#: Where branching may pass 1, the shear bends its distance below 1 away from 0 over this much, so
#: that the logarithm stays finite.
_BEND = 0.05

#: The largest argument that ``vector.exp`` takes.
_LARGEST_EXPONENT = 699.0


class Structure(NamedTuple):
    """A model's structure as arrays, so that one compiled routine serves every model."""

    #: (parameter,): its link.
    link: Array
    #: (parameter, 4): its first column in the values, and how many columns and rows it has. A
    #: parameter with one row repeats it. Last comes the number of rows of the values.
    extent: Array
    #: (scalar,): its place in a point, and its prior. The first scalars are the levels.
    slot: Array
    prior: Array
    centre: Array
    sd: Array
    #: A row for each prior of the user's that is compiled: a ``CommonPrior``, and then its scalar.
    common: Array
    #: (parameter + 1,): where its coefficients start.
    owned: Array
    #: (coefficient,): the scalar that is its amplitude, and its information.
    amplitude: Array
    information: Array
    #: Each coefficient's effect on a run of its parameter's predictor, end to end; where each
    #: effect starts; and (coefficient,) where its run starts. The predictor has a place for each
    #: entry, and then one for each distinct row of any design whose rows repeat.
    basis: Array
    first: Array
    offset: Array
    #: (parameter,): the length of its predictor.
    length: Array
    #: The offsets of those distinct rows, end to end; and (parameter + 1,) where each one's start.
    known: Array
    first_known: Array
    #: For each such design in turn, the place that each entry adds to its own; and (parameter + 1,)
    #: where those of each parameter start.
    repeats: Array
    first_repeat: Array
    #: The three arrays of a :class:`Shear`.
    follower: Array
    shear: Array
    reference: Array
    #: Empty, or the level above which the baseline is on a linear scale. It then has no followers.
    knee: Array


def compile_maps() -> None:
    """Compile the two maps, with no model at hand."""
    row, matrix, whole = numba.float64[::1], numba.float64[:, ::1], numba.int64[::1]
    kinds = dict.fromkeys(Structure._fields, whole)
    for name in ("centre", "sd", "information", "basis", "known", "reference", "knee"):
        kinds[name] = row
    kinds |= {"common": matrix, "shear": matrix}
    kinds |= {"extent": numba.int64[:, ::1], "repeats": numba.uint32[::1]}
    structure = numba.types.NamedTuple(list(kinds.values()), Structure)
    forward.compile((row, structure))  # type: ignore[attr-defined]
    backward.compile((row, structure, matrix, row, matrix))  # type: ignore[attr-defined]


@njit(**FAST)
def forward(point: Array, structure: Structure) -> tuple[Array, Array]:
    """Return the sheared point, and the values that the likelihood reads.

    The baseline is filled in last, since the shear moves it with branching.
    """
    column, width, _, n_rows = structure.extent[-1]
    values = np.empty((n_rows, column + width))
    point = point.copy()
    for knee in structure.knee:
        eta = structure.centre[0] + structure.sd[0] * point[0] - math.log(knee)
        level = knee * (max(eta, 0.0) + math.log1p(math.exp(-abs(eta))))
        point[0] = (math.log(level) - structure.centre[0]) / structure.sd[0]
    scalars, coefficients = unpack(point, structure)
    for p in range(1, len(structure.link) + 1):
        if p == len(structure.link):
            _shear(point, values, structure)
            scalars, coefficients = unpack(point, structure)
        own = p % len(structure.link)
        _fill(values, own, scalars[own], coefficients, structure)
    return point, values


@njit(inline="always", **FAST)
def _shear(point: Array, values: Array, structure: Structure) -> None:
    """Move the baseline's coordinates with the branching in the values."""
    change = np.empty(len(values))
    for row in range(len(values) * (len(structure.follower) > 0)):
        now, then = 1 - values[row, structure.extent[_BRANCHING, 0]], 1 - structure.reference[row]
        if structure.link[_BRANCHING] == LOG:
            now, then = now + math.hypot(now, _BEND), then + math.hypot(then, _BEND)
        change[row] = vector.log(now / then)
    for i, slot in enumerate(structure.follower):
        point[slot] += _dot(structure.shear[i], change)


@njit(**FAST)
def backward(
    point: Array, structure: Structure, values: Array, terms: Array, by_values: Array
) -> tuple[float, Array]:
    """Add the priors to the log-likelihood ``terms``, and return the total with its gradient.

    ``point`` is the sheared one, and the gradient is with respect to the sampler's.
    """
    scalars, coefficients = unpack(point, structure)
    total, gradient, by_scalar = terms.sum(), np.zeros(len(point)), np.empty(len(scalars))
    for i, prior in enumerate(structure.prior):
        value, by_scalar[i] = _log_prior(prior, scalars[i], structure.centre[i], structure.sd[i])
        total += value
    # The slope of each scalar's link scale in its coordinate.
    stretches = structure.sd.copy()
    for row in range(len(structure.common)):
        i, (_, value, stretch, by_own) = _common_prior(point, structure, row)
        total += value
        gradient[structure.slot[i]] = by_own * structure.sd[i]
        stretches[i] *= stretch

    first, precisions = len(point) - len(coefficients), np.exp(-2 * scalars)
    for p, link in enumerate(structure.link):
        by_eta = _on_link_scale(values, by_values, structure, p)
        if p == _BRANCHING and len(structure.follower):
            slope = values[:, structure.extent[_BRANCHING, 0]].copy()
            for row in range(len(values) * (link == LOG)):
                slope[row] /= math.hypot(1 - slope[row], _BEND)
            for i, slot in enumerate(structure.follower):
                for row in range(len(values)):
                    by_eta[row] -= gradient[slot] * structure.shear[i, row] * slope[row]
        if structure.prior[p] != PriorKind.FIXED.value:
            gradient[structure.slot[p]] += (by_scalar[p] + by_eta.sum()) * stretches[p]
        for places in _repeats(structure, p):
            for i in range(len(places)):
                by_eta[places[i]] += by_eta[i]
        for j in range(structure.owned[p], structure.owned[p + 1]):
            a, raw = structure.amplitude[j], point[first + j]
            pull = _dot(_effect(structure, j), by_eta[structure.offset[j] :])
            variance = 1 / (precisions[a] + structure.information[j])
            shrink = precisions[a] * variance
            total += (math.log(shrink) - raw * raw * shrink) / 2
            gradient[first + j] = pull * math.sqrt(variance) - raw * shrink
            by_scalar[a] += pull * coefficients[j] * shrink
            by_scalar[a] += (1 - shrink) * (raw * raw * shrink - 1)

    for i in range(len(structure.link), len(scalars)):
        if structure.prior[i] != PriorKind.FIXED.value:
            gradient[structure.slot[i]] += by_scalar[i] * stretches[i]
    for knee in structure.knee:
        x = math.exp(scalars[_BASELINE]) / knee
        stretch = -math.expm1(-x) / x
        total += math.log(stretch)
        gradient[0] = (gradient[0] + structure.sd[0] * (x / math.expm1(x) - 1)) * stretch
    return (total if math.isfinite(total + gradient.sum()) else -math.inf), gradient


@njit(**FAST)
def unpack(point: Array, structure: Structure) -> tuple[Array, Array]:
    """Return the scalars on their link scales, and the coefficients, of a sheared point."""
    scalars = np.empty(len(structure.slot))
    for i in range(len(scalars)):
        scalars[i] = structure.centre[i] + structure.sd[i] * point[structure.slot[i]]
    for row in range(len(structure.common)):
        i, (level, _, _, _) = _common_prior(point, structure, row)
        scalars[i] = level
    precisions = np.exp(-2 * scalars)
    coefficients = point[len(point) - len(structure.information) :].copy()
    for j in range(len(coefficients)):
        # The coefficients are Normal(0, amplitude) whatever they are divided by here. This choice
        # leaves those that the data pin down centred and the rest non-centred, so no funnel forms.
        coefficients[j] /= math.sqrt(precisions[structure.amplitude[j]] + structure.information[j])
    return scalars, coefficients


@register_jitable(**FAST)
def _fill(values: Array, p: int, level: float, coefficients: Array, structure: Structure) -> None:
    (column, width, height, _), link = structure.extent[p], structure.link[p]
    predictor = np.zeros(structure.length[p])
    eta = predictor[: width * height]
    eta[:] = level
    for i in range(len(predictor) - len(eta)):
        predictor[len(eta) + i] = structure.known[structure.first_known[p] + i]
    for j in range(structure.owned[p], structure.owned[p + 1]):
        coefficient, effect = coefficients[j], _effect(structure, j)
        run = predictor[structure.offset[j] :]
        for i in range(len(effect)):
            run[i] += coefficient * effect[i]
    for places in _repeats(structure, p):
        for i in range(len(eta)):
            eta[i] += predictor[places[i]]
    if width > 1:
        for i in range(len(eta) * (link == LOG)):
            eta[i] = vector.exp(min(eta[i], _LARGEST_EXPONENT))
        for i in range(len(eta) * (link == LOGIT)):
            eta[i] = 1 / (1 + math.exp(-eta[i]))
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
def _on_link_scale(values: Array, by_values: Array, structure: Structure, p: int) -> Array:
    """Return the gradient in a parameter's entries, with zeros for the rest of its predictor."""
    (column, width, height, _), link = structure.extent[p], structure.link[p]
    by_eta = np.zeros(structure.length[p])
    if width > 1:
        for row in range(len(values)):
            out, own, pull = (
                by_eta[row % height * width :],
                values[row, column:],
                by_values[row, column:],
            )
            for i in range(width):
                out[i] += pull[i] * _slope(own[i], link)
        return by_eta
    for row in range(len(values)):
        by_eta[row] = by_values[row, column] * _slope(values[row, column], link)
    return by_eta


@njit(inline="always", **FAST)
def _slope(value: float, link: int) -> float:
    """Return the derivative of a value in its link scale."""
    return value * (1 - value) if link == LOGIT else value if link == LOG else 1.0


@njit(inline="always")
def _repeats(structure: Structure, p: int) -> Array:
    """Return the (design, entry) places in its predictor that a parameter's entries add up."""
    places = structure.repeats[structure.first_repeat[p] : structure.first_repeat[p + 1]]
    return places.reshape(-1, structure.extent[p, 1] * structure.extent[p, 2])


@njit(inline="always")
def _effect(structure: Structure, j: int) -> Array:
    return structure.basis[structure.first[j] : structure.first[j + 1]]


@njit(inline="always", **FAST)
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@njit(inline="always", **FAST)
def _common_prior(point: Array, structure: Structure, row: int) -> tuple[int, tuple[float, ...]]:
    """Return the scalar that has one of the user's priors, and that prior at a point."""
    i = int(structure.common[row, -1])
    coordinate = structure.centre[i] + structure.sd[i] * point[structure.slot[i]]
    return i, common_priors.evaluate(structure.common[row], coordinate)


@register_jitable(**FAST)
def _log_prior(prior: int, eta: float, centre: float, sd: float) -> tuple[float, float]:
    """Return a scalar's log-density on its link scale, up to a constant, and its slope."""
    if prior == PriorKind.NORMAL.value:
        return -(((eta - centre) / sd) ** 2) / 2, (centre - eta) / sd**2
    if prior == PriorKind.BETA.value:
        return eta / 2 - 1.5 * math.log1p(math.exp(eta)), 0.5 - 1.5 / (1 + math.exp(-eta))
    if prior == PriorKind.UNIFORM.value:
        return eta - 2 * math.log1p(math.exp(eta)), -math.tanh(eta / 2)
    if prior == PriorKind.EXPONENTIAL.value:
        return eta - math.exp(eta), 1 - math.exp(eta)
    if prior == PriorKind.SCALED_EXPONENTIAL.value:
        return eta - centre - math.exp(eta - centre), 1 - math.exp(eta - centre)
    return 0.0, 0.0
