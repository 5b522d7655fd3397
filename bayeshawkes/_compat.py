"""Every difference between the PyMC 6 stack, for which the code is written, and PyMC 5."""

import dataclasses
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from importlib.metadata import version
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from bayeshawkes._typing import Fit


def _before(package: str, major: int, minor: int = 0) -> bool:
    return tuple(map(int, version(package).split(".")[:2])) < (major, minor)


def import_with_arviz(name: str) -> Any:
    """Import a module that needs ArviZ, whose 0.23 fails unless it can write to a cache folder."""
    try:
        return import_module(name)
    except OSError:
        with TemporaryDirectory() as folder:
            before, os.environ["XDG_CACHE_HOME"] = os.environ.get("XDG_CACHE_HOME"), folder
            try:
                return import_module(name)
            finally:
                del os.environ["XDG_CACHE_HOME"]
                os.environ.update({} if before is None else {"XDG_CACHE_HOME": before})


class PortableOp:
    """A mixin for an Op that defines ``pullback`` and ``output_shapes``."""

    pullback: Callable[..., list[Any]]
    output_shapes: Callable[..., list[Any]]

    if _before("pytensor", 3):

        def L_op(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
            return self.pullback(inputs, outputs, cotangents)

    if _before("pytensor", 3, 1):

        def infer_shape(self, fgraph: Any, node: Any, shapes: Any) -> list[Any]:
            return self.output_shapes(shapes)

    else:

        def infer_shape(self, node: Any, shapes: Any) -> list[Any]:  # type: ignore[misc]
            return self.output_shapes(shapes)


def make_fit(groups: Mapping[str, xr.Dataset]) -> Fit:
    """Bundle groups in the container that ``pm.sample`` returns."""
    if _before("arviz", 1):
        return import_with_arviz("arviz").InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def groups_of(fit: Fit) -> dict[str, xr.Dataset]:
    """Return the groups of a fit as plain datasets."""
    if isinstance(fit, xr.DataTree):
        return {name: child.to_dataset() for name, child in fit.children.items()}
    return {name: fit[name] for name in fit.groups()}


def adaptation_option(name: str) -> dict[str, Any]:
    """Return the keyword that selects one of nutpie's ways to adapt its mass matrix."""
    if "adaptation" in inspect.signature(import_with_arviz("nutpie").sample).parameters:
        return {"adaptation": name}
    if name == "draw_diag":
        return {"use_grad_based_mass_matrix": False}
    return {"low_rank_modified_mass_matrix": name == "low_rank"}


def nutpie_model(size: int, log_density: Any, data: Any, expand: Any, initial_point: Any) -> Any:
    """Wrap C functions as nutpie does for PyMC, with one variable called ``point``."""
    from nutpie.compile_pymc import CompiledPyMCModel

    unused = {f.name: None for f in dataclasses.fields(CompiledPyMCModel) if f.init}
    needed = {
        "compiled_logp_func": log_density,
        "compiled_expand_func": expand,
        "user_data": data,
        "initial_point_func": initial_point,
        "shape_info": (["point"], [slice(size)], [(size,)]),
        "n_expanded": size,
        "_n_dim": size,
        "_shapes": {"point": (size,)},
        "_coords": {},
    }
    return CompiledPyMCModel(**unused | needed)


def put_group(fit: Fit, name: str, group: xr.Dataset) -> None:
    """Add a group to a fit, or replace it."""
    if isinstance(fit, xr.DataTree):
        fit[name] = group
    else:
        fit.extend(make_fit({name: group}), join="right")


def random_variable(op: Any, *parameters: Any) -> Any:
    """Apply a PyTensor ``RandomVariable``, and return the draw."""
    if "return_next_rng" in inspect.signature(op.__call__).parameters:
        from pytensor.tensor.random import shared_rng

        return op(*parameters, rng=shared_rng(seed=None), return_next_rng=True)[1]
    return op(*parameters)


class _Unshared(list[Any]):
    def __iadd__(self, others: Iterable[Any]) -> "_Unshared":  # type: ignore[misc]
        return _Unshared([*self, *(other for other in others if other not in self)])


def protect_observed(model: Any) -> None:
    """Keep PyMC 5's ``sample_posterior_predictive`` from listing an observed variable twice.

    It adds those of a fit's ``observed_data`` to the model's own list, after which ``logp`` fails.
    """
    if _before("pymc", 6):
        model.observed_RVs = _Unshared(model.observed_RVs)
