"""Changes of coordinates that straighten a curved ridge, or shorten a long tail.

Each bend is one layer of a planar flow (Rezende and Mohamed, 2015). It moves a point along a fixed
direction, by a hyperbola in one linear function of the point. Bends are learned from draws, one
after another, so as to lower the Fisher divergence from a normal law. Their Jacobians enter the
density, so a poor bend costs time and never changes the posterior.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from bayeshawkes._inference import metric
from bayeshawkes._typing import Array

#: Bends lie within this many of the least normal directions, which keeps them quick to learn, and
#: too few in their numbers to follow noise.
_DIRECTIONS = 24

#: A bend is kept if it lowers the divergence by this much. A normal direction adds 1 to the measure
#: that is used here, and by chance a bend gains a fifth of that.
_LEAST_GAIN = 0.7

#: Real posteriors have run out of gains by this many bends.
_MOST_BENDS = 16

#: The bound on :attr:`Bend.stretch`. One end of a direction then shrinks at most 39 times as much
#: as the other. At 1 the map would fold over.
_MOST_STRETCH = 0.95

#: Each search is begun along this many directions.
_TRIES = 3

#: It takes this many steps from each.
_FIRST_STEPS = 6

#: And this many more from the best.
_LATER_STEPS = 40


class Bend(NamedTuple):
    """Takes ``x`` to the straighter ``x − along · √(1 + s²)``, for ``s = across @ x − offset``."""

    across: Array
    along: Array
    offset: float

    @property
    def stretch(self) -> float:
        """How far it moves ``s`` itself. At 0 it is a shear, which keeps volumes."""
        return float(self.across @ self.along)

    def straightened(self, points: Array, gradients: Array) -> tuple[Array, Array]:
        """Return (draw, coordinate) points and their gradients in the new coordinates."""
        height, pull = _Terms.of(self, points, gradients)[-2:]
        return points - np.outer(height, self.along), gradients + np.outer(pull, self.across)

    def undone(self, points: Array) -> Array:
        """Return the old coordinates of points, which lie along the last axis."""
        t, rest = points @ self.across - self.offset, 1 - self.stretch**2
        s = (t + self.stretch * np.sqrt(t * t + rest)) / rest
        return points + np.hypot(1, s)[..., None] * self.along


class _Terms(NamedTuple):
    """What a bend does to each draw."""

    #: The hyperbola's slope and curvature, and the Jacobian.
    slope: Array
    curvature: Array
    jacobian: Array
    #: The gradient along the bend.
    push: Array
    #: The hyperbola, and the multiple of ``across`` that is added to the gradient.
    height: Array
    pull: Array

    @classmethod
    def of(cls, bend: Bend, points: Array, gradients: Array) -> "_Terms":
        s = points @ bend.across - bend.offset
        height, push = np.sqrt(1 + s * s), gradients @ bend.along
        slope, curvature = s / height, 1 / (height * height * height)
        jacobian = 1 - bend.stretch * slope
        pull = (push * slope + bend.stretch * curvature / jacobian) / jacobian
        return cls(slope, curvature, jacobian, push, height, pull)


def learn_bends(points: Array, gradients: Array) -> Iterator[Bend]:
    """Yield the bends that some draws call for. Each applies to what those before it leave."""
    root = metric.power(metric.of_draws(points, gradients), 0.5)
    into, out_of, _ = _widest_first(points, np.linalg.inv(root), root)
    into, out_of = into[:, :_DIRECTIONS], out_of[:, :_DIRECTIONS]
    for _ in range(_MOST_BENDS):
        root = metric.power(metric.of_draws(points @ into, gradients @ out_of), 0.5)
        into, out_of, widths = _widest_first(points, into @ np.linalg.inv(root), out_of @ root)
        mean = points.mean(axis=0)
        found, gain = _best_bend((points - mean) @ into, gradients @ out_of, widths)
        if not gain > _LEAST_GAIN:
            return
        across = into @ found.across
        yield (bend := Bend(across, out_of @ found.along, found.offset + mean @ across))
        points, gradients = bend.straightened(points, gradients)


def _widest_first(points: Array, into: Array, out_of: Array) -> tuple[Array, Array, Array]:
    """Rotate a map into whitened coordinates, and its inverse, to the points' principal axes."""
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(points @ into, rowvar=False)))
    return into @ axes[:, ::-1], out_of @ axes[:, ::-1], np.sqrt(variances[::-1].clip(0))


def _best_bend(points: Array, gradients: Array, widths: Array) -> tuple[Bend, float]:
    """Search from the widest axes of whitened draws. Return a bend, and what it gains."""

    def search(start: Array, steps: int) -> OptimizeResult:
        return minimize(
            _divergence, start, (points, gradients), "L-BFGS-B", True, options={"maxiter": steps}
        )

    starts = np.eye(2 * len(widths) + 1)[: len(widths)][:_TRIES] / widths[:_TRIES, None]
    first = min((search(start, _FIRST_STEPS) for start in starts), key=lambda tried: tried.fun)
    best = search(first.x, _LATER_STEPS)
    return _bend_of(best.x)[0], _divergence(starts[0], points, gradients)[0] - best.fun


def _bend_of(numbers: Array) -> tuple[Bend, float]:
    """Read a bend from any numbers. Also return the factor that keeps its stretch in bounds."""
    across, along = np.split(numbers[:-1], 2)
    factor = 1 / np.hypot(1, across @ along / _MOST_STRETCH)
    return Bend(across, factor * along, numbers[-1]), factor


def _divergence(numbers: Array, points: Array, gradients: Array) -> tuple[float, Array]:
    """Return half the Fisher divergence after a bend and the best linear map, and its gradient.

    A constant is left out. The linear map is at its optimum, so it adds nothing to the gradient.
    """
    (bend, factor), size = _bend_of(numbers), len(points)
    slope, curvature, jacobian, push, height, pull = _Terms.of(bend, points, gradients)
    moved = points - np.outer(height - height.mean(), bend.along)
    pulled = gradients + np.outer(pull, bend.across)
    covariance = metric.least_divergent(moved.T @ moved / size, pulls := pulled.T @ pulled / size)
    precision, stretch = np.linalg.inv(covariance), bend.stretch

    by_height = -moved @ (precision @ bend.along) / size
    by_pull = pulled @ (covariance @ bend.across) / size / jacobian
    by_jacobian = -by_pull * (pull + stretch * curvature / jacobian**2)
    by_stretch = by_pull @ (curvature / jacobian) - by_jacobian @ slope
    by_s = by_height * slope + (by_pull * push - stretch * by_jacobian) * curvature
    by_s -= 3 * stretch * by_pull / jacobian * curvature * slope / height
    by_across = covariance @ (pull @ pulled) / size + by_s @ points + by_stretch * bend.along
    by_along = (by_pull * slope) @ gradients - precision @ (height @ moved) / size
    by_along += by_stretch * bend.across
    by_bound = -(by_along @ bend.along) * stretch / _MOST_STRETCH**2
    by_across += by_bound * bend.along
    by_along = factor * (by_along + by_bound * bend.across)
    return np.sum(covariance * pulls), np.concatenate([by_across, by_along, [-by_s.sum()]])
