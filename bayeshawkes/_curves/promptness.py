"""How much more promptly than expected the last bins of a record were reported."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshawkes._curves.bases import Basis
from bayeshawkes._curves.curves import Departure
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: Directions are left out if their sd is below this: a thousandth of a count, on the log scale.
_NEGLIGIBLE_SD = 1e-3


@dataclass(frozen=True, eq=False)
class PromptnessBasis(Basis):
    """A root of a covariance among the bins between some ``edges``. It is zero at other times."""

    edges: Array
    #: (bin, column)
    loadings: Array

    def __call__(self, time: Array, width: Array) -> Array:
        return np.pad(self.loadings, [(1, 1), (0, 0)])[np.searchsorted(self.edges, time, "right")]

    def describe(self) -> str:
        return f"Revisions(n_bins={len(self.loadings)})"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        arrays[f"{name}_loadings"] = self.loadings
        return {"kind": "promptness", "arrays": name}

    def resolution(self, loss: float) -> float:
        return np.inf


class Promptness(Departure):
    """A factor on each of the last bins, whose logarithms have a known normal law around zero."""

    _label = "revisions"

    def __init__(self, loadings: Array) -> None:
        super().__init__(None, 1.0)
        self._loadings = loadings

    def _bind(self, data: Series, parameter: Parameter) -> Basis:
        assert isinstance(data, CountRecord)
        return PromptnessBasis(*data.window, data.edges[-len(self._loadings) - 1 :], self._loadings)


def promptness_with(covariance: Array) -> Promptness | None:
    """Return the curve whose logarithms have some covariance, unless that is negligible."""
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > _NEGLIGIBLE_SD**2
    return Promptness(directions[:, kept] * np.sqrt(variances[kept])) if kept.any() else None
