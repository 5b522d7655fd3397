"""A fixed row of Gamma densities, of which a kernel may be a weighted sum.

The exact likelihood sums each of them over the past once, and from then on only weighs the sums.
"""

import math
from typing import NamedTuple

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: A density between two of the row is interpolated from this many neighbours.
_NEIGHBOURS = 6


class FeatureGrid(NamedTuple):
    """``size`` densities of a whole shape ``order``, whose log means rise in equal steps."""

    first: float
    step: float
    size: int
    order: int


@njit(**FAST)
def spread_at(grid: FeatureGrid, log_mean: float, mass: float, weights: Array) -> None:
    """Add a density of any mean to the ``weights`` of the row."""
    low, high, x = _stencil(grid, log_mean)
    for i in range(low, high):
        weights[i] += mass * _lagrange(low, high, i, x)[0]


@njit(**FAST)
def gather_at(grid: FeatureGrid, log_mean: float, values: Array) -> tuple[float, float]:
    """Interpolate ``values`` along the row, as :func:`spread_at` does, and give the slope too."""
    low, high, x = _stencil(grid, log_mean)
    value = slope = 0.0
    for i in range(low, high):
        share, by_x = _lagrange(low, high, i, x)
        value, slope = value + share * values[i], slope + by_x * values[i]
    return value, slope / grid.step if 0 < x < grid.size - 1 else 0.0


@njit(inline="always", **FAST)
def _stencil(grid: FeatureGrid, log_mean: float) -> tuple[int, int, float]:
    x = min(max((log_mean - grid.first) / grid.step, 0.0), grid.size - 1.0)
    low = max(min(math.floor(x) + 1 - _NEIGHBOURS // 2, grid.size - _NEIGHBOURS), 0)
    return low, min(low + _NEIGHBOURS, grid.size), x


@njit(inline="always", **FAST)
def _lagrange(low: int, high: int, i: int, x: float) -> tuple[float, float]:
    value, slope, norm = 1.0, 0.0, 1.0
    for j in range(low, high):
        if j != i:
            value, slope, norm = value * (x - j), slope * (x - j) + value, norm * (i - j)
    return value / norm, slope / norm
