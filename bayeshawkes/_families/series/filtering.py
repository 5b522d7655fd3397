"""The law of each count given those before it, under a fit by either likelihood."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import gammaln, xlogy

from bayeshawkes._curves.trial_bases import POPULATION
from bayeshawkes._families.series.counts import Plan, batched_in, middles, plan, renewal_plan
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.observation import observation_of
from bayeshawkes._inference.criticality import AT_THE_BOUND
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import one_trial
from bayeshawkes._renewal.equation import Course, inputs_of
from bayeshawkes._renewal.likelihood import course_of
from bayeshawkes._renewal.steps import lay_out
from bayeshawkes._typing import Array

#: A kernel that drifts is binned at this many times, each of which runs the filter again.
_SLICES = 8


class CountLaw(NamedTuple):
    """The law of each report: Consul's if the dispersion is infinite, else negative binomial."""

    mean: Array
    #: The children of an event within its own bin, where they add to the variance.
    own: Array
    dispersion: Array

    @property
    def size(self) -> Array:
        """That of the negative binomial law with the same variance."""
        excess = ((1 - self.own) ** -2 - 1) / self.mean + 1 / self.dispersion
        return 1 / np.maximum(excess, 1e-9 / np.maximum(self.mean, 1))

    @property
    def parameters(self) -> tuple[Array, Array]:
        """That law's, as SciPy takes them."""
        size = self.size
        return size, size / (size + self.mean)

    def log_probability(self, counts: Array) -> Array:
        """Return the log probability of each count."""
        if np.isfinite(self.dispersion).all():
            return stats.nbinom.logpmf(counts, *self.parameters)
        arrivals = self.mean * (1 - self.own)
        total = arrivals + self.own * counts
        return np.log(arrivals) + xlogy(counts - 1, total) - total - gammaln(counts + 1)


class BinValues(NamedTuple):
    """One draw's parameters in some bins."""

    baseline: Array
    branching: Array
    theta: Array
    reporting: Array
    dispersion: Array
    initial: float
    initial_growth: float
    promptness: Array


class Filter:
    """Runs the renewal equation through a record, draw by draw.

    Under the Whittle likelihood any noise is not passed on, so a count moves the rates only by the
    share of its variance that is not noise.
    """

    def __init__(
        self, draws: SeriesDraws, record: CountRecord, recent_of: int | None = None
    ) -> None:
        """With ``recent_of``, keep only the bins of that trial which bear on its future."""
        self.draws, self.renewal = draws, draws.parameters.is_renewal
        self.plan = plan_for(draws, record)
        self.held = batched_in(record) if self.renewal else np.zeros(record.counts.shape, bool)
        observation = observation_of(draws)
        #: The delay until an infection is counted, and the expected share of each bin that is in.
        self.delay, self.reported = observation.delay, observation.shares_in(record)
        if recent_of is not None:
            record = self._recent(record, recent_of)
        self.record, self._noisy = (
            record,
            draws.parameters.dispersion is not None and not self.renewal,
        )
        #: The number of steps before the record that bear on it.
        self.lead = max(self.plan.reach, len(self.delay))
        self.steps = lay_out(
            record, self.held, self.plan.step, self.lead, self._noisy, self.reported
        )
        self.counts = self.steps.observed[:, 0]

    @cached_property
    def parts(self) -> list["Filter"]:
        """A filter for each trial, if they differ; or else itself, which serves them all."""
        if not self.draws.parameters.by_trial or self.draws.trial not in (None, POPULATION):
            return [self]
        codes = range(len(self.record.counts))
        return [Filter(self.draws.of_trial(code), one_trial(self.record, code)) for code in codes]

    def curves(self, rows: Array) -> BinValues:
        """Name the columns of a draw's rows."""
        values = self.draws.parameters.named(rows)
        baseline, branching = values.baseline.copy(), values.branching.copy()
        if values.initial_rate is None:
            initial = mean_density(baseline[0], min(branching[0], AT_THE_BOUND))
        else:
            initial = values.initial_rate[0]

        def given(curve: Array | None, otherwise: float) -> Array:
            return np.full(len(rows), otherwise) if curve is None else curve.copy()

        return BinValues(
            baseline,
            branching,
            values.theta,
            given(values.reporting, 1.0),
            given(values.dispersion, np.inf),
            float(initial),
            float(given(values.initial_growth, 0.0)[0]),
            given(values.promptness, 1.0),
        )

    def each_draw(self) -> Iterator[BinValues]:
        """Yield the parameters in every bin."""
        return map(self.curves, self.draws.rows(middles(self.record)))

    def course(self, curves: BinValues, shares: Array) -> Course:
        """Solve the equation, with the kernel's ``shares`` held over the whole record."""
        baseline, branching, _, reporting, dispersion, initial, growth, promptness = curves
        trust = np.empty(0)
        if self._noisy:
            usual = mean_density(baseline, np.minimum(branching, AT_THE_BOUND))
            noise = usual * self.record.bin_size * (1 - branching * shares[0]) ** 2 / dispersion
            trust = 1 / (1 + noise[self.steps.reports[:, 2]])
        # Beyond the fitted bins, nothing has kept a step's own children from exploding.
        branching = np.minimum(branching, 0.999 / max(shares[0], 1e-9))
        seen = reporting * promptness
        inputs = inputs_of(self.steps, baseline, branching, seen, shares, initial, growth)
        return course_of(self.steps, inputs, trust, self.delay)

    def laws(self) -> Iterator[CountLaw]:
        """Yield each draw's law of the reports."""
        for laws in zip(*(part._own_laws() for part in self.parts), strict=True):
            yield CountLaw(*map(np.concatenate, zip(*laws, strict=True)))

    def _own_laws(self) -> Iterator[CountLaw]:
        last, n_bins = self.steps.reports[:, 2], len(self.record)
        size = min(_SLICES, n_bins) if self.draws.parameters.kernel.varies else 1
        piece = last * size // n_bins
        for curves in self.each_draw():
            mean, own = np.empty((2, len(last)))
            for i in range(size):
                shares = self.plan.shares(curves.theta[int((i + 0.5) * n_bins / size)])
                mean[piece == i] = self.course(curves, shares).mean[piece == i]
                own[piece == i] = 0 if self.renewal else shares[0]
            yield CountLaw(mean.clip(1e-100), own * curves.branching[last], curves.dispersion[last])

    def starts(self) -> Array:
        """Return the time at which each report's first bin begins."""
        return self.record.edges[self.steps.reports[:, 1]]

    def as_record(self, counts: Array) -> CountRecord:
        """Return the record with other local counts in its reports, and no dates of report."""
        trial, _, last = self.steps.reports.T
        table = self.record.counts.copy()
        table[trial, last] += counts - self.counts
        return replace(self.record, counts=table, revisions=None)

    def _recent(self, record: CountRecord, trial: int) -> CountRecord:
        seen = np.flatnonzero(~np.isnan(record.counts[trial]) & ~self.held[trial])
        stop = seen.max(initial=0) + 1
        bins = round(2 * self.plan.reach * self.plan.step / record.widths.min()) + 64
        # Behind a delay no count sets the rates anew, so they follow from the very start.
        first = 0 if len(self.delay) else max(stop - bins - np.sum(self.reported != 1), 0)
        kept = np.s_[trial : trial + 1, first:stop]
        self.held, self.reported = self.held[kept], self.reported[first:stop]
        return replace(
            record,
            trials=None,
            counts=record.counts[kept],
            start=record.edges[first],
            cuts=None if record.cuts is None else record.cuts[first : stop + 1],
            imported=None if record.imported is None else record.imported[kept],
            revisions=None,
        )


def plan_for(draws: SeriesDraws, record: CountRecord) -> Plan:
    """Plan the steps as the renewal likelihood does, or for a Whittle fit, one to a bin."""
    kernel = draws.parameters.kernel
    if draws.parameters.is_renewal:
        return renewal_plan(record, draws.kernel, draws.parameters)
    theta = draws.evenly(9).stacked(np.linspace(*draws.record.window, 5)).theta
    return plan(record, draws.kernel, np.median(theta, axis=(0, 1)), kernel.fixed, divided=False)


def normal_scores(filtered: Filter, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return each report's quantile as a standard normal value: over all draws, and in each.

    A count is placed at random among the quantiles that it covers. A fitted curve leans towards the
    noise, which correlates the first kind. Under a true model the second kind is independent.
    """
    counts, place, tails = filtered.counts, rng.random(len(filtered.counts)), []
    for law in filtered.laws():
        n, p = law.parameters
        mass = stats.nbinom.pmf(counts, n, p)
        below, above = stats.nbinom.cdf(counts - 1, n, p), stats.nbinom.sf(counts, n, p)
        tails.append((below + place * mass, above + (1 - place) * mass))
    return _normal(*np.mean(tails, axis=0)), _normal(*np.swapaxes(tails, 0, 1))


def _normal(below: Array, above: Array) -> Array:
    tail = stats.norm.isf(np.minimum(below, above).clip(1e-300))
    return np.where(below < above, -tail, tail)
