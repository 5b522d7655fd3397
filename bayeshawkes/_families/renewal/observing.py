"""From ``delay=``, ``truncation=`` and the dates of report to how a record was observed."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from bayeshawkes._checks import UnsupportedError, is_number
from bayeshawkes._curves.promptness import Promptness, promptness_with
from bayeshawkes._curves.specification import kernel_curves
from bayeshawkes._families.series.counts import plan
from bayeshawkes._families.series.observation import Observation
from bayeshawkes._findings import Option, warn
from bayeshawkes._kernels.discrete import with_step
from bayeshawkes._kernels.kernel import Kernel, completed, title_of
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.revisions import Revisions
from bayeshawkes._renewal.reporting_delay import (
    LONGEST_DELAY,
    RECENT_REPORTS,
    Triangle,
    reported_shares,
)
from bayeshawkes._renewal.shares import DROPPED_TAIL, binning, shares_of
from bayeshawkes._renewal.steps import natural_step
from bayeshawkes._renewal.weekly import is_daily
from bayeshawkes._typing import Array

#: No share is taken as smaller than this, so that a count can be divided by it.
_LEAST_SHARE = 1e-6

#: A given law must put this share of its lags within the record's length, or the record tells
#: nothing of most infections. A wrong unit is the likely cause.
_LEAST_WITHIN = 0.5

#: The delay has not run its course if counts still change by this share over the last quarter of
#: the delays that could be seen.
_STILL_CHANGING = 0.02

#: Trials are reported at different paces if their test has a p-value below this.
_PACE_CHANCE = 1e-3

#: Their shares of early reports must also differ by this much, since a long record shows a trifle.
_NOTABLE_PACE = 0.1


class Reports(NamedTuple):
    """The expected share of each of the last bins that is in, its uncertainty, and its source."""

    shares: Array = np.empty(0)
    promptness: Promptness | None = None
    text: str = ""


class _Lags(NamedTuple):
    """The shares at whole steps of a known law."""

    shares: Array
    step: float

    def text(self, kernel: Kernel, record: CountRecord) -> str:
        lags = self.step * np.arange(len(self.shares))
        mean = np.average(lags, weights=self.shares)
        sd = np.sqrt(np.average((lags - mean) ** 2, weights=self.shares))
        mean, sd = (record.clock.format_duration(x, digits=3) for x in (mean, sd))
        return f"{title_of(kernel)}; as counted, with a mean of {mean} and an sd of {sd}"


def reports_of(record: CountRecord, truncation: Kernel | None) -> Reports:
    """Tell how far the last bins are reported: by a given law, or else by any dates of report."""
    if truncation is not None:
        return _given(record, truncation)
    if record.revisions is None:
        return Reports()
    triangle = Triangle.of(record.revisions, len(record))
    _check_stall(record.revisions, record)
    _check_delay_ends(record.revisions, triangle, record)
    _check_paces(record.revisions, triangle, record)
    mean, covariance = reported_shares(triangle, is_daily(record))
    if not len(mean):
        return Reports(text="none: by their dates of report, the counts are complete")
    shares = np.exp(mean).clip(_LEAST_SHARE)
    longest = record.clock.format_duration((triangle.seen.shape[1] - 1) * record.bin_size)
    text = f"learned from the revisions, up to {longest}; {shares[-1]:.0%} of the last bin is in"
    return Reports(shares, promptness_with(covariance), text)


def observation_for(
    record: CountRecord, delay: Kernel | None, reports: Reports, step: float
) -> Observation:
    """Put a ``delay`` on the steps of the equation, beside the reports."""
    texts = [("truncation", reports.text)] if reports.text else []
    if delay is None:
        return Observation(reported=reports.shares, texts=tuple(texts))
    if record.imported is not None:
        raise UnsupportedError(
            "delay= does not go with imported cases, whose dates of infection are unknown. Leave "
            "out imported=, and the baseline will stand for them."
        )
    lags = _binned("delay", delay, record, step)
    return Observation(lags.shares, reports.shares, (("delay", lags.text(delay, record)), *texts))


def _given(record: CountRecord, truncation: Kernel) -> Reports:
    lags = _binned("truncation", truncation, record)
    sizes = np.maximum(np.rint(record.widths / lags.step), 1).astype(int)
    # The share that is in, by the number of steps that have passed since.
    by_age = np.append(lags.shares.cumsum(), np.ones(sizes.sum()))[: sizes.sum()]
    shares = np.add.reduceat(by_age[::-1], sizes.cumsum() - sizes) / sizes
    if (early := (shares < _LEAST_SHARE) & (record.counts > 0).any(axis=0)).any():
        raise ValueError(
            f"By truncation=, nothing of {record.clock.format(record.edges[early.argmax()])} can "
            "be reported yet, but its count is not 0. Give shares from a lag of 0, for counts that "
            "run to the day of the last report."
        )
    shares = shares[shares < 1 - _LEAST_SHARE].clip(_LEAST_SHARE)
    return Reports(shares, text=lags.text(truncation, record))


def _binned(name: str, kernel: Kernel, record: CountRecord, step: float | None = None) -> _Lags:
    """Check the law that an argument gives, and bin it: by default on steps that suit it."""
    if not isinstance(kernel, Kernel):
        raise TypeError(
            f"{name} must be a kernel, such as Gamma.from_moments(mean, sd) or Discrete(shares); "
            f"got {kernel!r}."
        )
    lags = record.bin_size, record.span
    own = completed(with_step(kernel, natural_step(record)), lags, lags[1], record.clock.duration)
    values = list(kernel_curves(own, record).values())
    if not (own.causal and all(map(is_number, values))):
        raise UnsupportedError(
            f"{name} must be a law of positive lags with a number for each parameter, since the "
            f"counts cannot tell it; got {kernel!r}. Use Gamma.from_moments(mean, sd), say."
        )
    theta = np.array(values, float)
    planned = plan(record, own, theta, fixed=True)
    step = step or planned.step
    reach = int(min(planned.reach * planned.step, 2 * record.span) / step) + 2
    shares = shares_of(type(own), theta, binning(own, theta, step, reach)).clip(0)
    if shares[: int(record.span / step)].sum() < _LEAST_WITHIN:
        raise ValueError(
            f"Most lags of {name}={kernel!r} are longer than the record, of "
            f"{record.clock.format_duration(record.span)}. Check their unit, or give more counts."
        )
    return _Lags(shares[: np.count_nonzero(shares[::-1].cumsum() > DROPPED_TAIL)].copy(), step)


def _check_stall(revisions: Revisions, record: CountRecord) -> None:
    last = Triangle.whole(revisions, len(record)).stall(7 if is_daily(record) else 1)
    if last is not None:
        day = record.format_report(last + revisions.period[1] % 1)
        warn(
            "truncation",
            f"Hardly any reports come after {day}, yet the counts are taken as known on "
            f"{record.format_report(revisions.period[1])}. If a date is mistyped, or reporting has "
            "paused, the latest branching and the nowcast are far too low.",
            "Correct any such date, or keep what was known before, with {}.",
            Option(
                "as_of", day, f"data.as_of({day if record.clock.origin is None else repr(day)})"
            ),
        )


def _check_delay_ends(revisions: Revisions, triangle: Triangle, record: CountRecord) -> None:
    longest = min(triangle.ages.max(), LONGEST_DELAY)
    if not np.ptp(revisions.period):
        warn(
            "open-delay",
            "All counts have one date of report, so nothing tells how late they come.",
            "Give the reports of earlier dates too, or a known delay as {}.",
            Option("truncation"),
        )
    elif triangle.turnover()[longest - longest // 4 :].sum() > _STILL_CHANGING:
        lag = record.clock.format_duration(longest * record.bin_size)
        warn(
            "open-delay",
            f"The counts still change after nearly {lag}, the longest delay that can be followed. "
            "The nowcast is of the counts at that delay, which fall short of the final ones.",
            "Give a longer record, or wider bins if the delay passes "
            f"{LONGEST_DELAY} of these; or a known delay as {{}}.",
            Option("truncation"),
        )


def _check_paces(revisions: Revisions, triangle: Triangle, record: CountRecord) -> None:
    """Warn if the trials differ in the share of an older bin that came within the usual delay."""
    # A bin from before the first report came all at once.
    fresh = revisions.delays(triangle.bins, revisions.period[0]) <= 0
    if len(record.counts) < 2 or not triangle.seen[fresh].any():
        return
    usual = np.argmax((running := triangle.changes[fresh].sum(axis=0).cumsum()) >= running[-1] / 2)
    early = revisions.kept(revisions.delays(revisions.bin, revisions.reported) <= usual)
    finished = triangle.bins[fresh & (triangle.ages > 2 * usual)][-RECENT_REPORTS:]
    counts, early_counts = (
        record.counts[:, finished],
        early.totals(record.counts.shape)[:, finished],
    )
    paces = [x[n > 0] / n[n > 0] for x, n in zip(early_counts, counts, strict=True)]
    paces = [pace for pace in paces if len(pace) > 1]
    if len(paces) < 2 or np.ptp(means := [pace.mean() for pace in paces]) < _NOTABLE_PACE:
        return
    if not any(map(np.ptp, paces)) or stats.f_oneway(*paces).pvalue < _PACE_CHANCE:
        warn(
            "trial-delays",
            f"The trials are reported at different paces: from {min(means):.0%} to "
            f"{max(means):.0%} of a count comes early. The model gives them one delay, so the "
            "latest branching and nowcast of each are off.",
            "Fit the trials one by one, each from {}.",
            Option("select", python="data.select(trials=label)"),
        )
