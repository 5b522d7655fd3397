"""A first estimate, which places the chains and shapes the sampler's coordinates."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bayeshawkes._curves.bases import SplineBasis
from bayeshawkes._curves.part import Part, Profile, matrix
from bayeshawkes._curves.priors import Law
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.links import Link
from bayeshawkes._kernels.parameter import link_of
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics
from bayeshawkes._whittle.grid import Grid
from bayeshawkes._whittle.penalised import Estimate, Problem, Term
from bayeshawkes._whittle.search import best_mode

_STEP = 1e-5

#: Levels and coefficients, by posterior variable.
Mode = dict[str, Array]


class Frame(NamedTuple):
    """A rotation of a departure's coefficients, with the precision and start of each direction."""

    rotation: Array
    information: Array
    raw: Array

    def raw_of(self, coefficients: Array, amplitude: Array) -> Array:
        """Return the coordinates of coefficients, which lie along the last axis."""
        return coefficients @ self.rotation * np.sqrt(amplitude**-2.0 + self.information)


class Start(NamedTuple):
    """Where sampling begins. Both mappings are by posterior variable."""

    #: A value on the link scale, and how far the chains may scatter from it.
    scalars: dict[str, tuple[float, float]]
    frames: dict[str, Frame]
    #: The parameters at the likelihood's times, and the precision of the log baseline at each.
    values: Array
    baseline_information: Array


def search(
    kernel: Kernel, parts: Sequence[Part], summary: BlockStatistics, cyclic: bool
) -> tuple[Mode, Array]:
    """Find the best mode of the Whittle likelihood, with each amplitude held at a typical value.

    Returns the levels and coefficients there, and nodes that resolve that spectrum. If the
    baseline is ``cyclic``, the record's own cycles and bumps stand in for it during the search.
    """
    grid = summary.grid
    terms = [t for part in parts for t in _terms(part, grid.blocks.centre, grid.blocks.extent)]

    def problem(nodes: Array) -> Problem:
        cells = summary.cells(nodes)
        return Problem(type(kernel), terms, grid.flattened(cells) if cyclic else cells)

    # A delay's ripples must be in view for the search to find it.
    estimate = best_mode(problem(grid.nodes_for(kernel)))
    nodes = grid.nodes_at(kernel, estimate.values, summary.weights)
    mode = _named(parts, estimate, summary.grid.blocks.centre)
    if cyclic:
        _copy_profile(mode, parts[0], grid, summary.record.window)
    return mode, nodes


def typical_mode(parts: Sequence[Part], scales: Scales, summary: BlockStatistics | None) -> Mode:
    """Return the centre of the priors, with any cycles and bumps of the record in the baseline."""
    mode = {p.level.name: np.asarray(scales.typical(p.parameter)) for p in parts}
    mode |= {p.level.name: np.asarray(p.level.centre) for p in parts if p.marking}
    mode |= {name: 0 * basis[0] for p in parts for name, basis in p.bases(np.zeros(1)).items()}
    if summary is not None:
        _copy_profile(mode, parts[0], summary.grid, summary.record.window)
    return mode


def _copy_profile(mode: Mode, part: Part, grid: Grid, window: tuple[float, float]) -> None:
    """Set the baseline's coefficients from what was taken out of the record for the search."""
    time = np.random.default_rng(0).uniform(*window, 4096)
    cycles, bumps = (
        np.log(grid.lines.profile(time, 0 * time).clip(0.1)),
        np.log(grid.rate_fit.profile(time)),
    )
    mode[part.level.name] = mode.get(part.level.name, np.ones(())) * np.exp(bumps.mean())
    for name, basis in part.bases(time).items():
        smooth = isinstance(part.functions[name], SplineBasis)
        target = bumps if smooth else cycles
        found = np.linalg.lstsq(basis, target - target.mean())[0]
        mode[name] = mode[name] + found if smooth else found
        target -= basis @ found


def start_at(mode: Mode, parts: Sequence[Part], likelihood: CurveLikelihood) -> Start:
    """Measure what the data know about each level and coefficient, around a ``mode``."""
    readings = likelihood.readings(len(parts))
    bases = [part.bases(*reading) for part, reading in zip(parts, readings, strict=True)]
    times, draw = [r.time for r in readings], {n: x.reshape(1, -1) for n, x in mode.items()}
    values = np.ascontiguousarray(matrix(parts, draw, bases, times)[0])
    shapes = [part.shape(time) for part, time in zip(parts, times, strict=True)]
    ends = np.cumsum([0, *(width for _, width in shapes)])

    raised = values * np.where(np.arange(ends[-1]) < ends[1], 1 + _STEP, 1)
    scores = [(likelihood(rows)[1] * rows)[:, : ends[1]].ravel() for rows in (values, raised)]
    start = Start({}, {}, values, np.nan_to_num((scores[0] - scores[1]) / _STEP).clip(0))
    for p, part in enumerate(parts):
        link, spread = link_of(part.parameter), part.level.spread
        information = partial(_information, likelihood, values, slice(*ends[p : p + 2]), link)
        if part.level.law != Law.FIXED:
            known = information(np.full((np.prod(shapes[p]), 1), spread)).item()
            level = link.forward(mode[part.level.name])
            start.scalars[part.level.name] = float(level), 2 * spread / np.sqrt(max(known, 64))
        for name, basis in bases[p].items():
            known, rotation = np.linalg.eigh(information(basis))
            known, coefficients = known.clip(0), mode[name].ravel() @ rotation
            prior = part.amplitudes[name]
            trust = known / (1 + known) + 1e-3
            size = np.log(np.sqrt(trust @ coefficients**2 / trust.sum()) + 0.05)
            if prior.law != Law.EXPONENTIAL:
                size = np.clip(
                    size, prior.centre - 2 * prior.spread, prior.centre + 2 * prior.spread
                )
            start.scalars[prior.name] = size, 0.2
            start.frames[name] = Frame(
                rotation, known, coefficients * np.sqrt(np.exp(-2 * size) + known)
            )
    return start


def _information(
    likelihood: CurveLikelihood, values: Array, columns: slice, link: Link, basis: Array
) -> Array:
    """Return minus the Hessian along the columns of ``basis``, by differencing the gradient."""

    def score(step: Array) -> Array:
        moved, step = values.copy(), step.reshape(-1, columns.stop - columns.start)
        moved[:, columns] = link.inverse(link.forward(values[:, columns]) + step)
        slopes = link.pullback(moved[:, columns], likelihood(moved)[1][:, columns])
        return (slopes if len(step) == len(slopes) else slopes.sum(axis=0)).ravel() @ basis

    hessian = (
        np.nan_to_num([score(_STEP * column) for column in basis.T] - score(0 * basis[:, 0]))
        / _STEP
    )
    return -(hessian + hessian.T) / 2


def _terms(part: Part, time: Array, width: Array) -> list[Term]:
    if part.fixed:
        return [Term.held(part.parameter, part.level.value)]
    bases = [
        np.exp(part.amplitudes[n].centre) * basis for n, basis in part.bases(time, width).items()
    ]
    if isinstance(part, Profile):
        return Term.profile(part.columns, bases[0], len(time))
    level = part.level.centre, part.level.spread
    return [Term.free(part.parameter, level, np.hstack([np.empty((len(time), 0)), *bases]))]


def _named(parts: Sequence[Part], estimate: Estimate, time: Array) -> Mode:
    mode: Mode = {}
    for p, x in estimate.coefficients.items():
        level, link = parts[p].level, link_of(parts[p].parameter)
        if level.law != Law.FIXED:
            mode[level.name], x = (
                np.asarray(link.inverse(level.centre + level.spread * x[0])),
                x[1:],
            )
        for name, basis in parts[p].bases(time[:1]).items():
            own, x = np.split(x, [basis.shape[1]])
            mode[name] = np.exp(parts[p].amplitudes[name].centre) * own
    return mode
