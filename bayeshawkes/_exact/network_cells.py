"""The likelihood of ``network.py`` for baselines that step from one cell of time to the next.

A target's row holds its baseline in each cell, and then its (source, step) heights. The jumps are
those of ``list_jumps`` with the cuts between the cells. A constant baseline is that of one cell.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from bayeshawkes._exact.network import (
    CROSS,
    ENTER,
    LEAVE,
    N_MOVES,
    Jumps,
    _changes,
    _fill_slopes,
    _sweep,
)
from bayeshawkes._numerics import simd
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array


def network_in_cells(_: None) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood. All blocks read one row of values: that of one target after another."""

    def network_in_cells(
        values: Array,
        observed: Array,
        floor: Array,
        first: Array,
        active: Array,
        wait: Array,
        target: Array,
        kind: Array,
    ) -> tuple[Array, Array]:
        m, n_heights, gradient = len(floor), active.shape[1], np.empty(values.shape)
        rows, slopes = values.copy().reshape(m, -1), gradient.reshape(m, -1)
        total, terms = 0.0, np.zeros(len(observed))
        for low in range(0, m, simd.WIDTH):
            group = slice(low, low + simd.WIDTH)
            change = _changes_in_cells(rows[group], m, n_heights)
            logs, adjoints = _sweep(change, floor, low, wait, target, kind)
            _fill_slopes_in_cells(adjoints, m, n_heights, slopes[group])
            total += logs
            for lane in range(len(rows[group]) * (len(terms) > 1)):
                _add_terms(change[:, lane], floor, low + lane, first, (wait, target, kind), terms)
        if len(terms) == 1:
            # As in the stationary network, the gradient gives a single term with no second sweep.
            for i in range(m):
                total += observed[0, i] * (math.log(floor[i]) - 1)
            for at in range(values.shape[1]):
                total += gradient[0, at] * values[0, at]
            terms[0] = total
        return terms, gradient

    return network_in_cells


@njit(**FAST)
def _changes_in_cells(rows: Array, m: int, n_heights: int) -> Array:
    """Return what each kind of jump adds to each lane, and last the intensities at rest."""
    n_cells, first = rows.shape[1] - n_heights, n_heights + m + 1
    change = np.zeros((first + N_MOVES * n_cells + 1, simd.WIDTH))
    of_events = _changes(rows[:, n_cells - 1 :].copy(), np.zeros(n_heights), m)
    for lane in range(len(rows)):
        for jump in range(first):
            change[jump, lane] = of_events[jump, lane]
        before = 0.0
        for cell in range(n_cells):
            baseline, at = rows[lane, cell], first + N_MOVES * cell
            change[at + ENTER, lane], change[at + LEAVE, lane] = baseline, -baseline
            change[at + CROSS, lane], before = baseline - before, baseline
    return change


@njit(**FAST)
def _fill_slopes_in_cells(adjoints: Array, m: int, n_heights: int, slopes: Array) -> None:
    """Give each cell the adjoint where stretches leave it, less where they come in."""
    n_cells, first = slopes.shape[1] - n_heights, n_heights + m + 1
    _fill_slopes(adjoints, np.zeros(n_heights), m, slopes[:, n_cells - 1 :])
    for lane in range(len(slopes)):
        onward = 0.0
        for cell in range(n_cells - 1, -1, -1):
            at = first + N_MOVES * cell
            inward = adjoints[at + ENTER, lane] + adjoints[at + CROSS, lane]
            slopes[lane, cell] = adjoints[at + LEAVE, lane] + onward - inward
            onward = adjoints[at + CROSS, lane]


@njit(**FAST)
def _add_terms(
    change: Array,
    floor: Array,
    i: int,
    first: Array,
    jumps: tuple[Array, Array, Array],
    terms: Array,
) -> None:
    """Add the log-likelihood of target ``i`` to each block's term."""
    (wait, target, kind), rate = jumps, 0.0
    for b in range(len(terms)):
        total = 0.0
        for j in range(first[b], first[b + 1]):
            total -= max(rate, 0.0) * wait[j]
            if target[j] == i:
                level = max(rate, floor[i])
                total += math.log(level) + rate / level - 1
            rate += change[kind[j]]
        terms[b] += total


@njit(**FAST)
def event_terms(rows: Array, n_steps: int, floor: Array, jumps: Jumps) -> tuple[Array, Array]:
    """Return each event's log density given all before it, and its own target's intensity.

    Here no intensity falls below its floor, between events or at them, which makes these the
    densities of a true point process. The last takes in the wait until the end.
    """
    (wait, target, kind), m = jumps, len(rows)
    size = np.count_nonzero(target >= 0)
    terms, intensity = np.zeros(size), np.empty(size)
    for i in range(m):
        change = _changes_in_cells(rows[i : i + 1], m, m * n_steps)[:, 0]
        rate, area, event = 0.0, 0.0, 0
        for j in range(len(wait)):
            level = max(rate, floor[i])
            area += level * wait[j]
            if target[j] >= 0:
                if target[j] == i:
                    intensity[event], area = rate, area - math.log(level)
                terms[event] -= area
                area, event = 0.0, event + 1
            rate += change[kind[j]]
        terms[-1] -= area
    return terms, intensity


def compensators(rows: Array, n_steps: int, jumps: Jumps) -> Iterator[Array]:
    """Yield for each target the integral of its intensity, from the start until each jump."""
    for row in rows:
        change = _changes_in_cells(row[None].copy(), len(rows), len(rows) * n_steps)[jumps.kind, 0]
        yield np.cumsum(np.append(0, np.cumsum(change[:-1])).clip(0) * jumps.wait)
