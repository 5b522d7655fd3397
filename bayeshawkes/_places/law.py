"""The law of a place, given its time and all earlier events."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayeshawkes._places.layout import Catalogue, Layout
from bayeshawkes._places.likelihood import mixtures
from bayeshawkes._typing import Array

#: The map, and the weight of each event in it, are found from each other this many times. A test of
#: convergence would let later events change the density of earlier ones, so the number is fixed.
_ROUNDS = 4


class Features(NamedTuple):
    """All that the density needs to know of some events."""

    #: (event, node + 1, rung): the weighted density of children of each node, and then the map's.
    densities: Array
    #: (event,): the integral of the children's density. That of the map is 1.
    totals: Array
    #: For the whole catalogue: the chance that each event came from the map, and its weight there.
    map_weights: Array


class PlaceLaw(NamedTuple):
    """A mixture of a map and of kernels around earlier events. A row of values completes it."""

    layout: Layout
    #: (node, lag): the weight of a parent at a lag of zero, beside 1 for the map.
    weights: Array
    #: The row of values that goes best with those, under which events are weighed for the map.
    best: Array

    def shares(self, row: Array) -> Array:
        """Return the (node + 1, rung) share of each rung. The map comes last."""
        return mixtures(np.array(row), self.layout.sds, self.layout.offsets)

    def children(self, events: Catalogue, read: Array) -> Iterator[Array]:
        """Yield for each rung the (read, node) density of children."""
        return (
            np.einsum("enl,nl->en", x, self.weights) for x in self.layout.children(events, read)
        )

    def totals(self, events: Catalogue, read: Array) -> Array:
        """Return the integral of the children's density at each of the events."""
        return np.einsum("enl,nl->e", self.layout.parents(events).totals(read), self.weights)

    def features(self, events: Catalogue, read: Array) -> Features:
        """Sum over all that precedes each of the events at the positions ``read``."""
        layout, shares, size = self.layout, self.shares(self.best), len(events.times)
        densities, triggered = np.empty((len(read), *shares.shape)), np.zeros(size)
        for k, density in enumerate(self.children(events, np.arange(size))):
            densities[:, :-1, k] = density[read]
            triggered += density @ shares[:-1, k]
        map_weights = np.ones(size)
        for _ in range(_ROUNDS):
            maps = layout.maps(events, map_weights, np.arange(size))
            map_weights = 1 / (1 + triggered / (maps @ shares[-1]))
        densities[:, -1] = maps[read]
        return Features(densities, self.totals(events, read), map_weights)

    def background(self, events: Catalogue, row: Array, horizon: float) -> Array:
        """Return the density of each event's place, if it has no parent within a lag.

        Slower children are part of the background, as they are to the model of the times.
        """
        every, lags = np.arange(len(events.times)), self.layout.lags
        slow = self._replace(weights=self.weights * (lags > max(horizon, lags[0])))
        features = self.features(events, every)
        features.densities[:, :-1] = np.dstack([*slow.children(events, every)])
        return self.density(features._replace(totals=slow.totals(events, every)), row)

    def density(self, features: Features, row: Array) -> Array:
        """Return the density of each event's place."""
        weights = self.shares(row)
        weights[-1] *= row[-1]
        return np.tensordot(features.densities, weights) / (features.totals + row[-1])
