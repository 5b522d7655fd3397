"""Sums of decaying spatial kernels over all earlier events, at a cost that is linear in them.

An event leaves its weight on the 3 × 3 nearest nodes of a grid, by quadratic B-splines, and a later
one reads the nodes around it by the same splines. The two steps make a kernel that integrates to 1,
and has its mean at the parent and the variance of a Gaussian, all exactly. Only the nodes that some
event reads are kept.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: Nodes are numbered up to this far from the origin, so that a row and a column fit into one 64-bit
#: integer.
_LAST_NODE = 2**29

#: A quadratic B-spline reaches the nearest node, and one on either side.
_SIDES = np.arange(-1, 2)

#: A grid with more sums than this, which take 256 MB, is read in parts.
_MOST_SUMS = 2**25

#: This is added to every sum, to keep it clear of subnormal numbers, which are slow.
_TINY = 1e-100


class Sources(NamedTuple):
    """Events in order, each of which leaves some amounts that decay at some rates."""

    times: Array
    #: Each event sees those from ``first`` to before ``stop``. Neither ever falls.
    first: Array
    stop: Array
    #: (event, amount) and (rate,).
    amounts: Array
    rates: Array

    def densities(self, places: Array, sd: float, read: Array) -> Array:
        """Return ``Σ amount · exp(−rate · lag) · kernel``, with shape (read, amount, rate)."""
        step = sd * np.sqrt(2)
        xy = _in_steps(places, step)
        nearest = np.rint(xy).astype(np.int64)
        cell, keys = pd.factorize(nearest[0] * 4 * _LAST_NODE + nearest[1])
        around = keys[:, None] + np.add.outer(_SIDES * 4 * _LAST_NODE, _SIDES).ravel()
        kept = pd.Index(pd.unique(around[pd.unique(cell[read])].ravel()))
        if len(kept) * self.amounts.shape[1] * len(self.rates) > _MOST_SUMS:
            return np.vstack([self.densities(places, sd, half) for half in np.array_split(read, 2)])
        nodes = kept.get_indexer(pd.Index(around.ravel())).reshape(around.shape)
        x, y = _splines(xy - nearest)
        return self._swept(nodes[cell], (x[:, :, None] * y[:, None]).reshape(-1, 9) / step, read)

    def totals(self, read: Array) -> Array:
        """Return the integrals of :meth:`densities` over the plane."""
        shape = len(self.times), 1
        return self._swept(np.zeros(shape, np.int64), np.ones(shape), read)

    def _swept(self, nodes: Array, weights: Array, read: Array) -> Array:
        state = np.zeros((nodes.max() + 1, self.amounts.shape[1], len(self.rates)))
        return _sweep(state, *(np.array(x, order="C") for x in (nodes, weights, read, *self)))


def between(parents: Array, children: Array, sd: float) -> Array:
    """Return the kernel itself, for each of some pairs of places."""
    step = sd * np.sqrt(2)
    a, b = _in_steps(parents, step), _in_steps(children, step)
    apart = (np.rint(a) - np.rint(b))[..., None, None]
    both = _splines(a - np.rint(a))[..., :, None] * _splines(b - np.rint(b))[..., None, :]
    return (both * (apart + _SIDES[:, None] == _SIDES)).sum(axis=(2, 3)).prod(axis=0) / step**2


def _in_steps(places: Array, step: float) -> Array:
    return (np.array([places.real, places.imag]) / step).clip(-_LAST_NODE, _LAST_NODE)


def _splines(offset: Array) -> Array:
    """Return the weights of the nodes before, at and after the nearest, given the offset to it."""
    return np.stack([(0.5 - offset) ** 2 / 2, 0.75 - offset**2, (0.5 + offset) ** 2 / 2], axis=-1)


@njit(nogil=True, **FAST)
def _sweep(
    state: Array,
    nodes: Array,
    weights: Array,
    read: Array,
    times: Array,
    first: Array,
    stop: Array,
    amounts: Array,
    rates: Array,
) -> Array:
    """Bring a node's ``state`` up to date only when an event adds to it."""
    n_amounts, n_rates = state.shape[1:]
    sums = np.zeros((len(read), n_amounts, n_rates))
    latest, decay, j = np.full(len(state), -1), np.empty(n_rates), 0
    for row in range(len(read)):
        i = read[row]
        while j < stop[i]:
            for k in range(nodes.shape[1]):
                node = nodes[j, k]
                if node >= 0:
                    _decay(times[j] - times[latest[node]], latest[node] >= first[j], rates, decay)
                    latest[node] = j
                    for a in range(n_amounts):
                        added = weights[j, k] * amounts[j, a] + _TINY
                        for r in range(n_rates):
                            state[node, a, r] = decay[r] * state[node, a, r] + added
            j += 1
        for k in range(nodes.shape[1]):
            node = nodes[i, k]
            _decay(times[i] - times[latest[node]], latest[node] >= first[i], rates, decay)
            for a in range(n_amounts):
                for r in range(n_rates):
                    sums[row, a, r] += weights[i, k] * decay[r] * state[node, a, r]
    return sums


@njit(**FAST)
def _decay(lag: float, seen: bool, rates: Array, out: Array) -> None:
    for r in range(len(rates)):
        out[r] = vector.exp(-min(rates[r] * abs(lag), 200.0)) * seen
