"""A table with one bin in each row."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of, warn
from bayeshawkes._readers import headings, labels, totals, unheaded, wide
from bayeshawkes._readers.binning import Binning, binning_of
from bayeshawkes._readers.cells import kind_of, parse_numbers, sample_of
from bayeshawkes._readers.columns import time_columns
from bayeshawkes._readers.looks import is_value
from bayeshawkes._readers.table import Table, complain
from bayeshawkes._readers.timing import Timing, require_times
from bayeshawkes._records.bins import check_bins
from bayeshawkes._records.counts import Counts

WHOLE = r"\d+(?:[.,]0+)?|\d{1,3}(?:[., ']\d{3})+"


@dataclass
class Tally:
    """Which counts to read, and how. The fields are arguments of the reader."""

    count: Any = None
    channel: Any = None
    select: Any = None
    imported: Any = None
    cumulative: bool | None = None
    negative: str | None = None
    blank: str | None = None

    def __post_init__(self) -> None:
        for name, options in [("negative", ("missing", "zero")), ("blank", ("missing", "skip"))]:
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), options)
        if self.cumulative not in (None, True, False):
            raise ValueError(f"cumulative= must be True or False, got {self.cumulative!r}.")


def counts_of(
    table: Table, timing: Timing, time: Any, tally: Tally, bin_size: Any, time_unit: str | None
) -> Counts:
    """Read a table as counts."""
    binning, times, series, groups = Binning(None, bin_size, time_unit), None, None, None
    if time is None and (dates := wide.dates_across(table)) is not None:
        groups = wide.turn(table, dates, tally.channel, tally.select)
        columns, names = ["date"], list(groups.index)
        times, unit = timing.read(table, columns)
    else:
        columns = bin_columns(table, time)
        if columns:
            require_times(table, columns, tally.blank == "skip")
            times, unit = timing.read(table, columns)
            series = _series(table, columns, times, tally)
            times = times[table.rows.index]
        names = _count_columns(table, columns, tally, series)
        if tally.select is not None and series is None:
            names = [labels.chosen(tally.select, names)]
    imported = [] if tally.imported is None else [table.column("imported", tally.imported)]
    values = pd.DataFrame({c: _values(table, c, timing.decimal, tally) for c in names + imported})
    table.notes.append(f"counts from {', '.join(map(repr, names[:8]))}{', ...' * (len(names) > 8)}")
    if groups is not None:
        values = values.T.groupby(groups, sort=False).sum(skipna=False).T

    if times is None:
        values = _consecutive(table, values, tally.blank, time is False)
    else:
        values = _by_time(table, values, times, series, columns[0])
        given = binning._replace(time_unit=time_unit or unit)
        binning = binning_of(table, timing, columns, times, given)
    if tally.cumulative:
        values = _differenced(values, binning, tally.negative, table.notes)
    elif tally.cumulative is None:
        _warn_if_running(values)
    if tally.channel is False:
        values = values.sum(axis=1, skipna=False).to_frame() if not imported else values
    elif values.shape[1] > 1 + len(imported):
        table.notes.append(
            f"the series as channels; choose one with select={str(values.columns[0])!r}"
        )
    return _with_imports(table, values, binning) if imported else binning.counts(values)


def bin_columns(table: Table, time: Any) -> list[str]:
    """Return the columns that give the time of each bin, which may merely number them."""
    columns = [] if time is False else time_columns(table, time)
    if columns or time is not None or table.rows.shape[1] == 1:
        return columns
    numbered = table.named(("day", "week", "bin", "hour", "month", "period", "year"))
    if not table.has_heading:
        first = pd.to_numeric(table.rows.iloc[:1000, 0].astype(object), errors="coerce")
        steps = first.diff().iloc[1:]
        numbered = [first.name] if steps.min() > 0 and steps.max() < 1.1 * steps.min() else []
    return numbered if len(numbered) == 1 else []


def count_candidates(table: Table, taken: list[str]) -> list[str]:
    """Return the columns of numbers that are no part of the calendar, and number no rows."""
    others = [c for c in table.rows if c not in taken and not headings.field(c)]
    others = [c for c in others if not headings.numbers_rows(c) and not headings.is_end(c)]
    numeric = [c for c in others if kind_of(table.rows[c]) == "number"]
    return [
        c for c in numeric if headings.suggests_count(c) or not unheaded.is_serial(table.rows[c])
    ] or numeric


def _series(table: Table, columns: list[str], times: pd.Series, tally: Tally) -> pd.Series | None:
    """Return each row's series, if there are several. Only the rows of a selected one stay."""
    rows = table.rows
    if tally.channel:
        options = [labels.joined(rows[table.columns("channel", tally.channel)])]
    elif times.duplicated().mean() > 0.25:
        # A repeated row or two are a slip, and no second series.
        options = [rows[c] for c in labels.series_columns(table, columns, times)]
        text = [c for c in rows if c not in columns and kind_of(rows[c]) == "text"]
        if not options and text:
            both = labels.joined(rows[text])
            options = [] if pd.MultiIndex.from_arrays([times, both]).has_duplicates else [both]
    else:
        options = []
    if not options:
        return None
    series = next((cells for cells in options if cells.eq(str(tally.select)).any()), options[0])
    if tally.select is None:
        table.notes.append(f"{series.name!r} holds {series.nunique():,} series")
        return series
    label = labels.chosen(tally.select, list(series.unique()))
    table.rows = rows[series == label]
    table.notes.append(f"only the rows where {series.name!r} is {label!r}")
    return series[series == label]


def _count_columns(
    table: Table, columns: list[str], tally: Tally, series: pd.Series | None
) -> list[str]:
    if tally.count is not None:
        return table.columns("count", tally.count)
    taken = columns + ([] if series is None else [series.name])
    taken += [] if tally.imported is None else [table.column("imported", tally.imported)]
    numeric = count_candidates(table, taken)
    running = [c for c in numeric if headings.is_cumulative(c)]
    if running and tally.cumulative is not None:
        numeric = running
    elif running:
        # What is left may be a population, say, so it needs a name that speaks for it.
        numeric = [c for c in numeric if c not in running and headings.suggests_count(c)]
        if not numeric:
            raise ValueError(
                f"{running[0]!r} is named as a running total; take its differences with "
                f"cumulative=True, or choose the new events from {list(table.rows)} with count=."
            )
    whole = [c for c in numeric if sample_of(table.rows[c]).str.fullmatch(WHOLE).mean() > 0.9]
    found = [c for c in numeric if headings.is_count(c)] or numeric
    if len(found) > 1:
        found = [c for c in found if c in whole and table.rows[c].nunique() > 1] or found
        found = [c for c in found if headings.suggests_count(c)] or found
        found = [c for c in found if headings.is_total(c) == bool(tally.cumulative)] or found
    if imports := [c for c in numeric if headings.is_imported(c) and len(numeric) > 1]:
        if len(found) > 1:
            raise ValueError(
                f"{imports[0]!r} may hold imported cases; if so, give imported={imports[0]!r}, and "
                f"if not, choose from {found} with count=."
            )
        table.notes.append(f"{imports[0]!r} is not read; to use it, give imported={imports[0]!r}")
    side_by_side = columns and series is None and table.has_heading and set(found) <= set(whole)
    if not found or (len(found) > 1 and not side_by_side):
        raise ValueError(
            f"No one column is clearly the count; choose from {list(table.rows)[:40]} with count=."
        )
    return found


def _values(table: Table, column: str, decimal: str | None, tally: Tally) -> pd.Series:
    cells = table.rows[column]
    values = parse_numbers(cells, decimal, table.sep, True, table.notes).astype(float)
    complain(cells, values % 1 > 0, "is not a count", "correct it, or check decimal= and count=")
    if tally.negative is None:
        remedy = "if it is a correction, treat its bin as unobserved with negative='missing'"
        complain(cells, values < 0, "is not a count", remedy)
    elif (below := values.index[values < 0]).size:
        table.notes.append(
            f"{len(below):,} negative count(s) in {column!r} as {tally.negative}, the first on "
            f"{table.place(below[0])}"
        )
    return values.mask(values < 0, 0.0 if tally.negative == "zero" else np.nan)


def _by_time(
    table: Table, values: pd.DataFrame, times: pd.Series, series: pd.Series | None, column: str
) -> pd.DataFrame:
    """Return a row for each time, in order, and a column for each series."""
    several = series is not None and series.nunique() > 1
    index = pd.MultiIndex.from_arrays([times, labels.parse(series)]) if several else pd.Index(times)
    remedy = "keep one row for each bin, or name the column of series with channel="
    complain(table.rows[column], index.duplicated(), "repeats a time", remedy)
    if not several:
        return values.set_axis(index).sort_index()
    if values.shape[1] > 1:
        raise ValueError(
            f"The rows hold several series, each with {list(values)}; choose a series with "
            "select=, or one column with count=."
        )
    check_bins(size := np.prod(index.levshape, dtype=float))
    if absent := int(size) - len(index):
        warn(
            f"The series lack {absent:,} row(s) for times that others have, and those bins count "
            "as unobserved. If they had no events, add them with zeros."
        )
    table_of_series = values.iloc[:, 0].set_axis(index).unstack().sort_index()
    return table_of_series.set_axis(list(table_of_series.columns), axis=1)


def _consecutive(
    table: Table, values: pd.DataFrame, blank: str | None, confirmed: bool
) -> pd.DataFrame:
    others = [c for c in table.rows if c not in values and is_value(table.rows[c]).any()]
    if others and not confirmed:
        raise ValueError(
            f"No column is clearly the time; choose from {others} with time=, or give it as False "
            "if the rows are consecutive bins."
        )
    table.notes.append("rows as consecutive bins")
    double_spaced = len(values) > 2 and (np.diff(values.index) == 2).all()
    if table.blank_lines.empty or (blank is None and (double_spaced or table.rows.shape[1] > 1)):
        return values
    if blank is None:
        raise ValueError(
            f"Line {table.blank_lines[0]} is empty, which may be a missing bin; choose missing or "
            "skip with blank=."
        )
    return values if blank == "skip" else values.reindex(values.index.union(table.blank_lines))


def _warn_if_running(values: pd.DataFrame) -> None:
    if running := [name for name, column in values.items() if totals.is_running(column)]:
        falls = int((values[running].ffill().diff() < 0).sum().sum())
        warn(
            f"The counts in {', '.join(map(repr, running[:5]))} "
            f"{f'fall only {falls} time(s)' if falls else 'never fall'}, so they look like a "
            "running total. If they are, take the differences with cumulative=True; if not, say "
            "cumulative=False."
        )


def _differenced(
    values: pd.DataFrame, binning: Binning, negative: str | None, notes: list[str]
) -> pd.DataFrame:
    steps = totals.differences(values, binning.follows(len(values)))
    notes.append("differences of running totals; a bin with no total before it is missing")
    if falls := int((steps < 0).sum().sum()):
        message = (
            f"The running total falls {falls:,} time(s), first at "
            f"{(steps < 0).any(axis=1).idxmax()}, and those bins count as {negative or 'missing'}"
        )
        if negative is None:
            warn(f"{message}. To accept that, give negative='missing'.")
        else:
            notes.append(f"t{message[1:]}")
    return steps.mask(steps < 0, 0.0 if negative == "zero" else np.nan)


def _with_imports(table: Table, values: pd.DataFrame, binning: Binning) -> Counts:
    if values.shape[1] != 2:
        raise ValueError("imported= goes with one other column of counts; choose it with count=.")
    (name, counts), (source, imported) = values.items()
    if headings.is_local(name):
        counts = counts + imported.fillna(0)
    elif (imported > counts).any():
        raise ValueError(
            f"{source!r} exceeds {name!r} at {(imported > counts).idxmax()}, so it is no part of "
            "it; give a column of all cases as count=, or head that of the others 'local'."
        )
    relation = "added to" if headings.is_local(name) else "as part of"
    table.notes.append(f"imported cases from {source!r}, {relation} {name!r}")
    return binning.counts(counts.to_frame(), imported.where(counts.notna()))
