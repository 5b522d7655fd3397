"""The fertility function against lag."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._models.model import Model
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import plot_channel_kernels
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._processes.process import Process
from bayeshawkes._results import sample_dims
from bayeshawkes._typing import Fit, Label, Times

#: On log axes, the view covers the lags at which the children for each decade are at least this
#: share of their peak. The tails fall away without limit, and would otherwise squash the rest.
_VISIBLE_SHARE = 1e-3
#: A decade that the edge of the plot cuts short is labelled only if what remains of it spans this
#: factor, which leaves room for the text.
_LABELLED_SPAN = 2.5


@announced("Drawing")
def plot_kernel(
    model: Model,
    idata: Fit,
    time: Times | None = None,
    lag: ArrayLike | None = None,
    *,
    prob: float = 0.9,
    simultaneous: bool = False,
    truth: Process | None = None,
    trial: Label | None = None,
    ax: style.Panels | None = None,
) -> style.AxesOrGrid:
    """Plot ``branching · h(lag)``, the rate of children after an event, with credible bands.

    Several channels get a grid of axes, with one for each edge.

    Parameters
    ----------
    model : Model
        The model that was fitted.
    idata : fit
        From :meth:`Model.fit` or :meth:`Model.find_map`.
    time : array_like, optional
        The times at which to show it. By default three, or one if it does not change.
    lag : array_like, optional
        By default, where most children fall: on log axes if that spans several decades, with
        the share of the children in each.
    prob : float, default 0.9
        The probability inside the band.
    simultaneous : bool, default False
        Whether the band holds whole curves with that probability, and not each point alone.
    truth : Process, optional
        Drawn as a dashed line. It is for one channel only.
    trial : label, "population" or "new", optional
        Under :class:`ByTrial`, whose to draw. By default, the population's.
    ax : Axes or array of Axes, optional
        Where to draw: for m channels, an m by m grid. By default, in a new figure.

    Returns
    -------
    Axes or array of Axes
        For several channels, a row for each target and a column for each source.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 500), random_seed=1)
    >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    >>> bh.plot_kernel(model, model.find_map()).get_ylabel()
    'children per unit time'
    """
    if not isinstance(model, Model):
        refuse("plot_kernel", "a Model", model)
    posterior = posterior_behind(model)
    if posterior.record.n_channels > 1:
        if trial is not None:
            refuse("plot_kernel with trial=", "a Model of one series", model)
        return plot_channel_kernels(model, idata, time, lag, prob, simultaneous, truth, ax)
    varies = any(p.varies for p in posterior.parameters if p is not posterior.parameters.baseline)
    if time is None:
        early, middle, late = style.slice_times(posterior.record.window)
        time = [early, middle, late] if varies else [middle]
    fertility = model.fertility(idata, style.as_sequence(time), lag, trial=trial)
    if ax is None:
        ax = plt.subplots(figsize=(6.5, 4), layout="constrained")[1]
    (panel,) = style.given_axes(ax, 1)

    span = np.ptp(posterior.record.clock.labels(np.array(posterior.record.window)))
    clock, lags = posterior.record.clock, fertility["lag"].values
    by_decade = style.spans_decades(lags)
    # A log axis keeps the record's unit, in which `model.lags` counts its decades.
    unit, factor = (clock.unit, 1.0) if by_decade else clock.natural_unit(np.abs(lags).max())
    lags = factor * lags
    for i, at in enumerate(fertility.time):
        band = credible_band(fertility.isel(time=i), prob, simultaneous)
        label = style.time_text(at, span) if varies else "at all times"
        style.draw_band(panel, lags, band, f"C{i}", label)
    if truth is not None:
        panel.plot(
            lags,
            truth.fertility(posterior.record.inside(fertility.time), fertility["lag"]).T,
            **style.TRUTH,
        )[0].set_label("truth")
    if by_decade:
        median = fertility.median(sample_dims(fertility))
        bulk = median.where(median * lags > _VISIBLE_SHARE * (median * lags).max())
        panel.set(xscale="log", yscale="log", ylim=(float(bulk.min()) / 5, float(bulk.max()) * 5))
        _label_decades(panel, model.lags(idata, trial=trial))
    else:
        panel.set_ylim(bottom=0)
    panel.set(
        xlabel=f"lag ({unit}s)" if unit else "lag",
        ylabel=f"children per {style.unit_of(fertility.time)}",
    )
    if by_decade:
        style.label_log_lags(panel.xaxis, unit)
    if lags.min() < factor * posterior.horizon <= 1.01 * lags.max():
        panel.axvline(factor * posterior.horizon, color="0.4", linestyle=":", label="horizon")
    panel.set_title(style.band_label(prob, simultaneous), fontsize="medium")
    panel.legend(frameon=False, loc="lower left" if panel.get_xscale() == "log" else "best")
    return panel


def _label_decades(ax: Axes, lags: xr.Dataset) -> None:
    """Write the share of children along the top of each decade of lag that is in view."""
    low, high = ax.get_xlim()
    for share in lags["share"].mean(sample_dims(lags)):
        start = float(share["decade"])
        left, right = max(start, low), min(10 * start, high)
        if start > low and start < high:
            ax.axvline(start, color="0.9", linewidth=0.8, zorder=0)
        if right > _LABELLED_SPAN * left:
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
