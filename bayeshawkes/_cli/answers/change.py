"""Whether the posterior establishes that something changed, and if so, when."""

from collections.abc import Callable
from itertools import groupby, pairwise

import numpy as np
import xarray as xr

from bayeshawkes._cli.answers.fitted import Fitted
from bayeshawkes._cli.answers.wording import Interval
from bayeshawkes._typing import Array

#: A difference is established if a band that holds this share of whole curves leaves it no room.
#: It is above 90% because a report asks the question of several curves.
_SURE = 0.95
#: A course with more highs and lows than this is told by its extremes alone.
_MOST_TURNS = 4

#: How claims of change are made, for the report's method.
METHOD = (
    "A change, or a difference between trials or places, is called established only if the curve "
    f"departs from its own average by more than a {_SURE:.0%} band allows. That band holds "
    "everywhere at once, so looking at many times does not by itself produce a claim. A change "
    "that is not established may still exist, and be too small or too brief for this record."
)


def departures(draws: Array) -> Array:
    """Return 1 or -1 where positive (draw, point) values are surely above or below their average.

    Elsewhere it is 0. Each draw is measured from its own average, so doubt about the overall level
    hides no change.
    """
    logs = np.log(draws.clip(np.finfo(float).tiny))
    logs -= logs.mean(axis=1, keepdims=True)
    middle, sd = np.median(logs, axis=0), logs.std(axis=0) + np.sqrt(np.finfo(float).eps)
    reach = np.quantile((np.abs(logs - middle) / sd).max(axis=1), _SURE)
    return np.sign(middle) * (np.abs(middle) > max(reach, 1) * sd)


def by_draw(draws: xr.DataArray) -> Array:
    """Return a row for each draw."""
    size = draws.sizes["chain"] * draws.sizes["draw"]
    return draws.transpose("chain", "draw", ...).to_numpy().reshape(size, -1)


def course(fit: Fitted, draws: xr.DataArray, write: Callable[[Interval], str]) -> str | None:
    """Tell how a curve moved, as "rose from ... to ...", or return None if no change is sure."""
    values = by_draw(draws)
    if not (signs := departures(values)).any():
        return None
    median = np.median(values, axis=0)

    def at(point: int) -> str:
        return f"{write(Interval.of(values[:, point]))} around {fit.when(fit.times[point])}"

    turns = _turns(signs, median)
    if len(turns) > _MOST_TURNS:
        low, high = min(turns, key=median.item), max(turns, key=median.item)
        return f"rose and fell several times, between {at(low)} and {at(high)}"
    legs = list(pairwise(_with_ends(turns, values)))
    largest = max(legs, key=lambda leg: np.ptp(median[list(leg)]))
    parts: list[str] = []
    for a, b in legs:
        text = "rose" if median[b] > median[a] else "fell"
        text += f" to {at(b)}" if parts else f" from {at(a)} to {at(b)}"
        if (a, b) == largest:
            steepest = a + np.abs(np.diff(median[a : b + 1])).argmax()
            text += f", most steeply around {fit.when(fit.times[steepest : steepest + 2].mean())}"
        parts.append(text)
    return "; then ".join(parts)


def _with_ends(turns: list[int], values: Array) -> list[int]:
    """Add each end of the window at which the curve has surely gone back from the nearest turn."""

    def goes_back(before: int, turn: int, end: int) -> bool:
        direction = np.sign(np.median(values[:, turn] - values[:, before]))
        return bool(np.mean(direction * (values[:, turn] - values[:, end]) > 0) > (1 + _SURE) / 2)

    last = values.shape[1] - 1
    opens, closes = goes_back(turns[1], turns[0], 0), goes_back(turns[-2], turns[-1], last)
    return [0] * opens + turns + [last] * closes


def _turns(signs: Array, median: Array) -> list[int]:
    """Return the extreme of each spell that is surely high or low, in order, and at least two."""
    spells = groupby(np.flatnonzero(signs).tolist(), key=signs.item)
    turns = [max(points, key=lambda i: sign * median[i]) for sign, points in spells]
    if len(turns) == 1:
        turns.append(int(np.argmin(signs[turns[0]] * median)))
    return sorted(turns)
