"""The reference fit behind the size of the tiles and their weights. It reads the data alone."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.parameter import BASELINE, BRANCHING
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._moments.dispersal import SCALE, STRETCHES, PlaneCauchy, PlaneGaussian
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells
from bayeshawkes._whittle.penalised import Problem, Term
from bayeshawkes._whittle.pilot import CLUSTER_EVIDENCE, overdispersion_of, rough_weights
from bayeshawkes._whittle.plane_calibration import Weights, plane_weights
from bayeshawkes._whittle.search import best_mode

#: The weights follow the Cauchy kernel if it gains this much log-likelihood over the Gaussian one.
#: The margin keeps noise from deciding between two kernels that fit alike.
_HEAVY_TAIL_GAIN = 2.0


class PlanePilot(NamedTuple):
    """What the reference fit finds in a point pattern."""

    weights: Weights
    #: The factor by which the whole log-likelihood is divided.
    overdispersion: float
    #: Those of a constant process with a Gaussian kernel, by the spectra alone.
    branching: float
    scale: float
    #: The typical radius of a cluster, or 0 if there are no clusters.
    cluster_radius: float


def run_plane_pilot(cells: Cells, high: Array, basis: Array, scales: Scales) -> PlanePilot:
    """Fit the round kernel that suits best, with surfaces in a (tile, column) basis."""
    own = Term.free(BASELINE, scales.level(BASELINE), 2 * np.eye(len(basis)))
    branching, scale = (Term.free(p, scales.level(p), 0.5 * basis) for p in (BRANCHING, SCALE))
    circle = [Term.held(p, 1.0) for p in STRETCHES]
    # Each tile has its own baseline at first, so that trends cannot count as clusters.
    rough = cells.weighted(rough_weights(cells))
    level = [own, branching.level_only(), scale.level_only(), *circle]
    light = best_mode(Problem(PlaneGaussian, level, rough))
    heavy = Problem(PlaneCauchy, level, rough).solve(light.eta)
    none = [own, Term.held(BRANCHING, 0.0), Term.held(SCALE, 1.0), *circle]
    gain = light.objective - Problem(PlaneGaussian, none, rough).solve(light.eta).objective
    ratio, width = light.values[0, 1:3]

    is_heavy = heavy.objective > light.objective + _HEAVY_TAIL_GAIN
    kernel, estimate = (PlaneCauchy, heavy) if is_heavy else (PlaneGaussian, light)
    weighted = plane_weights(kernel, estimate.values, cells, high).applied(cells)
    # Surfaces that followed noise would lower the weight of each tile that happens to hold large
    # clusters, and so understate the branching. They are kept only if the evidence is for them.
    smooth = Term.free(BASELINE, scales.level(BASELINE), 2 * basis)
    choices = level[1:3], [branching, level[2]], [branching, scale]
    problems = [Problem(kernel, [smooth, *terms, *circle], weighted) for terms in choices]
    problem, estimate = max(
        ((problem, problem.solve(estimate.eta)) for problem in problems),
        key=lambda pair: pair[0].evidence(pair[1]),
    )
    weights = plane_weights(kernel, estimate.values, cells, high)
    excess = overdispersion_of(Problem(kernel, problem.terms, weights.applied(cells)), estimate.eta)
    radius = width / np.sqrt(1 - ratio) * (gain > CLUSTER_EVIDENCE)
    return PlanePilot(weights, excess, ratio, width, radius)
