"""The Whittle likelihood of one series, for a ``pm.Model`` of one's own."""

import pytensor.tensor as pt

from bayeshawkes._families.series.likelihoods import whittle_likelihood
from bayeshawkes._kernels.kernel import Kernel, columns_of, completed
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING
from bayeshawkes._pymc.observed import observe
from bayeshawkes._pymc.tensors import stack_parameters
from bayeshawkes._typing import Tensor, TensorLike
from bayeshawkes._whittle.block_statistics import BlockStatistics


def observe_series(
    name: str,
    statistics: BlockStatistics,
    baseline: TensorLike,
    branching: TensorLike,
    kernel: Kernel,
) -> Tensor:
    """Register the likelihood. :func:`HawkesWhittle` describes the arguments."""
    record, grid, n_blocks = statistics.record, statistics.grid, len(statistics.weights)
    kernel = completed(kernel, grid.scales.lags, record.span, record.clock.duration)
    values = stack_parameters(baseline, branching, kernel)
    if values.type.shape[:-1] not in ((), (1,), (None,), (n_blocks,)):
        raise ValueError(
            f"Each parameter must be a scalar or hold one value for each of the "
            f"{n_blocks} blocks, but they broadcast to {values.type.shape[:-1]}; "
            "evaluate curves at periodogram.time."
        )
    values = pt.broadcast_to(values, (n_blocks, values.shape[-1]))
    likelihood = whittle_likelihood(type(kernel), statistics, grid.nodes_for(kernel))
    return observe(name, likelihood, values, (BASELINE, BRANCHING, *columns_of(kernel)))
