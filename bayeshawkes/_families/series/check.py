"""The predictive check of one series: its local rate and spectrum, by the kernel estimators."""

from copy import copy
from functools import partial
from operator import is_not

import numpy as np
import xarray as xr

from bayeshawkes._estimators.tapers import EPANECHNIKOV
from bayeshawkes._families.series.aftershocks import YoungSequence
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.replicates import law_of_marks, replicator, tables
from bayeshawkes._families.shared import AUTOMATIC, DRIFTING, FLEXIBLE
from bayeshawkes._findings import Finding, Remedy
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._predict.check import (
    LARGEST_REPLICATE,
    Comparison,
    Frequencies,
    Scale,
    Statistic,
    by_how_much,
    extent,
)
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._predict.spectral import FILTER_SAMPLES, SpectralGrid, over_trials
from bayeshawkes._records.series import Series
from bayeshawkes._records.totals import totals
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array

#: The estimates are compared at this many times, about as many as their window leaves independent.
_TIMES = 12

#: And at this many frequencies to an octave, about one for each bandwidth.
_PER_OCTAVE = 1.5

#: There are between so many frequencies: enough to show a shape, and few enough to keep power.
_FREQUENCIES = (8, 24)

#: A replicate's branching is held to this, at which a cluster has a thousand events on average.
_HIGHEST_BRANCHING = 0.999


def comparison(
    draws: SeriesDraws, fastest: float, asked: Frequencies, simulator: Simulator
) -> Comparison:
    """Measure the data and each replicate, by default up to the frequency ``fastest``."""
    # A sequence is studied because of its main shock, so every replicate must follow that shock.
    sequence = None if draws.marks is None else YoungSequence.of(draws.record)
    if sequence is not None:
        draws = copy(draws)
        draws.record = sequence.aftermath()
    data = draws.record
    # Its branching, a mean that the main shock dominates, says nothing of a replicate's size.
    cut_at = np.inf if sequence is None else _most_events(data)
    replicate = replicator(draws, law_of_marks(data, draws.parameters), cut_at)
    top = min(fastest, np.pi / data.step) if data.step else fastest
    grid = SpectralGrid(data, top, _TIMES, _PER_OCTAVE, _FREQUENCIES, asked)

    def measured(curves: list[Table], rng: np.random.Generator) -> tuple[Array, Array, Array, bool]:
        capped = curves if sequence else [_capped(table, draws) for table in curves]
        record = replicate(capped, rng)
        whole = record if sequence is None else sequence.continued_by(record)
        return *_estimates(grid, record), totals(whole).events, any(map(is_not, capped, curves))

    results = simulator.map(measured, tables(draws), draws.size)
    densities, spectra, counts, explosive = map(np.array, zip(*results, strict=True))
    density, spectrum = _estimates(grid, data)
    shifted_log = Scale(
        lambda x: np.log(x + grid.half_event), lambda x: np.maximum(np.exp(x) - grid.half_event, 0)
    )
    statistics = {
        "mean_density": Statistic(("time",), density, densities, shifted_log, called="the rate"),
        "spectrum": Statistic(
            ("time", "omega"), spectrum, spectra, Scale(np.log, np.exp), called="the spectrum"
        ),
    }
    if not any(statistic.tested.any() for statistic in statistics.values()):
        raise ValueError("The record is too broken by gaps for the kernel estimators.")
    caveat = Finding(
        "explosive-draws",
        f"{explosive.sum()} of the {draws.size} draws are close to explosion, and were "
        "simulated with their rate capped, far above the record's.",
        Remedy("Read the check as one of the other draws, or bound branching by its prior."),
    )
    return Comparison(
        statistics,
        {"time": data.clock.axis(grid.time), "omega": grid.omega},
        counts,
        lambda check: _faults(check, grid),
        lambda check: _remedy(check, draws),
        grid.scope(statistics["mean_density"].tested | statistics["spectrum"].tested.any(axis=1)),
        caveat if explosive.any() else None,
    )


def _estimates(grid: SpectralGrid, record: Series) -> tuple[Array, Array]:
    """Return the mean density over time, and the spectrum over its Poisson level."""
    density = grid.smoother.mean_density(record)[..., None]
    spectrum = grid.smoother.spectrum(
        record, grid.omega, grid.bandwidth, EPANECHNIKOV, FILTER_SAMPLES
    )
    power, level = over_trials(2 * np.pi * spectrum), over_trials(density + 0 * spectrum)
    return over_trials(density)[:, 0], (power + grid.half_event) / (level + grid.half_event)


def _most_events(record: Series) -> float:
    """Return the size beyond which a replicate is plainly unlike the record."""
    return LARGEST_REPLICATE * record.n_events + 1e4


def _capped(table: Table, draws: SeriesDraws) -> Table:
    """Cap the curves of a draw whose replicate would be vastly larger than the record."""
    record, values = draws.record, draws.parameters.named(table.values)
    most = _most_events(record) / (record.span * len(record.windows))
    if draws.parameters.magnitudes is not None:
        most /= draws.parameters.magnitudes.recording.best_share
    density = values.baseline / np.maximum(1 - values.branching, 1e-12)
    if density.mean() < most and values.branching.max() < _HIGHEST_BRANCHING:
        return table
    # Lower the highest peaks until the whole is small enough.
    ceilings = np.geomspace(most, most * len(density), 32)
    ceiling = ceilings[np.minimum(density, ceilings[:, None]).mean(axis=1) <= most * 1.001].max()
    capped = draws.parameters.named(rows := table.values.copy())
    capped.baseline[:] = np.minimum(values.baseline, ceiling)
    highest = 1 - capped.baseline / ceiling
    capped.branching[:] = np.minimum(values.branching, highest).clip(0, _HIGHEST_BRANCHING)
    return table._replace(values=rows)


def _faults(check: xr.Dataset, grid: SpectralGrid) -> list[str]:
    faults, duration = [], partial(grid.record.clock.format_duration, digits=2)
    for sign, word in [(1, "more"), (-1, "less")]:
        if (where := check["mean_density_misfit"].to_numpy() == sign).any():
            times, size = grid.times(grid.time[where]), by_how_much(check, "mean_density", where)
            faults.append(f"The data have {word} activity at times {times}: {size}.")
        if (where := check["spectrum_misfit"].to_numpy() == sign).any():
            periods = extent(2 * np.pi / grid.omega[where.any(axis=0)], duration)
            times, size = (
                grid.times(grid.time[where.any(axis=1)]),
                by_how_much(check, "spectrum", where),
            )
            faults.append(
                f"The data have {word} power at periods {periods}, at times {times}: {size}."
            )
    return faults


def _remedy(check: xr.Dataset, draws: SeriesDraws) -> str:
    """Name the first thing that the model holds fixed, and whose freedom could mend the misfit."""
    parameters, failed = draws.parameters, check["spectrum_misfit"].to_numpy() != 0
    if check["mean_density_misfit"].any() and not parameters.baseline.varies:
        return "Let the baseline drift, with baseline=Spline()."
    if not failed.any():
        return (
            "Give a known sudden change as a Covariate, or declare a burst or a silence as a gap. "
            f"If the events have sizes, give them as marks, and use {AUTOMATIC}."
        )
    if parameters.branching.fixed:
        return "Branching is held fixed; let it be a curve, such as Spline()."
    if draws.marks is None and not (
        profile_lags(draws.kernel) is not None and parameters.kernel.varies
    ):
        return f"Let the kernel learn its shape and drift, with {DRIFTING}, or use {AUTOMATIC}."
    if profile_lags(draws.kernel) is None:
        return f"Let the kernel learn its shape, with {FLEXIBLE}."
    if check["spectrum"].to_numpy()[failed].max() < 1:
        return (
            "Power below the Poisson level means a sharp delay, or inhibition. Try "
            "kernel=Gamma(delay=Spline()), or NetworkModel."
        )
    return (
        "No smooth kernel gives that. Look at those times for a burst, and declare it as a gap; or "
        "for repeated or batched events. If those periods do not matter, leave them out with "
        "omega_min= or omega_max=, here and in LocalPeriodogram."
    )
