"""Event times cut into cells of time, for the exact likelihood.

Curves are read at both ends of each cell, and the intensity is interpolated linearly between the
two that they give. Events and the compensator see the same interpolation, so its error enters
the log-likelihood only through a term of mean zero.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from bayeshawkes._numerics.jit import njit
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


class Layout(NamedTuple):
    """What the exact likelihood reads. A segment is the part of one stretch within one cell."""

    #: (block, 1): the number of events in each block.
    observed: Array
    #: (event,): times from the start of the fit, sorted within each trial. History is negative.
    times: Array
    #: (block + 1,): the edges of the blocks, from the start of any history.
    edges: Array
    #: (segment, 4): its start and end, then those of its cell.
    bounds: Array
    #: (segment, 5): its block, its cell, the first event that may excite it, and its own events.
    index: Array  # type: ignore[assignment]


class LaidOut(NamedTuple):
    """A layout, and where each row of values is read. There are two rows for each cell."""

    layout: Layout
    time: Array
    block: Array
    #: The position of its trial, if each trial has cells of its own.
    trial: Array | None


def lay_out(
    events: EventRecord,
    n_blocks: int,
    per_block: int,
    term_cuts: Array | None = None,
    by_trial: bool = False,
) -> LaidOut:
    """Cut a record into blocks of some cells each, which the trials share unless ``by_trial``.

    Any ``term_cuts``, which are times from the window's start, part the blocks into more terms.
    """
    cuts = np.linspace(0, events.span, n_blocks * per_block + 1)
    term_cuts = np.empty(0) if term_cuts is None else term_cuts
    ends, bounds, index = np.union1d(cuts, term_cuts), [], []
    for oldest, first, start, end, times in _stretches(events):
        own = ends.clip(start, end)
        kept = np.flatnonzero(np.diff(own) > 0)
        cells = np.searchsorted(cuts, ends[kept], "right") - 1
        terms = cells // per_block + np.searchsorted(term_cuts, ends[kept], "right")
        low = first + np.searchsorted(times, own[kept])
        high = np.append(low[1:], first + len(times))
        bounds.append(np.column_stack([own[kept], own[kept + 1], cuts[cells], cuts[cells + 1]]))
        index.append(np.column_stack([terms, cells, np.full(len(cells), oldest), low, high]))
    laid_out = _joined(events, cuts, n_blocks, bounds, index, by_trial)
    # A cell may now enter several terms.
    return laid_out._replace(block=0 * laid_out.block - 1) if len(term_cuts) else laid_out


def lay_out_finely(
    events: EventRecord, n_cells: int, stops: Array, by_trial: bool = False
) -> LaidOut:
    """Do the same with a block for each segment. One ends at every event, and each of ``stops``."""
    cuts = np.linspace(0, events.span, n_cells + 1)
    bounds, others = [], np.append(cuts, stops - events.window[0])
    index: list[Array] = []
    for oldest, first, start, end, times in _stretches(events):
        ends = np.concatenate([[start, end], others, times])
        ends = np.unique(ends[(ends >= start) & (ends <= end)])
        cells = (np.searchsorted(cuts, ends) - 1).clip(0, n_cells - 1)
        low, high = (first + np.searchsorted(times, ends, side) for side in _SIDES)
        bounds.append(
            np.column_stack([np.append(start, ends[:-1]), ends, cuts[cells], cuts[cells + 1]])
        )
        blocks = sum(map(len, index)) + np.arange(len(ends))
        index.append(np.column_stack([blocks, cells, np.full(len(ends), oldest), low, high]))
    return _joined(events, cuts, 1, bounds, index, by_trial)


def _stretches(events: EventRecord) -> Iterator[tuple[int, int, float, float, Array]]:
    """Yield each fitted stretch's oldest parent, first event, fitted part and all its times."""
    origin, whole, first, oldest = events.window[0], events.with_history, 0, 0
    afresh = {(history.trial, history.start) for history in whole.histories}
    for trial, start, end, times in whole.stretches:
        oldest = first if (trial, start) in afresh else oldest
        if end > origin:
            yield oldest, first, max(start - origin, 0.0), end - origin, times - origin
        first += len(times)


def _joined(
    events: EventRecord,
    cuts: Array,
    n_blocks: int,
    bounds: list[Array],
    index: list[Array],
    by_trial: bool,
) -> LaidOut:
    table, origin, whole = np.concatenate(index), events.window[0], events.with_history
    if by_trial:
        trials = [stretch.trial for stretch in whole.stretches if stretch.end > origin]
        table[:, 1] += len(cuts) * np.repeat(trials, list(map(len, index)))
    # Blocks and cells that lie wholly in gaps drop out.
    _, table[:, 0] = np.unique(table[:, 0], return_inverse=True)
    cells, at, table[:, 1] = np.unique(table[:, 1], return_index=True, return_inverse=True)
    trial, cells = np.divmod(cells, len(cuts))
    observed = np.bincount(table[:, 0], table[:, 4] - table[:, 3])[:, None].copy()
    edges = np.linspace(0, events.span, n_blocks + 1) + (origin - whole.window[0])
    layout = Layout(observed, whole.times - origin, edges, np.concatenate(bounds), table)
    time = origin + np.column_stack([cuts[cells], cuts[cells + 1]]).ravel()
    return LaidOut(layout, time, table[at, 0].repeat(2), trial.repeat(2) if by_trial else None)


@njit(inline="always")
def same_kernel(values: Array, one: int, other: int) -> bool:
    """Tell whether two rows of values agree in all but baseline and branching."""
    same, a, b = True, values[one, 2:], values[other, 2:]
    for p in range(len(a)):
        same &= a[p] == b[p]
    return same


@njit(inline="always")
def resumes(layout: Layout, s: int) -> bool:
    """Tell whether a segment has just the history that the one before it left, if after a gap."""
    return s > 0 and layout.index[s - 1, 2] == layout.index[s, 2] < layout.index[s - 1, 4]


@njit(inline="always")
def continues(layout: Layout, s: int) -> bool:
    """Tell whether a segment follows the one before it in the same stretch."""
    return (
        s > 0
        and layout.index[s, 2] == layout.index[s - 1, 2]
        and layout.bounds[s, 0] == layout.bounds[s - 1, 1]
    )
