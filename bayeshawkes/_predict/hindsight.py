"""A record as it was known at an origin, and the counts that then came."""

from dataclasses import replace

import numpy as np

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._records.bins import check_bins
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.reporting import known_on
from bayeshawkes._records.selection import selected
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Duration, Time

#: A count is taken as final once later reports usually change it by less than this share, which is
#: small beside the error of any forecast.
STILL_TO_COME = 0.02

#: Lengths that differ by less than this share are equal, which allows for a change of unit.
_ROUNDING = 1e-9

#: A length is a whole number of bins if it is within this share of one, as a day is when the clocks
#: change.
_PART_OF_A_BIN = 0.05


def known_at(record: Series, origin: Time) -> Series:
    """Return what had been reported by an origin; or with no dates of report, what had happened."""
    try:
        if isinstance(record, CountRecord) and record.revisions is not None:
            return known_on(record, origin, extend=False)
        return selected(record, None, None, origin)
    except ValueError as error:
        # The refusal opens with the name of another method's argument, and may end with its advice.
        reason = str(error).partition(" ")[2].partition(". ")[0].rstrip(".")
        raise ValueError(f"An origin {reason}.") from error


def without_places(record: Series) -> Series:
    """Return the record with no places. They have their own posterior, which moves no count."""
    if isinstance(record, CountRecord) or record.location is None:
        return record
    return replace(record, location=None, projection=None)


def scored_offsets(record: Series, horizon: Duration, bin_size: Duration | None) -> Array:
    """Return the edges of the bins to score, from 0: by default those of counts, or else one."""
    length = record.clock.duration("horizon", horizon)
    size = None if bin_size is None else record.clock.duration("bin_size", bin_size)
    if isinstance(record, CountRecord):
        if record.uneven:
            raise UnsupportedError(
                "A forecast has even bins, so it cannot be set against these uneven ones. Number "
                "the bins instead, with Counts(data.counts)."
            )
        length = _whole_bins("horizon", length, record)
        size = record.bin_size if size is None else _whole_bins("bin_size", size, record)
    size = size or length
    check_bins(length / size, "ask for a shorter horizon, or a larger bin_size")
    return np.append(np.arange(0, length * (1 - _ROUNDING), size), length)


def outcomes(record: Series, start: float, offsets: Array) -> Array:
    """Return the (trial, channel, bin) counts after a time. One that is not fully known is NaN."""
    if isinstance(record, EventRecord):
        return _counted(record, start + offsets)
    first = int(np.abs(record.edges - start).argmin())
    cuts = np.rint(offsets / record.bin_size).astype(int)
    seen = layers_of(record)[..., first : min(first + cuts[-1], max(_n_final(record), first))]
    ahead = np.full((*seen.shape[:2], cuts[-1]), np.nan)
    ahead[..., : seen.shape[-1]] = seen
    return np.add.reduceat(ahead, cuts[:-1], axis=-1)


def layers_of(record: CountRecord) -> Array:
    """Return the counts over (trial, channel, bin)."""
    return record.counts[:, None] if record.layers is None else record.layers.swapaxes(0, 1)


def _whole_bins(name: str, length: float, record: CountRecord) -> float:
    n_bins = max(round(length / record.bin_size), 1)
    if abs(length / record.bin_size - n_bins) > _PART_OF_A_BIN:
        show = record.clock.format_duration
        raise ValueError(
            f"{name} must be a whole number of the bins of {show(record.bin_size)}, such as "
            f"{show(n_bins * record.bin_size)}; got {show(length)}."
        )
    return n_bins * record.bin_size


def _counted(record: EventRecord, edges: Array) -> Array:
    """Count the events in each bin that was watched throughout. A bin holds its end."""
    slack = _ROUNDING * (edges[-1] - edges[0])
    counts = np.full((len(record.windows), record.n_channels, len(edges) - 1), np.nan)
    for stretch in record.stretches:
        counts[
            stretch.trial, :, (edges[:-1] >= stretch.start) & (edges[1:] <= stretch.end + slack)
        ] = 0
    bins = np.searchsorted(np.append(edges[0], edges[1:] + slack), record.times) - 1
    inside = (bins >= 0) & (bins < len(edges) - 1)
    np.add.at(counts, (record.trial[inside], record.channel[inside], bins[inside]), 1)
    return counts


def _n_final(record: CountRecord) -> int:
    """Return how many bins are old enough that little of them is still to be reported."""
    if (revisions := record.revisions) is None:
        return len(record)
    bins = np.arange(len(record))
    # The first report of an old bin holds all its earlier ones, and so tells nothing of delays.
    revised = revisions.kept(revisions.reported > revisions.period[0])
    first, ages = revisions.delays(bins, revisions.period[0]), revisions.ages(bins)
    delays = revisions.delays(revised.bin, revised.reported).clip(0)
    changes = np.bincount(delays, revised.change, minlength=1)
    totals = np.nansum(record.counts, axis=0)
    exposed = np.array([totals[(first < d) & (d <= ages)].sum() for d in range(len(changes))])
    # The share that comes at each delay or later.
    to_come = np.cumsum((changes / np.maximum(exposed, 1))[::-1])[::-1]
    wait = np.flatnonzero(np.abs(to_come) >= STILL_TO_COME).max(initial=0)
    return int(np.sum(ages >= wait))
