"""The likelihoods on offer, each put into the form of the contract."""

from collections.abc import Sequence

import numpy as np

from bayeshawkes._curves.part import Part
from bayeshawkes._exact import network
from bayeshawkes._exact.features import by_features, features_of
from bayeshawkes._exact.layout import lay_out
from bayeshawkes._exact.likelihood import by_history, by_recursion
from bayeshawkes._inference.likelihood import CurveLikelihood, Likelihood, Reading
from bayeshawkes._kernels.formulas import Template, exact_formula
from bayeshawkes._kernels.kernel import Kernel, feature_grid
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._periodogram.cutting import FEWEST_EVENTS
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.grid import Grid
from bayeshawkes._whittle.likelihood import Cells, whittle
from bayeshawkes._whittle.modulation import Sampling, cell_times, modulated, modulation
from bayeshawkes._whittle.random import draw_modulated, draw_observed

#: The exact likelihood reads curves that vary in this many cells, or more for a fast one.
_CELLS, _FEATURE_CELLS, _MOST_CELLS = 512, 128, 2**16

#: It suits at most this many events, with this share of them tied.
_MOST_EXACT, _MOST_TIED = 250_000, 0.05


def whittle_likelihood(
    kernel: type[Kernel], grid: Grid, cells: Cells, inside: Sampling | None = None
) -> CurveLikelihood:
    """Return the Whittle likelihood. A fast baseline is read at some places ``inside`` a block."""
    blocks, index = grid.blocks, np.arange(len(cells.observed))
    whole = Reading(blocks.centre[:, None], blocks.extent[:, None])
    if inside is None:
        return CurveLikelihood(
            "periodogram", whittle, kernel, tuple(cells), index, whole, whole, draw=draw_observed
        )
    parts = Reading(*(x[:, inside.cells] for x in cell_times(blocks, len(inside.profile))))
    arguments = (*cells, *modulation(blocks, grid.bands, inside.profile))
    return CurveLikelihood(
        "periodogram", modulated, kernel, arguments, index, parts, whole, draw=draw_modulated
    )


def exact_likelihood(
    kernel: Kernel, events: EventRecord, parts: Sequence[Part], n_blocks: int
) -> CurveLikelihood:
    """Return the likelihood of the event times themselves, with no history before each stretch."""
    template = _exact_template(type(kernel))
    fast = 2 * events.span / min(part.detail for part in parts)
    fewest = _FEATURE_CELLS if template is by_features else _CELLS
    n_cells = np.clip(fast, fewest, _MOST_CELLS) if any(part.varies for part in parts) else 1
    layout, time, block = lay_out(events, n_blocks, int(np.ceil(n_cells / n_blocks)))
    arguments: tuple[Array, ...] = tuple(layout)
    if template is by_features and (grid := feature_grid(kernel, *events.lags)):
        arguments += tuple(features_of(layout, grid, any(part.varies for part in parts[2:])))
    at = Reading(time[:, None], 0 * time[:, None])
    return CurveLikelihood("events", template, type(kernel), arguments, block, at, at)


def obstacle_to_exact(record: Series) -> str | None:
    """Say why the exact likelihood would be a poor choice for a record, if it would."""
    if not isinstance(record, EventRecord):
        return "the data are counts"
    if len(record) > _MOST_EXACT:
        return f"{len(record):,} events would make the exact one slow"
    if len(record) >= FEWEST_EVENTS and record.n_ties > _MOST_TIED * len(record):
        return f"{record.n_ties / len(record):.0%} of the events are tied, in no known order"
    return None


def _exact_template(kernel: type[Kernel]) -> Template:
    if not kernel.causal:
        raise ValueError(
            f"likelihood='exact' needs a causal kernel, and {kernel.__name__} is not; "
            "use 'whittle'."
        )
    if hasattr(kernel, "cumulative") or exact_formula(kernel, "summed"):
        return by_history
    if exact_formula(kernel, "mixture"):
        return by_features
    if exact_formula(kernel, "exponentials"):
        return by_recursion
    raise ValueError(
        f"likelihood='exact' needs {kernel.__name__} to define cumulative(lag, theta), which "
        "returns the integrals of h(t) and t·h(t) up to the lag."
    )


def network_likelihood(events: EventRecord, dictionary: Dictionary) -> Likelihood:
    """Return the exact likelihood of a network, with a term and a row of values for each target."""
    jumps = network.lay_out(events, dictionary.length, len(dictionary.lags))
    return Likelihood(
        "events", network.network, None, tuple(jumps), np.arange(events.n_channels), n_scored=1
    )
