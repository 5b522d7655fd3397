"""What the Ops share: each runs one compiled routine, on every backend."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from bayeshawkes._compat import PortableOp
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._kernels.jit import Template, compiled, source_key
from bayeshawkes._typing import Tensor


class KernelOp(PortableOp, Op):
    """Maps rows of (baseline, branching, *theta), and data, to a value and its Jacobian.

    Row ``i`` of the value depends on row ``i`` of the parameters alone, so the Jacobian has the
    value's shape and one more axis, over the parameters.
    """

    __props__ = ("kernel",)

    #: Builds the routine, which takes the Op's inputs and returns its outputs.
    template: ClassVar[Template]
    inputs: ClassVar[tuple[tuple[str, int], ...]]
    output_ndims: ClassVar[tuple[int, ...]]

    def __init__(self, kernel: type[Kernel]) -> None:
        self.kernel = kernel

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [
            pt.as_tensor(x, ndim=ndim).astype(dtype)
            for x, (dtype, ndim) in zip(inputs, self.inputs, strict=True)
        ]
        outputs = [pt.tensor(dtype="float64", shape=(None,) * n) for n in self.output_ndims]
        return Apply(self, tensors, outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], storage: Sequence[list[Any]]) -> None:
        arrays = (np.require(x, requirements=["C", "W"]) for x in inputs)
        results = compiled(type(self).template, self.kernel)(*arrays)
        for cell, result in zip(storage, results, strict=True):
            cell[0] = result

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        gradients = [grad_not_implemented(self, i, x) for i, x in enumerate(inputs)]
        # Second derivatives are not implemented, and must not pass for zero.
        if all(isinstance(c.type, DisconnectedType) for c in cotangents[1:]):
            product = cotangents[0][..., None] * outputs[1]
            gradients[0] = product.sum(axis=tuple(range(1, product.ndim - 1)))
        return gradients


@register_funcify_and_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], str | None]:
    routine = compiled(type(op).template, op.kernel)

    @numba_njit
    def kernel_op(*inputs: Any) -> Any:
        return routine(*inputs)

    return kernel_op, source_key(type(op).template, op.kernel)
