"""A kernel as plain values, for saved fits."""

from collections.abc import Mapping
from copy import copy
from typing import Any

from bayeshawkes._kernels.kernel import Kernel, built_in_kernels, is_built_in
from bayeshawkes._kernels.parameter import ParameterValue


def describe_kernel(kernel: Kernel) -> dict[str, Any]:
    """Return a kernel's name and shape, without the values of its parameters."""
    return {
        "kernel": type(kernel).__name__,
        "built_in": is_built_in(type(kernel)),
        "sizes": {p.name: p.size for p in kernel.parameters},
    }


def rebuild_kernel(
    spec: Mapping[str, Any], columns: Mapping[str, Any], own: type[Kernel] | None
) -> Kernel:
    """Undo :func:`describe_kernel`, given the value of each scalar by name, and a user's class."""
    kernel = built_in_kernels().get(spec["kernel"], own) if spec["built_in"] else own
    if not (isinstance(kernel, type) and issubclass(kernel, Kernel)):
        raise TypeError(
            f"The fit has a kernel of your own; pass its class, as kernel={spec['kernel']}."
        )
    arguments = {
        name: columns[name] if size is None else [columns.get(f"{name}_{i}") for i in range(size)]
        for name, size in spec["sizes"].items()
    }
    if spec["built_in"] and any(spec["sizes"].values()):
        arguments["n"] = max(size or 0 for size in spec["sizes"].values())
    return kernel(**arguments)


def values_of(kernel: Kernel) -> Mapping[str, ParameterValue]:
    """Return the value of each parameter as it was given, with a vector as a whole."""
    return kernel._values


def with_columns(kernel: Kernel, columns: Mapping[str, ParameterValue]) -> Kernel:
    """Return a kernel with other values: of each scalar by name, or of a vector as a whole."""
    values = {
        p.name: columns[p.name]
        if p.name in columns
        else [columns[f"{p.name}_{i}"] for i in range(p.size or 0)]
        for p in kernel.parameters
    }
    Kernel.__init__(other := copy(kernel), **values)
    return other
