"""Kernel estimates, alone and against a model's replicates."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style, trials
from bayeshawkes._plots.channels import plot_channel_check
from bayeshawkes._plots.plane import draw_plane_check
from bayeshawkes._typing import Array

#: The colours of a ratio reach at least this factor either side of 1. If they were stretched over a
#: narrower range, a spectrum that fits well would look as alarming as one that does not.
_LEAST_COLOUR_RATIO = 1.5
#: A map of pairs of channels labels at most this many on each side, so that labels do not overlap.
_MOST_TICK_LABELS = 16
#: A row of a legend above a panel holds about this many characters, which fit the panel's width.
_LEGEND_WIDTH = 56
#: The key beside a name in that legend is as wide as this many characters.
_KEY_WIDTH = 6


@announced("Drawing")
def plot_estimate(estimate: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """Plot a :func:`kernel_mean_density` as a curve, or a :func:`kernel_spectrum` as a map.

    Parameters
    ----------
    estimate : xarray.DataArray
        An estimate over time, over (trial, time), or over (time, omega).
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
    >>> bh.plot_estimate(bh.kernel_mean_density(events)).get_ylabel()
    'mean density (per unit time)'
    """
    if getattr(estimate, "dims", None) not in (("time",), ("trial", "time"), ("time", "omega")):
        raise ValueError("estimate must be over time, (trial, time) or (time, omega).")
    ax = ax or plt.subplots(figsize=(7, 4), layout="constrained")[1]
    if "omega" not in estimate.dims:
        ax.plot(estimate.time, estimate.T)
        ax.set(
            ylabel=f"mean density (per {style.unit_of(estimate.time)})", ylim=(0, None), xmargin=0
        )
        style.label_time(ax.xaxis, estimate.time)
    elif estimate.name == "normalized_spectrum":
        _draw_ratio(ax, estimate, "spectrum over the Poisson level")
    elif estimate.name == "coherence":
        draw_map(ax, estimate, "coherence", norm=LogNorm(0.01, 1))
    else:
        draw_map(ax, estimate, "Bartlett density")
    return ax


@announced("Drawing")
def plot_check(check: xr.Dataset, *, ax: style.Panels | None = None) -> Array:
    """Plot the result of :meth:`Model.predictive_check`. Marks show where the model fails.

    The panels are the mean density in its envelope, the spectrum over the replicates' median, and
    the spectrum in its envelope at the time where it fits worst. For a renewal model they are the
    counts beside their predictions, and the errors' autocorrelation and quantiles; each trial has
    its own colour, and of more than ten, those most often outside their bands are drawn. For a
    :class:`NetworkModel` they are the worst channel's mean density, each pair's misfit, and the
    worst pair's correlation. For a :class:`SpatialModel` they are the tiles' counts, the spectrum
    and the nearest neighbours. A :class:`Model` of several channels gets a grid.

    Parameters
    ----------
    check : xarray.Dataset
        What any model's ``predictive_check`` returned.
    ax : array of Axes, optional
        Three, or for a :class:`Model` of m channels, a grid of m + 1 rows and m columns.

    Returns
    -------
    array of Axes
        The panels.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 500), random_seed=1)
    >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    >>> check = model.predictive_check(model.find_map(), 19, random_seed=1)
    >>> len(bh.plot_check(check))
    3
    """
    kinds = {"mean_density_misfit", "bias_misfit", "nearest_misfit"}
    if not isinstance(check, xr.Dataset) or not kinds & set(check):
        raise TypeError("check must be the result of Model.predictive_check.")
    if "spectrum_misfit" in check and "channel" in check.dims:
        return plot_channel_check(check, ax)
    if ax is None:
        figure, ax = plt.subplots(1, 3, figsize=(13, 3.9), layout="constrained")
        figure.suptitle(check.attrs["verdict"].partition("). ")[0].removesuffix(").") + ")")
    rate_ax, map_ax, slice_ax = axes = style.given_axes(ax, 3)
    if "tile" in check.dims:
        draw_plane_check(axes, check)
        return axes
    if "correlation_misfit" in check:
        _draw_network_check(check, *axes)
        return axes
    if "bias_misfit" in check:
        _draw_renewal_check(axes, check)
        return axes
    time, cycles = check.time.values, check.omega.values / (2 * np.pi)

    style.draw_envelope(rate_ax, time, check, "mean_density")
    style.log_scale_if_peaked(rate_ax, check["mean_density"])
    rate_ax.set_ylabel(f"mean density (per {style.unit_of(check.time)})")
    style.label_time(rate_ax.xaxis, check.time)
    rate_ax.legend(
        frameon=False, fontsize="small", ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1)
    )

    ratio = check["spectrum"] / check["spectrum_median"]
    _draw_ratio(map_ax, ratio.assign_coords(time=check.time), "data over the model")
    for sign, marker in [(1, "^"), (-1, "v")]:
        rows, columns = np.nonzero(check["spectrum_misfit"].values == sign)
        map_ax.plot(time[rows], cycles[columns], marker, color="black", markersize=4)

    log_width = np.log(check["spectrum_upper"] / check["spectrum_lower"])
    worst = check.isel(time=int(np.nansum((np.log(ratio) / log_width) ** 2, axis=1).argmax()))
    style.draw_envelope(slice_ax, cycles, worst, "spectrum")
    slice_ax.set(
        xscale="log",
        yscale="log",
        xlabel=map_ax.get_ylabel(),
        ylabel="spectrum over the Poisson level",
    )
    style.log_axis(slice_ax.xaxis)
    slice_ax.set_title(style.time_text(worst.time, np.ptp(time)), fontsize="medium")
    return axes


def _draw_renewal_check(axes: Array, check: xr.Dataset) -> None:
    """Draw the counts in their one-step predictions, and the tests of the errors."""
    label = f"{1 - check.attrs['level']:.0%} band, given the counts before"
    counts = check[["counts_lower", "counts_median", "counts_upper", "counts"]]
    by_trial = "bin_trial" in check.coords and len(np.unique(check["bin_trial"])) > 1
    if by_trial:
        _draw_counts_of_trials(axes[0], counts, label)
    else:
        _draw_counts(axes[0], counts, "C0", "black", label)
    axes[0].set(ylabel="count", ylim=(0, None))
    style.label_time(axes[0].xaxis, check.time)
    style.draw_envelope(axes[1], check.lag.values, check, "autocorrelation")
    axes[1].set(xlabel="lag (reports)", ylabel="autocorrelation of the errors")
    style.draw_envelope(axes[2], check.probability.values, check, "quantile")
    axes[2].set(xlabel="probability", ylabel="quantile of the errors (z-scores)")
    for ax in axes[1:2] if by_trial else axes[:2]:
        ax.legend(frameon=False, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1))


def _draw_counts(ax: Axes, counts: xr.Dataset, colour: str, dots: str, label: str = "") -> None:
    """Draw one series of counts as dots, in the band of their predictions."""
    counts = counts.sortby("time")
    style.draw_band(ax, counts.time.values, counts.drop_vars("counts"), colour, label)
    ax.plot(counts.time, counts["counts"], ".", color=dots, markersize=3, label="data")


def _draw_counts_of_trials(ax: Axes, counts: xr.Dataset, label: str) -> None:
    """Draw each trial in its own colour; or if there are too many, those that fit worst."""
    codes, labels = pd.factorize(counts["bin_trial"].to_numpy())
    seen = counts["counts"]
    outside = (seen < counts["counts_lower"]) | (seen > counts["counts_upper"])
    shares = np.bincount(codes, outside.to_numpy()) / np.bincount(codes)
    shown = np.sort(np.argsort(-shares, kind="stable")[: len(trials.COLOURS)])
    keys = []
    for code, colour in zip(shown, trials.COLOURS, strict=False):
        _draw_counts(ax, counts.isel(bin=codes == code), colour, colour)
        keys.append(Line2D([], [], color=colour))
    peaks = [float(seen[codes == code].max()) for code in shown]
    if max(peaks) > style.LOG_SCALE_RATIO * max(min(peaks), 1):
        # A log scale that is linear below 1, so that it has room for counts of 0.
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
    title = f"data (dots); {label}"
    if len(shown) < len(labels):
        title += f"\nthe {len(shown)} of {len(labels):,} trials that are most often outside it"
    names = trials.names_of(labels[shown])
    trials.add_legend(
        ax,
        keys,
        names,
        title=title,
        title_fontsize="small",
        ncols=max(_LEGEND_WIDTH // (max(map(len, names)) + _KEY_WIDTH), 1),
        handlelength=1,
        columnspacing=1,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
    )


def _draw_network_check(check: xr.Dataset, rate_ax: Axes, map_ax: Axes, pair_ax: Axes) -> None:
    """Draw the worst channel's rate, each pair's misfit, and the worst pair's correlation."""
    worst = check.isel(
        channel=int(abs(_scaled_misfit(check, "mean_density")).max("time").argmax("channel"))
    )
    style.draw_envelope(rate_ax, worst.time.values, worst, "mean_density")
    # The legend goes between the title and the panel.
    rate_ax.set_title(
        f"channel {worst.channel.values}", fontsize="medium", parse_math=False, pad=22
    )
    rate_ax.set_ylabel(f"mean density (per {style.unit_of(check.time)})")
    style.label_time(rate_ax.xaxis, check.time)
    rate_ax.legend(
        frameon=False, fontsize="small", ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1)
    )

    misfit = _scaled_misfit(check, "correlation")
    pairs = misfit.isel(lag=abs(misfit).argmax("lag")).to_numpy()
    image = map_ax.imshow(pairs, cmap="RdBu_r", vmin=-2, vmax=2, aspect="auto")
    map_ax.figure.colorbar(image, label="misfit (the envelope is at ±1)", extend="both")
    for sign, marker in [(1, "^"), (-1, "v")]:
        targets, sources = np.nonzero((check["correlation_misfit"] == sign).any("lag").values)
        map_ax.plot(sources, targets, marker, color="black", markerfacecolor="white", markersize=5)
    labels = check.target.values.astype(str)
    ticks = np.arange(0, len(labels), len(labels) // _MOST_TICK_LABELS + 1)
    map_ax.set_xticks(ticks, labels[ticks], parse_math=False)
    map_ax.set_yticks(ticks, labels[ticks], parse_math=False)
    map_ax.set(xlabel="source", ylabel="target")

    target, source = divmod(int(abs(pairs).argmax()), len(labels))
    style.draw_envelope(
        pair_ax, check.lag.values, check.isel(target=target, source=source), "correlation"
    )
    pair_ax.set_title(f"{labels[source]} → {labels[target]}", fontsize="medium", parse_math=False)
    unit = check.lag.attrs.get("time_unit")
    pair_ax.set(xlabel=f"lag ({unit}s)" if unit else "lag", ylabel="pairs over the Poisson level")
    pair_ax.set_xscale("log")
    style.log_axis(pair_ax.xaxis)


def _scaled_misfit(check: xr.Dataset, name: str) -> xr.DataArray:
    """Return the data less the median, scaled so that the envelope is at ±1; 0 where it is NaN."""
    misfit = check[name] - check[f"{name}_median"]
    edge = check[f"{name}_upper"].where(misfit > 0, check[f"{name}_lower"])
    return (misfit / abs(edge - check[f"{name}_median"]).clip(1e-300)).fillna(0)


def draw_map(ax: Axes, surface: xr.DataArray, label: str, **options: Any) -> None:
    """Draw a (time, omega) array, with colour on a log scale, and frequency too if it can be."""
    cycles = surface.omega.values / (2 * np.pi)
    middles = (
        np.sqrt(cycles[:-1] * cycles[1:]) if cycles.min() > 0 else (cycles[:-1] + cycles[1:]) / 2
    )
    time = surface.time.values
    # A map that is blank all over, as that of a growing outbreak is, has no range of its own.
    blank = not (np.isfinite(surface) & (surface > 0)).any()
    options = {"norm": LogNorm(1, 10) if blank else "log", "rasterized": True, **options}
    mesh = ax.pcolormesh(
        np.concatenate([time[:1], time[:-1] + np.diff(time) / 2, time[-1:]]),
        np.concatenate([cycles[:1], middles, cycles[-1:]]),
        surface.where(surface > 0).T,
        **options,
    )
    if cycles.min() > 0:
        ax.set_yscale("log")
        style.log_axis(ax.yaxis)
    ax.set_ylabel(f"frequency (cycles per {style.unit_of(surface.time)})")
    style.label_time(ax.xaxis, surface.time)
    low, high = mesh.get_clim()
    # The fewer the decades, the more ticks in each, so that the bar always has several labels.
    decades = np.log10(high / low)
    ticks = LogLocator(
        subs=(1,) if decades > 2.5 else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 5, 7)
    )
    bar = ax.figure.colorbar(
        mesh, ax=ax, label=label, ticks=ticks, format=FuncFormatter(lambda x, _: f"{x:.3g}")
    )
    bar.ax.yaxis.set_minor_formatter(NullFormatter())


def _draw_ratio(ax: Axes, ratio: xr.DataArray, label: str) -> None:
    """Draw a map that is white at 1, red above it and blue below."""
    extreme = max(float(np.exp(np.abs(np.log(ratio.where(ratio > 0))).max())), _LEAST_COLOUR_RATIO)
    draw_map(ax, ratio, label, norm=LogNorm(1 / extreme, extreme), cmap="RdBu_r")
