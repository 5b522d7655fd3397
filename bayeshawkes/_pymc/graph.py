"""Any posterior, written out as a ``pm.Model``. Tests hold it equal to what ``fit`` samples."""

from collections.abc import Sequence
from functools import singledispatch

import pymc as pm

from bayeshawkes._compat import protect_observed
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._pymc.channels import add_channels
from bayeshawkes._pymc.curves import add_curves
from bayeshawkes._pymc.horseshoe import add_horseshoe
from bayeshawkes._pymc.initial_values import started
from bayeshawkes._pymc.observed import observe
from bayeshawkes._typing import Tensor


def build(posterior: Posterior) -> pm.Model:
    """Return a new model, with the priors, the likelihood and a start."""
    with pm.Model(model=None) as model:
        observe(posterior.likelihood.name, posterior.likelihood, *_add_priors(posterior))
    model = started(model, posterior)
    protect_observed(model)
    return model


@singledispatch
def _add_priors(posterior: Posterior) -> tuple[Tensor, Sequence[Parameter]]:
    raise TypeError(f"{type(posterior).__name__} has no priors written in PyMC.")


_add_priors.register(add_curves)
_add_priors.register(add_channels)
_add_priors.register(add_horseshoe)
