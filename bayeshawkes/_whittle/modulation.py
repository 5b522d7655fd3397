"""A baseline that moves within blocks gives their Fourier sums a mean, which is not excitation.

The baseline is read in equal cells of each block. Its Fourier sums, passed through the response of
the clusters, are subtracted from the data's before the Whittle term sees them. The observations
and their weights stay as they are, so such a model can be compared with any other.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._periodogram import trend
from bayeshawkes._periodogram.bands import Bands
from bayeshawkes._periodogram.blocks import KEPT, Blocks
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, from_transforms, runs, transform_planes

#: Beyond this many cells, shorter blocks are the cheaper way.
MOST_CELLS = 192


class Modulation(NamedTuple):
    """What the likelihood needs beyond its cells. Complex numbers are stored as real pairs."""

    #: (shape, 2k, cell) and (shape, cell): from cell means to Fourier sums, and to the block mean.
    fourier: Array
    mean: Array
    #: (block, 2k): the data's sums.
    sums: Array
    #: (k,) and (block, k): each ordinate's band, and its share of that band's mean.
    band: Array
    scale: Array
    #: (block,): the angular frequency of the first ordinate.
    fundamental: Array


def modulation(blocks: Blocks, bands: Bands, n_cells: int) -> Modulation:
    """Prepare for a baseline that is read in ``n_cells`` cells of each block."""
    k = np.arange(1, min(max(n_cells // 2, 32), KEPT, bands.edges[-1] - 1) + 1)
    shares = blocks.observed_share(16 * len(k))
    cuts = np.linspace(-0.5, 0.5, shares.shape[1] + 1)
    position = (cuts[:-1] + cuts[1:]) / 2
    # A spline through the running integral refines cell means, and keeps their totals.
    integral = CubicSpline(np.linspace(-0.5, 0.5, n_cells + 1), np.tri(n_cells + 1, n_cells, -1))
    refine = np.diff(integral(cuts), axis=0) * len(position) / n_cells
    waves, low = np.exp(-2j * np.pi * np.outer(k, position)), k < trend.DETRENDED
    polynomials = trend.polynomials(position, blocks.degree)

    fourier, mean = [], []
    for share in shares / shares.sum(axis=1, keepdims=True):
        fit = np.linalg.pinv(polynomials.T @ (share[:, None] * polynomials)) @ (
            share * polynomials.T
        )
        weighted = waves * share
        weighted[low] -= weighted[low] @ polynomials @ fit
        fourier.append(_pairs((weighted @ refine).T).T)
        mean.append(share @ refine)

    band = (np.searchsorted(bands.edges, k, "right") - 1).clip(0)
    ordinates = bands.ordinates[:, band] * (k >= bands.edges[0])
    partial = np.minimum(blocks.exposure / blocks.length, 1)[:, None]
    scale = np.divide(partial, ordinates, out=np.zeros(ordinates.shape), where=ordinates > 0)
    sums, fundamental = _pairs(blocks.sums[:, : len(k)]), 2 * np.pi / blocks.length
    return Modulation(np.ascontiguousarray(fourier), np.array(mean), sums, band, scale, fundamental)


def cell_times(blocks: Blocks, n_cells: int) -> tuple[Array, Array]:
    """Return the middle and the width of each cell, with shape (block, cell)."""
    width = np.repeat(blocks.length[:, None] / n_cells, n_cells, axis=1)
    return blocks.start[:, None] + width * np.arange(0.5, n_cells), width


def without(cells: Cells, modulation: Modulation, profile: Array) -> Cells:
    """Return the cells less what a rate proportional to the (block, cell) ``profile`` explains."""
    mean = np.einsum("bq,bq->b", modulation.mean[cells.window], profile).clip(0.05)
    sums = np.array(
        [modulation.fourier[w] @ row for w, row in zip(cells.window, profile, strict=True)]
    )
    share = (sums / mean[:, None]).view(complex)
    observed = cells.observed.copy()
    observed[:, 1:] -= _explained(share, cells.observed, modulation)
    return cells._replace(observed=observed, exposure=cells.exposure * mean)


def modulated(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood. It takes a row of values for each cell, then cells and modulation."""
    transform = formulas.transform

    def modulated(rows: Array, *arrays: Array) -> tuple[Array, Array]:
        cells, modulation = Cells(*arrays[:6]), Modulation(*arrays[6:])
        values = _block_means(rows, modulation.mean, cells.window)
        at_nodes = transform_planes(transform, values, cells.nodes, np.ones(len(values)))
        k = np.arange(1.0, len(modulation.band) + 1)
        at_ordinates = transform_planes(transform, values, k, modulation.fundamental)
        return _from_profile(rows, values, at_nodes, at_ordinates, cells, modulation)

    return modulated


def _pairs(values: Array) -> Array:
    return np.ascontiguousarray(values).view(float)


@njit(**FAST)
def _block_means(rows: Array, mean: Array, window: Array) -> Array:
    n_cells, values = mean.shape[1], np.zeros((len(window), rows.shape[1]))
    for b in range(len(window)):
        for p in range(rows.shape[1]):
            # Averaging differences keeps a constant exact, so that blocks can share its transform.
            first, total = rows[b * n_cells, p], 0.0
            for q in range(n_cells):
                total += mean[window[b], q] * (rows[b * n_cells + q, p] - first)
            values[b, p] = first + total
    return values


@njit(**FAST)
def _explained(share: Array, observed: Array, modulation: Modulation) -> Array:
    """Return the fall in band power if each event adds ``share`` to the mean of the sums."""
    out, sums = (
        np.zeros((len(observed), observed.shape[1] - 1)),
        modulation.sums.view(np.complex128),
    )
    for b in range(len(out)):
        for k, band in enumerate(modulation.band):
            gain = (2 * sums[b, k] - observed[b, 0] * share[b, k]) * share[b, k].conjugate()
            out[b, band] += modulation.scale[b, k] * gain.real
    return out


@njit(**FAST)
def _from_profile(
    rows: Array,
    values: Array,
    at_nodes: Any,
    at_ordinates: Any,
    cells: Cells,
    modulation: Modulation,
) -> tuple[Array, Array]:
    profile, (planes, source) = rows[:, 0].copy().reshape(len(values), -1), at_ordinates
    pairs = np.empty(modulation.sums.shape)
    for start, end in runs(cells.window):
        np.dot(profile[start:end], modulation.fourier[cells.window[start]].T, pairs[start:end])
    share, echo = pairs.view(np.complex128), np.empty(modulation.scale.shape, np.complex128)
    for b in range(len(values)):
        baseline, branching, h = values[b, 0], values[b, 1], planes[source[b], 0]
        for k in range(len(modulation.band)):
            real, imag = 1 - branching * h[0, k], branching * h[1, k]
            echo[b, k] = complex(real, imag) * (1 / (real * real + imag * imag))
            share[b, k] *= echo[b, k] * ((1 - branching) / baseline)

    explained = _explained(share, cells.observed, modulation)
    terms, gradient = from_transforms(values, at_nodes, cells, explained)

    sums = modulation.sums.view(np.complex128)
    for b in range(len(values)):
        baseline, branching, h = values[b, 0], values[b, 1], planes[source[b]]
        for k, band in enumerate(modulation.band):
            pull = sums[b, k] - cells.observed[b, 0] * share[b, k]
            pull *= 2 * explained[b, band] * modulation.scale[b, k]
            by_log = pull.conjugate() * share[b, k]
            by_h = by_log * echo[b, k]
            gradient[b, 0] -= by_log.real / baseline
            gradient[b, 1] -= by_log.real / (1 - branching)
            for p in range(len(h)):
                slope = by_h.real * h[p, 0, k] - by_h.imag * h[p, 1, k]
                gradient[b, 1 + p] += slope * branching if p else slope
            share[b, k] = pull * echo[b, k].conjugate() * ((1 - branching) / baseline)
    for start, end in runs(cells.window):
        np.dot(pairs[start:end], modulation.fourier[cells.window[start]], profile[start:end])

    by_rows, n_cells = np.empty(rows.shape), profile.shape[1]
    for b in range(len(values)):
        for q in range(n_cells):
            for p in range(rows.shape[1]):
                by_rows[b * n_cells + q, p] = gradient[b, p] * modulation.mean[cells.window[b], q]
            by_rows[b * n_cells + q, 0] += profile[b, q]
    return terms, by_rows
