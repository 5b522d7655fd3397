"""The Whittle likelihood of trials that differ only by a factor on their baselines.

Their spectra have one shape, so each block still pools them, around their mean baseline. A further
term scores how the block's events are shared out between the trials. So the cost hardly grows with
their number.

A row of values starts with the baseline of each of the block's pieces. The rest is a row of the
pooled likelihood, whose baseline is read in the first of them.
"""

from collections.abc import Callable

import numba
import numpy as np
from scipy.special import xlogy

from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._periodogram.bands import shares_of
from bayeshawkes._periodogram.blocks import Pieces
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import whittle
from bayeshawkes._whittle.modulation import modulated
from bayeshawkes._whittle.noise import noisy, noisy_modulated

Routine = Callable[..., tuple[Array, Array]]


def piece_arguments(pieces: Pieces, variance: Array, n_readings: int) -> tuple[Array, Array]:
    """Return the arrays that follow those of the pooled likelihood.

    The shares are multinomial, but clusters make their ``variance`` larger by a factor in each
    block. The first array holds, by (block, piece): its share of the observed time; its count over
    that factor; and a constant, which makes the term zero where the shares are just as expected.
    """
    shares, counts = shares_of(pieces.exposure), pieces.count / variance[:, None]
    expected = shares * pieces.count.sum(axis=1, keepdims=True)
    constant = xlogy(counts, expected) - xlogy(counts, pieces.count)
    return np.stack([shares, counts, constant]), np.array([n_readings])


def whittle_with_levels(formulas: Formulas) -> Routine:
    """Build the counterpart of ``whittle``."""
    return _with_levels(whittle(formulas))


def modulated_with_levels(formulas: Formulas) -> Routine:
    """Build the counterpart of ``modulated``."""
    return _with_levels(modulated(formulas))


def noisy_with_levels(formulas: Formulas) -> Routine:
    """Build the counterpart of ``noisy``."""
    return _with_levels(noisy(formulas))


def noisy_modulated_with_levels(formulas: Formulas) -> Routine:
    """Build the counterpart of ``noisy_modulated``."""
    return _with_levels(noisy_modulated(formulas))


#: By the template of a pooled likelihood.
WITH_LEVELS = {
    whittle: whittle_with_levels,
    modulated: modulated_with_levels,
    noisy: noisy_with_levels,
    noisy_modulated: noisy_modulated_with_levels,
}


def _with_levels(pooled: Routine) -> Routine:
    of_pooled = numba.njit(**FAST)(pooled)

    def with_levels(rows: Array, *arrays: Array) -> tuple[Array, Array]:
        pieces, n_readings = arrays[-2], arrays[-1][0]
        own = pooled_rows(rows, pieces, n_readings)
        terms, by_own = of_pooled(own, *arrays[:-2])
        return terms, _add_shares(rows, pieces, n_readings, own, by_own, terms)

    return with_levels


@njit(**FAST)
def pooled_rows(rows: Array, pieces: Array, n_readings: int) -> Array:
    """Return the rows of the pooled likelihood, with the mean baseline of each block's trials."""
    if len(rows) != pieces.shape[1]:
        raise ValueError("The parameters must have one value for each block.")
    pooled = rows[:, pieces.shape[2] :].copy()
    for b in range(len(rows)):
        factor = _mean(rows[b], pieces[0, b]) / rows[b, 0]
        for q in range(n_readings):
            pooled[b, q] *= factor
    return pooled


@njit(**FAST)
def _add_shares(
    rows: Array, pieces: Array, n_readings: int, pooled: Array, by_pooled: Array, terms: Array
) -> Array:
    """Add the term of the shares to each of ``terms``, and return the gradient in the rows."""
    n_pieces, gradient = pieces.shape[2], np.empty(rows.shape)
    for b in range(len(rows)):
        row, by_row, shares, counts = rows[b], gradient[b], pieces[0, b], pieces[1, b]
        mean, by_log_factor = _mean(row, shares), 0.0
        for q in range(pooled.shape[1]):
            by_row[n_pieces + q] = by_pooled[b, q] * (mean / row[0] if q < n_readings else 1.0)
        for q in range(n_readings):
            by_log_factor += by_pooled[b, q] * pooled[b, q]
        by_mean, total = (by_log_factor - counts.sum()) / mean, pieces[2, b].sum()
        for p in range(n_pieces):
            total += counts[p] * vector.log(row[p] / mean)
            by_row[p] = counts[p] / row[p] + by_mean * shares[p]
        by_row[0] -= by_log_factor / row[0]
        terms[b] += total
    return gradient


@njit(inline="always", **FAST)
def _mean(row: Array, shares: Array) -> float:
    total = 0.0
    for p in range(len(shares)):
        total += shares[p] * row[p]
    return total
