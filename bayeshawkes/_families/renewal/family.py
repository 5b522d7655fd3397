"""The renewal family, as a model sees it. What it does not change, it does as any one series."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.curves import Constant, Spline
from bayeshawkes._curves.description import Description, rebuild_curves
from bayeshawkes._curves.specification import Specification
from bayeshawkes._families.contract import Arguments, Family, ModelData, Rows
from bayeshawkes._families.renewal import auto, build, check, futures, growth, nowcast
from bayeshawkes._families.renewal.observing import reports_of
from bayeshawkes._families.renewal.posterior import RenewalDraws, RenewalPosterior
from bayeshawkes._families.renewal.regions import baselines_of_trials
from bayeshawkes._families.series.auto import Survey, automatic_under, needs_conditional, specified
from bayeshawkes._families.series.count_futures import renewal_replicates
from bayeshawkes._families.series.counts import (
    batched_in,
    count_record,
    renewal_likelihood,
    scales_of,
)
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.family import SeriesFamily, unpacked
from bayeshawkes._families.series.observation import Observation
from bayeshawkes._families.shared import restore_search
from bayeshawkes._inference.start import start_at
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._predict.check import Comparison, Frequencies
from bayeshawkes._predict.futures import Futures
from bayeshawkes._predict.horizon import Asked, Horizon
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Fit, Times
from bayeshawkes._whittle.block_statistics import BlockStatistics
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram


class RenewalFamily(SeriesFamily):
    """One series of counts, each negative binomial given the earlier ones."""

    name = "renewal"
    instead_of: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ("nowcast", "completeness"),
        "Use counts with dates of report, from read_counts(reported=), or give a known delay of "
        "the reports as truncation=.",
    )
    posterior: RenewalPosterior

    @classmethod
    def suits(cls, data: ModelData, likelihood: str | None) -> bool:
        # Whether counts have a useful spectrum is for this family's ``auto`` to judge.
        counts = isinstance(data.data if isinstance(data, LocalPeriodogram) else data, Counts)
        return likelihood == "renewal" or (likelihood is None and counts)

    @classmethod
    def build(cls, data: Events | Counts | LocalPeriodogram, arguments: Arguments) -> Self:
        record, statistics, given = unpacked(data, arguments)
        del given["likelihood"]
        # A baseline that drifts would take over the outbreak.
        wanted = Specification(Constant(), Spline(), Exponential())._replace(**given)
        if "baseline" not in given and wanted.trial_bases(record):
            wanted = wanted._replace(baseline=baselines_of_trials(count_record(record)))
        return cls.around(build.build(record, statistics, wanted))

    @classmethod
    def auto(
        cls, data: Events | Counts | LocalPeriodogram, overrides: Arguments
    ) -> tuple[Family[Any, Any], dict[str, str]]:
        record, given, overrides = unpacked(data, overrides)
        counts = record if isinstance(record, CountRecord) else count_record(record)
        reason = auto.needs_renewal(counts)
        if needs_conditional(overrides):
            reason = "the arguments given need it"
        elif auto.has_serial_interval(counts, overrides) and "likelihood" not in overrides:
            reason = "the kernel is known, and so taken for the serial interval of an outbreak"
        survey = Survey.of(counts, given, not auto.needs_renewal(counts), overrides)
        chosen = auto.likelihood_of_counts(counts, survey.statistics, reason)
        if overrides.get("likelihood", chosen[0]) != "renewal":
            posterior, reasons = automatic_under(chosen, counts, survey, overrides)
            return SeriesFamily.around(posterior), reasons
        reports = reports_of(counts, overrides.get("truncation"))
        choices = {"likelihood": chosen} | auto.renewal_choices(counts, overrides, reports.shares)
        wanted, reasons = specified(choices, overrides)
        return cls.around(build.build(counts, survey.statistics, wanted, reports)), reasons

    def describe(self, arrays: Arrays) -> Description:
        return super().describe(arrays) | self.posterior.observation.describe(arrays)

    @classmethod
    def _rebuilt_posterior(
        cls,
        record: Series,
        statistics: BlockStatistics | None,
        wanted: Specification,
        described: Description,
        arrays: Arrays,
    ) -> RenewalPosterior:
        if "mode" not in described:
            # Files before format 3 do not hold what the search found.
            return build.build(record, statistics, wanted, as_released=True)
        counts = count_record(record)
        scales = scales_of(counts)
        curves = rebuild_curves(described["curves"], arrays)
        wanted = build.completed(wanted, counts)._replace(
            initial_growth=curves.get("initial_growth"), promptness=curves.get("promptness")
        )
        kernel, parameters = wanted.bound(counts, scales)
        mode = restore_search(parameters, described)
        observation = Observation.rebuild(described, arrays)
        likelihood = renewal_likelihood(counts, kernel, parameters, observation)
        start = start_at(mode, parameters, likelihood)
        return RenewalPosterior(
            counts,
            kernel,
            parameters,
            "renewal",
            likelihood,
            start,
            scales,
            statistics,
            observation=observation,
        )

    def _likelihood_rows(self) -> Rows:
        rows = [("likelihood", f"renewal, of {self.posterior.likelihood.n_terms:,} counts")]
        if held := batched_in(self.posterior.record).sum():
            rows += [("batches", f"{held:,} empty bins count as reported with the next")]
        return [*rows, *self.posterior.observation.texts]

    def rows(self) -> Rows:
        # A Gamma kernel has a delay of its own, which at 0 would only be mistaken for the model's.
        delayed = len(self.posterior.observation.delay)
        return [row for row in super().rows() if not (delayed and row == ("delay", "= 0"))]

    def estimates(self, fit: Fit, time: Times | None = None) -> xr.Dataset:
        estimates = super().estimates(fit, time)
        parameters = self.posterior.parameters
        # Beside a baseline that may hold most cases, branching does not give their growth.
        outbreak = parameters.may_pass_one and build.is_outbreak(
            parameters, self.posterior.observation
        )
        if not outbreak or "branching" not in estimates:
            return estimates
        draws = cast(RenewalDraws, self.posterior.draws(fit))
        # It comes last, so that the rows which programs know stay in their places.
        return estimates.assign(growth_rate=growth.growth_rate(draws, estimates["branching"]))

    def finish_table(self, table: pd.DataFrame, estimates: xr.Dataset) -> pd.DataFrame:
        return growth.with_doubling_times(super().finish_table(table, estimates))

    def nowcast(self, draws: SeriesDraws, rng: np.random.Generator) -> xr.DataArray:
        return nowcast.nowcast(self._still_reported("nowcast", draws), rng)

    def completeness(self, fit: Fit, time: Times | None) -> xr.DataArray:
        draws = self._still_reported("completeness", self.posterior.draws(fit))
        times = draws.record.edges[:-1] if time is None else draws.record.inside(time)
        return nowcast.completeness(draws, times).rename("completeness")

    def _still_reported(self, verb: str, draws: SeriesDraws) -> RenewalDraws:
        if "truncation" not in dict(self.posterior.observation.texts):
            raise self.refusal(verb)
        return cast(RenewalDraws, draws)

    def scorable(self, data: Events | Counts) -> Series:
        record = super().scorable(data)
        if self.posterior.observation.texts or getattr(record, "revisions", None):
            raise UnsupportedError(
                "A score, or a forecast from new data, goes on from complete counts, and so not "
                "with delay=, truncation= or dates of report. Fit the newer record, or use "
                "backtest; or if the counts are complete, use data.without_reports() throughout."
            )
        return record

    def prior_draws(self, size: int, rng: np.random.Generator) -> SeriesDraws:
        # Counts cost the same however large they grow, so no draw is left out.
        return self.posterior.draws(self._prior_pool(size, rng).isel(sample=slice(size)))

    def replicates(
        self, draws: SeriesDraws, law: MarkLaw | None, simulator: Simulator
    ) -> Sequence[Series]:
        return renewal_replicates(draws, self.posterior.record, simulator.rng)

    def horizon(self, record: Series, asked: Asked) -> Horizon:
        return futures.horizon_after(cast(CountRecord, record), asked)

    def futures(
        self,
        draws: SeriesDraws,
        horizon: Horizon,
        law: MarkLaw | None,
        drift: bool,
        simulator: Simulator,
    ) -> Futures:
        return futures.outbreak_futures(draws, horizon, drift, simulator.rng)

    def comparison(
        self, draws: SeriesDraws, level: float, asked: Frequencies, simulator: Simulator
    ) -> Comparison:
        self.refuse_frequencies(asked)
        return check.comparison(draws, self.posterior.record, level, simulator.rng)


FAMILY = RenewalFamily
