"""Futures of large counts in several channels, simulated in steps that divide each bin."""

from collections.abc import Iterable

import numpy as np
from scipy.interpolate import make_interp_spline

from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._families.series.count_futures import rebinned
from bayeshawkes._predict.horizon import Horizon
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._renewal.shares import binning, shares_of
from bayeshawkes._results import check_size
from bayeshawkes._simulate.channel_counts import continue_counts
from bayeshawkes._simulate.channels import ChannelTable
from bayeshawkes._typing import Array

#: A bin is cut into this many steps. Each parent is taken to lie anywhere in its step, wherever its
#: own parent was, which errs by about the square of a step's share of the bin.
_STEPS_IN_A_BIN = 8

#: A forecast's bins get steps of their own down to this fraction of the record's. The past is held
#: in the same steps, so its cost would otherwise have no bound.
_FINEST_BINS = 32

#: A kernel that drifts is read this many times over the horizon, about once for each knot.
_PERIODS = 16


def stepped_counts(
    draws: ChannelDraws,
    horizon: Horizon,
    tables: Iterable[ChannelTable],
    memory: float,
    simulator: Simulator,
) -> Array:
    """Return (draw, channel, bin) counts. Parents are forgotten once they are ``memory`` old."""
    record, edges, (start, end) = horizon.record, horizon.edges, horizon.window
    assert isinstance(record, CountRecord)
    finer = np.clip(round(record.bin_size / (edges[1] - edges[0])), 1, _FINEST_BINS)
    parts, m = _STEPS_IN_A_BIN * int(finer), record.n_channels
    step = record.bin_size / parts
    n_steps = int(np.ceil(round((end - start) / step, 6)))
    check_size(n_steps * m * max(draws.size, m), "use fewer draws, or a shorter horizon")
    cuts = start + step * np.arange(n_steps + 1)
    middles = np.minimum(cuts[1:] - step / 2, end)
    recent, places = _recent(record, horizon, memory, parts)
    n_past = places.max(initial=-1) + 1
    first_theta = draws.thetas(np.array([start]))[0, 0, 0]
    prepared = binning(draws.kernel, first_theta, step, n_past + n_steps)

    def continued(table: ChannelTable, rng: np.random.Generator) -> Array:
        scattered = rng.multinomial(recent, np.full(parts, 1 / parts)).reshape(m, -1)
        past = np.array([np.bincount(places, own, n_past)[::-1] for own in scattered], float)
        n_periods = min(_PERIODS, n_steps) if np.ptp(table.theta, axis=0).any() else 1
        theta = table.theta[
            ((np.arange(n_periods) + 0.5) * len(table.theta) / n_periods).astype(int)
        ]
        each = [shares_of(type(draws.kernel), row, prepared) for own in theta for row in own]
        shares = np.zeros((len(each), max(map(len, each))))
        for padded, own in zip(shares, each, strict=True):
            padded[: len(own)] = own.clip(0)
        times = np.linspace(start, end, len(table.baseline))
        baseline, branching = (
            make_interp_spline(times, x, k=1)(middles) for x in (table.baseline, table.branching)
        )
        shares = shares.reshape(*theta.shape[:2], -1)
        return continue_counts(past, step * baseline, branching, shares, table.kernel_of, rng)

    counts = np.concatenate(simulator.map(continued, tables, draws.size))
    return rebinned(counts, cuts, edges, simulator.rng).reshape(draws.size, m, -1)


def _recent(
    record: CountRecord, horizon: Horizon, memory: float, parts: int
) -> tuple[Array, Array]:
    """Return the (channel, bin) counts still felt, and the age in steps of their bins' parts."""
    assert record.layers is not None
    now, edges = horizon.seen_until, record.edges
    felt = (edges[1:] > now - memory) & (edges[:-1] < now)
    middles = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(parts) + 0.5) / parts
    ages = (now - middles[felt].ravel()) * parts / record.bin_size
    return np.nan_to_num(record.layers[:, horizon.trial, felt]).astype(np.int64), ages.astype(int)
