"""Event times, as the library's own code sees them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._findings import Option, collected_findings, warn
from bayeshawkes._records import rounding
from bayeshawkes._records.bins import EDGE_TOLERANCE, check_bins
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.heaps import Heaps, find_heaps
from bayeshawkes._records.places import Projection
from bayeshawkes._records.record import Record, frozen
from bayeshawkes._records.stretches import Stretch, joined, observed
from bayeshawkes._typing import Array

#: A bin that spans this many steps of the rounding changes by at most 1% with one step more, so the
#: window need not be extended to the end of its last step.
_CELLS_IN_A_WIDE_BIN = 100

#: The shortest lag that the times resolve is this quantile of the waits. The very shortest wait
#: would rest on a single pair of events.
_SHORT_WAIT_QUANTILE = 0.002

#: The longest lag that the times resolve fits this many times into the longest stretch. Slower
#: excitation is hard to tell from a trend in the baseline.
_LONGEST_LAGS_IN_A_STRETCH = 20

#: Times lie on a grid if all are within this share of a step from it, which allows for steps such
#: as 1/60 that were written with few decimals.
_ON_GRID_TOLERANCE = 0.05

#: Nudged ties are sought among this many events, which bounds the cost for long records.
_NUDGE_SAMPLE = 2**17


@dataclass(eq=False, repr=False)
class EventRecord(Record):
    """Validated event times. It sorts ``times`` in place, and splits them by observed stretch."""

    clock: Clock
    times: Array
    windows: Array
    #: (gap, 2), in order.
    gaps: Array = field(default_factory=lambda: np.empty((0, 2)))
    #: The rounding that the user declared: a step, 0 for exact times, or ``None`` to detect it.
    given_resolution: float | None = 0
    #: The labels, and then each event's position among them, which is 0 if there are none.
    trials: pd.Index | None = None
    trial: Array = field(default_factory=lambda: np.empty(0, int))
    channels: pd.Index | None = None
    channel: Array = field(default_factory=lambda: np.empty(0, int))
    #: The size of each event, if they have sizes.
    mark: Array | None = None
    #: The place of each event, as ``x + iy``, and the projection if places came in degrees.
    location: Array | None = None
    projection: Projection | None = None
    #: The longer record that this one ends, whose earlier events are its history.
    whole: "EventRecord | None" = None
    #: Productivity is scaled to average 1 over these marks. By default they are the record's own.
    reference_marks: Array | None = None
    #: Whether history starts afresh after a gap, as it did in the fits that version 0.2 saved.
    forgets_at_gaps: bool = False
    #: Whether marked events stay tied however many are, as they too did in those fits.
    keeps_ties: bool = False

    def __post_init__(self) -> None:
        times, none = self.times, np.broadcast_to(0, self.times.shape)
        trial = none if self.trials is None else self.trial
        channel = none if self.channels is None else self.channel
        if trial is not none or channel is not none or self._marks_and_places:
            in_order = trial is none and np.all(times[1:] >= times[:-1])
            order = slice(None) if in_order else np.lexsort((times, trial))
            times, trial, channel = times[order], trial[order], channel[order]
            vars(self).update(
                {name: frozen(x[order]) for name, x in self._marks_and_places.items()}
            )
        elif np.any(times[1:] < times[:-1]):
            times.sort()
        cuts: Array | list[int] = (
            [] if self.trials is None else np.searchsorted(trial, range(1, len(self.trials)))
        )
        self.times, self.trial, self.channel = frozen(times), trial, channel
        self.stretches: list[Stretch] = []
        for code, own in enumerate(np.split(times, cuts)):
            self._check_observed(own, code)
            for start, end in observed(self.windows[code], self.gaps, own):
                inside = own[np.searchsorted(own, start) : np.searchsorted(own, end, "right")]
                self.stretches.append(Stretch(code, start, end, inside))
        if not self.stretches or sum(len(s.times) for s in self.stretches) != len(times):
            raise ValueError("gaps leave no observed time around some events; narrow the gaps.")

    @cached_property
    def histories(self) -> list[Stretch]:
        """The periods in which each event may excite all later ones: each trial, across its gaps.

        The models of several channels start afresh after a gap.
        """
        forgets = self.forgets_at_gaps or self.n_channels > 1
        return self.stretches if forgets else joined(self.stretches, np.inf)

    def outside_gaps(self, times: Array) -> Array:
        """Tell which of some times lie in no gap. A gap does not hold its ends."""
        reach = np.append(-np.inf, np.maximum.accumulate(self.gaps[:, 1]))
        return times >= reach[np.searchsorted(self.gaps[:, 0], times)]

    @cached_property
    def resolution(self) -> float | None:
        """The step of the grid that the times lie on, or ``None`` if they are exact."""
        if self.given_resolution is not None:
            return self.given_resolution or None
        return rounding.find_step(self.times if self.trials is None else np.sort(self.times))

    @property
    def step(self) -> float | None:
        return self.resolution

    @property
    def n_events(self) -> int:
        return len(self)

    @cached_property
    def n_ties(self) -> int:
        """The number of events at the same time as the one before.

        It is 0 if the times are so dense that the precision of doubles could explain the ties.
        """
        gaps = self.waits
        if self.resolution is None and np.any(
            (gaps > 0) & (gaps < rounding.float_noise(self.times))
        ):
            return 0
        return int(np.sum(gaps == 0))

    @cached_property
    def lattice(self) -> rounding.Lattice | None:
        """The grid of rounded times. Times off a declared grid fall in bins from the start."""
        if (step := self.resolution) is None or not len(self):
            return None
        phase = (self.times - self.times[0]) / step
        on_grid = np.abs(phase - np.rint(phase)).max() < _ON_GRID_TOLERANCE
        return rounding.Lattice(self.times[0] if on_grid else self.window[0] + step / 2, step)

    @cached_property
    def nudged_step(self) -> float | None:
        """The step of an undeclared rounding whose ties were moved apart, if there is one."""
        longest = max((stretch.times for stretch in self.stretches), key=len)
        return (
            None
            if self.given_resolution
            else rounding.step_behind_nudges(np.diff(longest[:_NUDGE_SAMPLE]))
        )

    @cached_property
    def heaps(self) -> Heaps | None:
        """The round values on which a part of the times is heaped, if one is."""
        if self.nudged_step:
            return None
        # The exact likelihood declares the times exact, which must not hide their grid.
        step = self.resolution or rounding.find_step(np.sort(self.times[:_NUDGE_SAMPLE]))
        return find_heaps(self.times, step, self.clock.unit)

    @property
    def exposure(self) -> float:
        """The observed time, added over trials."""
        return sum(stretch.end - stretch.start for stretch in self.stretches)

    @property
    def waits(self) -> Array:
        """The time from each event to the next in its stretch."""
        return np.concatenate([np.diff(stretch.times) for stretch in self.stretches])

    @property
    def lags(self) -> tuple[float, float]:
        """The shortest and the longest time that may pass from one event to a later one."""
        longest = max(history.end - history.start for history in self.histories)
        return float(self.waits.min(where=self.waits > 0, initial=longest)), longest

    @property
    def resolved_lags(self) -> tuple[float, float]:
        """The lags that the times resolve: from the shortest waits to the scale of a slow trend."""
        waits, (least, most) = self.waits, self.lags
        shortest = np.quantile(waits[waits > 0], _SHORT_WAIT_QUANTILE) if least < most else least

        def longest_lag(stretches: list[Stretch]) -> float:
            return max(s.end - s.start for s in stretches) / _LONGEST_LAGS_IN_A_STRETCH

        # An outage that children outlast hides no lag, but a night hides all that are near its own.
        bridged = 0.0 if self.forgets_at_gaps else longest_lag(self.stretches)
        return float(shortest), longest_lag(joined(self.stretches, bridged))

    def observed_until(self, stretch: Stretch) -> float:
        """Return the end of a stretch, or of the cell of a rounded time that lies at its end."""
        if self.lattice is None or not len(stretch.times):
            return stretch.end
        return self.lattice.end(stretch.start, stretch.end, stretch.times)

    def stretches_longer_than(self, length: float) -> Iterator[tuple[Array, Array, float]]:
        """Yield the times, channels and length of each stretch that is longer than ``length``.

        The times count from the start of the stretch.
        """
        first = 0
        for _, start, end, times in self.stretches:
            if end - start > length:
                channel = self.channel[first : first + len(times)].astype(np.int64)
                yield times - start, channel, end - start
            first += len(times)

    def subset(self, kept: Array, **changes: Any) -> "EventRecord":
        """Return some of the events, with their labels and marks, and any other ``changes``."""
        own: dict[str, Any] = {n: getattr(self, n)[kept] for n in ("times", "trial", "channel")}
        own |= {name: x[kept] for name, x in self._marks_and_places.items()}
        return replace(self, **own | changes)

    def projected(self, projection: Projection) -> "EventRecord":
        """Return a record whose places came in degrees, on another projection."""
        assert self.projection is not None
        places = projection.kilometres(self.projection.degrees(np.asarray(self.location)))
        return replace(self, location=places, projection=projection)

    def since(self, start: float) -> "EventRecord":
        """Return the events from ``start`` on, with the earlier ones as their history."""
        first, last = self.window[0], self.windows[:, 1].min()
        if not first <= start < last:
            show = self.clock.format
            raise ValueError(
                f"start must lie from {show(first)} to before {show(last)}, got {show(start)}."
            )
        return self.subset(self.times >= start, windows=self.windows.clip(start), whole=self)

    def of_trials(self, codes: Array) -> "EventRecord":
        """Return the trials at some positions, in that order."""
        assert self.trials is not None
        renumbered = np.full(len(self.trials), -1)
        renumbered[codes] = np.arange(len(codes))
        trial, windows = renumbered[self.trial], self.windows[codes]
        gaps = self.gaps[(self.gaps[:, 1] > windows.min()) & (self.gaps[:, 0] < windows.max())]
        kept, labels = trial >= 0, self.trials[codes]
        return self.subset(kept, trial=trial[kept], trials=labels, windows=windows, gaps=gaps)

    def starting_at(self, start: float) -> "EventRecord":
        """Return the record from ``start`` on. Unlike :meth:`since`, it forgets all before."""
        seen = max(stretch.end for stretch in self.stretches)
        first, last = self.window[0], min(self.windows[:, 1].min(), seen)
        if not first <= start < last:
            show = self.clock.format
            ended = ", where a trial ends; leave that one out with trials=" if last < seen else ""
            raise ValueError(
                f"since is {show(start)}, but must lie from {show(first)} to before "
                f"{show(last)}{ended}."
            )
        gaps = self.gaps[self.gaps[:, 1] > start].clip(start)
        return self.subset(self.times >= start, windows=self.windows.clip(start), gaps=gaps)

    def until(self, end: float) -> "EventRecord":
        """Return the record up to and including ``end``."""
        first, last = self.windows[:, 0].max(), self.window[1]
        if not first < end <= last:
            show = self.clock.format
            raise ValueError(
                f"until must lie after {show(first)} and up to {show(last)}, got {show(end)}."
            )
        gaps = self.gaps[self.gaps[:, 0] < end].clip(max=end)
        return self.subset(self.times <= end, windows=self.windows.clip(max=end), gaps=gaps)

    @property
    def has_history(self) -> bool:
        return self.whole is not None

    @property
    def with_history(self) -> "EventRecord":
        """The record with any earlier events that excite it."""
        return self if self.whole is None else self.whole

    def binned(self, size: float) -> CountRecord:
        """Count events in bins from the start of the window, in each of any channels."""
        pooled = self._count_in_bins(size)
        if self.n_channels == 1:
            return pooled
        layers = []
        with collected_findings():
            for code in range(self.n_channels):
                layers.append(self._count_in_bins(size, self.channel == code).counts)
        return replace(pooled, channels=self.channels, layers=np.array(layers))

    def _count_in_bins(self, size: float, chosen: Array | None = None) -> CountRecord:
        """Count all the events, or the ``chosen`` ones. A bin that is partly unobserved is NaN."""
        start = self.window[0]
        coarse = self.n_ties and size < _CELLS_IN_A_WIDE_BIN * (self.resolution or 0)
        ends = [self.observed_until(s) if coarse else s.end for s in self.stretches]
        end = max(self.window[1], *ends)
        edge = max(EDGE_TOLERANCE, rounding.float_noise(np.array(self.window)) / size)
        n_bins = max(int((end - start) / size + edge), 1)
        check_bins(n_bins * len(self.windows))
        counts = np.full((len(self.windows), n_bins), np.nan)
        cuts = np.cumsum([len(stretch.times) for stretch in self.stretches])
        for stretch, until, cut in zip(self.stretches, ends, cuts, strict=True):
            low, high = (np.array([stretch.start, until]) - start) / size
            first, stop = int(np.ceil(low - edge)), int(high + edge)
            bins = np.floor((stretch.times - start) / size + edge).astype(np.int64)
            bins = bins if chosen is None else bins[chosen[cut - len(bins) : cut]]
            # An event on the closing edge of the stretch belongs to its last bin.
            bins[bins == stop] -= high - stop < edge
            bins = bins[(bins >= first) & (bins < stop)]
            counts[stretch.trial, first:stop] = np.bincount(
                bins - first, None, max(stop - first, 0)
            )
        if np.isnan(counts).all():
            raise ValueError(f"bin_size={size:g} is longer than any observed period; lower it.")
        if lost := len(self) - int(np.nansum(counts)):
            warn(
                "partial-bins",
                f"{lost:,} event(s) lie in bins that are only partly observed, and are not "
                "counted.",
                "To keep them, choose a {} that divides the window.",
                Option("to_counts", python="bin_size"),
            )
        return CountRecord(self.clock, self.trials, counts, start, size)

    def __len__(self) -> int:
        return self.times.size

    def __repr__(self) -> str:
        gaps = f", with {len(self.gaps):,} gap(s)" if len(self.gaps) else ""
        channels = "" if self.channels is None else f" on {len(self.channels):,} channels"
        marks = ""
        if self.mark is not None and len(self):
            marks = f" with marks from {self.mark.min():.4g} to {self.mark.max():.4g},"
        marks += "" if self.location is None else " with places,"
        return f"Events({len(self):,} events{marks}{channels}{self.extent()}{gaps})"

    @property
    def _marks_and_places(self) -> dict[str, Array]:
        """Whichever of marks and places the events have."""
        return {n: x for n in ("mark", "location") if (x := getattr(self, n)) is not None}

    def _check_observed(self, times: Array, trial: int) -> None:
        show, (start, end) = self.clock.format, self.windows[trial]
        of_trial = "" if self.trials is None else f" of trial {pd.Index(self.trials)[trial]}"
        if (outside := times[(times < start) | (times > end)]).size:
            raise ValueError(
                f"times holds {outside.size} event(s) outside window=({show(start)}, {show(end)})"
                f"{of_trial}, the first at {show(outside[0])}; widen the window or remove them. "
                "To fit a part of the record, leave the window out, and use select(since=, until=)."
            )
        for low, high in self.gaps:
            hidden = times[np.searchsorted(times, low, "right") : np.searchsorted(times, high)]
            if hidden.size:
                raise ValueError(
                    f"times holds {hidden.size} event(s) in the gap ({show(low)}, {show(high)}), "
                    f"the first at {show(hidden[0])}; narrow the gap or remove them."
                )
