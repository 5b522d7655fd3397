"""Between the records that the library works on and the objects that users hold."""

from dataclasses import replace
from typing import TypeAlias, cast, overload

import numpy as np

from bayeshawkes._records.clock import Clock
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


def channels_of(record: Series) -> list[Series]:
    """Return a record for each channel."""
    codes = range(record.n_channels)
    if isinstance(record, CountRecord):
        return [record.of_channel(code) for code in codes]
    step = record.resolution or 0
    return [record.subset(record.channel == c, channels=None, given_resolution=step) for c in codes]


def one_trial(record: CountRecord, trial: int) -> CountRecord:
    """Return the counts of the trial at one position, as a record with no trials."""
    imported = None if record.imported is None else record.imported[[trial]]
    counts, revisions = record.counts[[trial]], record.revisions
    revisions = revisions and revisions.of_part(np.array([trial]), np.arange(len(record)))
    return replace(record, trials=None, counts=counts, imported=imported, revisions=revisions)


def on_clock(record: Series, clock: Clock) -> Series:
    """Return the same record, with its times in another unit and from another origin."""
    factor, shift = clock.conversion_from(record.clock)
    if isinstance(record, CountRecord):
        start, size = record.start * factor + shift, record.bin_size * factor
        cuts = None if record.cuts is None else record.cuts * factor + shift
        return replace(record, clock=clock, start=start, bin_size=size, cuts=cuts)
    times, windows, gaps = (x * factor + shift for x in (record.times, record.windows, record.gaps))
    step = record.given_resolution and record.given_resolution * factor
    return replace(
        record, clock=clock, times=times, windows=windows, gaps=gaps, given_resolution=step
    )


@overload
def published(record: EventRecord) -> Events: ...
@overload
def published(record: CountRecord) -> Counts: ...
def published(record: Series) -> Events | Counts:
    """Wrap a record for a user."""
    return Events._around(record) if isinstance(record, EventRecord) else Counts._around(record)
