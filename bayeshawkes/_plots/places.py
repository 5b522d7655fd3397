"""Where events fall: the background map, the spread of children, and a forecast's map."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.model import Model, posterior_behind
from bayeshawkes._plots import style
from bayeshawkes._predict.forecast import Forecast
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Fit

#: The colours of a map span at most this factor.
_CONTRAST = 1e4
_MOST_DOTS = 2000


def plot_places(
    model: Model,
    idata: Fit,
    forecast: Forecast | None = None,
    *,
    window: Any = None,
    prob: float = 0.9,
    ax: Any = None,
) -> Any:
    """Plot the background map under the events, the spread of children, and any forecast's map.

    ``window`` is as for :meth:`Model.background_map`, and ``ax`` holds two axes, or three with a
    forecast.

    Returns
    -------
    array of Axes
    """
    unit = " (km)" if getattr(posterior_behind(model).record, "projection", None) else ""
    background, spread = model.background_map(idata, window).mean("draw"), model.spread(idata)
    expected = [] if forecast is None else [forecast.map(window=window)]
    count = 2 + len(expected)
    if ax is None:
        ax = plt.subplots(1, count, figsize=(4.6 * count, 4), layout="constrained")[1]
    axes = style.given_axes(ax, count)

    _draw_map(axes[0], background, "background density" + " (per km²)" * bool(unit), unit)
    if isinstance(model.data, Events) and (xy := model.data.location) is not None:
        dots = xy[:: 1 + len(xy) // _MOST_DOTS].T
        axes[0].plot(*dots, ".", color="black", markersize=1, alpha=0.4)
    label = f"median distance to a child{unit}"
    if "mark" in spread.dims:
        style.draw_band(axes[1], spread["mark"], credible_band(spread, prob))
        axes[1].set(xlabel="mark of the parent", ylabel=label, yscale="log")
        axes[1].set_title(style.band_label(prob, False), fontsize="medium")
        style.log_axis(axes[1].yaxis)
    else:
        axes[1].hist(spread.values.ravel(), 30)
        axes[1].set(xlabel=label, ylabel="draws")
    for values in expected:
        _draw_map(axes[2], values, "expected events in a cell", unit)
    return axes


def _draw_map(ax: Axes, values: xr.DataArray, title: str, unit: str) -> None:
    top = float(values.max()) or 1.0
    low = np.clip(float(values.min()), top / _CONTRAST, top / 10)
    shown, norm = values.clip(low), LogNorm(low, top)
    mesh = ax.pcolormesh(values["x"], values["y"], shown, norm=norm, cmap="YlOrRd", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, shrink=0.8)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    names = ("east", "north") if unit else "xy"
    ax.set(xlabel=names[0] + unit, ylabel=names[1] + unit, aspect="equal")
    ax.set_title(title, fontsize="medium")
