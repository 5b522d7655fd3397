"""Event times in an observation window."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeshawkes._checks import is_number, warn
from bayeshawkes._data import coverage, rounding
from bayeshawkes._data.bins import check_bins
from bayeshawkes._data.clock import Clock, parse_times
from bayeshawkes._data.counts import Counts
from bayeshawkes._data.coverage import Stretch
from bayeshawkes._data.days import split_days
from bayeshawkes._data.record import Record, as_record, frozen
from bayeshawkes._typing import Array

#: A time this close to the edge of a bin, as a share of the bin, counts as on it.
_EDGE = 1e-6

#: A bin of this many cells of the rounding does not notice one more.
_FINE = 100


class Events(Record):
    """The times of events, and the window in which they were watched for.

    Parameters
    ----------
    times : array_like
        Numbers, datetimes, timedeltas or ISO 8601 strings, in any order.
    window : (start, end) or mapping, optional
        The observed period, ends included. By default, from the first event to the last. With
        trials it may map each trial's label to its own window, which also allows empty trials.
    trial : array_like, optional
        A label for each event. Trials are independent repeats that share their curves, so
        ``times`` count from the start of each.
    channel : array_like, optional
        A label for each event, for the network methods. A ``pandas.Categorical`` may name
        channels, or trials, that have no events.
    gaps : sequence of (start, end), optional
        Periods within the window that were not observed.
    time_unit : str, optional
        The unit of every rate and duration, from ``"microsecond"`` to ``"year"``. Dates default
        to the second, minute, hour or day that suits their spacing. For numbers it names the
        unit that they are already in.
    resolution : float or duration, optional
        The step to which times were rounded. By default it is detected; 0 declares them exact.

    Examples
    --------
    >>> Events([4.0, 1.5, 2.0], window=(0, 5))
    Events(3 events from 0 to 5)
    >>> Events(["2024-03-03", "2024-03-01"]).times
    array([0., 2.])
    """

    def __init__(
        self,
        times: Any,
        window: Any = None,
        *,
        trial: Any = None,
        channel: Any = None,
        gaps: Any = None,
        time_unit: str | None = None,
        resolution: Any = None,
    ) -> None:
        parsed, by_trial = parse_times("times", times), isinstance(window, Mapping)
        if window is None and (parsed.empty or parsed.min() == parsed.max()):
            raise ValueError(
                "times holds fewer than two distinct values, so it spans no window; "
                "pass window=(start, end)."
            )
        if by_trial and (trial is None or not window):
            raise ValueError("A mapping of windows needs trial=, and an entry for each trial.")
        if trial is not None and parsed.dtype.kind == "M":
            raise ValueError(
                "With trial=, times must count from the start of each trial, but they are dates; "
                "subtract each trial's start, or use Events(times).split_days()."
            )
        example = next(iter(window.values())) if by_trial else window
        clock = Clock.for_times(
            parse_times("window", example) if parsed.empty else parsed, time_unit
        )
        numbers = clock.numbers("times", parsed)
        codes, trials = None, None
        if trial is not None:
            codes, trials = coverage.encode(
                "trial", trial, len(numbers), window if by_trial else None
            )
        if window is None:
            window = numbers.min(), numbers.max()
        if resolution is not None and not (is_number(resolution) and resolution == 0):
            resolution = clock.duration("resolution", resolution)

        self._clock, self._trials, self._given_resolution = clock, trials, resolution
        self._windows = coverage.parse_windows(window, 1 if trials is None else len(trials), clock)
        self._gaps = coverage.parse_gaps(gaps, clock)
        if channel is not None:
            channel, self._channels = coverage.encode("channel", channel, len(numbers))
        self._fill(numbers, codes, channel)

    @property
    def times(self) -> Array:
        """The times as numbers, sorted within each trial. Dates count from ``origin``."""
        return self._times

    @property
    def trial(self) -> Array | None:
        """The label of each event's trial, if there are trials."""
        return None if self._trials is None else self._trials.to_numpy()[self._trial]

    @property
    def channel(self) -> Array | None:
        """The label of each event's channel, if there are channels."""
        return None if self._channels is None else self._channels.to_numpy()[self._channel]

    @property
    def channels(self) -> list[Any] | None:
        """The labels of the channels, if there are any."""
        return None if self._channels is None else self._channels.tolist()

    @property
    def gaps(self) -> Array:
        """The start and end of each unobserved period."""
        return self._gaps.copy()

    @cached_property
    def resolution(self) -> float | None:
        """The step of the grid that the times lie on, or ``None`` if they are exact."""
        if self._given_resolution is not None:
            return self._given_resolution or None
        return rounding.find_step(self._times if self._trials is None else np.sort(self._times))

    def select(self, channel: Any = None) -> "Events":
        """Return the events of one channel, or with no argument, of all channels pooled."""
        kept = np.ones(len(self), bool)
        if channel is not None:
            if self._channels is None or channel not in self._channels:
                raise ValueError(f"channel must be one of {self.channels}, got {channel!r}.")
            kept = self._channel == self._channels.get_loc(channel)
        return self._with(self._times[kept], self._trial[kept])

    def to_counts(self, bin_size: Any) -> Counts:
        """Count events in bins from the start of the window. A bin includes its left edge.

        A bin that is not wholly observed is missing, and a warning gives the events in such bins.
        """
        as_record(self)
        size, start = self._clock.duration("bin_size", bin_size), self.window[0]
        coarse = self._n_ties and size < _FINE * (self.resolution or 0)
        ends = [self._watched_until(s) if coarse else s.end for s in self._stretches]
        end = max(self.window[1], *ends)
        edge = max(_EDGE, rounding.float_noise(np.array(self.window)) / size)
        n_bins = max(int((end - start) / size + edge), 1)
        check_bins(n_bins * len(self._windows))
        counts = np.full((len(self._windows), n_bins), np.nan)
        for stretch, until in zip(self._stretches, ends, strict=True):
            low, high = (np.array([stretch.start, until]) - start) / size
            first, stop = int(np.ceil(low - edge)), int(high + edge)
            bins = np.floor((stretch.times - start) / size + edge).astype(np.int64)
            bins[bins == stop] -= high - stop < edge
            bins = bins[(bins >= first) & (bins < stop)]
            counts[stretch.trial, first:stop] = np.bincount(
                bins - first, None, max(stop - first, 0)
            )
        if np.isnan(counts).all():
            raise ValueError(f"bin_size={bin_size} is longer than any observed period; lower it.")
        if lost := len(self) - int(np.nansum(counts)):
            warn(
                f"{lost:,} event(s) lie in bins that are only partly observed, and are not "
                "counted. To keep them, choose a bin_size that divides the window."
            )
        return Counts._like(self, counts, start, size)

    split_days = split_days

    def __len__(self) -> int:
        return self._times.size

    def __repr__(self) -> str:
        gaps = f", with {len(self._gaps):,} gap(s)" if len(self._gaps) else ""
        channels = "" if self._channels is None else f" on {len(self._channels):,} channels"
        return f"Events({len(self):,} events{channels}{self._extent()}{gaps})"

    @property
    def _step(self) -> float | None:
        return self.resolution

    @property
    def _n_events(self) -> int:
        return len(self)

    @cached_property
    def _n_ties(self) -> int:
        """The number of events that repeat the time before them, beyond what doubles explain."""
        gaps = np.concatenate([np.diff(stretch.times) for stretch in self._stretches])
        if self.resolution is None and np.any(
            (gaps > 0) & (gaps < rounding.float_noise(self._times))
        ):
            return 0
        return int(np.sum(gaps == 0))

    @property
    def _lattice(self) -> rounding.Lattice | None:
        """The grid of rounded times. Times off a declared grid fall in bins from the start."""
        if (step := self.resolution) is None or not len(self):
            return None
        phase = (self._times - self._times[0]) / step
        on_grid = np.abs(phase - np.rint(phase)).max() < 0.05
        return rounding.Lattice(self._times[0] if on_grid else self.window[0] + step / 2, step)

    def _watched_until(self, stretch: Stretch) -> float:
        """Return the end of a stretch. A rounded time at the very end stands for a whole cell."""
        if not (self.resolution and len(stretch.times)):
            return stretch.end
        beyond = stretch.times[-1] + self.resolution
        return beyond if beyond - stretch.end > 0.9 * self.resolution else stretch.end

    def _with(
        self, times: Array, trial: Array | None, channel: Array | None = None, **changes: Any
    ) -> "Events":
        """Return other events that were observed in the same way, but for ``changes``."""
        other = object.__new__(Events)
        for name in ("_clock", "_trials", "_given_resolution", "_windows", "_gaps"):
            setattr(other, name, changes.get(name[1:], getattr(self, name)))
        other._channels = None if channel is None else self._channels
        other._fill(times, trial, channel)
        return other

    def _fill(self, times: Array, trial: Array | None, channel: Array | None) -> None:
        """Take ownership of ``times``, sort them, and share them among the observed stretches."""
        none = np.broadcast_to(0, times.shape)
        trial = none if self._trials is None or trial is None else trial
        channel = none if self._channels is None or channel is None else channel
        if trial is not none or channel is not none:
            order = np.lexsort((times, trial))
            times, trial, channel = times[order], trial[order], channel[order]
        elif np.any(times[1:] < times[:-1]):
            times.sort()
        cuts: Any = (
            [] if self._trials is None else np.searchsorted(trial, range(1, len(self._trials)))
        )
        self._times, self._trial, self._channel = frozen(times), trial, channel
        self._stretches: list[Stretch] = []
        for code, own in enumerate(np.split(times, cuts)):
            self._check_observed(own, code)
            for start, end in coverage.observed(self._windows[code], self._gaps):
                inside = own[np.searchsorted(own, start) : np.searchsorted(own, end, "right")]
                self._stretches.append(Stretch(code, start, end, inside))
        if not self._stretches or sum(len(s.times) for s in self._stretches) != len(times):
            raise ValueError("gaps leave no observed time around some events; narrow the gaps.")

    def _check_observed(self, times: Array, trial: int) -> None:
        show, (start, end) = self._clock.format, self._windows[trial]
        of_trial = "" if self._trials is None else f" of trial {pd.Index(self._trials)[trial]}"
        if (outside := times[(times < start) | (times > end)]).size:
            raise ValueError(
                f"times holds {outside.size} event(s) outside window=({show(start)}, {show(end)})"
                f"{of_trial}, the first at {show(outside[0])}; widen the window or remove them."
            )
        for low, high in self._gaps:
            if (
                hidden := times[np.searchsorted(times, low, "right") : np.searchsorted(times, high)]
            ).size:
                raise ValueError(
                    f"times holds {hidden.size} event(s) in the gap ({show(low)}, {show(high)}), "
                    f"the first at {show(hidden[0])}; narrow the gap or remove them."
                )
