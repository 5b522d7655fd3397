"""A table with two dates in each row: that of the events, and that of their report."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._findings import Option, warn
from bayeshawkes._readers import headings, labels, parts, sums
from bayeshawkes._readers.cell_patterns import NEARLY_ALL, words
from bayeshawkes._readers.columns import time_columns
from bayeshawkes._readers.count_columns import (
    CountSearch,
    count_candidates,
    names_counts,
    read_values,
)
from bayeshawkes._readers.count_options import CountOptions
from bayeshawkes._readers.inputs import Columns
from bayeshawkes._readers.report_grid import ReportGrid, are_whole_days, bins_awaited, missing_bins
from bayeshawkes._readers.stacked import Stack, stack_of
from bayeshawkes._readers.table import Table, refuse_cells
from bayeshawkes._readers.timing import Timing, require_times
from bayeshawkes._readers.totals import HELD_SHARE
from bayeshawkes._records import limits
from bayeshawkes._records.bins import EDGE_TOLERANCE
from bayeshawkes._records.counts import Counts, with_revisions
from bayeshawkes._records.revisions import Revisions
from bayeshawkes._typing import Array

#: The headings of counts in the files of forecast hubs and of nowcasting packages.
_COUNTS_OF_HUBS = ("value", "confirm")

#: It takes this many dates, each with several reports, to tell running totals from new reports.
_FEWEST_HISTORIES = 4


def reports_of(
    table: Table,
    timing: Timing,
    time: Columns | None,
    tally: CountOptions,
    bin_size: Any,
    time_unit: str | None,
) -> Counts:
    """Read a table as counts that keep their dates of report."""
    if tally.imported is not None:
        raise ValueError("imported= cannot go with reported=; leave out one of them.")
    reported = tally.columns(table, "reported")
    others = table.without_columns(tally.columns(table, "reported", "trial"))
    columns = [] if time is False else time_columns(others if time is None else table, time)
    if not (columns and reported) or set(columns) & set(reported):
        raise ValueError(f"Name two of {list(table.rows)[:40]}, with time= and reported=.")
    reported = time_columns(table.without_columns(columns), reported)
    rows, unit = _dates(table, timing, columns, reported, tally.blank == "skip")
    every_report, time_unit, taken = rows.report, time_unit or unit, columns + reported
    count = _count_column(table, rows, taken, tally, timing.decimal)
    # The cases of a line list may share both dates, and need no label to tell them apart.
    pairs = rows.groupby(["time", "report"]).ngroup() if count else rows.index.to_series()
    stack = stack_of(table, [*taken, count or ""], pairs, tally)
    rows = rows.loc[table.rows.index].assign(trial=stack.series, series=stack.parts)
    rows["value"] = 1.0 if count is None else read_values(table, count, timing.decimal)
    limits.check_counts(rows.value.abs().fillna(0).to_numpy())
    if blank := int(rows.value.isna().sum()):
        table.notes.append(f"{blank:,} row(s) with no count as no report")
    every_report = every_report.drop(rows.index[rows.value.isna()])
    _check_one_channel(stack, tally)
    if count is not None:
        rows = _distinct(table, rows, columns[0], tally)

    grid = ReportGrid.of(rows.time, bin_size, count is None, time_unit)
    if ending := [column for column in columns if count and headings.is_end(column)]:
        table.notes.append(f"{ending[0]!r} ends each bin, so the bins start earlier")
        # A date is the last day of its bin.
        rows["time"] -= grid.size - pd.Timedelta(days=1) if grid.by_day else grid.size
        grid = ReportGrid.of(rows.time, grid.size, False, time_unit)
    rows = _placed(table, rows, grid, reported[0], tally.blank == "skip")
    if count is not None:
        _check_accumulation(rows, count, tally.cumulative)
        meaning = "the total so far of its time" if tally.cumulative else "newly reported"
        advice = "; for totals so far, give cumulative=True" * (tally.cumulative is None)
        table.notes.append(f"each count as {meaning}{advice}")
    last = float(grid.positions(every_report).max())
    histories = rows.dropna(subset="value").groupby(["series", "time"]).value
    rows["change"] = rows.value - (histories.shift(fill_value=0) if tally.cumulative else 0)
    rows = _without_totals(rows, table.notes, adding=tally.channel is False)

    trials = None
    if tally.names_trials and (tally.select is None or rows.trial.nunique() > 1):
        table.notes.append("the series as trials")
        parsed = labels.parse(rows.trial).remove_unused_categories()
        rows["trial"], trials = parsed.codes, pd.Index(list(parsed.categories))
    else:
        rows["trial"] = 0
    known = rows.dropna(subset="change")
    waiting = 0 if tally.cumulative else bins_awaited(known, last, table.notes)
    bins = int(known.bin.max()) + 1
    shape = (int(rows.trial.max()) + 1, bins + waiting)
    limits.check_triangle(shape, float((known.position - known.bin).max()))
    missing = missing_bins(rows, bins, bool(tally.cumulative), table.notes)
    missing = np.pad(missing, [(0, 0), (0, waiting)], "edge")
    changes = _never_below_zero(table, known, count, tally.negative, missing)
    revisions = Revisions._make([*changes, np.array([known.position.min(), last])])
    totals = np.where(missing, np.nan, revisions.totals(shape))
    return with_revisions(grid.counts(totals, trials, time_unit), revisions)


def _dates(
    table: Table, timing: Timing, columns: list[str], reported: list[str], skip: bool
) -> tuple[pd.DataFrame, str | None]:
    """Return the time and the report of each row, on one clock, and the unit of any numbers."""
    require_times(table, columns, skip)
    require_times(table, reported, skip)
    times, unit = timing.read(table, columns)
    aside = table.without_notes()
    reports, other_unit = timing.read(aside, reported)
    table.notes += [f"reports from {' and '.join(map(repr, reported))}", *aside.notes[1:]]
    both = f"{columns[0]!r} and {reported[0]!r}"
    kinds = {x.dtype.kind if x.dtype.kind in "mM" else "f" for x in (times, reports)}
    if len(kinds) > 1 or (unit and other_unit and unit != other_unit):
        raise ValueError(f"{both} must both hold dates, or both numbers in one unit; convert one.")
    if kinds == {"M"} and (times.dt.tz is None) != (reports.dt.tz is None):
        raise ValueError(f"Only one of {both} has a time zone; give the other's with timezone=.")
    if kinds == {"M"} and times.dt.tz is not None:
        reports = reports.dt.tz_convert(times.dt.tz)
    return pd.DataFrame({"time": times, "report": reports}), unit or other_unit


def _count_column(
    table: Table, rows: pd.DataFrame, dates: list[str], tally: CountOptions, decimal: str | None
) -> str | None:
    """Return the column of counts, or None if each row is one case."""
    found = tally.columns(table, "count")
    if tally.count is None:
        taken = dates + tally.columns(table, "trial", "channel", "sum_over")
        found = [c for c in count_candidates(table, taken) if not _describes_a_case(c)]
        named = tally.cumulative is not None or any(c.lower() in _COUNTS_OF_HUBS for c in found)
        named |= any(names_counts(c) or headings.is_total(c) for c in found)
        # Among several cases a day, some would share their day of report too.
        is_grid = len(rows) > 2 * rows.nunique().max() and not rows.duplicated().any()
        if (found or is_grid) and not (found and named):
            place = repr(found[0]) if found else "some column"
            raise ValueError(
                f"Each row could be one case, or have its count in {place}; name the column with "
                "count=, or give count=False."
            )
        if len(found) > 1:
            found = CountSearch(table, None, None, tally.cumulative, decimal).columns(found)
    if len(found) > 1 or (tally.cumulative and not found):
        raise ValueError("Counts with reported= have one channel; name its column with count=.")
    table.notes.append(f"counts from {found[0]!r}" if found else "each row as one case")
    return found[0] if found else None


def _describes_a_case(heading: str) -> bool:
    """Tell the numbers of a line list, such as ages and serial numbers, from counts."""
    numbers_cases = set(words(heading)) - {"id", "number", "no", "nr"} == {"case"}
    return numbers_cases or parts.names_labels(heading)


def _check_one_channel(stack: Stack, tally: CountOptions) -> None:
    """Refuse several series, unless they are trials or are to be added up."""
    if tally.trial is True and not stack.columns:
        raise ValueError("No column clearly holds the trials; name it with trial=.")
    if stack.series.nunique() > 1 and not tally.names_trials and tally.channel is not False:
        raise ValueError(
            f"Counts with reported= have one channel. To keep the series in "
            f"{sums.listed(stack.columns)} apart, name them in trial=; or choose one with select=, "
            "or add them up with channel=False."
        )


def _distinct(table: Table, rows: pd.DataFrame, time: str, tally: CountOptions) -> pd.DataFrame:
    """Refuse rows of one series that repeat both dates, unless they are to be added up."""
    key, remedy = ["series", "time", "report"], "keep one row for each time and report"
    if tally.cumulative:
        # A total that is stated twice is still that total.
        rows = rows.drop_duplicates([*key, "value"])
    elif tally.channel is False:
        return rows
    else:
        remedy += ", add them up with channel=False, or if each row is one case, give count=False"
    repeated = table.rows.index.isin(rows.index[rows.duplicated(key)])
    refuse_cells(table.rows[time], repeated, "repeats a time and its report", remedy)
    return rows


def _check_accumulation(rows: pd.DataFrame, count: str, cumulative: bool | None) -> None:
    """Refuse running totals that were not declared, and warn of new reports that were."""
    histories = rows.groupby(["series", "time"]).value
    ends = histories.agg(["count", "max", "last"]).query("count > 1 and max > 1")
    held = (ends["last"] >= HELD_SHARE * ends["max"]).mean()
    telling = len(ends) >= _FEWEST_HISTORIES
    if cumulative is None and (headings.is_cumulative(count) or (telling and held > NEARLY_ALL)):
        raise ValueError(
            f"{count!r} looks like a running total of each time, which must not be added up; give "
            "cumulative=True if it is, or cumulative=False if each row is only what is new."
        )
    if cumulative and telling and held < 1 / 2:
        warn(
            "falling-total",
            f"Most of the running totals in {count!r} end well below their peak.",
            "If each row holds only what is newly reported, give {}.",
            Option("cumulative", False),
        )


def _placed(
    table: Table, rows: pd.DataFrame, grid: ReportGrid, reported: str, skip: bool
) -> pd.DataFrame:
    """Add each row's bin and the position of its report, which may not come before its events."""
    if not grid.by_day and are_whole_days(rows.report):
        raise ValueError(
            f"{reported!r} has no times of day, so bins must be whole days; give bin_size='1D'."
        )
    start, position = grid.positions(rows.time), grid.positions(rows.report)
    rows = rows.assign(bin=np.floor(start + EDGE_TOLERANCE), position=position)
    early = position < start - EDGE_TOLERANCE
    # A full table of times by reports has zeros or blanks there.
    cells = table.rows[reported]
    wrong = (early & (rows.value.abs() > 0)).reindex(cells.index, fill_value=False)
    if wrong.sum() > max(1, (position > start).sum()):
        raise ValueError("Most reports come before their events; exchange time= and reported=.")
    if not skip:
        remedy = "correct it, or set such lines aside with blank='skip'"
        refuse_cells(cells, wrong, "is before the time that it reports", remedy)
    table.require(cells, wrong, "report at or after its time", skip)
    if rows.value[~early].isna().all():
        raise ValueError("No row has a count; check count=, time= and reported=.")
    return rows[~early].sort_values("report", kind="stable")


def _without_totals(rows: pd.DataFrame, notes: list[str], adding: bool) -> pd.DataFrame:
    """Leave out any series that is the sum of the others."""
    limits.check_triangle((rows.series.nunique(), rows.bin.max() + 1), 0)
    values = rows.groupby(["bin", "series"]).change.sum().unstack(fill_value=0)
    groups = rows.groupby("series").trial.first()
    values = sums.without_subtotals(values, groups, notes)
    kept = sums.without_totals(sums.by_group(values, groups), notes, adding).columns
    return rows[rows.series.isin(values.columns) & rows.trial.isin(kept)].astype({"bin": int})


def _never_below_zero(
    table: Table, rows: pd.DataFrame, count: str | None, negative: str | None, missing: Array
) -> list[Array]:
    """Return the trial, bin, report and size of each change. ``missing`` may gain some bins."""
    grouped = rows.assign(line=rows.index).groupby(["trial", "bin", "position"], as_index=False)
    changes = grouped.agg(change=("change", "sum"), line=("line", "last"))
    bins = [changes.trial, changes.bin]
    totals = changes.change.groupby(bins).cumsum()
    if len(below := changes[totals < 0]):
        if negative is None:
            refuse_cells(
                table.rows[count],
                table.rows.index.isin(below.line[~below.duplicated(["trial", "bin"])]),
                "takes the total of its time below zero",
                "correct it, hold such totals at 0 with negative='zero', or treat their bins as "
                "unobserved with negative='missing'",
            )
        table.notes.append(
            f"{len(below):,} negative total(s) as {negative}, the first on "
            f"{table.place(below.line.min())}"
        )
        totals = totals.clip(lower=0)
        changes["change"] = totals - totals.groupby(bins).shift(fill_value=0)
        missing[below.trial, below.bin] = negative == "missing"
    changes = changes[changes.change.ne(0) & ~missing[changes.trial, changes.bin]]
    if corrections := int((changes.change < 0).sum()):
        table.notes.append(f"{corrections:,} downward correction(s)")
    kinds = {"trial": int, "bin": int, "position": float, "change": float}
    return [changes[name].to_numpy(kind) for name, kind in kinds.items()]
