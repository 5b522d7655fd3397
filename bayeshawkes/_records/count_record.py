"""Counts in consecutive bins, as the library's own code sees them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayeshawkes._records.clock import Clock
from bayeshawkes._records.record import Record, frozen
from bayeshawkes._typing import Array


@dataclass(eq=False, repr=False)
class CountRecord(Record):
    """Equal bins from ``start`` on."""

    clock: Clock
    trials: pd.Index | None
    #: (trial, bin), with NaN where a bin was not observed.
    counts: Array
    start: float
    bin_size: float

    def __post_init__(self) -> None:
        end = self.start + self.bin_size * len(self)
        self.windows = np.tile([self.start, end], (len(frozen(self.counts)), 1))

    @property
    def edges(self) -> Array:
        """The edges of the bins."""
        return self.window[0] + self.bin_size * np.arange(len(self) + 1)

    def __len__(self) -> int:
        return self.counts.shape[1]

    def __repr__(self) -> str:
        missing = int(np.isnan(self.counts).sum())
        return (
            f"Counts({self.n_events:,} events in {len(self):,} bins of {self.bin_size:.6g}"
            f"{self.extent()}{f', {missing:,} missing' if missing else ''})"
        )

    @property
    def step(self) -> float:
        return self.bin_size

    @property
    def n_events(self) -> int:
        return int(np.nansum(self.counts))
