"""Where the bins lie, as the index of a pandas or xarray object tells it."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import is_number, warn
from bayeshawkes._records.clock import parse_times
from bayeshawkes._typing import Array

MAX_BINS = 50_000_000

#: Steps may be this far from a multiple of the usual one: months are, and days with a clock change.
UNEVEN, _WORTH_A_WARNING = 0.12, 0.05

#: In days.
_MONTH = 30.44

_UNLABELLED = "or if the rows are consecutive bins, pass its to_numpy()."


def check_bins(n_bins: float) -> None:
    """Refuse too many bins, before they are allocated."""
    if n_bins > MAX_BINS:
        raise ValueError(
            f"That makes {n_bins:,.0f} bins, past the limit of {MAX_BINS:,}; use wider bins, or "
            "Events with a resolution."
        )


def time_last(counts: Any) -> Any:
    """Put the channels of a DataArray first, and then the trials."""
    if not isinstance(counts, xr.DataArray):
        return counts
    last = ["time"] * ("time" in counts.dims)
    return counts.transpose("channel", "trial", ..., *last, missing_dims="ignore")


def trial_labels(counts: Any, size: int) -> pd.Index:
    """Return a label for each row of a table of counts."""
    labelled = isinstance(counts, xr.DataArray)
    return counts.get_index(counts.dims[-2]).rename(None) if labelled else pd.RangeIndex(size)


def bin_starts(name: str, values: Any) -> pd.Index | None:
    """Return the start of each bin, as numbers, dates or elapsed times, if there is an index."""
    if not isinstance(values, pd.Series | xr.DataArray):
        return None
    index = values.index if isinstance(values, pd.Series) else values.get_index(values.dims[-1])
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    if isinstance(index, pd.IntervalIndex):
        return index.left.astype(float) if index.left.dtype.kind in "iu" else index.left
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind in "iuf":
        return index
    spelled = index.inferred_type == "string" and index.str.match(r"\d{4}-\d\d(?:-\d\d|$)").all()
    if not (spelled or index.dtype.kind in "mM" or index.inferred_type in ("date", "datetime")):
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
    step = steps[steps < 1.5 * steps.min()].median()
    if ends.dtype.kind != "M" or not (ends == ends.normalize()).all():
        return ends - step
    # The last day belongs to the period: a week that ends on Saturday starts on Sunday.
    after, days = ends + pd.DateOffset(days=1), step / pd.Timedelta(days=1)
    if days > 0.9 * _MONTH and after.day.nunique() == 1:
        return after - pd.DateOffset(months=round(days / _MONTH))
    return after - pd.DateOffset(days=round(days))


def numbered(index: pd.Index, bin_size: Any, start: Any) -> tuple[Any, Any]:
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


def regular(values: Array, dates: pd.Index) -> tuple[Array, pd.Timedelta, Array]:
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
    usual = np.median(steps[steps < 1.5 * steps.min()])
    multiples = np.rint(steps / usual).astype(np.int64)
    if np.any(steps[multiples == 1] != usual) and usual > 27 * 86_400:
        usual = steps.sum() / multiples.sum()
    uneven = np.abs(steps / usual - multiples)
    if uneven.max() > UNEVEN:
        warn(
            f"The bins last from {pd.Timedelta(seconds=steps.min())} to "
            f"{pd.Timedelta(seconds=steps.max())}, each from its date until the next. If a date "
            "closes its bin, or some bins are missing, give the true lengths as bin_size."
        )
        return values, pd.Timedelta(seconds=np.median(steps)), _continued(steps)
    if uneven.max() > _WORTH_A_WARNING:
        warn(
            f"The bins differ in length by up to {uneven.max():.0%}, and are treated as equal, "
            "except by the renewal likelihood."
        )
    check_bins(multiples.sum() + 1)
    filled = np.full((*values.shape[:-1], multiples.sum() + 1), np.nan)
    filled[..., np.append(0, multiples.cumsum())] = values
    if absent := filled.shape[-1] - len(dates):
        warn(
            f"The index of counts skips {absent:,} bin(s), which count as unobserved. If they "
            "had no events, add them with zeros."
        )
    return filled, pd.Timedelta(seconds=usual), _continued((steps / multiples).repeat(multiples))


def _continued(steps: Array) -> Array:
    """Add the length of the last bin, which no date tells: by any pattern, or the usual one."""
    periods = (p for p in range(1, min(len(steps) // 2, 12) + 1) if np.all(steps[p:] == steps[:-p]))
    period = next(periods, None)
    return np.append(steps, np.median(steps) if period is None else steps[-period])
