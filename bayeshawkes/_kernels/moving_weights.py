"""The shares of a surface's humps in each row of ``theta``, and the gradient back from them.

A row holds the drifts, the mean lags of the first hump and the last, and the weights. ``shift``
slides the log weights along the log of the lag, which changes the time scale. Each ``shape`` then
adds a smooth wave to them. Logarithms and exponentials are taken of all rows at once, since loops
as short as one row would not vectorise.
"""

import math

import numpy as np
from numba.extending import register_jitable

from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: The shift, and then the sizes of the waves. The first wave moves children between short and long
#: lags, and the second widens the kernel. The third lets one end change alone.
DRIFTS = tuple(Parameter(name, "drift") for name in ("shift", "shape_1", "shape_2", "shape_3"))

#: The place in a row of the first hump's mean lag, which that of the last follows.
SHORTEST = len(DRIFTS)

#: And the place of the first weight.
WEIGHTS = SHORTEST + 2

#: The log weights are interpolated from this many humps, by Catmull and Rom's cubic. Its slope is
#: continuous, which the sampler needs.
_TAPS = 4

#: A log weight is capped here, far beyond any that a prior allows, so that their sum stays finite.
_LARGEST_LOG = 600.0


@njit(inline="always", **FAST)
def log_step(row: Array) -> float:
    """Return the step between the logs of the humps' mean lags."""
    return math.log(row[SHORTEST + 1] / row[SHORTEST]) / (len(row) - WEIGHTS - 1)


@njit(**FAST)
def shares_of(theta: Array) -> tuple[Array, Array]:
    """Return the (row, hump) shares, and the shifted log weights that they were read from.

    All rows have the first one's range of lags.
    """
    n_rows, n, step = len(theta), theta.shape[1] - WEIGHTS, log_step(theta[0])
    profiles, shares, waves = np.empty((n_rows, n + _TAPS - 1)), np.empty((n_rows, n)), _waves(n)
    for row in range(n_rows):
        whole, _ = _offset(theta[row, 0], step, n)
        for i in range(n + _TAPS - 1):
            profiles[row, i] = theta[row, _source(whole, i, n)]
    flat = profiles.reshape(-1)
    for i in range(len(flat)):
        flat[i] = vector.log(flat[i])

    for row in range(n_rows):
        (a, b, c, d), own = _cubic(_offset(theta[row, 0], step, n)[1]), profiles[row]
        p, q, r = theta[row, 1], theta[row, 2], theta[row, 3]
        for k in range(n):
            shifted = a * own[k] + b * own[k + 1] + c * own[k + 2] + d * own[k + 3]
            shares[row, k] = shifted + p * waves[0, k] + q * waves[1, k] + r * waves[2, k]
    flat = shares.reshape(-1)
    for i in range(len(flat)):
        flat[i] = vector.exp(min(flat[i], _LARGEST_LOG))
    for row in range(n_rows):
        total = 0.0
        for k in range(n):
            total += shares[row, k]
        for k in range(n):
            shares[row, k] *= 1 / total
    return shares, profiles


@njit(**FAST)
def add_share_slopes(
    theta: Array, shares: Array, profiles: Array, by_shares: Array, out: Array
) -> None:
    """Differentiate :func:`shares_of`, and add the result to ``out``, which is like ``theta``."""
    (n_rows, n), step = shares.shape, log_step(theta[0])
    waves, pulls, by_profile = _waves(n), np.zeros(n + 2 * (_TAPS - 1)), np.empty(n + _TAPS - 1)
    for row in range(n_rows):
        (whole, x), own, mean = _offset(theta[row, 0], step, n), profiles[row], 0.0
        for k in range(n):
            mean += shares[row, k] * by_shares[row, k]
        a, b, c, d = _cubic_slopes(x)
        by_offset = by_first = by_second = by_third = 0.0
        for k in range(n):
            pulls[k + _TAPS - 1] = pull = shares[row, k] * (by_shares[row, k] - mean)
            by_offset += pull * (a * own[k] + b * own[k + 1] + c * own[k + 2] + d * own[k + 3])
            by_first += pull * waves[0, k]
            by_second += pull * waves[1, k]
            by_third += pull * waves[2, k]
        for p, slope in enumerate((-by_offset / step, by_first, by_second, by_third)):
            out[row, p] += slope

        # Each entry of the profile was read by up to four humps.
        a, b, c, d = _cubic(x)
        for i in range(len(by_profile)):
            by_profile[i] = a * pulls[i + 3] + b * pulls[i + 2] + c * pulls[i + 1] + d * pulls[i]
        for i in range(len(by_profile)):
            source = _source(whole, i, n)
            out[row, source] += by_profile[i] / theta[row, source]


@register_jitable(**FAST)
def _waves(n: int) -> Array:
    """Return the three waves along the humps: within 0.03 of ``cos(l π x) / l``, l = 1, 2, 3."""
    waves = np.empty((3, n))
    for k in range(n):
        x = k / (n - 1)
        cosine = 1 - x * x * (6 - 4 * x)
        waves[0, k], waves[1, k] = cosine, cosine**2 - 0.5
        waves[2, k] = cosine * (cosine**2 * (4 / 3) - 1)
    return waves


@njit(inline="always", **FAST)
def _offset(shift: float, step: float, n: int) -> tuple[int, float]:
    """Return how many humps on from each the log weights are read: a whole number, and the rest."""
    offset = -shift / step
    # Further out every hump reads an end of the profile. This also keeps NaN out of an index.
    offset = offset if abs(offset) < n + 1 else math.copysign(n + 1.0, offset)
    return math.floor(offset), offset - math.floor(offset)


@njit(inline="always")
def _source(whole: int, i: int, n: int) -> np.uint64:
    """Return the column that a shifted profile's entry reads. Past its ends a profile is level."""
    return np.uint64(WEIGHTS + min(max(whole - 1 + i, 0), n - 1))


@njit(inline="always", **FAST)
def _cubic(x: float) -> tuple[float, float, float, float]:
    """Return the weights of four neighbours, at ``x`` of the way from the second to the third."""
    y = 1 - x
    return -x * y * y / 2, 1 + x * x * (1.5 * x - 2.5), 1 + y * y * (1.5 * y - 2.5), -y * x * x / 2


@njit(inline="always", **FAST)
def _cubic_slopes(x: float) -> tuple[float, float, float, float]:
    y = 1 - x
    return y * (x - y / 2), x * (4.5 * x - 5), y * (5 - 4.5 * y), x * (x / 2 - y)
