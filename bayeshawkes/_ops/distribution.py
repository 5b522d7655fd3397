"""The observed PyMC distribution of a local periodogram."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.logprob.abstract import _logprob
from pytensor.tensor.random.op import RandomVariable

from bayeshawkes._kernels.base import Kernel
from bayeshawkes._ops.parameters import in_range, stack_parameters
from bayeshawkes._ops.whittle import WhittleOp
from bayeshawkes._spectral.likelihood import Cells
from bayeshawkes._spectral.periodogram import LocalPeriodogram
from bayeshawkes._spectral.replicate import draw_observed
from bayeshawkes._typing import Array, Tensor


def HawkesWhittle(
    name: str,
    data: Any,
    *,
    baseline: Any,
    branching: Any,
    kernel: Kernel,
) -> Tensor:
    """Add the calibrated Whittle likelihood of a record to the current ``pm.Model``.

    One observation is one block: its count and its band powers. The log-likelihood has the
    dimension ``{name}_block``, and omits a term that depends on the data alone.

    Parameters
    ----------
    name : str
        The name of the observed variable.
    data : LocalPeriodogram or Events
        The record.
    baseline, branching : tensor_like
        A scalar, or one value for each time in ``LocalPeriodogram.time``.
    kernel : Kernel
        With such tensors as its parameters.

    Examples
    --------
    >>> import pymc as pm, bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 1000), seed=1)
    >>> with pm.Model():
    ...     _ = bh.HawkesWhittle(
    ...         "events", events, baseline=pm.HalfNormal("baseline", 2),
    ...         branching=pm.Uniform("branching"), kernel=bh.Exponential(pm.LogNormal("rate")))
    """
    periodogram = data if isinstance(data, LocalPeriodogram) else LocalPeriodogram(data)
    values = stack_parameters(baseline, branching, kernel)
    if values.ndim > 2 or values.type.shape[:-1] not in (
        (),
        (1,),
        (None,),
        (periodogram.n_blocks,),
    ):
        raise ValueError(
            f"Each parameter must be a scalar or hold one value for each of the "
            f"{periodogram.n_blocks} blocks, but they broadcast to {values.type.shape[:-1]}; "
            "evaluate curves at periodogram.time."
        )
    values = pt.broadcast_to(values, (periodogram.n_blocks, values.shape[-1]))
    cells = periodogram._cells(periodogram._grid.nodes_for(kernel))
    return observe(name, kernel, values, cells)


def observe(name: str, kernel: Kernel, values: Tensor, cells: Cells) -> Tensor:
    """Register the likelihood. Data enter as shared values, so compiled code can be reused."""
    model = pm.modelcontext(None)
    observed, *design = (
        pytensor.shared(array, name=model.name_for(f"{name}_{field}"))
        for field, array in cells._asdict().items()
    )
    dims = (f"{name}_block", f"{name}_statistic")
    for dim, length in zip(dims, cells.observed.shape, strict=True):
        model.add_coord(dim, np.arange(length))
    variable = WhittleRV(type(kernel), kernel.parameters)(values, *design)
    return model.register_rv(variable, name, observed=observed, dims=dims)


class WhittleRV(RandomVariable):
    """The matrix of every block's count and band powers."""

    __props__ = (*RandomVariable.__props__, "kernel", "parameters")
    name = "hawkes_whittle"
    signature = "(b,p),(b,s),(b),(j),(w,s,j),(b)->(b,s)"
    dtype = "float64"
    _print_name = ("HawkesWhittle", "\\operatorname{HawkesWhittle}")

    def __init__(self, kernel: type[Kernel], parameters: Sequence[Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.kernel, self.parameters = kernel, tuple(parameters)

    def rng_fn(self, rng: np.random.Generator, values: Array, *design_and_size: Any) -> Array:
        return draw_observed(self.kernel, values, Cells(None, *design_and_size[:-1]), rng)


@_logprob.register(WhittleRV)
def _whittle_logp(op: WhittleRV, observed: Any, rng: Any, size: Any, *inputs: Any, **_: Any) -> Any:
    values, *design = inputs
    terms, _gradient = WhittleOp(op.kernel)(values, observed[0], *design)
    return check_parameters(terms, in_range(values, op.parameters), msg="parameters in range")
