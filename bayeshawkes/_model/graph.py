"""A :class:`~bayeshawkes.Model` written in PyMC."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshawkes._model.likelihoods import Likelihood
from bayeshawkes._model.part import Part
from bayeshawkes._model.priors import Law, Scalar
from bayeshawkes._model.start import Start
from bayeshawkes._ops.distribution import observe
from bayeshawkes._spectral.bartlett import mean_density
from bayeshawkes._typing import Array, Tensor


def build(
    parts: Sequence[Part], likelihood: Likelihood, start: Start, grid: Array, labels: Array
) -> pm.Model:
    """Build the model, with curves reported at the times in ``grid``."""
    with pm.Model(coords={"time": labels}, model=None) as model:
        columns, reported = zip(
            *(_add_part(part, start, likelihood, grid) for part in parts), strict=True
        )
        density = mean_density(*reported[:2])
        pm.Deterministic("mean_density", density, dims="time" if density.ndim else None)
        frame = np.zeros(len(likelihood.time))
        values = pt.stack([frame + column for column in columns], axis=1)
        arrays = (*likelihood.arguments, likelihood.block)
        observe(likelihood.name, likelihood.template, likelihood.kernel, values, arrays)
    return model


def _add_part(
    part: Part, start: Start, likelihood: Likelihood, grid: Array
) -> tuple[Tensor, Tensor]:
    """Add a parameter's variables. Return its value at the likelihood's rows and on ``grid``."""
    level, link = _add_scalar(part.level), part.parameter._kind.link
    if not part.varies:
        return level, level
    at_time = on_grid = link.forward(level, pt)
    bases, grid_bases = part.bases(likelihood.time, likelihood.width), part.bases(grid)
    for name, prior in part.amplitudes.items():
        frame, amplitude, dim = start.frames[name], _add_scalar(prior), f"{name}_basis"
        pm.modelcontext(None).add_coord(dim, range(len(frame.raw)))
        stretch = pt.sqrt(1 + amplitude**2 * frame.information)
        raw = pm.Normal(f"{name}_raw", 0, stretch, shape=frame.raw.shape, dims=dim)
        coefficients = frame.rotation @ (raw * amplitude / stretch)
        if len(frame.raw) == 1:
            pm.Deterministic(name, coefficients[0])
        else:
            pm.Deterministic(name, coefficients, dims=dim)
        at_time = at_time + bases[name] @ coefficients
        on_grid = on_grid + grid_bases[name] @ coefficients
    curve = pm.Deterministic(part.name, link.inverse(on_grid, pt), dims="time")
    return link.inverse(at_time, pt), curve


def _add_scalar(scalar: Scalar) -> Tensor:
    if scalar.own is not None:
        return scalar.own.register()
    if scalar.law == Law.FIXED:
        return pt.as_tensor(np.float64(scalar.value))
    if scalar.law == Law.BETA:
        return pm.Beta(scalar.name, 0.5, 1.0)
    if scalar.law == Law.EXPONENTIAL:
        return pm.Exponential(scalar.name, 1.0)
    return pm.LogNormal(scalar.name, scalar.centre, scalar.spread)
