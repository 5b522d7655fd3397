"""Axes, labels and bands that look alike in every plot."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Any, TypeAlias

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, MultipleLocator, NullFormatter
from numpy.typing import ArrayLike

from bayeshawkes._records.clock import SECONDS, clock_time
from bayeshawkes._typing import Array, Times

#: The axes that a user gives to a plot of several panels: a sequence or a grid of them.
Panels: TypeAlias = Axes | Sequence[Axes] | Sequence[Sequence[Axes]] | Array
#: What a plot returns if the data decide its shape: one ``Axes``, or an array for several channels.
AxesOrGrid: TypeAlias = Any

#: The style of a line that shows the truth.
TRUTH: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.2}
#: A curve or a surface whose largest value is over this many times its smallest gets a log scale. A
#: linear scale is easier to read, but past this factor it presses the low values flat.
LOG_SCALE_RATIO = 20
#: A rate whose peak is over this many times its median gets a log scale, since one burst would
#: otherwise flatten the rest of the record. The median is used because a rate may touch zero.
_PEAK_RATIO = 15
#: A log axis that spans less than this factor holds at most two powers of ten, which is too few
#: labels, so it is also labelled at 2 and 5 times each.
_SHORT_AXIS_RATIO = 100
#: Lags count as spanning decades if their median is under this share of the largest. For evenly
#: spaced lags the share is a half, and it is less than this only on a wide logarithmic grid.
_MEDIAN_LAG_SHARE = 0.1
#: Slices are drawn at these shares of the window: early, middle and late. They are not symmetric,
#: so a curve that is symmetric about the middle still gives three different slices.
_SLICE_POSITIONS = (0.1, 0.5, 0.8)
#: An axis of times, or of durations, has fewer labels than this, so that none overlap.
_MOST_TICKS = 8
#: Times of day are labelled in one of these steps, in seconds, which are round on a clock.
_CLOCK_STEPS = (1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 14_400)
#: A log axis of lags is labelled at these durations, in seconds, which lie about a decade apart.
_LAG_TICKS = {
    f"{n} {name}": n * SECONDS[unit]
    for name, unit, multiples in [
        ("µs", "microsecond", (1, 10, 100)),
        ("ms", "millisecond", (1, 10, 100)),
        ("s", "second", (1, 10)),
        ("min", "minute", (1, 10)),
        ("h", "hour", (1, 6)),
        ("d", "day", (1, 7, 30)),
        ("y", "year", (1, 10, 100)),
    ]
    for n in multiples
}


def draw_band(ax: Axes, x: ArrayLike, band: xr.Dataset, color: str = "C0", label: str = "") -> None:
    """Draw a median and its band. One without a dimension is drawn level along ``x``."""
    lower, median, upper = (np.broadcast_to(band[n], np.shape(x)) for n in band.data_vars)
    ax.fill_between(x, lower, upper, color=color, alpha=0.25, linewidth=0)
    ax.plot(x, median, color=color, label=label)
    ax.margins(x=0)


def draw_envelope(ax: Axes, x: Array, check: xr.Dataset, name: str) -> None:
    """Draw the data of a predictive check in their envelope, and mark where they leave it."""
    band = check[[f"{name}_{edge}" for edge in ("lower", "median", "upper")]]
    draw_band(ax, x, band, label=f"model, {1 - check.attrs['level']:.0%} global envelope")
    ax.plot(x, check[name], color="black", label="data")
    failed = check[f"{name}_misfit"].values != 0
    ax.plot(x[failed], check[name][failed], "o", color="C3")


def log_scale_if_peaked(ax: Axes, values: ArrayLike) -> None:
    """Use a log scale if the highest peak drawn so far would flatten most of the ``values``."""
    if 0 < _PEAK_RATIO * float(np.median(np.asarray(values))) < ax.dataLim.y1:
        ax.set_yscale("log")


def spans_decades(lags: Array) -> bool:
    """Tell whether lags are positive, and cover so wide a range as to need a log axis."""
    return bool(lags.min() > 0 and np.median(lags) < _MEDIAN_LAG_SHARE * lags.max())


def slice_times(window: tuple[float, float]) -> Array:
    """Return the times at which to show a spectrum or a kernel, if the user gives none."""
    return np.interp(_SLICE_POSITIONS, [0, 1], window)


def as_sequence(time: Any) -> Times:
    """Wrap a single time in a list, so that what is evaluated at it keeps a dimension of time."""
    return time if np.ndim(time) else [time]


def thin_draws(posterior: xr.Dataset, draws: int) -> xr.Dataset:
    """Keep evenly spaced draws of each chain: at least ``draws``, if there are so many."""
    step = max(posterior.sizes.get("draw", 1) // draws, 1)
    return posterior.isel(draw=slice(None, None, step), missing_dims="ignore")


def band_label(prob: float, simultaneous: bool) -> str:
    """Say what a band is."""
    return f"median and {100 * prob:g}% {'simultaneous' if simultaneous else 'pointwise'} band"


def label_time(axis: Axis, time: xr.DataArray) -> None:
    """Label a time axis, with dates if the record has them."""
    if _is_time_of_day(time):
        _label_by_the_clock(axis, SECONDS[time.attrs["time_unit"]], float(np.ptp(time.values)))
        return
    if time.dtype.kind != "M":
        unit = time.attrs.get("time_unit")
        axis.set_major_locator(MaxNLocator(_MOST_TICKS - 2, steps=[1, 2, 2.5, 5, 10]))
        axis.set_label_text(f"time ({unit}s)" if unit else "time")
        return
    zone = _zone(time)
    locator = mdates.AutoDateLocator(tz=zone, minticks=2, maxticks=7)
    axis.set_major_locator(locator)
    axis.set_major_formatter(mdates.ConciseDateFormatter(locator, tz=zone))
    axis.set_label_text(f"time ({zone})" if zone else "time")


def label_log_lags(axis: Axis, unit: str | None) -> None:
    """Label a log axis of lags with durations that people use, if the record has a unit."""
    axis.set_label_text("lag")
    if unit is None:
        log_axis(axis)
        return
    low, high = axis.get_view_interval()
    ticks = {text: x for text, s in _LAG_TICKS.items() if low <= (x := s / SECONDS[unit]) <= high}
    if len(ticks) < 2:
        axis.set_label_text(f"lag ({unit}s)")
        log_axis(axis)
        return
    kept = list(ticks)[:: len(ticks) // _MOST_TICKS + 1]
    axis.set_ticks([ticks[text] for text in kept], kept)
    axis.set_ticks([], minor=True)


def log_axis(axis: Axis) -> None:
    """Label a log axis in plain numbers if it is short, where the default labels would collide."""
    low, high = axis.get_view_interval()
    if high < _SHORT_AXIS_RATIO * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def time_text(time: xr.DataArray, span: Any) -> str:
    """Write one time for a legend, as precisely as a record of length ``span`` deserves."""
    if _is_time_of_day(time):
        seconds = SECONDS[time.attrs["time_unit"]]
        return clock_time(float(time) * seconds, span * seconds / 100)
    if time.dtype.kind != "M":
        return f"t = {float(time):.{6 if abs(time) < 1e3 * span else 12}g}"
    date = pd.Timestamp(time.values).tz_localize("UTC").tz_convert(_zone(time) or "UTC")
    return date.strftime("%Y-%m-%d" if span > np.timedelta64(30, "D") else "%Y-%m-%d %H:%M:%S")


def unit_of(time: xr.DataArray) -> str:
    """Name the unit of time."""
    return time.attrs.get("time_unit", "unit time")


def given_axes(ax: Panels, count: int) -> Array:
    """Return the user's axes as a flat array, checking their number."""
    axes = np.asarray(ax).ravel()
    if len(axes) != count:
        raise ValueError(f"ax must hold {count} axes, got {len(axes)}.")
    return axes


def stacked_axes(ax: Panels | None, count: int) -> Array:
    """Return the user's axes, or else a new column of them that share their time."""
    if ax is None:
        size = (6.5, 0.6 + 2 * count)
        ax = plt.subplots(count, sharex=True, figsize=size, layout="constrained")[1]
    return given_axes(ax, count)


def _is_time_of_day(time: xr.DataArray) -> bool:
    return time.attrs.get("time_origin") == "midnight"


def _label_by_the_clock(axis: Axis, seconds: float, span: float) -> None:
    """Put round times of day on an axis whose unit is so many ``seconds``."""
    step = next((s for s in _CLOCK_STEPS if span * seconds < _MOST_TICKS * s), _CLOCK_STEPS[-1])
    axis.set_major_locator(MultipleLocator(step / seconds))
    axis.set_major_formatter(FuncFormatter(lambda x, _: clock_time(x * seconds)))
    axis.set_label_text("time of day")


def _zone(time: xr.DataArray) -> tzinfo | None:
    name = time.attrs.get("time_zone")
    return pd.Timestamp(0, tz=name).tz if name else None
