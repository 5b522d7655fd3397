"""Tables of counts with a row for each series and time."""

from typing import NamedTuple

import pandas as pd

from bayeshawkes._readers import headings, labels, sums
from bayeshawkes._readers.cells import kind_of
from bayeshawkes._readers.inputs import Columns
from bayeshawkes._readers.table import Table
from bayeshawkes._typing import Label

#: If more than this share of times are repeats, the rows hold several series; two full series give
#: a half. Fewer repeats may be mistakes, so the labels must then look like series too.
_MANY_REPEATS = 0.25


class Stack(NamedTuple):
    """The columns of labels, and the series of each row."""

    columns: list[str]
    series: pd.Series
    #: The channel of each series, if some are to be added up.
    groups: pd.Series | None = None


def stack_of(
    table: Table, time: list[str], times: pd.Series, channel: Columns | None, select: Label | None
) -> Stack | None:
    """Find the series among the rows, if there are any. Only the rows of a selected one stay."""
    keys = table.columns("channel", channel) if channel else _keys(table, time, times, select)
    if not keys:
        return None
    series, name = labels.joined(table.rows[keys]), " with ".join(map(repr, keys))
    if select is None:
        table.notes.append(f"{name} holds {series.nunique():,} series")
    else:
        label = labels.chosen(select, list(series.unique()))
        table.rows, series = table.rows[series == label], series[series == label]
        table.notes.append(f"only the rows where {name} is {label!r}")
    named = channel or select is not None
    return _divided(table, time, times, Stack(keys, series)) if named else Stack(keys, series)


def _keys(table: Table, time: list[str], times: pd.Series, select: Label | None) -> list[str]:
    """Return the columns that hold the label of ``select=``, or that tell the series apart."""
    rows, repeats = table.rows, times.duplicated().mean()
    if not repeats and (select is None or str(select) in rows):
        return []
    text = _text_columns(table, time)
    options = labels.series_columns(table, time, times) if repeats else []
    if repeats <= _MANY_REPEATS:
        options = [c for c in options if _has_own_rows(rows[c], times, c in text)]
    if select is not None:
        named = [c for c in rows if headings.is_series(c) and not headings.suggests_count(c)]
        for column in dict.fromkeys(options + text + named):
            if column not in time and rows[column].eq(str(select)).any():
                return [column]
    if options or repeats <= _MANY_REPEATS or not text:
        return options[:1]
    return [] if _repeat(times, labels.joined(rows[text])) else text


def _divided(table: Table, time: list[str], times: pd.Series, stack: Stack) -> Stack:
    """Where further labels divide a series, as the sexes do a region, keep its parts apart."""
    times = times[table.rows.index]
    finer = [c for c in _text_columns(table, time + stack.columns) if table.rows[c].nunique() > 1]
    if not finer or not _repeat(times, stack.series):
        return stack
    parts = labels.joined(table.rows[stack.columns + finer])
    # Labels that do not come back from one time to the next are remarks, or those of single cases.
    if _repeat(times, parts) or parts.value_counts().min() < times.nunique() / 2:
        return stack
    table.notes.append(f"rows of one label added up over {sums.listed(finer)}")
    first = ~parts.duplicated()
    groups = pd.Series(labels.parse(stack.series[first]), parts[first].to_numpy())
    return Stack(stack.columns + finer, parts, groups)


def _text_columns(table: Table, taken: list[str]) -> list[str]:
    return [c for c in table.rows if c not in taken and kind_of(table.rows[c]) == "text"]


def _has_own_rows(cells: pd.Series, times: pd.Series, is_text: bool) -> bool:
    """Tell series, each with a run of bins, from remarks on repeated rows and from tied events."""
    positions = times.rank(method="dense").groupby(cells).agg(["size", "min", "max"])
    unbroken = (positions["size"] > 0.9 * (positions["max"] - positions["min"])).all()
    steady = is_text and positions["size"].min() >= labels.ROWS_IN_A_SERIES
    return bool(unbroken and cells.ne("").all() and (steady or headings.is_series(cells.name)))


def _repeat(times: pd.Series, series: pd.Series) -> bool:
    return pd.MultiIndex.from_arrays([times, series]).has_duplicates
