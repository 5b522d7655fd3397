"""From one long record to a trial for each day."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayeshawkes._checks import warn
from bayeshawkes._data.clock import Clock

if TYPE_CHECKING:
    from bayeshawkes._data.events import Events

_ENOUGH_EVENTS = 100


def split_days(
    self: "Events",
    open: Any = None,
    close: Any = None,
    *,
    days: Any = None,
    time_unit: str | None = None,
) -> "Events":
    """Turn dated events into one trial for each day, timed by the local clock from midnight.

    Parameters
    ----------
    open, close : str or datetime.time, optional
        The observed hours, such as ``"09:30"`` and ``"16:00"``. By default, the earliest and
        latest times of day in the record. A warning counts any events outside them.
    days : array_like of dates, optional
        The observed days. By default those with an event, so that holidays are left out.
    time_unit : str, optional
        By default, that of this record.

    Examples
    --------
    >>> from bayeshawkes import Events
    >>> events = Events(["2024-05-03 10:30", "2024-05-06 11:00"], time_unit="hour")
    >>> events.split_days("10:00", "12:00")
    Events(2 events in 2 trials from 10 to 12, in hours)
    """
    if self.origin is None or len(self.gaps):
        raise ValueError("split_days needs events with dates, and without gaps.")
    dates = _wall_clock(self)
    day, clock = dates.normalize(), Clock.for_times(pd.Index([0.0]), time_unit or self.time_unit)
    time = clock.numbers("times", dates - day)
    start = time.min() if open is None else _time_of_day("open", open, clock)
    end = time.max() if close is None else _time_of_day("close", close, clock)
    if not start < end:
        raise ValueError(f"open must come before close, got {open!r} and {close!r}.")

    kept = (time >= start) & (time <= end)
    labels = day[kept].unique() if days is None else pd.DatetimeIndex(days).unique().sort_values()
    codes = labels.tz_localize(None).normalize().get_indexer(day)
    kept &= codes >= 0
    if not kept.any():
        raise ValueError("No event lies in the given hours and days; check the time zone.")
    if not kept.all():
        warn(f"{np.sum(~kept):,} event(s) lie outside the given hours or days, and are left out.")
    scale = self._clock._seconds("times") / clock._seconds("times")
    return self._with(
        time[kept],
        codes[kept],
        self._channel[kept],
        clock=clock,
        trials=pd.Index(labels.strftime("%Y-%m-%d")),
        windows=np.tile([start, end], (len(labels), 1)),
        given_resolution=self._given_resolution and self._given_resolution * scale,
    )


def _time_of_day(name: str, value: Any, clock: Clock) -> float:
    text = str(value) + ":00" * (str(value).count(":") == 1)
    if text.count(":") != 2 or not pd.Timedelta(0) <= pd.to_timedelta(
        text, errors="coerce"
    ) <= pd.Timedelta(days=1):
        raise ValueError(f"{name} must be a time of day such as '09:30', got {value!r}.")
    return float(clock.numbers(name, pd.to_timedelta([text]))[0])


def closes_at_night(events: "Events") -> bool:
    """Tell whether a record of several days has all its events within the same opening hours."""
    if events.origin is None or len(events) < _ENOUGH_EVENTS:
        return False
    dates = _wall_clock(events)
    days = dates.normalize()
    hours = (dates - days) / pd.Timedelta(hours=1)
    return days.nunique() > 1 and 0.25 < hours.max() - hours.min() < 18


def _wall_clock(events: "Events") -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(events._clock.labels(events.times))
    if events.origin.tz is None:
        return dates
    return dates.tz_localize("UTC").tz_convert(events.origin.tz).tz_localize(None)
