"""The likelihoods on offer, each put into the form of the contract."""

from dataclasses import replace

import numpy as np

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._curves.tables import even_steps
from bayeshawkes._exact.detection import WITH_MAGNITUDES
from bayeshawkes._exact.features import Expansion, features_of
from bayeshawkes._exact.layout import LaidOut, Layout, lay_out, lay_out_finely
from bayeshawkes._exact.likelihood import by_history, by_marked_history, by_recursion
from bayeshawkes._exact.terms import cuts_for_small_terms
from bayeshawkes._exact.weighing import by_features
from bayeshawkes._inference.likelihood import CurveLikelihood, Reading
from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.formulas import Template, exact_formula
from bayeshawkes._kernels.kernel import Kernel, feature_grid
from bayeshawkes._kernels.marks import MarkTable
from bayeshawkes._kernels.moving_weights import DRIFTS
from bayeshawkes._periodogram.cutting import FEWEST_EVENTS, default_blocks
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics
from bayeshawkes._whittle.levels import WITH_LEVELS, piece_arguments
from bayeshawkes._whittle.likelihood import whittle
from bayeshawkes._whittle.modulation import Sampling, cell_times, modulated, modulation
from bayeshawkes._whittle.noise import noisy, noisy_modulated
from bayeshawkes._whittle.random import draw_modulated, draw_observed, draw_with_levels

#: The exact likelihood reads curves that vary in this many cells, several to each knot.
_CELLS = 128

#: It takes more if the kernel drifts, since a blend of two kernels is not quite the one between.
_DRIFTING_CELLS = 512

#: A fast cycle gets up to this many. Beyond that, reading the curves would outweigh the events.
_MOST_CELLS = 2**16

#: With this many marks, productivity is known so well that a shorter series follows it.
_MANY_MARKS = 5000

#: With more events a fit by the exact likelihood takes over half an hour.
_MOST_EXACT = 250_000

#: With a larger share of ties, the exact likelihood misses too many of the quickest children.
_MOST_TIED = 0.05


def whittle_likelihood(
    kernel: type[Kernel],
    statistics: BlockStatistics,
    nodes: Array,
    inside: Sampling | None = None,
    noise: bool = False,
) -> CurveLikelihood:
    """Return the Whittle likelihood. A fast baseline is read at some places ``inside`` a block."""
    grid, blocks, arguments = statistics.grid, statistics.grid.blocks, [*statistics.cells(nodes)]
    trial = None if blocks.trial is None else blocks.trial[:, None]
    baseline = others = Reading(blocks.centre[:, None], blocks.extent[:, None], trial)
    template, draw = noisy if noise else whittle, draw_observed
    if inside is not None:
        template, draw = noisy_modulated if noise else modulated, draw_modulated
        time, width = (x[:, inside.cells] for x in cell_times(blocks, len(inside.profile)))
        baseline = Reading(time, width, trial)
        arguments += modulation(blocks, grid.bands, inside.profile)
    arguments += [grid.per_bin] * noise
    index = np.arange(len(blocks.count))
    likelihood = CurveLikelihood(
        "periodogram", template, kernel, tuple(arguments), index, baseline, others, draw=draw
    )
    return _with_levels(likelihood, statistics) if statistics.pooling == "levels" else likelihood


def _with_levels(pooled: CurveLikelihood, statistics: BlockStatistics) -> CurveLikelihood:
    """Read the baseline in each of a block's trials too, and score how they share its events."""
    assert statistics.fano is not None
    pieces, (time, width, _), whole = (
        statistics.grid.blocks.pieces(),
        pooled.baseline,
        pooled.others,
    )
    n_pieces, n_readings = pieces.trial.shape[1], time.shape[1]
    baseline = Reading(
        np.hstack([whole.time.repeat(n_pieces, axis=1), time]),
        np.hstack([whole.width.repeat(n_pieces, axis=1), width]),
        np.hstack([pieces.trial, pieces.trial[:, :1].repeat(n_readings, axis=1)]),
    )
    shares = piece_arguments(pieces, statistics.fano * statistics.overdispersion, n_readings)
    return replace(
        pooled,
        template=WITH_LEVELS[pooled.template],
        arguments=(*pooled.arguments, *shares),
        baseline=baseline,
        draw=draw_with_levels,
    )


def exact_likelihood(
    kernel: Kernel,
    events: EventRecord,
    parameters: HawkesParameters,
    exponents: Array | None = None,
    cuts: Array | None = None,
) -> CurveLikelihood:
    """Return the likelihood of the event times themselves, given any history.

    It has a term for each block, and one more for each of any ``cuts`` within them. With marks,
    ``exponents`` are near those that it will be evaluated at.
    """
    n_blocks = default_blocks(events)
    per_block = int(np.ceil(_n_cells(events, parameters) / n_blocks))
    # Cells end wherever the steps of a table do.
    per_block += -per_block % (np.lcm(even_steps(parameters), n_blocks) // n_blocks)
    laid_out = lay_out(events, n_blocks, per_block, cuts, parameters.by_trial)
    return _on_layout(kernel, events, parameters, exponents, laid_out, gradient=True)


def event_by_event(
    kernel: Kernel,
    events: EventRecord,
    parameters: HawkesParameters,
    exponents: Array | None,
    stops: Array,
) -> CurveLikelihood:
    """Return the same with no gradient, in terms that end at every event and at some ``stops``."""
    n_cells = int(np.ceil(_n_cells(events, parameters)))
    laid_out = lay_out_finely(events, n_cells, stops, parameters.by_trial)
    return _on_layout(kernel, events, parameters, exponents, laid_out, gradient=False)


def in_small_terms(
    likelihood: CurveLikelihood,
    kernel: Kernel,
    events: EventRecord,
    parameters: HawkesParameters,
    exponents: Array | None,
) -> CurveLikelihood:
    """Return an exact likelihood again, with any block cut whose term ArviZ could not weigh."""
    cuts = cuts_for_small_terms(events, default_blocks(events))
    return (
        exact_likelihood(kernel, events, parameters, exponents, cuts) if len(cuts) else likelihood
    )


def only_for(purpose: int, likelihood: CurveLikelihood) -> CurveLikelihood:
    """Return a likelihood in any quicker form that serves ``TERMS`` or ``SAMPLING`` alone."""
    if likelihood.template not in (by_features, WITH_MAGNITUDES[by_features]):
        return likelihood
    arguments, at = list(likelihood.arguments), len(Layout._fields)
    arguments[at] = np.append(arguments[at][:-1], purpose)
    return replace(likelihood, arguments=tuple(arguments))


def obstacle_to_exact(record: Series) -> str | None:
    """Say why the exact likelihood would be a poor choice for a record, if it would."""
    if not isinstance(record, EventRecord):
        return "the data are counts"
    if len(record) > _MOST_EXACT:
        return f"{len(record):,} events would make the exact one slow"
    if len(record) >= FEWEST_EVENTS and record.n_ties > _MOST_TIED * len(record):
        return f"{record.n_ties / len(record):.0%} of the events are tied, in no known order"
    return None


def _n_cells(events: EventRecord, parameters: HawkesParameters) -> float:
    """Return about how many cells it takes to follow the curves."""
    if not parameters.varies:
        return 1
    # A blend of two kernels on the same humps is as good as the one between.
    moving = [p for p in (*parameters.kernel, *parameters.mark_slopes) if p.declared not in DRIFTS]
    fewest = _DRIFTING_CELLS if any(parameter.varies for parameter in moving) else _CELLS
    return np.clip(2 * events.span / parameters.resolution, fewest, _MOST_CELLS)


def _lags_drift(parameters: HawkesParameters) -> bool:
    """Tell whether anything differs between cells that the sums over earlier events depend on."""
    return any(p.varies or p.by_trial for p in (*parameters.kernel, *parameters.mark_slopes))


def _on_layout(
    kernel: Kernel,
    events: EventRecord,
    parameters: HawkesParameters,
    exponents: Array | None,
    laid_out: LaidOut,
    gradient: bool,
) -> CurveLikelihood:
    (layout, time, block, trial), productivity = laid_out, parameters.productivity
    grid = feature_grid(kernel, *events.with_history.lags) if kernel.causal else None
    template = _exact_template(type(kernel), grid, productivity is not None)
    extra: tuple[Array, ...] = ()
    marks, expansion = events.with_history.mark, None
    if productivity is not None and marks is not None and exponents is not None:
        reference = marks if events.reference_marks is None else events.reference_marks
        n_terms = (5 if len(reference) < _MANY_MARKS else 3) + 2 * bool(productivity.bases)
        expansion = Expansion(
            marks, reference, exponents, n_terms, parameters.mark_slopes.n_columns
        )
        extra = marks.copy(), np.array(MarkTable.of(reference))
    if template is by_features and grid:
        extra = tuple(features_of(layout, grid, expansion, _lags_drift(parameters), gradient))
    at = Reading(time[:, None], 0 * time[:, None], None if trial is None else trial[:, None])
    arguments = (*layout, *extra)
    return CurveLikelihood(
        "events", template, type(kernel), arguments, block, at, at, follows_bursts=True
    )


def _exact_template(kernel: type[Kernel], grid: FeatureGrid | None, marked: bool) -> Template:
    if not kernel.causal:
        raise UnsupportedError(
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
    raise UnsupportedError(
        f"likelihood='exact' needs {kernel.__name__} to define cumulative(lag, theta), which "
        "returns the integrals of h(t) and t·h(t) up to the lag."
    )
