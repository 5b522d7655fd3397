"""Where the bins lie that the rows of a table stand for."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeshawkes._findings import collected_findings, warn
from bayeshawkes._readers import headings
from bayeshawkes._readers.cell_patterns import is_missing
from bayeshawkes._readers.cells import kind_of
from bayeshawkes._readers.table import Table
from bayeshawkes._readers.timing import Timing
from bayeshawkes._records.bins import SINGLE_STEP, UNEVEN, starts_from_ends
from bayeshawkes._records.counts import Counts

#: Numbered bins are checked as if each step were a second. This many stay well within the 292 years
#: that pandas can hold in nanoseconds, and are far more bins than a record may have.
_MOST_STEPS = 1e9


class Binning(NamedTuple):
    """The sorted start of each row's bin, if rows have times, and the arguments of ``Counts``."""

    starts: pd.Index | None
    bin_size: Any
    time_unit: str | None

    def counts(
        self, values: pd.DataFrame, imported: pd.DataFrame | None = None, trial: bool = False
    ) -> Counts:
        """Lay out a row of ``values`` in each bin. Several columns are channels, or trials."""
        size, options = 1.0 if self.bin_size is None else self.bin_size, {}
        index = pd.RangeIndex(len(values)) if self.starts is None else self.starts
        if self.starts is not None and index.dtype.kind not in "mM":
            size, positions = _numbered(index.to_numpy(float), self.bin_size)
            options["start"], index = float(index[0]), pd.RangeIndex(positions[-1] + 1)
            values = values.set_axis(positions).reindex(index)
            imported = None if imported is None else imported.set_axis(positions).reindex(index)
        values = values.set_axis(index)
        imports = None if imported is None else imported.to_numpy().T
        return Counts(
            values if trial or values.shape[1] > 1 else values.iloc[:, 0],
            size,
            trial=trial,
            imported=imports if trial or imports is None else imports[0],
            time_unit=self.time_unit,
            **options,
        )

    def positions(self, size: int) -> np.ndarray:
        """Return the position of each row among all the bins."""
        with collected_findings():
            return np.flatnonzero(self.counts(pd.DataFrame(np.ones(size))).counts == 1)

    def at(self, wanted: pd.Index, positions: np.ndarray) -> "Binning":
        """Return the binning with further rows, between those that it has at ``positions``."""
        if self.starts is None or len(wanted) == len(positions):
            return self
        starts = pd.Series(self.starts, positions).reindex(range(positions[-1] + 1)).interpolate()
        return self._replace(starts=pd.Index(starts[wanted]))


def binning_of(
    table: Table, timing: Timing, columns: list[str], times: pd.Series, given: Binning
) -> Binning:
    """Return the bins of the distinct ``times``, which start or end them as their heading says."""
    distinct = times.drop_duplicates().sort_values()
    starts, size = pd.Index(distinct), given.bin_size
    if len(starts) < 2:
        raise ValueError("One time gives no bin size; give time=False, and bin_size=.")
    if ending := [column for column in columns if headings.is_end(column)]:
        table.notes.append(f"{ending[0]!r} ends each bin, so the bins start earlier")
        ends, starts = starts, starts_from_ends(starts)
        if _is_uneven(ends):
            edges = (ends + _last_day(ends)).insert(0, starts[0])
            starts, size = edges[:-1], list(edges[1:] - edges[:-1]) if size is None else size
    elif size is None and _is_uneven(starts):
        size = _stated_lengths(table, timing, columns, distinct)
    return given._replace(starts=starts, bin_size=size)


def warn_of_absent_rows(absent: int) -> None:
    """Warn of any bins that are unobserved because a series has no row for them."""
    if absent:
        warn(
            "missing-bins",
            f"The series lack {absent:,} row(s), and those bins count as unobserved.",
            "If they had no events, add them with zeros.",
        )


def _stated_lengths(
    table: Table, timing: Timing, columns: list[str], starts: pd.Series
) -> list[Any] | None:
    """Return the lengths of the bins, if another column ends each where the next one starts."""
    rows, first = table.rows, pd.Index(starts)
    for column in filter(headings.is_end, rows):
        if (
            kind_of(rows[column]) == kind_of(rows[columns[0]])
            and not is_missing(rows[column]).any()
        ):
            ends = pd.Index(timing.read(table.without_notes(), [column])[0][starts.index])
            for edges in (ends, ends + _last_day(ends)) if ends.dtype == first.dtype else ():
                if edges[:-1].equals(first[1:]):
                    table.notes.append(f"the length of each bin from {column!r}")
                    return list(edges - first)
    return None


def _last_day(ends: pd.Index) -> Any:
    """Return a day if the ends are whole dates, whose bins include that day, and otherwise 0."""
    whole = ends.dtype.kind == "M" and (ends == ends.normalize()).all()
    return pd.DateOffset(days=1) if whole else ends[0] - ends[0]


def _is_uneven(times: pd.Index) -> bool:
    steps = times[1:] - times[:-1]
    multiples = np.asarray(steps / steps[steps / steps.min() < SINGLE_STEP].to_series().median())
    return bool(np.abs(multiples - np.rint(multiples)).max() > UNEVEN)


def _numbered(starts: np.ndarray, given: Any) -> tuple[Any, np.ndarray]:
    """Return the size of bins that start at some numbers, and the position of each among them."""
    steps = np.diff(starts)
    if np.ndim(given):
        return given, np.arange(len(starts))
    if given is None and _is_uneven(pd.Index(starts)):
        warn(
            "uneven-bins",
            f"The bins last from {steps.min():g} to {steps.max():g}, each from its time until the "
            "next.",
            "If some bins are missing, add them as rows with no count.",
        )
        return np.append(steps, np.median(steps)), np.arange(len(starts))
    # As seconds from the first, numbers get the same checks of regularity as dates.
    elapsed = (starts - starts[0]) / np.median(steps)
    if not elapsed[-1] < _MOST_STEPS:
        raise ValueError("The times lie too far apart for bins; check time=, or use read_events.")
    regular = Counts(pd.Series(1, pd.to_timedelta(elapsed, "s")), time_unit="second")
    size = np.ptp(starts) / (len(regular) - 1)
    if given is not None and (isinstance(given, str) or not np.isclose(given, size)):
        raise ValueError(f"The times give bins of {size:g}, so leave out bin_size=.")
    return size, np.flatnonzero(regular.counts == 1)
