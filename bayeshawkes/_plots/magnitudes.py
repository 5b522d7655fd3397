"""The sizes of events: against time, with the completeness, and by how often they occur."""

from typing import TYPE_CHECKING, cast

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayeshawkes._checks import UnsupportedError, probability
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._kernels.magnitudes import resolution_of
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._records.data import record_of
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._records.inputs import Window
from bayeshawkes._records.marks import at_least
from bayeshawkes._records.stretches import parse_window
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit, Label

if TYPE_CHECKING:
    from bayeshawkes._models.model import Model

#: The completeness is drawn at this many even times, about one for each pixel.
_EVEN_TIMES = 600
#: It leaps at a large event and soon falls back, so it is also drawn just after this many of them.
_LARGEST_FOLLOWED = 40
#: Those lags are these shares of the period that is shown.
_SHARES_AFTER = np.geomspace(1e-7, 1e-2, 11)
#: Its band comes from about this many draws of each chain.
_DRAWS = 100
#: The law is tied to the count above the completeness that holds for this share of the events, and
#: of the time. In the minutes after a large shock, the completeness may pass nearly all marks.
_MOSTLY_COMPLETE = 0.9
#: Marks are counted in at most this many bins, which gives magnitudes their usual tenths.
_MOST_BINS = 80
#: The area of a dot, in square points, for the smallest mark and for the largest.
_DOT_AREAS = (3, 60)


@announced("Drawing")
def plot_magnitudes(
    data: "Events | Model",
    idata: Fit | None = None,
    window: Window | None = None,
    *,
    trial: Label | None = None,
    prob: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Plot each event's mark against its time, with any gaps and the magnitude of completeness.

    Parameters
    ----------
    data : Events or Model
        Events that have marks, or a model of them. Any channels are pooled.
    idata : fit, optional
        From :meth:`Model.fit` or :meth:`Model.find_map`. If the model has a law of magnitudes, its
        :meth:`Model.completeness` is drawn.
    window : (start, end), optional
        The period to show. By default, the whole record.
    trial : label, optional
        The trial to show, if the record has several.
    prob : float, default 0.9
        The probability inside the band.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes
        The panel.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Events([1, 1.1, 4], window=(0, 5), mark=[6.1, 3.4, 3.0])
    >>> bh.plot_magnitudes(events).get_ylabel()
    'magnitude'
    """
    record, marks = _marked("plot_magnitudes", data, idata, prob)
    code, clock = record.trial_code(trial), record.clock
    ends: Array = record.windows[code]
    if window is not None:
        ends = np.array(parse_window(window, clock))
    shown = (record.trial == code) & (record.times >= ends[0]) & (record.times <= ends[1])
    times, own = record.times[shown], marks[shown]
    after = times[np.argsort(own)[-_LARGEST_FOLLOWED:], None] + np.ptp(ends) * np.append(
        0, _SHARES_AFTER
    )
    grid = np.union1d(np.linspace(ends[0], ends[1], _EVEN_TIMES), after[after < ends[1]])
    first, last = _fitted(data, record).window
    completeness = _completeness(data, idata, np.unique(grid.clip(first, last)))

    ax = ax or plt.subplots(figsize=(8, 3.6), layout="constrained")[1]
    heights = (own - marks.min()) / (np.ptp(marks) or 1)
    areas = np.interp(heights**3, [0, 1], _DOT_AREAS)
    ax.scatter(clock.labels(times), own, areas, "0.25", alpha=0.6, linewidths=0, rasterized=True)
    for i, gap in enumerate(record.gaps):
        ax.axvspan(*clock.labels(gap), color="C1", alpha=0.3, label="" if i else "not observed")
    if completeness is not None:
        band = credible_band(completeness.isel(trial=code, missing_dims="ignore"), prob)
        label = f"completeness, {style.band_label(prob, False)}"
        style.draw_band(ax, band["time"], band, "C3", label)
        # Its many spikes would hide the events.
        ax.lines[-1].set_linewidth(0.8)
    # A main shock often opens the window, and would be cut in half.
    ax.set(xlim=clock.labels(ends + np.ptp(ends) * np.array([-0.01, 0.01])), ylabel="magnitude")
    style.label_time(ax.xaxis, xr.DataArray(clock.axis(ends)))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return ax


@announced("Drawing")
def plot_frequency_magnitude(
    data: "Events | Model", idata: Fit | None = None, *, prob: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Plot the number of events of each magnitude and above it, with any Gutenberg–Richter law.

    Parameters
    ----------
    data : Events or Model
        Events that have marks, or a model of them. Any trials and channels are pooled.
    idata : fit, optional
        From :meth:`Model.fit` or :meth:`Model.find_map`. If it holds a ``b_value``, the law is
        drawn through the count at the magnitude of completeness. Below that, the distance from
        the law to the counts is the events that were missed.
    prob : float, default 0.9
        The probability inside the band, which is that of the slope alone.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes
        The panel.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Events([1, 1.1, 4], window=(0, 5), mark=[6.1, 3.4, 3.0])
    >>> bh.plot_frequency_magnitude(events).lines[0].get_ydata().tolist()
    [3, 2, 1]
    """
    record, marks = _marked("plot_frequency_magnitude", data, idata, prob)
    values, counts = np.unique(marks, return_counts=True)
    above = counts[::-1].cumsum()[::-1]
    law = _law(data, idata, record, values)

    ax = ax or plt.subplots(figsize=(5.5, 4), layout="constrained")[1]
    ax.plot(values, above, "o", color="0.25", markersize=3, label="at or above", rasterized=True)
    centres, binned, width = _binned(values, counts)
    ax.plot(centres, binned, "^", color="0.6", markersize=3, label=f"in a bin of {width:.2g}")
    if law is not None:
        b, line, complete = law
        slope = credible_band(b, prob)
        spread = f" ({slope['lower']:.2f} to {slope['upper']:.2f})" * (b.size > 1)
        style.draw_band(
            ax, line["mark"], credible_band(line, prob), label=f"b = {slope['median']:.2f}{spread}"
        )
        label = f"complete from {round(complete, 2):g}, even in most bursts"
        ax.axvline(complete, color="C3", linewidth=1, label=label)
    ax.set(xlabel="magnitude", ylabel="events", yscale="log")
    ax.margins(x=0.03)
    ax.set_ylim(bottom=0.7)
    style.log_axis(ax.yaxis)
    ax.legend(loc="upper right", frameon=False)
    return ax


def _marked(
    plot: str, data: "Events | Model", idata: Fit | None, prob: float
) -> tuple[EventRecord, Array]:
    """Return the record and its marks, or refuse what has none."""
    probability("prob", prob)
    events = getattr(data, "data", data)
    if not isinstance(events, Events) or events.mark is None or not len(events):
        refuse(plot, "Events that were given a mark=, or a Model of them", data)
    if events is data and idata is not None:
        raise UnsupportedError(f"{plot} needs the model to read a fit; pass it in place of Events.")
    return record_of(events), events.mark


def _fitted(data: "Events | Model", record: EventRecord) -> EventRecord:
    """Return the part of a record that is fitted, and so has a completeness."""
    if isinstance(data, Events):
        return record
    from bayeshawkes._models.base import posterior_behind

    return cast(EventRecord, posterior_behind(data).record)


def _completeness(data: "Events | Model", idata: Fit | None, time: Array) -> xr.DataArray | None:
    """Return the completeness under some draws, if the fit has a law of magnitudes."""
    if isinstance(data, Events) or idata is None:
        return None
    try:
        return data.completeness(style.thin_draws(posterior_of(idata), _DRAWS), time)
    except UnsupportedError:
        return None


def _law(
    data: "Events | Model", idata: Fit | None, record: EventRecord, values: Array
) -> tuple[xr.DataArray, xr.DataArray, float] | None:
    """Return the draws of b, those of the count above each mark, and where they meet the data."""
    fitted = _fitted(data, record)
    at_events = fitted.times[np.linspace(0, len(fitted) - 1, _EVEN_TIMES, dtype=int)]
    levels = _completeness(data, idata, np.r_[at_events, np.linspace(*fitted.window, _EVEN_TIMES)])
    if idata is None or levels is None or "b_value" not in posterior_of(idata):
        return None
    level = np.quantile(
        np.reshape(levels.to_numpy(), (-1, 2, _EVEN_TIMES)), _MOSTLY_COMPLETE, (0, 2)
    ).max()
    complete = values[min(np.sum(~at_least(values, level)), len(values) - 1)]
    b, marks = posterior_of(idata)["b_value"], xr.Coordinates({"mark": values[[0, -1]]})["mark"]
    return b, at_least(record.mark, complete).sum() * 10 ** (-b * (marks - complete)), complete


def _binned(values: Array, counts: Array) -> tuple[Array, Array, float]:
    """Return the middle and count of each bin that holds events, and their width.

    The bins of rounded marks hold a whole number of steps, or their counts would alternate.
    """
    step, width = resolution_of(values), (np.ptp(values) or 1) / _MOST_BINS
    width = step * np.ceil(width / step - 1e-6) if step else width
    binned = np.bincount(((values - values[0] + step / 2) // width).astype(int), counts)
    (held,) = np.nonzero(binned)
    return values[0] - step / 2 + width * (held + 0.5), binned[held], width
