"""What the Whittle likelihood reads of several channels: a grid, with weights."""

from dataclasses import dataclass

import numpy as np

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._findings import Option, warn
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._periodogram.channel_rates import ChannelRates, fit_channel_rates
from bayeshawkes._periodogram.cutting import default_blocks
from bayeshawkes._periodogram.flaws import check_holes, check_written_times
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series, channels_of
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import (
    CLUSTERS_PER_BLOCK,
    ENOUGH_EVENTS,
    WORTH_RECUTTING,
    report_rounding,
)
from bayeshawkes._whittle.cross_grid import CrossGrid, Split
from bayeshawkes._whittle.cross_pilot import CrossPilot, run_cross_pilot
from bayeshawkes._whittle.wishart import CrossCells

#: The cost grows as the cube of the channels, and the parameters as their square.
MOST_CHANNELS = 12

#: However long the clusters are, the weights need this many blocks to measure the score's variance.
_FEWEST_BLOCKS = 8

#: Unless clusters need longer ones there are at least this many blocks, one for each spline term.
_USUAL_FEWEST = 12

#: Each block costs a matrix inversion at every node, so there are half as many as for one channel.
_MOST_BLOCKS = 24

#: Slow power this many times what the pilot expects is not chance.
_CHANCE = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class CrossStatistics:
    """Everything here comes from the data alone, so that models of one record can be compared."""

    record: Series
    #: The number that was asked for, and that gives this same grid again.
    n_blocks: int
    rates: ChannelRates
    grid: CrossGrid
    pilot: CrossPilot

    @property
    def weights(self) -> Array:
        """The factor on each block's Whittle term. The fewer its events, the lower it is."""
        blocks = self.grid.blocks
        sparsity = blocks.exposure / np.maximum(blocks.count, 1)
        sparsity = (sparsity / np.median(sparsity)).clip(1 / 3, 3)
        return 1 / (1 + (self.pilot.inflation - 1) * sparsity / sparsity.mean())

    def cells(self, kernel: Kernel, split: Split | None = None) -> CrossCells:
        """Return the weighted arrays, with nodes that suit a kernel."""
        cells, m = self.grid.cells(self.grid.nodes_for(kernel), split), self.grid.m
        # Counts that wander together, more than the baselines can follow, must not make edges.
        cells.dof[:, 0] /= max(self.pilot.unexplained.mean() / _CHANCE, 1)
        cells.dof[:, 1 : 1 + m] /= np.maximum(self.pilot.dispersion, 1)
        cells.dof[:, 1 + m :] = self.pilot.ordinates * self.weights[:, None]
        return cells

    def __repr__(self) -> str:
        length, omega = self.record.clock.format_duration(self.grid.length), self.grid.omega
        return (
            f"{len(self.weights)} blocks of {length}, {len(omega)} bands from omega={omega[0]:.3g} "
            f"to {omega[-1]:.3g}, median weight {np.median(self.weights):.2g}"
        )


def summarise_channels(record: Series) -> CrossStatistics:
    """Cut a record into blocks that are long beside its clusters, and calibrate their weights."""
    _check(record)
    rates = fit_channel_rates(record)
    usual = np.clip(0.4 * np.sqrt(record.n_events / record.n_channels), _USUAL_FEWEST, _MOST_BLOCKS)
    n_blocks = min(int(usual), default_blocks(record))
    while True:
        pilot = run_cross_pilot(grid := CrossGrid(record, n_blocks, rates))
        duration = 1 / (pilot.rate * (1 - spectral_radius(pilot.edges)))
        fewer = max(int(record.span / (CLUSTERS_PER_BLOCK * duration)), _FEWEST_BLOCKS)
        if not pilot.shows.any() or fewer > WORTH_RECUTTING * n_blocks:
            break
        n_blocks = fewer
    if isinstance(record, EventRecord):
        report_rounding(record, grid.step)
    return CrossStatistics(record, n_blocks, rates, grid, pilot)


def _check(record: Series) -> None:
    if record.n_channels > MOST_CHANNELS:
        instead = "Fit a few of them at a time, or pool them with data.select()."
        if isinstance(record, EventRecord):
            instead = (
                "Use the Lasso, lasso(events), which takes hundreds; then fit each of its groups."
            )
        raise UnsupportedError(
            f"data has {record.n_channels} channels, and a drifting model takes at most "
            f"{MOST_CHANNELS}. {instead}"
        )
    assert record.channels is not None
    sizes = [own.n_events for own in channels_of(record)]
    if isinstance(record, CountRecord) and record.layers is not None:
        if record.uneven:
            raise ValueError("A spectrum needs equal bins, and these differ; merge them until so.")
        if lost := int(np.nansum(record.layers)) - record.n_events:
            warn(
                "incomplete-bins",
                f"{lost:,} events lie in bins that another channel lacks. A cross-spectrum needs "
                "every channel, so those bins count as missing in all.",
                "To keep them, fit that channel alone, with {}.",
                Option("select", python="data.select(label)"),
            )
        sizes = record.layers[:, ~np.isnan(record.counts)].sum(axis=1).astype(int).tolist()
    fewest, label = min(sizes), record.channels.tolist()[int(np.argmin(sizes))]
    if not fewest:
        raise ValueError(
            f"Channel {label!r} has no events while all the channels are observed, so nothing to "
            "fit; leave it out."
        )
    if fewest < ENOUGH_EVENTS:
        warn(
            "few-events",
            f"With only {fewest} events on channel {label!r}, the Whittle likelihood is a rough "
            "approximation, and the priors will shape its edges.",
            "Record for longer, or leave that channel out.",
        )
    check_holes(record)
    check_written_times(record)
