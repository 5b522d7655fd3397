"""The Whittle likelihood of counts with independent noise, which raises the spectrum evenly.

A count has the extra variance ``mean² / dispersion``. The dispersion is the last column of the
values, and the last argument holds each block's mean count in a bin.
"""

from collections.abc import Callable

import numpy as np

from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, from_transforms
from bayeshawkes._whittle.modulation import Modulation, block_means, from_profile


def noisy(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the counterpart of ``whittle``."""
    transform, planes, add_slopes = formulas.transform, formulas.planes, formulas.plane_slopes

    def noisy(rows: Array, *arrays: Array) -> tuple[Array, Array]:
        cells, values = Cells(*arrays[:6]), whitened(rows, arrays[-1])
        at_nodes, kept = planes(transform, values[:, :-1].copy(), cells.nodes, np.ones(len(rows)))
        nothing = np.zeros((len(rows), cells.observed.shape[1] - 1))
        terms, gradient, by_nodes = from_transforms(values, at_nodes, cells, nothing, True)
        add_slopes(kept, by_nodes, gradient, 2)
        return terms, _in_dispersion(gradient, rows, values)

    return noisy


def noisy_modulated(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the counterpart of ``modulated``."""
    transform, planes, add_slopes = formulas.transform, formulas.planes, formulas.plane_slopes

    def noisy_modulated(rows: Array, *arrays: Array) -> tuple[Array, Array]:
        cells, modulation = Cells(*arrays[:6]), Modulation(*arrays[6:-1])
        values = block_means(whitened(rows, arrays[-1]), modulation.mean, cells.window)
        plain, k = values[:, :-1].copy(), modulation.ordinates
        at_nodes, kept = planes(transform, plain, cells.nodes, np.ones(len(rows)))
        at_ordinates, kept_too = planes(transform, plain, k, modulation.fundamental)
        terms, gradient, by_nodes, by_ordinates = from_profile(
            rows, values, at_nodes, at_ordinates, cells, modulation, True
        )
        add_slopes(kept, by_nodes, gradient, modulation.mean.shape[1] + 1)
        add_slopes(kept_too, by_ordinates, gradient, modulation.mean.shape[1] + 1)
        return terms, _in_dispersion(gradient, rows, values)

    return noisy_modulated


@njit(**FAST)
def whitened(rows: Array, per_bin: Array) -> Array:
    """Replace the dispersion by the power of the noise, over that of a Poisson process."""
    values = rows.copy()
    for b in range(len(rows)):
        values[b, -1] = per_bin[b] / rows[b, -1]
    return values


@njit(**FAST)
def _in_dispersion(gradient: Array, rows: Array, values: Array) -> Array:
    for b in range(len(rows)):
        gradient[b, -1] *= -values[b, -1] / rows[b, -1]
    return gradient
