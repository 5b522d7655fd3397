"""The posterior of counts under the renewal likelihood."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import xarray as xr

from bayeshawkes._curves.priors import Law
from bayeshawkes._inference.curve_posterior import GRID_TIMES, CurvePosterior
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.filtering import Filter
from bayeshawkes._inference.reports import middles
from bayeshawkes._inference.surprises import check_reports
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._kernels.parameter import INITIAL
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._renewal.shares import Binning
from bayeshawkes._renewal.steps import BEFORE
from bayeshawkes._results import check_subject
from bayeshawkes._typing import Array, Fit, Tensor

#: Up to this many bins, curves are reported at their middles as well as their edges.
_FEW_BINS, _MOST_TIMES = 250, 1001
_CHECKED_DRAWS = 24
#: The baseline is sampled on a linear scale above this share of the quietest rate.
_KNEE = 0.05


class RenewalDraws(Draws):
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


class RenewalPosterior(CurvePosterior):
    """Its last parts are the reporting, the dispersion, and the rate before the record."""

    record: CountRecord

    @cached_property
    def time(self) -> Array:
        steps = len(self.record) * (2 if len(self.record) <= _FEW_BINS else 1)
        return np.linspace(*self.record.window, np.clip(steps + 1, GRID_TIMES, _MOST_TIMES))

    @property
    def horizon(self) -> float:
        if profile_lags(self.kernel) is not None:
            return super().horizon
        table, grid = Binning(*self.likelihood.arguments[5:7])
        return float(grid[0] * (table.shape[1] - 1))

    @property
    def ridged(self) -> bool:
        # A long lull may be imported cases or a slow spread, and chains pass slowly between them.
        return True

    def sampled_density(self) -> CurveDensity:
        # The counts of a lull bound the baseline, and on a log scale that bound is a steep wall.
        baseline, branching = self.parts[:2]
        if baseline.varies or baseline.level.law != Law.NORMAL or not branching.varies:
            return self.density()
        return self.density().with_knee(_KNEE * self.scales.mean_density)

    def draws(self, fit: Fit) -> RenewalDraws:
        check_subject(fit, self.subject)
        return RenewalDraws(self.record, self.kernel, self.parts, fit)

    def shown(self, curves: xr.Dataset) -> xr.Dataset:
        return super().shown(curves).drop_vars(INITIAL.name)

    def derived(self, reported: Mapping[str, Tensor]) -> dict[str, Tensor]:
        return {}

    def check(self, variables: xr.Dataset) -> None:
        draws = self.draws(variables)
        check_reports(Filter(draws.spread(min(draws.size, _CHECKED_DRAWS)), self.record))
