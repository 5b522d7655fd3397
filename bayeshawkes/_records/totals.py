"""A record as coarse counts, to set beside those of its replicates."""

import numpy as np
import xarray as xr

from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

_EVENT_BINS, _MOST_BINS = 200, 1000


def labelled_totals(record: Series) -> xr.DataArray:
    """Return the counts that ArviZ's predictive plots compare, added over trials."""
    starts, counts = totals(record)
    return xr.DataArray(counts, {"bin": record.clock.axis(starts, "bin")}, name="counts")


def totals(record: Series) -> tuple[Array, Array]:
    """Return the start of each bin that was observed, and its count."""
    if isinstance(record, CountRecord):
        cuts = np.arange(0, len(record), -(-len(record) // _MOST_BINS))
        edges, counts = record.edges[cuts], np.add.reduceat(np.nansum(record.counts, axis=0), cuts)
        seen = np.add.reduceat((~np.isnan(record.counts)).any(axis=0), cuts) > 0
    else:
        edges = np.linspace(*record.window, _EVENT_BINS + 1)
        starts = np.append(edges[:-1], np.inf)
        counts = np.diff(np.sum([np.searchsorted(s.times, starts) for s in record.stretches], 0))
        seen = np.any([np.diff(edges.clip(s.start, s.end)) > 0 for s in record.stretches], axis=0)
    return edges[: len(seen)][seen], counts[seen].astype(np.int64)
