"""One unit of time for records that are used together."""

from dataclasses import replace
from typing import TypeVar, cast

from bayeshawkes._records.data import Data, record_of
from bayeshawkes._records.series import Series, on_clock, published

Anything = TypeVar("Anything")


def in_shared_unit(data: Anything, unit: str | None) -> Anything:
    """Convert a record whose unit was chosen for it. Anything else is returned as it is."""
    if not isinstance(data, Data) or unit is None:
        return data
    record = cast(Series, record_of(data))
    if not record.clock.automatic or record.clock.unit == unit:
        return data
    return cast(Anything, published(on_clock(record, replace(record.clock, unit=unit))))
