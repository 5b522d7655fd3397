"""Draws from the approximate law that the Whittle likelihood describes."""

import numpy as np

from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Array
from bayeshawkes._whittle.levels import pooled_rows
from bayeshawkes._whittle.likelihood import Cells
from bayeshawkes._whittle.modulation import Modulation, block_means
from bayeshawkes._whittle.residuals import band_means, fano_factors


def draw_observed(
    rng: np.random.Generator, kernel: type[Kernel], rows: Array, *arrays: Array
) -> Array:
    """Return a (block, 1 + band) matrix of counts and band powers, given the cells' arrays."""
    cells, (values, white) = Cells(*arrays[:6]), _without_noise(rows, arrays[6:])
    count, mean = _count_and_band_means(kernel, values, cells, white, rng)
    return _matrix(count, mean, cells.dof[:, 1:], 0, rng)


def draw_modulated(
    rng: np.random.Generator, kernel: type[Kernel], rows: Array, *arrays: Array
) -> Array:
    """Do the same for a baseline that moves within blocks, given the modulation's arrays too."""
    end = 6 + len(Modulation._fields)
    cells, modulation = Cells(*arrays[:6]), Modulation(*arrays[6:end])
    rows, white = _without_noise(rows, arrays[end:])
    values, n_readings = (
        block_means(rows.copy(), modulation.mean, cells.window),
        modulation.mean.shape[1],
    )
    count, mean = _count_and_band_means(kernel, values, cells, white, rng)

    # Each event adds `share` to the mean of the Fourier sums.
    lines, k = np.zeros(mean.shape), modulation.ordinates
    band = np.searchsorted(modulation.cuts, np.arange(len(k)), "right") - 1
    for b, (baseline, branching) in enumerate(values[:, :2]):
        h = transforms(kernel, k * modulation.fundamental[b], values[b : b + 1, 2:])[0]
        sums = modulation.fourier[cells.window[b]] @ rows[b, :n_readings]
        share = (
            np.abs(np.hypot(*sums.reshape(2, -1)) / (1 - branching * h))
            * (1 - branching)
            / baseline
        )
        np.add.at(lines[b], band, modulation.scale[b] * count[b] * share**2)
    return _matrix(count, mean, cells.dof[:, 1:], lines, rng)


def draw_with_levels(
    rng: np.random.Generator, kernel: type[Kernel], rows: Array, *arrays: Array
) -> Array:
    """Do either for trials that have levels, given the two arrays of their pieces too."""
    *arrays, pieces, n_readings = (np.require(x, requirements=["C", "W"]) for x in arrays)  # type: ignore[assignment]
    draw = draw_modulated if len(arrays) > len(Modulation._fields) else draw_observed
    return draw(rng, kernel, pooled_rows(rows.copy(), pieces, n_readings[0]), *arrays)


def _without_noise(rows: Array, per_bin: tuple[Array, ...]) -> tuple[Array, Array]:
    """Split off the (block, 1) power of the noise, if the arguments say that there is any."""
    if not per_bin:
        return rows, np.zeros((len(rows), 1))
    return rows[:, :-1], per_bin[0][:, None] / rows[:, -1:]


def _count_and_band_means(
    kernel: type[Kernel], values: Array, cells: Cells, white: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    immigrants, branching = values[:, :1] * cells.exposure[:, None], values[:, 1:2]

    # Consul's law is that of the total progeny of a Poisson number of ancestors.
    keep = fano_factors(kernel, values, cells, white[:, 0])[:, None] ** -0.5
    count = generation = rng.poisson(immigrants / (1 - branching) * keep)
    while generation.any():
        generation = rng.poisson((1 - keep) * generation)
        count = count + generation

    return count, band_means(kernel, values, cells, count[:, 0].astype(float)).clip(0) + white


def _matrix(
    count: Array, mean: Array, dof: Array, lines: Array | float, rng: np.random.Generator
) -> Array:
    """Draw the powers. That of any ``lines`` makes a Gamma law noncentral: a Poisson mixture."""
    shape = np.where(dof > 0, dof, 1)
    extra = rng.poisson(shape * lines / mean.clip(1e-9))
    return np.hstack([count, np.where(dof > 0, rng.gamma(shape + extra, mean / shape), 1)])
