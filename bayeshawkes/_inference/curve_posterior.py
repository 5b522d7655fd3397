"""The posterior of one series, whose parameters are curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._curves.bases import SplineBasis
from bayeshawkes._curves.part import Part, Profile
from bayeshawkes._inference.conditional import check_conditional_fit
from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.misfit import Case, check_fit, check_noise
from bayeshawkes._inference.parts_posterior import PartsPosterior
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.kernel import Kernel, profile_lags
from bayeshawkes._kernels.omori import Omori
from bayeshawkes._kernels.parameter import BRANCHING, EXPONENT
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._results import check_subject
from bayeshawkes._typing import Array, Fit
from bayeshawkes._whittle.block_statistics import BlockStatistics

GRID_TIMES, _MOST_TIMES = 101, 2001


@dataclass(eq=False)
class CurvePosterior(PartsPosterior):
    """Everything that a :class:`Model` is made of."""

    record: Series
    kernel: Kernel
    #: Baseline, branching, and then the kernel's.
    parts: list[Part]
    #: The likelihood's name among the arguments of a model.
    method: str
    likelihood: CurveLikelihood
    start: Start
    scales: Scales
    #: A very small record has none.
    summary: BlockStatistics | None
    #: Whether the reported times also follow close knots. Programs count on a plain model's 101.
    fine: bool = False

    @cached_property
    def time(self) -> Array:
        """The times at which curves are reported."""
        bases = [basis for part in self.parts for basis in part.functions.values()]
        followed = [basis for basis in bases if self.fine or not isinstance(basis, SplineBasis)]
        steps = self.record.span / min((basis.detail(0.02) for basis in followed), default=np.inf)
        return np.linspace(*self.record.window, int(np.clip(steps, GRID_TIMES, _MOST_TIMES)))

    @property
    def grid(self) -> xr.DataArray:
        return xr.DataArray(self.time, {"time": self.record.clock.labels(self.time)}, "time")

    @property
    def subject(self) -> str:
        # Without children the kernel plays no part.
        parts = self.parts[:2] if self.parts[1].level.value == 0 else self.parts
        curves = ", ".join(f"{part.name}={part.form}" for part in parts)
        return f"{self.record.caption}, with the {type(self.kernel).__name__} kernel and {curves}"

    @property
    def size(self) -> int:
        return len(self.time)

    @property
    def may_pass_one(self) -> bool:
        """Whether branching is free to pass 1."""
        return self.parts[1].parameter != BRANCHING

    @property
    def horizon(self) -> float:
        """The longest lag at which excitation is told from the baseline."""
        if (lags := profile_lags(self.kernel)) is not None:
            return float(lags[-1])
        if isinstance(self.kernel, Omori):
            return self.parts[4].level.value
        if isinstance(self.record, EventRecord) and self.method == "exact":
            return self.record.telling_lags[1]
        return self.scales.lags[1]

    def draws(self, fit: Fit) -> Draws:
        """Return the curves under each draw of a fit of this model."""
        check_subject(fit, self.subject)
        return Draws(self.record, self.kernel, self.parts, fit)

    def shown(self, curves: xr.Dataset) -> xr.Dataset:
        """Leave out profiles, whose entries mean little one by one, and what goes with them."""
        return curves.drop_vars(
            [p.name for p in self.parts if isinstance(p, Profile) or p.parameter == EXPONENT]
        )

    def frequencies(self, size: int) -> Array:
        """Return angular frequencies across the range that the record resolves."""
        if self.summary is None:
            return np.geomspace(self.scales.slowest, self.scales.fastest, size)
        return np.geomspace(self.summary.grid.omega[0], self.summary.grid.omega[-1], size)

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        curves = self.draws(variables).curves(self.time)
        merged = curves.assign(variables.drop_vars(curves.data_vars, errors="ignore"))
        shown = self.shown(curves).data_vars
        return merged.assign_attrs(variables.attrs, curves=" ".join(map(str, shown)))

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        curves = variables[variables.attrs["curves"].split()]
        # The mean density is infinite wherever branching passes 1.
        return curves.drop_vars("mean_density") if self.may_pass_one else curves

    def check(self, variables: xr.Dataset) -> None:
        draw = self.draws(variables).median()
        if draw.marks is not None or self.may_pass_one:
            check_conditional_fit(draw)
        elif self.summary is not None:
            check_fit(Case(draw, self.summary, self.method == "whittle"))
        if self.parts[-1].observing:
            check_noise(self.draws(variables))
