"""The sampler's variables, which are named by position, gathered under the channels' labels."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._typing import Array

#: Parameters, each with the name that it shares with those of other channels or edges.
_Named = Sequence[tuple[str, ModelParameter]]


def by_label(variables: xr.Dataset, draws: ChannelDraws) -> xr.Dataset:
    """Return levels, amplitudes and coefficients over channel, or over (target, source).

    So ``root_0_1_spline`` is an entry of ``root_spline``. A term that a curve lacks is 0.
    """
    parameters, edge_dims = draws.parameters, ("target", "source")
    levels = draws.levels()
    labelled = {
        "baseline_level": draws.label(levels.baseline, "channel"),
        "branching_level": draws.label(levels.branching, *edge_dims),
    }
    baselines = [[("baseline", p)] for p in parameters.baselines]
    edges = [[(p.name.partition("_")[0], p)] for p in parameters.edges]
    labelled |= _gathered(variables, draws, baselines, ("channel",), with_levels=False)
    labelled |= _gathered(variables, draws, edges, edge_dims, with_levels=False)
    # A kernel that all edges share has no position in its names.
    if len(parameters.kernels) > 1:
        kernels = [
            [(p.name.removeprefix(prefix), p) for p in own]
            for prefix, own in parameters.kernels.items()
        ]
        of_edges = [kernels[k] for k in parameters.kernel_of.ravel()]
        labelled |= _gathered(variables, draws, of_edges, edge_dims, with_levels=True)
    return xr.Dataset(labelled, dict.fromkeys(("channel", *edge_dims), draws.labels))


def _gathered(
    variables: xr.Dataset,
    draws: ChannelDraws,
    owners: Sequence[_Named],
    dims: tuple[str, ...],
    with_levels: bool,
) -> dict[str, xr.DataArray]:
    """Stack the variables of each channel, or of each edge, that differ only in their position."""
    found: dict[str, dict[int, Array]] = {}
    for position, named in enumerate(owners):
        for shared, parameter in named:
            for ending, values in _terms(variables, draws, parameter, with_levels):
                found.setdefault(shared + ending, {})[position] = values
    gathered = {}
    for name, entries in found.items():
        width = max(values.shape[1] for values in entries.values())
        table = np.zeros((draws.size, len(owners), width))
        for position, values in entries.items():
            table[:, position, : values.shape[1]] = values
        table = table.reshape(draws.size, *[len(draws.labels)] * len(dims), width)
        array = draws.label(table, *dims, basis := f"{name}_basis")
        gathered[name] = array.assign_coords({basis: range(width)}) if width > 1 else array[..., 0]
    return gathered


def _terms(
    variables: xr.Dataset, draws: ChannelDraws, parameter: ModelParameter, with_level: bool
) -> Iterator[tuple[str, Array]]:
    """Yield the ending of each variable's name, and its (draw, entry) values."""
    scalars = list(parameter.amplitudes.values())
    # A level with no departures is the parameter itself, which the curves hold.
    if with_level and parameter.varies:
        scalars.append(parameter.level)
    for name in parameter.bases:
        yield name.removeprefix(parameter.name), draws[name]
    for scalar in scalars:
        ending = scalar.name.removeprefix(parameter.name)
        if scalar.fixed:
            yield ending, np.full((draws.size, 1), scalar.value)
        elif scalar.name in variables:
            values = variables[scalar.name].transpose(*draws.dims, ...).to_numpy()
            yield ending, values.reshape(draws.size, 1)
