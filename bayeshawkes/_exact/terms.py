"""Keeping each term of an exact log-likelihood small enough for ArviZ to weigh models by.

``az.compare`` takes the exponential of each term. Past about 700 nats of either sign that overflows
or vanishes, and then the models get equal weights, however far apart they are. A term grows with
its events, and with the logarithm of the unit of time. So long ones are cut, by the data alone.
"""

import numpy as np

from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: The size in nats that a term may reach by the estimates here. The rest of the 700 is their
#: margin.
_LARGEST_TERM = 500


def cuts_for_small_terms(events: EventRecord, n_blocks: int) -> Array:
    """Return the times, from the window's start, at which any of some equal blocks must be cut.

    Two models that bracket all plausible ones judge each term: a Poisson process at the mean rate,
    and one that knows every wait beforehand. A block is halved until neither makes it too large.
    """
    times, best = _best_log_densities(events)
    rate, running = len(events) / events.exposure, np.append(0, best.cumsum())
    starts, ends = np.transpose([(s.start, s.end) for s in events.stretches]) - events.window[0]
    blocks = edges = np.linspace(0, events.span, n_blocks + 1)
    while True:
        before = np.searchsorted(times, edges)
        exposure = np.diff(_exposure_until(edges, starts, ends))
        poisson = np.diff(before) * np.log(rate) - rate * exposure
        size = np.maximum(np.abs(poisson), np.abs(np.diff(running[before])))
        # Tied events cannot be parted, however short their term becomes.
        halved = (size > _LARGEST_TERM) & (np.diff(edges) > 1e-9 * events.span)
        if not halved.any():
            return np.setdiff1d(edges, blocks)
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[halved] / 2)


def runs_for_small_terms(events: EventRecord) -> int:
    """Return how many runs of equally many events keep the terms of all channels small."""
    counts = np.bincount(events.channel)[events.channel]
    poisson = np.log(counts / events.exposure) - 1
    # An event's term holds its channel too.
    best = _best_log_densities(events)[1].mean() + np.log(counts / len(events)).mean()
    return int(np.ceil(len(events) * max(abs(poisson.mean()), abs(best)) / _LARGEST_TERM))


def _best_log_densities(events: EventRecord) -> tuple[Array, Array]:
    """Return the sorted times from the start, and each wait's log density at its own best rate."""
    waits = np.concatenate([np.diff(s.times, prepend=s.start) for s in events.stretches])
    order, (shortest, _) = np.argsort(events.times, kind="stable"), events.lags
    return events.times[order] - events.window[0], -np.log(waits[order].clip(shortest)) - 1


def _exposure_until(time: Array, starts: Array, ends: Array) -> Array:
    """Return the observed time up to each of some times, added over stretches."""

    def passed(moments: Array) -> Array:
        ordered = np.sort(moments)
        count = np.searchsorted(ordered, time)
        return count * time - np.append(0, ordered.cumsum())[count]

    return passed(starts) - passed(ends)
