"""A network's interactions and their priors, written in PyMC."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshawkes._families.network.posterior import NetworkPosterior
from bayeshawkes._pymc.curves import Priors


def add_horseshoe(posterior: NetworkPosterior) -> Priors:
    """Add the variables. Return the likelihood's values, none of which has a bounded range."""
    dictionary, units = posterior.dictionary, posterior.units
    m, edge = len(units.rate), ("target", "source")
    pm.modelcontext(None).add_coords({name: np.asarray(x) for name, x in posterior.coords.items()})
    baseline = pm.Normal("baseline", units.rate / 2, units.rate, dims="target")
    presence = units.sparsity * pm.HalfCauchy("edge_scale", 1, dims=edge)[..., None]
    sd = pm.HalfCauchy("local_scale", 1, dims=(*edge, "function")) / dictionary.size
    sd *= units.unit / pt.sqrt(1 + presence**-2)
    precision = sd**-2 + (units.error / units.slab) ** 2
    raw = pm.Normal("raw", 0, pt.sqrt(1 + 1 / precision), dims=(*edge, "function"))
    weights = units.error * raw / pt.sqrt(precision + 1)
    steps = pm.Deterministic("interactions", weights @ dictionary.table.T, dims=(*edge, "lag"))
    pm.Deterministic("strength", steps.mean(axis=2) * dictionary.length, dims=edge)
    values = pt.concatenate([baseline[:, None], steps.reshape((m, -1))], axis=1)
    return Priors(pt.tile(values.reshape((1, -1)), (posterior.likelihood.n_terms, 1)))
