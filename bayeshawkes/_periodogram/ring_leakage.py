"""Leakage on the plane: a band's mean is the spectrum averaged over that band's spectral window.

The windows of the count and of the low rings are exact, with the tile's shape and the detrending.
Higher bands are smoothed by a Cauchy density of width ``perimeter / (π · area)``. That has the tail
of the true window, and so loses the right share of close pairs across the edges.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bayeshawkes._periodogram.leakage import interpolation
from bayeshawkes._periodogram.rings import (
    ANGLES,
    LOW_RINGS,
    RADII,
    RINGS,
    SECTORS,
    Periodogram,
    band_of,
    polar_cell,
)
from bayeshawkes._periodogram.tiles import Shape
from bayeshawkes._typing import Array

#: An exact window is summed on a grid with this many steps to a cycle. Its lobes are a cycle wide,
#: and the cost grows as the square of this.
_STEPS_PER_CYCLE = 3

#: That grid reaches this many cycles, twice as far as the low rings do. The little mass beyond it
#: is added as a power-law tail.
_EXACT_CYCLES = 16

#: The polar grid runs from this many octaves below one cycle to as many above the last band, to
#: catch what leaks out of the bands.
_EXTRA_OCTAVES = 3

#: The spectrum is evaluated at this many radii an octave, and interpolated between them. Kernels on
#: the plane are smooth, and each radius adds to the cost of the likelihood.
_NODES_PER_OCTAVE = 2.5

#: The smoothing density is read at this many angles within each polar cell, since it is sharply
#: peaked. An odd number puts one at the cell's middle.
_SUB_ANGLES = 3


class Responses(NamedTuple):
    """How the count and each band see a spectrum that is known at some wave vectors."""

    #: (radius, angle).
    nodes: Array
    #: (shape, 1 + band, radius, angle).
    weights: Array


def ring_responses(periodogram: Periodogram, n_bands: int) -> Responses:
    """Return the responses of the first ``n_bands`` bands."""
    octaves = n_bands // (RINGS * SECTORS)
    cells = np.arange(-_EXTRA_OCTAVES * RADII, (octaves + _EXTRA_OCTAVES) * RADII)
    radii = 2 ** (cells / RADII)
    nodes = np.append([0, 0.25, 0.5], 2 ** np.arange(-0.5, octaves + 2, 1 / _NODES_PER_OCTAVE))
    spline = interpolation(nodes, np.append(0, radii[1:]))

    # Each high band is the ordinates that it holds, and these are counted in their polar cells.
    waves = np.concatenate([tier.waves for tier in periodogram.tiers(n_bands)])
    radius, angle = polar_cell(waves)
    band = band_of(radius, angle)
    high = (band >= LOW_RINGS * SECTORS) & (band < n_bands)
    entries = 1 + band[high], ((radius - cells[0]) * ANGLES + angle)[high]
    members = csr_array((np.ones(high.sum()), entries), (1 + n_bands, len(cells) * ANGLES))

    weights, turns = [], (np.arange(ANGLES) - np.arange(ANGLES)[:, None]) % ANGLES
    for shape in periodogram.tiling.shapes:
        width = shape.perimeter_over_area(periodogram.tiling.size) / np.pi / periodogram.unit
        smoothed = (_smoothing(radii, width) @ spline)[:, turns]
        mass = (members @ smoothed.reshape(members.shape[1], -1)).reshape(1 + n_bands, ANGLES, -1)
        exact = _exact_windows(periodogram, shape, cells)
        mass[: len(exact)] += exact.transpose(0, 2, 1) @ spline
        total = mass.sum(axis=(1, 2), keepdims=True)
        weights.append(mass.transpose(0, 2, 1) / np.where(total > 1e-9, total, np.inf))
    directions = np.exp(1j * np.pi * np.arange(ANGLES) / ANGLES)
    return Responses(np.outer(periodogram.unit * nodes, directions), np.array(weights))


def _smoothing(radii: Array, width: float) -> Array:
    """Return the (radius, turn, radius) mass that a Cauchy density takes from cell to cell."""
    n = 2 * ANGLES * _SUB_ANGLES
    cosine = np.cos(2 * np.pi * (np.arange(n) - _SUB_ANGLES // 2) / n)[:, None]
    source = radii[:, None, None]
    squares = width**2 + (source - radii) ** 2 + 2 * source * radii * (1 - cosine)
    mass = width * np.log(2) / RADII / n * radii**2 / (squares * np.sqrt(squares))
    # The peak is too narrow for the grid, so it gets whatever the rest leaves.
    own = np.arange(len(radii)), _SUB_ANGLES // 2, np.arange(len(radii))
    mass[own] = 0
    mass[own] = 1 - mass.sum(axis=(1, 2))
    return mass.reshape(len(radii), 2, ANGLES, _SUB_ANGLES, -1).sum(axis=(1, 3))


def _exact_windows(periodogram: Periodogram, shape: Shape, cells: Array) -> Array:
    """Return the (1 + low band, radius, angle) mass of the count's window and the bands'."""
    low, (across, up) = periodogram.low, periodogram.steps
    i = np.append(0, periodogram.across[low.modes[1]]) * _STEPS_PER_CYCLE
    j = np.append(0, periodogram.up[low.modes[0]]) * _STEPS_PER_CYCLE
    half, extra = _EXACT_CYCLES * _STEPS_PER_CYCLE, max(np.abs(i).max(), np.abs(j).max())
    k, wide = (np.arange(-n, n + 1) / _STEPS_PER_CYCLE for n in (half, half + extra))
    plain, trends = shape.transform(np.ones(()), wide, wide), shape.transform(shape.trends, k, k)

    # The count is the ordinate at zero, and loses no trend.
    loadings = trends[:, half + j, half + i].T.conj()
    loadings[0] = 0
    shifted = np.lib.stride_tricks.sliding_window_view(plain, trends.shape[1:])
    windows = shifted[extra - j, extra - i] - np.tensordot(loadings, trends, 1)
    windows = (
        (windows.real**2 + windows.imag**2).reshape(len(i), -1)
        * shape.fraction
        / _STEPS_PER_CYCLE**2
    )
    missing = (1 - np.sum(np.abs(loadings) ** 2, axis=1) - windows.sum(axis=1)).clip(0)

    rows = np.eye(1 + LOW_RINGS * SECTORS)[:, np.append(0, 1 + low.band)]
    radius, angle = polar_cell((k * across + 1j * k[:, None] * up).ravel())
    cell = (radius.clip(cells[0], cells[-1]) - cells[0]) * ANGLES + angle
    mass = np.array([np.bincount(cell, row, len(cells) * ANGLES) for row in rows @ windows])
    tail = 2 ** (-cells / RADII) * (
        cells >= min(RADII * np.log2(_EXACT_CYCLES * across * up), cells[-1])
    )
    far = np.outer(rows @ missing, tail / tail.sum() / ANGLES)
    return mass.reshape(len(rows), -1, ANGLES) + far[..., None]
