"""From a saved file back to a model and its fit."""

from typing import Any, TypeAlias

from bayeshawkes._compat import make_fit
from bayeshawkes._findings import collected_findings
from bayeshawkes._inference.comparability import guarded
from bayeshawkes._inference.sampler import with_pymc_names
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._models.channels import ChannelModel
from bayeshawkes._models.model import Model
from bayeshawkes._models.network import NetworkModel
from bayeshawkes._models.spatial import SpatialModel
from bayeshawkes._models.storage import read
from bayeshawkes._records.description import rebuild_record
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._typing import Fit

AnyModel: TypeAlias = Model | ChannelModel | NetworkModel | SpatialModel

#: By the kind that a file names. That of a network names none.
_FRONTS: dict[str, type[AnyModel]] = {
    "Model": Model,
    "Channels": ChannelModel,
    "SpatialModel": SpatialModel,
}


def load(path: Any, *, kernel: type[Kernel] | None = None) -> tuple[AnyModel, Fit]:
    """Open a file that ``model.save`` wrote, and return the model and its fit.

    Parameters
    ----------
    path : path
    kernel : subclass of Kernel, optional
        Needed if the model has a kernel of your own, since a file holds no code.
    """
    spec, arrays, groups = read(path)
    front = _FRONTS.get(spec["model"].get("kind"), NetworkModel)
    rebuild: Any = Pattern.rebuild if spec["data"]["kind"] == "points" else rebuild_record
    # Whatever there is to say about the data was said when the model was first built.
    with collected_findings():
        model = front._rebuild(rebuild(spec["data"], arrays), spec["model"], arrays, kernel)
    # Free variables are coordinates of the model as rebuilt, which may differ from the saved one's.
    for name in groups.keys() & {"posterior", "prior"}:
        groups[name] = model._posterior.with_free_variables(groups[name])
    if spec["mode"]:
        return model, groups["posterior"]
    for name in groups.keys() & {"sample_stats", "warmup_sample_stats"}:
        groups[name] = with_pymc_names(groups[name])
    if "counts" in groups.get("observed_data", ()):
        # Format 1 has no exposures.
        groups["observed_data"] = groups["observed_data"].assign_coords(
            model._posterior.totals.coords
        )
    if "observed_data" in groups and "posterior_predictive" not in groups:
        observed = model._posterior.likelihood.observed_data
        groups["observed_data"] = groups["observed_data"].assign(observed.data_vars)
    return model, guarded(make_fit(groups))
