"""What depends on the events so far: the intensity and residuals."""

from collections.abc import Hashable

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy import stats

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.base import BaseModel, posterior_behind
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import TITLE_STYLE, wrapped_axes
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._typing import Array, Fit, Label, Times

#: By default the intensity is shown around this many events, at the busiest moment. That is enough
#: to hold several clusters, and few enough that each event's jump can be seen.
_EVENTS_SHOWN = 80
#: The intensity is evaluated at this many even times, which is more than a figure has pixels
#: across. With fewer events than this in view, it is also evaluated just after each, at its peak.
_GRID_POINTS = 2000
#: A QQ plot shows this many evenly spaced ranks, and as many that crowd into the upper tail, where
#: misfit shows. A dot for each of a million events would be slow to draw, and look the same.
_QQ_RANKS = 200
#: With more channels than this, a panel for each would not fit on a page, so the user picks some.
_MOST_PANELS = 16


@announced("Drawing")
def plot_intensity(
    model: BaseModel,
    idata: Fit,
    window: Times | None = None,
    *,
    trial: Label | None = None,
    channel: Label | list[Label] | None = None,
    prob: float = 0.9,
    ax: style.Panels | None = None,
) -> style.AxesOrGrid:
    """Plot the conditional intensity with a credible band, and the events beneath it.

    Parameters
    ----------
    model : Model
        A model of event times, with a causal kernel.
    idata : fit
        From :meth:`Model.fit` or :meth:`Model.find_map`.
    window : (start, end), optional
        The period to show. By default, that of the 80 events that came closest together.
    trial : label, optional
        The trial to show, if the record has several.
    channel : label or list, optional
        The channels to show, if the record has several. By default, all.
    prob : float, default 0.9
        The probability inside the band.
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
    >>> bh.plot_intensity(model, model.find_map(), (100, 120)).get_ylabel()
    'intensity (per unit time)'
    """
    needs = "a model of event times, with a causal kernel"
    if not isinstance(model, BaseModel) or not hasattr(model, "intensity"):
        refuse("plot_intensity", needs, model)
    posterior = posterior_behind(model)
    data, kernel = posterior.record, getattr(posterior, "kernel", None)
    if not isinstance(data, EventRecord) or (kernel is not None and not kernel.causal):
        refuse("plot_intensity", needs, model)
    labels = None if data.channels is None else _chosen(data.channels.tolist(), channel)
    if labels is None and channel is not None:
        raise ValueError(f"channel={channel!r}, but the data have no channels; leave it out.")
    in_trial = data.trial == data.trial_code(trial)
    start, end = (
        _busiest(data, data.times[in_trial])
        if window is None
        else data.clock.numbers("window", window)
    )
    shown = in_trial & (data.times >= start) & (data.times <= end)
    times = data.times[shown]
    jumps = times + 1e-6 * (end - start) if len(times) < _GRID_POINTS else times[:0]
    grid = np.unique(np.concatenate([np.linspace(start, end, _GRID_POINTS), jumps.clip(max=end)]))
    draws = model.intensity(idata, grid, trial=trial)

    if labels is None or "channel" not in draws.dims:
        if ax is None:
            ax = plt.subplots(figsize=(8, 3.2), layout="constrained")[1]
        (panel,) = style.given_axes(ax, 1)
        # A network gives events with no labels a channel all the same.
        draws = draws.isel(channel=0, missing_dims="ignore")
        _draw_intensity(panel, draws, data.clock.labels(times), prob)
        panel.set_title(style.band_label(prob, False), fontsize="medium")
        return panel
    axes = style.stacked_axes(ax, len(labels))
    for label, panel in zip(labels, axes, strict=True):
        own = times[data.channel[shown] == (code := data.channel_code(label))]
        _draw_intensity(panel, draws.isel(channel=code), data.clock.labels(own), prob)
        panel.set_title(str(label), **TITLE_STYLE)
        if ax is None:
            panel.label_outer()
    if ax is None:
        axes[0].figure.suptitle(style.band_label(prob, False), fontsize="medium")
    return axes


def _busiest(data: EventRecord, times: Array) -> Array:
    """Return the shortest period that holds enough of a trial's events."""
    if len(times) <= _EVENTS_SHOWN:
        return np.array(data.window)
    first = np.argmin(times[_EVENTS_SHOWN:] - times[:-_EVENTS_SHOWN])
    window = times[[first, first + _EVENTS_SHOWN]]
    # Rounded times may all be tied, so the window is widened to as many rounding steps.
    margin = max(_EVENTS_SHOWN * (data.resolution or 0) - np.ptp(window), 0) / 2
    return np.clip(np.add(window, [-margin, margin]), *data.window)


def _draw_intensity(ax: Axes, draws: xr.DataArray, events: Array, prob: float) -> None:
    style.draw_band(ax, draws.time.values, credible_band(draws, prob))
    ax.plot(events, np.zeros(len(events)), "|", color="black")
    ax.set_ylabel(f"intensity (per {style.unit_of(draws.time)})")
    style.label_time(ax.xaxis, draws.time)


def _chosen(labels: list[Label], channel: Label | list[Label] | None) -> list[Label]:
    """Return the channels to draw."""
    chosen = labels if channel is None else channel if isinstance(channel, list) else [channel]
    if channel is None and len(labels) > _MOST_PANELS:
        raise ValueError(f"There are {len(labels)} channels; pick some with channel=[...].")
    if not chosen or not all(isinstance(x, Hashable) and x in labels for x in chosen):
        raise ValueError(f"channel must be one of {labels}, or a list of them; got {channel!r}.")
    return chosen


@announced("Drawing")
def plot_residuals(
    residuals: xr.Dataset,
    *,
    channel: Label | list[Label] | None = None,
    ax: style.Panels | None = None,
) -> style.AxesOrGrid:
    """Draw the QQ plot of :meth:`Model.residuals`, with the 95% pointwise range of a true model.

    Parameters
    ----------
    residuals : xarray.Dataset
        What :meth:`Model.residuals` returned.
    channel : label or list, optional
        The channels to show, if the record has several. By default, all.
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
    >>> bh.plot_residuals(model.residuals(model.find_map())).get_ylabel()
    'rescaled wait'
    """
    if not isinstance(residuals, xr.Dataset) or "residual" not in residuals:
        raise TypeError("residuals must be the result of Model.residuals.")
    waits, p_values = residuals["residual"], residuals["p_value"]
    if "channel" not in p_values.dims:
        if channel is not None:
            raise ValueError(f"channel={channel!r}, but these are of one series; leave it out.")
        (panel,) = wrapped_axes(ax, 1, (4.5, 4.2), columns=1)
        _draw_quantiles(panel, waits.to_numpy())
        panel.set_title(f"Kolmogorov–Smirnov p = {float(p_values):.2g}", fontsize="medium")
        return panel
    known, whose = residuals["channel"].values.tolist(), residuals[f"{waits.dims[0]}_channel"]
    labels = _chosen(known, channel)
    axes = wrapped_axes(ax, len(labels), (3.3, 3.2), columns=4)
    for label, panel in zip(labels, axes, strict=True):
        own = whose.to_numpy() == residuals["channel"].to_numpy()[code := known.index(label)]
        _draw_quantiles(panel, waits.to_numpy()[own])
        panel.set_title(
            f"{label}: Kolmogorov–Smirnov p = {float(p_values[code]):.2g}", **TITLE_STYLE
        )
    return axes


def _draw_quantiles(ax: Axes, residuals: Array) -> None:
    waits, n = np.sort(residuals), len(residuals)
    ax.set(xlabel="exponential quantile", ylabel="rescaled wait")
    if not n:
        return
    ranks = np.unique(
        np.append(np.linspace(1, n, _QQ_RANKS), n + 1 - np.geomspace(1, n, _QQ_RANKS)).round()
    )
    # The order statistics of uniforms are Beta, and minus their logs are those of exponentials.
    lower, expected, upper = -np.log(
        stats.beta.isf([[0.025], [0.5], [0.975]], n + 1 - ranks, ranks)
    )
    ax.fill_between(expected, lower, upper, alpha=0.25, linewidth=0)
    ax.plot(expected, expected)
    ax.plot(expected, waits[ranks.astype(int) - 1], ".", color="black", markersize=4)
