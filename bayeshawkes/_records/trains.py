"""Events that come as a list of arrays, one for each trial or channel."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeshawkes._records.clock import Clock, parse_times, unit_of
from bayeshawkes._records.foreign import as_pandas, own_window, without_unit


class Arguments(NamedTuple):
    """Those arguments of ``Events`` that depend on how the times are held."""

    times: Any
    window: Any
    trial: Any
    channel: Any
    mark: Any
    location: Any
    time_unit: str | None


def flattened(given: Arguments) -> Arguments:
    """Return the arguments for one array of times, with a label for each time."""
    if not _holds_trains(given.times):
        window = own_window(given.times) if given.window is None else given.window
        return given._replace(window=window, time_unit=given.time_unit or unit_of(given.times))
    trains, trials, channels = _labelled(given)
    if not trains:
        raise ValueError("times holds no arrays.")
    unit = given.time_unit or next(filter(None, map(unit_of, trains)), None)
    clock = Clock.for_times(pd.Index([0.0]), unit)
    parsed = [
        parse_times("times", t) if not unit_of(t) else pd.Index(clock.numbers("times", t))
        for t in trains
    ]
    filled = [times for times in parsed if len(times)] or parsed
    kinds = {
        (bool(unit_of(t)), p.dtype.kind) for t, p in zip(trains, parsed, strict=True) if len(p)
    }
    if len(kinds) > 1:
        raise TypeError(
            "The arrays in times must be alike: all plain, all dates, or all with units."
        )
    sizes = [len(times) for times in parsed]
    return Arguments(
        filled[0].append(filled[1:]),
        _window(given.window, trains, trials, clock),
        None if trials is None else trials.repeat(sizes),
        None if channels is None else channels.repeat(sizes),
        _joined("mark", given.mark, sizes, ()),
        _joined("location", given.location, sizes, (2,)),
        unit,
    )


def _holds_trains(times: Any) -> bool:
    """Tell whether ``times`` is a collection of arrays, and not one array of times."""
    if isinstance(times, Mapping):
        return True
    ragged = isinstance(times, np.ndarray) and times.dtype == object and times.ndim == 1
    # Neo keeps a segment's trains in a list of its own.
    listed = isinstance(times, Sequence) or type(times).__name__ == "SpikeTrainList"
    if not (ragged or listed) or isinstance(times, str | bytes) or not len(times):
        return False
    first = times[0]
    return (
        not isinstance(first, str | bytes)
        and hasattr(first, "__len__")
        and getattr(first, "ndim", 1) > 0
    )


def members(trains: Any) -> list[Any]:
    """Return the items of a list, or the values of a mapping."""
    return list(trains.values() if isinstance(trains, Mapping) else trains)


def _labelled(given: Arguments) -> tuple[list[Any], pd.Categorical | None, pd.Categorical | None]:
    """Return each train, and its trial and channel."""
    outer = members(given.times)
    if outer and all(map(_holds_trains, outer)):
        # As tick holds several realisations: a list of trials, each a list of channels.
        keys = {tuple(t) if isinstance(t, Mapping) else len(t) for t in outer}
        if len(keys) > 1:
            raise ValueError("Every trial in times must hold the same channels, even empty ones.")
        trials = _labels("trial", given.trial, given.times).repeat(len(outer[0]))
        channels = _labels("channel", given.channel, outer[0])
        tiled = channels.take(np.tile(np.arange(len(channels)), len(outer)))
        return [train for trial in outer for train in members(trial)], trials, tiled
    if given.trial is None and given.channel is None:
        raise ValueError(
            f"times must be one-dimensional, got {len(outer)} arrays; say what they are with "
            "trial=True or channel=True, or give either a label for each array."
        )
    return (
        outer,
        None if given.trial is None else _labels("trial", given.trial, given.times),
        None if given.channel is None else _labels("channel", given.channel, given.times),
    )


def _labels(name: str, given: Any, trains: Any) -> pd.Categorical:
    if given is None or given is True:
        names = [getattr(train, "name", None) for train in members(trains)]
        named = all(isinstance(n, str) and n for n in names) and len(set(names)) == len(names)
        given = (
            list(trains) if isinstance(trains, Mapping) else names if named else range(len(names))
        )
    if np.ndim(given) != 1 or len(given) != len(trains):
        raise ValueError(
            f"{name} must be True, or hold a label for each of the {len(trains)} arrays in times; "
            f"got shape {np.shape(given)}."
        )
    return pd.Categorical(list(given), list(dict.fromkeys(given)))


def _window(given: Any, trains: list[Any], trials: pd.Categorical | None, clock: Clock) -> Any:
    """Return the window, or a mapping of them by trial, from a list or from the spike trains."""
    if given is not None:
        if trials is None or isinstance(given, Mapping) or not _holds_trains(given):
            return given
        if len(given) != len(trials.categories):
            raise ValueError(f"window must hold one (start, end), or {len(trials.categories)}.")
        return dict(zip(trials.categories, given, strict=True))
    if not all(own := [own_window(train) for train in trains]):
        return None
    windows: dict[Any, Any] = {}
    for trial, window in zip([None] * len(own) if trials is None else trials, own, strict=True):
        ends = clock.numbers("window", window)
        if not np.allclose(windows.setdefault(trial, ends), ends, 0, 1e-9 * np.ptp(ends)):
            raise ValueError(
                f"The trains were recorded over different periods, {windows[trial]} and {ends}; "
                "cut them to one with time_slice, or pass a window."
            )
    return windows[None] if trials is None else windows


def _joined(name: str, arrays: Any, sizes: list[int], shape: tuple[int, ...]) -> Any:
    """Join marks or places that come as one array for each train. A single array is unchanged."""
    if arrays is None or not _holds_trains(arrays):
        return arrays
    parts = members(arrays)
    if len(parts) != len(sizes) and all(map(_holds_trains, parts)):
        parts = [part for trial in parts for part in members(trial)]
    if [len(part) for part in parts] != sizes:
        raise ValueError(f"{name} must hold an array for each of those in times, and as long.")
    parts = [as_pandas(part) for part in parts]
    if all(isinstance(part, pd.DataFrame) for part in parts):
        return pd.concat(parts)
    return np.concatenate([np.reshape(without_unit(part), (-1, *shape)) for part in parts])
