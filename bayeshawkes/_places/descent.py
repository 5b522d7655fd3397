"""Which earlier event most likely set off each later one, by its lag, mark and distance."""

import numpy as np

from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._places.grids import between
from bayeshawkes._places.law import PlaceLaw
from bayeshawkes._places.layout import Catalogue
from bayeshawkes._typing import Array

#: The search reads lags and squared distances from tables of this many points, evenly spaced in the
#: logarithm. That saves an exponential for each pair, and can confuse only parents that are nearly
#: tied.
_TABLE_SIZE = 2048

#: Parents are sought back to this many times the longest lag, where their weight is below 1%.
_LONGEST_LAGS = 5


def likeliest(law: PlaceLaw, events: Catalogue, read: Array, row: Array) -> tuple[Array, Array]:
    """Return each event's likeliest parent, or −1, and the density that this parent gives it."""
    layout, shares = law.layout, law.shares(row)[:-1]
    longest = layout.lags[law.weights.any(axis=0)].max()
    lags = np.geomspace(layout.lags[0] / 100, _LONGEST_LAGS * longest, _TABLE_SIZE)
    squares = np.geomspace(layout.sds[0] / 10, 4 * layout.sds[-1], _TABLE_SIZE) ** 2
    gaussians = np.exp(-squares[:, None] / (2 * layout.sds**2)) / layout.sds**2
    by_lag, by_square = np.exp(-lags[:, None] / layout.lags) @ law.weights.T, gaussians @ shares.T
    amounts, places = (
        np.ascontiguousarray(layout.amounts(events.marks)),
        events.places - layout.centre,
    )
    bound = by_lag @ (by_square[0] * amounts.max(axis=0))
    tables = lags, by_lag, squares, by_square, bound
    parent = _search(events.times, places, amounts, events.first, events.stop, read, *tables)

    found = parent >= 0
    child, source = read[found], parent[found]
    decays = np.exp(-(events.times[child] - events.times[source])[:, None] / layout.lags)
    kernels = np.transpose([between(places[source], places[child], sd) for sd in layout.sds])
    triggered = np.zeros(len(read))
    triggered[found] = (amounts[source] * (decays @ law.weights.T) * (kernels @ shares.T)).sum(
        axis=1
    )
    return parent, triggered


@njit(**FAST)
def _search(
    times: Array,
    places: Array,
    amounts: Array,
    first: Array,
    stop: Array,
    read: Array,
    lags: Array,
    by_lag: Array,
    squares: Array,
    by_square: Array,
    bound: Array,
) -> Array:
    """Go back from each child, until even the largest mark on the spot could not beat the best."""
    parent = np.full(len(read), -1)
    per_lag, per_square = 1 / vector.log(lags[1] / lags[0]), 1 / vector.log(squares[1] / squares[0])
    for row in range(len(read)):
        i, best = read[row], 0.0
        for j in range(stop[i] - 1, first[i] - 1, -1):
            lag = int(per_lag * vector.log(max((times[i] - times[j]) / lags[0], 1.0)))
            if lag >= len(lags) or bound[lag] <= best:
                break
            step = places[i] - places[j]
            ratio = max((step.real**2 + step.imag**2) / squares[0], 1.0)
            square, triggered = min(int(per_square * vector.log(ratio)), len(squares) - 1), 0.0
            for node in range(amounts.shape[1]):
                triggered += amounts[j, node] * by_lag[lag, node] * by_square[square, node]
            if triggered > best:
                parent[row], best = j, triggered
    return parent
