"""Priors on the scalars of a model: each curve's level, and each departure's amplitude."""

from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayeshawkes._checks import is_number
from bayeshawkes._kernels.links import Identity
from bayeshawkes._kernels.parameter import Parameter, link_of
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._typing import Array

if TYPE_CHECKING:
    from bayeshawkes._curves.own_priors import OwnPrior


class Law(IntEnum):
    """The families of prior that the compiled log-density knows."""

    FIXED = 0
    #: Normal on the link scale.
    NORMAL = 1
    #: Beta(1/2, 1). It has real mass near zero, so a Poisson process is seen as one.
    BETA = 2
    #: Exponential with mean 1.
    EXPONENTIAL = 3
    #: Given by the user.
    OWN = 4
    #: From 0 to 1.
    UNIFORM = 5


class Scalar(NamedTuple):
    """A level or an amplitude, with the centre and spread of its prior on the link scale."""

    parameter: Parameter
    law: Law
    centre: float = 0.0
    spread: float = 0.0
    #: The value, if it is fixed.
    value: float = np.nan
    own: "OwnPrior | None" = None

    @property
    def name(self) -> str:
        """The name of its posterior variable."""
        return self.parameter.name

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Return values from the prior."""
        if self.own is not None:
            return self.own.draw(size, rng)
        if self.law == Law.NORMAL:
            return link_of(self.parameter).inverse(rng.normal(self.centre, self.spread, size))
        if self.law in (Law.BETA, Law.UNIFORM):
            return rng.beta(0.5 if self.law == Law.BETA else 1, 1, size)
        return np.full(size, self.value) if self.law == Law.FIXED else rng.exponential(1, size)

    @property
    def signed(self) -> bool:
        """Whether it is its own link scale."""
        return isinstance(link_of(self.parameter), Identity)

    def __str__(self) -> str:
        if self.law == Law.NORMAL and self.signed:
            return f"~ Normal({self.centre:.3g}, {self.spread:.2g})"
        return {
            Law.FIXED: f"= {self.value:.10g}",
            Law.NORMAL: f"~ LogNormal(log {np.exp(self.centre):.3g}, {self.spread:.2g})",
            Law.BETA: "~ Beta(0.5, 1)",
            Law.UNIFORM: "~ Uniform(0, 1)",
            Law.EXPONENTIAL: "~ Exponential(1)",
            Law.OWN: f"~ {self.own}",
        }[self.law]


def scalar(parameter: Parameter, given: Any, scales: Scales) -> Scalar:
    """Describe a scalar that is a fixed number, has the user's prior, or (``None``) the default."""
    if is_number(given):
        with np.errstate(all="ignore"):
            return Scalar(parameter, Law.FIXED, link_of(parameter).forward(given), 0.0, given)
    if isinstance(given, str):
        if parameter.kind != "fraction":
            raise ValueError("prior='uniform' suits only branching that stays below 1.")
        return Scalar(parameter, Law.UNIFORM, 0.0, 1.8)
    if given is not None:
        from bayeshawkes._curves.own_priors import own_prior

        own = own_prior(given, parameter)
        return Scalar(parameter, Law.OWN, own.centre, own.spread, own=own)
    laws = {"fraction": Law.BETA, "weight": Law.EXPONENTIAL, "reproduction": Law.EXPONENTIAL}
    return Scalar(parameter, laws.get(parameter.kind, Law.NORMAL), *scales.level(parameter))
