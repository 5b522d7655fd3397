"""The functions of place that a surface's departures are made of. A place is ``x + iy``."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import distance_transform_edt

from bayeshawkes._curves.bases import Basis
from bayeshawkes._numerics.surfaces import surface_basis
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.rasters import Raster, edges_between, mesh, middles
from bayeshawkes._typing import Array

#: Along one side. The square of this is the number of coefficients, and NUTS slows with that.
_MOST_SPLINES = 30

#: A function of place is read in this many cells, which is far finer than any tiling.
_SAMPLES = 2**16

#: A map is told from another by its means over a grid with this many cells along each side.
_PROBES_A_SIDE = 64

#: A map may miss this share of the window, as a map in pixels does along a curved boundary.
_MOST_MISSING = 0.02


@dataclass(frozen=True, eq=False)
class PlaneBasis(Basis):
    """A basis over the rectangle between two corners. A width is the two sides of a rectangle."""

    start: complex  # type: ignore[assignment]
    end: complex  # type: ignore[assignment]

    def resolution(self, loss: float) -> float:
        return np.inf


@dataclass(frozen=True, eq=False)
class SurfaceBasis(PlaneBasis):
    """Whitened products of B-splines, with ``n_basis`` along the longer side."""

    n_basis: int

    def __call__(self, time: Array, width: Array) -> Array:
        return surface_basis(time, width, self.start, self.end, self.n_basis)

    def describe(self) -> str:
        return f"Spline(n_basis={self.n_basis})"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        return {"kind": "spline", "n_basis": self.n_basis}


@dataclass(frozen=True, eq=False)
class MapBasis(PlaneBasis):
    """One standardised column, which holds each value throughout its cell."""

    raster: Raster
    #: The same before it was standardised.
    measured: Raster
    label: str

    def __call__(self, time: Array, width: Array) -> Array:
        low, high = time - width / 2, time + width / 2
        x, y, _ = self.raster
        area = Raster(x[[0, -1]], y[[0, -1]], np.ones((1, 1))).integral(low, high)
        total, wide = self.raster.integral(low, high), area > 1e-12 * np.ptp(x) * np.ptp(y)
        return np.divide(total, area, out=self.raster.at(time), where=wide)[:, None]

    def describe(self) -> str:
        return f"Covariate(name={self.label!r})"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        arrays |= {f"{name}_map_{key}": x for key, x in self.measured._asdict().items()}
        return {"kind": "map", "name": self.label, "arrays": name}

    def covariate(self) -> Array:
        x, y = edges_between(self.start, self.end, _PROBES_A_SIDE, _PROBES_A_SIDE)
        centres = mesh(middles(x), middles(y)).ravel()
        return self(centres, np.full(len(centres), (self.end - self.start) / _PROBES_A_SIDE))

    @property
    def covariate_sd(self) -> float:
        known = np.isfinite(self.measured.values)
        return float(np.ptp(self.measured.values[known]) / np.ptp(self.raster.values))


def spline_surface(pattern: Pattern, n_basis: int | None, finer: bool) -> SurfaceBasis:
    """Return a smooth basis, by default with knots about as close as the usual tiles."""
    low, high = pattern.region.corners
    if n_basis is None:
        size = high - low
        spans = np.clip(len(pattern) ** 0.25 / 2, 3, 6 if finer else 4)
        elongation = max(size.real / size.imag, size.imag / size.real)
        n_basis = min(3 + round(spans * np.sqrt(elongation)), _MOST_SPLINES)
    if n_basis > _MOST_SPLINES:
        raise ValueError(
            f"On the plane n_basis counts splines along one side, and must be at most "
            f"{_MOST_SPLINES}; got {n_basis}."
        )
    return SurfaceBasis(low, high, n_basis)


def map_basis(
    pattern: Pattern, source: Raster | xr.DataArray | Callable[..., Any], label: str
) -> MapBasis:
    """Standardise a map, or a function of the user's coordinates, over a pattern's region."""
    name = f"The covariate {label!r}"
    if isinstance(source, xr.DataArray):
        source = Raster.of(name, source, pattern.projection)
    elif not isinstance(source, Raster):
        x, y = np.meshgrid(*pattern.axes(_SAMPLES))
        source = Raster(*pattern.grid(_SAMPLES), np.asarray(source(x, y), float) + 0 * x)
    x, y, values = source
    known = np.isfinite(values)
    weights = pattern.region.cover(x, y) * np.outer(np.diff(y), np.diff(x)) * known
    if (missing := 1 - weights.sum() / pattern.region.area) > _MOST_MISSING:
        raise ValueError(
            f"{name} has no value in {missing:.0%} of the window; fill it in, or mask that part "
            "out of the window. It must be in the coordinates of the points."
        )
    if np.ptp(values[weights > 1e-9 * weights.max()]) == 0:
        raise ValueError(f"{name} is constant in the window; remove it.")
    filled = values[tuple(distance_transform_edt(~known, return_indices=True)[1])]
    centred = filled - np.average(filled, weights=weights)
    standard = centred / np.average(centred**2, weights=weights) ** 0.5
    return MapBasis(*pattern.region.corners, Raster(x, y, standard), source, label)
