"""The conditional intensity of a fit, and the residuals from rescaling time by it."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby

import numpy as np
import xarray as xr
from scipy import stats

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.parameters import Values
from bayeshawkes._families.magnitudes.ties import much_tied
from bayeshawkes._families.series.conditional import EventTerms
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._findings import warn
from bayeshawkes._kernels.arrays import distribution, humps, reach, simplest, weight_shares
from bayeshawkes._kernels.formulas import Formulas, compiled
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._predict.replicates import table_times
from bayeshawkes._predict.residuals import trial_coordinate
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.stretches import Stretch
from bayeshawkes._typing import Array, Label, Times

#: This many of the latest parents act one by one, since the kernel may be steep at short lags.
_SINGLE = 64

#: Earlier ones act in groups, whose span is this share of their lag: an error of about 1e-4.
_GROUP_SPAN = 0.03

#: A kernel that varies is tabulated at this many times, which follow any default spline.
_TABLES = 256

#: The intensity is given at this many times by default, about one for each pixel of a plot.
_TIMES = 2000

#: The residuals take the median of each curve over this many draws.
_MEDIAN_DRAWS = 200


def intensity(draws: SeriesDraws, time: Times | None, trial: Label | None) -> xr.DataArray:
    """Return the rate of events given their history, with shape (draw, time)."""
    events = event_times(draws)
    code = events.trial_code(trial)
    draws, (first, last) = draws.of_trial(code), events.windows[code]
    times = np.linspace(first, last, _TIMES) if time is None else events.inside(time)
    draws.check_size(len(times))
    coords = {"draw": np.arange(draws.size), "time": events.clock.axis(times)}
    if draws.marks is not None or events.whole is not None:
        out = _intensity_from_terms(draws, events, times, code)
        return xr.DataArray(out, coords, name="intensity")
    out = np.empty((draws.size, len(times)))
    stretches = [
        (
            (times >= start) & (times <= end) & events.outside_gaps(times),
            start,
            history - start,
            np.append(0, np.cumsum(history - start)),
        )
        for own, start, end, history in events.histories
        if own == code
    ]

    def excitation(kernel: type[Kernel], theta: Array) -> Array:
        """Return the kernel summed over the past, from a row of ``theta`` for each time."""
        sums, lag = np.full(len(times), np.nan), reach(kernel, theta, events.span)
        routine = compiled(_excitation, kernel)
        for inside, start, history, running in stretches:
            sums[inside] = routine(times[inside] - start, theta[inside], history, running, lag)
        return sums

    # If a few draws mix the same humps, then all do, and each hump is summed only once.
    some = np.vstack([values.theta for values in draws.evenly(3).values(times)])
    kernel, some = simplest(type(draws.kernel), some)
    if (alone := humps(kernel, some) if draws.size > some.shape[1] else None) is not None:
        sums = np.column_stack([excitation(kernel, np.tile(x, (len(times), 1))) for x in alone])
    for row, values in zip(out, draws.values(times), strict=True):
        if alone is None:
            own = excitation(*simplest(type(draws.kernel), values.theta))
        else:
            own = np.vecdot(weight_shares(type(draws.kernel), values.theta, len(alone)), sums)
        row[:] = values.baseline + values.branching * own
    return xr.DataArray(out, coords, name="intensity")


def _intensity_from_terms(
    draws: SeriesDraws, events: EventRecord, times: Array, trial: int
) -> Array:
    """Read the intensity as its mean over an instant before each time."""
    out, instant, first = np.full((draws.size, len(times)), np.nan), 1e-9 * events.span, 0
    terms = EventTerms(draws, events, np.concatenate([times - instant, times, times + instant]))
    for own, start, end, history in events.with_history.histories:
        inside = (
            (times >= max(start, events.window[0])) & (times <= end) & events.outside_gaps(times)
        )
        if own == trial and inside.any():
            out[:, inside] = list(terms.rates_before(times[inside], first))
        first += len(history)
    return out


def residuals(draws: SeriesDraws, rng: np.random.Generator) -> xr.Dataset:
    """Return the waits between events in rescaled time, and their test."""
    events = event_times(draws)
    if events.n_ties and events.resolution:
        warn(
            "ties",
            "Tied times are spread at random within their cells, so the shortest waits say little.",
            "Judge the fit by the longer waits, or by predictive_check.",
        )
    if draws.marks is None and events.whole is None:
        waits = _rescaled_waits(draws, events, rng)
    else:
        # Many ties are spread by the likelihood itself, which keeps their order.
        own = events if draws.marks is not None and much_tied(events) else _unrounded(events, rng)
        waits = next(EventTerms(draws.median(), own).rates_and_waits())[1]
    test = stats.kstest(waits, "expon")
    return xr.Dataset(
        {"residual": ("event", waits), "statistic": test.statistic, "p_value": test.pvalue},
        {"time": events.clock.axis(events.times, "event")}
        | trial_coordinate(events, events.trial, "event"),
    )


def _unrounded(events: EventRecord, rng: np.random.Generator) -> EventRecord:
    """Move tied times at random within their cells, as far as their stretch goes."""
    if not (events.n_ties and events.resolution):
        return events
    whole, start = events.with_history, events.window[0]
    moved = [
        np.minimum(s.times + events.resolution * rng.random(len(s.times)), s.end)
        for s in whole.stretches
    ]
    times = np.concatenate(moved)
    times = np.where(whole.times < start, whole.times, times)
    whole = replace(whole, times=times)
    return whole if events.whole is None else whole.since(start)


def _rescaled_waits(draws: SeriesDraws, events: EventRecord, rng: np.random.Generator) -> Array:
    """Return the waits of all trials. Joining them end to end loses no unfinished wait."""
    groups = [(draws, events.histories)]
    if draws.parameters.by_trial:
        by_trial = groupby(events.histories, lambda stretch: stretch.trial)
        groups = [(draws.of_trial(trial), list(stretches)) for trial, stretches in by_trial]
    rescaled, elapsed = [], 0.0
    for own, stretches in groups:
        times, length = _rescaled_times(own, events, stretches, rng)
        rescaled.append(elapsed + times)
        elapsed += length
    return np.diff(np.concatenate(rescaled), prepend=0)


def _rescaled_times(
    draws: SeriesDraws, events: EventRecord, stretches: list[Stretch], rng: np.random.Generator
) -> tuple[Array, float]:
    """Return the rescaled times in some stretches, and their rescaled length.

    The intensity is integrated over groups of parents, which serves any kernel and any size.
    """
    kernel, grid = type(draws.kernel), table_times(draws.parameters, events.window)
    curves = np.median(list(draws.evenly(_MEDIAN_DRAWS).rows(grid)), axis=0)

    # Every interval lies between neighbouring events, and within one step of the grid.
    pieces, grid_and_gaps = [], np.union1d(grid, events.gaps)
    for _, start, end, times in stretches:
        if events.resolution:
            times = np.sort(times + events.resolution * rng.random(len(times)))
        inner = grid_and_gaps[(grid_and_gaps > start) & (grid_and_gaps < end)]
        cuts = np.concatenate([[start], inner, [max(end, times.max(initial=end))]])
        cuts = np.insert(cuts, places := np.searchsorted(cuts, times).clip(1), times) - start
        pieces.append((start, times - start, cuts, places + np.arange(len(times))))

    def at(time: Array) -> Values:
        return draws.parameters.named(np.column_stack([np.interp(time, grid, x) for x in curves.T]))

    n_tables, span = _TABLES if draws.parameters.kernel.varies else 1, events.span
    thetas = at(events.window[0] + np.arange(0.5, n_tables) / n_tables * span).theta
    lags, cumulative = distribution(kernel, thetas, span)
    rescaled, elapsed = [], 0.0
    for start, times, cuts, places in pieces:
        middle = start + (cuts[:-1] + cuts[1:]) / 2
        values = at(middle)
        table = ((middle - events.window[0]) / span * n_tables).astype(int).clip(0, n_tables - 1)
        children = _children(cuts, table, lags, cumulative, times, np.append(0, np.cumsum(times)))
        expected = values.baseline * np.diff(cuts) + values.branching * children
        total = elapsed + np.cumsum(expected * events.outside_gaps(middle))
        rescaled.append(total[places - 1])
        elapsed = total[-1]
    return np.concatenate(rescaled), elapsed


def event_times(draws: SeriesDraws) -> EventRecord:
    """Return the record, if the fit has an intensity."""
    if not isinstance(draws.record, EventRecord) or not draws.kernel.causal:
        raise UnsupportedError(
            "An intensity needs Events and a causal kernel; for counts or a non-causal kernel, "
            "use predictive_check, or for counts, residuals."
        )
    return draws.record


@njit(inline="always", **FAST)
def _next_group(
    history: Array, running: Array, end: int, seen: int, time: float
) -> tuple[int, float]:
    """Return the size and mean time of the parents that act together, back from index ``end``."""
    size = 1
    while seen >= _SINGLE and 2 * size <= end:
        if history[end - 1] - history[end - 2 * size] > _GROUP_SPAN * (time - history[end - 1]):
            break
        size *= 2
    return size, history[end - 1] if size == 1 else (running[end] - running[end - size]) / size


def _excitation(formulas: Formulas) -> Callable[..., Array]:
    density = formulas.density

    def excitation(times: Array, theta: Array, history: Array, running: Array, lag: float) -> Array:
        out = np.zeros(len(times))
        for i, time in enumerate(times):
            end = before = np.searchsorted(history, time)
            while end > 0 and time - history[end - 1] <= lag:
                size, parent = _next_group(history, running, end, before - end, time)
                out[i] += size * density(time - parent, theta[i])
                end -= size
        return out

    return excitation


@njit(**FAST)
def _children(
    cuts: Array, table: Array, lags: Array, cumulative: Array, history: Array, running: Array
) -> Array:
    """Return the kernel's mass between neighbouring ``cuts``, summed over earlier events."""
    out = np.zeros(len(table))
    for i in range(len(out)):
        lag, mass = lags[table[i]], cumulative[table[i]]
        end = before = np.searchsorted(history, cuts[i], side="right")
        while end > 0:
            size, parent = _next_group(history, running, end, before - end, cuts[i])
            gone = _interpolate(cuts[i] - parent, lag, mass)
            if gone > mass[-1] - 1e-9:
                break
            out[i] += size * (_interpolate(cuts[i + 1] - parent, lag, mass) - gone)
            end -= size
    return out


@njit(inline="always", **FAST)
def _interpolate(x: float, xs: Array, ys: Array) -> float:
    j = min(max(int(np.searchsorted(xs, x)), 1), len(xs) - 1)
    return ys[j - 1] + (ys[j] - ys[j - 1]) * min(
        (x - xs[j - 1]) / max(xs[j] - xs[j - 1], 1e-300), 1
    )
