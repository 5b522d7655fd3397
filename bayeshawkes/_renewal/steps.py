"""Counts laid out on the short, even steps on which the renewal equation runs.

A *report* is one observed number: a bin, or several that were reported together. It covers one
step or more. Each trial is preceded by steps that stand for the time before the record.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics.jit import njit
from bayeshawkes._records.bins import UNEVEN
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._typing import Array

#: This stands in for the report of a step that lies before the record. Reports are numbered from 0,
#: so it cannot be one.
BEFORE = -2

#: This stands in, likewise, for the report of a step that was not observed.
UNSEEN = -1

#: To find a step that fits uneven bins, the shortest is cut into up to this many parts. Shorter
#: steps would fit better, but make more of them.
_MOST_DIVISIONS = 8

#: Every evaluation of the likelihood runs through all the steps, so more than this would make a fit
#: impractically slow.
_MOST_STEPS = 2_000_000


class Steps(NamedTuple):
    """What the renewal likelihood reads of the data."""

    #: (report, 1): its count, less any imported cases.
    observed: Array
    #: (report, 3): its trial, its first bin and its last.
    reports: Array
    #: (step, 2): its report and its bin.
    owners: Array
    #: (3, step): its true length, its rate of imported cases, and the share reported so far.
    measures: Array
    #: (run, 2): ranges of steps whose rates no single count gives, in order.
    inferred: Array


def natural_step(record: CountRecord) -> float:
    """Return the longest step of which every bin is, exactly or nearly, a whole number."""
    if not record.uneven:
        return record.bin_size
    steps = record.widths.min() / np.arange(1, _MOST_DIVISIONS + 1)
    ratios = np.unique(record.widths) / steps[:, None]
    errors = np.abs(ratios / np.rint(ratios) - 1).max(axis=1)
    return float(steps[np.argmax(errors < (1e-3 if errors.min() < 1e-3 else UNEVEN))])


def lay_out(
    record: CountRecord,
    held: Array,
    step: float,
    reach: int,
    blurred: bool,
    reported: Array | float = 1.0,
) -> Steps:
    """Cut a record into steps.

    A ``held`` bin is reported together with the next one. If the counts are ``blurred`` by noise,
    none gives its step's rate directly, so all rates are inferred. So are those of any bin whose
    ``reported`` share is not 1.
    """
    sizes = np.maximum(np.rint(record.widths / step), 1).astype(int)
    n_trials, n_bins = record.counts.shape
    if (total := n_trials * (sizes.sum() + reach)) > _MOST_STEPS:
        raise ValueError(
            f"The renewal equation would take {total:,} steps, past the limit of "
            f"{_MOST_STEPS:,}; use wider bins, or likelihood='whittle'."
        )
    # A batch ends at the first bin that is not held, and is unseen if that is missing or absent.
    closes = np.where(held, n_bins, np.arange(n_bins))
    closes = np.minimum.accumulate(closes[:, ::-1], axis=1)[:, ::-1]
    closing = ~held & ~np.isnan(record.counts)
    numbers = np.where(closing, closing.cumsum().reshape(closing.shape) - 1, UNSEEN)
    report = np.take_along_axis(
        np.pad(numbers, [(0, 0), (0, 1)], constant_values=UNSEEN), closes, 1
    )
    trial, last = np.nonzero(closing)
    first = last + 1 - np.bincount(report[report >= 0])

    def by_step(values: Array | float, before: float) -> Array:
        values = np.broadcast_to(values, closing.shape).repeat(sizes, axis=1)
        return np.pad(values, [(0, 0), (reach, 0)], constant_values=before).ravel()

    imported = np.zeros(closing.shape) if record.imported is None else record.imported
    owners = np.column_stack([by_step(report, BEFORE), by_step(np.arange(n_bins), 0)])
    lengths, imports = by_step(record.widths / sizes, 1), by_step(imported / record.widths, 0)
    measures = np.array([lengths, imports, by_step(reported, 1)])
    observed = (record.counts - imported)[closing][:, None].copy()
    inferred = _inferred(owners[:, 0], blurred | (measures[2] != 1))
    return Steps(observed, np.column_stack([trial, first, last]), owners, measures, inferred)


def joined(trials: Sequence[Steps]) -> tuple[Array, ...]:
    """Join the steps of trials that were laid out one by one, each with its own numbering.

    After the five arrays comes a sixth, (trial + 1, 2): where each one's reports and runs start.
    """
    observed, reports, owners, measures, inferred = zip(*trials, strict=True)
    sizes = [(len(own.reports), len(own.inferred)) for own in trials]
    starts = np.cumsum([(0, 0), *sizes], axis=0)
    numbered = [np.add(own, (trial, 0, 0)) for trial, own in enumerate(reports)]
    return (
        *map(np.concatenate, (observed, numbered)),
        *map(np.stack, (owners, measures)),
        np.concatenate(inferred),
        starts,
    )


@njit(inline="always")
def of_trial(arrays: Steps, starts: Array, trial: int) -> Steps:
    """Undo :func:`joined`, for one trial."""
    (first, first_run), (stop, stop_run) = starts[trial], starts[trial + 1]
    return Steps(
        arrays.observed[first:stop],
        arrays.reports[first:stop],
        arrays.owners[trial],
        arrays.measures[trial],
        arrays.inferred[first_run:stop_run],
    )


def _inferred(report: Array, unsure: Array) -> Array:
    starts = np.flatnonzero((np.diff(report, prepend=BEFORE) != 0) | (report < 0))
    runs, own = np.column_stack([starts, np.append(starts[1:], len(report))]), report[starts]
    return runs[(own == UNSEEN) | ((own >= 0) & (unsure[starts] | (runs[:, 1] - starts > 1)))]
