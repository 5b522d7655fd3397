"""The mass that many Gaussians put in the cells of a map."""

from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from scipy.sparse import coo_array
from scipy.special import ndtr

from bayeshawkes._checks import whole_number
from bayeshawkes._records.places import Projection, as_columns
from bayeshawkes._typing import Array, Bounds

#: Gaussians are moved to a lattice with this many points to a cell, or to their sd if that is
#: larger. Those at one point share their work, and none moves by over a sixteenth of that length
#: along an axis.
_POINTS_PER_CELL = 8

#: The default window reaches this share of its diagonal beyond the outermost places, to show the
#: kernels around them.
_MARGIN = 0.05

#: A map has at most this many cells along a side, which makes 32 MB.
_MOST_CELLS = 2000


class Cells(NamedTuple):
    """A rectangle, cut by even edges."""

    x: Array
    y: Array
    projection: Projection | None

    @classmethod
    def over(
        cls, places: Array, projection: Projection | None, window: Bounds | None, cells: int
    ) -> Self:
        """Cut a user's ``window``, or one around some places, into nearly square cells."""
        cells = whole_number("cells", cells, 1, _MOST_CELLS)
        if window is None:
            ends = np.array([f(places.real) + 1j * f(places.imag) for f in (np.min, np.max)])
            ends += _MARGIN * abs(ends[1] - ends[0]) * np.array([-1 - 1j, 1 + 1j])
        else:
            ends = _corners(window, projection)
        sides = as_columns(ends[1] - ends[0])
        sizes = np.rint(cells * sides / sides.max()).clip(1).astype(int)
        x, y = map(np.linspace, *as_columns(ends), sizes + 1)
        return cls(x, y, projection)

    @property
    def area(self) -> float:
        """That of one cell."""
        return float((self.x[1] - self.x[0]) * (self.y[1] - self.y[0]))

    def mass(self, centres: Array, sds: Array, weights: Array) -> Array:
        """Return the (y, x) mass of some weighted Gaussians, which have few distinct sds."""
        mass = np.zeros((len(self.y) - 1, len(self.x) - 1))
        for sd in np.unique(sds):
            own = sds == sd
            (row, along_y), (column, along_x) = (
                _along(values, sd, edges)
                for values, edges in [(centres[own].imag, self.y), (centres[own].real, self.x)]
            )
            mass += along_y.T @ (coo_array((weights[own], (row, column))).tocsr() @ along_x)
        return mass

    def label(self, values: Array, name: str, *dims: str) -> xr.DataArray:
        """Label values by the middles of the cells, in degrees too if places came in those."""
        x, y = (self.x[1:] + self.x[:-1]) / 2, (self.y[1:] + self.y[:-1]) / 2
        coords: dict[str, Any] = {"y": y, "x": x}
        if self.projection is not None:
            coords["longitude"] = "x", self.projection.degrees(x + 0j).real
            coords["latitude"] = "y", self.projection.degrees(1j * y).imag
        return xr.DataArray(values, coords, (*dims, "y", "x"), name, {"cell_area": self.area})


def _corners(window: Bounds, projection: Projection | None) -> Array:
    problem = f"window must be [(west, east), (south, north)], each rising; got {window!r}."
    try:
        x, y = np.array(window, dtype=float).reshape(2, 2)
    except (TypeError, ValueError) as error:
        raise ValueError(problem) from error
    if not np.isfinite([x, y]).all():
        raise ValueError(problem)
    ends = x + 1j * y
    if projection is not None:
        if np.abs(y).max() > 90 or np.abs(x).max() > 360:
            raise ValueError(f"window must be in degrees, as the places were; got {window!r}.")
        ends = projection.kilometres(ends)
        if projection.wraps(*x):
            ends = projection.sides + 1j * ends.imag
    if ends[1].real <= ends[0].real or ends[1].imag <= ends[0].imag:
        raise ValueError(problem)
    return ends


def _along(centres: Array, sd: float, edges: Array) -> tuple[Array, Array]:
    """Return each centre's point of the lattice, and the (point, cell) mass along one axis."""
    step = max(sd, edges[1] - edges[0]) / _POINTS_PER_CELL
    points, index = np.unique((centres - edges[0]) // step, return_inverse=True)
    return index, np.diff(ndtr((edges - edges[0] - step * (points[:, None] + 0.5)) / sd))
