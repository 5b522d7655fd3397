"""Curves and their priors, written in PyMC."""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayeshawkes._curves.model_parameter import ModelParameter, Profile
from bayeshawkes._curves.scalars import PriorKind, Scalar
from bayeshawkes._inference.likelihood import Reading
from bayeshawkes._inference.parametric import CurvePosterior
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._typing import Tensor


class Priors(NamedTuple):
    """What a family's priors hand to its likelihood."""

    #: The matrix that the likelihood reads.
    values: Tensor
    #: The parameter in each of its columns, if they have ranges to keep to.
    columns: tuple[Parameter, ...] = ()


def add_curves(posterior: CurvePosterior) -> Priors:
    """Add every parameter's variables to the current ``pm.Model``."""
    parameters, grid = posterior.parameters, posterior.grid
    pm.modelcontext(None).add_coords({dim: grid[dim].to_numpy() for dim in grid.dims})
    blocks, reported, columns = [], {}, []
    readings = posterior.likelihood.readings(len(parameters))
    for parameter, reading in zip(parameters, readings, strict=True):
        value, reported[parameter.name] = _add_parameter(parameter, posterior.start, reading, grid)
        height, width = parameter.shape(reading.time)
        value = value.reshape((height, width)) if value.ndim else value
        blocks.append(np.zeros((len(reading.time), width)) + value)
        columns += [parameter.declared] * width
    for name, value in posterior.derived(reported).items():
        pm.Deterministic(name, value, dims=grid.dims if value.ndim else None)
    return Priors(pt.concatenate(blocks, axis=1), tuple(columns))


def _add_parameter(
    parameter: ModelParameter, start: Start, reading: Reading, grid: xr.DataArray
) -> tuple[Tensor, Tensor]:
    """Add one parameter's variables. Return its value at a ``reading``, and on ``grid``."""
    level, link = _add_scalar(parameter.level), parameter.link
    if not parameter.bases:
        return level, level
    at_time = on_grid = link.forward(level, pt)
    designs, grid_designs = parameter.designs_in(*reading), parameter.designs(grid.to_numpy())
    for name, prior in parameter.amplitudes.items():
        frame, amplitude, dim = start.frames[name], _add_scalar(prior), f"{name}_basis"
        pm.modelcontext(None).add_coord(dim, range(len(frame.raw)))
        stretch = pt.sqrt(1 + amplitude**2 * frame.information)
        raw = pm.Normal(f"{name}_raw", 0, stretch, shape=frame.raw.shape, dims=dim)
        coefficients = frame.rotation @ (raw * amplitude / stretch)
        if len(frame.raw) == 1:
            pm.Deterministic(name, coefficients[0])
        else:
            pm.Deterministic(name, coefficients, dims=dim)
        at_time = at_time + designs[name].effect(coefficients)
        on_grid = on_grid + grid_designs[name] @ coefficients
    curve = link.inverse(on_grid, pt)
    if isinstance(parameter, Profile):
        pm.modelcontext(None).add_coord("component", range(len(parameter.columns)))
        reported = curve / curve.sum() if parameter.holds_weights else curve
        return curve, pm.Deterministic(parameter.name, reported, dims="component")
    curve = pm.Deterministic(parameter.name, curve.reshape(grid.shape), dims=grid.dims)
    return link.inverse(at_time, pt), curve


def _add_scalar(scalar: Scalar) -> Tensor:
    if scalar.own is not None:
        return scalar.own.register()
    if scalar.prior == PriorKind.FIXED:
        return pt.as_tensor(np.float64(scalar.value))
    if scalar.prior == PriorKind.BETA:
        return pm.Beta(scalar.name, 0.5, 1.0)
    if scalar.prior == PriorKind.UNIFORM:
        return pm.Uniform(scalar.name)
    if scalar.prior == PriorKind.EXPONENTIAL:
        return pm.Exponential(scalar.name, 1.0)
    return (pm.Normal if scalar.signed else pm.LogNormal)(scalar.name, scalar.centre, scalar.sd)
