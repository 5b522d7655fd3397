"""The log probability of each report given those before it, and the gradient of their sum.

The values are one row: baseline, branching, the kernel's parameters, reporting, dispersion, the
rate before the record, and any growth of that and promptness. Each curve takes one column, or one
for every bin. If the trials differ, each has such a row.
"""

from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._renewal import latent
from bayeshawkes._renewal.equation import Course, Inputs, inputs_of, pull_back, solve
from bayeshawkes._renewal.shares import Binning, route, shares_of, trimmed
from bayeshawkes._renewal.steps import Steps, of_trial
from bayeshawkes._typing import Array


class Row(NamedTuple):
    """Views of the sections of a row of values."""

    baseline: Array
    branching: Array
    theta: Array
    reporting: Array
    dispersion: Array
    initial: Array
    #: These are empty if the model has no such parameter.
    growth: Array
    promptness: Array


def renewal_alike(formulas: Formulas | None) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood of the values, the ``Steps``, the ``Binning``, the cuts and the delay.

    Without formulas the kernel is fixed, and the binning's table holds its shares.
    """
    binned, slopes, formula, slope_formula = route(formulas)
    given = formulas is None

    def renewal_alike(values: Array, *arrays: Array) -> tuple[Array, Array]:
        steps, (table, grid, cuts, delay) = Steps(*arrays[:5]), arrays[5:]
        gradient = np.zeros(values.shape)
        row, out = sections(values[0], cuts), sections(gradient[0], cuts)
        rows = binned(formula, row.theta, table, grid)
        terms, by_shares = _from_shares(steps, row, trimmed(rows[0]), delay, given, out)
        slopes(slope_formula, row.theta, table, grid, rows, by_shares, out.theta)
        return terms, gradient

    return renewal_alike


def renewal(formulas: Formulas | None) -> Callable[..., tuple[Array, Array]]:
    """Build the same for the arrays of version 0.2, whose pickled graphs call it by this name."""
    alike = register_jitable(**FAST)(renewal_alike(formulas))

    def renewal(values: Array, *arrays: Array) -> tuple[Array, Array]:
        return alike(values, *_with_observation(arrays, values.shape[1]))

    return renewal


@register_jitable
def _with_observation(released: tuple[Array, ...], n_columns: int) -> tuple[Array, ...]:
    """Add to those arrays that every count is complete, and comes with no delay."""
    observed, reports, owners, measures, inferred, table, grid, cuts = released
    measures = np.vstack((measures, np.ones((1, measures.shape[1]))))
    cuts = np.concatenate((cuts, np.full(2, n_columns)))
    return observed, reports, owners, measures, inferred, table, grid, cuts, np.empty(0)


def renewal_by_trial(formulas: Formulas | None) -> Callable[..., tuple[Array, Array]]:
    """Build the same for a row of values in each trial. The steps are ``joined`` ones."""
    binned, slopes, formula, slope_formula = route(formulas)
    given = formulas is None

    def renewal_by_trial(values: Array, *arrays: Array) -> tuple[Array, Array]:
        joined, (starts, table, grid, cuts, delay) = Steps(*arrays[:5]), arrays[5:]
        terms, gradient = np.empty(len(joined.observed)), np.zeros(values.shape)
        for trial in range(len(values)):
            row, out = sections(values[trial], cuts), sections(gradient[trial], cuts)
            rows, steps = binned(formula, row.theta, table, grid), of_trial(joined, starts, trial)
            own, by_shares = _from_shares(steps, row, trimmed(rows[0]), delay, given, out)
            slopes(slope_formula, row.theta, table, grid, rows, by_shares, out.theta)
            for i in range(len(own)):
                terms[starts[trial, 0] + i] = own[i]
        return terms, gradient

    return renewal_by_trial


def draw_by_trial(
    rng: np.random.Generator, kernel: type[Kernel] | None, values: Array, *arrays: Array
) -> Array:
    """Do what :func:`draw_reports` does, for a row of values in each trial."""
    joined, (starts, *others) = Steps(*arrays[:5]), arrays[5:]
    return np.concatenate(
        [
            draw_reports(rng, kernel, row[None], *of_trial(joined, starts, trial), *others)
            for trial, row in enumerate(values)
        ]
    )


def draw_reports(
    rng: np.random.Generator, kernel: type[Kernel] | None, values: Array, *arrays: Array
) -> Array:
    """Draw each report anew, given the observed ones before it."""
    # The graphs of version 0.2 give no delay.
    arrays = arrays if len(arrays) > 8 else _with_observation(arrays, values.shape[1])
    arrays = tuple(np.require(x, requirements=["C", "W"]) for x in (values, *arrays))
    steps, prepared = Steps(*arrays[1:6]), Binning(*arrays[6:8])
    row = sections(arrays[0][0], arrays[8])
    shares = prepared.table[0] if kernel is None else shares_of(kernel, row.theta, prepared)
    mean = course_of(steps, inputs_for(steps, row, shares), np.empty(0), arrays[9]).mean
    size = by_report(row.dispersion, steps)
    return rng.poisson(rng.gamma(size, mean / size))[:, None].astype(float)


@njit()
def sections(row: Array, cuts: Array) -> Row:
    """Cut a row where each section ends."""
    a, b, c, d, e, f, g = cuts[0], cuts[1], cuts[2], cuts[3], cuts[4], cuts[5], cuts[6]
    return Row(row[:a], row[a:b], row[b:c], row[c:d], row[d:e], row[e:f], row[f:g], row[g:])


@njit(**FAST)
def inputs_for(steps: Steps, row: Row, shares: Array) -> Inputs:
    """Return what the equation takes."""
    seen = row.promptness.copy() if len(row.promptness) else row.reporting
    for i in range(len(row.promptness)):
        seen[i] *= row.reporting[i % len(row.reporting)]
    growth = row.growth[0] if len(row.growth) else 0.0
    return inputs_of(steps, row.baseline, row.branching, seen, shares, row.initial[0], growth)


@njit(**FAST)
def course_of(steps: Steps, inputs: Inputs, trust: Array, delay: Array) -> Course:
    """Solve the equation on the counts themselves, or behind any ``delay``."""
    return latent.solve(steps, inputs, delay) if len(delay) else solve(steps, inputs, trust)


@njit()
def by_report(curve: Array, steps: Steps) -> Array:
    """Read a curve, of one value or one for every bin, where each report ends."""
    return curve[steps.reports[:, 2]] if len(curve) > 1 else np.full(len(steps.reports), curve[0])


@njit(**FAST)
def _from_shares(
    steps: Steps, row: Row, shares: Array, delay: Array, given: bool, out: Row
) -> tuple[Array, Array]:
    """Return the terms and their slope in the shares, and fill ``out`` with the other slopes."""
    if not row.branching.max() * shares[0] < 1:
        # Children within one step would multiply without end.
        return np.full(len(steps.observed), -np.inf), 0 * shares
    inputs = inputs_for(steps, row, shares)
    course = course_of(steps, inputs, np.empty(0), delay)
    terms, by_mean, by_size = _negative_binomial(
        steps.observed[:, 0].copy(), course.mean, by_report(row.dispersion, steps)
    )
    if len(delay):
        by = latent.pull_back(steps, inputs, course, by_mean, delay)
    else:
        plain = len(row.reporting) == 1 and row.reporting[0] == 1 and not len(row.promptness)
        by = pull_back(steps, inputs, course, by_mean, np.array([given, plain]))
    bins = steps.owners[:, 1]
    _gather(by.baseline, bins, out.baseline)
    _gather(by.branching, bins, out.branching)
    # The two factors multiply, so they have the same slope in their logarithms.
    by_log = by.visible * inputs.visible
    for factor, slope in ((row.reporting, out.reporting), (row.promptness, out.promptness)):
        if len(factor):
            _gather(by_log, bins, slope)
            for i in range(len(factor)):
                slope[i] /= factor[i]
    _gather(by_size, steps.reports[:, 2], out.dispersion)
    out.initial[0], out.growth[:] = by.initial, by.growth
    return terms, by.shares


@njit(**FAST)
def _gather(slopes: Array, bins: Array, out: Array) -> None:
    if len(out) == 1:
        out[0] = slopes.sum()
        return
    for i in range(len(slopes)):
        out[np.uint64(bins[i])] += slopes[i]


@njit(**FAST)
def _negative_binomial(counts: Array, means: Array, sizes: Array) -> tuple[Array, Array, Array]:
    """Return the log probabilities, and their slopes in the means and in the sizes."""
    n = len(counts)
    terms, by_mean, by_size = np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        x, mean, size = counts[i], max(means[i], 1e-200), sizes[i]
        (both, both_slope), (own, own_slope) = _log_gamma(x + size), _log_gamma(size)
        unit = 1 / (size + mean)
        kept = vector.log(size * unit)
        terms[i] = (both - own) - _log_gamma(x + 1)[0] + size * kept + x * vector.log(mean * unit)
        by_mean[i] = (x / mean - 1) * size * unit
        by_size[i] = (both_slope - own_slope) + kept + (mean - x) * unit
        # The logarithm above would make an overflow finite.
        terms[i] += 0 * mean
    return terms, by_mean, by_size


@numba.njit(inline="always", **FAST)
def _log_gamma(x: float) -> tuple[float, float]:
    """Return ``log Γ`` and its slope to 1e-10, by Stirling's series six places on."""
    a, b, c = x * (x + 5), (x + 1) * (x + 4), (x + 2) * (x + 3)
    product, z = a * b * c, x + 6
    unit = 1 / (product * z)
    inverse, log_z = unit * product, vector.log(z)
    square = inverse * inverse
    series = 1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680)))
    slope = square * (1 / 12 - square * (1 / 120 - square * (1 / 252 - square * (1 / 240))))
    return (
        (z - 0.5) * log_z - z + 0.9189385332046727 + inverse * series - vector.log(product),
        log_z - inverse / 2 - slope - (2 * x + 5) * (a * b + b * c + a * c) * unit * z,
    )
