"""An entry of a branching matrix, which may be zero, appear and vanish."""

from collections.abc import Sequence
from copy import copy

from bayeshawkes._curves.bases import Basis
from bayeshawkes._curves.curves import Curve, CurveLike, Spline, is_uniform
from bayeshawkes._curves.part import Part
from bayeshawkes._curves.priors import Law
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._kernels.scales import Scales

#: A departure with amplitude 1, as a share of the spread of the level.
_DEPARTURE = 0.4


class Root(Part):
    """The square root of an edge, of either sign, with a normal prior around zero.

    The edge's level is then Gamma(1/2), whose density is unbounded at zero. So an absent edge is
    shrunk, and yet the sampler meets no wall and no long tail there.
    """

    def __init__(
        self, name: str, curve: CurveLike, bases: Sequence[Basis], scales: Scales, spread: float
    ) -> None:
        super().__init__(Parameter(name, "slope"), curve, bases, scales)
        self.level = self.level._replace(law=Law.NORMAL, centre=0.0, spread=spread)
        self.unit = _DEPARTURE * spread

    @property
    def marking(self) -> bool:
        return False

    def __str__(self) -> str:
        amplitudes = "".join(f", amplitude {a}" for a in self.amplitudes.values())
        return f"{self.form}: root {self.level}{amplitudes}"


def has_usual_prior(curve: CurveLike) -> bool:
    """Tell whether an edge is neither fixed nor under a prior of the user's."""
    return curve is None or (isinstance(curve, Curve) and curve._prior is None)


def plain_edge(name: str, curve: CurveLike, bases: Sequence[Basis], scales: Scales) -> Part:
    """Return the part of any other edge. Its number or its prior is for the edge itself."""
    kind = "fraction" if is_uniform(curve) else "fertility"
    return Part(Parameter(name, kind), curve, bases, scales)


def with_terms(curve: CurveLike, n_basis: int) -> CurveLike:
    """Give a size to any spline in a curve whose size was left to the data."""
    if not isinstance(curve, Curve):
        return curve
    departures = [copy(departure) for departure in curve._departures]
    for departure in departures:
        if isinstance(departure, Spline):
            departure._n_basis = departure._n_basis or n_basis
    return Curve(curve._prior, tuple(departures))
