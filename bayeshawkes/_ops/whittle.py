"""The calibrated Whittle log-likelihood as a differentiable tensor."""

from collections.abc import Sequence
from typing import Any

from bayeshawkes._ops.base import KernelOp
from bayeshawkes._spectral.likelihood import whittle


class WhittleOp(KernelOp):
    """Each block's log-likelihood and its gradient, from ``(values, *cells)``."""

    template = whittle
    inputs = (*(("float64", ndim) for ndim in (2, 2, 2, 1, 1, 3)), ("int64", 1))
    output_ndims = (1, 2)

    def output_shapes(self, shapes: Sequence[Any]) -> list[Any]:
        return [shapes[0][:1], shapes[0]]
