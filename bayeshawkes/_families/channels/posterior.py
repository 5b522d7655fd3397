"""The posterior of several channels, whose baselines and edges are curves."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._families.channels.diagnostics import diagnose_channels
from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._families.channels.labels import by_label
from bayeshawkes._families.channels.likelihood import ChannelLikelihood
from bayeshawkes._families.channels.parameters import ChannelParameters
from bayeshawkes._inference.criticality import NEAR_CRITICAL
from bayeshawkes._inference.options import SamplerDefaults
from bayeshawkes._inference.parametric import GRID_TIMES, TimePosterior
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.kernel import Kernel, profile_lags
from bayeshawkes._kernels.omori import Omori
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_statistics import CrossStatistics

#: A cycle gets more times than usual, up to this many over all edges: 128 MB of draws.
_MOST_ENTRIES = 4000

#: With more channels than this a gradient is so dear that chains are half as long by default.
_FEW_CHANNELS = 4


@dataclass(eq=False)
class ChannelPosterior(TimePosterior[ChannelDraws]):
    """Everything that a :class:`Model` of several channels is made of."""

    statistics: CrossStatistics
    kernel: Kernel
    parameters: ChannelParameters
    #: Which edges share a kernel, as the argument ``kernels`` names it.
    sharing: str
    likelihood: ChannelLikelihood
    start: Start

    def __post_init__(self) -> None:
        self.record = self.statistics.record

    @cached_property
    def time(self) -> Array:
        steps = self.record.span / self.parameters.resolution
        size = max(min(steps, _MOST_ENTRIES / len(self.parameters.edges)), GRID_TIMES)
        return np.linspace(*self.record.window, int(size))

    @property
    def subject(self) -> str:
        return (
            f"{self.record.caption} on {self.record.n_channels} channels, with the "
            f"{type(self.kernel).__name__} kernel and the curves "
            f"{hashlib.sha256(self.forms.encode()).hexdigest()[:8]}"
        )

    @property
    def resolved_lags(self) -> tuple[float, float]:
        """The shortest lag that the fit can tell, and the longest that it tells from a baseline."""
        shortest, longest = self.statistics.grid.scales.lags
        if (lags := profile_lags(self.kernel)) is not None:
            return max(shortest, float(lags[0])), float(lags[-1])
        if isinstance(self.kernel, Omori):
            prefix, first = next(iter(self.parameters.kernels.items()))
            return shortest, first[f"{prefix}horizon"].level.value
        return shortest, longest

    @property
    def size(self) -> int:
        return len(self.time) * len(self.parameters.edges)

    @property
    def sampler_defaults(self) -> SamplerDefaults:
        draws, tune = (1000, 500) if self.record.n_channels <= _FEW_CHANNELS else (500, 300)
        # The bound on the spectral radius, and small weights, are walls that need shorter steps.
        target_accept = 0.9 if self.parameters.weight_profile else 0.85
        if spectral_radius(self.statistics.pilot.edges) > NEAR_CRITICAL:
            target_accept = 0.95
        if self.parameters.weight_profile and self.sharing == "per_edge":
            # Each edge's weights then rest on that edge alone, and meet the walls of one series.
            target_accept = super().sampler_defaults.target_accept
        return SamplerDefaults(draws, tune, target_accept, adaptation="diag")

    @property
    def ridged(self) -> bool:
        return True

    def _draws(self, variables: xr.Dataset) -> ChannelDraws:
        return ChannelDraws(variables, self.parameters, self.record, self.kernel)

    def curves(self, draws: ChannelDraws, time: Array) -> xr.Dataset:
        return draws.curves(time)

    def shown(self, curves: xr.Dataset) -> xr.Dataset:
        """Leave out a profile, whose entries mean little one by one."""
        return curves.drop_vars("weights") if self.parameters.weight_profile else curves

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        # A root and its negative give the same edge.
        flipped = {
            name: variables[name].variable * np.copysign(1, variables[root.level.name].variable)
            for root in self.parameters.roots
            for name in root.variables
        }
        reported = super().report(variables.assign(flipped))
        labelled = by_label(reported, self._draws(reported))
        # A covariate may have any name, and must not take that of one of the sampler's variables.
        own = [name for parameter in self.parameters for name in parameter.variables]
        return reported.assign(labelled.drop_vars(own, errors="ignore").data_vars)

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        # There are so many curves that, at a dozen times each, one would fail by chance.
        curves = super().monitored(variables)
        if "time" not in curves.dims:
            return curves
        return curves.coarsen(time=len(self.time) // 2, boundary="trim").mean().drop_vars("time")

    def diagnose(self, variables: xr.Dataset) -> None:
        diagnose_channels(self.statistics, self.likelihood, self._draws(variables))
