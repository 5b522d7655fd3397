"""The time window ``w`` and the filter ``q`` of the kernel estimators, on [−1/2, 1/2]."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayeshawkes._checks import one_of
from bayeshawkes._estimators.demodulation import parabola_or_triangle
from bayeshawkes._typing import Array

#: A name, a vectorised function on [−1/2, 1/2], or heights spread evenly across it.
Window = str | Callable[[Array], ArrayLike] | ArrayLike

#: A user's window is tabulated at these points, which are close enough that even a jump in it is
#: blurred by far less than the step between samples.
_GRID = np.linspace(-0.5, 0.5, 2**14 + 1)


@dataclass(frozen=True, eq=False)
class Taper:
    """One of the paper's two windows, or a table of a user's own."""

    triangle: bool
    table: Array
    #: The integral of its square.
    power: float
    #: How many samples follow it across its width: as a filter, and as a time window.
    samples: int
    nodes: int

    def at(self, x: Array) -> Array:
        """Return its height."""
        if len(self.table):
            return np.interp(x, _GRID, self.table)
        return parabola_or_triangle(x, self.triangle)

    def area(self, x: Array | float) -> Array:
        """Return its integral up to ``x``, plus a constant."""
        if len(self.table):
            return np.asarray(np.interp(x, _GRID, self._areas))
        x = np.clip(x, -0.5, 0.5)
        return x - (x * np.abs(x) if self.triangle else 4 / 3 * x**3)

    def over(self, x: Array, width: float) -> Array:
        """Return the weight of a bin. A user's window may jump within it, so it is averaged."""
        if len(self.table) and width:
            return (self.area(x + width / 2) - self.area(x - width / 2)) / width
        return self.at(x)

    @cached_property
    def _areas(self) -> Array:
        return np.append(0, np.cumsum(self.table[:-1] + self.table[1:])) / (2 * len(_GRID) - 2)


#: The triangle has a corner at its peak, so as a filter it needs more samples than the parabola
#: does.
TRIANGLE = Taper(True, np.empty(0), power=1 / 3, samples=32, nodes=64)

#: The parabola is smooth inside, so fewer samples follow it as closely.
EPANECHNIKOV = Taper(False, np.empty(0), power=8 / 15, samples=20, nodes=64)

#: A user's window may have jumps, so it gets this many samples and nodes, at several times the
#: cost.
_OWN_SAMPLES = 256

_NAMED = {"triangle": TRIANGLE, "epanechnikov": EPANECHNIKOV}


def as_taper(name: str, window: Window, *, signed: bool = False) -> Taper:
    """Check a user's window. Its scale does not matter."""
    if isinstance(window, str):
        return _NAMED[one_of(name, window, tuple(_NAMED))]
    heights = np.asarray(window(_GRID.copy()) if callable(window) else window)
    if callable(window) and heights.ndim == 0:
        heights = np.full(len(_GRID), heights)
    complete = heights.shape == _GRID.shape or not callable(window)
    if heights.dtype.kind not in "biuf" or heights.ndim != 1 or len(heights) < 2 or not complete:
        raise TypeError(
            f"{name} must be 'triangle', 'epanechnikov', a real vectorised function on "
            f"[-1/2, 1/2], or at least two real heights across it; got {window!r}."
        )
    table = np.interp(_GRID, np.linspace(-0.5, 0.5, len(heights)), heights.astype(float))
    # It ends at zero, so that rounding cannot decide whether an event on its edge counts.
    table[[0, -1]] = 0
    peak = np.abs(table).max()
    if not 0 < peak < np.inf:
        raise ValueError(f"{name} must be finite on [-1/2, 1/2], and not zero throughout.")
    if not signed and table.min() < -1e-9 * peak:
        raise ValueError(
            f"{name} weighs an average, so it cannot be negative; got {table.min():g} at "
            f"{_GRID[table.argmin()]:.3g}."
        )
    table /= peak
    return Taper(False, table, float(np.trapezoid(table**2, _GRID)), _OWN_SAMPLES, _OWN_SAMPLES)
