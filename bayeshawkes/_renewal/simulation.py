"""Counts drawn one bin after another, at a cost that does not depend on their size."""

import numpy as np

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: A mean count is cut off here, safely below the largest that NumPy's Poisson sampler takes, so
#: that a runaway outbreak stays finite.
LARGEST_MEAN = 1e15

#: A rate is cut off here, far beyond that mean in any unit of time, and far below overflow.
_LARGEST_RATE = 1e100

#: An event has at most this many children within its own step, on average. At 1, they would
#: multiply without end.
_MOST_IN_A_STEP = 0.99


@njit(nogil=True, **FAST)
def simulate_ahead(
    past: Array, shares: Array, curves: Array, sizes: Array, rng: np.random.Generator
) -> Array:
    """Return the counts of the bins that follow some ``past`` rates, one for each step.

    A bin has ``sizes`` steps. Its row of ``curves`` holds the baseline, the branching, the count
    that a unit rate gives, the rate of imported cases and the dispersion. With an infinite
    dispersion, it is instead the children within the bin that make its count vary.
    """
    rate, out = np.concatenate((past, np.empty(sizes.sum()))), np.empty(len(sizes))
    first = len(past)
    for b in range(len(sizes)):
        baseline, branching, visible, imported, dispersion = curves[b]
        own, stop, mean = min(branching * shares[0], _MOST_IN_A_STEP), first + sizes[b], 1e-200
        for t in range(first, stop):
            infectiousness = shares[0] * imported
            for k in range(1, min(len(shares), t + 1)):
                infectiousness += shares[k] * rate[t - k]
            expected = max(baseline + branching * infectiousness, 0.0) / (1 - own)
            rate[t], mean = expected + imported, mean + expected * visible / sizes[b]
        out[b] = _count(min(mean, LARGEST_MEAN), own, dispersion, rng)
        for t in range(first, stop):
            rate[t] = imported + (rate[t] - imported) * out[b] / mean
        first = stop
    return out


def delayed_ahead(
    past: Array, shares: Array, delay: Array, curves: Array, sizes: Array, rng: np.random.Generator
) -> Array:
    """Do the same for infections that take their expected rates, and are counted after a delay."""
    baseline, branching, visible, _, dispersion = curves.T
    rate = _expected_rates(past, shares, baseline.repeat(sizes), branching.repeat(sizes))
    counted = np.convolve(rate, delay)[len(past) : len(rate)]
    mean = np.add.reduceat(counted, sizes.cumsum() - sizes) * visible / sizes
    return rng.poisson(rng.gamma(dispersion, mean / dispersion).clip(max=LARGEST_MEAN))


@njit(nogil=True, **FAST)
def _expected_rates(past: Array, shares: Array, baseline: Array, branching: Array) -> Array:
    rate = np.concatenate((past, baseline))
    for t, number in enumerate(branching, len(past)):
        for k in range(1, min(len(shares), t + 1)):
            rate[t] += number * shares[k] * rate[t - k]
        rate[t] = min(rate[t] / (1 - min(number * shares[0], _MOST_IN_A_STEP)), _LARGEST_RATE)
    return rate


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
