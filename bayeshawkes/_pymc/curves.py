"""Curves and their priors, written in PyMC."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayeshawkes._curves.part import Part
from bayeshawkes._curves.priors import Law, Scalar
from bayeshawkes._inference.likelihood import Reading
from bayeshawkes._inference.parts_posterior import PartsPosterior
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.parameter import Parameter, link_of
from bayeshawkes._typing import Tensor


def add_curves(posterior: PartsPosterior) -> tuple[Tensor, Sequence[Parameter]]:
    """Add the variables. Return the likelihood's values, and the parameter in each column."""
    parts, grid = posterior.parts, posterior.grid
    pm.modelcontext(None).add_coords({dim: grid[dim].to_numpy() for dim in grid.dims})
    columns, reported, parameters = [], {}, []
    for part, reading in zip(parts, posterior.likelihood.readings(len(parts)), strict=True):
        value, reported[part.name] = _add_part(part, posterior.start, reading, grid)
        shape = part.shape(reading.time)
        value = value.reshape(shape) if value.ndim else value
        columns.append(np.zeros((len(reading.time), shape[1])) + value)
        parameters += [part.parameter] * shape[1]
    for name, value in posterior.derived(reported).items():
        pm.Deterministic(name, value, dims=grid.dims if value.ndim else None)
    return pt.concatenate(columns, axis=1), parameters


def _add_part(
    part: Part, start: Start, reading: Reading, grid: xr.DataArray
) -> tuple[Tensor, Tensor]:
    """Add a parameter's variables. Return its value at a ``reading``, and on ``grid``."""
    level, link = _add_scalar(part.level), link_of(part.parameter)
    if not part.functions:
        return level, level
    at_time = on_grid = link.forward(level, pt)
    bases, grid_bases = part.bases(*reading), part.bases(grid.to_numpy())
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
    curve = link.inverse(on_grid, pt)
    if part.varies:
        curve = pm.Deterministic(part.name, curve.reshape(grid.shape), dims=grid.dims)
        return link.inverse(at_time, pt), curve
    pm.modelcontext(None).add_coord("component", range(len(part.columns)))
    return curve, pm.Deterministic(
        part.name, curve if part.marking else curve / curve.sum(), dims="component"
    )


def _add_scalar(scalar: Scalar) -> Tensor:
    if scalar.own is not None:
        return scalar.own.register()
    if scalar.law == Law.FIXED:
        return pt.as_tensor(np.float64(scalar.value))
    if scalar.law == Law.BETA:
        return pm.Beta(scalar.name, 0.5, 1.0)
    if scalar.law == Law.UNIFORM:
        return pm.Uniform(scalar.name)
    if scalar.law == Law.EXPONENTIAL:
        return pm.Exponential(scalar.name, 1.0)
    return (pm.Normal if scalar.signed else pm.LogNormal)(scalar.name, scalar.centre, scalar.spread)
