"""Draws from the approximate law that the Whittle likelihood describes."""

import numpy as np

from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, excess, given_count


def draw_observed(
    kernel: type[Kernel], values: Array, cells: Cells, rng: np.random.Generator
) -> Array:
    """Return a (block, 1 + band) matrix of counts and band powers, like ``cells.observed``."""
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

    mean = band_means(*given_count(count, immigrants, branching)[1:])[:, 1:].clip(0)
    dof = cells.dof[:, 1:]
    shape = np.where(dof > 0, dof, 1)
    return np.hstack([count, np.where(dof > 0, rng.gamma(shape, mean / shape), 1)])
