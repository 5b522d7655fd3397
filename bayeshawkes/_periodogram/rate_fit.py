"""A spline fit of a record's rate alone, to find sharp bumps and the knots that follow them."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve
from scipy.sparse import csr_array
from scipy.special import ndtri

from bayeshawkes._numerics.splines import b_splines
from bayeshawkes._periodogram.lines import LOWEST_PROFILE, Lines
from bayeshawkes._periodogram.tally import MISFIT_DEVIANCE, Tally, deviance, tally_of
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: The record is counted in at most this many cells, which leaves about five in the narrowest
#: interval between knots and keeps each fit fast.
_CELLS = 2048

#: An interval between knots may be halved this many times. A spline with finer knots would begin to
#: follow single clusters, and so take their events from the branching.
_MOST_HALVINGS = 4

#: For binned or rounded data an interval must hold this many bins, or the spline could follow their
#: noise.
_FEWEST_BINS = 16

#: An interval is halved if the second difference of the log rate there is this large. A gentler
#: bend is followed well enough by the knots as they are.
_SHARP_BEND = 0.2

#: The bend must also be this many standard errors, so that among dozens of intervals none is halved
#: by chance.
_SIGNIFICANT_Z = 4.0

#: A burst is also judged against this many differences near it. It fills fewer than half of them.
_NEIGHBOURS = 20


class RateFit(NamedTuple):
    """What a fit of the rate alone finds. At most one of the two optional fields is set."""

    #: Knots that follow the rate where even ones cannot, as shares of the window.
    knots: tuple[float, ...] | None = None
    #: A time at which the rate jumps or bursts, so that no knots can follow it.
    abrupt: float | None = None
    #: With knots, the log of the rate over its mean, at these times.
    time: Array = np.zeros(1)
    log_rate: Array = np.zeros(1)

    def profile(self, time: Array) -> Array:
        """Return the factor on the rate that the knots were placed for, or else 1."""
        return np.exp(np.interp(time, self.time, self.log_rate))


def usual_n_basis(record: Series, most: int = 28) -> int:
    """Return a number of B-splines that grows with the record."""
    return int(np.clip(np.sqrt(record.n_events) / 4, 12, most))


def fit_rate(record: Series, lines: Lines, first: tuple[float, ...] | None = None) -> RateFit:
    """Halve the intervals of a spline wherever it misses the counts, or must bend sharply.

    Its knots are even to begin with, unless the ``first`` are given.
    """
    tally = tally_of(record, _CELLS)
    time = tally.start + tally.offsets
    cycles = lines.profile(time, np.full(len(time), tally.width)).clip(LOWEST_PROFILE)
    tally = tally._replace(exposure=tally.exposure * cycles)
    position = ((time - record.window[0]) / record.span).clip(0, 1)
    even = np.linspace(0, 1, usual_n_basis(record) - 2)
    knots = even if first is None else np.array(first)
    narrowest = max(even[1] / 2**_MOST_HALVINGS, _FEWEST_BINS * (record.step or 0) / record.span)
    places, steps = _third_differences(tally, position, 4 * (len(even) - 1))
    dispersion = _dispersion(steps, 0.75)

    while True:
        log_rate, sharp = _fit(tally, b_splines(position, knots), dispersion)
        misses = partial(
            _worst_deviances, tally, tally.exposure * np.exp(log_rate), position, knots
        )
        deviances = misses(dispersion)
        wanted, allowed = sharp | (deviances > MISFIT_DEVIANCE), np.diff(knots) > 1.99 * narrowest
        if not np.any(wanted & allowed):
            break
        knots = _halved(knots, wanted & allowed)
    if deviances.max() > MISFIT_DEVIANCE:
        worst = deviances.argmax()
        place = knots[worst : worst + 2].mean()
        # Where branching is high the clusters are larger, and one of them is no burst.
        nearby = steps[np.argsort(np.abs(places - place))[:_NEIGHBOURS]]
        if misses(max(_dispersion(nearby, 0.5), dispersion)).max() <= MISFIT_DEVIANCE:
            return RateFit()
        return RateFit(abrupt=record.window[0] + record.span * place)
    if knots is even:
        return RateFit()
    mean = np.log(tally.counts.sum() / tally.exposure.sum())
    return RateFit(tuple(knots.tolist()), None, time, log_rate - mean)


def _third_differences(tally: Tally, position: Array, n_bins: int) -> tuple[Array, Array]:
    """Return their places, and their sizes, whose variance is that of the counts over their mean.

    They remove a smooth trend.
    """
    bins = np.minimum(position * n_bins, n_bins - 1).astype(int)
    counts, exposure = np.bincount(bins, tally.counts), np.bincount(bins, tally.exposure)
    usual = np.median(exposure[exposure > 0])
    seen = exposure > usual / 2
    # Anscombe's transform gives Poisson counts a variance of 1, and their third differences 20.
    steps = np.diff(2 * np.sqrt(counts[seen] * usual / exposure[seen] + 3 / 8), 3) / np.sqrt(20)
    return np.flatnonzero(seen)[2:-1] / n_bins, np.abs(steps)


def _dispersion(steps: Array, share: float) -> float:
    """Estimate that variance from a quantile of the sizes, which ignores bursts.

    The estimate runs low where clusters are few, so it is raised by a half.
    """
    sd = np.quantile(steps, share) / round(ndtri((1 + share) / 2), 2) if steps.size else 1.0
    return max(1.5 * sd**2, 1.0)


def _fit(tally: Tally, basis: csr_array, dispersion: float) -> tuple[Array, Array]:
    """Return the log rate under a light penalty, and the intervals in which it bends sharply."""
    bends = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    penalty = dispersion * (bends.T @ bends + 1e-8 * np.eye(basis.shape[1]))
    level = np.log(tally.counts.sum() / tally.exposure.sum())
    x = np.zeros(basis.shape[1])
    for _ in range(100):
        mean = tally.exposure * np.exp(level + basis @ x)
        information = (basis.T @ (basis * mean[:, None])).toarray() + penalty
        step = solve(information, basis.T @ (tally.counts - mean) - penalty @ x, assume_a="pos")
        x += step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-3:
            break
    # The bend of an interval is the mean of those at its two knots.
    bends = (bends[:-1] + bends[1:]) / 2
    error = np.sqrt(dispersion * np.sum(bends * solve(information, bends.T, assume_a="pos").T, 1))
    return level + basis @ x, np.abs(bends @ x) > np.maximum(_SHARP_BEND, _SIGNIFICANT_Z * error)


def _worst_deviances(
    tally: Tally, mean: Array, position: Array, knots: Array, dispersion: float
) -> Array:
    """Return each interval's largest deviance, over its halves, quarters and so on."""
    place = np.interp(position, knots, np.arange(len(knots))).clip(0, len(knots) - 1 - 1e-9)
    worst = np.zeros(len(knots) - 1)
    for pieces in 2 ** np.arange(8):
        bins = (place * pieces).astype(int)
        count, expected = (np.bincount(bins, x, len(worst) * pieces) for x in (tally.counts, mean))
        worst = np.maximum(worst, deviance(count, expected, dispersion).reshape(-1, pieces).max(1))
    return worst


def _halved(knots: Array, chosen: Array) -> Array:
    """Halve some intervals, and then any that is over twice as long as a neighbour."""
    while chosen.any():
        knots = np.sort(np.append(knots, (knots[:-1] + knots[1:])[chosen] / 2))
        lengths = np.pad(np.diff(knots), 1, mode="edge")
        chosen = lengths[1:-1] > 2.01 * np.minimum(lengths[:-2], lengths[2:])
    return knots
