"""The posterior of counts under the renewal likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from bayeshawkes._curves.trial_bases import NEW_TRIAL, POPULATION
from bayeshawkes._families.renewal.diagnostics import diagnose_reports
from bayeshawkes._families.series.counts import RenewalLikelihood, middles
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.filtering import Filter
from bayeshawkes._families.series.observation import DIRECT, Observation, ObservedDraws
from bayeshawkes._families.series.posterior import SeriesPosterior
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.options import SamplerDefaults
from bayeshawkes._inference.parametric import GRID_TIMES
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._kernels.parameter import INITIAL, INITIAL_GROWTH, PROMPTNESS
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import one_trial
from bayeshawkes._renewal.steps import BEFORE
from bayeshawkes._results import OF_POPULATION
from bayeshawkes._typing import Array, Tensor

#: Up to this many bins, curves are reported at their middles as well as their edges.
_FEW_BINS = 250

#: They are reported at no more times than this, as several curves each hold every draw at each.
_MOST_TIMES = 1001

#: The diagnostics average over this many draws, each of which runs a filter through the record.
_DIAGNOSED_DRAWS = 24

#: The baseline is sampled on a linear scale above this share of the quietest rate. From about there
#: on the counts of a lull begin to bound it.
_KNEE = 0.05

#: The shorter a learned kernel, the nearer to 1 the counts pin branching, which makes a funnel.
#: With steps this short, about one draw in a thousand diverges.
_ACCEPTANCE_WITH_FUNNEL = 0.98


class RenewalDraws(ObservedDraws):
    """An outbreak has no steady rate, so its mean density is the rate that earlier counts imply."""

    def curves(self, time: Array) -> xr.Dataset:
        """The population's is the mean over the trials. A new trial has no counts, and so none."""
        curves = super().curves(time)
        if self.trial == NEW_TRIAL:
            return curves.drop_vars("mean_density")
        if self.trial in (None, POPULATION):
            rates = self._implied_rates(time).mean(axis=1)
        else:
            rates = _implied_rates(Filter(self, one_trial(self.record, self.trial)), time)
        return curves.assign(mean_density=self.label(rates, "time"))

    def curves_of_trials(self, time: Array) -> xr.Dataset:
        rates = self.label(self._implied_rates(time), "trial", "time")
        population = super().curves(time).assign(mean_density=rates.mean("trial"))
        return self._beside(population, self._differing(time) | {"mean_density": rates})

    def _implied_rates(self, time: Array) -> Array:
        """Return them over (draw, trial, time), with one trial if all are alike."""
        return np.stack([_implied_rates(part, time) for part in Filter(self, self.record).parts], 1)


def _implied_rates(filtered: Filter, time: Array) -> Array:
    """Return the (draw, time) rate that the earlier counts imply, averaged over any trials."""
    inside, centres = filtered.steps.owners[:, 0] != BEFORE, middles(filtered.record)
    bins, imported = filtered.steps.owners[inside, 1], filtered.steps.measures[1, inside]
    sizes, rates = np.bincount(bins), []
    for own in filtered.each_draw():
        expected = filtered.course(own, filtered.plan.shares(own.theta[0])).expected[inside]
        rates.append(np.interp(time, centres, np.bincount(bins, expected + imported) / sizes))
    return np.array(rates)


@dataclass(eq=False)
class RenewalPosterior(SeriesPosterior):
    """Its parameters include the reporting, the dispersion, and the rate before the record."""

    record: CountRecord
    likelihood: RenewalLikelihood
    observation: Observation = field(default=DIRECT, kw_only=True)

    def _draws(self, variables: xr.Dataset) -> SeriesDraws:
        draws = RenewalDraws(variables, self.parameters, self.record, self.kernel)
        draws.observation = self.observation
        return draws if self.trial is None else draws.of_trial(self.trial)

    @property
    def subject(self) -> str:
        given = (f", {name}=({text})" for name, text in self.observation.texts)
        return super().subject + "".join(given)

    @property
    def _n_times(self) -> int:
        steps = len(self.record) * (2 if len(self.record) <= _FEW_BINS else 1)
        return int(np.clip(steps + 1, GRID_TIMES, _MOST_TIMES))

    @property
    def horizon(self) -> float:
        return self.likelihood.reach if profile_lags(self.kernel) is None else super().horizon

    @property
    def sampler_defaults(self) -> SamplerDefaults:
        usual, parameters = super().sampler_defaults, self.parameters
        if parameters.weight_profile or parameters.kernel.fixed or not parameters.branching.varies:
            return usual
        return usual._replace(target_accept=_ACCEPTANCE_WITH_FUNNEL)

    @property
    def ridged(self) -> bool:
        # A long lull may be imported cases or slow transmission, and chains pass slowly between
        # them.
        return True

    def sampled_density(self) -> CurveDensity:
        # The counts of a lull bound the baseline, and on a log scale that bound is a steep wall.
        baseline, branching = self.parameters.baseline, self.parameters.branching
        if baseline.varies or baseline.level.fixed or baseline.level.own or not branching.varies:
            return self.density()
        return self.density().with_knee(_KNEE * self.scales.mean_density)

    def shown(self, curves: xr.Dataset) -> xr.Dataset:
        hidden = INITIAL.name, INITIAL.name + OF_POPULATION, INITIAL_GROWTH.name, PROMPTNESS.name
        return super().shown(curves).drop_vars(hidden, errors="ignore")

    def derived(self, reported: Mapping[str, Tensor]) -> dict[str, Tensor]:
        return {}

    def diagnose(self, variables: xr.Dataset) -> None:
        diagnose_reports(Filter(self._draws(variables).at_most(_DIAGNOSED_DRAWS), self.record))
