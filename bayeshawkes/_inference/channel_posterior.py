"""The posterior of several channels, whose baselines and edges are curves."""

import hashlib
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._curves.edge import Root
from bayeshawkes._inference.channel_draws import ChannelDraws
from bayeshawkes._inference.channel_likelihood import ChannelLikelihood
from bayeshawkes._inference.channel_misfit import check_channels
from bayeshawkes._inference.channel_parts import Wiring
from bayeshawkes._inference.curve_posterior import GRID_TIMES
from bayeshawkes._inference.parts_posterior import PartsPosterior
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._records.series import Series
from bayeshawkes._results import check_subject
from bayeshawkes._typing import Array, Fit, Tensor
from bayeshawkes._whittle.cross_statistics import CrossStatistics

#: A cycle gets more times than usual, up to this many over all edges.
_MOST_ENTRIES = 4000
_NEAR_CRITICAL = 0.9


class ChannelPosterior(PartsPosterior):
    """Everything that a :class:`Model` of several channels is made of."""

    record: Series
    likelihood: ChannelLikelihood

    def __init__(
        self, summary: CrossStatistics, wiring: Wiring, likelihood: ChannelLikelihood, start: Start
    ) -> None:
        self.summary, self.wiring, self.likelihood, self.start = summary, wiring, likelihood, start
        self.record, self.parts = summary.record, wiring.parts

    @cached_property
    def time(self) -> Array:
        """The times at which curves are reported."""
        steps = self.record.span / min(part.detail for part in self.parts)
        size = max(min(steps, _MOST_ENTRIES / len(self.wiring.edges)), GRID_TIMES)
        return np.linspace(*self.record.window, int(size))

    @property
    def grid(self) -> xr.DataArray:
        return xr.DataArray(self.time, {"time": self.record.clock.labels(self.time)}, "time")

    def derived(self, reported: Mapping[str, Tensor]) -> dict[str, Tensor]:
        # Those of a network have more dimensions than the grid, and are added apart.
        return {}

    @property
    def subject(self) -> str:
        forms = ", ".join(f"{part.name}={part.form}" for part in self.parts)
        return (
            f"{self.record.caption} on {self.record.n_channels} channels, with the "
            f"{type(self.wiring.kernel).__name__} kernel and the curves "
            f"{hashlib.sha256(forms.encode()).hexdigest()[:8]}"
        )

    @property
    def size(self) -> int:
        return len(self.time) * len(self.wiring.edges)

    @property
    def target_accept(self) -> float:
        if spectral_radius(self.summary.pilot.edges) > _NEAR_CRITICAL:
            return 0.95
        return 0.9 if profile_lags(self.wiring.kernel) is not None else 0.85

    @property
    def ridged(self) -> bool:
        return True

    def draws(self, fit: Fit) -> ChannelDraws:
        check_subject(fit, self.subject)
        return ChannelDraws(self.record, self.wiring, fit)

    def shown(self, curves: xr.Dataset) -> xr.Dataset:
        """Leave out a profile, whose entries mean little one by one."""
        return curves if profile_lags(self.wiring.kernel) is None else curves.drop_vars("weights")

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        # A root and its negative give the same edge.
        flipped = {
            name: variables[name].variable * np.copysign(1, variables[part.level.name].variable)
            for part in self.wiring.edges
            if isinstance(part, Root)
            for name in part.variables
        }
        variables = variables.assign(flipped)
        curves = self.draws(variables).curves(self.time)
        merged = curves.assign(variables.drop_vars(curves.data_vars, errors="ignore"))
        shown = self.shown(curves).data_vars
        return merged.assign_attrs(variables.attrs, curves=" ".join(map(str, shown)))

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        # There are so many curves that, at a dozen times each, one would fail by chance.
        curves = variables[variables.attrs["curves"].split()]
        if "time" not in curves.dims:
            return curves
        return curves.coarsen(time=len(self.time) // 2, boundary="trim").mean().drop_vars("time")

    def check(self, variables: xr.Dataset) -> None:
        check_channels(self.summary, self.likelihood, self.draws(variables))
