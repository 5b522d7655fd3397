"""Axes, labels and bands that look alike in every plot."""

from typing import Any

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

TRUTH: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.2}
_TOWERING = 15


def draw_band(ax: Axes, x: Any, band: xr.Dataset, color: str = "C0", label: str = "") -> None:
    """Draw a median and its band. One without a dimension is drawn level along ``x``."""
    lower, median, upper = (np.broadcast_to(band[n], np.shape(x)) for n in band.data_vars)
    ax.fill_between(x, lower, upper, color=color, alpha=0.25, linewidth=0)
    ax.plot(x, median, color=color, label=label)
    ax.margins(x=0)


def draw_envelope(ax: Axes, x: Any, check: xr.Dataset, name: str) -> None:
    """Draw the data of a predictive check in their envelope, and mark where they leave it."""
    band = check[[f"{name}_{edge}" for edge in ("lower", "median", "upper")]]
    draw_band(ax, x, band, label=f"model, {1 - check.attrs['level']:.0%} global envelope")
    ax.plot(x, check[name], color="black", label="data")
    failed = check[f"{name}_misfit"].values != 0
    ax.plot(x[failed], check[name][failed], "o", color="C3")


def log_if_towering(ax: Axes, usual: Any) -> bool:
    """Turn to a log scale if a peak would flatten the ``usual`` values, and tell whether so."""
    if towering := 0 < _TOWERING * float(np.median(usual)) < ax.dataLim.y1:
        ax.set_yscale("log")
    return towering


def band_label(prob: float, simultaneous: bool) -> str:
    """Say what a band is."""
    return f"median and {100 * prob:g}% {'simultaneous' if simultaneous else 'pointwise'} band"


def label_time(axis: Axis, time: xr.DataArray) -> None:
    """Label a time axis, with dates if the record has them."""
    if time.dtype.kind != "M":
        unit = time.attrs.get("time_unit")
        axis.set_label_text(f"time ({unit}s)" if unit else "time")
        return
    zone = _zone(time)
    locator = mdates.AutoDateLocator(tz=zone, minticks=2, maxticks=7)
    axis.set_major_locator(locator)
    axis.set_major_formatter(mdates.ConciseDateFormatter(locator, tz=zone))
    axis.set_label_text(f"time ({zone})" if zone else "time")


def log_axis(axis: Axis) -> None:
    """Label a log axis in plain numbers if it is short, where the default labels would collide."""
    low, high = axis.get_view_interval()
    if high < 30 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def time_text(time: xr.DataArray, span: Any) -> str:
    """Write one time for a legend, as precisely as a record of length ``span`` deserves."""
    if time.dtype.kind != "M":
        return f"t = {float(time):.{6 if abs(time) < 1e3 * span else 12}g}"
    date = pd.Timestamp(time.values).tz_localize("UTC").tz_convert(_zone(time) or "UTC")
    return date.strftime("%Y-%m-%d" if span > np.timedelta64(30, "D") else "%Y-%m-%d %H:%M:%S")


def unit_of(time: xr.DataArray) -> str:
    """Name the unit of time."""
    return time.attrs.get("time_unit", "unit time")


def given_axes(ax: Any, count: int) -> Any:
    """Return the user's axes as a flat array, checking their number."""
    axes = np.ravel(ax)
    if len(axes) != count:
        raise ValueError(f"ax must hold {count} axes, got {len(axes)}.")
    return axes


def stacked_axes(ax: Any, count: int) -> Any:
    """Return the user's axes, or else a new column of them that share their time."""
    if ax is None:
        size = (6.5, 0.6 + 2 * count)
        ax = plt.subplots(count, sharex=True, figsize=size, layout="constrained")[1]
    return given_axes(ax, count)


def _zone(time: xr.DataArray) -> Any:
    name = time.attrs.get("time_zone")
    return name and pd.Timestamp(0, tz=name).tz
