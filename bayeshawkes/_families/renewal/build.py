"""From a specification to the posterior of a renewal model: parameters, likelihood and start."""

import numpy as np

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.by_trial import ByTrial
from bayeshawkes._curves.curves import Constant
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._curves.specification import Specification
from bayeshawkes._curves.walk import as_walk
from bayeshawkes._families.renewal.posterior import RenewalPosterior
from bayeshawkes._families.renewal.regions import RATE_SD, follow_sizes
from bayeshawkes._families.series.build import check_suited
from bayeshawkes._families.series.counts import (
    RenewalLikelihood,
    count_record,
    plan,
    renewal_likelihood,
    reported_rates,
    scales_of,
    stepped,
)
from bayeshawkes._families.series.search import typical_mode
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
_REPORTS_TO_A_KNOT = 2.5

#: Branching has between so many terms: enough for one wave, and few enough to sample in seconds.
_TERMS = (6, 80)

#: To know the kernel is to know that most cases have a parent. The prior then expects this share of
#: the quietest rate to be baseline.
_IMPORTED_SHARE = 0.02

#: The mode is refined this often, each time in better coordinates, as it starts from the priors.
_ROUNDS = 3


def build(
    record: Series, statistics: BlockStatistics | None, wanted: Specification
) -> RenewalPosterior:
    """Search for the mode, and return the posterior."""
    check_suited("renewal", record, wanted)
    counts = count_record(record)
    scales, wanted = scales_of(counts), completed(wanted, counts)
    n_terms = _terms_of_branching(counts, scales, *wanted.bound(counts, scales))
    wanted = wanted._replace(branching=as_walk(wanted.branching, n_terms))
    kernel, parameters = wanted.bound(counts, scales)

    baseline, initial_rate = parameters.baseline, parameters.initial_rate
    assert initial_rate is not None
    if known_kernel := parameters.kernel.fixed and not parameters.branching.fixed:
        baseline.centre_prior(np.log(_IMPORTED_SHARE * scales.mean_density), RATE_SD)
    follow_sizes(baseline, counts, known_kernel)
    first_rates = np.log(_first_rates(counts, initial_rate.by_trial).clip(0.3 * scales.fastest))
    initial_rate.centre_prior(first_rates.mean(), RATE_SD)

    likelihood = likelihood_for(counts, kernel, parameters)
    mode = typical_mode(parameters, scales, None)
    mode |= {p.level.name: np.exp(p.level.centre) for p in (baseline, initial_rate)}
    mode |= dict.fromkeys(initial_rate.bases, first_rates - first_rates.mean())
    for _ in range(_ROUNDS):
        mode = refined(mode, parameters, likelihood)
    start = start_at(mode, parameters, likelihood)
    return RenewalPosterior(
        counts, kernel, parameters, "renewal", likelihood, start, scales, statistics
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
    """Return the likelihood, on steps that suit the kernel at the centre of its priors."""
    return renewal_likelihood(
        record,
        plan(record, kernel, parameters.kernel.typical_row(), parameters.kernel.fixed),
        [len(record) if parameter.varies else 1 for parameter in parameters],
        parameters.n_columns - len(parameters),
        parameters.by_trial,
    )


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
    spacing = 2 * _REPORTS_TO_A_KNOT / scales.fastest
    if parameters.kernel.fixed:
        (generation,) = typical_lag(type(kernel), parameters.kernel.typical_row()[None])
        spacing = max(generation, _REPORTS_TO_A_KNOT / scales.fastest)
    return int(np.clip(record.span / spacing + 3, *_TERMS))
