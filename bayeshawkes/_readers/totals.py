"""Running totals: recognising them, and taking their differences."""

import numpy as np
import pandas as pd

#: Real counts, even of a growing epidemic, fall somewhere in this many bins, or among this many
#: rises. A running total falls only where it is corrected.
_LONG, _RISES_TO_A_FALL = 20, 7


def is_running(values: pd.Series) -> bool:
    """Tell whether values in the order of time look like a running total."""
    steps = np.diff(values.dropna())
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    if not falls:
        return bool(rises >= (3 if len(steps) + 1 >= _LONG else _RISES_TO_A_FALL))
    return bool(rises >= _RISES_TO_A_FALL * falls + 3)


def differences(totals: pd.DataFrame, follows: np.ndarray) -> pd.DataFrame:
    """Return what each bin adds. That is unknown, unless it ``follows`` a bin of the table."""
    steps = totals.diff()
    steps.loc[~follows] = np.nan
    steps = steps.mask(totals.eq(0) & steps.isna(), 0.0)
    # One mistyped total makes a large fall, and beside it a rise that is just as false.
    large = -steps.where(steps < -3 * steps.abs().rolling(15, 1, center=True).median())
    return steps.mask((steps >= large.shift(1)) | (steps >= large.shift(-1)))
