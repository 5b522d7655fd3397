"""The times and frequencies at which a check compares kernel estimates of rates and spectra."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from bayeshawkes._estimators import nonparametric
from bayeshawkes._estimators.smoother import Smoother
from bayeshawkes._estimators.tapers import TRIANGLE
from bayeshawkes._predict.check import Frequencies, extent
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: The estimator's filter is sampled this coarsely. Data and replicates share any error in that.
FILTER_SAMPLES = 4

#: With only its upper end given, a range spans at least this factor, which shows a shape.
_LEAST_RANGE = 2

#: A time window may be this share of a trial, which still leaves some times to compare.
_WIDEST = 0.6

#: A range may reach this factor above the usual top. The cost grows with it, and the power is
#: level.
_FURTHEST = 100


class SpectralGrid:
    """Even times at which the whole window of the estimators fits, and geometric frequencies."""

    def __init__(
        self,
        record: Series,
        top: float,
        n_times: int,
        per_octave: float,
        n_frequencies: tuple[int, int],
        asked: Frequencies,
        least_width: float = 0.0,
    ) -> None:
        """Go up to the frequency ``top`` unless ``asked`` otherwise, in windows of ``least_width``.

        A lower frequency needs a wider time window, and so leaves out more at each end.
        """
        width = max(nonparametric.default_width(record), least_width)
        top = _highest(record, top, asked)
        if asked.given:
            width = _width_for(record, width, asked, top)
        narrowest = nonparametric.default_bandwidths(record, np.zeros(1), width)[0]
        low = asked.lowest or nonparametric.default_frequencies(top, narrowest, 2)[0]
        size = int(np.clip(per_octave * np.log2(top / low), *n_frequencies))
        margin = (width + 1 / narrowest) / 2
        self.record, self.omega = record, np.geomspace(low, top, size)
        self.bandwidth = nonparametric.default_bandwidths(record, self.omega, width)
        self.time = np.linspace(record.window[0] + margin, record.window[1] - margin, n_times)
        self.smoother = Smoother(record, self.time, width, TRIANGLE)
        #: The density of half an event, which keeps ratios and logs finite where a window is empty.
        self.half_event = 1 / (width * len(record.windows))

    def scope(self, tested: Array) -> str:
        """Say what was compared and what was not, given which of the times were."""
        show, (start, end) = self.record.clock.format_duration, self.record.window
        periods = extent(2 * np.pi / self.omega, lambda period: show(period, digits=2))
        times, ends = self.times(self.time[tested]), 1 - np.ptp(self.time) / (end - start)
        gaps = f", and {np.sum(~tested)} of its {len(tested)} times, which lie in gaps"
        return (
            f"The check covers periods of {periods}, and times of {times}. "
            f"It leaves out the first and the last {ends / 2:.0%} of the record"
            f"{'' if tested.all() else gaps}."
        )

    def times(self, some: Array) -> str:
        """Word the range of some times. The estimates are too smooth to deserve many digits."""
        known_to = np.ptp(self.time) / 100
        return extent(some, lambda time: self.record.clock.format(time, known_to))


def _rounded(limit: float, towards: str) -> str:
    """Return a limit to three digits, rounded to the side on which a user's value is taken."""
    return f"{float(Context(3, towards).create_decimal(float(limit))):g}"


def _highest(record: Series, top: float, asked: Frequencies) -> float:
    """Return the highest frequency to compare. Refuse a range that the record cannot show."""
    most = np.pi / record.step if record.step else _FURTHEST * top
    if (asked.highest or 0) > most * (1 + 1e-9):
        raise ValueError(
            f"omega_max={asked.highest:g} is more than the record resolves; keep to "
            f"{_rounded(most, ROUND_FLOOR)}."
        )
    if (asked.lowest or 0) >= (highest := asked.highest or top):
        raise ValueError(
            f"omega_min={asked.lowest:g} must be below omega_max, which is {highest:.3g}."
        )
    return highest


def _width_for(record: Series, width: float, asked: Frequencies, top: float) -> float:
    """Widen the time window until the lowest frequency's estimate is clear of the mean rate."""
    name, value, factor = (
        ("omega_min", asked.lowest, 1) if asked.lowest else ("omega_max", top, _LEAST_RANGE)
    )
    needed = nonparametric.RADIANS_IN_WINDOW * factor / value
    widest = max(width, _WIDEST * np.median(np.diff(record.windows)))
    if needed > widest:
        raise ValueError(
            f"The record is too short for {name}={value:g}; raise it above "
            f"{_rounded(value * needed / widest, ROUND_CEILING)}."
        )
    return max(width, needed)


def over_trials(values: Array) -> Array:
    """Average over the trials that have a value; NaN where none has."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)
