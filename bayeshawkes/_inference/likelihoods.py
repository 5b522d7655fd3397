"""The likelihoods on offer, each put into the form of the contract."""

from collections.abc import Sequence

import numpy as np

from bayeshawkes._curves.part import Part
from bayeshawkes._exact.features import Expansion, features_of
from bayeshawkes._exact.layout import lay_out, lay_out_finely
from bayeshawkes._exact.likelihood import by_history, by_marked_history, by_recursion
from bayeshawkes._exact.weighing import by_features
from bayeshawkes._inference.likelihood import CurveLikelihood, Reading
from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.formulas import Template, exact_formula
from bayeshawkes._kernels.kernel import Kernel, feature_grid
from bayeshawkes._kernels.marks import MarkTable
from bayeshawkes._periodogram.cutting import FEWEST_EVENTS
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.grid import Grid
from bayeshawkes._whittle.likelihood import Cells, whittle
from bayeshawkes._whittle.modulation import Sampling, cell_times, modulated, modulation
from bayeshawkes._whittle.noise import noisy, noisy_modulated
from bayeshawkes._whittle.random import draw_modulated, draw_observed

#: The exact likelihood reads curves that vary in this many cells; more if the kernel drifts.
_CELLS, _DRIFTING_CELLS, _MOST_CELLS = 128, 512, 2**16

#: With this many marks, productivity is known so well that a shorter series follows it.
_MANY_MARKS = 5000

#: It suits at most this many events, with this share of them tied.
_MOST_EXACT, _MOST_TIED = 250_000, 0.05


def whittle_likelihood(
    kernel: type[Kernel],
    grid: Grid,
    cells: Cells,
    inside: Sampling | None = None,
    noise: bool = False,
) -> CurveLikelihood:
    """Return the Whittle likelihood. A fast baseline is read at some places ``inside`` a block."""
    blocks, index = grid.blocks, np.arange(len(cells.observed))
    whole = Reading(blocks.centre[:, None], blocks.extent[:, None])
    flat, moving = (noisy, noisy_modulated) if noise else (whittle, modulated)
    last = [grid.per_bin] * noise
    if inside is None:
        return CurveLikelihood(
            "periodogram", flat, kernel, (*cells, *last), index, whole, whole, draw=draw_observed
        )
    parts = Reading(*(x[:, inside.cells] for x in cell_times(blocks, len(inside.profile))))
    arguments = (*cells, *modulation(blocks, grid.bands, inside.profile), *last)
    return CurveLikelihood(
        "periodogram", moving, kernel, arguments, index, parts, whole, draw=draw_modulated
    )


def exact_likelihood(
    kernel: Kernel,
    events: EventRecord,
    parts: Sequence[Part],
    blocks: int | Array,
    centre: Array | None = None,
) -> CurveLikelihood:
    """Return the likelihood of the event times themselves, given any history.

    ``blocks`` is their number; or, for a term at every event and no gradient, more times at which
    a term ends. With marks, ``centre`` holds exponents near those that it will be evaluated at.
    """
    slopes = [part for part in parts if part.marking]
    grid = feature_grid(kernel, *events.with_history.lags) if kernel.causal else None
    template, drifts = (
        _exact_template(type(kernel), grid, bool(slopes)),
        any(p.varies for p in parts[2:]),
    )
    fast = 2 * events.span / min(part.detail for part in parts)
    n_cells = np.clip(fast, _DRIFTING_CELLS if drifts else _CELLS, _MOST_CELLS)
    n_cells = n_cells if any(part.varies for part in parts) else 1
    if isinstance(blocks, int):
        layout, time, block = lay_out(events, blocks, int(np.ceil(n_cells / blocks)))
    else:
        layout, time, block = lay_out_finely(events, int(np.ceil(n_cells)), blocks)

    extra: tuple[Array, ...] = ()
    marks, expansion = events.with_history.mark, None
    if slopes and marks is not None and centre is not None:
        reference = marks if events.reference_marks is None else events.reference_marks
        n_terms = (5 if len(reference) < _MANY_MARKS else 3) + 2 * slopes[0].varies
        expansion = Expansion(
            marks, reference, centre, n_terms, sum(len(part.columns) for part in slopes)
        )
        extra = marks.copy(), np.array(MarkTable.of(reference))
    if template is by_features and grid:
        extra = tuple(features_of(layout, grid, expansion, drifts, isinstance(blocks, int)))
    at = Reading(time[:, None], 0 * time[:, None])
    return CurveLikelihood("events", template, type(kernel), (*layout, *extra), block, at, at)


def obstacle_to_exact(record: Series) -> str | None:
    """Say why the exact likelihood would be a poor choice for a record, if it would."""
    if not isinstance(record, EventRecord):
        return "the data are counts"
    if len(record) > _MOST_EXACT:
        return f"{len(record):,} events would make the exact one slow"
    if len(record) >= FEWEST_EVENTS and record.n_ties > _MOST_TIED * len(record):
        return f"{record.n_ties / len(record):.0%} of the events are tied, in no known order"
    return None


def _exact_template(kernel: type[Kernel], grid: FeatureGrid | None, marked: bool) -> Template:
    if not kernel.causal:
        raise ValueError(
            f"likelihood='exact' needs a causal kernel, and {kernel.__name__} is not; "
            "use 'whittle'."
        )
    history = by_marked_history if marked else by_history
    if hasattr(kernel, "cumulative"):
        return history
    if exact_formula(kernel, "exponentials") and not marked:
        return by_recursion
    if exact_formula(kernel, "mixture") and grid:
        return by_features
    if exact_formula(kernel, "summed"):
        return history
    raise ValueError(
        f"likelihood='exact' needs {kernel.__name__} to define cumulative(lag, theta), which "
        "returns the integrals of h(t) and t·h(t) up to the lag."
    )
