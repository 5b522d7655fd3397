"""Non-causal kernels, for records in which a child can be reported before its parent."""

import cmath
import math

import numpy as np

from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import Parameter, ParameterValue
from bayeshawkes._typing import Array


class Gaussian(Kernel):
    """A normal lag, such as the serial interval between reported cases.

    Parameters
    ----------
    mean : float or curve, optional
        The mean lag. A spectrum cannot tell its sign, so a model estimates it as positive.
    sd : float or curve, optional
        The standard deviation.

    Examples
    --------
    >>> from bayeshawkes import Process
    >>> process = Process(1, 0.5, Gaussian(mean=1, sd=1))
    >>> process.fertility(time=0, lag=[-1, 1]).values.round(3).tolist()
    [0.027, 0.199]
    """

    parameters = (Parameter("mean", "offset"), Parameter("sd", "duration"))
    causal = False

    def __init__(self, mean: ParameterValue = None, sd: ParameterValue = None) -> None:
        super().__init__(mean, sd)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        mean, sd = theta
        return math.exp(-(((lag - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        return theta[0] + theta[1] * rng.standard_normal()

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        mean, sd = theta
        value = cmath.exp(complex(-((omega * sd) ** 2) / 2, -omega * mean))
        gradient[0] = -1j * omega * value
        gradient[1] = -omega * omega * sd * value
        return value


class Laplace(Kernel):
    """Exponential decay on both sides of the parent: ``h(t) = rate/2 · exp(−rate · |t|)``.

    Parameters
    ----------
    rate : float or curve, optional
        The reciprocal of the mean absolute lag.

    Examples
    --------
    >>> from bayeshawkes import Process
    >>> process = Process(1, 0.5, Laplace(rate=2))
    >>> process.fertility(time=0, lag=[-1, 0, 1]).values.round(3).tolist()
    [0.068, 0.5, 0.068]
    """

    parameters = (Parameter("rate", "rate"),)
    causal = False

    def __init__(self, rate: ParameterValue = None) -> None:
        super().__init__(rate)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        return theta[0] / 2 * math.exp(-theta[0] * abs(lag))

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        return rng.laplace(0.0, 1 / theta[0])

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        value = 1 / (1 + (omega / theta[0]) ** 2)
        gradient[0] = 2 * value * (1 - value) / theta[0]
        return complex(value)
