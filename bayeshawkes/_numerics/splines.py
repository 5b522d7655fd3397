"""Penalised B-splines, rewritten so that their coefficients are independent a priori."""

from functools import cache

import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import csr_array

from bayeshawkes._typing import Array

#: The weight of slope against curvature in the penalty. It gives a straight line the prior
#: variance of a half wave, so that a small amplitude means a constant.
SLOPE_PENALTY = (2 * np.pi) ** 2

#: A profile, such as a flexible kernel's log weights, keeps its slope for about this many entries.
#: More would continue a power-law tail further, but leave weights far from the data less
#: constrained.
_SLOPE_MEMORY = 8

#: A jump has this prior sd, in root-mean-square departures of the smooth part. A spline gets one
#: only where the rate was seen to jump, and the smooth part should not grow rough to let it.
_JUMP_SD = 4.0


def spline_basis(position: Array, n_basis: int, knots: tuple[float, ...] | None = None) -> Array:
    """Return a (position, n_basis − 1) basis over [0, 1], held at its end values outside.

    With standard normal coefficients it gives the P-spline prior on curves of mean zero, whose
    expected mean square is 1. With uneven ``knots``, it bends more freely where they are close.
    A place that is given twice is no knot but a jump, whose two columns add to that mean square.
    """
    position, jumps = np.clip(position, 0, 1), jumps_among(knots or ())
    if knots is None or not len(jumps):
        return _dense(position, n_basis, knots) @ _whitening(n_basis, knots)
    smooth = smooth_among(knots)
    columns, means = jump_columns(position, smooth, jumps)
    continuous = spline_basis(position, len(smooth) + 2, tuple(smooth.tolist()))
    return np.hstack([continuous, _JUMP_SD * (columns - means)])


def smooth_among(knots: tuple[float, ...]) -> Array:
    """Return the knots of the smooth part. One that a jump falls on is given three times."""
    places, counts = np.unique(knots, return_counts=True)
    return places[counts % 2 == 1]


def jumps_among(knots: tuple[float, ...]) -> Array:
    """Return the places that are given twice."""
    return np.unique(np.array(knots[1:])[np.diff(knots) == 0])


def jump_columns(position: Array, knots: Array, jumps: Array) -> tuple[Array, Array]:
    """Return a bend and then a step for each jump, and their means over [0, 1].

    The bend levels off after one interval between knots. Without it, the slope of a decay after an
    onset would carry on backwards, and make a dip before it.
    """
    reach, left = np.diff(knots)[np.searchsorted(knots, jumps) - 1], 1 - jumps
    after = position[:, None] - jumps
    bends = 1 - (1 - np.clip(after / reach, 0, 1)) ** 2
    means = left - reach / 3 * (1 - (1 - np.minimum(left / reach, 1)) ** 3)
    return np.hstack([bends, after >= 0]), np.append(means, left)


def b_splines(position: Array, knots: Array) -> csr_array:
    """Return the cubic B-splines on knots that run from 0 to 1."""
    before, after = knots[1] * np.arange(-3, 0), 1 + (1 - knots[-2]) * np.arange(1, 4)
    return BSpline.design_matrix(position, np.concatenate([before, knots, after]), 3)


@cache
def profile_basis(size: int) -> Array:
    """Return a (size, size − 1) basis for sequences of mean zero.

    With standard normal coefficients, second differences are close to standard normal.
    """
    slope, curvature = (np.diff(np.eye(size), n, axis=0) for n in (1, 2))
    return _modes(curvature.T @ curvature + slope.T @ slope / _SLOPE_MEMORY**2)


def _modes(penalty: Array) -> Array:
    """Return the columns that turn standard normal coefficients into the prior of a penalty."""
    precision, modes = np.linalg.eigh(penalty)
    # Fixing signs makes coefficients mean the same on every machine.
    return (modes * np.sign(modes[0]))[:, 1:] / np.sqrt(precision[1:])


def _dense(position: Array, n_basis: int, knots: tuple[float, ...] | None) -> Array:
    """Return the cubic B-splines as a dense matrix, on even knots unless others are given."""
    if knots is not None:
        return b_splines(position, np.array(knots)).toarray()
    return BSpline.design_matrix(position, np.arange(-3, n_basis + 1) / (n_basis - 3), 3).toarray()


@cache
def _whitening(n_basis: int, knots: tuple[float, ...] | None) -> Array:
    """Return the matrix from standard normal coefficients to those of the B-splines."""
    slope, curvature = (np.diff(np.eye(n_basis), n, axis=0) * (n_basis - 3) ** n for n in (1, 2))
    modes = _modes(curvature.T @ curvature + SLOPE_PENALTY * slope.T @ slope)
    grid = _dense(np.linspace(0, 1, 513), n_basis, knots)
    modes -= (grid @ modes).mean(axis=0)
    return modes / np.sqrt(((grid @ modes) ** 2).sum(axis=1).mean())
