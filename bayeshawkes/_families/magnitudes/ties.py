"""Marked events whose times are so rounded that many are tied.

A spectrum could take them as counts, but cannot read marks. So for the exact likelihood they are
spread over their cells, in the order in which the record lists them.
"""

from dataclasses import replace

import numpy as np

from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series

#: With a larger share of ties, to let none excite its twin would miss too many children.
_MOST_TIED = 0.05


def much_tied(record: Series) -> bool:
    """Tell whether a record has marks, and so many ties that they are spread."""
    if not isinstance(record, EventRecord) or record.keeps_ties or record.with_history.mark is None:
        return False
    return record.with_history.n_ties > _MOST_TIED * len(record.with_history)


def as_fitted(events: EventRecord, parameters: HawkesParameters) -> EventRecord:
    """Return the times that a model's likelihood reads."""
    return untied(events) if parameters.reads_marks else events


def untied(events: EventRecord) -> EventRecord:
    """Move each time to a random place in the cell that it starts, alike in every call."""
    if not much_tied(events):
        return events
    whole, start, rng = events.with_history, events.window[0], np.random.default_rng(0)
    step, moved = whole.resolution or whole.lags[0], []
    for _, _, end, times in whole.stretches:
        following = np.append(times, end)[np.searchsorted(times, times, "right")]
        # History stays history.
        limit = np.minimum(
            np.where(times < start, np.minimum(following, start), following), times + step
        )
        moved.append(np.sort(times + (limit - times) * rng.random(len(times))))
    whole = replace(whole, times=np.concatenate(moved), given_resolution=0)
    spread = whole if events.whole is None else whole.since(start)
    return replace(spread, reference_marks=events.reference_marks)
