"""Translation between the user's times, which may be dates, and plain numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Sized
from dataclasses import dataclass, field
from datetime import timedelta, tzinfo
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import positive_number
from bayeshawkes._records.foreign import as_pandas, measured
from bayeshawkes._typing import Array, Times

#: This many times take 1.6 GB as doubles, and building a record copies them.
MAX_TIMES = 200_000_000

#: The length of each unit of time. A year is a Julian one, of 365.25 days.
SECONDS = {
    "microsecond": 1e-6,
    "millisecond": 1e-3,
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": 86_400.0,
    "week": 604_800.0,
    "year": 31_557_600.0,
}
#: The abbreviations that `time_unit` accepts.
_ABBREVIATIONS = dict(zip(["us", "ms", "s", "min", "h", "d", "w", "y"], SECONDS, strict=True))
#: This many times are tested for whole units first, which spares most records a pass over all.
_QUICK_SAMPLE = 1000
#: The units that dates may get when the user names none.
_DEFAULT_UNITS = ("second", "minute", "hour", "day")

#: The default unit is the longest that spans at most this many mean waits, so that rates come out
#: near 1.
_SPACINGS_IN_A_UNIT = 4

#: A duration such as "12h", or a time of day.
_ELAPSED_PATTERN = r"(?:-?[\d.]+ ?[a-zA-Z]+|(?:[01]?\d|2[0-4]):\d\d(?::\d\d(?:\.\d+)?)?)"


@dataclass(frozen=True)
class Clock:
    """The unit of a record's time axis and, if it has dates, the date at time zero."""

    unit: str | None = None
    origin: pd.Timestamp | None = None
    #: Whether times count from midnight, as in trials that are days. It changes only labels.
    time_of_day: bool = field(default=False, compare=False)
    #: Whether the unit was chosen from the times, and so may give way to that of other records.
    automatic: bool = field(default=False, compare=False)

    @classmethod
    def for_times(
        cls, times: pd.Index, unit: str | None, spacing: pd.Timedelta | None = None
    ) -> Self:
        """Choose the clock for parsed ``times``; dates get a unit near their mean ``spacing``."""
        if spacing is None and times.dtype.kind != "f":
            spacing = max((times.max() - times.min()) / len(times), _whole_unit(times))
        automatic = unit is None and spacing is not None
        if unit is not None:
            unit = _unit_name(unit)
        elif spacing is not None:
            fitting = [
                n
                for n in _DEFAULT_UNITS
                if SECONDS[n] <= _SPACINGS_IN_A_UNIT * spacing.total_seconds()
            ]
            unit = fitting[-1] if fitting else "second"
        return cls(unit, times.min() if times.dtype.kind == "M" else None, automatic=automatic)

    @property
    def tz(self) -> tzinfo | None:
        """The time zone of the dates, if they have one."""
        return None if self.origin is None else self.origin.tz

    @property
    def zone(self) -> str | None:
        """A name for the time zone of the dates, which pandas can read back."""
        if self.origin is None or self.origin.tz is None:
            return None
        name = getattr(self.origin.tz, "key", None) or getattr(self.origin.tz, "zone", None)
        return name or f"UTC{self.origin.isoformat()[-6:]}".removesuffix("+00:00")

    def numbers(self, name: str, values: Times | pd.Index) -> Array:
        """Convert numbers, dates or elapsed times to a vector of numbers on this clock.

        If the clock has a time zone, dates without one are local, except that NumPy's and xarray's
        are in UTC. Those types cannot hold a zone, and results are labelled with them.
        """
        if (found := measured(name, values)) is not None:
            if self.origin is not None:
                raise TypeError(f"{name} has a unit, but the times are dates; pass dates.")
            return self._converted(name, parse_times(name, found.values).to_numpy(), found.seconds)
        values = as_pandas(values)
        times = parse_times(name, values)
        if times.dtype.kind == "f":
            return times.to_numpy(copy=True)
        if times.dtype.kind == "M":
            if self.origin is None:
                instead = "times of day, such as '10:00'" if self.time_of_day else "numbers"
                raise TypeError(f"{name} holds dates, but the times are numbers; pass {instead}.")
            if times.tz is None:
                in_utc = (
                    not isinstance(values, pd.Series | pd.Index)
                    and np.asarray(values).dtype.kind == "M"
                )
                times = times.tz_localize("UTC" if in_utc and self.zone else self.origin.tz)
            elif self.origin.tz is None:
                raise ValueError(
                    f"{name} has the time zone {times.tz}, but the times have none; "
                    "give both a time zone, or neither."
                )
            times = times - self.origin
        return times.to_numpy() / np.timedelta64(1, "s") / self._seconds(name)

    def conversion_from(self, other: "Clock") -> tuple[float, float]:
        """Return the factor and then the shift that bring another clock's numbers to this one."""
        if (self.origin is None) != (other.origin is None):
            raise ValueError("One record has dates and the other numbers; give both the same kind.")
        factor = SECONDS[other.unit] / SECONDS[self.unit] if self.unit and other.unit else 1.0
        shift = 0.0 if other.origin is None else self.numbers("data", pd.Index([other.origin]))[0]
        return factor, shift

    def duration(self, name: str, value: Any) -> float:
        """Convert a positive number, a timedelta or a string like ``"2h"`` to a number."""
        if (found := measured(name, value)) is not None and not found.values.ndim:
            value = float(self._converted(name, found.values, found.seconds))
        elif isinstance(value, str | timedelta | np.timedelta64):
            if isinstance(value, str) and not re.search(r"[:a-df-zA-DF-Z]", value):
                # pandas would read it as nanoseconds.
                raise ValueError(f"{name}={value!r} has no unit; add one, or pass a number.")
            try:
                seconds = pd.Timedelta(_with_weeks(value)) / pd.Timedelta(seconds=1)
            except ValueError as error:
                raise ValueError(
                    f"{name} must be a number or a duration like '1D' or '30min', got {value!r}. "
                    "Months and years have no fixed length, so give those in days."
                ) from error
            value = seconds / self._seconds(name)
        return positive_number(name, value)

    def labels(self, numbers: Array) -> Array:
        """Convert numbers back to the user's times. Dates with a time zone come back in UTC."""
        if self.origin is None:
            return np.asarray(numbers, dtype=float)
        microseconds = np.rint(
            np.asarray(numbers) * self._seconds("time") * 1e6 + self.origin.nanosecond / 1e3
        )
        return np.datetime64(self.origin.to_datetime64(), "us") + microseconds.astype("m8[us]")

    def local(self, labels: Any) -> Any:
        """Give labels their time zone back, for a pandas table."""
        return (
            labels
            if self.zone is None
            else pd.DatetimeIndex(labels, tz="UTC").tz_convert(self.zone)
        )

    def axis(self, numbers: Array, dim: str = "time") -> xr.Variable:
        """Build the coordinate of a result, with the attributes that its plots need."""
        attrs = {} if self.unit is None else {"time_unit": self.unit}
        if self.zone is not None:
            attrs["time_zone"] = self.zone
        if self.time_of_day:
            attrs["time_origin"] = "midnight"
        return xr.Variable(dim, self.labels(numbers), attrs)

    def format(self, number: float, known_to: float | None = None) -> str:
        """Write one time for a message, no more finely than it is ``known_to``."""
        if known_to:
            number = round(number, 1 - int(np.floor(np.log10(known_to))))
        if self.time_of_day:
            return clock_time(
                number * self._seconds("time"), (known_to or 0) * self._seconds("time")
            )
        if self.origin is None:
            return f"{number:.10g}"
        date = pd.Timestamp(self.labels(np.array([number]))[0]).round("s")
        return str(
            date if self.origin.tz is None else date.tz_localize("UTC").tz_convert(self.origin.tz)
        )

    def natural_unit(self, number: float) -> tuple[str | None, float]:
        """Return the unit that suits a duration, and how many of it make one of ours."""
        if self.unit is None:
            return None, 1.0
        # The margin lets a duration that rounding left just short of a unit take that unit.
        seconds = 1.001 * number * SECONDS[self.unit]
        fitting = [name for name in SECONDS if name != "week" and SECONDS[name] <= seconds]
        unit = fitting[-1] if fitting else "microsecond"
        return unit, SECONDS[self.unit] / SECONDS[unit]

    def format_duration(self, number: float, digits: int = 4) -> str:
        """Write a duration for a message."""
        unit, factor = self.natural_unit(number)
        text = f"{float(f'{number * factor:.{digits}g}'):.{max(digits, 4)}g}"
        return text if unit is None else f"{text} {unit}{'' if text == '1' else 's'}"

    def _converted(self, name: str, values: Array, seconds: float) -> Array:
        """Convert values in a unit of so many ``seconds`` to the unit of this clock."""
        # Whole ratios are kept whole, so that 10,000 ms is exactly 10 s.
        ratio = seconds / self._seconds(name)
        factor = float(f"{max(ratio, 1 / ratio):.14g}")
        return values * factor if ratio >= 1 else values / factor

    def _seconds(self, name: str) -> float:
        if self.unit is None:
            raise TypeError(
                f"{name} is a duration, but the data's times have no unit; "
                "pass a number, or give the data a time_unit."
            )
        return SECONDS[self.unit]


def shared_unit(clocks: Iterable[Clock]) -> str | None:
    """Return the commonest unit, or of two the shorter. Those that the user named come first."""
    clocks = list(clocks)
    named = Counter(clock.unit for clock in clocks if clock.unit and not clock.automatic)
    votes = named or Counter(clock.unit for clock in clocks if clock.unit)
    return max(votes, key=lambda unit: (votes[unit], -SECONDS[unit]), default=None)


def clock_time(seconds: float, known_to: float = 0) -> str:
    """Write the seconds since midnight as a time of day, to the minute if that loses nothing."""
    minutes, rest = divmod(60 * round(seconds / 60) if known_to >= 60 else round(seconds), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}" + f":{rest:02d}" * bool(rest)


def unit_of(times: Any) -> str | None:
    """Return the unit of times that have one. If ours has no name for it, they become seconds."""
    if (found := measured("times", times)) is None:
        return None
    same = (name for name, size in SECONDS.items() if abs(found.seconds / size - 1) < 1e-9)
    return next(same, "second")


def parse_times(name: str, values: Any) -> pd.Index:
    """Return ``values`` as an index of floats, dates or elapsed times, with none missing."""
    if (found := measured(name, values)) is not None:
        return pd.to_timedelta(parse_times(name, found.values) * found.seconds, "s")
    values = as_pandas(values)
    if isinstance(values, Sized) and getattr(values, "ndim", 1) > 0 and len(values) > MAX_TIMES:
        raise ValueError(f"{name} holds {len(values):,} values, past the limit of {MAX_TIMES:,}.")
    if isinstance(values, pd.DataFrame):
        raise TypeError(
            f"{name} must be one column, got a DataFrame; select it with frame[name], or use "
            "read_events(frame)."
        )
    if not isinstance(values, pd.Series | pd.Index):
        values = np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else values
        if isinstance(values, list | tuple) and values and np.ndim(values[0]):
            raise ValueError(f"{name} must be one-dimensional, got a list of sequences.")
        values = np.atleast_1d(values)
        if values.ndim != 1:
            raise ValueError(f"{name} must be one-dimensional, got shape {values.shape}.")
    times = pd.Index(values).infer_objects()
    if times.dtype.kind in "iuf" or times.empty:
        times = pd.Index(times.to_numpy(dtype=float, na_value=np.nan))
    elif times.dtype.kind not in "mM":
        times = _parse_dates(name, times)
    bad = ~np.isfinite(times.to_numpy()) if times.dtype.kind == "f" else times.isna()
    if bad.any():
        raise ValueError(
            f"{name} holds {bad.sum()} missing or infinite value(s), the first at position "
            f"{bad.argmax()}; remove or correct them."
        )
    return times


def _whole_unit(times: pd.Index) -> pd.Timedelta:
    """Return the longest default unit that all the times are whole in, by the wall clock."""
    if len(times) > _QUICK_SAMPLE and not _whole_unit(times[:_QUICK_SAMPLE]):
        return pd.Timedelta(0)
    ticks = (times.tz_localize(None) if times.dtype.kind == "M" else times).to_numpy()
    elapsed = ticks - ticks[0]
    units = (np.timedelta64(int(SECONDS[name]), "s") for name in reversed(_DEFAULT_UNITS))
    return pd.Timedelta(next((unit for unit in units if not np.any(elapsed % unit)), 0))


def _parse_dates(name: str, values: pd.Index) -> pd.Index:
    """Read dates or elapsed times that are held as text or as Python objects."""
    if isinstance(values.dtype, pd.ArrowDtype):
        # With Arrow's types, pandas does not count a failed conversion to numbers as missing.
        values = values.astype(object)
    problem = (
        f"{name} must hold numbers, datetimes or ISO 8601 dates, got values like {values[0]!r}; "
        "convert them with pandas.to_numeric or pandas.to_datetime."
    )
    is_text = values.inferred_type == "string"
    if not is_text and values.dropna().inferred_type not in ("date", "datetime"):
        raise TypeError(problem)
    # pandas would read "1999" as a year, though it is as likely a number kept as text.
    if is_text and pd.to_numeric(values, errors="coerce").notna().any():
        raise TypeError(problem)
    try:
        if is_text and values.str.fullmatch(_ELAPSED_PATTERN).all():
            return pd.to_timedelta(values.str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True))
        return pd.to_datetime(values, format="ISO8601")
    except ValueError as error:
        raise ValueError(problem) from error


def _unit_name(unit: str) -> str:
    text = str(unit).lower()
    name = _ABBREVIATIONS.get(text, text.removesuffix("s"))
    if name not in SECONDS:
        raise ValueError(f"time_unit must be one of {', '.join(SECONDS)}; got {unit!r}.")
    return name


def _with_weeks(duration: Any) -> Any:
    """Respell "2 weeks" as "2W", since pandas reads weeks only as a letter."""
    return re.sub(r"(?i)\s*weeks?", "W", duration) if isinstance(duration, str) else duration
