"""Records and futures of several channels, each simulated under one draw."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayeshawkes._families.channels.count_futures import stepped_counts
from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._families.channels.posterior import ChannelPosterior
from bayeshawkes._kernels.arrays import reference_lags
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._predict.futures import (
    CountFutures,
    EventFutures,
    Futures,
    future_on,
    pool_channels,
)
from bayeshawkes._predict.horizon import Horizon
from bayeshawkes._predict.prior import event_limit, first_within, prior_variables
from bayeshawkes._predict.replicates import Simulator, as_observed, rows_at, table_times
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series, channels_of
from bayeshawkes._simulate.channels import ChannelTable, simulate_channels
from bayeshawkes._typing import Array

#: The kernel's reach is judged by the longest of this many of its lags.
_REFERENCE_LAGS = 2000

#: Parents are forgotten at this many times that lag, where under one child in 2,000 is left.
_BEYOND = 2

#: Counts that never pass this many in a bin are simulated event by event, which is then as quick.
_FEW_EVENTS = 100


def tables(
    draws: ChannelDraws, window: tuple[float, float], drift: np.random.Generator | None = None
) -> Iterator[ChannelTable]:
    """Yield each draw's curves over a window, as the simulator reads them."""
    rows = rows_at(draws, draws.record, table_times(draws.parameters, window), drift)
    return (ChannelTable(*window, *draws.named(own), draws.parameters.kernel_of) for own in rows)


def replicate(draws: ChannelDraws, table: ChannelTable, rng: np.random.Generator) -> Series:
    """Simulate every trial, and keep what would have been observed."""
    data = draws.record
    trials = simulate_channels(type(draws.kernel), table, rng, len(data.windows))
    if isinstance(data, CountRecord):
        counts = [[np.histogram(times, data.edges)[0] for times in own] for own in trials]
        # The data's own counts bring in their missing bins.
        layers = np.swapaxes(counts, 0, 1) + 0 * data.counts
        return replace(data, counts=layers.sum(axis=0), layers=layers)

    kept = []
    for stretch in data.stretches:
        times, channel = pool_channels(trials[stretch.trial])
        times, seen = as_observed(data, stretch, times)
        kept.append((times[seen], channel[seen], np.full(seen.sum(), stretch.trial)))
    times, channel, codes = map(np.concatenate, zip(*kept, strict=True))
    step = data.resolution or 0
    return EventRecord(
        data.clock, times, data.windows, data.gaps, step, data.trials, codes, data.channels, channel
    )


def futures(draws: ChannelDraws, horizon: Horizon, drift: bool, simulator: Simulator) -> Futures:
    """Continue the observed history of every channel, under each draw."""
    data, kernel, edges = horizon.record, type(draws.kernel), horizon.edges
    channels = channels_of(data)

    def continued(table: ChannelTable, rng: np.random.Generator) -> list[Array]:
        """Return the times of each channel, or for a record of counts, their counts."""
        since = horizon.seen_until - _memory(kernel, table.theta[[0, -1]])
        past = [_history(own, horizon, since, rng) for own in channels]
        (new,) = simulate_channels(kernel, table, rng, past=past)
        times = [own[own > edges[0]] for own in new]
        return (
            [np.histogram(t, edges)[0] for t in times] if isinstance(data, CountRecord) else times
        )

    curves = tables(draws, horizon.window, simulator.rng if drift else None)
    if not isinstance(data, CountRecord):
        results = simulator.map(continued, curves, draws.size)
        return EventFutures(edges, [future_on(data, edges, times) for times in results])
    if np.nanmax(data.counts) <= _FEW_EVENTS:
        counts = np.array(simulator.map(continued, curves, draws.size))
    else:
        memory = max(_memory(kernel, theta) for theta in draws.thetas(np.array(horizon.window)))
        counts = stepped_counts(draws, horizon, curves, memory, simulator)
    return CountFutures(edges, counts, seed=int(simulator.rng.integers(2**62)))


def prior_draws(posterior: ChannelPosterior, size: int, rng: np.random.Generator) -> ChannelDraws:
    """Draw from the prior. Many edges make explosion likely, so it chooses from a large pool."""
    pool, record = prior_variables(posterior, 10 * size + 50, rng), posterior.record
    draws = posterior.draws(pool)
    # Far beyond a radius of 1, the stable matrix rounds to a critical one.
    peak = [
        values._replace(branching=values.branching * (1 - 1e-9)).mean_density.sum(axis=1).max()
        for values in map(draws.named, draws.rows(posterior.time))
    ]
    n_events = np.multiply(peak, record.span * len(record.windows))
    return posterior.draws(first_within(pool, n_events, event_limit(record.n_events), size))


def _memory(kernel: type[Kernel], theta: Array) -> float:
    """Return the age at which a parent is forgotten, under the slowest of some kernels."""
    rows = theta.reshape(-1, theta.shape[-1])
    return _BEYOND * float(reference_lags(kernel, rows, _REFERENCE_LAGS).max())


def _history(data: Series, horizon: Horizon, since: float, rng: np.random.Generator) -> Array:
    """Return the times of a channel's recent events, each anywhere in its bin if it has one."""
    width = data.step or 0.0
    if isinstance(data, CountRecord):
        first = np.searchsorted(data.edges[:-1], since - width)
        counts = np.nan_to_num(data.counts[horizon.trial, first:]).astype(int)
        times = data.edges[first:-1].repeat(counts)
    else:
        recent = (s.times for s in data.stretches if s.trial == horizon.trial)
        times = np.concatenate([own[np.searchsorted(own, since - width) :] for own in recent])
    return np.minimum(times + width * rng.random(len(times)), horizon.seen_until)
