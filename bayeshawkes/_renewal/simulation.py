"""Counts drawn one bin after another, at a cost that does not depend on their size."""

import math
from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: A mean count is cut off here, safely below the largest that NumPy's Poisson sampler takes, so
#: that a runaway outbreak stays finite.
LARGEST_MEAN = 1e15

#: An event has at most this many children within its own step, on average. At 1, they would
#: multiply without end.
_MOST_IN_A_STEP = 0.99


class Restraint(NamedTuple):
    """What holds an outbreak back as it grows. By default, nothing does."""

    #: The length of a bin.
    width: float
    #: The log of branching is lowered by up to ``brake`` times the log rate's excess over its
    #: ``usual`` value. After each bin, a share is ``kept`` of what it was lowered by before.
    brake: float = 0.0
    usual: float = 0.0
    kept: float = 0.0
    #: How many can still be infected. Branching falls in proportion as they are used up.
    susceptible: float = math.inf


def simulate_ahead(
    past: Array,
    shares: Array,
    delay: Array,
    curves: Array,
    sizes: Array,
    restraint: Restraint,
    rng: np.random.Generator,
) -> Array:
    """Return the counts of the bins that follow some ``past`` rates, one for each step.

    A bin has ``sizes`` steps. Its row of ``curves`` holds the baseline, the branching, the count
    that a unit rate gives, the rate of imported cases and the dispersion. With an infinite
    dispersion, it is instead the children within the bin that make its count vary. Behind a
    ``delay``, infections take their expected rates, and only their counts vary.
    """
    counts, rate = _bin_by_bin(past, shares, curves, sizes, restraint, len(delay) > 0, rng)
    if not len(delay):
        return counts
    _, _, visible, _, dispersion = curves.T
    counted = np.convolve(rate, delay)[len(past) : len(rate)]
    mean = np.add.reduceat(counted, sizes.cumsum() - sizes) * visible / sizes
    return rng.poisson(rng.gamma(dispersion, mean / dispersion).clip(max=LARGEST_MEAN))


@njit(nogil=True, **FAST)
def _bin_by_bin(
    past: Array,
    shares: Array,
    curves: Array,
    sizes: Array,
    restraint: Restraint,
    latent: bool,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return each bin's count, or if ``latent`` its mean; and the rate in every step."""
    rate, out = np.concatenate((past, np.empty(sizes.sum()))), np.empty(len(sizes))
    first, (width, brake, usual, kept, susceptible) = len(past), restraint
    lowered, left, finite = 0.0, susceptible, susceptible < math.inf
    for b in range(len(sizes)):
        baseline, branching, visible, imported, dispersion = curves[b]
        if brake:
            level = math.log(rate[max(first - sizes[b], 0) : first].mean() + 1 / width)
            lowered = kept * lowered + (1 - kept) * brake * max(level - usual, 0.0)
        branching *= math.exp(lowered) * (left / susceptible if finite else 1.0)
        own, stop, mean = min(branching * shares[0], _MOST_IN_A_STEP), first + sizes[b], 1e-200
        for t in range(first, stop):
            infectiousness = shares[0] * imported
            for k in range(1, min(len(shares), t + 1)):
                infectiousness += shares[k] * rate[t - k]
            expected = max(baseline + branching * infectiousness, 0.0) / (1 - own)
            rate[t], mean = expected + imported, mean + expected * visible / sizes[b]
        out[b] = min(mean, LARGEST_MEAN)
        out[b] = out[b] if latent else _count(out[b], own, dispersion, rng)
        if finite:
            out[b] = min(out[b], np.floor(left * visible / width))
            left = max(left - out[b] * width / visible, 0.0)
        for t in range(first, stop):
            rate[t] = imported + (rate[t] - imported) * out[b] / mean
        first = stop
    return out, rate


@njit(**FAST)
def _count(mean: float, own: float, dispersion: float, rng: np.random.Generator) -> int:
    if dispersion < np.inf:
        return rng.poisson(min(rng.gamma(dispersion, mean / dispersion), LARGEST_MEAN))
    total = generation = rng.poisson(mean * (1 - own))
    while generation:
        generation = rng.poisson(own * generation)
        total += generation
    return total


def blur(counts: Array, arrivals: Array, dispersion: Array, rng: np.random.Generator) -> Array:
    """Add noise of variance ``mean² / dispersion``, given each bin's mean number of ``arrivals``.

    The noise is a factor on the count, so it is scaled by the count's mean square over its squared
    mean. That takes the count's variance midway between those of very short and very long bins.
    """
    size = dispersion * (1 + 1 / arrivals)
    return np.floor(counts * rng.gamma(size, 1 / size, counts.shape) + rng.random(counts.shape))
