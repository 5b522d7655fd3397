"""From a specification to the posterior of a point pattern: parameters, likelihood and start."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.curves import CurveLike
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._curves.specification import held_typical
from bayeshawkes._curves.surfaces import MapBasis
from bayeshawkes._families.plane.posterior import PlanePosterior, is_anisotropic
from bayeshawkes._findings import Option, warn
from bayeshawkes._inference.density import refined
from bayeshawkes._inference.likelihood import CurveLikelihood, Reading
from bayeshawkes._inference.start import Mode, start_at
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, Parameter
from bayeshawkes._moments.dispersal import SCALE, STRETCHES, plane_kernel
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._whittle.likelihood import whittle
from bayeshawkes._whittle.modulation import modulated
from bayeshawkes._whittle.random import draw_modulated, draw_observed
from bayeshawkes._whittle.tile_statistics import TileStatistics, summarise_pattern

#: A baseline that varies is read in one of these numbers of cells along a tile's side. The first
#: follows any spline, and the cost grows as the fourth power.
_CELLS = (4, 6, 8, 12)

#: A map gets the fewest cells whose means lose no more than this share of its variance.
_SLIGHT_LOSS = 0.03

#: If even the most cells lose this share, the rest is enough to bias branching.
_SERIOUS_LOSS = 0.15


class PlaneSpecification(NamedTuple):
    """The arguments of :class:`SpatialModel`."""

    baseline: CurveLike
    branching: CurveLike
    scale: CurveLike
    kernel: str
    anisotropic: bool
    n_tiles: int | None


def build(pattern: Pattern, wanted: PlaneSpecification) -> PlanePosterior:
    """Go from the pilot to the nearest mode, and measure the posterior around it."""
    plane_kernel(wanted.kernel)
    statistics = summarise_pattern(pattern, wanted.n_tiles)
    parameters = bind(wanted, statistics)
    likelihood = likelihood_for(wanted.kernel, statistics, parameters)
    mode = _first_guess(parameters, statistics)
    # The amplitudes are far off when the first coordinates are chosen.
    for _ in range(2 if parameters.varies else 1):
        mode = refined(mode, parameters, likelihood)
    start = start_at(mode, parameters, likelihood)
    return PlanePosterior(pattern, wanted.kernel, parameters, likelihood, start, statistics)


def bind(wanted: PlaneSpecification, statistics: TileStatistics) -> HawkesParameters:
    """Return the parameters. The kernel's are its scale and two stretches."""

    def bound(declared: Parameter, curve: CurveLike) -> ModelParameter:
        return ModelParameter.on(statistics.pattern, declared, curve, statistics.scales)

    baseline, branching = bound(BASELINE, wanted.baseline), bound(BRANCHING, wanted.branching)
    if (scale := bound(SCALE, wanted.scale)).varies:
        raise UnsupportedError(
            f"scale cannot vary, so must be Constant() or a number; got {wanted.scale!r}."
        )
    kernel = [scale, *(bound(p, None if wanted.anisotropic else 1.0) for p in STRETCHES)]
    if branching.level.value == 0:
        kernel = [held_typical(parameter, statistics.scales) for parameter in kernel]
    return HawkesParameters(baseline, branching, kernel)


def likelihood_for(
    kernel: str, statistics: TileStatistics, parameters: HawkesParameters
) -> CurveLikelihood:
    """Return the likelihood, with as many cells in a tile as the baseline needs."""
    n_cells = _cells_for(parameters.baseline, statistics) if parameters.baseline.varies else 1
    return tile_likelihood(plane_kernel(kernel), statistics, is_anisotropic(parameters), n_cells)


def tile_likelihood(
    kernel: type[Kernel], statistics: TileStatistics, anisotropic: bool, n_cells: int = 1
) -> CurveLikelihood:
    """Return the Whittle likelihood, with the baseline read in so many cells across a tile."""
    cells, tiling = statistics.cells(anisotropic), statistics.tiling
    whole, index = Reading(tiling.centre[:, None], tiling.extent[:, None]), np.arange(len(tiling))
    if n_cells == 1:
        return CurveLikelihood(
            "periodogram", whittle, kernel, tuple(cells), index, whole, whole, draw=draw_observed
        )
    arguments, inside = (*cells, *statistics.modulation(n_cells)), statistics.cell_places(n_cells)
    return CurveLikelihood(
        "periodogram",
        modulated,
        kernel,
        arguments,
        index,
        Reading(*inside),
        whole,
        draw=draw_modulated,
    )


def _cells_for(baseline: ModelParameter, statistics: TileStatistics) -> int:
    needed = _CELLS[0]
    for basis in baseline.bases.values():
        if not isinstance(basis, MapBasis):
            continue
        squares = replace(basis, raster=basis.raster._replace(values=basis.raster.values**2))
        for n in _CELLS:
            places, sides = (x.ravel() for x in statistics.cell_places(n))
            inside = statistics.pattern.region.contains(places)
            loss = np.mean((squares(places, sides) - basis(places, sides) ** 2)[inside])
            if loss < _SLIGHT_LOSS:
                break
        if loss > _SERIOUS_LOSS:
            warn(
                "fast-curve",
                f"The covariate {basis.label!r} has {loss:.0%} of its variance in finer detail "
                "than the likelihood follows, and that part of its effect will pass for clusters.",
                "Raise {} from {}.",
                Option("n_tiles", python="n_tiles"),
                str(statistics.n_tiles),
            )
        needed = max(needed, n)
    return needed


def _first_guess(parameters: HawkesParameters, statistics: TileStatistics) -> Mode:
    """Take the pilot's clusters, and a baseline that follows the counts."""
    tiling, count, pilot = statistics.tiling, statistics.rings.count, statistics.pilot
    given, density = parameters.branching, statistics.scales.mean_density
    branching = given.level.value if given.fixed else np.clip(pilot.branching, 0.02, 0.9)
    levels = {"baseline": density * (1 - branching), "branching": branching, "scale": pilot.scale}
    mode = {p.level.name: np.asarray(levels.get(p.name, 1.0)) for p in parameters}
    target, weight = np.log((count + 1) / (density * tiling.area + 1)), tiling.fraction * 25
    for parameter in parameters:
        for name, design in parameter.designs(tiling.centre, tiling.extent).items():
            gram = design.T * weight @ design + np.eye(design.shape[1])
            found = np.linalg.solve(gram, design.T @ (weight * target))
            mode[name] = found * (parameter is parameters.baseline)
            target = target - design @ mode[name]
    return mode
