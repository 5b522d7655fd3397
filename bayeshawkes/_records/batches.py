"""Bins that are empty only because their events were reported with a later one."""

import numpy as np

from bayeshawkes._typing import Array

_LONGEST_CYCLE, _FEWEST_CYCLES = 31, 3
#: A phase is silent if, at the chance of an empty bin elsewhere, it would be so this seldom.
_CHANCE = 1e-7
#: A lone batch is judged by this many reports on each side, which must hold this many a bin.
_NEIGHBOURS, _BUSY = 5, 8
#: And by chance, a record as noisy and as long would hold so many empty bins this seldom.
_LONE_CHANCE = 0.01


def held_back(counts: Array) -> Array:
    """Tell which of a row of bins were reported with the next. NaN marks a missing bin."""
    held = _in_cycles(counts)[0]
    return held | _lone(counts, held)


def batch_period(counts: Array) -> int:
    """Return the number of bins in which a row's batches recur, or 0 if they do not."""
    held, period = _in_cycles(counts)
    phases = np.bincount(np.flatnonzero(held) % max(period, 1), minlength=period) > 0
    return next((p for p in range(2, period) if (np.roll(phases, p) == phases).all()), period)


def _in_cycles(counts: Array) -> tuple[Array, int]:
    """Find the phases of a cycle at which nothing is ever reported, and the cycle's period."""
    empty, full, place = counts == 0, counts > 0, np.arange(len(counts))
    best, found = -np.log(_CHANCE), (np.zeros(len(counts), bool), 0)
    if not (empty.any() and full.any()):
        return found
    active = (place >= full.argmax()) & (place <= place[full][-1])
    for period in range(2, min(_LONGEST_CYCLE, active.sum() // _FEWEST_CYCLES) + 1):
        silent = (np.bincount(place % period, full) == 0)[place % period] & empty
        # An empty bin is a surprise only as far as the others of its own cycle are not empty.
        cycle = place // period
        others, filled = (np.bincount(cycle, x) for x in (~silent & (empty | full), full))
        share = ((filled - 1).clip(0) / (others + 1))[cycle]
        lone = np.minimum(np.bincount(cycle, np.nan_to_num(counts)) / period, 1)[cycle]
        surprise = np.maximum(-np.log1p(-share), lone * (filled == others)[cycle])
        # The phases were chosen from many, and a multiple of a period explains no more than it.
        evidence = surprise[silent & active].sum() - period * np.log(2)
        if evidence > best:
            best, found = evidence, (silent, period)
    return found


def _lone(counts: Array, known: Array) -> Array:
    """Find runs of empty bins, amid busy ones, after which the report makes up for them."""
    reports = np.flatnonzero((counts != 0) & ~known)
    lengths, held = np.diff(reports, prepend=-1), np.zeros(len(counts), bool)
    rates = counts[reports] / lengths
    size = _dispersion(rates)
    for i in np.flatnonzero((lengths > 1) & (rates > _BUSY / 2)):
        around = np.append(rates[max(i - _NEIGHBOURS, 0) : i], rates[i + 1 : i + 1 + _NEIGHBOURS])
        around = around[~np.isnan(around)]
        if len(around) >= _NEIGHBOURS and (usual := np.median(around)) >= _BUSY:
            # Nearer, on the log scale, to all of its bins' worth than to one bin's.
            makes_up = rates[i] > usual / min(np.sqrt(lengths[i]), 3)
            chance = len(counts) * (1 + usual / size) ** (-size * (lengths[i] - 1))
            batch = makes_up and around.min() > usual / 5 and chance < _LONE_CHANCE
            held[reports[i] - lengths[i] + 1 : reports[i]] = batch
    return held


def _dispersion(rates: Array) -> float:
    """Judge that of a negative binomial law from the steps between rates, and rather too low."""
    steps = np.abs(np.diff(np.log(rates)))
    steps = steps[~np.isnan(steps)]
    # The median of |x − y| is 0.954 sd, for independent normal values.
    return 1 / max((np.median(steps) / 0.954) ** 2, 1e-6) if len(steps) else 1.0
