"""The Whittle likelihood of a point pattern, for a ``pm.Model`` of one's own."""

import pytensor.tensor as pt

from bayeshawkes._families.plane.build import tile_likelihood
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import BASELINE, BRANCHING
from bayeshawkes._moments.dispersal import stretches
from bayeshawkes._pymc.observed import observe
from bayeshawkes._pymc.tensors import stack_parameters
from bayeshawkes._typing import Tensor, TensorLike
from bayeshawkes._whittle.tile_statistics import TileStatistics


def observe_pattern(
    name: str,
    statistics: TileStatistics,
    kernel: type[Kernel],
    surfaces: tuple[TensorLike, TensorLike, TensorLike],
    aspect: TensorLike,
    angle: TensorLike,
) -> Tensor:
    """Register the likelihood, given the baseline, the branching and the scale in each tile."""
    (baseline, branching, scale), n_tiles = surfaces, len(statistics.tiling)
    shape = (1.0, 1.0) if aspect is None else stretches(aspect, angle, pt)
    values = stack_parameters(baseline, branching, kernel(scale, *shape))
    if values.type.shape[:-1] not in ((), (1,), (None,), (n_tiles,)):
        raise ValueError(
            f"Each parameter must be a scalar or hold one value for each of the {n_tiles} tiles, "
            f"but they broadcast to {values.type.shape[:-1]}; evaluate surfaces at model.tiles."
        )
    likelihood = tile_likelihood(kernel, statistics, aspect is not None)
    values = pt.broadcast_to(values, (n_tiles, values.shape[-1]))
    return observe(name, likelihood, values, (BASELINE, BRANCHING, *kernel.parameters))
