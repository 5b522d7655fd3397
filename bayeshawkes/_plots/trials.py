"""Trials in a plot: their medians as lines, and the colours and names that tell them apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from bayeshawkes._records.clock import SECONDS
from bayeshawkes._results import sample_dims
from bayeshawkes._typing import Array

#: A colour for each of a few trials. None is the population's blue, or the observed rate's grey.
COLOURS = ("C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9", "navy", "gold")
#: The medians of at most this many trials are drawn, since more would hide the population's band.
_MOST_TRIALS = 50
#: The trials' medians lie over a band, and under its median.
MEDIANS_ORDER = 1.5
#: A log axis of the mean density need not reach below the rate that gives this many events in the
#: whole window. Where a trial has no cases its rate is the prior's, and would flatten the rest.
_FEWEST_EVENTS = 10


def names_of(labels: Array) -> list[str]:
    """Write the labels of trials, and days without their midnight."""
    return pd.Index(labels).astype(str).tolist()


def add_legend(
    panel: Axes, handles: Sequence[Artist], names: Sequence[str], **options: Any
) -> None:
    """Add a legend of the user's labels, as plain text. Any legend that the panel has stays."""
    # Matplotlib would leave out a name that starts with an underscore, so they are set afterwards.
    legend = Legend(panel, handles, [""] * len(names), frameon=False, fontsize="small", **options)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)
    # The layout makes no room for what is clipped to the panel.
    panel.add_artist(legend).set_clip_on(False)


def draw_medians(panel: Axes, time: xr.DataArray, draws: xr.DataArray) -> None:
    """Draw the median of each trial as a thin line, in its own colour if there are few."""
    some = draws.isel(trial=slice(None, None, -(-draws.sizes["trial"] // _MOST_TRIALS)))
    medians = some.median(sample_dims(some)).broadcast_like(time).transpose("trial", "time", ...)
    if draws.sizes["trial"] <= len(COLOURS):
        for median, colour in zip(medians.to_numpy(), COLOURS, strict=False):
            panel.plot(time, median, color=colour, linewidth=1, zorder=MEDIANS_ORDER)
        return
    lines = medians.transpose("time", ...).to_numpy().reshape(len(time), -1)
    panel.plot(time, lines, color="C1", linewidth=0.6, zorder=MEDIANS_ORDER)[0].set_label(
        "each trial"
    )


def median_lines(panel: Axes) -> list[Line2D]:
    return [line for line in panel.lines if line.get_zorder() == MEDIANS_ORDER]


def name_medians(panel: Axes, draws: xr.DataArray) -> None:
    """Put a legend of the trials beside a panel, if each has its own colour."""
    if draws.sizes["trial"] > len(COLOURS):
        return
    lines = median_lines(panel)[:: draws.sizes.get("component", 1)][: draws.sizes["trial"]]
    names = [
        name + " (below the axis)" * bool(np.max(line.get_ydata()) < panel.get_ylim()[0])
        for name, line in zip(names_of(draws["trial"].to_numpy()), lines, strict=False)
    ]
    add_legend(
        panel,
        lines[: len(names)],
        names,
        loc="upper left",
        bbox_to_anchor=(1.15 if "component" in draws.dims else 1, 1),
        handlelength=1,
        labelspacing=0.2,
        borderpad=0,
    )


def cut_off_empty(panel: Axes, band: xr.Dataset, time: xr.DataArray) -> None:
    """End a log axis above the rates at which trials have next to no events."""
    span = np.ptp(time.to_numpy())
    if time.dtype.kind == "M":
        span = span / np.timedelta64(1, "s") / SECONDS[time.attrs.get("time_unit", "day")]
    medians = np.array([line.get_ydata() for line in median_lines(panel)])
    # A trial that expects an event at all keeps its peak in view.
    peaks = medians.max(axis=1)[medians.mean(axis=1) * span >= 1]
    bottom = min(_FEWEST_EVENTS / span, float(band["median"].min()) / 2, *peaks / 2)
    if medians.min() < bottom:
        panel.set_ylim(bottom, None)
