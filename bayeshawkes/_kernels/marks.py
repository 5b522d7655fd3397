"""How a parent's mark changes the number and the lags of its children.

A row of values ends in its ``slopes``. The first is the exponent of the mark. If the lag depends on
the mark, each of the kernel's weights then has a *tilt*, which adds to that exponent, and after
those each has a *floor*: the logit of the share of its children that come whatever the mark.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from bayeshawkes._typing import Array

#: More distinct marks than this are merged into as many equal cells. That bounds the cost of a mean
#: over the marks, and leaves magnitudes that are given to a tenth as they are.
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
        sd = np.sqrt(self.shares @ (self.marks - self.shares @ self.marks) ** 2)
        return float(max(sd, np.ptp(self.marks) / 10))

    def factors(self, exponents: Array, marks: Array) -> Array:
        """Return (mark, exponent) values of ``exp(exponent · mark)`` over their mean."""
        top = np.where(exponents > 0, self.marks[-1], self.marks[0])
        mean = self.shares @ np.exp((self.marks[:, None] - top) * exponents)
        return np.exp((marks[:, None] - top) * exponents) / mean

    def tail_dominates(self, exponent: float) -> bool:
        """Tell whether the top third of the marks has about as many children as the middle third.

        If so, the mean number of children would go on growing with the table's upper limit.
        """
        children = self.shares * self.factors(np.array([exponent]), self.marks)[:, 0]
        _, before, last = map(np.sum, np.array_split(children, 3))
        return bool(last > max(0.9 * before, 0.01))

    def exponent_for(self, exponents: Array, shares: Array) -> Array:
        """Return the single exponent that gives parents the same mean mark as a mixture does.

        The mixture's ``exponents`` and ``shares`` lie along the last axis.
        """
        grid = np.linspace(min(exponents.min(), 0) - 1e-9, exponents.max() + 1e-9, 1024)
        means = (self.shares * self.marks) @ self.factors(grid, self.marks)
        return np.interp(np.sum(shares * np.interp(exponents, grid, means), axis=-1), means, grid)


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
    """Split a kernel by exponent. Tilts and floors belong to the weights that end ``theta``."""
    if len(slopes) == 1:
        return Components(theta[None], np.ones(1), slopes)
    n = len(slopes) // 2
    rows = np.tile(theta, (2 * n, 1))
    rows[:, -n:] = np.tile(np.eye(n), (2, 1))
    return Components(rows, *split_by_exponent(theta[-n:], slopes))


def split_by_exponent(weights: Array, slopes: Array) -> tuple[Array, Array]:
    """Return the shares and exponents of each weight's two parts, along the last axis."""
    shares, (tilt, floor) = (
        weights / weights.sum(-1, keepdims=True),
        np.split(slopes[..., 1:], 2, -1),
    )
    exponents = slopes[..., :1] + tilt - np.sum(shares * tilt, axis=-1, keepdims=True)
    return (
        np.concatenate([shares * expit(-floor), shares * expit(floor)], axis=-1),
        np.concatenate([exponents, 0 * exponents], axis=-1),
    )
