"""NUTS by nutpie."""

from typing import Any, Protocol

import numpy as np
import nutpie
import xarray as xr
from threadpoolctl import threadpool_limits

from bayeshawkes._checks import whole_number
from bayeshawkes._compat import adaptation_option, groups_of, nutpie_model
from bayeshawkes._inference.entry import Entry, copying_entry
from bayeshawkes._typing import Array, Seed

#: Names in ``pm.sample``, and nutpie's for the same thing.
_RENAMED = {"progressbar": "progress_bar", "max_treedepth": "maxdepth"}


class Density(Protocol):
    """A log-density, with a point to start from and a scatter around it."""

    centre: Array
    scatter: Array

    def entry(self) -> Entry:
        """Return it as a C function."""

    def variables(self, points: xr.DataArray) -> xr.Dataset:
        """Name the contents of points, which lie along the last dimension."""


def sample(density: Density, seed: Seed, **options: Any) -> dict[str, xr.Dataset]:
    """Run NUTS, and return the groups of the result."""
    size = len(density.centre)

    def initial_point(seed: int) -> Array:
        return density.centre + density.scatter * np.random.default_rng(seed).uniform(-1, 1, size)

    model = nutpie_model(size, *density.entry(), copying_entry(), initial_point)
    if "seed" in options:
        raise TypeError("fit takes its seed as random_seed=, as pm.sample does.")
    if options.pop("nuts_sampler", "nutpie") != "nutpie":
        raise ValueError(
            "fit samples with nutpie; for others, use pm.sample(model=model.pymc_model)."
        )
    for name in ("draws", "tune", "chains"):
        options[name] = whole_number(name, options[name], 1)
    options = {"save_warmup": False} | {_RENAMED.get(k, k): v for k, v in options.items()}
    options |= adaptation_option(options.pop("adaptation", "low_rank"))
    try:
        # The chains already fill the cores, and would queue for the threads of BLAS.
        with threadpool_limits(1, "blas"):
            trace = nutpie.sample(
                model, seed=int(np.random.default_rng(seed).integers(2**63)), **options
            )
    except AttributeError as error:
        unknown = getattr(error, "name", None) or str(error).rpartition(" ")[2]
        raise TypeError(f"Neither fit nor nutpie.sample takes the keyword {unknown}.") from error

    groups = {name: group for name, group in groups_of(trace).items() if group.data_vars}
    if groups.get("posterior", xr.Dataset()).sizes.get("draw") != options["draws"] or (
        groups["posterior"]["point"].isnull().any()
    ):
        # nutpie catches Ctrl-C and returns unfinished chains.
        raise KeyboardInterrupt
    for name in groups.keys() & {"posterior", "warmup_posterior"}:
        groups[name] = density.variables(groups[name]["point"]).assign_attrs(groups[name].attrs)
    return groups
