"""The log-likelihood of each block of several channels, and its gradient.

A block contributes the law of its counts, which is that of the total progeny of a branching process
with several types, and the Whittle term given those counts. A row of values holds the (channel,
part) baselines, the (target, source) edges, and then ``theta`` of each kernel.
"""

import math
from collections.abc import Callable

import numpy as np

from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._moments import stability
from bayeshawkes._numerics import stacks, vector
from bayeshawkes._numerics.jit import njit
from bayeshawkes._numerics.stacks import NOT_INLINED
from bayeshawkes._typing import Array
from bayeshawkes._whittle.wishart import CrossCells, band_terms

#: No event is its own ancestor, so within a channel there are fewer possible parents than events.
#: To first order in one over the count, there are this many fewer.
_NOT_PARENTS = 1.5


@njit(**NOT_INLINED)
def raw_edges(values: Array, cells: CrossCells) -> Array:
    """Return the (target, source, block) matrices, before they are made stable."""
    n_blocks, m, n_parts = cells.exposure.shape
    raw = np.empty((m, m, n_blocks))
    for i in range(m):
        for j in range(m):
            for b in range(n_blocks):
                value = values[b, m * (n_parts + i) + j]
                raw[i, j, b] = _from_root(value, i == j)[0] if cells.rooted[i, j] else value
    return raw


@njit(inline="always")
def _from_root(root: float, own: bool) -> tuple[float, float]:
    """Return a raw edge, and its slope."""
    if own:
        share = math.tanh(root * root / stability.SELF_EDGE_LIMIT)
        return stability.SELF_EDGE_LIMIT * share, 2 * root * (1 - share * share)
    return root * root, 2 * root


@njit(**NOT_INLINED)
def given_counts(
    values: Array, edges: Array, cells: CrossCells
) -> tuple[Array, Array, Array, Array]:
    """Return the counts, their conditional means, and two forms of the edges given the counts.

    The first two are over (channel, block), and the mean is the immigrants plus the expected
    children of the observed events. The edges are scaled by the roots of the counts. The first form
    enters the law of the counts, and the second, which allows for a finite count, the spectrum.
    """
    n_blocks, m, n_parts = cells.exposure.shape
    count, mean = np.zeros((m, n_blocks)), np.zeros((m, n_blocks))
    shares, spectral = np.empty(edges.shape), np.empty(edges.shape)
    for b in range(n_blocks):
        for i in range(m):
            for part in range(n_parts):
                count[i, b] += cells.observed[b, i * n_parts + part]
                mean[i, b] += values[b, i * n_parts + part] * cells.exposure[b, i, part]
    for i in range(m):
        for j in range(m):
            for b in range(n_blocks):
                mean[i, b] += edges[i, j, b] * count[j, b]
        for j in range(m):
            for b in range(n_blocks):
                pairs = math.sqrt(count[i, b] * count[j, b])
                shares[i, j, b] = edges[i, j, b] * pairs / mean[i, b]
                spectral[i, j, b] = edges[i, j, b] * _parents(pairs, i == j) / mean[i, b]
    return count, mean, shares, spectral


@njit(inline="always")
def _parents(pairs: float, own: bool) -> float:
    return max(pairs - _NOT_PARENTS, 0.0) if own else pairs


@njit(**NOT_INLINED)
def _progeny(edges: Array) -> tuple[Array, Array]:
    """Return ``(I − edges)⁻¹``, and the determinant of ``I − edges``, which is 0 if unstable."""
    m, n_blocks = len(edges), edges.shape[2]
    stack = np.zeros((2, m, m, n_blocks))
    for i in range(m):
        for j in range(m):
            for b in range(n_blocks):
                stack[0, i, j, b] = (1.0 if i == j else 0.0) - edges[i, j, b]
    determinant = stacks.invert(stack)
    return stack[0], determinant


@njit(**NOT_INLINED)
def _within_blocks(
    values: Array, progeny: Array, cells: CrossCells, terms: Array, gradient: Array, by_edges: Array
) -> None:
    """Add the multinomial law of each count over the parts of its block, with its slopes."""
    n_blocks, m, n_parts = cells.exposure.shape
    mean, adjoint, logs = np.empty((m, n_parts)), np.empty((m, n_parts)), np.empty(n_parts)
    for b in range(n_blocks):
        for i in range(m):
            count = total = term = 0.0
            counts, weight = cells.observed[b, i * n_parts :], cells.dof[b, 1 + i]
            for part in range(n_parts):
                mean[i, part] = 1e-300
            for j in range(m):
                rates, share = values[b, j * n_parts :], progeny[i, j, b]
                for part in range(n_parts):
                    mean[i, part] += share * (rates[part] * cells.exposure[b, j, part])
            for part in range(n_parts):
                total, count = total + mean[i, part], count + counts[part]
            for part in range(n_parts):
                adjoint[i, part] = weight * (counts[part] / mean[i, part] - count / total)
                ratio = mean[i, part] * count / (total * counts[part]) if counts[part] else 1.0
                logs[part] = counts[part] * vector.log(max(ratio, 1e-300))
            for part in range(n_parts):
                term += logs[part]
            terms[b] += weight * term
        for j in range(m):
            for part in range(n_parts):
                back = 0.0
                for i in range(m):
                    back += progeny[i, j, b] * adjoint[i, part]
                gradient[b, j * n_parts + part] += back * cells.exposure[b, j, part]
                for k in range(m):
                    by_edges[j, k, b] += back * mean[k, part]


@njit(**NOT_INLINED)
def from_transforms(values: Array, h: Array, cells: CrossCells) -> tuple[Array, Array, Array]:
    """Return the terms, their slopes in all values but the kernels', and their slopes in ``h``."""
    n_blocks, m, n_parts = cells.exposure.shape
    raw = raw_edges(values, cells)
    stable, walks, total = stability.stabilised(raw)
    edges = stable if cells.stabilise[0] else raw
    count, mean, shares, spectral = given_counts(values, edges, cells)
    terms, by_spectral, by_h = band_terms(spectral, h, cells)

    gradient, by_edges = np.zeros(values.shape), np.empty(edges.shape)
    inverse, determinant = _progeny(shares)
    for b in range(n_blocks):
        weight = cells.dof[b, 0]
        terms[b] += weight * math.log(determinant[b])
        for i in range(m):
            n, expected = count[i, b], mean[i, b]
            terms[b] += weight * (n * math.log(expected) - expected - math.lgamma(n + 1))
            by_mean = weight * (n / expected - 1)
            for j in range(m):
                pairs = math.sqrt(n * count[j, b])
                adjoint = (
                    by_spectral[i, j, b] * _parents(pairs, i == j)
                    - weight * inverse[j, i, b] * pairs
                )
                by_edges[i, j, b] = adjoint / expected
                by_mean -= by_edges[i, j, b] * edges[i, j, b] / expected
            for j in range(m):
                by_edges[i, j, b] += by_mean * count[j, b]
            for part in range(n_parts):
                gradient[b, i * n_parts + part] = by_mean * cells.exposure[b, i, part]

    if n_parts > 1 or not cells.stabilise[0]:
        progeny, determinant = _progeny(edges)
        _within_blocks(values, progeny, cells, terms, gradient, by_edges)
        for b in range(n_blocks):
            terms[b] = terms[b] if determinant[b] > 0 else -np.inf
    if cells.stabilise[0]:
        by_edges = stability.pull_back(raw, walks, total, by_edges)
    for i in range(m):
        for j in range(m):
            for b in range(n_blocks):
                column = m * (n_parts + i) + j
                slope = _from_root(values[b, column], i == j)[1] if cells.rooted[i, j] else 1.0
                gradient[b, column] = by_edges[i, j, b] * slope
    return terms, gradient, by_h


def cross_whittle(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood around a kernel's formulas. It takes the values, then the cells."""
    transform = formulas.transform

    def cross_whittle(values: Array, *arrays: Array) -> tuple[Array, Array]:
        cells = CrossCells(*arrays)
        (n_blocks, m, n_parts), n_nodes = cells.exposure.shape, len(cells.nodes)
        if len(values) != n_blocks:
            raise ValueError("The parameters must have one value for each block.")
        n_kernels, first = cells.kernel.max() + 1, m * (n_parts + m)
        n_theta = (values.shape[1] - first) // n_kernels
        h, slope = np.empty((n_kernels, 2, n_blocks * n_nodes)), np.empty(n_theta, np.complex128)
        slopes = np.empty((n_kernels, n_blocks, 2, n_nodes, n_theta))
        # A row like the one before shares its transforms.
        same = np.empty((n_kernels, n_blocks), np.bool_)
        for k in range(n_kernels):
            for b in range(n_blocks):
                theta, alike = values[b, first + k * n_theta :][:n_theta], b > 0
                before = values[b - 1, first + k * n_theta :]
                for p in range(n_theta):
                    alike &= theta[p] == before[p]
                same[k, b], at = alike, b * n_nodes
                for plane in range(2 * alike):
                    known, out = h[k, plane, at - n_nodes :], h[k, plane, at:]
                    for c in range(n_nodes):
                        out[c] = known[c]
                for c in range(0 if alike else n_nodes):
                    z = transform(cells.nodes[c], theta, slope)
                    h[k, 0, at + c], h[k, 1, at + c] = z.real, z.imag
                    for p in range(n_theta):
                        slopes[k, b, 0, c, p], slopes[k, b, 1, c, p] = slope[p].real, slope[p].imag

        terms, gradient, by_h = from_transforms(values, h, cells)
        _add_kernel_slopes(by_h, slopes, same, gradient, first)
        return terms, gradient

    return cross_whittle


@njit(**NOT_INLINED)
def _add_kernel_slopes(
    by_h: Array, slopes: Array, same: Array, gradient: Array, first: int
) -> None:
    """Turn slopes in the transforms into slopes in ``theta``, for each run of like rows."""
    n_kernels, n_blocks, _, n_nodes, n_theta = slopes.shape
    for k in range(n_kernels):
        start = 0
        for end in range(1, n_blocks + 1):
            if end < n_blocks and same[k, end]:
                continue
            for plane in range(2):
                pulls = by_h[k, plane, start * n_nodes : end * n_nodes].reshape(-1, n_nodes)
                by_theta = np.dot(pulls, slopes[k, start, plane])
                for b in range(start, end):
                    out, own = gradient[b, first + k * n_theta :], by_theta[b - start]
                    for p in range(n_theta):
                        out[p] += own[p]
            start = end
