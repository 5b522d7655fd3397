"""Central differences, for a user's kernel that gives its formulas without their derivatives."""

from collections.abc import Callable

from numba.extending import register_jitable

from bayeshawkes._typing import Array

#: The relative step. A larger one adds truncation error, and a smaller one rounding error.
_STEP = 1e-6


@register_jitable
def _around(theta: Array, i: int) -> tuple[Array, Array, float]:
    """Return ``theta`` moved down and up in one entry, and one over the distance between them."""
    below, above = theta.copy(), theta.copy()
    below[i], above[i] = theta[i] * (1 - _STEP), theta[i] * (1 + _STEP)
    return below, above, 1 / (above[i] - below[i]) if theta[i] else 0.0


def for_transform(plain: Callable[..., complex]) -> Callable[..., complex]:
    """Give ``transform(omega, theta)`` a gradient."""

    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        if omega == 0:
            # The mass is 1, though many formulas give 0/0 here.
            gradient[:] = 0
            return 1 + 0j
        for i in range(len(theta)):
            below, above, unit = _around(theta, i)
            gradient[i] = (plain(omega, above) - plain(omega, below)) * unit
        return complex(plain(omega, theta))

    return transform


def for_density(density: Callable[..., float]) -> Callable[..., None]:
    """Build ``Formulas.summed`` from ``density(lag, theta)``."""

    def summed(time: float, parents: Array, theta: Array, out: Array) -> None:
        out[:] = 0
        for parent in parents:
            out[0] += density(time - parent, theta)
        for i in range(len(theta)):
            below, above, unit = _around(theta, i)
            for parent in parents:
                out[1 + i] += (density(time - parent, above) - density(time - parent, below)) * unit

    return summed


def for_cumulative(plain: Callable[..., tuple[float, float]]) -> Callable[..., None]:
    """Build ``Formulas.cumulative``, with derivatives, from ``cumulative(lag, theta)``."""

    def cumulative(lag: float, theta: Array, out: Array) -> None:
        out[0, 0], out[1, 0] = plain(lag, theta)
        for i in range(len(theta)):
            below, above, unit = _around(theta, i)
            low, high = plain(lag, below), plain(lag, above)
            out[0, 1 + i], out[1, 1 + i] = (high[0] - low[0]) * unit, (high[1] - low[1]) * unit

    return cumulative
