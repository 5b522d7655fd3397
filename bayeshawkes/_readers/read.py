"""Event times and counts from files."""

import sys
from typing import Any

from bayeshawkes._readers.as_counts import Tally, check_has_times, counts_of
from bayeshawkes._readers.as_events import Traits, events_of
from bayeshawkes._readers.files import name_of
from bayeshawkes._readers.frames import has_loose_index
from bayeshawkes._readers.table import Table
from bayeshawkes._readers.timing import Timing
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.events import Events


def read_events(
    path: Any,
    *,
    time: Any = None,
    trial: Any = None,
    channel: Any = None,
    select: Any = None,
    mark: Any = None,
    min_mark: float | None = None,
    location: Any = None,
    degrees: bool | None = None,
    blank: str | None = None,
    window: Any = None,
    time_unit: str | None = None,
    resolution: Any = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    weeks: str | None = None,
    timezone: str | None = None,
    ambiguous: str | None = None,
    epoch: Any = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    verbose: bool = True,
) -> Events:
    """Read a file or a data frame that has one event in each row.

    Arguments that are left out are found from the file where that is unambiguous. Otherwise the
    error names the one that settles it.

    Parameters
    ----------
    path : path, open file or data frame
        Text, xlsx, Parquet, Feather, JSON, JSON Lines, GeoJSON, QuakeML or NumPy, perhaps packed by
        zip, gzip, bzip2 or xz; or a pandas, Polars or Arrow table.
    time : str, int or list
        The column of times, by name or by number from 1; or several, such as a date and a time,
        or the year to the second.
    trial, channel : str, int or False
        Columns of labels. By default, any called trial, and any called channel, unit or neuron.
    select : label
        Keeps the events of one channel.
    mark : str or int
        The column of the events' sizes, such as magnitudes. It is read only if named.
    min_mark : float
        Keeps the events of this mark or more.
    location : pair of str or int
        The columns of x and y, or of longitude and latitude. They are read only if named.
    blank : {"skip"}
        Sets aside the lines that have no time, label, mark or place, which are otherwise an error.
    degrees, window, time_unit, resolution
        As for :class:`Events`.
    dayfirst : bool
        Whether 03/04/2020 is the third of April.
    date_format : str
        A ``strptime`` format, for dates in no usual spelling.
    weeks : {"iso", "us"}
        Whether numbered weeks are ISO weeks, from Monday, or US (MMWR) weeks, from Sunday. By
        default ISO, unless the heading says MMWR or CDC.
    timezone : str
        The zone of dates that have none, such as ``"Europe/Rome"``. Others are converted to it.
    ambiguous : {"earlier", "later"}
        For times in the hour that the clocks repeat, if their order does not tell.
    epoch : {"s", "ms", "us", "ns", "excel", "year", "none"}
        What numbers count. By default they are dates if they all fall from 1989 to 2049.
    sep, decimal, encoding, sheet : str
        The separator, decimal mark, text encoding, and worksheet or file within an archive.
    verbose : bool, default True
        Whether to print what was chosen, and which lines were not data, to standard error.
    """
    table = Table(path, sep, encoding, sheet)
    timing = Timing(dayfirst, date_format, timezone, ambiguous, epoch, decimal, weeks)
    events = events_of(
        table,
        timing,
        time,
        Traits(trial, channel, select, mark, min_mark, location, blank),
        degrees=degrees,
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
    channel: Any = None,
    select: Any = None,
    imported: Any = None,
    cumulative: bool | None = None,
    negative: str | None = None,
    bin_size: Any = None,
    blank: str | None = None,
    time_unit: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    weeks: str | None = None,
    timezone: str | None = None,
    ambiguous: str | None = None,
    epoch: Any = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    verbose: bool = True,
) -> Counts:
    """Read a file or a data frame that has one bin in each row.

    Empty cells, and NA and the like, are missing bins.

    Parameters
    ----------
    count : str, int or list
        The column of counts, by name or by number from 1; or several, which become channels.
    time : str, int, list or False
        The start of each bin: one column, or several such as a year and a week. Under a
        heading like "Week ending", its end.
    channel : str, int, list or False
        The column of labels, such as regions, in a table with a row for each series and time. By
        default it is found if times repeat. False adds the series up.
    select : label
        Keeps one series, by its label or the heading of its column.
    imported : str or int
        The column of cases that came from elsewhere. They are part of the counts, unless those are
        headed "local", and then they are added.
    cumulative : bool
        Whether the counts are running totals, to take the differences of. By default they are not,
        with a warning if they look so.
    negative : {"missing", "zero"}
        What to make of a negative count, which is otherwise an error.
    bin_size : float, duration or array_like
        For a file without times, whose rows are then consecutive bins. By default 1. An array
        gives the length of each bin.
    blank : {"missing", "skip"}
        What an empty line means in such a file. "skip" also sets aside lines with no time.

    Notes
    -----
    The other arguments are those of :func:`read_events`.
    """
    table = Table(path, sep, encoding, sheet)
    timing = Timing(dayfirst, date_format, timezone, ambiguous, epoch, decimal, weeks)
    tally = Tally(count, channel, select, imported, cumulative, negative, blank)
    if time is None and has_loose_index(path):
        check_has_times(table)
    counts = counts_of(table, timing, time, tally, bin_size, time_unit)
    if verbose:
        print(report(path, counts, table), file=sys.stderr)
    return counts


def report(path: Any, data: object, table: Table) -> str:
    """Say what was read, and how."""
    lines = [
        f"{name_of(path)}: {data!r}",
        f"{len(table.rows):,} rows",
        *dict.fromkeys(table.notes),
    ]
    return "\n  ".join(lines)
