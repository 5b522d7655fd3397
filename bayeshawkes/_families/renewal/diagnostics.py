"""Cheap tests of whether a renewal model suits its counts, with plain warnings."""

from dataclasses import replace

import numpy as np
from scipy import stats

from bayeshawkes._curves.bases import PeriodicBasis
from bayeshawkes._families.series.counts import completed_by
from bayeshawkes._families.series.filtering import Filter, normal_scores
from bayeshawkes._families.series.observation import observation_of
from bayeshawkes._families.shared import AUTOMATIC, FLEXIBLE
from bayeshawkes._findings import Option, Remedy, warn
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._periodogram.flaws import check_holes
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._renewal.last_counts import last_fall
from bayeshawkes._renewal.weekly import is_daily, weekly_period
from bayeshawkes._typing import Array

#: Errors are correlated if their test has a p-value below this, so one true model in a thousand is
#: accused.
_CHANCE = 1e-3

#: The correlation must also be this large, since in a long record a trifle is significant.
_NOTABLE_CORRELATION = 0.15

#: It is tested up to this lag, which spans a week of daily counts.
_MOST_LAGS = 10

#: A count is an outlier if one so far out has this chance in the whole record. The fit leans
#: towards an outlier, so fewer true models than this are accused of one.
_OUTLIER_CHANCE = 0.01

#: The last counts must fall below this share of what was due, as less would hardly move branching.
_NOTABLE_FALL = 0.85

#: A trial's start is judged by this many reports, which the rate before the record still shapes.
_FIRST_REPORTS = 4

#: With this share of the children in their parent's bin, the rest tell too little of the kernel.
_MOSTLY_INSIDE = 0.5


def diagnose_reports(filtered: Filter) -> None:
    """Run every test, on the filter of a few draws, or of a mode."""
    record = completed_by(filtered.record, filtered.reported)
    reports = replace(record, counts=np.where(filtered.held, np.nan, record.counts))
    scores = normal_scores(filtered, np.random.default_rng(0))[1]
    truncated = _check_end(filtered)
    flawed = check_holes(reports) or _check_week(filtered, record)
    if not (truncated or flawed or _check_trials(filtered, scores.mean(axis=0))):
        _check_outlier(filtered, scores.mean(axis=0))
        _check_memory(filtered, scores)
    _check_bins(filtered)


def autocorrelations(scores: Array) -> Array:
    """Return those of normal scores along their last axis, from lag 1."""
    n, centred = scores.shape[-1], scores - scores.mean(axis=-1, keepdims=True)
    lags = range(1, int(np.clip(n // 5, 1, _MOST_LAGS)) + 1)
    products = [np.sum(centred[..., k:] * centred[..., :-k], axis=-1) for k in lags]
    return np.stack(products, axis=-1) / np.sum(centred**2, axis=-1, keepdims=True)


def _check_end(filtered: Filter) -> bool:
    """Warn if the last counts fall away, in a model that takes them as complete."""
    record = filtered.record
    if "truncation" in dict(observation_of(filtered.draws).texts):
        return False
    # A batch that is still open at the end is no part of the likelihood.
    end = filtered.steps.reports[:, 2].max() + 1
    running = ~np.isnan(record.counts[:, end - 1])
    totals = (record.counts[running] * record.bin_size / record.widths).sum(axis=0)[:end]
    fall = last_fall(totals, 7 if is_daily(record) else 1)
    if fall.chance > _CHANCE or fall.share > _NOTABLE_FALL:
        return False
    warn(
        "truncation",
        f"The counts from {record.clock.format(record.edges[end - fall.n_bins])} on are only "
        f"{fall.share:.0%} of what those before imply. If their reports are still coming in, the "
        "latest branching and any forecast are far too low, and earlier bins may fall short too.",
        "Read the dates of report as well, with {}; or give a known delay of the reports as {}. "
        "Failing both, leave out every bin that may still grow.",
        Option("reported", python="read_counts(..., reported=column)"),
        Option("truncation", python="truncation=Gamma.from_moments(mean, sd)"),
    )
    return True


def _check_week(filtered: Filter, record: CountRecord) -> bool:
    parameters = filtered.draws.parameters
    bases = (basis for parameter in parameters for basis in parameter.bases.values())
    cyclic = any(isinstance(basis, PeriodicBasis) for basis in bases)
    modelled = cyclic or (parameters.reporting is not None and parameters.reporting.varies)
    if modelled or not (week := weekly_period(record, filtered.held)):
        return False
    warn(
        "weekly-reporting",
        "The counts follow the day of the week, which the model takes for noise or for changes in "
        "branching.",
        "If that is how they are reported, use {}.",
        Option("reporting", float(f"{week:g}"), f"reporting=Periodic({week:g})"),
    )
    return True


def _check_trials(filtered: Filter, scores: Array) -> bool:
    """Warn if the errors differ between the trials, over their first reports or over all."""
    parameters, trial = filtered.draws.parameters, filtered.steps.reports[:, 0]
    if parameters.branching.by_trial or trial[0] == trial[-1]:
        return False
    early = np.arange(len(trial)) - np.searchsorted(trial, trial) < _FIRST_REPORTS
    if min(_chance_alike(scores[early], trial[early]), _chance_alike(scores, trial)) > _CHANCE:
        return False
    warn(
        "trial-levels",
        "The trials differ, in their size or their growth, by more than this model allows. Its "
        "curves suit none of them well, and its bands are too narrow for any one.",
        "Use {}, or {}.",
        Option("by_trial", python="branching=Spline() + ByTrial(Spline())"),
        AUTOMATIC,
    )
    return True


def _chance_alike(scores: Array, trial: Array) -> float:
    """Return the p-value that standard normal scores have the same mean in every trial."""
    sizes, sums = np.bincount(trial), np.bincount(trial, scores - scores.mean())
    return float(stats.chi2.sf(np.sum(sums**2 / sizes.clip(1)), np.count_nonzero(sizes) - 1))


def _check_outlier(filtered: Filter, scores: Array) -> None:
    worst = np.abs(scores).argmax()
    if 2 * len(scores) * stats.norm.sf(abs(scores[worst])) < _OUTLIER_CHANCE:
        expected = np.median([law.mean[worst] for law in filtered.laws()])
        where = filtered.record.in_trial(filtered.steps.reports[worst, 0])
        remedy = Remedy(
            "If it is a backlog or an error, mark it with NaN; if the cases came from elsewhere, "
            "also give them as {}.",
            Option("imported", python="imported= to Counts"),
        )
        if filtered.record.revisions or len(filtered.delay):
            remedy = Remedy("If it is a holiday, a backlog or an error, mark it with NaN.")
        warn(
            "outlier",
            f"The count of {filtered.counts[worst]:,.0f} at "
            f"{filtered.record.clock.format(filtered.starts()[worst])}{where} is far from the "
            f"{expected:,.3g} that the counts before it imply, so the "
            "curves near then are doubtful.",
            remedy,
        )


def _check_memory(filtered: Filter, scores: Array) -> None:
    correlation, draws = autocorrelations(scores).mean(axis=0), filtered.draws
    # A mode leans towards the noise, which alone makes negative correlations.
    correlation = correlation if len(scores) > 1 else correlation.clip(0)
    lag = np.abs(correlation).argmax()
    chance = stats.chi2.sf(scores.shape[1] * correlation @ correlation, len(correlation))
    if chance > _CHANCE or abs(correlation[lag]) < _NOTABLE_CORRELATION:
        return
    if not (draws.parameters.baseline.varies or draws.parameters.branching.varies):
        remedy = Remedy(
            "Let branching drift, with {}.", Option("branching", python="branching=Spline()")
        )
    elif draws.parameters.kernel.fixed:
        # The variance of a mean of correlated errors is larger by this factor, squared.
        factor = np.sqrt(1 + 2 * np.abs(correlation).sum())
        remedy = Remedy(
            "Look for holidays, or for reports that come late and are then made up for. If you are "
            "sure of the serial interval, keep it, and take the bands as up to {} times too "
            "narrow. If not, compare a fit with {} in its place, and the same reporting.",
            f"{factor:.2g}",
            FLEXIBLE,
        )
    elif profile_lags(draws.kernel) is None:
        remedy = Remedy("The kernel may have the wrong shape; compare a fit with {}.", FLEXIBLE)
    else:
        remedy = Remedy("Look for a cycle, or for reports that come late and are then made up for.")
    warn(
        "correlated-errors",
        f"The errors of prediction are correlated ({correlation[lag]:+.2f} at a lag of {lag + 1} "
        f"report(s)), so branching may be off, and its bands too narrow.",
        remedy,
    )


def _check_bins(filtered: Filter) -> None:
    if filtered.draws.parameters.kernel.fixed:
        return
    typical = Filter(filtered.draws.median(), filtered.record)
    curves, plan = next(typical.each_draw()), typical.plan
    shares = plan.shares(curves.theta[0])
    width = filtered.record.span * len(filtered.record.counts) / len(filtered.counts)
    inside = shares @ (1 - np.arange(len(shares)) * plan.step / width).clip(0)
    if inside > _MOSTLY_INSIDE and inside * np.median(curves.branching) > 0.1:
        warn(
            "within-bin",
            f"{inside:.0%} of the fitted excitation lies inside one bin, where it cannot be told "
            "from the baseline or from noise.",
            "Give the kernel, if it is known.",
        )
