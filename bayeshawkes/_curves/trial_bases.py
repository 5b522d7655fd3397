"""The bases of departures that differ from trial to trial."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bayeshawkes._curves.bases import Basis, CovariateBasis
from bayeshawkes._typing import Array

#: In place of a trial's position: the population that the trials are drawn from.
POPULATION = -1

#: Likewise, a further trial from that population. Its coefficients come from ``of_new_trial``.
NEW_TRIAL = -2

#: How fast a covariate changes is judged in at most this many trials, since each takes a search.
_PROBED_TRIALS = 16


@dataclass(frozen=True, eq=False)
class TrialBasis(Basis):
    """A basis that has other rows in each trial."""

    by_trial: ClassVar[bool] = True

    def __call__(self, time: Array, width: Array) -> Array:
        return self.in_trials(time, width, np.full(len(time), POPULATION))

    @abstractmethod
    def in_trials(self, time: Array, width: Array, trial: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class TrialLevelBasis(TrialBasis):
    """A column for each trial, less the mean of all.

    So the parameter's own level is the mean of these trials, which the data pin down, and no ridge
    forms between the two. The population lies off that level by the mean of the coefficients.
    """

    n_trials: int
    #: Where each trial is expected to lie, on the link scale, if not all alike. Their mean is 0.
    expected: tuple[float, ...] | None = None

    def in_trials(self, time: Array, width: Array, trial: Array) -> Array:
        return (trial[:, None] == np.arange(self.n_trials)) - 1 / self.n_trials

    def offsets(self, trial: Array) -> Array | float:
        if self.expected is None:
            return 0.0
        return np.where(trial < 0, 0.0, np.take(self.expected, trial))

    @property
    def steady(self) -> bool:
        return True

    def of_new_trial(self, coefficients: Array, fresh: Array) -> Array:
        # A new trial reads the population's row, which is minus the mean.
        return coefficients - fresh[:, :1]

    def describe(self) -> str:
        return "ByTrial()"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        return {"kind": "trial_level", "expected": self.expected}

    def resolution(self, loss: float) -> float:
        return np.inf


@dataclass(frozen=True, eq=False)
class TrialCurveBasis(TrialBasis):
    """A copy of the columns of a ``curve`` for each trial. The population has none of them."""

    n_trials: int
    curve: Basis

    def in_trials(self, time: Array, width: Array, trial: Array) -> Array:
        columns = self.curve.in_trials(time, width, trial)
        owners = [*range(self.n_trials), *[NEW_TRIAL] * int(NEW_TRIAL in trial)]
        owns = trial[:, None] == owners
        return (owns[:, :, None] * columns[:, None]).reshape(len(time), -1)

    @property
    def steady(self) -> bool:
        return self.curve.steady

    @property
    def n_groups(self) -> int:
        return self.n_trials

    def of_new_trial(self, coefficients: Array, fresh: Array) -> Array:
        return np.hstack([coefficients, np.split(fresh, self.n_trials, axis=1)[0]])

    def describe(self) -> str:
        return f"ByTrial({self.curve.describe()})"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        return {"kind": "trial_curve", "curve": self.curve.spec(name, arrays)}

    def covariate(self) -> Array | None:
        return self.curve.covariate()

    def resolution(self, loss: float) -> float:
        return self.curve.resolution(loss)


@dataclass(frozen=True, eq=False)
class TrialCovariateBasis(TrialBasis):
    """One standardised column, with (trial, step) values. The population has their mean."""

    edges: Array
    values: Array
    #: The same before they were standardised.
    measured: Array
    label: str

    def in_trials(self, time: Array, width: Array, trial: Array) -> Array:
        column, trial = np.empty((len(time), 1)), trial.clip(POPULATION)
        for code in np.unique(trial):
            own = trial == code
            column[own] = self._of_each[code](time[own], width[own])
        return column

    @property
    def steady(self) -> bool:
        return not np.ptp(self.values, axis=1).any()

    def describe(self) -> str:
        return f"Covariate(name={self.label!r}, by_trial=True)"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        arrays[f"{name}_edges"], arrays[f"{name}_values"] = self.edges, self.measured
        return {"kind": "covariate", "name": self.label, "arrays": name}

    def covariate(self) -> Array:
        return np.array([basis.covariate() for basis in self._of_each[:POPULATION]])

    @property
    def covariate_sd(self) -> float:
        return float(np.ptp(self.measured) / np.ptp(self.values))

    def resolution(self, loss: float) -> float:
        moving = [basis for basis in self._of_each[:POPULATION] if np.ptp(basis.values)]
        probed = moving[:: len(moving) // _PROBED_TRIALS + 1]
        return min((basis.resolution(loss) for basis in probed), default=np.inf)

    @cached_property
    def _of_each(self) -> list[CovariateBasis]:
        """The covariate of each trial, and last, that of the population."""
        rows = [*self.values, self.values.mean(axis=0)]
        return [CovariateBasis(self.start, self.end, self.edges, x, x, self.label) for x in rows]


def over_time(basis: Basis) -> Basis:
    """Return the basis that each trial has a copy of, or else the basis itself."""
    return basis.curve if isinstance(basis, TrialCurveBasis) else basis
