"""NUTS by nutpie."""

from typing import Any, Protocol

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayeshawkes._compat import groups_of, import_with_arviz, nutpie_model
from bayeshawkes._inference.entry import Entry, copying_entry
from bayeshawkes._numerics.progress import beside_a_bar
from bayeshawkes._typing import Array

#: nutpie's own default for the depth of a trajectory's tree.
_USUAL_MAXDEPTH = 10

#: nutpie's names for its statistics, and PyMC's.
_STATISTICS = {
    "logp": "lp",
    "depth": "tree_depth",
    "mean_tree_accept": "acceptance_rate",
    "maxdepth_reached": "reached_max_treedepth",
}


class Density(Protocol):
    """A log-density, with a point to start from and a scatter around it."""

    centre: Array
    scatter: Array

    def entry(self) -> Entry:
        """Return it as a C function."""

    def variables(self, points: xr.DataArray) -> xr.Dataset:
        """Name the contents of points, which lie along the last dimension."""


def sample(density: Density, rng: np.random.Generator, **options: Any) -> dict[str, xr.Dataset]:
    """Run NUTS with nutpie's ``options``, and return the groups."""
    groups = sample_points(density, rng, None, **options)
    for name in groups.keys() & {"posterior", "warmup_posterior"}:
        groups[name] = density.variables(groups[name]["point"]).assign_attrs(groups[name].attrs)
    return groups


def sample_points(
    density: Density, rng: np.random.Generator, starts: Array | None, **options: Any
) -> dict[str, xr.Dataset]:
    """Do the same, and leave each draw as a ``point``. Chains begin at some of any ``starts``."""
    size = len(density.centre)

    def initial_point(seed: int) -> Array:
        own = np.random.default_rng(seed)
        if starts is not None:
            return own.choice(starts)
        return density.centre + density.scatter * own.uniform(-1, 1, size)

    model = nutpie_model(size, *density.entry(), copying_entry(), initial_point)
    return run(model, "point", rng, **options)


def run(
    model: Any, variable: str, rng: np.random.Generator, **options: Any
) -> dict[str, xr.Dataset]:
    """Do the same for one of nutpie's compiled models, of which ``variable`` is a free variable."""
    nutpie = import_with_arviz("nutpie")
    try:
        # The chains already fill the cores, and would queue for the threads of BLAS.
        with threadpool_limits(1, "blas"), beside_a_bar(options.get("progress_bar", True)):
            trace = nutpie.sample(model, seed=int(rng.integers(2**63)), **options)
    except AttributeError as error:
        unknown = getattr(error, "name", None) or str(error).rpartition(" ")[2]
        raise TypeError(f"Neither fit nor nutpie.sample takes the keyword {unknown}.") from error

    groups = {name: group for name, group in groups_of(trace).items() if group.data_vars}
    if groups.get("posterior", xr.Dataset()).sizes.get("draw") != options["draws"] or (
        groups["posterior"][variable].isnull().any()
    ):
        # nutpie catches Ctrl-C and returns unfinished chains.
        raise KeyboardInterrupt
    for name in groups.keys() & {"sample_stats", "warmup_sample_stats"}:
        groups[name] = with_pymc_names(groups[name])
    return groups


def longer_paths(options: dict[str, Any], statistics: xr.Dataset, doublings: int) -> dict[str, Any]:
    """Return the option under which each path is so many doublings longer than in ``statistics``.

    NUTS stops when most directions have turned, and so only diffuses along a long ridge. A path
    four times as long goes as far there as sixteen short ones.
    """
    depth = round(np.log2(float(statistics["n_steps"].mean()) + 1)) + doublings
    return {"mindepth": min(depth, options.get("maxdepth", _USUAL_MAXDEPTH))}


def with_pymc_names(statistics: xr.Dataset) -> xr.Dataset:
    """Repeat the sampler's statistics under the names that PyMC gives them, and ArviZ seeks."""
    return statistics.assign(
        {new: statistics[old] for old, new in _STATISTICS.items() if old in statistics}
    )
