"""Counts in consecutive bins, as the library's own code sees them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._records.bins import EDGE_TOLERANCE, UNEVEN
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.record import Record, frozen
from bayeshawkes._records.revisions import Revisions
from bayeshawkes._typing import Array

#: A change of the clocks makes a bin longer or shorter by less than this many days.
_CLOCK_CHANGE = 0.05


@dataclass(eq=False, repr=False)
class CountRecord(Record):
    """Bins from ``start`` on, which are equal unless there are ``cuts``."""

    clock: Clock
    trials: pd.Index | None
    #: (trial, bin), with NaN where a bin was not observed.
    counts: Array
    start: float
    bin_size: float
    #: The labels of any channels, and their (channel, trial, bin) counts, whose sum is ``counts``.
    channels: pd.Index | None = None
    layers: Array | None = None
    #: The true edges, if the bins differ in length. ``bin_size`` is then their usual length.
    cuts: Array | None = None
    #: (trial, bin): how many of the counts came from elsewhere, if that is known.
    imported: Array | None = None
    #: When the counts were reported, if that is known. Such a record has even bins and one channel.
    revisions: Revisions | None = None

    def __post_init__(self) -> None:
        end = self.edges[-1] if self.uneven else self.start + self.bin_size * len(self)
        self.windows = np.tile([self.start, end], (len(frozen(self.counts)), 1))

    @property
    def edges(self) -> Array:
        """The edges of the bins."""
        if self.cuts is not None and self.uneven:
            return self.cuts
        return self.start + self.bin_size * np.arange(len(self) + 1)

    @property
    def widths(self) -> Array:
        """The true length of each bin."""
        return np.full(len(self), self.bin_size) if self.cuts is None else np.diff(self.cuts)

    @property
    def uneven(self) -> bool:
        """Whether the bins differ too much to be taken as equal, as months can be."""
        return self.cuts is not None and np.abs(self.widths / self.bin_size - 1).max() > UNEVEN

    def of_channel(self, code: int | None) -> "CountRecord":
        """Return the counts of one channel, or of all of them pooled."""
        counts = self.counts if code is None or self.layers is None else self.layers[code]
        return replace(self, counts=counts, channels=None, layers=None)

    def of_trials(self, codes: Array) -> "CountRecord":
        """Return the trials at some positions, in that order."""
        assert self.trials is not None
        if np.isnan(self.counts[codes]).all():
            raise ValueError("Every bin of the given trials is missing; pick others in trials=.")
        return self._part(codes, slice(None), trials=self.trials[codes])

    def starting_at(self, start: float) -> "CountRecord":
        """Return the bins that begin at ``start`` or later."""
        edges, slack = self._true_edges, EDGE_TOLERANCE * self.bin_size
        # Months are treated as equal, and so have two sets of edges. Either may be meant.
        first = int(np.searchsorted(np.maximum(edges, self.edges), start - slack))
        if start < self.start - slack or np.isnan(self.counts[:, first:]).all():
            show = self.clock.format
            raise ValueError(
                f"since must lie from {show(self.start)} up to the start of an observed bin, got "
                f"{show(start)}."
            )
        cuts = None if self.cuts is None else self.cuts[first:]
        size = float(np.median(self.widths[first:])) if self.uneven else self.bin_size
        begins = float(edges[first])
        return self._part(slice(None), slice(first, None), start=begins, bin_size=size, cuts=cuts)

    def until(self, end: float) -> "CountRecord":
        """Return the bins that have ended by ``end``."""
        ends, slack = (
            np.sort([self.edges, self._true_edges], 0)[:, 1:],
            EDGE_TOLERANCE * self.bin_size,
        )
        size, last = int(np.searchsorted(ends[0], end + slack)), ends[1, -1]
        if end > last + slack or np.isnan(self.counts[:, :size]).all():
            show = self.clock.format
            raise ValueError(
                f"until must lie after an observed bin and up to {show(last)}, got {show(end)}."
            )
        cuts = None if self.cuts is None else self.cuts[: size + 1]
        return self._part(slice(None), slice(size), cuts=cuts)

    @property
    def days_in_a_bin(self) -> int:
        """The length of dated bins that are whole days, by the wall clock; otherwise 0."""
        if self.clock.origin is None:
            return 0
        days = self.bin_size / self.clock.duration("a day", "1D")
        slack = EDGE_TOLERANCE if self.clock.tz is None else _CLOCK_CHANGE
        return round(days) if abs(days - round(days)) < slack else 0

    def position(self, time: Array | float) -> Array:
        """Return the number of even bins from the start to some times, which may lie outside."""
        if self.clock.tz is None or not self.days_in_a_bin:
            return (np.asarray(time) - self.start) / self.bin_size
        wall = self._on_the_wall(np.append(self.start, time))
        days = ((wall[1:] - wall[0]) / pd.Timedelta(days=1)).to_numpy()
        return days.reshape(np.shape(time)) / self.days_in_a_bin

    def time_at(self, position: Array | float) -> Array:
        """Undo :meth:`position`."""
        if self.clock.tz is None or not self.days_in_a_bin:
            return self.start + np.asarray(position) * self.bin_size
        elapsed = pd.to_timedelta(np.ravel(position) * self.days_in_a_bin, "D").round("s")
        wall = self._on_the_wall(np.array([self.start]))[0] + elapsed
        dates = wall.tz_localize(self.clock.tz, np.ones(len(wall), bool), "shift_forward")
        return self.clock.numbers("time", dates).reshape(np.shape(position))

    def format_report(self, position: float) -> str:
        """Write the time of a report for a message."""
        text = self.clock.format(float(self.time_at(position)))
        return text.partition(" ")[0] if self.days_in_a_bin else text

    @property
    def unreported_bins(self) -> int:
        """How many of the newest bins the reports leave out, as when each ends with last week."""
        assert self.revisions is not None
        waits = np.floor(self.revisions.reported - self.revisions.bin + EDGE_TOLERANCE)
        return int(waits.min(initial=self.revisions.ages(np.array(len(self) - 1))))

    def as_of(self, time: float) -> "CountRecord":
        """Return what had been reported by a time, in the bins that reports could cover by then."""
        assert self.revisions is not None
        revisions = self.revisions.until(float(self.position(time)))
        counts = np.where(np.isnan(self.counts), np.nan, revisions.totals(self.counts.shape))
        size = min(revisions.ages(np.array(0)) + 1 - self.unreported_bins, len(self))
        cuts = None if self.cuts is None else self.cuts[: size + 1]
        known = replace(self, counts=counts, revisions=revisions)
        return known._part(slice(None), slice(size), cuts=cuts)

    @property
    def _true_edges(self) -> Array:
        return self.edges if self.cuts is None else self.cuts

    def _on_the_wall(self, times: Array) -> pd.DatetimeIndex:
        return self.clock.local(self.clock.labels(times)).tz_localize(None)

    def _part(self, rows: Array | slice, bins: slice, /, **changes: Any) -> "CountRecord":
        """Return some trials and bins of every array of counts, with any other ``changes``."""
        arrays = {name: getattr(self, name) for name in ("counts", "layers", "imported")}
        changes |= {name: frozen(x[..., rows, bins]) for name, x in arrays.items() if x is not None}
        if self.revisions is not None:
            trials, every_bin = map(np.arange, self.counts.shape)
            changes["revisions"] = self.revisions.of_part(trials[rows], every_bin[bins])
        return replace(self, **changes)

    def __len__(self) -> int:
        return self.counts.shape[1]

    def __repr__(self) -> str:
        missing = int(np.isnan(self.counts).sum())
        channels = "" if self.channels is None else f" on {len(self.channels):,} channels"
        size = f"{self.bin_size:.6g}"
        if self.uneven:
            size = f"{self.widths.min():.6g} to {self.widths.max():.6g}"
        known = ""
        if self.revisions is not None:
            known = f", as known on {self.format_report(self.revisions.period[1])}"
        # Unlike `n_events`, this counts a bin that only some of the channels lack.
        total = int(np.nansum(self.counts if self.layers is None else self.layers))
        return (
            f"Counts({total:,} events{channels} in {len(self):,} bins of {size}"
            f"{self.extent()}{f', {missing:,} missing' if missing else ''}{known})"
        )

    @property
    def step(self) -> float:
        return self.bin_size

    @property
    def n_events(self) -> int:
        return int(np.nansum(self.counts))
