"""The library's priors, as pieces of a ``pm.Model`` of the user's."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from bayeshawkes._curves.model_parameter import ModelParameter, Profile
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._curves.trial_bases import TrialCurveBasis
from bayeshawkes._inference.parametric import TimePosterior
from bayeshawkes._kernels.description import with_columns
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._pymc.curves import add_variables
from bayeshawkes._pymc.initial_values import start_like
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Tensor, TensorLike


class PriorCurve:
    """A function from times to a tensor: over (time,), or if it differs by trial, (trial, time).

    If it is the same at all times, the second axis has length 1.
    """

    def __init__(
        self, parameter: ModelParameter, variables: Mapping[str, Tensor], record: Series
    ) -> None:
        self.parameter, self.variables, self.record = parameter, variables, record

    def __call__(self, time: ArrayLike) -> Tensor:
        time = self.record.clock.numbers("time", time)
        return self.means(time, 0 * time)

    def means(self, time: Array, width: Array) -> Tensor:
        """Return it with each departure averaged over a ``width`` around each time."""
        parameter = self.parameter
        total = parameter.link.forward(self.variables[parameter.level.name], pt)
        for name in parameter.bases:
            total = total + parameter.unit * self._departure(name, time, width)
        curve = parameter.link.inverse(total, pt)
        # Whatever the user makes of it, a likelihood can find how finely it must be read.
        curve.tag.time_step = parameter.resolution
        return curve

    def _departure(self, name: str, time: Array, width: Array) -> Tensor:
        """Return one departure, with no more entries than it needs."""
        basis, coefficients = self.parameter.bases[name], self.variables[name]
        n_trials = len(self.record.windows)
        time, width = (time[:1], width[:1]) if basis.steady else (time, width)
        if not basis.by_trial:
            return coefficients @ basis(time, width).T
        if isinstance(basis, TrialCurveBasis) and not basis.curve.by_trial:
            return coefficients.reshape((n_trials, -1)) @ basis.curve(time, width).T
        trial = np.arange(n_trials).repeat(len(time))
        design = basis.in_trials(np.tile(time, n_trials), np.tile(width, n_trials), trial)
        return (coefficients @ design.T + basis.offsets(trial)).reshape((n_trials, len(time)))

    def __repr__(self) -> str:
        return f"<{self.parameter.name}, a function of time: {self.parameter.form}>"


def add_curve(posterior: TimePosterior, parameter: ModelParameter) -> TensorLike | PriorCurve:
    """Add one parameter's variables to the current model, and return its value."""
    (value,) = _added(posterior, Parameters([parameter]))
    return value


def add_kernel(posterior: TimePosterior, kernel: Kernel, parameters: Parameters) -> Kernel:
    """Do the same for a kernel's parameters, and return the kernel with them."""
    names = [parameter.name for parameter in parameters]
    return with_columns(kernel, dict(zip(names, _added(posterior, parameters), strict=True)))


def _added(posterior: TimePosterior, parameters: Parameters) -> list[TensorLike | PriorCurve]:
    model = pm.modelcontext(None)
    n_before = len(model.free_RVs)
    values = [_value_of(parameter, posterior) for parameter in parameters]
    start_like(posterior, {model.name_of(rv.name): rv for rv in model.free_RVs[n_before:]})
    return values


def _value_of(parameter: ModelParameter, posterior: TimePosterior) -> TensorLike | PriorCurve:
    if parameter.fixed:
        return parameter.level.value
    variables = add_variables(parameter, posterior.start)
    if not parameter.bases:
        return variables[parameter.level.name]
    if not isinstance(parameter, Profile):
        return PriorCurve(parameter, variables, posterior.record)
    ((name, design),) = parameter.designs(np.zeros(1)).items()
    return parameter.link.inverse(variables[name] @ design.T, pt)
