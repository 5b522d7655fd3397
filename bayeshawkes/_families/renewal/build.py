"""From a specification to the posterior of a renewal model: parameters, likelihood and start."""

import numpy as np

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.by_trial import ByTrial
from bayeshawkes._curves.curves import Constant
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._curves.scalars import PriorKind
from bayeshawkes._curves.specification import Specification
from bayeshawkes._curves.walk import as_walk
from bayeshawkes._families.renewal.observing import Reports, observation_for, reports_of
from bayeshawkes._families.renewal.posterior import RenewalPosterior
from bayeshawkes._families.renewal.regions import RATE_SD, follow_sizes
from bayeshawkes._families.series.build import check_suited
from bayeshawkes._families.series.counts import (
    RenewalLikelihood,
    count_record,
    renewal_likelihood,
    renewal_plan,
    reported_rates,
    scales_of,
    stepped,
)
from bayeshawkes._families.series.observation import DIRECT, Observation
from bayeshawkes._families.series.search import typical_mode
from bayeshawkes._findings import Option, warn
from bayeshawkes._inference.density import refined
from bayeshawkes._inference.start import start_at
from bayeshawkes._kernels.arrays import typical_lag
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series, one_trial
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics

#: Knots of branching lie at least this many reports apart, or each would follow one count's noise.
#: With a kernel to learn as well, they lie twice as far apart.
REPORTS_TO_A_KNOT = 2.5

#: A delay smooths quick turns out of the counts. The bands must still allow for them, so branching
#: then has this many knots to a generation.
_KNOTS_BEHIND_A_DELAY = 2

#: Branching has between so many terms: enough for one wave, and few enough to sample in seconds.
_TERMS = (6, 80)

#: In an outbreak most cases have a parent. The prior then expects this share of the quietest rate
#: to be baseline.
_IMPORTED_SHARE = 0.02

#: Beside a branching that drifts, that prior is exponential, with this mean and so the same median.
#: Under a longer tail, a baseline could hold up a level stretch and take over the growth after it.
_MEAN_IMPORTED_SHARE = 0.03

#: The prior sd of the growth before the record, for each generation: a branching from about 0.4 to
#: 2.7 lies within two of these.
_INITIAL_GROWTH_SD = 0.5

#: The mode is refined this often, each time in better coordinates, as it starts from the priors.
_ROUNDS = 3


def build(
    record: Series,
    statistics: BlockStatistics | None,
    wanted: Specification,
    reports: Reports | None = None,
    as_released: bool = False,
) -> RenewalPosterior:
    """Search for the mode, and return the posterior.

    The ``reports`` may be known already. A file of version 0.2 needs the priors ``as_released``.
    """
    check_suited("renewal", record, wanted)
    counts = count_record(record)
    reports = reports or reports_of(counts, wanted.truncation)
    wanted = completed(wanted, counts)._replace(
        initial_growth=None if wanted.delay is None else Constant(), promptness=reports.promptness
    )
    scales = scales_of(counts)
    n_terms = _terms_of_branching(counts, scales, *wanted.bound(counts, scales))
    wanted = wanted._replace(branching=as_walk(wanted.branching, n_terms))
    kernel, parameters = wanted.bound(counts, scales)

    step = renewal_plan(counts, kernel, parameters).step
    observation = observation_for(counts, wanted.delay, reports, step)

    baseline, initial_rate = parameters.baseline, parameters.initial_rate
    assert initial_rate is not None
    if wanted.delay is not None and not _is_known(parameters):
        warn(
            "unknown-kernel",
            "Counts behind a delay tell nothing of the time from one infection to the next, so the "
            "size of branching rests on the kernel's prior.",
            "Give the generation time, as {}.",
            Option("serial_interval", python="kernel=Gamma.from_moments(mean, sd)"),
        )
    outbreak = parameters.kernel.fixed if as_released else is_outbreak(parameters, observation)
    if outbreak := outbreak and not parameters.branching.fixed:
        baseline.centre_prior(np.log(_IMPORTED_SHARE * scales.mean_density), RATE_SD)
        single = baseline.level.normal and not baseline.by_trial
        if single and parameters.branching.varies and not as_released:
            baseline.centre_prior(np.log(_MEAN_IMPORTED_SHARE * scales.mean_density), RATE_SD)
            baseline.level = baseline.level._replace(prior=PriorKind.SCALED_EXPONENTIAL)
    follow_sizes(baseline, counts, outbreak)
    first_rates = np.log(_first_rates(counts, initial_rate.by_trial).clip(0.3 * scales.fastest))
    initial_rate.centre_prior(first_rates.mean(), RATE_SD)

    likelihood = renewal_likelihood(counts, kernel, parameters, observation)
    mode = typical_mode(parameters, scales, None)
    mode |= {p.level.name: np.exp(p.level.centre) for p in (baseline, initial_rate)}
    mode |= dict.fromkeys(initial_rate.bases, first_rates - first_rates.mean())
    if (growth := parameters.initial_growth) is not None:
        generation = max(_generation(kernel, parameters), step)
        growth.centre_prior(0.0, _INITIAL_GROWTH_SD / generation)
        mode[growth.name] = np.zeros(())
    for _ in range(_ROUNDS):
        mode = refined(mode, parameters, likelihood)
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


def completed(wanted: Specification, record: CountRecord) -> Specification:
    """Add what every renewal model has: reporting, dispersion and a rate before the record.

    Trials that differ in anything also start from rates of their own.
    """
    return wanted._replace(
        kernel=stepped(wanted.kernel, record),
        reporting=1.0 if wanted.reporting is None else wanted.reporting,
        dispersion=Constant() if wanted.dispersion is None else wanted.dispersion,
        initial_rate=ByTrial() if wanted.trial_bases(record) else Constant(),
    )


def likelihood_for(
    record: CountRecord, kernel: Kernel, parameters: HawkesParameters
) -> RenewalLikelihood:
    """Return the likelihood of counts that are complete, and in the time of their events."""
    if record.revisions is not None:
        raise UnsupportedError(
            "HawkesRenewal takes counts as complete, and these have dates of report. Use Model, "
            "which learns their delay; or pass the counts alone, as data.without_reports()."
        )
    return renewal_likelihood(record, kernel, parameters, DIRECT)


def is_outbreak(parameters: HawkesParameters, observation: Observation) -> bool:
    """Tell whether the user has said, by a kernel or by a delay, that most cases have a parent."""
    return _is_known(parameters) or bool(observation.texts)


def _is_known(parameters: HawkesParameters) -> bool:
    """Tell whether the user gave the kernel, by numbers or by priors."""
    return all(p.fixed or p.level.own is not None for p in parameters.kernel)


def _generation(kernel: Kernel, parameters: HawkesParameters) -> float:
    return float(typical_lag(type(kernel), parameters.kernel.typical_row()[None])[0])


def _first_rates(record: CountRecord, by_trial: bool) -> Array:
    """Return the mean rate of the first few reports, of the record or of each of its trials."""
    records = [one_trial(record, i) for i in range(len(record.counts))] if by_trial else [record]
    firsts = (reported_rates(own)[0][:3] for own in records)
    return np.array([rates.sum() / max(len(rates), 1) for rates in firsts])


def _terms_of_branching(
    record: CountRecord, scales: Scales, kernel: Kernel, parameters: HawkesParameters
) -> int:
    """Place knots as close as the counts can tell: a generation apart, and a few reports."""
    if drifting := [parameter.name for parameter in parameters.kernel if parameter.varies]:
        raise UnsupportedError(
            f"Under likelihood='renewal' {drifting[0]} cannot drift; make it Constant()."
        )
    spacing = 2 * REPORTS_TO_A_KNOT / scales.fastest
    if _is_known(parameters):
        knots = _KNOTS_BEHIND_A_DELAY if parameters.initial_growth else 1
        spacing = max(_generation(kernel, parameters) / knots, REPORTS_TO_A_KNOT / scales.fastest)
    return terms_for(record.span / spacing)


def terms_for(n_spans: float) -> int:
    """Return the size of a spline of branching, whose knots cut the record into so many spans."""
    return int(np.clip(n_spans + 3, *_TERMS))
