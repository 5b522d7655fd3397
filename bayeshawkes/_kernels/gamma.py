"""The Gamma kernel, with an optional delay."""

import cmath
import math
from typing import Any

import numpy as np

from bayeshawkes._kernels.base import Kernel
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._typing import Array


class Gamma(Kernel):
    """Excitation that builds up and fades: a Gamma density, shifted by ``delay``.

    ``h(t) ∝ (t − delay)^(shape − 1) · exp(−rate · (t − delay))`` for ``t > delay``.

    Parameters
    ----------
    shape, rate : curve
        The mean lag is ``delay + shape / rate``.
    delay : curve, default 0
        The shortest lag.

    References
    ----------
    Roueff, von Sachs and Sansonnet (2016), Locally stationary Hawkes processes, Section 5.2.
    """

    parameters = (
        Parameter("shape", "shape"),
        Parameter("rate", "rate"),
        Parameter("delay", "delay"),
    )

    def __init__(self, shape: Any = None, rate: Any = None, delay: Any = 0) -> None:
        super().__init__(shape, rate, delay)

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
