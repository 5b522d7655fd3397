"""A fitted model of one series, as the tests of misfit read it."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._curves.parameters import HawkesParameters, Values
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics


class Fitted(NamedTuple):
    """A model at one typical ``draw`` of its parameters."""

    draw: SeriesDraws
    statistics: BlockStatistics
    whittle: bool

    @property
    def record(self) -> Series:
        return self.draw.record

    @property
    def parameters(self) -> HawkesParameters:
        return self.draw.parameters

    @property
    def in_blocks(self) -> Values:
        """The parameters, as means over each block and over the trials that it pools."""
        blocks = self.statistics.grid.blocks
        values = next(self.draw.values(blocks.centre, blocks.extent, blocks.trial))
        if self.statistics.pooling == "levels":
            trial, _, exposure = blocks.pieces()
            time, width = (x[:, None] + 0 * exposure for x in (blocks.centre, blocks.extent))
            each = self.draw.curve(self.parameters.baseline, time, width, trial)
            each = np.broadcast_to(each[0], trial.size).reshape(trial.shape)
            values.baseline[:] = np.average(each, 1, exposure)
        return values

    def noise(self, time: Array) -> Array:
        """Return the power of any noise in the counts, over that of a Poisson process."""
        if (dispersion := self.parameters.dispersion) is None:
            return np.zeros(len(time))
        grid = self.statistics.grid
        per_bin = np.interp(time, grid.blocks.centre, grid.per_bin)
        return per_bin / self.draw.curve(dispersion, time)[0]

    def mean_density(self, time: Array) -> Array:
        """Return the mean density at some times, over the trials that were observed then."""
        if not (self.parameters.baseline.by_trial or self.parameters.branching.by_trial):
            return np.broadcast_to(self.draw.mean_density(time)[0], time.shape)
        times, trials = np.meshgrid(time, range(len(self.record.windows)))
        each = self.draw.mean_density(times, trials).reshape(times.shape)
        return np.average(each, 0, _observed(self.record, times) + 1e-9).reshape(time.shape)

    def response(self, omega: Array, values: Values) -> Array:
        """Return the (block, omega) factor by which clusters pass on a change in the baseline."""
        branching = values.branching[:, None]
        fertility = branching * transforms(type(self.draw.kernel), omega, values.theta)
        return (1 - branching) / (1 - fertility)


def _observed(record: Series, times: Array) -> Array:
    """Tell which of some (trial, time) times their trial covers."""
    if isinstance(record, CountRecord):
        return ~np.isnan(record.counts[:, np.searchsorted(record.edges[1:-1], times[0])])
    return (times >= record.windows[:, :1]) & (times <= record.windows[:, 1:])
