"""The reference fit behind the block length and the weights. It reads the data alone."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.flexible import Flexible
from bayeshawkes._kernels.kernel import Kernel, columns_of
from bayeshawkes._kernels.moving_weights import DRIFTS
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, Parameter
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._kernels.surface import completed_with_drift
from bayeshawkes._numerics.splines import profile_basis, spline_basis
from bayeshawkes._records.clock import Clock
from bayeshawkes._typing import Array
from bayeshawkes._whittle.calibration import calibration_weights
from bayeshawkes._whittle.likelihood import Cells
from bayeshawkes._whittle.penalised import Estimate, Problem, Term
from bayeshawkes._whittle.residuals import Misfit, band_means, fano_factors, pooled_residuals
from bayeshawkes._whittle.search import best_mode, with_revived_weights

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

#: Those of a kernel's shape have this many, as the data tell less of it.
_N_SHAPE_BASIS = 8

#: The amplitude of the curves of branching and the kernel. Where they move more, the data prevail.
_AMPLITUDE = 0.5

#: A kernel drifts if the log Bayes factor for that is above this, which is odds of 20 to 1.
_DRIFT_EVIDENCE = 3.0

#: A fixed kernel must also put some band's power off by this factor, so that a huge record is not
#: flagged for a trifle.
_NOTABLE_DRIFT = 1.1

(_RATE,) = Exponential.parameters


class Pilot(NamedTuple):
    """What the reference fit finds."""

    weights: Array
    #: The factor by which the whole log-likelihood is divided.
    overdispersion: float
    #: The typical duration of a cluster, or 0 if there are no clusters.
    cluster_duration: float
    #: If the kernel drifts, where a fixed one would be furthest off.
    drift: Misfit | None = None
    #: The variance of each block's count, over its mean.
    fano: Array | None = None

    @property
    def bursty(self) -> bool:
        """Whether clusters vary so much, or are so large, that a spectrum says little."""
        return self.overdispersion > _BURSTY_OVERDISPERSION or bool(
            np.median(self.weights) < _BURSTY_WEIGHT
        )


def run_pilot(
    cells: Cells, position: Array, scales: Scales, omega: Array, as_in_format: int | None = None
) -> Pilot:
    """Fit smooth curves with an exponential kernel, and then a surface if that misfits.

    Behind a file of format 1 the kernel stayed exponential, and behind one of format 2 the flexible
    kernel was fixed.
    """
    basis = spline_basis(position, _N_BASIS)
    terms = [
        Term.free(parameter, scales.level(parameter), amplitude * basis)
        for parameter, amplitude in [(BASELINE, 2.0), (BRANCHING, _AMPLITUDE), (_RATE, _AMPLITUDE)]
    ]
    estimate = best_mode(Problem(Exponential, terms, cells.weighted(rough_weights(cells))))
    problem, estimate, weights = _calibrated(Exponential, terms, cells, estimate)
    duration = _cluster_duration(problem, estimate.eta, scales)
    residuals = pooled_residuals(Exponential, estimate.values, cells, omega)
    if as_in_format != 1 and residuals.shared_misfit():
        kernel, own = _flexible_terms(scales, position, drift=as_in_format is None)
        terms = terms[:2] + own
        start = np.pad(estimate.eta[:, :2], [(0, 0), (0, len(own))])
        estimate = (problem := Problem(kernel, terms, cells.weighted(weights))).solve(start)
        if as_in_format is None:
            estimate = with_revived_weights(problem, estimate)
        problem, estimate, weights = _calibrated(kernel, terms, cells, estimate)
    weighted = Problem(problem.kernel, terms, cells.weighted(weights))
    overdispersion = overdispersion_of(weighted, estimate.eta)
    widened = Problem(problem.kernel, terms, cells.weighted(weights, 1 / overdispersion))
    drift = _drift(widened, estimate.eta, omega)
    fano = fano_factors(problem.kernel, estimate.values, cells)
    return Pilot(weights, overdispersion, duration, drift, fano)


def _calibrated(
    kernel: type[Kernel], terms: list[Term], cells: Cells, estimate: Estimate
) -> tuple[Problem, Estimate, Array]:
    """Fit again with the weights of an estimate, and return the new estimate's weights too."""
    problem = Problem(
        kernel, terms, cells.weighted(calibration_weights(kernel, estimate.values, cells))
    )
    estimate = problem.solve(estimate.eta)
    return problem, estimate, calibration_weights(kernel, estimate.values, cells)


def _flexible_terms(
    scales: Scales, position: Array, drift: bool
) -> tuple[type[Kernel], list[Term]]:
    """Return a flexible kernel and its terms, the first of which is its time scale."""
    kernel = completed_with_drift(Flexible(drift=drift), scales.lags, np.inf, Clock().duration)
    terms, weights = list[Term](), list[Parameter]()
    for parameter, value in columns_of(kernel).items():
        if parameter in DRIFTS:
            basis = spline_basis(position, _N_SHAPE_BASIS if terms else _N_BASIS)
            terms.append(Term(parameter, 0.0, _AMPLITUDE * basis))
        elif parameter.kind == "stretch":
            terms.append(
                Term.free(parameter, scales.level(parameter), np.empty((len(position), 0)))
            )
        elif parameter.kind == "duration":
            terms.append(Term.held(parameter, value))
        else:
            weights.append(parameter)
    profile = Term.profile(weights, profile_basis(len(weights)) / 2, len(position))
    return type(kernel), terms + profile


def _drift(problem: Problem, start: Array, omega: Array) -> Misfit | None:
    """Weigh the pilot against the same with a fixed kernel, whose other curves still move."""
    kernel, cells, terms = problem.kernel, problem.cells, problem.terms
    steady = Problem(kernel, [*terms[:2], *(term.level_only() for term in terms[2:])], cells)
    moving, fixed = problem.solve(start), steady.solve(start)
    if problem.evidence(moving) - steady.evidence(fixed) < _DRIFT_EVIDENCE:
        return None
    count = cells.observed[:, 0].copy()
    found, implied = (band_means(kernel, x.values, cells, count) for x in (moving, fixed))
    ratio = np.where(cells.dof[:, 1:] > 0, found / implied, 1)[:, : len(omega)].clip(1e-9)
    block, band = np.unravel_index(np.abs(np.log(ratio)).argmax(), ratio.shape)
    worst = Misfit(float(omega[band]), float(ratio[block, band]), int(block))
    return worst if max(worst.ratio, 1 / worst.ratio) > _NOTABLE_DRIFT else None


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
