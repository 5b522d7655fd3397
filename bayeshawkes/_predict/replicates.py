"""Records simulated from a fit or from the prior, and observed as the data were."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import xarray as xr
from loky import cpu_count

from bayeshawkes._checks import warn, whole_number
from bayeshawkes._data.counts import Counts
from bayeshawkes._data.events import Events
from bayeshawkes._model.posterior import Draws
from bayeshawkes._simulate import run
from bayeshawkes._simulate.limits import MAX_EVENTS
from bayeshawkes._simulate.table import Table
from bayeshawkes._typing import Array, Fit, Seed

if TYPE_CHECKING:
    from bayeshawkes._model.model import Model

Result = TypeVar("Result")

#: The prior allows processes near explosion. Those this many times the data's size are redrawn.
_LARGEST_PRIOR_RECORD = 200
_FEWEST_STEPS, _MOST_STEPS = 256, 2**20


def simulate(
    self: "Model",
    idata: Fit = None,
    draws: int = 100,
    *,
    random_seed: Seed = None,
    cores: int | None = None,
) -> list[Events | Counts]:
    """Simulate records like the data, each from one draw of the parameters.

    They have the data's window, trials, gaps, bins and rounding.

    Parameters
    ----------
    idata : fit, optional
        Without it, the parameters come from the prior.
    draws : int, default 100
        The number of records.
    random_seed : int or numpy.random.Generator, optional
        The same seed gives the same records, on any number of cores.
    cores : int, optional
        By default, all of them.
    """
    rng, draws = np.random.default_rng(random_seed), whole_number("draws", draws, 1)
    chosen = _prior_draws(self, draws, rng) if idata is None else self._draws(idata).spread(draws)
    return map_draws(self, chosen, reach(self.data), lambda t, r: replicate(self, t, r), rng, cores)


def map_draws(
    model: "Model",
    draws: Draws,
    window: tuple[float, float],
    task: Callable[[Table, np.random.Generator], Result],
    rng: np.random.Generator,
    cores: int | None,
) -> list[Result]:
    """Run ``task`` on the curves of each draw, in threads, each with a generator of its own."""
    time = table_times(model, window)
    workers = whole_number("cores", cpu_count() if cores is None else cores, 1)
    tables = (Table(*window, np.ascontiguousarray(values)) for values in draws.values(time))
    generators = iter(rng.spawn(draws.size))
    results: list[Result] = []
    with ThreadPoolExecutor(workers) as pool:
        # A few at a time, since a table can be large.
        while batch := [
            (t, next(generators)) for _, t in zip(range(8 * workers), tables, strict=False)
        ]:
            results += pool.map(task, *zip(*batch, strict=True))
    return results


def reach(data: Events | Counts) -> tuple[float, float]:
    """Return the period to simulate, which holds the whole of a rounded record's last cell."""
    start, end = data.window
    return start, end + ((isinstance(data, Events) and data.resolution) or 0)


def table_times(model: "Model", window: tuple[float, float]) -> Array:
    """Return even times that are close enough to follow the model's curves."""
    steps = np.clip(4 * (window[1] - window[0]) / model._detail, _FEWEST_STEPS, _MOST_STEPS)
    return np.linspace(*window, int(steps) + 1)


def replicate(model: "Model", table: Table, rng: np.random.Generator) -> Events | Counts:
    """Simulate every trial, and keep what would have been observed."""
    data = model.data
    trials = run.simulate_repeats(type(model._kernel), table, rng, len(data._windows))
    if isinstance(data, Counts):
        start = data.window[0]
        bins = (np.minimum((t - start) // data.bin_size, len(data) - 1).astype(int) for t in trials)
        counts = np.array([np.bincount(b, minlength=len(data)) for b in bins]) + 0 * data._counts
        return Counts._like(data, counts, start, data.bin_size)

    kept, lattice = [], data._lattice
    for trial, start, end, seen in data._stretches:
        times = trials[trial][trials[trial] >= start]
        if lattice is None:
            kept.append(times[times <= end])
        else:
            first, stop = lattice.cells(start, end, seen)
            cells = first + (times - start) // lattice.step
            kept.append((lattice.anchor + lattice.step * cells[cells < stop]).clip(start, end))
    codes = np.repeat([stretch.trial for stretch in data._stretches], [len(t) for t in kept])
    return data._with(np.concatenate(kept), codes, given_resolution=data.resolution or 0)


def _prior_draws(model: "Model", size: int, rng: np.random.Generator) -> Draws:
    model._check_priors()
    pool = 4 * size + 20
    variables: dict[str, Any] = {}
    for part in model._parts:
        variables[part.level.name] = "sample", part.level.draw(pool, rng)
        for name, basis in part.bases(model._time[:1]).items():
            noise = rng.standard_normal((pool, basis.shape[1]))
            variables[name] = (
                ("sample", f"{name}_basis"),
                part.amplitudes[name].draw(pool, rng)[:, None] * noise,
            )
    prior = xr.Dataset(variables)

    limit = min(_LARGEST_PRIOR_RECORD * max(model.data._n_events, 1000), MAX_EVENTS / 4)
    span = np.diff(model.data.window)[0] * len(model.data._windows)
    peak = [
        np.max(v[:, 0] / (1 - v[:, 1] + 1e-300)) for v in model._draws(prior).values(model._time)
    ]
    usable = np.flatnonzero(np.multiply(peak, span) < limit)[:size]
    if len(usable) < size:
        raise ValueError(f"Most prior draws imply over {limit:,.0f} events; narrow the priors.")
    if skipped := usable[-1] + 1 - size:
        warn(f"{skipped} prior draw(s) near explosion, at over {limit:,.0f} events, were redrawn.")
    return model._draws(prior.isel(sample=usable))
