"""What the families whose parameters are curves over time have in common."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.curves import USUAL_HARMONICS, Curve, CurveLike, Periodic
from bayeshawkes._curves.description import (
    Description,
    describe_default_priors,
    restore_default_priors,
)
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._findings import Option, note
from bayeshawkes._inference.parametric import CurvePosterior
from bayeshawkes._inference.start import Mode
from bayeshawkes._kernels.description import describe_kernel, rebuild_kernel
from bayeshawkes._kernels.kernel import Kernel, is_built_in
from bayeshawkes._periodogram.cycles import Cycle
from bayeshawkes._periodogram.lines import CLEAR_OF_TREND
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Times

#: What the automatic model chose, by argument: its value, and the reason.
Choices: TypeAlias = dict[str, tuple[Any, str]]

#: The ways in which the edges between channels may share their kernels.
KERNEL_SHARING = ("shared", "self_and_cross", "per_channel", "per_edge")

# What many remedies ask for.
AUTOMATIC = Option("auto", True, "Model.auto(data)")
FLEXIBLE = Option("kernel", "flexible", "kernel=Flexible()")
DRIFTING = Option("kernel", "drifting", "kernel=Flexible(drift=True)")

#: A spectrum is given at this many frequencies by default, enough for a smooth line over decades.
SPECTRUM_FREQUENCIES = 50

#: A summary gives each curve at this many times, which show its course in a table of one screen.
SUMMARY_TIMES = 5


def resolved(
    choices: Choices, overrides: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the arguments and their reasons, with the user's in place of those chosen."""
    arguments = {name: value for name, (value, _) in choices.items()} | dict(overrides)
    reasons = {name: reason for name, (_, reason) in choices.items()}
    return arguments, reasons | dict.fromkeys(overrides, "as given")


def curve_for(cycle: Cycle) -> Curve:
    """Return the curve that follows a cycle which was found in a record."""
    return Periodic(cycle.period, cycle.harmonics if cycle.harmonics > USUAL_HARMONICS else None)


def note_few_periods(cycles: list[Cycle], record: Series) -> None:
    """Say if the automatic model has taken up a cycle that repeats only a few times."""
    show = record.clock.format_duration
    for cycle in cycles:
        if (repeats := record.span / cycle.period) < CLEAR_OF_TREND - 0.5:
            note(
                "cycle",
                f"The baseline has a cycle of {show(cycle.period, digits=3)}, which repeats only "
                f"{repeats:.0f} times. So its period is rough, and it may be chance waves.",
                "If you know the period, pass {}.",
                Option("period", python="baseline=Spline() + Periodic(period)"),
            )


def times_in(record: Series, time: Times | None, size: int) -> Array:
    """Return the user's times as numbers, or else ``size`` across the window."""
    return np.linspace(*record.window, size) if time is None else record.inside(time)


def horizon_row(record: Series, horizon: float) -> tuple[str, str]:
    """Return the printed line that tells how far a flexible kernel reaches."""
    lag = record.clock.format_duration(horizon, digits=2)
    return "horizon", f"{lag}: slower excitation counts as baseline"


def check_causal(kernel: Kernel, verb: str) -> None:
    """Refuse a verb that conditions on the past, if children may come before their parents."""
    if not kernel.causal:
        raise UnsupportedError(
            f"A {verb} needs a causal kernel, and {type(kernel).__name__} is not; "
            "fit Gamma instead."
        )


def kernel_description(kernel: Kernel) -> Description:
    """Describe a kernel. One of the user's is also there itself, for a pickle to keep."""
    return describe_kernel(kernel) | {"own_kernel": None if is_built_in(type(kernel)) else kernel}


def described_kernel(described: Description, curves: Mapping[str, CurveLike]) -> Kernel:
    """Undo :func:`kernel_description`. For a file, ``load`` puts in the user's class."""
    own = described.get("own_kernel")
    return own if isinstance(own, Kernel) else rebuild_kernel(described, curves, own)


def describe_search(posterior: CurvePosterior) -> Description:
    """Return what building a model found: the priors that the data set, and the mode."""
    mode = {name: np.asarray(x).tolist() for name, x in posterior.start.mode.items()}
    return {"priors": describe_default_priors(posterior.parameters), "mode": mode}


def restore_search(parameters: Parameters, described: Description) -> Mode:
    """Undo :func:`describe_search`: set the priors of some new parameters, and return the mode."""
    restore_default_priors(parameters, described["priors"])
    return {name: np.array(x, float) for name, x in described["mode"].items()}
