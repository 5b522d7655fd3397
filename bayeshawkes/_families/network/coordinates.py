"""From a point of the sampler to a network's values, and back with the gradient and the horseshoe.

A point holds the levels, the logs of the edge and local scales, and the raw coefficients. The level
is the mean rate, which the count pins down whatever the interactions are. As with splines, a
coefficient is centred as far as the data inform it.
"""

import math
from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: Log scales beyond this, which only a diverging step reaches, would overflow.
FARTHEST = 100.0


class Structure(NamedTuple):
    """What the priors and the coordinates read. Precisions are in standard errors."""

    #: (target,): the mean rate, and its standard error.
    rate: Array
    rate_error: Array
    #: (source, function): the mean of each feature.
    feature_mean: Array
    #: (function, step): the dictionary.
    table: Array
    #: (target, source, function): a coefficient's standard error, the spike's precision on a
    #: present edge at a local scale of 1, and the slab's precision.
    error: Array
    spike: Array
    slab: Array
    #: (1,): the scale of the horseshoe on edges.
    sparsity: Array


class Scales(NamedTuple):
    """A point, with what both directions need of it."""

    point: Array
    #: The inverse square of each scale, at the place of its logarithm in the point.
    inverse: Array


@njit(**FAST)
def forward(point: Array, structure: Structure) -> tuple[Scales, Array]:
    """Return the values, as the one row that a likelihood of one block reads."""
    (m, _, k), n_steps = structure.error.shape, structure.table.shape[1]
    inverse = np.empty(len(point) - m * m * k)
    for at in range(m, len(inverse)):
        inverse[at] = math.exp(-2 * min(max(point[at], -FARTHEST), FARTHEST))

    values = np.zeros((1, m * (1 + m * n_steps)))
    for i in range(m):
        row = i * (1 + m * n_steps)
        baseline = structure.rate[i] + structure.rate_error[i] * point[i]
        for source in range(m):
            absent = inverse[m + i * m + source] / structure.sparsity[0] ** 2
            for f in range(k):
                local = m + m * m + (i * m + source) * k + f
                spike = (1 + absent) * inverse[local] * structure.spike[i, source, f]
                weight = structure.error[i, source, f] * point[local + m * m * k]
                weight /= math.sqrt(spike + structure.slab[i, source, f] + 1)
                baseline -= weight * structure.feature_mean[source, f]
                for step in range(n_steps):
                    values[0, row + 1 + source * n_steps + step] += (
                        weight * structure.table[f, step]
                    )
        values[0, row] = baseline
    return Scales(point, inverse), values


@njit(**FAST)
def backward(
    scales: Scales, structure: Structure, values: Array, terms: Array, by_values: Array
) -> tuple[float, Array]:
    """Return the log posterior density and its gradient, given those of the likelihood."""
    (m, _, k), n_steps = structure.error.shape, structure.table.shape[1]
    point, inverse = scales
    total, gradient = terms[0], np.empty(len(point))
    # Each scale is half-Cauchy, so the density of its logarithm is 1 / cosh.
    for at in range(m, len(inverse)):
        total -= min(max(point[at], -FARTHEST), FARTHEST) + math.log((1 + inverse[at]) / 2)
    # A loop that both sums and stores is vectorised only where its arrays lie far enough apart. The
    # order of the sum, and so a seeded chain, would then depend on where they were allocated.
    for at in range(m, len(inverse)):
        gradient[at] = (inverse[at] - 1) / (inverse[at] + 1)

    for i in range(m):
        row = i * (1 + m * n_steps)
        offset = values[0, row] / structure.rate[i] - 0.5
        by_baseline = by_values[0, row] - offset / structure.rate[i]
        total, gradient[i] = total - offset * offset / 2, by_baseline * structure.rate_error[i]
        for source in range(m):
            edge = m + i * m + source
            absent = inverse[edge] / structure.sparsity[0] ** 2
            for f in range(k):
                local = m + m * m + (i * m + source) * k + f
                spike = (1 + absent) * inverse[local] * structure.spike[i, source, f]
                prior, raw = spike + structure.slab[i, source, f], point[local + m * m * k]
                shrink = prior / (prior + 1)
                total += (math.log(shrink) - raw * raw * shrink) / 2

                pull = -by_baseline * structure.feature_mean[source, f]
                for step in range(n_steps):
                    pull += (
                        by_values[0, row + 1 + source * n_steps + step] * structure.table[f, step]
                    )
                pull *= structure.error[i, source, f] / math.sqrt(prior + 1)
                by_log = pull * raw * shrink + (1 - shrink) * (raw * raw * shrink - 1)
                by_log *= spike / prior
                gradient[edge] += by_log * (absent / (1 + absent))
                gradient[local] += by_log
                gradient[local + m * m * k] = pull - raw * shrink
    return total, gradient
