"""From what a user asks for to the parts of a model."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from bayeshawkes._curves.curves import CurveLike, is_uniform, with_knots
from bayeshawkes._curves.part import Part, bind, kernel_parts, make_parts
from bayeshawkes._kernels.arrays import check_mass
from bayeshawkes._kernels.kernel import (
    Kernel,
    columns_of,
    completed,
    is_built_in,
    profile_lags,
)
from bayeshawkes._kernels.parameter import (
    BASELINE,
    BRANCHING,
    DISPERSION,
    EXPONENT,
    FREE_BRANCHING,
    INITIAL,
    PRODUCTIVITY,
    REPORTING,
    REPRODUCTION,
    TIMES,
    Parameter,
    link_of,
)
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics


class Wishes(NamedTuple):
    """What a user asks of a model."""

    baseline: CurveLike
    branching: CurveLike
    kernel: Kernel
    #: Without it the marks are not read. If ``tilted``, each weight of the kernel has its own.
    productivity: CurveLike = None
    tilted: bool = False
    supercritical: bool = False
    #: How counts were observed, and their rate before the record. The renewal likelihood has all.
    reporting: CurveLike = None
    dispersion: CurveLike = None
    initial: CurveLike = None

    def curves(self, record: Series) -> dict[Parameter, CurveLike]:
        """Return the curve of each scalar, with durations as numbers."""
        branching = FREE_BRANCHING if self.supercritical else BRANCHING
        if self.initial is not None:
            branching = BRANCHING if is_uniform(self.branching) else REPRODUCTION
        curves = {BASELINE: self.baseline, branching: self.branching, **columns_of(self.kernel)}
        if self.productivity is not None:
            curves[EXPONENT if self.tilted else PRODUCTIVITY] = self.productivity
        observing = {REPORTING: self.reporting, DISPERSION: self.dispersion, INITIAL: self.initial}
        curves |= {parameter: curve for parameter, curve in observing.items() if curve is not None}
        for parameter, value in curves.items():
            if parameter.kind in TIMES and isinstance(value, str | timedelta | np.timedelta64):
                curves[parameter] = record.clock.duration(parameter.name, value)
        return curves

    def following(self, summary: BlockStatistics | None) -> "Wishes":
        """Give the baseline any uneven knots that the record needs."""
        knots = summary.grid.rate_fit.knots if summary else None
        return self._replace(baseline=with_knots(self.baseline, knots))

    def parts(
        self, record: Series, scales: Scales, lags: tuple[float, float]
    ) -> tuple[Kernel, list[Part]]:
        """Return the kernel, completed for a range of lags, and the parts of the model."""
        span = (record.with_history if isinstance(record, EventRecord) else record).span
        kernel = completed(self.kernel, lags, span, record.clock.duration)
        curves = self._replace(kernel=kernel).curves(record)
        parts = make_parts(
            curves, bind(curves, record), scales, profile_lags(kernel) is not None, self.tilted
        )
        if not is_built_in(type(kernel)):
            check_mass(type(kernel), typical_theta(parts)[None])
        return kernel, parts


def typical_theta(parts: Sequence[Part]) -> Array:
    """Return the kernel's parameters at the centre of their priors."""
    return np.array(
        [
            p.level.value if p.fixed else link_of(p.parameter).inverse(p.level.centre)
            for p in kernel_parts(parts)
            for _ in p.columns
        ]
    )
