"""Each channel's intensity and residuals given the events, and each edge's lags."""

import numpy as np
import xarray as xr
from scipy import stats

from bayeshawkes._exact.network import list_jumps
from bayeshawkes._exact.network_cells import compensators
from bayeshawkes._families.network.posterior import NetworkDraws, NetworkPosterior
from bayeshawkes._predict.residuals import trial_coordinate
from bayeshawkes._records.rounding import EDGE_SHIFT
from bayeshawkes._typing import Array, Label, Times

#: The intensity is given at this many times by default, about one for each pixel of a plot.
_TIMES = 2000


def intensity(
    posterior: NetworkPosterior, draws: NetworkDraws, time: Times | None, trial: Label | None
) -> xr.DataArray:
    """Return the rate of each channel given the history, over (draw, time, channel)."""
    record, functions, m = posterior.record, posterior.dictionary, posterior.record.n_channels
    code, n_steps = record.trial_code(trial), len(functions.lags)
    first, last = record.windows[code]
    times = np.linspace(first, last, _TIMES) if time is None else record.inside(time)
    draws.check_size(len(times) * m)
    lags = (np.arange(n_steps + 1) + EDGE_SHIFT) * functions.length / n_steps
    # The events of each source at each step of lag. Outside the stretches it is unknown.
    active = np.full((len(times), m, n_steps), np.nan)
    stretches = record.stretches_longer_than(-np.inf)
    for (own, start, end, _), (past, channel, _) in zip(record.stretches, stretches, strict=True):
        inside = (times >= start) & (times <= end) & (own == code)
        for source in range(m if inside.any() else 0):
            earlier = np.searchsorted(past[channel == source], times[inside, None] - start - lags)
            active[inside, source] = -np.diff(earlier)
    rates = draws.heights @ active.reshape(len(times), -1).T
    rates += posterior.baselines(draws, times)
    coords = {
        "draw": np.arange(draws.size),
        "time": record.clock.axis(times),
        "channel": posterior.coords["target"],
    }
    return xr.DataArray(rates.clip(0).swapaxes(1, 2), coords, name="intensity")


def residuals(
    posterior: NetworkPosterior, draws: NetworkDraws, rng: np.random.Generator
) -> xr.Dataset:
    """Return the wait before each event in its channel's rescaled time, and each channel's test."""
    record, functions, labels = posterior.record, posterior.dictionary, posterior.coords["target"]
    n_steps = len(functions.lags)
    jumps = list_jumps(record, functions.length, n_steps, record.window[0], posterior.cells.cuts)
    # Joining the stretches end to end loses no unfinished wait, which would bias the rest.
    elapsed = np.cumsum(jumps.wait)
    # An event with a rounded time acts from that time, and came at some moment of the step before.
    when = elapsed[jumps.target >= 0] - (record.resolution or 0) * rng.random(len(record))
    waits, tests = np.empty(len(record)), np.full((2, len(labels)), np.nan)
    for i, compensator in enumerate(compensators(posterior.typical_rows(draws), n_steps, jumps)):
        if (own := record.channel == i).any():
            waits[own] = np.diff(np.interp(np.sort(when[own]), elapsed, compensator), prepend=0)
            tests[:, i] = stats.kstest(waits[own], "expon")
    return xr.Dataset(
        {
            "residual": ("event", waits),
            "statistic": ("channel", tests[0]),
            "p_value": ("channel", tests[1]),
        },
        {
            "channel": labels,
            # One name cannot label both the events and the tests.
            "event_channel": ("event", labels[record.channel]),
            "time": record.clock.axis(record.times, "event"),
            **trial_coordinate(record, record.trial, "event"),
        },
    )


def lags(posterior: NetworkPosterior, draws: NetworkDraws) -> xr.Dataset:
    """Return the median lag of each edge's absolute effect, and its share in each decade of lag."""
    support, n_steps = posterior.dictionary.length, len(posterior.dictionary.lags)
    sizes = np.abs(draws.heights).reshape(draws.size, -1, posterior.record.n_channels, n_steps)
    shares = sizes / np.where(sizes.any(axis=3), sizes.sum(axis=3), np.nan)[..., None]
    step, before = support / n_steps, np.cumsum(shares, axis=3) - shares
    median = step * np.clip((0.5 - before) / np.maximum(shares, 1e-300), 0, 1).sum(axis=3)
    # The first decade takes in all shorter lags.
    decades = 10 ** np.arange(np.floor(np.log10(step / 2)), np.log10(support) - EDGE_SHIFT)
    edges: Array = np.concatenate([[0], decades[1:], [support]])
    overlaps = np.diff(np.clip(edges / step - np.arange(n_steps)[:, None], 0, 1))
    described = {
        "median_lag": draws.label(median, "target", "source"),
        "share": draws.label(shares @ overlaps, "target", "source", "decade"),
        "horizon": support,
    }
    pairs = {name: posterior.coords[name] for name in ("target", "source")}
    return xr.Dataset(described, pairs | {"decade": decades})
