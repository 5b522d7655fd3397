"""An entry of a branching matrix, which may be zero, appear and vanish."""

from collections.abc import Sequence

import xarray as xr

from bayeshawkes._curves.bases import Basis
from bayeshawkes._curves.curves import CurveLike, is_uniform
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.scalars import PriorKind
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._kernels.scales import Scales

#: A departure with amplitude 1 is this share of the level's prior sd, so that an edge drifts by
#: less than it may differ from zero.
_DEPARTURE = 0.4


class EdgeRoot(ModelParameter):
    """The square root of an edge, of either sign, with a normal prior around zero.

    The edge's level is then Gamma(1/2), whose density is unbounded at zero. So an absent edge is
    shrunk, and yet the sampler meets no wall and no long tail there.
    """

    def __init__(
        self, name: str, curve: CurveLike, bases: Sequence[Basis], scales: Scales, sd: float
    ) -> None:
        super().__init__(Parameter(name, "slope"), curve, bases, scales)
        self.level = self.level._replace(prior=PriorKind.NORMAL, centre=0.0, sd=sd)
        self.unit = _DEPARTURE * sd

    def effect_of(self, step: xr.DataArray, level: xr.DataArray) -> tuple[str, xr.DataArray]:
        return "ratio", ((level + step / 2) / (level - step / 2)) ** 2

    def __str__(self) -> str:
        amplitudes = "".join(f", amplitude {a}" for a in self.amplitudes.values())
        return f"{self.form}: root {self.level}{amplitudes}"


def plain_edge(
    name: str, curve: CurveLike, bases: Sequence[Basis], scales: Scales
) -> ModelParameter:
    """Return any other edge. Its number or its prior is for the edge itself."""
    kind = "fraction" if is_uniform(curve) else "fertility"
    return ModelParameter(Parameter(name, kind), curve, bases, scales)
