"""The latest counts as they are reported so far, and as they will be."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.model import Model
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import TITLE_STYLE, wrapped_axes
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._records.counts import Counts
from bayeshawkes._typing import Fit

#: At least this many bins are shown: four weeks of days, to set the nowcast in its course.
_FEWEST_BINS = 28

#: And at least this many for each bin that is still changing.
_BINS_TO_AN_OPEN_ONE = 1.5


@announced("Drawing")
def plot_nowcast(
    model: Model, idata: Fit, *, prob: float = 0.9, ax: style.Panels | None = None
) -> style.AxesOrGrid:
    """Plot the last counts as reported so far, with a band for what they will be.

    Parameters
    ----------
    model : Model
        Of counts with dates of report, or with ``truncation=``.
    idata : fit
        Its fit.
    prob : float, default 0.9
        The probability inside the band.
    ax : Axes or array of Axes, optional
        Where to draw: with trials, one for each. By default, in a new figure.

    Returns
    -------
    Axes or array of Axes
        With trials, one for each.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> cases = bh.Counts([100, 104, 97, 101, 95, 103, 99, 106, 98, 102, 79, 51])
    >>> model = bh.Model.auto(
    ...     cases, kernel=bh.Discrete([0, 0.5, 0.5]), truncation=bh.Discrete([0.5, 0.3, 0.2]))
    >>> bh.plot_nowcast(model, model.find_map()).get_ylabel()
    'count'
    """
    if not (isinstance(model, Model) and isinstance(model.data, Counts)):
        refuse("plot_nowcast", "a Model of counts that are still being reported", model)
    nowcast = model.nowcast(idata, random_seed=0)
    changing = abs(nowcast - nowcast["reported"]) > 0
    n_open = int(changing.any([dim for dim in nowcast.dims if dim != "time"]).sum())
    shown = nowcast[..., -max(_FEWEST_BINS, round(_BINS_TO_AN_OPEN_ONE * n_open)) :]
    if "trial" not in shown.dims:
        (panel,) = wrapped_axes(ax, 1, (6.5, 4), 1)
        _draw(panel, shown, prob)
        panel.legend(frameon=False)
        return panel
    axes = wrapped_axes(ax, shown.sizes["trial"], (3.6, 2.6), 3)
    for panel, own in zip(axes, shown.transpose("trial", ...), strict=True):
        _draw(panel, own, prob)
        panel.set_title(str(own["trial"].values), **TITLE_STYLE)
    axes[0].legend(frameon=False, fontsize="small")
    return axes


def _draw(panel: Axes, nowcast: xr.DataArray, prob: float) -> None:
    time, band = nowcast["time"], credible_band(nowcast.drop_vars("reported"), prob)
    width = 0.8 * np.diff(time.values).min()
    panel.bar(time.values, nowcast["reported"], width, color="0.75", label="reported so far")
    style.draw_band(panel, time.values, band, label=f"eventual, with a {100 * prob:g}% interval")
    panel.set(ylabel="count", ylim=(0, None))
    style.label_time(panel.xaxis, time)
