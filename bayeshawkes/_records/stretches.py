"""When a record was being observed: a window for each trial, less any gaps."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeshawkes._records.clock import Clock
from bayeshawkes._records.foreign import as_pandas
from bayeshawkes._records.inputs import Window
from bayeshawkes._records.rounding import float_noise
from bayeshawkes._typing import Array

#: Trials and channels are handled one by one in Python, so more would be very slow. A column with
#: more labels is likelier to identify single events.
MAX_LABELS = 100_000

#: An event with no observed time on either side gets this share of the window as its stretch. That
#: is too short to change a likelihood, and long enough to outlast a change of unit or origin.
_INSTANT = 1e-9


class Stretch(NamedTuple):
    """A period of one trial, with its sorted event times. Unless joined, it holds no gap."""

    trial: int
    start: float
    end: float
    times: Array


def parse_window(window: Window, clock: Clock, name: str = "window") -> tuple[float, float]:
    """Return the ends of ``window`` as numbers on ``clock``."""
    ends = clock.numbers(name, window)
    if ends.size != 2 or not ends[0] < ends[1]:
        raise ValueError(f"{name} must be (start, end) with start before end, got {window!r}.")
    return float(ends[0]), float(ends[1])


def encode(name: str, labels: Any, size: int, known: Any = None) -> tuple[Array, pd.Index]:
    """Return a code for each event's label, and the distinct labels, unused categories included."""
    labels = as_pandas(labels)
    if np.ndim(labels) != 1 or len(labels) != size:
        raise ValueError(
            f"{name} must hold a label for each of the {size} times, got shape {np.shape(labels)}."
        )
    values = pd.Categorical(
        labels if isinstance(labels, pd.Categorical | pd.Series) else pd.Index(labels)
    )
    if values.isna().any():
        raise ValueError(f"{name} holds a missing label at position {values.isna().argmax()}.")
    if max(len(values.categories), len(known or ())) > MAX_LABELS:
        raise ValueError(
            f"{name} has more than {MAX_LABELS:,} distinct labels, which is the limit."
        )
    if known is None:
        return values.codes.astype(np.int64), values.categories
    known = pd.Index(list(known))
    codes = known.get_indexer(values.categories)[values.codes]
    if (codes < 0).any():
        raise ValueError(f"window has no entry for {name} {values[codes.argmin()]!r}; add one.")
    return codes.astype(np.int64), known


def parse_windows(window: Any, n_trials: int, clock: Clock) -> Array:
    """Return (trial, 2) ends, from one window for all or from a mapping by trial."""
    if isinstance(window, Mapping):
        return np.array([parse_window(w, clock, f"window[{k!r}]") for k, w in window.items()])
    return np.tile(parse_window(window, clock), (n_trials, 1))


def parse_gaps(gaps: Iterable[Window] | None, clock: Clock) -> Array:
    """Return sorted (gap, 2) ends."""
    pairs = [] if gaps is None else [parse_window(gap, clock, "Each of gaps") for gap in gaps]
    return np.array(sorted(pairs)).reshape(-1, 2)


def observed(window: Array, gaps: Array, times: Array) -> list[tuple[float, float]]:
    """Return what is left of a window once the sorted ``gaps`` are taken out.

    One of the sorted ``times`` may stand alone, as a main shock does that opens both the window and
    a gap. It is then observed for an instant.
    """
    (start, end), kept = window, []
    for low, high in gaps:
        kept.append((start, min(low, end)))
        start = max(start, high)
    kept.append((start, end))
    periods = [(a, b) for a, b in kept if a < b]
    alone = {
        a for a, b in kept if a == b and times.searchsorted(a) < times.searchsorted(a, "right")
    }
    if periods and alone:
        instant = max(_INSTANT * np.ptp(window), float_noise(window))
        periods += [(a, a + instant) if a < end else (a - instant, a) for a in alone]
    return sorted((float(a), float(b)) for a, b in periods)


def joined(stretches: list[Stretch], across: float) -> list[Stretch]:
    """Join the stretches of each trial wherever less than ``across`` lies between them."""
    runs = [stretches[:1]]
    for last, stretch in pairwise(stretches):
        if last.trial != stretch.trial or stretch.start - last.end >= across:
            runs.append([])
        runs[-1].append(stretch)
    return [
        run[0]._replace(end=run[-1].end, times=np.concatenate([own.times for own in run]))
        if len(run) > 1
        else run[0]
        for run in runs
    ]
