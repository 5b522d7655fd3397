"""The one rule by which a label names a trial."""

import re
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd

from bayeshawkes._typing import Array

#: Other text, such as "12" or "May", is not taken for a date, although pandas could read it as one.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def positions_among(known: pd.Index, labels: Iterable[object]) -> Array:
    """Return where each label is among the known ones, or −1.

    A label matches one that it equals; or else one of the same date and time by the local clock,
    in whatever type either is held; or else one that is written the same.
    """
    labels = list(labels)
    positions = np.full(len(labels), -1, np.int64)
    keys: tuple[Callable[[object], Hashable], ...] = (_as_it_is, local_date, str)
    for key in keys:
        wanted = {i: key(labels[i]) for i in np.flatnonzero(positions < 0)}
        if wanted := {i: own for i, own in wanted.items() if own is not None}:
            places = {key(label): place for place, label in enumerate(known)}
            positions[list(wanted)] = [places.get(own, -1) for own in wanted.values()]
    if isinstance(known, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex) and known.is_unique:
        # Among labels that are times, pandas reads any spelling of one.
        for i in np.flatnonzero(positions < 0):
            if isinstance(labels[i], str):
                positions[i] = known.get_indexer([labels[i]])[0]
    return positions


def local_date(label: object) -> pd.Timestamp | None:
    """Return the date and time that a label stands for, without its zone, if it is a date."""
    if isinstance(label, pd.Period) and label.freqstr == "D":
        label = label.start_time
    if isinstance(label, str) and _ISO_DATE.match(label):
        # pandas does not read NumPy's own strings.
        label = str(label)
    elif not isinstance(label, date | np.datetime64):
        return None
    with suppress(ValueError):
        return pd.Timestamp(label).tz_localize(None)
    return None


def _as_it_is(label: object) -> Hashable:
    return label if isinstance(label, Hashable) else None
