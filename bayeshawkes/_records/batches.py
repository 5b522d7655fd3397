"""Bins that are empty only because their events were reported with a later one."""

import numpy as np

from bayeshawkes._typing import Array

#: Reporting schedules repeat within a month, so in daily bins no longer cycle is tried.
_LONGEST_CYCLE = 31

#: A schedule must be seen this many times, since fewer repeats are weak evidence of a cycle.
_FEWEST_CYCLES = 3

#: The empty bins of a cycle count as batches only if chance would leave them all empty this seldom.
#: It is strict, because a false batch merges bins that were really observed.
_PERIODIC_CHANCE = 1e-7

#: An isolated batch is compared with this many reports on each side: enough for a median, and few
#: enough that the rate changes little among them.
_NEIGHBOURS = 5

#: Those reports must hold this many events a bin. At lower rates, empty bins are common anyway.
_BUSY_RATE = 8

#: None of them may be this many times below their median, or the rate is too unsteady to judge.
_LARGEST_DIP = 5

#: An isolated run of empty bins is a batch only if a record as noisy and as long would hold one
#: this seldom. A higher value finds more batches, and mistakes more real lulls for them.
_ISOLATED_CHANCE = 0.01

#: The median of |x − y|, for independent standard normal x and y.
_MEDIAN_DIFFERENCE = 0.954


def batched_bins(counts: Array) -> Array:
    """Tell which of a row of bins were reported with the next. NaN marks a missing bin."""
    held, _ = _periodic_batches(counts)
    return held | _isolated_batches(counts, held)


def batch_period(counts: Array) -> int:
    """Return the number of bins in which a row's batches recur, or 0 if they do not."""
    held, period = _periodic_batches(counts)
    phases = np.bincount(np.flatnonzero(held) % max(period, 1), minlength=period) > 0
    return next((p for p in range(2, period) if (np.roll(phases, p) == phases).all()), period)


def _periodic_batches(counts: Array) -> tuple[Array, int]:
    """Find the phases of a cycle at which nothing is ever reported, and the cycle's period."""
    empty, full, position = counts == 0, counts > 0, np.arange(len(counts))
    best, found = -np.log(_PERIODIC_CHANCE), (np.zeros(len(counts), bool), 0)
    if not (empty.any() and full.any()):
        return found
    active = (position >= full.argmax()) & (position <= position[full][-1])
    for period in range(2, min(_LONGEST_CYCLE, active.sum() // _FEWEST_CYCLES) + 1):
        always_empty = (np.bincount(position % period, full) == 0)[position % period] & empty
        # Each empty bin adds minus the log of its chance, judged by the rest of its own cycle:
        # by the share of those bins that are filled, or by their Poisson rate if all of them are.
        cycle = position // period
        others, filled = (np.bincount(cycle, x) for x in (~always_empty & (empty | full), full))
        share = ((filled - 1).clip(0) / (others + 1))[cycle]
        rate = np.minimum(np.bincount(cycle, np.nan_to_num(counts)) / period, 1)[cycle]
        log_evidence = np.maximum(-np.log1p(-share), rate * (filled == others)[cycle])
        # The penalty pays for choosing among 2**period sets of phases. It also makes a period
        # beat its own multiples, which explain the same bins.
        evidence = log_evidence[always_empty & active].sum() - period * np.log(2)
        if evidence > best:
            best, found = evidence, (always_empty, period)
    return found


def _isolated_batches(counts: Array, known: Array) -> Array:
    """Find runs of empty bins, amid busy ones, after which the report makes up for them."""
    reports = np.flatnonzero((counts != 0) & ~known)
    lengths, held = np.diff(reports, prepend=-1), np.zeros(len(counts), bool)
    rates = counts[reports] / lengths
    size = _dispersion(rates)
    for i in np.flatnonzero((lengths > 1) & (rates > _BUSY_RATE / 2)):
        around = np.append(rates[max(i - _NEIGHBOURS, 0) : i], rates[i + 1 : i + 1 + _NEIGHBOURS])
        around = around[~np.isnan(around)]
        if len(around) >= _NEIGHBOURS and (usual := np.median(around)) >= _BUSY_RATE:
            # On the log scale, the report is nearer to the usual count of the whole run than to
            # that of one bin, and it is at least a third of the former.
            makes_up = rates[i] > usual / min(np.sqrt(lengths[i]), 3)
            chance = len(counts) * (1 + usual / size) ** (-size * (lengths[i] - 1))
            batch = makes_up and around.min() > usual / _LARGEST_DIP and chance < _ISOLATED_CHANCE
            held[reports[i] - lengths[i] + 1 : reports[i]] = batch
    return held


def _dispersion(rates: Array) -> float:
    """Estimate a negative binomial size from the changes between rates.

    Trends count as noise here, so the size errs low, and fewer runs are taken for batches.
    """
    steps = np.abs(np.diff(np.log(rates)))
    steps = steps[~np.isnan(steps)]
    return 1 / max((np.median(steps) / _MEDIAN_DIFFERENCE) ** 2, 1e-6) if len(steps) else 1.0
