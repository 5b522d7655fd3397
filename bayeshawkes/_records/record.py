"""What event times and binned counts have in common, as the library's own code sees them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.naming import positions_among
from bayeshawkes._typing import Array, Label, Times

#: An error lists this many of a record's labels, enough to show how they are spelled.
_LABELS_SHOWN = 5


class Record(ABC):
    """Valid observations over a window of time, perhaps repeated in trials. It never changes."""

    clock: Clock
    #: The labels of the trials and of the channels, if there are any.
    trials: pd.Index | None
    channels: pd.Index | None = None
    #: (trial, 2), with one row if there are no trials.
    windows: Array

    @property
    def window(self) -> tuple[float, float]:
        """The start and end of the observed period, as numbers."""
        return float(self.windows[:, 0].min()), float(self.windows[:, 1].max())

    @property
    def span(self) -> float:
        """The length of the window."""
        return self.window[1] - self.window[0]

    @property
    def has_history(self) -> bool:
        """Whether earlier events, which are not part of it, excite it."""
        return False

    @abstractmethod
    def __len__(self) -> int:
        """Return the number of events, or of bins."""

    @property
    @abstractmethod
    def n_events(self) -> int:
        """The number of events observed."""

    @property
    @abstractmethod
    def step(self) -> float | None:
        """The width of the bins or of the rounding, or ``None`` for exact times."""

    @property
    def n_channels(self) -> int:
        """The number of channels, which is 1 if they have no labels."""
        return 1 if self.channels is None else len(self.channels)

    @property
    def caption(self) -> str:
        """A short text that identifies the record. Saved fits hold it, so its wording is fixed."""
        return "{} events from {:.9g} to {:.9g}".format(self.n_events, *self.window)

    @property
    def trial_labels(self) -> Array:
        """The labels of the trials, as the coordinate of a result that a file can hold."""
        assert self.trials is not None
        labels = np.asarray(self.trials)
        return (
            labels if labels.dtype.kind in "biufM" else np.array([str(x) for x in labels], object)
        )

    def in_trial(self, code: int) -> str:
        """Return the words that name a trial after a time, or none if there are no trials."""
        return "" if self.trials is None else f" in trial {self.trials[code]}"

    def trial_code(self, trial: Label) -> int:
        """Return the position of the trial that a user names."""
        if trial is None and len(self.windows) == 1:
            return 0
        if self.trials is None:
            raise ValueError(f"trial={trial!r}, but the data have no trials; leave it out.")
        if trial is None:
            raise ValueError(f"The data have {len(self.trials)} trials; name one with trial=.")
        if isinstance(trial, np.ndarray | xr.DataArray) and not trial.ndim:
            trial = np.asarray(trial)[()]
        if pd.api.types.is_list_like(trial) and not isinstance(trial, tuple):
            raise TypeError(
                f"trial must be one label, got {trial!r}; make a call for each trial, or keep "
                "several in the data with data.select(trials=...)."
            )
        return int(self.trial_codes("trial", [trial])[0])

    def trial_codes(self, name: str, labels: Sequence[object]) -> Array:
        """Return the positions of the trials that a user names in the argument ``name``."""
        assert self.trials is not None
        codes = positions_among(self.trials, labels)
        if np.any(codes < 0):
            label = labels[int(codes.argmin())]
            label = str(label) if isinstance(label, np.datetime64) else label
            label = label.item() if isinstance(label, np.generic) else label
            shown = ", ".join(map(repr, self.trials[:_LABELS_SHOWN]))
            raise ValueError(
                f"{name} names {label!r}, which is no trial; pick from data.trials: {shown}"
                f"{', ...' if len(self.trials) > _LABELS_SHOWN else '.'}"
            )
        return codes

    def channel_code(self, channel: Label) -> int | None:
        """Return the position of the channel that a user names, if one is named."""
        if channel is None:
            return None
        if self.channels is None or channel not in self.channels:
            known = None if self.channels is None else self.channels.tolist()
            raise ValueError(f"channel must be one of {known}, got {channel!r}.")
        return int(self.channels.get_loc(channel))

    def inside(self, time: Times) -> Array:
        """Convert a user's times to numbers, which must lie in the window."""
        times, (start, end) = self.clock.numbers("time", time), self.window
        outside = times[np.abs(times - (start + end) / 2) > self.span * (0.5 + 1e-6)]
        if outside.size:
            show = self.clock.format
            raise ValueError(
                f"time must lie in the window from {show(start)} to {show(end)}, "
                f"got {show(outside[0])}."
            )
        return times

    def extent(self) -> str:
        """Describe the trials, the window and the unit, for a ``repr``."""
        start, end = map(self.clock.format, self.window)
        trials = "" if self.trials is None else f" in {len(self.trials):,} trials"
        unit = f", in {self.clock.unit}s" if self.clock.unit else ""
        return f"{trials} from {start} to {end}{unit}"

    def check_single(self) -> None:
        """Refuse a record of several channels."""
        if self.n_channels > 1:
            raise UnsupportedError(
                f"data has {self.n_channels} channels. Pick one with data.select(label), pool them "
                "with data.select(), or use Model; or for event times, lasso or NetworkModel."
            )


def frozen(array: Array) -> Array:
    """Make an array read-only."""
    array.flags.writeable = False
    return array
