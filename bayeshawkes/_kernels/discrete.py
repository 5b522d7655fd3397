"""A kernel on whole steps, as serial intervals are published."""

import cmath

import numpy as np

from bayeshawkes._checks import is_number, whole_number
from bayeshawkes._findings import collected_findings, warn
from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.mixing import mix, pick
from bayeshawkes._kernels.parameter import Parameter, ParameterValue
from bayeshawkes._typing import Array

#: This allows over a year of daily lags. The cost of the likelihood grows with their number.
_MOST_SHARES = 400
#: Published shares are rounded, so their sum may be this far from 1 without a warning.
_SUM_TOLERANCE = 0.02


class Discrete(Kernel):
    """The share of children at a lag of 0, 1, 2, ... steps, for the renewal likelihood.

    Its lags have no density. ``fertility`` and the plots spread each share over its step.

    Parameters
    ----------
    p : sequence, optional
        The shares, from lag 0. They are divided by their sum.
    step : float or duration, optional
        By default the width of a bin, or if bins differ, the longest step that fits them all. For
        weekly counts and a daily ``p``, pass ``"1D"``.
    n : int, optional
        In place of ``p``, the number of shares to learn.

    Examples
    --------
    >>> Discrete([0, 0.2, 0.5, 0.3])
    Discrete(n=4, p=[0.0, 0.2, 0.5, 0.3])
    """

    def __init__(
        self, p: ParameterValue = None, step: ParameterValue = None, *, n: int | None = None
    ) -> None:
        if p is not None and not hasattr(p, "type"):
            if np.ndim(p) != 1:
                raise ValueError(f"p must be a sequence of shares, from lag 0; got {p!r}.")
            p = [float(share) if is_number(share) else share for share in p]
        if n is None and p is None:
            raise ValueError("Discrete needs the shares p, or their number n to learn them.")
        size = n or (len(p) if isinstance(p, list) else p.type.shape[-1])
        size = whole_number("The number of shares", size, 2, _MOST_SHARES)
        self.parameters = (Parameter("step", "duration"), Parameter("p", "weight", size))
        super().__init__(step, p)
        if isinstance(p, list) and all(map(is_number, p)) and abs(sum(p) - 1) > _SUM_TOLERANCE:
            warn(
                "rescaled-shares",
                f"The shares p add up to {sum(p):.3g}, and are divided by that.",
                "Nothing is needed if they are relative weights; otherwise, check that no lag is "
                "missing.",
            )

    @staticmethod
    def density(lag: float, theta: Array) -> float:
        k = int(lag / theta[0] + 0.5)
        if lag < 0 or k >= len(theta) - 1:
            return 0.0
        return theta[1 + k] * (1 if k else 2) / (theta[0] * theta[1:].sum())

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        return pick(rng, theta[1:]) * theta[0]

    @staticmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        rotation, phase, moment = cmath.exp(-1j * omega * theta[0]), 1 + 0j, 0j
        for k in range(len(theta) - 1):
            gradient[1 + k], moment = phase, moment + k * theta[1 + k] * phase
            phase = phase * rotation
        gradient[0] = -1j * omega * moment / theta[1:].sum()
        return mix(theta[1:], gradient[1:])

    @staticmethod
    def _mixture(theta: Array, grid: FeatureGrid, weights: Array) -> None:
        unit = 1 / theta[1:].sum()
        for k in range(len(weights)):
            weights[k] = theta[1 + k] * unit

    @staticmethod
    def _mixture_slopes(theta: Array, grid: FeatureGrid, by_weights: Array, out: Array) -> None:
        out[0] = 0
        for k in range(len(by_weights)):
            out[1 + k] = by_weights[k]
        mix(theta[1:], out[1:])


def with_step(kernel: Kernel, step: float) -> Kernel:
    """Give a :class:`Discrete` kernel its step, if that was left to the data."""
    if not isinstance(kernel, Discrete) or kernel._values["step"] is not None:
        return kernel
    # The user has already seen any warning about the shares.
    with collected_findings():
        return Discrete(kernel._values["p"], step, n=kernel.parameters[1].size)
