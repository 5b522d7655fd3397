"""How far below its safe value the ``x`` of the weights should go, and which edges that may add.

The safe value leaves hardly a chance of one false coefficient, and so a short record loses most of
its true ones. The judge here is an extended BIC. A selection gains the quasi-likelihood of its
refit. It pays half the log of the target's count for each coefficient but the baseline, and the log
of the number of selections of its size.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from bayeshawkes._lasso.gram import Contrast
from bayeshawkes._lasso.solver import Problem, Weights
from bayeshawkes._typing import Array

#: The values of ``x`` that are tried, as shares of the safe one.
_SHARES = 0.85 ** np.arange(1, 11)

#: In nats: what it takes to leave the safe value, and the fall from the best that ends the search.
_STRONG, _HOPELESS = 5, 10


class Selection(NamedTuple):
    """An ``x``, and over (target, feature) what may be selected, and what the safe one selects."""

    x: float
    allowed: Array
    sure: Array


def select(terms: Contrast, safe: float, gamma: float) -> Selection:
    """Lower ``x`` as far as pays, and then bar each new edge that does not pay by itself."""
    problem, count = Problem.of(terms), terms.sums[:, 0].clip(1)
    coefficients, gain = np.zeros(terms.sums.shape), np.zeros(len(count))

    def criterion(x: float) -> float:
        before, penalty = coefficients != 0, Weights().bound(terms, x) / problem.size
        if not problem.descend(penalty, coefficients):
            return -np.inf
        kept = coefficients != 0
        for i in np.flatnonzero((kept != before).any(axis=1)).tolist():
            gain[i] = problem.gain(i, kept[i]) * terms.gram[0, 0] / count[i] / 2
        k = kept[:, 1:].sum(axis=1)
        # The log of a binomial coefficient, up to a constant.
        ways = -gammaln(k.sum() + 1) - gammaln(kept[:, 1:].size - k.sum() + 1)
        return float(gain.sum() - gamma * (k @ np.log(count) / 2 + ways))

    best, x = criterion(safe) + _STRONG, safe
    kept = sure = coefficients != 0
    for lower in safe * _SHARES if best > -np.inf else ():
        if (value := criterion(lower)) > best:
            best, x, kept = value, float(lower), coefficients != 0
        elif value < best - _HOPELESS:
            break
    if x == safe:
        return Selection(x, np.ones_like(sure), sure)
    return Selection(x, _earned(terms, problem, kept, sure, gamma), sure)


def _earned(terms: Contrast, problem: Problem, kept: Array, sure: Array, gamma: float) -> Array:
    """Drop new edges, the weakest first, while the criterion gains. Return the others' features."""
    m, total = len(kept), max(kept[:, 1:].sum(), 1)
    source = np.append(-1, np.arange(m).repeat((kept.shape[1] - 1) // m))
    odds, noise = np.log((kept[:, 1:].size - total + 1) / total), _noise(terms)
    allowed = np.zeros_like(kept)
    for i, own in enumerate(kept | (source < 0)):
        price = np.log(max(terms.sums[i, 0], 1)) / 2
        while new := sorted(set(source[own]) - {-1, *source[sure[i]]}):
            whole, edges = problem.gain(i, own), [own & (source == s) for s in new]
            worth = [
                (whole - problem.gain(i, own & ~edge)) / noise[i, edge].mean() / 2
                - gamma * (price * edge.sum() + odds)
                for edge in edges
            ]
            if min(worth) > 0:
                break
            own = own & ~edges[np.argmin(worth)]
        allowed[i] = np.isin(source, source[own])
    return allowed


def _noise(terms: Contrast) -> Array:
    """Return the variance of each centred sum, over the feature's own variation.

    That is the target's rate, if it is Poisson. Going a third of the way to what the events show
    allows for skewness, as Bernstein's inequality does, and for bursts.
    """
    duration, count = terms.gram[0, 0], terms.sums[:, :1]
    mean = terms.gram[0] / duration
    variation = np.diag(terms.gram) - duration * mean**2
    seen = terms.squares - 2 * mean * terms.sums + count * mean**2
    return (2 * count.clip(1) / duration + seen / np.where(variation > 0, variation, np.inf)) / 3
