"""The autocovariance of binned counts: the cosine transform of their aliased spectrum."""

import numpy as np
from numpy.polynomial import legendre
from scipy.special import spherical_jn

from bayeshawkes._findings import Option, warn
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments import bartlett
from bayeshawkes._typing import Array

#: Gauss–Legendre nodes on each panel of frequencies. With more, fewer panels would be needed, but
#: each would cost more.
_N_NODES = 10
#: The nodes, on [−1, 1].
_NODES = legendre.leggauss(_N_NODES)[0]
#: Their quadrature weights.
_WEIGHTS = legendre.leggauss(_N_NODES)[1]
_DEGREES = np.arange(_N_NODES)
#: From values at the nodes to the coefficients of Legendre's polynomials.
_TO_SERIES = legendre.legvander(_NODES, _DEGREES[-1]) * _WEIGHTS[:, None] * (_DEGREES + 0.5)

#: A panel is halved while its last two coefficients, which estimate its error, pass this share of
#: the whole integral.
_TOLERANCE = 1e-6
#: A long delay puts endless ripples into the spectrum. This bounds the time spent on them.
_MOST_PANELS = 2**15
#: Rows are taken in batches of this size, which trades memory against Python's overhead.
_ROWS_AT_ONCE = 64
#: Panels are batched for the same reason. The first batch must hold all 17 initial panels, since it
#: sets the size of the whole integral.
_PANELS_AT_ONCE = 64


def autocovariance(kernel: type[Kernel], values: Array, bin_size: float, lags: Array) -> Array:
    """Return the (row, lag) covariance of two counts that are ``lags`` whole bins apart.

    Each row of (baseline, branching, *theta) is a stationary process, as in Proposition 1 of
    Cheysson and Lang (2021). Where branching reaches 1 the result is infinite.
    """
    if (broken := lags[lags != np.rint(lags)]).size:
        raise ValueError(f"lag counts bins, so it must be a whole number; got {broken[0]:g}.")
    baseline, branching = values[:, :1], values[:, 1:2]
    out, stationary = np.full((len(values), len(lags)), np.inf), branching.ravel() < 1
    if not stationary.any():
        return out
    # Sorted by the kernel first, so that the rows of one part share its transform.
    distinct, which = np.unique(values[stationary, :0:-1], axis=0, return_inverse=True)
    parts = np.array_split(distinct[:, ::-1], len(distinct) // _ROWS_AT_ONCE + 1)
    excess = np.vstack([_excess(kernel, part, bin_size, np.abs(lags)) for part in parts])
    mean = bin_size * bartlett.mean_density(baseline[stationary], branching[stationary])
    out[stationary] = mean * (excess[which.ravel()] + (lags == 0))
    return out


def _excess(kernel: type[Kernel], rows: Array, bin_size: float, lags: Array) -> Array:
    """Return the covariance that clustering adds, for rows of (branching, *theta) and a mean of 1.

    Panels of frequency are halved until the spectrum is close to a polynomial on each. Polynomials
    are integrated against the cosines exactly, so a long lag needs no more panels than a short one.
    """
    branching = rows[:, 0]
    # This baseline makes the mean density 1.
    values = np.column_stack([1 - branching, rows])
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
            "inaccurate-autocovariance",
            f"The kernel's delay is too many bins of {bin_size:g} long for the autocovariance to "
            "be accurate.",
            "Use a larger {}.",
            Option("bin_size", python="bin_size"),
        )
    return 2 / np.pi * out
