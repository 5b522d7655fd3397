"""How a parent's mark changes the number and the lags of its children.

A row of values ends in its ``slopes``: the productivity, and then any tilt of each weight.
"""

from typing import NamedTuple, Self

import numpy as np

from bayeshawkes._typing import Array

_MOST_VALUES = 256


class MarkTable(NamedTuple):
    """The law of the marks, over which an event's children average to the branching ratio."""

    marks: Array
    shares: Array

    @classmethod
    def of(cls, marks: Array, weights: Array | None = None) -> Self:
        """Tabulate some marks, merging those that are nearly equal if there are many."""
        values, cell = np.unique(marks, return_inverse=True)
        if len(values) > _MOST_VALUES:
            cell = ((marks - values[0]) / np.ptp(values) * (_MOST_VALUES - 1)).astype(int)
        weights = np.ones(len(marks)) if weights is None else weights
        mass, moment = np.bincount(cell, weights), np.bincount(cell, weights * marks)
        return cls(moment[mass > 0] / mass[mass > 0], mass[mass > 0] / mass.sum())

    @property
    def unit(self) -> float:
        """A difference of marks that matters: their sd, or more if a few lie far out."""
        spread = np.sqrt(self.shares @ (self.marks - self.shares @ self.marks) ** 2)
        return float(max(spread, np.ptp(self.marks) / 10))

    def factors(self, exponents: Array, marks: Array) -> Array:
        """Return (mark, exponent) values of ``exp(exponent · mark)`` over their mean."""
        top = np.where(exponents > 0, self.marks[-1], self.marks[0])
        mean = self.shares @ np.exp((self.marks[:, None] - top) * exponents)
        return np.exp((marks[:, None] - top) * exponents) / mean


class Components(NamedTuple):
    """A kernel as a mixture, each part of which has one exponent of the parent's mark."""

    theta: Array
    shares: Array
    exponents: Array

    def given(self, table: MarkTable, marks: Array) -> tuple[Array, Array]:
        """Return each mark's factor on the children, and the ``theta`` of their lags."""
        masses = table.factors(self.exponents, marks) * self.shares + 1e-300
        total = masses.sum(axis=1)
        # Components differ in their weights alone, so their mixture is a mean of their rows.
        return total, self.theta[0] + masses / total[:, None] @ (self.theta - self.theta[0])


def components(theta: Array, slopes: Array) -> Components:
    """Split a kernel by exponent. Tilts belong to the weights that end ``theta``."""
    if len(slopes) == 1:
        return Components(theta[None], np.ones(1), slopes)
    n = len(slopes) - 1
    shares, rows = theta[-n:] / theta[-n:].sum(), np.tile(theta, (n, 1))
    rows[:, -n:] = np.eye(n)
    return Components(rows, shares, slopes[0] + slopes[1:] - shares @ slopes[1:])
