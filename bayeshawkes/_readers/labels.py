"""Columns of labels, which split the rows of a table into trials, channels or series."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._readers import headings, roles
from bayeshawkes._readers.cell_patterns import is_missing, words
from bayeshawkes._readers.cells import kind_of
from bayeshawkes._readers.inputs import Column, Columns
from bayeshawkes._readers.table import Table
from bayeshawkes._typing import Label

#: Columns of these names are read without being asked for.
NAMES = {
    "trial": ("trial", "trialid", "trialnumber"),
    "channel": ("channel", "unit", "neuron", "unitid"),
}
#: Columns of these names are pointed out as possible channels, but not read unasked.
_SHORT_NAMES = ("ch", "chan", "chn", "sender", "gid")

#: A column whose heading says nothing is pointed out as series only if it has at most this many
#: labels. With more, it is likelier to hold names or measurements.
_MOST_UNNAMED_LABELS = 30

#: A label needs about this many rows to count as a series, and not as a remark on one event.
ROWS_IN_A_SERIES = 3

#: Series are sought in at most this many rows, which bounds the cost for a long file.
_SAMPLE_SIZE = 20_000


def column_of(table: Table, name: str, given: Column | None, taken: list[str]) -> str | None:
    """Return the column of trials or of channels, if there is one."""
    if given is not None:
        return None if given is False else table.column(name, given)
    taken = [*taken, roles.units_column(table) or ""]
    found = [c for c in table.named(NAMES[name]) if c not in taken and table.rows[c].nunique() > 1]
    if len(found) > 1:
        raise ValueError(f"Any of {found} could be the {name}; choose with {name}=.")
    return found[0] if found else None


def trial_columns(table: Table, trial: Columns | None) -> list[str]:
    """Return the columns that ``trial=`` names. They are never guessed to be the time."""
    return [] if trial is None or isinstance(trial, bool) else table.columns("trial", trial)


def parse(cells: pd.Series) -> pd.Categorical:
    """Return labels, as integers if they all are."""
    codes, distinct = cells.factorize()
    if distinct.str.fullmatch(r"(?:0|-?[1-9][0-9]{0,14})(?:[.,]0+)?").all():
        distinct = distinct.str.replace(r"[.,]0+", "", regex=True).astype(np.int64)
    return pd.Categorical(distinct).take(codes)


def chosen(label: object, known: list[Any]) -> Any:
    """Return the label that ``select=`` names, which may be a number written as text."""
    found = [name for name in known if str(name) == str(label)]
    if not found:
        raise ValueError(f"select= must be one of {known[:20]}, got {label!r}.")
    return found[0]


def column_with(table: Table, label: Label, taken: list[str]) -> str:
    """Return the one column that holds the label of ``select=``."""
    found = [c for c in table.rows if c not in taken and table.rows[c].eq(str(label)).any()]
    if len(found) != 1:
        raise ValueError(
            f"{len(found) or 'No'} columns hold {label!r}; check select=, and name its column "
            "with channel=."
        )
    return found[0]


def series_columns(table: Table, columns: list[str], times: pd.Series) -> list[str]:
    """Return the columns of labels, such as regions, that each tell apart the rows of a time."""
    most = 2 * times.value_counts().max()
    found = [
        column
        for column, cells in table.rows.items()
        if column not in columns
        and not headings.suggests_count(column)
        and cells.nunique() <= most
        and not pd.MultiIndex.from_arrays([times, cells]).has_duplicates
    ]
    return sorted(found, key=lambda column: kind_of(table.rows[column]) != "text")


def joined(rows: pd.DataFrame) -> pd.Series:
    """Make one label of several, such as a province and its country."""
    label = rows.iloc[:, 0] if rows.shape[1] else pd.Series("", rows.index)
    for _, cells in rows.iloc[:, 1:].items():
        label = (label + ", " + cells).str.strip(", ")
    return label


def pooled_series(table: Table, times: pd.Series, taken: list[str]) -> list[str]:
    """Return notes on the columns that seem to split events into several series."""
    stride = len(times) // _SAMPLE_SIZE + 1
    # Rows taken at even steps could all be of one series, where the series take turns.
    picked = np.arange(0, len(times) - stride + 1, stride)
    picked += np.random.default_rng(0).integers(stride, size=len(picked))
    sample, named, others, coded = table.rows.iloc[picked], [], [], []
    for column in (c for c in sample if c not in taken):
        cells = sample[column]
        size = cells[~is_missing(cells)].nunique()
        if not 1 < size <= len(cells) / 2:
            continue
        if _restarts(times.iloc[picked], cells):
            trials = "" if times.dtype.kind == "M" else f"as repeats with trial={column!r}, or "
            return [f"time restarts with {column!r}", _pooling_note(table.rows[column], trials)]
        if headings.is_series(column) or "".join(words(column)) in _SHORT_NAMES:
            named.append(column)
        elif (
            size <= min(_MOST_UNNAMED_LABELS, len(cells) / ROWS_IN_A_SERIES)
            and kind_of(cells) == "text"
        ):
            others.append(column)
        elif size <= len(cells) / ROWS_IN_A_SERIES and _are_codes(cells, table.has_heading):
            coded.append(column)
    notes = [_pooling_note(table.rows[column]) for column in (named or others or coded)[:2]]
    if more := [*named, *others, *coded][len(notes) :]:
        notes.append(f"the rows could also be split by {', '.join(map(repr, more[:6]))}")
    return notes


def _are_codes(cells: pd.Series, has_heading: bool) -> bool:
    """Tell whether whole numbers could number series. Under a heading, they count up to a few."""
    distinct = pd.Series(cells[~is_missing(cells)].unique())
    if not distinct.str.fullmatch(r"[0-9]{1,5}(?:\.0+)?").all():
        return False
    if not has_heading:
        return True
    codes, name = distinct.astype(float), cells.name
    measures = headings.field(name) or headings.suggests_count(name) or "mag" in name.lower()
    return (
        not measures
        and codes.min() <= 1
        and codes.max() <= min(2 * len(codes), _MOST_UNNAMED_LABELS)
    )


def _restarts(times: pd.Series, cells: pd.Series) -> bool:
    """Tell whether the rows come label by label, and times turn back only where it changes."""
    changes = cells.ne(cells.shift()).to_numpy()[1:]
    steps = times.diff().iloc[1:]
    back, forth = (steps < steps * 0).to_numpy(), (steps > steps * 0).to_numpy()
    turns = back if back.sum() <= forth.sum() else forth
    return bool(2 * turns[changes].sum() >= changes.sum() > 0 and turns[~changes].mean() < 0.01)


def _pooling_note(cells: pd.Series, trials: str = "") -> str:
    distinct = [label[:30] for label in cells.unique() if label]
    shown = ", ".join(distinct[:5]) + ", ..." * (len(distinct) > 5)
    return (
        f"{cells.name!r} holds {len(distinct):,} series ({shown}), "
        f"here pooled; keep them {trials}as channels with channel={cells.name!r}, or choose one "
        f"with select={distinct[0]!r}"
    )
