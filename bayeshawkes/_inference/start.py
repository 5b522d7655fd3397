"""A first estimate, which places the chains and shapes the sampler's coordinates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayeshawkes._curves.bases import SplineBasis
from bayeshawkes._curves.part import Part
from bayeshawkes._curves.priors import Law
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import link_of
from bayeshawkes._periodogram.lines import Lines
from bayeshawkes._typing import Array
from bayeshawkes._whittle.penalised import Estimate, Problem, Term
from bayeshawkes._whittle.search import best_mode
from bayeshawkes._whittle.summary import Summary

_STEP = 1e-5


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
    kernel: Kernel, parts: Sequence[Part], summary: Summary, cyclic: bool
) -> tuple[dict[str, Array], Array]:
    """Find the best mode of the Whittle likelihood, with each amplitude held at a typical value.

    Returns the levels and coefficients there, and nodes that resolve that spectrum. If the
    baseline is ``cyclic``, the record's own cycles stand in for it during the search.
    """
    grid = summary.grid
    terms = [_term(part, grid.blocks.centre, grid.blocks.extent) for part in parts]

    def problem(nodes: Array) -> Problem:
        cells = summary.cells(nodes)
        return Problem(type(kernel), terms, grid.without_lines(cells) if cyclic else cells)

    # A delay's ripples must be in view for the search to find it.
    estimate = best_mode(problem(grid.nodes_for(kernel)))
    nodes = grid.nodes_at(kernel, estimate.values, summary.weights)
    mode = _named(parts, estimate, summary.grid.blocks.centre)
    if cyclic:
        _copy_cycles(mode, parts[0], grid.lines, summary.record.window)
    return mode, nodes


def _copy_cycles(
    mode: dict[str, Array], part: Part, lines: Lines, window: tuple[float, float]
) -> None:
    """Set the coefficients of the baseline's cycles and covariates from the record's lines."""
    time = np.random.default_rng(0).uniform(*window, 4096)
    target = np.log(lines.profile(time, 0 * time).clip(0.1))
    for name, basis in part.bases(time).items():
        if not isinstance(part.functions[name], SplineBasis):
            mode[name] = np.linalg.lstsq(basis, target - target.mean())[0]
            target -= basis @ mode[name]


def start_at(mode: dict[str, Array], parts: Sequence[Part], likelihood: CurveLikelihood) -> Start:
    """Measure what the data know about each level and coefficient, around a ``mode``."""
    bases = [part.bases(likelihood.time, likelihood.width) for part in parts]
    values = np.empty((len(likelihood.time), len(parts)))
    for p, part in enumerate(parts):
        values[:, p] = part.evaluate({n: x.reshape(1, -1) for n, x in mode.items()}, bases[p])[0]

    raised = values * np.append(1 + _STEP, np.ones(len(parts) - 1))
    scores = [likelihood(rows)[1][:, 0] * rows[:, 0] for rows in (values, raised)]
    start = Start({}, {}, values, np.nan_to_num((scores[0] - scores[1]) / _STEP).clip(0))
    for p, part in enumerate(parts):
        if part.fixed:
            continue
        link, spread = link_of(part.parameter), part.level.spread
        known = _information(likelihood, values, p, part, np.full((len(values), 1), spread)).item()
        level = link.forward(mode[part.level.name])
        start.scalars[part.level.name] = float(level), 2 * spread / np.sqrt(max(known, 64))
        for name, basis in bases[p].items():
            known, rotation = np.linalg.eigh(_information(likelihood, values, p, part, basis))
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
    likelihood: CurveLikelihood, values: Array, p: int, part: Part, basis: Array
) -> Array:
    """Return minus the Hessian along the columns of ``basis``, by differencing the gradient."""
    link = link_of(part.parameter)

    def score(step: Array | float) -> Array:
        moved = values.copy()
        moved[:, p] = link.inverse(link.forward(values[:, p]) + step)
        return link.pullback(moved[:, p], likelihood(moved)[1][:, p]) @ basis

    hessian = np.nan_to_num([score(_STEP * column) for column in basis.T] - score(0.0)) / _STEP
    return -(hessian + hessian.T) / 2


def _term(part: Part, time: Array, width: Array) -> Term:
    if part.fixed:
        return Term(part.parameter, 0.0, np.empty((len(time), 0)), np.array([part.level.value]))
    bases = [
        np.exp(part.amplitudes[n].centre) * basis for n, basis in part.bases(time, width).items()
    ]
    level = part.level.centre, part.level.spread
    return Term.free(part.parameter, level, np.hstack([np.empty((len(time), 0)), *bases]))


def _named(parts: Sequence[Part], estimate: Estimate, time: Array) -> dict[str, Array]:
    mode = {}
    for p, x in estimate.coefficients.items():
        level, link = parts[p].level, link_of(parts[p].parameter)
        mode[level.name], x = np.asarray(link.inverse(level.centre + level.spread * x[0])), x[1:]
        for name, basis in parts[p].bases(time[:1]).items():
            own, x = np.split(x, [basis.shape[1]])
            mode[name] = np.exp(parts[p].amplitudes[name].centre) * own
    return mode
