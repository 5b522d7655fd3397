"""A curve that is level between jumps at known times."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeshawkes._curves.bases import Basis
from bayeshawkes._curves.curves import Departure
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Distribution

#: Jumps are at least this share of the window apart, so that no cell of a likelihood holds two.
SHORTEST_STEP = 1 / 64


@dataclass(frozen=True, eq=False)
class StepBasis(Basis):
    """A column for each step. The first and the last go on outside the window."""

    jumps: tuple[float, ...]

    def __call__(self, time: Array, width: Array) -> Array:
        shares = np.diff([self.start, *self.jumps, self.end]) / (self.end - self.start)
        return np.eye(len(shares))[np.searchsorted(self.jumps, time, "right")] - shares

    def describe(self) -> str:
        return f"{len(self.jumps) + 1} steps"

    def spec(self, name: str, arrays: dict[str, Array]) -> dict[str, Any]:
        return {"kind": "steps", "jumps": list(self.jumps)}

    def resolution(self, loss: float) -> float:
        return SHORTEST_STEP * (self.end - self.start)


class Steps(Departure):
    """What a threshold of detection becomes, if its marks show jumps."""

    _label = "steps"

    def __init__(
        self, jumps: tuple[float, ...], amplitude: Distribution | float | None = None
    ) -> None:
        super().__init__(None, amplitude)
        self._jumps = jumps

    def _bind(self, data: Series, parameter: Parameter) -> Basis:
        return StepBasis(*data.window, self._jumps)
