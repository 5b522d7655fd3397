"""Cheap tests, after every fit, of whether a model suits a point pattern."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.surfaces import SurfaceBasis
from bayeshawkes._findings import Finding, Option, Remedy, report
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments.dispersal import PlaneCauchy
from bayeshawkes._periodogram.regularity import most_regular
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, excess
from bayeshawkes._whittle.modulation import Modulation, block_means, subtract_profile
from bayeshawkes._whittle.residuals import Residuals, band_means, pooled_residuals
from bayeshawkes._whittle.tile_statistics import TileStatistics

#: A test warns at this p-value, so that one true model in a thousand is accused by each.
_CHANCE = 0.001

#: The test of shape takes its errors from the scatter between tiles, and needs this many.
_FEWEST_TILES = 4

#: With less branching than this, the kernel is too poorly known for its size to mean anything.
_CLUSTERED = 0.1

#: A tile must be this many cluster radii wide, or most clusters are cut by its edges.
_FEWEST_RADII = 4

#: Rounding to this share of the kernel's scale begins to widen the clusters noticeably.
_COARSE = 0.5

#: Repeated points are sought among about this many, which are quick to sort.
_SORTED_POINTS = 50_000

_TILES = Option("n_tiles", python="n_tiles")
_SMOOTH_BASELINE = Option("stationary", False, "Spline()")


class _Tiles(NamedTuple):
    """A model at one typical draw, tile by tile."""

    kernel: type[Kernel]
    #: Rows of (baseline, branching, *theta).
    rows: Array

    @property
    def baseline(self) -> Array:
        return self.rows[:, 0]

    @property
    def branching(self) -> Array:
        return self.rows[:, 1]

    @property
    def theta(self) -> Array:
        return self.rows[:, 2:]

    def fertility(self, waves: Array) -> Array:
        """Return the (tile, wave) transform of the kernel, times branching."""
        return self.branching[:, None] * transforms(self.kernel, waves, self.theta)


def diagnose_pattern(
    statistics: TileStatistics,
    likelihood: CurveLikelihood,
    baseline: ModelParameter,
    anisotropic: bool,
    rows: Array,
) -> None:
    """Warn of each way in which the pattern departs from the model with these rows of values."""
    assert likelihood.kernel is not None
    cells, tiles = statistics.unweighted(anisotropic), _Tiles(likelihood.kernel, rows)
    if baseline.varies:
        modulation = Modulation(*likelihood.arguments[len(cells) :])
        tiles = tiles._replace(rows=block_means(rows, modulation.mean, cells.window))
        fertility = tiles.fertility(modulation.ordinates * modulation.fundamental[0])
        response = (1 - tiles.branching[:, None]) / (1 - fertility)
        profile = rows[:, : modulation.mean.shape[1]] / tiles.baseline[:, None]
        cells = subtract_profile(cells, modulation, profile, response)
    smooth = any(isinstance(basis, SurfaceBasis) for basis in baseline.bases.values())
    # A regular part upsets the spectrum too, and no other kernel would help.
    regular = list(_regularity(statistics.pattern)) or list(_inhibition(tiles, statistics))
    for finding in [
        *(regular or _shape(tiles, cells, statistics)),
        *([] if anisotropic else _direction(tiles, cells, statistics)),
        *_counts(tiles, cells, smooth),
        *_duplicates(statistics.pattern),
        *_sizes(tiles, statistics, smooth),
    ]:
        report(finding)


def _regularity(pattern: Pattern) -> Iterator[Finding]:
    if found := most_regular(pattern):
        place = np.asarray(found.place)
        place = pattern.projection.degrees(place) if pattern.projection else place
        yield Finding(
            "inhibition",
            f"The pattern is regular around ({place.real:.4g}, {place.imag:.4g}): {found.seen:,} "
            f"points there have a neighbour within {found.distance:.2g}, where chance alone gives "
            f"{found.expected:,.0f}. A Hawkes process can only cluster, so it understates any "
            "clusters there.",
            Remedy("Leave that part out of the window, or use a model with inhibition."),
        )


def _inhibition(tiles: _Tiles, statistics: TileStatistics) -> Iterator[Finding]:
    """Look for power below the Poisson level, as points that repel within clusters give."""
    poisson, waves = tiles._replace(rows=tiles.rows.copy()), np.abs(statistics.waves)
    poisson.branching[:] = 0
    total, size, omega = pooled_residuals(*poisson, statistics.unweighted(), waves)
    low = total.sum(axis=0) < 0
    if low.any() and (miss := Residuals(total[:, low], size[:, low], omega[low]).shared_misfit()):
        yield Finding(
            "inhibition",
            f"The pattern is regular at short range: at wavelengths near "
            f"{2 * np.pi / miss.omega:.2g} it has {miss.ratio:.2f} times the power of a Poisson "
            "pattern. A Hawkes process can only cluster, so branching is understated and scale "
            "overstated.",
            Remedy("If the distance that points keep matters, use a model with inhibition."),
        )


def _shape(tiles: _Tiles, cells: Cells, statistics: TileStatistics) -> Iterator[Finding]:
    if len(tiles.rows) < _FEWEST_TILES:
        return
    if miss := pooled_residuals(*tiles, cells, np.abs(statistics.waves)).shared_misfit():
        other = "gaussian" if tiles.kernel is PlaneCauchy else "cauchy"
        yield Finding(
            "kernel-shape",
            f"At wavelengths near {2 * np.pi / miss.omega:.2g} the pattern has {miss.ratio:.2f} "
            "times the power of the fit, so the kernel's shape does not suit it, and branching and "
            "scale may be biased.",
            Remedy("Try {}, and compare the two.", Option("kernel", other)),
        )


def _direction(tiles: _Tiles, cells: Cells, statistics: TileStatistics) -> Iterator[Finding]:
    """Test the score for a stretch, with its variance taken from the tiles themselves."""
    mean, waves = band_means(*tiles, cells, cells.observed[:, 0].copy()), statistics.waves
    at, beyond = (np.log(np.abs(1 - tiles.fertility(abs(waves) * x + 0j))) for x in (1, 1.1))
    slope = (beyond - at) * (waves / np.abs(waves)) ** 2
    terms = cells.dof[:, 1:] * slope * (cells.observed[:, 1:] / mean.clip(1e-9) - 1)
    scores = statistics.pilot.weights.whittle * terms.sum(axis=1)
    if abs(scores.sum()) ** 2 > -np.log(_CHANCE) * np.sum(np.abs(scores) ** 2):
        angle = np.angle(-scores.sum(), deg=True) / 2
        yield Finding(
            "anisotropy",
            f"The clusters are drawn out at about {angle:.0f} degrees to the x axis.",
            Remedy(
                "Pass {}; and if x and y are longitude and latitude, say so with {}.",
                Option("anisotropic", True),
                Option("degrees", True),
            ),
        )


def _counts(tiles: _Tiles, cells: Cells, smooth: bool) -> Iterator[Finding]:
    h, branching = transforms(tiles.kernel, cells.nodes, tiles.theta), tiles.branching[:, None]
    gain = excess(h.real, h.imag, branching, branching)
    dispersion = 1 + np.sum(cells.response[cells.window, 0] * gain, axis=1).clip(0)
    mean = tiles.baseline * cells.exposure / (1 - tiles.branching)
    # Roots keep the skew of large clusters from counting as misfit.
    squares = (4 * (np.sqrt(cells.observed[:, 0]) - np.sqrt(mean)) ** 2 / dispersion)[mean > 5]
    if len(squares) and chdtrc(len(squares), squares.sum()) < _CHANCE:
        finer = Remedy(
            "Give the baseline's Spline a larger {}", Option("n_basis", python="n_basis")
        )
        yield Finding(
            "rate-misfit",
            f"The counts of the tiles vary {squares.mean():.1f} times as much as the fit allows, "
            "and a trend may pass for clusters.",
            Remedy(
                "{}, and check that all of the window was searched.",
                finer if smooth else Remedy("Add {} to the baseline", _SMOOTH_BASELINE),
            ),
        )


def _duplicates(pattern: Pattern) -> Iterator[Finding]:
    step, x = len(pattern) // _SORTED_POINTS + 1, pattern.unrounded.real
    strip = pattern.unrounded[x <= np.quantile(x[::step], 1 / step)]
    if repeated := len(strip) - len(np.unique(strip)):
        yield Finding(
            "ties",
            f"About {repeated * len(pattern) // len(strip):,} point(s) lie exactly on another, "
            "and look like clusters of no width.",
            Remedy("Remove duplicates, with numpy.unique(xy, axis=0)."),
        )


def _sizes(tiles: _Tiles, statistics: TileStatistics, smooth: bool) -> Iterator[Finding]:
    _, branching, scale, *_ = np.average(tiles.rows, axis=0, weights=statistics.rings.count)
    resolution, side = statistics.pattern.resolution, statistics.tiling.side
    if branching < _CLUSTERED:
        return
    if (radius := scale / np.sqrt(1 - branching)) > side / _FEWEST_RADII:
        with_trend = Remedy("Add {} to the baseline, lower {}", _SMOOTH_BASELINE, _TILES)
        yield Finding(
            "long-kernel",
            f"Clusters have a radius of about {radius:.2g}, in tiles of side {side:.2g}, so they "
            "can hardly be told from a trend.",
            Remedy(
                "{}, or observe a larger window.",
                Remedy("Lower {}", _TILES) if smooth else with_trend,
            ),
        )
    if (step := max(resolution.real, resolution.imag)) > _COARSE * scale:
        yield Finding(
            "coarse-places",
            f"The places are rounded to {step:.2g}, which blurs clusters of scale {scale:.2g}.",
            Remedy("The true scale is smaller; only finer coordinates can tell it."),
        )
