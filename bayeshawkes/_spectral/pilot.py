"""The reference fit behind the block length and the weights. It reads the data alone."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING
from bayeshawkes._spectral.calibration import calibration_weights
from bayeshawkes._spectral.likelihood import Cells
from bayeshawkes._spectral.penalised import Problem, Term
from bayeshawkes._spectral.scales import Scales
from bayeshawkes._spectral.search import best_mode
from bayeshawkes._spectral.splines import spline_basis
from bayeshawkes._typing import Array

#: The gain in log-likelihood over a Poisson process at which clusters count as real.
_EVIDENCE = 10.0


class Pilot(NamedTuple):
    """Each block's weight, and the typical duration of a cluster (0 if none are found)."""

    weights: Array
    cluster_duration: float


def run_pilot(cells: Cells, position: Array, scales: Scales) -> Pilot:
    """Fit smooth curves with an exponential kernel, alternating with their own weights."""
    basis = spline_basis(position, 12)
    terms = [
        Term.free(parameter, scales.level(parameter), amplitude * basis)
        for parameter, amplitude in [(BASELINE, 1.0), (BRANCHING, 0.5), (*Exponential.parameters, 0.5)]
    ]

    def weighted(weights: Array) -> Problem:
        return Problem(Exponential, terms, cells._replace(dof=cells.dof * weights[:, None]))

    estimate = best_mode(weighted(_rough_weights(cells)))
    problem = weighted(calibration_weights(Exponential, estimate.values, cells))
    estimate = problem.solve(estimate.eta)

    poisson = [terms[0], *(term._replace(fixed=v) for term, v in zip(terms[1:], (np.zeros(1), np.array([scales.fastest])), strict=True))]
    gain = estimate.objective - Problem(Exponential, poisson, problem.cells).solve(estimate.eta).objective
    _, branching, rate = estimate.values.T
    duration = np.median(1 / (rate * (1 - branching))) if gain > _EVIDENCE else 0.0
    return Pilot(calibration_weights(Exponential, estimate.values, cells), float(duration))


def _rough_weights(cells: Cells) -> Array:
    """Weigh by the excess of close pairs, which needs no model and is right to within a half."""
    count, power = cells.observed[:, 0], cells.observed[:, 1:]
    pairs = 2 * np.sum(cells.dof * (power - 1)) / count.sum()
    return np.full(len(count), 1 / (1 + max(pairs, 0)))
