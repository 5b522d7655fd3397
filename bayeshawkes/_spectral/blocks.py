"""A record of event times cut into blocks, and each block's periodogram."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import finufft
import numpy as np

from bayeshawkes._data.events import Events
from bayeshawkes._spectral import trend
from bayeshawkes._spectral.window import Window, continuous_window
from bayeshawkes._typing import Array


class Ordinates(NamedTuple):
    """Periodogram ordinates at ``k`` cycles per block, each with shape (block, k).

    ``power`` is divided by the block's count, and ``share`` is its mean for a Poisson process.
    """

    k: Array
    power: Array
    share: Array


class EventBlocks:
    """Equal blocks of event times."""

    def __init__(self, events: Events, n_blocks: int, trend_degree: int) -> None:
        edges, length = np.linspace(*events.window, n_blocks + 1, retstep=True)
        self.centre = edges[:-1] + length / 2
        self.length = np.full(n_blocks, length)
        self._degree = trend_degree
        self._times = np.split(events.times, np.searchsorted(events.times, edges[1:-1]))
        self.count = np.array([len(times) for times in self._times])
        gaps = np.diff(events.times)
        #: The highest ordinate that the record can resolve.
        self.highest = length / (2 * gaps.min(where=gaps > 0, initial=length / 2**8))

    def tiers(self) -> Iterator[Ordinates]:
        """Yield all low ordinates, and then one octave after another without end.

        Each further octave takes every second, fourth, ... ordinate, by winding the block around
        the circle that many times. So time and memory do not grow with the frequency.
        """
        busy = self.count @ self.count / self.count.sum()
        size = 2 ** int(np.ceil(np.log2(np.clip(8 * busy, 2**11, max(busy, 2**16)))))
        plan = finufft.Plan(1, (2 * size,), eps=1e-7, isign=-1, nthreads=1, modeord=1)
        for octave in count():
            k = np.arange(size // 2 if octave else 1, size)
            power, share = np.zeros((len(self.count), len(k))), np.ones(len(k))
            low = k[k < trend.DETRENDED]
            share[: len(low)] = trend.surviving_share(low, self._degree)
            leakage = trend.polynomial_transforms(low, self._degree)
            for block in np.flatnonzero(self.count):
                position = (self._times[block] - self.centre[block]) / self.length[block]
                turns = position * 2**octave
                plan.setpts(2 * np.pi * (turns - np.rint(turns)))
                sums = plan.execute(np.ones(len(turns), complex))[k[0] : size]
                if low.size:
                    sums[: len(low)] -= leakage @ trend.polynomials(position, self._degree).sum(0)
                power[block] = (sums.real**2 + sums.imag**2) / self.count[block]
            yield Ordinates(k * 2**octave, power, np.broadcast_to(share, power.shape))

    def windows(self, edges: Array) -> tuple[list[Window], Array]:
        """Return the distinct spectral windows of the bands, and the one that each block has."""
        window = continuous_window(edges, self.length[0], self._degree)
        return [window], np.zeros(len(self.count), np.int64)
