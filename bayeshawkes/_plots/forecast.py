"""A forecast, after the history that it continues."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import TITLE_STYLE, wrapped_axes
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._predict.forecasts import Forecast, course_of
from bayeshawkes._predict.observed import Observed
from bayeshawkes._records.bins import EDGE_TOLERANCE, check_bins
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._typing import Array, Duration, Label

#: A running total shows this many single futures: enough to see how they vary, but not to hide the
#: band.
_FUTURES_SHOWN = 10

#: By default the history is this many horizons long, which leaves the forecast a third of the plot.
_HORIZONS_SHOWN = 2

#: And it has at least this many bins, to show the course that a short forecast continues.
_FEWEST_BINS = 20

#: A figure has at most this many panels, which is enough for the states of the USA.
_MOST_PANELS = 64

#: Up to this many panels stand in one column. More are laid out in a grid.
_MOST_STACKED = 3


@announced("Drawing")
def plot_forecast(
    forecast: Forecast,
    *,
    prob: float = 0.9,
    cumulative: bool = False,
    history: Duration | None = None,
    channel: Label | list[Label] | None = None,
    ax: style.Panels | None = None,
) -> style.AxesOrGrid:
    """Plot the count in each bin to come, as a median and an interval, after the observed counts.

    A bin that is shorter than the others, at either end, is scaled to their length.

    Parameters
    ----------
    forecast : Forecast
        What :meth:`Model.forecast` returned.
    prob : float, default 0.9
        The probability inside the interval.
    cumulative : bool, default False
        Whether to show the running total of the events to come instead, with a few futures.
    history : float or duration, optional
        How far back to show the observed counts. By default twice the horizon, or 20 bins.
    channel : label or list, optional
        The channels or regions to show, if there are several. By default, all.
    ax : Axes or array of Axes, optional
        Where to draw: for several channels or regions, one for each. By default, in a new figure.

    Returns
    -------
    Axes or array of Axes
        For several channels or regions, one for each.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 500), random_seed=1)
    >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    >>> forecast = model.forecast(model.find_map(), 100, draws=50, random_seed=1)
    >>> bh.plot_forecast(forecast).get_ylabel()
    'count in a bin of 5'
    >>> bh.plot_forecast(forecast, cumulative=True).get_ylabel()
    'events to come'
    """
    if not isinstance(forecast, Forecast):
        refuse("plot_forecast", "the result of Model.forecast", forecast)
    if cumulative and history is not None:
        raise ValueError("A running total shows no history; leave out history= or cumulative=.")

    def draw(panel: Axes, series: Forecast) -> None:
        if cumulative:
            _draw_total(panel, series, prob)
        else:
            _draw_bins(panel, series, prob, history)
        style.label_time(panel.xaxis, series.counts["time"])

    if forecast.counts.ndim == 2:
        if channel is not None:
            raise ValueError(f"channel={channel!r}, but this is of one series; leave it out.")
        (panel,) = wrapped_axes(ax, 1, (6.5, 4), 1)
        draw(panel, forecast)
        panel.legend(frameon=False)
        return panel
    labels = list(forecast.counts.indexes[forecast.counts.dims[1]])
    labels = labels if channel is None else channel if isinstance(channel, list) else [channel]
    if not 0 < len(labels) <= _MOST_PANELS:
        raise ValueError(
            f"A figure holds 1 to {_MOST_PANELS} panels, not {len(labels)}; pick some series with "
            "channel=[...], or add them up with forecast.select()."
        )
    chosen = [forecast.select(label) for label in labels]
    if len(labels) <= _MOST_STACKED:
        axes = style.stacked_axes(ax, len(labels))
    else:
        axes = wrapped_axes(ax, len(labels), (3.8, 2.6), int(np.ceil(np.sqrt(len(labels)))))
    for label, series, panel in zip(labels, chosen, axes, strict=True):
        draw(panel, series)
        panel.set_title(str(label), **TITLE_STYLE)
        if ax is None and len(labels) <= _MOST_STACKED:
            panel.label_outer()
    axes[0].legend(frameon=False, fontsize="small")
    return axes


def _draw_total(ax: Axes, forecast: Forecast, prob: float) -> None:
    observed, edges = course_of(forecast)
    table, time = forecast.summary(prob, cumulative=True), observed.record.clock.labels(edges)
    band = xr.Dataset({n: ("x", np.append(0, table[n])) for n in ("lower", "median", "upper")})
    for counts in forecast.counts[:_FUTURES_SHOWN].values:
        ax.plot(time, np.append(0, counts.cumsum()), color="grey", linewidth=0.5)
    style.draw_band(ax, time, band, label=f"median and {100 * prob:g}% interval")
    ax.set(ylabel="events to come", ylim=(0, None))


def _draw_bins(ax: Axes, forecast: Forecast, prob: float, history: Duration | None) -> None:
    observed, edges = course_of(forecast)
    clock, size = observed.record.clock, edges[1] - edges[0]
    earlier = _earlier_edges(observed, edges, history)
    seen = observed.counts(earlier) * size / np.diff(earlier)
    unfinished = earlier[1:] > observed.final_until + EDGE_TOLERANCE * size
    for shown, color, label in [
        (~unfinished, "0.6", "observed"),
        (unfinished, "navajowhite", "still being reported"),
    ]:
        if np.isfinite(heights := np.where(shown, seen, np.nan)).any():
            ax.stairs(heights, clock.labels(earlier), fill=True, color=color, label=label)

    table = forecast.summary(prob)[["lower", "median", "upper"]]
    lower, median, upper = table.to_numpy().T * size / np.diff(edges)
    time = clock.labels(edges).repeat(2)[1:-1]
    ax.fill_between(time, lower.repeat(2), upper.repeat(2), color="C0", alpha=0.25, linewidth=0)
    line = "eventual, with a" if unfinished.any() else "median and"
    ax.plot(time, median.repeat(2), "C0", label=f"{line} {100 * prob:g}% interval")
    if np.nanmax(np.append(seen, upper)) > style.LOG_SCALE_RATIO * max(np.median(upper), 1):
        ax.set_yscale("symlog", linthresh=1, linscale=0.3)
    ax.margins(x=0)
    ax.set(ylabel=f"count in a bin of {clock.format_duration(size)}", ylim=(0, None))


def _earlier_edges(observed: Observed, edges: Array, history: Duration | None) -> Array:
    """Return the edges of the bins to show before a forecast, which are as long as its own."""
    record, now, size = observed.record, edges[0], edges[1] - edges[0]
    length = max(_HORIZONS_SHOWN * (edges[-1] - now), _FEWEST_BINS * size)
    length = length if history is None else record.clock.duration("history", history)
    n_bins = np.ceil(min(length, now - observed.start) / size - EDGE_TOLERANCE)
    check_bins(n_bins, "give a shorter history=")
    if isinstance(record, CountRecord) and np.isclose(size, record.bin_size):
        return record.edges[-1 - int(n_bins) :]
    return (now - size * np.arange(n_bins, -1, -1)).clip(observed.start)
