"""A table with two dates in each row: that of the events, and that of their report."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._readers import headings, labels, sums, unheaded
from bayeshawkes._readers.cell_patterns import words
from bayeshawkes._readers.cells import kind_of, parse_numbers
from bayeshawkes._readers.columns import time_columns
from bayeshawkes._readers.count_columns import CountSearch, count_candidates, names_counts
from bayeshawkes._readers.count_options import CountOptions
from bayeshawkes._readers.inputs import Columns
from bayeshawkes._readers.report_grid import ReportGrid, are_whole_days, bins_awaited, missing_bins
from bayeshawkes._readers.report_signs import check_accumulation
from bayeshawkes._readers.table import Table, refuse_cells
from bayeshawkes._readers.timing import Timing, require_times
from bayeshawkes._records import limits
from bayeshawkes._records.bins import EDGE_TOLERANCE
from bayeshawkes._records.counts import Counts, with_revisions
from bayeshawkes._records.revisions import Revisions
from bayeshawkes._typing import Array

#: Counts may rise by one from row to row by chance, but hardly over this many rows.
_FEWEST_SERIALS = 10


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
    columns, reported = _date_columns(table, time, tally)
    rows, unit = _dates(table, timing, columns, reported, tally.blank == "skip")
    every_report, time_unit, taken = rows.report, time_unit or unit, columns + reported
    keys = _label_columns(table, rows, taken, tally)
    rows = rows.loc[table.rows.index]
    count = _count_column(table, rows, taken, keys, tally, timing.decimal)
    rows["value"] = 1.0 if count is None else _values(table, count, timing.decimal, tally)
    every_report = every_report.drop(rows.index[rows.value.isna()])
    rows["trial"] = labels.joined(table.rows[keys]) if keys else ""
    rows["series"] = rows.trial
    if count is not None:
        rows = _distinct(table, rows, [*taken, count], keys, tally)

    grid = ReportGrid.of(rows.time, bin_size, count is None, time_unit)
    if ending := [column for column in columns if count and headings.is_end(column)]:
        table.notes.append(f"{ending[0]!r} ends each bin, so the bins start earlier")
        rows["time"] -= grid.size - grid.tick
        grid = ReportGrid.of(rows.time, grid.size, False, time_unit)
    rows = _placed(table, rows, grid, reported[0], tally.blank == "skip")
    if count is not None:
        check_accumulation(rows, count, reported[0], tally.cumulative)
        table.notes.append(
            "each count as the total so far of its time"
            if tally.cumulative
            else "each count as newly reported; for totals so far, give cumulative=True"
        )
    last = float(grid.positions(every_report).max())
    writes_zeros = bool(tally.cumulative or rows.value.eq(0).any())
    rows["change"] = _changes(rows) if tally.cumulative else rows.value
    rows = _without_totals(rows, table.notes, adding=tally.channel is False)

    trials = None
    if tally.names_trials and tally.select is None:
        table.notes.append("the series as trials")
        parsed = labels.parse(rows.trial).remove_unused_categories()
        rows["trial"], trials = parsed.codes, pd.Index(list(parsed.categories))
    else:
        rows["trial"] = 0
    known = rows.dropna(subset="change")
    waiting = 0 if tally.cumulative else bins_awaited(known, last, writes_zeros, table.notes)
    shape = (int(rows.trial.max()) + 1, int(known.bin.max()) + 1 + waiting)
    limits.check_triangle(shape, float((known.position - known.bin).max()))
    missing = missing_bins(rows, shape, waiting, writes_zeros, table.notes)
    if tally.cumulative and tally.channel is False:
        # A sum with a missing part is missing.
        counted = known.groupby("bin").series.nunique().reindex(range(shape[1]), fill_value=0)
        if partial := int((lacking := counted.between(1, known.series.nunique() - 1)).sum()):
            table.notes.append(f"{partial:,} bin(s) that only some series have as unobserved")
        missing[0, lacking] = True
    changes = _never_below_zero(table, known, count, tally.negative, missing)
    revisions = Revisions._make([*changes, np.array([known.position.min(), last])])
    totals = np.where(missing, np.nan, revisions.totals(shape))
    return with_revisions(grid.counts(totals, trials, time_unit), revisions)


def _date_columns(
    table: Table, time: Columns | None, tally: CountOptions
) -> tuple[list[str], list[str]]:
    """Return the columns that date the events, and those that date the reports."""
    assert tally.reported is not None
    reported = table.columns("reported", tally.reported)
    others = table.without_columns(reported + labels.trial_columns(table, tally.trial))
    columns = [] if time is False else time_columns(others if time is None else table, time)
    if not columns or set(columns) & set(reported):
        raise ValueError(
            "With reported=, each row needs the time of its events too; choose from "
            f"{list(others.rows)[:40]} with time=."
        )
    return columns, time_columns(table.without_columns(columns), reported)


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


def _label_columns(
    table: Table, rows: pd.DataFrame, taken: list[str], tally: CountOptions
) -> list[str]:
    """Return the columns of the series that were asked for. Only a selected one's rows stay."""
    if tally.channel and tally.select is None:
        raise ValueError(
            "Counts with reported= have one channel; choose it with select=, or leave out "
            "channel= and name that column with trial=."
        )
    keys = labels.trial_columns(table, tally.trial)
    keys = table.columns("channel", tally.channel) if tally.channel else keys
    if tally.select is not None:
        counts = table.columns("count", tally.count) if tally.count else []
        series = _series_columns(table, rows, taken + counts)
        holding = [c for c in series if table.rows[c].eq(str(tally.select)).any()]
        keys = keys or holding[:1] or [labels.column_with(table, tally.select, taken + counts)]
        cells = labels.joined(table.rows[keys])
        label = labels.chosen(tally.select, list(cells.unique()))
        table.rows = table.rows[cells == label]
        table.notes.append(f"only the rows where {' with '.join(map(repr, keys))} is {label!r}")
    elif tally.trial is True and not (keys := _series_columns(table, rows, taken)[:1]):
        raise ValueError("No column clearly holds the trials; name it with trial=.")
    elif len(keys) == 1:
        cells = table.rows[keys[0]]
        table.require(cells, cells.eq(""), "trial", tally.blank == "skip")
    return keys


def _series_columns(table: Table, rows: pd.DataFrame, taken: list[str]) -> list[str]:
    """Return the columns of labels that each tell apart the rows which share both dates."""
    pairs = rows.groupby(["time", "report"]).ngroup()
    return labels.series_columns(table, taken, pairs) if pairs.duplicated().any() else []


def _count_column(
    table: Table,
    rows: pd.DataFrame,
    dates: list[str],
    keys: list[str],
    tally: CountOptions,
    decimal: str | None,
) -> str | None:
    """Return the column of counts, or None if each row is one case."""
    found = table.columns("count", tally.count) if tally.count not in (None, False) else []
    if tally.count is None:
        numeric = count_candidates(table, dates + keys)
        found = [c for c in numeric if headings.is_count(c) or not _describes_a_case(table.rows[c])]
        series = [] if keys or len(found) < 2 else _series_columns(table, rows, dates)[:1]
        found = [c for c in found if c not in series]
        named = tally.cumulative or any(names_counts(c) or headings.is_total(c) for c in found)
        if found and not named and not _are_bins(table, rows, dates + found):
            raise ValueError(
                f"Each row could be one case, or have its count in {found[0]!r}; name the column "
                "with count=, or give that as False."
            )
        if len(found) > 1:
            found = CountSearch(table, None, None, tally.cumulative, decimal).columns(found)
    if len(found) > 1:
        raise ValueError(
            f"Counts with reported= have one channel; choose from {found} with count=."
        )
    if not found and tally.cumulative:
        raise ValueError("cumulative=True needs a column of running totals; name it with count=.")
    table.notes.append(f"counts from {found[0]!r}" if found else "each row as one case")
    return found[0] if found else None


def _describes_a_case(cells: pd.Series) -> bool:
    """Tell the numbers of a line list, such as ages and serial numbers, from counts."""
    own = set(words(cells.name))
    if own & {"age", "id"} or own - {"number", "no", "nr"} == {"case"}:
        return True
    labelled = headings.is_series(cells.name) and not names_counts(cells.name)
    return labelled or (len(cells) >= _FEWEST_SERIALS and unheaded.is_serial(cells))


def _are_bins(table: Table, rows: pd.DataFrame, taken: list[str]) -> bool:
    """Tell whether times recur, and reports too, but no row repeats both and all its labels."""
    rest = table.rows.drop(columns=taken)
    rest = rest.loc[:, rest.nunique() <= len(rest) / 2]
    pairs = pd.concat([rows, rest], axis=1, ignore_index=True)
    return bool((rows.nunique() < len(rows)).all() and not pairs.duplicated().any())


def _values(table: Table, column: str, decimal: str | None, tally: CountOptions) -> pd.Series:
    cells = table.rows[column]
    values = parse_numbers(cells, decimal, table.sep, True, table.notes).astype(float)
    remedy = "correct it, or check decimal= and count="
    refuse_cells(cells, values % 1 > 0, "is not a count", remedy)
    if values.isna().all():
        raise ValueError(f"No row gives a count in {column!r}; choose another with count=.")
    limits.check_counts(values.abs().to_numpy())
    if blank := int(values.isna().sum()):
        table.notes.append(f"{blank:,} row(s) with no count as no report")
    return values


def _distinct(
    table: Table, rows: pd.DataFrame, taken: list[str], keys: list[str], tally: CountOptions
) -> pd.DataFrame:
    """Refuse rows that repeat both dates, unless their series are to be added up."""
    key = ["series", "time", "report"]
    if not rows.duplicated(key).any():
        return rows
    others = [c for c in table.rows if c not in taken + keys and table.rows[c].nunique() > 1]
    parts = _series_columns(table, rows, taken + keys)[:1] or [
        c for c in others if kind_of(table.rows[c]) == "text" or headings.is_series(c)
    ]
    if tally.channel is False and parts:
        table.notes.append(f"rows added up over {sums.listed(parts)}")
        rows = rows.assign(series=labels.joined(table.rows[keys + parts]))
    if tally.channel is False and not tally.cumulative:
        return rows
    if tally.cumulative:
        # A total that is stated twice is still that total.
        rows = rows if parts else rows.drop_duplicates([*key, "value"])
    remedy = "keep one row for each time and report"
    if parts and tally.channel is not False:
        remedy = (
            f"to keep the series in {sums.listed(parts)} apart, name them in trial=; or choose one "
            "with select=, or add them up with channel=False"
        )
    elif not tally.cumulative:
        remedy += ", or add them up with channel=False"
    if tally.count is None and not (tally.cumulative or headings.is_count(taken[-1])):
        remedy += f"; or if each row is one case, whatever its {taken[-1]!r}, give count=False"
    repeated = table.rows.index.isin(rows.index[rows.duplicated(key)])
    refuse_cells(table.rows[taken[0]], repeated, "repeats a time and its report", remedy)
    return rows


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
    wrong = pd.Series(table.rows.index.isin(rows.index[early & (rows.value.abs() > 0)]))
    exchanged = wrong.sum() > max(1, (position > start).sum())
    if wrong.any() and (exchanged or not skip):
        remedy = (
            "exchange time= and reported="
            if exchanged
            else "correct it, or set such lines aside with blank='skip'"
        )
        refuse_cells(table.rows[reported], wrong, "is before the time that it reports", remedy)
    if wrong.any():
        cells = table.rows[reported]
        table.require(cells, wrong.set_axis(cells.index), "report at or after its time", skip)
    if rows.value[~early].isna().all():
        raise ValueError("No count is reported at or after its time; check time= and reported=.")
    return rows[~early].sort_values("report", kind="stable")


def _changes(rows: pd.DataFrame) -> pd.Series:
    """Return what each running total adds to the last one that was given for its time."""
    known = rows.dropna(subset="value")
    return known.value - known.groupby(["series", "time"]).value.shift(fill_value=0)


def _without_totals(rows: pd.DataFrame, notes: list[str], adding: bool) -> pd.DataFrame:
    """Leave out any series that is the sum of the others."""
    limits.check_triangle((rows.series.nunique(), rows.bin.max() + 1), 0)
    totals = rows.groupby(["bin", "series"]).change.sum().unstack(fill_value=0)
    kept = sums.without_totals(totals, notes, adding).columns
    return rows[rows.series.isin(kept)].astype({"bin": int})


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
