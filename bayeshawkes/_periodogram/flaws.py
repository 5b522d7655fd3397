"""Flaws in how a record was kept, which pass for excitation.

Each check returns whether it warned.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from bayeshawkes._findings import Option, Remedy, warn
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._records.totals import by_trial
from bayeshawkes._typing import Array

#: A pause is compared with this many waits on each side. More would measure the tail of the waits
#: better, but would reach times at which the rate is different.
_NEARBY_WAITS = 300

#: A run of empty bins is compared with this many bins on each side, which makes the same trade.
_NEARBY_BINS = 40

#: The longest wait in every so many belongs to the tail, which is taken to be exponential. A larger
#: tail would take in waits within clusters, and a smaller one would be noisy.
_WAITS_PER_LONG_WAIT = 12

#: A pause is a hole if the chance of one so long, anywhere in the record, is below exp(−9), or
#: about 1 in 8,000. That keeps false alarms rare though the law of the tail is only approximate.
_LOG_ODDS = 9.0

#: An empty trial is a hole if the quietest other one has so many events in as long a time. That is
#: enough for several clusters.
_EVENTS_OF_A_TRIAL = 50

#: A warning lists at most this many holes, so that it stays readable.
_MOST_NAMED = 8

#: Up to this many nearby waits may be holes themselves, and are left out of the comparison so that
#: holes do not hide each other. More than that are taken to be the usual waits.
_MOST_NEARBY_HOLES = 8


def check_holes(record: Series) -> bool:
    """Warn of pauses that start and end too abruptly to be anything but unobserved."""
    if record.trials is not None:
        return _check_empty_trials(record, record.trials)
    if not (holes := find_holes(record)):
        return False
    show = record.clock.format
    spans = ", ".join(f"from {show(start)} to {show(end)}" for start, end in holes[:_MOST_NAMED])
    more = f", nor in {len(holes) - _MOST_NAMED} more holes" * (len(holes) > _MOST_NAMED)
    remedy = "mark those bins with NaN"
    if isinstance(record, EventRecord):
        gaps = ", ".join(_written(record, *hole) for hole in holes)
        call = f"Events(..., gaps=[{gaps if not more else '(start, end), ...'}])"
        remedy = Remedy("say so with {}", Option("gaps", None, call))
        if len(record.gaps):
            remedy = Remedy("{}, beside the gaps that you gave", remedy)
        elif record.clock.origin is not None:
            nights = Option("split_days", True, "split_days()")
            remedy = Remedy("{}, or for nights with {}", remedy, nights)
    warn(
        "holes",
        f"There are no events {spans}{more}.",
        "If nothing was observed in such a hole, {}, or the fit will be wrong.",
        remedy,
    )
    return True


def _check_empty_trials(record: Series, labels: pd.Index) -> bool:
    """Warn of trials with no report, or with no event where even the quietest other has many."""
    sizes, exposure = (x[:, 0] for x in by_trial(record, np.array(record.window[:1])))
    quietest = np.min(sizes[sizes > 0] / exposure[sizes > 0], initial=np.inf)
    empty = [
        repr(label)
        for label, size, time in zip(labels.tolist(), sizes, exposure, strict=True)
        if not size and (not time or quietest * time > _EVENTS_OF_A_TRIAL)
    ]
    if empty:
        more = f", nor in {len(empty) - _MOST_NAMED} more" * (len(empty) > _MOST_NAMED)
        warn(
            "holes",
            f"There are no events in trial {', '.join(empty[:_MOST_NAMED])}{more}.",
            "If nothing was observed in such a trial, as on a holiday, leave it out with "
            "data.select(trials=...), or the population of trials will be wrong.",
        )
    return bool(empty)


def check_written_times(record: Series) -> bool:
    """Warn of rounded times whose ties were moved apart, and of times heaped on round values."""
    if not isinstance(record, EventRecord):
        return False
    if step := record.nudged_step:
        warn(
            "nudged-ties",
            f"The times lie on a grid of {record.clock.format_duration(step)}, with ties nudged "
            "apart, and the nudges pass for instant excitation.",
            "Pass {}.",
            Option("resolution", float(f"{step:.10g}"), f"resolution={step:.10g} to Events"),
        )
    elif heaps := record.heaps:
        size = float(f"{heaps.step:.12g}")
        warn(
            "heaped-times",
            f"The times are heaped on round values: {heaps.share:.0%} of them lie exactly on a "
            f"grid of {record.clock.format_duration(heaps.step)}, as if written less exactly than "
            "the rest. The heaps pass for quick excitation, and for cycles.",
            "Count the events in bins of that length, with {}, or give the true times.",
            Option("to_counts", size, f"events.to_counts({size!r})"),
        )
    return bool(step or record.heaps)


def is_heaped(record: Series) -> bool:
    """Tell whether heaps on round times would put lines in the spectrum that are no cycles."""
    return isinstance(record, EventRecord) and record.heaps is not None


def find_holes(record: Series) -> list[tuple[float, float]]:
    """Return the start and end of each hole. Trials share their time, and are not searched."""
    if record.trials is not None:
        return []
    if isinstance(record, CountRecord):
        # Where empty bins are common, treat each bin that is not empty as an event. A missing bin
        # counts as one too, since it may have held events.
        full = record.edges[:-1][record.counts[0] != 0]
        sparse = _long_waits(full, np.log(len(full) / _WAITS_PER_LONG_WAIT + 1) + _LOG_ODDS)
        holes = {
            round((start - full[0]) / record.bin_size) + 1: (start + record.bin_size, end)
            for start, end in sparse
        }
        holes |= {
            round((start - full[0]) / record.bin_size): (start, end)
            for start, end in _empty_runs(record)
        }
        return sorted(holes.values())
    threshold = np.log(len(record) / _WAITS_PER_LONG_WAIT + 1) + _LOG_ODDS
    return [hole for s in record.stretches for hole in _long_waits(np.unique(s.times), threshold)]


def _long_waits(times: Array, threshold: float) -> list[tuple[float, float]]:
    """Find waits whose chance, under the tail of the waits nearby, is below ``exp(−threshold)``."""
    waits, holes = np.diff(times), []
    if len(waits) <= _NEARBY_WAITS / 2:
        return []
    for at in np.flatnonzero(
        waits > threshold / 2 * uniform_filter1d(waits, 2 * _NEARBY_WAITS + 1)
    ):
        before, after = (
            waits[max(at - _NEARBY_WAITS, 0) : at],
            waits[at + 1 : at + 1 + _NEARBY_WAITS],
        )
        if min(len(before), len(after)) < _NEARBY_WAITS / 10:
            continue
        others = np.sort(np.append(before, after))
        # A few waits of its own size may be holes too.
        if (few := np.searchsorted(others, waits[at] / 2)) >= len(others) - _MOST_NEARBY_HOLES and (
            others[few - 1] < waits[at] / 3
        ):
            others = others[:few]
        # The longest waits lie between clusters, and so have an exponential tail. Where
        # clusters are large, only the last few do.
        tail = others[-len(others) // _WAITS_PER_LONG_WAIT :]
        tail_scale = max(tail.mean() - tail[0], 0.7 * (tail[-10:].mean() - tail[-11:][0]))
        # A rate that fades out or in has longer waits right beside the pause.
        tail_scale = max(tail_scale, np.append(before[-5:], after[:5]).mean() / 2)
        if len(tail) * np.log1p(max(waits[at] - tail[0], 0) / tail_scale / len(tail)) > threshold:
            holes.append((float(times[at]), float(times[at + 1])))
    return holes


def _empty_runs(record: CountRecord) -> list[tuple[float, float]]:
    """Find runs of empty bins among neighbours of which next to none is empty."""
    counts, holes = record.counts[0], []
    runs = np.flatnonzero(np.diff(counts == 0, prepend=False, append=False)).reshape(-1, 2)
    threshold, most = np.log(len(counts)) + _LOG_ODDS, np.nanmax(counts)
    for first, stop in runs[np.diff(runs)[:, 0] * np.nanmean(counts) > min(threshold, most) / 4]:
        sides = counts[max(first - _NEARBY_BINS, 0) : first], counts[stop : stop + _NEARBY_BINS]
        sides = (sides[0][~np.isnan(sides[0])], sides[1][~np.isnan(sides[1])])
        both = np.concatenate(sides)
        if min(map(len, sides)) < 5 or np.mean(both == 0) > 0.05:
            continue
        mean = min(sides[0][-5:].mean(), sides[1][:5].mean(), both.mean())
        dispersion = max(both.var() / max(both.mean(), 1e-300), 1.001)
        # The chance of an empty bin, by the negative binomial law or as often as one is seen.
        minus_log_chance = mean * np.log(dispersion) / (dispersion - 1)
        minus_log_chance = min(minus_log_chance, -np.log(np.mean(both == 0) + 1e-300))
        if (stop - first) * minus_log_chance / dispersion**0.25 > threshold:
            holes.append((float(record.edges[first]), float(record.edges[stop])))
    return holes


def _written(record: EventRecord, start: float, end: float) -> str:
    """Write a gap that lies just inside a hole, however its ends are rounded."""
    margin = (end - start) / 500
    if record.clock.origin is None:
        digits = max(int(np.ceil(-np.log10(margin))), 0)
        return f"({start + margin:.{digits}f}, {end - margin:.{digits}f})"
    ends = record.clock.local(record.clock.labels(np.array([start + margin, end - margin])))
    unit = "s" if margin > record.clock.duration("margin", "1s") else "us"
    return str(tuple(pd.Timestamp(date).round(unit, ambiguous=False).isoformat() for date in ends))
