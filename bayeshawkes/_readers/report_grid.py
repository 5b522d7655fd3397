"""Where the events and the reports of a table with two dates lie, counted in bins."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from bayeshawkes._checks import is_number
from bayeshawkes._readers.binning import warn_of_absent_rows
from bayeshawkes._records.bins import EDGE_TOLERANCE
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.counts import Counts
from bayeshawkes._typing import Array

#: Dates of report count in whole days, wherever the bins do.
_DAY = pd.Timedelta(days=1)


class ReportGrid(NamedTuple):
    """Even bins from ``origin`` on. Bins of whole days go by the wall clock, and by whole dates."""

    origin: Any
    size: Any
    zone: Any = None

    @classmethod
    def of(cls, times: pd.Series, bin_size: Any, are_cases: bool, time_unit: str | None) -> Self:
        """Choose the bins for the times of single cases, or for those of counts."""
        if np.ndim(bin_size):
            raise ValueError("With reported=, bins must be equal; give one length as bin_size=.")
        dated = times.dtype.kind == "M"
        if bin_size is not None:
            size = _given_size(times, bin_size, time_unit)
        else:
            size = (_size_for_cases if are_cases else _size_of_steps)(_on_the_wall(times))
        first, zone = times.min(), times.dt.tz if dated else None
        if dated and not size % _DAY:
            return cls(first.tz_localize(None).normalize(), size, zone)
        if are_cases and dated:
            first -= (first - first.normalize()) % size
        elif are_cases and (times.dtype.kind == "m" or (times % 1).any()):
            first -= first % size
        return cls(first, size, zone)

    @property
    def by_day(self) -> bool:
        """Whether the bins are whole days."""
        return isinstance(self.origin, pd.Timestamp) and not self.size % _DAY

    def positions(self, times: pd.Series) -> Array:
        """Return the number of bins from the origin to some times."""
        times = _on_the_wall(times).dt.normalize() if self.by_day else times
        return ((times - self.origin) / self.size).to_numpy(float)

    def counts(self, values: Array, trials: pd.Index | None, time_unit: str | None) -> Counts:
        """Lay out values over (trial, bin)."""
        options: dict[str, Any] = {"trial": trials, "time_unit": time_unit}
        rows = values[0] if trials is None else values
        if self.zone is None or not self.by_day:
            return Counts(rows, self.size, start=self.origin, **options)
        # A day on which the clocks change is shorter or longer.
        edges = pd.date_range(self.origin, periods=values.shape[1] + 1, freq=self.size)
        edges = edges.tz_localize(self.zone, np.ones(len(edges), bool), "shift_forward")
        return Counts(rows, list(edges[1:] - edges[:-1]), start=edges[0], **options)


def are_whole_days(times: pd.Series) -> bool:
    """Tell whether times are dates with no time of day."""
    return times.dtype.kind == "M" and (wall := _on_the_wall(times)).equals(wall.dt.normalize())


def bins_awaited(rows: pd.DataFrame, last: float, notes: list[str]) -> int:
    """Return how many bins after the last row's are too recent to have had a report.

    If other bins were reported sooner, the table may have been cut by the time of its events.
    """
    gap = int(last + EDGE_TOLERANCE) - int(rows.bin.max())
    if gap > (rows.position - rows.bin).min() + EDGE_TOLERANCE:
        notes.append(
            f"reports go on for {gap:,} bin(s) after the last time, where the record ends; if "
            "those had no events, add a row with 0 for the last"
        )
        return 0
    if gap:
        notes.append(f"the last {gap:,} bin(s), with no report yet, as 0")
    return gap


def missing_bins(rows: pd.DataFrame, bins: int, cumulative: bool, notes: list[str]) -> Array:
    """Return the unobserved bins, over (trial, bin).

    A bin with no row had no events, unless the table is one that would have said so. A sum of
    running totals is unobserved where any part is.
    """
    needed = rows.groupby("trial").series.nunique().to_numpy()[:, None] if cumulative else 1
    listed, counted = np.zeros((2, rows.trial.max() + 1, bins), int)
    rows = rows[rows.bin < bins]
    for parts, some in ((listed, rows), (counted, rows.dropna(subset="change"))):
        distinct = some.drop_duplicates(["series", "bin"])
        np.add.at(parts, (distinct.trial, distinct.bin), 1)
    # A zero in the last bin may only mark the end of the record.
    if cumulative or rows.value[rows.bin < bins - 1].eq(0).any():
        warn_of_absent_rows(int((listed < needed).sum()))
        return counted < needed
    if absent := int((listed == 0).sum()):
        notes.append(f"{absent:,} bin(s) with no row as 0; if unobserved, add them with no count")
    return (listed > 0) & (counted == 0)


def _on_the_wall(times: pd.Series) -> pd.Series:
    return times.dt.tz_localize(None) if times.dtype.kind == "M" else times


def _given_size(times: pd.Series, bin_size: Any, time_unit: str | None) -> Any:
    clock = Clock.for_times(pd.Index([0.0]), time_unit)
    if times.dtype.kind not in "mM":
        return clock.duration("bin_size", bin_size)
    if not is_number(bin_size):
        return pd.Timedelta(seconds=Clock("second").duration("bin_size", bin_size))
    if time_unit is None:
        raise ValueError(f"bin_size={bin_size!r} needs a unit; give a duration such as '7D'.")
    return pd.Timedelta(seconds=clock.duration("bin_size", bin_size) / clock.duration("", "1s"))


def _size_for_cases(times: pd.Series) -> Any:
    """Return a day or 1, if the cases fall in neighbouring bins of that length."""
    dated = times.dtype.kind == "M"
    if dated or (times.dtype.kind != "m" and not (times % 1).any()):
        size, bins = (_DAY, times.dt.normalize()) if dated else (1.0, times)
        if bins.nunique() == 1 or bins.isin(bins + size).any():
            return size
    raise ValueError("Each row is one case, so give the length of a bin with bin_size=.")


def _size_of_steps(times: pd.Series) -> Any:
    distinct = times.drop_duplicates().sort_values()
    if len(distinct) < 2:
        raise ValueError("One time gives no bin size; give it with bin_size=.")
    size = distinct.diff().min()
    multiples = ((distinct - distinct.iloc[0]) / size).to_numpy(float)
    monthly = times.dtype.kind == "M" and size > _DAY and distinct.dt.day.nunique() == 1
    if monthly or np.abs(multiples - np.rint(multiples)).max() > EDGE_TOLERANCE:
        raise ValueError(
            "With reported=, bins must be equal, and these times are not evenly spaced; give a "
            "bin_size= to add them up in, or for months, number both them and the reports."
        )
    return size if times.dtype.kind in "mM" else float(size)
