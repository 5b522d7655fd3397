"""How many blocks a record gets, and of which kind."""

import numpy as np

from bayeshawkes._periodogram.blocks import Blocks
from bayeshawkes._periodogram.count_blocks import CountBlocks, lattice_counts
from bayeshawkes._periodogram.event_blocks import EventBlocks
from bayeshawkes._records.bins import MAX_BINS
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series

FEWEST_EVENTS = 20
FEWEST_BLOCKS, _USUAL_MOST, BLOCK_LIMIT = 10, 48, 5000
_FEWEST_BINS, _ENOUGH_BINS = 12, 24
_MOST_PIECES = 5_000_000

#: Rounded times are laid out as an array of counts if a block has fewer cells than this.
_DENSE = 1024


def default_blocks(data: Series) -> int:
    """Return a number of blocks that grows with the square root of the number of events."""
    n_blocks = np.clip(0.4 * np.sqrt(data.n_events), FEWEST_BLOCKS, _USUAL_MOST)
    return max(int(min(n_blocks, _n_bins(data) / _ENOUGH_BINS)), 1)


def most_blocks(data: Series) -> int:
    """Return the most blocks that are worth cutting."""
    return max(int(min(BLOCK_LIMIT, data.n_events / 4, _n_bins(data) / _FEWEST_BINS)), 1)


def cut_blocks(data: Series, n_blocks: int, degree: int) -> Blocks:
    """Cut a record into about ``n_blocks`` blocks, to be detrended by polynomials of ``degree``."""
    data = cuttable(data, n_blocks)
    if isinstance(data, CountRecord):
        return CountBlocks(data, n_blocks, degree)
    return EventBlocks(data, n_blocks, degree)


def cuttable(data: Series, n_blocks: int) -> Series:
    """Return a record that can have so many blocks. Coarsely rounded times become counts."""
    n_bins = _n_bins(data)
    if data.n_events < FEWEST_EVENTS:
        raise ValueError(
            f"data holds {data.n_events} events, and a spectrum needs at least {FEWEST_EVENTS}."
            + " For so few, use Model(data, likelihood='exact')." * isinstance(data, EventRecord)
        )
    if n_bins < _FEWEST_BINS * n_blocks:
        raise ValueError(
            f"{n_bins:.0f} bins are too few for {n_blocks} block(s) of {_FEWEST_BINS} or more; "
            "use fewer blocks, or finer bins."
        )
    if n_blocks * len(data.windows) > _MOST_PIECES:
        raise ValueError(f"Trials × blocks must be at most {_MOST_PIECES:,}; lower n_blocks.")
    dense = n_bins < _DENSE * n_blocks and n_bins * len(data.windows) <= MAX_BINS
    return lattice_counts(data) if dense and isinstance(data, EventRecord) else data


def _n_bins(data: Series) -> float:
    if isinstance(data, CountRecord):
        return len(data)
    return (data.window[1] - data.window[0]) / data.resolution if data.resolution else np.inf
