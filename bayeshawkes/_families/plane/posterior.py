"""The posterior of a point pattern, whose baseline and branching are surfaces."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._families.plane.diagnostics import diagnose_pattern
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.parametric import CurvePosterior
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._moments.dispersal import KERNELS, STRETCHES, ellipse, plane_spectrum
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.rasters import mesh
from bayeshawkes._typing import Array, Tensor
from bayeshawkes._whittle.tile_statistics import TileStatistics

#: Surfaces are reported at about this many places, 30 by 30 on a square, several to each knot.
_GRID_PLACES = 900

#: Surfaces are smooth, so their chains are checked at only this many places along each side.
_MONITORED = 4


def is_anisotropic(parameters: HawkesParameters) -> bool:
    """Tell whether the kernel's shape is unknown."""
    return not all(parameters.kernel[stretch.name].fixed for stretch in STRETCHES)


@dataclass(eq=False)
class PlanePosterior(CurvePosterior[CurveDraws]):
    """Everything that a :class:`SpatialModel` is made of."""

    record: Pattern
    #: The kernel's name among the arguments of a model.
    kernel_name: str
    parameters: HawkesParameters
    likelihood: CurveLikelihood
    start: Start
    statistics: TileStatistics

    @property
    def kernel(self) -> type[Kernel]:
        """The kernel."""
        return KERNELS[self.kernel_name]

    @property
    def stretches(self) -> list[ModelParameter]:
        """The two parameters of the kernel's shape: along the axes, and along a diagonal."""
        return [self.parameters.kernel[stretch.name] for stretch in STRETCHES]

    @property
    def anisotropic(self) -> bool:
        """Whether the kernel's shape is unknown."""
        return is_anisotropic(self.parameters)

    @cached_property
    def grid(self) -> xr.DataArray:
        x, y = self.record.axes(_GRID_PLACES)
        return xr.DataArray(mesh(*self.record.within(x, y)), {"y": y, "x": x})

    @property
    def subject(self) -> str:
        return f"{self.record.caption}, with the {self.kernel_name} kernel and {self.forms}"

    @property
    def totals(self) -> xr.DataArray:
        count = self.statistics.rings.count.astype(np.int64)
        return xr.DataArray(count, {"tile": np.arange(len(count))}, name="counts")

    def theta(self, draws: CurveDraws) -> Array:
        """Return the kernel's (draw, parameter) values."""
        columns = [draws.curve(parameter, np.zeros(1)) for parameter in self.parameters.kernel]
        return np.hstack([np.broadcast_to(column, (draws.size, 1)) for column in columns])

    def surfaces(self, draws: CurveDraws, x: Array, y: Array) -> xr.Dataset:
        """Return what users read, over the grid of their ``x`` and ``y`` if it varies."""
        places = mesh(*self.record.within(x, y))
        draws.check_size(places.size)
        out = xr.Dataset(coords={"y": y, "x": x})
        for parameter in self.parameters:
            value, shape = draws.curve(parameter, places), places.shape if parameter.varies else ()
            value = np.broadcast_to(value, (draws.size, value.shape[1])).reshape(-1, *shape)
            out[parameter.name] = draws.label(
                np.require(value, requirements="W"), *"yx"[: len(shape)]
            )
        out["mean_density"] = mean_density(out["baseline"], out["branching"])
        if self.anisotropic:
            axial, diagonal = (out[p.name] for p in STRETCHES)
            out = out.assign(ellipse(axial, diagonal, self._angle))
        inside = self.record.region.contains(places.ravel()).reshape(places.shape)
        return out.drop_vars([p.name for p in STRETCHES]).assign_coords(inside=(("y", "x"), inside))

    def spectrum(self, draws: CurveDraws, x: Array, y: Array, waves: Array) -> xr.DataArray:
        """Return the local Bartlett density, over (y, x, omega)."""
        places = mesh(*self.record.within(x, y))
        draws.check_size(places.size * len(waves))
        baseline, branching = (
            np.broadcast_to(draws.curve(parameter, places), (draws.size, places.size))
            for parameter in (self.parameters.baseline, self.parameters.branching)
        )
        density = plane_spectrum(self.kernel, baseline, branching, self.theta(draws), waves)
        return draws.label(density.reshape(-1, *places.shape, len(waves)), "y", "x", "omega")

    def derived(self, reported: Mapping[str, Tensor]) -> dict[str, Tensor]:
        import pytensor.tensor as pt

        axial, diagonal = (reported[p.name] for p in STRETCHES)
        shape = ellipse(axial, diagonal, self._angle, pt) if self.anisotropic else {}
        return {"mean_density": mean_density(reported["baseline"], reported["branching"])} | shape

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        x, y = (self.grid[axis].to_numpy() for axis in "xy")
        surfaces = self.surfaces(self._draws(variables), x, y)
        merged = surfaces.assign(variables.drop_vars(surfaces.data_vars, errors="ignore"))
        return merged.assign_attrs(variables.attrs)

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        picks = {
            axis: np.linspace(0, size - 1, _MONITORED).astype(int)
            for axis, size in self.grid.sizes.items()
        }
        return super().monitored(variables).isel(picks, missing_dims="ignore")

    def diagnose(self, variables: xr.Dataset) -> None:
        (rows,) = (
            self._draws(variables).median().read(self.likelihood.readings(len(self.parameters)))
        )
        rows, pattern = np.ascontiguousarray(rows), self.statistics.pattern
        if pattern.projection is not None:
            pattern.projection.check_stretch(pattern.places)
        diagnose_pattern(
            self.statistics, self.likelihood, self.parameters.baseline, self.anisotropic, rows
        )

    @property
    def _angle(self) -> float:
        """The direction at the start. Angles are given near it, so that no interval wraps round."""
        axial, diagonal = self.start.values[0, -len(STRETCHES) :]
        return float(ellipse(axial, diagonal)["angle"])
