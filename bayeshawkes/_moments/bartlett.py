"""The first two moments of a locally stationary Hawkes process."""

from collections.abc import Callable

import numpy as np

from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.marks import MarkTable, components
from bayeshawkes._moments.aliasing import aliases
from bayeshawkes._typing import Array, TensorLike


def mean_density(baseline: TensorLike, branching: TensorLike) -> TensorLike:
    """Return the expected number of events per unit time, for arrays or tensors.

    It is infinite where branching reaches 1.
    """
    with np.errstate(divide="ignore"):
        return baseline / abs((1 - branching) * (branching < 1))


def spectrum(
    kernel: type[Kernel], values: Array, omega: Array, bin_size: float | None = None
) -> Array:
    """Return the Bartlett density, (row, omega), for rows of (baseline, branching, *theta)."""
    baseline, branching = values[:, :1], values[:, 1:2]
    frequencies, weights = aliases(omega, bin_size)
    theta, which = np.unique(values[:, 2:], axis=0, return_inverse=True)
    h = transforms(kernel, frequencies.ravel(), theta)[which.ravel()]
    gain = np.abs(1 - branching * h) ** -2
    gain = (gain.reshape(-1, *weights.shape) * weights).sum(axis=2)
    return mean_density(baseline, branching) / (2 * np.pi) * gain


def mark_gain(
    kernel: type[Kernel], rows: Array, n_theta: int, table: MarkTable, omega: Array
) -> Array:
    """Return the (row, omega) factor by which marks raise the Bartlett density.

    It is 1 plus the variance, over the marks, of the transform of an event's fertility.
    """
    distinct, which = np.unique(rows[:, 2:], axis=0, return_inverse=True)
    variance = np.empty((len(distinct), len(omega)))
    for out, row in zip(variance, distinct, strict=True):
        theta, shares, exponents = components(row[:n_theta], row[n_theta:])
        excess = (table.factors(exponents, table.marks) - 1) * shares
        covariance, h = (
            excess.T @ (table.shares[:, None] * excess),
            transforms(kernel, omega, theta),
        )
        out[:] = np.sum(h.conj() * (covariance @ h), axis=0).real
    branching = rows[:, 1:2]
    return 1 + branching**2 * variance[which.ravel()]


def with_jacobian(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build a routine for the density, and its slope in each column of ``values``."""
    transform = formulas.transform

    def bartlett(values: Array, omega: Array) -> tuple[Array, Array]:
        density = np.empty((len(values), len(omega)))
        jacobian = np.empty((len(values), len(omega), values.shape[1]))
        slope = np.empty(values.shape[1] - 2, np.complex128)
        for i in range(len(values)):
            baseline, branching = values[i, 0], values[i, 1]
            for j in range(len(omega)):
                h = transform(abs(omega[j]), values[i, 2:], slope)
                response = 1 / (1 - branching * h)
                jacobian[i, j, 0] = abs(response) ** 2 / (2 * np.pi * (1 - branching))
                density[i, j] = value = baseline * jacobian[i, j, 0]
                jacobian[i, j, 1] = value * (1 / (1 - branching) + 2 * (response * h).real)
                for p in range(len(slope)):
                    jacobian[i, j, 2 + p] = 2 * value * branching * (response * slope[p]).real
        return density, jacobian

    return bartlett
