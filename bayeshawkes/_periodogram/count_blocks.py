"""Binned counts cut into blocks. Missing bins change a block's spectral window, exactly."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import fft

from bayeshawkes._periodogram import detrending
from bayeshawkes._periodogram.blocks import KEPT, Blocks, Ordinates, Pieces
from bayeshawkes._periodogram.leakage import Window
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: A block with fewer observed bins than this gives its count and no spectrum, since removing a
#: quadratic trend would leave next to nothing.
FEWEST_OBSERVED = 8


class CountBlocks(Blocks):
    """Runs of equally many bins. The last is padded with missing ones."""

    def __init__(
        self, counts: CountRecord, n_blocks: int, degree: int, apart: bool = False
    ) -> None:
        self.degree, self.step = degree, counts.bin_size
        self._n = n = -(-len(counts) // n_blocks)
        padded = np.pad(counts.counts, [(0, 0), (0, -len(counts) % n)], constant_values=np.nan)
        values = padded.reshape(len(padded), -1, n).transpose(1, 0, 2)
        values = values.reshape(-1, 1, n) if apart else values
        seen = ~np.isnan(values)
        kept = np.flatnonzero(seen.any(axis=(1, 2)))
        self._values, self._seen = [values[b] for b in kept], seen[kept]
        if apart:
            kept, self.trial = np.divmod(kept, len(padded))

        coverage = self._seen.sum(axis=1)
        first, last = (coverage > 0).argmax(axis=1), n - (coverage[:, ::-1] > 0).argmax(axis=1)
        self.length = np.full(len(kept), n * self.step)
        self.start = counts.window[0] + kept * self.length
        self.centre = self.start + coverage @ np.arange(0.5, n) / coverage.sum(axis=1) * self.step
        self.extent = (last - first) * self.step
        self.exposure = coverage.sum(axis=1) * self.step
        self.count = np.array([int(np.nansum(block)) for block in self._values])
        self.highest = (n - 1) // 2

        shapes: dict[bytes, int] = {}
        self.shape = np.array([shapes.setdefault(s.tobytes(), len(shapes)) for s in self._seen])
        self._masks = self._seen[np.unique(self.shape, return_index=True)[1]]

    def tiers(self) -> Iterator[Ordinates]:
        k = np.arange(1, int(self.highest) + 1)
        power, share = np.zeros((2, len(self.count), len(k)))
        self.sums = np.zeros((len(self.count), KEPT), complex)
        to_middle = np.exp(1j * np.pi * k[:KEPT] * (1 - 1 / self._n))
        for b, (values, masks) in enumerate(zip(self._values, self._seen, strict=True)):
            used = masks.sum(axis=1) >= FEWEST_OBSERVED
            events = np.nansum(values[used])
            if events < 2:
                continue
            trials = np.flatnonzero(used) if self.trial is None else self.trial[[b]]
            for trial, row, mask in zip(trials.tolist(), values[used], masks[used], strict=True):
                basis, row = self._trend_basis(mask), np.nan_to_num(row)
                sums = fft.rfft(row - basis @ (row @ basis))[k]
                self.sums[b, : len(to_middle)] += (
                    self.sum_weight(b, trial) * sums[:KEPT] * to_middle
                )
                power[b] += np.abs(sums) ** 2
                share[b] += mask.sum() - (np.abs(fft.rfft(basis, axis=0)[k]) ** 2).sum(axis=1)
            power[b] *= masks[used].sum() / (events * self._n)
        yield Ordinates(k, power, share / self._n)

    def trial_counts(self) -> Iterator[Array]:
        for values, masks in zip(self._values, self._seen, strict=True):
            yield np.nansum(values[(masks == masks.any(axis=0)).all(axis=1)], axis=1)

    def pieces(self) -> Pieces:
        counts = np.nansum(self._values, axis=2)
        trial = np.indices(counts.shape)[1] if self.trial is None else self.trial[:, None]
        return Pieces(trial, counts, self._seen.sum(axis=2) * self.step)

    def windows(self, edges: Array) -> list[Window]:
        size = 2 ** int(np.ceil(np.log2(max(2 * self._n, min(8 * self._n, 2**14), 1024))))
        cuts = np.concatenate([np.geomspace(1, size / 2, 1024), np.linspace(0, size / 2, 512)])
        cuts = np.unique(cuts.astype(int))
        omega = (cuts + np.append(cuts[1:] - 1, size // 2)) * np.pi / (size * self.step)

        masses: dict[bytes, Array] = {}
        windows = []
        for masks in self._masks:
            repeats = Counter(mask.tobytes() for mask in masks)
            for key in repeats.keys() - masses.keys():
                rows = self._band_windows(np.frombuffer(key, bool), edges, size)
                masses[key] = np.array([np.add.reduceat(_fold(row), cuts, 1) for row in rows])
            mass = np.sum([n * masses[key] for key, n in repeats.items()], axis=0)
            windows.append(Window.of(omega, mass[:, 0], mass[:, 1]))
        return windows

    def observed_share(self, cells: int) -> Array:
        share = self._masks.mean(axis=1)
        cuts = np.linspace(0, self._n, min(cells, self._n) + 1).astype(int)
        return np.add.reduceat(share, cuts[:-1], axis=1) / np.diff(cuts)

    def _trend_basis(self, mask: Array) -> Array:
        """Return polynomials that are orthonormal over the observed bins, and zero elsewhere."""
        position = np.arange(0.5, self._n) / self._n - 0.5
        return np.linalg.qr(mask[:, None] * detrending.polynomials(position, self.degree))[0]

    def _band_windows(self, mask: Array, edges: Array, size: int) -> Iterator[Array]:
        """Yield how strongly the count, and then each band, feels each of ``size`` frequencies."""
        n, count_window = self._n, np.abs(fft.fft(mask, size)) ** 2
        yield count_window
        pairs, lag = fft.ifft(count_window).real, np.rint(fft.fftfreq(size, 1 / size)).astype(int)
        basis = self._trend_basis(mask).T * (mask.sum() >= FEWEST_OBSERVED)
        on_ordinates, on_grid = fft.fft(basis), fft.fft(basis, size)
        for low, high in pairwise(edges):
            band = (np.arange(n) >= low) & (np.arange(n) < high) & basis.any()
            window = fft.fft(pairs * fft.ifft(band, norm="forward")[lag % n]).real
            # Missing bins spread the trend over every ordinate; otherwise it stays in the low ones.
            if low < detrending.DETRENDED or not mask.all():
                overlap = on_ordinates[:, band].conj() @ on_ordinates[:, band].T
                passed = fft.fft(mask * fft.ifft(band * on_ordinates, norm="forward"), size)
                window += ((overlap.T @ on_grid - 2 * passed) * on_grid.conj()).real.sum(axis=0)
            yield window


def lattice_counts(events: EventRecord) -> CountRecord:
    """Count rounded events on their own grid, losing none."""
    lattice = events.lattice
    assert lattice is not None
    ranges = np.array([lattice.cells(s.start, s.end, s.times) for s in events.stretches])
    origin = ranges.min()
    layers = np.full((events.n_channels, len(events.windows), ranges.max() - origin), np.nan)
    channels = np.split(events.channel, np.cumsum([len(s.times) for s in events.stretches]))
    for stretch, (first, stop), channel in zip(
        events.stretches, ranges - origin, channels, strict=False
    ):
        cells = layers[:, stretch.trial, first:stop]
        place = lattice.cell(stretch.times) - origin - first + (stop - first) * channel.astype(int)
        cells[:] = np.nan_to_num(cells) + np.bincount(place, None, cells.size).reshape(cells.shape)
    several = events.n_channels > 1
    return CountRecord(
        events.clock,
        events.trials,
        layers.sum(axis=0) if several else layers[0],
        lattice.anchor + (origin - 0.5) * lattice.step,
        lattice.step,
        events.channels if several else None,
        layers if several else None,
    )


def _fold(window: Array) -> Array:
    """Add the negative frequencies to the positive ones; and in a second row, subtract them."""
    half = len(window) // 2
    return window[: half + 1] + np.outer([1, -1], np.pad(window[:half:-1], 1))
