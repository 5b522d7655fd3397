"""The law of a place, given its time and all earlier events."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._places.layout import Catalogue, Layout
from bayeshawkes._places.likelihood import mixtures
from bayeshawkes._typing import Array


class Features(NamedTuple):
    """All that the density needs to know of some events."""

    #: (event, node + 1, rung): the weighted density of children of each node, and then the map's.
    densities: Array
    #: (event,): the integral of the children's density. That of the map is 1.
    totals: Array


class PlaceLaw(NamedTuple):
    """A mixture of a map and of kernels around earlier events. A row of values completes it."""

    layout: Layout
    #: (node, lag): the weight of a parent at a lag of zero, beside 1 for the map.
    weights: Array

    @property
    def offsets(self) -> Array:
        """Each node's distance from the mean mark."""
        return self.layout.nodes - self.layout.mean_mark

    def shares(self, row: Array) -> Array:
        """Return the (node + 1, rung) share of each rung. The map comes last."""
        return mixtures(np.array(row), self.layout.sds, self.offsets)

    def features(self, events: Catalogue, read: Array) -> Features:
        """Sum over all that precedes each of the events at the positions ``read``."""
        layout = self.layout
        densities = np.empty((len(read), len(layout.nodes) + 1, len(layout.sds)))
        for k, density in enumerate(layout.children(events, read)):
            densities[:, :-1, k] = np.einsum("enl,nl->en", density, self.weights)
        densities[:, -1] = layout.maps(events, read)
        totals = np.einsum("enl,nl->e", layout.parents(events).totals(read), self.weights)
        return Features(densities, totals)

    def density(self, features: Features, row: Array) -> Array:
        """Return the density of each event's place."""
        weights = self.shares(row)
        weights[-1] *= row[-1]
        return np.tensordot(features.densities, weights) / (features.totals + row[-1])
