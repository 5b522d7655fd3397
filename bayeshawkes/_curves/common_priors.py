"""A user's prior of a common family, in compiled code.

Each is a function of PyMC's coordinate for it, which maps its support onto the real line. So the
sampler sees the same density as ``pymc_model`` does, and the mode is that of any other prior.
"""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple, Self

from numba.extending import register_jitable

from bayeshawkes._kernels.links import Identity, Link, Log, Logit
from bayeshawkes._numerics.jit import njit
from bayeshawkes._typing import Array

#: The code of a parameter that is its own link scale. Compiled code takes numbers, not classes.
IDENTITY = 0
#: That of the logarithm.
LOG = 1
#: That of the logit.
LOGIT = 2

#: The code of each link.
LINK_CODES = {Identity: IDENTITY, Log: LOG, Logit: LOGIT}


class Form(IntEnum):
    """The densities of which the common families are special cases."""

    #: Stretched over its support.
    BETA = 0
    GAMMA = 1
    HALF_CAUCHY = 2
    INVERSE_GAMMA = 3
    LOG_NORMAL = 4
    #: Cut off at the ends of its support.
    NORMAL = 5


class CommonPrior(NamedTuple):
    """A density with two parameters, its support, and the link of the scalar that it is for."""

    link: int
    form: Form
    first: float
    second: float
    lower: float = 0.0
    upper: float = math.inf

    @classmethod
    def of(cls, family: str, parameters: Mapping[str, float], link: Link) -> Self:
        """Return the prior of one of PyMC's families, given its parameters in PyMC's order."""
        given = tuple(parameters.values())
        fields: tuple[Any, ...] = {
            "Beta": (Form.BETA, *given, 0.0, 1.0),
            "Exponential": (Form.GAMMA, 1.0, *given),
            "Gamma": (Form.GAMMA, *given),
            "HalfCauchy": (Form.HALF_CAUCHY, 0.0, *given),
            "HalfNormal": (Form.NORMAL, 0.0, *given),
            "InverseGamma": (Form.INVERSE_GAMMA, *given),
            "LogNormal": (Form.LOG_NORMAL, *given),
            "Normal": (Form.NORMAL, *given, -math.inf, math.inf),
            "TruncatedNormal": (Form.NORMAL, *given),
            "Uniform": (Form.BETA, 1.0, 1.0, *given),
        }[family]
        return cls(LINK_CODES[type(link)], *fields)

    @property
    def on_link_scale(self) -> bool:
        """Whether its coordinate is the link scale itself."""
        return _is_link(self.link, self.lower, self.upper)


@njit(error_model="numpy")
def evaluate(prior: Array, coordinate: float) -> tuple[float, float, float, float]:
    """Map a coordinate to the link scale and to the log-density, then give both slopes.

    The ``prior`` is a :class:`CommonPrior` as an array. The log-density omits a constant.
    """
    link, form, a, b, lower, upper = prior[0], prior[1], prior[2], prior[3], prior[4], prior[5]
    value, stretch, density, slope = _constrained(coordinate, lower, upper)
    if form == Form.BETA.value:
        share = 1 / (1 + math.exp(-coordinate))
        density = -a * _softplus(-coordinate) - b * _softplus(coordinate)
        slope = a - (a + b) * share
    elif form == Form.GAMMA.value:
        density, slope = a * coordinate - value / b, a - value / b
    elif form == Form.HALF_CAUCHY.value:
        density -= _softplus(2 * (coordinate - math.log(b)))
        slope -= 2 / (1 + (b / value) ** 2)
    elif form == Form.INVERSE_GAMMA.value:
        density, slope = -a * coordinate - b / value, b / value - a
    elif form == Form.LOG_NORMAL.value:
        density, slope = -(((coordinate - a) / b) ** 2) / 2, (a - coordinate) / b**2
    else:
        density -= ((value - a) / b) ** 2 / 2
        slope -= (value - a) / b**2 * stretch

    if _is_link(link, lower, upper):
        return coordinate, density, 1.0, slope
    if link == IDENTITY:
        return value, density, stretch, slope
    if value <= 0 or (link == LOGIT and value >= 1):
        # A far tail of the prior may lie outside the parameter's range.
        return 0.0, -math.inf, 0.0, 0.0
    if link == LOG:
        return math.log(value), density, stretch / value, slope
    return math.log(value / (1 - value)), density, stretch / (value * (1 - value)), slope


@njit()
def _is_link(link: float, lower: float, upper: float) -> bool:
    """Tell whether a support is the whole range of a link."""
    if link == IDENTITY:
        return lower == -math.inf and upper == math.inf
    return lower == 0 and upper == (1.0 if link == LOGIT else math.inf)


@register_jitable(error_model="numpy")
def _constrained(coordinate: float, lower: float, upper: float) -> tuple[float, ...]:
    """Return the value and its slope, and then the log of that slope's size, with its own slope."""
    if math.isfinite(lower) and math.isfinite(upper):
        share, size = 1 / (1 + math.exp(-coordinate)), upper - lower
        log_stretch = -_softplus(coordinate) - _softplus(-coordinate)
        return lower + size * share, size * math.exp(log_stretch), log_stretch, 1 - 2 * share
    if math.isfinite(lower):
        return lower + math.exp(coordinate), math.exp(coordinate), coordinate, 1.0
    if math.isfinite(upper):
        return upper - math.exp(coordinate), -math.exp(coordinate), coordinate, 1.0
    return coordinate, 1.0, 0.0, 0.0


@njit(inline="always")
def _softplus(x: float) -> float:
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))
