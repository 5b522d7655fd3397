"""What every posterior made of parts shares, whatever its record and likelihood."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from bayeshawkes._checks import warn
from bayeshawkes._curves.part import Part, weight_profile
from bayeshawkes._inference.coefficients import Coefficients
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.parameter import kind_of
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._results import sample_dims
from bayeshawkes._typing import Array, Tensor


class PartsPosterior(Posterior):
    """A likelihood that reads parts, each of which is a level with departures from it."""

    parts: list[Part]
    likelihood: CurveLikelihood
    start: Start

    @property
    @abstractmethod
    def grid(self) -> xr.DataArray:
        """The times or places at which parts are reported, as numbers, with dims and labels."""

    def derived(self, reported: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Return what else the PyMC model reports, from each part as a scalar or on the grid."""
        return {"mean_density": mean_density(reported["baseline"], reported["branching"])}

    @property
    def multimodal(self) -> bool:
        return any(kind_of(part.parameter).shifts and not part.fixed for part in self.parts)

    @property
    def target_accept(self) -> float:
        """The sampler's default. Small weights end in steep walls, which need short steps."""
        return 0.96 if weight_profile(self.parts) else 0.9

    @property
    def ridged(self) -> bool:
        # Slow excitation trades off against the baseline, which real records may leave wide open.
        return weight_profile(self.parts) is not None

    def density(self) -> CurveDensity:
        return CurveDensity(self.parts, self.likelihood, self.start)

    def mode(self, priors: bool) -> xr.Dataset:
        """Return the variables of a fit at the mode, with or without the priors on the levels."""
        density = self.density()
        mode, converged = (density if priors else density.without_level_priors()).climb()
        if not converged:
            warn("The search for the posterior mode did not converge; use fit() instead.")
        self.check(mode)
        return self.with_free_variables(self.report(mode)).assign_attrs(subject=self.subject)

    def with_free_variables(self, variables: xr.Dataset) -> xr.Dataset:
        variables, samples = variables.copy(), sample_dims(variables)
        for part in self.parts:
            for scalar in (part.level, *part.amplitudes.values()):
                if scalar.own is not None and scalar.name in variables:
                    variables.update(scalar.own.free_variable(variables[scalar.name]))
            for name, prior in part.amplitudes.items():
                frame, dim = self.start.frames[name], f"{name}_basis"
                coefficients = variables[name].transpose(*samples, ...).to_numpy()
                shape = coefficients.shape[: len(samples)]
                amplitude = np.asarray(variables.get(prior.name, prior.value))[..., None]
                raw = frame.raw_of(coefficients.reshape(*shape, -1), amplitude)
                variables[f"{name}_raw"] = (*samples, dim), raw
                variables.coords[dim] = np.arange(raw.shape[-1])
        return variables

    def values(self, variables: xr.Dataset) -> Iterator[Array]:
        return Coefficients(self.parts, variables).read(self.likelihood.readings(len(self.parts)))
