"""The places of events, added to the PyMC model of their times."""

import pymc as pm
import pytensor

from bayeshawkes._inference.place_posterior import PlacePosterior
from bayeshawkes._pymc.curves import add_curves
from bayeshawkes._pymc.initial_values import started
from bayeshawkes._pymc.likelihood import LikelihoodOp


def add_places(model: pm.Model, posterior: PlacePosterior) -> None:
    """Add the priors, and the likelihood as a potential: the times stay the one thing observed."""
    likelihood = posterior.likelihood
    with model:
        values, _ = add_curves(posterior)
        arrays = map(pytensor.shared, (*likelihood.arguments, likelihood.block))
        terms, _ = LikelihoodOp(likelihood.template, None)(values, *arrays)
        pm.Potential(likelihood.name, terms.sum())
    started(model, posterior)
