"""Whether the posterior establishes that something changed, and if so, when."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import xarray as xr

from bayeshawkes._cli.answers.fitted import Fitted
from bayeshawkes._cli.answers.wording import Interval
from bayeshawkes._typing import Array

#: A difference is established if a band that holds this share of whole curves leaves it no room.
#: It is above 90% because a report asks the question of several curves.
_SURE = 0.95
#: A course with more highs and lows than this is told by its extremes.
_MOST_TURNS = 4
#: Once some change is established, each rise or fall that is told is of this many standard errors.
_SURE_LEG = 3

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


def course(
    fit: Fitted, draws: xr.DataArray, write: Callable[[Interval], str], *, lately: bool = False
) -> str | None:
    """Tell how a curve moved, as "rose from ... to ...", or return None if no change is sure.

    Of many moves it tells the range, and with ``lately`` the last two as well.
    """
    values = by_draw(draws)
    if not departures(values).any():
        return None
    median = np.median(values, axis=0)

    def at(point: int) -> str:
        return f"{write(Interval.of(values[:, point]))} around {fit.when(fit.times[point])}"

    turns, earlier = _turns(values), ""
    if len(turns) > _MOST_TURNS:
        low, high = min(turns, key=median.item), max(turns, key=median.item)
        earlier = f"rose and fell several times, between {at(low)} and {at(high)}"
        if not lately:
            return earlier
        earlier, turns = f"{earlier}. Lately it ", turns[-3:]
    legs = list(pairwise(turns))
    largest = max(legs, key=lambda leg: np.ptp(median[list(leg)]))
    parts: list[str] = []
    for a, b in legs:
        text = "rose" if median[b] > median[a] else "fell"
        text += f" to {at(b)}" if parts else f" from {at(a)} to {at(b)}"
        if (a, b) == largest:
            steepest = a + np.abs(np.diff(median[a : b + 1])).argmax()
            text += f", most steeply around {fit.when(fit.times[steepest : steepest + 2].mean())}"
        parts.append(text)
    return earlier + "; then ".join(parts)


def _turns(values: Array) -> list[int]:
    """Return the highs and lows between which the curve surely moves, in order: at least two."""
    median, logs = np.median(values, axis=0), np.log(values.clip(np.finfo(float).tiny))
    turns = [0, *(np.flatnonzero(np.diff(np.diff(median) > 0)) + 1).tolist(), len(median) - 1]
    while len(turns) > 2:
        moves = np.diff(logs[:, turns], axis=1)
        sizes = np.abs(np.median(moves, axis=0))
        unsure = np.flatnonzero(sizes <= _SURE_LEG * moves.std(axis=0))
        if not unsure.size:
            break
        leg = int(unsure[sizes[unsure].argmin()])
        # An inner move goes with both its ends, so that highs and lows still alternate.
        del turns[leg + (leg == len(sizes) - 1) : leg + 1 + (leg > 0)]
    return turns
