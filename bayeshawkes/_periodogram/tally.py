"""A whole record counted in equal cells, and the deviance of counts from their means."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.rounding import Lattice
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: A count with this deviance from its mean is a misfit. That is about 5.5 standard errors, which
#: chance does not reach even in the worst of a few thousand counts.
MISFIT_DEVIANCE = 30.0


class Tally(NamedTuple):
    """The events and the observed time in each cell, added over trials."""

    start: float
    width: float
    counts: Array
    exposure: Array

    @property
    def offsets(self) -> Array:
        """The middle of each cell, from the start of the first."""
        return (np.arange(len(self.counts)) + 0.5) * self.width


def tally_of(record: Series, most_cells: int) -> Tally:
    """Count a record in cells that keep its own bins, or steps of rounding, whole."""
    start, end = record.window
    if isinstance(record, CountRecord):
        cuts = np.arange(0, len(record), group := -(-len(record) // most_cells))
        counts, seen = np.nansum(record.counts, axis=0), (~np.isnan(record.counts)).sum(axis=0)
        return Tally(
            start,
            group * record.bin_size,
            np.add.reduceat(counts, cuts),
            np.add.reduceat(seen, cuts) * record.bin_size,
        )
    width = (end - start) / min(4 * len(record), most_cells)
    step = record.nudged_step
    if lattice := Lattice(record.times[0], step) if step else record.lattice:
        # Cells that cut across the grid would beat against it.
        width = np.ceil(width / lattice.step) * lattice.step
        start = lattice.anchor + (int(lattice.cell(np.array(start))) - 0.5) * lattice.step
    edges = start + width * np.arange(np.ceil((end - start) / width - 1e-6) + 1)
    counts, exposure = np.zeros((2, len(edges) - 1))
    for stretch in record.stretches:
        counts += np.diff(np.searchsorted(stretch.times, edges))
        exposure += np.diff(edges.clip(stretch.start, stretch.end))
    return Tally(start, width, counts, exposure)


def deviance(count: Array, mean: Array, dispersion: Array | float) -> Array:
    """Return twice the log-likelihood ratio under Consul's law, whose tail allows for clusters."""
    shortfall = (mean - count) / np.sqrt(dispersion)
    return 2 * (xlogy(count, count / np.maximum(count + shortfall, 1e-300)) + shortfall)
