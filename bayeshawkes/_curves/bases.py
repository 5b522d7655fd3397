"""The functions of time that a curve's departures are made of."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bayeshawkes._numerics.splines import profile_basis, spline_basis
from bayeshawkes._typing import Array

#: Means over intervals follow a curve faithfully if they lose at most this share of its variance.
#: The error in the curve is then about a seventh of its own departures.
FAITHFUL = 0.02

#: The shares of the window at which a basis is probed. Irrational steps visit every phase of any
#: cycle.
_PROBES = np.arange(2048) * (np.sqrt(5) - 1) / 2 % 1

#: A covariate is told from another at this many times. Any one changed value moves nearly all of
#: them, since it also moves the mean.
_COVARIATE_PROBES = 4097

#: A jump is read as finely as knots this share of the window apart, about the closest there are.
_JUMP_WIDTH = 1 / 256


@dataclass(frozen=True, eq=False)
class Basis(ABC):
    """Columns of mean zero over a window, whose rows have a mean square length of 1."""

    start: float
    end: float
    #: Whether it differs from trial to trial. Called with no trial, it then gives the population's.
    by_trial: ClassVar[bool] = False

    @abstractmethod
    def __call__(self, time: Array, width: Array) -> Array:
        """Return the (time, column) means over intervals of ``width`` around each time."""

    def in_trials(self, time: Array, width: Array, trial: Array) -> Array:
        """Return the same, with each time in the trial at that position."""
        return self(time, width)

    def offsets(self, trial: Array) -> Array | float:
        """Return what it adds in the trials at some positions, whatever its coefficients."""
        return 0.0

    @property
    def steady(self) -> bool:
        """Whether it is the same at all times."""
        return False

    @property
    def n_groups(self) -> int:
        """The number of equal runs of columns, no two of which act on the same trial."""
        return 1

    def of_new_trial(self, coefficients: Array, fresh: Array) -> Array:
        """Return the (draw, column) coefficients for a new trial, given others from the prior."""
        return coefficients

    @abstractmethod
    def describe(self) -> str:
        """Write out the curve that gives it, with defaults filled in."""

    @abstractmethod
    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        """Return what JSON can hold of it, and add the rest to ``arrays`` under ``name``."""

    def covariate(self) -> Array | None:
        """Return the data that it was made from, as far as they lie in the window, if any."""
        return None

    @property
    def covariate_sd(self) -> float | None:
        """If it is a covariate, the standard deviation that it was divided by."""
        return None

    def resolution(self, loss: float) -> float:
        """Return the longest interval whose means lose at most this share of the variance."""
        time = self.start + (self.end - self.start) * _PROBES
        total = self(time, 0 * time).var(axis=0).sum()
        for width in (self.end - self.start) * 2 ** -np.arange(2, 24, 0.25):
            if self(time, np.full(len(time), width)).var(axis=0).sum() >= (1 - loss) * total:
                break
        return width


@dataclass(frozen=True, eq=False)
class SplineBasis(Basis):
    """Whitened B-splines, level outside the window."""

    n_basis: int
    #: As shares of the window, if they are uneven. At one that is given twice, it may jump.
    knots: tuple[float, ...] | None = None

    def __call__(self, time: Array, width: Array) -> Array:
        gauss_points = (time - width / np.sqrt(12), time + width / np.sqrt(12))
        left, right = ((t - self.start) / (self.end - self.start) for t in gauss_points)
        if not width.any():
            return spline_basis(left, self.n_basis, self.knots)
        return (
            spline_basis(left, self.n_basis, self.knots)
            + spline_basis(right, self.n_basis, self.knots)
        ) / 2

    def describe(self) -> str:
        return f"Spline(n_basis={self.n_basis}{', uneven' if self.knots else ''})"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        return {"kind": "spline", "n_basis": self.n_basis, "knots": self.knots}

    def resolution(self, loss: float) -> float:
        # With even knots it is close to a quadratic within a block, which detrending removes.
        if self.knots is None:
            return np.inf
        narrowest = np.diff(self.knots).min() or _JUMP_WIDTH
        return (self.end - self.start) * narrowest * np.sqrt(loss / FAITHFUL) / 8


@dataclass(frozen=True, eq=False)
class PeriodicBasis(Basis):
    """Cosines and then sines, with higher harmonics damped."""

    period: float
    n_harmonics: int

    def __call__(self, time: Array, width: Array) -> Array:
        order = np.arange(1.0, self.n_harmonics + 1)
        size = (
            order**-1.5 / np.sqrt(np.sum(order**-3)) * np.sinc(np.outer(width / self.period, order))
        )
        phase = 2 * np.pi * np.outer((time - self.start) / self.period, order)
        return np.hstack([size * np.cos(phase), size * np.sin(phase)])

    def describe(self) -> str:
        return f"Periodic({self.period:.6g}, n_harmonics={self.n_harmonics})"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        return {"kind": "periodic", "period": self.period, "n_harmonics": self.n_harmonics}


@dataclass(frozen=True, eq=False)
class CovariateBasis(Basis):
    """One standardised column, which holds each value from one edge to the next."""

    edges: Array
    values: Array
    #: The same before they were standardised.
    measured: Array
    label: str

    def __call__(self, time: Array, width: Array) -> Array:
        at = self.values[
            (np.searchsorted(self.edges, time, "right") - 1).clip(0, len(self.values) - 1)
        ]
        low, high = (np.clip(time + side * width, *self.edges[[0, -1]]) for side in (-0.5, 0.5))
        total = np.interp(high, self.edges, self._integral) - np.interp(
            low, self.edges, self._integral
        )
        return np.divide(total, high - low, out=at, where=high > low)[:, None]

    def describe(self) -> str:
        return f"Covariate(name={self.label!r})"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        arrays[f"{name}_edges"], arrays[f"{name}_values"] = self.edges, self.measured
        return {"kind": "covariate", "name": self.label, "arrays": name}

    def covariate(self) -> Array:
        # Its running integral does not depend on how the same values were cut into steps.
        time = np.linspace(self.start, self.end, _COVARIATE_PROBES)
        running = np.interp(time, self.edges, self._integral)
        return (running - running[0]) / (self.end - self.start)

    @property
    def covariate_sd(self) -> float:
        return float(np.ptp(self.measured) / np.ptp(self.values))

    @cached_property
    def _integral(self) -> Array:
        return np.append(0, np.cumsum(self.values * np.diff(self.edges)))


@dataclass(frozen=True, eq=False)
class ProfileBasis(Basis):
    """A basis along the ``end`` entries of a vector. It is the same at all times."""

    def __call__(self, time: Array, width: Array) -> Array:
        return profile_basis(int(self.end))

    @property
    def steady(self) -> bool:
        return True

    def describe(self) -> str:
        return f"Profile(n={self.end})"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        return {"kind": "profile"}

    def resolution(self, loss: float) -> float:
        return np.inf
