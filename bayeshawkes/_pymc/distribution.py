"""The observed PyMC distribution of a local periodogram."""

from typing import Any, cast

import pytensor.tensor as pt

from bayeshawkes._inference.likelihoods import whittle_likelihood
from bayeshawkes._kernels.kernel import Kernel, columns_of, completed
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING
from bayeshawkes._pymc.channels import observe_channels
from bayeshawkes._pymc.observed import observe
from bayeshawkes._pymc.tensors import stack_parameters
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Tensor
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram, statistics_of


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

    Notes
    -----
    With several channels, ``baseline`` broadcasts to (channel,) and ``branching`` to (target,
    source). So does a parameter of the kernel, if it is not a scalar. Any of them drifts if it is
    a function from an array of times to such a tensor with time last. An unstable ``branching``
    has no density.

    Examples
    --------
    >>> import pymc as pm, bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 1000), seed=1)
    >>> with pm.Model():
    ...     _ = bh.HawkesWhittle(
    ...         "events", events, baseline=pm.HalfNormal("baseline", 2),
    ...         branching=pm.Uniform("branching"), kernel=bh.Exponential(pm.LogNormal("rate")))
    """
    if isinstance(data, Events | Counts) and (record := record_of(data)).n_channels > 1:
        return observe_channels(name, cast(Series, record), baseline, branching, kernel)
    summary = statistics_of(data)
    n_blocks = len(summary.weights)
    kernel = completed(
        kernel, summary.grid.scales.lags, summary.record.span, summary.record.clock.duration
    )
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
    likelihood = whittle_likelihood(type(kernel), summary.grid, cells)
    return observe(name, likelihood, values, (BASELINE, BRANCHING, *columns_of(kernel)))
