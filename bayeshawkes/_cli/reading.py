"""From the reading flags to events or counts."""

import re
from argparse import Namespace
from dataclasses import fields
from typing import Any

from bayeshawkes._readers.as_counts import counts_of, series_columns
from bayeshawkes._readers.as_events import Marking, events_of
from bayeshawkes._readers.columns import time_columns
from bayeshawkes._readers.row_kind import kind_of_rows
from bayeshawkes._readers.table import Table
from bayeshawkes._readers.timing import Timing
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.days import closes_at_night
from bayeshawkes._records.events import Events

_UNUSED = {
    "events": ("count", "bin_size"),
    "counts": ("trial", "window", "resolution", "split_days", "mark", "min_mark"),
}


def data_of(table: Table, args: Namespace) -> Events | Counts:
    """Read a table as the flags say."""
    timing = Timing(**{field.name: getattr(args, field.name) for field in fields(Timing)})
    time = _column_or_false(args.time)
    if isinstance(time, str) and time not in table.rows:
        time = time.split(",")
    kind = args.kind or (
        "counts"
        if args.count or time is False
        else "events"
        if args.mark
        else kind_of_rows(table, timing, time)
    )
    if given := [name for name in _UNUSED[kind] if getattr(args, name) is not None]:
        raise ValueError(
            f"The file is read as {kind}, so leave out {given[0]}=, or give the kind=."
        )
    read = _counts if kind == "counts" else _events
    return read(args, table, timing, time)


def number_or_text(text: str | None) -> Any:
    """Return a flag's value as a float, if it spells one."""
    return (
        float(text) if text and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text) else text
    )


def _column_or_false(text: str | None) -> Any:
    return False if text == "False" else text


def _events(args: Namespace, table: Table, timing: Timing, time: Any) -> Events:
    events = events_of(
        table,
        timing,
        time,
        _column_or_false(args.trial),
        _column_or_false(args.channel),
        Marking(args.mark, args.min_mark, args.blank),
        window=args.window and [number_or_text(end) for end in args.window],
        time_unit=args.time_unit,
        resolution=number_or_text(args.resolution),
    )
    if args.select is not None:
        labels = {str(label): label for label in events.channels or []}
        if args.select not in labels:
            raise ValueError(
                f"select= must be one of the channels {list(labels)}, got {args.select!r}."
            )
        events = events.select(labels[args.select])
    if args.split_days or (args.split_days is None and closes_at_night(record_of(events))):
        table.notes.append(
            f"times from midnight, {record_of(events).clock.zone or 'by the clock in the file'}"
        )
        events = events.split_days(time_unit=args.time_unit or "hour")
        table.notes.append("each day is a trial; for one long record, give --no-split-days")
    return events


def _counts(args: Namespace, table: Table, timing: Timing, time: Any) -> Counts:
    if args.channel is not None:
        _keep_series(table, [table.column("channel", args.channel)], args.select)
    elif columns := _series(table, timing, time):
        _keep_series(table, columns, args.select)
    elif args.select is not None:
        raise ValueError("Name the column that holds the label of select= with channel=.")
    bin_size = number_or_text(args.bin_size)
    return counts_of(table, timing, time, args.count, bin_size, args.blank, args.time_unit)


def _series(table: Table, timing: Timing, time: Any) -> list[str]:
    """Return the columns that label the series, if the table holds several."""
    columns = [] if time is False else time_columns(table, time)
    if not columns or not table.rows.duplicated(columns).any():
        return []
    times = timing.read(table, columns)[0]
    # A repeated row or two are a slip, and no second series.
    return series_columns(table, columns, times) if times.duplicated().mean() > 0.25 else []


def _keep_series(table: Table, columns: list[str], label: str | None) -> None:
    column = next((c for c in columns if table.rows[c].eq(label).any()), None)
    if column is None:
        labels = list(table.rows[columns[0]].unique()[:20])
        raise ValueError(
            f"The file has counts for each of {labels} in {columns[0]!r}; choose one with select=."
        )
    table.rows = table.rows[table.rows[column] == label].drop(columns=column)
    table.notes.append(f"only the rows where {column!r} is {label!r}")
