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
from bayeshawkes._kernels.formulas import Template, compiled, routine_key
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Tensor

#: PyTensor's error for an Op that JAX lacks quotes the Op's name, and so the name gives the remedy.
#: To register an error of our own would import JAX, and change its precision for the whole process.
NO_JAX = "bayeshawkes runs on Numba, not JAX; use nuts_sampler='nutpie' or 'pymc'"


class KernelOp(PortableOp, Op):
    """Maps rows of (baseline, branching, *theta), and data, to a value and its derivatives."""

    __props__ = ("template", "kernel")

    output_ndims: ClassVar[tuple[int, ...]]
    #: The number of last inputs that serve the gradient, and that the routine does not take.
    n_unused: ClassVar[int] = 0
    #: Combines the inputs, the derivatives and the value's cotangent into the gradient.
    chain: Callable[..., Tensor]

    def __init__(self, template: Template, kernel: type[Kernel] | None) -> None:
        self.template, self.kernel = template, kernel

    def __str__(self) -> str:
        return f"{type(self).__name__}{{{NO_JAX}}}"

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(x) for x in inputs]
        outputs = [pt.tensor(dtype="float64", shape=(None,) * n) for n in self.output_ndims]
        return Apply(self, tensors, outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], storage: Sequence[list[Any]]) -> None:
        arrays = (
            np.require(x, requirements=["C", "W"]) for x in inputs[: len(inputs) - self.n_unused]
        )
        results = compiled(self.template, self.kernel)(*arrays)
        for cell, result in zip(storage, results, strict=True):
            cell[0] = result

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        gradients = [grad_not_implemented(self, i, x) for i, x in enumerate(inputs)]
        # Second derivatives are not implemented, and must not pass for zero.
        if all(isinstance(c.type, DisconnectedType) for c in cotangents[1:]):
            gradients[0] = self.chain(inputs, outputs[1], cotangents[0])
        return gradients


@register_funcify_and_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Apply, **kwargs: Any) -> tuple[Callable[..., Any], str | None]:
    routine = compiled(op.template, op.kernel)
    used = len(node.inputs) - op.n_unused

    @numba_njit
    def kernel_op(*inputs: Any) -> Any:
        return routine(*inputs[:used])

    return kernel_op, routine_key(op.template, op.kernel)
