"""A table with one bin in each row."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._findings import Option, warn
from bayeshawkes._readers import headings, labels, sums, totals, wide
from bayeshawkes._readers.as_reports import reports_of
from bayeshawkes._readers.binning import Binning, binning_of
from bayeshawkes._readers.cell_patterns import is_value
from bayeshawkes._readers.cells import kind_of, parse_numbers
from bayeshawkes._readers.columns import time_columns
from bayeshawkes._readers.count_columns import CountSearch, count_candidates, names_counts
from bayeshawkes._readers.count_options import CountOptions
from bayeshawkes._readers.inputs import Columns
from bayeshawkes._readers.report_signs import check_no_reports
from bayeshawkes._readers.stacked import Stack, stack_of
from bayeshawkes._readers.table import Table, refuse_cells
from bayeshawkes._readers.timing import Timing, require_times
from bayeshawkes._records.bins import check_bins
from bayeshawkes._records.counts import Counts

#: With no heading, this many rows show whether the first column numbers the bins. More would only
#: slow the reading of a long file.
_NUMBERING_SAMPLE = 1000

#: It does if its longest step is under this multiple of its shortest, which allows for rounding.
_NUMBERING_TOLERANCE = 1.1


def counts_of(
    table: Table,
    timing: Timing,
    time: Columns | None,
    tally: CountOptions,
    bin_size: Any,
    time_unit: str | None,
) -> Counts:
    """Read a table as counts."""
    if tally.reported is not None:
        return reports_of(table, timing, time, tally, bin_size, time_unit)
    binning, times, stack, groups = Binning(None, bin_size, time_unit), None, None, None
    trial = labels.trial_columns(table, tally.trial)
    keys, as_trials = trial or tally.channel, tally.names_trials and tally.select is None
    if time is None and (dates := wide.dates_across(table)) is not None:
        groups = wide.transpose(table, dates, keys, tally.select)
        columns, names = ["date"], list(groups.index)
        times, unit = timing.read(table, columns)
    else:
        if time is None and not _has_chosen_columns(table, tally):
            wide.check_no_calendar(list(table.rows))
        columns = bin_columns(table, time, trial)
        if time is None and _are_labels(table, timing, columns):
            columns = []
        if columns:
            require_times(table, columns, tally.blank == "skip")
            if len(trial) == 1:
                cells = table.rows[trial[0]]
                table.require(cells, cells.eq(""), "trial", tally.blank == "skip")
            times, unit = timing.read(table, columns, trial)
            stack = stack_of(table, columns, times, keys, tally.select)
            times, groups = times[table.rows.index], stack and stack.groups
            check_no_reports(table, timing, columns, times, stack, tally)
        elif trial:
            raise ValueError(
                "With trial=, each row needs its time within the trial; choose from "
                f"{[c for c in table.rows if c not in trial][:40]} with time=."
            )
        names = _count_columns(table, columns, times, stack, tally, timing.decimal)
    imported = [] if tally.imported is None else [table.column("imported", tally.imported)]
    values = pd.DataFrame({c: _values(table, c, timing.decimal, tally) for c in names + imported})
    table.notes.append(f"counts from {sums.listed(names)}")

    if as_trials and imported and (stack is None or groups is not None or len(names) > 1):
        raise ValueError(
            "With trial=, imported= needs one row for each trial and time, and one other column "
            "of counts; choose that with count=."
        )
    if times is None:
        values = _consecutive(table, values, tally.blank, time is False)
    else:
        if as_trials and stack is not None:
            values = _by_trial(table, values, times, stack.series, columns[0], bool(imported))
        else:
            values = _by_time(table, values, times, stack and stack.series, columns[0])
        given = binning._replace(time_unit=time_unit or unit)
        binning = binning_of(table, timing, columns, times, given)
    if groups is not None:
        values = sums.by_group(values, groups, table.notes)
    # Columns that were asked for by name are all wanted.
    if not imported and (tally.count is None or len(names) == 1):
        values = sums.without_totals(values, table.notes, adding=tally.channel is False)
    if tally.cumulative:
        values, binning = _differenced(values, binning, tally.negative, table.notes)
    elif tally.cumulative is None:
        _warn_if_running(values)
    if tally.channel is False:
        values = values.sum(axis=1, skipna=False).to_frame() if not imported else values
    elif as_trials:
        table.notes.append("the series as trials")
    elif values.shape[1] > 1 + len(imported):
        table.notes.append(
            f"the series as channels; choose one with select={str(values.columns[0])!r}"
        )
    if imported:
        return _with_imports(table, values, binning, as_trials)
    return binning.counts(values, trial=as_trials)


def bin_columns(table: Table, time: Columns | None, trial: list[str] | None = None) -> list[str]:
    """Return the columns that give the time of each bin, which may merely number them."""
    if time is None and trial:
        table = table.without_columns(trial)
    columns = [] if time is False else time_columns(table, time)
    if columns or time is not None or table.rows.shape[1] == 1:
        return columns
    numbered = table.named(("day", "week", "bin", "hour", "month", "period", "year"))
    if not table.has_heading:
        first = pd.to_numeric(
            table.rows.iloc[:_NUMBERING_SAMPLE, 0].astype(object), errors="coerce"
        )
        steps = first.diff().iloc[1:]
        even = steps.min() > 0 and steps.max() < _NUMBERING_TOLERANCE * steps.min()
        numbered = [first.name] if even else []
    return numbered if len(numbered) == 1 else []


def _are_labels(table: Table, timing: Timing, columns: list[str]) -> bool:
    """Tell text that merely names the bins, as "0-5 s" does, from times."""
    if timing.date_format or len(columns) != 1 or kind_of(table.rows[columns[0]]) != "text":
        return False
    if headings.field(columns[0]):
        # Named weeks or months may come in any order, so they must be read.
        return False
    notes = list(table.notes)
    try:
        timing.read(table, columns)
    except ValueError:
        notes.append(f"{columns[0]!r} is not read; if it holds dates, give their date_format=")
        return True
    finally:
        table.notes[:] = notes
    return False


def check_has_times(table: Table, trial: Columns | None = None) -> None:
    """Refuse a frame whose index may be its time, unless something else is."""
    columns = bin_columns(table, None, labels.trial_columns(table, trial))
    if not columns and wide.dates_across(table) is None:
        raise ValueError(
            "The index does not count up in ones, so it may be the time, or row numbers left by a "
            "filter; if it is the time, name it with rename_axis('time'), and if the rows are "
            "consecutive bins, give time=False."
        )


def _has_chosen_columns(table: Table, tally: CountOptions) -> bool:
    """Tell whether an argument or a heading says what the columns are."""
    given = tally.count is not None or tally.channel is False or str(tally.select) in table.rows
    return given or any(map(names_counts, table.rows))


def _count_columns(
    table: Table,
    time: list[str],
    times: pd.Series | None,
    stack: Stack | None,
    tally: CountOptions,
    decimal: str | None,
) -> list[str]:
    """Return the columns of counts that the user named, or else those that a search finds."""
    if tally.count is not None:
        names = table.columns("count", tally.count)
    else:
        taken = time + (stack.columns if stack else [])
        taken += [] if tally.imported is None else [table.column("imported", tally.imported)]
        names = count_candidates(table, taken)
    if tally.select is not None and stack is None:
        return [labels.chosen(tally.select, names)]
    if tally.count is not None:
        return names
    search = CountSearch(table, times, stack and stack.series, tally.cumulative, decimal)
    return search.columns(names)


def _values(table: Table, column: str, decimal: str | None, tally: CountOptions) -> pd.Series:
    cells = table.rows[column]
    values = parse_numbers(cells, decimal, table.sep, True, table.notes).astype(float)
    refuse_cells(
        cells, values % 1 > 0, "is not a count", "correct it, or check decimal= and count="
    )
    if tally.negative is None:
        remedy = "if it is a correction, treat its bin as unobserved with negative='missing'"
        refuse_cells(cells, values < 0, "is not a count", remedy)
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
    refuse_cells(table.rows[column], index.duplicated(), "repeats a time", remedy)
    if not several:
        return values.set_axis(index).sort_index()
    if values.shape[1] > 1:
        raise ValueError(
            f"The rows hold several series, each with {list(values)}; choose a series with "
            "select=, or one column with count=."
        )
    return _unstacked(values.iloc[:, 0], index)


def _by_trial(
    table: Table,
    values: pd.DataFrame,
    times: pd.Series,
    series: pd.Series,
    column: str,
    has_imported: bool,
) -> pd.DataFrame:
    """Return a row for each time and a column for each trial; then the same of imported cases."""
    index = pd.MultiIndex.from_arrays([times, labels.parse(series)])
    remedy = "keep one row for each trial and bin, or name more columns in trial="
    refuse_cells(table.rows[column], index.duplicated(), "repeats a time", remedy)
    if values.shape[1] > 1 + has_imported:
        raise ValueError(f"Each trial has the counts {list(values)}; choose one with count=.")
    return _unstacked(values if has_imported else values.iloc[:, 0], index)


def _unstacked(values: pd.Series | pd.DataFrame, index: pd.MultiIndex) -> pd.DataFrame:
    """Give each series its own columns. ``index`` holds the time and the series of each row."""
    check_bins(size := np.prod(index.levshape, dtype=float))
    if absent := int(size) - len(index):
        warn(
            "missing-bins",
            f"The series lack {absent:,} row(s) for times that others have, and those bins count "
            "as unobserved.",
            "If they had no events, add them with zeros.",
        )
    table_of_series = values.set_axis(index).unstack().sort_index()
    return table_of_series.set_axis(pd.Index(list(table_of_series.columns)), axis=1)


def _consecutive(
    table: Table, values: pd.DataFrame, blank: str | None, confirmed: bool
) -> pd.DataFrame:
    """Take rows with no times as consecutive bins, and decide what any empty lines mean."""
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
            "running-total",
            f"The counts in {', '.join(map(repr, running[:5]))} "
            f"{f'fall only {falls} time(s)' if falls else 'never fall'}, so they look like a "
            "running total.",
            "If they are, take the differences with {}; if not, say {}.",
            Option("cumulative", True),
            Option("cumulative", False),
        )


def _differenced(
    values: pd.DataFrame, binning: Binning, negative: str | None, notes: list[str]
) -> tuple[pd.DataFrame, Binning]:
    """Return the events of each bin, and the bins, which may now include some that had no row."""
    positions = binning.positions(len(values))
    running = values.set_axis(positions).reindex(range(positions[-1] + 1))
    steps = totals.differences(running)
    notes.append("differences of running totals; a bin with no total before it is missing")
    if falls := int((steps < 0).sum().sum()):
        first = values.index[(steps < 0).any(axis=1).to_numpy()[positions].argmax()]
        message = (
            f"The running total falls {falls:,} time(s), first at {first}, and those bins "
            f"count as {negative or 'missing'}"
        )
        if negative is None:
            accept = Option("negative", "missing")
            warn("falling-total", f"{message}.", "To accept that, give {}.", accept)
        else:
            notes.append(f"t{message[1:]}")
    steps = steps.mask(steps < 0, 0.0 if negative == "zero" else np.nan)
    steps, kept, lost = totals.over_gaps(steps, running)
    if kept:
        notes.append(f"{kept:,} event(s) of bins with no total as batches, with the next report")
    if lost:
        warn(
            "missing-totals",
            f"The running total rises by {lost:,} over bins that have no total, and those events "
            "are left out.",
            "To keep them, fill in the totals, or use wider bins.",
        )
    steps = steps[steps.index.isin(positions) | steps.notna().any(axis=1)]
    binning = binning.at(steps.index, positions)
    return steps.set_axis(values.index if binning.starts is None else binning.starts), binning


def _with_imports(table: Table, values: pd.DataFrame, binning: Binning, trial: bool) -> Counts:
    """Build the record from the counts and then the imported cases, of one series or of trials."""
    if trial:
        name, source = values.columns.unique(0)
        counts, imported = values[name], values[source]
    elif values.shape[1] == 2:
        name, source = values.columns
        counts, imported = (values[[column]].set_axis([name], axis=1) for column in (name, source))
    else:
        raise ValueError("imported= goes with one other column of counts; choose it with count=.")
    if headings.is_local(name):
        counts = counts + imported.fillna(0)
    elif (exceeds := (imported > counts).any(axis=1)).any():
        raise ValueError(
            f"{source!r} exceeds {name!r} at {exceeds.idxmax()}, so it is no part of "
            "it; give a column of all cases as count=, or head that of the others 'local'."
        )
    relation = "added to" if headings.is_local(name) else "as part of"
    table.notes.append(f"imported cases from {source!r}, {relation} {name!r}")
    return binning.counts(counts, imported.where(counts.notna()), trial)
