"""How an outbreak's branching has moved, as a law by which it goes on.

Its *departure* from the value that keeps cases level is regressed on the same a few bins before, on
how far cases then were above their usual level, and on the time of year. So it returns at a learned
pace, and faster from the top of a wave, where immunity and caution slow the spread.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from bayeshawkes._typing import Array

#: The prior mean and sd of the share of a departure that is left after the span of the regression.
_KEPT = (0.5, 0.3)

#: That share lies in this range, so that it neither flips sign nor lasts for ever.
_KEPT_RANGE = (0.02, 0.98)

#: The prior sd of each other effect, as a share of the usual departure.
_EFFECT_SD = 0.5

#: The brake is measured against the record's usual excess of the log of cases, but at least this,
#: so that a record with no wave yet does not imply a brake on the first few cases.
_LEAST_EXCESS = 0.5

#: The brake is at least this many of its own sds. That matters only where the record leaves it
#: open, and there the rare draws with none would explode, and set the mean.
_WEAKEST_BRAKE = 0.35

#: A short record may show no change by chance. So a shock of this size is added to those
#: that it shows, at a weight of two.
_USUAL_SHOCK = 0.1
_USUAL_SHOCK_WEIGHT = 2

#: Each draw's effects are the first in range of this many tries, or else the last, clipped.
_TRIES = 20


class Pace(NamedTuple):
    """The law of the departure, in each draw. It moves towards a target, with normal shocks."""

    #: (draw,): the share of the distance from the target that is left after one bin.
    kept: Array
    #: (draw,): the sd of that distance in the long run.
    sd: Array
    #: (draw,): the target for each unit by which the log of cases exceeds its usual value.
    brake: Array
    #: (draw, wave): the target for each unit of the waves of the year.
    season: Array
    #: The share of the shocks' variance that all trials have in common.
    common: float

    def path(self, start: Array, target: Array, shocks: Array) -> Array:
        """Return the (draw, bin) departures after ``start``, given standard normal shocks."""
        kept = self.kept[:, None]
        steps = (1 - kept) * target + self.sd[:, None] * np.sqrt(1 - kept**2) * shocks
        rows = zip(self.kept, steps, start, strict=True)
        return np.array([lfilter([1], [1, -k], row, zi=[k * first])[0] for k, row, first in rows])


def learn_pace(
    before: Array, after: Array, excess: Array, waves: Array, span: int, rng: np.random.Generator
) -> Pace:
    """Draw a pace for each draw of the departures at some times, and ``span`` bins after them.

    Those are over (draw, trial, time), the ``excess`` of cases over (trial, time), and the
    ``waves`` over (time, wave). The times are ``span // 2`` bins apart, or one.
    """
    n_draws, n_trials, _ = before.shape
    unit = max(np.sqrt(np.mean(excess**2)), _LEAST_EXCESS)
    others = np.dstack([excess / unit, np.tile(waves, (n_trials, 1, 1))])
    design = np.concatenate([before[..., None], np.tile(others, (n_draws, 1, 1, 1))], axis=-1)
    size = np.sqrt(np.mean(np.square([before, after]), axis=(0, 2, 3))) + 1e-9
    mean = np.append(_KEPT[0], np.zeros(others.shape[-1]))
    sd = np.column_stack([np.full(n_draws, _KEPT[1]), *[_EFFECT_SD * size] * others.shape[-1]])

    gram = np.einsum("dtip,dtiq->dpq", design, design, optimize=True)
    products, effects = np.einsum("dtip,dti->dp", design, after), np.tile(mean, (n_draws, 1))
    for _ in range(3):
        shocks = after - np.einsum("dtip,dp->dti", design, effects)
        common = _common_share(shocks)
        # Times that overlap, and trials that share their shocks, tell less than their number.
        weight = max(span // 2, 1) / span / (1 + (n_trials - 1) * common)
        squares = weight * np.sum(shocks**2, axis=(1, 2)) + _USUAL_SHOCK_WEIGHT * _USUAL_SHOCK**2
        variance = squares / (weight * shocks[0].size + _USUAL_SHOCK_WEIGHT)
        precision = (weight / variance)[:, None, None] * gram + np.eye(len(mean)) / sd[:, None] ** 2
        pull = (weight / variance)[:, None] * products + mean / sd**2
        effects = np.linalg.solve(precision, pull[..., None])[..., 0]

    kept, brake, season = _draw_in_range(effects, precision, rng)
    gain = 1 / (1 - kept)
    long_run_sd = np.sqrt(variance / (1 - kept**2))
    return Pace(
        kept ** (1 / span), long_run_sd, gain * brake / unit, gain[:, None] * season, common
    )


def _common_share(shocks: Array) -> float:
    """Return the mean correlation between the shocks of two trials."""
    if (n := shocks.shape[1]) == 1:
        return 0.0
    ratio = n * np.mean(shocks.mean(axis=1) ** 2) / (np.mean(shocks**2) + 1e-300)
    return float(np.clip((ratio - 1) / (n - 1), 0, 1))


def _draw_in_range(
    mean: Array, precision: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Draw normal effects, given that the first is in its range and that many cases only brake."""
    roots = np.linalg.cholesky(precision).swapaxes(1, 2)
    tries = mean[..., None] + np.linalg.solve(roots, rng.standard_normal((*mean.shape, _TRIES)))
    weakest = -_WEAKEST_BRAKE * np.sqrt(np.linalg.inv(precision)[:, 1, 1])
    valid = (tries[:, 0] == tries[:, 0].clip(*_KEPT_RANGE)) & (tries[:, 1] < weakest[:, None])
    valid[:, -1] = True
    effects = tries[np.arange(len(mean)), :, valid.argmax(axis=1)]
    return effects[:, 0].clip(*_KEPT_RANGE), np.minimum(effects[:, 1], weakest), effects[:, 2:]
