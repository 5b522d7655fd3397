"""Cheap tests, after every fit, of whether a model suits a point pattern."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtrc

from bayeshawkes._checks import warn
from bayeshawkes._curves.part import Part
from bayeshawkes._curves.surfaces import SurfaceBasis
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments.dispersal import PlaneCauchy
from bayeshawkes._periodogram.regularity import most_regular
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, excess
from bayeshawkes._whittle.modulation import Modulation, block_means, without
from bayeshawkes._whittle.residuals import Residuals, band_means, pooled_residuals
from bayeshawkes._whittle.tile_statistics import TileStatistics

_CHANCE = 0.001

#: The test of shape takes its errors from the spread between tiles, and needs this many.
_FEWEST_TILES = 4

#: Clusters matter from this branching on. A tile must then be this many of their radii wide, and
#: the rounding at most this share of the scale.
_CLUSTERED, _FEWEST_RADII, _COARSE = 0.1, 4, 0.5


def check_pattern(
    summary: TileStatistics, likelihood: CurveLikelihood, parts: Sequence[Part], rows: Array
) -> None:
    """Warn of each way in which the pattern strays from the model with these rows of values."""
    kernel, anisotropic = likelihood.kernel, not parts[-1].fixed
    assert kernel is not None
    cells, values = summary.unweighted(anisotropic), rows
    if parts[0].varies:
        modulation = Modulation(*likelihood.arguments[len(cells) :])
        values = block_means(rows, modulation.mean, cells.window)
        h = transforms(kernel, modulation.ordinates * modulation.fundamental[0], values[:, 2:])
        echo = (1 - values[:, 1:2]) / (1 - values[:, 1:2] * h)
        profile = rows[:, : modulation.mean.shape[1]] / values[:, :1]
        cells = without(cells, modulation, profile, echo)
    smooth = any(isinstance(basis, SurfaceBasis) for basis in parts[0].functions.values())
    # A regular part upsets the spectrum too, and no other kernel would help.
    regular = list(_regularity(summary.pattern)) or list(_inhibition(kernel, values, summary))
    for message in [
        *(regular or _shape(kernel, values, cells, summary)),
        *([] if anisotropic else _direction(kernel, values, cells, summary)),
        *_counts(kernel, values, cells, smooth),
        *_sizes(values, summary, smooth),
    ]:
        warn(message)


def _regularity(pattern: Pattern) -> Iterator[str]:
    if found := most_regular(pattern):
        place = np.asarray(found.place)
        place = pattern.projection.degrees(place) if pattern.projection else place
        yield (
            f"The pattern is regular around ({place.real:.4g}, {place.imag:.4g}): {found.seen:,} "
            f"points there have a neighbour within {found.distance:.2g}, where chance alone gives "
            f"{found.expected:,.0f}. A Hawkes process can only cluster, so it understates any "
            "clusters there. Leave that part out of the window, or use a model with inhibition."
        )


def _inhibition(kernel: type[Kernel], values: Array, summary: TileStatistics) -> Iterator[str]:
    """Look for power below the Poisson level, as points that repel within clusters give."""
    poisson, cells = values.copy(), summary.unweighted()
    poisson[:, 1] = 0
    total, size, omega = pooled_residuals(kernel, poisson, cells, np.abs(summary.waves))
    low = total.sum(axis=0) < 0
    if low.any() and (stray := Residuals(total[:, low], size[:, low], omega[low]).everywhere()):
        yield (
            f"The pattern is regular at short range: at wavelengths near "
            f"{2 * np.pi / stray.omega:.2g} it has {stray.ratio:.2f} times the power of a Poisson "
            "pattern. A Hawkes process can only cluster, so branching is understated and scale "
            "overstated. If the distance that points keep matters, use a model with inhibition."
        )


def _shape(
    kernel: type[Kernel], values: Array, cells: Cells, summary: TileStatistics
) -> Iterator[str]:
    if len(values) < _FEWEST_TILES:
        return
    if stray := pooled_residuals(kernel, values, cells, np.abs(summary.waves)).everywhere():
        other = "gaussian" if kernel is PlaneCauchy else "cauchy"
        yield (
            f"At wavelengths near {2 * np.pi / stray.omega:.2g} the pattern has {stray.ratio:.2f} "
            "times the power of the fit, so the kernel's shape does not suit it, and branching and "
            f"scale may be biased. Try kernel={other!r}, and compare the two."
        )


def _direction(
    kernel: type[Kernel], values: Array, cells: Cells, summary: TileStatistics
) -> Iterator[str]:
    """Test the score for a stretch, with its variance taken from the tiles themselves."""
    mean, waves = band_means(kernel, values, cells, cells.observed[:, 0].copy()), summary.waves
    gains = [
        np.log(
            np.abs(1 - values[:, 1:2] * transforms(kernel, abs(waves) * step + 0j, values[:, 2:]))
        )
        for step in (1, 1.1)
    ]
    slope = (gains[1] - gains[0]) * (waves / np.abs(waves)) ** 2
    terms = cells.dof[:, 1:] * slope * (cells.observed[:, 1:] / mean.clip(1e-9) - 1)
    scores = summary.pilot.weights.whittle * terms.sum(axis=1)
    variance = np.sum(np.abs(scores) ** 2)
    if abs(scores.sum()) ** 2 > -np.log(_CHANCE) * variance:
        angle = np.angle(-scores.sum(), deg=True) / 2
        yield (
            f"The clusters are drawn out at about {angle:.0f} degrees to the x axis. Pass "
            "anisotropic=True; and if x and y are longitude and latitude, tell Points so."
        )


def _counts(kernel: type[Kernel], values: Array, cells: Cells, smooth: bool) -> Iterator[str]:
    h, branching = transforms(kernel, cells.nodes, values[:, 2:]), values[:, 1:2]
    gain = excess(h.real, h.imag, branching, branching)
    dispersion = 1 + np.sum(cells.response[cells.window, 0] * gain, axis=1).clip(0)
    mean = values[:, 0] * cells.exposure / (1 - values[:, 1])
    # Roots keep the skew of large clusters from counting as misfit.
    squares = (4 * (np.sqrt(cells.observed[:, 0]) - np.sqrt(mean)) ** 2 / dispersion)[mean > 5]
    if len(squares) and chdtrc(len(squares), squares.sum()) < _CHANCE:
        remedy = (
            "Give the baseline's Spline a larger n_basis"
            if smooth
            else "Add Spline() to the baseline"
        )
        yield (
            f"The counts of the tiles vary {squares.mean():.1f} times as much as the fit allows, "
            f"and a trend may pass for clusters. {remedy}, and check that all of the window was "
            "searched."
        )


def _sizes(values: Array, summary: TileStatistics, smooth: bool) -> Iterator[str]:
    branching, scale = np.average(values[:, 1:3], axis=0, weights=summary.rings.count)
    pattern, side = summary.pattern, summary.tiling.side
    sample = pattern.unrounded[pattern.unrounded.real <= _strip(pattern)]
    if repeated := len(sample) - len(np.unique(sample)):
        yield (
            f"About {repeated * len(pattern) // len(sample):,} point(s) lie exactly on another, "
            "and look like clusters of no width. Remove duplicates, with numpy.unique(xy, axis=0)."
        )
    if branching < _CLUSTERED:
        return
    if (radius := scale / np.sqrt(1 - branching)) > side / _FEWEST_RADII:
        remedy = "Lower n_tiles" if smooth else "Add Spline() to the baseline, lower n_tiles"
        yield (
            f"Clusters have a radius of about {radius:.2g}, in tiles of side {side:.2g}, so they "
            f"can hardly be told from a trend. {remedy}, or observe a larger window."
        )
    if (step := max(pattern.resolution.real, pattern.resolution.imag)) > _COARSE * scale:
        yield (
            f"The places are rounded to {step:.2g}, which blurs clusters of scale {scale:.2g}. The "
            "true scale is smaller; only finer coordinates can tell it."
        )


def _strip(pattern: Pattern) -> float:
    """Return an x to the left of which lie few enough points to sort."""
    step = len(pattern) // 50_000 + 1
    return float(np.quantile(pattern.unrounded.real[::step], 1 / step))
