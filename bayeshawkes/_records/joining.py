"""What a later record has in common with an earlier one: a past, or some trials."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayeshawkes._records.bins import EDGE_TOLERANCE
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.naming import positions_among
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: Two times are the same if they differ by under this share of a record's span, which allows for
#: the rounding of a change of unit or origin.
_TIME_TOLERANCE = 1e-9


def carries_on(earlier: Series, later: Series) -> bool:
    """Tell whether a record on the same clock both starts and ends after another does."""
    slack = _TIME_TOLERANCE * earlier.span
    single = earlier.trials is None and later.trials is None
    return single and bool(np.all(np.subtract(later.window, earlier.window) > slack))


def with_past(earlier: Series, later: Series) -> Series:
    """Return ``later`` with ``earlier`` before it if they join up, and with its rules."""
    if isinstance(earlier, EventRecord) and isinstance(later, EventRecord):
        later = replace(later, forgets_at_gaps=True) if earlier.forgets_at_gaps else later
        later = replace(later, keeps_ties=True) if earlier.keeps_ties else later
    if (
        not carries_on(earlier, later)
        or later.window[0] > earlier.window[1] + _TIME_TOLERANCE * later.span
    ):
        return later
    if _labels(earlier) != _labels(later):
        return later
    if isinstance(earlier, CountRecord) and isinstance(later, CountRecord):
        return _joined_counts(earlier, later)
    if isinstance(earlier, EventRecord) and isinstance(later, EventRecord):
        return _joined_events(earlier.with_history, later)
    return later


def known_trials(earlier: Series, later: Series) -> Array:
    """Return the earlier record's position of each trial of a later one, or −1 if it is new.

    Labels alone would not do, since two unrelated records may both count their trials from 0. So
    the trials must also agree wherever both were observed.
    """
    if earlier.trials is None or later.trials is None:
        return np.full(len(later.windows), -1)
    positions = positions_among(earlier.trials, later.trials)
    for trial, position in enumerate(positions):
        if position >= 0 and not _agree(earlier, position, later, trial):
            positions[trial] = -1
    return positions


def _agree(one: Series, trial: int, other: Series, other_trial: int) -> bool:
    (starts, ends), slack = np.transpose([one.windows[trial], other.windows[other_trial]]), 1e-6
    start, end = starts.max() + slack * one.span, ends.min() - slack * one.span

    def seen(record: Series, code: int) -> Array:
        if isinstance(record, CountRecord):
            inside = (record.edges[:-1] > start) & (record.edges[1:] < end)
            return np.nan_to_num(record.counts[code, inside])
        times = record.times[record.trial == code]
        return times[(times > start) & (times < end)] / one.span

    first, second = seen(one, trial), seen(other, other_trial)
    return first.shape == second.shape and np.allclose(first, second, rtol=0, atol=slack)


def _labels(record: Series) -> list[object] | None:
    return None if record.channels is None else record.channels.tolist()


def _joined_counts(earlier: CountRecord, later: CountRecord) -> CountRecord:
    size = int(np.argmin(np.abs(earlier.edges - later.start)))
    if abs(earlier.edges[size] - later.start) > EDGE_TOLERANCE * later.bin_size:
        return later

    def joined(name: str) -> Array | None:
        first, second = getattr(earlier, name), getattr(later, name)
        if first is None and second is None:
            return None
        first = np.zeros(earlier.counts.shape) if first is None else first
        second = np.zeros(later.counts.shape) if second is None else second
        return np.concatenate([first[..., :size], second], axis=-1)

    widths = np.append(earlier.widths[:size], later.widths)
    return replace(
        earlier,
        counts=np.hstack([earlier.counts[:, :size], later.counts]),
        layers=joined("layers"),
        imported=joined("imported"),
        cuts=earlier.start + np.append(0, widths.cumsum()),
    )


def _joined_events(earlier: EventRecord, later: EventRecord) -> EventRecord:
    extras = [name for name in ("mark", "location") if getattr(later, name) is not None]
    if any(getattr(earlier, name) is None for name in extras):
        return later
    if earlier.projection and later.projection:
        earlier = earlier.projected(later.projection)
    cut = later.window[0]
    # An event at the cut may be in both records.
    shared = len(later) > 0 and later.times[0] - cut <= _TIME_TOLERANCE * later.span
    past = earlier.times <= cut + (-1 if shared else 1) * _TIME_TOLERANCE * later.span
    columns: dict[str, Any] = {
        name: np.append(getattr(earlier, name)[past], getattr(later, name))
        for name in ("times", "trial", "channel", *extras)
    }
    return replace(
        later,
        windows=np.array([[earlier.window[0], later.window[1]]]),
        gaps=np.vstack([earlier.gaps[earlier.gaps[:, 0] < cut].clip(max=cut), later.gaps]),
        **columns,
    )
