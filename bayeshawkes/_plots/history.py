"""What depends on the events so far: the intensity, residuals and forecasts."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy import stats

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.model import Model
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import series_behind
from bayeshawkes._predict.channel_forecast import ChannelForecast
from bayeshawkes._predict.forecast import Forecast, bin_edges
from bayeshawkes._predict.intensity import event_times
from bayeshawkes._typing import Fit

#: The default range of the intensity holds this many events, around the busiest moment.
_EVENTS_SHOWN = 80
_MOST_POINTS = 2000


def plot_intensity(
    model: Model,
    idata: Fit,
    window: Any = None,
    *,
    trial: Any = None,
    prob: float = 0.9,
    ax: Any = None,
) -> Any:
    """Plot the conditional intensity with a credible band, and the events beneath it.

    ``window`` is the (start, end) to show; by default, the 80 events that came closest together.

    Returns
    -------
    Axes
    """
    data = event_times(series_behind(model).draws(idata))
    times = data.times[data.trial == data.trial_code(trial)]
    if window is None and len(times) > _EVENTS_SHOWN:
        first = np.argmin(times[_EVENTS_SHOWN:] - times[:-_EVENTS_SHOWN])
        window = times[[first, first + _EVENTS_SHOWN]]
        # Tied times may all share one cell.
        margin = max(_EVENTS_SHOWN * (data.resolution or 0) - np.ptp(window), 0) / 2
        window = np.clip(np.add(window, [-margin, margin]), *data.window)
    start, end = data.window if window is None else data.clock.numbers("window", window)
    times = times[(times >= start) & (times <= end)]
    jumps = times + 1e-6 * (end - start) if len(times) < _MOST_POINTS else times[:0]
    grid = np.unique(np.concatenate([np.linspace(start, end, _MOST_POINTS), jumps.clip(max=end)]))
    draws = model.intensity(idata, grid, trial=trial)

    ax = ax or plt.subplots(figsize=(8, 3.2), layout="constrained")[1]
    style.draw_band(ax, draws.time.values, credible_band(draws, prob))
    ax.plot(data.clock.labels(times), np.zeros(len(times)), "|", color="black")
    ax.set_ylabel(f"intensity (per {style.unit_of(draws.time)})")
    ax.set_title(style.band_label(prob, False), fontsize="medium")
    style.label_time(ax.xaxis, draws.time)
    return ax


def plot_residuals(residuals: xr.Dataset, *, ax: Any = None) -> Any:
    """Draw the QQ plot of :meth:`Model.residuals`, with the 95% pointwise range of a true model.

    Returns
    -------
    Axes
    """
    if not isinstance(residuals, xr.Dataset) or "residual" not in residuals:
        raise TypeError("residuals must be the result of Model.residuals.")
    waits = np.sort(residuals["residual"].values)
    n = len(waits)
    ranks = np.unique(np.append(np.linspace(1, n, 200), n + 1 - np.geomspace(1, n, 200)).round())
    lower, expected, upper = -np.log(
        stats.beta.isf([[0.025], [0.5], [0.975]], n + 1 - ranks, ranks)
    )
    ax = ax or plt.subplots(figsize=(4.5, 4.2), layout="constrained")[1]
    ax.fill_between(expected, lower, upper, alpha=0.25, linewidth=0)
    ax.plot(expected, expected)
    ax.plot(expected, waits[ranks.astype(int) - 1], ".", color="black", markersize=4)
    ax.set(xlabel="exponential quantile", ylabel="rescaled wait")
    ax.set_title(f"Kolmogorov–Smirnov p = {float(residuals['p_value']):.2g}", fontsize="medium")
    return ax


def plot_forecast(
    forecast: Forecast | ChannelForecast, *, prob: float = 0.9, ax: Any = None
) -> Any:
    """Plot the number of events to come against time: an interval, the median and a few futures.

    Returns
    -------
    Axes
    """
    if isinstance(forecast, ChannelForecast):
        labels = forecast.counts["channel"].values.tolist()
        axes = style.stacked_axes(ax, len(labels))
        for label, panel in zip(labels, axes, strict=True):
            plot_forecast(forecast.select(label), prob=prob, ax=panel)
            panel.set_title(str(label), parse_math=False)
            panel.label_outer()
        return axes
    table, time = (forecast.summary(prob, cumulative=True), bin_edges(forecast))
    band = xr.Dataset(
        {name: ("x", np.append(0, table[name])) for name in ("lower", "median", "upper")}
    )
    ax = ax or plt.subplots(figsize=(6.5, 4), layout="constrained")[1]
    for counts in forecast.counts[:10].values:
        ax.plot(time, np.append(0, counts.cumsum()), color="grey", linewidth=0.5)
    style.draw_band(ax, time, band, label=f"median and {100 * prob:g}% interval")
    ax.set(ylabel="events to come", ylim=(0, None))
    style.label_time(ax.xaxis, forecast.counts.time)
    ax.legend(frameon=False)
    return ax
