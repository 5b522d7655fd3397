"""The PyMC model behind a :class:`~bayeshawkes.Model`."""

from collections.abc import Hashable, Sequence
from typing import Any

import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayeshawkes._checks import is_number
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._model.part import Part
from bayeshawkes._model.priors import amplitude_variable, data, level_variable
from bayeshawkes._model.start import Start
from bayeshawkes._ops.distribution import observe
from bayeshawkes._spectral.bartlett import mean_density
from bayeshawkes._typing import Array, Tensor

OBSERVED = "periodogram"


def build(
    kernel: Kernel, parts: Sequence[Part], start: Start, blocks: Array, grid: Array, axis: xr.Variable
) -> pm.Model:
    """Build the model, with the likelihood at ``blocks`` and the reported curves on ``grid``."""
    with pm.Model(coords={"time": axis.values}, check_bounds=False, model=None) as model:
        columns, reported = [], {}
        for part in parts:
            column, reported[part.name] = _add_part(part, start, blocks, grid)
            columns.append(column)
        density = mean_density(reported["baseline"], reported["branching"])
        pm.Deterministic("mean_density", density, dims="time" if density.ndim else None)

        frame = data("block_frame", 0 * blocks)
        values = pt.stack([frame + column if column.ndim == 0 else column for column in columns], 1)
        observe(OBSERVED, kernel, values, start.cells)
    return model


def structure(kernel: Kernel, parts: Sequence[Part], start: Start) -> Hashable | None:
    """Return a key that is equal for models whose graphs differ only in their shared values.

    A user's prior can hold anything, so a model with one has no key.
    """
    key: list[Any] = [type(kernel)]
    for part in parts:
        amplitudes = [departure._amplitude for departure in part.departures.values()]
        if part.fixed is None and part.curve._prior is not None:
            return None
        if not all(amplitude is None or is_number(amplitude) for amplitude in amplitudes):
            return None
        shapes = [(name, start.guesses[f"{name}_raw"].value.shape) for name in part.departures]
        key.append((part.parameter, part.fixed is None, *shapes, *map(is_number, amplitudes)))
    return tuple(key)


def _add_part(part: Part, start: Start, blocks: Array, grid: Array) -> tuple[Tensor, Tensor]:
    """Add a parameter's variables, and return its value at the blocks and on the grid."""
    if part.fixed is not None:
        return (data(f"{part.name}_fixed", part.fixed),) * 2
    level = level_variable(part, start.regions[part.level_name])
    if not part.varies:
        return level, level

    link = part.parameter._kind.link
    at_blocks = on_grid = link.forward(level, pt)
    grid_bases = part.bases(grid)
    for name, basis in part.bases(blocks).items():
        rotation, information = start.frames[name]
        amplitude = amplitude_variable(f"{name}_amplitude", part.departures[name]._amplitude)
        # The coefficients are Normal(0, amplitude) whatever `stretch` is. This choice leaves
        # those that the data pin down centred and the others non-centred, so no funnel forms.
        stretch = pt.sqrt(1 + amplitude**2 * data(f"{name}_information", information))
        pm.modelcontext(None).add_coord(f"{name}_basis", range(len(information)))
        raw = pm.Normal(f"{name}_raw", 0, stretch, shape=information.shape, dims=f"{name}_basis")
        rotated = raw * amplitude / stretch
        coefficients = pm.Deterministic(
            name, data(f"{name}_rotation", rotation) @ rotated, dims=f"{name}_basis"
        )
        at_blocks = at_blocks + data(f"{name}_at_blocks", basis @ rotation) @ rotated
        on_grid = on_grid + data(f"{name}_on_grid", grid_bases[name]) @ coefficients
    curve = pm.Deterministic(part.name, link.inverse(on_grid, pt), dims="time")
    return link.inverse(at_blocks, pt), curve
