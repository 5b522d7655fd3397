"""The choice of the ``x`` in the weights, and of the edges that a lower one may add.

At the *safe* value of ``x`` there is hardly a chance of one false coefficient, and so a short
record loses most of its true ones. Lower values are judged by an extended BIC: the quasi-likelihood
of the refit, less half the log of the target's count for each coefficient but the baseline, and
less the log of the number of selections of that size.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from bayeshawkes._lasso.gram import Contrast
from bayeshawkes._lasso.solver import Problem, Weights
from bayeshawkes._typing import Array

#: These shares of the safe ``x`` are tried, down to a fifth. The steps are small, so that each adds
#: few coefficients and starts near its solution.
_SHARES = 0.85 ** np.arange(1, 11)

#: A lower ``x`` must beat the safe one by this much in the criterion, which is a Bayes factor of
#: about 150. That keeps records with no edges from gaining false ones.
_GAIN_TO_LOWER = 5

#: The search ends once the criterion is this far below its best, to save time, since still lower
#: values mostly add noise.
_LOSS_TO_STOP = 10


class Selection(NamedTuple):
    """An ``x``, and over (target, feature) what may be selected, and what the safe one selects."""

    x: float
    allowed: Array
    sure: Array


def select(terms: Contrast, safe: float, gamma: float) -> Selection:
    """Lower ``x`` while the criterion gains, and bar each new edge that does not gain by itself."""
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
        return float(np.sum(gain / terms.crowding) - gamma * (k @ np.log(count) / 2 + ways))

    best, x = criterion(safe) + _GAIN_TO_LOWER, safe
    kept = sure = coefficients != 0
    for lower in safe * _SHARES if best > -np.inf else ():
        if (value := criterion(lower)) > best:
            best, x, kept = value, float(lower), coefficients != 0
        elif value < best - _LOSS_TO_STOP:
            break
    if x == safe:
        return Selection(x, np.ones_like(sure), sure)
    return Selection(x, _pruned(terms, problem, kept, sure, gamma), sure)


def _pruned(terms: Contrast, problem: Problem, kept: Array, sure: Array, gamma: float) -> Array:
    """Drop new edges, the weakest first, while the criterion gains. Return the others' features."""
    m, total = len(kept), max(kept[:, 1:].sum(), 1)
    source = np.append(-1, np.arange(m).repeat((kept.shape[1] - 1) // m))
    odds, noise = np.log((kept[:, 1:].size - total + 1) / total), _noise(terms)
    allowed = np.zeros_like(kept)
    for i, own in enumerate(kept | (source < 0)):
        penalty_per_term = np.log(max(terms.sums[i, 0], 1)) / 2
        while new := sorted(set(source[own]) - {-1, *source[sure[i]]}):
            whole, edges = problem.gain(i, own), [own & (source == s) for s in new]
            net_gains = [
                (whole - problem.gain(i, own & ~edge)) / noise[i, edge].mean() / 2
                - gamma * (penalty_per_term * edge.sum() + odds)
                for edge in edges
            ]
            if min(net_gains) > 0:
                break
            own = own & ~edges[np.argmin(net_gains)]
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
    rate = count.clip(1) * np.reshape(terms.crowding, (-1, 1)) / duration
    return (2 * rate + seen / np.where(variation > 0, variation, np.inf)) / 3
