"""Running totals: recognising them, and taking their differences."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._readers.cell_patterns import NEARLY_ALL, words
from bayeshawkes._readers.sums import FEWEST_DISTINCT
from bayeshawkes._records.batches import batched_bins

#: Real counts, even of a growing epidemic, nearly always fall somewhere in this many bins.
_LONG_SERIES = 20

#: They also fall about once among this many rises, or more often. A running total falls only where
#: it is corrected.
_RISES_TO_A_FALL = 7

#: The median second difference of Poisson counts is 0.67 of its standard deviation, however their
#: mean grows. Values below about half of that are too smooth to be counts.
_TOO_SMOOTH = 0.3

#: The revised total of a time ends at this share of its peak or more, as corrections are small.
#: New reports dwindle to far less.
HELD_SHARE = 0.8

#: Words for each bin's own events, in several languages.
_NEW = {"new", "daily", "weekly", "neu", "neue", "nuovi", "nuevos", "novos", "nouveaux"}

#: The falls of a running total are corrections, and add up to less than this multiple of its peak.
_MOST_FALLEN = 2

#: A fall of this many times the usual step is taken for a mistyped total, and not a correction.
_LARGE_FALL = 3

#: The usual step is the median over this many bins, which is a week on each side in daily data.
_NEARBY_BINS = 15


def is_running(values: pd.Series) -> bool:
    """Tell whether values in the order of time look like a running total."""
    levels = values.dropna().to_numpy()
    steps = np.diff(levels)
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    if not falls:
        return bool(rises >= (3 if len(levels) >= _LONG_SERIES else _RISES_TO_A_FALL))
    if rises >= _RISES_TO_A_FALL * falls + 3:
        return True
    return hardly_falls(steps) and _is_smoother_than_counts(levels)


def hardly_falls(steps: pd.Series | np.ndarray) -> bool:
    """Tell whether the steps of a series suit a running total, as those of an outbreak may too."""
    return bool(np.sum(steps > 0) >= 3 * np.sum(steps < 0))


def _is_smoother_than_counts(levels: np.ndarray) -> bool:
    # The variance that the second differences of Poisson counts would have.
    variance = levels[:-2] + 4 * levels[1:-1] + levels[2:]
    second_differences = np.abs(np.diff(levels, 2))[variance > 0] / np.sqrt(variance[variance > 0])
    return len(second_differences) >= _LONG_SERIES and bool(
        np.median(second_differences) < _TOO_SMOOTH
    )


def has_last_report(values: pd.DataFrame) -> bool:
    """Tell whether one column is about the largest in each row, as the last of revisions is."""
    return bool(values.ge(HELD_SHARE * values.max(axis=1), axis=0).mean().max() > NEARLY_ALL)


def new_events(values: pd.DataFrame, labelled: bool) -> list[Any]:
    """Return the series that stand beside running totals, but hold each bin's own events.

    Those are the steps of another series, or they fall too much. Among ``labelled`` rows, such as
    counties, a few totals may go up and down too, so there the label must agree.
    """
    steps = values.ffill().diff().iloc[1:]
    falling = -steps.clip(upper=0).sum() > _MOST_FALLEN * values.max()
    if labelled:
        falling &= np.array([bool(_NEW & set(words(str(label)))) for label in values])
    rises = {tuple(column) for _, column in steps.items() if column.nunique() >= FEWEST_DISTINCT}
    found = [c for c in values if falling[c] or tuple(values[c].iloc[1:]) in rises]
    return found if len(found) < values.shape[1] else []


def differences(totals: pd.DataFrame) -> pd.DataFrame:
    """Return what each total adds to the last one before it, in a table with a row for each bin."""
    known = totals.notna()
    steps = totals.ffill().diff().where(known)
    steps = steps.mask(totals.eq(0) & steps.isna(), 0.0)
    # One mistyped total makes a large fall, and beside it a rise that is just as false.
    is_large = steps < -_LARGE_FALL * steps.abs().rolling(_NEARBY_BINS, 1, center=True).median()
    large = (-steps).where(is_large, np.inf).where(known)
    return steps.mask((steps >= large.ffill().shift(1)) | (steps >= large.bfill().shift(-1)))


def over_gaps(steps: pd.DataFrame, totals: pd.DataFrame) -> tuple[pd.DataFrame, int, int]:
    """Assign the rises over bins with no total. Also return how many events are kept, and lost.

    If the models would recognise zeros and then the rise as a batch, those bins get zeros.
    Otherwise that would look like a lull and a burst, so all of those bins are missing.
    """
    gaps = (totals.isna() & totals.ffill().notna() & totals.bfill().notna()).to_numpy()
    values, kept, lost = steps.to_numpy(copy=True), 0, 0
    # Series that share their gaps are judged together, as the models judge them.
    alike: dict[bytes, list[int]] = {}
    for i in np.flatnonzero(gaps.any(axis=0)):
        alike.setdefault(gaps[:, i].tobytes(), []).append(int(i))
    for columns in alike.values():
        block, gap = values[:, columns], gaps[:, columns[0]]
        reports = np.flatnonzero(~gap)
        closing = reports[reports.searchsorted(np.arange(len(gap)))]
        block[gap[:, None] & (block[closing] >= 0)] = 0
        pooled = pd.DataFrame(block).sum(axis=1, min_count=1).to_numpy()
        unbatched = np.unique(closing[gap & (pooled[closing] > 0) & ~batched_bins(pooled)])
        lost += int(pooled[unbatched].sum())
        block[np.isin(closing, unbatched)] = np.nan
        kept += int(np.nansum(block[np.unique(closing[gap])]))
        values[:, columns] = block
    return pd.DataFrame(values, steps.index, steps.columns), kept, lost
