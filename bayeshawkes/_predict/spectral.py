"""The times and frequencies at which a check compares kernel estimates of rates and spectra."""

import numpy as np

from bayeshawkes._estimators import nonparametric
from bayeshawkes._estimators.smoother import Smoother
from bayeshawkes._estimators.tapers import TRIANGLE
from bayeshawkes._predict.check import extent
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: The estimator's filter is sampled this coarsely. Data and replicates share any error in that.
FILTER_SAMPLES = 4


class SpectralGrid:
    """Even times at which the whole window of the estimators fits, and geometric frequencies."""

    def __init__(
        self,
        record: Series,
        top: float,
        n_times: int,
        per_octave: float,
        n_frequencies: tuple[int, int],
        least_width: float = 0.0,
    ) -> None:
        """Go up to the frequency ``top``, with a time window of at least ``least_width``."""
        width = max(nonparametric.default_width(record), least_width)
        narrowest = nonparametric.default_bandwidths(record, np.zeros(1), width)[0]
        low = nonparametric.default_frequencies(top, narrowest, 2)[0]
        size = int(np.clip(per_octave * np.log2(top / low), *n_frequencies))
        margin = (width + 1 / narrowest) / 2
        self.record, self.omega = record, np.geomspace(low, top, size)
        self.bandwidth = nonparametric.default_bandwidths(record, self.omega, width)
        self.time = np.linspace(record.window[0] + margin, record.window[1] - margin, n_times)
        self.smoother = Smoother(record, self.time, width, TRIANGLE)
        #: The density of half an event, which keeps ratios and logs finite where a window is empty.
        self.half_event = 1 / (width * len(record.windows))

    def times(self, some: Array) -> str:
        """Word the range of some times. The estimates are too smooth to deserve many digits."""
        digits = 3 - int(np.log10(np.ptp(self.time)))
        return extent(some, lambda time: self.record.clock.format(round(time, digits)))


def over_trials(values: Array) -> Array:
    """Average over the trials that have a value; NaN where none has."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)
