"""A kernel binned exactly: the share of children that fall 0, 1, 2, ... steps after their parent's.

With the parent anywhere in its step, that share is the kernel averaged under a triangle, which is a
second difference of the integral of its distribution function.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from scipy.special import gammaincc

from bayeshawkes._kernels.differences import for_density
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.formulas import Formulas, compiled
from bayeshawkes._kernels.kernel import Kernel, feature_grid
from bayeshawkes._numerics.jit import FAST
from bayeshawkes._typing import Array

#: A fixed kernel is cut off at the lag beyond which only this share of its children fall, since
#: every further lag adds to the cost of each step.
DROPPED_TAIL = 1e-7

#: Shares below this are dropped from the end. They are second differences, and so about this small
#: they are mostly rounding error.
_NEGLIGIBLE = 1e-11

#: These are the nodes and weights of five-point Gauss–Legendre quadrature, which is ample for a
#: density that is smooth within a panel.
_GAUSS = tuple(zip(*(x.tolist() for x in np.polynomial.legendre.leggauss(5)), strict=True))


class Binning(NamedTuple):
    """What it takes to bin one kernel."""

    #: (feature, lag): the shares of each fixed density that the kernel is a sum of, if it is one.
    table: Array
    #: The step, and then the fields of the ``FeatureGrid``.
    grid: Array


def binning(kernel: Kernel, theta: Array, step: float, reach: int) -> Binning:
    """Prepare to bin a kernel at lags from 0 to ``reach`` steps."""
    lags, grid = np.arange(reach + 1.0), None
    if isinstance(kernel, Discrete):
        atoms = np.arange(len(theta) - 1) * theta[0] / step
        table = (1 - np.abs(atoms[:, None] - lags).round(9)).clip(0)
    elif grid := feature_grid(kernel, step, reach * step):
        means = np.exp(grid.first + grid.step * np.arange(grid.size))[:, None] / step
        x, n = np.arange(reach + 2.0), grid.order
        # The mean excess over x differs from that integral by a line, and is exact in the tail.
        excess = means * gammaincc(n + 1, n * x / means) - x * gammaincc(n, n * x / means)
        table = np.diff(np.hstack([means + 1, excess]), 2)
    else:
        table = np.empty((0, reach + 1))
    return Binning(np.ascontiguousarray(table), np.array([step, *(grid or (0, 1, 0, 0))], float))


def shares_of(kernel: type[Kernel], theta: Array, prepared: Binning) -> Array:
    """Return the shares at one row of parameters, without any negligible ones at the end."""
    return compiled(_shares, kernel)(np.array(theta, float), *prepared)


def route(formulas: Formulas | None) -> tuple[Callable[..., Any], Callable[..., Any], Any, Any]:
    """Return the functions for a kernel's shares and their slopes, and the formulas they take."""
    if formulas is None:
        return _given, _given_slopes, None, None
    if formulas.cumulative is not None:
        return _by_integrals, _jacobian_slopes, formulas.cumulative, None
    if formulas.mixture is not None:
        return _by_features, _feature_slopes, formulas.mixture, formulas.mixture_slopes
    summed = register_jitable(**FAST)(for_density(formulas.density))
    return _by_quadrature, _jacobian_slopes, summed, None


def _shares(formulas: Formulas) -> Callable[..., Array]:
    binned, _, formula, _ = route(formulas)

    def shares(theta: Array, table: Array, grid: Array) -> Array:
        return trimmed(binned(formula, theta, table, grid)[0])

    return shares


@register_jitable(**FAST)
def trimmed(shares: Array) -> Array:
    """Drop negligible shares from the end."""
    n = len(shares)
    while n > 2 and abs(shares[n - 1]) < _NEGLIGIBLE:
        n -= 1
    return shares[:n].copy()


# Each route returns the shares as a first row, and in any further rows their slopes in theta.


@register_jitable(**FAST)
def _given(formula: Any, theta: Array, table: Array, grid: Array) -> Array:
    return table


@register_jitable(**FAST)
def _given_slopes(
    formula: Any, theta: Array, table: Array, grid: Array, rows: Array, pull: Array, out: Array
) -> None:
    out[:] = 0


@register_jitable(**FAST)
def _by_features(mixture: Any, theta: Array, table: Array, grid: Array) -> Array:
    weights, rows = np.empty(len(table)), np.zeros((1, table.shape[1]))
    mixture(theta, FeatureGrid(grid[1], grid[2], int(grid[3]), int(grid[4])), weights)
    for f in range(len(table)):
        for k in range(table.shape[1] * (weights[f] != 0)):
            rows[0, k] += weights[f] * table[f, k]
    return rows


@register_jitable(**FAST)
def _feature_slopes(
    slopes: Any, theta: Array, table: Array, grid: Array, rows: Array, pull: Array, out: Array
) -> None:
    by_weights = np.empty(len(table))
    _jacobian_product(table, pull, by_weights)
    slopes(theta, FeatureGrid(grid[1], grid[2], int(grid[3]), int(grid[4])), by_weights, out)


@register_jitable(**FAST)
def _by_integrals(cumulative: Any, theta: Array, table: Array, grid: Array) -> Array:
    step, n = grid[0], 1 + len(theta)
    rows, moments = np.zeros((n, table.shape[1])), np.zeros((2, n))
    area, below, finished = np.zeros(n), np.zeros(n), False
    for k in range(table.shape[1]):
        cumulative((k + 1) * step, theta, moments)
        for p in range(n):
            reached = (k + 1) * moments[0, p] - moments[1, p] / step
            rows[p, k], below[p], area[p] = reached - area[p] - below[p], reached - area[p], reached
        if finished:
            break
        finished = moments[0, 0] > 1 - _NEGLIGIBLE
    return rows


@register_jitable(**FAST)
def _by_quadrature(summed: Any, theta: Array, table: Array, grid: Array) -> Array:
    """Serve a kernel with no ``cumulative``. Panels halve towards lag 0, where it may be sharp."""
    step, n = grid[0], 1 + len(theta)
    rows, parent, out = np.zeros((n, table.shape[1])), np.zeros(1), np.empty(n)
    for panel in range(-30, table.shape[1] - 1):
        k = max(panel + 1, 0)
        low, width = (2.0**panel, 2.0**panel) if panel < 0 else (float(k), 1.0)
        for node, weight in _GAUSS:
            x = low + width * (node + 1) / 2
            summed(x * step, parent, theta, out)
            for p in range(n):
                mass = out[p] * weight * width * step / 2
                rows[p, k] += mass * (k + 1 - x)
                if k + 1 < table.shape[1]:
                    rows[p, k + 1] += mass * (x - k)
    return rows


@register_jitable(**FAST)
def _jacobian_slopes(
    formula: Any, theta: Array, table: Array, grid: Array, rows: Array, pull: Array, out: Array
) -> None:
    _jacobian_product(rows[1:], pull, out)


@register_jitable(**FAST)
def _jacobian_product(rows: Array, pull: Array, out: Array) -> None:
    for p in range(len(rows)):
        total = 0.0
        for k in range(len(pull)):
            total += rows[p, k] * pull[k]
        out[p] = total
