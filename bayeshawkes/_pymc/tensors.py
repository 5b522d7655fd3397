"""From a user's tensors to the rows of parameters that the Ops read."""

from collections.abc import Sequence
from itertools import groupby

import pytensor.tensor as pt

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
