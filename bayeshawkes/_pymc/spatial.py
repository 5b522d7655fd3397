"""The Whittle likelihood of a point pattern, for a ``pm.Model`` of one's own."""

from typing import Any

import pytensor.tensor as pt

from bayeshawkes._inference.spatial_assembly import tile_likelihood
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING
from bayeshawkes._moments.dispersal import stretches
from bayeshawkes._pymc.observed import observe
from bayeshawkes._pymc.tensors import stack_parameters
from bayeshawkes._typing import Tensor
from bayeshawkes._whittle.tile_statistics import TileStatistics


def observe_pattern(
    name: str,
    summary: TileStatistics,
    kernel: type[Kernel],
    surfaces: tuple[Any, Any, Any],
    aspect: Any,
    angle: Any,
) -> Tensor:
    """Register the likelihood, given the baseline, the branching and the scale in each tile."""
    (baseline, branching, scale), n_tiles = surfaces, len(summary.tiling)
    shape = (1.0, 1.0) if aspect is None else stretches(aspect, angle, pt)
    values = stack_parameters(baseline, branching, kernel(scale, *shape))
    if values.type.shape[:-1] not in ((), (1,), (None,), (n_tiles,)):
        raise ValueError(
            f"Each parameter must be a scalar or hold one value for each of the {n_tiles} tiles, "
            f"but they broadcast to {values.type.shape[:-1]}; evaluate surfaces at model.tiles."
        )
    likelihood = tile_likelihood(kernel, summary, aspect is not None)
    values = pt.broadcast_to(values, (n_tiles, values.shape[-1]))
    return observe(name, likelihood, values, (BASELINE, BRANCHING, *kernel.parameters))
