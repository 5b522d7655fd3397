"""Whether the last counts fall short of the course of those before, as late reports make them."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from bayeshawkes._typing import Array

#: Up to this many last bins are judged together, since a sum is less noisy than one count.
_MOST_JUDGED = 3

#: They are set against the growth over this many bins before them: enough to be steady, and fewer
#: than a wave has.
_TREND_BINS = 10

#: Or over this many periods of the reporting, if that is less, as it is for weekly counts.
_TREND_PERIODS = 3

#: The usual error of that comparison is taken from at most this many earlier ones.
_MOST_EARLIER = 120

#: With fewer than this many it is unknown.
_FEWEST_EARLIER = 5


class Fall(NamedTuple):
    """The number of last bins, their share of what was due, and the chance of one so small."""

    n_bins: int
    share: float
    chance: float


def last_fall(counts: Array, period: int) -> Fall:
    """Judge the end of a row of counts, whose reporting may repeat in ``period`` bins."""
    falls = [_fall(counts, period, n) for n in range(1, min(_MOST_JUDGED, period) + 1)]
    if judged := [fall for fall in falls if fall is not None]:
        return min(judged, key=lambda fall: fall.chance)
    return last_fall(counts, 1) if period > 1 else Fall(1, 1.0, 1.0)


def _fall(counts: Array, period: int, n_bins: int) -> Fall | None:
    """Predict the last bins from those a period before, and do the same at every earlier time."""
    n_trend = min(_TREND_BINS, _TREND_PERIODS * period)
    if len(counts) < (length := period + n_trend + n_bins):
        return None
    runs = sliding_window_view(counts[-_MOST_EARLIER - length :], length)
    (trend, last), (trend_before, last_before) = (
        [part.sum(axis=1) + 0.5 for part in np.hsplit(run, [n_trend])]
        for run in (runs[:, period:], runs[:, :-period])
    )
    due = last_before * trend / trend_before
    errors = np.log(last / due)
    poisson = 1 / np.sqrt(last * due) + 1 / last_before + 1 / trend + 1 / trend_before
    earlier = np.flatnonzero(np.isfinite(errors[:-n_bins]))
    if len(earlier) < _FEWEST_EARLIER or np.isnan(errors[-1]):
        return None
    spread = np.quantile(abs(errors[earlier]), 0.75) / stats.norm.ppf(0.875)
    extra = max(spread**2 - np.median(poisson[earlier]), 0)
    # A quantile of overlapping errors has about half as many degrees of freedom as there are.
    chance = stats.t.cdf(errors[-1] / np.sqrt(poisson[-1] + extra), len(earlier) / 2)
    return Fall(n_bins, float(np.exp(errors[-1])), float(chance))
