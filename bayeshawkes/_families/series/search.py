"""A first estimate of a series' parameters, from the Whittle likelihood or from the priors."""

from collections.abc import Container

import numpy as np

from bayeshawkes._curves.bases import SplineBasis
from bayeshawkes._curves.model_parameter import ModelParameter, Profile
from bayeshawkes._curves.parameters import HawkesParameters, Parameters
from bayeshawkes._inference.start import Mode
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics
from bayeshawkes._whittle.penalised import Estimate, Problem, Term
from bayeshawkes._whittle.search import best_mode

#: The baseline is matched to the record's rate at this many random times. Even ones could fall in
#: step with a cycle.
_MATCHED_TIMES = 4096

#: The search starts from this logit of the floor. Near no floor, it would find too little slope.
_FIRST_FLOOR = -1.0


def whittle_search(
    kernel: Kernel, parameters: HawkesParameters, statistics: BlockStatistics, cyclic: bool
) -> tuple[Mode, Array]:
    """Find the best mode of the Whittle likelihood, with each amplitude held at a typical value.

    Returns the levels and coefficients there, and nodes that resolve that spectrum. If the
    baseline is ``cyclic``, the record's own cycles and bumps stand in for it during the search.
    Marks and noise are left out, and of what differs by trial, all but the levels of the baseline.
    """
    statistics = statistics.together or statistics
    grid, blocks = statistics.grid, statistics.grid.blocks
    process = Parameters([parameters.baseline, parameters.branching, *parameters.kernel])
    terms = [term for p in process for term in _terms(p, blocks.centre, blocks.extent)]
    # A delay's ripples must be in view for the search to find it.
    cells = grid.levelled(statistics.cells(grid.nodes_for(kernel)))
    estimate = best_mode(Problem(type(kernel), terms, grid.flattened(cells) if cyclic else cells))
    mode = _named(process, estimate, blocks.centre)
    if cyclic:
        _follow_rate(mode, parameters.baseline, statistics)
    _follow_levels(mode, parameters.baseline, statistics)
    return mode, grid.nodes_at(kernel, estimate.values, statistics.weights)


def typical_mode(
    parameters: HawkesParameters, scales: Scales, statistics: BlockStatistics | None
) -> Mode:
    """Return typical levels, with any cycles and bumps of the record in the baseline."""
    mode = {p.level.name: np.asarray(scales.typical(p.declared)) for p in parameters}
    mode |= {p.level.name: np.asarray(p.level.centre) for p in parameters.mark_slopes}
    if parameters.floor is not None:
        mode[parameters.floor.level.name] = np.asarray(_FIRST_FLOOR)
    for parameter in parameters:
        mode |= parameter.no_departures()
    if parameters.magnitudes is not None:
        mode |= parameters.magnitudes.first_estimate()
    if statistics is not None:
        _follow_rate(mode, parameters.baseline, statistics)
        _follow_levels(mode, parameters.baseline, statistics)
    return mode


def prior_levels(parameters: HawkesParameters, names: Container[str]) -> Mode:
    """Return the levels of some parameters, at the centres of their priors."""
    named = [p for p in parameters if p.name in names and p.level.normal]
    return {p.level.name: np.asarray(p.link.inverse(p.level.centre)) for p in named}


def _follow_rate(mode: Mode, baseline: ModelParameter, statistics: BlockStatistics) -> None:
    """Set the baseline's coefficients from what was taken out of the record for the search."""
    grid, level = statistics.grid, baseline.level.name
    time = np.random.default_rng(0).uniform(*statistics.record.window, _MATCHED_TIMES)
    cycles = np.log(grid.lines.profile(time, 0 * time).clip(0.1))
    bumps = np.log(grid.rate_fit.profile(time))
    mode[level] = mode.get(level, np.ones(())) * np.exp(bumps.mean())
    for name, design in _shared_designs(baseline, time).items():
        smooth = isinstance(baseline.bases[name], SplineBasis)
        target = bumps if smooth else cycles
        found = np.linalg.lstsq(design, target - target.mean())[0]
        mode[name] = mode[name] + found if smooth else found
        target -= design @ found


def _follow_levels(mode: Mode, baseline: ModelParameter, statistics: BlockStatistics) -> None:
    """Set the baseline's coefficients from the levels that the record's trials show."""
    if (levels := statistics.grid.blocks.levels) is None or not baseline.by_trial:
        return
    target, time = np.log(levels), np.full(len(levels), statistics.record.window[0])
    mode[baseline.level.name] = mode[baseline.level.name] * np.exp(target.mean())
    designs = baseline.designs_in(time, None, np.arange(len(levels)))
    steady = [name for name, basis in baseline.bases.items() if basis.by_trial and basis.steady]
    # Covariates come first, as a level for each trial would leave them nothing to explain.
    for name in sorted(steady, key=lambda name: mode[name].size):
        design = designs[name].by_entry(designs[name].matrix.T).T
        mode[name] = np.linalg.lstsq(design, target - target.mean())[0]
        target = target - design @ mode[name]


def _shared_designs(
    parameter: ModelParameter, time: Array, width: Array | None = None
) -> dict[str, Array]:
    """Return the designs of the departures that all trials share."""
    designs = parameter.designs(time, width)
    return {name: x for name, x in designs.items() if not parameter.bases[name].by_trial}


def _terms(parameter: ModelParameter, time: Array, width: Array) -> list[Term]:
    """Put a parameter into the form that the penalised search takes."""
    if parameter.fixed:
        return [Term.held(parameter.declared, parameter.level.value)]
    designs = [
        np.exp(parameter.amplitudes[name].centre) * design
        for name, design in _shared_designs(parameter, time, width).items()
    ]
    if isinstance(parameter, Profile):
        return Term.profile(parameter.columns, designs[0], len(time))
    if parameter.level.fixed:
        return [Term(parameter.declared, parameter.level.centre, np.hstack(designs))]
    prior = parameter.level.centre, parameter.level.sd
    return [Term.free(parameter.declared, prior, np.hstack([np.empty((len(time), 0)), *designs]))]


def _named(parameters: Parameters, estimate: Estimate, time: Array) -> Mode:
    """Turn the search's standardised coefficients into a mode."""
    mode: Mode = {}
    by_column = {parameters.column(parameter): parameter for parameter in parameters}
    for column, x in estimate.coefficients.items():
        parameter = by_column[column]
        mode |= parameter.no_departures()
        if not (level := parameter.level).fixed:
            mode[level.name] = np.asarray(parameter.link.inverse(level.centre + level.sd * x[0]))
            x = x[1:]
        for name, design in _shared_designs(parameter, time[:1]).items():
            own, x = np.split(x, [design.shape[1]])
            mode[name] = np.exp(parameter.amplitudes[name].centre) * own
    return mode
