"""Places for simulated events, whose times and marks are already known."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._places.law import PlaceLaw
from bayeshawkes._places.layout import Catalogue
from bayeshawkes._typing import Array


class Scattered(NamedTuple):
    """Places, each drawn from a Gaussian with a known centre and sd."""

    places: Array
    centres: Array
    sds: Array


class Scatterer:
    """Draws for each event a parent, or a point of the fitted map, and then a step from there."""

    def __init__(
        self, law: PlaceLaw, fitted: Catalogue, map_weights: Array, seen: Catalogue, past: Array
    ) -> None:
        """The ``fitted`` events make the map. ``past`` tells which ``seen`` ones may be parents."""
        self._law, self._map_places = law, np.append(fitted.places, law.layout.centre)
        # The last point of the map stands for its broad floor.
        self._map = np.append(map_weights, 1).cumsum()
        self._places, self._marks, times = seen.places[past], seen.marks[past], seen.times[past]
        self._now = times[-1] if len(times) else fitted.times.min()
        self._running = self._accumulated(
            np.full(len(law.layout.lags), -np.inf), times, self._marks
        )

    def __call__(
        self, times: Array, marks: Array, row: Array, rng: np.random.Generator
    ) -> Scattered:
        """Place events at some sorted times, under one row of values."""
        layout, size, n_past = self._law.layout, len(times), len(self._places)
        lag, parent = self._parents(times, marks, row[-1], rng)
        old, new = (parent >= 0) & (parent < n_past), parent >= n_past
        point = np.searchsorted(self._map, self._map[-1] * rng.random(size))
        centres, parent_marks = self._map_places[point], np.zeros(size)
        centres[old], parent_marks[old] = self._places[parent[old]], self._marks[parent[old]]
        parent_marks[new] = marks[parent[new] - n_past]

        node = _choice(layout.amounts(parent_marks) * self._law.weights.T[lag], rng)
        sds = layout.sds[_choice(self._law.shares(row)[np.where(parent < 0, -1, node)], rng)]
        floor = (parent < 0) & (point == len(self._map) - 1)
        sds[floor] = rng.choice(layout.floor_sds(), floor.sum())
        steps = sds * (rng.standard_normal(size) + 1j * rng.standard_normal(size))

        # Each round adds the ancestor's sum so far, and doubles the generations that are covered.
        places, ancestor = np.where(new, 0, centres) + steps, np.where(new, parent - n_past, -1)
        while (open_ := np.flatnonzero(ancestor >= 0)).size:
            places[open_] += places[ancestor[open_]]
            ancestor[open_] = ancestor[ancestor[open_]]
        return Scattered(places, places - steps, sds)

    def _parents(
        self, times: Array, marks: Array, map_weight: float, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Return each event's class of lag, and its parent among the past and the new, or −1."""
        lags = self._law.layout.lags
        running = self._accumulated(self._running[:, -1], times, marks)
        before = running[:, np.searchsorted(times, times)].T
        totals = np.exp(before - (times - self._now)[:, None] / lags)
        lag = _choice(np.column_stack([np.full(len(times), map_weight), totals]), rng) - 1
        parent = np.full(len(times), -1)
        for k in np.unique(lag[lag >= 0]):
            target = before[lag == k, k] - rng.standard_exponential(np.sum(lag == k))
            # One of the two searches ends at its array's edge.
            among_past = np.searchsorted(self._running[k, 1:], target)
            parent[lag == k] = among_past + np.searchsorted(running[k, 1:], target)
        return lag, parent

    def _accumulated(self, start: Array, times: Array, marks: Array) -> Array:
        """Return the (lag, event + 1) log of the running sum of the weights, as they stand now."""
        layout = self._law.layout
        weights = np.log(layout.amounts(marks) @ self._law.weights)
        weights += (times - self._now)[:, None] / layout.lags
        return np.ascontiguousarray(np.logaddexp.accumulate(np.vstack([start, weights])).T)


def _choice(weights: Array, rng: np.random.Generator) -> Array:
    """Draw a column for each row, in proportion to its weights."""
    running = weights.cumsum(axis=1)
    return np.sum(running < running[:, -1:] * rng.random((len(weights), 1)), axis=1)
