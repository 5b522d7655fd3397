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
    #: When the counts were reported, if that is known. Such a record has even bins, and one channel.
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

    def position(self, time: Array | float) -> Array:
        """Return the number of bins from the start to some times, which may lie outside."""
        inside = np.clip(time, *self._true_edges[[0, -1]])
        beyond = (time - inside) / self.bin_size
        return np.interp(inside, self._true_edges, np.arange(len(self) + 1)) + beyond

    def as_of(self, time: float) -> "CountRecord":
        """Return what had been reported by a time, in the bins that had begun by then."""
        assert self.revisions is not None
        revisions = self.revisions.until(float(self.position(time)))
        counts = np.where(np.isnan(self.counts), np.nan, revisions.totals(self.counts.shape))
        size = min(revisions.ages(np.array(0)) + 1, len(self))
        cuts = None if self.cuts is None else self.cuts[: size + 1]
        known = replace(self, counts=counts, revisions=revisions)
        return known._part(slice(None), slice(size), cuts=cuts)

    @property
    def _true_edges(self) -> Array:
        return self.edges if self.cuts is None else self.cuts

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
        return (
            f"Counts({self.n_events:,} events{channels} in {len(self):,} bins of {size}"
            f"{self.extent()}{f', {missing:,} missing' if missing else ''})"
        )

    @property
    def step(self) -> float:
        return self.bin_size

    @property
    def n_events(self) -> int:
        return int(np.nansum(self.counts))
