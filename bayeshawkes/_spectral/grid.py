"""A record summarised on a grid of blocks and bands, before any weighting."""

from functools import cached_property

import numpy as np

from bayeshawkes._spectral.bands import Bands
from bayeshawkes._spectral.blocks import EventBlocks
from bayeshawkes._spectral.likelihood import Cells
from bayeshawkes._spectral.pilot import Pilot, run_pilot
from bayeshawkes._spectral.scales import Scales
from bayeshawkes._spectral.window import band_centres, default_nodes
from bayeshawkes._typing import Array

#: A kernel counts as resolved if a block holds this many of its decay times.
_DECAYS_PER_BLOCK = 10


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

    def cells(self, weights: Array, nodes: Array | None = None) -> Cells:
        """Return what the likelihood reads, with the kernel evaluated at ``nodes``."""
        nodes = self.nodes if nodes is None else nodes
        return Cells(
            observed=np.column_stack([self.blocks.count, self.bands.power]),
            dof=self.bands.ordinates * weights[:, None],
            exposure=self.blocks.length,
            nodes=nodes,
            response=np.stack([window.response(nodes) for window in self._windows]),
            window=self._window,
        )

    @cached_property
    def pilot(self) -> Pilot:
        """The reference fit."""
        return run_pilot(self.cells(np.ones(len(self.position))), self.position, self.scales)
