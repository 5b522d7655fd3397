"""A network's interactions and their priors, written in PyMC."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshawkes._families.network.curve_posterior import MEAN, CurveNetworkPosterior
from bayeshawkes._families.network.posterior import NetworkPosterior
from bayeshawkes._pymc.curves import Priors
from bayeshawkes._typing import Tensor


def add_horseshoe(posterior: NetworkPosterior) -> Priors:
    """Add the variables. Return the likelihood's values, none of which has a bounded range."""
    dictionary, units = posterior.dictionary, posterior.units
    varies = isinstance(posterior, CurveNetworkPosterior)
    m, edge = len(units.rate), ("target", "source")
    pm.modelcontext(None).add_coords({name: np.asarray(x) for name, x in posterior.coords.items()})
    baseline = pm.Normal(MEAN if varies else "baseline", units.rate / 2, units.rate, dims="target")
    presence = units.sparsity * pm.HalfCauchy("edge_scale", 1, dims=edge)[..., None]
    sd = pm.HalfCauchy("local_scale", 1, dims=(*edge, "function")) / dictionary.size
    sd *= units.unit / pt.sqrt(1 + presence**-2)
    precision = sd**-2 + (units.error / units.slab) ** 2
    raw = pm.Normal("raw", 0, pt.sqrt(1 + 1 / precision), dims=(*edge, "function"))
    weights = units.error * raw / pt.sqrt(precision + 1)
    steps = pm.Deterministic("interactions", weights @ dictionary.table.T, dims=(*edge, "lag"))
    pm.Deterministic("strength", steps.mean(axis=2) * dictionary.length, dims=edge)
    in_cells = baseline[:, None]
    if isinstance(posterior, CurveNetworkPosterior):
        in_cells = _add_curves(posterior, in_cells)
    values = pt.concatenate([in_cells, steps.reshape((m, -1))], axis=1)
    return Priors(pt.tile(values.reshape((1, -1)), (len(posterior.likelihood.block), 1)))


def _add_curves(posterior: CurveNetworkPosterior, mean: Tensor) -> Tensor:
    """Add the variables of the baselines' curves, and return their (target, cell) values."""
    curve, frames, parts = posterior.curve, posterior.frames, []
    for name, own in curve.columns.items():
        prior, dims = curve.parameter.amplitudes[name], ("target", f"{name}_basis")
        amplitude = (
            prior.value if prior.fixed else pm.Exponential(prior.name, 1.0, dims="target")[:, None]
        )
        stretch = pt.sqrt(1 + amplitude**2 * frames.information[:, own])
        along = pm.Normal(f"{name}_raw", 0, stretch, dims=dims) * amplitude / stretch
        parts.append(part := (frames.rotation[:, own, own] * along[:, None, :]).sum(axis=2))
        single = own.stop - own.start == 1
        pm.Deterministic(name, part[:, 0] if single else part, dims=dims[:1] if single else dims)
    coefficients, seen = pt.concatenate(parts, axis=1), curve.shares > 0
    weighted = coefficients @ curve.cells.design[seen].T + np.log(curve.shares[seen])
    size = pt.logsumexp(weighted, axis=1, keepdims=True)
    on_grid = mean * pt.exp(coefficients @ curve.design(curve.cells.times).T - size)
    pm.Deterministic("baseline", on_grid.T, dims=("time", "target"))
    return mean * pt.exp(coefficients @ curve.cells.design.T - size)
