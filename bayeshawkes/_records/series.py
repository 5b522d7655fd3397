"""Between the records that the library works on and the objects that users hold."""

from typing import TypeAlias, cast, overload

from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events

Series: TypeAlias = EventRecord | CountRecord


def series_of(data: Events | Counts) -> Series:
    """Return the record inside ``data``, if it has one channel."""
    record = cast(Series, record_of(data))
    record.check_single()
    return record


@overload
def published(record: EventRecord) -> Events: ...
@overload
def published(record: CountRecord) -> Counts: ...
def published(record: Series) -> Events | Counts:
    """Wrap a record for a user."""
    return Events._around(record) if isinstance(record, EventRecord) else Counts._around(record)
