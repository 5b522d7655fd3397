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

from bayeshawkes._compat import random_variable
from bayeshawkes._inference.likelihood import Likelihood
from bayeshawkes._inference.likelihoods import whittle_likelihood
from bayeshawkes._kernels.formulas import Template
from bayeshawkes._kernels.kernel import Kernel, columns_of
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING, Parameter
from bayeshawkes._pymc.likelihood import LikelihoodOp
from bayeshawkes._pymc.tensors import in_range, stack_parameters
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Array, Tensor
from bayeshawkes._whittle.likelihood import Cells, whittle
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram, summary_of
from bayeshawkes._whittle.random import draw_observed


def HawkesWhittle(
    name: str,
    data: Events | Counts | LocalPeriodogram,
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
    data : LocalPeriodogram, Events or Counts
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
    summary = summary_of(data)
    n_blocks = len(summary.weights)
    values = stack_parameters(baseline, branching, kernel)
    if values.ndim > 2 or values.type.shape[:-1] not in (
        (),
        (1,),
        (None,),
        (n_blocks,),
    ):
        raise ValueError(
            f"Each parameter must be a scalar or hold one value for each of the "
            f"{n_blocks} blocks, but they broadcast to {values.type.shape[:-1]}; "
            "evaluate curves at periodogram.time."
        )
    values = pt.broadcast_to(values, (n_blocks, values.shape[-1]))
    cells = summary.cells(summary.grid.nodes_for(kernel))
    likelihood = whittle_likelihood(type(kernel), summary.grid, cells, 1)
    return observe(name, likelihood, values, (BASELINE, BRANCHING, *columns_of(kernel)))


def observe(
    name: str, likelihood: Likelihood, values: Tensor, parameters: Sequence[Parameter] = ()
) -> Tensor:
    """Register a likelihood, whose values have a column for each of any ``parameters``.

    Data enter as shared values, and so stay out of compiled code.
    """
    arrays = (*likelihood.arguments, likelihood.block)
    model = pm.modelcontext(None)
    shared = [pytensor.shared(x, name=model.name_for(f"{name}_{i}")) for i, x in enumerate(arrays)]
    dims = (f"{name}_block", f"{name}_statistic")
    for dim, length in zip(dims, arrays[0].shape, strict=True):
        model.add_coord(dim, np.arange(length))
    # The first array is the observed matrix. As a parameter it lends the variable its shape.
    core = [",".join(f"d{i}_{axis}" for axis in range(x.ndim)) for i, x in enumerate(arrays)]
    signature = f"(r,p),({'),('.join(core)})->({core[0]})"
    op = BlocksRV(likelihood.template, likelihood.kernel, tuple(parameters), signature=signature)
    observed = pytensor.shared(arrays[0], name=model.name_for(f"{name}_observed"))
    return model.register_rv(
        random_variable(op, values, *shared), name, observed=observed, dims=dims
    )


class BlocksRV(RandomVariable):
    """The matrix of every block's statistics."""

    __props__ = (*RandomVariable.__props__, "template", "kernel", "parameters")
    name = "hawkes"
    dtype = "float64"
    _print_name = ("Hawkes", "\\operatorname{Hawkes}")

    def __init__(
        self,
        template: Template,
        kernel: type[Kernel] | None,
        parameters: tuple[Parameter, ...],
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.template, self.kernel, self.parameters = template, kernel, parameters

    def rng_fn(self, rng: np.random.Generator, values: Array, *arrays: Any) -> Array:
        if self.template is not whittle or self.kernel is None:
            raise ValueError("PyMC cannot draw from this likelihood; use Model.simulate.")
        return draw_observed(self.kernel, values, Cells(*arrays[: len(Cells._fields)]), rng)


@_logprob.register(BlocksRV)
def _logp(op: BlocksRV, observed: Any, rng: Any, size: Any, *inputs: Any, **_: Any) -> Tensor:
    values, _shape, *others = inputs
    terms, _gradient = LikelihoodOp(op.template, op.kernel)(values, observed[0], *others)
    return check_parameters(terms, in_range(values, op.parameters), msg="parameters in range")
