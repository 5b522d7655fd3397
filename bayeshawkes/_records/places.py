"""Places on the plane, held as complex numbers ``x + iy``, and their projection from degrees."""

import re
from typing import Any, NamedTuple, Self

import numpy as np

from bayeshawkes._findings import warn
from bayeshawkes._typing import Array

#: In kilometres, the radius of the sphere that has the Earth's area, as suits an equal-area map.
_EARTH_RADIUS = 6371.007

#: The projection may stretch east–west distances by this share, anywhere among the places, before a
#: round kernel is distorted enough to warn of.
_HARMLESS_STRETCH = 0.15

#: Past this share, as near a pole, a distance on the map means too little to work with.
_MOST_STRETCH = 1.0

#: A slanting edge is followed in steps of this many degrees of latitude. The map then has it
#: within about a metre of the straight line in degrees.
_EDGE_STEP = 0.05

#: The names of the two axes of a flat map.
_FLAT_NAMES = [({"x"}, {"y"}), ({"easting", "east"}, {"northing", "north"})]

#: The names of longitude and of latitude, which may be one word of a longer name.
_DEGREE_NAMES = (
    {"lon", "lons", "lng", "long", "longitude", "longitudes"},
    {"lat", "lats", "latitude", "latitudes"},
)


class Projection(NamedTuple):
    """The cylindrical equal-area projection to kilometres, true to scale at a central place."""

    longitude: float
    latitude: float

    @classmethod
    def around(cls, degrees: Array) -> Self:
        """Centre it on some places, and refuse them if it would distort them."""
        if np.abs(degrees.imag).max() > 90 or np.abs(degrees.real).max() > 360:
            raise ValueError(
                "Longitudes must lie within ±360 and latitudes within ±90. If these are not "
                "degrees, pass degrees=False; otherwise give the longitude first."
            )
        middle = np.angle(np.exp(1j * np.radians(degrees.real)).mean(), deg=True)
        # Longitudes that were given from 0 to 360 come back so.
        middle += 360 * round((np.median(degrees.real) - middle) / 360)
        ends = np.array([degrees.imag.min(), degrees.imag.max()])
        projection = cls(float(middle), float(ends.mean()))
        if projection.stretch(degrees.imag) > _HARMLESS_STRETCH:
            # At this latitude the map shrinks as much on one side as it stretches on the other.
            scales = np.cos(np.radians(degrees.imag))
            balanced = np.degrees(np.arccos(np.sqrt(scales.min() * scales.max())))
            projection = cls(float(middle), float(np.copysign(balanced, ends.mean())))
        if (stretch := projection.stretch(degrees.imag)) > _MOST_STRETCH:
            raise ValueError(
                f"The latitudes run from {ends[0]:.4g} to {ends[1]:.4g}, and a flat map of them "
                f"would stretch distances by {min(stretch, 99):.0%}. Keep a smaller region, or "
                "project the places yourself, with pyproj for instance, and pass x and y."
            )
        return projection

    def stretch(self, latitudes: Array) -> float:
        """Return the largest share by which a short distance is off, at any of some latitudes."""
        factors = np.cos(np.radians(self.latitude)) / np.cos(np.radians(latitudes))
        return float(np.abs(factors - 1).max())

    def check_stretch(self, places: Array) -> None:
        """Warn if a kernel that is round on the map is far from round on the ground."""
        if (stretch := self.stretch(self.degrees(places).imag)) > _HARMLESS_STRETCH:
            warn(
                "stretched-map",
                f"The places span so many latitudes that the flat map stretches distances by up "
                f"to {stretch:.0%}. Areas, and so rates, are true, but clusters far to the north "
                "and south are distorted.",
                "If their size or shape matters, fit a smaller region; or project the places "
                "yourself, with pyproj for instance, and pass x and y.",
            )

    def outline(self, vertices: Array) -> Array:
        """Project a closed path whose edges are straight in degrees, and so bent on the map."""
        path = self.nearby(vertices.real) + 1j * vertices.imag
        edges = np.roll(path, -1) - path
        # Meridians and parallels stay straight.
        steps = np.ceil(np.abs(edges.imag) / _EDGE_STEP * (edges.real != 0)).clip(1).astype(int)
        along = (np.arange(steps.sum()) - (steps.cumsum() - steps).repeat(steps)) / steps.repeat(
            steps
        )
        return self.unwrapped(path.repeat(steps) + along * edges.repeat(steps))

    def wraps(self, west: float, east: float) -> bool:
        """Tell whether some longitudes hold the far meridian, along which the map is cut open."""
        ends = self.nearby(np.array([west, east]))
        return bool(east - west >= 360 or (west < east and ends[1] <= ends[0]))

    @property
    def sides(self) -> Array:
        """The x of the map's two ends, which are one meridian."""
        return self.unwrapped(self.longitude + np.array([-180, 180]) + 0j).real

    def kilometres(self, degrees: Array) -> Array:
        """Map ``longitude + i·latitude`` to ``east + i·north``."""
        return self.unwrapped(self.nearby(degrees.real) + 1j * degrees.imag)

    def nearby(self, longitude: Array) -> Array:
        """Return the same meridians, within half a turn of the centre."""
        return longitude - 360 * np.round((longitude - self.longitude) / 360)

    def unwrapped(self, degrees: Array) -> Array:
        """Do as :meth:`kilometres`, with longitudes taken as they stand."""
        centre = np.radians(self.latitude)
        east = np.radians(degrees.real - self.longitude) * np.cos(centre)
        north = (np.sin(np.radians(degrees.imag)) - np.sin(centre)) / np.cos(centre)
        return _EARTH_RADIUS * (east + 1j * north)

    def degrees(self, places: Array) -> Array:
        """Undo :meth:`kilometres`."""
        centre, places = np.radians(self.latitude), places / _EARTH_RADIUS
        sine = np.clip(places.imag * np.cos(centre) + np.sin(centre), -1, 1)
        east = self.longitude + np.degrees(places.real / np.cos(centre))
        return east + 1j * np.degrees(np.arcsin(sine))


def parse_places(name: str, xy: Any, degrees: bool | None = None) -> tuple[Array, bool]:
    """Return finite places from two columns, and whether they are in degrees.

    Unless ``degrees`` says, they are if the columns are named as longitude and latitude.
    """
    try:
        values: Array = np.ma.filled(np.ma.array(xy, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must hold numbers ({error}); select the two columns.") from error
    if values.size and (values.ndim != 2 or values.shape[1] != 2):
        raise ValueError(
            f"{name} must have two columns, x and y, got shape {values.shape}; select them, or "
            "stack them with numpy.column_stack."
        )
    values = values.reshape(-1, 2)
    if (bad := ~np.isfinite(values).all(axis=1)).any():
        raise ValueError(
            f"{name} holds {bad.sum()} missing or infinite place(s), the first at position "
            f"{bad.argmax()}; remove or correct them."
        )
    east, north, named = named_axes(list(getattr(xy, "columns", ()))) or (0, 1, False)
    return values[:, east] + 1j * values[:, north], named if degrees is None else degrees


def named_axes(names: list[Any]) -> tuple[int, int, bool] | None:
    """Find which names are those of x and of y, and tell whether they mean degrees."""
    whole = [{str(name).strip().lower()} for name in names]
    words = [{w.lower() for w in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", str(name))} for name in names]
    for seen, pair in [
        *((whole, pair) for pair in [*_FLAT_NAMES, _DEGREE_NAMES]),
        (words, _DEGREE_NAMES),
    ]:
        east, north = ([i for i, own in enumerate(seen) if own & axis] for axis in pair)
        if len(east) == len(north) == 1 and east != north:
            return east[0], north[0], pair is _DEGREE_NAMES
    return None


def as_columns(places: Array) -> Array:
    """Return places as rows of x and y."""
    return np.stack([places.real, places.imag], axis=-1)
