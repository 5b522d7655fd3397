"""A log-likelihood with one term for each block, as a differentiable tensor."""

from collections.abc import Sequence
from typing import Any

from bayeshawkes._pymc.op import KernelOp
from bayeshawkes._typing import Tensor


class LikelihoodOp(KernelOp):
    """Maps ``(values, observed, *others, block)`` to each block's term, and their sum's gradient.

    Row ``i`` of the values enters the term of ``block[i]`` alone.
    """

    output_ndims = (1, 2)
    n_unused = 1

    def output_shapes(self, shapes: Sequence[Any]) -> list[Any]:
        return [shapes[1][:1], shapes[0]]

    def chain(self, inputs: Sequence[Tensor], jacobian: Tensor, cotangent: Tensor) -> Tensor:
        return cotangent[inputs[-1]][:, None] * jacobian
