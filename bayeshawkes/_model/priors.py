"""Default priors, and the user's own."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
from pymc.distributions.shape_utils import change_dist_size
from pymc.printing import str_for_dist

from bayeshawkes._checks import is_number
from bayeshawkes._kernels.parameter import Parameter, checked
from bayeshawkes._model.part import Part
from bayeshawkes._spectral.scales import Scales
from bayeshawkes._typing import Array, Tensor

_AMPLITUDE_MEAN = 1.0


class Region(NamedTuple):
    """Where a prior puts its mass, on the link scale."""

    centre: float
    spread: float
    low: float = -np.inf
    high: float = np.inf


def level_region(part: Part, scales: Scales) -> Region:
    """Locate the prior on a level, so that the search for a start stays inside it."""
    if part.curve._prior is None:
        return Region(*scales.level(part.parameter))
    return _locate(part.curve._prior, part.parameter)


def amplitude_region(name: str, amplitude: Any) -> Region:
    """Locate the prior on an amplitude, which may be a fixed number."""
    if amplitude is None:
        return Region(np.log(_AMPLITUDE_MEAN / 2), 1.0)
    if is_number(amplitude):
        return Region(np.log(amplitude), 0.0, np.log(amplitude), np.log(amplitude))
    return _locate(amplitude, Parameter(name, "shape"))


def level_variable(part: Part, region: Region) -> Tensor:
    """Add a level to the current model."""
    name = part.level_name
    if part.curve._prior is not None:
        return _register(part.curve._prior, name)
    if part.parameter.kind == "fraction":
        # Unlike a logit-normal, this leaves real mass near zero.
        return pm.Beta(name, 1.0, 1.0)
    return pm.LogNormal(name, data(f"{name}_centre", region.centre), data(f"{name}_sd", region.spread))


def amplitude_variable(name: str, amplitude: Any) -> Tensor:
    """Add an amplitude to the current model."""
    if amplitude is None:
        return pm.Exponential(name, scale=_AMPLITUDE_MEAN)
    return data(name, amplitude) if is_number(amplitude) else _register(amplitude, name)


def describe(part: Part, region: Region) -> str:
    """Write out the priors of a free parameter."""
    if part.curve._prior is not None:
        level = _text(part.curve._prior)
    elif part.parameter.kind == "fraction":
        level = "Uniform(0, 1)"
    else:
        level = f"LogNormal(log {np.exp(region.centre):.3g}, {region.spread:.2g})"
    amplitudes = [
        f"Exponential(mean {_AMPLITUDE_MEAN:g})" if d._amplitude is None else _text(d._amplitude)
        for d in part.departures.values()
    ]
    return f"level ~ {level}, amplitude ~ {', '.join(amplitudes)}" if amplitudes else f"~ {level}"


def data(name: str, value: Array | float) -> Tensor:
    """Wrap anything that depends on the record, so that it stays out of the compiled code."""
    return pytensor.shared(np.array(value, dtype=float, order="C"), name=name)


def _register(prior: Any, name: str) -> Tensor:
    if hasattr(prior, "create_variable"):
        return prior.create_variable(name)
    if prior.ndim:
        raise ValueError(f"The prior of {name} must be a scalar, got shape {prior.type.shape}.")
    # Resizing copies the variable, so one distribution can serve many curves and models.
    return pm.modelcontext(None).register_rv(change_dist_size(prior, ()), name)


def _locate(prior: Any, parameter: Parameter) -> Region:
    with pm.Model(model=None):
        draws = pm.draw(_register(prior, parameter.name), 500, random_seed=0, mode="FAST_COMPILE")
    try:
        checked(parameter, draws)
    except ValueError as error:
        raise ValueError(f"The prior {_text(prior)} reaches out of range: {error}") from error
    low, left, centre, right, high = parameter._kind.link.forward(
        np.quantile(draws, [0.02, 0.16, 0.5, 0.84, 0.98])
    )
    return Region(centre, (right - left) / 2, low, high)


def _text(prior: Any) -> str:
    return str_for_dist(prior).removeprefix("<unnamed> ~ ") if hasattr(prior, "owner") else str(prior)
