"""From the draws of a fit to the values of its curves."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._curves.part import Part, matrix
from bayeshawkes._inference.likelihood import Reading
from bayeshawkes._kernels.kernel import Kernel, gather
from bayeshawkes._kernels.marks import MarkTable, components, split_by_exponent
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._results import check_size, posterior_of, sample_dims
from bayeshawkes._typing import Array, Fit

_BATCH = 2**16


class Draws:
    """A record, a kernel, and the curves under each draw: all that is needed of a fit to predict.

    The draws lie along one flat axis.
    """

    def __init__(self, record: Series, kernel: Kernel, parts: Sequence[Part], fit: Fit) -> None:
        self.record, self.kernel, self.parts = record, kernel, parts
        posterior = posterior_of(fit)
        names = [name for part in parts for name in part.variables]
        missing = [name for name in names if name not in posterior]
        if missing:
            raise ValueError(f"idata holds no {missing[0]!r}; pass a fit of this model.")
        self.dims = sample_dims(posterior)
        self.shape = tuple(posterior.sizes[dim] for dim in self.dims)
        self.coords: Any = (
            posterior[names[0]]
            .isel(dict.fromkeys(set(posterior[names[0]].dims) - set(self.dims), 0), drop=True)
            .coords
        )
        self.size = int(np.prod(self.shape))
        self._arrays = {
            name: posterior[name].transpose(*self.dims, ...).to_numpy().reshape(self.size, -1)
            for name in names
        }

    @property
    def detail(self) -> float:
        """A time over which none of the cycles and covariates changes much."""
        return min(part.detail for part in self.parts)

    @property
    def n_theta(self) -> int:
        """The number of the kernel's own columns."""
        return sum(len(part.columns) for part in self.parts[2:] if not part.marking)

    @cached_property
    def marks(self) -> MarkTable | None:
        """The law of the record's marks, if the model reads them."""
        marks = self.record.with_history.mark if isinstance(self.record, EventRecord) else None
        return MarkTable.of(marks) if marks is not None and self.parts[-1].marking else None

    def exponents(self) -> Array | None:
        """Return the typical exponent of the mark, for the whole kernel or for each weight."""
        if self.marks is None:
            return None
        rows = np.array(
            list(self.spread(min(self.size, 20)).rows(np.linspace(*self.record.window, 9)))
        )
        row = np.median(rows, axis=(0, 1))[2:]
        exponents = components(row[: self.n_theta], row[self.n_theta :]).exponents
        # Those of the floors are zero.
        return exponents[: (len(exponents) + 1) // 2]

    def median(self) -> "Draws":
        """Return one draw, with each level and coefficient at its median."""
        other = self.spread(1)
        other._arrays = {n: np.median(x, axis=0, keepdims=True) for n, x in self._arrays.items()}
        return other

    def coefficients(self, name: str) -> Array:
        """Return the (draw, entry) values of a variable."""
        return self._arrays[name]

    def spread(self, size: int) -> "Draws":
        """Return ``size`` draws, evenly spaced through the chains, and repeated if need be."""
        other, picks = copy(self), np.arange(size) * self.size // size
        other._arrays = {name: array[picks] for name, array in self._arrays.items()}
        other.dims, other.shape, other.size, other.coords = ("draw",), (size,), size, {}
        return other

    def values(self, time: Array) -> Iterator[Array]:
        """Yield each draw's rows of (baseline, branching, *theta), one row for each time."""
        return (rows[:, : 2 + self.n_theta] for rows in self.rows(time))

    def rows(self, time: Array) -> Iterator[Array]:
        """Yield the same rows, followed by any productivity and tilts."""
        return self.read([Reading(time[:, None], 0 * time)] * len(self.parts))

    def read(self, readings: Sequence[Reading]) -> Iterator[Array]:
        """Yield each draw's matrix of values, with each part read at its own times."""
        bases = [part.bases(*reading) for part, reading in zip(self.parts, readings, strict=True)]
        times = [reading.time for reading in readings]
        step = max(_BATCH // times[0].size, 1)
        for first in range(0, self.size, step):
            arrays = {name: array[first : first + step] for name, array in self._arrays.items()}
            yield from matrix(self.parts, arrays, bases, times)

    def curve(self, part: Part, time: Array, width: Array | None = None) -> Array:
        """Return one part's value, in a shape that broadcasts to (draw, time)."""
        return part.evaluate(self._arrays, part.bases(time, width))

    def curves(self, time: Array) -> xr.Dataset:
        """Return each free parameter and the mean density. A constant has no time dimension."""
        self.check_size(len(time))
        curves: dict[str, Any] = {}
        for part in self.parts:
            value = self.curve(part, time)
            if part.varies:
                curves[part.name] = self.label(value, "time")
            elif len(part.columns) > 1:
                value = value if part.marking else value / value.sum(axis=1, keepdims=True)
                curves[part.name] = self.label(value, "component").assign_coords(
                    component=range(len(part.columns))
                )
            else:
                curves[part.name] = value[0, 0] if part.fixed else self.label(value[:, 0])
        curves = {"mean_density": mean_density(curves["baseline"], curves["branching"])} | curves
        if self.marks is not None and "tilt" in curves:
            weights, *slopes = (self.curve(part, time[:1]) for part in self.parts[-4:])
            shares, exponents = split_by_exponent(weights, np.hstack(slopes))
            curves["productivity"] = self.label(self.marks.exponent_for(exponents, shares))
        curves = gather(self.kernel, curves)
        free = {name: curve for name, curve in curves.items() if isinstance(curve, xr.DataArray)}
        return xr.Dataset(free, {"time": self.record.clock.axis(time)})

    def label(self, values: Array, *dims: str) -> xr.DataArray:
        """Restore the fit's own sample dimensions, in front of ``dims``."""
        values = values.reshape(self.shape + values.shape[1:])
        return xr.DataArray(values, self.coords, (*self.dims, *dims))

    def check_size(self, per_draw: int) -> None:
        """Refuse a result that would not fit in memory, before allocating it."""
        remedy = "ask for fewer points, or thin idata with idata.isel(draw=slice(None, None, 10))"
        check_size(self.size * per_draw, remedy)
