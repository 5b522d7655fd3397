"""The channels' labels: the sampler's variables gathered under them, and new data put in order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: Parameters, each with the name that it shares with those of other channels or edges.
_Named = Sequence[tuple[str, ModelParameter]]


def on_channels(record: Series, fitted: pd.Index | None) -> Series:
    """Return new data with the fitted channels, in their order. Events may have none on some."""
    assert fitted is not None
    if record.channels is None or not set(record.channels) <= set(fitted):
        found = None if record.channels is None else record.channels.tolist()
        raise ValueError(f"data must have the fitted channels {fitted.tolist()}, got {found}.")
    codes = np.array([fitted.tolist().index(label) for label in record.channels])
    if isinstance(record, EventRecord):
        return replace(record, channels=fitted, channel=codes[record.channel])
    if record.layers is None or len(codes) < len(fitted):
        raise ValueError(
            f"data must have counts for each of the fitted channels {fitted.tolist()}."
        )
    return replace(record, channels=fitted, layers=record.layers[np.argsort(codes)])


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
    terms = partial(_terms, variables, draws, False)
    labelled |= _gathered(terms, draws, baselines, ("channel",))
    labelled |= _gathered(terms, draws, edges, edge_dims)
    # A kernel that all edges share has no position in its names.
    if len(parameters.kernels) > 1:
        terms = partial(_terms, variables, draws, True)
        labelled |= _gathered(terms, draws, _kernels_of_edges(draws), edge_dims)
    return xr.Dataset(labelled, dict.fromkeys(("channel", *edge_dims), draws.labels))


def effects_by_label(variables: xr.Dataset, draws: ChannelDraws) -> xr.Dataset:
    """Return the effect of one unit of each covariate likewise, with NaN where it has no part."""

    def effects(parameter: ModelParameter) -> Iterator[tuple[str, Array]]:
        for name, effect in parameter.covariate_effects(variables).items():
            values = effect.transpose(*draws.dims).to_numpy().reshape(draws.size, 1)
            yield name.removeprefix(parameter.name), values

    parameters, edge_dims = draws.parameters, ("target", "source")
    groups: list[tuple[Sequence[_Named], tuple[str, ...]]] = [
        ([[("baseline", p)] for p in parameters.baselines], ("channel",)),
        ([[("branching", p)] for p in parameters.edges], edge_dims),
        (_kernels_of_edges(draws), edge_dims),
    ]
    each = (_gathered(effects, draws, owners, dims, np.nan) for owners, dims in groups)
    labelled = {name: effect for group in each for name, effect in group.items()}
    return xr.Dataset(labelled, dict.fromkeys(("channel", *edge_dims), draws.labels))


def _kernels_of_edges(draws: ChannelDraws) -> list[_Named]:
    kernels = [
        [(p.name.removeprefix(prefix), p) for p in own]
        for prefix, own in draws.parameters.kernels.items()
    ]
    return [kernels[k] for k in draws.parameters.kernel_of.ravel()]


def _gathered(
    terms: Callable[[ModelParameter], Iterator[tuple[str, Array]]],
    draws: ChannelDraws,
    owners: Sequence[_Named],
    dims: tuple[str, ...],
    absent: float = 0.0,
) -> dict[str, xr.DataArray]:
    """Stack the variables of each channel, or of each edge, that differ only in their position."""
    found: dict[str, dict[int, Array]] = {}
    for position, named in enumerate(owners):
        for shared, parameter in named:
            for ending, values in terms(parameter):
                found.setdefault(shared + ending, {})[position] = values
    gathered = {}
    for name, entries in found.items():
        width = max(values.shape[1] for values in entries.values())
        table = np.full((draws.size, len(owners), width), absent)
        for position, values in entries.items():
            table[:, position, : values.shape[1]] = values
        table = table.reshape(draws.size, *[len(draws.labels)] * len(dims), width)
        array = draws.label(table, *dims, basis := f"{name}_basis")
        gathered[name] = array.assign_coords({basis: range(width)}) if width > 1 else array[..., 0]
    return gathered


def _terms(
    variables: xr.Dataset, draws: ChannelDraws, with_level: bool, parameter: ModelParameter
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
