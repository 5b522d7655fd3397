"""The log posterior density of a network, in coordinates that NUTS finds easy."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from bayeshawkes._kernels.jit import compiled
from bayeshawkes._model.entry import Entry, python_entry
from bayeshawkes._network.dictionary import Dictionary
from bayeshawkes._network.gram import Contrast
from bayeshawkes._network.likelihood import Jumps, network
from bayeshawkes._typing import Array

#: Log scales beyond this, which only a diverging step reaches, would overflow.
_FARTHEST = 100

#: The horseshoe's unit is a coefficient's standard error, up to this share of the slab. Without the
#: cap, the prior alone would make large edges likely from a source with few events.
_WIDEST_UNIT = 0.05


class Scales(NamedTuple):
    """What the priors and the coordinates take from the data."""

    #: (target,): the mean rate, and its standard error.
    rate: Array
    rate_error: Array
    #: (target, source, function): a coefficient's standard error, were it alone.
    error: Array
    #: (source, function): the mean of each feature.
    feature_mean: Array
    #: The scale of the horseshoe on edges, and the slab's scale on a coefficient.
    sparsity: float
    slab: float

    @property
    def unit(self) -> Array:
        """The horseshoe's unit for each coefficient, in standard errors."""
        return np.minimum(_WIDEST_UNIT * self.slab / self.error, 1)


def scales_of(terms: Contrast, dictionary: Dictionary, sparsity: float) -> Scales:
    """Judge each coefficient's precision as if the channels were Poisson."""
    m, duration = len(terms.sums), terms.gram[0, 0]
    count, mean = terms.sums[:, 0] + 1, terms.gram[0, 1:] / duration
    # The floor is what one event would give, for a source that has none.
    variation = np.maximum(np.diag(terms.gram)[1:] - duration * mean**2, 1)
    error = np.sqrt(count[:, None] / duration / variation).reshape(m, m, -1)
    slab = 1 / np.sqrt(dictionary.length)
    return Scales(
        count / duration, np.sqrt(count) / duration, error, mean.reshape(m, -1), sparsity, slab
    )


class NetworkDensity:
    """A point holds levels, the logs of edge and local scales, and raw coefficients."""

    def __init__(self, jumps: Jumps, dictionary: Dictionary, scales: Scales, start: Array) -> None:
        self._jumps, self._table, self._scales = jumps, dictionary.table, scales
        self._likelihood = compiled(network, None)
        m = len(start)
        z = start[:, 1:].reshape(scales.error.shape) / scales.error
        edge, local = np.log1p(z.any(axis=2) / scales.sparsity), np.log1p(np.abs(z) * z.shape[2])
        self.centre = np.concatenate([np.zeros(m), edge, local, z], axis=None)
        self.scatter = np.full(len(self.centre), 0.2)
        # Least squares can put an intensity below zero at an event.
        self.centre = minimize(
            lambda x: tuple(-np.asarray(y) for y in self(x)),
            self.centre,
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": 50},
        ).x

    def __call__(self, point: Array) -> tuple[float, Array]:
        scales = self._scales
        edge, local, raw, absent, spike, prior, values = self._unpack(point)
        terms, by_values = self._likelihood(values, *self._jumps)
        shrink, offset = prior / (prior + 1), values[:, 0] / scales.rate - 0.5
        total = terms.sum() - offset @ offset / 2 + np.sum(np.log(shrink) - raw * raw * shrink) / 2
        total -= np.log(np.cosh(edge)).sum() + np.log(np.cosh(local)).sum()

        by_baseline = by_values[:, 0] - offset / scales.rate
        pull = by_values[:, 1:].reshape(*raw.shape[:2], -1) @ self._table
        pull -= by_baseline[:, None, None] * scales.feature_mean
        pull *= scales.error / np.sqrt(prior + 1)
        by_log = (pull * raw * shrink + (1 - shrink) * (raw * raw * shrink - 1)) * spike / prior
        by_edge = by_log.sum(axis=2, keepdims=True) * absent / (1 + absent) - np.tanh(edge)
        slopes = (
            by_baseline * scales.rate_error,
            by_edge,
            by_log - np.tanh(local),
            pull - raw * shrink,
        )
        return total, np.concatenate(slopes, axis=None)

    def entry(self) -> Entry:
        """Return it as a C function. The sweep is long enough to hide the call to Python."""
        return python_entry(self)

    def variables(self, points: xr.DataArray) -> xr.Dataset:
        """Return the baselines and interactions, for points along the last dimension."""
        dims, shape, m = points.dims[:-1], points.shape[:-1], len(self._scales.rate)
        rows = points.to_numpy().reshape(-1, len(self.centre))
        values = np.array([self._unpack(row)[-1] for row in rows])
        return xr.Dataset(
            {
                "baseline": ((*dims, "target"), values[..., 0].reshape(*shape, m)),
                "interactions": (
                    (*dims, "target", "source", "lag"),
                    values[..., 1:].reshape(*shape, m, m, -1),
                ),
            },
            {dim: points[dim] for dim in dims},
        )

    def _unpack(self, point: Array) -> tuple[Array, ...]:
        """Return the log scales, raw coefficients, three prior precisions, and the values."""
        scales, m = self._scales, len(self._scales.rate)
        edge = point[m : m + m * m].reshape(m, m, 1).clip(-_FARTHEST, _FARTHEST)
        local, raw = point[m + m * m :].reshape(2, *scales.error.shape)
        local = local.clip(-_FARTHEST, _FARTHEST)
        # The edge's factor stops at 1, so a real edge still shrinks its idle coefficients.
        absent = np.exp(-2 * edge) / scales.sparsity**2
        spike = (1 + absent) * np.exp(-2 * local) * (raw.shape[2] / scales.unit) ** 2
        prior = spike + (scales.error / scales.slab) ** 2
        # As with splines, a coefficient is centred as far as the data inform it.
        weights = scales.error * raw / np.sqrt(prior + 1)
        # The level is the mean rate, which the count pins down whatever the interactions are.
        baseline = scales.rate + scales.rate_error * point[:m]
        baseline -= weights.reshape(m, -1) @ scales.feature_mean.ravel()
        values = np.column_stack([baseline, (weights @ self._table.T).reshape(m, -1)])
        return edge, local, raw, absent, spike, prior, values
