"""Futures of several channels, simulated from the observed history."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._inference.channel_draws import ChannelDraws
from bayeshawkes._predict.channel_replicates import map_networks, pooled
from bayeshawkes._predict.forecast import Forecast, horizon_edges
from bayeshawkes._predict.offspring import Realisation
from bayeshawkes._records.bins import check_bins
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series, channels_of, published
from bayeshawkes._simulate.channels import NetworkTable, simulate_channels
from bayeshawkes._typing import Array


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

    def __init__(self, data: Series, edges: Array, futures: list[list[Array]]) -> None:
        assert data.channels is not None
        self._data, self._edges, self._times = data, edges, futures
        window, labels = edges[None, [0, -1]], data.channels
        self.futures = [
            published(EventRecord(data.clock, times, window, channels=labels, channel=channel))
            for times, channel in map(pooled, futures)
        ]
        self._each = {label: self.select(label) for label in labels}
        counts = xr.concat([own.counts for own in self._each.values()], "channel")
        self.counts = counts.assign_coords(channel=labels.to_numpy()).transpose("draw", ...)
        self.total = self.counts.sum("time").rename("total")

    def select(self, channel: Any = None) -> Forecast:
        """Return the forecast of one channel, or with no argument, of all channels pooled."""
        code = self._data.channel_code(channel)
        times = (np.concatenate(own if code is None else [own[code]]) for own in self._times)
        return Forecast(self._data, self._edges, list(map(Realisation, times)), None)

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
    history = [_history(own, code) for own in channels_of(data)]

    def task(table: NetworkTable, rng: np.random.Generator) -> list[Array]:
        past = [np.minimum(t + blur * rng.random(len(t)), seen_until) for t, blur in history]
        return [t[t > edges[0]] for t in simulate_channels(kernel, table, rng, past=past)[0]]

    futures = map_networks(draws, (seen_until, edges[-1]), task, rng, cores, drift)
    return ChannelForecast(data, edges, futures)


def _history(data: Series, trial: int) -> tuple[Array, Array | float]:
    """Return the earliest time that each event of a trial may have had, and how much later."""
    if isinstance(data, CountRecord):
        counts = np.nan_to_num(data.counts[trial]).astype(int)
        return data.edges[:-1].repeat(counts), data.bin_size
    return data.times[data.trial == trial], data.resolution or 0.0
