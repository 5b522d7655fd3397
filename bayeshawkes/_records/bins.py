"""Where the bins lie, as the index of a pandas or xarray object tells it."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import is_number
from bayeshawkes._findings import Option, warn
from bayeshawkes._records import limits
from bayeshawkes._records.clock import Clock, parse_times
from bayeshawkes._records.foreign import as_pandas
from bayeshawkes._typing import Array

#: This many bins take 400 MB as doubles, and a fit holds several arrays of that size.
MAX_BINS = 50_000_000

#: Bins still count as equal if their lengths are off by this share. That admits calendar months,
#: which run from 28 to 31 days, and days on which the clocks change.
UNEVEN = 0.12

#: Bins that are treated as equal get a warning if they are off by this share. A day with a clock
#: change is off by 4%, and passes in silence; February does not.
_UNEVEN_TO_WARN = 0.05

#: A step below this multiple of the shortest one is a single step, since it rounds to 1 and not 2.
#: Longer steps skip bins.
SINGLE_STEP = 1.5

#: A time this close to the edge of a bin, as a share of the bin, counts as on it. That is well
#: above the usual error of floating point, and too little to move a count otherwise.
EDGE_TOLERANCE = 1e-6

#: The mean length of a month, which is 365.25 / 12.
_DAYS_IN_A_MONTH = 30.44

#: Longer bins may be calendar months, quarters or years, since no month has under 28 days.
_MONTHLY_SECONDS = 27 * 86_400

#: The lengths of bins are searched for a pattern up to this long, which covers a year of months.
_LONGEST_PATTERN = 12

#: The end of each error about an index that cannot place the bins.
_UNLABELLED = "or if the rows are consecutive bins, pass its to_numpy()."


def check_bins(n_bins: float, remedy: str = "use wider bins, or Events with a resolution") -> None:
    """Refuse too many bins, before they are allocated."""
    if n_bins > MAX_BINS:
        shown = f"{n_bins:,.0f}" if n_bins < 1e15 else f"{n_bins:.3g}"
        raise ValueError(f"That makes {shown} bins, past the limit of {MAX_BINS:,}; {remedy}.")


def time_last(counts: Any) -> Any:
    """Put the channels of a DataArray first, and then the trials."""
    if not isinstance(counts, xr.DataArray):
        return counts
    last = ["time"] * ("time" in counts.dims)
    return counts.transpose("channel", "trial", ..., *last, missing_dims="ignore")


def trial_labels(counts: Any, size: int) -> pd.Index:
    """Return a label for each row of a table of counts."""
    if not isinstance(counts, xr.DataArray):
        return pd.RangeIndex(size)
    return as_pandas(counts.get_index(counts.dims[-2])).rename(None)


def bin_labels(values: Any) -> pd.Index | None:
    """Return the index of a Series, or that of a DataArray's last dimension."""
    if isinstance(values, xr.DataArray):
        return as_pandas(values.get_index(values.dims[-1]))
    return as_pandas(values.index) if isinstance(values, pd.Series) else None


def bin_starts(name: str, values: Any) -> pd.Index | None:
    """Return the start of each bin, as numbers, dates or elapsed times, if there is an index."""
    if (index := bin_labels(values)) is None:
        return None
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if isinstance(index, pd.IntervalIndex):
        return index.left.astype(float) if index.left.dtype.kind in "iu" else index.left
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind in "iuf":
        return index
    iso_dates = index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d(?:-\d\d|$)").all()
    if not (iso_dates or index.dtype.kind in "mM" or index.inferred_type in ("date", "datetime")):
        raise ValueError(
            f"The index of {name} has labels like {index[0]!r}, which may hide missing or "
            f"unsorted bins. Index it by dates or numbers; {_UNLABELLED}"
        )
    times = parse_times(f"The index of {name}", index)
    # pandas labels months, quarters and years by their last day.
    if times.dtype.kind == "M" and times.nunique() > 1 and times.is_month_end.all():
        return starts_from_ends(times.normalize())
    return times


def starts_from_ends(ends: pd.Index) -> pd.Index:
    """Return the start of each period, from two or more labels that mark their ends."""
    steps = ends.unique().sort_values().to_series().diff().iloc[1:]
    step = steps[steps < SINGLE_STEP * steps.min()].median()
    if ends.dtype.kind != "M" or not (ends == ends.normalize()).all():
        return ends - step
    # The last day belongs to the period: a week that ends on Saturday starts on Sunday.
    after, days = ends + pd.DateOffset(days=1), step / pd.Timedelta(days=1)
    if days > 0.9 * _DAYS_IN_A_MONTH and after.day.nunique() == 1:
        return after - pd.DateOffset(months=round(days / _DAYS_IN_A_MONTH))
    return after - pd.DateOffset(days=round(days))


def size_and_start(index: pd.Index, bin_size: Any, start: Any) -> tuple[Any, Any]:
    """Return the bin size and the start, from an index of numbers if they were not given."""
    if len(index) < 2:
        return bin_size, start
    numbers = index.to_numpy(dtype=float)
    step = (numbers[-1] - numbers[0]) / (len(numbers) - 1)
    if not (step > 0 and np.allclose(np.diff(numbers), step, 1e-3, 0)):
        raise ValueError(
            "The index of counts is not evenly increasing. Sort it, and reindex with NaN for "
            f"missing bins; {_UNLABELLED}"
        )
    if not (is_number(bin_size) and is_number(start)) or start != 0:
        return bin_size, start
    if bin_size == 1 and step != 1 and index.dtype.kind != "f":
        raise ValueError(
            f"The index of counts rises in steps of {step:g}, which may be times or mere row "
            f"numbers. If they are times, pass bin_size={step:g}; {_UNLABELLED}"
        )
    return (step, numbers[0]) if bin_size == 1 or np.isclose(bin_size, step) else (bin_size, start)


def on_even_grid(values: Array, dates: pd.Index) -> tuple[Array, pd.Timedelta, Array]:
    """Put dated values in order, with NaN at any dates that an even grid leaves out.

    Also returns the usual length of a bin, and the length of each in seconds.
    """
    if dates.has_duplicates or len(dates) < 2:
        raise ValueError(
            "The index of counts must hold two or more dates, none repeated; "
            "add up repeats with groupby(level=0).sum()."
        )
    order = dates.argsort()
    values, dates = values[..., order], dates[order]
    steps = (dates[1:] - dates[:-1]).total_seconds().to_numpy()
    usual = np.median(steps[steps < SINGLE_STEP * steps.min()])
    multiples = np.rint(steps / usual).astype(np.int64)
    if np.any(steps[multiples == 1] != usual) and usual > _MONTHLY_SECONDS:
        usual = steps.sum() / multiples.sum()
    uneven = np.abs(steps / usual - multiples)
    if uneven.max() > UNEVEN:
        warn(
            "uneven-bins",
            f"The bins last from {pd.Timedelta(seconds=steps.min())} to "
            f"{pd.Timedelta(seconds=steps.max())}, each from its date until the next.",
            "If a date closes its bin, date each count by the start of its bin instead. If some "
            "bins are missing, add them with NaN. To set every length, pass {}.",
            Option("bin_lengths", python="bin_size=['7D', '11D', ...] to Counts"),
        )
        return values, pd.Timedelta(seconds=np.median(steps)), _with_last_length(steps)
    if uneven.max() > _UNEVEN_TO_WARN:
        warn(
            "nearly-equal-bins",
            f"The bins differ in length by up to {uneven.max():.0%}, and are treated as equal, "
            "except by the renewal likelihood.",
            "Nothing need be done if that is small beside the noise in the counts; otherwise, fit "
            "with {}.",
            Option("likelihood", "renewal"),
        )
    check_bins(multiples.sum() + 1)
    filled = np.full((*values.shape[:-1], multiples.sum() + 1), np.nan)
    filled[..., np.append(0, multiples.cumsum())] = values
    if absent := filled.shape[-1] - len(dates):
        warn(
            "missing-bins",
            f"The index of counts skips {absent:,} bin(s), which count as unobserved.",
            "If they had no events, add them with zeros.",
        )
    return (
        filled,
        pd.Timedelta(seconds=usual),
        _with_last_length((steps / multiples).repeat(multiples)),
    )


def first_label(labels: pd.Index) -> Any:
    """Return the first label of bins whose lengths are given one by one."""
    if not labels.is_monotonic_increasing:
        raise ValueError("With a bin_size for each bin, the index of counts must be sorted.")
    return labels[0]


def listed_widths(bin_size: Any) -> list[Any] | None:
    """Return the width of each bin, or None if one width stands for all."""
    return list(bin_size) if np.ndim(bin_size) else None


def check_edges(clock: Clock, start: float, lengths: Array | float, n_bins: int) -> None:
    """Refuse bins that are too long or too short for doubles, or too far from time 0."""
    limits.check_times("start", start, clock)
    limits.check_times("bin_size", lengths, clock)
    limits.check_spacing("bin_size", float(np.min(lengths)))
    end = start + np.mean(lengths) * n_bins
    limits.check_times("With this start and bin_size, the last bin", end, clock)
    if end == start:
        raise ValueError(
            f"start={start:g} is so large that doubles cannot tell it from the end of the bins, "
            f"{np.mean(lengths) * n_bins:g} later; count time from nearer the first bin."
        )


def lengths_of(widths: list[Any], clock: Clock, n_bins: int) -> Array:
    """Return the length of each bin as a number."""
    if len(widths) != n_bins:
        raise ValueError(f"bin_size must hold one length, or {n_bins}; got {len(widths)}.")
    return np.array([clock.duration("bin_size", width) for width in widths])


def agrees_with_dates(clock: Clock, bin_size: Any, start: Any, size: float) -> bool:
    """Tell whether ``bin_size`` and ``start`` were left out, or say what the dates say."""
    same_size = bin_size == 1.0 or np.isclose(clock.duration("bin_size", bin_size), size)
    return bool(same_size and clock.numbers("start", start)[0] == 0)


def _with_last_length(steps: Array) -> Array:
    """Add the length of the last bin, which no date gives.

    It continues any pattern in the other lengths, and is otherwise their median.
    """
    periods = (
        p
        for p in range(1, min(len(steps) // 2, _LONGEST_PATTERN) + 1)
        if np.all(steps[p:] == steps[:-p])
    )
    period = next(periods, None)
    return np.append(steps, np.median(steps) if period is None else steps[-period])
