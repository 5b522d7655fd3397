"""A kernel's formulas over arrays. ``theta`` has one row for each setting of the parameters."""

from collections.abc import Callable

import numpy as np

from bayeshawkes._kernels.formulas import Formulas, Template, compiled, exact_formula
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Array

#: Any fixed seed would do. It keeps a kernel's quantiles from depending on the user's seed.
_REFERENCE_SEED = 0
#: A kernel's mass may be this far from 1. The check is loose because a heavy tail's transform
#: approaches its limit slowly, and it need only catch a missing normalising constant.
_MASS_TOLERANCE = 0.05
#: A kernel is integrated in steps of this many decades, which resolve its narrowest hump.
LAG_STEP = 0.01
#: It is integrated over at most this many decades. Even a heavy tail holds little beyond them.
_MOST_DECADES = 20
#: This many rows are integrated at once, which takes some tens of megabytes.
_BATCH = 2048
#: A kernel's reach is sought from the longest of this many lags for each row.
_REACH_SAMPLE = 128
#: It is found to within this factor.
_REACH_STEP = 1.2
#: Under this share of children for each factor of e in the lag, not one would come from all the
#: events that a record can hold.
_NO_CHILDREN = 1e-12


def densities(kernel: type[Kernel], lag: Array, theta: Array) -> Array:
    """Return ``h`` with shape (row, lag)."""
    return _by_rows(_densities, kernel, _floats(lag), theta)


def transforms(kernel: type[Kernel], omega: Array, theta: Array) -> Array:
    """Return ``ĥ`` with shape (row, omega), for frequencies of either sign, or wave vectors."""
    omega = np.require(omega, complex if np.iscomplexobj(omega) else float, ["C", "W"])
    return _by_rows(_transforms, kernel, omega, theta)


def humps(kernel: type[Kernel], theta: Array) -> Array | None:
    """Return the ``theta`` of each hump alone, if the rows of the simplest kernel all mix the same.

    A built-in kernel that is such a mixture gives them as ``_humps(theta)``.
    """
    kernel, theta = simplest(kernel, theta)
    return of_kernel(theta) if (of_kernel := exact_formula(kernel, "humps")) else None


def reach(kernel: type[Kernel], theta: Array, longest: float) -> float:
    """Return a lag beyond which no row has children to speak of, or else ``longest``."""
    rows = theta[np.unique([theta.argmin(axis=0), theta.argmax(axis=0)])]
    # The sample finds any narrow peak, and the steps follow the tail from there.
    lag = float(np.abs(reference_lags(kernel, rows, _REACH_SAMPLE)).max())
    if not 0 < lag < longest:
        return longest
    lags = lag * _REACH_STEP ** np.arange(np.log(longest / lag) / np.log(_REACH_STEP) + 1)
    notable = np.flatnonzero((lags * densities(kernel, lags, rows)).max(axis=0) > _NO_CHILDREN)
    return min(float(lags[notable.max(initial=0)]) * _REACH_STEP, longest)


def reference_lags(kernel: type[Kernel], theta: Array, size: int) -> Array:
    """Return the same sample of lags on every call, with shape (row, size), for quantiles."""
    kernel, theta = simplest(kernel, theta)
    return compiled(_draws, kernel)(np.random.default_rng(_REFERENCE_SEED), theta, size)


def random_lags(kernel: type[Kernel], theta: Array, rows: Array, rng: np.random.Generator) -> Array:
    """Return a random lag for each of some ``rows`` of ``theta``."""
    kernel, theta = simplest(kernel, theta)
    return compiled(_picked_draws, kernel)(rng, theta, rows)


def masses(kernel: type[Kernel], theta: Array, edges: Array) -> Array:
    """Return the (row, edge − 1) share of children from the first of geometric edges to each other.

    Lags count by their size, whatever their sign.
    """
    middles = np.sqrt(edges[:-1] * edges[1:])
    density = densities(kernel, middles, theta)
    if not kernel.causal:
        density += densities(kernel, -middles, theta)
    return np.cumsum(density * middles * np.log(edges[1] / edges[0]), axis=1).clip(max=1)


def mass_within(kernel: type[Kernel], theta: Array, lag: float) -> Array:
    """Return each row's share of children whose lag is no longer than ``lag``.

    A built-in kernel may give that in closed form, as ``_mass_within(theta, lag)``.
    """
    kernel, theta = simplest(kernel, theta)
    if closed_form := exact_formula(kernel, "mass_within"):
        return closed_form(theta, lag)
    typical = np.abs(reference_lags(kernel, np.median(theta, axis=0, keepdims=True), 4000))
    low = min(typical.min(), lag) / 1000
    high = min(lag, low * 10**_MOST_DECADES)
    edges = np.geomspace(low, high, int(np.log10(high / low) / LAG_STEP))
    batches = np.array_split(theta, len(theta) // _BATCH + 1)
    return np.concatenate([masses(kernel, rows, edges)[:, -1] for rows in batches])


def simplest(kernel: type[Kernel], theta: Array) -> tuple[type[Kernel], Array]:
    """Return the kernel whose formulas are quickest for rows of ``theta``, and its own rows."""
    return kernel._simplest(_floats(theta))


def weight_shares(kernel: type[Kernel], theta: Array, size: int) -> Array:
    """Return the (row, weight) shares of the children, if ``theta`` ends in so many weights."""
    weights = simplest(kernel, theta)[1][:, -size:]
    return weights / weights.sum(axis=1, keepdims=True)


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


def _by_rows(template: Template, kernel: type[Kernel], at: Array, theta: Array) -> Array:
    """Evaluate a formula that is linear in the kernel. Many rows may share a few humps."""
    kernel, theta = simplest(kernel, theta)
    if (alone := humps(kernel, theta)) is None or len(alone) >= len(theta):
        return compiled(template, kernel)(at, theta)
    own = compiled(template, kernel)(at, alone)
    return (weight_shares(kernel, theta, len(alone)) @ own.view(float)).view(own.dtype)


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
