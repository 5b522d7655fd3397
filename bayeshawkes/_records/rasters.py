"""Values on a grid of rectangles: a mask, or a map of something measured."""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from bayeshawkes._records.places import Projection, named_axes
from bayeshawkes._typing import Array


class Raster(NamedTuple):
    """The (row, column) ``values`` between rising edges. Outside them, the nearest one holds."""

    x: Array
    y: Array
    values: Array

    @classmethod
    def of(cls, name: str, array: xr.DataArray, projection: Projection | None) -> Self:
        """Read a user's map, which is labelled by the middles of its cells."""
        dims = [dim for dim in array.dims if dim in array.coords]
        if array.ndim != 2 or not (found := named_axes(dims)):
            raise ValueError(
                f"{name} must have the two dimensions y and x, each with coordinates; got "
                f"{array.dims}. Build it as xarray.DataArray(values, {{'y': y, 'x': x}})."
            )
        east, north = dims[found[0]], dims[found[1]]
        if projection is not None:
            # A map of the globe is cut open opposite the places, and may hold one meridian twice.
            array = array.assign_coords({east: projection.nearby(array[east].to_numpy())})
            array = array.drop_duplicates(east)
        array = array.sortby([east, north]).transpose(north, east)
        x, y = (_edges(name, array[dim].to_numpy().astype(float)) for dim in (east, north))
        if projection is not None:
            x, y = (
                projection.unwrapped(x + 0j).real,
                projection.unwrapped(1j * y.clip(-90, 90)).imag,
            )
        return cls(x, y, array.to_numpy().astype(float))

    def at(self, places: Array) -> Array:
        """Return the value at each place."""
        column = np.searchsorted(self.x[1:-1], places.real, "right")
        return self.values[np.searchsorted(self.y[1:-1], places.imag, "right"), column]

    def integral(self, low: Array, high: Array) -> Array:
        """Integrate over rectangles, given by two corners, as far as they lie within the edges."""
        table = (self.values * np.outer(np.diff(self.y), np.diff(self.x))).cumsum(0).cumsum(1)
        table = np.pad(table, (1, 0))

        def up_to(x: Array, y: Array) -> Array:
            (i, s), (j, t) = _locate(x, self.x), _locate(y, self.y)
            below, above = (table[k, i] * (1 - s) + table[k, i + 1] * s for k in (j, j + 1))
            return below * (1 - t) + above * t

        right = up_to(high.real, high.imag) - up_to(high.real, low.imag)
        return right - up_to(low.real, high.imag) + up_to(low.real, low.imag)


def mesh(x: Array, y: Array) -> Array:
    """Return the (y, x) places of a grid."""
    return x + 1j * y[:, None]


def middles(edges: Array) -> Array:
    """Return the middle of each cell."""
    return (edges[:-1] + edges[1:]) / 2


def edges_between(low: complex, high: complex, columns: int, rows: int) -> tuple[Array, Array]:
    """Return the x and the y that cut a rectangle into equal cells."""
    return np.linspace(low.real, high.real, columns + 1), np.linspace(low.imag, high.imag, rows + 1)


def in_lengths(x: Array, y: Array, projection: Projection | None) -> tuple[Array, Array]:
    """Take the two axes of a grid from the user's coordinates to those of the plane."""
    if projection is None:
        return x, y
    return projection.kilometres(x + 0j).real, projection.kilometres(1j * y).imag


def as_given(x: Array, y: Array, projection: Projection | None) -> tuple[Array, Array]:
    """Undo :func:`in_lengths`."""
    if projection is None:
        return x, y
    return projection.degrees(x + 0j).real, projection.degrees(1j * y).imag


def _edges(name: str, centres: Array) -> Array:
    if len(centres) < 2 or not (np.diff(centres) > 0).all():
        raise ValueError(f"{name} needs two or more distinct coordinates along each of x and y.")
    return middles(np.pad(centres, 1, "reflect", reflect_type="odd"))


def _locate(position: Array, edges: Array) -> tuple[Array, Array]:
    """Return the cell of each position, and how far across that cell it lies, from 0 to 1."""
    index = np.interp(position, edges, np.arange(len(edges)))
    cell = np.minimum(index.astype(int), len(edges) - 2)
    return cell, index - cell
