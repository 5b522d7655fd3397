"""Records simulated from a fit or from the prior, and observed as the data were."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from loky import cpu_count

from bayeshawkes._checks import warn, whole_number
from bayeshawkes._curves.part import Part
from bayeshawkes._inference.coefficients import Coefficients
from bayeshawkes._inference.curve_posterior import CurvePosterior
from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.reports import middles
from bayeshawkes._kernels.parameter import INITIAL
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._numerics.seeds import spawn
from bayeshawkes._predict.count_futures import renewal_replicates
from bayeshawkes._predict.drift import drifting_rows
from bayeshawkes._predict.offspring import observed_in, realise
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._renewal.simulation import blur
from bayeshawkes._simulate.limits import MAX_EVENTS, TooManyEvents
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array

Result = TypeVar("Result")

#: The prior allows processes near explosion. Those this many times the data's size are redrawn.
LARGEST_PRIOR_RECORD = 200
_FEWEST_STEPS, _MOST_STEPS = 256, 2**20


def simulate(
    draws: Draws, law: MarkLaw | None, rng: np.random.Generator, cores: int | None
) -> list[Series]:
    """Return a record for each draw."""
    if isinstance(draws.record, CountRecord) and draws.part(INITIAL):
        return renewal_replicates(draws, draws.record, rng)
    return map_draws(draws, reach(draws.record), partial(replicate, draws, law), rng, cores)


def map_draws(
    draws: Draws,
    window: tuple[float, float],
    task: Callable[[Table, np.random.Generator], Result],
    rng: np.random.Generator,
    cores: int | None,
    drift: bool = False,
) -> list[Result]:
    """Run ``task`` on the curves of each draw, in threads, each with a generator of its own."""
    time = table_times(draws, window)
    workers = whole_number("cores", cpu_count() if cores is None else cores, 1)
    generators = iter(spawn(rng, draws.size))
    rows = drifting_rows(draws, time, rng) if drift else draws.rows(time)
    tables = (Table(*window, np.ascontiguousarray(values)) for values in rows)
    results: list[Result] = []
    with ThreadPoolExecutor(workers) as pool:
        # A few at a time, since a table can be large.
        while batch := [
            (t, next(generators)) for _, t in zip(range(8 * workers), tables, strict=False)
        ]:
            try:
                results += pool.map(task, *zip(*batch, strict=True))
            except TooManyEvents as error:
                raise ValueError(
                    f"A draw would give over {MAX_EVENTS:,} events. If its branching is near 1, "
                    "bound that with a prior such as Spline(prior=pm.Uniform.dist(0, 0.9), "
                    "amplitude=0.3); otherwise simulate a shorter period."
                ) from error
    return results


def reach(data: Series) -> tuple[float, float]:
    """Return the period to simulate, which holds the whole of a rounded record's last cell."""
    start, end = data.window
    return start, end + ((isinstance(data, EventRecord) and data.resolution) or 0)


def table_times(draws: Coefficients, window: tuple[float, float]) -> Array:
    """Return even times that are close enough to follow the model's curves."""
    steps = np.clip(4 * (window[1] - window[0]) / draws.detail, _FEWEST_STEPS, _MOST_STEPS)
    return np.linspace(*window, int(steps) + 1)


def replicate(draws: Draws, law: MarkLaw | None, table: Table, rng: np.random.Generator) -> Series:
    """Simulate every trial after any history, and keep what would have been observed."""
    data, pasts = draws.record, None
    if isinstance(data, EventRecord) and data.whole is not None:
        pasts = [observed_in(data, trial, data.window[0]) for trial in range(len(data.windows))]
    noisy, rows = draws.parts[-1].observing, table.values
    trials = realise(
        draws, table._replace(values=rows[:, :-1].copy()) if noisy else table, law, pasts, rng
    )
    if isinstance(data, CountRecord):
        start, last = data.window[0], len(data) - 1
        bins = (np.minimum((t.times - start) // data.bin_size, last).astype(int) for t in trials)
        counts = np.array([np.bincount(b, minlength=len(data)) for b in bins]) + 0 * data.counts
        if noisy:
            time = np.linspace(table.start, table.end, len(rows))
            baseline, dispersion = (np.interp(middles(data), time, rows[:, i]) for i in (0, -1))
            counts = blur(counts, baseline * data.bin_size, dispersion, rng)
        return replace(data, counts=counts)

    kept, lattice = [], data.lattice
    for trial, start, end, seen in data.stretches:
        own = trials[trial].subset(trials[trial].times >= start)
        if lattice is None:
            kept.append(own.subset(own.times <= end))
        else:
            first, stop = lattice.cells(start, end, seen)
            cells = first + (own.times - start) // lattice.step
            rounded = (lattice.anchor + lattice.step * cells).clip(start, end)
            kept.append(own._replace(times=rounded).subset(cells < stop))
    return replace(
        data,
        times=np.concatenate([own.times for own in kept]),
        trial=np.repeat([s.trial for s in data.stretches], [len(own.times) for own in kept]),
        mark=np.concatenate([own.marks for own in kept if own.marks is not None]) if law else None,
        channels=None,
        location=None,
        whole=None,
        given_resolution=data.resolution or 0,
    )


def prior_pool(parts: Sequence[Part], pool: int, rng: np.random.Generator) -> xr.Dataset:
    """Draw the levels and coefficients of some parts from their priors."""
    variables: dict[str, Any] = {}
    for part in parts:
        variables[part.level.name] = "sample", part.level.draw(pool, rng)
        for name, basis in part.bases(np.zeros(1)).items():
            noise = rng.standard_normal((pool, basis.shape[1]))
            variables[name] = (
                ("sample", f"{name}_basis"),
                part.amplitudes[name].draw(pool, rng)[:, None] * noise,
            )
    return xr.Dataset(variables)


def prior_draws(posterior: CurvePosterior, size: int, rng: np.random.Generator) -> Draws:
    """Draw from the prior, leaving out processes too near explosion to simulate."""
    prior = prior_pool(posterior.parts, 4 * size + 20, rng)
    limit = min(LARGEST_PRIOR_RECORD * max(posterior.record.n_events, 1000), MAX_EVENTS / 4)
    span = posterior.record.span * len(posterior.record.windows)
    if isinstance(posterior.record, CountRecord) and posterior.method == "renewal":
        # Counts cost the same however large they grow.
        return posterior.draws(prior.isel(sample=slice(size)))
    peak = [
        np.max(mean_density(v[:, 0], v[:, 1]))
        for v in posterior.draws(prior).values(posterior.time)
    ]
    usable = np.flatnonzero(np.multiply(peak, span) < limit)[:size]
    if len(usable) < size:
        raise ValueError(f"Most prior draws imply over {limit:,.0f} events; narrow the priors.")
    if skipped := usable[-1] + 1 - size:
        warn(f"{skipped} prior draw(s) near explosion, at over {limit:,.0f} events, were redrawn.")
    return posterior.draws(prior.isel(sample=usable))
