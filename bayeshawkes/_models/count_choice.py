"""The choices of the automatic model that concern counts as they are reported."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats
from scipy.ndimage import uniform_filter1d

from bayeshawkes._checks import warn
from bayeshawkes._curves.curves import Constant, Curve, Periodic, Spline
from bayeshawkes._inference.reports import held_in, reported_rates
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.flexible import Flexible
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._periodogram.lines import find_lines
from bayeshawkes._records.batches import batch_period
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._renewal.weekly import weekly_period
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics

#: By argument: its value, and the reason.
Choices = dict[str, tuple[Any, str]]

#: A spectrum needs the first many bins in any case, and the second to tell noise from excitation.
_FEW_BINS, _ENOUGH_FOR_NOISE, _MOST_BINS = 256, 720, 20_000
_FEW_EVENTS = 1000
#: Fewer events, or fewer reports, tell no kernel's shape.
_TINY, _FEW_REPORTS = 100, 50
#: A sharp peak of this many times the usual rate is a wave. A smooth one needs the square of it.
_WAVE, _TREND = 4.0, 1.5
_SIGNIFICANT, _NOTABLE_NOISE, _DRIFT_CHANCE = 4.0, 0.2, 0.01
_STEADY_BASELINE = "constant: the rate shows no drift"
_STEADY_BRANCHING = "constant: a drift would have moved the rate"


def needs_renewal(record: CountRecord) -> str | None:
    """Say why a record can have no useful spectrum, if that shows without one."""
    if record.imported is not None:
        return "some cases are known to be imported"
    if record.uneven:
        return "the bins differ in length"
    if len(record) > _MOST_BINS:
        return None
    if (held := held_in(record)).any():
        period = max(map(batch_period, record.counts)) * record.bin_size
        cycle = f" with a period of {record.clock.format_duration(period)}" if period else ""
        return f"the reporting comes in batches{cycle}, which are fitted as sums"
    if weekly_period(record, held):
        return "the reporting follows the week"
    if len(record) < _FEW_BINS or record.n_events < _FEW_EVENTS:
        return f"{record.n_events:,} events in {len(record):,} bins are too few for a spectrum"
    return None


def count_likelihood(record: CountRecord, summary: BlockStatistics | None) -> tuple[str, str]:
    """Choose between the two likelihoods of counts."""
    if summary is None:
        return "renewal", needs_renewal(record) or "there is no spectrum"
    if len(record) <= _MOST_BINS:
        if (when := summary.grid.rate_fit.abrupt) is not None:
            time = record.clock.format(when, record.span / 100)
            return "renewal", f"the rate jumps or bursts near {time}, where branching may pass 1"
        sharp = summary.bursty or summary.grid.rate_fit.knots
        towering = _peak(record) > _WAVE**2 and not cycles_of(summary.grid.lines, record)
        if towering or (sharp and _peak(record) > _WAVE):
            return "renewal", "the counts come in waves, in which branching may pass 1"
        if noise_in(summary) and len(record) < _ENOUGH_FOR_NOISE:
            return "renewal", "the counts are noisy, and too few for a spectrum to tell how"
    return "whittle", "the bins are many, and their rate has no outbreaks"


def noise_in(summary: BlockStatistics) -> float:
    """Return the power beyond a Poisson process's at the shortest periods, if there is any."""
    grid = summary.grid
    top = grid.omega * (grid.blocks.step or 0) > np.pi / 2
    ordinates = grid.bands.ordinates[:, top]
    excess = np.sum(ordinates * (grid.bands.power[:, top] - 1)) / max(ordinates.sum(), 1)
    return (
        excess if excess > max(_NOTABLE_NOISE, _SIGNIFICANT / (ordinates.sum() + 1) ** 0.5) else 0
    )


def noise_choices(record: CountRecord, summary: BlockStatistics | None) -> Choices:
    """Give the Whittle likelihood its noise, if the counts show any.

    Noise leaves little to learn from, so idle splines, and a prior that peaks at 0, would pull
    branching down.
    """
    if summary is None or not (excess := noise_in(summary)):
        return {}
    reason = f"from bin to bin, the counts vary {1 + excess:.2g} times as much as Poisson ones"
    choices: Choices = {"dispersion": (Constant(), reason)}
    if _drifts(reported_rates(record)[0]) or summary.grid.rate_fit.knots:
        reason = "a spline of 5 terms under a uniform prior: noise hides any faster drift"
        return choices | {"branching": (Spline(5, prior="uniform"), reason)}
    if not cycles_of(summary.grid.lines, record):
        choices["baseline"] = Constant(), _STEADY_BASELINE
    return choices | {"branching": (Constant("uniform"), _STEADY_BRANCHING)}


def renewal_choices(record: CountRecord, overrides: Mapping[str, Any]) -> Choices:
    """Choose the kernel and the curves of a renewal model."""
    held, (rates, _) = held_in(record), reported_rates(record)
    choices: Choices = {
        "kernel": (Flexible(), "Flexible: its shape is learned; give any known serial interval")
    }
    if record.n_events < _TINY or len(rates) < _FEW_REPORTS:
        reason = "Exponential: so few counts tell no shape; give any known serial interval"
        choices["kernel"] = Exponential(), reason
    baseline: Curve
    if (peak := _peak(record)) > _WAVE or isinstance(overrides.get("kernel"), Discrete):
        baseline, reason = Constant(), "constant, for cases from elsewhere"
        seen = (
            f"the rate peaks at {peak:.3g} times its usual level"
            if peak > _WAVE
            else "it is an outbreak"
        )
        choices["branching"] = Spline(), f"may turn within a generation, and pass 1: {seen}"
    elif _drifts(rates):
        n_basis = int(np.clip(len(rates) // 40, 5, 12))
        baseline, reason = Spline(n_basis), f"a spline of {n_basis} terms, as the rate drifts"
        choices["branching"] = Spline(5), "a spline of 5 terms: the rate drifts, but has no waves"
        if "baseline" not in overrides and _trends(rates):
            warn(
                "The counts rise or fall steadily, which a drifting baseline and transmission "
                "explain alike. The model puts it down to the baseline, so branching may be far "
                "too low. For an outbreak, give its serial interval as kernel=Discrete(p)."
            )
    else:
        baseline, reason = Constant(), _STEADY_BASELINE
        choices["branching"] = Constant("uniform"), _STEADY_BRANCHING
    if week := weekly_period(record, held):
        choices["reporting"] = Periodic(week), "the counts follow the day of the week"
    # Faster cycles, and those of the batches, lie in the reporting.
    cycles = [] if record.uneven or held.any() else cycles_of(find_lines(record), record)
    for cycle in cycles:
        if not week or cycle.period > 1.5 * week:
            baseline += Periodic(
                cycle.period, min(cycle.harmonics + 1, int(cycle.period / record.bin_size / 2)) or 1
            )
            reason += f"; a cycle of {record.clock.format_duration(cycle.period)}"
    return choices | {
        "baseline": (baseline, reason),
        "dispersion": (Constant(), "learned: reported counts vary more than Poisson ones"),
    }


def _drifts(rates: Array) -> bool:
    """Tell whether the sixths of a record differ by more than the quarters of each do."""
    if len(rates) < 24 or not np.ptp(rates):
        return False
    means = np.reshape([run.mean() for run in np.array_split(rates, 24)], (6, 4))
    return bool(stats.f_oneway(*means).pvalue < _DRIFT_CHANCE)


def _trends(rates: Array) -> bool:
    """Tell whether each quarter of a record goes on the same way, to a notable change in all."""
    means = np.array([run.mean() for run in np.array_split(rates, 4)])
    return abs(np.sign(np.diff(means)).sum()) == 3 and means.max() > _TREND * means.min()


def _peak(record: CountRecord) -> float:
    """Return the highest rate over a few reports, as a multiple of the lower quartile."""
    rates, lengths = reported_rates(record)
    # A mean of several dozen events does not swing so far by chance.
    size = int(np.clip(30 / max(np.mean(rates * lengths), 1e-9), 7, max(len(rates) / 10, 7)))
    smooth = uniform_filter1d(rates, size)
    return float(smooth.max() / max(np.quantile(smooth, 0.25), 1 / (size * lengths.mean())))
