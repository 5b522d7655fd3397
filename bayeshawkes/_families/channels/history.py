"""Sums of a kernel over earlier events, as products of a matrix with a table of the kernel."""

from collections.abc import Iterator

import numpy as np

from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.stretches import Stretch
from bayeshawkes._typing import Array


def stretches_by_channel(events: EventRecord) -> Iterator[tuple[Stretch, list[Array]]]:
    """Yield each stretch, with the times of each channel in it."""
    first = 0
    for stretch in events.stretches:
        channel = events.channel[first : (first := first + len(stretch.times))]
        yield stretch, [stretch.times[channel == code] for code in range(events.n_channels)]


def lag_weights(times: Array, parents: Array, lags: Array) -> Array:
    """Return (time, lag) weights that add up a function of lag over the parents before each time.

    The function is taken as linear between the ``lags``, and as level beyond the last. They must
    reach down to the shortest lag that occurs. Times and parents are sorted. The weights suit every
    draw, so a further draw costs only a product.
    """
    first, stop = np.searchsorted(parents, [times[0] - lags[-1], times[-1]])
    # Ages count back from the last time, so that sums over the latest parents lose no digits.
    ages, now = times[-1] - parents[first:stop][::-1], times[-1] - times
    younger = np.searchsorted(ages, lags[:, None] + now)
    # An event is not its own parent, whatever the rounding.
    younger[0] = stop - np.searchsorted(parents, times)
    younger = np.maximum.accumulate(younger)
    sizes = np.diff(younger, axis=0)
    sums = np.diff(np.append(0, ages.cumsum())[younger], axis=0)
    upper = ((sums - sizes * (lags[:-1, None] + now)) / np.diff(lags)[:, None]).clip(0, sizes)
    weights = np.vstack([sizes - upper, stop - younger[-1]])
    weights[1:] += upper
    return weights.T
