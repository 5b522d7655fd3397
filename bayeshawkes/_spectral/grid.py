"""A record summarised on a grid of blocks and bands, before any weighting."""

from functools import cached_property

import numpy as np

from bayeshawkes._checks import is_number
from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._spectral.bands import Bands
from bayeshawkes._spectral.blocks import EventBlocks
from bayeshawkes._spectral.likelihood import Cells
from bayeshawkes._spectral.pilot import Pilot, run_pilot
from bayeshawkes._spectral.scales import Scales
from bayeshawkes._spectral.window import band_centres, default_nodes, interpolation
from bayeshawkes._typing import Array

#: A kernel counts as resolved if a block holds this many of its decay times.
_DECAYS_PER_BLOCK = 10

#: Interpolation between two nodes may cost this much chi-square, summed over the blocks.
_TOLERATED_MISFIT = 0.02
_MOST_NODES = 256


class Grid:
    """The statistics of every block and band, and the spectral windows that they see through."""

    def __init__(self, blocks: EventBlocks, bands: Bands, window: tuple[float, float]) -> None:
        self.blocks, self.bands = blocks, bands
        self.length = float(np.median(blocks.length))
        self.position = (blocks.centre - window[0]) / (window[1] - window[0])
        self.omega = 2 * np.pi / self.length * band_centres(bands.edges)
        self.nodes = default_nodes(bands.edges, self.length)
        self._windows, self._window = blocks.windows(bands.edges)
        self.scales = Scales(
            mean_density=blocks.count.sum() / blocks.length.sum(),
            slowest=max(_DECAYS_PER_BLOCK / self.length, self.omega[0]),
            fastest=self.omega[-1],
        )

    def cells(self, nodes: Array | None = None) -> Cells:
        """Return what the likelihood reads, unweighted, with the kernel evaluated at ``nodes``."""
        nodes = self.nodes if nodes is None else nodes
        return Cells(
            observed=np.ascontiguousarray(np.column_stack([self.blocks.count, self.bands.power])),
            dof=np.ascontiguousarray(np.insert(self.bands.ordinates, 0, 1.0, axis=1)),
            exposure=self.blocks.length,
            nodes=nodes,
            response=np.stack([window.response(nodes) for window in self._windows]),
            window=self._window,
        )

    def nodes_for(self, kernel: Kernel) -> Array:
        """Return nodes for a kernel of unknown parameters: denser if it may have a delay."""
        delays = [kernel._values[p.name] for p in kernel.parameters if p._kind.shifts]
        if all(is_number(delay) and delay == 0 for delay in delays):
            return self.nodes
        steps = np.arange(len(self.nodes))
        return np.interp(np.arange(0, steps[-1] + 0.1, 1 / 4), steps, self.nodes)

    def nodes_at(self, kernel: type[Kernel], values: Array, weights: Array) -> Array:
        """Add nodes wherever the spectrum at ``values`` has ripples that the data could see."""
        nodes, branching = self.nodes, values[:, 1:2]
        per_frequency = (self.bands.ordinates * weights[:, None]) / np.diff(self.bands.edges)
        while len(nodes) < _MOST_NODES:
            middle = (nodes[:-1] + nodes[1:]) / 2
            gain = np.abs(1 - branching * transforms(kernel, nodes, values[:, 2:])) ** -2
            exact = np.abs(1 - branching * transforms(kernel, middle, values[:, 2:])) ** -2
            error = gain @ interpolation(nodes, middle).T / exact - 1
            band = np.searchsorted(self.omega, middle).clip(max=len(self.omega) - 1)
            ordinates = per_frequency[:, band] * np.diff(nodes) * self.length / (2 * np.pi)
            misfit = (ordinates * error**2).sum(axis=0) * (middle < 2 * self.omega[-1])
            worst = np.argsort(-misfit)[: _MOST_NODES - len(nodes)]
            worst = worst[misfit[worst] > _TOLERATED_MISFIT]
            if not worst.size:
                break
            nodes = np.sort(np.append(nodes, middle[worst]))
        return nodes

    @cached_property
    def pilot(self) -> Pilot:
        """The reference fit."""
        return run_pilot(self.cells(), self.position, self.scales)
