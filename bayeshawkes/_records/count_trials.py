"""Counts that come as a table or a mapping, with a series for each trial."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._records import bins
from bayeshawkes._records.foreign import as_pandas
from bayeshawkes._records.naming import positions_among


def has_labels(given: Any) -> bool:
    """Tell whether something holds several series, each under a label."""
    return isinstance(given, pd.DataFrame | Mapping)


def holds_series(given: Any) -> bool:
    """Tell whether something holds separate series, which may differ in their bins."""
    listed = isinstance(given, list | tuple) and all(np.ndim(member) == 1 for member in given)
    return listed or has_labels(given)


def table_of_trials(name: str, given: Any) -> pd.DataFrame:
    """Return a column for each trial, over the bins that any of them has."""
    named = given if has_labels(given) else dict(enumerate(given))
    labels, members = list(named.keys()), [member for _, member in named.items()]
    if not members:
        raise ValueError(f"{name} holds no trial; pass a series for each.")
    columns = [_column(name, *pair) for pair in zip(labels, members, strict=True)]
    if len({_kind_of_index(column.index) for column in columns}) > 1:
        raise ValueError(
            f"The trials of {name} have indexes of different kinds; index them all by numbers, "
            "or all by dates in one time zone."
        )
    aligned = all(column.index.equals(columns[0].index) for column in columns)
    if not aligned and any(column.index.has_duplicates for column in columns):
        raise ValueError(
            f"The index of a trial of {name} repeats a bin; add up repeats with "
            "groupby(level=0).sum()."
        )
    table = pd.concat(columns, axis=1, ignore_index=True, sort=not aligned)
    return table.set_axis(pd.Index(labels, tupleize_cols=False), axis=1)


def labels_of_trials(trial: Any, own: pd.Index | None) -> pd.Index:
    """Return the labels that ``trial=`` gives, or if it is True, the counts' ``own``."""
    if own is None:
        raise ValueError(
            "With trial=, counts must hold a series for each trial: a DataFrame, a mapping or "
            "a 2-D array. For a table with a row for each trial and time, use "
            "read_counts(frame, trial=column)."
        )
    if trial is not True and not np.ndim(trial):
        raise TypeError(
            f"trial must be True, or hold a label for each series; got {trial!r}. If that names a "
            f"column, use read_counts(frame, trial={trial!r})."
        )
    labels = own if trial is True else pd.Index(list(as_pandas(trial)), tupleize_cols=False)
    if len(labels) != len(own) or labels.has_duplicates or labels.hasnans:
        raise ValueError(
            f"trial must hold a distinct label for each of the {len(own)} series, got "
            f"{labels.tolist()[:20]}."
        )
    return labels


def in_order_of(trials: pd.Index, imported: pd.DataFrame) -> pd.DataFrame:
    """Return a column of imported counts for each trial. One that is left out had none."""
    positions = positions_among(trials, imported.columns)
    if positions.min() < 0 or len(set(positions)) < len(positions):
        raise ValueError(
            "imported must hold trials of counts, each at most once; its labels are such as "
            f"{imported.columns.tolist()[:3]}, and theirs {trials.tolist()[:3]}."
        )
    return imported.set_axis(positions, axis=1).reindex(columns=range(len(trials)))


def _column(name: str, label: Any, member: Any) -> pd.Series:
    """Return one trial's counts as floats, indexed by the starts of their bins."""
    member = as_pandas(member)
    if np.ndim(member) == 1:
        column = pd.Series(member).infer_objects()
        if column.dtype.kind in "iuf" or column.isna().all():
            values = column.to_numpy(dtype=float, na_value=np.nan)
            return pd.Series(values, bins.bin_starts(name, member))
    raise TypeError(
        f"Each trial of {name} must be a series of numbers, and {label!r} is not; move dates to "
        "the index, or if a column names the trials, use read_counts(frame, trial=column)."
    )


def _kind_of_index(index: pd.Index) -> tuple[str, str]:
    return index.dtype.kind if index.dtype.kind in "mM" else "f", str(getattr(index, "tz", None))
