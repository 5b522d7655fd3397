"""A pattern of points on the plane, as users hold it."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from bayeshawkes._findings import Option, warn
from bayeshawkes._records import limits
from bayeshawkes._records.inputs import PlaneWindow
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.places import Projection, as_columns, named_axes, parse_places
from bayeshawkes._records.regions import Region, corners_of, parse_region, rectangle
from bayeshawkes._typing import Array

#: The convex hull of fewer points than this leaves much of their rectangle empty by chance.
_FEWEST_TO_JUDGE = 100

#: The hull should fill this share of a window that is taken from the points. That of 100 uniform
#: points fills nearly 0.9 of their rectangle, and a disc fills only π/4.
_LEAST_FILLED = 0.8

#: The hull is found from at most this many points, since more would hardly enlarge it.
_HULL_SAMPLE = 5000


class Points:
    """The places of points on the plane, and the window in which all of them were recorded.

    Parameters
    ----------
    xy : (n, 2) array_like or pandas.DataFrame
        The coordinates of each point. A wider frame needs columns called x and y, or longitude
        and latitude.
    window : array_like or xarray.DataArray, optional
        A rectangle ``[(left, right), (bottom, top)]``; the (n, 2) vertices of a polygon; or a mask,
        as an ``xarray.DataArray`` of truth values over ``y`` and ``x``. By default, the rectangle
        around the points.
    degrees : bool, optional
        Whether the coordinates are longitude and latitude. By default, if the columns say so.
        Windows and maps are then in degrees too, and lengths and areas are in kilometres.
    crop : bool, default False
        Whether to leave out the points beyond the window, which are otherwise an error.

    Examples
    --------
    >>> Points([(1, 2), (3, 1), (4, 4)], window=[(0, 5), (0, 5)])
    Points(3 points in [0, 5] × [0, 5])
    """

    def __init__(
        self,
        xy: ArrayLike | pd.DataFrame,
        window: PlaneWindow | None = None,
        *,
        degrees: bool | None = None,
        crop: bool = False,
    ) -> None:
        if isinstance(xy, pd.DataFrame) and xy.shape[1] > 2:
            xy = xy[place_columns(list(xy.columns), "xy")]
        places, degrees = parse_places("xy", xy, degrees)
        if not len(places) and (degrees or window is None):
            raise ValueError("xy holds no points.")
        projection = Projection.around(places) if degrees else None
        flat = places if projection is None else projection.kilometres(places)
        region = _bounding_rectangle(flat) if window is None else parse_region(window, projection)
        inside = region.contains(flat)
        name = "xy" if window is None else "window"
        limits.check_extent(name, np.array(region.corners), int(inside.sum()))
        if not crop and not inside.all():
            first = places[inside.argmin()]
            raise ValueError(
                f"{np.sum(~inside):,} of the {len(places):,} points lie outside the window, the "
                f"first at ({first.real:g}, {first.imag:g}); widen it, or pass crop=True. A "
                "rectangle is [(left, right), (bottom, top)]."
            )
        self._pattern = Pattern(flat[inside], region, projection)

    @classmethod
    def _around(cls, pattern: Pattern) -> Self:
        points = cls.__new__(cls)
        points._pattern = pattern
        return points

    @property
    def xy(self) -> Array:
        """The (n, 2) coordinates, in degrees if they were given so."""
        places, projection = self._pattern.places, self._pattern.projection
        return as_columns(places if projection is None else projection.degrees(places))

    @property
    def area(self) -> float:
        """The area of the window."""
        return self._pattern.region.area

    def __len__(self) -> int:
        return len(self._pattern)

    def __repr__(self) -> str:
        return f"Points({self._pattern.caption})"


def pattern_of(points: Points) -> Pattern:
    """Return the record inside ``points``."""
    if not isinstance(points, Points):
        raise TypeError(
            f"points must be Points, got {type(points).__name__}; pass Points(xy, window)."
        )
    return points._pattern


def points_around(pattern: Pattern) -> Points:
    """Wrap a pattern for a user."""
    return Points._around(pattern)


def place_columns(columns: list[Any], argument: str) -> list[Any]:
    """Pick the two columns whose names say that they are coordinates."""
    if found := named_axes(columns):
        return [columns[i] for i in found[:2]]
    raise ValueError(
        f"No two of the columns {columns} are called x and y, or longitude and latitude; "
        f"choose the two in {argument}."
    )


def _bounding_rectangle(places: Array) -> Region:
    """Return the default window, with a warning if the points leave much of it empty."""
    limits.check_places("xy", places)
    low, high = corners_of(places)
    size = high - low
    if not size.real or not size.imag:
        raise ValueError("The points span no area, so no window follows from them; pass window=.")
    if len(places) >= _FEWEST_TO_JUDGE:
        sample = as_columns(places[:: len(places) // _HULL_SAMPLE + 1] - low) / [
            size.real,
            size.imag,
        ]
        if (filled := ConvexHull(sample, qhull_options="QJ").volume) < _LEAST_FILLED:
            warn(
                "unfilled-window",
                f"The points span only {filled:.0%} of the rectangle around them, and the rest "
                "counts as searched and found empty.",
                "Pass the true outline as {}.",
                Option("bounds", python="window="),
            )
    return rectangle(low, high)
