"""Whether trials differ in their rates, their courses or their clustering, judged with no model.

Each test sets the variance between trials against that within them. So it needs no law for the
clusters, which inflate both alike.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy import stats

from bayeshawkes._periodogram.bands import Bands, freedom_of_shares
from bayeshawkes._periodogram.blocks import Blocks
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series
from bayeshawkes._records.totals import by_trial
from bayeshawkes._typing import Array

#: So many trials may differ in a model. The cost of their levels grows as their number squared.
MOST_TRIALS = 1000

#: Rates differ if their test has a p-value below this. A needless level only widens some bands.
_CHANCE = 0.01

#: For courses and clustering it must be below this, as they cost more to model, and their tests
#: are rougher.
_SMALLER_CHANCE = 1e-3

#: Alike trials may vary this many times as much as their periods imply, since clusters span two
#: periods. That is so for trials as short as ten clusters.
_RATIO_IF_ALIKE = 1.2

#: The rate that the trials share is followed in up to this many cells.
_CELLS = 128

#: Trials are cut into the fewest periods that leave about this many degrees of freedom within
#: them, so that a period is long beside a cluster.
_ENOUGH_FREEDOM = 60

#: But into no more than this many.
_MOST_PERIODS = 16

#: A trial's own course is sought over this many periods.
_LONG_PERIODS = 6

#: Their variance is set against that of between so many short ones, the more the better.
_SHORT_PERIODS = (18, 64)

#: A short period lasts at least this many clusters, so that few span two of them.
_CLUSTERS_IN_A_PERIOD = 10

#: Levels and the shared rate are fitted to each other in turn, this often. Equal windows need once.
_ROUNDS = 20

#: A trial's clustering is taken as at least this share of the usual, however regular it seems.
_LEAST_CLUSTERING = 0.05


#: Maps times to a model's (trial, time) rates. The trials are then compared relative to those.
Expected = Callable[[Array], Array]


class Contrast(NamedTuple):
    """How the trials compare in one respect."""

    #: Each trial's, as a multiple of the usual.
    factors: Array
    #: Whether they differ by more than chance.
    differ: bool

    @property
    def spread(self) -> str:
        """The range of the factors, in words."""
        relative = self.factors / np.mean(self.factors)
        return f"from {relative.min():.2g} to {relative.max():.2g} times their mean"


class _Variance(NamedTuple):
    """An estimate, with its degrees of freedom."""

    value: float
    freedom: float

    @classmethod
    def of(cls, squares: float, freedom: float) -> Self:
        return cls(squares / max(freedom, 1), freedom)


def compare_rates(record: Series, expected: Expected | None = None, n_tests: int = 1) -> Contrast:
    """Fit each trial a multiple of one rate over time, and test whether those are all 1.

    The chance of a false alarm is shared with any other such tests, ``n_tests`` in all.
    """
    if (n_trials := len(record.windows)) < 2:
        return Contrast(np.ones(1), False)
    counts, exposure = _table(record, expected)
    levels, fitted = _levels(counts, exposure)
    n_periods = min(-(-_ENOUGH_FREEDOM // (n_trials - 1)) + 1, _MOST_PERIODS)
    variances = _long_and_short(counts, _matched(exposure, counts), 1, fitted, n_periods)
    return Contrast(levels, _differ(*variances, _CHANCE / n_tests))


def courses_differ(
    record: Series, cluster_duration: float, expected: Expected | None = None
) -> bool:
    """Tell whether the trials' rates rise and fall in ways of their own, around their levels."""
    fewest, most = _SHORT_PERIODS
    shortest = max(_CLUSTERS_IN_A_PERIOD * cluster_duration, record.step or 0, record.span / most)
    if len(record.windows) < 2 or (n_periods := round(record.span / shortest)) < fewest:
        return False
    counts, exposure = _table(record, expected)
    # An empty trial has no course.
    counts, exposure = (x[counts.any(axis=1)] for x in (counts, exposure))
    if len(counts) < 2:
        return False
    _, fitted = _levels(counts, exposure)
    variances = _long_and_short(counts, fitted, _LONG_PERIODS, fitted, n_periods)
    return _differ(*variances, _SMALLER_CHANCE)


def compare_clustering(blocks: Blocks, bands: Bands, n_trials: int) -> Contrast:
    """Compare the bands' power above the Poisson level, in blocks that each lie in one trial.

    The factors are shrunk towards 1, as far as chance explains them.
    """
    assert blocks.trial is not None
    trial, count = blocks.trial, blocks.count * bands.ordinates.any(axis=1)
    usual = _ratio(count @ bands.power, count.sum()).clip(1e-9)
    # Bands count as they would in the score of a factor on the excess power.
    weights = bands.ordinates.mean(axis=0) * (usual - 1) / usual**2
    sizes = np.bincount(trial, minlength=n_trials)
    typical = _ratio(np.bincount(trial, count, n_trials), sizes)
    # Power is over the count, so only its mean by count is the same for large and small trials.
    excess = _ratio(count * ((bands.power - usual) @ weights), typical[trial])
    means = _ratio(np.bincount(trial, excess, n_trials), sizes)
    used = typical > 0
    apart = sizes[used] @ (means[used] - np.average(means, weights=sizes * used + 1e-300)) ** 2
    between = _Variance.of(apart, used.sum() - 1)
    within = _Variance.of(np.sum((excess - means[trial]) ** 2), sizes[used].sum() - used.sum())
    kept = 1 - 1 / max(_variance_ratio(between, within), 1)
    factors = 1 + kept * _ratio(means, weights @ (usual - 1))
    differ = _differ(between, within, _SMALLER_CHANCE)
    return Contrast(factors.clip(_LEAST_CLUSTERING), differ)


def _table(record: Series, expected: Expected | None) -> tuple[Array, Array]:
    """Return the (trial, cell) counts, and the observed times, or what a model expects in them."""
    if isinstance(record, CountRecord):
        edges = record.edges[[*range(0, len(record), -(-len(record) // _CELLS)), -1]]
    else:
        edges = np.linspace(*record.window, _CELLS + 1)
    counts, exposure = by_trial(record, edges[:-1])
    return counts, exposure * (1 if expected is None else expected((edges[:-1] + edges[1:]) / 2))


def _levels(counts: Array, exposure: Array) -> tuple[Array, Array]:
    """Return each trial's level, and the (trial, cell) means that those give."""
    levels, fitted = np.ones(len(counts)), _matched(exposure, counts)
    for _ in range(_ROUNDS):
        # Half an event keeps an empty trial's level above zero.
        levels *= (counts.sum(axis=1) + 0.5) / (fitted.sum(axis=1) + 0.5)
        fitted = _matched(levels[:, None] * exposure, counts)
    return levels, fitted


def _matched(shape: Array, counts: Array) -> Array:
    """Scale the (trial, cell) ``shape`` in each cell, so that it adds up as the counts do."""
    return shape * _ratio(counts.sum(axis=0), shape.sum(axis=0))


def _long_and_short(
    counts: Array, long_means: Array, n_long: int, short_means: Array, n_short: int
) -> tuple[_Variance, _Variance]:
    """Return the variance over the mean in some long periods, and in some short ones."""
    long, _ = _fano(counts, long_means, n_long)
    short, kurtosis = _fano(counts, short_means, n_short)
    # Large clusters make both less sure. In a long period they count for less.
    return (
        long._replace(freedom=long.freedom / (1 + kurtosis * n_long / n_short)),
        short._replace(freedom=short.freedom / (1 + kurtosis / 2)),
    )


def _fano(counts: Array, means: Array, n_periods: int) -> tuple[_Variance, float]:
    """Return the variance over the mean of the counts in some equal periods.

    It allows for what was fitted: the rate in each cell, and with several periods, each trial's
    level. Pearson's statistic would run low, as a large cluster raises its own trial's level.
    The excess kurtosis of the residuals comes second.
    """
    starts = np.unique(np.arange(n_periods) * counts.shape[1] // n_periods)
    poisson = means * (1 - _ratio(means, means.sum(axis=0)))
    counts, means, poisson = (np.add.reduceat(x, starts, axis=1) for x in (counts, means, poisson))
    if len(starts) > 1:
        poisson *= 1 - _ratio(means, means.sum(axis=1, keepdims=True))
    squares, by_period = (counts - means) ** 2, poisson.sum(axis=0)
    fano = float(_ratio(squares.sum(), by_period.sum()))
    unsureness = _ratio(by_period**2, freedom_of_shares(means.T, poisson.T)).sum()
    freedom = _ratio(by_period.sum() ** 2, unsureness)
    kurtosis = _ratio(np.sum(squares**2), np.sum((fano * poisson) ** 2)) - 3
    return _Variance(fano, float(freedom)), max(float(kurtosis), 0.0)


def _variance_ratio(between: _Variance, within: _Variance) -> float:
    """Return the variance between trials over that within them, or 1 if either is unknown."""
    known = min(between.freedom, within.freedom) > 0.5 and within.value > 0
    return between.value / within.value if known else 1.0


def _differ(between: _Variance, within: _Variance, chance: float) -> bool:
    ratio = _variance_ratio(between, within) / _RATIO_IF_ALIKE
    return ratio > 1 and bool(stats.f.sf(ratio, between.freedom, within.freedom) < chance)


def _ratio(top: Array, bottom: Array | float) -> Array:
    """Divide, with 0 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=np.greater(bottom, 0))
