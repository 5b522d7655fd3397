"""Kernels with a power-law tail."""

import cmath
import math

import numpy as np

from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import Parameter, ParameterValue
from bayeshawkes._kernels.power_mixture import power_grid, power_slopes, power_weights
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: Two terms of the series have poles that cancel at a whole-number shape. Within this distance of
#: one, rounding would spoil the result, so it is interpolated from both sides.
_NEAR_POLE = 2e-4
#: A very heavy tail can draw a lag that overflows, so the log of lag over scale stops here.
_LARGEST_LOG_LAG = 500
#: The series serves up to this ``omega · scale``. Beyond it, its terms grow large and cancel, while
#: the continued fraction converges ever faster.
_SERIES_LIMIT = 5


class PowerLaw(Kernel):
    """Omori's law of aftershocks: ``h(t) = shape · scale^shape / (scale + t)^(shape + 1)``.

    Parameters
    ----------
    shape : float or curve, optional
        Omori's ``p − 1``. The mean lag is finite above 1. For ``p`` up to 1, use :class:`Omori`.
    scale : float or curve, optional
        Omori's ``c``: the lag at which the decay sets in.

    Examples
    --------
    >>> from bayeshawkes import Process
    >>> process = Process(1, 0.5, PowerLaw(shape=1, scale=1))
    >>> process.fertility(time=0, lag=[0, 1]).values.round(3).tolist()
    [0.5, 0.125]
    """

    parameters = (Parameter("shape", "tail"), Parameter("scale", "duration"))

    def __init__(self, shape: ParameterValue = None, scale: ParameterValue = None) -> None:
        super().__init__(shape, scale)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        shape, scale = theta
        return shape / scale * (1 + lag / scale) ** (-shape - 1) if lag >= 0 else 0.0

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        return theta[1] * math.expm1(min(rng.standard_exponential() / theta[0], _LARGEST_LOG_LAG))

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        return _transform(omega, theta, gradient)

    @staticmethod
    def _mixture(theta: Array, grid: FeatureGrid, weights: Array) -> None:
        power_weights(theta[0] + 1, theta[1], -math.log(theta[0]), grid, weights)

    @staticmethod
    def _mixture_slopes(theta: Array, grid: FeatureGrid, by_weights: Array, out: Array) -> None:
        by_p, out[1], by_mass = power_slopes(
            theta[0] + 1, theta[1], -math.log(theta[0]), grid, by_weights
        )
        out[0] = by_p - by_mass / theta[0]

    def _feature_grid(self, shortest: float, longest: float) -> FeatureGrid:
        return power_grid(shortest, longest)


class Pareto(Kernel):
    """A power law that starts after a pause: ``h(t) = shape · scale^shape / t^(shape + 1)``.

    Parameters
    ----------
    shape : float or curve, optional
        The exponent of the tail. The mean lag is finite above 1.
    scale : float or curve, optional
        The shortest lag.

    Examples
    --------
    >>> from bayeshawkes import Process
    >>> process = Process(1, 0.5, Pareto(shape=1, scale=1))
    >>> process.fertility(time=0, lag=[0.5, 2]).values.round(3).tolist()
    [0.0, 0.125]
    """

    parameters = (Parameter("shape", "tail"), Parameter("scale", "onset"))

    def __init__(self, shape: ParameterValue = None, scale: ParameterValue = None) -> None:
        super().__init__(shape, scale)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        shape, scale = theta
        return shape / scale * (lag / scale) ** (-shape - 1) if lag >= scale else 0.0

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        return theta[1] * math.exp(min(rng.standard_exponential() / theta[0], _LARGEST_LOG_LAG))

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        value, shift = _transform(omega, theta, gradient), cmath.exp(-1j * omega * theta[1])
        gradient[0] *= shift
        gradient[1] = (gradient[1] - 1j * omega * value) * shift
        return value * shift

    @staticmethod
    def _summed(time: float, parents: Array, theta: Array, out: Array) -> None:
        shape, scale = theta
        total = by_shape = 0.0
        for j in range(len(parents)):
            # Parents come first, so the lag is positive. The exponent below is at most 0.
            x = vector.log((time - parents[j]) / scale)
            value = shape / scale * vector.exp(-(shape + 1) * max(x, 0.0)) * (x >= 0)
            total, by_shape = total + value, by_shape + value * (1 / shape - x)
        out[0], out[1], out[2] = total, by_shape, total * shape / scale

    @staticmethod
    def _cumulative(lag: float, theta: Array, out: Array) -> None:
        shape, scale = theta
        out[:] = 0
        if lag > scale:
            x = math.log(lag / scale)
            left, y = math.exp(-shape * x), (1 - shape) * x
            ratio = math.expm1(y) / y if abs(y) > 1e-6 else 1 + y / 2
            slope = (math.exp(y) - ratio) / y if abs(y) > 1e-6 else 0.5
            out[0, 0], out[0, 1], out[0, 2] = 1 - left, x * left, -shape * left / scale
            out[1, 0] = shape * scale * x * ratio
            out[1, 1] = scale * x * (ratio - shape * x * slope)
            out[1, 2] = (out[1, 0] - shape * left * lag) / scale


@njit(**FAST)
def _transform(omega: float, theta: Array, gradient: Array) -> complex:
    """Return ``shape · exp(z) · E(z)`` at ``z = iω · scale``, with ``E`` the exponential integral
    of order ``shape + 1``."""
    shape, scale = theta
    x, whole = omega * scale, np.rint(shape)
    if x == 0:
        gradient[:] = 0
        return 1.0 + 0j
    if x > _SERIES_LIMIT or shape > 20:
        value, slope = _continued_fraction(shape, x)
    elif whole == 0 or abs(shape - whole) > _NEAR_POLE:
        value, slope = _series(shape, x)
    else:
        below, above = _series(whole - _NEAR_POLE, x), _series(whole + _NEAR_POLE, x)
        share = (shape - whole) / (2 * _NEAR_POLE) + 0.5
        value = below[0] + share * (above[0] - below[0])
        slope = below[1] + share * (above[1] - below[1])
    gradient[0] = value + shape * slope
    gradient[1] = shape * (complex(shape, x) * value - 1) / scale
    return shape * value


@njit(**FAST)
def _series(shape: float, x: float) -> tuple[complex, complex]:
    """Return ``exp(z) · E(z)`` and its slope in ``shape``, by DLMF 8.19.10."""
    log_z, angle = complex(math.log(x), math.pi / 2), math.pi * shape
    value = -math.pi / math.sin(angle) * cmath.exp(shape * log_z - math.lgamma(1 + shape))
    slope = value * (log_z - vector.digamma(1 + shape) - math.pi / math.tan(angle))
    term = 1.0 + 0j
    for k in range(60):
        inverse = 1 / (k - shape)
        value -= term * inverse
        slope -= term * inverse * inverse
        term *= complex(0, -x / (k + 1))
        if abs(term.real) + abs(term.imag) < 1e-18:
            break
    rotation = cmath.exp(1j * x)
    return value * rotation, slope * rotation


@njit(**FAST)
def _continued_fraction(shape: float, x: float) -> tuple[complex, complex]:
    """Return the same by the even part of DLMF 8.19.17, from its far end."""
    value = slope = 0j
    for k in range(int(4 + 130 / max(x, _SERIES_LIMIT)), -1, -1):
        weight = (k + 1) * (shape + 1 + k)
        below = complex(shape + 1 + 2 * k, x) - weight * value
        below_slope = 1 - (k + 1) * value - weight * slope
        value = below.conjugate() * (1 / (below.real**2 + below.imag**2))
        slope = -below_slope * value * value
    return value, slope
