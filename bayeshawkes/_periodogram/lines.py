"""Lines in the spectrum of a whole record: cycles, which excitation never produces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from bayeshawkes._periodogram.slow_cycles import slow_cycle
from bayeshawkes._periodogram.tally import Tally, tally_of
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: The record is counted in at most this many cells. More would reveal faster cycles, at the cost of
#: a longer FFT.
_MOST_CELLS = 2**17

#: The FFT is this many times as long as the record, so that a peak spans several frequencies and a
#: parabola can locate it.
_PADDING = 4

#: Only this many of the strongest lines are kept, since each costs a pass over the cells.
_MOST_LINES = 24

#: A peak of the periodogram must repeat this many times in the record, to stand clear of the trend.
#: A slower cycle is sought by regression.
CLEAR_OF_TREND = 10

#: A line has this many times the local mean power. Chance reaches that once in e³⁰ ordinates, which
#: leaves room for the error in that mean.
LINE_THRESHOLD = 30.0

#: At a frequency that was singled out beforehand this many times will do, since only a few are then
#: tested.
_THRESHOLD_WHERE_EXPECTED = 12.0

#: A sum of a few sinusoids can dip below zero, which no rate does. So a factor on the rate is kept
#: above this, where it is still safe to divide by.
LOWEST_PROFILE = 0.05


class Lines(NamedTuple):
    """The rate of events is proportional to ``1 + Σ 2 Re(amplitude · exp(iω(t − origin)))``."""

    omega: Array
    amplitude: Array
    #: The variance of each amplitude.
    noise: Array
    #: The record's counts in equal cells. The start of the first is the origin of time.
    tally: Tally
    #: Power over its local mean at every frequency, in steps of ``spacing``.
    salience: Array
    spacing: float

    def shows(self, omega: Array) -> Array:
        """Tell whether there is a line at frequencies that were singled out beforehand."""
        at = np.rint(omega / self.spacing).astype(int)
        return (self.salience[at.clip(0, len(self.salience) - 1)] > _THRESHOLD_WHERE_EXPECTED) & (
            at >= CLEAR_OF_TREND * _PADDING / 2
        )

    def measure(self, rate: Callable[[Array], Array]) -> Array:
        """Return the same amplitudes in a rate that is given as a function of time."""
        tally = self.tally
        expected = tally.exposure * rate(tally.start + tally.offsets)
        return _amplitudes(tally._replace(counts=expected), self.omega)

    def of(self, record: Series) -> "Lines":
        """Return the lines at the same frequencies in another record."""
        tally = tally_of(record, _MOST_CELLS)
        return self._replace(amplitude=_amplitudes(tally, self.omega), tally=tally)

    def select(self, kept: Array) -> "Lines":
        """Return some of the lines."""
        return self._replace(
            omega=self.omega[kept], amplitude=self.amplitude[kept], noise=self.noise[kept]
        )

    def of_slow_cycle(self) -> "Lines":
        """Return all the lines if one of them repeats only a few times, and otherwise none."""
        is_slow = self.omega < CLEAR_OF_TREND * _PADDING * self.spacing
        return self.select(np.full(len(self.omega), is_slow.any()))

    def profile(self, time: Array, width: Array) -> Array:
        """Return the lines' factor on the rate, averaged over ``width`` around each time."""
        damping = np.sinc(width[..., None] * self.omega / (2 * np.pi))
        waves = damping * np.exp(1j * (time[..., None] - self.tally.start) * self.omega)
        return 1 + 2 * (waves @ self.amplitude).real


def find_lines(record: Series, slow: bool = True) -> Lines:
    """Find the peaks that stand out of the tapered periodogram, and any ``slow`` cycle."""
    tally = tally_of(record, _MOST_CELLS)
    size = fft.next_fast_len(_PADDING * len(tally.counts), real=True)
    power = np.abs(fft.rfft(_residual(tally), size)) ** 2 + 1e-300
    level = _local_mean(power)
    peak = (power == maximum_filter1d(power, 12 * _PADDING + 1)) & (power > LINE_THRESHOLD * level)
    peaks = np.flatnonzero(peak[:-1])
    peaks = peaks[peaks >= CLEAR_OF_TREND * _PADDING]
    peaks = peaks[np.argsort(-power[peaks])[:_MOST_LINES]]
    below, at, above = (np.log(power[peaks + shift]) for shift in (-1, 0, 1))
    omega = (
        2
        * np.pi
        / (size * tally.width)
        * (peaks + (above - below) / (4 * at - 2 * below - 2 * above))
    )
    lines = Lines(
        omega,
        _amplitudes(tally, omega),
        level[peaks],
        tally,
        (power / level).astype(np.float32),
        2 * np.pi / (size * tally.width),
    )
    return _with_slow_cycle(lines) if slow else lines


def _with_slow_cycle(lines: Lines) -> Lines:
    """Add the lines of a cycle that repeats only a few times, unless they are there already."""
    if (cycle := slow_cycle(lines.tally, CLEAR_OF_TREND)) is None:
        return lines
    apart = np.abs(cycle.omega[:, None] - lines.omega).min(axis=1, initial=np.inf)
    new = apart > _PADDING * lines.spacing
    amplitude = _amplitudes(lines.tally, cycle.omega[new])
    return lines._replace(
        omega=np.append(lines.omega, cycle.omega[new]),
        amplitude=np.append(lines.amplitude, amplitude),
        noise=np.append(lines.noise, np.abs(amplitude) ** 2 / cycle.salience[new]),
    )


def _residual(tally: Tally) -> Array:
    """Return the counts less their trend, tapered.

    With the trend left in, gaps at regular times would pass for a cycle.
    """
    (_, width, counts, exposure), time = tally, tally.offsets
    taper = np.sin(np.pi * time / (len(time) * width)) ** 2
    coarse = np.arange(len(time)) * 5 // len(time)
    seen = np.bincount(coarse, exposure) > 0
    total, moment, events = (
        np.bincount(coarse, x)[seen] for x in (exposure, exposure * time, counts)
    )
    rate = np.interp(time, moment / total, events / total)
    return taper * (counts - exposure * rate) / max(taper @ counts, 1e-300)


def _amplitudes(tally: Tally, omega: Array) -> Array:
    values, time = _residual(tally), tally.offsets
    return np.array([values @ np.exp(-1j * w * time) for w in omega], complex)


def _local_mean(power: Array) -> Array:
    """Estimate the continuous spectrum from medians over ever wider ranges."""
    cuts = np.cumsum([0, *(40 * _PADDING * 1.15 ** np.arange(70))]).astype(int)
    cuts = np.append(0, cuts[1:][cuts[1:] < len(power) - 20 * _PADDING])
    ranges = np.split(np.arange(len(power)), cuts[1:])
    medians = [np.median(power[r]) / np.log(2) for r in ranges]
    return np.interp(np.arange(len(power)), [r.mean() for r in ranges], medians)
