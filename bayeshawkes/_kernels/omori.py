"""Omori's law for any exponent, cut off at a horizon."""

import cmath
import math

import numpy as np

from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.kernel import Kernel, ToNumber
from bayeshawkes._kernels.parameter import Parameter, ParameterValue
from bayeshawkes._kernels.power_mixture import power_grid, power_slopes, power_weights
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: The transform is a sum over exponentials, as in ``power_mixture.py``, with log rates this far
#: apart. A smaller step is more accurate for large ``p``, but takes more terms.
_LOG_RATE_STEP = 0.35


class Omori(Kernel):
    """Aftershocks as Ogata's ETAS model has them: ``h(t) ∝ (t + c)^−p`` up to a ``horizon``.

    Unlike :class:`PowerLaw` it allows ``p`` of 1 and less, which real sequences often show.

    Parameters
    ----------
    p, c : float or curve, optional
        The exponent, and the lag at which the decay sets in. A model estimates one that is left out
        as a constant.
    horizon : float or duration, optional
        The longest lag; ``branching`` counts the children within it. By default twice the length
        of the record, so that no pair of events is cut off. A shorter one makes a slower fit.

    Examples
    --------
    >>> from bayeshawkes import Process
    >>> process = Process(1, 0.5, Omori(p=1, c=1, horizon=9))
    >>> process.fertility(time=0, lag=[0, 1, 10]).values.round(3).tolist()
    [0.217, 0.109, 0.0]
    """

    parameters = (
        Parameter("p", "tail"),
        Parameter("c", "duration"),
        Parameter("horizon", "duration"),
    )

    def __init__(
        self, p: ParameterValue = None, c: ParameterValue = None, horizon: ParameterValue = None
    ) -> None:
        super().__init__(p, c, horizon)

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        p, c, horizon = theta
        return (1 + lag / c) ** -p / (c * _mass(p, horizon / c)[0]) if 0 <= lag < horizon else 0.0

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        p, c, horizon = theta
        mass = rng.random() * _mass(p, horizon / c)[0]
        return c * math.expm1(math.log1p((1 - p) * mass) / (1 - p) if p != 1 else mass)

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        p, c, horizon = theta
        if omega == 0:
            gradient[:] = 0
            return 1 + 0j
        # Each exponential is cut off at the horizon. The last stands for all slower ones, which are
        # flat up to there.
        top, bottom = math.log(25 + 3 * p), math.log(1e-5 * min(c / horizon, 1.0))
        n, rotation = int((top - bottom) / _LOG_RATE_STEP) + 1, cmath.exp(-1j * omega * horizon)
        total = by_p = by_c = 0j
        for k in range(n):
            x = top - k * _LOG_RATE_STEP
            tail = -1 / math.expm1(-p * _LOG_RATE_STEP) if k == n - 1 else 1.0
            pole = complex(math.exp(x) / c, omega)
            left = math.exp(-pole.real * horizon) * rotation
            weight = tail * _LOG_RATE_STEP * math.exp(p * x - math.exp(x) - math.lgamma(p)) / c
            term = weight * (1 - left) / pole
            total, by_p = total + term, by_p + term * (x - (tail - 1) * _LOG_RATE_STEP)
            by_c += (term - weight * horizon * left) * pole.real / pole - term
        mass, (log_by_p, log_by_c, log_by_end) = _mass(p, horizon / c)[0], _log_mass_slopes(theta)
        gradient[0] = (by_p - total * (vector.digamma(p) + log_by_p)) / mass
        gradient[1] = (by_c / c - total * log_by_c) / mass
        gradient[2] = (rotation - total / mass) * log_by_end
        return total / mass

    @staticmethod
    def _mixture(theta: Array, grid: FeatureGrid, weights: Array) -> None:
        p, c, horizon = theta
        power_weights(p, c, math.log(_mass(p, horizon / c)[0]), grid, weights)

    @staticmethod
    def _mixture_slopes(theta: Array, grid: FeatureGrid, by_weights: Array, out: Array) -> None:
        p, c, horizon = theta
        by_p, by_c, by_mass = power_slopes(
            p, c, math.log(_mass(p, horizon / c)[0]), grid, by_weights
        )
        slopes = _log_mass_slopes(theta)
        out[0], out[1], out[2] = (
            by_p + by_mass * slopes[0],
            by_c + by_mass * slopes[1],
            by_mass * slopes[2],
        )

    @staticmethod
    def _summed(time: float, parents: Array, theta: Array, out: Array) -> None:
        p, c, horizon = theta
        total = by_log = by_inverse = 0.0
        for j in range(len(parents)):
            ratio = 1 + (time - parents[j]) / c
            # Parents come first, so the ratio is at least 1 and the exponent at most 0.
            log_ratio = vector.log(ratio)
            value = vector.exp(-p * log_ratio) * (time - parents[j] < horizon)
            total, by_log, by_inverse = (
                total + value,
                by_log + value * log_ratio,
                by_inverse + value / ratio,
            )
        unit, slopes = 1 / (c * _mass(p, horizon / c)[0]), _log_mass_slopes(theta)
        out[0], out[1] = unit * total, -unit * (by_log + total * slopes[0])
        out[2] = unit * (((p - 1) * total - p * by_inverse) / c - total * slopes[1])
        out[3] = -unit * total * slopes[2]

    @staticmethod
    def _cumulative(lag: float, theta: Array, out: Array) -> None:
        p, c, horizon = theta
        x, unit, slopes = (
            min(lag, horizon) / c,
            1 / _mass(p, horizon / c)[0],
            _log_mass_slopes(theta),
        )
        (plain, plain_by_p), (raised, raised_by_p), edge = (
            _mass(p, x),
            _mass(p - 1, x),
            (1 + x) ** -p,
        )
        out[0, 0], out[0, 1], out[0, 2] = plain, plain_by_p, -edge * x / c
        out[1, 0], out[1, 1] = c * (raised - plain), c * (raised_by_p - plain_by_p)
        out[1, 2] = raised - plain - edge * x * x
        out[0, 3], out[1, 3] = (edge / c, edge * x) if lag >= horizon else (0.0, 0.0)
        for moment in range(2):
            out[moment] *= unit
            for i in range(3):
                out[moment, 1 + i] -= out[moment, 0] * slopes[i]

    def _completed(
        self, shortest: float, longest: float, span: float, to_number: ToNumber
    ) -> "Omori":
        p, c, horizon = self._values.values()
        return Omori(p, c, 2 * span if horizon is None else to_number("horizon", horizon))

    def _feature_grid(self, shortest: float, longest: float) -> FeatureGrid | None:
        return power_grid(shortest, longest) if longest <= self._values["horizon"] else None


@njit(**FAST)
def _mass(p: float, x: float) -> tuple[float, float]:
    """Return the integral of ``(1 + u)^−p`` from 0 to ``x``, and its slope in ``p``."""
    length = math.log1p(x)
    y = (1 - p) * length
    ratio = math.expm1(y) / y if abs(y) > 1e-6 else 1 + y / 2
    slope = (math.exp(y) - ratio) / y if abs(y) > 1e-4 else 0.5 + y / 3
    return length * ratio, -length * length * slope


@njit(**FAST)
def _log_mass_slopes(theta: Array) -> tuple[float, float, float]:
    """Return the derivatives of the log of that integral in ``p``, ``c`` and ``horizon``."""
    p, c, horizon = theta
    mass, by_p = _mass(p, horizon / c)
    by_horizon = (1 + horizon / c) ** -p / (c * mass)
    return by_p / mass, -by_horizon * horizon / c, by_horizon
