"""A :class:`~bayeshawkes.NetworkModel` written in PyMC."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayeshawkes._network.dictionary import Dictionary
from bayeshawkes._network.likelihood import Jumps, network
from bayeshawkes._network.posterior import Scales
from bayeshawkes._ops.likelihood import LikelihoodOp


def build(
    jumps: Jumps, dictionary: Dictionary, scales: Scales, coords: Mapping[str, Any]
) -> pm.Model:
    """Build the model. A test holds it equal to the density that ``fit`` samples."""
    m, edge = len(scales.rate), ("target", "source")
    labels = {name: np.asarray(x) for name, x in coords.items()} | {
        "function": range(dictionary.size)
    }
    with pm.Model(coords=labels, model=None) as model:
        baseline = pm.Normal("baseline", scales.rate / 2, scales.rate, dims="target")
        presence = scales.sparsity * pm.HalfCauchy("edge_scale", 1, dims=edge)[..., None]
        spread = pm.HalfCauchy("local_scale", 1, dims=(*edge, "function")) / dictionary.size
        spread *= scales.unit / pt.sqrt(1 + presence**-2)
        precision = spread**-2 + (scales.error / scales.slab) ** 2
        raw = pm.Normal("raw", 0, pt.sqrt(1 + 1 / precision), dims=(*edge, "function"))
        weights = scales.error * raw / pt.sqrt(precision + 1)
        steps = pm.Deterministic("interactions", weights @ dictionary.table.T, dims=(*edge, "lag"))
        pm.Deterministic("strength", steps.mean(axis=2) * dictionary.length, dims=edge)
        values = pt.concatenate([baseline[:, None], steps.reshape((m, -1))], axis=1)
        pm.Potential("events", LikelihoodOp(network, None)(values, *jumps, np.arange(m))[0])
    return model
