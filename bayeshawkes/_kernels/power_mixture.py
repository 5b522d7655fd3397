"""A power of the lag as a sum of exponentials, by the trapezoid rule over their log rates.

``(1 + t/c)^−p / c`` is the integral over ``x = log(rate · c)`` of ``rate · exp(−rate · t)`` times
``exp((p − 1)x − eˣ) / Γ(p)``. The error is below 1e-7 for ``p`` up to 10, and 1e-4 up to 20.
"""

import math

from bayeshawkes._kernels.features import FeatureGrid, exponential_grid
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: The step of the trapezoid rule, which trades the errors above against the number of features.
_LOG_RATE_STEP = 0.3
#: Terms too fast for the grid are added to its first weight. This bounds that loop when the sampler
#: tries an extreme ``c``.
_MOST_FASTER_TERMS = 400
#: The fastest feature's mean is the shortest lag over this. It has decayed by ``exp(−40)`` at that
#: lag, so only the mass of faster terms matters.
_FAST_MARGIN = 40
#: The slowest feature's mean is this many times the longest lag. It is flat to 0.1% over all lags,
#: so only the height of slower terms matters.
_SLOW_MARGIN = 1000
#: Exponents are capped here, which keeps them in the domain of ``vector.exp`` and leaves
#: room to multiply the result.
_LARGEST_EXPONENT = 600.0


def power_grid(shortest: float, longest: float) -> FeatureGrid:
    """Return exponentials, from one that has died out by the shortest lag to one that is flat."""
    return exponential_grid(shortest / _FAST_MARGIN, longest * _SLOW_MARGIN, _LOG_RATE_STEP)


@njit(**FAST)
def power_weights(p: float, c: float, log_mass: float, grid: FeatureGrid, weights: Array) -> None:
    """Fill in the features' weights for ``(1 + t/c)^−p / c``, divided by its mass."""
    top, level = math.log(c) - grid.first, math.log(grid.step) - math.lgamma(p) - log_mass
    for k in range(grid.size):
        weights[k] = _weight(p, top - k * grid.step, level)
    # Faster terms count by their mass alone, and slower ones by their height.
    for k in range(1, _n_faster_terms(p, top, grid) + 1):
        weights[0] += _weight(p, top + k * grid.step, level)
    weights[-1] /= -math.expm1(-p * grid.step)


@njit(**FAST)
def power_slopes(
    p: float, c: float, log_mass: float, grid: FeatureGrid, by_weights: Array
) -> tuple[float, float, float]:
    """Turn slopes in those weights into slopes in ``p``, in ``c`` and in ``log_mass``."""
    top, level = math.log(c) - grid.first, math.log(grid.step) - math.lgamma(p) - log_mass
    tail = -1 / math.expm1(-p * grid.step)
    x = top - (grid.size - 1) * grid.step
    last = by_weights[-1] * _weight(p, x, level) * (tail - 1)
    total, by_x, by_rate = (
        last,
        last * (x - tail * grid.step),
        last * vector.exp(min(x, _LARGEST_EXPONENT)),
    )
    for k in range(-_n_faster_terms(p, top, grid), grid.size):
        x = top - k * grid.step
        term = by_weights[max(k, 0)] * _weight(p, x, level)
        total, by_x, by_rate = (
            total + term,
            by_x + term * x,
            by_rate + term * vector.exp(min(x, _LARGEST_EXPONENT)),
        )
    return by_x - total * vector.digamma(p), ((p - 1) * total - by_rate) / c, -total


@njit(inline="always", **FAST)
def _weight(p: float, x: float, level: float) -> float:
    exponent = (p - 1) * x - vector.exp(min(x, _LARGEST_EXPONENT)) + level
    return vector.exp(min(exponent, _LARGEST_EXPONENT)) * (exponent > -200)


@njit(inline="always", **FAST)
def _n_faster_terms(p: float, top: float, grid: FeatureGrid) -> int:
    """Return how many terms faster than the grid's still have weight."""
    return int(min(max((math.log(25 + 3 * p) - top) / grid.step, 0.0), _MOST_FASTER_TERMS))
