"""The Whittle likelihood of counts with independent noise, which raises the spectrum evenly.

A count has the extra variance ``mean² / dispersion``. The dispersion is the last column of the
values, and the last argument holds each block's mean count in a bin.
"""

from collections.abc import Callable

import numpy as np

from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, from_transforms, transform_planes
from bayeshawkes._whittle.modulation import Modulation, block_means, from_profile


def noisy(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the counterpart of ``whittle``."""
    transform = formulas.transform

    def noisy(rows: Array, *arrays: Array) -> tuple[Array, Array]:
        cells, values = Cells(*arrays[:6]), whitened(rows, arrays[-1])
        planes = transform_planes(transform, values[:, :-1].copy(), cells.nodes, np.ones(len(rows)))
        nothing = np.zeros((len(rows), cells.observed.shape[1] - 1))
        return _in_dispersion(from_transforms(values, planes, cells, nothing), rows, values)

    return noisy


def noisy_modulated(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the counterpart of ``modulated``."""
    transform = formulas.transform

    def noisy_modulated(rows: Array, *arrays: Array) -> tuple[Array, Array]:
        cells, modulation = Cells(*arrays[:6]), Modulation(*arrays[6:-1])
        values = block_means(whitened(rows, arrays[-1]), modulation.mean, cells.window)
        plain, k = values[:, :-1].copy(), modulation.ordinates
        at_nodes = transform_planes(transform, plain, cells.nodes, np.ones(len(rows)))
        at_ordinates = transform_planes(transform, plain, k, modulation.fundamental)
        result = from_profile(rows, values, at_nodes, at_ordinates, cells, modulation)
        return _in_dispersion(result, rows, values)

    return noisy_modulated


@njit(**FAST)
def whitened(rows: Array, per_bin: Array) -> Array:
    """Replace the dispersion by the power of the noise, over that of a Poisson process."""
    values = rows.copy()
    for b in range(len(rows)):
        values[b, -1] = per_bin[b] / rows[b, -1]
    return values


@njit(**FAST)
def _in_dispersion(result: tuple[Array, Array], rows: Array, values: Array) -> tuple[Array, Array]:
    for b in range(len(rows)):
        result[1][b, -1] *= -values[b, -1] / rows[b, -1]
    return result
