"""A record summarised on a grid of blocks and bands, before any weighting."""

import numpy as np

from bayeshawkes._checks import is_number
from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel, columns_of
from bayeshawkes._kernels.parameter import kind_of
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._periodogram.bands import Bands, around_levels, between_trials, of_uneven_trials
from bayeshawkes._periodogram.blocks import KEPT, Blocks
from bayeshawkes._periodogram.leakage import band_centres, default_nodes, interpolation, responses
from bayeshawkes._periodogram.lines import Lines
from bayeshawkes._periodogram.rate_fit import RateFit
from bayeshawkes._periodogram.trials import Contrast, compare_clustering
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells
from bayeshawkes._whittle.modulation import cell_times, modulation, subtract_profile
from bayeshawkes._whittle.pilot import Pilot, run_pilot

#: A kernel counts as resolved if a block holds this many of its decay times. A slower one cannot be
#: told from a drifting baseline.
DECAYS_PER_BLOCK = 10

#: Interpolation between two nodes may cost this much chi-square, summed over the blocks. That is
#: far below the 1 that the data could notice.
_TOLERATED_MISFIT = 0.02

#: Nodes are added up to this number, since the cost of the likelihood grows in proportion.
_MOST_NODES = 256

#: Bins matter once the bands come within this factor of their Nyquist frequency. Further below it,
#: they change the power by under a thousandth.
NEAR_NYQUIST = 32


class Grid:
    """The statistics of every block and band, and the spectral windows of the bands."""

    def __init__(
        self,
        blocks: Blocks,
        bands: Bands,
        lines: Lines,
        rate_fit: RateFit,
        window: tuple[float, float],
    ) -> None:
        if (levels := blocks.levels) is None:
            self._between_trials = between_trials(blocks)
        else:
            self._between_trials = around_levels(blocks, levels)
            bands = of_uneven_trials(bands, blocks, levels)
        self.blocks, self.bands, self.lines, self.rate_fit = blocks, bands, lines, rate_fit
        self.length = float(np.median(blocks.length))
        self.position = (blocks.centre - window[0]) / (window[1] - window[0])
        self.omega = 2 * np.pi / self.length * band_centres(bands.edges)
        near = blocks.step and NEAR_NYQUIST * self.omega[-1] * blocks.step > np.pi
        #: The width of the bins, if they alias the bands.
        self.step = blocks.step if near else None
        self.nodes = default_nodes(bands.edges, blocks.length, self.step)
        self._windows = blocks.windows(bands.edges)
        # The variance of the counts still says something of a kernel that is shorter than a bin.
        aliased = self.step and 2 * self.omega[-1] * self.step > np.pi
        self.scales = Scales(
            mean_density=blocks.count.sum() / blocks.exposure.sum(),
            slowest=max(DECAYS_PER_BLOCK / self.length, self.omega[0]),
            fastest=self.omega[-1] * (2 if aliased else 1),
            per_bin=float(np.average(self.per_bin, weights=blocks.exposure)),
        )

    @property
    def per_bin(self) -> Array:
        """Each block's mean count in a bin, or 0 without bins."""
        return self.blocks.count / self.blocks.exposure * (self.blocks.step or 0)

    def cells(self, nodes: Array | None = None) -> Cells:
        """Return what the likelihood reads, unweighted, with the kernel evaluated at ``nodes``."""
        nodes = self.nodes if nodes is None else nodes
        observed = [self.blocks.count, self.bands.power]
        dof = [np.ones(len(self.position)), self.bands.ordinates]
        response = responses(self._windows, nodes, self.step)
        power, ordinates = self._between_trials
        if ordinates.any():
            # One more band, which sees the spectrum through the count's own window.
            observed, dof = [*observed, power], [*dof, ordinates]
            response = np.concatenate([response, response[:, :1]], axis=1)
        return Cells(
            observed=np.ascontiguousarray(np.column_stack(observed)),
            dof=np.ascontiguousarray(np.column_stack(dof)),
            exposure=self.blocks.exposure,
            nodes=nodes,
            response=response,
            window=self.blocks.shape,
        )

    def levelled(self, cells: Cells) -> Cells:
        """Take any levels of the trials out of some cells."""
        if (levels := self.blocks.levels) is None:
            return cells
        trial, _, exposure = self.blocks.pieces()
        return cells._replace(exposure=np.sum(levels[trial] * exposure, axis=1))

    def flattened(self, cells: Cells) -> Cells:
        """Take the record's own cycles, and any sharp bump, out of some cells."""
        cycles = self.lines.omega * self.length / (2 * np.pi)
        near = cycles < KEPT / 2
        if not (near.any() or self.rate_fit.knots) or not self.blocks.aligned:
            return cells
        fewest = 64 if self.rate_fit.knots else 16
        n_cells = int(np.clip(8 * cycles[near].max(initial=0), fewest, 2 * KEPT))
        time, width = cell_times(self.blocks, n_cells)
        profile = self.lines.select(near).profile(time, width) * self.rate_fit.profile(time)
        return subtract_profile(
            cells, modulation(self.blocks, self.bands, np.eye(n_cells)), profile
        )

    def clustering(self, n_trials: int) -> Contrast:
        """Compare how strongly the trials cluster, if the blocks keep them apart."""
        # The power of a shared cycle or bump grows with a trial's level, and is no clustering.
        power = self.flattened(self.cells()).observed[:, 1 : 1 + len(self.omega)]
        return compare_clustering(self.blocks, self.bands._replace(power=power), n_trials)

    def nodes_for(self, kernel: Kernel) -> Array:
        """Return nodes for a kernel of unknown parameters: dense if it may have a delay."""
        if not may_shift(kernel):
            return self.nodes
        steps = np.arange(len(self.nodes))
        return np.interp(np.arange(0, steps[-1] + 0.1, 1 / 3), steps, self.nodes)

    def nodes_at(self, kernel: Kernel, values: Array, weights: Array) -> Array:
        """Return few nodes, but more wherever the data could see an error at ``values``."""
        nodes = self.nodes if may_shift(kernel) else _thinned(self.nodes)
        branching, theta = values[:, 1:2], values[:, 2:]
        dof = self.bands.ordinates * weights[:, None]
        usual = self._windows[np.bincount(self.blocks.shape).argmax()]
        while len(nodes) < _MOST_NODES:
            middle = (nodes[:-1] + nodes[1:]) / 2
            both = np.insert(nodes, np.arange(1, len(nodes)), middle)
            gain = np.abs(1 - branching * transforms(type(kernel), both, theta)) ** -2
            error = gain[:, ::2] @ interpolation(nodes, middle).T - gain[:, 1::2]
            response = responses([usual], both, self.step)[0, 1:]
            precision = dof / np.maximum(gain @ response.T, 0.25) ** 2
            misfit = (precision @ response[:, 1::2] ** 2 * error**2).sum(axis=0)
            worst = np.argsort(-misfit)[: _MOST_NODES - len(nodes)]
            worst = worst[misfit[worst] > _TOLERATED_MISFIT]
            if not worst.size:
                break
            nodes = np.sort(np.append(nodes, middle[worst]))
        return nodes

    def pilot(self, as_in_format: int | None = None) -> Pilot:
        """Run the reference fit, or the one that lay behind saved files of an earlier format."""
        cells = self.flattened(self.levelled(self.cells()))
        return run_pilot(cells, self.position, self.scales, self.omega, as_in_format)


def may_shift(kernel: Kernel) -> bool:
    """Tell whether a kernel can have a delay."""
    delays = [value for p, value in columns_of(kernel).items() if kind_of(p).shifts]
    return not all(is_number(delay) and delay == 0 for delay in delays)


def _thinned(nodes: Array) -> Array:
    """Keep about two nodes an octave, which follow a smooth kernel to a part in a thousand."""
    kept = list(nodes[:3])
    for node in nodes[3:]:
        if node > 1.35 * kept[-1]:
            kept.append(node)
    return np.array(kept)
