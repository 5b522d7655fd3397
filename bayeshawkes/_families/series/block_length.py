"""Matching the blocks of the Whittle likelihood to curves that change faster than they do."""

from collections.abc import Mapping

import numpy as np

from bayeshawkes._curves.bases import FAITHFUL
from bayeshawkes._curves.curves import CurveLike, bases_of
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.specification import Specification, kernel_curves
from bayeshawkes._families.series.advice import conditional_likelihood
from bayeshawkes._findings import Option, warn
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, DISPERSION
from bayeshawkes._periodogram.blocks import Blocks
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics
from bayeshawkes._whittle.modulation import MOST_CELLS, Sampling, cell_times, sampling

#: A block may average away this share of the variance of any curve but the baseline. It is more
#: than a cell may, since short blocks cost the long lags.
_BLOCK_LOSS = 0.1

#: A baseline that moves within a block is read in at least this many cells, which a cubic spline
#: needs to follow it.
_FEWEST_CELLS = 8

#: Cells are chosen from this many example blocks for each, so that the examples span them all.
_EXAMPLES = 4

#: The error that reading only those cells may cause, in standard errors of a block's count.
_COUNT_ERROR = 0.02


def blocks_for(
    wanted: Specification, statistics: BlockStatistics, may_shorten: bool
) -> tuple[BlockStatistics, int]:
    """Return statistics that can follow the curves, and the cells that the baseline needs.

    The baseline can move within a block. The other parameters cannot, so they need short blocks.
    """
    record, show = statistics.record, statistics.record.clock.format_duration
    others = {BRANCHING: wanted.branching, **kernel_curves(wanted.kernel, record)}
    longest = {
        declared.name: basis.resolution(_BLOCK_LOSS)
        for declared, curve in (others | {DISPERSION: wanted.dispersion}).items()
        for basis in bases_of(curve, record, declared)
    }
    longest["baseline"] = longest_block(wanted.baseline, record)
    name = min(longest, key=longest.__getitem__)

    if longest[name] < statistics.grid.length and may_shorten:
        shorter = statistics.shortened(longest[name])
        if shorter is not statistics:
            warn(
                "short-blocks",
                f"To follow the curve of {name}, this model uses {len(shorter.weights)} blocks of "
                f"{show(shorter.grid.length)}.",
                "To compare it with others, build them on {}.",
                Option("periodogram", python="model.periodogram"),
            )
        statistics = shorter
    cell = _longest_cell(wanted.baseline, record, FAITHFUL)
    return statistics, _cells(statistics, longest, cell, wanted.kernel)


def cells_for_steps(
    baseline: float, others: Mapping[str, float], statistics: BlockStatistics
) -> int:
    """Return those cells alone, given a time over which each curve changes little."""
    longest = {name: step * np.sqrt(_BLOCK_LOSS / FAITHFUL) for name, step in others.items()}
    cell = max(baseline, statistics.record.step or 0)
    return _cells(statistics, longest | {"baseline": MOST_CELLS * cell * np.sqrt(3)}, cell)


def _cells(
    statistics: BlockStatistics,
    longest: Mapping[str, float],
    longest_cell: float,
    kernel: Kernel | None = None,
) -> int:
    """Return the cells of the baseline, and warn if a block is past the ``longest`` of a curve."""
    record, show = statistics.record, statistics.record.clock.format_duration
    name = min(longest, key=longest.__getitem__)
    if 1.5 * longest[name] < statistics.grid.length:
        warn(
            "fast-curve",
            f"The curve of {name} changes within {show(longest[name])}, but a block lasts "
            f"{show(statistics.grid.length)}, so the data say little about it.",
            "Use a likelihood that has no blocks: {}.",
            conditional_likelihood(record, kernel),
        )
    n_cells = round(statistics.grid.length / longest_cell)
    if n_cells <= 2:
        return 1
    if not statistics.grid.blocks.aligned:
        raise ValueError(
            "A baseline that changes within blocks needs at most a few hundred distinct windows "
            "and gaps; merge short gaps, give trials equal windows, or bin the data as Counts."
        )
    return int(np.clip(n_cells, _FEWEST_CELLS, MOST_CELLS))


def longest_block(baseline: CurveLike, record: Series) -> float:
    """Return the length of the longest block within which a baseline can still be followed."""
    return MOST_CELLS * _longest_cell(baseline, record, 3 * FAITHFUL)


def informative_cells(
    baseline: ModelParameter, mode: Mapping[str, Array], blocks: Blocks, n_cells: int
) -> Sampling:
    """Choose the cells of a block that tell its whole baseline, for curves around a ``mode``."""
    rng, size = np.random.default_rng(0), max(_EXAMPLES * n_cells // len(blocks.count), 8)
    draws = {baseline.level.name: np.ones((size, 1))}
    for name in baseline.bases:
        # Far wider than the posterior, so that the choice holds wherever the chains go.
        own = mode[name].ravel()
        noise = rng.standard_normal((size, len(own)))
        draws[name] = own + 10 * (1 + np.abs(own).max()) * noise / np.sqrt(blocks.count.sum())
    trial = None if blocks.trial is None else blocks.trial[:, None]
    examples = baseline.evaluate(draws, baseline.designs_in(*cell_times(blocks, n_cells), trial))
    return sampling(examples.reshape(-1, n_cells), _COUNT_ERROR / np.sqrt(blocks.count.max()))


def _longest_cell(baseline: CurveLike, record: Series, loss: float) -> float:
    resolutions = (basis.resolution(loss) for basis in bases_of(baseline, record, BASELINE))
    return max(min(resolutions, default=np.inf), record.step or 0)
