"""The exact likelihood of times and magnitudes together, where small events may be lost.

Events come at the rate ``λ``, and a share ``q`` of them is recorded. The times contribute
``Σ log(q · λ) − ∫ q · λ``, and each magnitude its chance among the recorded ones. ``q`` depends
only on a *state*: a period of the threshold, and a level of masking. So the features' integrals are
pooled by state, once, and a gradient costs little more than with nothing lost.

A row of values is one of the times' own likelihood, followed by the b-value; any threshold and its
softness; and any offset, slope and softness of masking.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from bayeshawkes._exact.features import Features
from bayeshawkes._exact.layout import Layout
from bayeshawkes._exact.likelihood import by_history, by_marked_history, by_recursion
from bayeshawkes._exact.weighing import by_features, expand, in_use
from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

Routine = Callable[..., tuple[Array, Array]]


class Magnitudes(NamedTuple):
    """What the likelihood reads of the magnitudes."""

    #: The columns of the b-value, of the threshold and of masking, or 0 for what there is not.
    columns: Array
    #: Whether to include the term of the times, and that of the magnitudes, which joins the first.
    parts: Array
    #: The lower edge of the first bin, the width of each, and the part of the first that is there.
    bins: Array
    #: (period,): the row of values that holds its threshold.
    rows: Array
    #: (level,): its height above that edge. The first hides nothing.
    heights: Array
    #: (state, 3): its period, its level and its number of events.
    states: Array
    #: (state,): the factor on the rate that stands for the descendants of lost events.
    gains: Array
    #: (period + level, bin): the events in each period, and then those at each level.
    counts: Array


class Groups(NamedTuple):
    """All the time that a segment spends in one state. With nothing lost there are none."""

    #: (group, 3): its segment, its state and its number of events.
    members: Array
    #: (group, side) and (group, side, feature): the integrals of the baseline and of the features.
    exposure: Array
    mass: Array


def recursion_with_magnitudes(formulas: Formulas) -> Routine:
    """Build the counterpart of ``by_recursion``."""
    return _complete(by_recursion(formulas))


def history_with_magnitudes(formulas: Formulas) -> Routine:
    """Build the counterpart of ``by_history``."""
    return _complete(by_history(formulas))


def marked_history_with_magnitudes(formulas: Formulas) -> Routine:
    """Build the counterpart of ``by_marked_history``."""
    return _complete(by_marked_history(formulas))


def features_with_magnitudes(formulas: Formulas) -> Routine:
    """Build the counterpart of ``by_features``. It alone can allow for lost events."""
    return _incomplete(by_features(formulas), formulas.mixture)


#: By the template of the times alone. Each takes its arrays, then `Magnitudes`, then `Groups`.
WITH_MAGNITUDES = {
    by_recursion: recursion_with_magnitudes,
    by_history: history_with_magnitudes,
    by_marked_history: marked_history_with_magnitudes,
    by_features: features_with_magnitudes,
}


def _complete(times: Routine) -> Routine:
    of_times = numba.njit(**FAST)(times)

    def complete(rows: Array, *arrays: Array) -> tuple[Array, Array]:
        marks = Magnitudes(*arrays[-11:-3])
        terms, gradient = np.zeros(len(arrays[0])), np.zeros(rows.shape)
        if marks.parts[0]:
            terms, by_process = of_times(_process(rows, marks), *arrays[:-11])
            _widen(by_process, gradient)
        shares, chances, seen = recorded(rows, marks)
        terms[0] += _add_magnitudes(rows, marks, shares, chances, seen, 0 * seen, gradient)
        return terms, gradient

    return complete


def _incomplete(times: Routine, mixture: Any) -> Routine:
    of_times = numba.njit(**FAST)(times)

    def incomplete(rows: Array, *arrays: Array) -> tuple[Array, Array]:
        layout, whole = Layout(*arrays[:5]), Features(*arrays[5:-11])
        marks, groups = Magnitudes(*arrays[-11:-3]), Groups(*arrays[-3:])
        terms, gradient = np.zeros(len(layout.observed)), np.zeros(rows.shape)
        shares, chances, seen = recorded(rows, marks)
        by_seen, process, mass = np.zeros(len(seen)), _process(rows, marks), whole.mass
        if marks.parts[0]:
            factors = seen * marks.gains
            if len(groups.members):
                mass = _seen_mass(mixture, process, layout, whole, groups, factors, by_seen)
            terms, by_process = of_times(process, *arrays[:10], mass)
            _widen(by_process, gradient)
            _add_seen(rows, layout, groups, factors, by_seen, terms, gradient)
            by_seen *= marks.gains
        terms[0] += _add_magnitudes(rows, marks, shares, chances, seen, by_seen, gradient)
        return terms, gradient

    return incomplete


@njit(**FAST)
def _process(rows: Array, marks: Magnitudes) -> Array:
    """Return the rows of the times' own likelihood."""
    out = np.empty((len(rows), marks.columns[0]))
    for i in range(len(out)):
        for p in range(out.shape[1]):
            out[i, p] = rows[i, p]
    return out


@njit(**FAST)
def _widen(by_process: Array, gradient: Array) -> None:
    for i in range(len(by_process)):
        for p in range(by_process.shape[1]):
            gradient[i, p] = by_process[i, p]


@njit(inline="always", **FAST)
def _edge(rows: Array, marks: Magnitudes, i: int) -> tuple[float, float]:
    """Return the threshold over the first bin, and its softness, in a row of the counts."""
    _, calm, masked = marks.columns
    if i < len(marks.rows):
        return rows[marks.rows[i], calm] - marks.bins[0], rows[0, calm + 1]
    height = marks.heights[i - len(marks.rows)]
    return rows[0, masked] + rows[0, masked + 1] * height, rows[0, masked + 2]


@njit(inline="always", **FAST)
def _loses(marks: Magnitudes, i: int) -> bool:
    """Tell whether a row of the counts has a threshold."""
    return bool(marks.columns[1] > 0 if i < len(marks.rows) else i > len(marks.rows))


@njit(**FAST)
def recorded(rows: Array, marks: Magnitudes) -> tuple[Array, Array, Array]:
    """Return each bin's share, its chance in each period and at each level, and each state's q."""
    width, n_bins = marks.bins[1], marks.counts.shape[1]
    shares, ratio = np.ones(n_bins), 10.0 ** (-rows[0, marks.columns[0]] * width)
    for m in range(1, n_bins):
        shares[m] = shares[m - 1] * ratio
    shares[0] = marks.bins[2]
    shares *= 1 / shares.sum()
    chances, seen = np.ones(marks.counts.shape), np.zeros(len(marks.states))
    for i in range(len(chances)):
        if _loses(marks, i):
            threshold, softness = _edge(rows, marks, i)
            for m in range(n_bins):
                below = (threshold - (m + 0.5) * width) / softness
                chances[i, m] = 1 / (1 + vector.exp(min(below, 300.0)))
    for s in range(len(seen)):
        period, level, total = marks.states[s, 0], len(marks.rows) + marks.states[s, 1], 0.0
        for m in range(n_bins):
            total += shares[m] * chances[period, m] * chances[level, m]
        seen[s] = total
    return shares, chances, seen


@njit(**FAST)
def _add_magnitudes(
    rows: Array,
    marks: Magnitudes,
    shares: Array,
    chances: Array,
    seen: Array,
    by_seen: Array,
    gradient: Array,
) -> float:
    """Return the magnitudes' term. Add its slopes, and those through ``by_seen``."""
    (column, calm, masked), included, width = marks.columns, marks.parts[1], marks.bins[1]
    n_periods, n_bins, total = len(marks.rows), len(shares), 0.0
    # The slopes in the logs of the chances. Those of the periods add up to those of the shares.
    by_logs = included * marks.counts
    for s in range(len(seen)):
        period, level, count = (
            marks.states[s, 0],
            n_periods + marks.states[s, 1],
            marks.states[s, 2],
        )
        adjoint = by_seen[s] - included * count / seen[s]
        total -= count * math.log(seen[s])
        for m in range(n_bins):
            part = adjoint * shares[m] * chances[period, m] * chances[level, m]
            by_logs[period, m] += part
            by_logs[level, m] += part

    mean, rate, first = 0.0, math.log(10) * width, math.log(shares[0] / marks.bins[2])
    for m in range(n_bins):
        mean += m * shares[m]
    for i in range(n_periods):
        total += marks.counts[i, 0] * math.log(marks.bins[2])
        for m in range(n_bins):
            total += marks.counts[i, m] * (first - rate * rows[0, column] * m)
            gradient[0, column] -= by_logs[i, m] * rate * (m - mean)

    for i in range(len(chances)):
        if not _loses(marks, i):
            continue
        (threshold, softness), by_threshold, by_softness = _edge(rows, marks, i), 0.0, 0.0
        for m in range(n_bins):
            slope = by_logs[i, m] * (1 - chances[i, m]) / softness
            by_threshold -= slope
            by_softness -= slope * ((m + 0.5) * width - threshold) / softness
            if marks.counts[i, m]:
                total += marks.counts[i, m] * math.log(chances[i, m])
        if i < n_periods:
            gradient[marks.rows[i], calm] += by_threshold
            gradient[0, calm + 1] += by_softness
        else:
            gradient[0, masked] += by_threshold
            gradient[0, masked + 1] += by_threshold * marks.heights[i - n_periods]
            gradient[0, masked + 2] += by_softness
    return included * total


@register_jitable(**FAST)
def _seen_mass(
    mixture: Any,
    values: Array,
    layout: Layout,
    features: Features,
    groups: Groups,
    seen: Array,
    by_seen: Array,
) -> Array:
    """Return the features' integrals with ``q`` inside. Their slopes go to ``by_seen``."""
    size, order, n_sides, n_slopes, _ = features.sizes
    grid = FeatureGrid(features.spacing[0], features.spacing[1], size, order)
    shares, weights = np.empty((n_sides, size)), np.empty((n_sides, len(features.excitation)))
    out, end, known = np.zeros(features.mass.shape), values.shape[1] - n_slopes, -1
    low = high = np.uint64(0)
    for g in range(len(groups.members)):
        s, state = groups.members[g, 0], groups.members[g, 1]
        row = 2 * layout.index[s, 1]
        if known < 0 or (n_sides > 1 and row != known):
            for side in range(n_sides):
                mixture(values[row + side, 2:end], grid, shares[side])
                expand(shares[side], values[row + side, end:], features, weights[side])
            active = in_use(shares, len(features.excitation) // size)
            known, low, high = row, np.uint64(0), np.uint64(0)
            # Far out in a tail of the posterior, every weight may underflow.
            if len(active):
                low, high = active[0], active[-1] + np.uint64(1)
        for side in range(2):
            own, share, children = min(side, n_sides - 1), seen[state], 0.0
            for k in range(low, high):
                children += weights[own, k] * groups.mass[g, side, k]
                out[s, side, k] += share * groups.mass[g, side, k]
            by_seen[state] -= values[row + side, 1] * children
    return out


@njit(**FAST)
def _add_seen(
    rows: Array,
    layout: Layout,
    groups: Groups,
    seen: Array,
    by_seen: Array,
    terms: Array,
    gradient: Array,
) -> None:
    """Add each event's ``log q``, and take the lost events out of the baseline's integral."""
    logs = np.log(seen)
    for g in range(len(groups.members)):
        s, state, count = groups.members[g, 0], groups.members[g, 1], groups.members[g, 2]
        row, background = 2 * layout.index[s, 1], 0.0
        for side in range(2):
            background += rows[row + side, 0] * groups.exposure[g, side]
            gradient[row + side, 0] += (1 - seen[state]) * groups.exposure[g, side]
        terms[layout.index[s, 0]] += count * logs[state] + (1 - seen[state]) * background
        by_seen[state] += count / seen[state] - background
