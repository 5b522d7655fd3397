"""What every weighted sum of densities needs. Weights are relative."""

import numpy as np

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array


@njit(**FAST)
def pick(rng: np.random.Generator, weights: Array) -> int:
    """Return a random index, with chances in proportion to the weights."""
    left = rng.random() * weights.sum()
    for i in range(len(weights) - 1):
        left -= weights[i]
        if left < 0:
            return i
    return len(weights) - 1


@njit(inline="always", **FAST)
def mix(weights: Array, terms: Array) -> complex:
    """Return the weighted mean of ``terms``, and replace each by the mean's slope in its weight."""
    unit, mean = 1 / weights.sum(), 0 * terms[0]
    for i in range(len(weights)):
        mean += weights[i] * unit * terms[i]
    for i in range(len(weights)):
        terms[i] = (terms[i] - mean) * unit
    return mean
