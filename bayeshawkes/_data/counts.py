"""Numbers of events in consecutive bins."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import is_number, warn
from bayeshawkes._data.clock import Clock, parse_times
from bayeshawkes._data.record import Record, frozen
from bayeshawkes._typing import Array

MAX_BINS = 50_000_000

#: Steps may be this far from a multiple of the usual one: months are, and days with a clock change.
_UNEVEN, _WORTH_A_WARNING = 0.12, 0.05


class Counts(Record):
    """The number of events in each of a row of equal bins.

    Parameters
    ----------
    counts : array_like or pandas.Series
        Whole numbers, with NaN where a bin was not observed. A Series or DataArray with a date
        index sets ``bin_size`` and ``start``, each date being the start of its bin. A 2-D array
        holds one trial in each row.
    bin_size : float or duration, default 1
        The width of a bin.
    start : float or date, default 0
        The start of the first bin.
    time_unit : str, optional
        As for :class:`Events`.

    Examples
    --------
    >>> Counts([2, 0, float("nan"), 5], bin_size=7)
    Counts(7 events in 4 bins of 7 from 0 to 28, 1 missing)
    """

    def __init__(
        self, counts: Any, bin_size: Any = 1.0, *, start: Any = 0.0, time_unit: str | None = None
    ) -> None:
        values, dates = _values(counts), _dates(counts)
        if dates is not None:
            values, step = _regular(values, dates)
            first = dates.min()
        else:
            (first,) = parse_times("start", start)
            timed = isinstance(bin_size, str | timedelta | np.timedelta64)
            step = (
                pd.Timedelta(seconds=Clock("second").duration("bin_size", bin_size))
                if timed
                else None
            )
        if step is None and not is_number(first) and time_unit is None:
            raise ValueError(
                f"start is a date, so bin_size={bin_size!r} needs a unit; pass a duration such as "
                "'7D', or a time_unit."
            )
        clock = Clock.for_times(pd.Index([first]), time_unit, spacing=step)
        size = clock.duration("bin_size", bin_size if step is None else step)
        if dates is not None and not _defaults_or_same(clock, bin_size, start, size):
            raise ValueError(
                f"The dates of counts give bins of {clock.format_duration(size)} from {first}, but "
                f"bin_size={bin_size!r} and start={start!r}; leave both out."
            )
        trials = pd.RangeIndex(len(values)) if values.ndim == 2 else None
        self._set(clock, trials, np.atleast_2d(values), clock.numbers("start", first)[0], size)

    @property
    def counts(self) -> Array:
        """The counts as floats, with NaN for missing bins, and a row for each trial if any."""
        return self._counts[0] if self._trials is None else self._counts

    @property
    def bin_size(self) -> float:
        """The width of a bin."""
        return self._bin_size

    @property
    def edges(self) -> Array:
        """The edges of the bins, as numbers."""
        return self.window[0] + self._bin_size * np.arange(len(self) + 1)

    def __len__(self) -> int:
        return self._counts.shape[1]

    def __repr__(self) -> str:
        missing = int(np.isnan(self._counts).sum())
        return (
            f"Counts({self._n_events:,} events in {len(self):,} bins of {self._bin_size:.6g}"
            f"{self._extent()}{f', {missing:,} missing' if missing else ''})"
        )

    @property
    def _step(self) -> float:
        return self._bin_size

    @property
    def _n_events(self) -> int:
        return int(np.nansum(self._counts))

    @staticmethod
    def _like(record: Record, counts: Array, start: float, size: float) -> "Counts":
        """Wrap valid (trial, bin) counts, with the clock and trials of another record."""
        other = object.__new__(Counts)
        other._set(record._clock, record._trials, counts, start, size)
        return other

    def _set(self, clock: Clock, trials: Any, counts: Array, start: float, size: float) -> None:
        self._clock, self._trials = clock, trials
        self._counts, self._bin_size = frozen(counts), float(size)
        self._windows = np.tile([start, start + size * counts.shape[1]], (len(counts), 1))


def check_bins(n_bins: float) -> None:
    """Refuse too many bins, before they are allocated."""
    if n_bins > MAX_BINS:
        raise ValueError(
            f"That makes {n_bins:,.0f} bins, past the limit of {MAX_BINS:,}; use wider bins, or "
            "Events with a resolution."
        )


def _values(counts: Any) -> Array:
    if isinstance(counts, pd.DataFrame):
        raise TypeError("counts must be one column, got a DataFrame; select it with frame[name].")
    check_bins(np.size(counts))
    try:
        if isinstance(counts, pd.Series | pd.Index) and counts.dtype.kind not in "mM":
            counts = counts.to_numpy(dtype=float, na_value=np.nan)
        if np.asarray(counts).dtype.kind in "mMc":
            raise TypeError(f"they have the type {np.asarray(counts).dtype}")
        values: Array = np.ma.filled(np.ma.array(counts, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise TypeError(f"counts must hold numbers ({error}); for times, use Events.") from error
    if values.ndim not in (1, 2) or values.shape[-1] < values.ndim or np.isnan(values).all():
        raise ValueError(
            f"counts must be a row of bins, or one for each trial, with some observed; got shape "
            f"{values.shape}."
        )
    bad = (values < 0) | np.isinf(values) | (values > np.floor(values))
    if bad.any():
        raise ValueError(
            f"counts must be whole numbers from 0 up, got {values[bad][0]:g} at position "
            f"{bad.argmax()} ({bad.sum()} such value(s)). Pass raw counts, not rates or "
            "corrections, and NaN for a missing bin."
        )
    return values


def _dates(counts: Any) -> pd.Index | None:
    if isinstance(counts, xr.DataArray) and counts.ndim == 1:
        counts = counts.to_series()
    if not isinstance(counts, pd.Series):
        return None
    index = (
        counts.index.to_timestamp() if isinstance(counts.index, pd.PeriodIndex) else counts.index
    )
    if index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d(-\d\d|$)").all():
        return parse_times("The index of counts", index)
    if index.dtype.kind in "iuf" and len(index) > 1:
        steps = np.diff(index.to_numpy(dtype=float))
        if not (steps[0] > 0 and np.allclose(steps, steps[0], atol=0)):
            raise ValueError(
                "The index of counts is not evenly increasing, so its rows may not be consecutive "
                "bins; sort it, and reindex with NaN for missing bins, or pass counts.to_numpy()."
            )
    dated = index.dtype.kind in "mM" or index.inferred_type in ("date", "datetime")
    return parse_times("The index of counts", index) if dated else None


def _regular(values: Array, dates: pd.Index) -> tuple[Array, pd.Timedelta]:
    """Put dated values in order on an even grid, with NaN at any dates that are left out."""
    if dates.has_duplicates or len(dates) < 2:
        raise ValueError(
            "The index of counts must hold two or more dates, none repeated; "
            "add up repeats with groupby(level=0).sum()."
        )
    order = dates.argsort()
    values, dates = values[order], dates[order]
    steps = (dates[1:] - dates[:-1]).total_seconds().to_numpy()
    usual = np.median(steps[steps < 1.5 * steps.min()])
    multiples = np.rint(steps / usual).astype(np.int64)
    if np.any(steps[multiples == 1] != usual) and usual > 27 * 86_400:
        usual = steps.sum() / multiples.sum()
    uneven = np.abs(steps / usual - multiples)
    if uneven.max() > _UNEVEN:
        at = uneven.argmax()
        raise ValueError(
            f"The index of counts is not regular: {dates[at]} is followed by {dates[at + 1]}, but "
            f"most steps are {pd.Timedelta(seconds=usual)}. Resample it to equal bins."
        )
    if uneven.max() > _WORTH_A_WARNING:
        warn(f"The bins differ in length by up to {uneven.max():.0%}, and are treated as equal.")
    check_bins(multiples.sum() + 1)
    regular = np.full(multiples.sum() + 1, np.nan)
    regular[np.append(0, multiples.cumsum())] = values
    if absent := len(regular) - len(values):
        warn(
            f"The index of counts skips {absent:,} bin(s), which count as unobserved. If they "
            "had no events, add them with zeros."
        )
    return regular, pd.Timedelta(seconds=usual)


def _defaults_or_same(clock: Clock, bin_size: Any, start: Any, size: float) -> bool:
    same_size = bin_size == 1.0 or np.isclose(clock.duration("bin_size", bin_size), size)
    return bool(same_size and clock.numbers("start", start)[0] == 0)
