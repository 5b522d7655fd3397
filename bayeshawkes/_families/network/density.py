"""The log posterior density of a network, in coordinates that NUTS finds easy."""

from types import ModuleType
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize

from bayeshawkes._families.network import coordinates as maps
from bayeshawkes._inference.entry import Entry, compiled_entry, evaluate
from bayeshawkes._inference.likelihood import Likelihood
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._lasso.gram import Contrast
from bayeshawkes._typing import Array

#: The horseshoe's unit is a coefficient's standard error, up to this share of the slab. Without the
#: cap, the prior alone would make large edges likely from a source with few events.
_WIDEST_UNIT = 0.05

#: The scales take this many Metropolis sweeps, fifty of each kind, which is ample in one dimension.
_SWEEPS = 150


class Units(NamedTuple):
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

    def precisions(self, edge: Array, local: Array) -> tuple[Array, Array, Array]:
        """Map log scales to the edge's factor, the spike's precision, and the whole prior's."""
        # The edge's factor stops at 1, so a real edge still shrinks its idle coefficients.
        absent = np.exp(-2 * edge) / self.sparsity**2
        spike = (1 + absent) * np.exp(-2 * local) * (local.shape[-1] / self.unit) ** 2
        return absent, spike, spike + (self.error / self.slab) ** 2


def units_of(terms: Contrast, dictionary: Dictionary, sparsity: float) -> Units:
    """Judge each coefficient's precision as if the channels were Poisson."""
    m, duration = len(terms.sums), terms.gram[0, 0]
    count, mean = terms.sums[:, 0] + 1, terms.gram[0, 1:] / duration
    # The floor is what one event would give, for a source that has none.
    variation = np.maximum(np.diag(terms.gram)[1:] - duration * mean**2, 1)
    error = np.sqrt(count[:, None] / duration / variation).reshape(m, m, -1)
    slab = 1 / np.sqrt(dictionary.length)
    return Units(
        count / duration, np.sqrt(count) / duration, error, mean.reshape(m, -1), sparsity, slab
    )


def scales_given(z: Array, units: Units, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw log edge and local scales, given coefficients in standard errors, by Metropolis steps.

    The data reach the scales only through the coefficients, so this completes a posterior draw.
    """

    def log_density(edge: Array, local: Array) -> Array:
        prior = units.precisions(edge, local)[2]
        shared = np.log(np.cosh(edge)) / z.shape[-1]
        return (np.log(prior) - z * z * prior) / 2 - np.log(np.cosh(local)) - shared

    edge, local = np.zeros((*z.shape[:-1], 1)), np.log1p(np.abs(z) * z.shape[-1] / units.unit)
    current = log_density(edge, local)
    for sweep in range(_SWEEPS):
        # In turn: each local scale, each edge's, and an edge's against its local ones.
        step = rng.normal(0, 2, (edge if sweep % 3 else local).shape)
        moved = edge + (step if sweep % 3 else 0), local + step * (1, 0, -1)[sweep % 3]
        proposed = log_density(*moved)
        gain = (proposed - current).sum(axis=-1, keepdims=True) if sweep % 3 else proposed - current
        kept = gain > -rng.standard_exponential(gain.shape)
        local, current = np.where(kept, moved[1], local), np.where(kept, proposed, current)
        edge = np.where(kept, moved[0], edge) if sweep % 3 else edge
    return edge, local


class NetworkDensity:
    """The density at points of ``coordinates.py``, under a likelihood of one block."""

    #: The module whose ``forward`` and ``backward`` read the structure.
    _maps: ModuleType = maps

    def __init__(
        self, likelihood: Likelihood, dictionary: Dictionary, units: Units, start: Array
    ) -> None:
        self._likelihood = likelihood
        self._structure = maps.Structure(
            units.rate,
            units.rate_error,
            units.feature_mean,
            dictionary.table.T.copy(),
            units.error,
            (dictionary.size / units.unit) ** 2,
            (units.error / units.slab) ** 2,
            np.array([units.sparsity]),
        )
        m = len(start)
        z = start[:, 1:].reshape(units.error.shape) / units.error
        edge, local = np.log1p(z.any(axis=2) / units.sparsity), np.log1p(np.abs(z) * z.shape[2])
        self.centre = np.concatenate([np.zeros(m), edge, local, z], axis=None)
        self._n_stationary = len(self.centre)
        self._whole_structure, self.centre = self._extended()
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
        return evaluate(self._likelihood, self._whole_structure, self._maps, point)

    def entry(self) -> Entry:
        """Return it as a C function, valid for as long as this object lives."""
        return compiled_entry(self._likelihood, self._whole_structure, self._maps)

    def variables(self, points: xr.DataArray) -> xr.Dataset:
        """Return the baselines, interactions and scales, for points along the last dimension."""
        dims, shape, m = points.dims[:-1], points.shape[:-1], len(self._structure.rate)
        rows = np.array(points[..., : self._n_stationary], order="C").reshape(
            -1, self._n_stationary
        )
        values = np.array([maps.forward(row, self._structure)[1].reshape(m, -1) for row in rows])
        logs, raw = np.split(rows[:, m:], [-self._structure.error.size], axis=1)
        edge, local = np.split(logs.clip(-maps.FARTHEST, maps.FARTHEST), [m * m], axis=1)
        pair, each = (*dims, "target", "source"), (*shape, m, m, -1)
        return xr.Dataset(
            {
                "baseline": ((*dims, "target"), values[..., 0].reshape(*shape, m)),
                "interactions": ((*pair, "lag"), values[..., 1:].reshape(each)),
                "edge_scale": (pair, np.exp(edge).reshape(*shape, m, m)),
                "local_scale": ((*pair, "function"), np.exp(local).reshape(each)),
                "raw": ((*pair, "function"), raw.reshape(each)),
            },
            {dim: points[dim] for dim in dims},
        )

    def _extended(self) -> tuple[tuple[Array, ...], Array]:
        """Return the structure and the start, with whatever the baselines add to them."""
        return self._structure, self.centre
