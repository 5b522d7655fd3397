"""The compiled core of the kernel spectrum: local moments of the filtered event train.

The filtered train ``X(t) = Σ exp(iω(tᵢ − t)) q(b₂(tᵢ − t))`` is sampled exactly on a grid, in one
sweep that jumps over empty stretches. Its moments go to a row of nodes, between which the time
window is linear, so memory does not depend on the frequency or on the number of events.
"""

import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array


@register_jitable(**FAST)
def parabola_or_triangle(x: Any, triangle: bool) -> Any:
    """Return the triangle or Epanechnikov window on [−1/2, 1/2], with a peak of 1.

    Works on arrays too.
    """
    return np.maximum(1 - 2 * np.abs(x) if triangle else 1 - 4 * x * x, 0.0)


@njit(nogil=True, **FAST)
def accumulate(
    times: Array,
    sizes: Array,
    grid: tuple[float, float, int],
    omega: float,
    bandwidth: float,
    triangle: bool,
    table: Array,
    spacing: float,
    moments: Array,
) -> None:
    """Add ``∫ 1``, ``∫ Re X``, ``∫ Im X`` and ``∫ |X|²`` to the (node, 4) ``moments``.

    ``grid`` is the first sample's time, the step and the number of samples. Times count from the
    first node, nodes are ``spacing`` apart, and ``sizes`` is the number of events at each time.
    A ``table`` that is not empty holds the filter, at even steps.
    """
    first, step, n_samples = grid
    reach = math.ceil(1 / (bandwidth * step)) + 1
    turn = np.exp(-1j * omega * step * np.arange(reach))
    cosine, sine = turn.real.copy(), turn.imag.copy()
    # Samples from `base` on. They are added to the moments whenever the buffer runs out.
    real, imag = np.zeros(32 * reach), np.zeros(32 * reach)
    base = -reach
    for i in range(len(times) + 1):
        at = n_samples
        if i < len(times):
            at = min(max(math.ceil((times[i] - first - 0.5 / bandwidth) / step), -reach), at)
        if at - base > len(real) - reach or i == len(times):
            filled = min(at, base + len(real))
            _deposit_samples(
                moments, real, imag, base, filled, first / spacing, step / spacing, step
            )
            stride = max(int(spacing / (2 * step)), 1)
            for j in range(max(filled, 0), at, stride):
                run = min(stride, at - j)
                _deposit_silence(
                    moments, (first + (j + (run - 1) / 2) * step) / spacing, run * step
                )
            for j in range(len(real)):
                source = j + at - base
                real[j], imag[j] = (
                    (real[source], imag[source]) if source < len(real) else (0.0, 0.0)
                )
            base = at
        if at < n_samples:
            lag = times[i] - first - at * step
            z = sizes[i] * vector.turn(omega * lag)
            offset = np.uint64(at - base)
            for s in range(reach):
                x = bandwidth * (lag - s * step)
                q = _interpolate(table, x) if len(table) else parabola_or_triangle(x, triangle)
                real[offset + np.uint64(s)] += q * (z.real * cosine[s] - z.imag * sine[s])
                imag[offset + np.uint64(s)] += q * (z.real * sine[s] + z.imag * cosine[s])


@njit(inline="always", **FAST)
def _interpolate(table: Array, x: float) -> float:
    position = min(max(x + 0.5, 0.0), 1.0) * (len(table) - 1)
    left = min(int(position), len(table) - 2)
    return table[left] + (position - left) * (table[left + 1] - table[left])


@njit(inline="always", **FAST)
def _deposit_silence(moments: Array, position: float, mass: float) -> None:
    left = min(max(int(position), 0), len(moments) - 2)
    moments[left, 0] += (left + 1 - position) * mass
    moments[left + 1, 0] += (position - left) * mass


@njit(**FAST)
def _deposit_samples(
    moments: Array,
    real: Array,
    imag: Array,
    base: int,
    stop: int,
    origin: float,
    nodes_per_sample: float,
    mass: float,
) -> None:
    """Deposit samples from ``base`` on, summing all that lie between two nodes at once."""
    start = max(base, 0)
    while start < stop:
        left = min(max(int(origin + start * nodes_per_sample), 0), len(moments) - 2)
        end = min(max(math.ceil((left + 1 - origin) / nodes_per_sample), start + 1), stop)
        offset, count = origin + start * nodes_per_sample - left, end - start
        x = y = power = x_right = y_right = power_right = 0.0
        for j in range(count):
            a, b = real[np.uint64(start - base + j)], imag[np.uint64(start - base + j)]
            share, square = offset + j * nodes_per_sample, a * a + b * b
            x, y, power = x + a, y + b, power + square
            x_right, y_right, power_right = (
                x_right + share * a,
                y_right + share * b,
                power_right + share * square,
            )
        totals = (float(count), x, y, power)
        rights = (
            count * (offset + (count - 1) * nodes_per_sample / 2),
            x_right,
            y_right,
            power_right,
        )
        for k in range(4):
            moments[left, k] += mass * (totals[k] - rights[k])
            moments[left + 1, k] += mass * rights[k]
        start = end
