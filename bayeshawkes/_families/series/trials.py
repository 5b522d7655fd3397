"""Trials that differ: the blocks that they need, their results, and when to give them levels."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayeshawkes._curves.by_trial import ByTrial
from bayeshawkes._curves.model_parameter import ModelParameter
from bayeshawkes._curves.specification import Specification
from bayeshawkes._curves.trial_bases import NEW_TRIAL, POPULATION, TrialLevelBasis
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.shared import AUTOMATIC, Choices
from bayeshawkes._findings import Option, warn
from bayeshawkes._periodogram.trials import MOST_TRIALS, compare_rates
from bayeshawkes._records.series import Series
from bayeshawkes._results import OF_POPULATION
from bayeshawkes._typing import Array, Label
from bayeshawkes._whittle.block_statistics import BlockStatistics

#: What a user may name in place of a trial, unless a trial has that label.
OTHER_TRIALS = {"population": POPULATION, "new": NEW_TRIAL}


def position_of(trial: Label, record: Series) -> int:
    """Return the position of the trial that a user names, or what stands in for one."""
    if isinstance(trial, str) and record.trials is not None and trial not in record.trials:
        return OTHER_TRIALS[trial] if trial in OTHER_TRIALS else record.trial_code(trial)
    return record.trial_code(trial)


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
    assert draws.record.trials is not None
    labels, joined = np.array([*OTHER_TRIALS, *draws.record.trials], object), {}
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


def may_differ(record: Series) -> bool:
    """Tell whether a record has a number of trials that can have levels."""
    return 1 < len(record.windows) <= MOST_TRIALS


def rates_differ(record: Series) -> bool:
    """Tell whether the trials should have baselines of their own."""
    return may_differ(record) and compare_rates(record).differ


def clusters_differ(statistics: BlockStatistics | None) -> bool:
    """Tell whether they should have branching of their own. Bursts alone would look like that."""
    if statistics is None or statistics.bursty or not may_differ(statistics.record):
        return False
    return statistics.clustering.differ


def with_levels(choices: Choices, record: Series, in_branching: bool = False) -> Choices:
    """Add a level for each trial to the baseline if their rates differ, and to branching if asked.

    Branching alone would take up every difference in the rates, so it brings the baseline along.
    """
    reasons = {}
    if in_branching or rates_differ(record):
        reasons["baseline"] = f"as their rates run {_range_of(compare_rates(record).factors)}"
    if in_branching:
        reasons["branching"] = "as some cluster more than others"
    return choices | {
        name: (choices[name][0] + ByTrial(), f"{choices[name][1]}; a level for each trial, {why}")
        for name, why in reasons.items()
    }


def check_trials(draw: SeriesDraws, statistics: BlockStatistics | None) -> bool:
    """Warn if the trials differ in a way that the model does not allow for."""
    parameters, record = draw.parameters, draw.record
    if len(record.windows) < 2:
        return False
    # Large marks, and noise in large counts, make one trial cluster more than another.
    plain = draw.marks is None and parameters.dispersion is None
    clusters = plain and not parameters.is_poisson and clusters_differ(statistics)
    if not _has_levels(parameters.baseline):
        # Branching that differs may explain the rates, but only if the spectra bear it out.
        by_branching = parameters.branching.by_trial and clusters and not parameters.may_pass_one
        factors, differ = compare_rates(record, lambda time: _rates(draw, time, by_branching))
        if differ:
            warn(
                "trial-levels",
                f"The trials' rates run {_range_of(factors)}, and this model's baseline does not "
                "follow them. The differences pass for excitation, so branching may be far too "
                "high.",
                "Give each trial a level, with {}; or use {}.",
                Option("by_trial", python="baseline=Spline() + ByTrial()"),
                AUTOMATIC,
            )
            return True
    if clusters and not (parameters.branching.by_trial or parameters.kernel.by_trial):
        warn(
            "trial-levels",
            "Some trials cluster more than others, and this model has one branching for all. It "
            "is an average, and its bands are too narrow for any one trial.",
            "Add {} to both the baseline and branching; or use {}.",
            Option("branching", python="ByTrial()"),
            AUTOMATIC,
        )
    return False


def _has_levels(parameter: ModelParameter) -> bool:
    return any(isinstance(basis, TrialLevelBasis) for basis in parameter.bases.values())


def _rates(draw: SeriesDraws, time: Array, with_branching: bool) -> Array:
    """Return the (trial, time) baseline, or the mean density."""
    values = draw.parameters.named(next(draw.rows_by_trial(time)))
    return values.baseline / (1 - values.branching) if with_branching else values.baseline


def _range_of(factors: Array) -> str:
    relative = factors / np.mean(factors)
    return f"from {relative.min():.2g} to {relative.max():.2g} times their mean"
