"""From one long record to a trial for each day."""

import numpy as np
import pandas as pd

from bayeshawkes._findings import warn
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.foreign import as_pandas
from bayeshawkes._records.inputs import TimeOfDay
from bayeshawkes._typing import Times

#: Fewer events than this could miss the night hours by chance.
_FEWEST_EVENTS = 100

#: Opening hours last between these many hours. Times within a shorter range are one fixed time of
#: day, as bare dates are, and a longer range leaves hardly any night.
_OPEN_HOURS = (0.25, 18)


def by_day(
    events: EventRecord,
    open: TimeOfDay | None,
    close: TimeOfDay | None,
    days: Times | None,
    time_unit: str | None,
) -> EventRecord:
    """Make a trial of each day. :meth:`Events.split_days` describes the arguments."""
    if events.clock.origin is None or len(events.gaps):
        raise ValueError("split_days needs events with dates, and without gaps.")
    dates = _wall_clock(events)
    day, clock = dates.normalize(), Clock.for_times(pd.Index([0.0]), time_unit or events.clock.unit)
    time = clock.numbers("times", dates - day)
    start = time.min() if open is None else _time_of_day("open", open, clock)
    end = time.max() if close is None else _time_of_day("close", close, clock)
    if not start < end:
        raise ValueError(f"open must come before close, got {open!r} and {close!r}.")

    kept = (time >= start) & (time <= end)
    if days is None:
        labels = day[kept].unique()
    else:
        labels = pd.DatetimeIndex(as_pandas(days)).unique().sort_values()
    codes = labels.tz_localize(None).normalize().get_indexer(day)
    kept &= codes >= 0
    if not kept.any():
        raise ValueError("No event lies in the given hours and days; check the time zone.")
    if not kept.all():
        warn(
            "outside-hours",
            f"{np.sum(~kept):,} event(s) lie outside the given hours or days, and are left out.",
            "If that is not meant, check the time zone, or widen the hours or the days.",
        )
    scale = events.clock._seconds("times") / clock._seconds("times")
    return events.subset(
        kept,
        times=time[kept],
        trial=codes[kept],
        clock=Clock(
            clock.unit, time_of_day=True, automatic=events.clock.automatic and not time_unit
        ),
        trials=pd.Index(labels.strftime("%Y-%m-%d")),
        windows=np.tile([start, end], (len(labels), 1)),
        given_resolution=events.given_resolution and events.given_resolution * scale,
    )


def _time_of_day(name: str, value: TimeOfDay, clock: Clock) -> float:
    text = str(value) + ":00" * (str(value).count(":") == 1)
    if text.count(":") != 2 or not pd.Timedelta(0) <= pd.to_timedelta(
        text, errors="coerce"
    ) <= pd.Timedelta(days=1):
        raise ValueError(f"{name} must be a time of day such as '09:30', got {value!r}.")
    return float(clock.numbers(name, pd.to_timedelta([text]))[0])


def closes_at_night(events: EventRecord) -> bool:
    """Tell whether a record of several days has all its events within the same opening hours."""
    if events.clock.origin is None or len(events) < _FEWEST_EVENTS:
        return False
    dates = _wall_clock(events)
    days = dates.normalize()
    hours = (dates - days) / pd.Timedelta(hours=1)
    shortest, longest = _OPEN_HOURS
    return days.nunique() > 1 and shortest < hours.max() - hours.min() < longest


def _wall_clock(events: EventRecord) -> pd.DatetimeIndex:
    """Return the local dates and times of the events, without their zone."""
    dates = pd.DatetimeIndex(events.clock.labels(events.times))
    if events.clock.zone is None:
        return dates
    return dates.tz_localize("UTC").tz_convert(events.clock.tz).tz_localize(None)
