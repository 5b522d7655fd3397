"""A table with one bin in each row."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._findings import Option, warn
from bayeshawkes._readers import count_columns, headings, labels, sums, totals, wide
from bayeshawkes._readers.as_reports import reports_of
from bayeshawkes._readers.binning import Binning, binning_of, warn_of_absent_rows
from bayeshawkes._readers.cell_patterns import is_value
from bayeshawkes._readers.cells import kind_of
from bayeshawkes._readers.columns import time_columns
from bayeshawkes._readers.count_options import CountOptions
from bayeshawkes._readers.inputs import Columns
from bayeshawkes._readers.stacked import Stack, revisions_error, stack_of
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
    dates = wide.dates_across(table)
    if dates is not None and not tally.names_labels and tally.count is None:
        wide.check_no_triangle(table, dates)
    if time is None and dates is not None:
        groups = wide.transpose(table, dates, tally)
        columns, names = ["date"], list(groups.index)
        times, unit = timing.read(table, columns)
    else:
        if columns := _time_columns(table, timing, time, tally):
            require_times(table, columns, tally.blank == "skip")
            times, unit = timing.read(table, columns, tally.columns(table, "trial"))
            # With no other series, select= may name a column of counts.
            if str(tally.select) not in table.rows or tally.channel or not times.is_unique:
                stack = stack_of(table, columns + tally.columns(table, "count"), times, tally)
                stack, times = stack if stack.columns else None, times[table.rows.index]
        names = count_columns.chosen(table, columns, times, stack, tally, timing.decimal)
    imported = tally.columns(table, "imported")
    values = pd.DataFrame({c: _values(table, c, timing.decimal, tally) for c in names + imported})
    table.notes.append(f"counts from {sums.listed(names)}")

    if times is None:
        values = _consecutive(table, values, tally.blank, time is False)
    else:
        values = _by_time(table, values, times, stack, columns[0], tally)
        given = binning._replace(time_unit=time_unit or unit)
        binning = binning_of(table, timing, columns, times, given)
    if stack is not None and not stack.parts.equals(stack.series):
        pairs = zip(labels.parse(stack.parts), labels.parse(stack.series), strict=True)
        groups = pd.Series(dict(pairs)) if values.columns[0] not in names else None
    if groups is not None and not groups.index.equals(pd.Index(groups)):
        values = sums.by_group(sums.without_subtotals(values, groups, table.notes), groups)
    # Columns that were asked for by name are all wanted.
    if not imported and (tally.count is None or len(names) == 1):
        values = sums.without_totals(values, table.notes, adding=tally.channel is False)
    if tally.cumulative:
        new = totals.new_events(values, labelled=stack is not None or groups is not None)
        values, binning = _differenced(values, new, binning, tally, table.notes)
    elif tally.cumulative is None:
        _warn_if_running(values)
    return _record(table, values, binning, tally)


def _record(table: Table, values: pd.DataFrame, binning: Binning, tally: CountOptions) -> Counts:
    """Make channels, trials or one series of the columns of ``values``."""
    has_imports = tally.imported is not None
    several = values.shape[1] > 1 + has_imports
    as_trials = tally.names_trials and (several or tally.select is None)
    if as_trials:
        table.notes.append("the series as trials")
    if has_imports:
        return _with_imports(table, values, binning, as_trials)
    if several and tally.channel is False:
        table.notes.append(f"added up {sums.listed(values)}")
        values = sums.by_group(values, pd.Series(0, values.columns))
    elif several and not as_trials:
        label = next(str(label) for label in values if str(label))
        advice = f"; choose one with select={label!r}" * (tally.select is None)
        table.notes.append(f"the series as channels{advice}")
    return binning.counts(values, trial=as_trials)


def _time_columns(
    table: Table, timing: Timing, time: Columns | None, tally: CountOptions
) -> list[str]:
    """Return the columns of the time, or none if the rows are consecutive bins."""
    chosen = tally.count is not None or tally.channel is False or str(tally.select) in table.rows
    if time is None and not chosen and not any(map(count_columns.names_counts, table.rows)):
        wide.check_no_calendar(list(table.rows))
    named = tally.columns(table, "trial", "sum_over")
    columns = bin_columns(table, time, named)
    if time is None and _are_labels(table, timing, columns):
        columns = []
    if named and not columns:
        raise ValueError(
            "With trial= or sum_over=, each row needs its time within the trial or series; choose "
            f"from {[c for c in table.rows if c not in named][:40]} with time=."
        )
    return columns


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
    try:
        timing.read(table.without_notes(), columns)
    except ValueError:
        table.notes.append(f"{columns[0]!r} is not read; if it has dates, give their date_format=")
        return True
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


def _values(table: Table, column: str, decimal: str | None, tally: CountOptions) -> pd.Series:
    cells, values = table.rows[column], count_columns.read_values(table, column, decimal)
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
    table: Table,
    values: pd.DataFrame,
    times: pd.Series,
    stack: Stack | None,
    column: str,
    tally: CountOptions,
) -> pd.DataFrame:
    """Return a row for each time, in order, and a column for each series or part of one.

    With imported cases, trials have a column under each of the two headings.
    """
    by_trial = tally.names_trials and tally.select is None
    stack = stack if stack is not None and (by_trial or stack.parts.nunique() > 1) else None
    index = pd.MultiIndex.from_arrays([times, labels.parse(stack.parts)]) if stack else times
    kind = "trial" if tally.names_trials else "channel"
    remedy = f"keep one row for each {kind} and bin, or name the columns of labels in {kind}="
    refuse_cells(table.rows[column], index.duplicated(), "repeats a time", remedy)
    if stack is None:
        return values.set_axis(pd.Index(times)).sort_index()
    imports = tally.imported is not None and tally.names_trials and stack.parts is stack.series
    if values.shape[1] > 1 + imports:
        raise ValueError(
            f"The rows hold several series, each with {list(values)}; choose a series with "
            "select=, or one column with count=. Only trials can each have imported= too."
        )
    check_bins(size := np.prod(index.levshape, dtype=float))
    warn_of_absent_rows(int(size) - len(index))
    series = (values if imports else values.iloc[:, 0]).set_axis(index).unstack().sort_index()
    adds_dates = tally.channel is False and tally.cumulative is not False
    if stack.dated and adds_dates and totals.has_last_report(series):
        raise revisions_error(stack.dated)
    return series.set_axis(pd.Index(list(series.columns)), axis=1)


def _consecutive(
    table: Table, values: pd.DataFrame, blank: str | None, confirmed: bool
) -> pd.DataFrame:
    """Take rows with no times as consecutive bins, and decide what any empty lines mean."""
    others = [c for c in table.rows if c not in values and is_value(table.rows[c]).any()]
    if others and not confirmed:
        raise ValueError(
            f"No column is clearly the time; choose from {others} with time=, or give time=False "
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
    values: pd.DataFrame, new: list[Any], binning: Binning, tally: CountOptions, notes: list[str]
) -> tuple[pd.DataFrame, Binning]:
    """Return the events of each bin, and the bins, which may now include some that had no row.

    The series in ``new`` hold those events already.
    """
    if new and tally.channel is False:
        raise ValueError(
            f"{sums.listed(new)} hold new events, and the other series running totals, so their "
            "sum may count events twice; choose with count= or select=."
        )
    if new:
        notes.append(f"{sums.listed(new)} as new events, and not as running totals")
    positions, negative = binning.positions(len(values)), tally.negative
    every_bin = values.set_axis(positions).reindex(range(positions[-1] + 1))
    running = every_bin.loc[:, ~values.columns.isin(new)]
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
    steps = pd.concat([steps, every_bin[new]], axis=1)[values.columns] if new else steps
    steps = steps[steps.index.isin(positions) | steps.notna().any(axis=1)]
    binning = binning.at(steps.index, positions)
    return steps.set_axis(values.index if binning.starts is None else binning.starts), binning


def _with_imports(table: Table, values: pd.DataFrame, binning: Binning, trial: bool) -> Counts:
    """Build the record from the counts and then the imported cases, of one series or of trials."""
    if trial and values.columns.nlevels > 1:
        name, source = values.columns.unique(0)
        counts, imported = values[name], values[source]
    elif values.shape[1] == 2 and not trial:
        name, source = values.columns
        counts, imported = (values[[column]].set_axis([name], axis=1) for column in (name, source))
    else:
        raise ValueError(
            "imported= goes with one other column of counts; choose it with count=. With trial=, "
            "it needs one row for each trial and time."
        )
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
