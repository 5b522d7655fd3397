"""Lines in the spectrum of a whole record: cycles, which excitation never produces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

_MOST_CELLS, _PADDING, _MOST_LINES = 2**17, 4, 24

#: A slower cycle is a trend, which a spline follows.
_FEWEST_CYCLES = 10

#: Power over the local mean that marks a line. Chance reaches it once in e³⁰ ordinates, which
#: leaves room for the error in that mean.
THRESHOLD = 30.0


class Tally(NamedTuple):
    """Equal cells across a record, and the observed time in each."""

    width: float
    exposure: Array

    @property
    def time(self) -> Array:
        """The middle of each cell, from the start of the first."""
        return (np.arange(len(self.exposure)) + 0.5) * self.width

    def residual(self, counts: Array) -> Array:
        """Taper some counts, less their trend, or gaps at regular times would pass for a cycle."""
        time, exposure = self.time, self.exposure
        taper = np.sin(np.pi * time / (len(time) * self.width)) ** 2
        coarse = np.arange(len(time)) * 5 // len(time)
        seen = np.bincount(coarse, exposure) > 0
        total, moment, events = (
            np.bincount(coarse, x)[seen] for x in (exposure, exposure * time, counts)
        )
        rate = np.interp(time, moment / total, events / total)
        return taper * (counts - exposure * rate) / max(taper @ counts, 1e-300)

    def amplitudes(self, counts: Array, omega: Array) -> Array:
        """Return the relative amplitude of some counts at each frequency."""
        values, time = self.residual(counts), self.time
        return np.array([values @ np.exp(-1j * w * time) for w in omega], complex)


class Lines(NamedTuple):
    """The rate of events is proportional to ``1 + Σ 2 Re(amplitude · exp(iω(t − origin)))``."""

    origin: float
    omega: Array
    amplitude: Array
    #: The variance of each amplitude.
    noise: Array
    tally: Tally

    def measure(self, rate: Callable[[Array], Array]) -> Array:
        """Return the same amplitudes in a rate that is given as a function of time."""
        expected = self.tally.exposure * rate(self.origin + self.tally.time)
        return self.tally.amplitudes(expected, self.omega)

    def profile(self, time: Array, width: Array) -> Array:
        """Return that factor, averaged over ``width`` around each time."""
        damping = np.sinc(width[..., None] * self.omega / (2 * np.pi))
        waves = damping * np.exp(1j * (time[..., None] - self.origin) * self.omega)
        return 1 + 2 * (waves @ self.amplitude).real


def find_lines(record: Series) -> Lines:
    """Find the peaks that stand far above their neighbours in the tapered periodogram."""
    start, width, counts, exposure = _cells(record)
    tally = Tally(width, exposure)
    size = fft.next_fast_len(_PADDING * len(counts), real=True)
    power = np.abs(fft.rfft(tally.residual(counts), size)) ** 2 + 1e-300
    level = _local_mean(power)
    peak = (power == maximum_filter1d(power, 12 * _PADDING + 1)) & (power > THRESHOLD * level)
    peaks = np.flatnonzero(peak[:-1])
    peaks = peaks[peaks >= _FEWEST_CYCLES * _PADDING]
    peaks = peaks[np.argsort(-power[peaks])[:_MOST_LINES]]
    below, at, above = (np.log(power[peaks + shift]) for shift in (-1, 0, 1))
    omega = (
        2 * np.pi / (size * width) * (peaks + (above - below) / (4 * at - 2 * below - 2 * above))
    )
    return Lines(start, omega, tally.amplitudes(counts, omega), level[peaks], tally)


def _local_mean(power: Array) -> Array:
    """Estimate the continuous spectrum from medians over ever wider ranges."""
    cuts = np.cumsum([0, *(40 * _PADDING * 1.15 ** np.arange(70))]).astype(int)
    cuts = np.append(0, cuts[1:][cuts[1:] < len(power) - 20 * _PADDING])
    ranges = np.split(np.arange(len(power)), cuts[1:])
    medians = [np.median(power[r]) / np.log(2) for r in ranges]
    return np.interp(np.arange(len(power)), [r.mean() for r in ranges], medians)


def _cells(record: Series) -> tuple[float, float, Array, Array]:
    """Return the start and width of equal cells, and the events and observed time in each."""
    start, end = record.window
    if isinstance(record, CountRecord):
        cuts = np.arange(0, len(record), group := -(-len(record) // _MOST_CELLS))
        counts, seen = np.nansum(record.counts, axis=0), (~np.isnan(record.counts)).sum(axis=0)
        return (
            start,
            group * record.bin_size,
            np.add.reduceat(counts, cuts),
            np.add.reduceat(seen, cuts),
        )
    width = (end - start) / min(4 * len(record), _MOST_CELLS)
    if lattice := record.lattice:
        # Cells that cut across the grid would beat against it.
        width = np.ceil(width / lattice.step) * lattice.step
        start = lattice.anchor + (int(lattice.cell(np.array(start))) - 0.5) * lattice.step
    edges = start + width * np.arange(np.ceil((end - start) / width - 1e-6) + 1)
    counts, exposure = np.zeros((2, len(edges) - 1))
    for stretch in record.stretches:
        counts += np.diff(np.searchsorted(stretch.times, edges))
        exposure += np.diff(edges.clip(stretch.start, stretch.end))
    return start, width, counts, exposure
