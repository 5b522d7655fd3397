"""Futures of several channels, simulated from the observed history."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._inference.channel_draws import ChannelDraws
from bayeshawkes._kernels.arrays import reference_lags
from bayeshawkes._predict.channel_replicates import map_networks, pooled
from bayeshawkes._predict.forecast import CountForecast, Forecast, horizon_edges
from bayeshawkes._predict.offspring import Realisation
from bayeshawkes._records.bins import check_bins
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series, channels_of, published
from bayeshawkes._simulate.channels import NetworkTable, simulate_channels
from bayeshawkes._typing import Array

#: Parents are forgotten at this many times the longest of so many lags of the kernel.
_BEYOND, _LAGS = 2, 2000


class ChannelForecast:
    """The result of :meth:`Model.forecast` for several channels.

    Attributes
    ----------
    futures : list of Events
        One simulated future for each draw, with channels.
    counts : xarray.DataArray
        Their counts over (draw, channel, time).
    total : xarray.DataArray
        The same over the whole horizon.
    """

    def __init__(self, data: Series, edges: Array, futures: list[list[Array]], seed: int) -> None:
        """Each future holds the times of each channel, or for a record of counts, their counts."""
        assert data.channels is not None
        self._data, self._edges, self._futures, self._seed = data, edges, futures, seed
        self._each = {label: self.select(label) for label in data.channels}
        counts = xr.concat([own.counts for own in self._each.values()], "channel")
        self.counts = counts.assign_coords(channel=data.channels.to_numpy()).transpose("draw", ...)
        self.total = self.counts.sum("time").rename("total")

    @cached_property
    def futures(self) -> list[Events]:
        clock, labels, window = self._data.clock, self._data.channels, self._edges[None, [0, -1]]
        each = zip(*(own.futures for own in self._each.values()), strict=True)
        return [
            published(EventRecord(clock, times, window, channels=labels, channel=channel))
            for times, channel in (pooled([events.times for events in own]) for own in each)
        ]

    def select(self, channel: Any = None) -> Forecast:
        """Return the forecast of one channel, or with no argument, of all channels pooled."""
        code = self._data.channel_code(channel)
        chosen = [own if code is None else [own[code]] for own in self._futures]
        if isinstance(self._data, CountRecord):
            seed = self._seed + (code or 0)
            return CountForecast(self._data, self._edges, np.sum(chosen, axis=1), seed)
        times = [Realisation(np.concatenate(own)) for own in chosen]
        return Forecast(self._data, self._edges, times, None)

    def interval(self, prob: float = 0.9) -> tuple[int, int]:
        """Return the central interval for the total count of all channels, ends included."""
        return self.select().interval(prob)

    def chance(self, *, within: Any = None) -> float:
        """Return the chance of at least one event on any channel."""
        return self.select().chance(within=within)

    def summary(self, prob: float = 0.9, *, cumulative: bool = False) -> pd.DataFrame:
        """Return each channel's mean, median and central interval in, or up to, each bin."""
        tables = {c: own.summary(prob, cumulative=cumulative) for c, own in self._each.items()}
        return pd.concat(tables, names=["channel"])

    def __repr__(self) -> str:
        return "\n".join(f"{label}: {own!r}" for label, own in self._each.items())


def forecast_channels(
    draws: ChannelDraws,
    horizon: Any,
    bin_size: Any,
    trial: Any,
    drift: bool,
    rng: np.random.Generator,
    cores: int | None,
) -> ChannelForecast:
    """Simulate a future for each draw. :meth:`Model.forecast` describes the arguments."""
    data, kernel = draws.record, type(draws.wiring.kernel)
    code = data.trial_code(trial)
    edges, seen_until = horizon_edges(draws, code, horizon, bin_size)
    check_bins(draws.size * data.n_channels * (len(edges) - 1))
    channels = channels_of(data)

    def task(table: NetworkTable, rng: np.random.Generator) -> list[Array]:
        theta = table.theta[[0, -1]].reshape(-1, table.theta.shape[-1])
        since = seen_until - _BEYOND * reference_lags(kernel, theta, _LAGS).max()
        past = [np.minimum(_history(own, code, since, rng), seen_until) for own in channels]
        times = [t[t > edges[0]] for t in simulate_channels(kernel, table, rng, past=past)[0]]
        return (
            [np.histogram(t, edges)[0] for t in times] if isinstance(data, CountRecord) else times
        )

    futures = map_networks(draws, (seen_until, edges[-1]), task, rng, cores, drift)
    return ChannelForecast(data, edges, futures, int(rng.integers(2**62)))


def _history(data: Series, trial: int, since: float, rng: np.random.Generator) -> Array:
    """Return the times of a trial's recent events, each anywhere in its bin if it has one."""
    blur = data.step or 0.0
    if isinstance(data, CountRecord):
        first = np.searchsorted(data.edges[:-1], since - blur)
        times = data.edges[first:-1].repeat(np.nan_to_num(data.counts[trial, first:]).astype(int))
    else:
        recent = (s.times for s in data.stretches if s.trial == trial)
        times = np.concatenate([own[np.searchsorted(own, since - blur) :] for own in recent])
    return times + blur * rng.random(len(times))
