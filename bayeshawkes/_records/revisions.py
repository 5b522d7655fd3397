"""When the events of each bin were reported, and so what was known of them on an earlier day."""

from typing import NamedTuple, Self

import numpy as np

from bayeshawkes._records.bins import EDGE_TOLERANCE
from bayeshawkes._typing import Array


class Revisions(NamedTuple):
    """Every change to the count of a bin. Those of one bin add up to its count.

    The time of a report is a *position*: the number of bins since the record's start, which may be
    a fraction, or lie past its end. So nothing here depends on the unit or the origin of time.
    """

    #: (change,): the position of its trial and of its bin, and that of its report.
    trial: Array
    bin: Array
    reported: Array
    #: (change,): the newly reported events. A correction is negative.
    change: Array
    #: The positions of the first and the last day on which reports could come. The first report may
    #: hold all that was known by then, and so tells nothing of the delay.
    period: Array

    def kept(self, which: Array) -> Self:
        """Return some of the changes."""
        columns = ("trial", "bin", "reported", "change")
        return self._replace(**{name: getattr(self, name)[which] for name in columns})

    def of_part(self, trials: Array, bins: Array) -> Self:
        """Return those of the trials at some positions, and of a run of bins, numbered anew."""
        own = self.kept(
            np.isin(self.trial, trials) & (self.bin >= bins[0]) & (self.bin <= bins[-1])
        )
        order = np.argsort(trials)
        return own._replace(
            trial=order[np.searchsorted(trials, own.trial, sorter=order)],
            bin=own.bin - bins[0],
            reported=own.reported - bins[0],
            period=own.period - bins[0],
        )

    def until(self, position: float) -> Self:
        """Return those that were reported by a position, or at it."""
        known = self.kept(self.reported <= position + EDGE_TOLERANCE)
        return known._replace(period=np.minimum(self.period, position))

    def totals(self, shape: tuple[int, ...]) -> Array:
        """Add the changes up, over (trial, bin)."""
        totals = np.zeros(shape)
        np.add.at(totals, (self.trial, self.bin), self.change)
        return totals

    def ages(self, bins: Array) -> Array:
        """Return the longest delay, in whole bins, that can have been seen in some bins."""
        return np.floor(self.period[1] + EDGE_TOLERANCE).astype(int) - bins

    def delays(self, bins: Array, reported: Array | float) -> Array:
        """Return the delay in whole bins, from some bins to a report of each.

        Periods of reporting are counted back from the last report, so that the latest is whole.
        """
        return self.ages(bins) - np.floor(self.period[1] - reported + EDGE_TOLERANCE).astype(int)
