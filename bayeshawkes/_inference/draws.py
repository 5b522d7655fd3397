"""From the draws of a fit to the values of its curves."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from bayeshawkes._curves.part import Part, kernel_parts
from bayeshawkes._inference.coefficients import Coefficients
from bayeshawkes._inference.likelihood import Reading
from bayeshawkes._kernels.kernel import Kernel, gather
from bayeshawkes._kernels.marks import MarkTable, components, split_by_exponent
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array, Fit


class Draws(Coefficients):
    """A record, a kernel, and the curves under each draw: all that a prediction needs of a fit."""

    def __init__(self, record: Series, kernel: Kernel, parts: Sequence[Part], fit: Fit) -> None:
        super().__init__(parts, fit)
        self.record, self.kernel = record, kernel

    @property
    def n_theta(self) -> int:
        """The number of the kernel's own columns."""
        return sum(len(part.columns) for part in kernel_parts(self.parts))

    @cached_property
    def marks(self) -> MarkTable | None:
        """The law of the record's marks, if the model reads them."""
        marks = self.record.with_history.mark if isinstance(self.record, EventRecord) else None
        return MarkTable.of(marks) if marks is not None and self.parts[-1].marking else None

    def part(self, parameter: Parameter) -> Part | None:
        """Return the part that gives a parameter, if the model has it."""
        return next((part for part in self.parts if part.parameter == parameter), None)

    def exponents(self) -> Array | None:
        """Return the typical exponent of the mark, for the whole kernel or for each weight."""
        if self.marks is None:
            return None
        rows = np.array(
            list(self.spread(min(self.size, 20)).rows(np.linspace(*self.record.window, 9)))
        )
        row = np.median(rows, axis=(0, 1))[2:]
        exponents = components(row[: self.n_theta], row[self.n_theta :]).exponents
        # Those of the floors are zero.
        return exponents[: (len(exponents) + 1) // 2]

    def values(self, time: Array) -> Iterator[Array]:
        """Yield each draw's rows of (baseline, branching, *theta), one row for each time."""
        return (rows[:, : 2 + self.n_theta] for rows in self.rows(time))

    def rows(self, time: Array) -> Iterator[Array]:
        """Yield the same rows, followed by any productivity and tilts, or reporting and noise."""
        return self.read([Reading(time[:, None], 0 * time)] * len(self.parts))

    def curves(self, time: Array) -> xr.Dataset:
        """Return each free parameter and the mean density. A constant has no time dimension."""
        self.check_size(len(time))
        curves: dict[str, Any] = {}
        for part in self.parts:
            value = self.curve(part, time)
            if part.varies:
                curves[part.name] = self.label(value, "time")
            elif len(part.columns) > 1:
                value = value if part.marking else value / value.sum(axis=1, keepdims=True)
                curves[part.name] = self.label(value, "component").assign_coords(
                    component=range(len(part.columns))
                )
            else:
                curves[part.name] = value[0, 0] if part.fixed else self.label(value[:, 0])
        curves = {"mean_density": mean_density(curves["baseline"], curves["branching"])} | curves
        if self.marks is not None and "tilt" in curves:
            weights, *slopes = (self.curve(part, time[:1]) for part in self.parts[-4:])
            shares, exponents = split_by_exponent(weights, np.hstack(slopes))
            curves["productivity"] = self.label(self.marks.exponent_for(exponents, shares))
        curves = gather(self.kernel, curves)
        free = {name: curve for name, curve in curves.items() if isinstance(curve, xr.DataArray)}
        return xr.Dataset(free, {"time": self.record.clock.axis(time)})
