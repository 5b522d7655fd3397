"""A baseline that moves within blocks gives their Fourier sums a mean, which is not excitation.

The baseline is read in equal cells of each block. Its Fourier sums, passed through the response of
the clusters, are subtracted from the data's before the Whittle term sees them. The observations
and their weights stay as they are, so such a model can be compared with any other.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import qr

from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._kernels.planes import Planes
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._periodogram import detrending
from bayeshawkes._periodogram.bands import Bands
from bayeshawkes._periodogram.blocks import KEPT, Blocks
from bayeshawkes._periodogram.lines import LOWEST_PROFILE
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, from_transforms, runs

#: A baseline is read in at most this many cells of a block. The cost grows as their square, so
#: beyond this, shorter blocks are the cheaper way to follow it.
MOST_CELLS = 192


class Modulation(NamedTuple):
    """What the likelihood needs beyond its cells. Real parts come first, and then imaginary."""

    #: (shape, 2k, cell) and (shape, cell): from cell means to Fourier sums, and to the block mean.
    fourier: Array
    mean: Array
    #: (block, 2k): the data's sums.
    sums: Array
    #: (band + 1,) and (block, k): where each band's ordinates start, and their shares of its mean.
    cuts: Array
    scale: Array
    #: (block,): the angular frequency of the first ordinate.
    fundamental: Array
    #: (k,): the ordinates, as multiples of that. On the plane they are complex.
    ordinates: Array


class Sampling(NamedTuple):
    """The few ``cells`` of a block in which a baseline is read."""

    cells: Array
    #: (cell, reading): gives the baseline in all the cells.
    profile: Array


def sampling(examples: Array, tolerance: float) -> Sampling:
    """Choose cells from which any baseline like the (example, cell) ones follows.

    A cycle repeats itself within a block, so a fraction of the cells will do. This is the
    discrete empirical interpolation method, with cells picked by a pivoted QR decomposition.
    """
    examples = examples / examples.mean(axis=1, keepdims=True)
    power, modes = np.linalg.eigh(examples.T @ examples / examples.size)
    modes = modes[:, np.cumsum(power) > tolerance**2]
    cells = np.sort(qr(modes.T, mode="r", pivoting=True)[1][: modes.shape[1]])
    return Sampling(cells, modes @ np.linalg.inv(modes[cells]))


def modulation(blocks: Blocks, bands: Bands, profile: Array) -> Modulation:
    """Prepare for readings of a baseline, which ``profile`` takes to equal cells of a block."""
    n_cells = len(profile)
    k = np.arange(1, min(max(n_cells // 2, 32), KEPT, bands.edges[-1] - 1) + 1)
    shares = blocks.observed_share(16 * len(k))
    cuts = np.linspace(-0.5, 0.5, shares.shape[1] + 1)
    position = (cuts[:-1] + cuts[1:]) / 2
    # A spline through the running integral refines cell means, and keeps their totals.
    integral = CubicSpline(np.linspace(-0.5, 0.5, n_cells + 1), np.tri(n_cells + 1, n_cells, -1))
    refine = np.diff(integral(cuts), axis=0) * len(position) / n_cells @ profile
    waves, low = np.exp(-2j * np.pi * np.outer(k, position)), k < detrending.DETRENDED
    polynomials = detrending.polynomials(position, blocks.degree)

    fourier, mean = [], []
    for share in shares / shares.sum(axis=1, keepdims=True):
        fit = np.linalg.pinv(polynomials.T @ (share[:, None] * polynomials)) @ (
            share * polynomials.T
        )
        weighted = waves * share
        weighted[low] -= weighted[low] @ polynomials @ fit
        fourier.append(_planes((weighted @ refine).T).T)
        mean.append(share @ refine)

    band = (np.searchsorted(bands.edges, k, "right") - 1).clip(0)
    ordinates = bands.ordinates[:, band] * (k >= bands.edges[0])
    partial = np.minimum(blocks.exposure / blocks.length, 1)[:, None]
    scale = np.divide(partial, ordinates, out=np.zeros(ordinates.shape), where=ordinates > 0)
    # Blocks whose lengths differ by rounding alone then share the kernel's transform.
    usual = np.median(blocks.length)
    fundamental = 2 * np.pi / usual / (blocks.length / usual).round(9)
    sums = _planes(blocks.sums[:, : len(k)])
    starts = np.searchsorted(band, np.arange(band[-1] + 2))
    return Modulation(
        np.ascontiguousarray(fourier), np.array(mean), sums, starts, scale, fundamental, k * 1.0
    )


def cell_times(blocks: Blocks, n_cells: int) -> tuple[Array, Array]:
    """Return the middle and the width of each cell, with shape (block, cell)."""
    width = np.repeat(blocks.length[:, None] / n_cells, n_cells, axis=1)
    return blocks.start[:, None] + width * np.arange(0.5, n_cells), width


def subtract_profile(
    cells: Cells, modulation: Modulation, profile: Array, transfer: Array | float = 1.0
) -> Cells:
    """Return the cells less what a rate proportional to the (block, cell) ``profile`` explains.

    The profile has no unit, and a mean near 1. If it is a baseline's, ``transfer`` is the
    (block, ordinate) response of the clusters to it.
    """
    mean = np.einsum("bq,bq->b", modulation.mean[cells.window], profile).clip(LOWEST_PROFILE)
    sums = np.array(
        [modulation.fourier[w] @ row for w, row in zip(cells.window, profile, strict=True)]
    )
    real, imag = np.split(sums / mean[:, None], 2, axis=1)
    share = _planes((real + 1j * imag) * transfer)
    observed = cells.observed.copy()
    observed[:, 1:] -= _explained(share, cells.observed, modulation)
    return cells._replace(observed=observed, exposure=cells.exposure * mean)


def modulated(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood. A row of values starts with several readings of the baseline."""
    transform, planes, add_slopes = formulas.transform, formulas.planes, formulas.plane_slopes

    def modulated(rows: Array, *arrays: Array) -> tuple[Array, Array]:
        cells, modulation = Cells(*arrays[:6]), Modulation(*arrays[6:])
        values = block_means(rows, modulation.mean, cells.window)
        at_nodes, kept = planes(transform, values, cells.nodes, np.ones(len(values)))
        k, fundamental = modulation.ordinates, modulation.fundamental
        at_ordinates, kept_too = planes(transform, values, k, fundamental)
        terms, gradient, by_nodes, by_ordinates = from_profile(
            rows, values, at_nodes, at_ordinates, cells, modulation, False
        )
        add_slopes(kept, by_nodes, gradient, modulation.mean.shape[1] + 1)
        add_slopes(kept_too, by_ordinates, gradient, modulation.mean.shape[1] + 1)
        return terms, gradient

    return modulated


def _planes(values: Array) -> Array:
    return np.ascontiguousarray(np.hstack([values.real, values.imag]))


@njit(**FAST)
def block_means(rows: Array, mean: Array, window: Array) -> Array:
    """Replace each block's readings of the baseline by their mean."""
    n = mean.shape[1]
    values = rows[:, n - 1 :].copy()
    for b in range(len(rows)):
        total = 0.0
        for q in range(n):
            total += mean[window[b], q] * rows[b, q]
        values[b, 0] = total
    return values


@njit(**FAST)
def _explained(share: Array, observed: Array, modulation: Modulation) -> Array:
    """Return the fall in band power if each event adds ``share`` to the mean of the sums."""
    out, n = np.zeros((len(observed), observed.shape[1] - 1)), modulation.scale.shape[1]
    gain, cuts = np.empty(n), modulation.cuts
    for b in range(len(out)):
        count, scale = observed[b, 0], modulation.scale[b]
        x, y, real, imag = (
            share[b, :n],
            share[b, n:],
            modulation.sums[b, :n],
            modulation.sums[b, n:],
        )
        for k in range(n):
            gain[k] = scale[k] * (
                (2 * real[k] - count * x[k]) * x[k] + (2 * imag[k] - count * y[k]) * y[k]
            )
        for band in range(len(cuts) - 1):
            total = 0.0
            for k in range(np.uint64(cuts[band]), np.uint64(cuts[band + 1])):
                total += gain[k]
            out[b, band] = total
    return out


@njit(**FAST)
def from_profile(
    rows: Array,
    values: Array,
    at_nodes: Planes,
    at_ordinates: Planes,
    cells: Cells,
    modulation: Modulation,
    noisy: bool,
) -> tuple[Array, Array, Array, Array]:
    """Return the terms, their gradient in ``rows`` but for the kernel, and in both its transforms.

    ``values`` are the rows with the readings of the baseline averaged, by :func:`block_means`.
    """
    planes, source = at_ordinates
    n, n_readings = modulation.scale.shape[1], modulation.mean.shape[1]
    profile = rows[:, :n_readings].copy()
    share, transfer = np.empty(modulation.sums.shape), np.empty(modulation.sums.shape)
    for start, end in runs(cells.window):
        np.dot(profile[start:end], modulation.fourier[cells.window[start]].T, share[start:end])
    for b in range(len(values)):
        _pass_through(values[b, 0], values[b, 1], planes[source[b], 0], share[b], transfer[b])

    explained = _explained(share, cells.observed, modulation)
    terms, gradient, by_nodes = from_transforms(values, at_nodes, cells, explained, noisy)

    by_gain, by_h, cuts, scale = np.empty(n), np.empty(2 * n), modulation.cuts, modulation.scale
    by_ordinates = np.empty((len(values), 2, n))
    for b in range(len(values)):
        baseline, branching, h = values[b, 0], values[b, 1], planes[source[b], 0]
        for band in range(len(cuts) - 1):
            adjoint, low, high = 2 * explained[b, band], cuts[band], cuts[band + 1]
            for k in range(np.uint64(low), np.uint64(high)):
                by_gain[k] = adjoint * scale[b, k]
        by_log = _pass_back(
            (1 - branching) / baseline,
            cells.observed[b, 0],
            modulation.sums[b],
            by_gain,
            transfer[b],
            share[b],
            by_h,
        )
        gradient[b, 0] -= by_log / baseline
        gradient[b, 1] -= by_log / (1 - branching)
        by_real, by_imag, slope = by_h[:n], by_h[n:], 0.0
        for k in range(n):
            slope += by_real[k] * h[0, k] + by_imag[k] * h[1, k]
        gradient[b, 1] += slope
        for k in range(n):
            by_ordinates[b, 0, k] = branching * by_real[k]
            by_ordinates[b, 1, k] = branching * by_imag[k]
    for start, end in runs(cells.window):
        np.dot(share[start:end], modulation.fourier[cells.window[start]], profile[start:end])

    by_rows = np.empty(rows.shape)
    for b in range(len(values)):
        mean, level = modulation.mean[cells.window[b]], gradient[b, 0]
        for q in range(n_readings):
            by_rows[b, q] = profile[b, q] + level * mean[q]
        for p in range(1, values.shape[1]):
            by_rows[b, n_readings - 1 + p] = gradient[b, p]
    return terms, by_rows, by_nodes, by_ordinates


@njit(**FAST)
def _pass_through(
    baseline: float, branching: float, h: Array, share: Array, transfer: Array
) -> None:
    """Turn the baseline's Fourier sums into the mean that each event adds to the data's sums.

    It overwrites ``share``, and fills ``transfer`` with the clusters' response, ``1/(1 −
    branching·ĥ)``.
    """
    n, unit = h.shape[1], (1 - branching) / baseline
    xs, ys, transfer_xs, transfer_ys = share[:n], share[n:], transfer[:n], transfer[n:]
    for k in range(n):
        real, imag = 1 - branching * h[0, k], branching * h[1, k]
        inverse = 1 / (real * real + imag * imag)
        transfer_xs[k], transfer_ys[k] = real * inverse, imag * inverse
    for k in range(n):
        x, y = xs[k] * unit, ys[k] * unit
        xs[k], ys[k] = (
            x * transfer_xs[k] - y * transfer_ys[k],
            x * transfer_ys[k] + y * transfer_xs[k],
        )


@njit(**FAST)
def _pass_back(
    unit: float,
    count: float,
    sums: Array,
    by_gain: Array,
    transfer: Array,
    share: Array,
    by_h: Array,
) -> float:
    """Differentiate :func:`_pass_through`.

    It returns the derivative in the log of a factor on all shares, fills ``by_h`` with those in
    ``branching·ĥ``, and overwrites ``share`` with those in the baseline's sums.
    """
    n, by_log = len(by_gain), 0.0
    xs, ys, transfer_xs, transfer_ys, real, imag = (
        share[:n],
        share[n:],
        transfer[:n],
        transfer[n:],
        sums[:n],
        sums[n:],
    )
    by_x, by_y = by_h[:n], by_h[n:]
    for k in range(n):
        by_x[k] = by_gain[k] * (real[k] - count * xs[k])
        by_y[k] = by_gain[k] * (imag[k] - count * ys[k])
        by_log += by_x[k] * xs[k] + by_y[k] * ys[k]
    for k in range(n):
        x, y = (
            by_x[k] * transfer_xs[k] + by_y[k] * transfer_ys[k],
            by_y[k] * transfer_xs[k] - by_x[k] * transfer_ys[k],
        )
        by_x[k], by_y[k] = x * xs[k] + y * ys[k], y * xs[k] - x * ys[k]
        xs[k], ys[k] = x * unit, y * unit
    return by_log
