"""The choice of a frequency range, and the averaging of ordinates over bands."""

from typing import NamedTuple

import numpy as np

from bayeshawkes._periodogram.blocks import Blocks, Ordinates
from bayeshawkes._periodogram.detrending import DETRENDED
from bayeshawkes._typing import Array

#: The finest default bands are this many to an octave. More would follow the ripples that a delay
#: leaves in a spectrum more closely, but each band adds to the cost of the likelihood.
_FINE_BANDS_PER_OCTAVE = 6

#: An octave differs from a Poisson process's if its power is this many standard errors away. That
#: is strict enough that chance seldom extends the range, although dozens of octaves may be tested.
_SIGNIFICANT_Z = 3.5

#: The default range reaches at least this ordinate, so that a sparse record still has five octaves
#: to fit.
_FEWEST_ORDINATES = 32

#: Past 2**40 cycles per block, double precision no longer holds the phase of an event.
_MOST_OCTAVES = 40


class Bands(NamedTuple):
    """Mean ``power``, and the number of ``ordinates`` behind it, each with shape (block, band).

    A band holds the ordinates from one of the ``edges`` to below the next.
    """

    edges: Array
    power: Array
    ordinates: Array


def average(
    blocks: Blocks, lowest: float | None, highest: float | None, per_octave: int | None
) -> Bands:
    """Average the periodogram over log-spaced bands, between limits in cycles per block.

    By default the range ends two octaves above the last one whose power differs from a Poisson
    process's, and bands are finest just below that, where a delay would leave its ripples.
    """
    first = 1 if lowest is None else max(1, int(np.ceil(lowest - 1e-9)))
    limit = int(min(blocks.highest if highest is None else highest + 1e-9, 2**_MOST_OCTAVES)) + 1
    if limit - first < 4:
        raise ValueError(
            "The frequency range holds fewer than four ordinates; widen omega_min and omega_max, "
            "or use longer blocks."
        )
    density = per_octave or _FINE_BANDS_PER_OCTAVE
    grid = np.rint(2 ** (np.arange(_MOST_OCTAVES * density + 1) / density)).astype(np.int64)
    edges = np.unique(np.concatenate([grid, [DETRENDED]]).clip(first, limit))

    power, share = np.zeros((2, len(blocks.count), len(edges) - 1))
    signal, top = 0, limit
    for tier in blocks.tiers():
        _accumulate(tier, edges, power, share)
        signal = _last_significant_octave(edges, power[blocks.count > 1], share[blocks.count > 1])
        if highest is None:
            # Go at least as far as the mean spacing of events, even where nothing is found.
            per_block = np.mean(blocks.count * blocks.length / blocks.exposure)
            floor = 2 ** np.ceil(np.log2(max(per_block, _FEWEST_ORDINATES, 4 * first)))
            top = int(min(max(4 * signal, floor), limit))
        if top <= tier.k[-1] + (tier.k[1] - tier.k[0]):
            break

    keep = (edges <= top) & np.append(share.sum(axis=0) > 0, True) | (edges == top)
    if per_octave is None:
        fine = (edges >= signal / 32) & (edges <= 2 * signal)
        usual = np.isin(edges, grid[::2]) & (edges >= signal / 256)
        keep &= fine | usual | np.isin(edges, [*grid[::_FINE_BANDS_PER_OCTAVE], first, top])
    starts = np.flatnonzero(keep)
    power, share = (
        np.add.reduceat(x[:, : starts[-1]], starts[:-1], axis=1) for x in (power, share)
    )
    # One event alone has a flat periodogram, which says nothing.
    share[blocks.count < 2] = 0
    mean = np.divide(power, share, out=np.ones_like(power), where=share > 0)
    return Bands(edges[keep], mean, share)


def between_trials(blocks: Blocks) -> tuple[Array, Array]:
    """Return each block's power at frequency zero, and the number of ordinates that it is worth.

    That power is the variance of the trials' counts over their mean. A trend that the trials share
    adds nothing to it, so it reveals excitation too slow for the bands of a short block.
    """
    power, ordinates = np.ones(len(blocks.count)), np.zeros(len(blocks.count))
    for b, counts in enumerate(blocks.trial_counts()):
        if len(counts) > 1 and counts.sum() > 1:
            power[b], ordinates[b] = counts.var(ddof=1) / counts.mean(), (len(counts) - 1) / 2
    return power, ordinates


def around_levels(blocks: Blocks, levels: Array) -> tuple[Array, Array]:
    """Return the same for trials that have ``levels`` of their own, which were fitted to them."""
    trial, counts, exposure = blocks.pieces()
    shares = shares_of(levels[trial] * exposure)
    means = np.maximum(shares * counts.sum(axis=1, keepdims=True), 1e-300)
    # Fitting a trial's level takes a degree of freedom, which its blocks share.
    kept = 1 - means / np.bincount(trial.ravel(), means.ravel())[trial]
    poisson = means * (1 - shares) * kept
    # A ratio of sums has no bias. Pearson's sum of ratios would, as large clusters raise the means.
    squares, expected = np.sum((counts - means) ** 2, axis=1), poisson.sum(axis=1)
    used = blocks.aligned & (blocks.count > 1) & (expected > 1e-6)
    power = np.divide(squares, expected, out=np.ones(len(means)), where=used)
    return power, used * freedom_of_shares(means, poisson) / 2


def freedom_of_shares(means: Array, variances: Array) -> Array:
    """Return the degrees of freedom of each row's sum of squared residuals, by Satterthwaite.

    The counts are multinomial around the ``means``, but a fit may have lowered their ``variances``.
    """
    total, squares = np.maximum(means.sum(axis=1), 1e-100), np.sum(means**2, axis=1)
    own = means * (1 - means / total[:, None])
    squared = np.sum(own**2, axis=1) + (squares**2 - np.sum(means**4, axis=1)) / total**2
    return own.sum(axis=1) * variances.sum(axis=1) / np.maximum(squared, 1e-100)


def of_uneven_trials(bands: Bands, blocks: Blocks, levels: Array) -> Bands:
    """Count fewer ordinates where trials differ in level, as the busy ones make most of a mean."""
    trial, _, exposure = blocks.pieces()
    even, uneven = (np.sum(shares_of(x * exposure) ** 2, axis=1) for x in (1, levels[trial]))
    return bands._replace(ordinates=bands.ordinates * np.minimum(even / uneven, 1)[:, None])


def shares_of(table: Array) -> Array:
    """Scale each row to a sum of 1."""
    return table / table.sum(axis=1, keepdims=True)


def _accumulate(tier: Ordinates, edges: Array, power: Array, share: Array) -> None:
    cuts = np.searchsorted(tier.k, edges)
    for band in np.flatnonzero(np.diff(cuts)):
        inside = slice(cuts[band], cuts[band + 1])
        power[:, band] += tier.power[:, inside].sum(axis=1)
        share[:, band] += tier.share[:, inside].sum(axis=1)


def _last_significant_octave(edges: Array, power: Array, share: Array) -> int:
    """Return the upper end of the highest octave that is not Poisson, or 0 if there is none."""
    octave = np.log2(edges[:-1]).astype(int)
    excess = np.bincount(octave, (power - share).sum(axis=0))
    found = np.flatnonzero(
        np.abs(excess) > _SIGNIFICANT_Z * np.bincount(octave, share.sum(0)) ** 0.5
    )
    return 2 ** (int(found[-1]) + 1) if found.size else 0
