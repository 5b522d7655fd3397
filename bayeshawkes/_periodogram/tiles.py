"""A region cut into equal rectangles, each with the part of it that was observed."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from bayeshawkes._records.rasters import edges_between, mesh, middles
from bayeshawkes._records.regions import Region
from bayeshawkes._typing import Array

#: A smaller share of a tile or of a pixel than this is an error of rounding.
_NEGLIGIBLE = 1e-7

#: A thin region touches many tiles that it barely fills. It may touch this many times the number
#: asked for, since each adds to the cost of the likelihood.
_MOST_TOUCHED = 1.6

#: The grid over a region's bounding box has at most this many times the tiles asked for, which
#: bounds the work for a region that fills little of its box.
_LARGEST_GRID = 64


class Shape:
    """The observed part of a tile, as the covered share of each pixel of a unit square."""

    def __init__(self, cover: Array, degree: int) -> None:
        self.cover, self._degree = cover, degree
        self.fraction, self.weight = float(cover.mean()), cover / cover.sum()
        #: The middles of the pixels, along either axis.
        self.axis = middles(np.linspace(-0.5, 0.5, len(cover) + 1))

    @cached_property
    def trends(self) -> Array:
        """(trend, row, column): polynomials that are orthonormal over the observed part."""
        powers, size = legvander(2 * self.axis, self._degree).T, self._degree + 1
        plain = np.array(
            [np.outer(powers[j], powers[i]) for j in range(size) for i in range(size - j)]
        )
        variance, modes = np.linalg.eigh(np.tensordot(plain * self.weight, plain, ((1, 2), (1, 2))))
        kept = variance > _NEGLIGIBLE * variance[-1]
        return np.tensordot((modes[:, kept] / variance[kept] ** 0.5).T, plain, 1) * (self.cover > 0)

    def transform(self, images: Array, across: Array, up: Array) -> Array:
        """Return the mean of ``image · exp(−2πi k·s)`` over the observed part, on a grid of k."""
        left, right = (_pixel_waves(tuple(k.tolist()), len(self.axis)) for k in (up, across))
        return left @ ((images * self.weight) @ right.T)

    def histogram(self, positions: Array) -> Array:
        """Count positions in each pixel."""
        n = len(self.axis)
        column, row = (
            ((x + 0.5) * n).astype(int).clip(0, n - 1) for x in (positions.real, positions.imag)
        )
        return np.bincount(row * n + column, minlength=n * n).reshape(n, n)

    def moments(self) -> tuple[complex, complex]:
        """Return its centroid, and the sides of a rectangle that has the same variances."""
        margins = np.array([self.weight.sum(axis=0), self.weight.sum(axis=1)])
        mean = margins @ self.axis
        sides = np.sqrt(12 * (margins @ self.axis**2 - mean**2) + len(self.axis) ** -2)
        return complex(*mean), complex(*sides)

    def perimeter_over_area(self, size: complex) -> float:
        """Return its perimeter over its area, in a tile with these sides."""
        padded, pixel = np.pad(self.cover, 1), size / len(self.axis)
        across, up = np.diff(padded, axis=1), np.diff(padded, axis=0)
        slope = np.hypot(
            (across[1:] + across[:-1]) / pixel.real, (up[:, 1:] + up[:, :-1]) / pixel.imag
        )
        return float(slope.sum() / 2 / self.cover.sum())


class Tiling:
    """The tiles that a region touches. Arrays have an entry for each, with like shapes together."""

    def __init__(self, region: Region, layout: tuple[int, int], pixels: int, degree: int) -> None:
        self.layout, self._low = layout, region.corners[0]
        x, y = edges_between(*region.corners, *layout)
        #: The sides of every tile.
        self.size = complex(x[1] - x[0], y[1] - y[0])
        shares, every = region.cover(x, y).ravel(), mesh(middles(x), middles(y)).ravel()
        touched, half = np.flatnonzero(shares > _NEGLIGIBLE), self.size / 2

        covers: dict[bytes, int] = {}
        self.shapes: list[Shape] = []
        shape = np.empty(len(touched), int)
        for i, middle in enumerate(every[touched]):
            cover = np.ones((pixels, pixels))
            if shares[touched[i]] < 1 - _NEGLIGIBLE:
                cover = region.cover(*edges_between(middle - half, middle + half, pixels, pixels))
                cover = np.where(cover > _NEGLIGIBLE, cover, 0)
            shape[i] = covers.setdefault(cover.round(4).tobytes(), len(covers))
            if shape[i] == len(self.shapes):
                self.shapes.append(Shape(cover, degree))
        order = np.argsort(shape, kind="stable")
        self.shape, self.middle = shape[order], every[touched[order]]
        # A point on the region's very edge may fall in a tile that is otherwise outside.
        self._tile = np.abs(every[:, None] - self.middle).argmin(axis=1).astype(np.int16)

        self.fraction = np.array([s.fraction for s in self.shapes])[self.shape]
        self.area = self.fraction * self.size.real * self.size.imag
        centroid, sides = np.array([s.moments() for s in self.shapes])[self.shape].T
        #: The middle and the sides of the observed part.
        self.centre, self.extent = self.middle + self.scaled(centroid), self.scaled(sides)

    def __len__(self) -> int:
        return len(self.middle)

    @property
    def side(self) -> float:
        """The side of a square as large as a tile."""
        return float(np.sqrt(self.size.real * self.size.imag))

    def scaled(self, positions: Array) -> Array:
        """Take positions in the unit square to lengths."""
        return positions.real * self.size.real + 1j * positions.imag * self.size.imag

    def split(self, places: Array) -> list[Array]:
        """Return the positions of each tile's points, from −1/2 to 1/2 along both axes."""
        (columns, rows), size, offset = self.layout, self.size, places - self._low
        column = (offset.real / size.real).astype(int).clip(0, columns - 1)
        row = (offset.imag / size.imag).astype(int).clip(0, rows - 1)
        tile = self._tile[row * columns + column]
        cuts = np.bincount(tile, minlength=len(self)).cumsum()[:-1]
        groups = np.split(places[np.argsort(tile, kind="stable")], cuts)
        offsets = (own - middle for own, middle in zip(groups, self.middle, strict=True))
        return [own.real / size.real + 1j * (own.imag / size.imag) for own in offsets]


@lru_cache(8)
def _pixel_waves(k: tuple[float, ...], n: int) -> Array:
    """Return the (k, pixel) means of ``exp(−2πi k s)`` over ``n`` pixels from −1/2 to 1/2."""
    axis = middles(np.linspace(-0.5, 0.5, n + 1))
    return np.exp(-2j * np.pi * np.outer(k, axis)) * np.sinc(np.divide(k, n))[:, None]


def layout_for(region: Region, n_tiles: int) -> tuple[int, int]:
    """Return the columns and rows of squarish tiles, of which the region fills about so many."""
    low, high = region.corners
    width, height = (high - low).real, (high - low).imag
    size = min(n_tiles * width * height / region.area, _LARGEST_GRID * n_tiles)
    while True:
        # The small term settles ties, which would otherwise depend on the unit.
        fewer = max(int(np.sqrt(size * min(width / height, height / width)) + 0.500001), 1)
        more = max(int(size / fewer + 0.500001), 1)
        layout = (more, fewer) if width > height * (1 - 1e-9) else (fewer, more)
        touched = np.sum(region.cover(*edges_between(low, high, *layout)) > _NEGLIGIBLE)
        if touched <= _MOST_TOUCHED * n_tiles:
            return layout
        size /= 1.1
