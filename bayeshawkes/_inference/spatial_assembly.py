"""From a user's arguments to the parts, likelihood and starting point of a model on the plane."""

import numpy as np

from bayeshawkes._checks import warn
from bayeshawkes._curves.curves import CurveLike, bind_surface
from bayeshawkes._curves.part import Part, make_parts
from bayeshawkes._curves.surfaces import MapBasis
from bayeshawkes._inference.density import refined
from bayeshawkes._inference.likelihood import CurveLikelihood, Reading
from bayeshawkes._inference.spatial_posterior import SpatialPosterior
from bayeshawkes._inference.start import Mode, start_at
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, Parameter
from bayeshawkes._moments.dispersal import SCALE, STRETCHES, plane_kernel
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._whittle.likelihood import whittle
from bayeshawkes._whittle.modulation import modulated
from bayeshawkes._whittle.random import draw_modulated, draw_observed
from bayeshawkes._whittle.tile_statistics import TileStatistics, summarise_pattern

#: A baseline that varies is read in this many cells along a tile's side: the fewest whose means
#: lose no more than a slight share of any map's variance.
_CELLS, _SLIGHT, _SERIOUS = (4, 6, 8, 12), 0.03, 0.15


def assemble_spatial(
    pattern: Pattern,
    baseline: CurveLike,
    branching: CurveLike,
    scale: CurveLike,
    family: str,
    anisotropic: bool,
    n_tiles: int | None,
) -> SpatialPosterior:
    """Assemble a posterior around the Whittle likelihood of a pattern."""
    kernel = plane_kernel(family)
    curves: dict[Parameter, CurveLike] = {BASELINE: baseline, BRANCHING: branching, SCALE: scale}
    curves |= dict.fromkeys(STRETCHES, None if anisotropic else 1.0)
    bases = {p.name: bind_surface(curve, pattern, p) for p, curve in curves.items()}
    if bases[SCALE.name]:
        raise ValueError(f"scale cannot vary, so must be Constant() or a number; got {scale!r}.")
    summary = summarise_pattern(pattern, n_tiles)
    parts = make_parts(curves, bases, summary.scales)
    n_cells = _cells_for(parts[0], summary) if parts[0].varies else 1
    likelihood = tile_likelihood(kernel, summary, not parts[-1].fixed, n_cells)
    mode = _first_guess(parts, summary)
    # The amplitudes are far off when the first coordinates are chosen.
    for _ in range(1 + any(part.varies for part in parts)):
        mode = refined(mode, parts, likelihood)
    start = start_at(mode, parts, likelihood)
    return SpatialPosterior(pattern, family, parts, likelihood, start, summary)


def tile_likelihood(
    kernel: type[Kernel], summary: TileStatistics, anisotropic: bool, n_cells: int = 1
) -> CurveLikelihood:
    """Return the Whittle likelihood, with the baseline read in so many cells across a tile."""
    cells, tiling = summary.cells(anisotropic), summary.tiling
    whole, index = Reading(tiling.centre[:, None], tiling.extent[:, None]), np.arange(len(tiling))
    if n_cells == 1:
        return CurveLikelihood(
            "periodogram", whittle, kernel, tuple(cells), index, whole, whole, draw=draw_observed
        )
    arguments, inside = (*cells, *summary.modulation(n_cells)), summary.cell_places(n_cells)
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


def _cells_for(baseline: Part, summary: TileStatistics) -> int:
    needed = _CELLS[0]
    for basis in baseline.functions.values():
        if not isinstance(basis, MapBasis):
            continue
        squares = MapBasis(
            basis.start,
            basis.end,
            basis.raster._replace(values=basis.raster.values**2),
            basis.measured,
            basis.label,
        )
        for n in _CELLS:
            places, sides = (x.ravel() for x in summary.cell_places(n))
            inside = summary.pattern.region.contains(places)
            loss = np.mean((squares(places, sides) - basis(places, sides) ** 2)[inside])
            if loss < _SLIGHT:
                break
        if loss > _SERIOUS:
            warn(
                f"The covariate {basis.label!r} has {loss:.0%} of its variance in finer detail "
                "than the likelihood follows, and that part of its effect will pass for clusters. "
                f"Raise n_tiles from {summary.n_tiles}."
            )
        needed = max(needed, n)
    return needed


def _first_guess(parts: list[Part], summary: TileStatistics) -> Mode:
    """Take the pilot's clusters, and a baseline that follows the counts."""
    tiling, count, pilot = summary.tiling, summary.rings.count, summary.pilot
    branching = parts[1].level.value if parts[1].fixed else np.clip(pilot.branching, 0.02, 0.9)
    density = summary.scales.mean_density
    levels = density * (1 - branching), branching, pilot.scale, 1.0, 1.0
    mode = {part.level.name: np.asarray(x) for part, x in zip(parts, levels, strict=True)}
    target, weight = np.log((count + 1) / (density * tiling.area + 1)), tiling.fraction * 25
    for part in parts:
        for name, basis in part.bases(tiling.centre, tiling.extent).items():
            gram = basis.T * weight @ basis + np.eye(basis.shape[1])
            mode[name] = np.linalg.solve(gram, basis.T @ (weight * target)) * (part is parts[0])
            target = target - basis @ mode[name]
    return mode
