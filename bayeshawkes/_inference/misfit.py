"""Plain warnings about a model that does not suit its record."""

import numpy as np

from bayeshawkes._checks import warn
from bayeshawkes._inference.draws import Draws
from bayeshawkes._kernels.arrays import transforms, typical_lag
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._periodogram.lines import THRESHOLD
from bayeshawkes._typing import Array
from bayeshawkes._whittle.summary import Summary

#: Clusters are too long when they last this share of a block, in a tenth of the blocks.
_LONGEST_CLUSTER = 1 / 3
_NOTABLE_BRANCHING = 0.2


def check_blocks(kernel: type[Kernel], values: Array, summary: Summary) -> None:
    """Warn if clusters outlast the blocks, for rows of typical parameter ``values``."""
    branching = values[:, 1]
    duration = typical_lag(kernel, values[:, 2:]) / (1 - branching)
    longest = np.quantile(duration * (branching > _NOTABLE_BRANCHING), 0.9)
    if longest > _LONGEST_CLUSTER * summary.grid.length:
        show = summary.record.clock.format_duration
        warn(
            f"The kernel is too long for the blocks: clusters last about {show(longest)}, and a "
            f"block {show(summary.grid.length)}. Such slow excitation cannot be told from a "
            "moving baseline. Use longer blocks, with Model(LocalPeriodogram(data, n_blocks=...)); "
            "a Covariate for any sudden change that you know of; or likelihood='exact'."
        )


def check_lines(kernel: type[Kernel], draw: Draws, summary: Summary) -> None:
    """Warn of a cycle in the record that the curves of a typical ``draw`` do not account for."""
    lines = summary.grid.lines
    if not len(lines.omega):
        return

    def density(time: Array) -> Array:
        values = next(draw.values(time))
        return mean_density(values[:, 0], values[:, 1])

    values = next(draw.values(summary.grid.blocks.centre))
    fertility = values[:, 1:2] * transforms(kernel, lines.omega, values[:, 2:])
    response = np.average((1 - values[:, 1:2]) / (1 - fertility), 0, summary.grid.blocks.count)
    left = np.abs(lines.amplitude - response * lines.measure(density))
    # With many events even a trace is significant, so a tenth of the line may remain.
    unexplained = (left**2 > THRESHOLD * lines.noise) & (left > np.abs(lines.amplitude) / 10)
    if unexplained.any():
        line = np.argmax(unexplained * left)
        period = 2 * np.pi / lines.omega[line]
        show = summary.record.clock.format_duration
        warn(
            f"The spectrum has a line at a period of {show(period)}: "
            f"a cycle of ±{2 * left[line]:.0%} that the model leaves out, and may mistake for "
            f"excitation. Add it, as in baseline=Spline() + Periodic({period:.4g}), or raise the "
            "n_harmonics of a cycle that it is a harmonic of."
        )
