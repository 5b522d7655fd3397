"""The choices of the automatic model for counts: their likelihood, and a renewal model's curves."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from bayeshawkes._curves.by_trial import ByTrial
from bayeshawkes._curves.curves import Constant, Curve, Periodic, Spline, has_default_prior
from bayeshawkes._families.contract import Arguments
from bayeshawkes._families.renewal.regions import baselines_of_trials
from bayeshawkes._families.series.auto import (
    FEWEST_TERMS,
    SMALL_RECORD,
    STEADY_BASELINE,
    STEADY_BRANCHING,
    TINY_RECORD,
    drifts,
    noise_in,
)
from bayeshawkes._families.series.counts import batched_in, completed_by, middles, reported_rates
from bayeshawkes._families.series.observation import Observation
from bayeshawkes._families.series.uneven_trials import Differences, may_differ
from bayeshawkes._families.shared import Choices, note_few_periods
from bayeshawkes._findings import Option, note, warn
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.flexible import Flexible
from bayeshawkes._kernels.kernel import Kernel, columns_of
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._periodogram.lines import LOWEST_PROFILE, Lines, find_lines
from bayeshawkes._periodogram.trials import compare_rates
from bayeshawkes._records.batches import batch_period
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._renewal.weekly import weekly_period
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics

#: With fewer bins, each of the fewest blocks has only a dozen ordinates.
_FEW_BINS = 256

#: A spectrum needs this many bins to tell noise from excitation, since that rests on its last
#: octave.
_ENOUGH_FOR_NOISE = 720

#: With more bins the renewal likelihood, whose cost grows with them, is slow beside Whittle's.
_MOST_BINS = 20_000

#: A known kernel is a serial interval in up to this many bins, over ten years of days. Longer
#: records are those of trades or spikes.
_LONGEST_OUTBREAK = 4000

#: Fewer reports than this tell neither a kernel's shape nor two curves, however many events
#: they hold.
_FEW_REPORTS = 50

#: A sharp peak of this many times the usual rate is a wave. A smooth one, which a baseline could
#: follow, needs the square of it.
_WAVE = 4.0

#: A steady rise or fall by this factor is more than a user would want put down to chance.
_TREND = 1.5

#: A drifting baseline has a term for this many reports, so that it cannot follow single outbreaks.
_REPORTS_PER_TERM = 40

#: It has at most this many, for the same reason.
_MOST_TERMS = 12

_SERIAL_INTERVAL = Option("serial_interval", python="kernel=Gamma.from_moments(mean, sd)")


def needs_renewal(record: CountRecord) -> str | None:
    """Say why a record can have no useful spectrum, if that shows without one."""
    if record.revisions is not None:
        return "the counts have dates of report"
    if record.imported is not None:
        return "some cases are known to be imported"
    if record.uneven:
        return "the bins differ in length"
    if len(record) > _MOST_BINS:
        return None
    if (held := batched_in(record)).any():
        period = max(map(batch_period, record.counts)) * record.bin_size
        cycle = f" with a period of {record.clock.format_duration(period)}" if period else ""
        return f"the reporting comes in batches{cycle}, which are fitted as sums"
    if weekly_period(record, held):
        return "the reporting follows the week"
    if len(record) < _FEW_BINS or record.n_events < SMALL_RECORD:
        return f"{record.n_events:,} events in {len(record):,} bins are too few for a spectrum"
    return None


def has_serial_interval(record: CountRecord, overrides: Arguments) -> bool:
    """Tell whether the user gave the kernel of an outbreak, by numbers or by priors."""
    kernel = overrides.get("kernel")
    if not isinstance(kernel, Kernel) or isinstance(kernel, Discrete):
        return isinstance(kernel, Discrete)
    known = not any(map(has_default_prior, columns_of(kernel).values()))
    return known and kernel.causal and len(record) <= _LONGEST_OUTBREAK


def likelihood_of_counts(
    record: CountRecord, statistics: BlockStatistics | None, need: str | None
) -> tuple[str, str]:
    """Choose between the two likelihoods of counts, given any ``need`` for the renewal one."""
    if statistics is None or need:
        return "renewal", need or "there is no spectrum"
    if len(record) <= _MOST_BINS:
        record = _less_levels(record)
        if (when := statistics.grid.rate_fit.abrupt) is not None:
            time = record.clock.format(when, record.span / 100)
            return "renewal", f"the rate jumps or bursts near {time}, where branching may pass 1"
        sharp = statistics.bursty or statistics.grid.rate_fit.knots
        towering = _peak(record) > _WAVE**2 and not cycles_of(statistics.grid.lines, record)
        if towering or (sharp and _peak(record) > _WAVE):
            return "renewal", "the counts come in waves, in which branching may pass 1"
        if noise_in(statistics) and len(record) < _ENOUGH_FOR_NOISE:
            return "renewal", "the counts are noisy, and too few for a spectrum to tell how"
    return "whittle", "the bins are many, and their rate has no outbreaks"


def renewal_choices(record: CountRecord, overrides: Arguments, reported: Array) -> Choices:
    """Choose the kernel and the curves, given the share of the last bins that is ``reported``."""
    held, shares = batched_in(record), Observation(reported=reported).shares_in(record)
    record = completed_by(record, shares)
    # Faster cycles, and those of the batches, lie in the reporting. Given a serial interval, or
    # in a short record, a few waves are the course of the outbreak, and belong to branching.
    regular = not (record.uneven or held.any())
    outbreak = "kernel" in overrides or _is_observed_late(record, overrides)
    slow = not outbreak and len(record) >= _FEW_REPORTS
    lines = find_lines(record, slow=slow) if regular else None
    cycles = [] if lines is None else cycles_of(lines, record)
    level = _less_levels(record if lines is None else _less_slow_cycle(record, lines))
    rates, _ = reported_rates(level)
    choices: Choices = {"kernel": _kernel(record, len(rates))}
    (baseline, reason), choices["branching"] = _trends(level, rates, overrides)
    if week := weekly_period(record, held):
        choices["reporting"] = Periodic(week), "the counts follow the day of the week"
    if "baseline" not in overrides:
        note_few_periods(cycles, record)
    for cycle in cycles:
        if not week or cycle.period > 1.5 * week:
            resolved = int(cycle.period / record.bin_size / 2)
            baseline += Periodic(cycle.period, min(cycle.harmonics + 1, resolved) or 1)
            reason += f"; a cycle of {record.clock.format_duration(cycle.period)}"
    choices["baseline"] = baseline, reason
    choices["dispersion"] = Constant(), "learned: reported counts vary more than Poisson ones"
    if not (may_differ(record) and _is_outbreak(level, overrides)):
        return Differences.of(record).added_to(choices, record)
    # No two outbreaks run alike, and their sizes tell little of that, as chance compounds in them.
    branching, turning = choices["branching"]
    return choices | {
        "baseline": (
            baseline + baselines_of_trials(record),
            f"{reason}; each trial has its own start and size",
        ),
        "branching": (branching + ByTrial(Spline()), f"{turning}; partly pooled over the trials"),
    }


def _less_levels(record: CountRecord) -> CountRecord:
    """Divide the counts by any levels of the trials, which would pass for a drift or waves."""
    levels, differ = compare_rates(record)
    # No level brings an empty trial into line, so it is left out.
    levels = np.where(np.nansum(record.counts, axis=1) > 0, levels, np.nan)
    return replace(record, counts=record.counts / levels[:, None]) if differ else record


def _is_outbreak(record: CountRecord, overrides: Arguments) -> bool:
    told = has_serial_interval(record, overrides) or _is_observed_late(record, overrides)
    return told or _peak(record) > _WAVE


def _is_observed_late(record: CountRecord, overrides: Arguments) -> bool:
    return any([record.revisions, overrides.get("delay"), overrides.get("truncation")])


def _less_slow_cycle(record: CountRecord, lines: Lines) -> CountRecord:
    """Divide the counts by any cycle of a few periods, which would pass for a drift or waves."""
    slow = lines.of_slow_cycle()
    profile = slow.profile(middles(record), record.widths).clip(LOWEST_PROFILE)
    return replace(record, counts=record.counts / profile) if len(slow.omega) else record


def _kernel(record: CountRecord, n_reports: int) -> tuple[Kernel, str]:
    advice = "give any known serial interval"
    if record.n_events < TINY_RECORD or n_reports < _FEW_REPORTS:
        return Exponential(), f"Exponential: so few counts tell no shape; {advice}"
    return Flexible(), f"Flexible: its shape is learned; {advice}"


def _trends(
    record: CountRecord, rates: Array, overrides: Arguments
) -> tuple[tuple[Curve, str], tuple[Curve, str]]:
    """Choose which of baseline and branching takes up the changes in the rate, with the reasons."""
    if _is_outbreak(record, overrides):
        peak = _peak(record)
        wave = f"the rate peaks at {peak:.3g} times its usual level"
        seen = wave if peak > _WAVE else "it is an outbreak"
        return _by_transmission(seen)
    if not drifts(rates):
        return (Constant(), STEADY_BASELINE), (Constant("uniform"), STEADY_BRANCHING)
    if len(rates) < _FEW_REPORTS and "baseline" not in overrides:
        note(
            "few-reports",
            f"The rate drifts, and {len(rates)} reports cannot tell whether the baseline or "
            "transmission moves it. The model puts it down to transmission.",
            "For an outbreak, give its serial interval as {}; for any other record, use {}.",
            _SERIAL_INTERVAL,
            Option("baseline", python="baseline=Spline(5), branching=Constant('uniform')"),
        )
        return _by_transmission("the rate drifts, in too few reports for two curves")
    if "baseline" not in overrides and _is_monotone(rates):
        warn(
            "steady-growth",
            "The counts rise or fall steadily, which a drifting baseline and transmission explain "
            "alike. The model puts it down to the baseline, so branching may be far too low.",
            "For an outbreak, give its serial interval as {}.",
            _SERIAL_INTERVAL,
        )
    n_basis = int(np.clip(len(rates) // _REPORTS_PER_TERM, FEWEST_TERMS, _MOST_TERMS))
    return (
        (Spline(n_basis), f"a spline of {n_basis} terms, as the rate drifts"),
        (
            Spline(FEWEST_TERMS),
            f"a spline of {FEWEST_TERMS} terms: the rate drifts, but has no waves",
        ),
    )


def _by_transmission(why: str) -> tuple[tuple[Curve, str], tuple[Curve, str]]:
    return (
        (Constant(), "constant, for cases from elsewhere"),
        (Spline(), f"may turn within a generation, and pass 1: {why}"),
    )


def _is_monotone(rates: Array) -> bool:
    """Tell whether each quarter of a record goes on the same way, to a notable change in all."""
    means = np.array([run.mean() for run in np.array_split(rates, 4)])
    return abs(np.sign(np.diff(means)).sum()) == 3 and means.max() > _TREND * means.min()


def _peak(record: CountRecord) -> float:
    """Return the highest rate over a few reports, as a multiple of the lower quartile."""
    rates, lengths = reported_rates(record)
    # A mean of several dozen events does not stray so far by chance.
    size = int(np.clip(30 / max(np.mean(rates * lengths), 1e-9), 7, max(len(rates) / 10, 7)))
    smooth = uniform_filter1d(rates, size)
    return float(smooth.max() / max(np.quantile(smooth, 0.25), 1 / (size * lengths.mean())))
