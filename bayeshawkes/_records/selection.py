"""The part of a record that a user selects: some trials, and a period."""

from collections.abc import Iterable, Sequence
from typing import Protocol, Self, TypeVar

import numpy as np
import pandas as pd

from bayeshawkes._records.clock import Clock
from bayeshawkes._records.foreign import as_pandas
from bayeshawkes._records.inputs import Labels
from bayeshawkes._typing import Array, Label, Time


class _Selectable(Protocol):
    clock: Clock
    trials: pd.Index | None

    def trial_codes(self, name: str, labels: Sequence[object]) -> Array: ...
    def of_trials(self, codes: Array) -> Self: ...
    def starting_at(self, start: float) -> Self: ...
    def until(self, end: float) -> Self: ...


RecordT = TypeVar("RecordT", bound=_Selectable)


def selected(
    record: RecordT, trials: Label | Labels | None, since: Time | None, until: Time | None
) -> RecordT:
    """Return the given trials within the given period. The clock stays as it is."""
    if trials is not None:
        record = record.of_trials(_trial_codes(record, trials))
    if until is not None:
        record = record.until(_moment("until", until, record.clock))
    if since is not None:
        record = record.starting_at(_moment("since", since, record.clock))
    return record


def _moment(name: str, time: Time, clock: Clock) -> float:
    numbers = clock.numbers(name, time)
    if numbers.size != 1:
        raise ValueError(
            f"{name} must be one time, got {time!r}; for a period, pass both since= and until=."
        )
    return float(numbers[0])


def _trial_codes(record: _Selectable, trials: Label | Labels) -> Array:
    """Return the positions of one label or of several, in the order given."""
    if (known := record.trials) is None:
        raise ValueError(f"trials={trials!r}, but the data have no trials; leave it out.")
    given = as_pandas(trials)
    # A tuple may be one label, or several.
    single = isinstance(given, str) or (isinstance(given, tuple) and given in set(known))
    if hasattr(given, "ndim") and not given.ndim:
        given = np.asarray(given)[()]
    labels = list(given) if isinstance(given, Iterable) and not single else [given]
    if known.dtype != bool and any(isinstance(label, bool | np.bool_) for label in labels):
        raise TypeError(
            "trials must hold labels, and not a mask; pass numpy.array(data.trials)[mask]."
        )
    codes = record.trial_codes("trials", labels)
    if not len(codes) or len(set(codes)) < len(codes):
        raise ValueError(f"trials must name one or more trials, each once; got {trials!r}.")
    return codes
