"""A log-likelihood with one term for each block, as a differentiable tensor."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.raise_op import Assert

from bayeshawkes._pymc.op import KernelOp
from bayeshawkes._typing import Tensor

_ONLY_THE_SUM = Assert("This likelihood has a gradient only for the sum of its terms.")


class LikelihoodOp(KernelOp):
    """Maps ``(values, observed, *others, block)`` to each block's term, and their sum's gradient.

    Row ``i`` of the values enters the term of ``block[i]`` alone, or all terms if that is −1.
    """

    output_ndims = (1, 2)
    n_unused = 1

    def output_shapes(self, shapes: Sequence[Any]) -> list[Any]:
        return [shapes[1][:1], shapes[0]]

    def chain(self, inputs: Sequence[Tensor], jacobian: Tensor, cotangent: Tensor) -> Tensor:
        alike = pt.all(inputs[-1] >= 0) | pt.all(pt.eq(cotangent, cotangent[0]))
        return _ONLY_THE_SUM(cotangent, alike)[inputs[-1]][:, None] * jacobian
