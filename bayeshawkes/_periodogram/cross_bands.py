"""Periodogram matrices averaged over bands. Their cost is high, so the bands are few."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bayeshawkes._periodogram.cross_blocks import CrossBlocks, Piece
from bayeshawkes._typing import Array

#: The candidate edges of bands are half an octave apart. They end at 2**40 cycles per block, where
#: double precision no longer holds the phase of an event.
_EDGES = np.append(1, np.rint(2 ** np.arange(2, 40.1, 0.5))).astype(np.int64)

#: A band differs from that of independent Poisson processes if some entry is this many standard
#: errors away. It is stricter than for one channel, because each band has a whole matrix of entries
#: to test.
_SIGNIFICANT_Z = 4.2

#: The difference must also be this share of the largest one in any band. A cross-spectrum fades so
#: slowly with frequency that, in a long record, significance alone would extend the range without
#: end.
_NOTABLE_SHARE = 0.06

#: With fewer ordinates than this there are few bands anyway, so all are kept half an octave wide.
_FEW_ORDINATES = 64

#: From this many trials on, their mean Fourier sum is subtracted, which removes any response that
#: is locked to their start. That costs one trial's worth of data, which is too much to lose from
#: fewer.
_ENOUGH_TRIALS = 4


class CrossBands(NamedTuple):
    """A band holds the ordinates from one of the ``edges`` to below the next."""

    edges: Array
    #: (block, band, channel, other): the mean of ``X · conj(X′)``, scaled so that independent
    #: Poisson processes give the identity. And (block, band): how many ordinates that is worth.
    power: Array
    ordinates: Array


def cross_average(blocks: CrossBlocks, m: int) -> CrossBands:
    """Average over octaves, and over their halves just below the end of any dependence."""
    limit = int(min(blocks.highest, _EDGES[-1])) + 1
    edges = np.append(_EDGES[0.9 * limit > _EDGES], limit)
    power = np.zeros((len(blocks.count), len(edges) - 1, m, m), complex)
    share = np.zeros(power.shape[:2])
    # Go at least as far as the mean spacing of events, even where nothing is found.
    floor = max(np.mean(blocks.count * blocks.length / blocks.exposure) / 2, 32)
    for k, pieces in blocks.cross_tiers():
        for b, own in groupby(pieces, lambda piece: piece.block):
            _accumulate(own, np.searchsorted(k, edges), blocks.alike[b], power[b], share[b])
        signal = _end_of_signal(edges, power.sum(axis=0), share.sum(axis=0))
        top = edges[min(np.searchsorted(edges, max(2 * signal, floor)), len(edges) - 1)]
        if top <= k[-1] + (k[1] - k[0]):
            break

    fine = (edges > signal / 32) & (edges < signal / 2) | (limit < _FEW_ORDINATES)
    octaves = np.log2(edges) % 1 == 0
    starts = np.flatnonzero((edges < top) & (fine | octaves) | (edges == top))
    power, share = (
        np.add.reduceat(x[:, : starts[-1]], starts[:-1], axis=1) for x in (power, share)
    )
    used = share[..., None, None] > 1e-9
    mean = np.where(used, power / np.where(used, share[..., None, None], 1), np.eye(m))
    return CrossBands(edges[starts], mean, share * used[..., 0, 0])


def _accumulate(
    pieces: Iterable[Piece], cuts: Array, alike: bool, power: Array, share: Array
) -> None:
    """Add one block's pieces to its bands."""
    bands = {band: slice(*cuts[band : band + 2]) for band in np.flatnonzero(np.diff(cuts))}
    raw, ordinates = np.zeros_like(power), np.zeros_like(share)

    def add(sums: Array, shares: Array, factor: float) -> None:
        for band, inside in bands.items():
            raw[band] += factor * (sums[:, inside] @ sums[:, inside].conj().T)
            ordinates[band] += np.sign(factor) * shares[inside].sum()

    n, total, events, observed = 0, np.zeros(1, complex), np.zeros(1), 0.0
    for piece in pieces:
        add(piece.sums, piece.share, 1.0)
        n, total, events = n + 1, total + piece.sums, events + piece.events
        observed += piece.observed
    if alike and n >= _ENOUGH_TRIALS:
        add(total, piece.share, -1 / n)
    unit = np.sqrt(observed / np.maximum(events, 1))
    # An empty channel stands apart from the rest, as a Poisson process does.
    power += raw * np.outer(unit, unit) + ordinates[:, None, None] * np.diag(events == 0)
    share += ordinates


def _end_of_signal(edges: Array, power: Array, share: Array) -> int:
    """Return the upper end of the highest band that departs from Poisson's, or 0 if none does."""
    excess = np.abs(power - share[:, None, None] * np.eye(power.shape[1])).max(axis=(1, 2))
    size = np.where(excess > _SIGNIFICANT_Z * np.sqrt(share) + 1e-6, excess / share.clip(1e-9), 0)
    found = np.flatnonzero(size > _NOTABLE_SHARE * min(size.max(), 1))
    return int(edges[found[-1] + 1]) if found.size else 0
