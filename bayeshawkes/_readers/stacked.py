"""The series among the rows of a table of counts: which to keep, keep apart, or add up."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from bayeshawkes._readers import headings, labels, parts, sums
from bayeshawkes._readers.cells import kind_of
from bayeshawkes._readers.count_options import CountOptions
from bayeshawkes._readers.inputs import Selection
from bayeshawkes._readers.table import Table

#: If more than this share of times are repeats, the rows hold several series; two full series give
#: a half. Fewer repeats may be mistakes, so the labels must then look like series too.
_MANY_REPEATS = 0.25


class Stack(NamedTuple):
    """The columns of labels, and for each row its series, and the part of that series."""

    columns: list[str]
    series: pd.Series
    parts: pd.Series
    #: A column of further dates, if it was found to hold the series.
    dated: str | None = None


def stack_of(table: Table, taken: list[str], times: pd.Series, tally: CountOptions) -> Stack:
    """Find the series among the rows, from the columns not ``taken``. Only selected rows stay."""
    named, summed = tally.columns(table, "trial", "channel"), tally.columns(table, "sum_over")
    if tally.names_trials and len(named) == 1:
        cells = table.rows[named[0]]
        table.require(cells, cells.eq(""), "trial", tally.blank == "skip")
    times = times[table.rows.index]
    chosen = [] if tally.select is None else _selected(table, taken, times, named, tally.select)
    rows, times = table.rows, times[table.rows.index]
    keys = named or ([] if tally.trial is True else chosen)
    fixed, dated = keys + chosen + summed, None
    slots = times.groupby([times, *(rows[c] for c in fixed)]).ngroup() if fixed else times
    finer = _dividing(table, taken, slots)
    if not keys or tally.channel is False:
        found = _telling(table, taken + fixed, slots)
        keys, dated = keys + found, next((c for c in found if _holds_reports(rows[c])), None)
        if dated:
            # Reports make a triangle, where series would each have every time.
            is_full = len(rows) == slots.nunique() * len(rows[found].drop_duplicates())
            if not is_full or (headings.is_report(dated) and tally.channel is not False):
                raise revisions_error(dated)
            table.notes.append(f"if {dated!r} holds dates of report, give reported={dated!r}")
        if tally.channel is False and any(parts.holds_tiers(rows[c]) for c in finer):
            raise _question(rows, slots, [], chosen, finer)
    elif finer:
        known = [c for c in finer if parts.divides_a_count(rows[c])]
        if _repeats(slots, rows[known]) or any(parts.holds_tiers(rows[c]) for c in finer):
            raise _question(rows, slots, keys, chosen, finer)
        summed += known
    series = labels.joined(rows[keys])
    if apart := [c for c in keys if c not in chosen]:
        table.notes.append(f"{' with '.join(map(repr, apart))} holds {series.nunique():,} series")
    if not summed:
        return Stack(keys + chosen, series, series, dated)
    table.notes.append(f"rows of one label added up over {sums.listed(summed)}")
    columns = list(dict.fromkeys(chosen + keys + summed))
    return Stack(columns, series, labels.joined(rows[columns]), dated)


def _holds_reports(cells: pd.Series) -> bool:
    """Tell whether a column of labels could hold the dates of reports."""
    numbered = kind_of(cells) == "number" and headings.is_report(cells.name)
    return (numbered or kind_of(cells) in ("date", "datetime")) and not headings.is_end(cells.name)


def revisions_error(column: str) -> ValueError:
    """Return the question about a second date that divides the rows of a time."""
    return ValueError(
        f"Each time has several rows, with other dates in {column!r}, as revisions do. If those "
        f"are dates of report, give reported={column!r}; and for totals so far, cumulative=True. "
        "If they label series, name that column in channel=, or to add them up, in sum_over=."
    )


def _question(
    rows: pd.DataFrame, slots: pd.Series, keys: list[str], chosen: list[str], finer: list[str]
) -> ValueError:
    """Return the question about rows of one time that may or may not be parts of one count."""
    if dated := [c for c in finer if _holds_reports(rows[c])]:
        return revisions_error(dated[0])
    first = rows[slots.duplicated(keep=False)].iloc[:1]
    name = f"The series {labels.joined(first[keys]).iloc[0]!r}" if keys else "The table"
    listed = " and ".join(f"{c!r} ({sums.listed(rows[c].unique())})" for c in finer)
    example = ", ".join(f"{c}={first[c].iloc[0]}" for c in chosen + finer)
    return ValueError(
        f"{name} repeats a time, in rows that differ in {listed}. For each such column, choose a "
        f"label, as in select={example!r}; or name it in channel= or trial= to keep its series "
        "apart; or if they are parts of one count, name it in sum_over= to add them up."
    )


def _selected(
    table: Table, taken: list[str], times: pd.Series, named: list[str], select: Selection
) -> list[str]:
    """Keep the rows that ``select=`` names, and return the columns that they were chosen by."""
    wanted = select
    if not isinstance(wanted, Mapping):
        wanted = _labels_in(str(select), table, taken, times, named)
    for name, label in wanted.items():
        cells = table.rows[table.column("select", name)]
        table.rows = table.rows[cells == labels.chosen(label, list(cells.unique()))]
        table.notes.append(f"only the rows where {cells.name!r} is {label!r}")
    return table.columns("select", list(wanted))


def _labels_in(
    text: str, table: Table, taken: list[str], times: pd.Series, named: list[str]
) -> dict[str, str]:
    """Return the label of each column, from text like "North, deaths" or "area=North, sex=F"."""
    rows = table.rows
    pieces = re.split(rf"(?i)(?:^|,)\s*({'|'.join(map(re.escape, rows))})\s*=\s*", text)
    if not pieces[0] and pieces[1:]:
        return dict(zip(pieces[1::2], pieces[2::2], strict=True))
    keys = named or _telling(table, taken, times)
    options = labels.series_columns(table, taken, times) if _repeats(times) else []
    columns = list(dict.fromkeys(named + options + _label_columns(table, taken)))
    series, is_label = labels.joined(rows[keys]), rows[columns].eq(text).any(axis=None)
    # Among provinces, a country's own row has the label that stands for the whole country.
    if keys and series.eq(text).any() and (named or len(keys) == 1 or not is_label):
        return dict(rows.loc[series == text, keys].iloc[0])
    wanted: dict[str, str] = {}
    for label in [text] if is_label else map(str.strip, text.split(",")):
        if not (found := [c for c in columns if c not in wanted and rows[c].eq(label).any()]):
            known = labels.joined(rows[keys or columns[:1]]).unique() if columns else rows.columns
            raise ValueError(f"select= must be one of {list(known[:20])}, got {text!r}.")
        if rows[found].eq(label).sum(axis=1).between(1, len(found) - 1).any():
            example = f"{found[0]}={label}"
            raise ValueError(f"Each of {found} holds {label!r}; choose, as in select={example!r}.")
        wanted[found[0]] = label
    return wanted


def _label_columns(table: Table, taken: list[str]) -> list[str]:
    """Return the columns that may hold labels: all but those of plain numbers."""
    others = [c for c in table.rows if c not in taken]
    return [c for c in others if kind_of(table.rows[c]) != "number" or parts.names_labels(c)]


def _dividing(table: Table, taken: list[str], times: pd.Series) -> list[str]:
    """Return the columns whose labels differ among the rows of some time."""
    repeats = _repeats(times)
    columns = _label_columns(table, taken) if repeats else []
    return [c for c in columns if _repeats(times, table.rows[[c]]) < repeats]


def _telling(table: Table, taken: list[str], times: pd.Series) -> list[str]:
    """Return one column, or else several, whose labels tell apart the rows of a time."""
    rows = table.rows
    if not (repeats := _repeats(times)):
        return []
    options = labels.series_columns(table, taken, times)
    text = [c for c in rows if c not in taken and kind_of(rows[c]) == "text"]
    if repeats <= _MANY_REPEATS * len(rows):
        return [c for c in options if _has_own_rows(rows[c], times, c in text)][:1]
    # A blank is a poor name for a series, and a latitude a poorer one.
    filled = [c for c in headings.prefer(options, lambda c: c in text) if rows[c].ne("").all()]
    choices = filled[:1], text, options[:1], _dividing(table, taken, times)
    return next((choice for choice in choices if not _repeats(times, rows[choice])), [])


def _has_own_rows(cells: pd.Series, times: pd.Series, is_text: bool) -> bool:
    """Tell series, each with a run of bins, from remarks on repeated rows and from tied events."""
    positions = times.rank(method="dense").groupby(cells).agg(["size", "min", "max"])
    unbroken = (positions["size"] > 0.9 * (positions["max"] - positions["min"])).all()
    steady = is_text and positions["size"].min() >= labels.ROWS_IN_A_SERIES
    return bool(unbroken and cells.ne("").all() and (steady or headings.is_series(cells.name)))


def _repeats(times: pd.Series, rows: pd.DataFrame | None = None) -> int:
    """Count the rows that repeat the time, and any labels, of an earlier row."""
    return int(pd.concat([times, rows], axis=1, ignore_index=True).duplicated().sum())
