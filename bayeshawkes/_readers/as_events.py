"""A table with one event in each row."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._checks import one_of
from bayeshawkes._readers import headings, labels, sequences, wide
from bayeshawkes._readers.cell_patterns import NEARLY_ALL, is_missing
from bayeshawkes._readers.cells import ROWS_JUDGED, kind_of, parse_numbers
from bayeshawkes._readers.columns import time_columns
from bayeshawkes._readers.inputs import Column, Columns
from bayeshawkes._readers.table import ClockError, Table
from bayeshawkes._readers.timing import Timing, require_times
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Label

#: A column with one of these names is the time, if no other column is.
_PERIOD_NAMES = ("year", "years", "day", "days", "hours", "minutes")
#: The headings of magnitudes, in the letter case of catalogues. In another case, they may mean
#: metres or months.
_MAGNITUDES = ("M", "Mw", "MW", "ML", "Ml", "Md", "mb")

#: Fewer times than this may be evenly spaced by chance.
FEWEST_ON_A_GRID = 8

#: An even step is within this share of the median one, which admits months of 28 and 31 days.
_STEP_TOLERANCE = 0.11


@dataclass
class EventOptions:
    """What to read of each event besides its time. The fields are arguments of the reader."""

    #: Whether each event's place is its position among the rows, so that it can be traced.
    numbered: bool = field(default=False, kw_only=True)
    trial: Column | None = None
    channel: Column | None = None
    select: Label | None = None
    mark: Column | None = None
    min_mark: float | None = None
    location: Sequence[Column] | None = None
    blank: str | None = None
    waits: bool | None = None

    def __post_init__(self) -> None:
        if self.blank is not None:
            one_of("blank", self.blank, ("skip",))
        if self.waits not in (None, True, False):
            raise ValueError(f"waits= must be True or False, got {self.waits!r}.")
        if self.min_mark is not None and self.mark is None:
            raise ValueError("min_mark= is about marks; name their column with mark=.")


def events_of(
    table: Table, timing: Timing, time: Columns | None, traits: EventOptions, **options: Any
) -> Events:
    """Read a table as events. The ``options`` are those of :class:`Events`."""
    trial = labels.trial_columns(table, traits.trial)
    searched = table.without_columns(trial) if time is None else table
    columns = _time_columns(searched, time, traits.waits)
    of_lists = [] if timing.date_format else sequences.unpack(table, columns[0])
    _drop_withdrawn(table)
    named = {
        "trial": labels.column_of(table, "trial", traits.trial, columns),
        "channel": labels.column_of(table, "channel", traits.channel, columns),
        "mark": None if traits.mark is None else table.column("mark", traits.mark),
    }
    place = [] if traits.location is None else table.pair(traits.location)
    skip = traits.blank == "skip"
    # Lists of numbers each have their own clock, unless each is a channel.
    unsplit = traits.trial is None and not named["trial"] and named["channel"] not in of_lists
    if of_lists and unsplit and kind_of(table.rows[columns[0]]) == "number":
        named["trial"] = of_lists[0]
    if traits.waits:
        times, unit = sequences.added_waits(
            table, timing, columns, named["trial"], named["channel"]
        )
    require_times(table, columns, skip)
    for what, column in [*named.items(), *(("place", column) for column in place)]:
        if column is not None:
            # NA may be a label: of Namibia, or of North America.
            cells = table.rows[column]
            lacking = cells.eq("") if what in labels.NAMES else is_missing(cells)
            table.require(cells, lacking, what, skip)

    if traits.waits:
        if options.get("window") is None:
            options["window"] = times.min() * 0, times.max()
        times = times[table.rows.index]
    else:
        times, unit = _times(table, timing, columns, trial, skip)
    if traits.waits is None:
        sequences.check_not_waits(table, times, columns)
    if time is None and not traits.waits:
        _check_not_counts(table, times)
    for name in labels.NAMES:
        if column := named[name]:
            table.notes.append(f"{name} from {column!r}")
            options[name] = labels.parse(table.rows[column])
    options["mark"] = _marks(table, named["mark"], columns, timing.decimal)
    if place:
        options["location"] = places(table, place, timing.decimal)
    if traits.numbered:
        options |= {"location": np.indices((len(times), 2))[0], "degrees": False}
    if traits.channel is None and not named["channel"]:
        taken = [*columns, *place, *filter(None, named.values())]
        if traits.select is not None:
            column = labels.column_with(table, traits.select, taken)
            options["channel"] = labels.parse(table.rows[column])
        elif traits.trial is not False:
            taken += of_lists if named["trial"] else []
            table.notes += labels.pooled_series(table, times, taken)
    options["time_unit"] = options.get("time_unit") or unit
    return _selected(Events(times, **options), traits, table.notes)


def places(table: Table, columns: list[str], decimal: str | None) -> pd.DataFrame:
    """Return the x and y of each row."""
    table.notes.append(f"places from {columns[0]!r} and {columns[1]!r}")
    return pd.concat([_numbers(table, column, decimal) for column in columns], axis=1)


def is_evenly_spaced(table: Table, times: pd.Series) -> bool:
    """Tell whether the times are evenly spaced, and have numbers beside them."""
    numbers = [c for c in table.rows if kind_of(table.rows[c]) == "number"]
    if len(times) < FEWEST_ON_A_GRID or not numbers or table.rows.shape[1] == 1:
        return False
    ordered = times if times.is_monotonic_increasing else times.sort_values()
    steps = ordered.iloc[:ROWS_JUDGED].diff().iloc[1:]
    # Multiplying by 0 gives a zero of the right type, for numbers and for durations alike.
    if not steps.min() > steps.min() * 0:
        return False
    return bool(((steps / steps.median() - 1).abs() < _STEP_TOLERANCE).mean() > NEARLY_ALL)


def _times(
    table: Table, timing: Timing, columns: list[str], trial: list[str], skip: bool
) -> tuple[pd.Series, str | None]:
    """Read the times. With ``skip``, rows whose time of day is impossible are set aside."""
    while True:
        try:
            return timing.read(table, columns, trial)
        except ClockError as error:
            if not skip:
                remedy = ", or set such lines aside with blank='skip'."
                raise ValueError(str(error).removesuffix(".") + remedy) from None
            cells = table.rows[error.cells.name]
            table.require(cells, cells.isin(cells[error.cells.index]), "time of day", skip)


def _drop_withdrawn(table: Table) -> None:
    """Leave out the earthquakes that a catalogue keeps only to say that it has withdrawn them."""
    flags = dict.fromkeys(table.named(("type", "eventtype")), "not existing")
    flags |= dict.fromkeys(table.named(("status",)) if "magType" in table.rows else (), "deleted")
    for column, flag in flags.items():
        if (withdrawn := table.rows[column].eq(flag)).any() and not withdrawn.all():
            table.notes.append(f"left out {withdrawn.sum():,} event(s) marked {flag!r}")
            table.rows = table.rows[~withdrawn]


def _time_columns(table: Table, time: Columns | None, waits: bool | None) -> list[str]:
    found = [c for c in table.rows if headings.is_wait(c)] if time is None else []
    columns = found if waits and len(found) == 1 else time_columns(table, time)
    if not columns and table.rows.shape[1] == 1:
        columns = list(table.rows) if table.is_commented or not table.has_heading else []
    if not columns and len(elapsed := table.named(_PERIOD_NAMES)) == 1:
        columns = elapsed
    if not columns and wide.dates_across(table) is not None:
        raise ValueError("The dates run across the top, so the cells are bins; use read_counts.")
    if not columns:
        remedy = f"choose from {list(table.rows)[:40]} with time="
        remedy += f", or if {found[0]!r} holds waits, give waits=True" if len(found) == 1 else ""
        raise ValueError(f"No column is clearly the time; {remedy}.")
    return columns


def _check_not_counts(table: Table, times: pd.Series) -> None:
    if is_evenly_spaced(table, times):
        raise ValueError(
            "The times are evenly spaced, so the rows look like bins; use read_counts, or if they "
            "are events after all, name their column with time=."
        )
    bare = not table.has_heading and times.dtype.kind in "iu"
    if bare and not times.is_monotonic_increasing and times.nunique() < len(times) / 5:
        raise ValueError("The numbers look like counts; use read_counts, or confirm with time=.")


def _marks(
    table: Table, column: str | None, time: list[str], decimal: str | None
) -> pd.Series | None:
    if column is None:
        sizes = table.named(("mag", "magnitude")) or [c for c in table.rows if c in _MAGNITUDES]
        for name in [size for size in sizes if size not in time][:1]:
            table.notes.append(f"{name!r} is not read; to use it, give mark={name!r}")
        return None
    table.notes.append(f"marks from {column!r}")
    return _numbers(table, column, decimal)


def _numbers(table: Table, column: str, decimal: str | None) -> pd.Series:
    numbers = parse_numbers(table.rows[column], decimal, table.sep, False, table.notes)
    return numbers.astype(np.float64).rename(column)


def _selected(events: Events, traits: EventOptions, notes: list[str]) -> Events:
    if traits.min_mark is not None:
        size, marks = len(events), np.asarray(events.mark)
        if not len(events := events.select(min_mark=traits.min_mark)):
            raise ValueError(
                f"No event is left: the largest mark is {marks.max():g}. Lower min_mark=."
            )
        notes.append(f"left out {size - len(events):,} event(s) below mark {traits.min_mark:g}")
    if traits.select is not None:
        events = events.select(labels.chosen(traits.select, events.channels or []))
        notes.append(f"only the events of {traits.select!r}")
    return events
