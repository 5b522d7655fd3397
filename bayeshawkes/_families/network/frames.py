"""A first fit of each channel's curve to its counts alone, for the sampler and for the Lasso."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bayeshawkes._curves.bases import SplineBasis
from bayeshawkes._families.network.baseline import BaselineCurve
from bayeshawkes._lasso.baselines import Cells
from bayeshawkes._typing import Array

#: The fit takes this many Newton steps, each with an update of the amplitudes. It need not be
#: exact, since the posterior does not depend on it.
_STEPS = 30

#: An amplitude is kept above this, from where the sampler soon reaches any that the data allow.
_SMALLEST_AMPLITUDE = 0.05

#: The Lasso gets at most this many fitted shapes. Each is free, and so takes a little of the edges.
_MOST_SHAPES = 8


class Frames(NamedTuple):
    """For each target, the directions in which the counts inform its coefficients, and the fit."""

    #: (target, column, direction) and (target, direction). A direction lies within one departure.
    rotation: Array
    information: Array
    #: (target, column): the amplitude of each column's departure, and its coefficient.
    amplitudes: Array
    coefficients: Array

    def raw(self, coefficients: Array, amplitudes: Array) -> Array:
        """Return the sampler's coordinates of coefficients and amplitudes over (target, column)."""
        along = np.einsum("tcd,...tc->...td", self.rotation, coefficients)
        return along * np.sqrt(amplitudes**-2.0 + self.information)


def frames_of(curve: BaselineCurve) -> Frames:
    """Fit each channel as if it were Poisson."""
    fits = [_fitted(curve, counts) for counts in curve.counts.T]
    return Frames(*map(np.array, zip(*fits, strict=True)))


def linear_cells(curve: BaselineCurve) -> Cells:
    """Return a curve's cells for the Lasso, which adds its terms up on the scale of the rate.

    A spline's knots suit the log of the rate, so the main shapes that they miss are added.
    """
    cells, seen = curve.cells, curve.shares > 0
    if not any(isinstance(basis, SplineBasis) for basis in curve.bases.values()):
        return cells
    shapes = curve.factors(frames_of(curve).coefficients, cells.design).T * seen[:, None]
    design, root = (
        np.column_stack([np.ones(len(seen)), cells.design]),
        np.sqrt(curve.shares)[:, None],
    )
    missed = shapes - design @ np.linalg.lstsq(root * design, root * shapes)[0]
    directions = np.linalg.svd(root * missed, full_matrices=False)[2][:_MOST_SHAPES]
    return cells._replace(design=np.hstack([cells.design, missed @ directions.T]))


def _fitted(curve: BaselineCurve, counts: Array) -> tuple[Array, Array, Array, Array]:
    seen = curve.shares > 0
    design, counts, offset = curve.cells.design[seen], counts[seen], np.log(curve.shares[seen])
    coefficients, amplitudes = np.zeros(design.shape[1]), np.ones(design.shape[1])
    priors = curve.parameter.amplitudes
    for name, own in curve.columns.items():
        amplitudes[own] = priors[name].value if priors[name].fixed else 1
    for _ in range(_STEPS):
        # Given their total, the counts are multinomial.
        chances = softmax(design @ coefficients + offset)
        centred = design - chances @ design
        information = counts.sum() * centred.T @ (chances[:, None] * centred)
        covariance = np.linalg.inv(information + np.diag(amplitudes**-2))
        step = covariance @ (counts @ centred - coefficients / amplitudes**2)
        coefficients = coefficients + step / max(np.abs(design @ step).max(), 1)
        for name, own in curve.columns.items():
            if not priors[name].fixed:
                size = np.sqrt(np.mean(coefficients[own] ** 2 + np.diag(covariance)[own]))
                amplitudes[own] = max(size, _SMALLEST_AMPLITUDE)
    rotation, sizes = np.zeros(information.shape), np.zeros(len(information))
    for own in curve.columns.values():
        sizes[own], rotation[own, own] = np.linalg.eigh(information[own, own])
    return rotation, sizes.clip(0), amplitudes, coefficients
