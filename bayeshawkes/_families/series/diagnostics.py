"""Cheap tests of whether a fitted model suits its record's counts and spectrum."""

import numpy as np

from bayeshawkes._curves.bases import PeriodicBasis
from bayeshawkes._curves.curves import MOST_HARMONICS, USUAL_HARMONICS
from bayeshawkes._families.series.advice import conditional_likelihood
from bayeshawkes._families.series.counts import batched_in
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.fitted import Fitted
from bayeshawkes._families.series.likelihoods import obstacle_to_exact
from bayeshawkes._families.series.spectral_misfit import (
    check_drift,
    check_each_block,
    check_shape,
    residuals_of,
    warn_of_overdispersion,
)
from bayeshawkes._families.shared import AUTOMATIC
from bayeshawkes._findings import Option, Remedy, warn
from bayeshawkes._inference.criticality import AT_THE_BOUND
from bayeshawkes._kernels.arrays import reference_lags, typical_lag
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._periodogram.cycles import cycles_of
from bayeshawkes._periodogram.flaws import check_holes, check_written_times, is_heaped
from bayeshawkes._periodogram.inhibition import check_inhibition
from bayeshawkes._periodogram.lines import LINE_THRESHOLD
from bayeshawkes._periodogram.tally import MISFIT_DEVIANCE, deviance, tally_of
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics

#: Clusters that last this share of a block are often cut by its ends, and look like a trend.
_LONGEST_CLUSTER = 1 / 3

#: With less branching than this, the kernel is too poorly known for its length to mean anything.
_NOTABLE_BRANCHING = 0.2

#: The rate is tested over periods from one of this many cells up to half of the record.
_RATE_CELLS = 1024

#: A count must also be off by this factor, since in a large record a trifle is significant.
_NOTABLE_RATIO = 1.25

#: Overdispersion of this size widens the bands by over a fifth, which a user should know of.
_NOTABLE_OVERDISPERSION = 1.5

#: With this share of the children in their parent's bin, the rest tell too little of the kernel.
_MOSTLY_INSIDE = 2 / 3

#: The share inside a bin is judged from this many draws, enough for its 95% quantile.
_NOISE_DRAWS = 200


def diagnose_spectral(
    draw: SeriesDraws, statistics: BlockStatistics, whittle: bool, uneven_trials: bool
) -> None:
    """Run every test. A flaw of the record comes first, since it also upsets the others."""
    fitted, record = Fitted(draw, statistics, whittle), draw.record
    flaws = (
        uneven_trials,
        check_holes(record),
        check_written_times(record),
        check_inhibition(record, statistics.grid.bands),
    )
    cyclic = not is_heaped(record) and _check_cycles(fitted)
    if not any(flaws):
        _check_spectrum_and_rate(fitted, cyclic)
    _check_bound(fitted)
    if whittle:
        _check_block_length(fitted)
        _check_bins(fitted)


def diagnose_noise(draws: SeriesDraws) -> None:
    """Warn if the posterior leaves it open whether the counts are noisy, or excited within bins."""
    values = draws.at_most(_NOISE_DRAWS).stacked(np.array([np.mean(draws.record.window)]))
    most = np.quantile(values.branching[:, 0] * _inside_a_bin(draws, values.theta[:, 0]), 0.95)
    if most > _NOTABLE_BRANCHING and not draws.parameters.kernel.fixed:
        warn(
            "within-bin",
            f"Up to {most:.2f} of branching may lie inside one bin, where excitation cannot be "
            "told from noise in the counts. The bands allow for both.",
            "To narrow them, use finer bins, or give the kernel.",
        )


def _check_spectrum_and_rate(fitted: Fitted, cyclic: bool) -> None:
    """Warn of the likeliest cause alone, since one fault sets off several tests."""
    statistics, pooled = fitted.statistics, residuals_of(fitted, cyclic)
    residuals = pooled()
    # The pilot may have missed what this model has caught, so its own residuals must agree.
    excess = min(statistics.overdispersion, residuals.unevenness(statistics.weights) / 2)
    overdispersed = excess >= _NOTABLE_OVERDISPERSION
    # A flexible kernel has done what a kernel can, so uneven clusters are the likelier cause.
    flexible = profile_lags(fitted.draw.kernel) is not None
    # A baseline that is held level, or lacks a cycle, comes before any drift of the kernel.
    held = not fitted.parameters.baseline.varies and fitted.in_blocks.branching.any()
    too_level = held and not cyclic and _check_rate(fitted)
    misshapen = not (too_level or cyclic) and check_drift(fitted, pooled)
    if not (misshapen or (flexible and (overdispersed or cyclic))):
        misshapen = check_shape(fitted, pooled)
    # Where the baseline could have followed the rate, a wrong kernel explains a miss in it too.
    rate_explained = cyclic or (misshapen and statistics.grid.rate_fit.abrupt is None)
    if too_level or rate_explained or (not held and _check_rate(fitted)) or misshapen:
        return
    if overdispersed:
        warn_of_overdispersion(fitted)
    else:
        check_each_block(fitted, residuals)


def _check_cycles(fitted: Fitted) -> bool:
    """Warn of a cycle in the record that the curves do not account for."""
    record, grid = fitted.record, fitted.statistics.grid
    if not len((lines := grid.lines).omega):
        return False
    response = fitted.response(
        lines.omega, next(fitted.draw.values(grid.blocks.centre, None, grid.blocks.trial))
    )
    modelled = np.average(response, 0, grid.blocks.count) * lines.measure(fitted.mean_density)
    left = np.abs(lines.amplitude - modelled)
    # With many events even a trace is significant, so a tenth of the line may remain.
    left *= (left**2 > LINE_THRESHOLD * lines.noise) & (left > np.abs(lines.amplitude) / 10)
    if not left.any():
        return False
    cycles = cycles_of(lines, record)
    # The cycle that the worst line is nearest to being a harmonic of; of several, the shortest.
    orders = np.array([cycle.period for cycle in cycles]) * lines.omega[left.argmax()] / (2 * np.pi)
    off = np.abs(orders - np.rint(orders).clip(1))
    _, cycle = min(zip(off > 0.02, cycles, strict=True))
    bases = [b for b in fitted.parameters.baseline.bases.values() if isinstance(b, PeriodicBasis)]
    present = [b.n_harmonics for b in bases if abs(b.period - cycle.period) < 3 * cycle.error]
    harmonics = min(max([cycle.harmonics, *(2 * n for n in present)]), MOST_HARMONICS)
    finer = f", n_harmonics={harmonics}" if present or harmonics > USUAL_HARMONICS else ""
    period, python = (
        float(cycle.written()),
        f"baseline=Spline() + Periodic({cycle.written()}{finer})",
    )
    # The flag that adds a cycle cannot give it more harmonics.
    remedy = Remedy("Use {}.", Option("baseline" if finer else "period", period, python))
    if isinstance(record, CountRecord) and batched_in(record).any():
        remedy = Remedy(
            "The counts are reported in batches; use {}, which fits their sums.", AUTOMATIC
        )
    warn(
        "cycle",
        f"The spectrum has a line at a period of {record.clock.format_duration(period)}, or at its "
        f"harmonics: a cycle of ±{2 * left.max():.0%} that the model "
        f"{'does not follow closely' if present else 'leaves out'}, "
        "and may mistake for excitation.",
        remedy,
    )
    return True


def _check_rate(fitted: Fitted) -> bool:
    """Warn where a count, over any of a range of periods, is too far from the mean density's."""
    record, tally = fitted.record, tally_of(fitted.record, _RATE_CELLS)
    time = (tally.start + tally.offsets).clip(*record.window)
    points = 1 if record.step and tally.width < 2 * record.step else 8
    inside = time[:, None] + tally.width * (np.arange(0.5, points) / points - 0.5)
    mean = tally.exposure * fitted.mean_density(inside.ravel()).reshape(inside.shape).mean(axis=1)
    # Near 1, branching would excuse any count at all.
    branching = np.minimum(fitted.draw.curve(fitted.parameters.branching, time)[0], AT_THE_BOUND)
    variance = mean * ((1 - branching) ** -2 + fitted.noise(time))
    worst, found = MISFIT_DEVIANCE, None
    for size in 2 ** np.arange(int(np.log2(len(time)))):
        cuts = np.arange(0, len(time), size)
        seen, expected, total = (np.add.reduceat(x, cuts) for x in (tally.counts, mean, variance))
        dispersion = np.maximum(total / expected.clip(1e-300), 1) * fitted.statistics.overdispersion
        score = deviance(seen, expected, dispersion)
        score *= (seen > _NOTABLE_RATIO * expected) | (expected > _NOTABLE_RATIO * seen)
        if score.max() > worst:
            worst, at = score.max(), score.argmax()
            found = (cuts[at], min(cuts[at] + size, len(time))), seen[at], expected[at]
    if found is None:
        return False
    ends, count, implied = found
    start, end = (record.clock.format(tally.start + tally.width * x, tally.width) for x in ends)
    warn(
        "rate-misfit",
        f"The fitted rate is far from the observed one: from {start} to {end} there are "
        f"{count:,.0f} events, where the mean density implies {implied:,.0f}.",
        _remedy_for_rate(fitted, too_few=count < implied),
    )
    return True


def _remedy_for_rate(fitted: Fitted, too_few: bool) -> Remedy:
    if not fitted.parameters.baseline.varies:
        drifting = Option("stationary", False, "baseline=Spline()")
        return Remedy("Let the baseline drift, with {}.", drifting)
    if not too_few:
        return _remedy_for_burst(fitted)
    pause = Remedy(
        "declare a gap, with {}", Option("gaps", None, "Events(..., gaps=[(start, end)])")
    )
    if isinstance(fitted.record, CountRecord):
        pause = Remedy("mark those bins with NaN")
    elif fitted.record.clock.time_of_day:
        pause = Remedy(
            "keep narrower hours, with {}", Option("window", None, "split_days(open, close)")
        )
    # A smooth curve also overshoots beside a burst.
    burst = _remedy_for_burst(fitted)
    return Remedy("If nothing was observed for any of that time, {}. {}", pause, burst)


def _remedy_for_burst(fitted: Fitted) -> Remedy:
    if not fitted.whittle:
        return Remedy(
            "The intensity follows a burst, but the model would seldom produce one, so its "
            "forecasts are too calm. If the events have sizes, give them as {}. For the rate "
            "outside a burst, declare it as a gap.",
            Option("mark", python="mark= to Model.auto's data"),
        )
    conditional = conditional_likelihood(fitted.record, fitted.draw.kernel)
    if isinstance(fitted.record, CountRecord):
        return Remedy("Smooth curves cannot follow an outbreak; use {}.", conditional)
    known = "give a known sudden change as a Covariate"
    if obstacle_to_exact(fitted.record) is None:
        return Remedy("Smooth curves cannot follow bursts; use {}, or {}.", conditional, known)
    return Remedy(
        "Smooth curves cannot follow it; {}, or leave that period out as unobserved.", known
    )


def _check_bound(fitted: Fitted) -> None:
    """Warn if branching is pressed against its bound of 1."""
    branching, grid, record = fitted.in_blocks.branching, fitted.statistics.grid, fitted.record
    if fitted.parameters.branching.fixed or branching.max() <= AT_THE_BOUND:
        return
    when = record.clock.format(grid.blocks.centre[branching.argmax()], grid.length)
    unbounded = conditional_likelihood(record, fitted.draw.kernel)
    if not isinstance(record, CountRecord):
        unbounded = Remedy("{} with {}", Option("supercritical", True), unbounded)
    warn(
        "near-critical",
        f"Branching is pressed against 1 ({branching.max():.3f} near {when}). There the events "
        "may be multiplying, which the model cannot show, and the mean density is not to be "
        "trusted.",
        "Use {}, give a known sudden change as a Covariate, or leave that period out.",
        unbounded,
    )


def _check_block_length(fitted: Fitted) -> None:
    """Warn if clusters outlast the blocks, in a tenth of them."""
    values, length = fitted.in_blocks, fitted.statistics.grid.length
    duration = typical_lag(type(fitted.draw.kernel), values.theta) / (1 - values.branching)
    longest = np.quantile(duration * (values.branching > _NOTABLE_BRANCHING), 0.9)
    if longest > _LONGEST_CLUSTER * length:
        show = fitted.record.clock.format_duration
        warn(
            "long-kernel",
            f"The kernel is too long for the blocks: clusters last about {show(longest)}, and a "
            f"block {show(length)}. Such slow excitation cannot be told from a moving baseline.",
            "Use longer blocks, with {}; a Covariate for any sudden change that you know of; "
            "or {}.",
            Option("n_blocks", python="Model(LocalPeriodogram(data, n_blocks=...))"),
            conditional_likelihood(fitted.record, fitted.draw.kernel),
        )


def _check_bins(fitted: Fitted) -> None:
    """Warn if most children share their parent's bin, in a model that has no noise."""
    record, parameters, values = fitted.record, fitted.parameters, fitted.in_blocks
    if not record.step or parameters.kernel.fixed or parameters.dispersion is not None:
        return
    # A kernel that drifts may lie inside a bin for only a part of the record.
    inside = np.quantile(_inside_a_bin(fitted.draw, values.theta), 0.75)
    if inside > _MOSTLY_INSIDE and np.median(values.branching) * inside > _NOTABLE_BRANCHING / 2:
        dispersion = Option("dispersion", True, "dispersion=Constant()")
        noise = Remedy(" To allow for noise, pass {}.", dispersion)
        warn(
            "within-bin",
            f"{inside:.0%} of the fitted excitation lies inside one bin of "
            f"{record.clock.format_duration(record.step)}, where it cannot be told from noise in "
            "the counts or from batches of reports.",
            "Read branching as an upper bound, or use finer bins or exact times.{}",
            noise if isinstance(record, CountRecord) else "",
        )


def _inside_a_bin(draws: SeriesDraws, theta: Array) -> Array:
    """Return the share of children in their parent's bin, for each row of ``theta``."""
    lags = np.abs(reference_lags(type(draws.kernel), theta, 2000))
    return np.mean(np.maximum(1 - lags / (draws.record.step or np.nan), 0), axis=1)
