"""What the counts will be when all reports are in, and how much of them is in so far."""

import numpy as np
import xarray as xr

from bayeshawkes._families.series.filtering import Filter
from bayeshawkes._families.series.observation import ObservedDraws
from bayeshawkes._records.bins import EDGE_TOLERANCE
from bayeshawkes._renewal.simulation import LARGEST_MEAN
from bayeshawkes._typing import Array


def completeness(draws: ObservedDraws, time: Array) -> xr.DataArray:
    """Return each draw's share that is reported so far, of the bins that hold some times."""
    record = draws.record
    draws.check_size(len(time))
    bins = (record.position(time) + EDGE_TOLERANCE).astype(int).clip(0, len(record) - 1)
    shares = _shares(draws, bins)
    return draws.label(shares, "time").assign_coords(time=record.clock.axis(time))


def nowcast(draws: ObservedDraws, rng: np.random.Generator) -> xr.DataArray:
    """Add to each count a draw of what is still to come, or take away what will be withdrawn.

    The factor that makes a count overdispersed is Gamma, and its reported part tells of that too.
    """
    record = draws.record
    draws.check_size(record.counts.size)
    trial, last = np.nonzero(~np.isnan(record.counts) & ~(filtered := Filter(draws, record)).held)
    unfinished = filtered.reported[last] != 1
    trial, last, seen = trial[unfinished], last[unfinished], filtered.counts[unfinished]
    laws = [(law.mean[unfinished], law.dispersion[unfinished]) for law in filtered.laws()]
    (mean, size), share = np.swapaxes(laws, 0, 1), _shares(draws, last)
    eventual = mean / share * rng.gamma(size + seen, 1 / (size + mean))
    coming = rng.poisson((eventual * (1 - share)).clip(0, LARGEST_MEAN))
    withdrawn = rng.binomial(seen.astype(np.int64), (1 - 1 / share).clip(0))
    counts = np.tile(record.counts, (draws.size, 1, 1))
    counts[:, trial, last] += coming - withdrawn

    dims, time = ("draw", "trial", "time"), record.clock.axis(record.edges[:-1])
    coords = {"time": time, "reported": (dims[1:], record.counts.copy())}
    result = xr.DataArray(counts, coords, dims, name="nowcast")
    if record.trials is None:
        return result.squeeze("trial")
    return result.assign_coords(trial=record.trial_labels)


def _shares(draws: ObservedDraws, bins: Array) -> Array:
    """Return them over (draw, bin). Without corrections in the record, none passes 1."""
    record, promptness = draws.record, draws.parameters.promptness
    shares = np.tile(draws.observation.shares_in(record)[bins], (draws.size, 1))
    if promptness is not None:
        shares *= draws.curve(promptness, record.edges[bins] + record.widths[bins] / 2)
    corrected = record.revisions is not None and (record.revisions.change < 0).any()
    return shares if corrected else shares.clip(max=1)
