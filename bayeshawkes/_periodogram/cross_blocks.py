"""The Fourier sums of several channels, less their trends, cycles and bumps."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple, TypeAlias

import finufft
import numpy as np
from scipy import fft

from bayeshawkes._periodogram import detrending
from bayeshawkes._periodogram.channel_rates import ChannelRates
from bayeshawkes._periodogram.count_blocks import FEWEST_OBSERVED, CountBlocks
from bayeshawkes._periodogram.cutting import cuttable
from bayeshawkes._periodogram.event_blocks import EventBlocks
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: A quadratic trend is removed from each block, as it is by default for one channel.
_TREND_DEGREE = 2


class Piece(NamedTuple):
    """One trial's part of a block."""

    block: int
    #: (channel, k), and (k,) the number of independent values that each ordinate is worth.
    sums: Array
    share: Array
    #: The events of each channel, and the share of the block's period that was observed.
    events: Array
    observed: float


#: Ordinates in cycles per block, and the pieces at those ordinates, block after block.
Tier: TypeAlias = tuple[Array, Iterator[Piece]]


class CrossEventBlocks(EventBlocks):
    """Blocks of event times on several channels."""

    def __init__(self, events: EventRecord, n_blocks: int, rates: ChannelRates) -> None:
        super().__init__(events, n_blocks, _TREND_DEGREE)
        self._rates, self._m = rates, events.n_channels
        self._channels = np.split(events.channel, np.cumsum(list(map(len, self._times))))
        #: (block,): whether all of its pieces cover exactly the same period.
        self.alike = np.full(len(self.count), self.aligned)

    def cross_tiers(self) -> Iterator[Tier]:
        """Yield all low ordinates, and then ever sparser octaves, as :meth:`tiers` does."""
        typical_count = self.count @ (self.count / self._pieces) / self.count.sum()
        size = 2 ** int(
            np.ceil(np.log2(np.clip(8 * typical_count, 2**10, max(typical_count / 2, 2**15))))
        )
        plan = finufft.Plan(
            1, (2 * size,), eps=1e-6, isign=-1, nthreads=1, upsampfac=1.25, modeord=1
        )
        for octave in count():
            k = np.arange(size // 2 if octave else 1, size)
            yield k * 2**octave, self._transformed(plan, k, octave)

    def tally(self, n_cells: int) -> tuple[Array, Array, Array]:
        """Return (block, channel, cell) counts, and each (block, cell) middle and exposure."""
        counts = np.zeros((len(self.count), self._m * n_cells))
        for i, block in enumerate(self._block):
            cell = ((self._position(i) + 0.5) * n_cells).astype(int).clip(0, n_cells - 1)
            counts[block] += np.bincount(
                self._channels[i].astype(int) * n_cells + cell, None, self._m * n_cells
            )
        middle = self.start[:, None] + np.outer(self.length / n_cells, np.arange(0.5, n_cells))
        exposure = np.outer(self.exposure / n_cells, np.ones(n_cells))
        return counts.reshape(-1, self._m, n_cells), middle, exposure

    def _position(self, piece: int) -> Array:
        return (self._times[piece] - self._starts[piece]) / self._lengths[piece] - 0.5

    def _transformed(self, plan: finufft.Plan, k: Array, octave: int) -> Iterator[Piece]:
        share, low = np.ones(len(k)), k[k < detrending.DETRENDED]
        share[: len(low)] = detrending.surviving_share(low, _TREND_DEGREE)
        leakage = detrending.polynomial_transforms(low, _TREND_DEGREE).T
        for i in np.argsort(self._block, kind="stable"):
            sums, moments = (
                np.zeros((self._m, len(k)), complex),
                np.zeros((self._m, _TREND_DEGREE + 1)),
            )
            position, channel = self._position(i), self._channels[i]
            events = np.bincount(channel, minlength=self._m)
            for code in np.flatnonzero(events):
                turns = position[channel == code] * 2**octave
                plan.setpts(2 * np.pi * (turns - np.rint(turns)))
                sums[code] = plan.execute(np.ones(len(turns), complex))[k[0] : k[-1] + 1]
                if not octave:
                    moments[code] = detrending.polynomials(turns, _TREND_DEGREE).sum(axis=0)
            sums[:, : len(low)] -= moments @ leakage
            if not octave and not self._rates.is_level:
                profile_sums = self._profile_sums(i, moments)[:, : len(k)]
                sums[:, : profile_sums.shape[1]] -= profile_sums
            cycles = self._lengths[i] / self.step if self.step else np.inf
            resolved = 2 * k * 2**octave <= cycles - 0.5
            yield Piece(self._block[i], sums * resolved, share * resolved, events, 1.0)

    def _profile_sums(self, piece: int, moments: Array) -> Array:
        """Return the Fourier sums that cycles and bumps add to those of a piece's plain trend.

        The rate is taken to be a polynomial times the channel's profile, with the given Legendre
        ``moments``. The polynomial with those same moments has already been removed.
        """
        length = self._lengths[piece]
        n = 2 ** int(np.ceil(np.log2(np.clip(2 * self._rates.fastest * length, 256, 2**17))))
        position = np.arange(0.5, n) / n
        basis = detrending.polynomials(position - 0.5, _TREND_DEGREE)
        profile = self._rates.profile(self._starts[piece] + length * position, np.zeros(n))
        extra = _trend(moments * n, basis, profile) - moments @ basis.T
        k = np.arange(1, n // 4)
        return fft.rfft(extra)[:, k] * np.exp(1j * np.pi * k * (1 - 1 / n)) / n


class CrossCountBlocks(CountBlocks):
    """Blocks of counts on several channels."""

    def __init__(self, counts: CountRecord, n_blocks: int, rates: ChannelRates) -> None:
        super().__init__(counts, n_blocks, _TREND_DEGREE)
        assert counts.layers is not None
        padded = np.pad(counts.layers, [(0, 0), (0, 0), (0, -len(counts) % self._n)])
        kept = np.rint((self.start - counts.window[0]) / self.length).astype(int)
        layers = padded.reshape(*padded.shape[:2], -1, self._n).transpose(2, 1, 0, 3)[kept]
        #: (block, trial, channel, bin). A bin that one channel lacks is lacking in all.
        self._layers = np.where(self._seen[:, :, None], layers, 0)
        self._rates = rates
        self._middles = self.start[:, None] + counts.bin_size * np.arange(0.5, self._n)
        self.alike = np.array([len(np.unique(s[s.any(axis=1)], axis=0)) == 1 for s in self._seen])

    def cross_tiers(self) -> Iterator[Tier]:
        """Yield all ordinates at once."""
        k = np.arange(1, int(self.highest) + 1)
        yield k, self._transformed(k)

    def tally(self, n_cells: int) -> tuple[Array, Array, Array]:
        """Return (block, channel, cell) counts, and each (block, cell) middle and exposure."""
        cuts = np.linspace(0, self._n, min(n_cells, self._n) + 1).astype(int)
        counts, middle, seen = (
            np.add.reduceat(x, cuts[:-1], axis=-1)
            for x in (self._layers.sum(axis=1), self._middles, self._seen.sum(axis=1))
        )
        return counts, middle / np.diff(cuts), seen * self.step

    def _transformed(self, k: Array) -> Iterator[Piece]:
        for b, (trials, masks) in enumerate(zip(self._layers, self._seen, strict=True)):
            profile = self._rates.profile(self._middles[b], np.full(self._n, self.step))
            for values, mask in zip(trials, masks, strict=True):
                if mask.sum() >= FEWEST_OBSERVED:
                    basis = self._trend_basis(mask)
                    sums = fft.rfft(values - _trend(values @ basis, basis, profile))[:, k]
                    share = mask.sum() - (np.abs(fft.rfft(basis, axis=0)[k]) ** 2).sum(axis=1)
                    yield Piece(b, sums, share / self._n, values.sum(axis=1), mask.mean())


CrossBlocks: TypeAlias = CrossEventBlocks | CrossCountBlocks


def cut_cross_blocks(record: Series, n_blocks: int, rates: ChannelRates) -> CrossBlocks:
    """Cut a record of several channels into about ``n_blocks`` blocks."""
    record = cuttable(record, n_blocks)
    if isinstance(record, CountRecord):
        return CrossCountBlocks(record, n_blocks, rates)
    return CrossEventBlocks(record, n_blocks, rates)


def _trend(moments: Array, basis: Array, profile: Array) -> Array:
    """Return each channel's profile times the polynomial that gives it these moments."""
    gram = (profile[:, None] * basis.T) @ basis
    return profile * (np.linalg.solve(gram, moments[..., None])[..., 0] @ basis.T)
