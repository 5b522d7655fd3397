"""Matching the blocks to curves that change faster than they do."""

from collections.abc import Mapping

import numpy as np

from bayeshawkes._checks import warn
from bayeshawkes._curves.bases import Basis
from bayeshawkes._whittle.modulation import MOST_CELLS
from bayeshawkes._whittle.summary import Summary

#: The share of a curve's variance that may be averaged away, in a cell and in a block.
_CELL_LOSS, _BLOCK_LOSS = 0.02, 0.1
_FEWEST_CELLS = 8


def fit_blocks(
    summary: Summary, bases: Mapping[str, list[Basis]], may_change: bool
) -> tuple[Summary, int]:
    """Return a summary that can follow the curves, and the cells that the baseline needs.

    The baseline can move within a block. The other parameters cannot, so they need short blocks.
    """
    step = summary.grid.blocks.step or 0
    cell, widest = (
        max(min((basis.detail(loss) for basis in bases["baseline"]), default=np.inf), step)
        for loss in (_CELL_LOSS, 3 * _CELL_LOSS)
    )
    longest = {
        name: b.detail(_BLOCK_LOSS) for name in bases if name != "baseline" for b in bases[name]
    }
    longest["baseline"] = MOST_CELLS * widest
    name = min(longest, key=longest.__getitem__)
    show = summary.record.clock.format_duration

    if longest[name] < summary.grid.length and may_change:
        shorter = summary.shortened(longest[name])
        if shorter is not summary:
            warn(
                f"To follow the curve of {name}, this model uses {len(shorter.weights)} blocks of "
                f"{show(shorter.grid.length)}. To compare it with others, build them on "
                "model.periodogram."
            )
        summary = shorter
    if 1.5 * longest[name] < summary.grid.length:
        warn(
            f"The curve of {name} changes within {show(longest[name])}, but a block lasts "
            f"{show(summary.grid.length)}, so the data say little about it."
        )
    n_cells = min(round(summary.grid.length / cell), MOST_CELLS)
    if n_cells <= 2:
        return summary, 1
    if not summary.grid.blocks.aligned:
        raise ValueError(
            "A baseline that changes within blocks needs at most a few hundred distinct windows "
            "and gaps; merge short gaps, give trials equal windows, or bin the data as Counts."
        )
    return summary, max(n_cells, _FEWEST_CELLS)
