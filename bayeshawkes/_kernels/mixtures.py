"""Kernels that are weighted sums. Weights are relative: each kernel divides by their total."""

import cmath
import math

import numpy as np

from bayeshawkes._checks import whole_number
from bayeshawkes._kernels.features import FeatureGrid, free_rate_grid, interpolate_at, scatter_into
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.mixing import mix, pick
from bayeshawkes._kernels.parameter import Parameter, ParameterValue
from bayeshawkes._typing import Array

#: Each term adds two parameters, and terms with close rates cannot be told apart. For more time
#: scales than this, ``Flexible`` is the better kernel.
_MOST_TERMS = 12
#: Each bin adds a parameter to sample, so this bounds the cost of a fit.
_MOST_BINS = 100


class SumExponentials(Kernel):
    """Excitation on several time scales: ``h(t) = Σ weights · rates · exp(−rates · t)``.

    Parameters
    ----------
    n : int
        The number of terms, from 1 to 12.
    weights, rates : float, curve or sequence of n of them, optional
        The relative mass and the decay rate of each term. By default the weights are uniform over
        the simplex, and the rates' priors are staggered from slow to fast.

    Examples
    --------
    >>> from bayeshawkes import Process
    >>> process = Process(1, 0.5, SumExponentials(2, weights=[1, 1], rates=[1, 9]))
    >>> process.fertility(time=0, lag=[0, 1]).values.round(3).tolist()
    [2.5, 0.092]
    """

    def __init__(
        self, n: int, weights: ParameterValue = None, rates: ParameterValue = None
    ) -> None:
        n = whole_number("n", n, 1, _MOST_TERMS)
        self.parameters = (Parameter("weights", "weight", n), Parameter("rates", "rate", n))
        super().__init__(weights, rates)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        n, total = len(theta) // 2, 0.0
        if lag < 0:
            return 0.0
        for i in range(n):
            total += theta[i] * theta[n + i] * math.exp(-theta[n + i] * lag)
        return total / theta[:n].sum()

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        n = len(theta) // 2
        return rng.standard_exponential() / theta[n + pick(rng, theta[:n])]

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        n = len(theta) // 2
        unit = 1 / theta[:n].sum()
        for i in range(n):
            rate = theta[n + i]
            pole = complex(rate, -omega) * (1 / (rate * rate + omega * omega))
            gradient[i] = rate * pole
            gradient[n + i] = theta[i] * unit * pole * (1 - rate * pole)
        return mix(theta[:n], gradient[:n])

    @staticmethod
    def _exponentials(theta: Array, longest: float, weights: Array, rates: Array) -> int:
        n = len(theta) // 2
        unit = 1 / theta[:n].sum()
        for m in range(n):
            weights[0, m], rates[0, m], rates[1 + n + m, m] = theta[m] * unit, theta[n + m], 1
            for i in range(n):
                weights[1 + i, m] = ((i == m) - weights[0, m]) * unit
        return n

    @staticmethod
    def _mixture(theta: Array, grid: FeatureGrid, weights: Array) -> None:
        n = len(theta) // 2
        weights[:] = 0
        for m in range(n):
            scatter_into(grid, -math.log(theta[n + m]), theta[m] / theta[:n].sum(), weights)

    @staticmethod
    def _mixture_slopes(theta: Array, grid: FeatureGrid, by_weights: Array, out: Array) -> None:
        n = len(theta) // 2
        for m in range(n):
            out[m], slope = interpolate_at(grid, -math.log(theta[n + m]), by_weights)
            out[n + m] = -slope * theta[m] / (theta[:n].sum() * theta[n + m])
        mix(theta[:n], out[:n])

    def _feature_grid(self, shortest: float, longest: float) -> FeatureGrid:
        return free_rate_grid(shortest, longest)


class Histogram(Kernel):
    """A kernel of free shape: constant on each of ``n`` equal bins from 0 to ``support``.

    Parameters
    ----------
    support : float or curve
        The longest lag.
    n : int
        The number of bins, from 1 to 100.
    weights : float, curve or sequence of n of them, optional
        The relative mass of each bin. By default, uniform over the simplex.

    Examples
    --------
    >>> from bayeshawkes import Process
    >>> process = Process(1, 0.5, Histogram(support=2, n=2, weights=[3, 1]))
    >>> process.fertility(time=0, lag=[0.5, 1.5, 2.5]).values.round(3).tolist()
    [0.375, 0.125, 0.0]
    """

    def __init__(self, support: ParameterValue, n: int, weights: ParameterValue = None) -> None:
        n = whole_number("n", n, 1, _MOST_BINS)
        self.parameters = (Parameter("support", "onset"), Parameter("weights", "weight", n))
        super().__init__(support, weights)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        n, support = len(theta) - 1, theta[0]
        if not 0 <= lag < support:
            return 0.0
        return theta[min(1 + int(n * lag / support), n)] * n / (support * theta[1:].sum())

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        return (pick(rng, theta[1:]) + rng.random()) * theta[0] / (len(theta) - 1)

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        n = len(theta) - 1
        half = omega * theta[0] / (2 * n)
        phase = cmath.exp(-1j * half)
        sinc, cosine, step = (-phase.imag / half if half else 1.0), phase.real, phase * phase
        by_log_support = 0j
        for i in range(n):
            gradient[1 + i] = sinc * phase
            by_log_support += (
                theta[1 + i] * phase * complex(cosine - sinc, -sinc * half * (2 * i + 1))
            )
            phase *= step
        gradient[0] = by_log_support * (1 / (theta[0] * theta[1:].sum()))
        return mix(theta[1:], gradient[1:])

    @staticmethod
    def _summed(time: float, parents: Array, theta: Array, out: Array) -> None:
        n, support = len(theta) - 1, theta[0]
        out[:] = 0
        for parent in parents:
            if time - parent < support:
                out[min(2 + int(n * (time - parent) / support), n + 1)] += n / support
        out[0] = mix(theta[1:], out[2:]).real
        out[1] = -out[0] / support

    @staticmethod
    def _cumulative(lag: float, theta: Array, out: Array) -> None:
        n, support = len(theta) - 1, theta[0]
        density, width = 0.0, support / n
        for i in range(n):
            share = min(max(lag / width - i, 0.0), 1.0)
            out[0, 2 + i], out[1, 2 + i] = share, share * (i + share / 2) * width
            density += theta[1 + i] / (width * theta[1:].sum()) if 0 < share < 1 else 0.0
        out[0, 0], out[1, 0] = mix(theta[1:], out[0, 2:]).real, mix(theta[1:], out[1, 2:]).real
        out[0, 1], out[1, 1] = -density * lag / support, (out[1, 0] - density * lag * lag) / support
