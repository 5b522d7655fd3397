"""From the draws of a fit of one series to the values of its curves."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._curves.parameters import HawkesParameters, Values
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._kernels.kernel import Kernel, join_components
from bayeshawkes._kernels.marks import MarkTable, components, split_by_exponent
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: A typical exponent is the median over this many draws. It only centres a series, so few will do.
_TYPICAL_DRAWS = 20

#: And over this many times, in case it drifts.
_TYPICAL_TIMES = 9


class SeriesDraws(CurveDraws):
    """A record, a kernel, and the curves under each draw: all that a prediction needs of a fit."""

    parameters: HawkesParameters

    def __init__(
        self, variables: xr.Dataset, parameters: HawkesParameters, record: Series, kernel: Kernel
    ) -> None:
        super().__init__(variables, parameters)
        self.record, self.kernel = record, kernel

    @cached_property
    def marks(self) -> MarkTable | None:
        """The law of the record's marks, if the model reads them."""
        marks = self.record.with_history.mark if isinstance(self.record, EventRecord) else None
        return (
            None if marks is None or self.parameters.productivity is None else MarkTable.of(marks)
        )

    def values(self, time: Array, width: Array | None = None) -> Iterator[Values]:
        """Yield each draw's values by name, over time."""
        return map(self.parameters.named, self.rows(time, width))

    def stacked(self, time: Array) -> Values:
        """Return the values of all draws by name, over (draw, time)."""
        return self.parameters.named(np.array(list(self.rows(time))))

    def mean_density(self, time: Array) -> Array:
        """Return the mean density, in a shape that broadcasts to (draw, time)."""
        baseline, branching = self.parameters.baseline, self.parameters.branching
        return mean_density(self.curve(baseline, time), self.curve(branching, time))

    def exponents(self) -> Array | None:
        """Return the typical exponent of the mark, for the whole kernel or for each weight."""
        if self.marks is None:
            return None
        rows = self.at_most(_TYPICAL_DRAWS).rows(np.linspace(*self.record.window, _TYPICAL_TIMES))
        typical = self.parameters.named(np.median(list(rows), axis=(0, 1)))
        exponents = components(typical.theta, typical.mark_slopes).exponents
        # Those of the floors, in the second half, are zero.
        return exponents[: (len(exponents) + 1) // 2]

    def curves(self, time: Array) -> xr.Dataset:
        """Return each free parameter and the mean density. A constant has no time dimension."""
        self.check_size(len(time))
        curves, parameters = self.labelled(self.parameters, time), self.parameters
        curves = {"mean_density": mean_density(curves["baseline"], curves["branching"])} | curves
        if self.marks is not None and parameters.tilt and parameters.weight_profile:
            weights = self.curve(parameters.weight_profile, time[:1])
            slopes = np.hstack([self.curve(slope, time[:1]) for slope in parameters.mark_slopes])
            shares, exponents = split_by_exponent(weights, slopes)
            curves["productivity"] = self.label(self.marks.exponent_for(exponents, shares))
        curves = join_components(self.kernel, curves)
        free = {name: curve for name, curve in curves.items() if isinstance(curve, xr.DataArray)}
        return xr.Dataset(free, {"time": self.record.clock.axis(time)})
