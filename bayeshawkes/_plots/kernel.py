"""The fertility function against lag."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.model import Model, posterior_behind
from bayeshawkes._plots import style
from bayeshawkes._processes.process import Process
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

    Parameters
    ----------
    model, idata
        A model and its fit.
    time : array_like, optional
        The times at which to show it. By default three, or one if it does not change.
    lag : array_like, optional
        By default, where most children fall: on log axes if that spans several decades.
    prob, simultaneous, truth
        As in :func:`plot_curves`.
    ax : Axes, optional
    """
    posterior = posterior_behind(model)
    varies = any(part.varies for part in posterior.parts[1:])
    if time is None:
        time = np.interp([0.1, 0.5, 0.8] if varies else [0.5], [0, 1], model.data.window)
    fertility = model.fertility(idata, time if np.ndim(time) else [time], lag)
    ax = ax or plt.subplots(figsize=(6.5, 4), layout="constrained")[1]

    span = np.ptp(posterior.record.clock.labels(np.array(model.data.window)))
    unit, factor = posterior.record.clock.natural_unit(float(abs(fertility["lag"]).max()))
    lags = factor * fertility["lag"].values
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
    if lags.min() > 0 and np.median(lags) < 0.1 * lags.max():
        ax.set(xscale="log", yscale="log")
    else:
        ax.set_ylim(bottom=0)
    ax.set(
        xlabel=f"lag ({unit}s)" if unit else "lag",
        ylabel=f"children per {style.unit_of(fertility.time)}",
    )
    ax.set_title(style.band_label(prob, simultaneous), fontsize="medium")
    ax.legend(frameon=False)
    return ax
