"""Weekly quantiles in the layout that forecast hubs take."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeshawkes._checks import UnsupportedError, one_of
from bayeshawkes._findings import warn
from bayeshawkes._predict.futures import CountFutures, EventFutures, Futures
from bayeshawkes._predict.observed import Observed
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Label, Time

#: The 23 levels that FluSight asks for.
FLUSIGHT_LEVELS = (0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99)

#: A change of the clocks moves the edges of equal bins off midnight by up to this much.
_CLOCK_CHANGE = pd.Timedelta(hours=1)

#: Two dates this close are the same, which allows for rounding.
_SAME_DATE = pd.Timedelta(seconds=1)

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DAY = pd.Timedelta("1D")
_WEEK = pd.Timedelta("7D")


class Weeks(NamedTuple):
    """The weeks that end within a forecast."""

    last_days: pd.DatetimeIndex
    #: (week + 1,), on the record's clock. The first may lie before the forecast starts.
    edges: Array


def weeks_of(record: Series, futures: Futures, week_ending: str) -> Weeks:
    """Find the weeks that end on a day of the week, by the wall clock."""
    clock, edges = record.clock, futures.edges
    weekday = _WEEKDAYS.index(one_of("week_ending", week_ending, _WEEKDAYS))
    if clock.origin is None:
        raise UnsupportedError(
            "A hub's table needs dates, and these times are numbers. Fit a record with dates, or "
            "use quantiles."
        )
    slack = _SAME_DATE + _CLOCK_CHANGE * int(clock.tz is not None and _in_days(record) > 0)
    start, end = _on_the_wall(clock, edges[[0, -1]])
    # Hubs date each week by its last day, where Counts takes a date for the start of its bin.
    dated_by_end = _in_days(record) == 7 and (start + slack).weekday() == weekday
    to_edge = _WEEK if dated_by_end else _DAY
    days = pd.date_range((start + slack - _WEEK - to_edge).normalize(), end + slack - to_edge)
    days = days[(days.day_of_week == weekday) & (days + to_edge > start + slack - _WEEK)]
    if len(days) < 2:
        raise ValueError(f"No week ends on a {week_ending} within the horizon; forecast further.")
    midnights = (days + to_edge).tz_localize(clock.tz, np.ones(len(days), bool), "shift_forward")
    cuts = clock.numbers("time", midnights)
    nearest = edges[np.abs(edges - cuts[:, None]).argmin(axis=1)]
    on_edge = np.abs(nearest - cuts) <= clock.duration("slack", slack)
    if isinstance(futures, CountFutures) and not on_edge[1:].all():
        remedy = "Forecast with bin_size='1D', from bins that start at midnight"
        if _in_days(record) == 7:
            before, own = (_WEEKDAYS[(start + slack).weekday() - k] for k in (1, 0))
            remedy = f"Pass week_ending={before!r}, or {own!r} if each date is its week's last day"
        raise ValueError(f"The bins do not add up to weeks that end on {week_ending}. {remedy}.")
    cuts = np.where(on_edge, nearest, cuts)
    if cuts[-1] < edges[-1]:
        warn(
            "partial-bins",
            f"The forecast ends within the week after {days[-1]:%Y-%m-%d}, which is left out.",
            f"To keep it, end the horizon with a {week_ending}.",
        )
    return Weeks(days[1:], cuts)


def weekly_counts(futures: Futures, observed: Observed, weeks: Weeks) -> pd.DataFrame:
    """Return one series' (draw, week) counts. A week that has begun holds what was seen of it."""
    start, (begun, *ends) = futures.edges[0], weeks.edges
    if isinstance(futures, EventFutures):
        totals = futures.totals(np.array(ends))
    else:
        totals = futures.counts()[:, 0].cumsum(axis=1)[:, np.searchsorted(futures.edges, ends) - 1]
    counts = pd.DataFrame(np.diff(totals, prepend=0), columns=weeks.last_days)
    if begun == start:
        return counts
    (seen,) = observed.counts(np.array([begun, start]))
    if np.isfinite(seen) and observed.final_until >= start:
        counts.iloc[:, 0] += round(seen)
        return counts
    warn(
        "partial-bins",
        f"The week that ends on {weeks.last_days[0]:%Y-%m-%d} is left out, since it began before "
        "the forecast, and its first counts are missing or still being reported.",
        "To keep it, end the record with the week before.",
    )
    return counts.iloc[:, 1:]


def location_names(labels: list[Label], location: str | Mapping[Label, str] | None) -> list[str]:
    """Return the text that names each series. One with no label has ``None``."""
    names: list[Any]
    if isinstance(location, Mapping):
        if missing := [label for label in labels if label not in location]:
            raise ValueError(f"location has no entry for {missing[0]!r}; give one for each label.")
        names = [location[label] for label in labels]
    elif location is None:
        if labels == [None]:
            raise ValueError("The series has no label; name its place, as in location='US'.")
        names = [str(label) for label in labels]
    else:
        names = [location] * len(labels)
    if others := [name for name in names if not isinstance(name, str)]:
        raise TypeError(f"location must be text, such as '06', got {others[0]!r}.")
    if len(set(names)) < len(names):
        raise ValueError(
            f"location={location!r} gives several series one name. Map each label to its own, or "
            "add them up with forecast.select()."
        )
    return names


def model_output(
    counts: Mapping[str, pd.DataFrame], levels: Array, target: str, reference: pd.Timestamp
) -> pd.DataFrame:
    """Lay out the quantiles of each location's weekly counts."""
    if not isinstance(target, str):
        raise TypeError(f"target must be text, such as 'wk inc flu hosp', got {target!r}.")
    tables = []
    for location, weekly in counts.items():
        last_days = weekly.columns.repeat(len(levels))
        columns = {
            "reference_date": f"{reference:%Y-%m-%d}",
            "target": target,
            "horizon": (last_days - reference).days // 7,
            "target_end_date": last_days.strftime("%Y-%m-%d"),
            "location": location,
            "output_type": "quantile",
            "output_type_id": np.tile(levels, weekly.shape[1]),
            "value": np.quantile(weekly, levels, axis=0, method="inverted_cdf").T.ravel(),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def reference_day(reference_date: Time | None, weeks: Weeks) -> pd.Timestamp:
    """Return the last day of the week of horizon 0."""
    first = weeks.last_days[0]
    if reference_date is None:
        return first
    try:
        day = pd.Timestamp(str(reference_date)).tz_localize(None).normalize()
    except (ValueError, AttributeError):
        day = None
    if day is None or day.weekday() != first.weekday():
        raise ValueError(
            f"reference_date must be the date of a {first.day_name()}, on which the weeks end, "
            f"such as '{first:%Y-%m-%d}'; got {reference_date!r}."
        )
    return day


def _in_days(record: Series) -> int:
    return record.days_in_a_bin if isinstance(record, CountRecord) else 0


def _on_the_wall(clock: Clock, times: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(clock.local(clock.labels(times))).tz_localize(None)
