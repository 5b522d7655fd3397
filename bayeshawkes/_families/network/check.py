"""The predictive check of a network: each channel's rate, and each pair's cross-correlation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from bayeshawkes._families.network.posterior import NetworkDraws, NetworkPosterior
from bayeshawkes._findings import Finding, Option, Remedy
from bayeshawkes._numerics.jit import njit
from bayeshawkes._predict.check import (
    LARGEST_REPLICATE,
    Comparison,
    Scale,
    Statistic,
    by_how_much,
    extent,
)
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.rounding import EDGE_SHIFT
from bayeshawkes._records.totals import totals
from bayeshawkes._simulate.steps import continue_network
from bayeshawkes._typing import Array

#: The edges of the bins of lag, in supports. They look inside the first step, and past the last.
_LAGS = np.array([0, 1, 2, 4, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 128, 192, 256]) / 64

#: The rates are compared in this many periods, enough to show a drift that the model cannot have.
_TIMES = 8

#: A count that neither the data nor a replicate brings to this is too coarse to rank.
_FEWEST = 8

#: The root evens out the scatter of counts.
_ROOT = Scale(np.sqrt, lambda root: root.clip(0) ** 2)

_DIMS = {"mean_density": ("time", "channel"), "correlation": ("target", "source", "lag")}


#: Pairs are few at short lags in any record, so only the rates decide whether a check can tell.
_CALLED = {"mean_density": "a rate"}


def comparison(
    posterior: NetworkPosterior, draws: NetworkDraws, simulator: Simulator
) -> Comparison:
    """Count events and pairs, in the data and in each replicate."""
    data, support, counter = posterior.record, posterior.dictionary.length, _Counter(posterior)
    cuts = posterior.cells.cuts

    def measured(rows: Array, rng: np.random.Generator) -> tuple[dict[str, Array], Array, bool]:
        record, stopped = replicate(data, rows, support, rng, cuts)
        return counter(record), totals(record).events, stopped

    results = simulator.map(measured, posterior.rows(draws), draws.size)
    replicates, counts, stopped = zip(*results, strict=True)
    statistics = {}
    for name, (seen, expected) in counter(data).items():
        drawn, divisors = np.swapaxes([own[name] for own in replicates], 0, 1)
        enough = np.maximum(seen, drawn.max(axis=0)) >= _FEWEST
        statistics[name] = Statistic(
            _DIMS[name], seen / expected, drawn / divisors, _ROOT, enough, _CALLED.get(name, "")
        )
    if not any(statistic.tested.any() for statistic in statistics.values()):
        raise ValueError(f"The record has too few events for a check: {len(data)}.")
    return Comparison(
        statistics,
        counter.coords,
        np.array(counts),
        counter.faults,
        _remedy,
        caveat=explosions(stopped),
    )


def _remedy(check: xr.Dataset) -> str:
    if check["mean_density_misfit"].any():
        return (
            "Pass baseline=Spline(), or a finer curve if it has one; or fit a period in which the "
            "rates are steady."
        )
    return "Raise support if the misfit lies at long lags, or n_basis if at short ones."


def explosions(stopped: Sequence[bool]) -> Finding | None:
    """Say if any replicates were stopped."""
    if not any(stopped):
        return None
    return Finding(
        "explosive-draws",
        f"{sum(stopped)} of the {len(stopped)} draws explode, and were stopped at "
        f"{LARGEST_REPLICATE} times the record's size. The rates may drift, or the support may be "
        "too long.",
        Remedy("Lower {}, or fit a period in which the rates are steady.", Option("support")),
    )


def replicate(
    data: EventRecord,
    rows: Array,
    support: float,
    rng: np.random.Generator,
    cuts: Array | None = None,
) -> tuple[EventRecord, bool]:
    """Simulate each stretch on from its first support. Tell also whether one was cut short.

    A row starts with a baseline for each cell of time between any ``cuts``.
    """
    anchor, cell = data.lattice or (0.0, 0.0)
    cuts = np.empty(0) if cuts is None else cuts
    baselines, steps = np.split(rows, [len(cuts) + 1], axis=1)
    baselines, steps = baselines.T.copy(), steps.copy().reshape(len(rows), len(rows), -1)
    columns, stopped = [], False
    for (trial, start, end, _), (times, channel, length) in zip(
        data.stretches, data.stretches_longer_than(-np.inf), strict=True
    ):
        kept = times < support * (1 + EDGE_SHIFT)
        most = LARGEST_REPLICATE * (len(times) + int(len(data) * length / data.exposure) + 100)
        times, channel = continue_network(
            baselines,
            cuts - start,
            steps,
            support,
            (times[kept], channel[kept]),
            float(length),
            (float(anchor - start), float(cell)),
            most,
            rng,
        )
        stopped |= len(times) >= most
        seen = times <= length + EDGE_SHIFT * cell
        columns.append(((start + times[seen]).clip(max=end), channel[seen], [trial] * seen.sum()))
    times, channel, trials = map(np.concatenate, zip(*columns, strict=True))
    record = replace(
        data, times=times, channel=channel, trial=trials.astype(int), mark=None, location=None
    )
    return record, stopped


class _Counter:
    """Counts of events by (time, channel) and of pairs by (target, source, lag), with divisors."""

    def __init__(self, posterior: NetworkPosterior) -> None:
        self._data = data = posterior.record
        self._labels = np.asarray(posterior.coords["target"])
        self._lag_attrs = {} if data.clock.unit is None else {"time_unit": data.clock.unit}
        self._lags = _LAGS * posterior.dictionary.length
        if cell := data.resolution:
            self._lags = np.unique(np.ceil(self._lags / cell - EDGE_SHIFT).astype(int)) * cell
        edges = np.linspace(*data.window, _TIMES + 1)
        exposure = np.sum([np.diff(edges.clip(s.start, s.end)) for s in data.stretches], axis=0)
        self._starts, self._exposure = edges[:-1][exposure > 0], exposure[exposure > 0]
        self._time = self._starts + data.span / _TIMES / 2
        # The measure of the pairs of observed times whose lag is in each bin.
        lengths = np.array([[s.end - s.start] for s in data.stretches])
        self._room = -np.diff(((lengths - self._lags).clip(0) ** 2).sum(axis=0)) / 2
        self._room = self._room[self._room > 0]
        self._lags = self._lags[: len(self._room) + 1]

    def __call__(self, record: EventRecord) -> dict[str, Array]:
        """Return for each statistic the counts, and below them what they are divided by."""
        m, lattice = len(self._labels), self._data.lattice
        period = (np.searchsorted(self._starts, record.times, "right") - 1).clip(0)
        events = np.bincount(period * m + record.channel, minlength=len(self._starts) * m)
        pairs = np.zeros((m, m, len(self._room)))
        # Ties are left out, since the model says nothing of a lag of zero.
        edges = self._lags + (lattice.step / 2 if lattice else 0)
        for times, channel, _ in record.stretches_longer_than(0):
            _count_pairs(times, channel, edges, pairs)
        rate = events.reshape(-1, m).sum(axis=0).clip(1) / self._data.exposure
        expected = np.multiply.outer(np.outer(rate, rate), self._room)
        exposure = self._exposure[:, None].repeat(m, axis=1)
        return {
            "mean_density": np.array([events.reshape(-1, m), exposure]),
            "correlation": np.array([pairs, expected]),
        }

    @property
    def coords(self) -> dict[str, object]:
        """The labels of the counts."""
        return {
            "time": self._data.clock.axis(self._time),
            **dict.fromkeys(("channel", "target", "source"), self._labels),
            "lag": xr.Variable("lag", (self._lags[:-1] + self._lags[1:]) / 2, self._lag_attrs),
        }

    def faults(self, check: xr.Dataset) -> list[str]:
        """Word each way in which a check has failed."""
        clock, labels, faults = self._data.clock, self._labels, []
        rates, pairs = (check[f"{name}_misfit"].to_numpy() for name in _DIMS)
        times = self._time.round(3 - int(np.log10(self._data.span)))
        for sign, word in [(1, "more"), (-1, "fewer")]:
            for i in np.flatnonzero((rates == sign).any(axis=0)):
                when = extent(times[rates[:, i] == sign], clock.format)
                size = by_how_much(check.isel(channel=i), "mean_density", rates[:, i] == sign)
                faults.append(f"Channel {labels[i]} has {word} events at times {when}: {size}.")
        for sign, word in [(1, "more"), (-1, "less")]:
            for i, source in np.argwhere((pairs == sign).any(axis=2)):
                bins = np.flatnonzero(pairs[i, source] == sign)
                lags = extent(self._lags[[bins[0], bins[-1] + 1]], clock.format_duration)
                size = by_how_much(check.isel(target=i, source=source), "correlation", bins)
                faults.append(
                    f"Channel {labels[i]} follows {labels[source]} {word} often at lags {lags}: "
                    f"{size}."
                )
        return faults


@njit(nogil=True)
def _count_pairs(times: Array, channel: Array, edges: Array, pairs: Array) -> None:
    """Add each pair to (the later one's channel, the earlier one's, the bin of their lag)."""
    for j in range(len(times)):
        at = 0
        for i in range(j - 1, -1, -1):
            lag = times[j] - times[i]
            if lag > edges[-1]:
                break
            while lag > edges[at + 1]:
                at += 1
            if lag > edges[0]:
                pairs[channel[j], channel[i], at] += 1
