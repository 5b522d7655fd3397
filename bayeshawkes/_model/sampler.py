"""NUTS by nutpie, and the posterior mode."""

from typing import Any

import numpy as np
import nutpie
import xarray as xr
from scipy.optimize import minimize

from bayeshawkes._checks import whole_number
from bayeshawkes._compat import adaptation_option, groups_of, nutpie_model
from bayeshawkes._model.density import Density
from bayeshawkes._model.entry import copying_entry
from bayeshawkes._typing import Array, Seed

#: Names in ``pm.sample``, and nutpie's for the same thing.
_RENAMED = {"progressbar": "progress_bar", "max_treedepth": "maxdepth"}


def sample(density: Density, seed: Seed, **options: Any) -> dict[str, xr.Dataset]:
    """Run NUTS, and return the groups of the result."""
    size = len(density.centre)

    def initial_point(seed: int) -> Array:
        return density.centre + density.scatter * np.random.default_rng(seed).uniform(-1, 1, size)

    model = nutpie_model(size, *density.entry(), copying_entry(), initial_point)
    for name in ("draws", "tune", "chains"):
        options[name] = whole_number(name, options[name], 1)
    options = {"save_warmup": False} | {_RENAMED.get(k, k): v for k, v in options.items()}
    options |= adaptation_option(options.pop("adaptation", "low_rank"))
    try:
        trace = nutpie.sample(
            model, seed=int(np.random.default_rng(seed).integers(2**63)), **options
        )
    except AttributeError as error:
        raise TypeError(
            f"fit passes its other keywords to nutpie.sample, which says: {error}"
        ) from error

    groups = {name: group for name, group in groups_of(trace).items() if group.data_vars}
    if groups.get("posterior", xr.Dataset()).sizes.get("draw") != options["draws"] or (
        groups["posterior"]["point"].isnull().any()
    ):
        # nutpie catches Ctrl-C and returns unfinished chains.
        raise KeyboardInterrupt
    for name in groups.keys() & {"posterior", "warmup_posterior"}:
        groups[name] = density.variables(groups[name]["point"]).assign_attrs(groups[name].attrs)
    return groups


def climb(density: Density) -> tuple[xr.Dataset, bool]:
    """Return the variables at the nearest mode of the density, and whether it was reached."""

    def objective(x: Array) -> tuple[float, Array]:
        value, gradient = density(density.centre + density.scatter * x)
        return (-value, -gradient * density.scatter) if np.isfinite(value) else (np.inf, 0 * x)

    result = minimize(objective, 0 * density.centre, jac=True, method="L-BFGS-B", tol=1e-12)
    converged = bool(np.isfinite(result.fun) and np.abs(result.jac).max() < 0.1)
    return density.variables(xr.DataArray(density.centre + density.scatter * result.x)), converged
