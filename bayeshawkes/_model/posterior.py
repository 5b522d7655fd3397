"""From the draws of a fit to curves, spectra and pointwise log-likelihoods."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._kernels.base import Kernel
from bayeshawkes._model.part import Part
from bayeshawkes._spectral.bartlett import mean_density
from bayeshawkes._typing import Array

#: 2 GB of doubles.
_LARGEST_RESULT = 2**28
_BATCH = 2**18


def posterior_of(fit: Any) -> xr.Dataset:
    """Return the posterior of a fit, or else its prior, or the dataset passed in its place."""
    posterior = getattr(fit, "posterior", getattr(fit, "prior", fit))
    if isinstance(posterior, xr.DataTree):
        posterior = posterior.to_dataset()
    if not isinstance(posterior, xr.Dataset):
        raise TypeError(
            f"idata must be the result of Model.fit or Model.find_map, got {type(fit).__name__}."
        )
    return posterior


def check_subject(fit: Any, subject: str) -> None:
    """Refuse a fit that is marked as another model's."""
    if (other := posterior_of(fit).attrs.get("subject", subject)) != subject:
        raise ValueError(f"idata is a fit of {other}; but this model is of {subject}.")


def sample_dims(draws: xr.Dataset | xr.DataArray) -> tuple[str, ...]:
    """Return the dimensions that run over draws, of which a mode has none."""
    return tuple(dim for dim in ("chain", "draw", "sample") if dim in draws.dims)


class Draws:
    """The parameters of a model under each draw of a fit, with the draws along one flat axis."""

    def __init__(self, kernel: Kernel, parts: Sequence[Part], fit: Any) -> None:
        posterior, self._kernel, self._parts = posterior_of(fit), kernel, parts
        names = [n for p in parts if not p.fixed for n in (p.level.name, *p.departures)]
        missing = [name for name in names if name not in posterior]
        if missing:
            raise ValueError(f"idata holds no {missing[0]!r}; pass a fit of this model.")
        self.dims = sample_dims(posterior)
        self.shape = tuple(posterior.sizes[dim] for dim in self.dims)
        self.coords: Any = posterior[names[0]].coords
        self.size = int(np.prod(self.shape))
        self._arrays = {
            name: posterior[name].transpose(*self.dims, ...).to_numpy().reshape(self.size, -1)
            for name in names
        }

    def spread(self, size: int) -> "Draws":
        """Return ``size`` draws, evenly spaced through the chains, and repeated if need be."""
        other, picks = copy(self), np.arange(size) * self.size // size
        other._arrays = {name: array[picks] for name, array in self._arrays.items()}
        other.dims, other.shape, other.size, other.coords = ("draw",), (size,), size, {}
        return other

    def values(self, time: Array, width: Array | None = None) -> Iterator[Array]:
        """Yield each draw's rows of (baseline, branching, *theta), one row for each time."""
        bases = [part.bases(time, width) for part in self._parts]
        step = max(_BATCH // len(time), 1)
        for first in range(0, self.size, step):
            arrays = {name: array[first : first + step] for name, array in self._arrays.items()}
            batch = np.empty((min(step, self.size - first), len(time), len(self._parts)))
            for p, part in enumerate(self._parts):
                batch[..., p] = part.evaluate(arrays, bases[p])
            yield from batch

    def curves(self, time: Array, axis: xr.Variable) -> xr.Dataset:
        """Return each free parameter and the mean density. A constant has no time dimension."""
        self.check_size(len(time))
        curves: dict[str, Any] = {}
        for part in self._parts:
            value = part.evaluate(self._arrays, part.bases(time))
            if part.varies:
                curves[part.name] = self.label(value, "time")
            else:
                curves[part.name] = value.item() if part.fixed else self.label(value[:, 0])
        curves = {"mean_density": mean_density(curves["baseline"], curves["branching"])} | curves
        curves = self._kernel._gather(curves)
        free = {name: curve for name, curve in curves.items() if isinstance(curve, xr.DataArray)}
        return xr.Dataset(free, {"time": axis})

    def label(self, values: Array, *dims: str) -> xr.DataArray:
        """Restore the fit's own sample dimensions, in front of ``dims``."""
        values = values.reshape(self.shape + values.shape[1:])
        return xr.DataArray(values, self.coords, (*self.dims, *dims))

    def check_size(self, per_draw: int) -> None:
        """Refuse a result that would not fit in memory, before allocating it."""
        remedy = "ask for fewer points, or thin idata with idata.isel(draw=slice(None, None, 10))"
        check_size(self.size * per_draw, remedy)


def check_size(size: int, remedy: str) -> None:
    """Refuse a result of ``size`` numbers if it would not fit in memory."""
    if size > _LARGEST_RESULT:
        raise ValueError(
            f"The result would hold {size:,} values, past the limit of {_LARGEST_RESULT:,}; "
            f"{remedy}."
        )
