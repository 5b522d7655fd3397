"""The intensity of each channel, given the history of all."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._families.channels.history import lag_weights, stretches_by_channel
from bayeshawkes._kernels.arrays import LAG_STEP, densities
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array, Label, Times

#: The intensity is given at this many times by default, about one for each pixel of a plot.
_TIMES = 2000

#: A kernel that drifts is read anew this many times in the window, which follows any spline.
_TABLES = 256

#: This many times are evaluated at once, which bounds the memory of their weights and edges.
_BATCH = 512


def intensity(draws: ChannelDraws, time: Times | None, trial: Label | None) -> xr.DataArray:
    """Return the rate of events over (draw, time, channel). It is NaN where nothing was seen."""
    events = draws.record
    if not isinstance(events, EventRecord):
        raise UnsupportedError(
            "An intensity needs Events; for counts, use residuals or predictive_check."
        )
    code = events.trial_code(trial)
    first, last = events.windows[code]
    times = np.linspace(first, last, _TIMES) if time is None else events.inside(time)
    draws.check_size(len(times) * events.n_channels)
    out, order = np.full((draws.size, len(times), events.n_channels), np.nan), np.argsort(times)
    for (own, start, end, _), parents in stretches_by_channel(events):
        inside = order[(times[order] >= start) & (times[order] <= end) & (own == code)]
        for batch in batches(draws, times[inside]):
            out[:, inside[batch]] = _rates(draws, times[inside[batch]], parents)
    coords = {"draw": range(draws.size), "time": events.clock.axis(times), "channel": draws.labels}
    return xr.DataArray(out, coords, name="intensity")


def batches(draws: ChannelDraws, times: Array) -> Iterator[slice]:
    """Split sorted times into runs that are small, and within which the kernels hardly change."""
    starts = np.arange(0, len(times), _BATCH)
    if draws.parameters.kernels_vary:
        changes = np.searchsorted(times, np.linspace(*draws.record.window, _TABLES + 1))
        starts = np.union1d(starts, changes[changes < len(times)])
    return map(slice, starts, [*starts[1:], len(times)])


def _rates(draws: ChannelDraws, times: Array, parents: list[Array]) -> Array:
    """Return the (draw, time, channel) intensity at some sorted times of one stretch."""
    baseline, branching, _ = draws.without_kernels(times)
    shape = (draws.size, len(times), len(parents))
    rates, branching = baseline + np.zeros(shape), np.broadcast_to(branching, (*shape, shape[2]))
    theta = draws.thetas(times[[0, -1]].mean(keepdims=True))[:, 0]
    for source, earlier in enumerate(parents):
        if not (lags := _lags_between(times, earlier)).size:
            continue
        weights, whose = lag_weights(times, earlier, lags), draws.parameters.kernel_of[:, source]
        for kernel in np.unique(whose):
            heard = densities(type(draws.kernel), lags, theta[:, kernel]) @ weights.T
            rates += branching[..., source] * (whose == kernel) * heard[..., None]
    return rates


def _lags_between(times: Array, parents: Array) -> Array:
    """Return geometric lags that span all from a parent to a later time; or none, if none occur."""
    n_before = np.searchsorted(parents, times)
    if not n_before.any():
        return np.empty(0)
    shortest = np.min((times - parents[n_before - 1])[n_before > 0])
    steps = np.log10((times[-1] - parents[0]) / shortest) / LAG_STEP
    return shortest * 10 ** (LAG_STEP * np.arange(int(steps) + 2))
