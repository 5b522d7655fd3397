"""A fit over time, in the form that the answers read it."""

from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._cli.answers import wording
from bayeshawkes._cli.modelling import AnyModel
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._results import OF_POPULATION, posterior_of
from bayeshawkes._typing import Array, Fit

#: What is worked out afresh for each draw uses about this many, enough for two digits.
_FEW_DRAWS = 400
#: A smooth curve places an event to about this share of the window.
_TIME_PRECISION = 0.01


class Fitted:
    """A model of events or counts, its draws, and the part of the record that it was fitted to."""

    def __init__(self, model: AnyModel, idata: Fit) -> None:
        self.model, self.idata, self.posterior = model, idata, posterior_of(idata)
        self.record = posterior_behind(model).record
        self.clock = self.record.clock
        first, last = self.record.window
        #: The times at which the fit holds its curves.
        self.times = np.linspace(first, last, self.posterior.sizes.get("time", 1))

    @cached_property
    def few(self) -> xr.Dataset:
        """Some evenly spaced draws, which the model's methods take in place of the fit."""
        step = self.posterior.sizes["chain"] * self.posterior.sizes["draw"] // _FEW_DRAWS
        return self.posterior.isel(draw=slice(None, None, max(step, 1)))

    @cached_property
    def latest(self) -> pd.DataFrame:
        """The rows of the summary at the end of the window."""
        return self.model.summary(self.idata, [self.record.window[1]])

    @property
    def is_outbreak(self) -> bool:
        """Whether branching is a reproduction number, from which the growth of cases follows."""
        return "initial_rate" in self.posterior and "growth_rate" in set(self.latest["parameter"])

    def typical(self, name: str) -> xr.DataArray:
        """Return a parameter's draws; if trials differ in it, those of the typical trial."""
        return self.posterior.get(f"{name}{OF_POPULATION}", self.posterior[name])

    def over_events(self, draws: xr.DataArray) -> xr.DataArray:
        """Average over any times and trials, with each counting by its number of events."""
        weights = self._events.sum([dim for dim in self._events.dims if dim not in draws.dims])
        return xr.dot(draws, weights / weights.sum(), dim=weights.dims) if weights.dims else draws

    def when(self, time: float) -> str:
        """Write a time at which a curve does something."""
        known_to = max(_TIME_PRECISION * self.record.span, self.record.step or 0)
        if isinstance(self.record, CountRecord):
            # The window's end would bear the date of a bin that is not in the record.
            time = min(time, self.record.edges[-2])
        return wording.moment(time, self.clock, known_to)

    def exactly(self, time: float) -> str:
        """Write the time of an event, or the start of a bin."""
        binned = isinstance(self.record, CountRecord)
        known_to = self.record.step if binned else self.record.span / self.record.n_events / 100
        return wording.moment(time, self.clock, known_to)

    @cached_property
    def _events(self) -> xr.DataArray:
        """The number of events of each trial that lie nearest to each of the times."""
        record, cuts = self.record, (self.times[1:] + self.times[:-1]) / 2
        counts: Array = np.zeros((len(record.windows), len(self.times)))
        if isinstance(record, CountRecord):
            nearest = np.searchsorted(cuts, record.edges[:-1] + record.widths / 2)
            np.add.at(counts.T, nearest, np.nan_to_num(record.counts).T)
        else:
            np.add.at(counts, (record.trial, np.searchsorted(cuts, record.times)), 1)
        return xr.DataArray(counts, dims=("trial", "time"))


def over_time(draws: xr.DataArray) -> xr.DataArray:
    """Average over the window, if the draws vary in it."""
    return draws.mean("time") if "time" in draws.dims else draws
