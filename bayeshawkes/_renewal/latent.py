"""The renewal equation for infections that are counted after a delay, and its gradient.

No count tells the infections of any one step, so each takes its expected rate. A report's mean is
then those rates, convolved with the delay. Before the record the rate grows or falls steadily.
"""

import math

import numpy as np

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._renewal.equation import TINY, Course, Inputs, add_scaled, dot
from bayeshawkes._renewal.steps import BEFORE, Steps
from bayeshawkes._typing import Array


@njit(**FAST)
def solve(steps: Steps, inputs: Inputs, delay: Array) -> Course:
    """Run the equation through the record. ``delay`` is the share counted so many steps later."""
    (baseline, branching, visible, shares, initial, growth) = inputs
    owner, n, earlier = steps.owners[:, 0], len(baseline), _time_before(steps)
    rate, infectiousness = np.empty(n), np.zeros(n)
    for t in range(n):
        if owner[t] == BEFORE:
            rate[t] = initial * math.exp(-growth * earlier[t])
        else:
            rate[t] = (baseline[t] + branching[t] * infectiousness[t]) / (
                1 - branching[t] * shares[0]
            )
        add_scaled(infectiousness[t + 1 : t + len(shares)], rate[t], shares[1:])
    counted, mean = _convolved(rate, delay), np.full(len(steps.observed), TINY)
    for t in range(n):
        if owner[t] >= 0:
            mean[owner[t]] += visible[t] * counted[t]
    return Course(rate, infectiousness, rate, mean, np.empty(0))


@njit(**FAST)
def pull_back(steps: Steps, inputs: Inputs, course: Course, by_mean: Array, delay: Array) -> Inputs:
    """Turn a gradient in the means into one in the inputs."""
    (_, branching, visible, shares, initial, _), rate = inputs, course.rate
    owner, n, earlier = steps.owners[:, 0], len(rate), _time_before(steps)
    by_visible, by_counted = _convolved(rate, delay), np.empty(n)
    for t in range(n):
        pull = by_mean[owner[t]] if owner[t] >= 0 else 0.0
        by_visible[t], by_counted[t] = pull * by_visible[t], pull * visible[t]

    by_baseline, by_branching, by_infectiousness = np.zeros(n), np.zeros(n), np.zeros(n)
    by_initial = by_growth = 0.0
    for t in range(n - 1, -1, -1):
        by_rate = dot(by_counted[t : t + len(delay)], delay)
        by_rate += dot(by_infectiousness[t + 1 : t + len(shares)], shares[1:])
        if owner[t] == BEFORE:
            by_initial += by_rate * rate[t] / initial
            by_growth -= by_rate * rate[t] * earlier[t]
        else:
            by_baseline[t] = by_rate / (1 - branching[t] * shares[0])
            by_branching[t] = by_baseline[t] * (course.infectiousness[t] + shares[0] * rate[t])
            by_infectiousness[t] = by_baseline[t] * branching[t]
    by_shares = np.empty(len(shares))
    for k in range(len(shares)):
        by_shares[k] = dot(by_infectiousness[k:], rate)
    return Inputs(by_baseline, by_branching, by_visible, by_shares, by_initial, by_growth)


@njit(**FAST)
def _convolved(rate: Array, delay: Array) -> Array:
    out = np.zeros(len(rate))
    for k in range(len(delay)):
        add_scaled(out[k:], delay[k], rate)
    return out


@njit(**FAST)
def _time_before(steps: Steps) -> Array:
    """Return how long before its trial's start the middle of each step lies, or else 0."""
    earlier, step = np.zeros(len(steps.owners)), 0.0
    for t in range(len(earlier) - 1, -1, -1):
        if steps.owners[t, 0] != BEFORE:
            step = steps.measures[0, t]
        else:
            earlier[t] = earlier[t + 1] + step if earlier[t + 1] else step / 2
    return earlier
