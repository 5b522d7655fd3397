"""A global envelope test: one p-value for a whole vector of statistics."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._typing import Array


class Envelope(NamedTuple):
    """The data leave the band somewhere exactly when ``p_value`` is at most the level."""

    p_value: float
    lower: Array
    median: Array
    upper: Array


def global_envelope(observed: Array, replicates: Array, level: float) -> Envelope:
    """Rank the data among (replicate, statistic) values by their largest scaled deviation.

    Each statistic is scaled on each side by a quantile, so that skewed ones do not dominate. The
    data count as one more replicate throughout, which keeps the test exact.
    """
    values = np.vstack([observed, replicates])
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
    # A statistic that seldom moves has no quantile to go by.
    floor = values.std(axis=0) / 2 + 1e-300
    below, above = np.maximum(median - low, floor), np.maximum(high - median, floor)
    deviation = np.maximum((values - median) / above, (median - values) / below).max(axis=1)
    critical = np.sort(deviation)[::-1][int(level * len(values) + 1e-9)]
    p_value = float(np.mean(deviation >= deviation[0]))
    return Envelope(p_value, median - critical * below, median, median + critical * above)
