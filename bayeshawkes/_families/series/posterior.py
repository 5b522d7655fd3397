"""The posterior of one series."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._curves.bases import FAITHFUL, SplineBasis
from bayeshawkes._curves.model_parameter import Profile
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._exact.features import SAMPLING, TERMS
from bayeshawkes._families.magnitudes.choices import check_magnitudes
from bayeshawkes._families.magnitudes.likelihood import part_of, with_magnitudes
from bayeshawkes._families.magnitudes.ties import as_fitted
from bayeshawkes._families.series.branching import (
    note_slow_excitation,
    prompt_curve,
    slow_split,
)
from bayeshawkes._families.series.conditional import diagnose_conditional
from bayeshawkes._families.series.diagnostics import diagnose_noise, diagnose_spectral
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.likelihoods import in_small_terms, only_for
from bayeshawkes._families.series.uneven_trials import check_trials
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.options import SamplerDefaults
from bayeshawkes._inference.parametric import GRID_TIMES, TimePosterior
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.kernel import Kernel, profile_lags, title_of
from bayeshawkes._kernels.omori import Omori
from bayeshawkes._kernels.parameter import EXPONENT
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._kernels.surface import drifts
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._results import OF_POPULATION, PROMPT
from bayeshawkes._typing import Array, Tensor
from bayeshawkes._whittle.block_statistics import BlockStatistics

#: A fast cycle is reported at up to this many times, which keeps a curve's draws to 64 MB.
_MOST_TIMES = 2001

#: Curves that differ by trial are reported at about this many times in all their trials, or fewer.
_MOST_IN_ALL_TRIALS = 8000

#: But each trial has at least this many, which still show a default spline.
_FEWEST_TIMES = 26

#: A surface has more parameters than a fixed kernel, so the same acceptance would take shorter
#: steps. This gives about as long ones, and about one divergence in a thousand draws.
_ACCEPTANCE_WITH_DRIFT = 0.94


@dataclass(eq=False)
class SeriesPosterior(TimePosterior[SeriesDraws]):
    """Everything that a :class:`Model` of one series is made of."""

    record: Series
    kernel: Kernel
    parameters: HawkesParameters
    #: The likelihood's name among the arguments of a model.
    method: str
    likelihood: CurveLikelihood
    start: Start
    scales: Scales
    #: A very small record has none.
    statistics: BlockStatistics | None
    #: The arrays at which the likelihood's approximations were set up, for the mode that was found.
    approximation: Arrays = field(default_factory=dict)
    #: Whether the reported times also follow close knots. Programs count on a plain model's 101.
    follows_knots: bool = False
    #: If set, results are for the trial at this position, for the population, or for a new trial.
    trial: int | None = None
    #: Whether an Omori kernel was given no horizon, so that a forecast may extend its tail.
    open_horizon: bool = False

    @cached_property
    def time(self) -> Array:
        most = max(_MOST_IN_ALL_TRIALS // self._n_differing, _FEWEST_TIMES)
        return np.linspace(*self.record.window, min(self._n_times, most))

    @property
    def _n_differing(self) -> int:
        return len(self.record.windows) if self.parameters.by_trial else 1

    @property
    def _n_times(self) -> int:
        """How many times it takes to follow the curves."""
        bases = [basis for parameter in self.parameters for basis in parameter.bases.values()]
        followed = [b for b in bases if self.follows_knots or not isinstance(b, SplineBasis)]
        steps = self.record.span / min((b.resolution(FAITHFUL) for b in followed), default=np.inf)
        return int(np.clip(steps, GRID_TIMES, _MOST_TIMES))

    @property
    def subject(self) -> str:
        parameters, forms = self.parameters, self.forms
        if parameters.is_poisson:
            forms = f"baseline={parameters.baseline.form}, branching={parameters.branching.form}"
        return f"{self.record.caption}, with the {title_of(self.kernel)} kernel and {forms}"

    @property
    def size(self) -> int:
        return len(self.time) * self._n_differing

    @property
    def sampler_defaults(self) -> SamplerDefaults:
        usual = super().sampler_defaults
        return (
            usual._replace(target_accept=_ACCEPTANCE_WITH_DRIFT) if drifts(self.kernel) else usual
        )

    @property
    def horizon(self) -> float:
        """The longest lag at which excitation is told from the baseline."""
        if (lags := profile_lags(self.kernel)) is not None:
            return float(lags[-1])
        if isinstance(self.kernel, Omori):
            return self.parameters.kernel["horizon"].level.value
        if isinstance(self.record, EventRecord) and self.method == "exact":
            return self.record.resolved_lags[1]
        return self.scales.lags[1]

    @cached_property
    def pointwise_likelihood(self) -> CurveLikelihood:
        if not (isinstance(self.record, EventRecord) and self.method == "exact"):
            return self.likelihood
        exponents = self.approximation.get("exponents")
        events, parameters = as_fitted(self.record, self.parameters), self.parameters
        small = in_small_terms(self.likelihood, self.kernel, events, parameters, exponents)
        if parameters.magnitudes is None:
            return small
        # The terms are of the times alone, so that models with and without a law can be compared.
        joint = small if small is self.likelihood else with_magnitudes(small, events, parameters)
        return part_of(joint, times=True)

    @property
    def unscored_likelihood(self) -> CurveLikelihood | None:
        """What the pointwise likelihood leaves out: that of any magnitudes, given the times."""
        return None if self.parameters.magnitudes is None else part_of(self.likelihood, times=False)

    def sampled_density(self) -> CurveDensity:
        return self.density().through(only_for(SAMPLING, self.likelihood))

    @property
    def pointwise_terms(self) -> CurveLikelihood:
        return only_for(TERMS, self.pointwise_likelihood)

    def frequencies(self, size: int) -> Array:
        """Return angular frequencies across the range that the record resolves."""
        if self.statistics is None:
            return np.geomspace(self.scales.slowest, self.scales.fastest, size)
        bands = self.statistics.grid.omega
        return np.geomspace(bands[0], bands[-1], size)

    def _draws(self, variables: xr.Dataset) -> SeriesDraws:
        draws = SeriesDraws(variables, self.parameters, self.record, self.kernel)
        return draws if self.trial is None else draws.of_trial(self.trial)

    def curves(self, draws: SeriesDraws, time: Array) -> xr.Dataset:
        of_each = self.parameters.by_trial and draws.trial is None
        curves = draws.curves_of_trials(time) if of_each else draws.curves(time)
        # Programs count on the variables of a plain model, so a kernel of fixed shape gets no more.
        if self.parameters.weight_profile is None or slow_split(draws) is None:
            return curves
        names = [*curves.data_vars]
        names.insert(names.index("branching") + 1 if "branching" in names else 1, PROMPT)
        return curves.assign({PROMPT: prompt_curve(draws, time)})[[*names, "time"]]

    def shown(self, curves: xr.Dataset) -> xr.Dataset:
        """Leave out profiles, whose entries mean little one by one, and what goes with them."""
        hidden = [p for p in self.parameters if isinstance(p, Profile) or p.declared == EXPONENT]
        hidden += self.parameters.magnitudes.details if self.parameters.magnitudes else []
        return curves.drop_vars([parameter.name for parameter in hidden])

    def derived(self, reported: Mapping[str, Tensor]) -> dict[str, Tensor]:
        return {"mean_density": mean_density(reported["baseline"], reported["branching"])}

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        curves = super().monitored(variables)
        # The mean density is infinite wherever branching passes 1.
        infinite = ["mean_density", f"mean_density{OF_POPULATION}"] * self.parameters.may_pass_one
        return curves.drop_vars(infinite, errors="ignore")

    def diagnose(self, variables: xr.Dataset) -> None:
        draws = self._draws(variables)
        typical = draws.median()
        uneven = check_trials(typical, self.statistics)
        if isinstance(self.record, EventRecord) and self.parameters.reads_marks:
            check_magnitudes(as_fitted(self.record, self.parameters), self.parameters.magnitudes)
        if draws.marks is not None or self.parameters.may_pass_one:
            diagnose_conditional(typical)
        elif self.statistics is not None:
            diagnose_spectral(typical, self.statistics, self.method == "whittle", uneven)
        if self.parameters.dispersion is not None:
            diagnose_noise(draws)
        note_slow_excitation(draws)
