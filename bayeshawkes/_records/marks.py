"""The sizes of events: checking them, and noticing when the small ones went unrecorded."""

from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._checks import is_number
from bayeshawkes._findings import warn
from bayeshawkes._records import limits
from bayeshawkes._records.foreign import without_unit
from bayeshawkes._typing import Array

#: To see whether small events went unrecorded for a time, the record is cut into at most this many
#: runs of events. More runs would find shorter lapses, with more noise in each.
_MOST_RUNS = 10

#: A run has at least this many events, so that about ten lie below its low quantile.
_FEWEST_IN_A_RUN = 100

#: This quantile stands for the smallest marks. It is steadier than their minimum.
_LOW_QUANTILE = 0.1

#: The standard error of the share of n marks below that quantile is this over √n, since √(0.1 ×
#: 0.9) = 0.3.
_LOW_QUANTILE_SE = 0.3

#: That quantile must move by this many standard deviations of the marks to count, so that a long
#: record is not warned of a shift that is significant but small.
_LARGE_SHIFT_SDS = 0.6

#: Two sets of marks are unlike only if both their means and their minima differ by this many
#: standard deviations. A change of threshold or scale moves both, and chance seldom does.
_UNLIKE_SDS = 0.2

#: A mark may fall short of a threshold by this share, which covers storage in single precision.
_THRESHOLD_TOLERANCE = 1e-7


def parse_marks(mark: Any, size: int) -> Array:
    """Return one finite number for each event."""
    mark = without_unit(mark)
    if np.ndim(mark) != 1 or len(mark) != size:
        raise ValueError(
            f"mark must hold a number for each of the {size} times, got shape {np.shape(mark)}."
        )
    values = pd.Series(np.ma.filled(mark.astype(float), np.nan) if np.ma.isMA(mark) else mark)
    try:
        if values.dtype.kind in "mMc":
            raise TypeError(f"they have the type {values.dtype}")
        marks = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise TypeError(f"mark must hold numbers ({error}); for labels, use channel=.") from error
    if (bad := ~np.isfinite(marks)).any():
        raise ValueError(
            f"mark holds {bad.sum()} missing or infinite value(s), the first at position "
            f"{bad.argmax()}; fill them in, perhaps with the smallest mark, or remove those events."
        )
    limits.check_magnitude("mark", marks, "correct that value, or pass the logarithms of the marks")
    return marks


def at_least(marks: Array | None, threshold: float) -> Array:
    """Tell which marks reach a threshold. One that misses it by a rounding error does."""
    if marks is None:
        raise ValueError("The events have no marks; give them with mark= to Events or read_events.")
    if not is_number(threshold) or np.isnan(threshold):
        raise TypeError(f"The threshold on the marks must be a number, got {threshold!r}.")
    return marks >= threshold - _THRESHOLD_TOLERANCE * abs(threshold)


def other_than(marks: Array | None, values: Any) -> Array:
    """Tell which marks are none of some values, even to a rounding error."""
    unwanted = np.ravel(values)
    if unwanted.dtype.kind not in "iuf" or not np.isfinite(unwanted).all():
        raise TypeError(f"without_mark must be a number or a list of numbers, got {values!r}.")
    kept = at_least(marks, -np.inf)
    for value in unwanted:
        kept &= ~np.isclose(np.asarray(marks), value, rtol=_THRESHOLD_TOLERANCE, atol=0)
    return kept


def check_alike(marks: Array, fitted: Array, name: str) -> None:
    """Warn if some marks plainly have another threshold or scale than the fitted ones."""
    shift, sd = abs(marks.mean() - fitted.mean()), fitted.std()
    noise = sd * np.sqrt(1 / len(marks) + 1 / len(fitted))
    if shift > max(_UNLIKE_SDS * sd, 4 * noise) and (
        abs(marks.min() - fitted.min()) > _UNLIKE_SDS * sd
    ):
        warn(
            "unlike-marks",
            f"The marks of {name} start at {marks.min():.3g} and average {marks.mean():.3g}, but "
            f"the fitted ones start at {fitted.min():.3g} and average {fitted.mean():.3g}.",
            "A fit holds only for its own threshold and scale of marks; use the same.",
        )


def complete_from(marks: Array) -> float | None:
    """Return a threshold above which the marks stay alike, if their low end moves over time."""
    if not _low_quantile_moves(marks):
        return None
    for threshold in np.unique(np.quantile(marks, np.linspace(0, 0.98, 50), method="higher")):
        if not _low_quantile_moves(marks[marks >= threshold]):
            break
    return float(threshold)


def _low_quantile_moves(marks: Array) -> bool:
    n_runs = min(len(marks) // _FEWEST_IN_A_RUN, _MOST_RUNS)
    if n_runs < 2:
        return False
    runs = np.array_split(marks, n_runs)
    ends = np.array([np.quantile(run, _LOW_QUANTILE) for run in runs])
    # Where marks are sparse at the low end, that quantile is noisy by itself.
    errors = np.array([-_LOW_QUANTILE_SE, _LOW_QUANTILE_SE]) / np.sqrt(len(runs[-1]))
    noise = np.ptp(np.quantile(marks, _LOW_QUANTILE + errors))
    return bool(np.ptp(ends) > max(_LARGE_SHIFT_SDS * marks.std(), 3 * noise))
