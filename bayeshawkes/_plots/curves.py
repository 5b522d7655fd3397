"""Posterior curves against time."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayeshawkes._checks import one_of
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import plot_channel_curves
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._processes.process import Process
from bayeshawkes._results import posterior_of, sample_dims
from bayeshawkes._typing import Array, Fit

#: The axis of branching ends at this many times the highest median, or at this value if that is
#: more. Where an outbreak has no cases the band is the prior's, and would dwarf the rest.
_BRANCHING_HEADROOM = 3


def plot_curves(
    idata: Fit,
    var_names: str | Sequence[str] | None = None,
    *,
    prob: float = 0.9,
    simultaneous: bool = False,
    truth: Process | None = None,
    ax: style.Panels | None = None,
) -> Array:
    """Plot each parameter against time, with its posterior median and a credible band.

    The observed rate is drawn behind the mean density, if ``idata`` holds the data. Where the band
    of branching passes 1, a strip above it shows the probability that branching does.

    Parameters
    ----------
    idata : fit
        From :meth:`Model.fit` or :meth:`Model.find_map`.
    var_names : str or list of str, optional
        By default, the mean density and every parameter that is not fixed. For several channels,
        their mean densities and a grid of the edges.
    prob : float, default 0.9
        The probability inside the band.
    simultaneous : bool, default False
        Whether the band holds whole curves with that probability, and not each point alone.
    truth : Process, optional
        Drawn as a dashed line.
    ax : array of Axes, optional
        One for each curve.

    Returns
    -------
    array of Axes
        One for each curve, or for several channels, a grid.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 500), random_seed=1)
    >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    >>> (ax,) = bh.plot_curves(model.find_map(), "branching")
    >>> ax.get_ylabel()
    'branching'
    """
    posterior = posterior_of(idata)
    if "inside" in posterior.coords:
        refuse("plot_curves", "curves over time", posterior)
    if "time" not in posterior.coords and "interactions" in posterior:
        refuse("plot_curves", "curves over time", posterior)
    if "time" not in posterior.coords:
        raise ValueError(
            "idata has no time coordinate. In a model of your own, give the curves dims='time', "
            "with coords={'time': periodogram.time}."
        )
    if "source" in posterior.dims:
        return plot_channel_curves(posterior, var_names, prob, simultaneous, truth, ax)
    standard = [n for n in ("mean_density", "baseline", "branching") if n in posterior]
    available = tuple(posterior.attrs.get("curves", "").split() or standard)
    # Beside the median lag, a flexible kernel's rate says nothing new.
    usual = [n for n in available if n != "rate" or "median_lag" not in available]
    names = [var_names] if isinstance(var_names, str) else var_names or usual
    bands = {
        n: credible_band(posterior[one_of("var_names", n, available)], prob, simultaneous)
        for n in names
    }
    if ax is None:
        size = (8, 0.6 + 1.7 * len(bands))
        _, ax = plt.subplots(len(bands), sharex=True, figsize=size, layout="constrained")
    axes, time = style.given_axes(ax, len(bands)), posterior["time"]
    if truth is not None and time.dtype.kind == "M":
        raise ValueError("truth is a function of numbers, but the fit has dates; leave it out.")
    true_curves = {} if truth is None else truth.curves(time)

    for panel, (name, band) in zip(axes, bands.items(), strict=True):
        if "component" in band.dims:
            for i in range(band.sizes["component"]):
                style.draw_band(panel, time.values, band.isel(component=i), f"C{i}", str(i))
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
        else:
            style.draw_band(panel, time.values, band, label=style.band_label(prob, simultaneous))
        if name == "mean_density":
            _draw_observed(panel, idata, time)
        if name in true_curves:
            panel.plot(time, true_curves[name], **style.TRUTH)[0].set_label("truth")
        per_time = name in ("mean_density", "baseline", "rate", "rates")
        unit = f"\n(per {style.unit_of(time)})" * per_time
        if name == "median_lag" and "time_unit" in time.attrs:
            unit = f"\n({style.unit_of(time)}s)"
        panel.set_ylabel(name.replace("_", " ") + unit)
        if name == "branching":
            highest = float(band["upper"].max())
            top = min(highest, _BRANCHING_HEADROOM * max(float(band["median"].max()), 1))
            panel.set_ylim(0, 1.05 * top if highest > 1 else 1)
            if highest > 1:
                _draw_chance_above_one(panel, posterior[name], time)
        elif _needs_log_scale(panel, band):
            panel.set_yscale("log", nonpositive="mask")
        elif band["lower"].min() >= 0:
            panel.set_ylim(0, 1.15 * panel.get_ylim()[1])
    style.label_time(axes[-1].xaxis, time)
    if axes[0].get_legend_handles_labels()[0] and not axes[0].get_legend():
        axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    return axes


def _draw_chance_above_one(panel: Axes, branching: xr.DataArray, time: xr.DataArray) -> None:
    """Mark a branching of 1, and along the top, the probability of being above it."""
    panel.axhline(1, color="0.3", linewidth=0.7)
    if "draw" not in branching.dims:
        return
    chance = np.broadcast_to((branching > 1).mean(sample_dims(branching)), time.shape)
    strip = panel.inset_axes((0, 1.04, 1, 0.25), sharex=panel)
    strip.fill_between(time.values, chance, color="C3", alpha=0.5, linewidth=0)
    strip.set(ylim=(0, 1), yticks=(0, 1), ylabel="P(> 1)", xmargin=0)
    strip.tick_params(bottom=False, labelbottom=False)
    strip.xaxis.get_offset_text().set_visible(False)


def _draw_observed(panel: Axes, idata: Fit, time: xr.DataArray) -> None:
    """Draw the observed rate in each bin as steps, if the fit holds the counts."""
    counts = getattr(idata, "observed_data", {}).get("counts")
    if counts is None or "exposure" not in counts.coords or counts.size < 2:
        return
    starts = counts["bin"].to_numpy()
    # A gap leaves bins out, and the last bin may be cut short.
    ends = np.minimum(starts + np.diff(starts).min(), time.to_numpy()[-1])
    rate = (counts / counts["exposure"]).to_numpy()
    before_gap = np.append(np.diff(starts) > 1.5 * np.diff(starts).min(), False)
    x = np.column_stack([starts, ends, ends]).ravel()
    y = np.column_stack([rate, rate, np.where(before_gap, np.nan, rate)]).ravel()
    panel.plot(x, y, color="0.6", linewidth=0.7, zorder=0, label="observed rate")


def _needs_log_scale(panel: Axes, band: xr.Dataset) -> bool:
    """Tell whether the median, with any observed rate, spans so much as to need a log scale."""
    median = band["median"].where(np.isfinite(band["median"]))
    lowest = float(median.min())
    observed = [np.nanmax(line.get_ydata()) for line in panel.lines if line.get_zorder() == 0]
    return max([float(median.max()), *observed]) > style.LOG_SCALE_RATIO * lowest > 0
