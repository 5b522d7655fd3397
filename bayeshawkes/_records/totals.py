"""A record as coarse counts, to set beside those of its replicates."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: Event times are counted in this many bins: enough to show the course of the rate in a plot, and
#: few enough to store for every replicate.
_EVENT_BINS = 200

#: Counts keep their own bins up to this many. Beyond it neighbours are merged, to keep replicates
#: small.
_MOST_BINS = 1000


class Totals(NamedTuple):
    """The bins that were observed: their start, their count, and the observed time in each."""

    start: Array
    events: Array
    exposure: Array


def labelled_totals(record: Series) -> xr.DataArray:
    """Return the counts that ArviZ's predictive plots compare, added over trials."""
    start, count, exposure = totals(record)
    coords = {"bin": record.clock.axis(start, "bin"), "exposure": ("bin", exposure)}
    return xr.DataArray(count, coords, "bin", name="counts")


def totals(record: Series) -> Totals:
    """Count a record in a few hundred bins."""
    if isinstance(record, CountRecord):
        cuts = np.arange(0, len(record), -(-len(record) // _MOST_BINS))
        edges, counts = record.edges[cuts], np.add.reduceat(np.nansum(record.counts, axis=0), cuts)
        exposure = np.add.reduceat((~np.isnan(record.counts)).sum(axis=0) * record.widths, cuts)
    else:
        edges = np.linspace(*record.window, _EVENT_BINS + 1)
        starts = np.append(edges[:-1], np.inf)
        counts = np.diff(np.sum([np.searchsorted(s.times, starts) for s in record.stretches], 0))
        exposure = np.sum([np.diff(edges.clip(s.start, s.end)) for s in record.stretches], axis=0)
    seen = exposure > 0
    return Totals(edges[: len(seen)][seen], counts[seen].astype(np.int64), exposure[seen])


def by_trial(record: Series, starts: Array) -> tuple[Array, Array]:
    """Return the counts and the observed times, over (trial, period).

    A period runs from one of the ``starts`` to the next. For counts, those are edges of bins.
    """
    if isinstance(record, CountRecord):
        cuts, seen = np.searchsorted(record.edges, starts), ~np.isnan(record.counts) * record.widths
        counts = np.nan_to_num(record.counts)
        return np.add.reduceat(counts, cuts, axis=1), np.add.reduceat(seen, cuts, axis=1)
    edges = np.append(starts, np.inf)
    counts, exposure = np.zeros((2, len(record.windows), len(starts)))
    for trial, start, end, times in record.stretches:
        counts[trial] += np.diff(np.searchsorted(times, edges))
        exposure[trial] += np.diff(edges.clip(start, end))
    return counts, exposure
