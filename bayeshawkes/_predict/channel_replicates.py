"""Records of several channels, simulated from a fit or the prior, and observed as the data were."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import islice
from typing import TypeVar

import numpy as np
from loky import cpu_count

from bayeshawkes._checks import warn, whole_number
from bayeshawkes._inference.channel_draws import ChannelDraws
from bayeshawkes._inference.channel_posterior import ChannelPosterior
from bayeshawkes._numerics.seeds import spawn
from bayeshawkes._predict.drift import drifting_rows
from bayeshawkes._predict.replicates import LARGEST_PRIOR_RECORD, prior_pool, table_times
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._simulate.channels import NetworkTable, simulate_channels
from bayeshawkes._simulate.limits import MAX_EVENTS, TooManyEvents
from bayeshawkes._typing import Array

Result = TypeVar("Result")


def map_networks(
    draws: ChannelDraws,
    window: tuple[float, float],
    task: Callable[[NetworkTable, np.random.Generator], Result],
    rng: np.random.Generator,
    cores: int | None,
    drift: bool = False,
) -> list[Result]:
    """Run ``task`` on the network of each draw, in threads, each with a generator of its own."""
    time, kernel_of = table_times(draws, window), draws.wiring.kernel_of
    workers = whole_number("cores", cpu_count() if cores is None else cores, 1)
    generators = spawn(rng, draws.size)
    rows = drifting_rows(draws, time, rng) if drift else draws.rows(time)
    tables = (NetworkTable(*window, *draws.local(own), kernel_of) for own in rows)
    jobs, results = zip(tables, generators, strict=True), list[Result]()
    with ThreadPoolExecutor(workers) as pool:
        # A few at a time, since a table can be large.
        while batch := list(islice(jobs, 4 * workers)):
            try:
                results += pool.map(task, *zip(*batch, strict=True))
            except TooManyEvents as error:
                raise ValueError(
                    f"A draw would give over {MAX_EVENTS:,} events, as its spectral radius is near "
                    "1; fit branching=Constant(), or simulate a shorter period."
                ) from error
    return results


def replicate(draws: ChannelDraws, table: NetworkTable, rng: np.random.Generator) -> Series:
    """Simulate every trial, and keep what would have been observed."""
    data = draws.record
    trials = simulate_channels(type(draws.wiring.kernel), table, rng, len(data.windows))
    if isinstance(data, CountRecord):
        counts = [[np.histogram(times, data.edges)[0] for times in own] for own in trials]
        layers = np.swapaxes(counts, 0, 1) + 0 * data.counts
        return replace(data, counts=layers.sum(axis=0), layers=layers)

    kept, lattice = [], data.lattice
    for trial, start, end, seen in data.stretches:
        times, channel = pooled(trials[trial])
        inside = (times >= start) & (times <= end)
        if lattice is not None:
            first, stop = lattice.cells(start, end, seen)
            cells = first + (times - start) // lattice.step
            inside = (times >= start) & (cells < stop)
            times = (lattice.anchor + lattice.step * cells).clip(start, end)
        kept.append((times[inside], channel[inside], np.full(inside.sum(), trial)))
    times, channel, codes = map(np.concatenate, zip(*kept, strict=True))
    step = data.resolution or 0
    return EventRecord(
        data.clock, times, data.windows, data.gaps, step, data.trials, codes, data.channels, channel
    )


def pooled(channels: Sequence[Array]) -> tuple[Array, Array]:
    """Return the times of all channels end to end, and the channel of each."""
    return np.concatenate(channels), np.repeat(np.arange(len(channels)), list(map(len, channels)))


def prior_networks(
    posterior: ChannelPosterior, size: int, rng: np.random.Generator
) -> ChannelDraws:
    """Draw from the prior, leaving out networks too near explosion to simulate."""
    prior, record = prior_pool(posterior.parts, 10 * size + 50, rng), posterior.record
    draws = posterior.draws(prior)
    limit = min(LARGEST_PRIOR_RECORD * max(record.n_events, 1000), MAX_EVENTS / 4)
    networks = map(draws.local, draws.rows(posterior.time))
    # Far beyond a radius of 1, the stable matrix rounds to a critical one.
    peak = [
        x._replace(branching=x.branching * (1 - 1e-9)).mean_density.sum(axis=1).max()
        for x in networks
    ]
    usable = np.flatnonzero(np.multiply(peak, record.span * len(record.windows)) < limit)[:size]
    if len(usable) < size:
        raise ValueError(f"Most prior draws imply over {limit:,.0f} events; narrow the priors.")
    if skipped := usable[-1] + 1 - size:
        warn(f"{skipped} prior draw(s) near explosion, at over {limit:,.0f} events, were redrawn.")
    return posterior.draws(prior.isel(sample=usable))
