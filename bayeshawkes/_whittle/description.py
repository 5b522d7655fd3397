"""The statistics of a record as plain values and arrays, so that loading runs no pilot again."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayeshawkes._periodogram.channel_rates import fit_channel_rates
from bayeshawkes._periodogram.lines import find_lines
from bayeshawkes._periodogram.rate_fit import RateFit
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.series import Series
from bayeshawkes._whittle.block_statistics import BlockStatistics, blocks_and_bands, summarise
from bayeshawkes._whittle.cross_grid import CrossGrid
from bayeshawkes._whittle.cross_pilot import CrossPilot
from bayeshawkes._whittle.cross_statistics import CrossStatistics
from bayeshawkes._whittle.grid import Grid
from bayeshawkes._whittle.plane_calibration import Weights
from bayeshawkes._whittle.plane_pilot import PlanePilot
from bayeshawkes._whittle.residuals import Misfit
from bayeshawkes._whittle.tile_statistics import TileStatistics, on_tiles


def describe_blocks(statistics: BlockStatistics, arrays: Arrays) -> dict[str, Any]:
    """Return the options, and what the pilot found."""
    arrays["block_weights"] = statistics.weights
    if statistics.fano is not None:
        arrays["block_fano"] = statistics.fano
    found = "overdispersion", "bursty", "bump_alone", "cluster_duration"
    return statistics.options | {
        "pilot": {name: getattr(statistics, name) for name in found},
        "drift": statistics.drift and statistics.drift._asdict(),
        "rate_fit": _describe_fields("rate_fit", statistics.grid.rate_fit, arrays),
    }


def rebuild_blocks(record: Series, described: dict[str, Any], arrays: Arrays) -> BlockStatistics:
    """Undo :func:`describe_blocks`. Files before format 3 hold the options alone."""
    options = dict(described)
    if "pilot" not in options:
        return summarise(record, **options)
    pilot, rate_fit = options.pop("pilot"), _fields("rate_fit", options.pop("rate_fit"), arrays)
    rate_fit["knots"] = rate_fit["knots"] and tuple(rate_fit["knots"])
    drift = (misfit := options.pop("drift", None)) and Misfit(**misfit)
    blocks, bands = blocks_and_bands(record, options)
    lines = find_lines(record, slow="as_in_format" not in options)
    grid = Grid(blocks, bands, lines, RateFit(**rate_fit), record.window)
    weights, fano = arrays["block_weights"], arrays.get("block_fano")
    return BlockStatistics(record, grid, weights, options=options, drift=drift, fano=fano, **pilot)


def describe_cross(statistics: CrossStatistics, arrays: Arrays) -> dict[str, Any]:
    """Return the number of blocks of several channels, and what the pilot found."""
    pilot = _describe_fields("pilot", statistics.pilot, arrays)
    return {"n_blocks": statistics.n_blocks, "pilot": pilot}


def rebuild_cross(record: Series, described: dict[str, Any], arrays: Arrays) -> CrossStatistics:
    """Undo :func:`describe_cross`."""
    rates, n_blocks = fit_channel_rates(record), described["n_blocks"]
    pilot = CrossPilot(**_fields("pilot", described["pilot"], arrays))
    return CrossStatistics(record, n_blocks, rates, CrossGrid(record, n_blocks, rates), pilot)


def describe_tiles(statistics: TileStatistics, arrays: Arrays) -> dict[str, Any]:
    """Return what the pilot found in a point pattern."""
    weights = _describe_fields("tile_weights", statistics.pilot.weights, arrays)
    return statistics.pilot._asdict() | {"weights": weights}


def rebuild_tiles(
    pattern: Pattern, n_tiles: int, described: dict[str, Any], arrays: Arrays
) -> TileStatistics:
    """Undo :func:`describe_tiles`."""
    weights = Weights(**_fields("tile_weights", described["weights"], arrays))
    pilot = PlanePilot(**described)._replace(weights=weights)
    return replace(on_tiles(pattern, n_tiles), saved_pilot=pilot)


def _describe_fields(prefix: str, value: NamedTuple, arrays: Arrays) -> dict[str, Any]:
    """Return the plain fields of a value, and put the others into ``arrays``."""
    fields = value._asdict()
    stored = [name for name, x in fields.items() if isinstance(x, np.ndarray)]
    arrays |= {f"{prefix}_{name}": fields.pop(name) for name in stored}
    return fields | {"arrays": stored}


def _fields(prefix: str, described: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    fields = dict(described)
    stored = fields.pop("arrays")
    return fields | {name: arrays[f"{prefix}_{name}"] for name in stored}
