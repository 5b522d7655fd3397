"""What depends on the events so far: the intensity, residuals and forecasts."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy import stats

from bayeshawkes._families.series.intensity import event_times
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._models.model import Model
from bayeshawkes._plots import style
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._predict.forecasts import Forecast, bin_edges
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Fit, Label, Times

#: By default the intensity is shown around this many events, at the busiest moment. That is enough
#: to hold several clusters, and few enough that each event's jump can be seen.
_EVENTS_SHOWN = 80
#: The intensity is evaluated at this many even times, which is more than a figure has pixels
#: across. With fewer events than this in view, it is also evaluated just after each, at its peak.
_GRID_POINTS = 2000
#: A QQ plot shows this many evenly spaced ranks, and as many that crowd into the upper tail, where
#: misfit shows. A dot for each of a million events would be slow to draw, and look the same.
_QQ_RANKS = 200
#: A forecast shows this many single futures: enough to see how they vary, but not to hide the band.
_FUTURES_SHOWN = 10


def plot_intensity(
    model: Model,
    idata: Fit,
    window: Times | None = None,
    *,
    trial: Label | None = None,
    prob: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Plot the conditional intensity with a credible band, and the events beneath it.

    Parameters
    ----------
    model : Model
        A model of one series of event times, with a causal kernel.
    idata : fit
        From :meth:`Model.fit` or :meth:`Model.find_map`.
    window : (start, end), optional
        The period to show. By default, that of the 80 events that came closest together.
    trial : label, optional
        The trial to show, if the record has several.
    prob : float, default 0.9
        The probability inside the band.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 500), random_seed=1)
    >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    >>> bh.plot_intensity(model, model.find_map(), (100, 120)).get_ylabel()
    'intensity (per unit time)'
    """
    needs = "a model of one channel, with event times and a causal kernel"
    if not isinstance(model, Model):
        refuse("plot_intensity", needs, model)
    if posterior_behind(model).record.n_channels > 1 or not isinstance(model.data, Events):
        refuse("plot_intensity", needs, model)
    fitted = posterior_behind(model).draws(idata)
    if not fitted.kernel.causal:
        refuse("plot_intensity", needs, model)
    data = event_times(fitted)
    times = data.times[data.trial == data.trial_code(trial)]
    if window is None and len(times) > _EVENTS_SHOWN:
        first = np.argmin(times[_EVENTS_SHOWN:] - times[:-_EVENTS_SHOWN])
        window = times[[first, first + _EVENTS_SHOWN]]
        # Rounded times may all be tied, so the window is widened to as many rounding steps.
        margin = max(_EVENTS_SHOWN * (data.resolution or 0) - np.ptp(window), 0) / 2
        window = np.clip(np.add(window, [-margin, margin]), *data.window)
    start, end = data.window if window is None else data.clock.numbers("window", window)
    times = times[(times >= start) & (times <= end)]
    jumps = times + 1e-6 * (end - start) if len(times) < _GRID_POINTS else times[:0]
    grid = np.unique(np.concatenate([np.linspace(start, end, _GRID_POINTS), jumps.clip(max=end)]))
    draws = model.intensity(idata, grid, trial=trial)

    ax = ax or plt.subplots(figsize=(8, 3.2), layout="constrained")[1]
    style.draw_band(ax, draws.time.values, credible_band(draws, prob))
    ax.plot(data.clock.labels(times), np.zeros(len(times)), "|", color="black")
    ax.set_ylabel(f"intensity (per {style.unit_of(draws.time)})")
    ax.set_title(style.band_label(prob, False), fontsize="medium")
    style.label_time(ax.xaxis, draws.time)
    return ax


def plot_residuals(residuals: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the QQ plot of :meth:`Model.residuals`, with the 95% pointwise range of a true model.

    Parameters
    ----------
    residuals : xarray.Dataset
        What :meth:`Model.residuals` returned.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 500), random_seed=1)
    >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    >>> bh.plot_residuals(model.residuals(model.find_map())).get_ylabel()
    'rescaled wait'
    """
    if not isinstance(residuals, xr.Dataset) or "residual" not in residuals:
        raise TypeError("residuals must be the result of Model.residuals.")
    waits = np.sort(residuals["residual"].values)
    n = len(waits)
    ranks = np.unique(
        np.append(np.linspace(1, n, _QQ_RANKS), n + 1 - np.geomspace(1, n, _QQ_RANKS)).round()
    )
    # The order statistics of uniforms are Beta, and minus their logs are those of exponentials.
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
    forecast: Forecast, *, prob: float = 0.9, ax: style.Panels | None = None
) -> style.AxesOrGrid:
    """Plot the number of events to come against time: an interval, the median and a few futures.

    Parameters
    ----------
    forecast : Forecast
        What :meth:`Model.forecast` returned.
    prob : float, default 0.9
        The probability inside the interval.
    ax : Axes or array of Axes, optional
        Where to draw: for several channels, one for each. By default, in a new figure.

    Returns
    -------
    Axes or array of Axes
        For several channels, one for each.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 500), random_seed=1)
    >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    >>> forecast = model.forecast(model.find_map(), 20, draws=50, random_seed=1)
    >>> bh.plot_forecast(forecast).get_ylabel()
    'events to come'
    """
    if isinstance(forecast, Forecast) and "channel" in forecast.counts.dims:
        labels = forecast.counts["channel"].values.tolist()
        axes = style.stacked_axes(ax, len(labels))
        for label, panel in zip(labels, axes, strict=True):
            plot_forecast(forecast.select(label), prob=prob, ax=panel)
            panel.set_title(str(label), parse_math=False)
            panel.label_outer()
        return axes
    if not isinstance(forecast, Forecast):
        refuse("plot_forecast", "the result of Model.forecast", forecast)
    table, time = forecast.summary(prob, cumulative=True), bin_edges(forecast)
    band = xr.Dataset(
        {name: ("x", np.append(0, table[name])) for name in ("lower", "median", "upper")}
    )
    if ax is None:
        ax = plt.subplots(figsize=(6.5, 4), layout="constrained")[1]
    (panel,) = style.given_axes(ax, 1)
    for counts in forecast.counts[:_FUTURES_SHOWN].values:
        panel.plot(time, np.append(0, counts.cumsum()), color="grey", linewidth=0.5)
    style.draw_band(panel, time, band, label=f"median and {100 * prob:g}% interval")
    panel.set(ylabel="events to come", ylim=(0, None))
    style.label_time(panel.xaxis, forecast.counts.time)
    panel.legend(frameon=False)
    return panel
