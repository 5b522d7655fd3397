"""The renewal equation, run through a record, and its gradient.

The expected rate in a step is ``(baseline + branching · Σ share(k) · rate(t − k))``, over
``1 − branching · share(0)`` for children in the step itself. A step with a count of its own has a
known rate. The others take their expected rates, scaled to add up to any report that covers them.
Where a report is still coming in, the events that it lacks take their expected rate.
"""

from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._renewal.steps import BEFORE, Steps
from bayeshawkes._typing import Array

#: Each mean count starts from this and not from zero, so that it can be divided by. It is too small
#: to change any other.
TINY = 1e-200


class Inputs(NamedTuple):
    """The parameters, with a value of each curve for every step."""

    baseline: Array
    branching: Array
    #: The count that a unit rate gives: the step's length, times the share that is reported.
    visible: Array
    shares: Array
    #: The rate before the record, and its growth, which only delayed counts can tell.
    initial: float
    growth: float


class Course(NamedTuple):
    """The solution, by step except for the last two."""

    #: The rate, and the sum of the earlier rates, each weighted by the share at its lag.
    rate: Array
    infectiousness: Array
    #: The rate of local cases that was expected before the step's report.
    expected: Array
    #: Each report's mean, and the factor by which each inferred run was scaled.
    mean: Array
    scale: Array


@njit(**FAST)
def inputs_of(
    steps: Steps,
    baseline: Array,
    branching: Array,
    reporting: Array,
    shares: Array,
    initial: float,
    growth: float,
) -> Inputs:
    """Read the curves at each step. Each holds one value, or one for every bin."""
    visible = _by_step(reporting, steps)
    for t in range(len(visible)):
        visible[t] *= steps.measures[0, t] * steps.measures[2, t]
    baseline, branching = _by_step(baseline, steps), _by_step(branching, steps)
    return Inputs(baseline, branching, visible, shares, initial, growth)


@njit(**FAST)
def solve(steps: Steps, inputs: Inputs, trust: Array) -> Course:
    """Run the equation through the record.

    ``trust`` is empty, or holds for each report how far its inferred rates are scaled to match it,
    from 0 for not at all to 1 for fully. By default it is the share that is reported so far.
    """
    (baseline, branching, visible, shares, initial, _), imported = inputs, steps.measures[1]
    counts, owner, n = steps.observed[:, 0], steps.owners[:, 0], len(baseline)
    rate, infectiousness, expected = imported.copy(), np.zeros(n), np.empty(n)
    for t in range(n):
        if owner[t] >= 0:
            rate[t] += counts[owner[t]] / visible[t]
        elif owner[t] == BEFORE:
            rate[t] = initial
    for run in range(len(steps.inferred)):
        for t in range(steps.inferred[run, 0], steps.inferred[run, 1]):
            rate[t] = imported[t]
    add_scaled(infectiousness, shares[0], imported)
    for k in range(1, len(shares)):
        add_scaled(infectiousness[k:], shares[k], rate)

    scale = np.ones(len(steps.inferred))
    for run in range(len(scale)):
        first, stop, total = steps.inferred[run, 0], steps.inferred[run, 1], TINY
        for t in range(first, stop):
            expected[t] = (baseline[t] + branching[t] * infectiousness[t]) / (
                1 - branching[t] * shares[0]
            )
            add_scaled(infectiousness[t + 1 : min(stop, t + len(shares))], expected[t], shares[1:])
            total += visible[t] * expected[t]
        report = owner[first]
        if report >= 0:
            share = trust[report] if len(trust) else min(steps.measures[2, stop - 1], 1.0)
            scale[run] = 1 - share + share * counts[report] / total
        for t in range(first, stop):
            rate[t] += scale[run] * expected[t]
            add_scaled(
                infectiousness[stop : t + len(shares)], scale[run] * expected[t], shares[stop - t :]
            )

    for t in range(n):
        expected[t] = (baseline[t] + branching[t] * infectiousness[t]) / (
            1 - branching[t] * shares[0]
        )
    mean = np.full(len(counts), TINY)
    for t in range(n):
        if owner[t] >= 0:
            mean[owner[t]] += visible[t] * expected[t]
    return Course(rate, infectiousness, expected, mean, scale)


@njit(**FAST)
def pull_back(steps: Steps, inputs: Inputs, course: Course, by_mean: Array, fixed: Array) -> Inputs:
    """Turn a gradient in the means into one in the inputs. ``by_mean`` is overwritten.

    ``fixed`` holds two flags, which skip the gradients in the shares and in the reporting.
    """
    (_, branching, visible, shares, _, _), (rate, infectiousness, expected, mean, scale) = (
        inputs,
        course,
    )
    owner, n, gain = steps.owners[:, 0], len(rate), 1 / (1 - branching * shares[0])
    by_baseline, by_infectiousness, by_shares = np.zeros(n), np.empty(n), np.zeros(len(shares))
    for t in range(n):
        if owner[t] >= 0:
            by_baseline[t] = by_mean[owner[t]] * visible[t] * gain[t]
        by_infectiousness[t] = by_baseline[t] * branching[t]

    known = rate - steps.measures[1]
    for run in range(len(scale) - 1, -1, -1):
        first, stop, by_scale = steps.inferred[run, 0], steps.inferred[run, 1], 0.0
        for t in range(first, stop):
            by_baseline[t] = dot(by_infectiousness[stop : t + len(shares)], shares[stop - t :])
            by_scale, known[t] = by_scale + by_baseline[t] * expected[t], 0.0
        direct = 0.0
        report = owner[first]
        if report >= 0:
            reported = scale[run] - (1 - min(steps.measures[2, stop - 1], 1.0))
            direct = by_mean[report] = by_mean[report] - by_scale * reported / mean[report]
        for t in range(stop - 1, first - 1, -1):
            later = by_infectiousness[t + 1 : min(stop, t + len(shares))]
            adjoint = direct * visible[t] + by_baseline[t] * scale[run] + dot(later, shares[1:])
            by_baseline[t] = adjoint * gain[t]
            by_infectiousness[t] = by_baseline[t] * branching[t]
            # Within the run, the rates were not yet scaled.
            add_scaled(by_shares[1 : 1 + len(later)], (1 - scale[run]) * expected[t], later)

    by_shares[0] = dot(by_infectiousness, expected) + dot(by_infectiousness, steps.measures[1])
    for k in range(1, 0 if fixed[0] else len(shares)):
        by_shares[k] += dot(by_infectiousness[k:], rate)
    by_rate, by_visible, by_initial = np.zeros(n), np.zeros(n), 0.0
    for k in range(1, 0 if fixed[1] else len(shares)):
        add_scaled(by_rate[: n - k], shares[k], by_infectiousness[k:])
    for t in range(n):
        if owner[t] == BEFORE:
            by_initial += dot(by_infectiousness[t + 1 : t + len(shares)], shares[1:])
        elif owner[t] >= 0 and not fixed[1]:
            by_visible[t] = by_mean[owner[t]] * expected[t] - by_rate[t] * known[t] / visible[t]
    by_branching = by_baseline * (infectiousness + shares[0] * expected)
    return Inputs(by_baseline, by_branching, by_visible, by_shares, by_initial, 0.0)


@njit(**FAST)
def _by_step(curve: Array, steps: Steps) -> Array:
    out = np.full(len(steps.owners), curve[0])
    for t in range(len(out) * (len(curve) > 1)):
        out[t] = curve[np.uint64(steps.owners[t, 1])]
    return out


@njit(**FAST)
def add_scaled(out: Array, factor: float, values: Array) -> None:
    """Add a multiple of the first values to each entry of ``out``."""
    for i in range(len(out)):
        out[i] += factor * values[i]


@njit(**FAST)
def dot(short: Array, long: Array) -> float:
    """Return the product of one vector with the start of another."""
    total = 0.0
    for i in range(len(short)):
        total += short[i] * long[i]
    return total
