"""The exponential kernel."""

import math

import numpy as np

from bayeshawkes._kernels.features import FeatureGrid, free_rate_grid, interpolate_at, scatter_into
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import Parameter, ParameterValue
from bayeshawkes._typing import Array


class Exponential(Kernel):
    """Excitation that is strongest at once: ``h(t) = rate · exp(−rate · t)``.

    Parameters
    ----------
    rate : float or curve, optional
        The reciprocal of the mean lag. If it is left out, a model estimates it as a constant.

    Examples
    --------
    >>> from bayeshawkes import Process
    >>> process = Process(1, 0.5, Exponential(rate=2))
    >>> process.fertility(time=0, lag=[0, 1]).values.round(3).tolist()
    [1.0, 0.135]
    """

    parameters = (Parameter("rate", "rate"),)

    def __init__(self, rate: ParameterValue = None) -> None:
        super().__init__(rate)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        return theta[0] * math.exp(-theta[0] * lag) if lag >= 0 else 0.0

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        return rng.standard_exponential() / theta[0]

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        rate = theta[0]
        # 1/(rate + iω), spelled out because complex division is several times slower.
        pole = complex(rate, -omega) * (1 / (rate * rate + omega * omega))
        gradient[0] = pole * (1 - rate * pole)
        return rate * pole

    @staticmethod
    def _exponentials(theta: Array, longest: float, weights: Array, rates: Array) -> int:
        weights[0, 0], rates[0, 0], rates[1, 0] = 1, theta[0], 1
        return 1

    @staticmethod
    def _mixture(theta: Array, grid: FeatureGrid, weights: Array) -> None:
        weights[:] = 0
        scatter_into(grid, -math.log(theta[0]), 1.0, weights)

    @staticmethod
    def _mixture_slopes(theta: Array, grid: FeatureGrid, by_weights: Array, out: Array) -> None:
        out[0] = -interpolate_at(grid, -math.log(theta[0]), by_weights)[1] / theta[0]

    @staticmethod
    def _mass_within(theta: Array, lag: float) -> Array:
        return -np.expm1(-theta[:, 0] * lag)

    def _feature_grid(self, shortest: float, longest: float) -> FeatureGrid:
        return free_rate_grid(shortest, longest)
