"""From what a user asks for to the parts of a model."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np

from bayeshawkes._curves.curves import CurveLike, with_knots
from bayeshawkes._curves.part import Part, bind, make_parts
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
    EXPONENT,
    FREE_BRANCHING,
    PRODUCTIVITY,
    TIMES,
    Parameter,
)
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._whittle.summary import Summary


class Wishes(NamedTuple):
    """What a user asks of a model."""

    baseline: CurveLike
    branching: CurveLike
    kernel: Kernel
    #: Without it the marks are not read. If ``tilted``, each weight of the kernel has its own.
    productivity: CurveLike = None
    tilted: bool = False
    supercritical: bool = False

    def curves(self, record: Series) -> dict[Parameter, CurveLike]:
        """Return the curve of each scalar, with durations as numbers."""
        branching = FREE_BRANCHING if self.supercritical else BRANCHING
        curves = {BASELINE: self.baseline, branching: self.branching, **columns_of(self.kernel)}
        if self.productivity is not None:
            curves[EXPONENT if self.tilted else PRODUCTIVITY] = self.productivity
        for parameter, value in curves.items():
            if parameter.kind in TIMES and isinstance(value, str | timedelta | np.timedelta64):
                curves[parameter] = record.clock.duration(parameter.name, value)
        return curves

    def following(self, summary: Summary | None) -> "Wishes":
        """Give the baseline any uneven knots that the record needs."""
        knots = summary.grid.swings.knots if summary else None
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
            typical = (
                p.level.value if p.fixed else scales.typical(p.parameter)
                for p in parts[2:]
                for _ in p.columns
                if not p.marking
            )
            check_mass(type(kernel), np.array([list(typical)]))
        return kernel, parts
