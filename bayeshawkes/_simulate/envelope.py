"""A step function above the fertility at every time, from which both simulators thin."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.arrays import densities, reference_lags
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array

#: This share of children is left out in each far tail, so that the envelope ends. Even the largest
#: simulation allowed by default then expects to lose far less than one event.
_NEGLIGIBLE_SHARE = 1e-10


class Envelope(NamedTuple):
    """``height[j]`` bounds the fertility for lags from ``edges[j]`` to ``edges[j + 1]``."""

    edges: Array
    height: Array


def envelope(kernel: type[Kernel], table: Table, reach: float, margin: float) -> Envelope:
    """Bound the fertility for lags up to ``reach``, with heights multiplied by ``margin``.

    The bound comes from a sample of times and lags. The simulators report where it fails.
    """
    rows = _representative_rows(table.values[:, 1:])
    branching, theta = rows[:, :1], rows[:, 1:]
    edges = _lag_grid(reference_lags(kernel, theta, 64).ravel(), reach)
    peak = (branching * densities(kernel, edges, theta)).max(axis=0)
    height = margin * np.maximum(peak[:-1], peak[1:])
    mass = np.cumsum(height * np.diff(edges))
    first, last = np.searchsorted(
        mass, mass[-1] * np.array([_NEGLIGIBLE_SHARE, 1 - _NEGLIGIBLE_SHARE])
    )
    return Envelope(edges[first : last + 2], height[first : last + 1])


def _representative_rows(values: Array) -> Array:
    """Pick rows that span the range of each curve, however briefly it visits its extremes."""
    picks, count = [], int(np.clip(len(values) // 20, 2, 48))
    for column in values.T[np.ptp(values, axis=0) > 0]:
        order = np.argsort(column, kind="stable")
        levels = np.linspace(column.min(), column.max(), count)
        picks.append(order[np.searchsorted(column[order], levels)])
    picks.append(np.linspace(0, len(values) - 1, count).astype(int))
    return np.unique(values[np.concatenate(picks)], axis=0)


def _lag_grid(lags: Array, reach: float) -> Array:
    """Combine quantiles, for the bulk, with geometric steps, for the tails and a pole at zero."""
    scale = np.median(np.abs(lags))
    steps = np.exp(np.arange(np.log(min(scale, reach)) - 40, np.log(reach), 0.1))
    bulk = np.sort(lags)[np.linspace(0, len(lags) - 1, 256).astype(int)].clip(-reach, reach)
    return np.unique(np.concatenate([[-reach], -steps, bulk, steps, [reach]]))
