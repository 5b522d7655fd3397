"""The choices of the automatic model of several channels, each with its reason."""

from typing import Any

import numpy as np

from bayeshawkes._curves.curves import Curve, Periodic, Spline
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.flexible import Flexible
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._whittle.cross_summary import CrossSummary

#: An edge of this many standard errors tells the shape of its kernel.
_TELLING = 5.0


def channel_choices(summary: CrossSummary) -> dict[str, tuple[Any, str]]:
    """Return a value and a reason for each argument."""
    pilot = summary.pilot
    telling = pilot.shows & (pilot.edges > _TELLING * pilot.error)
    return {
        "kernel": _kernel(bool(telling.any())),
        "kernels": _sharing(np.trace(telling) > 0, telling.sum() > np.trace(telling)),
        "baseline": _baselines(summary),
        "branching": (Spline(), "a spline for each edge, which stays level unless the data object"),
    }


def _kernel(telling: bool) -> tuple[Kernel, str]:
    if telling:
        return Flexible(), "Flexible: a wrong shape would bias the edges, so the shape is learned"
    return Exponential(), "Exponential: no edge shows well enough to tell a shape"


def _sharing(own: bool, across: bool) -> tuple[str, str]:
    if own and across:
        return "self_and_cross", "one within channels and one across them, as both kinds show"
    return "shared", "one for all edges, as those within and across channels do not both show"


def _baselines(summary: CrossSummary) -> tuple[list[Curve], str]:
    record, curves, periods = summary.record, [], []
    for lines in summary.outline.lines:
        curve: Curve = Spline()
        for cycle in cycles_of(lines.select(lines.shows(lines.omega)), record):
            curve += Periodic(cycle.period, cycle.harmonics if cycle.harmonics > 6 else None)
            periods.append(record.clock.format_duration(cycle.period, digits=3))
        curves.append(curve)
    found = f"a cycle of {' and '.join(dict.fromkeys(periods))}, where the spectrum has its lines"
    return curves, f"a spline for each channel; {found if periods else 'no cycle shows'}"
