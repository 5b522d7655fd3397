"""A table with one bin in each row."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of, warn
from bayeshawkes._readers import headings
from bayeshawkes._readers.cells import kind_of, parse_numbers
from bayeshawkes._readers.columns import time_columns
from bayeshawkes._readers.table import Table, complain, is_value
from bayeshawkes._readers.timing import Timing
from bayeshawkes._records.bins import starts_from_ends
from bayeshawkes._records.counts import Counts

#: Real counts, even of a growing epidemic, fall somewhere in this many bins.
_LONG = 20


def counts_of(
    table: Table,
    timing: Timing,
    time: Any,
    count: Any,
    bin_size: Any,
    blank: str | None,
    time_unit: str | None,
) -> Counts:
    """Read a table as counts."""
    columns = [] if time is False else time_columns(table, time)
    column = _count_column(table, columns) if count is None else table.column("count", count)
    values = _values(table, column, timing.decimal)
    if not columns and time is None and table.rows.shape[1] == 2:
        columns = table.named(("day", "week", "bin", "hour", "year"))[:1]
    if columns:
        times, unit = _bin_starts(table, timing, columns)
        counts = _timed(values, times, bin_size, time_unit or unit)
    else:
        values = _consecutive(table, values, blank, time is False)
        counts = Counts(values.to_numpy(), bin_size or 1.0, time_unit=time_unit)
    _warn_if_cumulative(counts, column)
    return counts


def count_candidates(table: Table, taken: list[str]) -> list[str]:
    """Return the columns of numbers that are no part of the calendar."""
    taken = taken + table.named(("bin", "index", "id")) + list(filter(headings.field, table.rows))
    return [c for c in table.rows if c not in taken and kind_of(table.rows[c]) == "number"]


def series_columns(table: Table, columns: list[str], times: pd.Series) -> list[str]:
    """Return the columns of labels, such as regions, that tell apart the rows of each time."""
    return [
        column
        for column, cells in table.rows.items()
        if column not in columns
        and not headings.suggests_count(column)
        and cells.nunique() <= 2 * times.value_counts().max()
        and not pd.MultiIndex.from_arrays([times, cells]).has_duplicates
    ]


def _count_column(table: Table, taken: list[str]) -> str:
    numeric = count_candidates(table, taken)
    totals = [c for c in numeric if headings.is_cumulative(c)]
    if totals:
        # What is left may be a population, say, so it needs a name that speaks for it.
        numeric = [c for c in numeric if c not in totals and headings.suggests_count(c)]
    found = [c for c in numeric if headings.is_count(c)] or numeric
    if totals and not found:
        raise ValueError(
            f"{totals[0]!r} is named as a running total; take its differences, or choose the new "
            f"events in each bin from {list(table.rows)} with count=."
        )
    if len(found) != 1:
        raise ValueError(
            f"No one column is clearly the count; choose from {list(table.rows)} with count=."
        )
    return found[0]


def _values(table: Table, column: str, decimal: str | None) -> pd.Series:
    cells = table.rows[column]
    table.notes.append(f"counts from {column!r}")
    values = parse_numbers(cells, decimal, table.sep, True, table.notes).astype(float)
    bad = (values < 0) | (values % 1 > 0)
    complain(cells, bad, "is not a count", "correct it, or check decimal= and count=")
    return values


def _bin_starts(table: Table, timing: Timing, columns: list[str]) -> tuple[pd.Series, str | None]:
    times, unit = timing.read(table, columns)
    complain(
        table.rows[columns[0]],
        times.duplicated(),
        "repeats a time",
        "keep one series, with one row for each bin",
    )
    if len(times) < 2:
        raise ValueError("One row gives no bin size.")
    if ends := [column for column in columns if headings.is_end(column)]:
        table.notes.append(f"{ends[0]!r} ends each bin, so the bins start earlier")
        times = pd.Series(starts_from_ends(pd.Index(times)), times.index)
    return times, unit


def _timed(values: pd.Series, times: pd.Series, bin_size: Any, time_unit: str | None) -> Counts:
    if times.dtype.kind in "mM":
        series = pd.Series(values.to_numpy(), pd.Index(times))
        return Counts(series, bin_size or 1.0, time_unit=time_unit)
    # As seconds from the first, numbers get the same checks of regularity as dates.
    step = np.median(np.diff(np.sort(times)))
    index = pd.to_timedelta((times - times.min()).to_numpy() / step, "s")
    regular = Counts(pd.Series(values.to_numpy(), index), time_unit="second")
    size = np.ptp(times.to_numpy()) / (len(regular) - 1)
    if bin_size is not None and not np.isclose(bin_size, size):
        raise ValueError(f"The times give bins of {size:g}, so leave out bin_size=.")
    return Counts(regular.counts, size, start=float(times.min()), time_unit=time_unit)


def _warn_if_cumulative(counts: Counts, column: str) -> None:
    steps = np.diff(counts.counts[~np.isnan(counts.counts)])
    if len(steps) + 1 >= _LONG and steps.min() >= 0 and np.count_nonzero(steps) > 2:
        warn(
            f"The counts in {column!r} never fall, so they may be running totals. If so, take "
            "their differences, or choose another column with count=."
        )


def _consecutive(table: Table, values: pd.Series, blank: str | None, confirmed: bool) -> pd.Series:
    others = [c for c in table.rows if c != values.name and is_value(table.rows[c]).any()]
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
    skip = one_of("blank", blank, ("missing", "skip")) == "skip"
    return values if skip else values.reindex(values.index.union(table.blank_lines))
