"""The local Bartlett density as a differentiable tensor."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt

from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments.bartlett import with_jacobian
from bayeshawkes._pymc.op import KernelOp
from bayeshawkes._pymc.tensors import stack_parameters
from bayeshawkes._typing import Tensor, TensorLike


def bartlett_density(
    omega: TensorLike, *, baseline: TensorLike, branching: TensorLike, kernel: Kernel
) -> Tensor:
    """Return ``m/(2π) · |1 − branching · ĥ(ω)|⁻²``, with ``m = baseline/(1 − branching)``.

    Parameters
    ----------
    omega : tensor_like
        Angular frequencies. The result is not differentiable with respect to them.
    baseline, branching : tensor_like
        They broadcast against each other and against the kernel's parameters.
    kernel : Kernel
        With tensors or numbers as its parameters.

    Returns
    -------
    TensorVariable
        The shape of the broadcast parameters, followed by that of ``omega``.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> bh.bartlett_density([0.5, 1, 2], baseline=1, branching=0.5, kernel=bh.Exponential(2)).ndim
    1
    """
    values, omega = stack_parameters(baseline, branching, kernel), pt.as_tensor(omega)
    rows = values.reshape((-1, values.shape[-1]))
    density, _ = BartlettOp(with_jacobian, type(kernel))(rows, omega.ravel().astype("float64"))
    return density.reshape((*values.shape[:-1], *omega.shape))


class BartlettOp(KernelOp):
    """The Bartlett density, with shape (row, omega), and its Jacobian."""

    output_ndims = (2, 3)

    def output_shapes(self, shapes: Sequence[Any]) -> list[Any]:
        (rows, columns), (frequencies,) = shapes
        return [(rows, frequencies), (rows, frequencies, columns)]

    def chain(self, inputs: Sequence[Tensor], jacobian: Tensor, cotangent: Tensor) -> Tensor:
        return (cotangent[..., None] * jacobian).sum(axis=1)
