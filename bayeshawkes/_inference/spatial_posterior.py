"""The posterior of a point pattern, whose baseline and branching are surfaces."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._curves.part import Part
from bayeshawkes._inference.coefficients import Coefficients
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.parts_posterior import PartsPosterior
from bayeshawkes._inference.spatial_misfit import check_pattern
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._moments.dispersal import KERNELS, STRETCHES, ellipse, plane_spectrum
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.rasters import mesh
from bayeshawkes._results import check_subject
from bayeshawkes._typing import Array, Fit, Tensor
from bayeshawkes._whittle.tile_statistics import TileStatistics

#: Surfaces are reported at about this many places, and their chains checked at this many a side.
_GRID_PLACES, _MONITORED = 900, 4


@dataclass(eq=False)
class SpatialPosterior(PartsPosterior):
    """Everything that a :class:`SpatialModel` is made of."""

    record: Pattern
    #: The kernel's name among the arguments of a model.
    family: str
    #: Baseline, branching, scale and the two stretches.
    parts: list[Part]
    likelihood: CurveLikelihood
    start: Start
    summary: TileStatistics

    @property
    def kernel(self) -> type[Kernel]:
        """The kernel."""
        return KERNELS[self.family]

    @property
    def anisotropic(self) -> bool:
        """Whether the kernel's shape is unknown."""
        return not self.parts[-1].fixed

    @cached_property
    def grid(self) -> xr.DataArray:
        x, y = self.record.axes(_GRID_PLACES)
        return xr.DataArray(mesh(*self.record.within(x, y)), {"y": y, "x": x})

    @property
    def subject(self) -> str:
        surfaces = ", ".join(f"{part.name}={part.form}" for part in self.parts)
        return f"{self.record.caption}, with the {self.family} kernel and {surfaces}"

    @property
    def size(self) -> int:
        return self.grid.size if any(part.varies for part in self.parts) else len(self.parts)

    @property
    def totals(self) -> xr.DataArray:
        count = self.summary.rings.count.astype(np.int64)
        return xr.DataArray(count, {"tile": np.arange(len(count))}, name="counts")

    def draws(self, fit: Fit) -> Coefficients:
        """Return the levels and coefficients of a fit of this model."""
        check_subject(fit, self.subject)
        return Coefficients(self.parts, fit)

    def theta(self, draws: Coefficients) -> Array:
        """Return the kernel's (draw, parameter) values."""
        columns = [draws.curve(part, np.zeros(1)) for part in self.parts[2:]]
        return np.hstack([np.broadcast_to(column, (draws.size, 1)) for column in columns])

    def surfaces(self, draws: Coefficients, x: Array, y: Array) -> xr.Dataset:
        """Return what users read, over the grid of their ``x`` and ``y`` if it varies."""
        places = mesh(*self.record.within(x, y))
        draws.check_size(places.size)
        out = xr.Dataset(coords={"y": y, "x": x})
        for part in self.parts:
            value, shape = draws.curve(part, places), places.shape if part.varies else ()
            value = np.broadcast_to(value, (draws.size, value.shape[1])).reshape(-1, *shape)
            out[part.name] = draws.label(np.require(value, requirements="W"), *"yx"[: len(shape)])
        out["mean_density"] = mean_density(out["baseline"], out["branching"])
        if self.anisotropic:
            axial, diagonal = (out[p.name] for p in STRETCHES)
            out = out.assign(ellipse(axial, diagonal, self._angle))
        inside = self.record.region.contains(places.ravel()).reshape(places.shape)
        return out.drop_vars([p.name for p in STRETCHES]).assign_coords(inside=(("y", "x"), inside))

    def spectrum(self, draws: Coefficients, x: Array, y: Array, waves: Array) -> xr.DataArray:
        """Return the local Bartlett density, over (y, x, omega)."""
        places = mesh(*self.record.within(x, y))
        draws.check_size(places.size * len(waves))
        baseline, branching = (
            np.broadcast_to(draws.curve(part, places), (draws.size, places.size))
            for part in self.parts[:2]
        )
        density = plane_spectrum(self.kernel, baseline, branching, self.theta(draws), waves)
        return draws.label(density.reshape(-1, *places.shape, len(waves)), "y", "x", "omega")

    def derived(self, reported: Mapping[str, Tensor]) -> dict[str, Tensor]:
        import pytensor.tensor as pt

        axial, diagonal = (reported[p.name] for p in STRETCHES)
        shape = ellipse(axial, diagonal, self._angle, pt) if self.anisotropic else {}
        return super().derived(reported) | shape

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        x, y = (self.grid[axis].to_numpy() for axis in "xy")
        surfaces = self.surfaces(self.draws(variables), x, y)
        merged = surfaces.assign(variables.drop_vars(surfaces.data_vars, errors="ignore"))
        return merged.assign_attrs(variables.attrs)

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        free = variables[[part.name for part in self.parts if not part.fixed]]
        picks = {
            axis: np.linspace(0, size - 1, _MONITORED).astype(int)
            for axis, size in self.grid.sizes.items()
        }
        return free.isel(picks, missing_dims="ignore")

    def check(self, variables: xr.Dataset) -> None:
        (rows,) = self.draws(variables).median().read(self.likelihood.readings(len(self.parts)))
        check_pattern(self.summary, self.likelihood, self.parts, np.ascontiguousarray(rows))

    @property
    def _angle(self) -> float:
        """The direction at the start. Angles are given near it, so that no interval wraps round."""
        return float(ellipse(*self.start.values[0, -2:])["angle"])
