"""Curves on an even grid, so that compiled code can read them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics.jit import njit
from bayeshawkes._numerics.probing import PROBE_POSITION
from bayeshawkes._typing import Array

#: The first grid has this many steps. It is cheap, and fine enough for most smooth curves.
_FEWEST_STEPS = 2**12
#: Refinement stops with an error here, where each curve takes 32 MB.
_MOST_STEPS = 2**22
#: Interpolation may be off by this share of a curve, on average. Only about 1e8 events could reveal
#: such an error, which is more than a simulation holds by default.
_TOLERANCE = 1e-4


class Table(NamedTuple):
    """Rows of (baseline, branching, *theta) at even times from ``start`` to ``end``.

    Curves are linear between rows, and hold their end values outside the window.
    """

    start: float
    end: float
    values: Array

    @property
    def baseline(self) -> Array:
        """The baseline at each time."""
        return self.values[:, 0]

    @property
    def branching(self) -> Array:
        """The branching ratio at each time."""
        return self.values[:, 1]

    @property
    def theta(self) -> Array:
        """The kernel's parameters."""
        return self.values[:, 2:]


def tabulate(curves: Callable[[Array], Array], window: tuple[float, float]) -> Table:
    """Refine a grid until interpolation is off by under 0.01% of each curve, on average."""
    start, end = window
    steps = _FEWEST_STEPS
    while steps <= _MOST_STEPS:
        time, step = np.linspace(start, end, steps + 1, retstep=True)
        values, probes = curves(time), curves(time[:-1] + PROBE_POSITION * step)
        error = np.abs(values[:-1] + PROBE_POSITION * np.diff(values, axis=0) - probes).mean(axis=0)
        if np.all(error <= _TOLERANCE * np.abs(values).mean(axis=0)):
            return Table(start, end, np.ascontiguousarray(values))
        steps *= 4
    raise ValueError(
        f"The curves change too fast to follow with {_MOST_STEPS:,} points across "
        f"window={window}; simulate a shorter window."
    )


@njit(inline="always")
def read(table: Table, time: float, out: Array) -> None:
    """Write every curve's value at ``time`` into ``out``."""
    steps = len(table.values) - 1
    position = min(max((time - table.start) / (table.end - table.start), 0.0), 1.0) * steps
    row = min(int(position), steps - 1)
    for column in range(len(out)):
        left = table.values[row, column]
        out[column] = left + (position - row) * (table.values[row + 1, column] - left)
