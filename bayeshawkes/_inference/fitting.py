"""The one path from a posterior to a fit: sample, report, score and diagnose."""

from collections.abc import Sized
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._checks import warn
from bayeshawkes._compat import make_fit
from bayeshawkes._inference import sampler
from bayeshawkes._inference.comparability import guarded
from bayeshawkes._inference.convergence import check_divergences, poor_mixing
from bayeshawkes._inference.options import nutpie_options
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._results import check_size
from bayeshawkes._typing import Fit, Seed

_FULL_LENGTH = 1000


def fit(posterior: Posterior, seed: Seed, **options: Any) -> Fit:
    """Sample with NUTS, and warn if the result should not be trusted."""
    options, rng = nutpie_options(**options), generator(seed)
    total = options["draws"] * options["chains"]
    check_size(total * posterior.size, "ask for fewer draws or chains")
    # Chains that the user has kept short are meant to be quick.
    for _ in range(2 if posterior.ridged and options["draws"] >= _FULL_LENGTH else 1):
        groups = sampler.sample(posterior.sampled_density(), rng, **options)
        variables = posterior.with_free_variables(posterior.report(groups["posterior"]))
        if (unsettled := poor_mixing(posterior.monitored(variables))) is None:
            break
        options = sampler.with_longer_paths(options, groups["sample_stats"])
    groups["posterior"] = variables.assign_attrs(subject=posterior.subject)
    groups["log_likelihood"] = _pointwise(posterior, variables)
    groups["observed_data"] = posterior.totals.to_dataset().merge(
        posterior.likelihood.observed_data
    )

    check_divergences(groups["sample_stats"])
    if unsettled:
        warn(unsettled)
    posterior.check(variables)
    return guarded(make_fit(groups))


def _pointwise(posterior: Posterior, variables: xr.Dataset) -> xr.Dataset:
    likelihood, dim = posterior.likelihood, posterior.likelihood.dims[0]
    terms = np.array([likelihood(values)[0] for values in posterior.values(variables)])
    coords: dict[str, Sized] = {
        "chain": variables["chain"],
        "draw": variables["draw"],
        dim: np.arange(terms.shape[1]),
    }
    pointwise = xr.DataArray(terms.reshape([len(x) for x in coords.values()]), coords)
    attrs = {"fingerprint": likelihood.fingerprint}
    return xr.Dataset({likelihood.name: pointwise}, attrs=attrs)
