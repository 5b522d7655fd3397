"""The covariance of a normal law that is like a density: the sampler's metric."""

import numpy as np

from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._typing import Array

#: The curvature is a difference of gradients over this share of the chains' scatter, which is far
#: above the rounding of a gradient in single precision.
_STEP = 1e-3

#: A direction that is flat at the mode is taken as at most this many of those scatters wide.
_WIDEST = 7

#: Variances, as shares of their typical size, get this much added. A direction that the draws have
#: not moved in then keeps its width.
_REGULARISATION = 1e-3

#: With fewer draws than this for each coordinate, their covariance is close to singular.
FEWEST_PER_COORDINATE = 2


def root_at_the_mode(density: CurveDensity) -> Array | None:
    """Return the root of the inverse curvature where the chains start, if there is one."""
    centre, scatter = density.centre, density.scatter
    above = np.array([density(centre + step)[1] for step in np.diag(_STEP * scatter)])
    curvature = (density(centre)[1] - above) * scatter / _STEP
    try:
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        # The start is near the mode but not on it, so a direction may curve the wrong way.
        inverse = (vectors / np.abs(values).clip(_WIDEST**-2)) @ vectors.T
        return power(inverse * np.outer(scatter, scatter), 0.5)
    except np.linalg.LinAlgError:
        return None


def of_draws(points: Array, gradients: Array) -> Array:
    """Return the covariance that suits some (draw, coordinate) points and their gradients."""
    unit = np.sqrt(points.std(axis=0) / gradients.std(axis=0))
    floor = _REGULARISATION * np.eye(len(unit))
    spread, pulls = np.cov(points / unit, rowvar=False), np.cov(gradients * unit, rowvar=False)
    return least_divergent(spread + floor, pulls + floor) * np.outer(unit, unit)


def least_divergent(of_points: Array, of_gradients: Array) -> Array:
    """Return the covariance with the least Fisher divergence, given those of a sample.

    It is the geometric mean of the points' covariance and the inverse of the gradients'. For a
    normal density it is exact, wherever the points lie.
    """
    root = power(of_points, 0.5)
    return root @ power(root @ of_gradients @ root, -0.5) @ root


def power(matrix: Array, exponent: float) -> Array:
    """Return a power of a positive definite matrix, or raise ``LinAlgError``."""
    values, vectors = np.linalg.eigh(matrix)
    if not values[0] > 0:
        raise np.linalg.LinAlgError
    return (vectors * values**exponent) @ vectors.T
