"""The exact log-likelihood of each block, with its gradient.

For one segment and one set of kernel parameters, a sweep fills two arrays, whose axis ``p`` holds a
value and then its slope in each parameter:

- ``excitation[p, i]``: the kernel summed over the events before event ``i``, which the sums over
  a history see transposed;
- ``mass[0, p]`` and ``mass[1, p]``: its integral over the segment, plain and times ``t − start``.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from bayeshawkes._exact.layout import Layout, continues, same_kernel
from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: A parent is forgotten once only this share of its children is still to come. That bounds the sums
#: over the past, with an error far below the noise of any record.
FORGOTTEN = 1e-10

#: An exponential term gets there after this many of its decay times.
_MOST_DECAY_TIMES = -np.log(FORGOTTEN)

#: The recursion has room for this many exponential terms, which must cover the largest
#: ``SumExponentials``.
MOST_TERMS = 12


def by_recursion(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood of a kernel that is a sum of exponentials, in linear time."""
    exponentials = formulas.exponentials

    def by_recursion(values: Array, *arrays: Array) -> tuple[Array, Array]:
        layout = Layout(*arrays)
        terms, gradient, excitation, mass = _allocate(values, layout)
        weights, rates = np.zeros((2, values.shape[1] - 1, MOST_TERMS))
        state, n_terms, current = np.zeros((2, MOST_TERMS)), 0, -1
        scratch = np.empty((4, excitation.shape[2] + 1))
        for s in range(len(layout.index)):
            for side in range(2):
                row = 2 * layout.index[s, 1] + side
                same = current >= 0 and same_kernel(values, row, current)
                if same and side:
                    _copy_side(excitation, mass, layout.index[s, 4] - layout.index[s, 3])
                    continue
                if not same:
                    n_terms = exponentials(values[row, 2:], layout.edges[-1], weights, rates)
                    current = row
                if not (same and continues(layout, s)):
                    _restart(layout, s, rates[0, :n_terms], state)
                _recurse(
                    layout, s, weights, rates, n_terms, state, excitation[side], mass[side], scratch
                )
            _add_segment(values, layout, s, excitation, mass, terms, gradient)
        return terms, gradient

    return by_recursion


def by_history(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood of any other kernel, from sums over the parents within its reach."""
    summed, cumulative = formulas.summed, formulas.cumulative

    def by_history(values: Array, *arrays: Array) -> tuple[Array, Array]:
        layout = Layout(*arrays)
        terms, gradient, excitation, mass = _allocate(values, layout)
        for s in range(len(layout.index)):
            row = 2 * layout.index[s, 1]
            _sum_history(summed, cumulative, layout, s, values[row, 2:], excitation[0].T, mass[0])
            if same_kernel(values, row, row + 1):
                _copy_side(excitation, mass, layout.index[s, 4] - layout.index[s, 3])
            else:
                _sum_history(
                    summed, cumulative, layout, s, values[row + 1, 2:], excitation[1].T, mass[1]
                )
            _add_segment(values, layout, s, excitation, mass, terms, gradient)
        return terms, gradient

    return by_history


def by_marked_history(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the same likelihood as :func:`by_history`, for marked events.

    After the layout it takes the marks, and a table of distinct marks with their probabilities. A
    row of values ends in the productivity.
    """
    summed, cumulative = formulas.summed, formulas.cumulative

    def by_marked_history(values: Array, *arrays: Array) -> tuple[Array, Array]:
        layout, marks, table = Layout(*arrays[:5]), arrays[5], arrays[6]
        terms, gradient, excitation, mass = _allocate(values, layout)
        for s in range(len(layout.index)):
            row = 2 * layout.index[s, 1]
            for side in range(2):
                if side and same_kernel(values, row, row + 1):
                    _copy_side(excitation, mass, layout.index[s, 4] - layout.index[s, 3])
                else:
                    own = values[row + side, 2:]
                    _sum_marked_history(
                        summed,
                        cumulative,
                        layout,
                        s,
                        own,
                        marks,
                        table,
                        excitation[side].T,
                        mass[side],
                    )
            _add_segment(values, layout, s, excitation, mass, terms, gradient)
        return terms, gradient

    return by_marked_history


@njit()
def _allocate(values: Array, layout: Layout) -> tuple[Array, Array, Array, Array]:
    busiest, width = np.max(layout.index[:, 4] - layout.index[:, 3]), values.shape[1] - 1
    excitation, mass = np.empty((2, width, busiest)), np.empty((2, 2, width))
    return np.zeros(len(layout.observed)), np.zeros(values.shape), excitation, mass


@njit()
def _copy_side(excitation: Array, mass: Array, n_events: int) -> None:
    for p in range(excitation.shape[1]):
        mass[1, 0, p], mass[1, 1, p] = mass[0, 0, p], mass[0, 1, p]
        for i in range(n_events):
            excitation[1, p, i] = excitation[0, p, i]


@njit(**FAST)
def _restart(layout: Layout, s: int, rates: Array, state: Array) -> None:
    """Set each term's ``Σ exp(−rate · lag)`` and ``Σ lag · exp(−rate · lag)`` at the start."""
    start, past = layout.bounds[s, 0], layout.times[layout.index[s, 2] : layout.index[s, 3]]
    for m, rate in enumerate(rates):
        plain = weighted = 0.0
        recent = past[np.searchsorted(past, start - _MOST_DECAY_TIMES / rate) :]
        for j in range(len(recent)):
            decay = vector.exp(-rate * (start - recent[j]))
            plain += decay
            weighted += (start - recent[j]) * decay
        state[0, m], state[1, m] = plain, weighted


@njit(**FAST)
def _recurse(
    layout: Layout,
    s: int,
    weights: Array,
    rates: Array,
    n_terms: int,
    state: Array,
    excitation: Array,
    mass: Array,
    scratch: Array,
) -> None:
    """Sweep a segment, and carry the state to its end."""
    start, end = layout.bounds[s, 0], layout.bounds[s, 1]
    times = layout.times[layout.index[s, 3] : layout.index[s, 4]]
    n, length = len(times), end - start
    waits, decays, sums, moments = scratch[0], scratch[1], scratch[2], scratch[3]
    waits[0], waits[n] = (times[0] - start, end - times[n - 1]) if n else (length, length)
    for i in range(n - 1):
        waits[i + 1] = times[i + 1] - times[i]
    arrivals = 0.0
    for i in range(n):
        arrivals += times[i] - start
    for p in range(len(excitation)):
        mass[0, p] = mass[1, p] = 0
        for i in range(n):
            excitation[p, i] = 0

    for m in range(n_terms):
        weight, rate, plain, weighted = weights[0, m], rates[0, m], state[0, m], state[1, m]
        for i in range(n + 1):
            decays[i] = vector.exp(-rate * waits[i])
        # Tied events do not excite each other, so they wait in `pending` until time moves on.
        pending = 0.0
        for i in range(n + 1):
            if waits[i] > 0 or i == n:
                plain, pending = plain + pending, 0.0
                plain, weighted = plain * decays[i], (weighted + waits[i] * plain) * decays[i]
            sums[i], moments[i], pending = plain, weighted, pending + 1

        born, born_slope = state[0, m] + n - plain, weighted - state[1, m]
        late = arrivals - length * plain + born / rate
        late_slope = length * weighted + (born_slope - born / rate) / rate
        state[0, m], state[1, m] = plain, weighted
        for p in range(len(excitation)):
            by_weight, by_rate = weights[p, m], weight * rates[p, m] if p else 0.0
            mass[0, p] += by_weight * born + by_rate * born_slope
            mass[1, p] += by_weight * late + by_rate * late_slope
            if by_weight or by_rate:
                by_sum, by_moment = by_weight * rate + by_rate, by_rate * rate
                for i in range(n):
                    excitation[p, i] += by_sum * sums[i] - by_moment * moments[i]


@register_jitable(**FAST)
def _sum_history(
    summed: Any,
    cumulative: Any,
    layout: Layout,
    s: int,
    theta: Array,
    excitation: Array,
    mass: Array,
) -> None:
    start, end = layout.bounds[s, 0], layout.bounds[s, 1]
    first, low, high = layout.index[s, 2], layout.index[s, 3], layout.index[s, 4]
    times, part = layout.times, np.empty(mass.shape)

    reach = _reach(cumulative, theta, layout.edges[-1], part)
    oldest = first + np.searchsorted(times[first:low], start - reach)
    mass[:] = 0
    for j in range(oldest, high):
        for edge, sign in ((end, 1.0), (start, -1.0)):
            if edge > times[j]:
                cumulative(edge - times[j], theta, part)
                for p in range(mass.shape[1]):
                    mass[0, p] += sign * part[0, p]
                    mass[1, p] += sign * (part[1, p] + (times[j] - start) * part[0, p])

    before = oldest
    for i in range(low, high):
        while times[oldest] < times[i] - reach:
            oldest += 1
        while times[before] < times[i]:
            before += 1
        summed(times[i], times[oldest:before], theta, excitation[i - low])


@register_jitable(**FAST)
def _sum_marked_history(
    summed: Any,
    cumulative: Any,
    layout: Layout,
    s: int,
    own: Array,
    marks: Array,
    table: Array,
    excitation: Array,
    mass: Array,
) -> None:
    """Fill both arrays for marked events, parent by parent. The productivity's slope is last."""
    start, end, theta, n = layout.bounds[s, 0], layout.bounds[s, 1], own[:-1], len(own)
    first, low, high = layout.index[s, 2], layout.index[s, 3], layout.index[s, 4]
    times, part, one = layout.times, np.empty((2, n)), np.empty(n)
    reach = _reach(cumulative, theta, layout.edges[-1], part)
    top = table[0, -1] if own[-1] > 0 else table[0, 0]
    tilted = table[1] * np.exp(own[-1] * (table[0] - top))
    mean, typical = tilted.sum(), np.sum(tilted * table[0]) / tilted.sum()

    mass[:], excitation[: high - low] = 0, 0
    for j in range(first + np.searchsorted(times[first:low], start - reach), high):
        size, excess = np.exp(own[-1] * (marks[j] - top)) / mean, marks[j] - typical
        for edge, sign in ((end, size), (start, -size)):
            if edge > times[j]:
                cumulative(edge - times[j], theta, part)
                for p in range(n + 1):
                    factor, q = (sign, p) if p < n else (sign * excess, 0)
                    mass[0, p] += factor * part[0, q]
                    mass[1, p] += factor * (part[1, q] + (times[j] - start) * part[0, q])
        for i in range(max(low, j + 1), high):
            if times[i] - times[j] > reach:
                break
            if times[i] > times[j]:
                summed(times[i], times[j : j + 1], theta, one)
                for p in range(n):
                    excitation[i - low, p] += size * one[p]
                excitation[i - low, n] += size * excess * one[0]


@register_jitable(**FAST)
def _reach(cumulative: Any, theta: Array, longest: float, part: Array) -> float:
    """Return the lag at which parents are forgotten, by bisecting its logarithm to a fifth."""
    reach = longest
    for octaves in (16.0, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25):
        cumulative(reach / 2.0**octaves, theta, part)
        if part[0, 0] > 1 - FORGOTTEN:
            reach /= 2.0**octaves
    return reach


@njit(**FAST)
def _add_segment(
    values: Array,
    layout: Layout,
    s: int,
    excitation: Array,
    mass: Array,
    terms: Array,
    gradient: Array,
) -> None:
    """Add one segment's log intensities, less its compensator, to the terms and the gradient."""
    start, end, left, right = layout.bounds[s]
    block, cell, _, low, high = layout.index[s]
    times, unit, row = layout.times[low:high], 1 / (right - left), 2 * cell
    mu_0, b_0, mu_1, b_1 = values[row, 0], values[row, 1], values[row + 1, 0], values[row + 1, 1]
    total, adjoints = 0.0, np.empty((2, len(times)))
    early, late, by_early, by_late = excitation[0, 0], excitation[1, 0], adjoints[0], adjoints[1]
    for i in range(len(times)):
        share = (times[i] - left) * unit
        rate = (1 - share) * (mu_0 + b_0 * early[i]) + share * (mu_1 + b_1 * late[i])
        by_early[i], by_late[i] = (1 - share) * (1 / rate), share * (1 / rate)
        total += vector.log(rate)

    for side in range(2):
        # This side's weight at time t is `level + slope · (t − start)`.
        slope = unit if side else -unit
        level = (start - left) * slope + (1 - side)
        baseline, branching = values[row + side, 0], values[row + side, 1]
        exposure = (end - start) * (level + slope * (end - start) / 2)
        total -= baseline * exposure + branching * (
            level * mass[side, 0, 0] + slope * mass[side, 1, 0]
        )
        adjoint = -exposure
        for i in range(len(times)):
            adjoint += adjoints[side, i]
        gradient[row + side, 0] += adjoint
        for p in range(mass.shape[2]):
            adjoint = -level * mass[side, 0, p] - slope * mass[side, 1, p]
            for i in range(len(times)):
                adjoint += adjoints[side, i] * excitation[side, p, i]
            gradient[row + side, 1 + p] += adjoint * branching if p else adjoint
    terms[block] += total
