"""The forms in which users give something for each trial."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._findings import warn
from bayeshawkes._records.naming import local_date, positions_among
from bayeshawkes._records.rasters import Raster
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Times


def names_trials(values: Any, time: Times | None) -> bool | None:
    """Tell from their form whether values differ by trial, or ``None`` if the data must tell."""
    if isinstance(values, Mapping | pd.DataFrame):
        return True
    if callable(values) or isinstance(values, Raster):
        return False
    if isinstance(values, xr.DataArray):
        return "trial" in values.dims
    if np.ndim(values) > 1:
        return True
    if isinstance(values, pd.Series) and _holds_names(values.index):
        return True
    return None if time is None else False


def is_by_trial(values: Any, record: Series, name: str, fits_time: bool) -> bool:
    """Tell whether flat values stand for trials. They do not if they fit the times too."""
    if record.trials is None:
        return False
    if _is_labelled(values):
        if not fits_time:
            return _aims_at_trials(values.index, record)
        fits_trials = _names_all(values.index, record.trials)
    else:
        fits_trials = np.shape(values) == record.trials.shape
    if fits_trials and fits_time and len(values) == len(record.trials):
        warn(
            "covariate-axis",
            f"The covariate {name!r} could have a value for each time or for each trial, and is "
            "read over time.",
            "Say which, with by_trial=True or by_trial=False.",
        )
    return bool(fits_trials) and not fits_time


def of_each_trial(values: Any, record: Series, name: str) -> list[Any]:
    """Return what was given for each trial, in the record's order. Others' are left unread."""
    assert record.trials is not None
    if isinstance(values, xr.DataArray) and "trial" in values.dims:
        values = values.transpose(..., "trial").to_pandas()
    if _is_labelled(values) or isinstance(values, Mapping):
        return _by_label(values, record.trials, name)
    if callable(values) or np.shape(values)[:1] != record.trials.shape or np.ndim(values) > 2:
        raise ValueError(
            f"The covariate {name!r} needs a value or a row for each of the "
            f"{len(record.trials)} trials, or a mapping from their labels; got shape "
            f"{np.shape(values)}."
        )
    return list(np.asarray(values, float))


def _is_labelled(values: Any) -> bool:
    """Tell whether values have an index of the user's own."""
    if isinstance(values, pd.Series):
        return not values.index.equals(pd.RangeIndex(len(values)))
    return isinstance(values, pd.DataFrame)


def _holds_names(index: pd.Index) -> bool:
    """Tell whether an index can only be one of trials: it says so, or its labels are words."""
    words = index.inferred_type == "string" and not index.str.match(r"\d").any()
    return index.name == "trial" or words


def _aims_at_trials(index: pd.Index, record: Series) -> bool:
    """Tell whether labels that are no times name most trials, or days that only trials can be."""
    assert record.trials is not None
    if np.mean(positions_among(index, record.trials) >= 0) > 0.5:
        return True
    days = map(local_date, index)
    return record.clock.origin is None and all(day and day == day.normalize() for day in days)


def _names_all(keys: pd.Index, trials: pd.Index) -> bool:
    return bool(positions_among(keys, trials).min() >= 0)


def _by_label(values: Any, trials: pd.Index, name: str) -> list[Any]:
    if isinstance(values, pd.DataFrame) and not _names_all(values.columns, trials):
        # Its rows may be the trials, with one column or one for each time.
        values = values.squeeze(axis=1).T if _names_all(values.index, trials) else values
    keys = pd.Index(list(values.keys()))
    if keys.has_duplicates:
        twice = keys[keys.duplicated()].tolist()[0]
        raise ValueError(f"The covariate {name!r} has the trial {twice!r} twice; keep one.")
    if (places := positions_among(keys, trials)).min() < 0:
        raise ValueError(
            f"The covariate {name!r} has nothing for the trial "
            f"{trials.tolist()[places.argmin()]!r}; its labels are such as {keys.tolist()[:3]}."
        )
    entries = [entry for _, entry in values.items()]
    return [entries[place] for place in places]
