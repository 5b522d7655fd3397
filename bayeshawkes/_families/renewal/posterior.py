"""The posterior of counts under the renewal likelihood."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._families.renewal.diagnostics import diagnose_reports
from bayeshawkes._families.series.counts import RenewalLikelihood, middles
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.filtering import Filter
from bayeshawkes._families.series.posterior import SeriesPosterior
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.parametric import GRID_TIMES
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._kernels.parameter import INITIAL
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._renewal.steps import BEFORE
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


class RenewalDraws(SeriesDraws):
    """An outbreak has no steady rate, so its mean density is the rate that earlier counts imply."""

    record: CountRecord

    def curves(self, time: Array) -> xr.Dataset:
        filtered, centres = Filter(self, self.record), middles(self.record)
        inside = filtered.steps.owners[:, 0] != BEFORE
        bins, imported = filtered.steps.owners[inside, 1], filtered.steps.measures[1, inside]
        curves, sizes, rates = super().curves(time), np.bincount(bins), []
        for own in filtered.each_draw():
            expected = filtered.course(own, filtered.plan.shares(own.theta[0])).expected[inside]
            rates.append(np.interp(time, centres, np.bincount(bins, expected + imported) / sizes))
        return curves.assign(mean_density=self.label(np.array(rates), "time"))


class RenewalPosterior(SeriesPosterior):
    """Its parameters include the reporting, the dispersion, and the rate before the record."""

    record: CountRecord
    likelihood: RenewalLikelihood

    @cached_property
    def time(self) -> Array:
        steps = len(self.record) * (2 if len(self.record) <= _FEW_BINS else 1)
        return np.linspace(*self.record.window, np.clip(steps + 1, GRID_TIMES, _MOST_TIMES))

    @property
    def horizon(self) -> float:
        return self.likelihood.reach if profile_lags(self.kernel) is None else super().horizon

    @property
    def ridged(self) -> bool:
        # A long lull may be imported cases or slow transmission, and chains pass slowly between
        # them.
        return True

    def sampled_density(self) -> CurveDensity:
        # The counts of a lull bound the baseline, and on a log scale that bound is a steep wall.
        baseline, branching = self.parameters.baseline, self.parameters.branching
        if baseline.varies or not baseline.level.normal or not branching.varies:
            return self.density()
        return self.density().with_knee(_KNEE * self.scales.mean_density)

    def _draws(self, variables: xr.Dataset) -> RenewalDraws:
        return RenewalDraws(variables, self.parameters, self.record, self.kernel)

    def shown(self, curves: xr.Dataset) -> xr.Dataset:
        return super().shown(curves).drop_vars(INITIAL.name)

    def derived(self, reported: Mapping[str, Tensor]) -> dict[str, Tensor]:
        return {}

    def diagnose(self, variables: xr.Dataset) -> None:
        diagnose_reports(Filter(self._draws(variables).at_most(_DIAGNOSED_DRAWS), self.record))
