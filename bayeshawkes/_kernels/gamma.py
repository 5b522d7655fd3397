"""The Gamma kernel, with an optional delay."""

import cmath
import math
from typing import Any

import numpy as np
from numba.extending import register_jitable

from bayeshawkes._checks import is_number, positive_number
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import Parameter, ParameterValue
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST
from bayeshawkes._typing import Array

#: A lag within the delay is raised to this and then masked, so that the loop needs no branch. It is
#: far below any real lag, yet its logarithm and its reciprocal are finite.
_SMALLEST_X = 1e-200


class Gamma(Kernel):
    """Excitation that builds up and fades: a Gamma density, shifted by ``delay``.

    ``h(t) ∝ (t − delay)^(shape − 1) · exp(−rate · (t − delay))`` for ``t > delay``.

    Parameters
    ----------
    shape, rate : float or curve, optional
        The mean lag is ``delay + shape / rate``. A model estimates one that is left out as a
        constant.
    delay : float or curve, default 0
        The shortest lag.

    References
    ----------
    Roueff, von Sachs and Sansonnet (2016), Locally stationary Hawkes processes, Section 5.2.

    Examples
    --------
    >>> from bayeshawkes import Process
    >>> process = Process(1, 0.5, Gamma(shape=2, rate=1, delay=1))
    >>> process.fertility(time=0, lag=[0.5, 2]).values.round(3).tolist()
    [0.0, 0.184]
    """

    parameters: tuple[Parameter, ...] = (
        Parameter("shape", "shape"),
        Parameter("rate", "rate"),
        Parameter("delay", "delay"),
    )

    def __init__(
        self, shape: ParameterValue = None, rate: ParameterValue = None, delay: ParameterValue = 0
    ) -> None:
        super().__init__(shape, rate, delay)

    @staticmethod
    def from_moments(mean: ParameterValue, sd: ParameterValue) -> "Gamma":
        """Return the kernel with a given mean and sd, as serial intervals and delays are published.

        Parameters
        ----------
        mean, sd : float, duration or curve
            One that is uncertain is a ``Constant(prior)``. A fit then holds it under that name.

        Returns
        -------
        Gamma
            With no delay.

        Examples
        --------
        >>> Gamma.from_moments(4, 2)
        Gamma(shape=4.0, rate=1.0, delay=0)
        >>> Gamma.from_moments("4.7D", "2.9D")
        Gamma.from_moments(mean='4.7D', sd='2.9D')
        """
        if not (is_number(mean) and is_number(sd)):
            return GammaByMoments(mean, sd)
        mean, sd = positive_number("mean", mean), positive_number("sd", sd)
        return Gamma((mean / sd) ** 2, mean / sd**2)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        shape, rate, delay = theta
        x = rate * (lag - delay)
        return rate * math.exp((shape - 1) * math.log(x) - x - math.lgamma(shape)) if x > 0 else 0.0

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        shape, rate, delay = theta
        return delay + rng.standard_gamma(shape) / rate

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        shape, rate, delay = theta
        x = omega / rate
        log_base = complex(0.5 * math.log(1 + x * x), math.atan(x))
        value = cmath.exp(-shape * log_base - 1j * omega * delay)
        gradient[0] = -log_base * value
        gradient[1] = shape * x / (rate * (1 + x * x)) * complex(x, 1) * value
        gradient[2] = -1j * omega * value
        return value

    @staticmethod
    def _summed(time: float, parents: Array, theta: Array, out: Array) -> None:
        shape, rate, delay = theta
        norm = math.log(rate) - math.lgamma(shape)
        total = by_log = by_x = by_inverse = 0.0
        for j in range(len(parents)):
            x = max(rate * (time - parents[j] - delay), _SMALLEST_X)
            # Here x is positive, and a log density above 709 would need a lag below 1e-300. A NaN
            # in x reaches the value directly.
            log_x = vector.log(x)
            value = vector.exp((shape - 1) * log_x - x + norm) * (x > _SMALLEST_X)
            total, by_log = total + value, by_log + value * log_x
            by_x, by_inverse = by_x + value * x, by_inverse + value / x
        out[0], out[1] = total, by_log - total * vector.digamma(shape)
        out[2], out[3] = (shape * total - by_x) / rate, rate * (total - (shape - 1) * by_inverse)

    @staticmethod
    def _cumulative(lag: float, theta: Array, out: Array) -> None:
        shape, rate, delay = theta
        x = rate * (lag - delay)
        out[:] = 0
        if x <= 0:
            return
        # The series for the Gamma distribution function is `first + rest`, and `rest` alone is that
        # function for shape + 1. Far out in the tail both are 1, and the series is skipped.
        first = first_slope = rest_slope = 0.0
        rest = 1.0
        if x < shape + 8 * math.sqrt(shape) + 30:
            first = term = math.exp(shape * math.log(x) - x - math.lgamma(shape + 1))
            log_slope, order, rest = math.log(x) - vector.digamma(shape + 1), shape, 0.0
            first_slope = first * log_slope
            while term > 1e-17 * (first + rest):
                order += 1
                term, log_slope = term * x / order, log_slope - 1 / order
                rest, rest_slope = rest + term, rest_slope + term * log_slope
        mass, by_shape, density = first + rest, first_slope + rest_slope, first * shape * rate / x
        out[0, 0], out[0, 1], out[0, 2], out[0, 3] = mass, by_shape, density * x / rate**2, -density
        out[1, 0] = delay * mass + shape / rate * rest
        out[1, 1] = delay * by_shape + (rest + shape * rest_slope) / rate
        out[1, 2] = lag * out[0, 2] - shape * rest / rate**2
        out[1, 3] = mass - lag * density


_density, _draw, _transform, _summed, _cumulative = map(
    register_jitable(**FAST),
    (Gamma.density, Gamma.draw, Gamma.transform, Gamma._summed, Gamma._cumulative),
)


class GammaByMoments(Gamma):
    """What :meth:`Gamma.from_moments` gives if the mean or the sd is no plain number."""

    parameters = (Parameter("mean", "duration"), Parameter("sd", "duration"))
    _title = "Gamma"

    def __init__(self, mean: ParameterValue, sd: ParameterValue) -> None:
        Kernel.__init__(self, mean, sd)

    def __repr__(self) -> str:
        return super().__repr__().replace(type(self).__name__, "Gamma.from_moments", 1)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        return _density(lag, _shape_and_rate(theta))

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        return _draw(rng, _shape_and_rate(theta))

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        slopes = np.empty(3, np.complex128)
        value = _transform(omega, _shape_and_rate(theta), slopes)
        gradient[0], gradient[1] = _by_moments(theta, slopes[0], slopes[1])
        return value

    @staticmethod
    def _summed(time: float, parents: Array, theta: Array, out: Array) -> None:
        own = np.empty(4)
        _summed(time, parents, _shape_and_rate(theta), own)
        out[0] = own[0]
        out[1], out[2] = _by_moments(theta, own[1], own[2])

    @staticmethod
    def _cumulative(lag: float, theta: Array, out: Array) -> None:
        own = np.empty((2, 4))
        _cumulative(lag, _shape_and_rate(theta), own)
        for i in range(2):
            out[i, 0] = own[i, 0]
            out[i, 1], out[i, 2] = _by_moments(theta, own[i, 1], own[i, 2])


@register_jitable(**FAST)
def _shape_and_rate(theta: Array) -> Array:
    """Return the row of a :class:`Gamma` with no delay."""
    mean, sd = theta
    return np.array([(mean / sd) ** 2, mean / sd**2, 0.0])


@register_jitable(**FAST)
def _by_moments(theta: Array, by_shape: Any, by_rate: Any) -> tuple[Any, Any]:
    """Turn slopes in the shape and the rate into those in the mean and the sd."""
    mean, sd = theta
    return (2 * mean * by_shape + by_rate) / sd**2, -2 * mean * (mean * by_shape + by_rate) / sd**3
