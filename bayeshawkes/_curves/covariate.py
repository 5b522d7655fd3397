"""A curve that follows something measured."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._curves.bases import Basis, CovariateBasis
from bayeshawkes._curves.by_trial import number_of_trials
from bayeshawkes._curves.curves import Departure
from bayeshawkes._curves.surfaces import map_basis
from bayeshawkes._curves.trial_bases import TrialCovariateBasis
from bayeshawkes._curves.trial_values import is_by_trial, names_trials, of_each_trial
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._records.bins import bin_starts
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.rasters import Raster
from bayeshawkes._records.series import Series
from bayeshawkes._results import check_size
from bayeshawkes._typing import Array, Distribution, Label, Times

#: A function of time is read in this many cells, which is finer than any likelihood reads it.
_SAMPLES = 2**17

#: Trials share those cells out, but each has at least this many.
_FEWEST_SAMPLES = 2**11


class Covariate(Departure):
    """A known function of time, of trial or of place, times an unknown coefficient.

    The covariate is standardised over the window, so the coefficient is the change on the link
    scale for one standard deviation. A model's ``summary`` gives the effect of one unit. Add it to
    other curves: ``Spline() + Covariate(rain)``.

    Parameters
    ----------
    values : array_like, pandas.Series, callable or mapping
        Each value holds from its time until the next. A Series is indexed by time, and a month end
        stands for its whole month. With :class:`Counts`, an array or a Series with the default
        index has one value for each bin. A function takes an array of times, as numbers.
        On the plane it is an ``xarray.DataArray`` over ``y`` and ``x``, or a function of ``x`` and
        ``y``. If it differs by trial, it is a mapping from each trial's label to a number or to
        any of the above; a DataFrame with a column for each; or an array with trials first.
    time : array_like, optional
        The time of each value.
    name : str, default "covariate"
        The coefficient is called ``{parameter}_{name}`` in the posterior.
    prior : distribution, optional
        The prior on the level, as for :class:`Constant`.
    amplitude : distribution or float, default 1
        The prior standard deviation of the coefficient.
    by_trial : bool, optional
        Whether the entries of a Series or of a flat array stand for trials, and not for times. By
        default they do if they cannot be read as times.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> bh.Spline() + bh.Covariate([0, 1], time=[0, 50], name="lockdown")
    Spline() + Covariate(name='lockdown')
    >>> bh.ByTrial() + bh.Covariate({"monday": 0.5, "tuesday": 2.0}, name="dose")
    ByTrial() + Covariate(name='dose')
    """

    #: The values as they were given, if they may differ by trial; and whether they are known to.
    _given: Any = None
    _by_trial: bool | None = False

    def __init__(
        self,
        values: ArrayLike | Raster | Callable[..., ArrayLike] | Mapping[Label, Any],
        time: Times | None = None,
        *,
        name: str = "covariate",
        prior: Distribution | str | None = None,
        amplitude: Distribution | float = 1.0,
        by_trial: bool | None = None,
    ) -> None:
        super().__init__(prior, amplitude)
        if not isinstance(name, str) or not name.isidentifier() or name == "level":
            raise ValueError(
                f"name must be a word such as 'rain', other than 'level'; got {name!r}."
            )
        self._map: Raster | xr.DataArray | None = None
        self._by_trial = names_trials(values, time) if by_trial is None else by_trial
        if self._by_trial is not False:
            self._given = deepcopy(values)
        if self._by_trial:
            values = ()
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

    def _bind(self, data: Series, parameter: Parameter) -> Basis:
        if self._map is not None:
            raise ValueError(f"The covariate {self._label!r} is a map; use it in a SpatialModel.")
        if self._by_trial or self._reads_as_trials(data):
            edges, values = self._table_by_trial(data)
            weights = np.diff(edges.clip(*data.windows.T[:, :, None]))
            standard = self._standardised(values, weights)
            return TrialCovariateBasis(*data.window, edges, standard, values, self._label)
        edges, values = self._table(data, data.window, _SAMPLES)
        standard = self._standardised(values, np.diff(edges.clip(*data.window)))
        return CovariateBasis(*data.window, edges, standard, values, self._label)

    def _standardised(self, values: Array, weights: Array) -> Array:
        if not np.isfinite(values).all():
            raise ValueError(
                f"The covariate {self._label!r} has {np.sum(~np.isfinite(values))} missing or "
                "infinite value(s); fill them in."
            )
        if np.ptp(values[weights > 0]) == 0:
            raise ValueError(f"The covariate {self._label!r} is constant in the window; remove it.")
        centred = values - np.average(values, weights=weights)
        return centred / np.average(centred**2, weights=weights) ** 0.5

    def _bind_plane(self, pattern: Pattern, parameter: Parameter) -> Basis:
        if self._map is not None:
            return map_basis(pattern, self._map, self._label)
        if not callable(self._values):
            raise ValueError(
                f"On the plane the covariate {self._label!r} must be a function of x and y, or a "
                "map such as xarray.DataArray(values, {'y': y, 'x': x})."
            )
        return map_basis(pattern, self._values, self._label)

    def _reads_as_trials(self, data: Series) -> bool:
        """Settle whether flat values, which the user has not said of, stand for the trials."""
        if self._by_trial is False:
            return False
        try:
            self._table(data, data.window, _SAMPLES)
        except (ValueError, TypeError):
            return is_by_trial(self._given, data, self._label, fits_time=False)
        return is_by_trial(self._given, data, self._label, fits_time=True)

    def _table_by_trial(self, data: Series) -> tuple[Array, Array]:
        """Return edges that all trials share, and the (trial, step) values between them."""
        n_trials = number_of_trials(data, f"The covariate {self._label!r}, which differs by trial,")
        if self._edges is not None:
            return self._edges, self._given
        tables, samples = [], max(_SAMPLES // n_trials, _FEWEST_SAMPLES)
        each = of_each_trial(self._given, data, self._label)
        for own, window in zip(each, data.windows, strict=True):
            if callable(own) or np.ndim(own):
                covariate = Covariate(own, self._time, name=self._label, by_trial=False)
                tables.append(covariate._table(data, tuple(window), samples))
            else:
                tables.append((np.array(data.window), np.array([own], float)))
        edges = np.unique(np.concatenate([data.window, *(own for own, _ in tables)]))
        check_size(n_trials * len(edges), f"give {self._label!r} at the same times in all trials")
        rows = [x[np.searchsorted(own[1:-1], edges[:-1], "right")] for own, x in tables]
        return edges, np.array(rows)

    def _table(
        self, data: Series, window: tuple[float, float], samples: int
    ) -> tuple[Array, Array]:
        """Return edges that cover a window, and the value between each two."""
        (start, end), values = window, self._values
        if self._edges is not None:
            return self._edges, np.asarray(values)
        if callable(values):
            edges = np.linspace(*data.window, samples + 1)
            middles = (edges[:-1] + edges[1:]) / 2
            return edges, np.broadcast_to(np.asarray(values(middles), float), samples)
        if self._time is not None:
            time = data.clock.numbers("time", self._time)
        elif isinstance(data, CountRecord):
            time = data.edges[:-1]
        else:
            raise ValueError(
                f"The covariate {self._label!r} has no times; pass time=, or a Series."
                f"{self._if_by_trial(data)}"
            )
        if values.shape != time.shape or len(time) < 2 or len(np.unique(time)) < len(time):
            raise ValueError(
                f"The covariate {self._label!r} needs one value for each of two or more distinct "
                f"times or bins, got shape {values.shape} for {len(time)}.{self._if_by_trial(data)}"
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

    def _if_by_trial(self, data: Series) -> str:
        """Return a further sentence for an error, if flat values may be meant for the trials."""
        if self._by_trial is False or self._time is not None or data.trials is None:
            return ""
        return (
            f" If it differs by trial, it needs a value for each of the {len(data.trials):,} "
            f"trials, and has {np.size(self._given):,}."
        )

    def __repr__(self) -> str:
        return f"Covariate(name={self._label!r})"
