"""From a saved file back to a model and its fit."""

from typing import cast

import xarray as xr

from bayeshawkes._compat import make_fit
from bayeshawkes._inference.comparability import guarded
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._inference.sampler import with_pymc_names
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._models.contents import Contents
from bayeshawkes._models.model import Model
from bayeshawkes._models.network import NetworkModel
from bayeshawkes._models.spatial import SpatialModel
from bayeshawkes._models.storage import read
from bayeshawkes._numerics.progress import announced
from bayeshawkes._typing import FilePath, Fit

_PUBLIC_CLASSES = {kind.__name__: kind for kind in (Model, NetworkModel, SpatialModel)}


@announced("Loading")
def load(
    path: FilePath, *, kernel: type[Kernel] | None = None
) -> tuple[Model | NetworkModel | SpatialModel, Fit]:
    """Open a file that ``model.save`` wrote, in this release or any earlier one.

    Parameters
    ----------
    path : path
        The file.
    kernel : subclass of Kernel, optional
        Needed if the model has a kernel of your own, since a file holds no code.

    Returns
    -------
    model : Model, NetworkModel or SpatialModel
        With its data, and with the knots, lags and priors that it had.
    idata : fit
        As it was saved.

    Examples
    --------
    >>> import tempfile, bayeshawkes as bh
    >>> model = bh.Model(bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model.save(f"{folder}/fit.nc", model.find_map())
    ...     again, mode = bh.load(f"{folder}/fit.nc")
    >>> repr(again) == repr(model)
    True
    """
    described, groups, is_mode = read(path)
    described.model["own_kernel"] = kernel
    contents = Contents.rebuilt(described)
    model = cast(Model, object.__new__(_PUBLIC_CLASSES[contents.family.public_class]))
    model._contents = contents
    groups = _completed(groups, contents.family.posterior)
    return model, groups["posterior"] if is_mode else guarded(make_fit(groups))


def _completed(groups: dict[str, xr.Dataset], posterior: Posterior) -> dict[str, xr.Dataset]:
    """Add to the groups of a fit whatever earlier formats did not hold."""
    for name in groups.keys() & {"posterior", "prior"}:
        # Free variables are coordinates of the model as rebuilt, which may differ from the saved
        # one's.
        variables = posterior.with_free_variables(groups[name])
        groups[name] = posterior.signed(variables).assign_attrs(variables.attrs)
    for name in groups.keys() & {"sample_stats", "warmup_sample_stats"}:
        groups[name] = with_pymc_names(groups[name])
    if (observed := groups.get("observed_data")) is not None:
        if "counts" in observed:
            observed = observed.assign_coords(posterior.totals.coords)
        if "posterior_predictive" not in groups:
            observed = observed.assign(posterior.likelihood.observed_data.data_vars)
        groups["observed_data"] = observed
    return groups
