"""The reference fit behind the block length and the weights. It reads the data alone."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.flexible import Flexible
from bayeshawkes._kernels.kernel import Kernel, columns_of, completed
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._numerics.splines import profile_basis, spline_basis
from bayeshawkes._records.clock import Clock
from bayeshawkes._typing import Array
from bayeshawkes._whittle.calibration import calibration_weights
from bayeshawkes._whittle.likelihood import Cells
from bayeshawkes._whittle.penalised import Estimate, Problem, Term
from bayeshawkes._whittle.residuals import pooled_residuals
from bayeshawkes._whittle.search import best_mode

#: Clusters count as real if they gain this much log-likelihood over a Poisson process. Their two
#: parameters would gain about 1 by chance.
CLUSTER_EVIDENCE = 10.0

#: Only overdispersion beyond this many of its standard errors counts, so that a true Hawkes process
#: seldom has its intervals widened.
_SIGNIFICANT_Z = 3.0

#: In the test for clusters, at most this many blocks get a baseline of their own, and more share
#: them. That covers the default blocks, and keeps Newton's method fast for many.
_MOST_BASELINES = 48

#: A record is bursty if its blocks vary over this many times as much as a Hawkes process allows,
#: since the model then leaves most of that variance unexplained.
_BURSTY_OVERDISPERSION = 2.0

#: It is bursty too if its median weight is below this, since fifty ordinates are then worth less
#: than one.
_BURSTY_WEIGHT = 0.02

#: The pilot's curves have this many B-splines, which follow a slow drift and leave the clusters
#: alone.
_N_BASIS = 16


(_RATE,) = Exponential.parameters


class Pilot(NamedTuple):
    """What the reference fit finds."""

    weights: Array
    #: The factor by which the whole log-likelihood is divided.
    overdispersion: float
    #: The typical duration of a cluster, or 0 if there are no clusters.
    cluster_duration: float

    @property
    def bursty(self) -> bool:
        """Whether clusters vary so much, or are so large, that a spectrum says little."""
        return self.overdispersion > _BURSTY_OVERDISPERSION or bool(
            np.median(self.weights) < _BURSTY_WEIGHT
        )


def run_pilot(cells: Cells, position: Array, scales: Scales, omega: Array | None) -> Pilot:
    """Fit smooth curves with an exponential kernel, and then a flexible one if that misfits.

    Without the ``omega`` of the bands, the exponential kernel is kept, as it was for the
    models in saved files of format 1.
    """
    basis = spline_basis(position, _N_BASIS)
    terms = [
        Term.free(parameter, scales.level(parameter), amplitude * basis)
        for parameter, amplitude in [(BASELINE, 2.0), (BRANCHING, 0.5), (_RATE, 0.5)]
    ]
    estimate = best_mode(Problem(Exponential, terms, cells.weighted(rough_weights(cells))))
    problem, estimate, weights = _calibrated(Exponential, terms, cells, estimate)
    duration = _cluster_duration(problem, estimate.eta, scales)
    if (
        omega is not None
        and pooled_residuals(Exponential, estimate.values, cells, omega).shared_misfit()
    ):
        terms = terms[:2] + _flexible_terms(scales, len(position))
        start = np.pad(estimate.eta[:, :2], [(0, 0), (0, len(terms) - 2)])
        estimate = Problem(Flexible, terms, cells.weighted(weights)).solve(start)
        problem, estimate, weights = _calibrated(Flexible, terms, cells, estimate)
    weighted = Problem(problem.kernel, terms, cells.weighted(weights))
    return Pilot(weights, overdispersion_of(weighted, estimate.eta), duration)


def _calibrated(
    kernel: type[Kernel], terms: list[Term], cells: Cells, estimate: Estimate
) -> tuple[Problem, Estimate, Array]:
    """Fit again with the weights of an estimate, and return the new estimate's weights too."""
    problem = Problem(
        kernel, terms, cells.weighted(calibration_weights(kernel, estimate.values, cells))
    )
    estimate = problem.solve(estimate.eta)
    return problem, estimate, calibration_weights(kernel, estimate.values, cells)


def _flexible_terms(scales: Scales, n_blocks: int) -> list[Term]:
    kernel = completed(Flexible(), scales.lags, np.inf, Clock().duration)
    (scale, _), shortest, longest, *weights = columns_of(kernel).items()
    return [
        Term.free(scale, scales.level(scale), np.empty((n_blocks, 0))),
        Term.held(*shortest),
        Term.held(*longest),
        *Term.profile([p for p, _ in weights], profile_basis(len(weights)) / 2, n_blocks),
    ]


def overdispersion_of(problem: Problem, eta: Array) -> float:
    """Return the factor by which blocks differ more than a Hawkes process could, or 1.

    Real clusters vary in size and duration far more than the cumulant allows for. So it is measured
    on the scores of the branching and of the kernel's time scale, which are terms 1 and 2.
    """
    counts_only = Problem(problem.kernel, problem.terms, problem.cells.weighted(0))
    scores = (problem.score(eta)[1] - counts_only.score(eta)[1])[:, 1:3]
    information = (problem.information(eta) - counts_only.information(eta))[:, 1:3, 1:3]
    # The 1 stands for the prior, and matters only where there are no clusters to measure.
    ratio = np.mean((scores**2).sum(axis=0) / (np.diag(information.sum(axis=0)).clip(0) + 1))
    count = problem.cells.observed[:, 0]
    noise = np.sqrt(2 * count @ count) / count.sum()
    return max(ratio / (1 + _SIGNIFICANT_Z * noise), 1.0)


def _cluster_duration(problem: Problem, start: Array, scales: Scales) -> float:
    """Return the typical duration of a cluster, or 0 if the spectra show no clusters.

    Each block gets its own baseline, so that a trend cannot pass for clustering.
    """
    baseline, branching, rate = problem.terms
    own = min(len(start), _MOST_BASELINES)
    steps = np.eye(own)[np.arange(len(start)) * own // len(start)]
    baseline = Term.free(BASELINE, scales.level(BASELINE), 2 * steps)
    models = [
        [baseline, branching.level_only(), rate.level_only()],
        [baseline, branching._replace(fixed=np.zeros(1)), rate._replace(fixed=np.ones(1))],
    ]
    hawkes, poisson = (Problem(Exponential, terms, problem.cells).solve(start) for terms in models)
    if hawkes.objective - poisson.objective < CLUSTER_EVIDENCE:
        return 0.0
    _, fitted_branching, fitted_rate = hawkes.values[0]
    return float(1 / (fitted_rate * (1 - fitted_branching)))


def rough_weights(cells: Cells) -> Array:
    """Weigh by the excess of close pairs, which needs no model and is right to within a half."""
    count, power = cells.observed[:, 0], cells.observed[:, 1:]
    pairs = 2 * np.sum(cells.dof[:, 1:] * (power - 1)) / count.sum()
    return np.full(len(count), 1 / (1 + max(pairs, 0)))
