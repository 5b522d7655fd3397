"""The curve of an outbreak's branching, which may turn within a generation or two."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from bayeshawkes._curves.bases import Basis
from bayeshawkes._curves.by_trial import TrialCurve
from bayeshawkes._curves.curves import Curve, CurveLike, Departure, Spline, departures_of
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._numerics.splines import b_splines
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Distribution

#: The coefficients forget their past over this many knots, about the length of an epidemic wave.
_MEMORY = 8

#: The smooth half forgets its slope over this many knots, so that a wave can turn quickly.
_TURN = 2

#: A trial's own walk has this share of the terms of the shared one, as one trial tells less.
_SHARE_IN_A_TRIAL = 1 / 2

#: But it has at least this many, which can follow one wave.
_FEWEST_IN_A_TRIAL = 6


@dataclass(frozen=True, eq=False)
class WalkBasis(Basis):
    """B-splines whose coefficients take a random walk that is pulled back to its level.

    Half of its variance is rough, which follows a step, and half smooth, which follows a wave.
    Outside the window it fades, as the mean of such a walk does.
    """

    n_basis: int

    @property
    def spacing(self) -> float:
        """The time between its knots."""
        return (self.end - self.start) / (self.n_basis - 3)

    def __call__(self, time: Array, width: Array) -> Array:
        inside = time.clip(self.start, self.end)
        splines = _splines((inside - self.start) / (self.end - self.start), self.n_basis)
        faded = np.exp(-abs(time - inside) / (_MEMORY * self.spacing))
        return splines @ _paths(self.n_basis) * faded[:, None]

    def describe(self) -> str:
        return f"Spline(n_basis={self.n_basis}, rough)"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        return {"kind": "walk", "n_basis": self.n_basis}

    def resolution(self, loss: float) -> float:
        return self.spacing / 4


class Walk(Departure):
    """What a spline of branching becomes under the renewal likelihood."""

    _label = "spline"

    def __init__(self, n_basis: int, amplitude: Distribution | float | None = None) -> None:
        super().__init__(None, amplitude)
        self._n_basis = n_basis

    def _bind(self, data: Series, parameter: Parameter) -> Basis:
        return WalkBasis(*data.window, self._n_basis)


def as_walk(curve: CurveLike, n_basis: int) -> CurveLike:
    """Make a walk of any spline in a curve whose size was left to the data."""
    if not isinstance(curve, Curve):
        return curve
    return Curve(curve._prior, tuple(_walk_for(d, n_basis) for d in departures_of(curve)))


def _walk_for(departure: Departure, n_basis: int) -> Departure:
    if isinstance(departure, TrialCurve):
        fewer = max(round(_SHARE_IN_A_TRIAL * n_basis), _FEWEST_IN_A_TRIAL)
        return TrialCurve(_walk_for(departure._shared, fewer))
    left_open = isinstance(departure, Spline) and departure._n_basis is None
    return Walk(n_basis, departure._amplitude) if left_open else departure


def _splines(position: Array, n_basis: int) -> Array:
    return b_splines(position.clip(0, 1), np.linspace(0, 1, n_basis - 2)).toarray()


@cache
def _paths(n_basis: int) -> Array:
    apart = np.abs(np.subtract.outer(np.arange(n_basis), np.arange(n_basis)))
    rough, smooth = np.exp(-apart / _MEMORY), (1 + apart / _TURN) * np.exp(-apart / _TURN)
    paths, grid = (
        np.linalg.cholesky(rough + smooth),
        _splines(np.linspace(0, 1, 513), n_basis),
    )
    paths -= (grid @ paths).mean(axis=0)
    return paths / np.sqrt(((grid @ paths) ** 2).sum(axis=1).mean())
