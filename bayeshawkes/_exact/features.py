"""The exact likelihood of a kernel that is a weighted sum of fixed densities.

Each density is summed over the past once, at every event. From then on the intensity is a product
of that matrix with the weights, and the gradient another.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayeshawkes._exact.layout import Layout, continues
from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: Events are taken this many at a time, so that the gradient finds their features still in cache.
_TILE = 256

#: A smaller sum is dropped, since arithmetic on the very smallest numbers is slow.
_NEGLIGIBLE = 1e-18

_LARGEST_MATRIX = 2**29


class Features(NamedTuple):
    """What the likelihood reads beyond its layout."""

    #: The fields of the grid, and then whether the kernel drifts.
    settings: Array
    #: (feature, event): each density summed over the earlier events, in single precision.
    felt: Array
    #: (segment, side, feature): its integral, weighted as that end of the cell is.
    mass: Array


def features_of(layout: Layout, grid: FeatureGrid, drifts: bool) -> Features:
    """Sum each density of the grid over the past."""
    if grid.size * len(layout.times) > _LARGEST_MATRIX:
        raise ValueError(
            f"The exact likelihood would need over 2 GB for {len(layout.times):,} events with this "
            "kernel; use likelihood='whittle'."
        )
    felt = np.empty((grid.size, len(layout.times)), np.float32)
    mass = np.empty((len(layout.index), 2, grid.size))
    for k in range(grid.size):
        _sweep(layout, grid.order, math.exp(grid.first + k * grid.step), felt[k], mass[:, :, k])
    return Features(np.array([*grid, drifts], float), felt, mass)


def by_features(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood. A kernel that does not drift is read at the first row of each block."""
    mixture, mixture_slopes = formulas.mixture, formulas.mixture_slopes

    def by_features(values: Array, *arrays: Array) -> tuple[Array, Array]:
        layout, (settings, felt, mass) = Layout(*arrays[:5]), arrays[5:]
        grid = FeatureGrid(settings[0], settings[1], int(settings[2]), int(settings[3]))
        terms, gradient = np.zeros(len(layout.observed)), np.zeros(values.shape)
        n_sides, slopes = 2 if settings[4] else 1, np.empty(values.shape[1] - 2)
        weights, by_weights = np.empty((2, n_sides, grid.size))
        scratch, known = np.empty((4, _TILE)), -1
        first = 0
        while first < len(layout.index):
            stop, row = _same_kernel_until(layout, first, n_sides), 2 * layout.index[first, 1]
            for side in range(n_sides):
                if n_sides == 2 or known < 0 or not _equal(values[row, 2:], values[known, 2:]):
                    mixture(values[row + side, 2:], grid, weights[side])
                    known = row
            by_weights[:] = 0
            terms[layout.index[first, 0]] += _add_run(
                values, layout, first, stop, felt, mass, weights, by_weights, gradient, scratch
            )
            for side in range(n_sides):
                mixture_slopes(values[row + side, 2:], grid, by_weights[side], slopes)
                for p in range(len(slopes)):
                    gradient[row + side, 2 + p] += slopes[p]
            first = stop
        return terms, gradient

    return by_features


@njit(inline="always")
def _equal(one: Array, other: Array) -> bool:
    same = True
    for p in range(len(one)):
        same &= one[p] == other[p]
    return same


@njit(inline="always")
def _same_kernel_until(layout: Layout, first: int, n_sides: int) -> int:
    """Return the end of the run of segments that share their weights and their block."""
    stop = first + 1
    while (
        n_sides == 1
        and stop < len(layout.index)
        and layout.index[stop, 0] == layout.index[first, 0]
    ):
        stop += 1
    return stop


@njit(**FAST)
def _add_run(
    values: Array,
    layout: Layout,
    first: int,
    stop: int,
    felt: Array,
    mass: Array,
    weights: Array,
    by_weights: Array,
    gradient: Array,
    scratch: Array,
) -> float:
    """Return the log-likelihood of a run of segments, and add its slopes to the two gradients."""
    total, last = 0.0, len(weights) - 1
    for s in range(first, stop):
        start, end, left, right = layout.bounds[s]
        late = ((start + end) / 2 - left) / (right - left)
        for side in range(2):
            row, own = 2 * layout.index[s, 1] + side, min(side, last)
            exposure, children = (end - start) * (late if side else 1 - late), 0.0
            for k in range(len(felt)):
                children += weights[own, k] * mass[s, side, k]
                by_weights[own, k] -= values[row, 1] * mass[s, side, k]
            total -= values[row, 0] * exposure + values[row, 1] * children
            gradient[row, 0] -= exposure
            gradient[row, 1] -= children

    s, sums, pulls = first, scratch[:2], scratch[2:]
    for low in range(layout.index[first, 3], layout.index[stop - 1, 4], _TILE):
        high = min(low + _TILE, layout.index[stop - 1, 4])
        for side in range(last + 1):
            _weigh(felt, low, weights[side], sums[side, : high - low])
        at = low
        while at < high:
            while layout.index[s, 4] <= at:
                s += 1
            until = min(layout.index[s, 4], high)
            a, b = at - low, until - low
            total += _add_events(
                values,
                layout,
                s,
                layout.times[at:until],
                sums[0, a:b],
                sums[last, a:b],
                pulls[0, a:b],
                pulls[1, a:b],
                gradient,
            )
            at = until
        if not last:
            for i in range(high - low):
                pulls[0, i] += pulls[1, i]
        for side in range(last + 1):
            _project(felt, low, pulls[side, : high - low], by_weights[side])
    return total


@njit(**FAST)
def _add_events(
    values: Array,
    layout: Layout,
    s: int,
    times: Array,
    early: Array,
    late: Array,
    by_early: Array,
    by_late: Array,
    gradient: Array,
) -> float:
    """Return the log intensity of some events, from the excitation at each end of their cell."""
    left, unit = layout.bounds[s, 2], 1 / (layout.bounds[s, 3] - layout.bounds[s, 2])
    row = 2 * layout.index[s, 1]
    mu_0, b_0, mu_1, b_1 = values[row, 0], values[row, 1], values[row + 1, 0], values[row + 1, 1]
    total = by_mu_0 = by_b_0 = by_mu_1 = by_b_1 = 0.0
    for i in range(len(times)):
        share = (times[i] - left) * unit
        rate = (1 - share) * (mu_0 + b_0 * early[i]) + share * (mu_1 + b_1 * late[i])
        # Interpolated weights can dip below zero, where the baseline must carry the event.
        rate = max(rate, 1e-300)
        pull_0, pull_1 = (1 - share) / rate, share / rate
        total += vector.log(rate)
        by_mu_0, by_b_0 = by_mu_0 + pull_0, by_b_0 + pull_0 * early[i]
        by_mu_1, by_b_1 = by_mu_1 + pull_1, by_b_1 + pull_1 * late[i]
        by_early[i], by_late[i] = pull_0 * b_0, pull_1 * b_1
    gradient[row, 0] += by_mu_0
    gradient[row, 1] += by_b_0
    gradient[row + 1, 0] += by_mu_1
    gradient[row + 1, 1] += by_b_1
    return total


@njit(**FAST)
def _weigh(felt: Array, low: int, weights: Array, out: Array) -> None:
    """Set ``out`` to the weighted sum of the features from event ``low`` on, four at a time."""
    out[:], n = 0, len(weights)
    for k in range(0, n - 3, 4):
        a, b, c, d = felt[k, low:], felt[k + 1, low:], felt[k + 2, low:], felt[k + 3, low:]
        p, q, r, s = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        for i in range(len(out)):
            out[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i]
    for k in range(n - n % 4, n):
        a, p = felt[k, low:], weights[k]
        for i in range(len(out)):
            out[i] += p * a[i]


@njit(**FAST)
def _project(felt: Array, low: int, pulls: Array, out: Array) -> None:
    """Add to ``out`` the product of each feature with ``pulls``, from event ``low`` on."""
    for k in range(len(out)):
        feature, total = felt[k, low:], 0.0
        for i in range(len(pulls)):
            total += feature[i] * pulls[i]
        out[k] += total


@njit(**FAST)
def _sweep(layout: Layout, order: int, mean: float, felt: Array, mass: Array) -> None:
    """Follow one density, as a chain of ``order`` exponential stages that children pass through."""
    rate, stages, powers = order / mean, np.zeros(order), np.empty(order)
    pending = 0.0
    for s in range(len(layout.index)):
        start, end, left, right = layout.bounds[s]
        if not continues(layout, s):
            stages[:], pending = 0, 0.0
        due, due_moment = _still_due(stages, pending, rate)
        now = start
        for i in range(layout.index[s, 3], layout.index[s, 4] + 1):
            time = layout.times[i] if i < layout.index[s, 4] else end
            # Tied events do not excite each other, so they are pending until time moves on.
            if time > now:
                stages[0], pending = stages[0] + pending, 0.0
                _advance(stages, powers, rate * (time - now))
                now = time
            if i < layout.index[s, 4]:
                felt[i], pending = rate * stages[order - 1], pending + 1
                due, due_moment = due + 1, due_moment + time - start + mean
        rest, rest_moment = _still_due(stages, pending, rate)
        spent, moment = due - rest, due_moment - rest_moment - (end - start) * rest
        mass[s, 1] = (moment + (start - left) * spent) / (right - left)
        mass[s, 0] = spent - mass[s, 1]


@njit(inline="always", **FAST)
def _still_due(stages: Array, pending: float, rate: float) -> tuple[float, float]:
    """Return the number of children yet to come, and their total wait."""
    count, wait = pending, pending * len(stages)
    for j in range(len(stages)):
        count, wait = count + stages[j], wait + (len(stages) - j) * stages[j]
    return count, wait / rate


@njit(inline="always", **FAST)
def _advance(stages: Array, powers: Array, x: float) -> None:
    powers[0] = math.exp(-x) if x < 200 else 0.0
    for j in range(1, len(stages)):
        powers[j] = powers[j - 1] * x / j
    for j in range(len(stages) - 1, -1, -1):
        total = 0.0
        for i in range(j + 1):
            total += stages[i] * powers[j - i]
        stages[j] = total if total > _NEGLIGIBLE else 0.0
