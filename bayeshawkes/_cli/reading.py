"""From the reading flags to events or counts."""

import re
from argparse import Namespace
from dataclasses import fields
from typing import Any

from bayeshawkes._readers.as_counts import counts_of
from bayeshawkes._readers.as_events import EventOptions, events_of
from bayeshawkes._readers.count_options import CountOptions
from bayeshawkes._readers.row_kind import kind_of_rows
from bayeshawkes._readers.table import Table
from bayeshawkes._readers.timing import Timing
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.days import closes_at_night
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Label

#: The flags that only one kind of rows has.
_FLAGS_BY_KIND = {
    "counts": ("count", "reported", "imported", "cumulative", "negative", "bin_size", "sum_over"),
    "events": (
        "waits",
        "mark",
        "location",
        "min_mark",
        "without_mark",
        "degrees",
        "window",
        "resolution",
        "split_days",
    ),
}
#: The flags whose value may be several columns, or False for none.
_COLUMN_FLAGS = ("time", "count", "reported", "trial", "channel", "location", "sum_over")
#: With --split-days, a --window of this form gives the opening hours.
_TIME_OF_DAY = r"\d\d?:\d\d(:\d\d)?"


def data_of(table: Table, args: Namespace) -> Events | Counts:
    """Read a table as the flags say."""
    args = Namespace(
        **vars(args) | {name: _columns(table, getattr(args, name)) for name in _COLUMN_FLAGS}
    )
    if args.trial == "True" and args.trial not in table.rows:
        args.trial = True
    timing = _from_flags(Timing, args)
    kind = args.kind or _implied_kind(args) or kind_of_rows(table, timing, args.time, args.trial)
    other = "events" if kind == "counts" else "counts"
    if given := [name for name in _FLAGS_BY_KIND[other] if getattr(args, name) is not None]:
        raise ValueError(
            f"The file is read as {kind}, so leave out {given[0]}=, or give the kind=."
        )
    if kind == "events":
        return _events(args, table, timing)
    if args.reported and args.to_counts and args.bin_size:
        raise ValueError("With --reported, --to-counts and --bin-size are the same; keep one.")
    bin_size = number_or_text(args.bin_size or (args.to_counts if args.reported else None))
    return counts_of(
        table, timing, args.time, _from_flags(CountOptions, args), bin_size, args.time_unit
    )


def number_or_text(text: str | None) -> Any:
    """Return a flag's value as a float, if it spells one."""
    return (
        float(text) if text and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text) else text
    )


def population_of(args: Namespace, data: Events | Counts) -> float | dict[Label, float] | None:
    """Return the one number that ``--population`` gives, or the number of each region."""
    if args.population is None:
        return None
    pairs = [text.rpartition("=") for text in args.population]
    sizes = {label: number_or_text(size) for label, _, size in pairs}
    distinct = len(sizes) == len(pairs) and ("" not in sizes or len(sizes) == 1)
    if not distinct or not all(isinstance(size, float) for size in sizes.values()):
        raise ValueError(
            "--population must be one number, or LABEL=N once for each region; got "
            f"{' '.join(args.population)}."
        )
    if "" in sizes:
        return float(sizes[""])
    if (trials := data.trials) is None:
        raise ValueError("The data have no regions, so give --population one number.")
    codes = record_of(data).trial_codes("--population", list(sizes))
    return {trials[code]: size for code, size in zip(codes, sizes.values(), strict=True)}


def _columns(table: Table, flag: str | list[str] | None) -> Any:
    """Return a column's name, a list of names if commas separate them, or False."""
    text = flag[0] if isinstance(flag, list) and len(flag) == 1 else flag
    if not isinstance(text, str) or text in table.rows:
        return text
    return False if text == "False" else text.split(",") if "," in text else text


def _from_flags(options: Any, args: Namespace) -> Any:
    """Build a dataclass of the readers' options from the flags that are named as its fields."""
    return options(**{field.name: getattr(args, field.name) for field in fields(options)})


def _implied_kind(args: Namespace) -> str | None:
    """Return the kind of rows that the flags imply, if they imply one."""
    of_counts = (args.count, args.reported, args.imported, args.cumulative, args.negative)
    if args.time is False or args.sum_over or any(of_counts):
        return "counts"
    if args.mark or args.location or args.waits is not None:
        return "events"
    return "counts" if args.trial is True else None


def _events(args: Namespace, table: Table, timing: Timing) -> Events:
    window, hours = args.window and [number_or_text(end) for end in args.window], []
    if args.split_days and window and all(re.fullmatch(_TIME_OF_DAY, end) for end in args.window):
        window, hours = None, args.window
    events = events_of(
        table,
        timing,
        args.time,
        _from_flags(EventOptions, args),
        degrees=args.degrees,
        window=window,
        time_unit=args.time_unit,
        resolution=number_or_text(args.resolution),
    )
    if args.without_mark is not None:
        if events.mark is None:
            raise ValueError("--without-mark is about marks; name their column with --mark.")
        size, events = len(events), events.select(without_mark=args.without_mark)
        listed = " or ".join(f"{mark:g}" for mark in args.without_mark)
        table.notes.append(f"left out {size - len(events):,} event(s) of mark {listed}")
    if args.split_days or (args.split_days is None and closes_at_night(record_of(events))):
        table.notes.append(
            f"times from midnight, {record_of(events).clock.zone or 'by the clock in the file'}"
        )
        events = events.split_days(*hours, time_unit=args.time_unit or "hour")
        table.notes.append("each day is a trial; for one long record, give --no-split-days")
    return events
