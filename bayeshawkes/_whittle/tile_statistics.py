"""What the Whittle likelihood reads of a pattern: tiles and ring sectors, with weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from bayeshawkes._checks import whole_number
from bayeshawkes._findings import warn
from bayeshawkes._moments.dispersal import PlaneScales
from bayeshawkes._numerics.surfaces import surface_basis
from bayeshawkes._periodogram.ring_leakage import Responses, ring_responses
from bayeshawkes._periodogram.rings import LOW_RINGS, SECTORS, Periodogram, Rings, band_waves
from bayeshawkes._periodogram.tiles import Tiling, layout_for
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.rasters import mesh, middles
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import ENOUGH_EVENTS
from bayeshawkes._whittle.likelihood import Cells
from bayeshawkes._whittle.modulation import Modulation
from bayeshawkes._whittle.plane_pilot import PlanePilot, run_plane_pilot

#: Fewer points leave under three in each of the fewest tiles, and so no spectrum to speak of.
_FEWEST_POINTS = 30

#: Three by three tiles are the fewest that show a trend in both directions.
_FEWEST_TILES = 9

#: By default there are at most this many, which resolve any default surface.
_USUAL_TILES = 64

#: A user may ask for this many. The pilot gives each a baseline, so its cost grows as their cube.
_MOST_TILES = 400

#: A tile should be this many cluster radii wide, so that few clusters are cut by its edges.
_RADII_PER_TILE = 12

#: A tile resolves kernels up to this share of its side. Wider ones look like a trend.
_WIDEST_SCALE = 0.1

#: From each of these numbers of points on, a trend shows more detail, and its degree is one higher.
_DEGREES = (30_000, 200_000)


@dataclass(frozen=True, eq=False, repr=False)
class TileStatistics:
    """A pattern's statistics on one tiling. Like their weights, they depend on the data alone."""

    pattern: Pattern
    #: The number that was asked for, and gives these same statistics again.
    n_tiles: int
    periodogram: Periodogram
    rings: Rings
    #: What the reference fit found when a model was saved.
    saved_pilot: PlanePilot | None = None

    @property
    def tiling(self) -> Tiling:
        """The tiles."""
        return self.periodogram.tiling

    @cached_property
    def bands(self) -> Array:
        """The bands that hold any ordinate."""
        return np.flatnonzero(self.rings.dof.any(axis=0))

    @property
    def waves(self) -> Array:
        """The wave vector in the middle of each band."""
        return self.periodogram.unit * band_waves(self.bands)

    @property
    def ring_waves(self) -> Array:
        """The wave number in the middle of each ring that holds any ordinate."""
        return self.periodogram.unit * np.abs(
            band_waves(SECTORS * np.unique(self.bands // SECTORS))
        )

    def ring_power(self, rings: Rings) -> Array:
        """Pool the power of this or another pattern in those rings, over the Poisson level."""
        weight = rings.dof * rings.count[:, None]
        total, size = (
            x.sum(axis=0).reshape(-1, SECTORS).sum(axis=1)[np.unique(self.bands // SECTORS)]
            for x in (weight * rings.mean, weight)
        )
        return np.divide(total, size, out=np.ones(len(size)), where=size > 0)

    @property
    def scales(self) -> PlaneScales:
        """What the default priors rest on."""
        density = len(self.pattern) / self.pattern.region.area
        return PlaneScales(density, 1 / (_WIDEST_SCALE * self.tiling.side), abs(self.waves[-1]))

    @cached_property
    def pilot(self) -> PlanePilot:
        """The reference fit."""
        if self.saved_pilot is not None:
            return self.saved_pilot
        tiling, corners = self.tiling, self.pattern.region.corners
        basis = surface_basis(tiling.centre, tiling.extent, *corners, 5)
        high = self.bands >= LOW_RINGS * SECTORS
        return run_plane_pilot(self.unweighted(), high, basis, self.scales)

    def unweighted(self, anisotropic: bool = False) -> Cells:
        """Return what the likelihood reads. A round kernel is evaluated in one direction only."""
        (nodes, weights), rings = self._responses, self.rings
        weights = weights[:, np.append(0, 1 + self.bands)]
        if not anisotropic:
            nodes, weights = nodes[:, :1], weights.sum(axis=3)
        arrays = (
            np.column_stack([rings.count, rings.mean[:, self.bands]]),
            np.column_stack([np.ones(len(rings.count)), rings.dof[:, self.bands]]),
            self.tiling.area,
            nodes.flatten(),
            weights.reshape(*weights.shape[:2], -1),
            self.tiling.shape,
        )
        return Cells(*map(np.ascontiguousarray, arrays))

    def cells(self, anisotropic: bool = False) -> Cells:
        """Return the same, with the weights and the contrast."""
        pilot = self.pilot
        return pilot.weights.applied(self.unweighted(anisotropic), 1 / pilot.overdispersion)

    def cell_places(self, n: int) -> tuple[Array, Array]:
        """Return the (tile, cell) middles and sides of ``n`` by ``n`` cells in each tile."""
        axis = middles(np.linspace(-0.5, 0.5, n + 1))
        places = self.tiling.middle[:, None] + self.tiling.scaled(mesh(axis, axis).ravel())
        return places, np.full(places.shape, self.tiling.size / n)

    def modulation(self, n: int) -> Modulation:
        """Prepare for a baseline that is read in those cells."""
        periodogram, low = self.periodogram, self.periodogram.low
        kept = np.flatnonzero(np.isin(low.band, self.bands) & (abs(low.waves) < max(0.7 * n, 3)))
        across, column = np.unique(periodogram.across[low.modes[1][kept]], return_inverse=True)
        up, row = np.unique(periodogram.up[low.modes[0][kept]], return_inverse=True)

        # A spline through the running integral refines cell means, and keeps their totals.
        pixels = len(self.tiling.shapes[0].axis)
        integral = CubicSpline(np.linspace(0, 1, n + 1), np.tri(n + 1, n, -1))
        refine = np.diff(integral(np.linspace(0, 1, pixels + 1)), axis=0).T * pixels / n
        images = np.einsum("jy,ix->jiyx", refine, refine).reshape(n * n, pixels, pixels)
        fourier, mean = [], []
        for shape in self.tiling.shapes:
            loadings = np.tensordot(images, shape.trends * shape.weight, ((1, 2), (1, 2)))
            whole, trends = (
                shape.transform(x, across, up)[:, row, column] for x in (images, shape.trends)
            )
            sums = (whole - loadings @ trends).T
            fourier.append(np.vstack([sums.real, sums.imag]))
            mean.append(np.tensordot(images, shape.weight))

        band, sums = low.band[kept], self.rings.sums[:, kept]
        share, used = self.rings.share[:, band], self.rings.dof[:, band] > 0
        place = np.searchsorted(self.bands, band)
        arrays = (
            fourier,
            mean,
            np.hstack([sums.real, sums.imag]),
            np.searchsorted(place, np.arange(place[-1] + 2)),
            np.divide(1, share, out=np.zeros(share.shape), where=used),
            np.full(len(sums), periodogram.unit),
            low.waves[kept],
        )
        return Modulation(*map(np.ascontiguousarray, arrays))

    @cached_property
    def _responses(self) -> Responses:
        return ring_responses(self.periodogram, self.rings.power.shape[1])

    def __repr__(self) -> str:
        size, omega, pilot = self.tiling.size, np.abs(self.waves), self.pilot
        extra = f", overdispersion {pilot.overdispersion:.3g}" * int(pilot.overdispersion > 1)
        return (
            f"{len(self.tiling)} tiles of {size.real:.3g} × {size.imag:.3g}, {len(omega)} bands "
            f"from omega={omega[0]:.3g} to {omega[-1]:.3g}, "
            f"median weight {np.median(pilot.weights.whittle):.2g}{extra}"
        )


def summarise_pattern(pattern: Pattern, n_tiles: int | None = None) -> TileStatistics:
    """Summarise a pattern, by default on as many tiles as its points and its clusters allow."""
    if len(pattern) < _FEWEST_POINTS:
        raise ValueError(f"points must number at least {_FEWEST_POINTS}, got {len(pattern)}.")
    if len(pattern) < ENOUGH_EVENTS:
        warn(
            "few-events",
            f"With only {len(pattern)} points the Whittle likelihood is a rough approximation, and "
            "the priors will shape the result.",
            "Observe a larger window, or read the bands as rough.",
        )
    if n_tiles is not None:
        return on_tiles(
            pattern, whole_number("n_tiles", n_tiles, 1, min(_MOST_TILES, len(pattern) // 3))
        )
    statistics = on_tiles(
        pattern, int(np.clip(0.4 * len(pattern) ** 0.5, _FEWEST_TILES, _USUAL_TILES))
    )
    # Tiles that are too small understate the clusters, so this may take several rounds.
    while radius := statistics.pilot.cluster_radius:
        fewer = max(int(pattern.region.area / (_RADII_PER_TILE * radius) ** 2), _FEWEST_TILES)
        if fewer > 0.75 * statistics.n_tiles:
            break
        statistics = on_tiles(pattern, fewer)
    return statistics


def on_tiles(pattern: Pattern, n_tiles: int) -> TileStatistics:
    """Measure a pattern on about that many tiles."""
    # The outer octave of the first tier has several ordinates for each point, up to a limit.
    modes = 2 ** int(np.clip(np.ceil(np.log2(8 * len(pattern) / n_tiles) / 2), 5, 7))
    degree = 2 + int(np.searchsorted(_DEGREES, len(pattern)))
    tiling = Tiling(pattern.region, layout_for(pattern.region, n_tiles), max(modes, 64), degree)
    periodogram = Periodogram(tiling, modes)
    rings = periodogram.measure(pattern.unrounded)
    if not rings.dof.any():
        raise ValueError(
            f"The window of the {pattern.caption} is too thin to be cut into tiles; fit one "
            "compact part of it, or treat a transect as Events."
        )
    return TileStatistics(pattern, n_tiles, periodogram, rings)
