"""The choices of the automatic model of several channels, each with its reason."""

from typing import Any

import numpy as np

from bayeshawkes._curves.curves import Curve, Periodic, Spline
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.flexible import Flexible
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_grid import CrossGrid
from bayeshawkes._whittle.cross_statistics import CrossStatistics

#: An edge of this many standard errors tells the shape of its kernel.
_TELLING = 5.0
#: One kernel gives the channels' spectra corners within this factor, whatever their edges.
_ALIKE = 8.0
#: A channel clusters if this many bands stand out. Fewer may be what is left of a drift.
_CLEAR_BANDS = 3


def channel_choices(summary: CrossStatistics) -> dict[str, tuple[Any, str]]:
    """Return a value and a reason for each argument."""
    pilot = summary.pilot
    telling = pilot.shows & (pilot.edges > _TELLING * pilot.error)
    return {
        "kernel": _kernel(bool(telling.any())),
        "kernels": _sharing(telling, _corners(summary.grid)),
        "baseline": _baselines(summary),
        "branching": (Spline(), "a spline for each edge, which stays level unless the data object"),
    }


def _kernel(telling: bool) -> tuple[Kernel, str]:
    if telling:
        return Flexible(), "Flexible: a wrong shape would bias the edges, so the shape is learned"
    return Exponential(), "Exponential: no edge shows well enough to tell a shape"


def _corners(grid: CrossGrid) -> Array:
    """Return where the log spectrum falls to half its height, for each channel that clusters."""
    ordinates = grid.bands.ordinates
    total = ordinates.sum(axis=0).clip(1e-9)
    spectra = np.einsum("bk,bkii->ik", ordinates, grid.bands.power).real / total
    logs = np.log(spectra.clip(1))
    logs *= logs * np.sqrt(total) > _TELLING
    clustered = logs[np.count_nonzero(logs, axis=1) >= _CLEAR_BANDS]
    return np.array([grid.omega[own >= own.max() / 2].max() for own in clustered])


def _sharing(telling: Array, corners: Array) -> tuple[str, str]:
    if telling.any() and len(corners) and corners.max() > _ALIKE * corners.min():
        return "per_channel", "one for each channel and one across, as their time scales differ"
    if telling.sum() > np.trace(telling) > 0:
        return "self_and_cross", "one within channels and one across them, as both kinds show"
    return "shared", "one for all edges, as those within and across channels do not both show"


def _baselines(summary: CrossStatistics) -> tuple[list[Curve], str]:
    record, curves, periods = summary.record, [], []
    for lines in summary.rates.lines:
        curve: Curve = Spline()
        for cycle in cycles_of(lines.select(lines.shows(lines.omega)), record):
            curve += Periodic(cycle.period, cycle.harmonics if cycle.harmonics > 6 else None)
            periods.append(record.clock.format_duration(cycle.period, digits=3))
        curves.append(curve)
    found = f"a cycle of {' and '.join(dict.fromkeys(periods))}, where the spectrum has its lines"
    return curves, f"a spline for each channel; {found if periods else 'no cycle shows'}"
