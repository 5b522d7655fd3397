"""Event times cut into cells of time, for the exact likelihood.

Curves are read at both ends of each cell, and the intensity is interpolated linearly between the
two that they give. Events and the compensator see the same interpolation, so its error enters
the log-likelihood only through a term of mean zero.
"""

from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics.jit import njit
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array


class Layout(NamedTuple):
    """What the exact likelihood reads. A segment is the part of one stretch within one cell."""

    #: (block, 1): the number of events in each block.
    observed: Array
    #: (event,): times from the start of the record, sorted within each stretch.
    times: Array
    #: (block + 1,): the edges of the blocks.
    edges: Array
    #: (segment, 4): its start and end, then those of its cell.
    bounds: Array
    #: (segment, 5): its block, its cell, the first event of its stretch, and its range of events.
    index: Array  # type: ignore[assignment]


def lay_out(events: EventRecord, n_blocks: int, per_block: int) -> tuple[Layout, Array, Array]:
    """Return the layout, and the time and block of each row of values: two rows for each cell."""
    origin, span = events.window[0], events.window[1] - events.window[0]
    cuts = np.linspace(0, span, n_blocks * per_block + 1)
    bounds, index, first = [], [], 0
    for _, start, end, times in events.stretches:
        own = cuts.clip(start - origin, end - origin)
        cells = np.flatnonzero(np.diff(own) > 0)
        low = first + np.searchsorted(times - origin, own[cells])
        high = np.append(low[1:], first + len(times))
        bounds.append(np.column_stack([own[cells], own[cells + 1], cuts[cells], cuts[cells + 1]]))
        index.append(
            np.column_stack([cells // per_block, cells, np.full(len(cells), first), low, high])
        )
        first += len(times)

    # Blocks and cells that lie wholly in gaps drop out.
    table = np.concatenate(index)
    _, table[:, 0] = np.unique(table[:, 0], return_inverse=True)
    cells, at, table[:, 1] = np.unique(table[:, 1], return_index=True, return_inverse=True)
    observed = np.bincount(table[:, 0], table[:, 4] - table[:, 3])[:, None].copy()
    edges = np.linspace(0, span, n_blocks + 1)
    layout = Layout(observed, events.times - origin, edges, np.concatenate(bounds), table)
    return (
        layout,
        origin + np.column_stack([cuts[cells], cuts[cells + 1]]).ravel(),
        table[at, 0].repeat(2),
    )


@njit(inline="always")
def continues(layout: Layout, s: int) -> bool:
    """Tell whether a segment follows the one before it in the same stretch."""
    return (
        s > 0
        and layout.index[s, 2] == layout.index[s - 1, 2]
        and layout.bounds[s, 0] == layout.bounds[s - 1, 1]
    )
