"""Kernel estimates, alone and against a model's replicates."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bayeshawkes._plots import style
from bayeshawkes._plots.channels import plot_channel_check
from bayeshawkes._plots.plane import draw_plane_check


def plot_estimate(estimate: xr.DataArray, *, ax: Any = None) -> Any:
    """Plot a :func:`kernel_mean_density` as a curve, or a :func:`kernel_spectrum` as a map.

    Returns
    -------
    Axes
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


def plot_check(check: xr.Dataset, *, ax: Any = None) -> Any:
    """Plot the result of :meth:`Model.predictive_check`. Marks show where the model fails.

    The panels are the mean density in its envelope, the spectrum over the replicates' median, and
    the spectrum in its envelope at the time where it fits worst. For a renewal model they are the
    counts beside their predictions, and the errors' autocorrelation and quantiles. For a
    :class:`NetworkModel` they are the worst channel's mean density, each pair's misfit, and the
    worst pair's correlation. For a :class:`SpatialModel` they are the tiles' counts, the spectrum
    and the nearest neighbours. A drifting network gets a grid.

    Returns
    -------
    array of Axes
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
        _draw_one_step(axes, check)
        return axes
    time, cycles = check.time.values, check.omega.values / (2 * np.pi)

    style.draw_envelope(rate_ax, time, check, "mean_density")
    style.log_if_towering(rate_ax, check["mean_density"])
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

    spread = np.log(check["spectrum_upper"] / check["spectrum_lower"])
    worst = check.isel(time=int(np.nansum((np.log(ratio) / spread) ** 2, axis=1).argmax()))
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


def _draw_one_step(axes: Any, check: xr.Dataset) -> None:
    label = f"{1 - check.attrs['level']:.0%} band, given the counts before"
    band = check[["counts_lower", "counts_median", "counts_upper"]]
    order = np.argsort(check.time.values, kind="stable")
    style.draw_band(axes[0], check.time.values[order], band.isel(bin=order), label=label)
    axes[0].plot(check.time, check["counts"], ".", color="black", markersize=3, label="data")
    axes[0].set(ylabel="count", ylim=(0, None))
    style.label_time(axes[0].xaxis, check.time)
    style.draw_envelope(axes[1], check.lag.values, check, "autocorrelation")
    axes[1].set(xlabel="lag (reports)", ylabel="autocorrelation of the errors")
    style.draw_envelope(axes[2], check.probability.values, check, "quantile")
    axes[2].set(xlabel="probability", ylabel="quantile of the errors (z-scores)")
    for ax in axes[:2]:
        ax.legend(frameon=False, fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1))


def _draw_network_check(check: xr.Dataset, rate_ax: Any, map_ax: Any, pair_ax: Any) -> None:
    own = check.isel(channel=int(abs(_excess(check, "mean_density")).max("time").argmax("channel")))
    style.draw_envelope(rate_ax, own.time.values, own, "mean_density")
    rate_ax.set_title(f"channel {own.channel.values}", fontsize="medium", parse_math=False)
    rate_ax.set_ylabel(f"mean density (per {style.unit_of(check.time)})")
    style.label_time(rate_ax.xaxis, check.time)
    rate_ax.legend(frameon=False, fontsize="small")

    excess = _excess(check, "correlation")
    pairs = excess.isel(lag=abs(excess).argmax("lag")).to_numpy()
    image = map_ax.imshow(pairs, cmap="RdBu_r", vmin=-2, vmax=2, aspect="auto")
    map_ax.figure.colorbar(image, label="misfit (the envelope is at ±1)", extend="both")
    for sign, marker in [(1, "^"), (-1, "v")]:
        targets, sources = np.nonzero((check["correlation_misfit"] == sign).any("lag").values)
        map_ax.plot(sources, targets, marker, color="black", markerfacecolor="white", markersize=5)
    labels = check.target.values.astype(str)
    ticks = np.arange(0, len(labels), len(labels) // 16 + 1)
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


def _excess(check: xr.Dataset, name: str) -> xr.DataArray:
    """Return the data less the median, scaled so that the envelope is at ±1; 0 where it is NaN."""
    excess = check[name] - check[f"{name}_median"]
    edge = check[f"{name}_upper"].where(excess > 0, check[f"{name}_lower"])
    return (excess / abs(edge - check[f"{name}_median"]).clip(1e-300)).fillna(0)


def draw_map(ax: Any, surface: xr.DataArray, label: str, **options: Any) -> None:
    """Draw a (time, omega) array, with colour on a log scale, and frequency too if it can be."""
    cycles = surface.omega.values / (2 * np.pi)
    middles = (
        np.sqrt(cycles[:-1] * cycles[1:]) if cycles.min() > 0 else (cycles[:-1] + cycles[1:]) / 2
    )
    time = surface.time.values
    mesh = ax.pcolormesh(
        np.concatenate([time[:1], time[:-1] + np.diff(time) / 2, time[-1:]]),
        np.concatenate([cycles[:1], middles, cycles[-1:]]),
        surface.where(surface > 0).T,
        **{"norm": "log", "rasterized": True} | options,
    )
    if cycles.min() > 0:
        ax.set_yscale("log")
        style.log_axis(ax.yaxis)
    ax.set_ylabel(f"frequency (cycles per {style.unit_of(surface.time)})")
    style.label_time(ax.xaxis, surface.time)
    decades = np.log10(mesh.norm.vmax / mesh.norm.vmin)
    ticks = LogLocator(
        subs=(1,) if decades > 2.5 else (1, 2, 5) if decades > 0.8 else (1, 1.5, 2, 3, 5, 7)
    )
    bar = ax.figure.colorbar(
        mesh, ax=ax, label=label, ticks=ticks, format=FuncFormatter(lambda x, _: f"{x:.3g}")
    )
    bar.ax.yaxis.set_minor_formatter(NullFormatter())


def _draw_ratio(ax: Any, ratio: xr.DataArray, label: str) -> None:
    extreme = max(float(np.exp(np.abs(np.log(ratio.where(ratio > 0))).max())), 1.5)
    draw_map(ax, ratio, label, norm=LogNorm(1 / extreme, extreme), cmap="RdBu_r")
