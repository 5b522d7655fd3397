"""A kernel's formulas over arrays. ``theta`` has one row for each setting of the parameters."""

from collections.abc import Callable

import numpy as np

from bayeshawkes._kernels.formulas import Formulas, compiled
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Array

#: Any fixed seed would do. It keeps a kernel's quantiles from depending on the user's seed.
_REFERENCE_SEED = 0
#: A kernel's mass may be this far from 1. The check is loose because a heavy tail's transform
#: approaches its limit slowly, and it need only catch a missing normalising constant.
_MASS_TOLERANCE = 0.05


def densities(kernel: type[Kernel], lag: Array, theta: Array) -> Array:
    """Return ``h`` with shape (row, lag)."""
    return compiled(_densities, kernel)(_floats(lag), _floats(theta))


def transforms(kernel: type[Kernel], omega: Array, theta: Array) -> Array:
    """Return ``ĥ`` with shape (row, omega), for frequencies of either sign, or wave vectors."""
    omega = np.require(omega, complex if np.iscomplexobj(omega) else float, ["C", "W"])
    return compiled(_transforms, kernel)(omega, _floats(theta))


def reference_lags(kernel: type[Kernel], theta: Array, size: int) -> Array:
    """Return the same sample of lags on every call, with shape (row, size), for quantiles."""
    return compiled(_draws, kernel)(np.random.default_rng(_REFERENCE_SEED), _floats(theta), size)


def random_lags(kernel: type[Kernel], theta: Array, rows: Array, rng: np.random.Generator) -> Array:
    """Return a random lag for each of some ``rows`` of ``theta``."""
    return compiled(_picked_draws, kernel)(rng, _floats(theta), rows)


def typical_lag(kernel: type[Kernel], theta: Array) -> Array:
    """Return each row's time scale: the absolute lag by which 63% of children have come.

    That is the mean lag of an exponential kernel, but unlike the mean it is finite for heavy tails.
    """
    return np.quantile(np.abs(reference_lags(kernel, theta, 512)), 1 - np.exp(-1), axis=1)


def check_mass(kernel: type[Kernel], theta: Array) -> None:
    """Refuse a kernel whose transform does not tend to 1, at one row of parameters."""
    mass = transforms(kernel, 1e-9 / typical_lag(kernel, theta), theta).item()
    if not abs(mass - 1) < _MASS_TOLERANCE:
        raise ValueError(
            f"The transform of {kernel.__name__} tends to {mass.real:.3g} at frequency zero. A "
            "kernel must have mass 1, so divide its density and transform by their mass."
        )


def distribution(kernel: type[Kernel], theta: Array, longest: float) -> tuple[Array, Array]:
    """Tabulate a causal kernel's distribution function, with both results of shape (row, lag)."""
    lags, masses = [], []
    for row, sample in zip(theta, reference_lags(kernel, theta, 2000), strict=True):
        high = max(longest, sample.max())
        steps = np.geomspace(min(sample.min(), high) * 1e-9, high, 2000)
        even = np.linspace(0, np.quantile(sample, 0.99), 1000)
        edges = np.sort(np.concatenate([steps, even, sample]))
        mass = np.diff(edges) * densities(kernel, (edges[:-1] + edges[1:]) / 2, row[None])[0]
        lags.append(edges)
        masses.append(np.append(0, np.cumsum(mass)))
    return np.array(lags), np.array(masses)


def lag_grid(kernel: type[Kernel], theta: Array, size: int) -> Array:
    """Return lags that cover most children: evenly, or geometrically if they span decades."""
    low, middle, high = np.quantile(reference_lags(kernel, theta, 2000), [0.01, 0.5, 0.99])
    if low > 0 and high > 15 * middle:
        return np.geomspace(low, high, size)
    cuts = np.linspace(low - 0.1 * (high - low) if low < 0 else 0, 1.1 * high, size + 1)
    return (cuts[:-1] + cuts[1:]) / 2


def _floats(values: Array) -> Array:
    # Numba would compile again for each new dtype, memory layout or read-only flag.
    return np.require(values, float, ["C", "W"])


def _densities(formulas: Formulas) -> Callable[..., Array]:
    density = formulas.density

    def densities(lag: Array, theta: Array) -> Array:
        out = np.empty((len(theta), len(lag)))
        for row in range(len(theta)):
            for j in range(len(lag)):
                out[row, j] = density(lag[j], theta[row])
        return out

    return densities


def _transforms(formulas: Formulas) -> Callable[..., Array]:
    transform = formulas.transform

    def transforms(omega: Array, theta: Array) -> Array:
        out = np.empty((len(theta), len(omega)), np.complex128)
        unused = np.empty(theta.shape[1], np.complex128)
        for row in range(len(theta)):
            for j in range(len(omega)):
                mirrored = omega[j].real < 0
                value = transform(-omega[j] if mirrored else omega[j], theta[row], unused)
                out[row, j] = value.conjugate() if mirrored else value
        return out

    return transforms


def _draws(formulas: Formulas) -> Callable[..., Array]:
    draw = formulas.draw

    def draws(rng: np.random.Generator, theta: Array, size: int) -> Array:
        out = np.empty((len(theta), size))
        for row in range(len(theta)):
            for j in range(size):
                out[row, j] = draw(rng, theta[row])
        return out

    return draws


def _picked_draws(formulas: Formulas) -> Callable[..., Array]:
    draw = formulas.draw

    def picked_draws(rng: np.random.Generator, theta: Array, rows: Array) -> Array:
        out = np.empty(len(rows))
        for i, row in enumerate(rows):
            out[i] = draw(rng, theta[row])
        return out

    return picked_draws
