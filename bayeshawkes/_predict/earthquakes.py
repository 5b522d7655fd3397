"""Futures with magnitudes, as seismologists publish and test them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayeshawkes._checks import UnsupportedError, is_number
from bayeshawkes._findings import Option, warn
from bayeshawkes._kernels.magnitudes import MagnitudeLaw
from bayeshawkes._predict.futures import EventFutures, Futures, central_quantiles
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.marks import at_least
from bayeshawkes._results import check_size
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Array, Duration

#: A day, a week, a month and a year, for which the USGS publishes its aftershock forecasts.
_USUAL_DURATIONS = ("1D", "7D", "30D", "365D")

#: Magnitudes span fewer whole numbers than this. Marks that span more are of another kind.
_MOST_WHOLE_MAGNITUDES = 15

#: A duration is the horizon if it is within this share of it, which allows for rounding.
_SAME_DURATION = 1e-9

#: A row of a catalogue takes the memory of this many numbers, since its time is text.
_ROW_SIZE = 24


def check_marked(law: MarkLaw | None, instead: str = "Leave out the mark") -> MarkLaw:
    """Return the law of the futures' marks, or refuse futures that have none."""
    if law is None:
        raise UnsupportedError(
            f"The events have no marks in this forecast. {instead}; or give them with "
            "mark= to Events, and pool any channels with data.select()."
        )
    return law


def check_mark(marks: MarkLaw, mark: float) -> None:
    """Warn of a mark outside the range of the futures' own."""
    if isinstance(law := marks.source, MagnitudeLaw):
        sample, kind = np.append(marks.typical(), law.largest), "law"
    elif isinstance(sample := law, np.ndarray):
        kind = "sample"
    else:
        return
    if not at_least(sample, mark).any():
        wider = f"marks=GutenbergRichter({'b, ' * (kind == 'sample')}largest={mark + 1:g})"
        warn(
            "mark-out-of-range",
            f"The futures draw their marks from a {kind} with none above {sample.max():.3g}, "
            f"so the chance of {mark:g} comes out as 0.",
            "Give forecast a law that reaches it, such as {}.",
            Option("exponential_marks", True, wider),
        )
    elif mark < sample.min() - sample.std() / 2:
        warn(
            "mark-out-of-range",
            f"The record has no marks below {sample.min():.3g}, so this chance leaves out "
            f"events from {mark:g} up to that.",
            "Fit a record that is complete from there, or ask about a larger mark.",
        )


def time_after(name: str, duration: Duration, clock: Clock, edges: Array) -> float:
    """Return the time that lies a user's duration into a forecast."""
    length, horizon = clock.duration(name, duration), edges[-1] - edges[0]
    if length > horizon * (1 + _SAME_DURATION):
        raise ValueError(f"{name}={duration!r} is past the horizon; forecast further ahead.")
    return float(edges[0] + length)


def magnitudes_by_durations(
    futures: EventFutures,
    law: MarkLaw,
    magnitudes: Sequence[float] | None,
    durations: Sequence[Duration] | None,
    prob: float,
) -> pd.DataFrame:
    """Tabulate the number of events of each magnitude or more, within each duration."""
    clock, edges = futures.records[0].clock, futures.edges
    if durations is None:
        ends = _usual_ends(clock, edges)
    else:
        ends = {d: time_after("durations", d, clock, edges) for d in _each("durations", durations)}
    if magnitudes is None:
        marks = _whole_magnitudes(futures, law)
    else:
        marks = _each("magnitudes", magnitudes)
        for mark in marks:
            if not is_number(mark) or not np.isfinite(mark):
                raise ValueError(f"magnitudes must be finite numbers, got {mark!r}.")
            check_mark(law, mark)
    check_size(len(futures.records) * len(marks) * len(ends), "ask for fewer rows")
    counts = np.hstack([futures.totals(np.array([*ends.values()]), mark) for mark in marks])
    columns = {"chance": (counts > 0).mean(axis=0), "expected": counts.mean(axis=0)}
    # With levels in the given order, unstack does not sort durations as text.
    codes = np.indices((len(marks), len(ends))).reshape(2, -1)
    index = pd.MultiIndex([marks, list(ends)], list(codes), names=["magnitude", "duration"])
    return pd.DataFrame(columns | central_quantiles(counts, prob), index)


def csep_catalogues(futures: Futures, depth: float) -> pd.DataFrame:
    """Return a row for each event of each future, and a blank one for a future with none."""
    if not is_number(depth) or not np.isfinite(depth):
        raise ValueError(f"depth must be a finite number of kilometres, got {depth!r}.")
    if not isinstance(futures, EventFutures):
        raise UnsupportedError("A catalogue needs a model of Events. For counts, use quantiles.")
    first = futures.records[0]
    needs = {"dates": first.clock.origin, "magnitudes": first.mark, "degrees": first.projection}
    if lacking := [name for name, held in needs.items() if held is None]:
        raise UnsupportedError(
            f"A catalogue needs {' and '.join(lacking)}, which these futures lack. Fit Events of "
            "one channel, with dates for times, a mark=, and a location= in longitude and latitude."
        )
    assert first.projection is not None
    sizes = np.array([len(record) for record in futures.records])
    check_size(_ROW_SIZE * int(sizes.sum()), "use fewer draws, or a shorter horizon")
    times, marks, places = (
        np.concatenate([getattr(record, name) for record in futures.records])
        for name in ("times", "mark", "location")
    )
    degrees = first.projection.degrees(places)
    columns = {
        "lon": (degrees.real + 180) % 360 - 180,
        "lat": degrees.imag,
        "mag": marks,
        "time_string": np.datetime_as_string(first.clock.labels(times), "us"),
        "depth": float(depth),
        "catalog_id": np.arange(len(sizes)).repeat(sizes),
        "event_id": pd.array(np.arange(len(times)), "Int64"),
    }
    events = pd.DataFrame(columns)
    every_future = pd.DataFrame({"catalog_id": np.arange(len(sizes))})
    return every_future.merge(events, how="left")[list(columns)]


def _each(name: str, values: Sequence[Duration]) -> list:
    """Return the distinct values of a user's list, or the one value given in its place."""
    distinct = list(dict.fromkeys(values if pd.api.types.is_list_like(values) else [values]))
    if not distinct:
        raise ValueError(f"{name} is empty; leave it out for the usual ones.")
    return distinct


def _usual_ends(clock: Clock, edges: Array) -> dict[Duration, float]:
    horizon = edges[-1] - edges[0]
    usual = [clock.duration("duration", d) for d in _USUAL_DURATIONS] if clock.unit else []
    lengths = [*(x for x in usual if x < horizon * (1 - _SAME_DURATION)), horizon]
    return {clock.format_duration(length, 6): edges[0] + length for length in lengths}


def _whole_magnitudes(futures: EventFutures, law: MarkLaw) -> list[float]:
    typical = law.typical()
    largest = max(np.max(np.asarray(r.mark), initial=typical.max()) for r in futures.records)
    low, high = int(np.ceil(typical.min().round(1))), int(np.floor(largest))
    if not 0 <= high - low < _MOST_WHOLE_MAGNITUDES:
        raise ValueError(
            f"The marks run from {typical.min():.3g} to {largest:.3g}, so whole numbers will not "
            "do for the rows; list them in magnitudes=."
        )
    return [float(magnitude) for magnitude in range(low, high + 1)]
