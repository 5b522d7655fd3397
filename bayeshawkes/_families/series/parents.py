"""Which events came of themselves, and which earlier event most likely set off each of the rest."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import xarray as xr

from bayeshawkes._families.magnitudes.ties import as_fitted
from bayeshawkes._families.series.conditional import EventTerms
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._kernels.arrays import densities
from bayeshawkes._kernels.marks import components
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._places.descent import Descent, Fertilities, Fertility
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: The fertility is tabulated at this many lags, hundreds to a decade, so that it may be steep.
_LAGS = 4096

#: And at this many marks, between which its logarithm is close to a straight line.
_MARKS = 64

#: And if it drifts, at this many times, about two to each knot.
_SLICES = 32

#: Given the fertilities and each event's chance of being background by its time, it returns the
#: density of each place in the background, and what is known of the event if it is a child.
ByPlace = Callable[[Fertilities, Array], tuple[Array, Descent]]


def parents(draws: SeriesDraws, events: EventRecord, by_place: ByPlace | None = None) -> xr.Dataset:
    """Return the probability that each event is background, and its likeliest parent."""
    time, events = events.clock.axis(events.times, "event"), as_fitted(events, draws.parameters)
    typical, whole = draws.median(), events.with_history
    fitted = np.flatnonzero(whole.times >= events.window[0])
    fertilities = partial(_fertilities, typical, events, fitted)
    ((share, rates),) = _background_shares(typical, events)
    if by_place is None:
        odds = np.ones(len(events))
        parent, excitation = (x[fitted] for x in _likeliest(whole, fertilities()))
        trial = events.trial if draws.parameters.by_trial else None
        branching = typical.curve(typical.parameters.branching, events.times, None, trial)[0]
        chance = branching * excitation / rates
    else:
        background, (density, parent, if_child) = by_place(fertilities, share)
        odds = density / background
        chance = if_child * (1 - _updated(share, odds))
    shares = (_updated(own, odds) for own, _ in _background_shares(draws, events))
    alone = sum(shares) / draws.size
    # The parent's chance is that of a typical draw, and the background's is a mean over all.
    variables = {
        "background": alone,
        "parent": parent,
        "parent_probability": chance.clip(0, 1 - alone),
    }
    coords = {"event": fitted, "time": time}
    return xr.Dataset({name: ("event", x) for name, x in variables.items()}, coords)


def _background_shares(draws: SeriesDraws, events: EventRecord) -> Iterator[tuple[Array, Array]]:
    """Yield the baseline's share of each draw's intensity at every event, and that intensity."""
    trial = events.trial if draws.parameters.by_trial else None
    baselines = draws.curve(draws.parameters.baseline, events.times, None, trial)
    for baseline, (rates, _) in zip(
        baselines + np.zeros((draws.size, 1)),
        EventTerms(draws, events).rates_and_waits(),
        strict=True,
    ):
        yield (baseline / rates).clip(0, 1), rates


def _updated(share: Array, odds: Array) -> Array:
    """Return the chance of being background, given a factor on the odds of being a child."""
    return share / (share + (1 - share) * odds)


def _fertilities(draw: SeriesDraws, events: EventRecord, fitted: Array) -> Iterator[Fertility]:
    """Yield the fertility in each slice of time and in each trial, or once if it is the same."""
    whole, kernel, parameters = events.with_history, type(draw.kernel), draw.parameters
    shortest, longest = whole.lags
    lags = np.geomspace(shortest / 2, 2 * longest, _LAGS)
    marks = np.zeros(1) if whole.mark is None else whole.mark
    nodes = (
        np.linspace(marks.min(), marks.max(), _MARKS) if np.ptp(marks) else marks[0] + np.arange(2)
    )

    size = _SLICES if parameters.kernel.varies or parameters.mark_slopes.varies else 1
    piece = ((events.times - events.window[0]) / events.span * size).clip(0, size - 1).astype(int)
    time, trial = events.window[0] + np.arange(0.5, size) / size * events.span, None
    if parameters.kernel.by_trial or parameters.mark_slopes.by_trial:
        time, trial = (x.ravel() for x in np.meshgrid(time, range(len(events.windows))))
        piece = piece + size * events.trial
    values = next(draw.values(time, None, trial))
    for i, (own, slopes) in enumerate(zip(values.theta, values.mark_slopes, strict=True)):
        factor, theta = np.ones(len(nodes)), own[None]
        if draw.marks is not None:
            factor, theta = components(own, slopes).given(draw.marks, nodes)
        density = factor[:, None] * densities(kernel, lags, theta)
        yield Fertility(whole.times, fitted[piece == i], nodes, lags, density)


def _likeliest(whole: EventRecord, fertilities: Iterable[Fertility]) -> tuple[Array, Array]:
    """Return the parent that excites each event most, and how much, for a branching of 1."""
    sizes = [len(history.times) for history in whole.histories]
    first = np.repeat(np.cumsum(sizes) - sizes, sizes)
    marks = np.zeros(len(whole)) if whole.mark is None else whole.mark
    parent, strength = np.full(len(whole), -1), np.zeros(len(whole))
    for times, children, nodes, lags, density in fertilities:
        place, table = (marks - nodes[0]) / (nodes[1] - nodes[0]), np.log(density.clip(1e-300))
        parent[children], strength[children] = _search(
            times.copy(), place, first, children, table, np.log(lags)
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
            x = max(np.log(times[i] - times[j]) - log_lags[0], 0.0) * unit
            lag, mark = int(x), min(int(place[j]), len(table) - 2)
            if bound[lag] < best[c]:
                break
            u, v = x - lag, place[j] - mark
            low = table[mark, lag] + u * (table[mark, lag + 1] - table[mark, lag])
            high = table[mark + 1, lag] + u * (table[mark + 1, lag + 1] - table[mark + 1, lag])
            if low + v * (high - low) > best[c]:
                parent[c], best[c] = j, low + v * (high - low)
    return parent, np.exp(best)
