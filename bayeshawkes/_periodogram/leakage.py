"""Leakage: the mean of a band is the spectrum averaged over that band's spectral window.

The spectrum is evaluated at a few nodes and interpolated, so that the whole average is one
small matrix, whatever the kernel.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from bayeshawkes._moments.aliasing import aliases
from bayeshawkes._periodogram import detrending
from bayeshawkes._typing import Array


class Window(NamedTuple):
    """Weights over a fine grid of frequencies: a row for the count, then one for each band."""

    omega: Array
    #: The weight at ``omega`` plus that at ``−omega``; and less it, for a cross-spectrum's phase.
    mass: Array
    odd: Array

    @classmethod
    def of(cls, omega: Array, mass: Array, odd: Array) -> "Window":
        """Scale each row to a mass of 1."""
        total = np.maximum(mass.sum(axis=1, keepdims=True), 1e-300)
        return cls(omega, mass / total, odd / total)


def responses(
    windows: Sequence[Window], nodes: Array, bin_size: float | None, odd: bool = False
) -> Array:
    """Return the windows' weights for a spectrum that is known only at ``nodes``."""
    matrices = {id(w.omega): w.omega for w in windows}
    matrices = {key: interpolation(nodes, omega, bin_size, odd) for key, omega in matrices.items()}
    return np.stack([(w.odd if odd else w.mass) @ matrices[id(w.omega)] for w in windows])


def interpolation(
    nodes: Array, omega: Array, bin_size: float | None = None, odd: bool = False
) -> Array:
    """Return the (omega, node) matrix of a cubic spline in log frequency, level past its end.

    With ``bin_size``, each row sums the aliases of its frequency.
    """
    frequencies, weights = aliases(omega, bin_size, odd)
    knee, ends = nodes[2], ([(1 + odd, np.zeros(len(nodes)))], [(2, np.zeros(len(nodes)))])
    spline = make_interp_spline(np.arcsinh(nodes / knee), np.eye(len(nodes)), bc_type=ends)
    position = np.minimum(np.arcsinh(frequencies.ravel() / knee), spline.t[-1])
    rows = np.arange(0, weights.size + 1, weights.shape[1])
    total = csr_array((weights.ravel(), np.arange(weights.size), rows))
    return total @ BSpline.design_matrix(position, spline.t, 3) @ spline.c


def band_centres(edges: Array) -> Array:
    """Return the middle of each band, which holds the ordinates from one edge to below the next."""
    return (edges[:-1] + edges[1:] - 1) / 2


def default_nodes(edges: Array, lengths: Array, bin_size: float | None) -> Array:
    """Place a node on each band, and more wherever leakage, aliases or odd blocks reach."""
    length = np.median(lengths)
    centres, lowest = band_centres(edges), 0.25 * length / lengths.max()
    below = np.geomspace(lowest, centres[0], 2 * int(np.log2(centres[0] / lowest)), endpoint=False)
    reach = 5 * min(length / lengths.min(), 1000)
    above = [1.1, 1.5, 2.5]
    if bin_size is not None:
        reach = max(reach, 100 * length / (bin_size * edges[-1]))
        above = [1.05, 1.2, 1.4, 1.6, 1.8, 2.1, 2.5]
    far = np.geomspace(2.5, reach, 1 + round(1.2 * np.log2(reach / 2.5)))[1:]
    return (
        2
        * np.pi
        / length
        * np.concatenate([[0], below, centres, edges[-1] * np.append(above, far)])
    )


def continuous_window(edges: Array, degree: int) -> Window:
    """Return the windows of bands of detrended ordinates, for events in a block of length 1."""
    n_low = np.searchsorted(edges[:-1], detrending.DETRENDED)
    near, *near_masses = _detrended_bands(edges[: n_low + 1], degree)
    far, *far_masses = _plain_bands(edges[n_low:])
    omega = 2 * np.pi * np.concatenate([near, far])
    return Window.of(omega, *map(block_diag, near_masses, far_masses))


def _detrended_bands(edges: Array, degree: int) -> tuple[Array, Array, Array]:
    """Return the exact windows of the count and of the low bands."""
    step = 1 / 8
    cycles = np.arange(step / 2, 4 * detrending.DETRENDED, step)
    k = np.arange(edges[0], edges[-1])
    above, below = (detrending.detrended_window(k, sign * cycles, degree) for sign in (1, -1))
    mass = step * np.vstack([2 * np.sinc(cycles) ** 2, above + below])
    odd = step * np.vstack([0 * cycles, above - below])
    # The far tail of each window goes to the last point of the grid.
    mass[:, -1] += np.append(1, detrending.surviving_share(k, degree)) - mass.sum(axis=1)
    starts = np.append(0, 1 + edges[:-1] - edges[0])
    return cycles, np.add.reduceat(mass, starts, axis=0), np.add.reduceat(odd, starts, axis=0)


def _plain_bands(edges: Array) -> tuple[Array, Array, Array]:
    """Smooth each band by a Cauchy density, which has the tails of Fejér's kernel."""
    octaves = np.arange(0, np.log2(4 * edges[-1]), 1 / 96)
    cuts = np.unique(np.concatenate([np.linspace(0, 1, 9), 2**octaves, edges - 0.5]))
    width = 1 / (2 * np.pi)

    def twice_integrated(x: Array) -> Array:
        return x * np.arctan(x / width) - width / 2 * np.log1p((x / width) ** 2)

    limits = (edges - 0.5)[:, None]
    above, below = -twice_integrated(cuts - limits), twice_integrated(cuts + limits)
    mass, odd = (np.diff(np.diff(x, axis=0), axis=1) for x in (above + below, above - below))
    return (cuts[:-1] + cuts[1:]) / 2, mass, odd
