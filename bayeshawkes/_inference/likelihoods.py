"""The likelihoods on offer, each put into the form of the contract."""

from collections.abc import Sequence

import numpy as np

from bayeshawkes._curves.part import Part
from bayeshawkes._exact import network
from bayeshawkes._exact.layout import lay_out
from bayeshawkes._exact.likelihood import by_history, by_recursion
from bayeshawkes._inference.likelihood import CurveLikelihood, Likelihood
from bayeshawkes._kernels.formulas import exact_formula
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._whittle.grid import Grid
from bayeshawkes._whittle.likelihood import Cells, whittle
from bayeshawkes._whittle.modulation import cell_times, modulated, modulation
from bayeshawkes._whittle.random import draw_modulated, draw_observed

#: The exact likelihood reads curves that vary in this many cells, or more for a fast one.
_CELLS, _MOST_CELLS = 512, 2**16


def whittle_likelihood(
    kernel: type[Kernel], grid: Grid, cells: Cells, n_cells: int
) -> CurveLikelihood:
    """Return the Whittle likelihood, with the baseline read ``n_cells`` times a block."""
    blocks, index = grid.blocks, np.arange(len(cells.observed))
    if n_cells == 1:
        return CurveLikelihood(
            "periodogram",
            whittle,
            kernel,
            tuple(cells),
            index,
            blocks.centre,
            blocks.extent,
            draw=draw_observed,
        )
    time, width = cell_times(blocks, n_cells)
    arguments = (*cells, *modulation(blocks, grid.bands, n_cells))
    rows = index.repeat(n_cells), time.ravel(), width.ravel()
    return CurveLikelihood("periodogram", modulated, kernel, arguments, *rows, draw=draw_modulated)


def exact_likelihood(
    kernel: type[Kernel], events: EventRecord, parts: Sequence[Part], n_blocks: int
) -> CurveLikelihood:
    """Return the likelihood of the event times themselves, with no history before each stretch."""
    if not kernel.causal:
        raise ValueError(
            f"likelihood='exact' needs a causal kernel, and {kernel.__name__} is not; "
            "use 'whittle'."
        )
    if hasattr(kernel, "cumulative") or exact_formula(kernel, "summed"):
        template = by_history
    elif exact_formula(kernel, "exponentials"):
        template = by_recursion
    else:
        raise ValueError(
            f"likelihood='exact' needs {kernel.__name__} to define cumulative(lag, "
            "theta), which returns the integrals of h(t) and t·h(t) up to the lag."
        )
    fast = 2 * events.span / min(part.detail for part in parts)
    n_cells = np.clip(fast, _CELLS, _MOST_CELLS) if any(part.varies for part in parts) else 1
    layout, time, block = lay_out(events, n_blocks, int(np.ceil(n_cells / n_blocks)))
    return CurveLikelihood("events", template, kernel, tuple(layout), block, time, 0 * time)


def network_likelihood(events: EventRecord, dictionary: Dictionary) -> Likelihood:
    """Return the exact likelihood of a network, with a term and a row of values for each target."""
    jumps = network.lay_out(events, dictionary.length, len(dictionary.lags))
    return Likelihood(
        "events", network.network, None, tuple(jumps), np.arange(events.n_channels), n_scored=1
    )
