"""Every difference between the PyMC 6 stack, for which the code is written, and PyMC 5."""

import inspect
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import xarray as xr
from pytensor.graph.op import Op

from bayeshawkes._typing import Fit


def _before(package: str, major: int, minor: int = 0) -> bool:
    return tuple(map(int, version(package).split(".")[:2])) < (major, minor)


class PortableOp(Op):
    """An Op that defines ``pullback`` and ``output_shapes``, on any supported PyTensor."""

    def output_shapes(self, shapes: Sequence[Any]) -> list[Any]:
        """Return the shapes of the outputs, from those of the inputs."""
        raise TypeError(f"{type(self).__name__} must define output_shapes.")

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
        import arviz

        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def groups_of(fit: Fit) -> dict[str, xr.Dataset]:
    """Return the groups of a fit as plain datasets."""
    if isinstance(fit, xr.DataTree):
        return {name: child.to_dataset() for name, child in fit.children.items()}
    return {name: fit[name] for name in fit.groups()}


def adaptation_option(name: str) -> dict[str, Any]:
    """Return the keyword that selects nutpie's ``"low_rank"`` or ``"diag"`` mass matrix."""
    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": name}
    return {"low_rank_modified_mass_matrix": name == "low_rank"}
