"""From a record of counts and a kernel to the steps, scales and likelihood of their renewal."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._families.series.observation import Observation
from bayeshawkes._findings import Option, warn
from bayeshawkes._inference.likelihood import CurveLikelihood, Reading
from bayeshawkes._kernels.arrays import reference_lags, typical_lag
from bayeshawkes._kernels.discrete import Discrete, with_step
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._periodogram.cutting import FEWEST_REPORTS
from bayeshawkes._records.batches import batched_bins
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.series import Series, one_trial
from bayeshawkes._renewal.likelihood import (
    draw_by_trial,
    draw_reports,
    renewal_alike,
    renewal_by_trial,
)
from bayeshawkes._renewal.shares import DROPPED_TAIL, Binning, binning, shares_of
from bayeshawkes._renewal.steps import Steps, joined, lay_out, natural_step
from bayeshawkes._typing import Array

#: A typical lag spans about this many steps, so that few children fall in their parent's step.
_STEPS_TO_A_LAG = 3.5

#: A bin has at most this many steps, which is twice a day for weekly counts. Each adds to the cost.
_MOST_DIVISIONS = 14

#: A kernel is learned over lags up to this share of the reports, beyond which it is a trend.
_LONGEST_SHARE = 1 / 20

#: That is between so many reports: enough to have a shape, and few enough to be quick.
_LONGEST_LAG = (4, 32)

#: The kernel is cut off after this many steps, since each costs one product at every step.
_LONGEST_REACH = 2048

#: A count is scaled up for a first look at the record only if this share of it is in, since less
#: would be mostly noise.
_TELLING_SHARE = 0.5


class Plan(NamedTuple):
    """The step of the equation, and the kernel binned on it."""

    step: float
    #: ``None`` if it is fixed, and then the binning's table holds its shares.
    kernel: type[Kernel] | None
    binning: Binning

    @property
    def reach(self) -> int:
        """The longest lag, in steps."""
        return self.binning.table.shape[1] - 1

    def shares(self, theta: Array) -> Array:
        """Return the share of children at each lag."""
        if self.kernel is None:
            return self.binning.table[0]
        return shares_of(self.kernel, theta, self.binning)


@dataclass(frozen=True, eq=False)
class RenewalLikelihood(CurveLikelihood):
    """It has one row of values, or one for each trial. A curve has a column for every bin."""

    widths: tuple[int, ...]
    #: The longest lag that it follows.
    reach: float

    def readings(self, n_parameters: int) -> list[Reading]:
        return [self.baseline if width > 1 else self.others for width in self.widths]


def count_record(record: Series) -> CountRecord:
    """Return the record, if the renewal likelihood can take it."""
    if not isinstance(record, CountRecord):
        raise UnsupportedError("likelihood='renewal' needs Counts; bin the events with to_counts.")
    if np.isfinite(record.counts).sum() < FEWEST_REPORTS or not record.n_events:
        raise ValueError(f"data must hold an event and {FEWEST_REPORTS} bins, got {record}.")
    return record


def stepped(kernel: Kernel, record: CountRecord) -> Kernel:
    """Give a :class:`Discrete` kernel with no step the one that every bin is made of."""
    step = natural_step(record)
    if (own := with_step(kernel, step)) is not kernel and not np.isclose(step / record.bin_size, 1):
        warn(
            "assumed-step",
            "The bins differ in length, so the lags of Discrete are taken in steps of "
            f"{record.clock.format_duration(step)}.",
            "To confirm or change that, give it {}.",
            Option("serial_step", python="step="),
        )
    return own


def batched_in(record: CountRecord) -> Array:
    """Tell which (trial, bin) counts were reported with the next."""
    return np.array([batched_bins(row) for row in record.counts])


def completed_by(record: CountRecord, shares: Array) -> CountRecord:
    """Return a rough guess of the eventual counts, given the share of each bin that is in."""
    # The first bins stay, even in a record that is too short for any to be half reported.
    telling = (shares >= _TELLING_SHARE) | (np.arange(len(record)) < FEWEST_REPORTS)
    return replace(record, counts=np.where(telling, record.counts / shares, np.nan))


def middles(record: CountRecord) -> Array:
    """Return the times at which curves are read."""
    return (record.edges[:-1] + record.edges[1:]) / 2


def reported_rates(record: CountRecord) -> tuple[Array, Array]:
    """Return the rate of each report, and its length."""
    steps = lay_out(record, batched_in(record), record.widths.max(), 0, False)
    seen = steps.owners[:, 0] >= 0
    lengths = np.bincount(steps.owners[seen, 0], steps.measures[0, seen])
    return steps.observed[:, 0] / lengths, lengths


def scales_of(record: CountRecord) -> Scales:
    """Judge the baseline by the quiet periods, and the lags by the reports."""
    rates, lengths = reported_rates(record)
    width, quiet = np.median(lengths), np.quantile(uniform_filter1d(rates, 7), 0.1)
    longest = width * np.clip(_LONGEST_SHARE * len(rates) / len(record.counts), *_LONGEST_LAG)
    quiet = max(quiet, min(rates.mean(), 1 / width) / 2, 0.5 / lengths.sum())
    return Scales(quiet, 2 / longest, 1 / width, per_bin=float(np.mean(rates * lengths)))


def plan(
    record: CountRecord, kernel: Kernel, theta: Array, fixed: bool, divided: bool = True
) -> Plan:
    """Choose steps that are short, and a reach that is long, for a kernel near ``theta``."""
    family, step = type(kernel), natural_step(record)
    if not kernel.causal:
        raise UnsupportedError(
            f"Counts given their past need a causal kernel, and {family.__name__} is not; "
            "fit Gamma instead."
        )
    if isinstance(kernel, Discrete):
        step /= np.clip(round(step / theta[0]), 1, 4 * _MOST_DIVISIONS)
        longest = theta[0] * (len(theta) - 2)
    else:
        divisions = int(_STEPS_TO_A_LAG * step / typical_lag(family, theta[None])[0])
        step /= np.clip(divisions, 1, _MOST_DIVISIONS if divided else 1)
        longest = 2 * np.quantile(reference_lags(family, theta[None], 4000), 0.9995)
        longest = min(longest * (1 + fixed), record.span) + step
    reach = int(np.clip(np.ceil(longest / step - 1e-9), 1, _LONGEST_REACH))
    prepared = binning(kernel, theta, step, reach)
    if not fixed:
        return Plan(step, family, prepared)
    shares = shares_of(family, theta, prepared).clip(0)
    kept = max(np.count_nonzero(shares[::-1].cumsum() > DROPPED_TAIL), 2)
    return Plan(step, None, prepared._replace(table=shares[None, :kept].copy()))


def renewal_plan(record: CountRecord, kernel: Kernel, parameters: HawkesParameters) -> Plan:
    """Return the steps that suit a model's kernel at the centre of its priors."""
    return plan(record, kernel, parameters.kernel.typical_row(), parameters.kernel.fixed)


def renewal_likelihood(
    record: CountRecord, kernel: Kernel, parameters: HawkesParameters, observation: Observation
) -> RenewalLikelihood:
    """Return the likelihood. A curve is read in every bin, and a constant once."""
    planned, by_trial = renewal_plan(record, kernel, parameters), parameters.by_trial
    lead, reported = max(planned.reach, len(observation.delay)), observation.shares_in(record)

    def steps_of(own: CountRecord) -> Steps:
        return lay_out(own, batched_in(own), planned.step, lead, False, reported)

    time, trial = middles(record)[None], None
    steps: tuple[Array, ...] = steps_of(record)
    if by_trial:
        trial = np.arange(len(record.counts))[:, None]
        time = time.repeat(len(trial), axis=0)
        steps = joined([steps_of(one_trial(record, code)) for code in trial[:, 0]])
    widths = {parameter: len(record) if parameter.varies else 1 for parameter in parameters}
    # The sections of a row, but for the last.
    sizes = [widths[parameters.baseline], widths[parameters.branching], parameters.kernel.n_columns]
    others = parameters.reporting, parameters.dispersion, parameters.initial_rate
    sizes += [widths[p] if p else 0 for p in (*others, parameters.initial_growth)]
    return RenewalLikelihood(
        "renewal",
        renewal_by_trial if by_trial else renewal_alike,
        planned.kernel,
        (*steps, *planned.binning, np.cumsum(sizes), observation.delay),
        np.full(len(time), -1),
        Reading(time, 0 * time, trial),
        Reading(time[:, :1], 0 * time[:, :1], trial),
        tuple(widths.values()),
        planned.step * planned.reach,
        draw=draw_by_trial if by_trial else draw_reports,
        n_scored=2,
    )
