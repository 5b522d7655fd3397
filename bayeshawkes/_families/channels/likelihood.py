"""The likelihood of several channels, put into the form of the contract."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import vq

from bayeshawkes._curves.bases import FAITHFUL, SplineBasis
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._inference.likelihood import CurveLikelihood, Reading
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_grid import CrossGrid, Split
from bayeshawkes._whittle.cross_likelihood import cross_whittle
from bayeshawkes._whittle.cross_random import draw_cross
from bayeshawkes._whittle.cross_statistics import CrossStatistics
from bayeshawkes._whittle.wishart import CrossCells

#: A block is split into at most this many parts, as many as the hours of a daily cycle.
_MOST_PARTS = 24

#: Those are made of at most this many cells, which resolve hundreds of cycles in a block.
_MOST_CELLS = 4096

#: The rounds of k-means that group the cells. It starts from distant seeds, so few are needed.
_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class ChannelLikelihood(CurveLikelihood):
    """A likelihood whose rows of values begin with a baseline for each channel."""

    @property
    def cells(self) -> CrossCells:
        """Its arguments, by name."""
        return CrossCells(*self.arguments)

    def readings(self, n_parameters: int) -> list[Reading]:
        m = len(self.cells.kernel)
        return [self.baseline] * m + [self.others] * (n_parameters - m)


def channel_likelihood(
    statistics: CrossStatistics,
    kernel: Kernel,
    baselines: Sequence[ModelParameter] = (),
    /,
    **replaced: Array,
) -> ChannelLikelihood:
    """Return the likelihood, in which any of the last three cells may be ``replaced``."""
    blocks = statistics.grid.blocks
    whole = Reading(blocks.centre[:, None], blocks.extent[:, None])
    split, reading = _split(statistics, baselines) or (None, whole)
    cells = statistics.cells(kernel, split)._replace(
        **{name: np.array(x, np.int64, ndmin=1) for name, x in replaced.items()}
    )
    index = np.arange(len(blocks.count))
    return ChannelLikelihood(
        "periodogram",
        cross_whittle,
        type(kernel),
        tuple(cells),
        index,
        reading,
        whole,
        draw=draw_cross,
    )


def _split(
    statistics: CrossStatistics, baselines: Sequence[ModelParameter]
) -> tuple[Split, Reading] | None:
    """Part each block, if a baseline moves within it, into sets of times at which it is alike.

    For a cycle, that folds the block by phase. So the cost does not grow with the number of cycles.
    """
    grid: CrossGrid = statistics.grid
    resolution = min((baseline.resolution for baseline in baselines), default=np.inf)
    if resolution > grid.length:
        return None
    counts, time, exposure = grid.blocks.tally(int(min(8 * grid.length / resolution, _MOST_CELLS)))
    n_parts = int(min(3 * grid.length / resolution, _MOST_PARTS, time.shape[1]))
    width = grid.blocks.length[:, None] / time.shape[1] + 0 * time
    bases = {b.describe(): b for baseline in baselines for b in baseline.bases.values()}
    fast = [basis for basis in bases.values() if basis.resolution(FAITHFUL) <= grid.length]
    exposure = np.repeat(exposure[:, None], grid.m, axis=1)
    for i, baseline in enumerate(baselines):
        if all(isinstance(basis, SplineBasis) for basis in baseline.bases.values()):
            exposure[:, i] *= statistics.rates.cycles(time, width)[i]

    split = Split(*np.zeros((2, len(time), grid.m, n_parts)))
    reading = Reading(*np.zeros((2, len(time), n_parts)))
    for b in range(len(time)):
        features = np.hstack([basis(time[b], width[b]) for basis in fast])
        off_centre = np.abs(time[b] - grid.blocks.centre[b]) / grid.blocks.length[b]
        label, typical = _clusters(features, n_parts, off_centre)
        members = label[:, None] == np.arange(n_parts)
        split.counts[b], split.exposure[b] = counts[b] @ members, exposure[b] @ members
        reading.time[b], reading.width[b] = time[b, typical], width[b, typical]
    return split, reading


def _clusters(features: Array, size: int, off_centre: Array) -> tuple[Array, Array]:
    """Group rows by k-means. Return their labels, and a typical, central row of each group."""
    seeds, distance = [], np.full(len(features), np.inf)
    for _ in range(size):
        seeds.append(distance.argmax())
        distance = np.minimum(distance, np.sum((features - features[seeds[-1]]) ** 2, axis=1))
    centres = features[seeds]
    for _ in range(_ROUNDS):
        label = vq(features, centres)[0]
        for group in np.unique(label):
            centres[group] = features[label == group].mean(axis=0)
    error = np.sum((features[:, None] - centres) ** 2, axis=2)
    # Among rows that are about as typical, the one nearest the middle stands for a slow drift too.
    return label, np.argmin(error + error.min(axis=1).mean() * off_centre[:, None], axis=0)
