"""Leakage: the mean of a band is the spectrum averaged over that band's spectral window.

The spectrum is evaluated at a few nodes and interpolated, so that the whole average is one
small matrix, whatever the kernel.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag

from bayeshawkes._spectral import trend
from bayeshawkes._typing import Array


class Window(NamedTuple):
    """Weights over a fine grid of frequencies: a row for the count, then one for each band."""

    omega: Array
    mass: Array

    def response(self, nodes: Array) -> Array:
        """Return the same weights for a spectrum that is known only at ``nodes``."""
        return self.mass @ interpolation(nodes, self.omega)


def interpolation(nodes: Array, omega: Array) -> Array:
    """Return the (omega, node) matrix of a cubic spline in log frequency, level past its end."""
    knee = nodes[2]
    spline = CubicSpline(
        np.arcsinh(nodes / knee), np.eye(len(nodes)), bc_type=("clamped", "natural")
    )
    return spline(np.arcsinh(np.minimum(omega, nodes[-1]) / knee))


def band_centres(edges: Array) -> Array:
    """Return the middle of each band, which holds the ordinates from one edge to below the next."""
    return (edges[:-1] + edges[1:] - 1) / 2


def default_nodes(edges: Array, length: float) -> Array:
    """Place a node on each band, and a few where leakage reaches beyond the bands."""
    centres = band_centres(edges)
    below = np.geomspace(0.25, centres[0], 2 * int(np.log2(4 * centres[0])), endpoint=False)
    above = edges[-1] * np.array([1.1, 1.5, 2.5, 5.0])
    return 2 * np.pi / length * np.concatenate([[0.0], below, centres, above])


def continuous_window(edges: Array, length: float, degree: int) -> Window:
    """Return the windows of bands of detrended ordinates, for a block of event times."""
    n_low = np.searchsorted(edges[:-1], trend.DETRENDED)
    near, near_mass = _detrended_bands(edges[: n_low + 1], degree)
    far, far_mass = _plain_bands(edges[n_low:])
    mass = block_diag(near_mass, far_mass)
    omega = 2 * np.pi / length * np.concatenate([near, far])
    return Window(omega, mass / mass.sum(axis=1, keepdims=True))


def _detrended_bands(edges: Array, degree: int) -> tuple[Array, Array]:
    """Return the exact windows of the count and of the low bands."""
    step = 1 / 8
    cycles = np.arange(step / 2, 4 * trend.DETRENDED, step)
    k = np.arange(edges[0], edges[-1])
    ordinates = sum(trend.detrended_window(k, sign * cycles, degree) for sign in (1, -1))
    mass = step * np.vstack([2 * np.sinc(cycles) ** 2, ordinates])
    # The far tail of each window goes to the last point of the grid.
    mass[:, -1] += np.append(1, trend.surviving_share(k, degree)) - mass.sum(axis=1)
    return cycles, np.add.reduceat(mass, np.append(0, 1 + edges[:-1] - edges[0]), axis=0)


def _plain_bands(edges: Array) -> tuple[Array, Array]:
    """Smooth each band by a Cauchy density, which has the tails of Fejér's kernel."""
    octaves = np.arange(0, np.log2(4 * edges[-1]), 1 / 96)
    cuts = np.unique(np.concatenate([np.linspace(0, 1, 9), 2**octaves, edges - 0.5]))
    width = 1 / (2 * np.pi)

    def twice_integrated(x: Array) -> Array:
        return x * np.arctan(x / width) - width / 2 * np.log1p((x / width) ** 2)

    limits = (edges - 0.5)[:, None]
    cumulative = twice_integrated(cuts + limits) - twice_integrated(cuts - limits)
    return (cuts[:-1] + cuts[1:]) / 2, np.diff(np.diff(cumulative, axis=0), axis=1)
