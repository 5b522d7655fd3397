"""From the draws of a fit of one series to the values of its curves."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._curves.parameters import HawkesParameters, Values
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._kernels.kernel import Kernel, join_components
from bayeshawkes._kernels.marks import MarkTable, components, split_by_exponent
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._results import OF_POPULATION, sample_dims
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
        """The law of the record's marks, with any that were lost, if the model reads them."""
        if self.parameters.magnitudes is not None and self.parameters.loses_events:
            return self.parameters.magnitudes.reference
        marks = self.record.with_history.mark if isinstance(self.record, EventRecord) else None
        return (
            None if marks is None or self.parameters.productivity is None else MarkTable.of(marks)
        )

    def values(
        self, time: Array, width: Array | None = None, trial: Array | None = None
    ) -> Iterator[Values]:
        """Yield each draw's values by name, over time."""
        return map(self.parameters.named, self.rows(time, width, trial))

    def rows_by_trial(self, time: Array) -> Iterator[Array]:
        """Yield each draw's (trial, time, column) values, with one trial if all are alike."""
        if not self.parameters.by_trial:
            return (rows[None] for rows in self.rows(time))
        times, trials = np.meshgrid(time, range(len(self.record.windows)))
        each = self.rows(times.ravel(), None, trials.ravel())
        return (rows.reshape(*times.shape, -1) for rows in each)

    def stacked(self, time: Array) -> Values:
        """Return the values of all draws by name, over (draw, time)."""
        return self.parameters.named(np.array(list(self.rows(time))))

    def mean_density(self, time: Array, trial: Array | None = None) -> Array:
        """Return the mean density, in a shape that broadcasts to (draw, time)."""
        parameters = self.parameters.baseline, self.parameters.branching
        return mean_density(*(self.curve(parameter, time, None, trial) for parameter in parameters))

    def exponents(self) -> Array | None:
        """Return the typical exponent of the mark, for the whole kernel or for each weight."""
        if self.marks is None:
            return None
        typical = self._typical()
        exponents = components(typical.theta, typical.mark_slopes).exponents
        # Those of the floors, in the second half, are zero.
        return exponents[: (len(exponents) + 1) // 2]

    def children(self, marks: Array) -> Array:
        """Return the typical number of children of an event with each mark."""
        assert self.marks is not None
        typical = self._typical()
        parts = components(typical.theta, typical.mark_slopes)
        return typical.branching * self.marks.factors(parts.exponents, marks) @ parts.shares

    def _typical(self) -> Values:
        rows = self.at_most(_TYPICAL_DRAWS).rows(np.linspace(*self.record.window, _TYPICAL_TIMES))
        return self.parameters.named(np.median(list(rows), axis=(0, 1)))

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

    def curves_of_trials(self, time: Array) -> xr.Dataset:
        """Return the same, but over ``trial`` where that matters, beside the population's."""
        return self._beside(self.curves(time), self._differing(time))

    def _differing(self, time: Array) -> dict[str, xr.DataArray]:
        """Return the curves that differ by trial."""
        parameters, n_trials = self.parameters, len(self.record.windows)
        self.check_size(n_trials * len(time))
        kernel = parameters.kernel if parameters.kernel.by_trial else ()
        needed = parameters.baseline, parameters.branching, *kernel
        chosen = [p for p in parameters if p.by_trial or p in needed]
        curves: dict[str, Any] = self.labelled(chosen, time, n_trials)
        curves["mean_density"] = mean_density(curves["baseline"], curves["branching"])
        curves = join_components(self.kernel, curves) if kernel else curves
        return {name: x for name, x in curves.items() if "trial" in getattr(x, "dims", ())}

    def _beside(self, population: xr.Dataset, differing: dict[str, xr.DataArray]) -> xr.Dataset:
        curves = {}
        for name, curve in population.data_vars.items():
            if name in differing:
                curves[name] = differing[name].transpose(*sample_dims(curve), "trial", ...)
            curves[f"{name}{OF_POPULATION * (name in differing)}"] = curve
        return xr.Dataset(curves, {"time": population["time"], "trial": self.record.trial_labels})
