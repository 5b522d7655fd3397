"""The local Bartlett density as a differentiable tensor."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayeshawkes._kernels.base import Kernel
from bayeshawkes._kernels.jit import Formulas
from bayeshawkes._ops.base import KernelOp
from bayeshawkes._ops.parameters import stack_parameters
from bayeshawkes._typing import Array, Tensor


def bartlett_density(omega: Any, *, baseline: Any, branching: Any, kernel: Kernel) -> Tensor:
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
    """
    values, omega = stack_parameters(baseline, branching, kernel), pt.as_tensor(omega)
    rows = values.reshape((-1, values.shape[-1]))
    density, _ = BartlettOp(type(kernel))(rows, omega.ravel())
    return density.reshape((*values.shape[:-1], *omega.shape))


def _bartlett(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    transform = formulas.transform

    def bartlett(values: Array, omega: Array) -> tuple[Array, Array]:
        density = np.empty((len(values), len(omega)))
        jacobian = np.empty((len(values), len(omega), values.shape[1]))
        slope = np.empty(values.shape[1] - 2, np.complex128)
        for i in range(len(values)):
            baseline, branching = values[i, 0], values[i, 1]
            for j in range(len(omega)):
                h = transform(abs(omega[j]), values[i, 2:], slope)
                echo = 1 / (1 - branching * h)
                jacobian[i, j, 0] = abs(echo) ** 2 / (2 * np.pi * (1 - branching))
                density[i, j] = value = baseline * jacobian[i, j, 0]
                jacobian[i, j, 1] = value * (1 / (1 - branching) + 2 * (echo * h).real)
                for p in range(len(slope)):
                    jacobian[i, j, 2 + p] = 2 * value * branching * (echo * slope[p]).real
        return density, jacobian

    return bartlett


class BartlettOp(KernelOp):
    """The Bartlett density, with shape (row, omega), and its Jacobian."""

    template = _bartlett
    inputs = (("float64", 2), ("float64", 1))
    output_ndims = (2, 3)

    def output_shapes(self, shapes: Sequence[Any]) -> list[Any]:
        (rows, columns), (frequencies,) = shapes
        return [(rows, frequencies), (rows, frequencies, columns)]
