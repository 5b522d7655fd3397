"""The scalars of a model, with their priors: each curve's level and each departure's amplitude."""

from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayeshawkes._checks import is_number
from bayeshawkes._kernels.links import Identity
from bayeshawkes._kernels.parameter import Parameter, link_of
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._typing import Array, Distribution

if TYPE_CHECKING:
    from bayeshawkes._curves.own_priors import OwnPrior

#: The sd of the logit of a uniform variable, π/√3, by which the sampler scales its coordinate.
_UNIFORM_LOGIT_SD = 1.8


class PriorKind(IntEnum):
    """The kinds of prior that the compiled log-density knows."""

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
    #: Exponential, with its mean at the scalar's centre.
    SCALED_EXPONENTIAL = 6


#: By the kind of parameter. All other kinds have a normal prior on their link scale.
_DEFAULT_PRIORS = {
    "fraction": PriorKind.BETA,
    "weight": PriorKind.EXPONENTIAL,
    "reproduction": PriorKind.EXPONENTIAL,
}


class Scalar(NamedTuple):
    """A level or an amplitude, with the centre and sd of its prior on the link scale."""

    declared: Parameter
    prior: PriorKind
    centre: float = 0.0
    sd: float = 0.0
    #: The value, if it is fixed.
    value: float = np.nan
    own: "OwnPrior | None" = None

    @property
    def name(self) -> str:
        """The name of its posterior variable."""
        return self.declared.name

    @property
    def fixed(self) -> bool:
        """Whether its value is given."""
        return self.prior == PriorKind.FIXED

    @property
    def normal(self) -> bool:
        """Whether its prior is the library's normal one, on the link scale."""
        return self.prior == PriorKind.NORMAL

    @property
    def on_link_scale(self) -> bool:
        """Whether the sampler's coordinate is its link scale, standardised by its prior."""
        return self.own is None or (self.own.common is not None and self.own.common.on_link_scale)

    @property
    def signed(self) -> bool:
        """Whether it may take either sign, and so is its own link scale."""
        return isinstance(link_of(self.declared), Identity)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Return values from the prior."""
        if self.own is not None:
            return self.own.draw(size, rng)
        if self.normal:
            return link_of(self.declared).inverse(rng.normal(self.centre, self.sd, size))
        if self.prior in (PriorKind.BETA, PriorKind.UNIFORM):
            return rng.beta(0.5 if self.prior == PriorKind.BETA else 1, 1, size)
        return np.full(size, self.value) if self.fixed else rng.exponential(self.mean, size)

    @property
    def mean(self) -> float:
        """That of an exponential prior."""
        return float(np.exp(self.centre)) if self.prior == PriorKind.SCALED_EXPONENTIAL else 1.0

    def __str__(self) -> str:
        if self.normal and self.signed:
            return f"~ Normal({self.centre:.3g}, {self.sd:.2g})"
        return {
            PriorKind.FIXED: f"= {self.value:.10g}",
            PriorKind.NORMAL: f"~ LogNormal(log {np.exp(self.centre):.3g}, {self.sd:.2g})",
            PriorKind.BETA: "~ Beta(0.5, 1)",
            PriorKind.UNIFORM: "~ Uniform(0, 1)",
            PriorKind.EXPONENTIAL: "~ Exponential(1)",
            PriorKind.SCALED_EXPONENTIAL: f"~ Exponential(mean {self.mean:.3g})",
            PriorKind.OWN: f"~ {self.own}",
        }[self.prior]


def scalar(declared: Parameter, given: Distribution | float | str | None, scales: Scales) -> Scalar:
    """Describe a scalar that is a fixed number, has the user's prior, or (``None``) the default."""
    if given is None:
        kind = _DEFAULT_PRIORS.get(declared.kind, PriorKind.NORMAL)
        return Scalar(declared, kind, *scales.level(declared))
    if isinstance(given, str):
        if declared.kind != "fraction":
            raise ValueError("prior='uniform' suits only branching that stays below 1.")
        return Scalar(declared, PriorKind.UNIFORM, 0.0, _UNIFORM_LOGIT_SD)
    if is_number(given):
        with np.errstate(all="ignore"):
            return Scalar(declared, PriorKind.FIXED, link_of(declared).forward(given), 0.0, given)
    # This imports PyMC, which a model with the default priors never waits for.
    from bayeshawkes._curves.own_priors import own_prior

    own = own_prior(given, declared)
    return Scalar(declared, PriorKind.OWN, own.centre, own.sd, own=own)
