"""Simulated futures, as events or as counts. One series is the case of a single channel."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from bayeshawkes._checks import probability
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.marks import at_least
from bayeshawkes._records.series import Series
from bayeshawkes._results import check_size
from bayeshawkes._typing import Array, Bounds


@dataclass(frozen=True)
class Futures(ABC):
    """One future for each draw."""

    #: The edges of the bins in which they are counted.
    edges: Array

    @abstractmethod
    def counts(self) -> Array:
        """Return their (draw, channel, bin) counts."""

    @abstractmethod
    def events(self, fitted: Series) -> Sequence[EventRecord]:
        """Return each as a record of events, on any channels of the fitted record."""

    @abstractmethod
    def of_channel(self, code: int | None) -> Self:
        """Return those of one channel, or of all channels pooled."""


@dataclass(frozen=True)
class EventFutures(Futures):
    """Futures that were simulated event by event."""

    records: Sequence[EventRecord]
    #: If they have places: maps a mark, a window and a number of cells to the expected counts.
    expected: Callable[[float | None, Bounds | None, int], xr.DataArray] | None = None

    def counts(self) -> Array:
        def count(times: Array) -> Array:
            return np.diff(np.searchsorted(times, self.edges, "right"))

        codes = range(self.records[0].n_channels)
        return np.array([[count(r.times[r.channel == c]) for c in codes] for r in self.records])

    def totals(self, ends: Array, mark: float | None = None) -> Array:
        """Return the (draw, end) number of events by some times, of any mark or more."""
        times = (r.times if mark is None else r.times[at_least(r.mark, mark)] for r in self.records)
        return np.array([np.searchsorted(own, ends, "right") for own in times])

    def events(self, fitted: Series) -> Sequence[EventRecord]:
        return self.records

    def of_channel(self, code: int | None) -> Self:
        def kept(record: EventRecord) -> Array:
            return np.ones(len(record), bool) if code is None else record.channel == code

        return replace(self, records=[r.subset(kept(r), channels=None) for r in self.records])


@dataclass(frozen=True)
class CountFutures(Futures):
    """Futures that were simulated bin by bin. Their events fall evenly within each bin."""

    #: (draw, channel, bin).
    table: Array
    #: Seeds the times of the events, so that they are the same whenever they are asked for.
    seed: int
    #: Whether the second axis runs over the trials, in place of the channels.
    by_trial: bool = False
    #: How many of the record's last bins the model takes to be still in reporting.
    unfinished: int = 0

    def counts(self) -> Array:
        return self.table

    def events(self, fitted: Series) -> Sequence[EventRecord]:
        if self.by_trial:
            return self.of_channel(None).events(fitted)
        check_size(int(self.table.sum()), "use counts or total, or fewer draws")
        n_channels, ends, widths = self.table.shape[1], self.edges[1:], np.diff(self.edges)
        generators = [np.random.default_rng(self.seed + code) for code in range(n_channels)]

        def times(counts: Array, rng: np.random.Generator) -> Array:
            return ends.repeat(counts) - widths.repeat(counts) * rng.random(counts.sum())

        return [
            future_on(fitted, self.edges, list(map(times, own, generators))) for own in self.table
        ]

    def of_channel(self, code: int | None) -> Self:
        table = self.table.sum(axis=1, keepdims=True) if code is None else self.table[:, [code]]
        return replace(self, table=table, seed=self.seed + (code or 0), by_trial=False)


def central_quantiles(counts: Array, prob: float) -> dict[str, Array]:
    """Return the median over draws, which run along the first axis, and an interval around it."""
    tail = (1 - probability("prob", prob)) / 2
    ends = np.quantile(counts, [tail, 0.5, 1 - tail], axis=0, method="inverted_cdf")
    return dict(zip(("lower", "median", "upper"), ends, strict=True))


def future_on(
    fitted: Series, edges: Array, times: Sequence[Array], marks: Array | None = None
) -> EventRecord:
    """Return a future of the fitted record, from the times of each of its channels, or of one."""
    window, (pooled, channel) = edges[None, [0, -1]], pool_channels(times)
    if len(times) == 1:
        return EventRecord(fitted.clock, pooled, window, mark=marks)
    return EventRecord(fitted.clock, pooled, window, channels=fitted.channels, channel=channel)


def pool_channels(times: Sequence[Array]) -> tuple[Array, Array]:
    """Return the times of all channels end to end, and the channel of each."""
    return np.concatenate(times), np.repeat(np.arange(len(times)), list(map(len, times)))
