"""The fertility function against lag."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.model import Model, posterior_behind
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import plot_channel_kernels
from bayeshawkes._processes.process import Process
from bayeshawkes._results import sample_dims
from bayeshawkes._typing import Fit


def plot_kernel(
    model: Model,
    idata: Fit,
    time: Any = None,
    lag: Any = None,
    *,
    prob: float = 0.9,
    simultaneous: bool = False,
    truth: Process | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot ``branching · h(lag)``, the rate of children after an event, with credible bands.

    Several channels get a grid of axes, with one for each edge.

    Parameters
    ----------
    model, idata
        A model and its fit.
    time : array_like, optional
        The times at which to show it. By default three, or one if it does not change.
    lag : array_like, optional
        By default, where most children fall: on log axes if that spans several decades, with
        the share of the children in each.
    prob, simultaneous, truth
        As in :func:`plot_curves`.
    ax : Axes, optional
    """
    posterior = posterior_behind(model)
    if posterior.record.n_channels > 1:
        return plot_channel_kernels(model, idata, time, lag, prob, simultaneous, truth, ax)
    varies = any(part.varies for part in posterior.parts[1:])
    if time is None:
        time = np.interp([0.1, 0.5, 0.8] if varies else [0.5], [0, 1], posterior.record.window)
    fertility = model.fertility(idata, time if np.ndim(time) else [time], lag)
    ax = ax or plt.subplots(figsize=(6.5, 4), layout="constrained")[1]

    span = np.ptp(posterior.record.clock.labels(np.array(posterior.record.window)))
    clock, lags = posterior.record.clock, fertility["lag"].values
    # The shares are by decade of the record's own unit, and should fall on the ticks.
    by_decade = lags.min() > 0 and np.median(lags) < 0.1 * lags.max()
    unit, factor = (clock.unit, 1.0) if by_decade else clock.natural_unit(np.abs(lags).max())
    lags = factor * lags
    for i, at in enumerate(fertility.time):
        band = credible_band(fertility.isel(time=i), prob, simultaneous)
        label = style.time_text(at, span) if varies else "at all times"
        style.draw_band(ax, lags, band, f"C{i}", label)
    if truth is not None:
        ax.plot(
            lags,
            truth.fertility(posterior.record.inside(fertility.time), fertility["lag"]).T,
            **style.TRUTH,
        )[0].set_label("truth")
    if by_decade:
        # The ends of a band fall away without limit, and would squash the rest.
        median = fertility.median(sample_dims(fertility))
        bulk = median.where(median * lags > 1e-3 * (median * lags).max())
        ax.set(xscale="log", yscale="log", ylim=(float(bulk.min()) / 5, float(bulk.max()) * 5))
        _label_decades(ax, model.lags(idata))
    else:
        ax.set_ylim(bottom=0)
    ax.set(
        xlabel=f"lag ({unit}s)" if unit else "lag",
        ylabel=f"children per {style.unit_of(fertility.time)}",
    )
    if lags.min() < factor * posterior.horizon <= 1.01 * lags.max():
        ax.axvline(factor * posterior.horizon, color="0.4", linestyle=":", label="horizon")
    ax.set_title(style.band_label(prob, simultaneous), fontsize="medium")
    ax.legend(frameon=False, loc="lower left" if ax.get_xscale() == "log" else "best")
    return ax


def _label_decades(ax: Axes, lags: xr.Dataset) -> None:
    """Write the share of children along the top of each decade of lag that is in view."""
    low, high = ax.get_xlim()
    for share in lags["share"].mean(sample_dims(lags)):
        start = float(share["decade"])
        left, right = max(start, low), min(10 * start, high)
        if start > low and start < high:
            ax.axvline(start, color="0.9", linewidth=0.8, zorder=0)
        if right > 2.5 * left:
            where = ax.get_xaxis_transform()
            text = f"{float(share):.0%}"
            ax.text(
                np.sqrt(left * right),
                0.98,
                text,
                transform=where,
                ha="center",
                va="top",
                color="0.3",
            )
