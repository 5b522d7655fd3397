"""What event times and binned counts have in common."""

from abc import ABC, abstractmethod
from typing import Any

import pandas as pd

from bayeshawkes._data.clock import Clock
from bayeshawkes._typing import Array


class Record(ABC):
    """Observations over a window of time, perhaps repeated in trials."""

    _clock: Clock
    _trials: pd.Index | None
    _channels: pd.Index | None = None
    #: (trial, 2), with one row if there are no trials.
    _windows: Array

    @property
    def window(self) -> tuple[float, float]:
        """The start and end of the observed period, as numbers."""
        return float(self._windows[:, 0].min()), float(self._windows[:, 1].max())

    @property
    def trials(self) -> list[Any] | None:
        """The labels of the trials, if there are any."""
        return None if self._trials is None else self._trials.tolist()

    @property
    def time_unit(self) -> str | None:
        """The name of the unit of time, if it is known."""
        return self._clock.unit

    @property
    def origin(self) -> Any:
        """The date at time zero, or ``None`` if the times were not dates."""
        return self._clock.origin

    @property
    @abstractmethod
    def _n_events(self) -> int:
        """The number of events observed."""

    @property
    @abstractmethod
    def _step(self) -> float | None:
        """The width of the bins or of the rounding, or ``None`` for exact times."""

    @property
    def _n_channels(self) -> int:
        return 1 if self._channels is None else len(self._channels)

    @property
    def _summary(self) -> str:
        """Tells records apart. Saved fits hold this text, so its wording must stay."""
        return "{} events from {:.9g} to {:.9g}".format(self._n_events, *self.window)

    def _trial_code(self, trial: Any) -> int:
        """Return the position of the trial that a user names."""
        if trial is None and len(self._windows) == 1:
            return 0
        if self._trials is None:
            raise ValueError(f"trial={trial!r}, but the data have no trials; leave it out.")
        if trial is None:
            raise ValueError(f"The data have {len(self._trials)} trials; name one with trial=.")
        if trial not in self._trials:
            raise ValueError(
                f"trial must be a label such as {self._trials.tolist()[0]!r}, got {trial!r}."
            )
        return int(self._trials.get_loc(trial))

    def _extent(self) -> str:
        start, end = map(self._clock.format, self.window)
        trials = "" if self._trials is None else f" in {len(self._trials):,} trials"
        unit = f", in {self.time_unit}s" if self.time_unit else ""
        return f"{trials} from {start} to {end}{unit}"


def as_record(data: Any) -> Record:
    """Return ``data``, if it is a record of one channel."""
    if not isinstance(data, Record):
        raise TypeError(
            f"data must be Events or Counts, got {type(data).__name__}; use Events(times) for "
            "event times, or Counts(counts) for binned counts."
        )
    if data._n_channels > 1:
        raise ValueError(
            f"data has {data._n_channels} channels. Pick one with data.select(label), pool them "
            "with data.select(), or use lasso or NetworkModel."
        )
    return data


def frozen(array: Array) -> Array:
    """Make an array read-only."""
    array.flags.writeable = False
    return array
