"""Kernels that are weighted sums. Weights are relative: each kernel divides by their total."""

import cmath
import math
from typing import Any

import numpy as np

from bayeshawkes._checks import whole_number
from bayeshawkes._kernels.features import FeatureGrid, exponential_grid, gather_at, spread_at
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.mixing import mix, pick
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._typing import Array


class SumExponentials(Kernel):
    """Excitation on several time scales: ``h(t) = Σ weights · rates · exp(−rates · t)``.

    Parameters
    ----------
    n : int
        The number of terms.
    weights, rates : curve or sequence of n curves
        By default the weights are uniform over the simplex, and the rates' priors are staggered
        from slow to fast.
    """

    def __init__(self, n: int, weights: Any = None, rates: Any = None) -> None:
        n = whole_number("n", n, 1, 12)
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
            spread_at(grid, -math.log(theta[n + m]), theta[m] / theta[:n].sum(), weights)

    @staticmethod
    def _mixture_slopes(theta: Array, grid: FeatureGrid, by_weights: Array, out: Array) -> None:
        n = len(theta) // 2
        for m in range(n):
            out[m], slope = gather_at(grid, -math.log(theta[n + m]), by_weights)
            out[n + m] = -slope * theta[m] / (theta[:n].sum() * theta[n + m])
        mix(theta[:n], out[:n])

    def _feature_grid(self, shortest: float, longest: float) -> FeatureGrid:
        return exponential_grid(shortest / 100, longest * 100, 0.2)


class Histogram(Kernel):
    """A kernel of free shape: constant on each of ``n`` equal bins from 0 to ``support``.

    Parameters
    ----------
    support : float or curve
        The longest lag.
    n : int
        The number of bins.
    weights : curve or sequence of n curves
        The mass of each bin. By default, uniform over the simplex.
    """

    def __init__(self, support: Any, n: int, weights: Any = None) -> None:
        n = whole_number("n", n, 1, 100)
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
