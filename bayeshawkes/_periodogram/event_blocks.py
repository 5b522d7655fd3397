"""Event times cut into blocks, and each block's periodogram by the non-uniform FFT."""

from collections.abc import Iterator
from itertools import count

import finufft
import numpy as np

from bayeshawkes._periodogram import detrending
from bayeshawkes._periodogram.blocks import KEPT, Blocks, Ordinates, Pieces
from bayeshawkes._periodogram.leakage import Window, continuous_window
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: Trials of different lengths are cut at different times. Past this many distinct periods, those of
#: similar time and length share a block, which keeps the likelihood cheap.
_MOST_PERIODS = 300

#: Blocks whose lengths are within this fraction of an octave, about 4%, share a spectral window.
#: That saves computing one for each, at the cost of a slight error in frequency.
_LENGTH_CLASS = 1 / 16


class EventBlocks(Blocks):
    """Each observed stretch is cut into equal pieces, and pieces of one period form a block."""

    def __init__(
        self, events: EventRecord, n_blocks: int, degree: int, apart: bool = False
    ) -> None:
        self.degree, self.step = degree, events.resolution
        target = (events.window[1] - events.window[0]) / n_blocks
        self._times, self._starts, self._lengths, self._trials = _cut(events, target)
        middles = self._starts + self._lengths / 2

        keys = np.column_stack([middles - events.window[0], self._lengths]) / target
        periods, self._block = np.unique(keys.round(6), axis=0, return_inverse=True)
        if apart:
            order = np.argsort(self._block, kind="stable")
            self._block, self.trial = np.argsort(order), self._trials[order]
        elif len(periods) > max(_MOST_PERIODS, 2 * n_blocks):
            keys = np.column_stack([keys[:, 0] // 1, np.rint(4 * np.log2(keys[:, 1]))])
            self._block, self.aligned = np.unique(keys, axis=0, return_inverse=True)[1], False

        self._pieces = np.bincount(self._block)
        self.exposure = np.bincount(self._block, self._lengths)
        self.count = np.bincount(self._block, [len(times) for times in self._times]).astype(int)
        self.extent = self.length = self.exposure / self._pieces
        self.centre = np.bincount(self._block, middles) / self._pieces
        self.start = self.centre - self.length / 2

        usual = np.median(self.length)
        classes = np.rint(np.log2(self.length / usual) / _LENGTH_CLASS)
        self.shape = np.unique(classes, return_inverse=True)[1]
        gaps = (np.diff(times) for times in self._times)
        finest = self.step or min(g.min(where=g > 0, initial=usual / 2**8) for g in gaps)
        self.highest = (usual / finest - 1) / 2

    def tiers(self) -> Iterator[Ordinates]:
        """Yield all low ordinates, and then one octave after another without end.

        Each further octave takes every second, fourth, ... ordinate, by winding the block around
        the circle that many times. So time and memory do not grow with the frequency.
        """
        typical_count = self.count @ (self.count / self._pieces) / self.count.sum()
        size = 2 ** int(
            np.ceil(np.log2(np.clip(8 * typical_count, 2**11, max(typical_count, 2**16))))
        )
        plan = finufft.Plan(
            1, (2 * size,), eps=1e-6, isign=-1, nthreads=1, upsampfac=1.25, modeord=1
        )
        self.sums = np.zeros((len(self.count), KEPT), complex)
        for octave in count():
            k = np.arange(size // 2 if octave else 1, size)
            power, share = np.zeros((len(self.count), len(k))), np.ones(len(k))
            low = k[k < detrending.DETRENDED]
            share[: len(low)] = detrending.surviving_share(low, self.degree)
            leakage = detrending.polynomial_transforms(low, self.degree)
            for block, trial, position in self._positions():
                turns = position * 2**octave
                plan.setpts(2 * np.pi * (turns - np.rint(turns)))
                sums = plan.execute(np.ones(len(turns), complex))[k[0] : size]
                if not octave:
                    moments = detrending.polynomials(position, self.degree).sum(0)
                    sums[: len(low)] -= leakage @ moments
                    self.sums[block] += self.sum_weight(block, trial) * sums[:KEPT]
                power[block] += sums.real**2 + sums.imag**2
            power *= (self._pieces / np.maximum(self.count, 1))[:, None]
            share = self._pieces[:, None] * share
            if self.step:
                folded = 2 * k * 2**octave > self.length[:, None] / self.step - 0.5
                power[folded] = share[folded] = 0
            yield Ordinates(k * 2**octave, power, share)

    def trial_counts(self) -> Iterator[Array]:
        counts = np.array([len(times) for times in self._times])[np.argsort(self._block)]
        for own in np.split(counts, self._pieces.cumsum()[:-1]):
            yield own if self.aligned else own[:0]

    def pieces(self) -> Pieces:
        order = np.argsort(self._block, kind="stable")
        filled = np.arange(self._pieces.max()) < self._pieces[:, None]
        pieces = Pieces(np.zeros(filled.shape, int), *np.zeros((2, *filled.shape)))
        counts = np.array([len(times) for times in self._times])
        for table, values in zip(pieces, (self._trials, counts, self._lengths), strict=True):
            table[filled] = values[order]
        return pieces

    def windows(self, edges: Array) -> list[Window]:
        window = continuous_window(edges, self.degree)
        lengths = np.bincount(self.shape, self.length) / np.bincount(self.shape)
        return [window._replace(omega=window.omega / length) for length in lengths]

    def observed_share(self, cells: int) -> Array:
        return np.ones((self.shape.max() + 1, cells))

    def _positions(self) -> Iterator[tuple[int, int, Array]]:
        """Yield each piece's block and trial, and the positions of its events from −1/2 to 1/2."""
        for i, times in enumerate(self._times):
            if len(times):
                position = (times - self._starts[i]) / self._lengths[i] - 0.5
                yield self._block[i], self._trials[i], position


def _cut(events: EventRecord, target: float) -> tuple[list[Array], Array, Array, Array]:
    """Return each piece's times, start, length and trial. Rounded times keep their cells whole."""
    pieces, edges, trials, lattice = [], [], [], events.lattice
    for trial, start, end, times in events.stretches:
        n = max(round((end - start) / target), 1)
        if lattice is None:
            cuts = np.linspace(start, end, n + 1)
        else:
            cells = np.unique(np.linspace(*lattice.cells(start, end, times), n + 1).round())
            cuts = lattice.anchor + (cells - 0.5) * lattice.step
            times = lattice.anchor + lattice.cell(times) * lattice.step
        if len(cuts) > 1:
            pieces += np.split(times, np.searchsorted(times, cuts[1:-1]))
            edges.append(cuts)
            trials += [trial] * (len(cuts) - 1)
    return (
        pieces,
        np.concatenate([e[:-1] for e in edges]),
        np.concatenate(list(map(np.diff, edges))),
        np.array(trials),
    )
