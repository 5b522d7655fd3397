"""Penalised B-splines, rewritten so that their coefficients are independent a priori."""

from functools import cache

import numpy as np
from scipy.interpolate import BSpline

from bayeshawkes._typing import Array

#: The weight of slope against curvature in the penalty. It gives a straight line the prior
#: variance of a half wave, so that a small amplitude means a constant.
_SLOPE_PENALTY = (2 * np.pi) ** 2


def spline_basis(position: Array, n_basis: int) -> Array:
    """Return a (position, n_basis − 1) basis over [0, 1], held at its end values outside.

    With standard normal coefficients it gives the P-spline prior on curves of mean zero, whose
    expected mean square is 1.
    """
    return _b_splines(np.clip(position, 0, 1), n_basis) @ _whitening(n_basis)


def _b_splines(position: Array, n_basis: int) -> Array:
    knots = np.arange(-3, n_basis + 1) / (n_basis - 3)
    return BSpline.design_matrix(position, knots, 3).toarray()


@cache
def _whitening(n_basis: int) -> Array:
    slope, curvature = (np.diff(np.eye(n_basis), n, axis=0) * (n_basis - 3) ** n for n in (1, 2))
    precision, modes = np.linalg.eigh(curvature.T @ curvature + _SLOPE_PENALTY * slope.T @ slope)
    # Fixing signs makes coefficients mean the same on every machine.
    modes = (modes * np.sign(modes[0]))[:, 1:] / np.sqrt(precision[1:])
    grid = _b_splines(np.linspace(0, 1, 513), n_basis)
    modes -= (grid @ modes).mean(axis=0)
    return modes / np.sqrt(((grid @ modes) ** 2).sum(axis=1).mean())
