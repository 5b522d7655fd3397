"""A spline fit of a record's rate alone, to find sharp bumps and the knots that follow them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from bayeshawkes._numerics.splines import smooth_among
from bayeshawkes._periodogram.knots import Knots, KnotSearch
from bayeshawkes._periodogram.lines import LOWEST_PROFILE, Lines
from bayeshawkes._periodogram.tally import MISFIT_DEVIANCE, Tally, tally_of
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series, channels_of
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

#: A rate may jump this many times, as at both ends of four stimuli. More would follow clusters.
_MOST_JUMPS = 8

#: A network's baselines are counted in this many cells, which place a jump more exactly.
_SHARED_CELLS = 8192

#: Their intervals may be halved more often, since what they miss would pass for edges.
_MOST_SHARED_HALVINGS = 6

#: They may also jump more often, since each channel may answer a stimulus with its own delay.
_MOST_SHARED_JUMPS = 32

#: A channel with fewer events than this is given a constant rate, since cycles or bumps fitted to
#: so few would be mostly noise.
FEWEST_FOR_A_BUMP = 50

#: An estimate of the dispersion runs low where clusters are few, so it is raised by this factor.
_CAUTION = 1.5

#: A burst is also judged against this many differences near it. It fills fewer than half of them.
_NEIGHBOURS = 20


class RateFit(NamedTuple):
    """What a fit of the rate alone finds."""

    #: Knots that follow the rate where even ones cannot, as shares of the window. Those at a
    #: jump are given twice.
    knots: tuple[float, ...] | None = None
    #: A time at which the rate jumps or bursts, so that no smooth curve can follow it.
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


def fit_rate(
    record: Series, lines: Lines, first: tuple[float, ...] | None = None, *, jumps: bool = True
) -> RateFit:
    """Halve the intervals of a spline wherever it misses the counts, or must bend sharply.

    Its knots are even to begin with, unless the ``first`` are given. With ``jumps``, a rate that
    needs closer knots may also jump. Without one, a spline rings on both sides of a sharp onset.
    """
    tally, time, position = _counted(record, _CELLS)
    cycles = lines.profile(time, np.full(len(time), tally.width)).clip(LOWEST_PROFILE)
    tally = tally._replace(exposure=tally.exposure * cycles)
    even = np.linspace(0, 1, usual_n_basis(record) - 2)
    start = even if first is None else smooth_among(first)
    narrowest = max(even[1] / 2**_MOST_HALVINGS, _FEWEST_BINS * (record.step or 0) / record.span)
    places, steps = _third_differences(tally, position, 4 * (len(even) - 1))
    dispersion = _dispersion(steps, 0.75)
    search = KnotSearch(
        tally, position, _beside_trials(dispersion, record) if jumps else dispersion
    )

    fit, abrupt = search.refined(Knots(start), narrowest), None
    deviances = search.deviances(fit)
    if missed := deviances.max() > MISFIT_DEVIANCE:
        place = fit.knots.smooth[deviances.argmax() :][:2].mean()
        # Where branching is high the clusters are larger, and one of them is no burst.
        nearby = steps[np.argsort(np.abs(places - place))[:_NEIGHBOURS]]
        lenient = search._replace(dispersion=max(_dispersion(nearby, 0.5), search.dispersion))
        if lenient.deviances(fit).max() > MISFIT_DEVIANCE:
            abrupt = record.window[0] + record.span * place
    elif fit.knots.smooth is even:
        return RateFit()

    # In one trial, a miss may be a cluster, which belongs to the branching. It is no jump if the
    # clusters nearby explain it, or if a steep decay follows.
    lone = missed and len(record.windows) == 1
    if jumps and not (lone and abrupt is None):
        closest = max(narrowest, even[1] / 2) if lone else narrowest
        stepped = search.with_jumps(fit, even, closest, narrowest, _MOST_JUMPS)
        if len(stepped.knots.jumps) and search.deviances(stepped).max() <= MISFIT_DEVIANCE:
            fit, missed = stepped, False
    if missed:
        return RateFit(abrupt=abrupt)
    mean = np.log(tally.counts.sum() / tally.exposure.sum())
    return RateFit(fit.knots.doubled(), abrupt, time, fit.log_rate - mean)


def knots_of_channels(
    record: EventRecord, known: Callable[[Array, Array], Array]
) -> tuple[float, ...] | None:
    """Return one set of knots that follows every channel, however sharp, or none if even ones do.

    ``known`` gives the other terms of the log rate, from the middles and widths of some cells.
    """
    even = np.linspace(0, 1, usual_n_basis(record) - 2)
    narrowest = max(
        even[1] / 2**_MOST_SHARED_HALVINGS, _FEWEST_BINS * (record.step or 0) / record.span
    )
    knots = Knots(even)
    # What the channels share stands out most clearly in the pooled record.
    for own in [record, *(channels_of(record) if record.n_channels > 1 else ())]:
        if own.n_events < FEWEST_FOR_A_BUMP:
            continue
        tally, time, position = _counted(own, _SHARED_CELLS)
        steps = _third_differences(tally, position, 4 * (len(even) - 1))[1]
        others = known(time, np.full(len(time), tally.width))
        search = KnotSearch(tally, position, _beside_trials(_dispersion(steps, 0.75), own), others)
        fit = search.refined(knots, narrowest)
        if fit.knots is not knots:
            knots = search.with_jumps(
                fit, knots.smooth, narrowest, narrowest, _MOST_SHARED_JUMPS
            ).knots
    return None if knots.smooth is even and not len(knots.jumps) else knots.doubled()


def _counted(record: Series, n_cells: int) -> tuple[Tally, Array, Array]:
    """Count a record in cells. Return also their middles, as times and as shares of the window."""
    tally = tally_of(record, n_cells)
    time = tally.start + tally.offsets
    return tally, time, ((time - record.window[0]) / record.span).clip(0, 1)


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
    """Estimate that variance from a quantile of the sizes, which ignores bursts."""
    sd = np.quantile(steps, share) / round(ndtri((1 + share) / 2), 2) if steps.size else 1.0
    return max(_CAUTION * sd**2, 1.0)


def _beside_trials(dispersion: float, record: Series) -> float:
    """Lower a dispersion to that between trials, if that is under half of it.

    Several stimuli roughen the pooled counts as clusters would, but they do so in every trial.
    """
    if not isinstance(record, EventRecord) or len(record.windows) == 1:
        return dispersion
    edges = np.linspace(*record.window, 4 * usual_n_basis(record))
    counts, exposure = np.zeros((2, len(record.windows), len(edges) - 1))
    for trial, start, end, times in record.stretches:
        counts[trial] += np.histogram(times, edges)[0]
        exposure[trial] += np.diff(edges.clip(start, end))
    expected = exposure * counts.sum(axis=0) / np.where(exposure.any(axis=0), exposure.sum(0), 1)
    seen = expected > 0
    if (freedom := seen.sum() - seen.any(axis=0).sum()) < len(edges) / 2:
        return dispersion
    pearson = np.sum((counts - expected)[seen] ** 2 / expected[seen]) / freedom
    between = max(_CAUTION * pearson, 1.0)
    return between if between < dispersion / 2 else dispersion
