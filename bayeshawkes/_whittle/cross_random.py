"""The means of the bands of several channels, and draws from the law that their likelihood has."""

import numpy as np

from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._moments.stability import stabilised
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_likelihood import given_counts, raw_edges
from bayeshawkes._whittle.wishart import CrossCells, band_means

#: A draw near explosion is cut off here, safely below the largest mean that NumPy's Poisson sampler
#: takes.
_LARGEST_MEAN = 1e15


def expected_power(kernel: type[Kernel], values: Array, cells: CrossCells) -> Array:
    """Return the (block, band, channel, other) means of the bands, given the counts."""
    n, m, n_parts = cells.exposure.shape
    theta = values[:, m * (n_parts + m) :].reshape(n, cells.kernel.max() + 1, -1)
    h = np.array([transforms(kernel, cells.nodes, own).ravel() for own in theta.swapaxes(0, 1)])
    shares = given_counts(values, _edges(values, cells), cells)[3]
    real, imag = band_means(shares, np.stack([h.real, h.imag], axis=1), cells)[0]
    return (real + 1j * imag).reshape(m, m, n, -1).transpose(2, 3, 0, 1)


def draw_cross(
    rng: np.random.Generator, kernel: type[Kernel], values: Array, *arrays: Array
) -> Array:
    """Return a new observed matrix, given the cells' arrays."""
    values, *own = (np.array(x, order="C") for x in (values, *arrays))
    cells = CrossCells(*own)
    n, m, n_parts = cells.exposure.shape
    edges = _edges(values, cells).transpose(2, 0, 1)
    if (radius := spectral_radius(edges).max()) >= 1:
        raise ValueError(
            f"branching has the spectral radius {radius:.3g}, so the process explodes and nothing "
            "can be drawn; use a prior that keeps it below 1."
        )
    immigrants = values[:, : m * n_parts].reshape(cells.exposure.shape) * cells.exposure
    counts = generation = rng.poisson(immigrants.clip(max=_LARGEST_MEAN))
    while generation.any() and counts.max() < _LARGEST_MEAN:
        generation = rng.poisson(edges @ generation)
        counts = counts + generation
    cells.observed[:, : m * n_parts] = counts.reshape(n, -1)

    # Bartlett's decomposition, which for fewer ordinates than channels has empty columns.
    dof = np.rint(cells.dof[:, 1 + m :, None]).clip(1)
    left = (dof - np.arange(m)).clip(0)
    noise = rng.standard_normal((*dof.shape[:2], m, m, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]
    factor = np.tril(noise, -1) * (left > 0)[..., None, :]
    factor[..., range(m), range(m)] = np.sqrt(rng.standard_gamma(left))
    size, axes = np.linalg.eigh(expected_power(kernel, values, cells))
    root = axes * np.sqrt(size.clip(0) / dof)[..., None, :] @ factor
    power = (root @ root.conj().swapaxes(2, 3)).transpose(0, 2, 3, 1)
    packed = np.where(np.tri(m, k=-1, dtype=bool)[..., None], power.imag, power.real)
    return np.hstack([counts.reshape(n, -1), packed.reshape(n, -1)])


def _edges(values: Array, cells: CrossCells) -> Array:
    raw = raw_edges(values, cells)
    return stabilised(raw)[0] if cells.stabilise[0] else raw
