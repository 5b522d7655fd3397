"""A fixed row of Gamma densities, of which a kernel may be a weighted sum.

The exact likelihood sums each of them over the past once, and from then on only weighs the sums.
"""

import math
from typing import NamedTuple

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: A density between two of the row is interpolated from this many neighbours.
NEIGHBOURS = 6
_TINY = 1e-20


class FeatureGrid(NamedTuple):
    """``size`` densities of a whole shape ``order``, whose log means rise in equal steps."""

    first: float
    step: float
    size: int
    order: int


def exponential_grid(shortest: float, longest: float, step: float) -> FeatureGrid:
    """Return exponential densities with means that cover a range."""
    size = math.ceil(math.log(longest / shortest) / step) + 1
    return FeatureGrid(math.log(shortest), step, max(size, NEIGHBOURS), 1)


@njit(**FAST)
def spread_at(grid: FeatureGrid, log_mean: float, mass: float, weights: Array) -> None:
    """Add a density of any mean to the ``weights`` of the row."""
    low, x = _stencil(grid, log_mean)
    shares = _lagrange(x)
    for i in range(NEIGHBOURS):
        weights[low + i] += mass * shares[i].real


@njit(**FAST)
def gather_at(grid: FeatureGrid, log_mean: float, values: Array) -> tuple[float, float]:
    """Interpolate ``values`` along the row, as :func:`spread_at` does, and give the slope too."""
    low, x = _stencil(grid, log_mean)
    shares, total = _lagrange(x), 0j
    for i in range(NEIGHBOURS):
        total += shares[i] * values[low + i]
    inside = 0 < low + x < grid.size - 1
    return total.real, total.imag / (_TINY * grid.step) if inside else 0.0


@njit(inline="always", **FAST)
def _stencil(grid: FeatureGrid, log_mean: float) -> tuple[int, float]:
    """Return the first neighbour, and the place from there."""
    x = min(max((log_mean - grid.first) / grid.step, 0.0), grid.size - 1.0)
    low = max(min(math.floor(x) + 1 - NEIGHBOURS // 2, grid.size - NEIGHBOURS), 0)
    return low, x - low


@njit(inline="always", **FAST)
def _lagrange(x: float) -> tuple[complex, complex, complex, complex, complex, complex]:
    """Return the six weights, with their slopes times a tiny step as imaginary parts."""
    a = complex(x, _TINY)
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
