"""The renewal family, as a model sees it. What it does not change, it does as any one series."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from bayeshawkes._curves.curves import Constant, Spline
from bayeshawkes._curves.description import Description
from bayeshawkes._curves.specification import Specification
from bayeshawkes._families.contract import Arguments, Family, ModelData, Rows
from bayeshawkes._families.renewal import auto, build, check
from bayeshawkes._families.renewal.posterior import RenewalPosterior
from bayeshawkes._families.renewal.regions import baselines_of_trials
from bayeshawkes._families.series.auto import Survey, automatic_under, needs_conditional, specified
from bayeshawkes._families.series.count_futures import renewal_replicates
from bayeshawkes._families.series.counts import batched_in, count_record, scales_of
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.family import SeriesFamily, unpacked
from bayeshawkes._families.shared import restore_search
from bayeshawkes._inference.start import start_at
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._predict.check import Comparison, Frequencies
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._whittle.block_statistics import BlockStatistics
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram


class RenewalFamily(SeriesFamily):
    """One series of counts, each negative binomial given the earlier ones."""

    name = "renewal"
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
        survey = Survey.of(counts, given, not auto.needs_renewal(counts), overrides)
        chosen = auto.likelihood_of_counts(counts, survey.statistics)
        if needs_conditional(overrides):
            chosen = "renewal", "the arguments given need it"
        if overrides.get("likelihood", chosen[0]) != "renewal":
            posterior, reasons = automatic_under(chosen, counts, survey, overrides)
            return SeriesFamily.around(posterior), reasons
        choices = {"likelihood": chosen} | auto.renewal_choices(counts, overrides)
        wanted, reasons = specified(choices, overrides)
        return cls.around(build.build(counts, survey.statistics, wanted)), reasons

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
            return build.build(record, statistics, wanted)
        counts = count_record(record)
        scales = scales_of(counts)
        kernel, parameters = build.completed(wanted, counts).bound(counts, scales)
        mode = restore_search(parameters, described)
        likelihood = build.likelihood_for(counts, kernel, parameters)
        start = start_at(mode, parameters, likelihood)
        return RenewalPosterior(
            counts, kernel, parameters, "renewal", likelihood, start, scales, statistics
        )

    def _likelihood_rows(self) -> Rows:
        rows = [("likelihood", f"renewal, of {self.posterior.likelihood.n_terms:,} counts")]
        if held := batched_in(self.posterior.record).sum():
            rows += [("batches", f"{held:,} empty bins count as reported with the next")]
        return rows

    def prior_draws(self, size: int, rng: np.random.Generator) -> SeriesDraws:
        # Counts cost the same however large they grow, so no draw is left out.
        return self.posterior.draws(self._prior_pool(size, rng).isel(sample=slice(size)))

    def replicates(
        self, draws: SeriesDraws, law: MarkLaw | None, simulator: Simulator
    ) -> Sequence[Series]:
        return renewal_replicates(draws, self.posterior.record, simulator.rng)

    def comparison(
        self, draws: SeriesDraws, level: float, asked: Frequencies, simulator: Simulator
    ) -> Comparison:
        self.refuse_frequencies(asked)
        return check.comparison(draws, self.posterior.record, level, simulator.rng)


FAMILY = RenewalFamily
