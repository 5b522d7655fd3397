"""What the Whittle likelihood reads of a record: a grid of blocks and bands, with weights."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayeshawkes._checks import one_of, positive_number, whole_number
from bayeshawkes._findings import Option, Remedy, collected_findings, warn
from bayeshawkes._periodogram.bands import Bands, average
from bayeshawkes._periodogram.blocks import Blocks
from bayeshawkes._periodogram.cutting import (
    BLOCK_LIMIT,
    FEWEST_BLOCKS,
    blocks_in_a_trial,
    cut_blocks,
    default_blocks,
    most_blocks,
)
from bayeshawkes._periodogram.lines import find_lines
from bayeshawkes._periodogram.rate_fit import RateFit, fit_rate
from bayeshawkes._periodogram.trials import Contrast, compare_rates
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Duration
from bayeshawkes._whittle.grid import Grid
from bayeshawkes._whittle.likelihood import Cells
from bayeshawkes._whittle.pilot import Pilot
from bayeshawkes._whittle.residuals import Misfit

#: With fewer events a block's periodogram is far from the law that Whittle's likelihood assumes.
ENOUGH_EVENTS = 200

#: A block should last this many clusters, so that few of them are cut by its ends.
CLUSTERS_PER_BLOCK = 20

#: Blocks are cut anew only if that leaves at most this share of them, since each cut runs a pilot.
WORTH_RECUTTING = 0.85

#: What blocks may do with trials: pool them as alike; pool their spectra, but keep each one's
#: count; or keep them apart. Each way serves every model that those before it do.
POOLINGS = ("pooled", "levels", "apart")


@dataclass(frozen=True, eq=False, repr=False)
class BlockStatistics:
    """The inside of a :class:`LocalPeriodogram`."""

    record: Series
    grid: Grid
    #: The factor on each block's Whittle term, and the divisor of the whole likelihood.
    weights: Array
    overdispersion: float
    #: Whether a few large clusters dominate the record.
    bursty: bool
    #: The arguments of :func:`summarise` that give these same statistics again.
    options: dict[str, Any]
    #: If the kernel drifts, where a fixed one would be furthest off.
    drift: Misfit | None = None
    #: Whether the rate has a sharp bump, and the spectra show no clusters.
    bump_alone: bool = False
    #: The typical duration of a cluster, or 0 if none show.
    cluster_duration: float = 0.0
    #: If the trials have levels, the pilot's variance of each block's count, over its mean.
    fano: Array | None = None
    #: If the trials are kept apart, the same periods with them pooled, which are quicker to search.
    together: "BlockStatistics | None" = None

    @property
    def pooling(self) -> str:
        """Which of :data:`POOLINGS` it does."""
        return self.options.get("trials", "pooled")

    @cached_property
    def clustering(self) -> Contrast:
        """How strongly each trial clusters."""
        grid, n_blocks = self.grid, min(self.options["n_blocks"], blocks_in_a_trial(self.record))
        grid = grid if self.pooling == "apart" else self._grid_apart(n_blocks)
        return grid.clustering(len(self.record.windows))

    def _grid_apart(self, n_blocks: int) -> Grid:
        cut = blocks_and_bands(
            self.record, self.options | {"n_blocks": n_blocks, "trials": "apart"}
        )
        return Grid(*cut, self.grid.lines, self.grid.rate_fit, self.record.window)

    def with_pooling(self, pooling: str) -> "BlockStatistics":
        """Return the same periods and bands, with the trials at least so far apart."""
        if POOLINGS.index(pooling) <= POOLINGS.index(self.pooling):
            return self
        options: dict[str, Any] = self.options | {"trials": pooling, "as_in_format": None}
        if options["weights"] is not None and pooling == "apart":
            raise ValueError(
                "The periodogram's weights are for blocks that pool the trials, and this model "
                "needs them apart; build it with trials='apart'."
            )
        with collected_findings():
            return summarise(self.record, **options)

    def cells(self, nodes: Array | None = None) -> Cells:
        """Return the weighted arrays, with the kernel evaluated at ``nodes``."""
        return self.grid.cells(nodes).weighted(self.weights, 1 / self.overdispersion)

    def shortened(self, length: float) -> "BlockStatistics":
        """Return the statistics of blocks nearest to ``length``, as far as the data allow."""
        most = most_blocks(self.record, self.pooling == "apart")
        n_blocks = min(int(np.ceil(self.record.span / length)), most)
        if self.record.span / n_blocks >= self.grid.length:
            return self
        with collected_findings():
            return summarise(self.record, n_blocks=n_blocks, trials=self.pooling)

    def __repr__(self) -> str:
        length, omega = self.record.clock.format_duration(self.grid.length), self.grid.omega
        extra = f", overdispersion {self.overdispersion:.3g}" * int(self.overdispersion > 1)
        extra += f", trials={self.pooling!r}" * (self.pooling != "pooled")
        return (
            f"LocalPeriodogram({len(self.weights)} blocks of {length}, {len(omega)} bands from "
            f"omega={omega[0]:.3g} to {omega[-1]:.3g}, "
            f"median weight {np.median(self.weights):.2g}{extra})"
        )


def summarise(
    record: Series,
    *,
    n_blocks: int | None = None,
    block_length: Duration | None = None,
    omega_min: float | None = None,
    omega_max: float | None = None,
    bands_per_octave: int | None = None,
    trend_degree: int = 2,
    weights: ArrayLike | None = None,
    trials: str = "pooled",
    as_in_format: int | None = None,
) -> BlockStatistics:
    """Summarise a record. :class:`LocalPeriodogram` describes the arguments.

    Files of formats 1 and 2 hold no weights, so the pilot of their time is run again. That of
    format 1 knew of no bumps, and its models read a fast baseline in every cell.
    """
    if isinstance(record, CountRecord) and record.uneven:
        raise ValueError(
            "The bins are not regular, and a spectrum needs equal ones; use likelihood='renewal', "
            "or Model.auto."
        )
    whole_number("trend_degree", trend_degree, 0, 2)
    if bands_per_octave is not None:
        whole_number("bands_per_octave", bands_per_octave, 1, 48)
    options: dict[str, Any] = {
        "omega_min": None if omega_min is None else positive_number("omega_min", omega_min),
        "omega_max": None if omega_max is None else positive_number("omega_max", omega_max),
        "bands_per_octave": bands_per_octave and int(bands_per_octave),
        "trend_degree": int(trend_degree),
    }
    if one_of("trials", trials, POOLINGS) != "pooled":
        if record.trials is None:
            raise ValueError(f"trials={trials!r}, but the data have no trials; leave it out.")
        options["trials"] = "levels"

    if block_length is not None:
        if n_blocks is not None:
            raise ValueError("Pass n_blocks or block_length, not both.")
        n_blocks = round(record.span / record.clock.duration("block_length", block_length))
    if n_blocks is not None:
        name = "n_blocks" if block_length is None else "The window's length over block_length"
        n_blocks = whole_number(name, n_blocks, 1, BLOCK_LIMIT)

    @cache
    def cut(n_blocks: int) -> tuple[Blocks, Bands]:
        return blocks_and_bands(record, options | {"n_blocks": n_blocks})

    def piloted(size: int, rate_fit: RateFit) -> tuple[int, Grid, Pilot]:
        grid = Grid(*cut(size), lines, rate_fit, record.window)
        pilot = grid.pilot(as_in_format)
        if rate_fit.knots and pilot.bursty:
            # Among clusters this wild, a bump is no sign of a smooth baseline.
            return piloted(size, RateFit())
        if n_blocks is None and pilot.cluster_duration:
            fewer = max(
                int(record.span / (CLUSTERS_PER_BLOCK * pilot.cluster_duration)), FEWEST_BLOCKS
            )
            # Blocks that are too short understate the clusters, so this may take several rounds.
            if fewer <= WORTH_RECUTTING * size:
                return piloted(fewer, rate_fit)
        return size, grid, pilot

    # The first cut checks that there are enough events.
    cut(size := n_blocks or (blocks_in_a_trial if trials == "apart" else default_blocks)(record))
    lines = find_lines(record, slow=as_in_format is None)
    rate_fit = RateFit() if as_in_format == 1 else fit_rate(record, lines, jumps=not as_in_format)
    size, grid, pilot = piloted(size, rate_fit)
    if record.n_events < ENOUGH_EVENTS:
        conditional = "exact" if isinstance(record, EventRecord) else "renewal"
        warn(
            "few-events",
            f"With only {record.n_events} events the Whittle likelihood is a rough "
            "approximation, and the priors will shape the result.",
            "Use {}.",
            Option("likelihood", conditional),
        )
    if isinstance(record, EventRecord):
        report_rounding(record, grid.step)

    options |= {"n_blocks": size, "weights": None}
    if as_in_format:
        options["as_in_format"] = as_in_format
    bump_alone = bool(grid.rate_fit.knots) and not (pilot.cluster_duration or as_in_format)
    statistics = BlockStatistics(
        record,
        grid,
        pilot.weights,
        pilot.overdispersion,
        pilot.bursty,
        options,
        pilot.drift,
        bump_alone,
        pilot.cluster_duration,
        None if trials == "pooled" else pilot.fano,
    )
    statistics = _apart(statistics) if trials == "apart" else statistics
    if weights is None:
        return statistics
    given = _weights(weights, len(statistics.weights))
    options = statistics.options | {"weights": given.tolist()}
    return replace(statistics, weights=given, overdispersion=1.0, options=options)


def _apart(together: BlockStatistics) -> BlockStatistics:
    """Give each trial blocks of its own, with weights that follow from those of the pooled ones.

    The variance that a weight allows for, beyond that of independent ordinates, is in proportion
    to the excess power, over the rate.
    """
    pooled, options = together.grid, together.options | {"trials": "apart"}
    grid = together._grid_apart(together.options["n_blocks"])
    blocks, clustering = grid.blocks, grid.clustering(len(together.record.windows)).factors
    extra = np.interp(blocks.centre, pooled.blocks.centre, 1 / together.weights - 1)
    weights = 1 / (1 + extra * (clustering / blocks.levels)[blocks.trial])
    if (drift := together.drift) is not None:
        nearest = np.abs(blocks.centre - pooled.blocks.centre[drift.block]).argmin()
        drift = drift._replace(block=int(nearest))
    changes: dict[str, Any] = {"grid": grid, "weights": weights, "options": options, "drift": drift}
    return replace(together, **changes, fano=None, together=together)


def blocks_and_bands(record: Series, options: Mapping[str, Any]) -> tuple[Blocks, Bands]:
    """Cut a record and average its periodograms, as :attr:`BlockStatistics.options` say."""
    apart = options.get("trials") == "apart"
    blocks = cut_blocks(record, options["n_blocks"], options["trend_degree"], apart)
    if "trials" in options:
        blocks.levels = compare_rates(record).factors
    cycles = np.median(blocks.length) / (2 * np.pi)
    lowest, highest = (x and x * cycles for x in (options["omega_min"], options["omega_max"]))
    return blocks, average(blocks, lowest, highest, options["bands_per_octave"])


def report_rounding(events: EventRecord, aliasing_step: float | None) -> None:
    """Warn of ties, and of a rounding that the user did not declare."""
    ties = f"{events.n_ties:,} of the {len(events):,} events are tied with an earlier one"
    if events.resolution is None:
        if events.n_ties:
            as_counts = Remedy(
                " If these numbers are counts, use {}.", Option("kind", "counts", "Counts")
            )
            warn(
                "ties",
                f"{ties}, and no rounding explains it. Ties are kept, and look like instant "
                "excitation.",
                "Remove duplicates, or pass {}.{}",
                Option("resolution", python="the resolution of the times to Events"),
                as_counts if 2 * events.n_ties > len(events) else "",
            )
    elif events.given_resolution is None and (events.n_ties or aliasing_step):
        step = events.clock.format_duration(events.resolution)
        also = f", and {ties}" if events.n_ties else ""
        warn(
            "rounding",
            f"The times are rounded to a resolution of {step}{also}. "
            "They are fitted as counts on that grid, with none dropped.",
            "Pass {} to confirm or change this.",
            Option("resolution", python="resolution= to Events"),
        )


def _weights(weights: ArrayLike, size: int) -> Array:
    values = np.asarray(weights, dtype=float)
    if values.shape not in ((), (size,)) or not np.all(np.isfinite(values) & (values > 0)):
        raise ValueError(
            f"weights must be one positive number, or {size} of them (one for each block); "
            f"got {weights!r}."
        )
    return np.broadcast_to(values, size).copy()
