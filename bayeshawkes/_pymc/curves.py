"""Curves and their priors, written in PyMC."""

from typing import NamedTuple, cast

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
from bayeshawkes._records.series import Series
from bayeshawkes._results import OF_POPULATION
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
    if parameters.by_trial:
        pm.modelcontext(None).add_coord("trial", cast(Series, posterior.record).trial_labels)
    blocks, reported, columns = [], {}, []
    readings = posterior.likelihood.readings(len(parameters))
    for parameter, reading in zip(parameters, readings, strict=True):
        value, reported[parameter.name] = _add_parameter(parameter, posterior.start, reading, grid)
        height, width = parameter.shape(reading.time)
        value = value.reshape((height, width)) if value.ndim else value
        blocks.append(np.zeros((len(reading.time), width)) + value)
        columns += [parameter.declared] * width
    for name, value in posterior.derived(reported).items():
        pm.Deterministic(name, value.squeeze(), dims=_dims_of(value, grid) or None)
    return Priors(pt.concatenate(blocks, axis=1), tuple(columns))


def add_variables(parameter: ModelParameter, start: Start) -> dict[str, Tensor]:
    """Add a parameter's level, and each departure's amplitude and coefficients. Return them all."""
    model, variables = pm.modelcontext(None), {parameter.level.name: _add_scalar(parameter.level)}
    for name, prior in parameter.amplitudes.items():
        # A nested model prefixes the names of variables, but not those of dimensions.
        frame, dim = start.frames[name], model.name_for(f"{name}_basis")
        variables[prior.name] = amplitude = _add_scalar(prior)
        model.add_coord(dim, range(len(frame.raw)))
        stretch = pt.sqrt(1 + amplitude**2 * frame.information)
        raw = pm.Normal(f"{name}_raw", 0, stretch, shape=frame.raw.shape, dims=dim)
        variables[name] = coefficients = frame.rotation @ (raw * amplitude / stretch)
        if len(frame.raw) == 1:
            pm.Deterministic(name, coefficients[0])
        else:
            pm.Deterministic(name, coefficients, dims=dim)
    return variables


def _add_parameter(
    parameter: ModelParameter, start: Start, reading: Reading, grid: xr.DataArray
) -> tuple[Tensor, Tensor]:
    """Add one parameter's variables. Return its value at a ``reading``, and on ``grid``.

    If it differs by trial the second is over (trial, time), with one time if it is steady.
    """
    by_variable, link = add_variables(parameter, start), parameter.link
    level = by_variable[parameter.level.name]
    if not parameter.bases:
        return level, level
    at_time = on_grid = link.forward(level, pt)
    places = grid.to_numpy() if parameter.varies else grid.to_numpy().ravel()[:1]
    designs, grid_designs = parameter.designs_in(*reading), parameter.designs(places)
    for name in parameter.bases:
        coefficients = by_variable[name]
        at_time = at_time + designs[name].effect(coefficients)
        on_grid = on_grid + grid_designs[name] @ coefficients
    curve = link.inverse(on_grid, pt)
    if isinstance(parameter, Profile):
        pm.modelcontext(None).add_coord("component", range(len(parameter.columns)))
        reported = curve / curve.sum() if parameter.holds_weights else curve
        return curve, pm.Deterministic(parameter.name, reported, dims="component")
    if not parameter.by_trial:
        curve = pm.Deterministic(parameter.name, curve.reshape(grid.shape), dims=grid.dims)
        return link.inverse(at_time, pt), curve
    times, trials = np.meshgrid(places, range(len(pm.modelcontext(None).coords["trial"])))
    in_trials = parameter.designs_in(times, None, trials)
    departure = sum(design.effect(by_variable[name]) for name, design in in_trials.items())
    each = link.inverse(link.forward(level, pt) + departure, pt).reshape(times.shape)
    dims = _dims_of(each, grid)
    pm.Deterministic(parameter.name, each.squeeze(), dims=dims)
    pm.Deterministic(
        parameter.name + OF_POPULATION,
        curve if parameter.varies else curve[0],
        dims=dims[1:] or None,
    )
    return link.inverse(at_time, pt), each


def _dims_of(value: Tensor, grid: xr.DataArray) -> tuple[str, ...]:
    """Name the axes of a reported value, without any of length 1."""
    dims = ("trial", *map(str, grid.dims))[-value.ndim :] if value.ndim else ()
    return tuple(dim for dim, size in zip(dims, value.type.shape, strict=True) if size != 1)


def _add_scalar(scalar: Scalar) -> Tensor:
    if scalar.own is not None:
        return scalar.own.register()
    if scalar.prior == PriorKind.FIXED:
        return pt.as_tensor(np.float64(scalar.value))
    if scalar.prior == PriorKind.BETA:
        return pm.Beta(scalar.name, 0.5, 1.0)
    if scalar.prior == PriorKind.UNIFORM:
        return pm.Uniform(scalar.name)
    if scalar.prior in (PriorKind.EXPONENTIAL, PriorKind.SCALED_EXPONENTIAL):
        return pm.Exponential(scalar.name, 1 / scalar.mean)
    return (pm.Normal if scalar.signed else pm.LogNormal)(scalar.name, scalar.centre, scalar.sd)
