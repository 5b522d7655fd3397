"""Event times in an observation window."""

from typing import Any

import numpy as np

from bayeshawkes._data.clock import Clock, parse_times
from bayeshawkes._typing import Array


class Events:
    """The times of events, and the window in which they were watched for.

    Parameters
    ----------
    times : array_like
        Numbers, datetimes, timedeltas or ISO 8601 strings, in any order.
    window : (start, end), optional
        The observed period, ends included. By default, from the first event to the last.
    time_unit : str, optional
        The unit of every rate and duration, from ``"microsecond"`` to ``"year"``. Dates default
        to the second, minute, hour or day that suits their spacing. For numbers it names the
        unit that they are already in.

    Examples
    --------
    >>> Events([4.0, 1.5, 2.0], window=(0, 5))
    Events(3 events from 0 to 5)
    >>> Events(["2024-03-03", "2024-03-01"]).times
    array([0., 2.])
    """

    def __init__(self, times: Any, window: Any = None, *, time_unit: str | None = None) -> None:
        parsed = parse_times("times", times)
        if window is None and (parsed.empty or parsed.min() == parsed.max()):
            raise ValueError(
                "times holds fewer than two distinct values, so it spans no window; "
                "pass window=(start, end)."
            )
        self._clock = Clock.for_times(
            parse_times("window", window) if parsed.empty else parsed, time_unit
        )
        self._times = self._clock.numbers("times", parsed)
        self._times.sort()
        self._times.flags.writeable = False
        self._window = parse_window(self._times[[0, -1]] if window is None else window, self._clock)
        self._check_inside_window()

    @property
    def times(self) -> Array:
        """The sorted times as numbers. Dates are counted in ``time_unit`` from ``origin``."""
        return self._times

    @property
    def window(self) -> tuple[float, float]:
        """The start and end of the observed period, on the scale of ``times``."""
        return self._window

    @property
    def time_unit(self) -> str | None:
        """The name of the unit of time, if it is known."""
        return self._clock.unit

    @property
    def origin(self) -> Any:
        """The date at time zero, or ``None`` if the times were not dates."""
        return self._clock.origin

    def __len__(self) -> int:
        return self._times.size

    def __repr__(self) -> str:
        start, end = map(self._clock.format, self._window)
        unit = f", in {self.time_unit}s" if self.time_unit else ""
        return f"Events({len(self):,} events from {start} to {end}{unit})"

    def _check_inside_window(self) -> None:
        start, end = self._window
        outside = self._times[(self._times < start) | (self._times > end)]
        if outside.size:
            show = self._clock.format
            raise ValueError(
                f"times holds {outside.size} event(s) outside window=({show(start)}, {show(end)}), "
                f"the first at {show(outside[0])}; widen the window or remove them."
            )


def parse_window(window: Any, clock: Clock) -> tuple[float, float]:
    """Return the ends of ``window`` as numbers on ``clock``."""
    ends = clock.numbers("window", window)
    if ends.size != 2 or not np.diff(ends)[0] > 0:
        raise ValueError(f"window must be (start, end) with start before end, got {window!r}.")
    return float(ends[0]), float(ends[1])
