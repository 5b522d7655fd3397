"""Penalised tensor B-splines, rewritten so that their coefficients are independent a priori."""

from functools import cache

import numpy as np

from bayeshawkes._numerics.splines import SLOPE_PENALTY, b_splines
from bayeshawkes._typing import Array


def surface_basis(places: Array, sides: Array, low: complex, high: complex, n_basis: int) -> Array:
    """Return a (place, column) basis, averaged over rectangles with some ``sides``.

    It has ``n_basis`` splines along the longer side from ``low`` to ``high``, and is level beyond.
    Standard normal coefficients give surfaces of mean zero, whose expected mean square is 1.
    """
    size = high - low
    lengths = np.array([size.real, size.imag]) / max(size.real, size.imag)
    factors, slopes, squares, means = [], [], [], []
    for part, length in zip((np.real, np.imag), lengths, strict=True):
        n = 3 + max(int((n_basis - 3) * length + 0.500001), 1)
        # The two-point Gauss rule averages over each rectangle's side.
        middle, offset = part(places - low) / part(size), part(sides) / part(size) / np.sqrt(12)
        factors.append(
            (_cosine_splines(middle - offset, n) + _cosine_splines(middle + offset, n)) / 2
        )
        slopes.append((2 * (n - 3) / length * np.sin(np.pi * np.arange(n) / (2 * n))) ** 2)
        mean, square = _moments(n)
        means.append(mean)
        squares.append(square)
    # Products of cosines are the modes of the Laplacian on the grid of coefficients.
    laplacian = np.add.outer(*slopes).ravel()[1:]
    prior_sd = (laplacian**2 + SLOPE_PENALTY * laplacian) ** -0.5
    mean, square = np.outer(*means).ravel()[1:], np.outer(*squares).ravel()[1:]
    columns = np.einsum("pi,pj->pij", *factors).reshape(len(places), -1)[:, 1:]
    return (columns - mean) * prior_sd / np.sqrt(prior_sd**2 @ (square - mean**2))


def _cosine_splines(position: Array, n: int) -> Array:
    """Return the splines whose coefficients are the ``n`` cosines of a discrete transform."""
    cosines = np.cos(np.pi * np.outer(np.arange(0.5, n), np.arange(n)) / n)
    cosines[:, 1:] *= np.sqrt(2)
    return b_splines(np.clip(position, 0, 1), np.linspace(0, 1, n - 2)) @ cosines


@cache
def _moments(n: int) -> tuple[Array, Array]:
    """Return the mean and the mean square of each cosine spline over [0, 1]."""
    splines = _cosine_splines(np.arange(0.5, 256) / 256, n)
    return splines.mean(axis=0), np.mean(splines**2, axis=0)
