"""The choices of the automatic model of several channels, each with its reason."""

import numpy as np

from bayeshawkes._curves.curves import Curve, Spline
from bayeshawkes._families.shared import Choices, curve_for
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.flexible import Flexible
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_grid import CrossGrid
from bayeshawkes._whittle.cross_statistics import CrossStatistics

#: An edge of this many standard errors stands far enough above the noise to tell a shape.
_STRONG = 5.0
#: One kernel gives the channels' spectra corners within this factor, whatever their edges.
_ALIKE = 8.0
#: A channel clusters if this many bands stand out. Fewer may be what is left of a drift.
_CLEAR_BANDS = 3


def channel_choices(statistics: CrossStatistics) -> Choices:
    """Return a value and a reason for each argument."""
    pilot = statistics.pilot
    strong = pilot.shows & (pilot.edges > _STRONG * pilot.error)
    return {
        "kernel": _kernel(bool(strong.any())),
        "kernels": _sharing(strong, _corners(statistics.grid)),
        "baseline": _baselines(statistics),
        "branching": (Spline(), "a spline for each edge, which stays level unless the data object"),
    }


def _kernel(strong: bool) -> tuple[Kernel, str]:
    if strong:
        return Flexible(), "Flexible: a wrong shape would bias the edges, so the shape is learned"
    return Exponential(), "Exponential: no edge shows well enough to tell a shape"


def _corners(grid: CrossGrid) -> Array:
    """Return where the log spectrum falls to half its height, for each channel that clusters."""
    ordinates = grid.bands.ordinates
    total = ordinates.sum(axis=0).clip(1e-9)
    spectra = np.einsum("bk,bkii->ik", ordinates, grid.bands.power).real / total
    logs = np.log(spectra.clip(1))
    logs *= logs * np.sqrt(total) > _STRONG
    clustered = logs[np.count_nonzero(logs, axis=1) >= _CLEAR_BANDS]
    return np.array([grid.omega[own >= own.max() / 2].max() for own in clustered])


def _sharing(strong: Array, corners: Array) -> tuple[str, str]:
    if strong.any() and len(corners) and corners.max() > _ALIKE * corners.min():
        return "per_channel", "one for each channel and one across, as their time scales differ"
    if strong.sum() > np.trace(strong) > 0:
        return "self_and_cross", "one within channels and one across them, as both kinds show"
    return "shared", "one for all edges, as those within and across channels do not both show"


def _baselines(statistics: CrossStatistics) -> tuple[list[Curve], str]:
    record, curves, periods = statistics.record, [], []
    for lines in statistics.rates.lines:
        curve: Curve = Spline()
        for cycle in cycles_of(lines.select(lines.shows(lines.omega)), record):
            curve += curve_for(cycle)
            periods.append(record.clock.format_duration(cycle.period, digits=3))
        curves.append(curve)
    found = f"a cycle of {' and '.join(dict.fromkeys(periods))}, where the spectrum has its lines"
    return curves, f"a spline for each channel; {found if periods else 'no cycle shows'}"
