"""A kernel's transform in each row of values, and the gradient back from it.

Complex numbers are kept as a real and an imaginary plane, so that loops vectorise. These two steps
serve any kernel. One that has a quicker way gives its own, as ``Formulas`` describes.
"""

from collections.abc import Callable

import numpy as np
from numba.extending import register_jitable

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: An array over (row, plane, real or imaginary, frequency), whose first plane is the transform; and
#: the row of it that each row of values reads.
Planes = tuple[Array, Array]


@register_jitable(**FAST)
def transform_planes(
    transform: Callable[..., complex], values: Array, omega: Array, stretch: Array
) -> tuple[Planes, Planes]:
    """Evaluate each row's kernel at ``omega`` times that row's ``stretch``.

    Returns the planes, and what :func:`add_slopes` needs: here the same, as the further planes hold
    the derivatives. A row like its neighbour shares them.
    """
    n_rows, n_theta = len(values), values.shape[1] - 2
    planes = np.empty((n_rows, 1 + n_theta, 2, len(omega)))
    source, slope = np.empty(n_rows, np.int64), np.empty(n_theta, np.complex128)
    for b in range(n_rows):
        same = b > 0 and stretch[b] == stretch[b - 1]
        for p in range(2, 2 + n_theta):
            same = same and values[b, p] == values[b - 1, p]
        source[b] = source[b - 1] if same else b
        if same:
            continue
        theta = values[b, 2:]
        for j in range(len(omega)):
            z = transform(omega[j] * stretch[b], theta, slope)
            planes[b, 0, 0, j], planes[b, 0, 1, j] = z.real, z.imag
            for p in range(n_theta):
                planes[b, 1 + p, 0, j], planes[b, 1 + p, 1, j] = slope[p].real, slope[p].imag
    return (planes, source), (planes, source)


@njit(**FAST)
def add_slopes(kept: Planes, by_transform: Array, gradient: Array, first: int) -> None:
    """Turn a gradient in the transforms into one in ``theta``, whose columns start at ``first``.

    ``by_transform`` is over (row, real or imaginary, frequency).
    """
    planes, source = kept
    for b in range(len(source)):
        row, pull = planes[source[b]], by_transform[b]
        for p in range(1, len(row)):
            total = 0.0
            for j in range(pull.shape[1]):
                total += pull[0, j] * row[p, 0, j] + pull[1, j] * row[p, 1, j]
            gradient[b, first + p - 1] += total
