"""How far around a period the curves must be followed, for the moments within it."""

import numpy as np

from bayeshawkes._findings import Option, Remedy, warn
from bayeshawkes._kernels.arrays import reference_lags
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments.lag_law import extremes
from bayeshawkes._moments.mesh import Inputs
from bayeshawkes._typing import Array

#: A heavy tail has no end, so the curves are followed for at most this many lengths of the period.
#: Further out, they would cost more cells and be more likely to leave their valid range.
_MOST_PERIODS = 3
#: If it is longer, the limit is this many median lifetimes of a cluster, so that a short period
#: still holds nearly all of a light tail.
_MOST_LIFETIMES = 300
#: This share of parents may lie further off without a warning. It is of the order of the error that
#: the mesh allows.
_NEGLIGIBLE_SHARE = 5e-3
_REMEDY = Remedy("Pass {} to say how far to follow them.", Option("window"))


def surroundings(kernel: Kernel, curves: Inputs, start: float, end: float) -> tuple[float, float]:
    """Widen a period until it holds the ancestors of its events."""
    rows = curves(np.linspace(start, end, 1025))
    # The second round sees whether clusters last longer out there.
    for _ in range(2):
        branching, theta = rows[:, 1], rows[:, 2:]
        lags = np.abs(reference_lags(type(kernel), extremes(theta), 1024))
        generations = 1 / (1 - branching.max())
        most = max(
            _MOST_PERIODS * (end - start),
            _MOST_LIFETIMES * np.median(lags, axis=1).max() * generations,
        )
        ample = min(2 * lags.max() * generations, most)
        for reach in (ample, ample / 2, ample / 4):
            window = (start - reach, end + (0 if kernel.causal else reach))
            try:
                with np.errstate(all="ignore"):
                    rows = curves(np.linspace(*window, 2**14 + 1))
                break
            except (ValueError, IndexError) as error:
                failure = error
        else:
            return _unwidened(start, end, window, failure)
    branching = rows[:, 1]
    share = (lags > reach).mean(axis=1).max() * branching.max()
    if share > _NEGLIGIBLE_SHARE and np.ptp(rows[: len(rows) // 8], axis=0).any():
        warn(
            "distant-parents",
            f"Up to {share:.1%} of events have a parent beyond ({window[0]:g}, {window[1]:g}), "
            "where the curves are taken as constant.",
            _REMEDY,
        )
    elif (weight := _distant_share(rows, window, start, lags)) > _NEGLIGIBLE_SHARE:
        warn(
            "distant-baseline",
            f"The baseline is so high before {window[0]:g}, where it is taken as constant, that "
            f"{min(weight, 1):.1%} or more of the events may descend from there.",
            _REMEDY,
        )
    return window


def _distant_share(rows: Array, window: tuple[float, float], start: float, lags: Array) -> float:
    """Return roughly what the window's first baseline, held for ever, adds to the later events."""
    baseline, branching = rows[:, :2].T
    later = baseline[np.linspace(*window, len(rows)) >= start]
    # Far out, the descendants of an event die away over a mean lag for each generation.
    life = lags.mean(axis=1).max() / (1 - branching.max())
    rise = baseline[0] / max(later.max(), 1e-300)
    return float(branching.max() * max(rise - 1, 0) * np.exp((window[0] - start) / life))


def _unwidened(
    start: float, end: float, wanted: tuple[float, float], failure: Exception
) -> tuple[float, float]:
    """Fall back on the period itself, with a warning, where the curves fail around it."""
    problem = f"Clusters reach over ({wanted[0]:g}, {wanted[1]:g}), where the curves fail"
    if start == end:
        raise ValueError(f"{problem}. {_REMEDY}") from failure
    warn(
        "curves-held",
        f"{problem}: {failure} So they hold their values beyond ({start:g}, {end:g}), as in "
        "simulate.",
        _REMEDY,
    )
    return start, end
