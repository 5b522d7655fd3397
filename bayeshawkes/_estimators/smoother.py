"""Kernel estimates on a fixed grid, for any record that was observed in the same way."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bayeshawkes._estimators.demodulation import accumulate
from bayeshawkes._estimators.tapers import Taper
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: Across gaps, this share of the time window must be observed. With less, the estimate would have
#: over four times its usual variance, so it is NaN.
_LEAST_OBSERVED = 0.25


class Run(NamedTuple):
    """An unbroken observed period, and its events. Times count from the record's start."""

    trial: int
    start: float
    end: float
    times: Array
    sizes: Array


class Smoother:
    """Equations (10) and (13) of Roueff and von Sachs (2019), for each trial."""

    def __init__(self, record: Series, time: Array, width: float, window: Taper) -> None:
        start, end = record.window
        self._time, self._width, self._taper = time - start, width, window
        self._windows = record.windows - start
        self._step = record.step
        self._spacing = width / window.nodes
        self._n_nodes = int((end - start) / self._spacing) + 2
        reach = np.arange(-window.nodes // 2, window.nodes // 2 + 2)
        nodes = (self._time // self._spacing).astype(int)[:, None] + reach
        weights = window.over(
            (nodes * self._spacing - self._time[:, None]) / width, 1 / window.nodes
        )
        weights *= (nodes >= 0) & (nodes < self._n_nodes)
        self._smooth = csr_array(
            (
                weights.ravel(),
                nodes.clip(0, self._n_nodes - 1).ravel(),
                np.arange(len(time) + 1) * len(reach),
            ),
            (len(time), self._n_nodes),
        )
        # A predictive check asks for the same samplings for every replicate.
        self._sampling = cache(self._choose_sampling)
        self._mass = width * (window.area(0.5) - window.area(-0.5))

    def mean_density(self, record: Series) -> Array:
        """Return the estimate with shape (trial, time)."""
        total, mass = np.zeros((2, len(self._windows), len(self._time)))
        cell = (self._step or 0.0) / self._width
        reach = np.array([-0.5, 0.5]) * self._width * (1 + cell)
        for run in _runs(record):
            low, high = ((np.array([[run.start], [run.end]]) - self._time) / self._width).clip(
                -0.5, 0.5
            )
            mass[run.trial] += self._width * (self._taper.area(high) - self._taper.area(low))
            for i in np.flatnonzero(high > low):
                near = slice(*np.searchsorted(run.times, self._time[i] + reach))
                weights = self._taper.over((run.times[near] - self._time[i]) / self._width, cell)
                total[run.trial, i] += weights @ run.sizes[near]
        return total / self._usable(mass, 0.0, self._windows)

    def spectrum(
        self,
        record: Series,
        omega: Array,
        bandwidth: Array,
        taper: Taper,
        samples: int,
        sizes: Array | None = None,
    ) -> Array:
        """Return the (trial, time, omega) estimate, from ``samples`` across the filter.

        ``sizes`` weighs each event, and may be complex.
        """
        out = np.empty((len(self._windows), len(self._time), len(omega)))
        by_trial: list[list[Run]] = [[] for _ in self._windows]
        for run in _runs(record):
            if sizes is not None:
                own, sizes = np.split(sizes, [len(run.times)])
                run = run._replace(times=run.times[own != 0], sizes=own[own != 0])
            by_trial[run.trial].append(run)
        plans = [
            self._sampling(abs(x), b, taper, samples) for x, b in zip(omega, bandwidth, strict=True)
        ]
        steps, norms = np.transpose(plans)
        for trial, runs in enumerate(by_trial):
            sums = np.empty((len(omega), len(self._time), 4))
            for j, (frequency, band, step) in enumerate(
                zip(np.abs(omega), bandwidth, steps, strict=True)
            ):
                moments = np.zeros((self._n_nodes, 4))
                for run in runs:
                    grid = self._grid(run, band, step)
                    accumulate(
                        run.times,
                        run.sizes,
                        grid,
                        frequency,
                        band,
                        taper.triangle,
                        taper.table,
                        self._spacing,
                        moments,
                    )
                sums[j] = self._smooth @ moments
            mass = self._usable(
                sums[..., 0], 1 / bandwidth[:, None], self._windows[trial : trial + 1]
            )
            real, imag, square = np.moveaxis(sums[..., 1:], 2, 0) / mass
            out[trial] = np.maximum(square - real**2 - imag**2, 0).T / (2 * np.pi * norms)
        return out

    def _usable(self, mass: Array, margin: Array | float, windows: Array) -> Array:
        """Blank the times at which a window, widened by ``margin``, would leave its trial."""
        reach = (self._width + margin) / 2 * (1 - 1e-9)
        inside = (self._time - reach >= windows[:, :1]) & (self._time + reach <= windows[:, 1:])
        return np.where(inside & (mass > _LEAST_OBSERVED * self._mass), mass, np.nan)

    def _choose_sampling(
        self, omega: float, band: float, taper: Taper, samples: int
    ) -> tuple[float, float]:
        """Return the step between samples of the filtered train, and the filter's square norm."""
        step, norm = min(1 / (band * samples), self._spacing), taper.power / band
        steps = step * np.linspace(1, 0.5, 257)
        if self._step:
            # Binned events are sampled on their own grid, or the grid would show as power.
            steps = np.maximum(steps // self._step, 1) * self._step
            if band * self._step > 1e-3:
                taps = taper.at(np.arange(-500, 501) * band * self._step)
                norm = self._step * float(taps @ taps)
        # The train turns at the rate omega. Samples in step with that would see it as a mean.
        turns = omega * steps / (2 * np.pi)
        clear = (turns < 0.5) | (np.abs(turns - np.rint(turns)) > 0.35)
        return float(steps[clear.argmax()]), norm

    def _grid(self, run: Run, band: float, step: float) -> tuple[float, float, int]:
        """Place the samples at which the whole filter lies within the run."""
        first = run.start + 0.5 / band + step / 2
        if self._step:
            anchor = run.times[0] if len(run.times) else run.start + self._step / 2
            first = (
                anchor + np.ceil((run.start + 0.5 / band - anchor) / self._step - 0.5) * self._step
            )
        return float(first), step, max(int((run.end - 0.5 / band - first) // step) + 1, 0)


def _runs(record: Series) -> Iterator[Run]:
    origin = record.window[0]
    if isinstance(record, EventRecord):
        lattice = record.lattice
        for trial, start, end, times in record.stretches:
            times = (
                times if lattice is None else lattice.anchor + lattice.cell(times) * lattice.step
            )
            yield Run(trial, start - origin, end - origin, times - origin, np.ones(len(times)))
        return
    for trial, counts in enumerate(record.counts):
        changes = np.flatnonzero(np.diff(~np.isnan(counts), prepend=False, append=False))
        for first, stop in changes.reshape(-1, 2):
            bins = first + np.flatnonzero(counts[first:stop])
            ends = first * record.bin_size, stop * record.bin_size
            yield Run(trial, *ends, (bins + 0.5) * record.bin_size, counts[bins])
