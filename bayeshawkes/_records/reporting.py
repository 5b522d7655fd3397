"""Dates of report in the user's terms: the day that ``as_of`` names, and the reporting triangle."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._records.bins import EDGE_TOLERANCE, check_bins
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.revisions import Revisions
from bayeshawkes._typing import Time


def revisions_of(record: CountRecord, verb: str) -> Revisions:
    """Return a record's revisions, or refuse the ``verb`` that needs them."""
    if record.revisions is None:
        raise ValueError(
            f"{verb} needs dates of report, and these counts have none; read them with "
            "read_counts(table, reported=column), or to cut the record short, use select(until=)."
        )
    return record.revisions


def known_on(record: CountRecord, day: Time, extend: bool) -> CountRecord:
    """Return what had been reported by the end of a day, or by a moment."""
    revisions, times = revisions_of(record, "as_of"), record.clock.numbers("day", day)
    if times.size != 1:
        raise ValueError(f"day must be one time, got {day!r}; call as_of for each.")
    first, last = revisions.period
    first = max(first, record.unreported_bins + int(np.isnan(record.counts).all(axis=0).argmin()))
    earliest = position = float(record.position(times[0]))
    if record.days_in_a_bin:
        days = np.floor(position * record.days_in_a_bin + EDGE_TOLERANCE)
        earliest = position = days / record.days_in_a_bin
    elif record.clock.origin is not None and _is_whole_day(day):
        midnight = record.clock.numbers("day", pd.Timestamp(day) + pd.DateOffset(days=1))[0]
        position = float(record.position(midnight)) - 2 * EDGE_TOLERANCE
        position = position if extend else min(position, last)
    if extend and position > last - EDGE_TOLERANCE:
        return _extended(record, position)
    if position < first - EDGE_TOLERANCE or earliest > last + EDGE_TOLERANCE:
        raise ValueError(
            f"day must lie from {record.format_report(first)} to {record.format_report(last)}, "
            f"which the reports cover; got {record.format_report(earliest)}."
            + " If there has been nothing to report since, pass extend=True."
            * bool(earliest > last)
        )
    return record.as_of(float(record.time_at(position)))


def _extended(record: CountRecord, position: float) -> CountRecord:
    """Return the record as known at a later position, with zeros in the bins up to then."""
    assert record.revisions is not None
    revisions = record.revisions._replace(period=np.array([record.revisions.period[0], position]))
    size = max(int(position + EDGE_TOLERANCE) + 1, len(record))
    check_bins(size * len(record.counts), "give an earlier day")
    counts = np.pad(record.counts, [(0, 0), (0, size - len(record))])
    cuts = None if record.cuts is None else record.time_at(np.arange(size + 1))
    return replace(record, counts=counts, cuts=cuts, revisions=revisions)


def triangle_of(record: CountRecord, cumulative: bool) -> pd.DataFrame:
    """Return a row for each trial and bin, and a column for each delay."""
    revisions, bins = revisions_of(record, "triangle"), np.arange(len(record))
    delays = revisions.delays(revisions.bin, revisions.reported)
    every_delay = np.arange(delays.max(initial=0) + 1)
    cells = np.zeros((*record.counts.shape, len(every_delay)))
    np.add.at(cells, (revisions.trial, revisions.bin, delays), revisions.change)
    cells = cells.cumsum(axis=-1) if cumulative else cells
    first, last = revisions.delays(bins, revisions.period[0]), revisions.ages(bins)
    cells[:, (every_delay < first[:, None]) | (every_delay > last[:, None])] = np.nan
    cells[np.isnan(record.counts)] = np.nan
    index = pd.Index(record.clock.local(record.clock.labels(record.time_at(bins))), name="time")
    if record.trials is not None:
        index = pd.MultiIndex.from_product([record.trials, index], names=["trial", "time"])
    return pd.DataFrame(cells.reshape(len(index), -1), index, pd.Index(every_delay, name="delay"))


def _is_whole_day(day: Any) -> bool:
    """Tell a date from a moment, which may be midnight."""
    if isinstance(day, np.datetime64):
        return day.dtype == "M8[D]"
    return len(day) == len("2031-03-01") if isinstance(day, str) else type(day) is datetime.date
