"""From a user's tensors to the rows of parameters that the Ops read."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pymc.pytensorf import constant_fold
from pytensor.compile.ops import ViewOp
from pytensor.graph import ancestors
from pytensor.tensor.shape import SpecifyShape

from bayeshawkes._kernels.kernel import Kernel, columns_of
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, Parameter, checked, kind_of
from bayeshawkes._typing import Tensor, TensorLike


def stack_parameters(baseline: TensorLike, branching: TensorLike, kernel: Kernel) -> Tensor:
    """Broadcast the parameters against each other, and stack them on a last axis."""
    given = {BASELINE: baseline, BRANCHING: branching}
    given |= columns_of(kernel)
    columns = [as_tensor(parameter, value) for parameter, value in given.items()]
    return pt.stack(pt.broadcast_arrays(*columns), axis=-1)


def in_range(values: Tensor, parameters: Sequence[Parameter]) -> Tensor:
    """Tell whether every stacked parameter lies in its range."""
    checks, first = [], 0
    for kind, run in groupby(map(kind_of, parameters)):
        stop = first + len(list(run))
        checks.append(kind.allows(values[..., first:stop]).all())
        first = stop
    return pt.all(checks)


def as_tensor(parameter: Parameter, value: TensorLike) -> Tensor:
    """Return a user's tensor or numbers as doubles."""
    if isinstance(value, pt.TensorVariable):
        return value.astype("float64")
    try:
        return pt.as_tensor(checked(parameter, value))
    except TypeError as error:
        raise TypeError(
            f"In your own pm.Model, {parameter.name} must be a tensor or a number, got {value!r}."
        ) from error


def shape_of(tensor: Tensor) -> tuple[int, ...]:
    """Return a tensor's shape, also where its type does not hold that, as with ``dims=``."""
    if None not in tensor.type.shape:
        return tensor.type.shape
    (shape,) = constant_fold([tensor.shape], raise_not_constant=False)
    return tuple(map(int, pt.as_tensor(shape).eval(mode="FAST_COMPILE")))


def time_step_in(tensor: Tensor) -> float:
    """Return a time over which none of the library's curves behind a tensor changes much."""
    return min(getattr(x.tag, "time_step", np.inf) for x in ancestors([tensor]))


def is_product(tensor: Tensor) -> bool:
    """Tell whether a matrix is written as a column times a row, and so is one in every draw."""
    return _splits(tensor, (ps.Mul, ps.TrueDiv))


def _splits(tensor: Tensor, operations: tuple[type, ...]) -> bool:
    """Tell whether a tensor is made of columns and rows by some ``operations`` alone."""
    if tensor.ndim < 2 or any(tensor.type.broadcastable):
        return True
    if tensor.owner is None:
        return False
    op, inputs = getattr(tensor.owner.op, "scalar_op", tensor.owner.op), tensor.owner.inputs
    if isinstance(op, ViewOp | SpecifyShape | ps.Identity):
        return _splits(inputs[0], operations)
    if isinstance(op, ps.Exp) and ps.Mul in operations:
        return _splits(inputs[0], (ps.Add, ps.Sub))
    elementwise = isinstance(tensor.owner.op, pt.elemwise.Elemwise)
    return (
        elementwise and isinstance(op, operations) and all(_splits(x, operations) for x in inputs)
    )
