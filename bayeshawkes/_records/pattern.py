"""A point pattern, as the library works on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayeshawkes._records.places import Projection, as_columns
from bayeshawkes._records.rasters import as_given, edges_between, in_lengths, middles
from bayeshawkes._records.regions import Region, rebuild_region
from bayeshawkes._typing import Array

#: Rounding is judged from about this many points, which bounds the cost of sorting them.
_ROUNDING_SAMPLE = 20_000

#: A coordinate is rounded if this share of distinct places have the same value of it as another.
#: Exact coordinates hardly ever do, and the margin allows for a few that were copied.
_SHARE_ALIGNED = 0.05

#: A place that is jittered out of the region is tried this many times in all, and then stays where
#: it was. On a straight edge, one in 256 does.
_JITTER_TRIES = 8


@dataclass(frozen=True, eq=False)
class Pattern:
    """Places ``x + iy`` in a region. With a projection they are kilometres, and were degrees."""

    places: Array
    region: Region
    projection: Projection | None = None

    def __len__(self) -> int:
        return len(self.places)

    @property
    def caption(self) -> str:
        """Its size and its region. Saved fits hold this text."""
        x, y = as_given(*edges_between(*self.region.corners, 1, 1), self.projection)
        extent = f"[{x[0]:.8g}, {x[1]:.8g}] × [{y[0]:.8g}, {y[1]:.8g}]"
        if self.region.kind != "rectangle":
            extent = f"a {self.region.kind} of area {self.region.area:.4g} within {extent}"
        return f"{len(self):,} points in {extent}{' degrees' if self.projection else ''}"

    @cached_property
    def resolution(self) -> complex:
        """The steps to which x and y are rounded, or 0."""
        sample = np.unique(self.places[:: len(self) // _ROUNDING_SAMPLE + 1])
        return complex(_step(sample.real), _step(sample.imag))

    @cached_property
    def unrounded(self) -> Array:
        """The places, each moved at random within its cell if they are rounded, the same each time.

        A lattice would pass for strong structure. This way a Poisson pattern stays one.
        """
        if not self.resolution:
            return self.places
        places, rng = np.sort(self.places), np.random.default_rng(0)
        waiting, steps = np.arange(len(self)), [self.resolution.real, 1j * self.resolution.imag]
        for _ in range(_JITTER_TRIES):
            moved = places[waiting] + rng.uniform(-0.5, 0.5, (len(waiting), 2)) @ steps
            inside = self.region.contains(moved)
            places[waiting[inside]], waiting = moved[inside], waiting[~inside]
        return places

    def grid(self, size: int) -> tuple[Array, Array]:
        """Return the x and y edges of about ``size`` squarish cells across the region."""
        low, high = self.region.corners
        columns = np.clip(np.sqrt(size * (high - low).real / (high - low).imag), 2, size // 2)
        return edges_between(low, high, round(columns), round(size / columns))

    def axes(self, size: int) -> tuple[Array, Array]:
        """Return the middles of those cells, in the user's coordinates."""
        x, y = self.grid(size)
        return as_given(middles(x), middles(y), self.projection)

    def within(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Take a user's axes to the plane, if they lie in the rectangle around the region."""
        axes, ends = in_lengths(x, y, self.projection), edges_between(*self.region.corners, 1, 1)
        for name, given, axis, limits in zip("xy", (x, y), axes, ends, strict=True):
            if (out := abs(axis - limits.mean()) > np.ptp(limits) * (0.5 + 1e-9)).any():
                raise ValueError(
                    f"{name} must lie within the window of the {self.caption}; "
                    f"got {given[out][0]:g}."
                )
        return axes

    def describe(self, arrays: dict[str, Array]) -> dict[str, Any]:
        """Return what JSON can hold of it, and add the rest to ``arrays``."""
        arrays |= {"places": as_columns(self.places), **self.region.arrays()}
        return {"kind": "points", "projection": self.projection and list(self.projection)}

    @classmethod
    def rebuild(cls, spec: dict[str, Any], arrays: dict[str, Array]) -> Self:
        """Undo :meth:`describe`."""
        projection = Projection(*spec["projection"]) if spec["projection"] else None
        return cls(arrays["places"] @ [1, 1j], rebuild_region(arrays), projection)


def _step(values: Array) -> float:
    """Return the spacing of the lines that one coordinate of distinct places falls on, or 0."""
    gaps = np.diff(np.sort(values))
    apart = gaps[gaps > 1e-9 * gaps.sum()]
    if not len(apart) or len(apart) > (1 - _SHARE_ALIGNED) * len(gaps):
        return 0.0
    return float(np.quantile(apart, 0.1, method="lower"))
