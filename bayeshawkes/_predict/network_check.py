"""The predictive check of a network: each channel's rate, and each pair's cross-correlation."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import xarray as xr
from loky import cpu_count

from bayeshawkes._checks import warn, whole_number
from bayeshawkes._inference.network_posterior import NetworkPosterior
from bayeshawkes._numerics.jit import njit
from bayeshawkes._numerics.seeds import spawn
from bayeshawkes._predict.global_test import global_envelope
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.rounding import NUDGE
from bayeshawkes._records.totals import labelled_totals, totals
from bayeshawkes._simulate.steps import continue_network
from bayeshawkes._typing import Array

#: The edges of the bins of lag, in supports. They look inside the first step, and past the last.
_LAGS = np.array([0, 1, 2, 4, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 128, 192, 256]) / 64
_TIMES = 8

#: A count that neither the data nor a replicate brings to this is too coarse to rank.
_FEWEST = 8

#: A replicate stops at this many times the size of the record.
_LARGEST_REPLICATE = 10
_MOST_FINDINGS = 4


def predictive_check(
    posterior: NetworkPosterior,
    draws: Array,
    level: float,
    rng: np.random.Generator,
    cores: int | None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the check, and the replicates as coarse counts."""
    data, support, size = posterior.record, posterior.dictionary.length, len(draws)
    statistics = _Statistics(posterior)

    def task(rows: Array, rng: np.random.Generator) -> tuple[Array, Array, bool]:
        record, stopped = replicate(data, rows, support, rng)
        return statistics(record), totals(record).events, stopped

    with ThreadPoolExecutor(whole_number("cores", cpu_count() if cores is None else cores, 1)) as p:
        results = list(p.map(task, draws, spawn(rng, size)))
    replicates, counts, explosive = map(np.array, zip(*results, strict=True))
    check = statistics.test(statistics(data), replicates, level)
    if explosive.any():
        note = (
            f"{explosive.sum()} of the {size} draws explode, and were stopped at "
            f"{_LARGEST_REPLICATE} times the record's size. The rates may drift, or the support "
            "may be too long."
        )
        warn(note)
        check.attrs["verdict"] += f" {note}"
    frame = labelled_totals(data).expand_dims(chain=[0], draw=np.arange(size))
    return check, frame.copy(data=counts[None]).to_dataset()


def replicate(
    data: EventRecord, rows: Array, support: float, rng: np.random.Generator
) -> tuple[EventRecord, bool]:
    """Simulate each stretch on from its first support. Tell also whether one was cut short."""
    anchor, cell = data.lattice or (0.0, 0.0)
    baseline, steps = rows[:, 0].copy(), rows[:, 1:].copy().reshape(len(rows), len(rows), -1)
    columns, stopped = [], False
    for (trial, start, end, _), (times, channel, length) in zip(
        data.stretches, data.outlasting(-np.inf), strict=True
    ):
        kept = times < support * (1 + NUDGE)
        most = _LARGEST_REPLICATE * (len(times) + int(len(data) * length / data.exposure) + 100)
        times, channel = continue_network(
            baseline,
            steps,
            support,
            (times[kept], channel[kept]),
            float(length),
            (float(anchor - start), float(cell)),
            most,
            rng,
        )
        stopped |= len(times) >= most
        seen = times <= length + NUDGE * cell
        columns.append(((start + times[seen]).clip(max=end), channel[seen], [trial] * seen.sum()))
    times, channel, trials = map(np.concatenate, zip(*columns, strict=True))
    record = replace(data, times=times, channel=channel, trial=trials.astype(int), mark=None)
    return record, stopped


class _Statistics:
    """Counts of events by (time, channel) and of pairs by (target, source, lag), with divisors."""

    def __init__(self, posterior: NetworkPosterior) -> None:
        self._data = data = posterior.record
        self._labels = np.asarray(posterior.coords["target"])
        self._lag_attrs = {} if data.clock.unit is None else {"time_unit": data.clock.unit}
        self._lags = _LAGS * posterior.dictionary.length
        if cell := data.resolution:
            self._lags = np.unique(np.ceil(self._lags / cell - NUDGE).astype(int)) * cell
        edges = np.linspace(*data.window, _TIMES + 1)
        exposure = np.sum([np.diff(edges.clip(s.start, s.end)) for s in data.stretches], axis=0)
        self._starts, self._exposure = edges[:-1][exposure > 0], exposure[exposure > 0]
        self._time = self._starts + data.span / _TIMES / 2
        # The measure of the pairs of observed times whose lag is in each bin.
        lengths = np.array([[s.end - s.start] for s in data.stretches])
        self._room = -np.diff(((lengths - self._lags).clip(0) ** 2).sum(axis=0)) / 2
        self._room = self._room[self._room > 0]
        self._lags = self._lags[: len(self._room) + 1]

    def __call__(self, record: EventRecord) -> Array:
        """Return the counts, and below them what they are divided by."""
        m, lattice = len(self._labels), self._data.lattice
        period = (np.searchsorted(self._starts, record.times, "right") - 1).clip(0)
        events = np.bincount(period * m + record.channel, minlength=len(self._starts) * m)
        pairs = np.zeros((m, m, len(self._room)))
        # Ties are left out, since the model says nothing of a lag of zero.
        edges = self._lags + (lattice.step / 2 if lattice else 0)
        for times, channel, _ in record.outlasting(0):
            _count_pairs(times, channel, edges, pairs)
        rate = events.reshape(-1, m).sum(axis=0).clip(1) / self._data.exposure
        expected = np.multiply.outer(np.outer(rate, rate), self._room)
        return np.array([np.append(events, pairs), np.append(self._exposure.repeat(m), expected)])

    def test(self, observed: Array, replicates: Array, level: float) -> xr.Dataset:
        used = np.maximum(observed[0], replicates[:, 0].max(axis=0)) >= _FEWEST
        if not used.any():
            raise ValueError(f"The record has too few events for a check: {len(self._data)}.")
        seen, drawn = observed[0] / observed[1], replicates[:, 0] / replicates[:, 1]
        p_value, *edges = global_envelope(np.sqrt(seen[used]), np.sqrt(drawn[:, used]), level)
        fields = {"": seen, "_replicates": drawn}
        for suffix, edge in zip(("_lower", "_median", "_upper"), edges, strict=True):
            fields[suffix] = np.full(len(seen), np.nan)
            fields[suffix][used] = edge.clip(0) ** 2
        outside = (seen > fields["_upper"]).astype(int) - (seen < fields["_lower"])
        fields["_misfit"] = outside * (p_value <= level)

        coords = {
            "time": self._data.clock.axis(self._time),
            **dict.fromkeys(("channel", "target", "source"), self._labels),
            "lag": xr.Variable("lag", (self._lags[:-1] + self._lags[1:]) / 2, self._lag_attrs),
        }
        check, m = xr.Dataset({"p_value": p_value}, coords, {"level": level}), len(self._labels)
        for suffix, values in fields.items():
            draw, shape = ("draw",) * (values.ndim - 1), values.shape[:-1]
            rates, pairs = np.split(values, [len(self._time) * m], axis=-1)
            check[f"mean_density{suffix}"] = (
                (*draw, "time", "channel"),
                rates.reshape(*shape, -1, m),
            )
            check[f"correlation{suffix}"] = (
                (*draw, "target", "source", "lag"),
                pairs.reshape(*shape, m, m, -1),
            )
        return check.assign_attrs(verdict=self._verdict(check, p_value, level))

    def _verdict(self, check: xr.Dataset, p_value: float, level: float) -> str:
        if p_value > level:
            return f"No misfit found (p = {p_value:.3f})."
        clock, labels, findings = self._data.clock, self._labels, []
        rates, pairs = (check[f"{x}_misfit"].to_numpy() for x in ("mean_density", "correlation"))
        digits = 3 - int(np.log10(self._data.span))

        def extent(low: float, high: float, show: Callable[[float], str]) -> str:
            return " to ".join(dict.fromkeys(map(show, (low, high))))

        for sign, word in [(1, "more"), (-1, "fewer")]:
            for i in np.flatnonzero((rates == sign).any(axis=0)):
                times = self._time[rates[:, i] == sign].round(digits)
                when = extent(times[0], times[-1], clock.format)
                findings.append(f"Channel {labels[i]} has {word} events at times {when}.")
        for sign, word in [(1, "more"), (-1, "less")]:
            for i, source in np.argwhere((pairs == sign).any(axis=2)):
                bins = np.flatnonzero(pairs[i, source] == sign)
                lags = extent(self._lags[bins[0]], self._lags[bins[-1] + 1], clock.format_duration)
                findings.append(
                    f"Channel {labels[i]} follows {labels[source]} {word} often at lags {lags}."
                )
        if (others := len(findings) - _MOST_FINDINGS) > 0:
            findings[_MOST_FINDINGS:] = [f"The misfit variables hold {others} more finding(s)."]
        return " ".join([f"The model does not fit (p = {p_value:.3f}).", *findings])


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
