"""The autocovariance of binned counts: the cosine transform of their aliased spectrum."""

import numpy as np
from numpy.polynomial import legendre
from scipy.special import spherical_jn

from bayeshawkes._checks import warn
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments import bartlett
from bayeshawkes._typing import Array

_NODES, _WEIGHTS = legendre.leggauss(10)
_DEGREES = np.arange(len(_NODES))
#: From values at the nodes to the coefficients of Legendre's polynomials.
_TO_SERIES = legendre.legvander(_NODES, _DEGREES[-1]) * _WEIGHTS[:, None] * (_DEGREES + 0.5)

_TOLERANCE, _MOST_PANELS = 1e-6, 2**15
_ROWS_AT_ONCE, _PANELS_AT_ONCE = 64, 64


def autocovariance(kernel: type[Kernel], values: Array, bin_size: float, lags: Array) -> Array:
    """Return the (row, lag) covariance of two counts that are ``lags`` whole bins apart.

    Each row of (baseline, branching, *theta) is a stationary process, as in Proposition 1 of
    Cheysson and Lang (2021). Where branching reaches 1 the result is infinite.
    """
    if (broken := lags[lags != np.rint(lags)]).size:
        raise ValueError(f"lag counts bins, so it must be a whole number; got {broken[0]:g}.")
    out, steady = np.full((len(values), len(lags)), np.inf), values[:, 1] < 1
    if not steady.any():
        return out
    # Sorted by the kernel first, so that the rows of one part share its transform.
    distinct, which = np.unique(values[steady, :0:-1], axis=0, return_inverse=True)
    parts = np.array_split(distinct[:, ::-1], len(distinct) // _ROWS_AT_ONCE + 1)
    excess = np.vstack([_excess(kernel, part, bin_size, np.abs(lags)) for part in parts])
    mean = bin_size * bartlett.mean_density(values[steady, :1], values[steady, 1:2])
    out[steady] = mean * (excess[which.ravel()] + (lags == 0))
    return out


def _excess(kernel: type[Kernel], rows: Array, bin_size: float, lags: Array) -> Array:
    """Return what clustering adds, for a mean count of 1.

    The spectrum is a polynomial on each of some panels, which are halved until that holds. Those
    are integrated against the cosines exactly, so a long lag needs no more panels than a short one.
    """
    # This baseline makes the mean density 1.
    values = np.column_stack([1 - rows[:, 0], rows])
    edges = np.pi * np.append(0, 4.0 ** np.arange(-16, 1))
    panels = np.column_stack([edges[:-1] + edges[1:], np.diff(edges)]) / 2
    out, size, used = np.zeros((len(rows), len(lags))), None, 0
    while len(panels):
        (centre, half), panels = panels[:_PANELS_AT_ONCE].T, panels[_PANELS_AT_ONCE:]
        omega = (centre[:, None] + half[:, None] * _NODES).ravel() / bin_size
        gain = 2 * np.pi * bartlett.spectrum(kernel, values, omega, bin_size) - 1
        series = gain.reshape(len(rows), len(half), -1) @ _TO_SERIES * half[:, None]
        if size is None:
            size = np.abs(series[..., 0]).sum(axis=1, keepdims=True) + 1e-9
        rough = (np.abs(series[..., -2:]).sum(axis=2) > _TOLERANCE * size).any(axis=0)
        used += len(half)
        rough &= used < _MOST_PANELS
        for side in (-0.5, 0.5):
            panels = np.vstack([panels, np.column_stack([centre + side * half, half / 2])[rough]])
        for i in np.flatnonzero(~rough):
            phase = np.cos(centre[i] * lags + np.pi / 2 * _DEGREES[:, None])
            out += series[:, i] @ (phase * spherical_jn(_DEGREES[:, None], half[i] * lags))
    if used >= _MOST_PANELS:
        warn(
            f"The kernel's delay is too many bins of {bin_size:g} long for the autocovariance to "
            "be accurate. Use a larger bin_size."
        )
    return 2 / np.pi * out
