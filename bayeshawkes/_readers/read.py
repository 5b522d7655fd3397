"""Event times and counts from files."""

import sys
from collections.abc import Sequence

from numpy.typing import ArrayLike

from bayeshawkes._numerics.progress import announced
from bayeshawkes._readers.as_counts import check_has_times, counts_of
from bayeshawkes._readers.as_events import EventOptions, events_of
from bayeshawkes._readers.count_options import CountOptions
from bayeshawkes._readers.files import name_of
from bayeshawkes._readers.frames import has_irregular_index
from bayeshawkes._readers.inputs import Column, Columns, Selection, Source
from bayeshawkes._readers.table import Table
from bayeshawkes._readers.timing import Timing
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.events import Events
from bayeshawkes._records.inputs import Windows
from bayeshawkes._typing import Duration, Label


@announced("Reading")
def read_events(
    path: Source,
    *,
    time: Columns | None = None,
    waits: bool | None = None,
    trial: Column | None = None,
    channel: Column | None = None,
    select: Label | None = None,
    mark: Column | None = None,
    min_mark: float | None = None,
    location: Sequence[Column] | None = None,
    degrees: bool | None = None,
    blank: str | None = None,
    window: Windows | None = None,
    time_unit: str | None = None,
    resolution: Duration | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    weeks: str | None = None,
    timezone: str | None = None,
    ambiguous: str | None = None,
    epoch: str | bool | None = None,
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
    time : str, int or list, optional
        The column of times, by name or by number from 1; or several, such as a date and a time,
        or the year to the second.
    waits : bool, optional
        Whether that column holds the waits between events, which are then added up from 0.
    trial : str, int or False, optional
        The column of trials. By default, any that is called trial. False reads none.
    channel : str, int or False, optional
        The column of channels. By default, any that is called channel, unit or neuron. False
        pools the events.
    select : label, optional
        Keeps the events of one channel.
    mark : str or int, optional
        The column of the events' sizes, such as magnitudes. It is read only if named.
    min_mark : float, optional
        Keeps the events of this mark or more.
    location : pair of str or int, optional
        The columns of x and y, or of longitude and latitude. They are read only if named.
    degrees : bool, optional
        Whether those are longitude and latitude. By default they are if the columns are named so.
    blank : {"skip"}, optional
        Sets aside the lines that have no time, label, mark or place, which are otherwise an error.
    window : (start, end) or mapping, optional
        The observed period, or one for each trial. By default, from the first event to the last.
    time_unit : str, optional
        The unit of every rate and duration, from ``"microsecond"`` to ``"year"``. For numbers it
        names the unit that they are already in.
    resolution : float or duration, optional
        The step to which times were rounded. By default it is detected; 0 declares them exact.
    dayfirst : bool, optional
        Whether 03/04/2020 is the third of April.
    date_format : str, optional
        A ``strptime`` format, for dates in no usual spelling.
    weeks : {"iso", "us"}, optional
        Whether numbered weeks are ISO weeks, from Monday, or US (MMWR) weeks, from Sunday. By
        default ISO, unless the heading says MMWR or CDC. A heading like epiweek needs it.
    timezone : str, optional
        The zone of dates that have none, such as ``"Europe/Rome"``. Others are converted to it.
    ambiguous : {"earlier", "later"}, optional
        For times in the hour that the clocks repeat, if their order does not tell.
    epoch : {"s", "ms", "us", "ns", "excel", "year", "none"}, optional
        What numbers count. By default they are dates if they all fall from 1989 to 2049.
    sep : str, optional
        The character between the columns of a text file.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a text file, such as ``"latin-1"``.
    sheet : str, optional
        The worksheet, or the file within an archive.
    verbose : bool, default True
        Whether to print what was chosen, and which lines were not data, to standard error.

    Returns
    -------
    Events
        The record of the events.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"time": [0.5, 1.25, 4.0], "mag": [3.1, 4.2, 3.5]})
    >>> read_events(table, mark="mag", window=(0, 5), verbose=False)
    Events(3 events with marks from 3.1 to 4.2, from 0 to 5)
    """
    table = Table(path, sep, encoding, sheet)
    timing = Timing(dayfirst, date_format, timezone, ambiguous, epoch, decimal, weeks)
    traits = EventOptions(trial, channel, select, mark, min_mark, location, blank, waits)
    options = {"degrees": degrees, "window": window, "resolution": resolution}
    events = events_of(table, timing, time, traits, time_unit=time_unit, **options)
    if verbose:
        print(report(path, events, table), file=sys.stderr)
    return events


@announced("Reading")
def read_counts(
    path: Source,
    *,
    count: Columns | None = None,
    time: Columns | None = None,
    reported: Columns | None = None,
    trial: Columns | None = None,
    channel: Columns | None = None,
    select: Selection | None = None,
    sum_over: Columns | None = None,
    imported: Column | None = None,
    cumulative: bool | None = None,
    negative: str | None = None,
    bin_size: Duration | Sequence[Duration] | ArrayLike | None = None,
    blank: str | None = None,
    time_unit: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    weeks: str | None = None,
    timezone: str | None = None,
    ambiguous: str | None = None,
    epoch: str | bool | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    verbose: bool = True,
) -> Counts:
    """Read a file or a data frame that has one bin in each row.

    Empty cells, and NA and the like, are missing bins. Arguments that are left out are found from
    the file where that is unambiguous. Otherwise the error names the one that settles it.

    Parameters
    ----------
    path : path, open file or data frame
        Text, xlsx, Parquet, Feather, JSON, JSON Lines, GeoJSON, QuakeML or NumPy, perhaps packed by
        zip, gzip, bzip2 or xz; or a pandas, Polars or Arrow table.
    count : str, int or list, optional
        The column of counts, by name or by number from 1; or several, which become channels.
    time : str, int, list or False, optional
        The start of each bin: one column, or several such as a year and a week. Under a
        heading like "Week ending", its end. False takes the rows as consecutive bins.
    reported : str, int or list, optional
        The date of each row's report, in a table with a row for each time and report. Counts are
        then what was newly reported, and corrections are negative. With no column of counts, or
        ``count=False``, each row is one case. See :meth:`Counts.as_of`.
    trial : str, int, list or True, optional
        The column of labels, such as regions or days, whose series are to be trials and not
        channels. True does that to whatever series the table has, such as several columns of
        counts. A trial has missing bins at the times that only others have.
    channel : str, int, list or False, optional
        The column of labels, such as regions, in a table with a row for each series and time. By
        default it is found if times repeat. False adds the series up.
    select : label or mapping, optional
        Keeps one series, by its label or the heading of its column. To choose by several columns
        of labels, give ``{"area": "North", "sex": "F"}``, or the text ``"area=North, sex=F"``.
    sum_over : str, int or list, optional
        The columns of labels whose series are parts of one count, and are to be added up. Places,
        sexes and ages are added up without it, within a series that was selected or named.
    imported : str or int, optional
        The column of cases that came from elsewhere. They are part of the counts, unless those are
        headed "local", and then they are added.
    cumulative : bool, optional
        Whether the counts are running totals, to take the differences of. By default they are not,
        with a warning if they look so. With ``reported``, they are the totals so far of each time.
    negative : {"missing", "zero"}, optional
        What to make of a negative count, which is otherwise an error. With ``reported``, of a
        total that corrections take below zero.
    bin_size : float, duration or array_like, optional
        For a file without times, whose rows are then consecutive bins. By default 1. An array
        gives the length of each bin. With ``reported``, the bins that rows are added up in.
    blank : {"missing", "skip"}, optional
        What an empty line means in such a file. "skip" also sets aside lines with no time, with no
        date of report, or with a report before its time.
    time_unit : str, optional
        The unit of every rate and duration, from ``"microsecond"`` to ``"year"``. For numbers it
        names the unit that they are already in.
    dayfirst : bool, optional
        Whether 03/04/2020 is the third of April.
    date_format : str, optional
        A ``strptime`` format, for dates in no usual spelling.
    weeks : {"iso", "us"}, optional
        Whether numbered weeks are ISO weeks, from Monday, or US (MMWR) weeks, from Sunday. By
        default ISO, unless the heading says MMWR or CDC. A heading like epiweek needs it.
    timezone : str, optional
        The zone of dates that have none, such as ``"Europe/Rome"``. Others are converted to it.
    ambiguous : {"earlier", "later"}, optional
        For times in the hour that the clocks repeat, if their order does not tell.
    epoch : {"s", "ms", "us", "ns", "excel", "year", "none"}, optional
        What numbers count. By default they are dates if they all fall from 1989 to 2049.
    sep : str, optional
        The character between the columns of a text file.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a text file, such as ``"latin-1"``.
    sheet : str, optional
        The worksheet, or the file within an archive.
    verbose : bool, default True
        Whether to print what was chosen, and which lines were not data, to standard error.

    Returns
    -------
    Counts
        The record of the counts, with a channel or a trial for each series if there are several.

    Examples
    --------
    >>> import pandas as pd
    >>> days = ["2024-03-01", "2024-03-02", "2024-03-03"]
    >>> read_counts(pd.DataFrame({"date": days, "cases": [4, 0, 7]}), verbose=False).counts
    array([4., 0., 7.])
    """
    table = Table(path, sep, encoding, sheet)
    timing = Timing(dayfirst, date_format, timezone, ambiguous, epoch, decimal, weeks)
    tally = CountOptions(
        count, channel, select, imported, cumulative, negative, blank, trial, reported, sum_over
    )
    if time is None and reported is None and has_irregular_index(path):
        check_has_times(table, trial)
    counts = counts_of(table, timing, time, tally, bin_size, time_unit)
    if verbose:
        print(report(path, counts, table), file=sys.stderr)
    return counts


def report(path: Source, data: object, table: Table) -> str:
    """Say what was read, and how."""
    lines = [f"{name_of(path)}: {data!r}", f"{len(table.rows):,} rows"]
    return "\n  ".join([*lines, *dict.fromkeys(table.notes)])
