"""Which events came of themselves, and which earlier event most likely set off each of the rest."""

import numpy as np
import xarray as xr

from bayeshawkes._inference.conditional import Sweep
from bayeshawkes._inference.draws import Draws
from bayeshawkes._kernels.arrays import densities
from bayeshawkes._kernels.marks import components
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: The fertility is tabulated at this many lags and marks, and at this many times if it drifts.
_LAGS, _MARKS, _SLICES = 4096, 64, 32


def parents(draws: Draws, events: EventRecord) -> xr.Dataset:
    """Return the probability that each event is background, and its likeliest parent."""
    background = np.zeros(len(events))
    for values, (rates, _) in zip(
        draws.curve(draws.parts[0], events.times) + np.zeros((draws.size, 1)),
        Sweep(draws, events).rates_and_waits(),
        strict=True,
    ):
        background += values / rates / draws.size

    typical, whole = draws.median(), events.with_history
    fitted = np.flatnonzero(whole.times >= events.window[0])
    parent, excitation = _likeliest(typical, events, fitted)
    branching = typical.curve(typical.parts[1], events.times)[0]
    chance = branching * excitation / next(Sweep(typical, events).rates_and_waits())[0]
    variables = {
        "background": background.clip(0, 1),
        "parent": parent,
        "parent_probability": chance.clip(0, 1),
    }
    coords = {"event": fitted, "time": events.clock.axis(events.times, "event")}
    return xr.Dataset({name: ("event", x) for name, x in variables.items()}, coords)


def _likeliest(draw: Draws, events: EventRecord, fitted: Array) -> tuple[Array, Array]:
    """Return the parent that excites each fitted event most, and how much, for a branching of 1."""
    whole, kernel, n = events.with_history, type(draw.kernel), draw.n_theta
    shortest, longest = whole.lags
    lags = np.geomspace(shortest / 2, 2 * longest, _LAGS)
    marks = np.zeros(len(whole)) if draw.marks is None or whole.mark is None else whole.mark
    nodes = np.linspace(marks.min(), marks.max(), _MARKS if np.ptp(marks) else 2)
    place = (marks - nodes[0]) / (nodes[1] - nodes[0] or 1.0)
    sizes = [len(stretch.times) for stretch in whole.stretches]
    first = np.repeat(np.cumsum(sizes) - sizes, sizes)

    size = _SLICES if any(part.varies for part in draw.parts[2:]) else 1
    piece = ((events.times - events.window[0]) / events.span * size).clip(0, size - 1).astype(int)
    rows = next(draw.rows(events.window[0] + np.arange(0.5, size) / size * events.span))[:, 2:]
    parent, strength = np.empty(len(events), np.int64), np.empty(len(events))
    for i, row in enumerate(rows):
        factor, theta = np.ones(len(nodes)), np.tile(row[:n], (len(nodes), 1))
        if draw.marks is not None:
            factor, theta = components(row[:n], row[n:]).given(draw.marks, nodes)
        table = np.log(np.maximum(factor[:, None] * densities(kernel, lags, theta), 1e-300))
        parent[piece == i], strength[piece == i] = _search(
            whole.times.copy(), place, first, fitted[piece == i], table, np.log(lags)
        )
    return parent, strength


@njit(**FAST)
def _search(
    times: Array, place: Array, first: Array, children: Array, table: Array, log_lags: Array
) -> tuple[Array, Array]:
    """Go back from each child until no mark at any longer lag could beat the best parent."""
    bound = np.array([table[:, j].max() for j in range(table.shape[1])])
    for j in range(len(bound) - 2, -1, -1):
        bound[j] = max(bound[j], bound[j + 1])
    unit = 1 / (log_lags[1] - log_lags[0])
    parent, best = np.full(len(children), -1), np.full(len(children), -690.0)
    for c, i in enumerate(children):
        for j in range(i - 1, first[i] - 1, -1):
            if times[j] == times[i]:
                continue
            x = (np.log(times[i] - times[j]) - log_lags[0]) * unit
            lag, mark = int(x), min(int(place[j]), len(table) - 2)
            if bound[lag] < best[c]:
                break
            u, v = x - lag, place[j] - mark
            low = table[mark, lag] + u * (table[mark, lag + 1] - table[mark, lag])
            high = table[mark + 1, lag] + u * (table[mark + 1, lag + 1] - table[mark + 1, lag])
            if low + v * (high - low) > best[c]:
                parent[c], best[c] = j, low + v * (high - low)
    return parent, np.exp(best)
