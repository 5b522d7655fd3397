"""What was seen of a series before its forecast, counted in any bins."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._records.bins import EDGE_TOLERANCE
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: A count is taken as final at the delay by which all but this share of the reports have come. The
#: very last ones can take years, and would leave no count final.
_STILL_TO_COME = 0.01


class Observed(NamedTuple):
    """One series of a record."""

    record: Series
    #: The positions of its trial and its channel, or ``None`` for the sum of all.
    trial: int | None
    channel: int | None
    #: How many of the last bins the model takes to be still in reporting.
    unfinished: int = 0

    @property
    def start(self) -> float:
        """When it was first watched."""
        record = self.record.with_history if isinstance(self.record, EventRecord) else self.record
        return float(record.windows[self.trial or 0, 0])

    @property
    def final_until(self) -> float:
        """The time after which its counts are still being reported."""
        record, unfinished = self.record, self.unfinished
        if not isinstance(record, CountRecord):
            return np.inf
        if not unfinished and (revisions := record.revisions) is not None:
            # The first report brings all earlier counts at once, however soon they were known.
            seen = revisions.kept(revisions.bin + 1 >= revisions.period[0])
            sizes = np.bincount(seen.delays(seen.bin, seen.reported).clip(0), np.abs(seen.change))
            longest = np.searchsorted(sizes.cumsum(), (1 - _STILL_TO_COME) * sizes.sum())
            unfinished = int(np.sum(revisions.ages(np.arange(len(record))) < longest))
        return float(record.edges[-1 - unfinished]) if unfinished else np.inf

    def counts(self, edges: Array) -> Array:
        """Count it between edges, with NaN where it was not watched throughout.

        A count, or a rounded time, that lies across an edge is shared out evenly.
        """
        if isinstance(record := self.record, CountRecord):
            table = record.of_channel(self.channel).counts
            counts = table.sum(axis=0) if self.trial is None else table[self.trial]
            starts, ends = record.edges[:-1], record.edges[1:]
            watched = np.column_stack([starts, ends])[~np.isnan(counts)]
            totals = _spread(starts, ends, np.nan_to_num(counts), edges)
        else:
            record = record.with_history
            own = [stretch for stretch in record.stretches if stretch.trial == self.trial]
            watched = np.array([(s.start, record.observed_until(s)) for s in own]).reshape(-1, 2)
            totals = self._count_events(record, edges)
        starts, ends = watched.T
        exposure = _spread(starts, ends, ends - starts, edges)
        return np.where(exposure >= (1 - EDGE_TOLERANCE) * np.diff(edges), totals, np.nan)

    def _count_events(self, record: EventRecord, edges: Array) -> Array:
        kept = record.trial == self.trial
        times = record.times[
            kept if self.channel is None else kept & (record.channel == self.channel)
        ]
        if not record.resolution:
            return np.histogram(times, edges)[0]
        cells, counts = np.unique(times, return_counts=True)
        ends = np.minimum(cells + record.resolution, np.append(cells[1:], np.inf))
        return _spread(cells, ends, counts, edges)


def _spread(starts: Array, ends: Array, amounts: Array, edges: Array) -> Array:
    """Add up between edges some amounts, each of which lies evenly from its start to its end."""
    if not len(amounts):
        return np.zeros(len(edges) - 1)
    running = np.append(0, amounts.cumsum()).repeat(2)[1:-1]
    return np.diff(np.interp(edges, np.column_stack([starts, ends]).ravel(), running))
