"""The log predictive density of several channels, on data that a fit has not seen."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import gammaln, logsumexp, xlogy

from bayeshawkes._families.channels.draws import ChannelDraws, ChannelValues
from bayeshawkes._kernels.arrays import densities
from bayeshawkes._predict.replicates import table_times
from bayeshawkes._predict.score import Score, averaged, nothing_to_score, score_terms
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: A kernel is taken as level over each of this many steps in a decade of lag, which are 7% apart.
_PER_DECADE = 32

#: It is integrated from this share of the shortest lag that occurs, below which it has next to no
#: mass.
_TINY = 1e-6

#: A kernel that drifts is read at least this often, about once for each knot.
_SLICES = 16

#: This many waits are scored at once, which bounds the memory of counting their parents by lag.
_BATCH = 512

#: A missing bin is filled with its mean under this share of the branching, which keeps it finite.
_DAMPING = 0.98


def score_channels(draws: ChannelDraws, data: Series, start: float) -> Score:
    """Score each event's time and channel, or each bin's counts, from ``start`` on."""
    if isinstance(data, EventRecord):
        return _score_events(draws, data, start)
    return _score_counts(draws, data, start)


def _score_events(draws: ChannelDraws, data: EventRecord, start: float) -> Score:
    channel, scored = data.channel, data.times >= start
    if not scored.any():
        nothing_to_score(data, start)
    # Curves are level between cuts, which are the events and an even grid.
    grid = table_times(draws.parameters, (start, data.window[1]))
    (shortest, longest), waited, terms = data.lags, np.zeros((draws.size, 1)), []
    lags = lags_around(shortest, 1.001 * longest)
    channels = np.split(channel, np.cumsum([len(s.times) for s in data.stretches])[:-1])
    for (_, first, end, times), own in zip(data.stretches, channels, strict=True):
        if end < (first := max(first, start)):
            continue
        others = np.append(grid[(grid > first) & (grid < end)], end)
        cuts = np.concatenate([[first], times[times >= first], others])
        target = np.concatenate([[-1], own[times >= first], np.full(len(others), -1)])
        order = np.argsort(cuts, kind="stable")
        cuts, target = cuts[order], target[order]
        parents = [times[own == code] for code in range(len(draws.labels))]
        slices = np.searchsorted(cuts, np.linspace(start, data.window[1], _SLICES + 1))
        starts = np.union1d(slices, np.arange(0, len(cuts), _BATCH)).clip(max=len(cuts) - 1)
        for low, high in pairwise(np.union1d(starts, len(cuts) - 1)):
            rates, expected = _waits(draws, cuts[low : high + 1], parents, lags, shortest / 2)
            at = np.flatnonzero(target[low + 1 : high + 1] >= 0)
            elapsed = (waited + expected.cumsum(axis=1))[:, np.append(at, -1)]
            waited = (steps := np.diff(elapsed, prepend=0))[:, -1:]
            terms.append(np.log(rates[:, at, target[low + 1 + at]]) - steps[:, :-1])
    logs = np.hstack(terms)
    logs[:, -1:] -= waited
    means = logsumexp(logs, 0, 1 / draws.size)
    return score_terms(data, data.times[scored], means, draws.labels[channel[scored]])


def _waits(
    draws: ChannelDraws, cuts: Array, parents: list[Array], lags: Array, least: float
) -> tuple[Array, Array]:
    """Return the (draw, wait, channel) intensity as each wait ends, and its total integral."""
    first, kernel_of = np.searchsorted(lags, least), draws.parameters.kernel_of
    # (source, cut, lag): the parents that lie further back than each lag.
    beyond = np.array([np.searchsorted(t, cuts - lags[first:, None]).T for t in parents], float)
    # So that rounding cannot make an event its own parent.
    beyond[..., 0] = [np.searchsorted(times, cuts) for times in parents]
    beyond = np.minimum.accumulate(beyond, axis=2)
    within, waits = -np.diff(beyond), np.diff(cuts)
    rates, expected = [], []
    for rows in draws.rows(np.concatenate([cuts[1:], cuts[1:] - waits / 2])):
        baseline, branching, theta = draws.named(rows)
        mass = distribution(draws, theta[len(waits) // 2], lags)[:, first:]
        density = within[:, 1:] @ (np.diff(mass) / np.diff(lags[first:])).T
        born = within @ (mass[:, 1:] + mass[:, :-1]).T / 2 + beyond[..., -1:] * mass[:, -1]
        heard, sent = (
            x[np.arange(len(parents)), :, kernel_of].transpose(2, 0, 1)
            for x in (density, np.diff(born, axis=1))
        )
        ends, middles = slice(len(waits)), slice(len(waits), None)
        rates.append(baseline[ends] + np.sum(branching[ends] * heard, axis=2))
        children = np.sum(branching[middles] * sent, axis=(1, 2))
        expected.append(baseline[middles].sum(axis=1) * waits + children)
    return np.array(rates), np.array(expected)


def _score_counts(draws: ChannelDraws, data: CountRecord, start: float) -> Score:
    if data.uneven:
        raise ValueError("A score of several channels needs equal bins; merge them until so.")
    scored = ~np.isnan(data.counts) & (data.edges[:-1] > start - 1e-6 * data.bin_size)
    if not scored.any():
        nothing_to_score(data, start)
    assert data.layers is not None
    counts = np.moveaxis(data.layers, 0, -1)

    def logs() -> Iterator[Array]:
        for rows in draws.rows(data.edges[:-1] + data.bin_size / 2):
            yield _count_terms(draws, counts, data.bin_size, draws.named(rows))[scored]

    _, bins = np.nonzero(scored)
    return score_terms(data, data.edges[bins], averaged(logs(), draws.size))


def _count_terms(draws: ChannelDraws, counts: Array, size: float, values: ChannelValues) -> Array:
    """Return the log probability of each bin's (trial, bin, channel) counts, given earlier ones.

    What those and the baselines send is Poisson, and the counts are its total progeny within the
    bin.
    """
    arrivals, within, counts = bin_arrivals(draws, counts, size, values)
    mean, identity = arrivals + (within @ counts[..., None])[..., 0], np.eye(counts.shape[2])
    determinant = np.linalg.slogdet(identity - (counts / mean)[..., None] * within)[1]
    return np.sum(xlogy(counts, mean) - mean - gammaln(counts + 1), axis=2) + determinant


def bin_arrivals(
    draws: ChannelDraws, counts: Array, size: float, values: ChannelValues
) -> tuple[Array, Array, Array]:
    """Return what the baselines and earlier bins send to each (trial, bin, channel).

    Also return the (bin, target, source) children within a bin, and the counts, in which a missing
    bin is taken to have held its mean.
    """
    (_, n, m), kernel_of = counts.shape, draws.parameters.kernel_of
    usual = values._replace(branching=_DAMPING * values.branching).mean_density
    counts = np.where(np.isnan(counts), size * usual, counts)
    lags = np.union1d(lags_around(size, n * size), size * np.arange(1, n + 1))
    arrivals, within = size * values.baseline + 0 * counts, np.empty((n, m, m))
    drifts = np.ptp(values.theta, axis=0).any()
    for piece in np.array_split(np.arange(n), min(_SLICES, n) if drifts else 1):
        mass = distribution(draws, values.theta[piece[len(piece) // 2]], lags)
        # The share of children k bins on is a second difference of the integrated distribution.
        area = np.cumsum(np.diff(lags) * (mass[:, 1:] + mass[:, :-1]) / 2, axis=1)
        area = area[:, np.searchsorted(lags[1:], size * np.arange(1, n + 1))]
        shares = (np.diff(np.pad(area, [(0, 0), (2, 0)]), 2).clip(0) / size)[kernel_of]
        within[piece], shares[..., 0] = values.branching[piece] * shares[..., 0], 0
        sent = fftconvolve(counts[:, :, None], shares.transpose(2, 0, 1)[None], axes=1)
        arrivals[:, piece] += np.sum(values.branching[piece] * sent[:, piece].clip(0), axis=3)
    return arrivals, within, counts


def lags_around(shortest: float, longest: float) -> Array:
    """Return the lags at which to integrate a kernel, from far below ``shortest``."""
    decades = np.log10(longest / (_TINY * shortest))
    return np.geomspace(_TINY * shortest, longest, int(_PER_DECADE * decades) + 2)


def distribution(draws: ChannelDraws, theta: Array, lags: Array) -> Array:
    """Return each kernel's mass up to each lag, by Gauss's rule of two points."""
    points = (lags[:-1] + lags[1:]) / 2 + np.outer([-1, 1], np.diff(lags)) / np.sqrt(12)
    density = densities(type(draws.kernel), points.ravel(), theta)
    steps = density.reshape(len(theta), 2, -1).mean(axis=1) * np.diff(lags)
    return np.pad(steps.cumsum(axis=1), [(0, 0), (1, 0)])
