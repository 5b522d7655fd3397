"""The base of ``Events`` and ``Counts``: a public wrapper that keeps its record private."""

from typing import Generic, Self, TypeVar

import pandas as pd

from bayeshawkes._records.record import Record
from bayeshawkes._typing import Label

RecordType = TypeVar("RecordType", bound=Record, covariant=True)


class Data(Generic[RecordType]):
    """Observations over a window of time, perhaps repeated in trials."""

    _record: RecordType

    @property
    def window(self) -> tuple[float, float]:
        """The start and end of the observed period, as numbers."""
        return self._record.window

    @property
    def trials(self) -> list[Label] | None:
        """The labels of the trials, if there are any."""
        return None if self._record.trials is None else self._record.trials.tolist()

    @property
    def time_unit(self) -> str | None:
        """The name of the unit of time, if it is known."""
        return self._record.clock.unit

    @property
    def origin(self) -> pd.Timestamp | None:
        """The date at time zero, or ``None`` if the times were not dates."""
        return self._record.clock.origin

    def __len__(self) -> int:
        return len(self._record)

    def __repr__(self) -> str:
        return repr(self._record)

    @classmethod
    def _around(cls, record: RecordType) -> Self:  # type: ignore[misc]
        """Wrap a record that is already valid, with none of the checks of ``__init__``."""
        data = object.__new__(cls)
        data._record = record
        return data


def record_of(data: Data[RecordType]) -> RecordType:
    """Return the record inside a user's ``Events`` or ``Counts``."""
    if not isinstance(data, Data):
        raise TypeError(
            f"data must be Events or Counts, got {type(data).__name__}; use Events(times) for "
            "event times, Counts(counts) for binned counts, or a SpatialModel for Points."
        )
    return data._record
