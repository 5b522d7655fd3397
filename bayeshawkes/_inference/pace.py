"""Matching the blocks to curves that change faster than they do."""

from collections.abc import Mapping

import numpy as np

from bayeshawkes._checks import warn
from bayeshawkes._curves.bases import Basis
from bayeshawkes._curves.curves import Curve
from bayeshawkes._curves.part import Part, bind
from bayeshawkes._kernels.parameter import BASELINE
from bayeshawkes._periodogram.blocks import Blocks
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics
from bayeshawkes._whittle.modulation import MOST_CELLS, Sampling, cell_times, sampling

#: The share of a curve's variance that may be averaged away, in a cell and in a block.
_CELL_LOSS, _BLOCK_LOSS = 0.02, 0.1
_FEWEST_CELLS = 8

#: Example blocks for each cell, and the error allowed in them, in standard errors of a count.
_EXAMPLES, _COUNT_ERROR = 4, 0.02


def fit_blocks(
    summary: BlockStatistics, bases: Mapping[str, list[Basis]], may_change: bool
) -> tuple[BlockStatistics, int]:
    """Return a summary that can follow the curves, and the cells that the baseline needs.

    The baseline can move within a block. The other parameters cannot, so they need short blocks.
    """
    cell = _cell(bases["baseline"], summary.record, _CELL_LOSS)
    longest = {
        name: b.detail(_BLOCK_LOSS) for name in bases if name != "baseline" for b in bases[name]
    }
    longest["baseline"] = MOST_CELLS * _cell(bases["baseline"], summary.record, 3 * _CELL_LOSS)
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


def longest_block(baseline: Curve, record: Series) -> float:
    """Return the length of the longest block within which a baseline can be followed."""
    bases = bind({BASELINE: baseline}, record)["baseline"]
    return min(MOST_CELLS * _cell(bases, record, 3 * _CELL_LOSS), record.span)


def _cell(bases: list[Basis], record: Series, loss: float) -> float:
    return max(min((basis.detail(loss) for basis in bases), default=np.inf), record.step or 0)


def telling_cells(
    baseline: Part, mode: Mapping[str, Array], blocks: Blocks, n_cells: int
) -> Sampling:
    """Choose the cells of a block that tell its whole baseline, for curves around a ``mode``."""
    rng, size = np.random.default_rng(0), max(_EXAMPLES * n_cells // len(blocks.count), 8)
    draws = {baseline.level.name: np.ones((size, 1))}
    for name in baseline.functions:
        # Far wider than the posterior, so that the choice holds wherever the chains go.
        own = mode[name].ravel()
        noise = rng.standard_normal((size, len(own)))
        draws[name] = own + 10 * (1 + np.abs(own).max()) * noise / np.sqrt(blocks.count.sum())
    examples = baseline.evaluate(draws, baseline.bases(*cell_times(blocks, n_cells)))
    return sampling(examples.reshape(-1, n_cells), _COUNT_ERROR / np.sqrt(blocks.count.max()))
