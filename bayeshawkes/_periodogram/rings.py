"""Each tile's periodogram by the non-uniform FFT, averaged over sectors of rings.

Wave vectors are in cycles over a tile's longer side. They are sorted into the cells of a polar grid
over half the plane, and a band is a block of such cells.
"""

from functools import cached_property
from itertools import count
from typing import NamedTuple

import finufft
import numpy as np

from bayeshawkes._periodogram.tiles import Tiling
from bayeshawkes._typing import Array

#: The polar grid has this many radii an octave. It is a multiple of ``RINGS``, so that a band is a
#: whole number of cells.
RADII = 10

#: The polar grid has this many angles in half a turn. It is an odd multiple of ``SECTORS``, so that
#: a sector can be centred on an axis.
ANGLES = 12

#: Bands are this many rings an octave, which is enough for the smooth spectra of kernels on the
#: plane.
RINGS = 2

#: A ring has this many sectors, on the two axes and the two diagonals, which show an ellipse at any
#: angle.
SECTORS = 4

#: The Fourier sums themselves are kept for this many rings, and their windows are computed exactly.
#: That is up to 8 cycles, where trends and the tile's shape matter most.
LOW_RINGS = 6

#: An octave differs from a Poisson process's if its power is this many standard errors away, as it
#: does for a record in time.
_SIGNIFICANT_Z = 3.5

#: At most this many octaves are added to the first tier. Coincident points have excess power at
#: every wave number, so the search needs an end.
_MOST_WINDINGS = 12

#: A tile with less than this share observed gives its count alone, since it covers too few pixels
#: for its spectral window to be known.
_SLIVER = 0.02


def polar_cell(waves: Array) -> tuple[Array, Array]:
    """Return the indices of the radius and the angle of wave vectors. One cycle has radius 0."""
    radius = np.rint(RADII * np.log2(np.maximum(np.abs(waves), 1e-9))).astype(int)
    return radius, np.rint(np.angle(waves) * ANGLES / np.pi).astype(int) % ANGLES


def band_of(radius: Array, angle: Array) -> Array:
    """Return the band of polar cells. Sectors are centred on the axes and the diagonals."""
    width = ANGLES // SECTORS
    return radius // (RADII // RINGS) * SECTORS + (angle + width // 2) // width % SECTORS


class Tier(NamedTuple):
    """Some ordinates, in the order of their bands."""

    #: Their indices in the (row, column) grid of modes, and their wave vectors.
    modes: tuple[Array, Array]
    waves: Array
    band: Array


class Rings(NamedTuple):
    """A pattern's statistics. ``power / share`` has mean 1 for a Poisson process."""

    count: Array  # type: ignore[assignment]
    #: (tile, band): sums over the ordinates.
    power: Array
    share: Array
    #: (tile, band): the number of independent ordinates that they are worth.
    dof: Array
    #: (tile, ordinate): the detrended Fourier sums in the low rings.
    sums: Array

    @property
    def mean(self) -> Array:
        """The (tile, band) mean power."""
        return np.divide(self.power, self.share, out=np.ones_like(self.power), where=self.dof > 0)


class Periodogram:
    """The ordinates of a tiling: all of them in the first tier, and then one octave after another.

    Each further octave takes every second, fourth, ... ordinate along both axes, by winding the
    tile around a torus that many times. So time and memory do not grow with the wave number.
    """

    def __init__(self, tiling: Tiling, modes: int) -> None:
        self.tiling, sides = tiling, np.array([tiling.size.real, tiling.size.imag])
        #: The wave number of one cycle, and the cycles that a step along each axis of modes is.
        self.unit, self.steps = 2 * np.pi / sides.max(), sides.max() / sides
        self._octaves = round(np.log2(modes * np.sqrt(self.steps.max())))
        reach = np.ceil(2**self._octaves / self.steps - 1e-6).astype(int)
        #: The modes along each axis.
        self.across, self.up = (np.arange(-n, n) for n in reach)

    def tier(self, winding: int) -> Tier:
        """Return the ordinates of a tier."""
        waves = self.across * self.steps[0] + 1j * self.up[:, None] * self.steps[1]
        band, end = band_of(*polar_cell(waves)), self._octaves * RINGS * SECTORS
        half = (waves.real > 0) | ((waves.real == 0) & (waves.imag > 0))
        chosen = np.flatnonzero(
            half & (band < end) & (band >= (end - RINGS * SECTORS) * bool(winding))
        )
        row, column = np.unravel_index(
            chosen[np.argsort(band.flat[chosen], kind="stable")], band.shape
        )
        shift = winding * RINGS * SECTORS
        return Tier((row, column), waves[row, column] * 2**winding, band[row, column] + shift)

    def tiers(self, n_bands: int) -> list[Tier]:
        """Return the tiers that reach this many bands."""
        windings = max(-(-n_bands // (RINGS * SECTORS)) - self._octaves, 0)
        return [self._first, *map(self.tier, range(1, windings + 1))]

    @cached_property
    def low(self) -> Tier:
        """The ordinates of the low rings."""
        (row, column), waves, band = self._first
        n = np.searchsorted(band, LOW_RINGS * SECTORS)
        return Tier((row[:n], column[:n]), waves[:n], band[:n])

    def measure(self, places: Array, n_bands: int | None = None) -> Rings:
        """Return the statistics in so many bands.

        By default they end two octaves above the last one whose power differs from a Poisson
        process's, and no lower than the mean spacing of the points.
        """
        positions, tiling = self.tiling.split(places), self.tiling
        counts = np.array([len(own) for own in positions], float)
        # One point alone has a flat periodogram, which says nothing.
        weight = tiling.fraction * (counts > 1) * (tiling.fraction > _SLIVER)
        spacing = np.sqrt(counts.sum() / tiling.fraction.sum() * self.steps.max())
        floor, octave = max(int(np.ceil(np.log2(max(spacing, 1)))), 4), RINGS * SECTORS
        plan = finufft.Plan(
            1, (len(self.up), len(self.across)), eps=1e-4, isign=-1, nthreads=1, upsampfac=1.25
        )
        power, share = np.zeros((2, len(counts), (self._octaves + _MOST_WINDINGS) * octave))
        low = np.zeros((len(counts), len(self.low.band)), complex)
        for winding in count():
            tier = self.tier(winding) if winding else self._first
            for i in np.flatnonzero(weight).tolist():
                sums = self._sums(plan, positions[i], tier, winding)
                if not winding:
                    sums -= self._trend(i, positions[i])
                    low[i] = sums[: low.shape[1]]
                squares = (sums.real**2 + sums.imag**2) / counts[i]
                power[i] += np.bincount(tier.band, squares, power.shape[1])
            ones = np.bincount(tier.band, minlength=share.shape[1])
            share += ones if winding else self._shares(share.shape[1])[tiling.shape]
            end = n_bands or octave * max(_last_octave(power, share, weight) + 2, floor)
            if end <= (self._octaves + winding) * octave or winding == _MOST_WINDINGS:
                break
        dof = weight[:, None] * share * (share > 1e-3)
        return Rings(counts, power[:, :end], share[:, :end], dof[:, :end], low)

    @cached_property
    def _first(self) -> Tier:
        return self.tier(0)

    @cached_property
    def _surviving(self) -> list[Array]:
        """For each shape, the share of each ordinate's variance that detrending leaves."""
        lost = (
            np.sum(np.abs(shape.transform(shape.trends, self._right, self.up)) ** 2, axis=0)
            for shape in self.tiling.shapes
        )
        return [np.bincount(self._first.band, 1 - self._pick(x)) for x in lost]

    def _shares(self, n_bands: int) -> Array:
        return np.array([np.pad(x, (0, n_bands - len(x))) for x in self._surviving])

    @property
    def _right(self) -> Array:
        return self.across[self.across >= 0]

    def _pick(self, right_half: Array) -> Array:
        row, column = self._first.modes
        return right_half[row, self.across[column]]

    def _trend(self, tile: int, positions: Array) -> Array:
        """Return the Fourier sums of the polynomial that fits a tile's points best."""
        shape = self.tiling.shapes[self.tiling.shape[tile]]
        coefficients = np.tensordot(shape.trends, shape.histogram(positions).astype(float))
        fitted = np.tensordot(coefficients, shape.trends, 1)
        return self._pick(shape.transform(fitted, self._right, self.up))

    @staticmethod
    def _sums(plan: finufft.Plan, positions: Array, tier: Tier, winding: int) -> Array:
        turns = (x * 2**winding for x in (positions.imag, positions.real))
        plan.setpts(*(2 * np.pi * (x - np.rint(x)) for x in turns))
        return plan.execute(np.ones(len(positions), complex))[tier.modes]


def band_waves(bands: Array) -> Array:
    """Return the wave vector in the middle of each band."""
    ring, sector = np.divmod(bands, SECTORS)
    return 2 ** ((ring + 0.4) / RINGS) * np.exp(1j * np.pi * sector / SECTORS)


def _last_octave(power: Array, share: Array, weight: Array) -> int:
    """Return the number of octaves up to the last that is not Poisson."""
    excess, dof = ((weight @ x).reshape(-1, RINGS * SECTORS).sum(1) for x in (power - share, share))
    return (
        int(np.flatnonzero(np.abs(excess) > _SIGNIFICANT_Z * np.sqrt(dof.clip(1))).max(initial=-1))
        + 1
    )
