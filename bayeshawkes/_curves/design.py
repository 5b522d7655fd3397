"""Design matrices that hold each distinct row once.

Across trials most rows repeat: a shared curve has the same ones in every trial, and a trial's level
has the same one at every time.
"""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bayeshawkes._curves.bases import Basis
from bayeshawkes._typing import Array


class Design(NamedTuple):
    """The effect of a departure's coefficients on the entries of its parameter."""

    #: (distinct row, coefficient).
    matrix: Array
    #: The row of each entry, or ``None`` if each has its own.
    rows: Array | None = None
    #: What each distinct row adds whatever the coefficients.
    offsets: Array | float = 0.0

    @classmethod
    def in_trials(cls, basis: Basis, time: Array, width: Array, trial: Array) -> Self:
        """Read a basis once at each place that it tells apart. A trial's rows lie together."""
        keys = [trial] * basis.by_trial + [time, width] * (not basis.steady)
        rows = np.zeros(len(time), np.int64)
        for key in keys:
            codes, values = pd.factorize(key, sort=True)
            rows = rows * len(values) + codes
        rows, distinct = pd.factorize(rows, sort=True)
        example = np.empty(len(distinct), int)
        example[rows] = np.arange(len(rows))
        matrix = basis.in_trials(time[example], width[example], trial[example])
        return cls(matrix, rows, basis.offsets(trial[example]))

    def by_entry(self, distinct: Array) -> Array:
        """Repeat values that have one for each distinct row, along their last axis."""
        return distinct if self.rows is None else distinct[..., self.rows]

    def effect(self, coefficients: Array) -> Array:
        """Map coefficients to the departure at each entry, along the last axis."""
        # Those of a new trial come last, and have columns only where that trial is read.
        distinct = coefficients[..., : self.matrix.shape[1]] @ self.matrix.T
        return self.by_entry(distinct + self.offsets if np.any(self.offsets) else distinct)

    def pull_back(self, slopes: Array) -> Array:
        """Map a gradient in the entries to one in the coefficients."""
        return (slopes if self.rows is None else np.bincount(self.rows, slopes)) @ self.matrix
