"""Event times and counts from files."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of
from bayeshawkes._data.counts import Counts
from bayeshawkes._data.events import Events
from bayeshawkes._io.cells import kind_of, parse_numbers
from bayeshawkes._io.table import Table, complain, is_value, words
from bayeshawkes._io.timing import Timing, time_columns

_COUNT = {"count", "counts", "cases", "events", "incidence", "anzahl", "fälle"}
_CALENDAR = ("year", "month", "week", "day", "hour", "bin", "index", "id", "epiweek", "isoweek")
_LABELS = {
    "trial": ("trial", "trialid", "trialnumber"),
    "channel": ("channel", "unit", "neuron", "unitid"),
}


def read_events(
    path: Any,
    *,
    time: Any = None,
    trial: Any = None,
    channel: Any = None,
    window: Any = None,
    time_unit: str | None = None,
    resolution: Any = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    ambiguous: str | None = None,
    epoch: Any = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    verbose: bool = True,
) -> Events:
    """Read a CSV, TSV, text or xlsx file that has one event in each row.

    Arguments that are left out are found from the file where that is unambiguous. Otherwise the
    error names the one that settles it.

    Parameters
    ----------
    time : str, int or list
        The column of times, by name or by number from 1; or several, such as a date and a time.
    trial, channel : str, int or False
        Columns of labels. By default, any called trial, and any called channel, unit or neuron.
    window, time_unit, resolution
        As for :class:`Events`.
    dayfirst : bool
        Whether 03/04/2020 is the third of April.
    date_format : str
        A ``strptime`` format, for dates in no usual spelling.
    timezone : str
        The zone of dates that have none, such as ``"Europe/Rome"``. Others are converted to it.
    ambiguous : {"earlier", "later"}
        For times in the hour that the clocks repeat, if their order does not tell.
    epoch : {"s", "ms", "us", "ns", "excel", "none"}
        What numbers count. By default they are dates if they all fall from 1989 to 2049.
    sep, decimal, encoding, sheet : str
        The separator, decimal mark, text encoding and worksheet.
    verbose : bool, default True
        Whether to print what was chosen, and which lines were not data, to standard error.
    """
    table = Table(path, sep, encoding, sheet)
    timing = Timing(dayfirst, date_format, timezone, ambiguous, epoch, decimal)
    events = events_of(
        table,
        timing,
        time,
        trial,
        channel,
        window=window,
        time_unit=time_unit,
        resolution=resolution,
    )
    if verbose:
        print(report(path, events, table), file=sys.stderr)
    return events


def read_counts(
    path: Any,
    *,
    count: Any = None,
    time: Any = None,
    bin_size: Any = None,
    blank: str | None = None,
    time_unit: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    ambiguous: str | None = None,
    epoch: Any = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    verbose: bool = True,
) -> Counts:
    """Read a CSV, TSV, text or xlsx file that has one bin in each row.

    Empty cells, and NA and the like, are missing bins.

    Parameters
    ----------
    count : str or int
        The column of counts, by name or by number from 1.
    time : str, int, list or False
        The start of each bin: one column, or several such as a year and a week.
    bin_size : float or duration
        For a file without times, whose rows are then consecutive bins. By default 1.
    blank : {"missing", "skip"}
        What an empty line means in such a file.

    Notes
    -----
    The other arguments are those of :func:`read_events`.
    """
    table = Table(path, sep, encoding, sheet)
    timing = Timing(dayfirst, date_format, timezone, ambiguous, epoch, decimal)
    counts = counts_of(table, timing, time, count, bin_size, blank, time_unit)
    if verbose:
        print(report(path, counts, table), file=sys.stderr)
    return counts


def report(path: Any, data: Events | Counts, table: Table) -> str:
    """Say what was read, and how."""
    lines = [
        f"{Path(path).name}: {data!r}",
        f"{len(table.rows):,} rows",
        *dict.fromkeys(table.notes),
    ]
    return "\n  ".join(lines)


def holds_counts(table: Table, timing: Timing, time: Any) -> bool:
    """Tell whether the rows are bins: there is a column of counts, or times that tick evenly."""
    if any(
        _COUNT & set(words(c))
        and set(words(c)) <= _COUNT | {"n", "new", "event", "case", "of", "number"}
        for c in table.rows
    ):
        return True
    columns, notes = time_columns(table, time), list(table.notes)
    even = bool(columns) and _ticks_evenly(table, timing.read(table, columns)[0], columns)
    table.notes[:] = notes
    return even


def events_of(
    table: Table, timing: Timing, time: Any, trial: Any, channel: Any, **options: Any
) -> Events:
    """Read a table as events."""
    columns = time_columns(table, time)
    if not columns and table.rows.shape[1] == 1 and not table.has_heading:
        columns = list(table.rows)
    if not columns:
        raise ValueError(
            f"No column is clearly the time; choose from {list(table.rows)} with time=."
        )
    times, unit = timing.read(table, columns)
    if time is None and _ticks_evenly(table, times, columns):
        raise ValueError(
            "The times are evenly spaced, so the rows look like bins; use read_counts, or if they "
            "are events after all, name their column with time=."
        )
    if (
        not table.has_heading
        and time is None
        and times.dtype.kind in "iu"
        and times.nunique() < len(times) / 5
        and not times.is_monotonic_increasing
    ):
        raise ValueError("The numbers look like counts; use read_counts, or confirm with time=.")
    for name, given in [("trial", trial), ("channel", channel)]:
        options[name] = _labels(table, name, given, columns)
    return Events(times, **options | {"time_unit": options.get("time_unit") or unit})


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
    cells = table.rows[
        _count_column(table, columns) if count is None else table.column("count", count)
    ]
    table.notes.append(f"counts from {cells.name!r}")
    values = parse_numbers(cells, timing.decimal, table.sep, True, table.notes).astype(float)
    complain(
        cells,
        (values < 0) | (values % 1 > 0),
        "is not a count",
        "correct it, or check decimal= and count=",
    )
    if not columns and time is None:
        columns = (
            table.named(("day", "week", "bin", "hour", "year"))[:1]
            if table.rows.shape[1] == 2
            else []
        )
    if not columns:
        return Counts(
            _consecutive(table, values, blank, time is False), bin_size or 1.0, time_unit=time_unit
        )

    times, unit = timing.read(table, columns)
    complain(
        table.rows[columns[0]],
        times.duplicated(),
        "repeats a time",
        "keep one series, with one row for each bin",
    )
    if times.dtype.kind in "mM":
        return Counts(
            pd.Series(values.to_numpy(), pd.Index(times)), bin_size or 1.0, time_unit=time_unit
        )
    if len(times) < 2:
        raise ValueError("One row gives no bin size.")
    # As seconds from the first, numbers get the same checks of regularity as dates.
    step = np.median(np.diff(np.sort(times)))
    index = pd.to_timedelta((times - times.min()).to_numpy() / step, "s")
    regular = Counts(pd.Series(values.to_numpy(), index), time_unit="second")
    size = np.ptp(times.to_numpy()) / (len(regular) - 1)
    if bin_size is not None and not np.isclose(bin_size, size):
        raise ValueError(f"The times give bins of {size:g}, so leave out bin_size=.")
    return Counts(regular.counts, size, start=float(times.min()), time_unit=time_unit or unit)


def _ticks_evenly(table: Table, times: pd.Series, columns: list[str]) -> bool:
    numbers = [c for c in table.rows if kind_of(table.rows[c]) == "number"]
    if len(times) < 8 or not numbers or table.rows.shape[1] == 1:
        return False
    steps = times.sort_values().diff().iloc[1:]
    return bool(
        steps.min() > steps.min() * 0 and ((steps / steps.median() - 1).abs() < 0.11).mean() > 0.9
    )


def _labels(table: Table, name: str, given: Any, taken: list[str]) -> pd.Series | None:
    found = (
        [table.column(name, given)]
        if given
        else []
        if given is False
        else table.named(_LABELS[name])
    )
    found = [c for c in found if given or (c not in taken and table.rows[c].nunique() > 1)]
    if len(found) > 1:
        raise ValueError(f"Any of {found} could be the {name}; choose with {name}=.")
    if not found:
        return None
    cells = table.rows[found[0]]
    complain(cells, cells.eq(""), f"gives no {name}", "fill it in, or remove that line")
    table.notes.append(f"{name} from {cells.name!r}")
    whole = cells.str.fullmatch(r"(?:0|-?[1-9]\d{0,14})(?:[.,]0+)?").all()
    return cells.str.replace(r"[.,]0+", "", regex=True).astype(np.int64) if whole else cells


def _count_column(table: Table, taken: list[str]) -> str:
    numeric = [c for c in table.rows if c not in taken and kind_of(table.rows[c]) == "number"]
    numeric = [c for c in numeric if c not in table.named(_CALENDAR)]
    found = [c for c in numeric if _COUNT & set(words(c)) or words(c) == ["n"]] or numeric
    if len(found) != 1:
        raise ValueError(
            f"No one column is clearly the count; choose from {list(table.rows)} with count=."
        )
    return found[0]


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
