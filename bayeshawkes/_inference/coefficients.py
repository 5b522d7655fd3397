"""The levels and coefficients of a fit, from which its parts can be read anywhere."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any, Self

import numpy as np
import xarray as xr

from bayeshawkes._curves.part import Part, matrix
from bayeshawkes._inference.likelihood import Reading
from bayeshawkes._results import check_size, posterior_of, sample_dims
from bayeshawkes._typing import Array, Fit

_BATCH = 2**16


class Coefficients:
    """The parts of a model under each draw of a fit. The draws lie along one flat axis."""

    def __init__(self, parts: Sequence[Part], fit: Fit) -> None:
        self.parts = parts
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

    def median(self) -> Self:
        """Return one draw, with each level and coefficient at its median."""
        other = self.spread(1)
        other._arrays = {n: np.median(x, axis=0, keepdims=True) for n, x in self._arrays.items()}
        return other

    def coefficients(self, name: str) -> Array:
        """Return the (draw, entry) values of a variable."""
        return self._arrays[name]

    def spread(self, size: int) -> Self:
        """Return ``size`` draws, evenly spaced through the chains, and repeated if need be."""
        other, picks = copy(self), np.arange(size) * self.size // size
        other._arrays = {name: array[picks] for name, array in self._arrays.items()}
        other.dims, other.shape, other.size, other.coords = ("draw",), (size,), size, {}
        return other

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

    def label(self, values: Array, *dims: str) -> xr.DataArray:
        """Restore the fit's own sample dimensions, in front of ``dims``."""
        values = values.reshape(self.shape + values.shape[1:])
        return xr.DataArray(values, self.coords, (*self.dims, *dims))

    def check_size(self, per_draw: int) -> None:
        """Refuse a result that would not fit in memory, before allocating it."""
        remedy = "ask for fewer points, or thin idata with idata.isel(draw=slice(None, None, 10))"
        check_size(self.size * per_draw, remedy)
