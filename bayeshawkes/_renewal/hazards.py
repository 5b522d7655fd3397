"""A binomial regression with random effects, by penalised quasi-likelihood.

The variances of the effects are learned by Schall's (1991) rule, and the extra variance of the
cells by Williams's (1982). The result is the normal approximation to the posterior at its mode.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.special import expit

from bayeshawkes._typing import Array

#: It stops after this many rounds. The variances have nearly always settled long before.
_MOST_ROUNDS = 60

#: They have settled when no logit moves by more than this, and no sd by more than this share.
_SETTLED = 0.01

#: No logit moves by more than this in a round, since Newton's step overshoots far from the mode.
_LONGEST_STEP = 2.0


class Effect(NamedTuple):
    """Coefficients that are independent and normal around zero, with one sd."""

    #: (cell, coefficient)
    design: sparse.csr_array
    #: The sd if it is not ``learned``, and otherwise a guess that counts as one observation.
    sd: float
    learned: bool = True


class Regression(NamedTuple):
    """The logit of each cell, with what it takes to tell how well sums of them are known."""

    logits: Array
    design: sparse.csr_array
    #: That of the coefficients.
    covariance: Array
    #: (cell,): the variance of its own logit around the fitted one.
    noise: Array

    def covariance_of(self, weights: sparse.csr_array) -> Array:
        """Return that of some (sum, cell) weighted sums of the logits, with their noise."""
        loadings = (weights @ self.design).toarray()
        own = (weights * self.noise) @ weights.T
        return loadings @ self.covariance @ loadings.T + own.toarray()


def regress(
    successes: Array, trials: Array, offset: Array, effects: Sequence[Effect], groups: Array
) -> Regression:
    """Fit the cells that have any trials, and predict the rest. Each group has its own noise."""
    whole = sparse.hstack([effect.design for effect in effects], format="csr")
    owner = np.repeat(range(len(effects)), [effect.design.shape[1] for effect in effects])
    guess, learned = (np.array([getattr(e, name) for e in effects]) for name in ("sd", "learned"))
    seen = trials > 0
    design, hits, size, group = whole[seen], successes[seen], trials[seen], groups[seen]
    coefficients, sd, noise = np.zeros(len(owner)), guess, np.zeros(groups.max() + 1)
    for _ in range(_MOST_ROUNDS):
        chance = expit(offset[seen] + design @ coefficients)
        variance, error = size * chance * (1 - chance) + 1e-12, hits - size * chance
        weight = 1 / (1 + noise[group] * variance)
        information = (design.T @ (design * (weight * variance)[:, None])).toarray()
        precision = sd[owner] ** -2.0
        covariance = cho_solve(cho_factor(information + np.diag(precision)), np.eye(len(owner)))
        step = covariance @ (design.T @ (weight * error) - precision * coefficients)
        moved = np.abs(design @ step).max(initial=0)
        coefficients = coefficients + step / max(moved / _LONGEST_STEP, 1)
        if moved > _LONGEST_STEP:
            continue
        used = 1 - precision * np.diag(covariance)
        squares, degrees = np.bincount(owner, coefficients**2), np.bincount(owner, used)
        before, sd = sd, np.where(learned, np.sqrt((squares + guess**2) / (degrees + 1)), guess)
        free = max(1 - used.sum() / max(len(hits), 1), 0.1)
        residuals = error - variance * (design @ step)
        noise = _extra_variance(residuals**2 / free, variance, group, noise)
        if max(moved, np.abs(np.log(sd / before)).max()) < _SETTLED:
            break
    return Regression(offset + whole @ coefficients, whole, covariance, noise[groups])


def _extra_variance(squares: Array, variance: Array, group: Array, noise: Array) -> Array:
    """Improve each group's ``noise``, where squares average ``variance + noise · variance²``."""
    weight = (1 + noise[group] * variance) ** -2.0
    excess = np.bincount(group, weight * (squares - variance), len(noise))
    # The 1 keeps a group with hardly any events from a wild estimate.
    return (excess / (1 + np.bincount(group, weight * variance**2, len(noise)))).clip(0)
