"""The cycles and bumps in each channel's rate. Left in, shared ones would pass for edges."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._periodogram.lines import Lines, find_lines
from bayeshawkes._periodogram.swings import Swings, find_swings
from bayeshawkes._records.series import Series, channels_of
from bayeshawkes._typing import Array

#: A channel with fewer events is left level.
_FEWEST_EVENTS = 50
_LOWEST = 0.05


class Outline(NamedTuple):
    """What was found in each channel."""

    lines: list[Lines]
    swings: list[Swings]

    @property
    def is_level(self) -> bool:
        """Whether nothing was found."""
        return not any(x.omega.size for x in self.lines) and not any(x.knots for x in self.swings)

    @property
    def fastest(self) -> float:
        """The highest angular frequency of any line."""
        return max(lines.omega.max(initial=0) for lines in self.lines)

    def cycles(self, time: Array, width: Array) -> Array:
        """Return the (channel, time) factor of the cycles, averaged over ``width``."""
        return np.array([lines.profile(time, width) for lines in self.lines]).clip(_LOWEST)

    def profile(self, time: Array, width: Array) -> Array:
        """Return that factor times the factor of any bumps."""
        return self.cycles(time, width) * [swings.profile(time) for swings in self.swings]


def find_outline(record: Series) -> Outline:
    """Search each channel, and all of them pooled, where what they share shows best."""
    pooled = find_lines(record)
    knots, outline = find_swings(record, pooled).knots, Outline([], [])
    for own in channels_of(record):
        lines, swings = pooled.select(np.empty(0, int)), Swings()
        if own.n_events >= _FEWEST_EVENTS:
            lines = _joined(pooled, find_lines(own), record.span).of(own)
            swings = find_swings(own, lines, knots)
        outline.lines.append(lines)
        outline.swings.append(swings)
    return outline


def _joined(pooled: Lines, own: Lines, span: float) -> Lines:
    apart = np.abs(own.omega[:, None] - pooled.omega).min(axis=1, initial=np.inf)
    new = own.select(apart * span > 4 * np.pi)
    return own._replace(
        omega=np.append(pooled.omega, new.omega), noise=np.append(pooled.noise, new.noise)
    )
