"""Naive forecasts, which a model must beat to be worth its trouble."""

import numpy as np

from bayeshawkes._predict.hindsight import layers_of
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array

#: The past is replayed if it is this many horizons long. A shorter one has no 10% tails to show.
_FEWEST_HORIZONS = 10


def baseline_futures(known: Series, offsets: Array, size: int, rng: np.random.Generator) -> Array:
    """Return (draw, trial, channel, bin) counts between ``offsets`` from the end of a record."""
    if isinstance(known, EventRecord):
        trials = range(len(known.windows))
        return np.stack([_replayed(known, trial, offsets, size, rng) for trial in trials], axis=1)
    return _flat(known, offsets, size, rng)


def _flat(known: CountRecord, offsets: Array, size: int, rng: np.random.Generator) -> Array:
    """Walk on from the last count, by earlier changes of either sign, as the FluSight hub does."""
    widths, layers = np.diff(offsets), layers_of(known)
    together = min(round(widths[0] / known.bin_size), len(known))
    whole = layers[..., len(known) % together :].reshape(*layers.shape[:2], -1, together)
    past = whole.sum(axis=-1) * widths[0] / (together * known.bin_size)
    futures = np.full((size, *layers.shape[:2], len(widths)), np.nan)
    for trial, channel in np.argwhere(~np.isnan(past).all(axis=-1)):
        seen = past[trial, channel, ~np.isnan(past[trial, channel])]
        n_missed = int(np.isnan(past[trial, channel, ::-1]).argmin())
        changes = np.diff(seen) if len(seen) > 1 else np.zeros(1)
        steps = rng.choice(np.append(changes, -changes), (-(-size // 2), n_missed + len(widths)))
        # Each walk has its mirror image, so the median is the last count.
        walks = np.concatenate([steps, -steps])[:size].cumsum(axis=1)[:, n_missed:]
        futures[:, trial, channel] = (seen[-1] + walks).clip(0) * widths / widths[0]
    return futures.round()


def _replayed(
    known: EventRecord, trial: int, offsets: Array, size: int, rng: np.random.Generator
) -> Array:
    """Return the (draw, channel, bin) counts of periods taken at random from one trial's past."""
    elapsed, parts = 0.0, []
    for stretch in known.stretches:
        if stretch.trial == trial:
            parts.append(stretch.times - stretch.start + elapsed)
            elapsed += stretch.end - stretch.start
    if not elapsed:
        return np.full((size, known.n_channels, len(offsets) - 1), np.nan)
    times, channel = np.concatenate(parts), known.channel[known.trial == trial]
    each = [times[channel == code] for code in range(known.n_channels)]
    if elapsed < _FEWEST_HORIZONS * offsets[-1]:
        # A Poisson process, whose rate has Jeffreys' prior.
        rates = rng.gamma([len(own) + 0.5 for own in each], 1 / elapsed, (size, len(each)))
        return rng.poisson(rates[..., None] * np.diff(offsets)).astype(float)
    starts = rng.permutation((np.arange(size) + 0.5) / size) * (elapsed - offsets[-1])
    counts = [np.diff(np.searchsorted(own, starts[:, None] + offsets, "right")) for own in each]
    return np.stack(counts, axis=1).astype(float)
