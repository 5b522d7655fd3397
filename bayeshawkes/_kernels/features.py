"""A fixed grid of Gamma densities, the *features*, of which a kernel may be a weighted sum.

The exact likelihood sums each feature over the past once, and from then on only weighs the sums.
"""

import math
from typing import NamedTuple

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: A density between two features is interpolated from this many of them. More would be more
#: accurate, and slower. :func:`_lagrange` is written out for six.
NEIGHBOURS = 6
#: The imaginary step of a complex-step derivative. Nothing is subtracted in that method, so the
#: step can be small enough to leave no error.
_COMPLEX_STEP = 1e-20
#: Where rates are free, the features' means reach this factor beyond the lags that occur, each way.
#: A rate outside the grid is taken as the nearest one in it.
_RATE_MARGIN = 100
#: The step between their log means. It trades the number of features against an interpolation error
#: of about 1e-5.
_RATE_STEP = 0.2


class FeatureGrid(NamedTuple):
    """``size`` Gamma densities of shape ``order``, with log means from ``first``, by ``step``."""

    first: float
    step: float
    size: int
    order: int


def exponential_grid(shortest: float, longest: float, step: float) -> FeatureGrid:
    """Return exponential densities with means that cover a range."""
    size = math.ceil(math.log(longest / shortest) / step) + 1
    return FeatureGrid(math.log(shortest), step, max(size, NEIGHBOURS), 1)


def free_rate_grid(shortest: float, longest: float) -> FeatureGrid:
    """Return features that can stand for an exponential of any rate, over a range of lags."""
    return exponential_grid(shortest / _RATE_MARGIN, longest * _RATE_MARGIN, _RATE_STEP)


@njit(**FAST)
def scatter_into(grid: FeatureGrid, log_mean: float, mass: float, weights: Array) -> None:
    """Add a density of any mean to the features' ``weights``, by sharing out its ``mass``."""
    low, x = _stencil(grid, log_mean)
    shares = _lagrange(x)
    for i in range(NEIGHBOURS):
        weights[low + i] += mass * shares[i].real


@njit(**FAST)
def interpolate_at(grid: FeatureGrid, log_mean: float, values: Array) -> tuple[float, float]:
    """Interpolate the features' ``values`` at a log mean, and give the slope in that too."""
    low, x = _stencil(grid, log_mean)
    shares, total = _lagrange(x), 0j
    for i in range(NEIGHBOURS):
        total += shares[i] * values[low + i]
    inside = 0 < low + x < grid.size - 1
    return total.real, total.imag / (_COMPLEX_STEP * grid.step) if inside else 0.0


@njit(inline="always", **FAST)
def _stencil(grid: FeatureGrid, log_mean: float) -> tuple[int, float]:
    """Return the index of the first neighbour, and the distance from it in steps."""
    x = min(max((log_mean - grid.first) / grid.step, 0.0), grid.size - 1.0)
    low = max(min(math.floor(x) + 1 - NEIGHBOURS // 2, grid.size - NEIGHBOURS), 0)
    return low, x - low


@njit(inline="always", **FAST)
def _lagrange(x: float) -> tuple[complex, complex, complex, complex, complex, complex]:
    """Return the six Lagrange weights. Their imaginary parts are ``_COMPLEX_STEP`` · slope."""
    a = complex(x, _COMPLEX_STEP)
    b, c, d, e, f = a - 1, a - 2, a - 3, a - 4, a - 5
    ab, cd, ef = a * b, c * d, e * f
    early, middle, late = cd * ef, ab * ef, ab * cd
    return (
        b * early * (-1 / 120),
        a * early * (1 / 24),
        d * middle * (-1 / 12),
        c * middle * (1 / 12),
        f * late * (-1 / 24),
        e * late * (1 / 120),
    )
