"""What every posterior shares whose parameters are curves, whatever its record and likelihood."""

from collections.abc import Iterator, Mapping
from typing import TypeVar, cast

import numpy as np
import xarray as xr

from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._findings import warn
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.options import SamplerDefaults
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.parameter import kind_of
from bayeshawkes._records.series import Series
from bayeshawkes._results import sample_dims
from bayeshawkes._typing import Array, Tensor

#: Curves are reported at this many times, unless a cycle needs more. Programs count on this number.
GRID_TIMES = 101

#: The small weights of a flexible kernel end in steep walls, which need short steps.
_ACCEPTANCE_WITH_WEIGHTS = 0.96


CurveDrawsT = TypeVar("CurveDrawsT", bound=CurveDraws)


class CurvePosterior(Posterior[CurveDrawsT]):
    """A likelihood that reads parameters, each of which is a level with departures from it."""

    parameters: Parameters
    likelihood: CurveLikelihood
    start: Start

    @property
    def grid(self) -> xr.DataArray:
        """The times or places at which curves are reported, as numbers, with dims and labels."""
        return xr.DataArray(0.0)

    @property
    def size(self) -> int:
        return self.grid.size if self.parameters.varies else len(self.parameters)

    @property
    def forms(self) -> str:
        """Each parameter's curve, as a :attr:`subject` lists them."""
        return ", ".join(f"{parameter.name}={parameter.form}" for parameter in self.parameters)

    @property
    def sampler_defaults(self) -> SamplerDefaults:
        if self.parameters.weight_profile:
            return SamplerDefaults(target_accept=_ACCEPTANCE_WITH_WEIGHTS)
        return SamplerDefaults()

    @property
    def covariates(self) -> dict[str, Array]:
        bases = {name: basis for p in self.parameters for name, basis in p.bases.items()}
        return {name: x for name, basis in bases.items() if (x := basis.covariate()) is not None}

    @property
    def multimodal(self) -> bool:
        return any(kind_of(p.declared).shifts and not p.fixed for p in self.parameters)

    @property
    def ridged(self) -> bool:
        # Slow excitation trades off against the baseline, which real records may leave wide open.
        return self.parameters.weight_profile is not None

    def derived(self, reported: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Return what else the PyMC model reports, given each parameter, scalar or on the grid."""
        return {}

    def _draws(self, variables: xr.Dataset) -> CurveDrawsT:
        return cast(CurveDrawsT, CurveDraws(variables, self.parameters))

    def density(self) -> CurveDensity:
        return CurveDensity(self.parameters, self.likelihood, self.start)

    def mode(self, priors: bool) -> xr.Dataset:
        """Return the variables of a fit at the mode, with or without the priors on the levels."""
        density = self.density()
        mode, converged = (density if priors else density.without_level_priors()).maximise()
        if not converged:
            message = "The search for the posterior mode did not converge."
            warn("no-convergence", message, "Use fit() instead.")
        self.diagnose(mode)
        return self.signed(self.with_free_variables(self.report(mode)))

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        return variables

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        return variables[[parameter.name for parameter in self.parameters if not parameter.fixed]]

    def with_free_variables(self, variables: xr.Dataset) -> xr.Dataset:
        variables, samples = variables.copy(), sample_dims(variables)
        for parameter in self.parameters:
            for scalar in (parameter.level, *parameter.amplitudes.values()):
                if scalar.own is not None and scalar.name in variables:
                    variables.update(scalar.own.free_variable(variables[scalar.name]))
            for name, prior in parameter.amplitudes.items():
                frame, dim = self.start.frames[name], f"{name}_basis"
                coefficients = variables[name].transpose(*samples, ...).to_numpy()
                shape = coefficients.shape[: len(samples)]
                amplitude = np.asarray(variables.get(prior.name, prior.value))[..., None]
                raw = frame.raw_of(coefficients.reshape(*shape, -1), amplitude)
                variables[f"{name}_raw"] = (*samples, dim), raw
                variables.coords[dim] = np.arange(raw.shape[-1])
        return variables

    def values(self, variables: xr.Dataset) -> Iterator[Array]:
        readings = self.likelihood.readings(len(self.parameters))
        return CurveDraws(variables, self.parameters).read(readings)


class TimePosterior(CurvePosterior[CurveDrawsT]):
    """One whose curves are over time, and are reported at some times."""

    record: Series

    @property
    def time(self) -> Array:
        """The times at which curves are reported."""
        return np.linspace(*self.record.window, GRID_TIMES)

    def curves(self, draws: CurveDrawsT, time: Array) -> xr.Dataset:
        """Return what users read of each draw. Whatever is constant has no time dimension."""
        free = [parameter for parameter in self.parameters if not parameter.fixed]
        return xr.Dataset(draws.labelled(free, time), {"time": self.record.clock.axis(time)})

    def shown(self, curves: xr.Dataset) -> xr.Dataset:
        """Keep the curves that are worth a panel of a plot and a row of a summary."""
        return curves

    @property
    def grid(self) -> xr.DataArray:
        return xr.DataArray(self.time, {"time": self.record.clock.labels(self.time)}, "time")

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        curves = self.curves(self._draws(variables), self.time)
        merged = curves.assign(variables.drop_vars(curves.data_vars, errors="ignore"))
        shown = self.shown(curves).data_vars
        return merged.assign_attrs(variables.attrs, curves=" ".join(map(str, shown)))

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        return variables[variables.attrs["curves"].split()]
