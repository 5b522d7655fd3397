"""Records of events that become the trials or the channels of one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._records.clock import SECONDS, Clock, shared_unit
from bayeshawkes._records.data import Data, record_of
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.places import as_columns
from bayeshawkes._records.trains import Arguments, members


def holds_records(times: Any) -> bool:
    """Tell whether ``times`` is a collection of records, and not of times or arrays."""
    if not isinstance(times, Mapping | Sequence) or not len(times):
        return False
    return isinstance(next(iter(times.values() if isinstance(times, Mapping) else times)), Data)


def as_trains(given: Arguments) -> Arguments:
    """Return the arguments with an array in place of each record, all in one unit."""
    records = [_plain_events(data) for data in members(given.times)]
    clocks = [record.clock for record in records]
    if len({(clock.unit is None, clock.origin is None, clock.tz is None) for clock in clocks}) > 1:
        raise ValueError(
            "The records in times must be alike: all dates, with or without a time zone, all "
            "numbers with a time_unit, or all plain numbers."
        )
    unit = Clock.for_times(pd.Index([0.0]), given.time_unit or shared_unit(clocks)).unit
    as_trials = given.trial is not None
    times = [_on_shared_axis(record, record.times, unit, as_trials) for record in records]
    windows = [_on_shared_axis(record, record.windows[0], unit, as_trials) for record in records]
    if given.window is None and not as_trials and any(np.any(w != windows[0]) for w in windows):
        raise ValueError(
            "As channels, the records must cover one period, and their windows differ; pass the "
            "window=(start, end) in which all were observed."
        )
    own_window = windows if as_trials else tuple(windows[0])
    marks, places = [record.mark for record in records], list(map(_places, records))
    return given._replace(
        times=dict(zip(given.times, times, strict=True))
        if isinstance(given.times, Mapping)
        else times,
        window=own_window if given.window is None else given.window,
        mark=_of_all("marks", marks) if given.mark is None else given.mark,
        location=_of_all("places", places) if given.location is None else given.location,
        time_unit=unit,
    )


def _plain_events(data: Any) -> EventRecord:
    record = record_of(data) if isinstance(data, Data) else None
    if not isinstance(record, EventRecord):
        raise TypeError(f"times must hold Events alone or arrays alone, got {type(data).__name__}.")
    if record.trials is not None or record.n_channels > 1 or len(record.gaps):
        raise ValueError(
            f"The records in times must have no trials, channels or gaps, got {record}; pass their "
            "times, with a label for each event."
        )
    return record


def _on_shared_axis(record: EventRecord, numbers: Any, unit: str | None, as_trials: bool) -> Any:
    """Return dates as dates, or for a trial as the time since its start; and numbers in a unit."""
    clock = record.clock
    if clock.origin is not None and not as_trials:
        return pd.DatetimeIndex(clock.local(clock.labels(numbers)))
    start = 0.0 if clock.origin is None else record.window[0]
    return (numbers - start) * (SECONDS[clock.unit] / SECONDS[unit] if clock.unit and unit else 1)


def _places(record: EventRecord) -> pd.DataFrame | None:
    """Return the places as they were given, since each record has a projection of its own."""
    if record.location is None:
        return None
    if record.projection is None:
        return pd.DataFrame(as_columns(record.location), columns=["x", "y"])
    degrees = as_columns(record.projection.degrees(record.location))
    return pd.DataFrame(degrees, columns=["longitude", "latitude"])


def _of_all(name: str, parts: list[Any]) -> list[Any] | None:
    """Return the marks or the places of each record, if they have any."""
    kinds = {None if part is None else tuple(getattr(part, "columns", ())) for part in parts}
    if len(kinds) > 1:
        raise ValueError(
            f"The records in times must all have {name} of one kind, or all have none."
        )
    return None if parts[0] is None else parts
