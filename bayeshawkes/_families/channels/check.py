"""The predictive check of several channels, by their rates and their kernel cross-spectrum."""

import numpy as np
import xarray as xr

from bayeshawkes._estimators.cross import polarised
from bayeshawkes._estimators.tapers import EPANECHNIKOV
from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._families.channels.predict import replicate, tables
from bayeshawkes._predict.check import (
    Comparison,
    Frequencies,
    Scale,
    Statistic,
    by_how_much,
    extent,
)
from bayeshawkes._predict.replicates import Simulator, replicate_window
from bayeshawkes._predict.spectral import FILTER_SAMPLES, SpectralGrid, over_trials
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series, channels_of
from bayeshawkes._records.totals import totals
from bayeshawkes._simulate.channels import ChannelTable
from bayeshawkes._typing import Array

#: The time window is at least this share of the record, as a cross-spectrum is noisy.
_NARROWEST = 0.25

#: The estimates are compared at this many times, which are half of such a window apart.
_TIMES = 7

#: And at one frequency to an octave, between so many in all. Each has a whole matrix to test.
_FREQUENCIES = (6, 14)


def comparison(
    draws: ChannelDraws, fastest: float, asked: Frequencies, simulator: Simulator
) -> Comparison:
    """Measure the data and each replicate, by default up to the frequency ``fastest``."""
    data, labels = draws.record, draws.labels
    top = min(fastest, 0.9 * np.pi / data.step) if data.step else fastest
    least_width = _NARROWEST * np.median(np.diff(data.windows))
    grid = SpectralGrid(data, top, _TIMES, 1, _FREQUENCIES, asked, least_width)

    def measured(table: ChannelTable, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        record = replicate(draws, table, rng)
        return *_estimates(grid, record), totals(record).events

    results = simulator.map(measured, tables(draws, replicate_window(data)), draws.size)
    densities, spectra, counts = map(np.array, zip(*results, strict=True))
    (density, spectrum), diagonal = _estimates(grid, data), np.eye(len(labels), dtype=bool)
    log_of_power = Scale(
        lambda x: np.log(x, out=x.copy(), where=diagonal),
        lambda x: np.exp(x, out=x.copy(), where=diagonal),
    )
    matrices = Statistic(
        ("time", "omega", "channel", "other"),
        spectrum,
        spectra,
        log_of_power,
        called="a spectrum",
        positive=diagonal,
    )
    if not matrices.tested.any():
        raise ValueError("The record is too broken by gaps for the kernel estimators.")
    rates = Statistic(
        ("time", "channel"), density, densities, Scale(np.log, np.exp), called="a rate"
    )
    return Comparison(
        {"mean_density": rates, "spectrum": matrices},
        {
            "time": data.clock.axis(grid.time),
            "omega": grid.omega,
            "channel": labels,
            "other": labels,
        },
        counts,
        lambda check: _faults(check, grid),
        _remedy,
        grid.scope(np.isfinite(density[:, 0])),
    )


def _estimates(grid: SpectralGrid, record: Series) -> tuple[Array, Array]:
    """Return the (time, channel) mean densities, and (time, omega, channel, other) matrices.

    Each matrix holds power over the Poisson level on its diagonal. Above that lies the real part of
    the coherency, and below it the imaginary part.
    """

    def power(weights: Array) -> Array:
        if isinstance(record, CountRecord):
            assert record.layers is not None
            sizes = weights @ record.layers[:, record.counts > 0]
        else:
            sizes = weights[record.channel]
        estimate = grid.smoother.spectrum(
            record, grid.omega, grid.bandwidth, EPANECHNIKOV, FILTER_SAMPLES, sizes
        )
        return over_trials(2 * np.pi * estimate)

    m, own = record.n_channels, range(record.n_channels)
    rates = [over_trials(grid.smoother.mean_density(x)) for x in channels_of(record)]
    density = np.transpose(rates) + grid.half_event
    matrix = polarised(power, m, grid.omega)
    diagonal = matrix[..., own, own].real + grid.half_event
    # Where nothing was observed the estimates are NaN, and the test leaves them out.
    with np.errstate(invalid="ignore"):
        matrix /= np.sqrt(diagonal[..., None] * diagonal[..., None, :])
    packed = np.where(np.tri(m, k=-1), matrix.imag, matrix.real)
    packed[..., own, own] = diagonal / density[:, None]
    return density, packed


def _faults(check: xr.Dataset, grid: SpectralGrid) -> list[str]:
    labels, rates = check["channel"].values.tolist(), check["mean_density_misfit"].to_numpy()
    faults = [
        f"The rate of {label!r} is missed at times {grid.times(grid.time[failed])}: the data's is "
        f"{by_how_much(check.isel(channel=i), 'mean_density', failed)}."
        for i, (label, failed) in enumerate(zip(labels, rates.T != 0, strict=True))
        if failed.any()
    ]
    misfit, duration = check["spectrum_misfit"].to_numpy() != 0, grid.record.clock.format_duration
    for i, j in zip(*np.triu_indices(len(labels)), strict=True):
        if (failed := misfit[..., i, j] | misfit[..., j, i]).any():
            what = f"cross-spectrum of {labels[i]!r} and" if i != j else "spectrum of"
            periods = extent(2 * np.pi / grid.omega[failed.any(axis=0)], duration)
            times = grid.times(grid.time[failed.any(axis=1)])
            size = _size_of_misfit(check, int(i), int(j), failed)
            faults.append(
                f"The {what} {labels[j]!r} is missed at periods {periods}, at times {times}: "
                f"{size}."
            )
    return faults


def _size_of_misfit(check: xr.Dataset, i: int, j: int, failed: Array) -> str:
    if i == j:
        return f"the data's is {by_how_much(check.isel(channel=i, other=i), 'spectrum', failed)}"
    difference = (check["spectrum"] - check["spectrum_median"]).to_numpy()[failed]
    distance = np.hypot(difference[:, i, j], difference[:, j, i])
    return f"the coherency is off by up to {distance.max():.2g}"


def _remedy(check: xr.Dataset) -> str:
    if not check["spectrum_misfit"].any():
        return "Let each baseline drift, with Spline(), and give a known change as a Covariate."
    return (
        "Let the kernel learn its shape, with kernel=Flexible(), and let edges have their own, "
        "with kernels='per_edge'. For inhibition, use NetworkModel."
    )
