"""Moments of a Hawkes process by routes that share nothing with the library's."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from generators import Curve, Generator, at
from scipy import special, stats
from scipy.integrate import solve_ivp

Function = Callable[[np.ndarray], np.ndarray]
_ACCURATE = {"rtol": 1e-9, "atol": 1e-12, "method": "DOP853"}


def borel_moments(n: float) -> np.ndarray:
    """Return the first four raw moments of the size of a cluster, for a branching of ``n``."""
    return np.array([1, 1, 1 + 2 * n, 1 + 8 * n + 6 * n**2]) / (1 - n) ** np.array([1, 3, 5, 7])


def borel_growth(n: float, z: float) -> float:
    """Return ``E exp(z · size) − 1``, by Lambert's function."""
    return -special.lambertw(-n * np.exp(z - n)).real / n - 1


def exponential_autocovariance(n: float, rate: float, size: float, lag: np.ndarray) -> np.ndarray:
    """Integrate Hawkes's covariance density over two bins, for a baseline of 1."""
    decay, mean = rate * (1 - n), 1 / (1 - n)
    height, x = mean * n * (2 - n) * rate / (2 * (1 - n)) / decay**2, decay * size
    apart = height * np.expm1(-x) ** 2 * np.exp(-x * (np.abs(lag) - 1).clip(0))
    return np.where(lag == 0, mean * size + 2 * height * (x + np.expm1(-x)), apart)


class Markov(NamedTuple):
    """An exponential kernel of fixed rate, whose moments solve differential equations.

    The process starts empty at time ``start``.
    """

    baseline: Curve
    branching: Curve
    rate: float
    start: float

    def mean_density(self, time: np.ndarray) -> np.ndarray:
        def slope(t: float, y: np.ndarray) -> np.ndarray:
            return self.rate * (at(self.baseline, t) + (at(self.branching, t) - 1) * y)

        solved = solve_ivp(slope, (self.start, time[-1]), [0.0], t_eval=time, **_ACCURATE)
        return at(self.baseline, time) + at(self.branching, time) * solved.y[0]

    def log_laplace(self, f: Function, support: tuple[float, float]) -> float:
        return self._backwards(lambda x, psi: np.expm1(x + psi), 1, f, support)[0]

    def cumulants(self, f: Function, support: tuple[float, float]) -> np.ndarray:
        def moments(x: float, psi: np.ndarray) -> np.ndarray:
            a, b, c, d = x + psi[0], *psi[1:]
            fourth = d + 4 * c * a + 3 * b**2 + 6 * b * a**2 + a**4
            return np.array([a, b + a**2, c + 3 * b * a + a**3, fourth])

        return self._backwards(moments, 4, f, support)

    def _backwards(
        self, source: Callable, size: int, f: Function, support: tuple[float, float]
    ) -> np.ndarray:
        def slope(t: float, y: np.ndarray, inside: bool) -> np.ndarray:
            value = source(at(f, t) if inside else 0.0, y[:size])
            own = self.rate * (y[:size] - at(self.branching, t) * value)
            return np.append(own, -at(self.baseline, t) * value)

        y = np.zeros(2 * size)
        for span, inside in [(support[::-1], True), ((support[0], self.start), False)]:
            y = solve_ivp(slope, span, y, args=(inside,), **_ACCURATE).y[:, -1]
        return y[size:]


class Drifting(NamedTuple):
    """Any fertility ``p(lag, child's time)`` that lies below ``height`` times a SciPy law."""

    baseline: Curve
    fertility: Callable[[np.ndarray, np.ndarray], np.ndarray]
    bound: object
    height: float
    #: There are no events outside it.
    span: tuple[float, float]

    def sums(self, f: Function, records: int, rng: Generator) -> np.ndarray:
        """Return ``N(f)`` for many records. Children are drawn from the bound, and thinned."""
        start, end = self.span
        top = at(self.baseline, np.linspace(start, end, 20_001)).max()
        owners = np.arange(records).repeat(rng.poisson(top * (end - start), records))
        times = rng.uniform(start, end, len(owners))
        kept, total = top * rng.random(len(times)) < at(self.baseline, times), np.zeros(records)
        while kept.any():
            times, owners = times[kept], owners[kept]
            total += np.bincount(owners, f(times), records)
            parents = np.arange(len(times)).repeat(rng.poisson(self.height, len(times)))
            lags = self.bound.rvs(len(parents), random_state=rng)
            times, owners = times[parents] + lags, owners[parents]
            chance = self.fertility(lags, times) / (self.height * self.bound.pdf(lags))
            assert (chance <= 1).all()
            kept = (rng.random(len(times)) < chance) & (times > start) & (times < end)
        return total


def sample_moments(sums: np.ndarray, z: float) -> tuple[np.ndarray, np.ndarray]:
    """Estimate four cumulants and ``E exp(z · sum)``, with standard errors from 50 batches."""
    batches = np.array(
        [
            [*(stats.kstat(batch, n) for n in (1, 2, 3, 4)), np.exp(z * batch).mean()]
            for batch in sums.reshape(50, -1)
        ]
    )
    return batches.mean(axis=0), stats.sem(batches)
