"""Draws from the approximate law that the Whittle likelihood describes."""

import numpy as np

from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, excess, given_count
from bayeshawkes._whittle.modulation import Modulation


def draw_observed(
    rng: np.random.Generator, kernel: type[Kernel], values: Array, *arrays: Array
) -> Array:
    """Return a (block, 1 + band) matrix of counts and band powers, given the cells' arrays."""
    cells = Cells(*arrays)
    count, mean = _count_and_band_means(kernel, values, cells, rng)
    return _matrix(count, mean, cells.dof[:, 1:], 0, rng)


def draw_modulated(
    rng: np.random.Generator, kernel: type[Kernel], rows: Array, *arrays: Array
) -> Array:
    """Do the same for a baseline that moves within blocks, given the modulation's arrays too."""
    cells, modulation = Cells(*arrays[:6]), Modulation(*arrays[6:])
    rows = rows.reshape(len(cells.window), -1, rows.shape[1])
    values = np.einsum("bq,bqp->bp", modulation.mean[cells.window], rows)
    count, mean = _count_and_band_means(kernel, values, cells, rng)

    # Each event adds `share` to the mean of the Fourier sums.
    lines, k = np.zeros(mean.shape), np.arange(1, len(modulation.band) + 1)
    for b, (baseline, branching) in enumerate(values[:, :2]):
        h = transforms(kernel, k * modulation.fundamental[b], values[b : b + 1, 2:])[0]
        sums = (modulation.fourier[cells.window[b]] @ rows[b, :, 0]).view(complex)
        share = np.abs(sums / (1 - branching * h)) * (1 - branching) / baseline
        np.add.at(lines[b], modulation.band, modulation.scale[b] * count[b] * share**2)
    return _matrix(count, mean, cells.dof[:, 1:], lines, rng)


def _count_and_band_means(
    kernel: type[Kernel], values: Array, cells: Cells, rng: np.random.Generator
) -> tuple[Array, Array]:
    h, response = transforms(kernel, cells.nodes, values[:, 2:]), cells.response[cells.window]
    immigrants, branching = values[:, :1] * cells.exposure[:, None], values[:, 1:2]

    def band_means(height: Array, pole: Array) -> Array:
        return 1 + np.einsum("bkj,bj->bk", response, excess(h.real, h.imag, height, pole))

    # Consul's law is that of the total progeny of a Poisson number of ancestors.
    keep = np.maximum(band_means(branching, branching)[:, :1], 1) ** -0.5
    count = generation = rng.poisson(immigrants / (1 - branching) * keep)
    while generation.any():
        generation = rng.poisson((1 - keep) * generation)
        count = count + generation

    return count, band_means(*given_count(count, immigrants, branching)[1:])[:, 1:].clip(0)


def _matrix(
    count: Array, mean: Array, dof: Array, lines: Array | float, rng: np.random.Generator
) -> Array:
    """Draw the powers. That of any ``lines`` makes a Gamma law noncentral: a Poisson mixture."""
    shape = np.where(dof > 0, dof, 1)
    extra = rng.poisson(shape * lines / mean.clip(1e-9))
    return np.hstack([count, np.where(dof > 0, rng.gamma(shape + extra, mean / shape), 1)])
