"""Trials that differ: how users name them, their results, and the blocks that they need."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._curves.specification import Specification
from bayeshawkes._curves.trial_bases import NEW_TRIAL, POPULATION
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._records.series import Series
from bayeshawkes._results import OF_POPULATION
from bayeshawkes._typing import Label


def _other_trials(labels: pd.Index) -> dict[str, int]:
    """Return what a user may name in place of a trial. A name that one has goes in brackets."""
    others = {"population": POPULATION, "new": NEW_TRIAL}
    return {f"({name})" if name in labels else name: code for name, code in others.items()}


def position_of(trial: Label, record: Series) -> int:
    """Return the position of the trial that a user names, or what stands in for one."""
    others = {} if record.trials is None else _other_trials(record.trials)
    return others[trial] if isinstance(trial, str) and trial in others else record.trial_code(trial)


def stacked(
    result: Callable[[SeriesDraws], xr.DataArray], draws: SeriesDraws, size: int
) -> xr.DataArray:
    """Return a result of ``size`` numbers for each trial, along a dimension after the draws."""
    labels = draws.record.trial_labels
    draws.check_size(size * len(labels))
    each = xr.concat([result(draws.of_trial(code)) for code in range(len(labels))], "trial")
    return each.transpose(*draws.dims, "trial", ...).assign_coords(trial=labels)


def in_one_column(curves: xr.Dataset, new: xr.Dataset, draws: SeriesDraws) -> xr.Dataset:
    """For a summary: put the population and a new trial before the trials, and add their spread."""
    trials = draws.record.trials
    assert trials is not None
    labels, joined = np.array([*_other_trials(trials), *trials], object), {}
    for name, curve in curves.drop_vars("trial").data_vars.items():
        if "trial" in curve.dims:
            population = curves[f"{name}{OF_POPULATION}"]
            # One draw cannot show how a new trial may differ. Such rows are left out later.
            further = new[name] if name in new and draws.size > 1 else population * np.nan
            joined[name] = xr.concat([population, further, curve], "trial").transpose(*curve.dims)
        elif not str(name).endswith(OF_POPULATION):
            joined[name] = curve
    for parameter in draws.parameters:
        for name, amplitude in parameter.amplitudes.items():
            shown = parameter.name in curves and not amplitude.fixed
            if shown and parameter.bases[name].by_trial:
                joined[amplitude.name] = draws.label(draws[amplitude.name][:, 0])
    return xr.Dataset(joined, {"trial": labels})


def pooling_for(wanted: Specification, record: Series) -> str:
    """Return the cheapest way to treat the trials in blocks that still serves a model."""
    bases = wanted.trial_bases(record)
    if not bases:
        return "pooled"
    only_levels = list(bases) == ["baseline"] and all(basis.steady for basis in bases["baseline"])
    return "levels" if only_levels else "apart"
