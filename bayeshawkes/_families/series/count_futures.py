"""Counts simulated bin by bin from a fit: replicates of the record, and what follows it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from bayeshawkes._families.series.counts import middles
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.filtering import BinValues, Filter
from bayeshawkes._predict.futures import CountFutures
from bayeshawkes._predict.horizon import Horizon
from bayeshawkes._predict.replicates import rows_at
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.revisions import Revisions
from bayeshawkes._records.series import Series
from bayeshawkes._renewal.simulation import Restraint, blur, simulate_ahead
from bayeshawkes._typing import Array

#: Imported cases go on at their mean rate in this many last bins: two weeks of daily counts.
_RECENT = 14


def renewal_replicates(
    draws: SeriesDraws, record: CountRecord, rng: np.random.Generator
) -> list[Series]:
    """Run the renewal equation from the start for each draw, and report it as the record was."""
    filtered, records = Filter(draws, record), []
    trial, first, last = filtered.steps.reports.T
    together = np.ones(record.counts.shape)
    for i in np.flatnonzero(last > first):
        together[trial[i], first[i] : last[i] + 1] = last[i] + 1 - first[i]
    imported = 0 * together if record.imported is None else record.imported
    free = Restraint(record.bin_size)
    before = filtered.plan.step * (np.arange(filtered.lead, 0, -1) - 0.5)
    for by_trial in zip(*(part.each_draw() for part in filtered.parts), strict=True):
        counts = []
        for curves, own, parts in zip(cycle(by_trial), imported, together):
            past = curves.initial * np.exp(-curves.initial_growth * before)
            eventual = _run(filtered, past, curves, record.widths, own, parts, free, rng)
            counts.append(_so_far(eventual, filtered.reported * curves.promptness, rng))
        running = np.pad(np.cumsum(counts, axis=1), [(0, 0), (1, 0)])
        records.append(filtered.as_record(running[trial, last + 1] - running[trial, first]))
    if (revisions := record.revisions) is None:
        return list(records)
    return [replace(r, revisions=_reported_alike(r.counts, revisions, rng)) for r in records]


def _so_far(eventual: Array, share: Array, rng: np.random.Generator) -> Array:
    """Return what is reported so far. A share above 1 holds reports that will be withdrawn."""
    counts, unfinished = eventual.astype(np.int64), share != 1
    own, share = counts[unfinished], share[unfinished]
    mistaken = rng.poisson(own * (share - 1).clip(0))
    counts[unfinished] = rng.binomial(own, share.clip(max=1)) + mistaken
    return counts


def _reported_alike(counts: Array, seen: Revisions, rng: np.random.Generator) -> Revisions:
    """Spread counts over the dates on which their bins grew, in proportion; or else on the last."""
    trial, bins = np.nonzero(counts > 0)
    grown = seen.kept(seen.change > 0)
    never = grown.totals(counts.shape)[trial, bins] == 0
    cell = np.ravel_multi_index((grown.trial, grown.bin), counts.shape)
    cell = np.append(cell, np.ravel_multi_index((trial[never], bins[never]), counts.shape))
    order = np.argsort(cell, kind="stable")
    reported = np.append(grown.reported, np.full(never.sum(), seen.period[1]))[order]
    cell, weight = cell[order], np.append(grown.change, np.ones(never.sum()))[order]
    # A multinomial draw in each bin, as a run of binomial ones.
    rank = np.arange(len(cell)) - np.searchsorted(cell, cell)
    left, weight_left = np.nan_to_num(counts).astype(np.int64).ravel(), np.bincount(cell, weight)
    change = np.zeros(len(cell))
    for turn in (rank == k for k in range(rank.max(initial=-1) + 1)):
        own = cell[turn]
        change[turn] = drawn = rng.binomial(left[own], weight[turn] / weight_left[own])
        left[own], weight_left[own] = left[own] - drawn, weight_left[own] - weight[turn]
    trial, bins = np.unravel_index(cell, counts.shape)
    return Revisions(trial, bins, reported, change, seen.period).kept(change > 0)


def count_futures(
    draws: SeriesDraws, record: CountRecord, horizon: Horizon, drift: bool, rng: np.random.Generator
) -> CountFutures:
    """Run the renewal equation on from the record, under each draw's own curves."""
    table = Ahead(draws, record, horizon.trial, horizon.edges).counts(drift, rng)[:, None]
    return CountFutures(horizon.edges, table, seed=int(rng.integers(2**63)))


class Ahead:
    """The bins that follow one trial's last report, even if the window runs on past it."""

    def __init__(self, draws: SeriesDraws, record: CountRecord, trial: int, edges: Array) -> None:
        """The counts are wanted between some ``edges``."""
        self._filtered, self._edges = Filter(draws, record, recent_of=trial), edges
        self._size, end = record.bin_size, self._filtered.record.window[1]
        #: The edges of the bins that are simulated.
        self.cuts = end + self._size * np.arange(np.ceil((edges[-1] - end) / self._size - 1e-9) + 1)

    def counts(
        self,
        drift: bool,
        rng: np.random.Generator,
        branching: Array | None = None,
        restraints: Sequence[Restraint] | None = None,
    ) -> Array:
        """Return the (draw, bin) counts, with any such ``branching`` in place of the curve."""
        filtered, draws, recent = self._filtered, self._filtered.draws, self._filtered.record
        widths, together = np.full(len(self.cuts) - 1, self._size), 1 / np.mean(~filtered.held)
        imported = 0.0 if recent.imported is None else recent.imported[0, -_RECENT:].mean()
        later = rows_at(draws, draws.record, self.cuts - self._size / 2, rng if drift else None)
        counts = np.empty((draws.size, len(widths)))
        for i, (rows, ahead) in enumerate(zip(draws.rows(middles(recent)), later, strict=True)):
            before, curves = filtered.curves(rows), filtered.curves(ahead[1:])
            curves = curves if branching is None else curves._replace(branching=branching[i])
            past = filtered.course(before, filtered.plan.shares(before.theta[-1])).rate
            restraint = restraints[i] if restraints else Restraint(self._size)
            counts[i] = _run(filtered, past, curves, widths, imported, together, restraint, rng)
        total = counts.astype(np.int64) + rng.poisson(imported, counts.shape)
        return _rebinned(total, self.cuts, self._edges, rng)


def _run(
    filtered: Filter,
    past: Array,
    curves: BinValues,
    widths: Array,
    imported: Array | float,
    together: Array | float,
    restraint: Restraint,
    rng: np.random.Generator,
) -> Array:
    """Draw local counts. The dispersion is that of a report of so many bins ``together``."""
    passed_on = curves.dispersion / together if filtered.renewal else np.inf
    columns = curves.baseline, curves.branching, curves.reporting * widths, imported / widths
    sizes = np.maximum(np.rint(widths / filtered.plan.step), 1).astype(np.int64)
    table = np.column_stack([*columns, passed_on + 0 * widths])
    shares = filtered.plan.shares(curves.theta[0])
    counts = simulate_ahead(past, shares, filtered.delay, table, sizes, restraint, rng)
    noisy = not filtered.renewal and np.isfinite(curves.dispersion[0])
    return blur(counts, curves.baseline * widths, curves.dispersion, rng) if noisy else counts


def _rebinned(counts: Array, cuts: Array, edges: Array, rng: np.random.Generator) -> Array:
    """Count again between other ``edges``, with each bin's events falling evenly over it."""
    place = ((edges - cuts[0]) / (cuts[1] - cuts[0])).round(9)
    whole = np.minimum(place.astype(int), counts.shape[1] - 1)
    before, running = np.cumsum(counts, axis=1) - counts, np.empty((len(counts), len(edges)), int)
    for i, (b, share) in enumerate(zip(whole, place - whole, strict=True)):
        same = i > 0 and whole[i - 1] == b
        reached, gone = (running[:, i - 1], place[i - 1] - b) if same else (before[:, b], 0.0)
        left = before[:, b] + counts[:, b] - reached
        running[:, i] = reached + rng.binomial(left, min((share - gone) / max(1 - gone, 1e-12), 1))
    return np.diff(running, axis=1)
