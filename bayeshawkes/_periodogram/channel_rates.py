"""The cycles and bumps in each channel's rate. Left in, shared ones would pass for edges."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._periodogram.lines import LOWEST_PROFILE, Lines, find_lines
from bayeshawkes._periodogram.rate_fit import FEWEST_FOR_A_BUMP, RateFit, fit_rate
from bayeshawkes._records.series import Series, channels_of
from bayeshawkes._typing import Array


class ChannelRates(NamedTuple):
    """The spectral lines, and the fit of the rate, of each channel."""

    lines: list[Lines]
    fits: list[RateFit]

    @property
    def is_level(self) -> bool:
        """Whether no channel has a cycle or a bump."""
        return not any(x.omega.size for x in self.lines) and not any(x.knots for x in self.fits)

    @property
    def fastest(self) -> float:
        """The highest angular frequency of any line."""
        return max(lines.omega.max(initial=0) for lines in self.lines)

    def cycles(self, time: Array, width: Array) -> Array:
        """Return the (channel, time) factor of the cycles, averaged over ``width``."""
        return np.array([lines.profile(time, width) for lines in self.lines]).clip(LOWEST_PROFILE)

    def profile(self, time: Array, width: Array) -> Array:
        """Return that factor times the factor of any bumps."""
        return self.cycles(time, width) * [fit.profile(time) for fit in self.fits]


def fit_channel_rates(record: Series) -> ChannelRates:
    """Find the cycles and bumps of each channel, starting from those of all channels pooled.

    What the channels share stands out most clearly in the pooled record. A cycle of only a few
    periods is left to the splines, and to the test of the rates.
    """
    pooled = find_lines(record, slow=False)
    knots, rates = fit_rate(record, pooled).knots, ChannelRates([], [])
    for own in channels_of(record):
        lines, fit = pooled.select(np.empty(0, int)), RateFit()
        if own.n_events >= FEWEST_FOR_A_BUMP:
            lines = _joined(pooled, find_lines(own, slow=False), record.span).of(own)
            fit = fit_rate(own, lines, knots)
        rates.lines.append(lines)
        rates.fits.append(fit)
    return rates


def _joined(pooled: Lines, own: Lines, span: float) -> Lines:
    """Add to the pooled lines those of one channel that the record can tell apart from them."""
    apart = np.abs(own.omega[:, None] - pooled.omega).min(axis=1, initial=np.inf)
    new = own.select(apart * span > 4 * np.pi)
    return own._replace(
        omega=np.append(pooled.omega, new.omega), noise=np.append(pooled.noise, new.noise)
    )
