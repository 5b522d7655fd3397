"""A curve that follows something measured."""

from collections.abc import Callable
from copy import deepcopy

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._curves.bases import Basis, CovariateBasis
from bayeshawkes._curves.curves import Departure
from bayeshawkes._curves.surfaces import map_basis
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._records.bins import bin_starts
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.rasters import Raster
from bayeshawkes._records.record import Record
from bayeshawkes._typing import Array, Distribution, Times

#: A function of time is read in this many cells, which is finer than any likelihood reads it.
_SAMPLES = 2**17


class Covariate(Departure):
    """A known function of time or of place, times an unknown coefficient.

    The covariate is standardised over the window, so the coefficient is the change on the link
    scale for one standard deviation. Add it to other curves: ``Spline() + Covariate(rain)``.

    Parameters
    ----------
    values : array_like, pandas.Series or callable
        Each value holds from its time until the next. A Series is indexed by time, and a month end
        stands for its whole month. With :class:`Counts`, an array or a Series with the default
        index has one value for each bin. A function takes an array of times, as numbers.
        On the plane it is an ``xarray.DataArray`` over ``y`` and ``x``, or a function of ``x`` and
        ``y``.
    time : array_like, optional
        The time of each value.
    name : str, default "covariate"
        The coefficient is called ``{parameter}_{name}`` in the posterior.
    prior : distribution, optional
        The prior on the level, as for :class:`Constant`.
    amplitude : distribution or float, default 1
        The prior standard deviation of the coefficient.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> bh.Spline() + bh.Covariate([0, 1], time=[0, 50], name="lockdown")
    Spline() + Covariate(name='lockdown')
    """

    def __init__(
        self,
        values: ArrayLike | Raster | Callable[..., ArrayLike],
        time: Times | None = None,
        *,
        name: str = "covariate",
        prior: Distribution | str | None = None,
        amplitude: Distribution | float = 1.0,
    ) -> None:
        super().__init__(prior, amplitude)
        if not isinstance(name, str) or not name.isidentifier() or name == "level":
            raise ValueError(
                f"name must be a word such as 'rain', other than 'level'; got {name!r}."
            )
        self._map: Raster | xr.DataArray | None = None
        if isinstance(values, Raster) or (isinstance(values, xr.DataArray) and values.ndim > 1):
            self._map, values = deepcopy(values), ()
        if isinstance(values, xr.DataArray):
            values = values.to_series()
        indexed = isinstance(values, pd.Series) and not isinstance(values.index, pd.RangeIndex)
        if time is None and indexed:
            time = bin_starts("values", values)
        self._label, self._time = name, time
        #: Set when it is loaded from a file.
        self._edges: Array | None = None
        self._values = values if callable(values) else np.array(values, dtype=float)

    def _bind(self, data: Record, parameter: Parameter) -> Basis:
        if self._map is not None:
            raise ValueError(f"The covariate {self._label!r} is a map; use it in a SpatialModel.")
        edges, values = self._table(data)
        if not np.isfinite(values).all():
            raise ValueError(
                f"The covariate {self._label!r} has {np.sum(~np.isfinite(values))} missing or "
                "infinite value(s); fill them in."
            )
        weights = np.diff(edges.clip(*data.window))
        if np.ptp(values[weights > 0]) == 0:
            raise ValueError(f"The covariate {self._label!r} is constant in the window; remove it.")
        centred = values - np.average(values, weights=weights)
        sd = np.average(centred**2, weights=weights) ** 0.5
        return CovariateBasis(*data.window, edges, centred / sd, values, self._label)

    def _bind_plane(self, pattern: Pattern, parameter: Parameter) -> Basis:
        if self._map is not None:
            return map_basis(pattern, self._map, self._label)
        if not callable(self._values):
            raise ValueError(
                f"On the plane the covariate {self._label!r} must be a function of x and y, or a "
                "map such as xarray.DataArray(values, {'y': y, 'x': x})."
            )
        return map_basis(pattern, self._values, self._label)

    def _table(self, data: Record) -> tuple[Array, Array]:
        (start, end), values = data.window, self._values
        if self._edges is not None:
            return self._edges, np.asarray(values)
        if callable(values):
            edges = np.linspace(start, end, _SAMPLES + 1)
            middles = (edges[:-1] + edges[1:]) / 2
            return edges, np.broadcast_to(np.asarray(values(middles), float), _SAMPLES)
        if self._time is not None:
            time = data.clock.numbers("time", self._time)
        elif isinstance(data, CountRecord):
            time = data.edges[:-1]
        else:
            raise ValueError(
                f"The covariate {self._label!r} has no times; pass time=, or a Series."
            )
        if values.shape != time.shape or len(time) < 2 or len(np.unique(time)) < len(time):
            raise ValueError(
                f"The covariate {self._label!r} needs one value for each of two or more distinct "
                f"times or bins, got shape {values.shape} for {len(time)}."
            )
        order, step = np.argsort(time), np.diff(np.sort(time)).max()
        first, last = time.min(), time.max() + step
        if first > start + step or last < end - step:
            show = data.clock.format
            raise ValueError(
                f"The covariate {self._label!r} runs from {show(first)} to {show(last)}, and the "
                f"window from {show(start)} to {show(end)}; make it cover the window. If its "
                "last value holds, repeat that at the end."
            )
        edges = np.concatenate([[min(first, start)], time[order][1:], [max(last, end)]])
        return edges, values[order]

    def __repr__(self) -> str:
        return f"Covariate(name={self._label!r})"
