"""The choices of the automatic model of several channels, each with its reason."""

import numpy as np
import xarray as xr

from bayeshawkes._curves.curves import Curve, Spline
from bayeshawkes._families.channels.build import build
from bayeshawkes._families.channels.parameters import ChannelSpecification
from bayeshawkes._families.channels.posterior import ChannelPosterior
from bayeshawkes._families.contract import Arguments
from bayeshawkes._families.shared import Choices, curve_for, resolved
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
#: A kernel for each edge is tried with up to this many channels. With more, it is slow to sample.
_MOST_FOR_PER_EDGE = 4
#: Each further kernel must gain this many nats, about what its few free weights gain by chance.
_NATS_PER_KERNEL = 2.0
#: And all together this many more, which chance seldom gives.
_NATS_BEYOND_CHANCE = 6.0


def automatic(
    statistics: CrossStatistics, given: Arguments
) -> tuple[ChannelPosterior, dict[str, str]]:
    """Build the model that suits a record, and give the reason for each argument."""
    arguments, reasons = resolved(_choices(statistics), given)
    wanted = ChannelSpecification(**arguments)
    posterior = build(statistics, wanted)
    if "kernels" in given or not statistics.pilot.shows.any():
        return posterior, reasons
    if statistics.record.n_channels <= _MOST_FOR_PER_EDGE:
        freer = build(statistics, wanted._replace(kernels="per_edge"))
        gain = _log_likelihood(freer) - _log_likelihood(posterior)
        further = len(freer.parameters.kernels) - len(posterior.parameters.kernels)
        if gain > _NATS_BEYOND_CHANCE + _NATS_PER_KERNEL * further:
            reason = f"one for each edge, as their lags differ: that gains {gain:.0f} nats"
            return freer, reasons | {"kernels": reason}
        reasons["kernels"] += "; one for each edge fits little better"
    reasons["kernels"] += ". A shared kernel hides any lead that differs by lag"
    return posterior, reasons


def _log_likelihood(posterior: ChannelPosterior) -> float:
    """Return the log-likelihood at the mode that building the model found."""
    mode = xr.Dataset(
        {name: (f"{name}_entry", np.ravel(x)) for name, x in posterior.start.mode.items()}
    )
    return float(posterior.likelihood(next(posterior.values(mode)))[0].sum())


def _choices(statistics: CrossStatistics) -> Choices:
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
