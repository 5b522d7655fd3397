"""Rasters, interaction functions and graphs. Labels come from the data, so none is read as math."""

from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._lasso.lasso import LassoResult
from bayeshawkes._plots import style
from bayeshawkes._processes.network import Network
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events
from bayeshawkes._results import posterior_of, sample_dims
from bayeshawkes._typing import Array, Fit

Interacting: TypeAlias = LassoResult | Network | Fit

_MOST_PANELS, _MOST_LABELS, _LONGEST_TITLE = 16, 30, 18
_THINNEST, _WIDEST = 0.8, 3.8
_COLOURS = {True: "C3", False: "C0"}


def plot_raster(events: Events, window: Any = None, *, ax: Any = None) -> Any:
    """Draw each event as a tick, in a row for its channel and trial, within any (start, end).

    Returns
    -------
    Axes
    """
    if not isinstance(events, Events):
        raise TypeError(f"events must be Events, got {type(events).__name__}.")
    record = record_of(events)
    ends = np.array(events.window) if window is None else record.clock.numbers("window", window)
    shown, n_trials = (events.times >= ends[0]) & (events.times <= ends[1]), len(record.windows)
    ax = ax or plt.subplots(figsize=(9, 3.5), layout="constrained")[1]
    row = record.channel * n_trials + record.trial
    for channel in range(record.n_channels):
        own = shown & (record.channel == channel)
        times = record.clock.labels(events.times[own])
        ax.vlines(
            times,
            row[own] - 0.4,
            row[own] + 0.4,
            color=f"C{channel}",
            linewidth=0.6,
            rasterized=True,
        )
    name, labels, rows = (
        ("channel", events.channels, n_trials)
        if events.channels
        else ("trial", events.trials or [], 1)
    )
    ticks = range(0, len(labels), len(labels) // _MOST_LABELS + 1)
    ax.set_yticks(
        [(i + 0.5) * rows - 0.5 for i in ticks], [str(labels[i]) for i in ticks], parse_math=False
    )
    ax.set(
        xlim=record.clock.labels(ends),
        ylim=(record.n_channels * n_trials - 0.5, -0.5),
        ylabel=name if labels else "",
    )
    style.label_time(ax.xaxis, xr.DataArray(record.clock.axis(ends)))
    return ax


def plot_interactions(
    result: Interacting,
    channels: Any = None,
    *,
    prob: float = 0.9,
    truth: Network | None = None,
    ax: Any = None,
) -> Any:
    """Plot each interaction against lag, with a row for each target and a column for each source.

    Parameters
    ----------
    result : LassoResult, Network, or the fit of a NetworkModel
        A fit gets pointwise bands of probability ``prob``.
    channels : sequence, optional
        Those to show: at most 16.
    truth : Network, optional
        Drawn dashed.

    Returns
    -------
    2-D array of Axes
    """
    interactions = _interactions(result)
    labels = interactions["target"].values.tolist() if channels is None else list(channels)
    m = len(labels)
    if m > _MOST_PANELS or not set(labels) <= set(interactions["target"].values.tolist()):
        raise ValueError(f"channels must name at most {_MOST_PANELS} of the result's channels.")
    band = credible_band(interactions.sel(target=labels, source=labels), prob)
    if ax is None:
        size = (1 + 1.5 * max(m, 3), 0.8 + 1.1 * max(m, 3))
        figure, ax = plt.subplots(
            m, m, sharex=True, sharey=True, figsize=size, layout="constrained"
        )
        unit = band["lag"].attrs.get("time_unit")
        figure.supxlabel(f"lag ({unit}s)" if unit else "lag", fontsize="medium")
        figure.supylabel(f"change of rate (per {style.unit_of(band['lag'])})", fontsize="medium")
    axes = style.given_axes(ax, m * m).reshape(m, m)
    for (i, j), panel in np.ndenumerate(axes):
        own, edges = band.isel(target=i, source=j), _edges(band)
        panel.axhline(0, color="grey", linewidth=0.5)
        panel.stairs(own["upper"], edges, baseline=own["lower"].values, fill=True, alpha=0.3)
        panel.stairs(own["median"], edges, baseline=None, color="C0", linewidth=1.5)
        if truth is not None and {labels[i], labels[j]} <= set(truth.interactions.target.values):
            true = truth.interactions.sel(target=labels[i], source=labels[j])
            panel.stairs(true, _edges(true), baseline=None, **style.TRUTH)
        title = f"{labels[j]} → {labels[i]}"
        title = title if len(title) <= _LONGEST_TITLE else f"{labels[j]}\n→ {labels[i]}"
        panel.set_title(title, fontsize="small", parse_math=False, pad=2)
        panel.use_sticky_edges = False
        panel.set_xlim(edges[[0, -1]])
    return axes


def plot_graph(result: Interacting, *, threshold: float = 0.03, ax: Any = None) -> Any:
    """Draw the channels on a circle, with an arrow from each source to each target.

    Arrows are red for net excitation and blue for net inhibition, and wider when stronger. A ring
    is a channel's effect on itself. For a Bayesian fit, an edge is drawn if its absolute integral
    is more likely than not above ``threshold``. Edges that drift are averaged over the fit's times,
    so ``model.curves(idata, time)`` gives the graph at one time.

    Returns
    -------
    Axes
    """
    drifting = getattr(getattr(result, "posterior", result), "branching", None)
    if drifting is not None and "source" in drifting.dims:
        size = net = drifting.mean("time") if "time" in drifting.dims else drifting
    else:
        drifting, interactions = None, _interactions(result)
        size, net = (
            x.mean("lag") * _edges(interactions)[-1] for x in (abs(interactions), interactions)
        )
    drawn = size > 0
    if "draw" in size.dims or drifting is not None:
        size, net = (x.median(sample_dims(x)) for x in (size, net))
        drawn = size > threshold
    m = len(size)
    angle = np.pi / 2 - 2 * np.pi * np.arange(m) / m
    place, radius = np.column_stack([np.cos(angle), np.sin(angle)]), min(13, 200 / m)
    ax = ax or plt.subplots(figsize=(4.5, 4.5), layout="constrained")[1]
    for target, source in np.argwhere(drawn.values):
        colour, width = (
            _COLOURS[bool(net[target, source] > 0)],
            np.interp(size[target, source], [0, size.max()], [_THINNEST, _WIDEST]),
        )
        if target == source:
            ax.plot(*place[target], "o", ms=2 * radius + 6, mfc="none", mec=colour, mew=width)
        else:
            arrow = FancyArrowPatch(
                place[source],
                place[target],
                arrowstyle="-|>",
                connectionstyle="arc3,rad=0.15",
                mutation_scale=radius + 2,
                shrinkA=radius + 5,
                shrinkB=radius + 5,
                color=colour,
                lw=width,
            )
            ax.add_patch(arrow)
    ax.plot(*place.T, "o", ms=2 * radius, color="0.88")
    for point, name in zip(place, size["target"].values, strict=True):
        ax.text(
            *point,
            str(name),
            ha="center",
            va="center",
            fontsize=min(10, 1.5 * radius),
            parse_math=False,
        )
    signs = zip(_COLOURS.values(), ["excites", "inhibits"], strict=True) if drifting is None else ()
    keys = [Line2D([], [], color=colour, label=label) for colour, label in signs]
    widest = f"{float(size.max()):.2g} for each event" if drawn.any() else "no edge"
    keys += [Line2D([], [], color="grey", lw=_WIDEST * bool(drawn.any()), label=widest)]
    ax.legend(handles=keys, frameon=False, loc="lower center", ncols=3, fontsize="small")
    ax.set(aspect="equal", xlim=(-1.3, 1.3), ylim=(-1.45, 1.25))
    ax.set_axis_off()
    return ax


def _interactions(result: Interacting) -> xr.DataArray:
    if not hasattr(result, "interactions") and hasattr(result, "posterior"):
        result = posterior_of(result)
    if not hasattr(result, "interactions"):
        raise TypeError("result must be a LassoResult, a Network, or the fit of a NetworkModel.")
    return result.interactions


def _edges(steps: xr.DataArray | xr.Dataset) -> Array:
    return 2 * float(steps["lag"][0]) * np.arange(steps.sizes["lag"] + 1)
