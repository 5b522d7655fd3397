"""Where events fall: the background map, the spread of children, and a forecast's map."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._models.model import Model
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.degrees import label_degrees
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._predict.forecasts import Forecast
from bayeshawkes._records.events import Events
from bayeshawkes._records.places import Projection
from bayeshawkes._typing import Array, Bounds, Fit

#: The colours of a map span at most this factor. Far from any event a density falls towards zero,
#: and on a log scale those empty cells would otherwise use up most of the colours.
_MOST_CONTRAST = 1e4
#: The colours span at least this factor, so that a nearly even map also looks even.
_LEAST_CONTRAST = 10
#: At most this many events are drawn as dots, since more would hide the map beneath them.
_MOST_DOTS = 2000


@announced("Drawing")
def plot_places(
    model: Model,
    idata: Fit,
    forecast: Forecast | None = None,
    *,
    window: Bounds | None = None,
    prob: float = 0.9,
    ax: style.Panels | None = None,
) -> Array:
    """Plot the background map under the events, the spread of children, and any forecast's map.

    Parameters
    ----------
    model : Model
        A model of one series of events that have a ``location``.
    idata : fit
        From :meth:`Model.fit` or :meth:`Model.find_map`.
    forecast : Forecast, optional
        From :meth:`Model.forecast`. Its expected events are mapped in a third panel.
    window : [(west, east), (south, north)], optional
        The area to map, in degrees if the places were. By default it holds every event.
    prob : float, default 0.9
        The probability inside the band of the spread.
    ax : array of Axes, optional
        Two, or three with a forecast. By default, a new figure is made.

    Returns
    -------
    array of Axes
        The panels. If places came in degrees, the maps are labelled in longitude and latitude. To
        draw on them, use the kilometres of ``Events.location``, in which they are true to area.

    Examples
    --------
    >>> import numpy as np
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 500), random_seed=1)
    >>> xy = np.random.default_rng(1).normal(size=(len(events), 2))
    >>> located = bh.Events(events.times, window=events.window, location=xy)
    >>> model = bh.Model(located, baseline=bh.Constant(), branching=bh.Constant())
    >>> bh.plot_places(model, model.find_map())[0].get_title()
    'background density'
    """
    needs = "a Model of one channel, whose events were given a location="
    if not isinstance(model, Model):
        refuse("plot_places", needs, model)
    xy = model.data.location if isinstance(model.data, Events) else None
    if xy is None or posterior_behind(model).record.n_channels > 1:
        refuse("plot_places", needs, model)
    projection = posterior_behind(model).record.projection
    unit = " (km)" if projection else ""
    background, spread = model.background_map(idata, window).mean("draw"), model.spread(idata)
    expected = [] if forecast is None else [forecast.map(window=window)]
    count = 2 + len(expected)
    if ax is None:
        ax = plt.subplots(1, count, figsize=(4.6 * count, 4), layout="constrained")[1]
    axes = style.given_axes(ax, count)

    _draw_map(axes[0], background, "background density" + " (per km²)" * bool(unit), projection)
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
        _draw_map(axes[2], values, "expected events in a cell", projection)
    return axes


def _draw_map(ax: Axes, values: xr.DataArray, title: str, projection: Projection | None) -> None:
    top = float(values.max()) or 1.0
    low = np.clip(float(values.min()), top / _MOST_CONTRAST, top / _LEAST_CONTRAST)
    shown, norm = values.clip(low), LogNorm(low, top)
    mesh = ax.pcolormesh(values["x"], values["y"], shown, norm=norm, cmap="YlOrRd", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, shrink=0.8)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    ax.set(xlabel="x", ylabel="y", aspect="equal")
    if projection is not None:
        label_degrees(ax, projection)
    ax.set_title(title, fontsize="medium")
