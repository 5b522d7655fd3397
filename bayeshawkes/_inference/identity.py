"""A few numbers that tell whether a fit was made from the same data as a model.

A hash would refuse a record that was read again on another machine and differs in the last bit of
some times. So each array is reduced to a *checksum* that is compared with a tolerance.
"""

import hashlib
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.places import as_columns
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: By what it stands for, such as "times": a checksum, or the hash of a text.
Checksums: TypeAlias = dict[str, list[float] | str]

#: Checksums may differ by this share of an array's norm. That is a hundred thousand rounding
#: errors, and still far less than any one event that has moved.
_TOLERANCE = 1e-10

#: Arrays are summed this many entries at a time, so that a large record needs no copy.
_CHUNK = 2**18

#: The weights of a checksum are multiples of the golden ratio, modulo 1, so no two are alike.
_GOLDEN = (5**0.5 - 1) / 2


def identity_of(record: Series | Pattern, covariates: Mapping[str, Array]) -> Checksums:
    """Reduce a record, and the values of any covariates within its window."""
    identity: Checksums = {f"values of {name}": _checksum(x) for name, x in covariates.items()}
    if isinstance(record, Pattern):
        region = np.concatenate([x.ravel() for x in record.region.arrays().values()])
        # The order of the points means nothing.
        places = as_columns(np.sort(record.places))
        return identity | {"places": _checksum(places), "windows": _checksum(region)}

    start, origin = record.window[0], record.clock.origin
    if isinstance(record, CountRecord):
        counts = record.counts if record.layers is None else record.layers
        imported = np.zeros(record.counts.shape) if record.imported is None else record.imported
        identity["counts"] = _checksum(np.nan_to_num(counts, nan=-1))
        identity["imported counts"] = _checksum(np.nan_to_num(imported))
        identity["times"] = _checksum(record.edges, start)
        if (revisions := record.revisions) is not None:
            weighted = revisions._replace(change=revisions.change * revisions.reported)
            dates = np.append(weighted.totals(record.counts.shape), revisions.period)
            identity["dates of report"] = _checksum(dates)
    else:
        whole = record.with_history
        identity["times"] = _checksum(whole.times, start)
        identity["windows or gaps"] = _checksum(np.append(whole.windows, whole.gaps), start)
        identity["trials"], identity["channels"] = _checksum(whole.trial), _checksum(whole.channel)
        if whole.mark is not None:
            identity["marks"] = _checksum(whole.mark)
        if whole.location is not None:
            identity["places"] = _checksum(as_columns(whole.location))
    for name, labels in [("trial labels", record.trials), ("channel labels", record.channels)]:
        if labels is not None:
            identity[name] = _hash(labels)
    if record.clock.unit is not None:
        identity["units of time"] = record.clock.unit
    if origin is not None:
        identity["dates"] = f"{origin.timestamp():.3f}"
    return identity


def first_difference(one: Checksums, other: Checksums) -> str | None:
    """Name what differs. What only one has, such as marks that went unread, is no difference."""
    return next((name for name in one if not _agree(one[name], other.get(name, one[name]))), None)


def _agree(one: list[float] | str, other: list[float] | str) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    _, norm, _ = one
    return bool(np.allclose(one, other, rtol=0, atol=_TOLERANCE * norm)) and one[0] == other[0]


def _checksum(array: Array, origin: float = 0.0) -> list[float]:
    """Return the size, the norm and a weighted sum of an array's distances from ``origin``."""
    flat, squares, weighted = array.reshape(-1), 0.0, 0.0
    for first in range(0, flat.size, _CHUNK):
        chunk = flat[first : first + _CHUNK] - origin
        weights = 1 + np.arange(first, first + len(chunk)) * _GOLDEN % 1
        squares, weighted = squares + np.sum(chunk**2), weighted + np.sum(chunk * weights)
    return [flat.size, float(np.sqrt(squares)), float(weighted)]


def _hash(labels: pd.Index) -> str:
    text = ascii([str(label) for label in labels])
    return hashlib.sha256(text.encode()).hexdigest()[:16]
