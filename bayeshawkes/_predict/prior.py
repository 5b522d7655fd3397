"""Draws from the prior, for simulation. Those too near explosion to simulate are left out."""

from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._findings import warn
from bayeshawkes._inference.parametric import CurvePosterior
from bayeshawkes._simulate.limits import MAX_EVENTS
from bayeshawkes._typing import Array

#: The prior allows processes near explosion. One that would give this many times the data's events
#: is redrawn: it is too large to be of interest, and would take most of the time.
_LARGEST_MULTIPLE = 200

#: A smaller record counts as having this many events, so that its prior is not cut needlessly.
_SMALLEST_RECORD = 1000


def prior_variables(posterior: CurvePosterior, size: int, rng: np.random.Generator) -> xr.Dataset:
    """Draw every level and coefficient from its prior, along the dimension ``sample``."""
    variables: dict[str, Any] = {}
    for parameter in posterior.parameters:
        variables[parameter.level.name] = "sample", parameter.level.draw(size, rng)
        for name, amplitude in parameter.amplitudes.items():
            noise = rng.standard_normal((size, len(posterior.start.frames[name].raw)))
            coefficients = amplitude.draw(size, rng)[:, None] * noise
            variables[name] = ("sample", f"{name}_basis"), coefficients
    return xr.Dataset(variables)


def event_limit(n_events: int, most: float = MAX_EVENTS / 4) -> float:
    """Return the most events that a prior draw may imply, for a record of so many."""
    return min(_LARGEST_MULTIPLE * max(n_events, _SMALLEST_RECORD), most)


def first_within(
    pool: xr.Dataset, n_events: Array, limit: float, size: int, noun: str = "events"
) -> xr.Dataset:
    """Return the first ``size`` draws of a pool that imply fewer events than ``limit``."""
    usable = np.flatnonzero(n_events < limit)[:size]
    if len(usable) < size:
        raise ValueError(f"Most prior draws imply over {limit:,.0f} {noun}; narrow the priors.")
    if skipped := usable[-1] + 1 - size:
        warn(
            "explosive-draws",
            f"{skipped} prior draw(s) near explosion, at over {limit:,.0f} {noun}, were redrawn.",
            "If such records are not plausible, narrow the prior of branching.",
        )
    return pool.isel(sample=usable)
