"""The draws of a fit, from which its parameters can be read anywhere."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import chain
from typing import Any, Self

import numpy as np
import xarray as xr

from bayeshawkes._curves.design import Design
from bayeshawkes._curves.model_parameter import ModelParameter, Profile
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._curves.trial_bases import NEW_TRIAL
from bayeshawkes._inference.likelihood import Reading
from bayeshawkes._results import check_size, sample_dims
from bayeshawkes._typing import Array

#: Draws are evaluated in batches of about this many draws times rows, which bounds the memory.
_BATCH = 2**16


class Draws:
    """Some variables of a fit, with their chains and draws along one flat axis."""

    def __init__(self, variables: xr.Dataset, names: Sequence[str]) -> None:
        if missing := [name for name in names if name not in variables]:
            raise ValueError(f"idata holds no {missing[0]!r}; pass a fit of this model.")
        self.dims = sample_dims(variables)
        self.shape = tuple(variables.sizes[dim] for dim in self.dims)
        self.size = int(np.prod(self.shape))
        first = variables[names[0]]
        own_dims = dict.fromkeys(set(first.dims) - set(self.dims), 0)
        self.coords: Any = first.isel(own_dims, drop=True).coords
        self._arrays = {
            name: variables[name].transpose(*self.dims, ...).to_numpy().reshape(self.size, -1)
            for name in names
        }

    def __getitem__(self, name: str) -> Array:
        """Return the (draw, entry) values of a variable."""
        return self._arrays[name]

    def evenly(self, size: int) -> Self:
        """Return ``size`` draws, evenly spaced through the chains, and repeated if need be."""
        check_size(size * sum(x.shape[1] for x in self._arrays.values()), "ask for fewer draws")
        other, picks = copy(self), np.arange(size) * self.size // size
        other._arrays = {name: array[picks] for name, array in self._arrays.items()}
        other.dims, other.shape, other.size, other.coords = ("draw",), (size,), size, {}
        return other

    def at_most(self, size: int) -> Self:
        """Return up to ``size`` draws, evenly spaced, with none repeated."""
        return self.evenly(min(size, self.size))

    def median(self) -> Self:
        """Return one draw, with each variable at its median."""
        other = self.evenly(1)
        other._arrays = {n: np.median(x, axis=0, keepdims=True) for n, x in self._arrays.items()}
        return other

    def label(self, values: Array, *dims: str) -> xr.DataArray:
        """Restore the fit's own sample dimensions, in front of ``dims``."""
        values = values.reshape(self.shape + values.shape[1:])
        return xr.DataArray(values, self.coords, (*self.dims, *dims))

    def check_size(self, per_draw: int) -> None:
        """Refuse a result that would not fit in memory, before allocating it."""
        remedy = "ask for fewer points, or thin idata with idata.isel(draw=slice(None, None, 10))"
        check_size(self.size * per_draw, remedy)


class CurveDraws(Draws):
    """The levels and coefficients of parameters that are curves.

    What differs by trial is read in the trials that a call names, or else in the population.
    """

    #: If set, everything is read in the trial at this position, whatever a call names.
    trial: int | None = None
    #: If set, the fitted trial that each trial of some other record is, or else ``NEW_TRIAL``.
    _positions: Array | None = None

    def __init__(self, variables: xr.Dataset, parameters: Parameters) -> None:
        # A new trial is drawn with the amplitudes, which a first estimate does not have.
        amplitudes = [a.name for p in parameters if p.by_trial for a in p.amplitudes.values()]
        names = [name for p in parameters for name in p.variables]
        super().__init__(variables, names + [name for name in amplitudes if name in variables])
        self.parameters = parameters

    def of_trial(self, trial: int) -> Self:
        """Return the draws of the trial at one position, of the population, or of a new trial."""
        other = self._with_new_trial() if trial == NEW_TRIAL else copy(self)
        other.trial = trial if self._positions is None else int(self._positions[trial])
        return other

    def for_trials(self, positions: Array) -> Self:
        """Return the draws for another record, whose trials are those at some ``positions``."""
        other = self._with_new_trial()
        other._positions = positions
        return other

    def _with_new_trial(self) -> Self:
        """Draw a further trial in each draw, alike in every call. A mode gives a typical one."""
        other, rng = copy(self), np.random.default_rng(0)
        other._arrays = arrays = dict(self._arrays)
        for parameter in (p for p in self.parameters if p.by_trial):
            for name, prior in parameter.amplitudes.items():
                amplitude = arrays.get(prior.name, prior.value) * (self.size > 1)
                fresh = amplitude * rng.standard_normal(arrays[name].shape)
                arrays[name] = parameter.bases[name].of_new_trial(arrays[name], fresh)
        return other

    def designs(
        self, parameter: ModelParameter, time: Array, width: Array | None, trial: Array | None
    ) -> dict[str, Design]:
        """Return a parameter's designs, in the trials that these draws are read in."""
        if self.trial is not None:
            return parameter.designs_in(time, width, self.trial if parameter.by_trial else None)
        if trial is not None and self._positions is not None:
            trial = self._positions[trial]
        return parameter.designs_in(time, width, trial)

    def read(self, readings: Sequence[Reading]) -> Iterator[Array]:
        """Yield each draw's matrix of values, with each parameter read at its own times."""
        return chain.from_iterable(self._batches(readings))

    def _batches(self, readings: Sequence[Reading]) -> Iterator[Array]:
        designs = [self.designs(p, *at) for p, at in zip(self.parameters, readings, strict=True)]
        times = [reading.time for reading in readings]
        step = max(_BATCH // times[0].size, 1)
        for first in range(0, self.size, step):
            arrays = {name: array[first : first + step] for name, array in self._arrays.items()}
            yield self.parameters.matrix(arrays, designs, times)

    def rows(
        self, time: Array, width: Array | None = None, trial: Array | None = None
    ) -> Iterator[Array]:
        """Yield each draw's values of all parameters, with a row for each time."""
        return chain.from_iterable(self.batches_of_rows(time, width, trial))

    def batches_of_rows(
        self, time: Array, width: Array | None = None, trial: Array | None = None
    ) -> Iterator[Array]:
        """Yield the same for many draws at once, over (draw, time, column)."""
        width = 0 * time if width is None else width
        reading = Reading(time[:, None], width, None if trial is None else trial[:, None])
        return self._batches([reading] * len(self.parameters))

    def curve(
        self,
        parameter: ModelParameter,
        time: Array,
        width: Array | None = None,
        trial: Array | None = None,
    ) -> Array:
        """Return one parameter's value, in a shape that broadcasts to (draw, time)."""
        return parameter.evaluate(self._arrays, self.designs(parameter, time, width, trial))

    def labelled(
        self, parameters: Iterable[ModelParameter], time: Array, n_trials: int = 0
    ) -> dict[str, Any]:
        """Return each parameter by name: over ``time`` if it varies, or a number if it is fixed.

        Given their number, one that differs by trial is also over ``trial``.
        """
        curves: dict[str, Any] = {}
        for parameter in parameters:
            value = self.curve(parameter, time)
            if parameter.by_trial and n_trials:
                times, trials = np.meshgrid(time if parameter.varies else time[:1], range(n_trials))
                value = self.curve(parameter, times, None, trials).reshape(-1, *times.shape)
                curve = self.label(value, "trial", "time")
                curve = curve if parameter.varies else curve.squeeze("time")
            elif isinstance(parameter, Profile):
                value = (
                    value / value.sum(axis=1, keepdims=True) if parameter.holds_weights else value
                )
                components = range(len(parameter.columns))
                curve = self.label(value, "component").assign_coords(component=components)
            elif parameter.varies:
                curve = self.label(value, "time")
            else:
                curve = value[0, 0] if parameter.fixed else self.label(value[:, 0])
            curves[parameter.name] = curve
        return curves
