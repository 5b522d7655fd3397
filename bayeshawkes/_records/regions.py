"""The part of the plane that was observed: a rectangle, a mask or a polygon."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._records import limits
from bayeshawkes._records.places import Projection, as_columns, parse_places
from bayeshawkes._records.rasters import Raster, edges_between, in_lengths, mesh
from bayeshawkes._typing import Array

#: A place within this share of the region's size from its edge is on that edge, so that rounding
#: does not put it outside. A polygon that is thinner than this has no area.
_EDGE_TOLERANCE = 1e-9

#: A polygon is tested for crossing itself on a grid of this many cells each way. A finer grid would
#: find smaller loops, at more cost.
_CROSSING_GRID = 128


class Region(ABC):
    """A bounded set of places."""

    @property
    @abstractmethod
    def corners(self) -> tuple[complex, complex]:
        """The lower left and the upper right of the rectangle around it."""

    @property
    @abstractmethod
    def kind(self) -> str:
        """What users call it."""

    @abstractmethod
    def cover(self, x: Array, y: Array) -> Array:
        """Return the exact share that it covers of each (row, column) cell between edges."""

    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """Return what :func:`rebuild_region` needs."""

    @abstractmethod
    def _holds(self, places: Array) -> Array:
        """Tell which places are inside. Those on the edge may go either way."""

    @cached_property
    def area(self) -> float:
        """Its area."""
        x, y = edges_between(*self.corners, 1, 1)
        return float(self.cover(x, y).item() * np.ptp(x) * np.ptp(y))

    def contains(self, places: Array) -> Array:
        """Tell which of a vector of places are inside, or on the edge."""
        inside, (low, high) = self._holds(places), self.corners
        # A place on the edge is inside after a tiny shift in at least one of eight directions.
        for shift in _EDGE_TOLERANCE * abs(high - low) * np.exp(2j * np.pi * np.arange(0.5, 8) / 8):
            inside[~inside] = self._holds(places[~inside] + shift)
        return inside


@dataclass(frozen=True, eq=False)
class Mask(Region):
    """The cells of a raster that hold 1. A rectangle is a single cell."""

    raster: Raster

    @cached_property
    def corners(self) -> tuple[complex, complex]:
        x, y, values = self.raster
        columns, rows = (np.flatnonzero(values.any(axis=axis)) for axis in (0, 1))
        return complex(x[columns[0]], y[rows[0]]), complex(x[columns[-1] + 1], y[rows[-1] + 1])

    @property
    def kind(self) -> str:
        return "rectangle" if self.raster.values.all() else "mask"

    def cover(self, x: Array, y: Array) -> Array:
        covered = self.raster.integral(mesh(x[:-1], y[:-1]), mesh(x[1:], y[1:]))
        return (covered / np.outer(np.diff(y), np.diff(x))).clip(0, 1)

    def arrays(self) -> dict[str, Array]:
        return {f"mask_{name}": array for name, array in self.raster._asdict().items()}

    def _holds(self, places: Array) -> Array:
        (low, high), x, y = self.corners, places.real, places.imag
        within = (x >= low.real) & (x <= high.real) & (y >= low.imag) & (y <= high.imag)
        return within if self.kind == "rectangle" else within & (self.raster.at(places) > 0)


@dataclass(frozen=True, eq=False)
class Polygon(Region):
    """The inside of a closed path of straight edges."""

    #: Anticlockwise.
    vertices: Array

    @cached_property
    def corners(self) -> tuple[complex, complex]:
        return corners_of(self.vertices)

    @property
    def kind(self) -> str:
        return "polygon"

    def cover(self, x: Array, y: Array) -> Array:
        return self.winding(x, y).clip(0, 1)

    def winding(self, x: Array, y: Array) -> Array:
        """Return each cell's mean winding number, by Green's theorem.

        The boundary is cut at the grid's lines. A piece that runs down adds all that lies to its
        right in its row, and one that runs up takes that away.
        """
        boundary = np.append(self.vertices, self.vertices[0])
        steps = np.arange(len(boundary))
        cuts = np.concatenate([steps, _crossings(boundary.real, x), _crossings(boundary.imag, y)])
        path = np.interp(np.sort(cuts), steps, boundary)
        middle, fall = (path[:-1] + path[1:]) / 2, -np.diff(path.imag.clip(y[0], y[-1]))
        row = np.searchsorted(y[1:-1], middle.imag)
        position = np.interp(middle.real, x, np.arange(len(x)))
        change = np.zeros((len(y) - 1, len(x) + 1))
        np.add.at(change, (row, position.astype(int)), fall * (1 - position % 1))
        np.add.at(change, (row, position.astype(int) + 1), fall * (position % 1))
        return change.cumsum(axis=1)[:, :-2] / np.diff(y)[:, None]

    def contains(self, places: Array) -> Array:
        inside = super().contains(places)
        inside[~inside] = np.isin(places[~inside], self.vertices)
        return inside

    def arrays(self) -> dict[str, Array]:
        return {"polygon": as_columns(self.vertices)}

    def _holds(self, places: Array) -> Array:
        # A place is inside if a ray from it to the right crosses an odd number of edges.
        order = np.argsort(places.imag)
        x, y, odd = places.real[order], places.imag[order], np.zeros(len(places), bool)
        levels = np.searchsorted(y, self.vertices.imag)
        for i in np.flatnonzero(levels != np.roll(levels, 1)):
            a, b = self.vertices[i - 1], self.vertices[i]
            beside = slice(*sorted((levels[i - 1], levels[i])))
            crossing = a.real + (y[beside] - a.imag) * (b - a).real / (b - a).imag
            odd[order[beside]] ^= x[beside] < crossing
        return odd


def rectangle(low: complex, high: complex) -> Mask:
    """Return the region between two corners."""
    return Mask(Raster(*edges_between(low, high, 1, 1), np.ones((1, 1))))


def corners_of(places: Array) -> tuple[complex, complex]:
    """Return the corners of the rectangle around some places."""
    x, y = places.real, places.imag
    return complex(x.min(), y.min()), complex(x.max(), y.max())


def parse_region(window: Any, projection: Projection | None = None) -> Region:
    """Read a user's rectangle, polygon or mask, which is in degrees if there is a projection."""
    if isinstance(window, xr.DataArray):
        raster = Raster.of("window", window, projection)
        if not np.isin(raster.values, (0, 1)).all() or not raster.values.any():
            raise ValueError(
                "As a mask, window must be true where the plane was observed, and false elsewhere; "
                "pass a condition such as elevation.notnull()."
            )
        mask = Mask(raster)
        _check_limits(np.array(mask.corners))
        return mask
    if np.shape(window)[1:] != (2,) or len(window) < 2:
        raise ValueError(
            "window must be [(left, right), (bottom, top)], the (n, 2) vertices of a polygon, or a "
            f"mask as an xarray.DataArray over y and x; got shape {np.shape(window)}."
        )
    if len(window) == 2:
        across, up = np.asarray(window, float)
        x, y = in_lengths(across, up, projection)
        wraps = projection is not None and projection.wraps(*across)
        if not (np.isfinite([x, y]).all() and (wraps or x[0] < x[1]) and y[0] < y[1]):
            raise ValueError(
                "window must be [(left, right), (bottom, top)], each finite and rising; "
                f"got {np.asarray(window).tolist()}."
            )
        if wraps and projection is not None:
            return _around_the_globe(projection, across, x, y)
        _check_limits(x + 1j * y)
        return rectangle(complex(x[0], y[0]), complex(x[1], y[1]))
    vertices, _ = parse_places("window", window)
    _check_limits(vertices)
    if projection is not None and np.abs(vertices.imag).max() > 90:
        raise ValueError("window must be in degrees, as the places were, with the longitude first.")
    return _polygon(vertices if projection is None else projection.outline(vertices))


def rebuild_region(arrays: dict[str, Array]) -> Region:
    """Undo :meth:`Region.arrays`."""
    if "polygon" in arrays:
        return Polygon(arrays["polygon"] @ [1, 1j])
    return Mask(Raster(*(arrays[f"mask_{name}"] for name in Raster._fields)))


def _around_the_globe(projection: Projection, longitudes: Array, x: Array, y: Array) -> Mask:
    """Return a band that leaves the map at one side, and comes back at the other."""
    left, right = projection.sides
    if np.ptp(longitudes) >= 360:
        return rectangle(complex(left, y[0]), complex(right, y[1]))
    edges = np.unique([left, *x, right])
    return Mask(Raster(edges, y, 1.0 * ((edges[1:] <= x[1]) | (edges[:-1] >= x[0]))[None]))


def _check_limits(corners: Array) -> None:
    limits.check_places("window", corners)
    limits.check_extent("window", corners)


def _polygon(vertices: Array) -> Polygon:
    local = vertices - vertices[0]
    twice_area = np.sum(local.conj() * np.roll(local, -1)).imag
    polygon = Polygon(vertices if twice_area > 0 else vertices[::-1])
    if abs(twice_area) > _EDGE_TOLERANCE * np.abs(local).max() ** 2:
        winding = polygon.winding(*edges_between(*polygon.corners, _CROSSING_GRID, _CROSSING_GRID))
        # The mean winding number lies from 0 to 1 in each cell, unless two edges cross.
        if np.abs(winding - 0.5).max() < 0.51:
            return polygon
    raise ValueError(
        "As a polygon, window must enclose an area and not cross itself; list its vertices in "
        "their order along the outline."
    )


def _crossings(path: Array, lines: Array) -> Array:
    """Return the fractional steps at which a path crosses any of some rising values."""
    side = np.searchsorted(lines, path)
    first, count = np.minimum(side[:-1], side[1:]), np.abs(np.diff(side))
    step = np.repeat(np.arange(len(count)), count)
    line = first[step] + np.arange(len(step)) - (count.cumsum() - count)[step]
    return step + (lines[line] - path[step]) / np.diff(path)[step]
