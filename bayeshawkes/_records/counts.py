"""Numbers of events in consecutive bins."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._checks import is_number
from bayeshawkes._records import bins
from bayeshawkes._records.clock import Clock, parse_times
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.data import Data
from bayeshawkes._typing import Array


class Counts(Data[CountRecord]):
    """The number of events in each of a row of equal bins.

    Parameters
    ----------
    counts : array_like or pandas.Series
        Whole numbers, with NaN where a bin was not observed. The index of a Series or DataArray
        sets ``bin_size`` and ``start``. Each label is the start of its bin, except that month ends
        close theirs. A 2-D array holds one trial in each row.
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
        counts = bins.time_last(counts)
        values, dates = _values(counts), bins.bin_starts("counts", counts)
        if dates is not None and dates.dtype.kind not in "mM":
            (bin_size, start), dates = bins.numbered(dates, bin_size, start), None
        if dates is not None:
            values, step = bins.regular(values, dates)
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
        trials = bins.trial_labels(counts, len(values)) if values.ndim == 2 else None
        start = clock.numbers("start", first)[0]
        self._record = CountRecord(clock, trials, np.atleast_2d(values), start, size)

    @property
    def counts(self) -> Array:
        """The counts as floats, with NaN for missing bins, and a row for each trial if any."""
        return self._record.counts[0] if self._record.trials is None else self._record.counts

    @property
    def bin_size(self) -> float:
        """The width of a bin."""
        return self._record.bin_size

    @property
    def edges(self) -> Array:
        """The edges of the bins, as numbers."""
        return self._record.edges


def _values(counts: Any) -> Array:
    if isinstance(counts, pd.DataFrame):
        raise TypeError("counts must be one column, got a DataFrame; select it with frame[name].")
    bins.check_bins(np.size(counts))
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


def _defaults_or_same(clock: Clock, bin_size: Any, start: Any, size: float) -> bool:
    same_size = bin_size == 1.0 or np.isclose(clock.duration("bin_size", bin_size), size)
    return bool(same_size and clock.numbers("start", start)[0] == 0)
