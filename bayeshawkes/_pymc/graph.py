"""Any posterior, written out as a ``pm.Model``. Tests hold it equal to what ``fit`` samples."""

from collections.abc import Callable, Sequence

import pymc as pm
import pytensor

from bayeshawkes._compat import protect_observed
from bayeshawkes._inference.likelihood import Likelihood
from bayeshawkes._inference.parametric import CurvePosterior
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._pymc.curves import Priors, add_curves
from bayeshawkes._pymc.initial_values import started
from bayeshawkes._pymc.likelihood import LikelihoodOp
from bayeshawkes._pymc.observed import observe
from bayeshawkes._typing import Tensor


def build(
    main: Posterior, add_priors: Callable[[], Priors], others: Sequence[CurvePosterior] = ()
) -> pm.Model:
    """Return a new model, with the priors, the likelihood and a start.

    The likelihoods of magnitudes and of any ``others`` are potentials,
    so that one thing alone is observed.
    """
    with pm.Model(model=None) as model:
        priors = add_priors()
        observe(main.likelihood.name, main.pointwise_likelihood, *priors)
        if (rest := main.unscored_likelihood) is not None:
            _add_potential(rest, priors.values)
    model = started(model, main)
    protect_observed(model)
    for other in others:
        with model:
            _add_potential(other.likelihood, add_curves(other).values)
        model = started(model, other)
    return model


def _add_potential(likelihood: Likelihood, values: Tensor) -> None:
    arrays = map(pytensor.shared, (*likelihood.arguments, likelihood.block))
    terms, _gradient = LikelihoodOp(likelihood.template, likelihood.kernel)(values, *arrays)
    pm.Potential(likelihood.name, terms.sum())
