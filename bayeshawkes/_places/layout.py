"""The fixed distances, lags and marks on which the law of a place is built, and its features.

A spatial kernel is a mixture of fixed kernels whose sds rise geometrically. Those sds are the
*ladder*, and each is a *rung*. A *node* is one of a few fixed marks.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from bayeshawkes._places.grids import Sources
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array

#: A parent's weight is a sum of this many exponential decays. Over the usual range of lags that is
#: enough to follow a power law, and each adds to the memory of every event.
_N_LAGS = 8

#: A parent's weight and kernel are interpolated between at most this many marks. More would follow
#: the marks more closely, but each adds a weight for every lag.
_MOST_MARK_NODES = 5

#: Rungs are about half an octave apart, up to this many, since each costs a pass over the events.
_MOST_RUNGS = 20

#: The shortest lag is at most this quantile of the waits. Too few pairs of events are closer to
#: inform a shorter one.
_WAIT_QUANTILE = 0.02

#: The finest rung is half of this quantile of the distances to a nearest neighbour, for the same
#: reason.
_NEIGHBOUR_QUANTILE = 0.1

#: The finest rung is at least this share of the radius, so that near duplicates cannot stretch the
#: ladder.
_FINEST = 2.0**-16

#: Between two nodes, the log of a parent's weight grows by this much for each sd of the marks. It
#: is the centre of the prior of the productivity.
_GROWTH = 0.5


class Catalogue(NamedTuple):
    """Events in order. Each may descend from those from ``first`` to before ``stop``."""

    times: Array
    places: Array
    #: Zeros if there are none.
    marks: Array
    first: Array
    stop: Array

    @classmethod
    def of(cls, *records: EventRecord) -> Self:
        """Join some records. History starts afresh with each, and with each of their trials."""
        runs = [history.times for record in records for history in record.histories]
        sizes = [len(times) for times in runs]
        first = np.repeat(np.cumsum(sizes) - sizes, sizes)
        return cls(
            np.concatenate(runs),
            np.concatenate([np.asarray(record.location) for record in records]),
            np.concatenate([np.zeros(len(r)) if r.mark is None else r.mark for r in records]),
            first,
            first + np.concatenate([np.searchsorted(times, times) for times in runs]),
        )

    def sources(self, amounts: Array, lags: Array) -> Sources:
        """Return the events as parents, whose (event, amount) weights decay over each lag."""
        return Sources(self.times, self.first, self.stop, amounts, 1 / lags)


class Layout(NamedTuple):
    """The fixed grids of one record, in its own unit of length."""

    #: The mean place, and the root-mean-square distance from it.
    centre: complex
    radius: float
    #: The ladder: the sd of each rung's kernel, along either axis.
    sds: Array
    lags: Array
    #: A parent's mark shares it between the two nearest of these.
    nodes: Array
    mean_mark: float
    mark_sd: float

    @classmethod
    def of(cls, record: EventRecord) -> Self:
        """Lay out a record that has at least two distinct places."""
        events = Catalogue.of(record)
        centre = complex(events.places.mean())
        radius = float(np.sqrt(np.mean(np.abs(events.places - centre) ** 2)))
        # Distinct places are a whole step of any rounding apart, so no kernel resolves that.
        distinct = np.unique(events.places).view(float).reshape(-1, 2)
        nearest = KDTree(distinct).query(distinct, k=[2])[0]
        finest = np.clip(
            np.quantile(nearest, _NEIGHBOUR_QUANTILE) / 2, _FINEST * radius, radius / 4
        )
        rungs = min(int(2 * np.log2(radius / finest) + 1e-6) + 2, _MOST_RUNGS)

        waits, (least, most) = record.waits, record.lags
        shortest = np.quantile(waits[waits > 0], _WAIT_QUANTILE) if least < most else least
        nodes = np.unique(events.marks)
        return cls(
            centre,
            radius,
            np.geomspace(finest, radius * np.sqrt(2), rungs),
            np.geomspace(min(shortest, most / 100), most / 4, _N_LAGS),
            nodes
            if len(nodes) <= _MOST_MARK_NODES
            else np.linspace(nodes[0], nodes[-1], _MOST_MARK_NODES),
            float(events.marks.mean()),
            float(events.marks.std()) if len(nodes) > 1 else 1.0,
        )

    @property
    def marked(self) -> bool:
        """Whether the marks differ, and so are read."""
        return len(self.nodes) > 1

    @property
    def offsets(self) -> Array:
        """Each node's distance from the mean mark."""
        return self.nodes - self.mean_mark

    def amounts(self, marks: Array) -> Array:
        """Return each parent's weight at each node. Growth ends one node beyond the last."""
        hats = np.transpose([np.interp(marks, self.nodes, hat) for hat in np.eye(len(self.nodes))])
        reach = np.diff(self.nodes).max(initial=0)
        excess = (marks[:, None] - self.nodes).clip(-reach, reach)
        return hats * np.exp(_GROWTH * excess / self.mark_sd)

    def parents(self, events: Catalogue) -> Sources:
        """Return the events as parents, by node and lag."""
        return events.sources(self.amounts(events.marks), self.lags)

    def children(self, events: Catalogue, read: Array) -> Iterator[Array]:
        """Yield for each rung the (read, node, lag) density of children."""
        parents, places = self.parents(events), events.places - self.centre
        return (parents.densities(places, sd, read) for sd in self.sds)

    def maps(self, events: Catalogue, weights: Array, read: Array) -> Array:
        """Return the (read, rung) density of the map of all earlier events, across trials.

        A broad floor counts as one more event, so that no place is impossible.
        """
        places = events.places - self.centre
        lasting = events._replace(first=0 * events.first).sources(
            weights[:, None], np.array([np.inf])
        )
        floor = (1 + np.abs(places[read] / self.radius) ** 2) ** -2 / (np.pi * self.radius**2)
        sums = np.hstack([lasting.densities(places, sd, read)[:, 0] for sd in self.sds])
        return (sums + floor[:, None]) / (lasting.totals(read)[:, 0] + 1)

    def floor_sds(self, size: int = 32) -> Array:
        """Return the sds of equally likely Gaussians at the centre, which make up the floor."""
        return self.radius / np.sqrt(-2 * np.log(np.arange(0.5, size) / size))
