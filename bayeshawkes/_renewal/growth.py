"""The rate of growth that a reproduction number implies, by the Euler–Lotka equation."""

import math

import numpy as np

from bayeshawkes._numerics.jit import njit
from bayeshawkes._typing import Array

#: Newton's method needs under ten rounds, as the function is convex and nearly straight.
_MOST_ROUNDS = 50

#: It stops at a step of this size, in growth for each step of the equation.
_TOLERANCE = 1e-10


@njit(error_model="numpy")
def growth_rates(branching: Array, shares: Array) -> Array:
    """Solve ``branching · Σ share(k) · exp(−rate · k) = 1`` for the rate, at each branching."""
    rates = np.zeros(len(branching))
    for i, number in enumerate(branching):
        if not 0 < number < math.inf or number * shares[0] >= 1:
            rates[i] = -math.inf if number == 0 else number * math.inf
            continue
        if not shares[1:].max() > 0:
            rates[i] = math.nan
            continue
        for _ in range(_MOST_ROUNDS):
            # Measured from the end whose terms are largest, none overflows.
            origin, total, moment = (len(shares) - 1) * (rates[i] < 0), 0.0, 0.0
            for k, share in enumerate(shares):
                term = max(share, 0.0) * math.exp(-rates[i] * (k - origin))
                total, moment = total + term, moment + k * term
            step = (math.log(number * total) - rates[i] * origin) * total / moment
            rates[i] += step
            if abs(step) < _TOLERANCE:
                break
    return rates
