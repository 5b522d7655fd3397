"""The fertility as a map over time and lag."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from numpy.typing import ArrayLike

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._models.model import Model
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Fit, Label

#: The map has this many times, which follow any default spline.
_TIMES = 61
#: And by default this many lags, which follow the narrowest hump over six decades.
_LAGS = 120
#: It uses about this many draws of each chain. Every draw is evaluated at every time and lag.
_DRAWS = 50


@announced("Drawing")
def plot_fertility(
    model: Model,
    idata: Fit,
    lag: ArrayLike | None = None,
    *,
    prob: float = 0.9,
    trial: Label | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map when children come: their posterior median number, over time and the log of the lag.

    The colour is the children for each decade of lag, so a column adds up to
    branching. The median lag is drawn over it, with its band.

    Parameters
    ----------
    model : Model
        The model that was fitted, of one series and with a causal kernel.
    idata : fit
        From :meth:`Model.fit` or :meth:`Model.find_map`.
    lag : array_like, optional
        Positive lags in rising order. By default, where most children fall.
    prob : float, default 0.9
        The probability inside the band.
    trial : label, "population" or "new", optional
        Under :class:`ByTrial`, whose to draw. By default, the population's.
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
    >>> model = bh.Model(events)
    >>> bh.plot_fertility(model, model.find_map()).get_ylabel()
    'lag'
    """
    if not isinstance(model, Model) or posterior_behind(model).record.n_channels > 1:
        refuse("plot_fertility", "a Model of one series", model)
    record, draws = posterior_behind(model).record, style.thin_draws(posterior_of(idata), _DRAWS)
    if not posterior_behind(model).kernel.causal:
        raise UnsupportedError("plot_fertility needs a causal kernel; use plot_kernel.")
    if lag is None:
        usual = model.fertility(style.thin_draws(draws, 1), trial=trial)["lag"].to_numpy()
        lag = np.geomspace(usual[0], usual[-1], _LAGS)
    lags = record.clock.numbers("lag", lag)
    if len(lags) < 2 or lags[0] <= 0 or np.diff(lags).min() <= 0:
        raise ValueError("lag must hold two or more positive lags in rising order, for a log axis.")
    times = np.linspace(record.window[0], record.window[1], _TIMES)
    fertility = credible_band(model.fertility(draws, times, lags, trial=trial), prob)["median"]
    median_lag = credible_band(model.lags(draws, times, trial=trial)["median_lag"], prob)

    ax = ax or plt.subplots(figsize=(7.5, 4), layout="constrained")[1]
    time, per_decade = fertility["time"].values, np.log(10) * lags * fertility.to_numpy()
    # On a scale of roots, a slow tail still shows beside a sharp peak.
    norm = PowerNorm(0.5, vmin=0)
    mesh = ax.pcolormesh(
        time, lags, per_decade.T, shading="gouraud", cmap="Blues", norm=norm, rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label="children for each decade of lag")
    style.draw_band(ax, time, median_lag, "C3", f"median lag, with its {100 * prob:g}% band")
    if lags[0] < (record.step or 0):
        ax.axhline(record.step, color="0.3", linestyle=":", label="one bin: no detail below")
    ax.set(yscale="log", ylim=lags[[0, -1]])
    style.label_log_lags(ax.yaxis, record.clock.unit)
    style.label_time(ax.xaxis, fertility["time"])
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize="small")
    return ax
