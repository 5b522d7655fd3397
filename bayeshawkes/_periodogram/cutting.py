"""How many blocks a record gets, and of which kind."""

import numpy as np

from bayeshawkes._periodogram.blocks import Blocks
from bayeshawkes._periodogram.count_blocks import CountBlocks, lattice_counts
from bayeshawkes._periodogram.event_blocks import EventBlocks
from bayeshawkes._records.bins import MAX_BINS
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series

#: A spectrum is refused for fewer events than this: with the usual ten blocks, most would hold no
#: pair of events to learn from.
FEWEST_EVENTS = 20

#: Even the exact likelihood needs this many distinct times, which give two waits to compare.
FEWEST_DISTINCT_TIMES = 3

#: Even the renewal likelihood needs this many observed bins, about one for each of its parameters.
FEWEST_REPORTS = 5

#: By default a record gets at least this many blocks, so that drift can show and blocks can be
#: compared with each other.
FEWEST_BLOCKS = 10

#: By default a record gets at most this many blocks. That is enough to follow the default splines,
#: and the cost of the likelihood grows with each one.
_MOST_DEFAULT_BLOCKS = 48

#: Trials that are kept apart share about this many blocks by default, which bounds the cost.
_BLOCKS_OF_ALL_TRIALS = 240

#: No record gets more blocks than this, even on request, which bounds time and memory.
BLOCK_LIMIT = 5000

#: A block must hold this many bins, which give five ordinates. Bands need at least four.
_FEWEST_BINS = 12

#: By default a block holds at least this many bins, so that detrending leaves most of its ordinates
#: intact.
_ENOUGH_BINS = 24

#: Each trial's part of each block is transformed separately, so their number is limited to bound
#: time and memory.
_MOST_PIECES = 5_000_000

#: Rounded times are turned into counts if a block has fewer steps of rounding than this. Counts
#: have exact spectral windows, but take memory for every step, even an empty one.
_DENSE = 1024


def default_blocks(data: Series) -> int:
    """Return a number of blocks that grows with the square root of the number of events."""
    n_blocks = np.clip(0.4 * np.sqrt(data.n_events), FEWEST_BLOCKS, _MOST_DEFAULT_BLOCKS)
    return max(int(min(n_blocks, _n_bins(data) / _ENOUGH_BINS)), 1)


def blocks_in_a_trial(data: Series) -> int:
    """Return the usual number of blocks, if each trial has blocks of its own."""
    affordable = max(_BLOCKS_OF_ALL_TRIALS // len(data.windows), FEWEST_BLOCKS)
    return min(default_blocks(data), affordable, most_blocks(data, apart=True))


def most_blocks(data: Series, apart: bool = False) -> int:
    """Return the most blocks that are worth cutting, in each trial if they are kept ``apart``."""
    in_all = min(BLOCK_LIMIT, data.n_events / 4) / (len(data.windows) if apart else 1)
    return max(int(min(in_all, _n_bins(data) / _FEWEST_BINS)), 1)


def cut_blocks(data: Series, n_blocks: int, degree: int, apart: bool = False) -> Blocks:
    """Cut a record into about ``n_blocks`` periods, each detrended by polynomials of ``degree``."""
    data = cuttable(data, n_blocks)
    if apart and n_blocks * len(data.windows) > BLOCK_LIMIT:
        raise ValueError(
            f"With the trials apart, trials × blocks must be at most {BLOCK_LIMIT:,}; "
            "lower n_blocks."
        )
    if isinstance(data, CountRecord):
        return CountBlocks(data, n_blocks, degree, apart)
    return EventBlocks(data, n_blocks, degree, apart)


def cuttable(data: Series, n_blocks: int) -> Series:
    """Return a record that can have so many blocks. Coarsely rounded times become counts."""
    n_bins = _n_bins(data)
    if data.n_events < FEWEST_EVENTS:
        raise ValueError(
            f"data holds {data.n_events} events, and a spectrum needs at least {FEWEST_EVENTS}. "
            f"For so few, {_without_a_spectrum(data)}."
        )
    if n_bins < _FEWEST_BINS * n_blocks:
        advice = "use fewer blocks, or finer bins"
        if n_bins < _FEWEST_BINS:
            advice = f"use finer bins, or {_without_a_spectrum(data)}"
        raise ValueError(
            f"{n_bins:.0f} bins are too few for {n_blocks} block(s) of {_FEWEST_BINS} or more; "
            f"{advice}."
        )
    if n_blocks * len(data.windows) > _MOST_PIECES:
        # A model of several channels chooses its own blocks.
        advice = "use fewer trials" if data.n_channels > 1 else "lower n_blocks"
        raise ValueError(f"Trials × blocks must be at most {_MOST_PIECES:,}; {advice}.")
    dense = n_bins < _DENSE * n_blocks and n_bins * len(data.windows) <= MAX_BINS
    return lattice_counts(data) if dense and isinstance(data, EventRecord) else data


def _without_a_spectrum(data: Series) -> str:
    """Advise the likelihood that needs no spectrum. It takes only one channel."""
    if isinstance(data, EventRecord):
        likelihood, enough = "exact", len(np.unique(data.times)) >= FEWEST_DISTINCT_TIMES
    else:
        observed = int(np.isfinite(data.counts).sum())
        likelihood, enough = "renewal", data.n_events > 0 and observed >= FEWEST_REPORTS
    if not enough:
        return "gather more data, since no likelihood takes so little"
    if data.n_channels > 1:
        return f"pool the channels with data.select(), and give Model likelihood={likelihood!r}"
    return f"use Model(data, likelihood={likelihood!r})"


def _n_bins(data: Series) -> float:
    if isinstance(data, CountRecord):
        return len(data)
    return (data.window[1] - data.window[0]) / data.resolution if data.resolution else np.inf
