"""The share of each recent bin that is reported so far, learned from the revisions.

Of the events that are in by some delay, a share came at that very delay. This *reverse hazard*
(Brookmeyer and Liao, 1990) is known without the eventual count, so the revisions can be fitted by
themselves, and their posterior then serves as a prior in the model of the counts. Corrections
have a hazard of their own.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit
from threadpoolctl import threadpool_limits

from bayeshawkes._records.revisions import Revisions
from bayeshawkes._renewal.hazards import Effect, regress
from bayeshawkes._typing import Array

#: The delay is learned from the reports of this many last bins, since it drifts.
RECENT_REPORTS = 120

#: It is followed for at most this many bins, each of which adds a coefficient to the model.
LONGEST_DELAY = 120

#: And no further than the delay after which counts change by less than this share.
_NEGLIGIBLE = 1e-3

#: Up to this delay, the pattern of the week may differ from one delay to the next.
_SHORT_DELAYS = 10

#: The drift is a random walk with a step for this many bins.
_BINS_TO_A_STEP = 7

#: Reports have stalled if they fall short of this share of those that were due.
_STALLED_SHARE = 0.25

#: And by this many events, which a small record does not do by chance.
_STALLED_EVENTS = 5


class ReportedShares(NamedTuple):
    """The normal law of the log of the share that is reported so far, in a record's last bins."""

    mean: Array
    covariance: Array


class Triangle(NamedTuple):
    """The counts of the recent bins at each delay, added over any trials."""

    #: (bin, delay): the change, and the count after it. Both are 0 where that is still to come.
    changes: Array
    counts: Array
    #: (bin,): its position in the record, and the longest delay that has been seen in it.
    bins: Array
    ages: Array
    #: (bin, delay): whether that change was seen, and lies among the recent reports.
    seen: Array

    @classmethod
    def of(cls, revisions: Revisions, n_bins: int) -> "Triangle":
        """Tabulate the recent revisions, up to the longest delay that matters."""
        changes, counts, bins, ages, seen = whole = cls.whole(revisions, n_bins)
        seen &= whole.reports > whole.reports[seen].max(initial=0) - RECENT_REPORTS
        stop = np.count_nonzero(whole.turnover()[::-1].cumsum() > _NEGLIGIBLE)
        return cls(changes[:, :stop], counts[:, :stop], bins, ages, seen[:, :stop])

    @classmethod
    def whole(cls, revisions: Revisions, n_bins: int) -> "Triangle":
        """Tabulate all that those may be taken from."""
        bins = np.arange(n_bins)[-(RECENT_REPORTS + LONGEST_DELAY) :]
        own, ages = revisions.kept(revisions.bin >= bins[0]), revisions.ages(bins)
        delays = own.delays(own.bin, own.reported)
        changes, inside = np.zeros((len(bins), LONGEST_DELAY + 1)), delays <= LONGEST_DELAY
        np.add.at(changes, (own.bin[inside] - bins[0], delays[inside].clip(0)), own.change[inside])
        delay = np.arange(LONGEST_DELAY + 1)
        first = revisions.delays(bins, revisions.period[0])
        seen = (delay > first[:, None].clip(0)) & (delay <= ages[:, None])
        return cls(changes, changes.cumsum(axis=1).clip(0), bins, ages, seen)

    @property
    def reports(self) -> Array:
        """(bin, delay): the position of the report."""
        return self.bins[:, None] + np.arange(self.seen.shape[1])

    def stall(self, period: int) -> int | None:
        """Return the position of the last report before they all but stopped, if they did.

        What was due of each is judged by the same delay, at the same phase of a ``period``.
        """
        row, delay = np.nonzero(self.seen)
        report, before = self.reports[row, delay], self.counts[row, delay - 1]
        came, kind = self.changes[row, delay].clip(0), delay * period + report % period
        due = before * (np.bincount(kind, came) / np.bincount(kind, before).clip(1))[kind]
        short = np.bincount(report, _STALLED_SHARE * due - came, 1)[::-1].cumsum()[::-1]
        return int(short.argmax()) - 1 if short.max() > _STALLED_EVENTS else None

    def turnover(self) -> Array:
        """Return the size of the changes at each delay, as a share of the counts."""
        changed, counts = (np.sum(x * self.seen, axis=0) for x in (abs(self.changes), self.counts))
        return changed / np.maximum(counts, 1)


def reported_shares(triangle: Triangle, weekly: bool) -> ReportedShares:
    """Return the law for the bins that may still change. If ``weekly``, the bins are days."""
    delay = np.arange(triangle.seen.shape[1])
    coming = (delay > triangle.ages[:, None]) & (delay > 0)
    n_open = np.count_nonzero(coming.any(axis=1))
    mean, covariance = np.zeros(n_open), np.zeros((n_open, n_open))
    if not n_open:
        return ReportedShares(mean, covariance)
    row, delay = np.nonzero(triangle.seen | coming)
    seen, change = triangle.seen[row, delay], triangle.changes[row, delay]
    after, before = triangle.counts[row, delay] * seen, triangle.counts[row, delay - 1] * seen
    effects, bands = _effects(triangle.bins[row], delay, weekly), np.log2(delay).astype(int)
    ahead = np.flatnonzero(~seen)
    places = row[ahead] - (len(triangle.bins) - n_open), ahead
    sums = sparse.csr_array((np.ones(len(ahead)), places), (n_open, len(row)))
    for sign, total in [(1, after), (-1, before)]:
        if (moved := (sign * change).clip(0, total)).any():
            # The matrices are small, so threads would only wait for each other.
            with threadpool_limits(1, "blas"):
                fit = regress(moved, total, -np.log(delay), effects, bands)
            mean -= sign * (sums @ np.logaddexp(0, fit.logits))
            covariance += fit.covariance_of(sums * expit(fit.logits))
    return ReportedShares(mean, covariance)


def _effects(event: Array, delay: Array, weekly: bool) -> list[Effect]:
    """Return the terms of a hazard's logit, in cells given by their bin and their delay."""
    report, log_delay = event + delay, np.log(delay)
    centred = log_delay - np.log(delay.max()) / 2
    drift = _walk(report / _BINS_TO_A_STEP)
    effects = [
        Effect(sparse.csr_array(np.column_stack([2 + 0 * centred, centred])), 2.0, learned=False),
        Effect(_walk(2 * log_delay), 0.5),
        Effect(_levels(delay), 0.1),
        Effect(drift, 0.05),
        Effect(drift * centred[:, None], 0.02),
        # A holiday holds up the reports of one day, or those of one day's events.
        Effect(_levels(report), 0.05),
        Effect(_levels(event), 0.05),
    ]
    if weekly:
        by_delay = _levels(7 * delay.clip(max=_SHORT_DELAYS + 1) + report % 7)
        effects += [Effect(x, 0.2) for x in (_levels(report % 7), _levels(event % 7), by_delay)]
    return effects


def _levels(labels: Array) -> sparse.csr_array:
    """Return a column for each distinct label."""
    codes = np.unique(labels, return_inverse=True)[1]
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


def _walk(position: Array) -> sparse.csr_array:
    """Return the columns of a walk with a step for each unit, straight between them."""
    starts = np.arange(position.min(), position.max() + 1e-9)
    # Measured from the middle, a step shifts no level, and half of the entries are zero.
    return sparse.csr_array((position[:, None] - starts).clip(0, 1) - (starts < starts.mean()))
