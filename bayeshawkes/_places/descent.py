"""How likely each earlier event is to have set off a later one, by its lag, mark and distance.

The model of the times says how much each parent excites, and the places say where its children
fall. Every pair is visited, back to the lag at which no parent could still matter.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._places.layout import Catalogue, Layout
from bayeshawkes._places.likelihood import mixtures
from bayeshawkes._typing import Array

#: Squared distances are read from a table of this many points, evenly spaced in the logarithm and
#: about 1% apart. That saves a mixture of exponentials for each pair.
_TABLE_SIZE = 2048

#: Older parents are left out once all of them together could add at most this share to an event's
#: density.
_NEGLIGIBLE = 1e-3


class Fertility(NamedTuple):
    """How much a parent excites some children, by its mark and their lag."""

    #: The times of all events as the fit read them, which may have spread any ties.
    times: Array
    #: The children's positions among those.
    children: Array
    #: Marks are evenly spaced, and lags evenly in the logarithm.
    marks: Array
    lags: Array
    #: (mark, lag), for a branching of 1.
    density: Array


#: Yields the fertility of every child once. There are several if the kernel drifts.
Fertilities = Callable[[], Iterable[Fertility]]


class Descent(NamedTuple):
    """What is known of some events, if they are children."""

    #: The density of each one's place.
    density: Array
    #: Its likeliest parent, or −1, and the probability of that one.
    parent: Array
    chance: Array


def descent(
    layout: Layout,
    events: Catalogue,
    row: Array,
    fertilities: Fertilities,
    background: Array,
    stray: float,
) -> Descent:
    """Weigh the parents of the events at which the ``background`` density is given.

    A ``stray`` share of children falls as the background does, and the rest around their parents.
    """
    squares = np.geomspace(layout.sds[0] / 10, 6 * layout.sds[-1], _TABLE_SIZE) ** 2
    gaussians = np.exp(-squares[:, None] / (2 * layout.sds**2)) / (2 * np.pi * layout.sds**2)
    found = Descent(background.copy(), np.full(len(background), -1), np.zeros(len(background)))
    for times, children, marks, lags, density in fertilities():
        kernels = (
            (1 - stray) * gaussians @ mixtures(row, layout.sds, marks - layout.mean_mark)[:-1].T
        )
        level = np.rint(np.interp(events.marks, marks, np.arange(len(marks)))).astype(np.int64)
        bound = np.maximum.accumulate(density.max(axis=0)[::-1])[::-1].copy()
        tables = lags, np.ascontiguousarray(density.T), bound, squares, kernels
        arrays = times.copy(), events.places, level, events.first, children
        _weigh(*arrays, *tables, stray, *found)
    return found


@njit(nogil=True, **FAST)
def _weigh(
    times: Array,
    places: Array,
    level: Array,
    first: Array,
    children: Array,
    lags: Array,
    by_lag: Array,
    bound: Array,
    squares: Array,
    by_square: Array,
    stray: float,
    density: Array,
    parent: Array,
    chance: Array,
) -> None:
    """Fill the last three arrays. The density comes in as the background's."""
    per_lag, per_square = 1 / vector.log(lags[1] / lags[0]), 1 / vector.log(squares[1] / squares[0])
    peak = by_square[0].max()
    for i in children:
        floor, excited, total, best = stray * density[i], 0.0, 0.0, 0.0
        for j in range(i - 1, first[i] - 1, -1):
            if times[j] == times[i]:
                continue
            ratio = max((times[i] - times[j]) / lags[0], 1.0)
            lag = min(int(per_lag * vector.log(ratio) + 0.5), len(lags) - 1)
            if (j + 1 - first[i]) * bound[lag] * (floor + peak) <= _NEGLIGIBLE * total:
                break
            step = places[i] - places[j]
            ratio = max((step.real**2 + step.imag**2) / squares[0], 1.0)
            square = min(int(per_square * vector.log(ratio) + 0.5), len(squares) - 1)
            sent = by_lag[lag, level[j]] * (floor + by_square[square, level[j]])
            excited, total = excited + by_lag[lag, level[j]], total + sent
            if sent > best:
                parent[i], best = j, sent
        if total > 0:
            density[i], chance[i] = total / excited, best / total
