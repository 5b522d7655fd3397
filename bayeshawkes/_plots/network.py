"""Rasters, interaction functions and graphs.

Labels come from the data, so Matplotlib is told not to take a dollar sign in one for mathematics.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from bayeshawkes._checks import one_of
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._lasso.lasso import LassoResult
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._processes.network import Network
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events
from bayeshawkes._results import posterior_of, sample_dims
from bayeshawkes._typing import Array, Fit, Label, Times

#: Anything that has interactions to draw.
Interacting: TypeAlias = LassoResult | Network | Fit

#: A grid of interactions has a panel for each pair, so this many channels make 256. More would be
#: slow to draw, and too large to read.
MOST_CHANNELS = 16
#: A raster labels at most this many of its rows, to limit how far the labels crowd each other.
_MOST_ROW_LABELS = 30
#: A panel's title is split over two lines past this many characters, to fit the panel's width.
_LONGEST_TITLE = 18
#: The width in points of the weakest arrow, which must still be seen.
_THINNEST_ARROW = 0.8
#: The width in points of the strongest arrow, which must not hide its neighbours.
_WIDEST_ARROW = 3.8
#: An edge's colour, by whether it excites.
_COLOURS = {True: "C3", False: "C0"}


@announced("Drawing")
def plot_raster(events: Events, window: Times | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw each event as a tick, in a row for its channel and trial.

    Parameters
    ----------
    events : Events
        The record to draw.
    window : (start, end), optional
        The period to show. By default, the whole record.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Events([0.31, 1.27, 2.93], window=(0, 4), channel=["a", "b", "a"])
    >>> [label.get_text() for label in bh.plot_raster(events).get_yticklabels()]
    ['a', 'b']
    """
    if not isinstance(events, Events):
        refuse("plot_raster", "Events", events)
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
    ticks = range(0, len(labels), len(labels) // _MOST_ROW_LABELS + 1)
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


@announced("Drawing")
def plot_interactions(
    result: Interacting,
    channels: Iterable[Label] | None = None,
    *,
    prob: float = 0.9,
    truth: Network | None = None,
    ax: style.Panels | None = None,
) -> Array:
    """Plot each interaction against lag, with a row for each target and a column for each source.

    Parameters
    ----------
    result : LassoResult, Network, or the fit of a NetworkModel
        The interactions to draw. A fit gets pointwise bands.
    channels : sequence of labels, optional
        Those to show: at most 16. By default, all.
    prob : float, default 0.9
        The probability inside the band.
    truth : Network, optional
        Drawn as dashed lines.
    ax : array of Axes, optional
        For m channels, an m by m grid. By default, a new figure is made.

    Returns
    -------
    array of Axes
        The grid, over (target, source).

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> network = bh.Network([1, 1], [[[0], [0]], [[5], [0]]], support=0.1, channels=["a", "b"])
    >>> bh.plot_interactions(network)[1, 0].get_title()
    'a → b'
    """
    needs = "a LassoResult, a Network, or the fit of a NetworkModel"
    interactions = _interactions(result, "plot_interactions", needs)
    labels = interactions["target"].values.tolist() if channels is None else list(channels)
    m = len(labels)
    if m > MOST_CHANNELS or not set(labels) <= set(interactions["target"].values.tolist()):
        raise ValueError(f"channels must name at most {MOST_CHANNELS} of the result's channels.")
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
        own, edges = band.isel(target=i, source=j), _lag_edges(band)
        panel.axhline(0, color="grey", linewidth=0.5)
        panel.stairs(own["upper"], edges, baseline=own["lower"].values, fill=True, alpha=0.3)
        panel.stairs(own["median"], edges, baseline=None, color="C0", linewidth=1.5)
        if truth is not None and {labels[i], labels[j]} <= set(truth.interactions.target.values):
            true = truth.interactions.sel(target=labels[i], source=labels[j])
            panel.stairs(true, _lag_edges(true), baseline=None, **style.TRUTH)
        title = f"{labels[j]} → {labels[i]}"
        title = title if len(title) <= _LONGEST_TITLE else f"{labels[j]}\n→ {labels[i]}"
        panel.set_title(title, fontsize="small", parse_math=False, pad=2)
        panel.use_sticky_edges = False
        panel.set_xlim(edges[[0, -1]])
    return axes


@announced("Drawing")
def plot_graph(result: Interacting, *, threshold: float = 0.03, ax: Axes | None = None) -> Axes:
    """Draw the channels on a circle, with an arrow from each source to each target.

    Arrows are red for net excitation and blue for net inhibition, and wider when stronger. A ring
    is a channel's effect on itself. Edges that drift are averaged over the fit's times, so
    ``model.curves(idata, time)`` gives the graph at one time.

    Parameters
    ----------
    result : LassoResult, Network, or fit
        The edges to draw. A fit is that of a :class:`NetworkModel`, or of a :class:`Model` of
        several channels.
    threshold : float, default 0.03
        For a fit, an edge is drawn if its absolute integral is more likely than not above this.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> network = bh.Network([1, 1], [[[0], [0]], [[5], [0]]], support=0.1, channels=["a", "b"])
    >>> len(bh.plot_graph(network).patches)  # one arrow, from a to b
    1
    """
    # A Model of channels has a matrix of branching; the other results have interaction functions.
    # Of each edge, `size` is the integral of the absolute effect, and `net` that of the signed one.
    branching = getattr(getattr(result, "posterior", result), "branching", None)
    if branching is not None and "source" in branching.dims:
        size = net = branching.mean("time") if "time" in branching.dims else branching
    else:
        needs = "a LassoResult, a Network, or a fit to several channels"
        branching, interactions = None, _interactions(result, "plot_graph", needs)
        size, net = (
            x.mean("lag") * _lag_edges(interactions)[-1] for x in (abs(interactions), interactions)
        )
    drawn = size > 0
    if "draw" in size.dims or branching is not None:
        size, net = (x.median(sample_dims(x)) for x in (size, net))
        drawn = size > threshold
    m = len(size)
    angle = np.pi / 2 - 2 * np.pi * np.arange(m) / m
    position, radius = np.column_stack([np.cos(angle), np.sin(angle)]), min(13, 200 / m)
    ax = ax or plt.subplots(figsize=(4.5, 4.5), layout="constrained")[1]
    for target, source in np.argwhere(drawn.values):
        colour, width = (
            _COLOURS[bool(net[target, source] > 0)],
            np.interp(size[target, source], [0, size.max()], [_THINNEST_ARROW, _WIDEST_ARROW]),
        )
        if target == source:
            ax.plot(*position[target], "o", ms=2 * radius + 6, mfc="none", mec=colour, mew=width)
        else:
            arrow = FancyArrowPatch(
                position[source],
                position[target],
                arrowstyle="-|>",
                connectionstyle="arc3,rad=0.15",
                mutation_scale=radius + 2,
                shrinkA=radius + 5,
                shrinkB=radius + 5,
                color=colour,
                lw=width,
            )
            ax.add_patch(arrow)
    ax.plot(*position.T, "o", ms=2 * radius, color="0.88")
    for (x, y), name in zip(position, size["target"].values, strict=True):
        ax.text(
            x,
            y,
            str(name),
            ha="center",
            va="center",
            fontsize=min(10, 1.5 * radius),
            parse_math=False,
        )
    signs = (
        zip(_COLOURS.values(), ["excites", "inhibits"], strict=True) if branching is None else ()
    )
    keys = [Line2D([], [], color=colour, label=label) for colour, label in signs]
    widest = f"{float(size.max()):.2g} for each event" if drawn.any() else "no edge"
    keys += [Line2D([], [], color="grey", lw=_WIDEST_ARROW * bool(drawn.any()), label=widest)]
    ax.legend(handles=keys, frameon=False, loc="lower center", ncols=3, fontsize="small")
    ax.set(aspect="equal", xlim=(-1.3, 1.3), ylim=(-1.45, 1.25))
    ax.set_axis_off()
    return ax


def plot_baselines(
    result: xr.Dataset | LassoResult,
    var_names: str | Sequence[str] | None,
    prob: float,
    simultaneous: bool,
    truth: object,
    ax: style.Panels | None,
) -> Array:
    """Draw a network's baselines, one above another. :func:`plot_curves` has the arguments."""
    for name in [var_names] if isinstance(var_names, str) else var_names or ():
        one_of("var_names", name, ("baseline",))
    if truth is not None:
        raise ValueError("truth is for one series, and this is a network; leave it out.")
    title = style.band_label(prob, simultaneous)
    if isinstance(result, LassoResult):
        if "time" not in result.baseline.dims:
            refuse("plot_curves", "curves over time, as from lasso(..., baseline=Spline())", result)
        result, title = result.baseline.to_dataset(), "the Lasso's estimate, which has no band"
    time, band = result["time"], credible_band(result["baseline"], prob, simultaneous)
    axes = style.stacked_axes(ax, band.sizes["target"])
    for i, (label, panel) in enumerate(zip(band["target"].values, axes, strict=True)):
        style.draw_band(panel, time.values, band.isel(target=i))
        panel.set_title(str(label), fontsize="small", parse_math=False, pad=3)
        # The Lasso's terms add up on the scale of the rate, so its baseline may dip below 0.
        bottom = None if (band["lower"].isel(target=i) < 0).any() else 0
        panel.set(ylabel=f"baseline\n(per {style.unit_of(time)})", ylim=(bottom, None))
    style.label_time(axes[-1].xaxis, time)
    if ax is None:
        axes[0].figure.suptitle(title, fontsize="medium")
    return axes


def _interactions(result: Interacting, plot: str, needs: str) -> xr.DataArray:
    if not hasattr(result, "interactions") and hasattr(result, "posterior"):
        result = posterior_of(result)
    if not hasattr(result, "interactions"):
        refuse(plot, needs, result)
    return result.interactions


def _lag_edges(steps: xr.DataArray | xr.Dataset) -> Array:
    """Return the edges of equal steps of lag from 0, which are labelled by their middles."""
    return 2 * float(steps["lag"][0]) * np.arange(steps.sizes["lag"] + 1)
