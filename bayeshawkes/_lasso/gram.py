"""The exact Gram matrix and the other sums of the least-squares contrast.

Feature 0 is the constant, and feature ``1 + source · K + k`` is function ``k`` summed over the
source's earlier events. The first ``support`` of each stretch serves as history only.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from bayeshawkes._findings import Option, warn
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.rounding import EDGE_SHIFT
from bayeshawkes._typing import Array

#: There are at most this many features, for which the Gram matrix takes 512 MB.
MOST_FEATURES = 8192


class Contrast(NamedTuple):
    """The terms of ``a′ · gram · a − 2 a′ · sums``, and what the Bernstein weights need."""

    gram: Array
    #: (target, feature): each feature, and its square, summed over the target's events.
    sums: Array
    squares: Array
    #: (feature,): its largest absolute value.
    peak: Array
    #: (target,): its rate at the times when the features act, over its mean rate. The noise in the
    #: sums is that much greater than under a constant rate.
    crowding: Array | float = 1.0


def contrast(events: EventRecord, dictionary: Dictionary) -> Contrast:
    """Add up the contrast over trials and stretches."""
    m, k, support = events.n_channels, dictionary.size, dictionary.length
    if m * k > MOST_FEATURES:
        raise ValueError(f"Channels × n_basis must be at most {MOST_FEATURES:,}, got {m * k:,}.")
    stretches = list(events.stretches_longer_than(support))
    if not stretches:
        raise ValueError(f"support={support:g} is longer than any observed period; shorten it.")
    if skipped := len(events.stretches) - len(stretches):
        warn(
            "short-periods",
            f"{skipped} observed period(s) are shorter than the support, and are not used.",
            "To use them, lower {}.",
            Option("support", None, "support"),
        )

    # Overlaps are taken between steps or between waves, and then mapped to the functions.
    mapping = dictionary.waves if dictionary.smooth else dictionary.table
    pairs = np.zeros((m, m, len(mapping), len(mapping)), mapping.dtype)
    singles = np.zeros((m, len(mapping)), mapping.dtype)
    peak, table = np.zeros((m, k)), _table(dictionary)
    for times, channel, length in stretches:
        overlaps = _wave_overlaps if dictionary.smooth else _step_overlaps
        overlaps(times, channel, support, length, pairs, singles)
        for source in np.unique(channel):
            _peaks(
                times[channel == source], support, length, table, len(dictionary.lags), peak[source]
            )

    gram = np.empty((1 + m * k, 1 + m * k))
    half = (mapping.T @ pairs @ mapping).real.transpose(0, 2, 1, 3).reshape(m * k, m * k)
    gram[1:, 1:] = half + half.T
    gram[0, 1:] = gram[1:, 0] = (singles @ mapping).real.ravel()
    gram[0, 0] = sum(length - support for *_, length in stretches)
    sums, squares = at_events(events, dictionary, np.empty(0), np.empty((1, 0)), gram[:0])
    return Contrast(gram, sums, squares, np.append(1, peak))


def at_events(
    events: EventRecord, dictionary: Dictionary, cuts: Array, design: Array, weights: Array
) -> tuple[Array, Array]:
    """Sum each feature, and its square, over each target's events.

    From the features is taken ``design @ weights``, in the row of the cell between ``cuts``.
    """
    m, support, table = events.n_channels, dictionary.length, _table(dictionary)
    sums, squares = np.zeros((2, m, 1 + m * dictionary.size))
    stretches = events.stretches_longer_than(-np.inf)
    for stretch, (times, channel, length) in zip(events.stretches, stretches, strict=True):
        if length > support:
            cell = np.searchsorted(cuts, stretch.times, "right")
            _at_events(times, channel, support, table, (cell, design, weights), sums, squares)
    return sums, squares


def _table(dictionary: Dictionary) -> Array:
    """Return the (step, function) values, or for waves an empty table."""
    return np.empty((0, dictionary.size)) if dictionary.smooth else dictionary.table


@njit(**FAST)
def _step_overlaps(
    times: Array, channel: Array, support: float, length: float, pairs: Array, singles: Array
) -> None:
    """Add each pair's overlaps once, and half of each event's overlap with itself."""
    n = singles.shape[1]
    step = support / n
    for j, late in enumerate(times):
        for b in range(n):
            low, high = max(late + b * step, support), min(late + (b + 1) * step, length)
            if high <= low:
                continue
            singles[channel[j], b] += high - low
            pairs[channel[j], channel[j], b, b] += (high - low) / 2
            for i in range(j - 1, -1, -1):
                a = b + int((late - times[i]) / step)
                if a >= n:
                    break
                edge = min(max(times[i] + (a + 1) * step, low), high)
                pairs[channel[j], channel[i], b, a] += edge - low
                if a + 1 < n:
                    pairs[channel[j], channel[i], b, a + 1] += high - edge


@njit(**FAST)
def _wave_overlaps(
    times: Array, channel: Array, support: float, length: float, pairs: Array, singles: Array
) -> None:
    n, unit = singles.shape[1], 2j * math.pi / support
    integral = np.empty(2 * n - 1, np.complex128)
    for j, late in enumerate(times):
        for i in range(j, -1, -1):
            lag = late - times[i]
            low, high = max(support - late, 0.0), min(support - lag, length - late)
            if high <= low:
                break
            for q in range(len(integral)):
                rate = unit * (q - n + 1)
                integral[q] = (
                    (cmath.exp(rate * high) - cmath.exp(rate * low)) / rate if rate else high - low
                )
            for a in range(n):
                phase = cmath.exp(unit * (a - n // 2) * lag) / (2 if i == j else 1)
                for b in range(n):
                    pairs[channel[j], channel[i], b, a] += phase * integral[a + b]
                if i == j:
                    singles[channel[j], a] += integral[a + n // 2]


@njit(inline="always", **FAST)
def _add_features(share: float, table: Array, support: float, out: Array, at: int) -> None:
    """Add every function's value at a ``share`` of the support. An empty table means waves."""
    share -= EDGE_SHIFT / table.shape[1]
    if not 0 < share < 1:
        return
    for k in range(table.shape[1]):
        if len(table):
            out[at + k] += table[int(share * len(table)), k]
        else:
            angle = 2 * math.pi * ((k + 1) // 2) * (share + EDGE_SHIFT / table.shape[1])
            wave = math.cos(angle) if k % 2 else math.sin(angle)
            out[at + k] += math.sqrt(2 / support) * wave if k else math.sqrt(1 / support)


@njit(**FAST)
def _at_events(
    times: Array,
    channel: Array,
    support: float,
    table: Array,
    trend: tuple[Array, Array, Array],
    sums: Array,
    squares: Array,
) -> None:
    (cell, design, weights), row, oldest = trend, np.empty(sums.shape[1]), 0
    for j in range(np.searchsorted(times, support * (1 + EDGE_SHIFT)), len(times)):
        row[:] = 0
        for column in range(len(weights)):
            for f in range(len(row)):
                row[f] -= design[cell[j], column] * weights[column, f]
        row[0] = 1
        while times[j] - times[oldest] > support * (1 + EDGE_SHIFT):
            oldest += 1
        for i in range(oldest, j):
            _add_features(
                (times[j] - times[i]) / support,
                table,
                support,
                row,
                1 + channel[i] * table.shape[1],
            )
        for f in range(len(row)):
            sums[channel[j], f] += row[f]
            squares[channel[j], f] += row[f] * row[f]


@njit(**FAST)
def _peaks(
    times: Array, support: float, length: float, table: Array, steps: int, peak: Array
) -> None:
    """Raise ``peak`` to each feature's largest absolute value.

    It is read just after every edge of every event's steps, which is exact unless the functions are
    waves.
    """
    row = np.empty(len(peak))
    for edge in range(steps + 1):
        oldest = 0
        for j in range(len(times)):
            time = max(
                times[j] + (edge + 3 * EDGE_SHIFT * steps / len(peak)) * support / steps, support
            )
            if time > length:
                break
            while oldest < j and time - times[oldest] > support * (1 + EDGE_SHIFT):
                oldest += 1
            row[:] = 0
            for i in range(oldest, len(times)):
                if times[i] >= time:
                    break
                _add_features((time - times[i]) / support, table, support, row, 0)
            for k in range(len(peak)):
                peak[k] = max(peak[k], abs(row[k]))
