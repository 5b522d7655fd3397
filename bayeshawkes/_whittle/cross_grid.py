"""Several channels summarised on a grid of blocks and bands, before any weighting."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.mixtures import SumExponentials
from bayeshawkes._kernels.power_law import PowerLaw
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._periodogram.channel_rates import ChannelRates
from bayeshawkes._periodogram.cross_bands import cross_average
from bayeshawkes._periodogram.cross_blocks import cut_cross_blocks
from bayeshawkes._periodogram.leakage import band_centres, responses
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.grid import DECAYS_PER_BLOCK, NEAR_NYQUIST, may_shift
from bayeshawkes._whittle.wishart import CrossCells

#: A sum of exponentials has a smooth spectrum, so it gets only this many nodes an octave. Each node
#: costs a matrix inverse in every block.
_SMOOTH_NODES = 1.4

#: A kernel that may have a hump has a spectrum that bends more sharply, so it gets this many.
_HUMPED_NODES = 2.2

#: A delay puts ripples in the spectrum, so a kernel that may have one gets this many.
_DELAYED_NODES = 5.0


class Split(NamedTuple):
    """The parts of each block in which the baselines are read: (block, channel, part) arrays."""

    counts: Array
    exposure: Array


class CrossGrid:
    """The statistics of every block and band, and the spectral windows of the bands."""

    def __init__(self, record: Series, n_blocks: int, rates: ChannelRates) -> None:
        self.m = record.n_channels
        self.blocks = blocks = cut_cross_blocks(record, n_blocks, rates)
        self.bands = cross_average(blocks, self.m)
        self.length = float(np.median(blocks.length))
        self.omega = 2 * np.pi / self.length * band_centres(self.bands.edges)
        near = blocks.step and NEAR_NYQUIST * self.omega[-1] * blocks.step > np.pi
        #: The width of the bins, if they alias the bands.
        self.step = blocks.step if near else None
        aliased = self.step and 2 * self.omega[-1] * self.step > np.pi
        slowest = DECAYS_PER_BLOCK / self.length
        fastest = max(self.omega[-1] * (2 if aliased else 1), 4 * slowest)
        self.scales = Scales(blocks.count.sum() / blocks.exposure.sum(), slowest, fastest)
        #: (block, channel).
        self.counts = blocks.tally(1)[0][..., 0]
        # A block may hold more of a cycle's crest than of its trough, in all channels alike.
        cycles = rates.cycles(blocks.start + blocks.length / 2, blocks.length).T
        self.whole = Split(self.counts[..., None], (blocks.exposure[:, None] * cycles)[..., None])
        self._windows = blocks.windows(self.bands.edges)

    def nodes_for(self, kernel: Kernel) -> Array:
        """Return frequencies at which to evaluate a kernel: few, since each costs an inverse."""
        smooth = type(kernel) in (Exponential, SumExponentials, PowerLaw)
        density = (
            _DELAYED_NODES if may_shift(kernel) else _SMOOTH_NODES if smooth else _HUMPED_NODES
        )
        lengths, edge = self.blocks.length, 2 * np.pi * self.bands.edges[-1]
        low, top = 2 * np.pi / lengths.max(), edge / self.length
        reach = max(3 * edge / max(lengths.min(), self.length / 1000), 300 / (self.step or np.inf))
        # Aliases come back from well beyond the bands.
        top *= 3 if self.step else 1
        inside = np.geomspace(low, top, 2 + int(density * np.log2(top / low)))
        beyond = np.geomspace(top, max(reach, 2 * top), 2 + int(0.6 * np.log2(max(reach / top, 2))))
        return np.concatenate([[0, low / 2], inside, beyond[1:]])

    def cells(self, nodes: Array, split: Split | None = None) -> CrossCells:
        """Return unweighted cells, for one kernel and for edges that are taken as they are."""
        (counts, exposure), m = split or self.whole, self.m
        power = self.bands.power.transpose(0, 2, 3, 1)
        packed = np.where(np.tri(m, k=-1, dtype=bool)[..., None], power.imag, power.real)
        planes = [responses(self._windows, nodes, self.step, odd)[:, 1:] for odd in (False, True)]
        transposed = np.stack(planes, axis=1)
        cells = CrossCells(
            observed=np.hstack([x.reshape(len(x), -1) for x in (counts, packed)]),
            dof=np.hstack([np.ones((len(counts), 1 + m)), self.bands.ordinates]),
            exposure=exposure,
            nodes=nodes,
            response=transposed.swapaxes(2, 3),
            transposed=transposed,
            window=self.blocks.shape,
            kernel=np.zeros((m, m), np.int64),
            rooted=np.zeros((m, m), np.int64),
            stabilise=np.zeros(1, np.int64),
        )
        return CrossCells(*(np.array(x, order="C") for x in cells))
