"""Event times in an observation window."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from bayeshawkes._checks import is_number
from bayeshawkes._records import limits, pooling, stretches, trains
from bayeshawkes._records.clock import Clock, parse_times, unit_of
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import Data
from bayeshawkes._records.days import by_day
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.inputs import EventTimes, EventValues, Labels, TimeOfDay, Window, Windows
from bayeshawkes._records.marks import at_least, other_than, parse_marks
from bayeshawkes._records.places import Projection, as_columns, parse_places
from bayeshawkes._records.selection import selected
from bayeshawkes._typing import Array, Duration, Label, Time, Times


class Events(Data[EventRecord]):
    """The times of events, and the window in which they were watched for.

    Parameters
    ----------
    times : array_like
        Numbers, datetimes, timedeltas or ISO 8601 strings, in any order. An array with a unit
        (neo, quantities, pint) keeps it, and a spike train brings its window. With ``trial`` or
        ``channel``, a list or mapping of arrays; or a list of trials, each a list of channels.
        ``Events`` may stand for the arrays. They bring their windows, marks and places, and are
        converted to one unit. As trials, dated ones count from the start of their own window.
    window : (start, end) or mapping, optional
        The observed period, ends included. By default, from the first event to the last. With
        trials it may map each trial's label to its own window, which also allows empty trials.
    trial : array_like, optional
        A label for each event. Trials are independent repeats that share their curves, so
        ``times`` count from the start of each. For a list of arrays, a label for each, or True.
    channel : array_like, optional
        A label for each event, to ask which channel drives which. A ``pandas.Categorical`` may name
        channels, or trials, that have no events. For a list of arrays, as ``trial``.
    mark : array_like, optional
        The size of each event, on a scale like magnitude: take the logarithm of a volume or a
        number of followers. Larger events may then have more children.
    location : array_like or DataFrame, optional
        Two columns, x and y, with the place of each event.
    degrees : bool, optional
        Whether those are longitude and latitude, which are then projected to kilometres. By
        default they are if the columns are named so.
    gaps : sequence of (start, end), optional
        Periods within the window that were not observed. In a model of one series, the events
        before a gap go on exciting those after it.
    time_unit : str, optional
        The unit of every rate and duration, from ``"microsecond"`` to ``"year"``. Dates default
        to the second, minute, hour or day that suits their spacing. For numbers it names the
        unit that they are already in.
    resolution : float or duration, optional
        The step to which times were rounded. By default it is detected; 0 declares them exact.

    Examples
    --------
    >>> Events([4.0, 1.5, 2.0], window=(0, 5))
    Events(3 events from 0 to 5)
    >>> Events(["2024-03-03", "2024-03-01"]).times
    array([0., 2.])
    >>> Events([[0.5, 2.0], [1.0]], window=(0, 3), channel=True)
    Events(3 events on 2 channels from 0 to 3)
    """

    def __init__(
        self,
        times: EventTimes,
        window: Windows | None = None,
        *,
        trial: Labels | bool | None = None,
        channel: Labels | bool | None = None,
        mark: EventValues | None = None,
        location: EventValues | pd.DataFrame | None = None,
        degrees: bool | None = None,
        gaps: Iterable[Window] | None = None,
        time_unit: str | None = None,
        resolution: Duration | None = None,
    ) -> None:
        given = trains.Arguments(times, window, trial, channel, mark, location, time_unit)
        if pooling.holds_records(times):
            given = pooling.as_trains(given)
        times, window, trial, channel, mark, location, time_unit = trains.flattened(given)
        if unit_of(times):
            times = Clock.for_times(pd.Index([0.0]), time_unit).numbers("times", times)
        parsed, by_trial = parse_times("times", times), isinstance(window, Mapping)
        if window is None and (parsed.empty or parsed.min() == parsed.max()):
            raise ValueError(
                "times holds fewer than two distinct values, so it spans no window; "
                "pass window=(start, end)."
            )
        if by_trial and (trial is None or not window):
            raise ValueError("A mapping of windows needs trial=, and an entry for each trial.")
        if trial is not None and parsed.dtype.kind == "M":
            raise ValueError(
                "With trial=, times must count from the start of each trial, but they are dates; "
                "subtract each trial's start, or use Events(times).split_days()."
            )
        example = next(iter(window.values())) if by_trial else window
        clock = Clock.for_times(
            parse_times("window", example) if parsed.empty else parsed, time_unit
        )
        numbers = clock.numbers("times", parsed)
        limits.check_times("times", numbers, clock)
        codes, trials = None, None
        if trial is not None:
            codes, trials = stretches.encode(
                "trial", trial, len(numbers), window if by_trial else None
            )
        period = "The window that times spans" if window is None else "window"
        if window is None:
            window = numbers.min(), numbers.max()
        step = _declared_step(resolution, clock)

        windows = stretches.parse_windows(window, 1 if trials is None else len(trials), clock)
        limits.check_times("window", windows, clock)
        labels: dict[str, Any] = {"trial": codes, "trials": trials}
        if channel is not None:
            labels["channel"], labels["channels"] = stretches.encode(
                "channel", channel, len(numbers)
            )
        if mark is not None:
            labels["mark"] = parse_marks(mark, len(numbers))
        if location is not None:
            labels["location"], labels["projection"] = _located(location, degrees, len(numbers))
        gaps = stretches.parse_gaps(gaps, clock)
        self._record = EventRecord(clock, numbers, windows, gaps, step, **labels)
        limits.check_spacing(period, self._record.exposure, len(numbers))
        limits.check_precision(period, *self._record.window)
        if step:
            limits.check_resolution(step, self._record.span)

    @property
    def times(self) -> Array:
        """The times as numbers, sorted within each trial. Dates count from ``origin``."""
        return self._record.times

    @property
    def trial(self) -> Array | None:
        """The label of each event's trial, if there are trials."""
        labels = self._record.trials
        return None if labels is None else labels.to_numpy()[self._record.trial]

    @property
    def channel(self) -> Array | None:
        """The label of each event's channel, if there are channels."""
        labels = self._record.channels
        return None if labels is None else labels.to_numpy()[self._record.channel]

    @property
    def channels(self) -> list[Label] | None:
        """The labels of the channels, if there are any."""
        return None if self._record.channels is None else self._record.channels.tolist()

    @property
    def mark(self) -> Array | None:
        """The size of each event, in the order of ``times``, if there are marks."""
        return self._record.mark

    @property
    def location(self) -> Array | None:
        """The x and y of each event, in the order of ``times``. Degrees have become kilometres."""
        return None if self._record.location is None else as_columns(self._record.location)

    @property
    def degrees(self) -> Array | None:
        """The longitude and latitude of each event, if places were given so."""
        location, projection = self._record.location, self._record.projection
        if location is None or projection is None:
            return None
        return as_columns(projection.degrees(location))

    @property
    def gaps(self) -> Array:
        """The start and end of each unobserved period."""
        return self._record.gaps.copy()

    @property
    def resolution(self) -> float | None:
        """The step of the grid that the times lie on, or ``None`` if they are exact."""
        return self._record.resolution

    def select(
        self,
        channel: Label | None = None,
        *,
        min_mark: float | None = None,
        without_mark: float | Sequence[float] | None = None,
        trials: Label | Labels | None = None,
        since: Time | None = None,
        until: Time | None = None,
    ) -> "Events":
        """Return part of the record; or with no argument, the events of all channels pooled.

        Parameters
        ----------
        channel : label, optional
            The channel to keep. If it is left out and another argument is given, all channels
            are kept.
        min_mark : float, optional
            Keeps only the events of this mark or more.
        without_mark : float or sequence of float, optional
            Leaves out the events of these marks, such as a code for an unknown size.
        trials : label or array_like, optional
            The trials to keep, in this order. They keep their labels and their windows.
        since : float or date, optional
            Starts the record at this time. Earlier events are forgotten: to let them excite later
            ones, give :class:`Model` a ``start`` instead. Times keep their origin.
        until : float or date, optional
            Ends the record at this time, to fit before a :meth:`Model.score`.

        Returns
        -------
        Events
            A new record. This one is unchanged.

        Examples
        --------
        >>> events = Events([1, 2, 3, 4], window=(0, 5), channel=["a", "b", "a", "a"])
        >>> events.select("a", until=3.5)
        Events(2 events from 0 to 3.5)
        >>> days = Events([1, 2, 3, 4], window=(0, 5), trial=["mon", "tue", "tue", "wed"])
        >>> days.select(trials=["tue", "wed"], since=2.5)
        Events(2 events in 2 trials from 2.5 to 5)
        """
        record = selected(self._record, trials, since, until)
        kept = np.ones(len(record), bool)
        pooled = all(given is None for given in (min_mark, without_mark, trials, since, until))
        if channel is not None:
            kept = record.channel == record.channel_code(channel)
        if min_mark is not None:
            kept &= at_least(record.mark, min_mark)
        if without_mark is not None:
            kept &= other_than(record.mark, without_mark)
        channels = record.channels if channel is None and not pooled else None
        return Events._around(record.subset(kept, channels=channels))

    def to_counts(self, bin_size: Duration) -> Counts:
        """Count events in bins from the start of the window. A bin includes its left edge.

        A bin that is not wholly observed is missing, and a warning gives the events in such bins.

        Parameters
        ----------
        bin_size : float or duration
            The width of a bin, such as ``0.5`` or ``"1D"``.

        Returns
        -------
        Counts
            The counts, with the same trials and channels.

        Examples
        --------
        >>> Events([0.5, 1.0, 1.5, 2.5], window=(0, 3)).to_counts(1).counts
        array([1., 2., 1.])
        """
        record = self._record
        size = record.clock.duration("bin_size", bin_size)
        limits.check_spacing("bin_size", size)
        return Counts._around(record.binned(size))

    def split_days(
        self,
        open: TimeOfDay | None = None,
        close: TimeOfDay | None = None,
        *,
        days: Times | None = None,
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
            The unit of the new times. By default, that of this record.

        Returns
        -------
        Events
            A record with one trial for each day, labelled like ``"2024-05-03"``.

        Examples
        --------
        >>> events = Events(["2024-05-03 10:30", "2024-05-06 11:00"], time_unit="hour")
        >>> events.split_days("10:00", "12:00")
        Events(2 events in 2 trials from 10:00 to 12:00, in hours)
        """
        return Events._around(by_day(self._record, open, close, days, time_unit))


def _declared_step(resolution: Duration | None, clock: Clock) -> float | None:
    """Return ``resolution`` as a number, which is 0 for exact times, or None if it was left out."""
    if resolution is None or (is_number(resolution) and resolution == 0):
        return cast(float | None, resolution)
    step = clock.duration("resolution", resolution)
    limits.check_times("resolution", step, clock)
    return step


def _located(location: Any, degrees: bool | None, size: int) -> tuple[Array, Projection | None]:
    """Return the place of each event on the plane, and the projection if they came in degrees."""
    places, degrees = parse_places("location", location, degrees)
    if len(places) != size:
        raise ValueError(f"location must hold a place for each of {size} times, got {len(places)}.")
    limits.check_places("location", places)
    limits.check_extent("location", places)
    projection = Projection.around(places) if degrees and size else None
    return projection.kilometres(places) if projection else places, projection
