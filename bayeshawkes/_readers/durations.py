"""Elapsed times that are written like a clock, but are no time of day."""

import numpy as np
import pandas as pd

from bayeshawkes._readers.cells import is_ordered, sample_of
from bayeshawkes._readers.table import refuse_cells

#: Optional days and hours, and then minutes and seconds.
_DURATION = (
    r"^(?:(?P<day>-?\d{1,5}) days?,? \+?)?(?:(?P<hour>\d{1,6}):)?"
    r"(?P<minute>\d{1,5}):(?P<second>[0-5]\d(?:\.\d+)?)$"
)
#: The seconds in each group of that pattern.
_SECONDS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}

#: Times that are out of order are durations only if this many have an hour past 24. Fewer are
#: likelier to be mistyped times of day.
_FEWEST_LATE = 3


def read(cells: pd.Series, notes: list[str]) -> pd.Series | None:
    """Return durations like "1 days 00:48:48", 25:43:05 or 05:07.3, if the column holds them."""
    sample = pd.concat([sample_of(cells), cells.iloc[-1:].astype(object)])
    parts = sample.str.extract(_DURATION).dropna(subset="second")
    if len(parts) <= len(sample) / 2:
        return None
    # Without its fraction, 05:07 may as well be hours and minutes.
    short = parts["hour"].isna().all() and parts["second"].str.contains(".", regex=False).any()
    has_days = parts["day"].notna().any()
    if not (short or has_days or (parts["hour"].astype(float) > 24).any()):
        return None
    numbers = cells.astype(object).str.extract(_DURATION).astype(float)
    bad = numbers["second"].isna() | (numbers["hour"].notna() & (numbers["minute"] > 59))
    refuse_cells(cells, bad | (numbers["hour"].isna() != short), "is not a duration", "correct it")
    seconds = numbers.fillna(0) @ pd.Series(_SECONDS)
    if not (ordered := is_ordered(seconds)) and short:
        # A spreadsheet shows a whole timestamp in this way, and saves no more than it shows.
        remedy = "export the whole times, or if these are whole, give date_format='%M:%S.%f'"
        refuse_cells(cells, seconds.diff() < 0, "goes back, as if its hour were lost", remedy)
    if not (ordered or has_days or (numbers["hour"] > 24).sum() >= _FEWEST_LATE):
        return None
    notes.append(f"times as {'minutes and seconds' if short else 'durations'}")
    return np.rint(seconds * 1e6).astype(np.int64).astype("m8[us]")
