"""A fitted model of one series, as the tests of misfit read it."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._curves.parameters import HawkesParameters, Values
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._kernels.arrays import transforms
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
        """The parameters, as means over each block."""
        blocks = self.statistics.grid.blocks
        return next(self.draw.values(blocks.centre, blocks.extent))

    def noise(self, time: Array) -> Array:
        """Return the power of any noise in the counts, over that of a Poisson process."""
        if (dispersion := self.parameters.dispersion) is None:
            return np.zeros(len(time))
        grid = self.statistics.grid
        per_bin = np.interp(time, grid.blocks.centre, grid.per_bin)
        return per_bin / self.draw.curve(dispersion, time)[0]

    def mean_density(self, time: Array) -> Array:
        """Return the mean density at some times."""
        return np.broadcast_to(self.draw.mean_density(time)[0], time.shape)

    def response(self, omega: Array, values: Values) -> Array:
        """Return the (block, omega) factor by which clusters pass on a change in the baseline."""
        branching = values.branching[:, None]
        fertility = branching * transforms(type(self.draw.kernel), omega, values.theta)
        return (1 - branching) / (1 - fertility)
