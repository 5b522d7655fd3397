"""The Whittle term of several channels: each band's mean periodogram matrix is complex Wishart.

Every channel is scaled by the root of its count. The spectrum is then ``G Gᴴ``, with
``G = (I − A ∘ ĥ)⁻¹``, where ``A`` is the branching matrix given the counts, scaled likewise.
"""

from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics import stacks, vector
from bayeshawkes._numerics.jit import njit
from bayeshawkes._numerics.stacks import NOT_INLINED
from bayeshawkes._typing import Array


class CrossCells(NamedTuple):
    """Everything that the likelihood of several channels reads."""

    #: (block, statistic): the (channel, part) counts, and then (channel, other, band) powers, whose
    #: real parts lie on and above the diagonal, and whose imaginary parts lie below it.
    observed: Array
    #: (block, 1 + channel + band): the weight on the counts, that on how each channel's count falls
    #: into parts, and each band's weighted ordinates.
    dof: Array
    #: (block, channel, part): the observed time in each part of a block where a baseline is read.
    exposure: Array
    nodes: Array
    #: (window, plane, node, band): takes the real and the imaginary part of a spectrum to the
    #: bands. Then its transpose, and (block,) the window of each block.
    response: Array
    transposed: Array
    window: Array
    #: (target, source): the kernel of each edge, and whether its value is the root of the edge.
    kernel: Array
    rooted: Array
    #: (1,): whether the matrix of edges is first made stable.
    stabilise: Array


@njit(**NOT_INLINED)
def band_means(shares: Array, h: Array, cells: CrossCells) -> tuple[Array, Array, Array]:
    """Return stacks of the bands' means, and at the nodes, of ``G`` and of the spectrum.

    ``shares`` is ``A``, over (target, source, block), and ``h`` is (kernel, plane, block · node).
    """
    m, n_blocks, n_nodes = len(shares), shares.shape[2], len(cells.nodes)
    transfer = np.empty((2, m, m, n_blocks * n_nodes))
    for plane in range(2):
        for i in range(m):
            for j in range(m):
                out, own = transfer[plane, i, j], h[cells.kernel[i, j], plane]
                identity = 1.0 if i == j and plane == 0 else 0.0
                for b in range(n_blocks):
                    for c in range(n_nodes):
                        at = np.uint64(b * n_nodes + c)
                        out[at] = identity - shares[i, j, b] * own[at]
    stacks.invert(transfer)
    spectrum = stacks.product(transfer, transfer, stacks.HERMITIAN)
    return stacks.mix(spectrum, cells.response, cells.window), transfer, spectrum


@njit(**NOT_INLINED)
def band_terms(shares: Array, h: Array, cells: CrossCells) -> tuple[Array, Array, Array]:
    """Return each block's term, less that of Poisson processes, and slopes in both arguments."""
    m, n_blocks, n_nodes = len(shares), shares.shape[2], len(cells.nodes)
    inverse, transfer, spectrum = band_means(shares, h, cells)
    terms, by_mean = _wishart(inverse, cells)
    by_spectrum = stacks.mix(by_mean, cells.transposed, cells.window)
    # Half the slope in A ∘ ĥ.
    adjoint = stacks.product(
        transfer, stacks.product(by_spectrum, spectrum, stacks.PLAIN), stacks.ADJOINT_FIRST
    )
    by_h = np.zeros(h.shape)
    for i in range(m):
        for j in range(m):
            k = cells.kernel[i, j]
            for plane in range(2):
                pull, out = adjoint[plane, i, j], by_h[k, plane]
                for b in range(n_blocks):
                    share = 2 * shares[i, j, b]
                    for c in range(n_nodes):
                        at = np.uint64(b * n_nodes + c)
                        out[at] += share * pull[at]
            real, imag = adjoint[0, i, j], adjoint[1, i, j]
            for c in range(len(real)):
                real[c] = real[c] * h[k, 0, c] + imag[c] * h[k, 1, c]
    # A sum in a loop here would not vectorise, as it may not be reordered.
    by_shares = np.dot(adjoint[0].reshape(-1, n_nodes), np.full(n_nodes, 2.0))
    return terms, by_shares.reshape(shares.shape), by_h


@njit(**NOT_INLINED)
def _wishart(mean: Array, cells: CrossCells) -> tuple[Array, Array]:
    """Return each block's term, and its slope in the bands' means, which are overwritten."""
    m, n_blocks, n_bands = mean.shape[1], len(cells.window), cells.response.shape[3]
    first, n = m * cells.exposure.shape[2], mean.shape[3]
    dof, gain, excess = np.empty(n), np.zeros(n), np.zeros(mean.shape)
    for b in range(n_blocks):
        for k in range(n_bands):
            dof[b * n_bands + k] = cells.dof[b, 1 + m + k]
    for i in range(m):
        for j in range(m):
            plane = 1 if i > j else 0
            for b in range(n_blocks):
                source = first + (i * m + j) * n_bands
                for k in range(n_bands):
                    at, power = np.uint64(b * n_bands + k), cells.observed[b, np.uint64(source + k)]
                    excess[plane, i, j, at] = power - mean[plane, i, j, at]
            for c in range(n if i != j else 0):
                excess[plane, j, i, c] = (1.0 - 2 * plane) * excess[plane, i, j, c]
        for c in range(n):
            # A band with no ordinates has no window either.
            mean[0, i, i, c] += 0.0 if dof[c] > 0 else 1.0
            gain[c] += excess[0, i, i, c] + mean[0, i, i, c] - 1

    determinant = stacks.invert(mean)
    relative = stacks.product(mean, excess, stacks.PLAIN)
    slope = stacks.product(relative, mean, stacks.HERMITIAN)
    for i in range(m):
        for c in range(n):
            gain[c] -= relative[0, i, i, c]
        for plane in range(2):
            for j in range(m):
                for c in range(n):
                    slope[plane, i, j, c] *= dof[c]
    for c in range(n):
        gain[c] = dof[c] * (gain[c] - vector.log(max(determinant[c], 1e-300)))
    terms = np.zeros(n_blocks)
    for c in range(n):
        terms[c // n_bands] += gain[c] if determinant[c] > 0 else -np.inf
    return terms, slope
