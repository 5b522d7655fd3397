"""How a plot refuses a model, a fit or a record of a kind that it cannot draw."""

from typing import NoReturn

import xarray as xr

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._lasso.lasso import LassoResult
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.events import Events
from bayeshawkes._records.points import Points
from bayeshawkes._results import posterior_of

#: By kind of model: how it is described, and the plots that draw it.
_MODELS = {
    "series": ("model of one series", "plot_curves, plot_kernel or plot_spectrum"),
    "counts": ("model of counts", "plot_curves, plot_kernel, plot_spectrum or plot_residuals"),
    "places": ("model of events with places", "plot_places, plot_curves or plot_kernel"),
    "channels": (
        "Model of several channels",
        "plot_curves, plot_graph, plot_kernel or plot_spectrum",
    ),
    "network": ("NetworkModel", "plot_interactions or plot_graph"),
    "lasso": ("LassoResult", "plot_interactions or plot_graph"),
    "plane": ("SpatialModel", "plot_surfaces or plot_spectrum"),
}
#: By kind of record: the plot that draws it.
_RECORDS = {
    Events: "plot_raster",
    Counts: "plot_estimate(kernel_mean_density(counts))",
    Points: "plot_points",
}


def refuse(plot: str, needs: str, given: object) -> NoReturn:
    """Raise an error that says what ``plot`` is for, and which plots draw what was ``given``."""
    start = f"{plot} is for {needs}"
    for record, instead in _RECORDS.items():
        if isinstance(given, record):
            raise UnsupportedError(f"{start}. For {record.__name__}, use {instead}.")
    if kind := _kind_of_model(given):
        what, instead = _MODELS[kind]
        raise UnsupportedError(f"{start}. For this {what}, use {instead}.")
    if kind := _kind_of_fit(given):
        what, instead = _MODELS[kind]
        order = " The model comes first, and then its fit." * needs.startswith("a Model")
        raise UnsupportedError(f"{start}. For this fit of a {what}, use {instead}.{order}")
    raise UnsupportedError(f"{start}, but got {type(given).__name__}.")


def _kind_of_model(model: object) -> str | None:
    # The models are slow to import, and a plot of data alone should not wait for them.
    from bayeshawkes._models.model import Model
    from bayeshawkes._models.network import NetworkModel
    from bayeshawkes._models.spatial import SpatialModel

    if isinstance(model, LassoResult):
        return "lasso"
    if isinstance(model, NetworkModel):
        return "network"
    if isinstance(model, SpatialModel):
        return "plane"
    if not isinstance(model, Model):
        return None
    if len(model.data.channels or ()) > 1:
        return "channels"
    if isinstance(model.data, Counts):
        return "counts"
    return "series" if model.data.location is None else "places"


def _kind_of_fit(fit: object) -> str | None:
    if not isinstance(fit, xr.Dataset) and not hasattr(fit, "posterior"):
        return None
    posterior = posterior_of(fit)
    if "inside" in posterior.coords:
        return "plane"
    if "interactions" in posterior:
        return "network"
    if "branching" not in posterior:
        return None
    if "source" in posterior.dims:
        return "channels"
    return "places" if "places" in posterior.attrs else "series"
