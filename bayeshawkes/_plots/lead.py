"""Who leads whom, lag by lag."""

from itertools import combinations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayeshawkes._checks import probability
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import TITLE_STYLE, wrapped_axes
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._records.clock import Clock
from bayeshawkes._typing import Array

#: The two directions stand this share of a range to either side of its middle, clear of each other.
_DODGE = 0.12

#: The axis reaches this factor above the highest band, which leaves room for the probabilities.
_HEADROOM = 1.25

#: A probability is printed in a direction's colour from this value on, and in grey below it.
_CLEAR = 0.95

#: The units whose names are too long for a tick.
_SYMBOLS = {"microsecond": "µs", "millisecond": "ms", "second": "s", "minute": "min", "hour": "h"}


@announced("Drawing")
def plot_lead_lag(lead: xr.Dataset, *, prob: float = 0.9, ax: style.Panels | None = None) -> Array:
    """Plot each pair's children in both directions against lag, and the probability of a lead.

    Parameters
    ----------
    lead : xarray.Dataset
        What :meth:`Model.lead_lag` returned. For fewer pairs, select the same labels as its
        ``target`` and its ``source``.
    prob : float, default 0.9
        The probability inside each interval.
    ax : Axes or array of Axes, optional
        Where to draw: one for each pair. By default, in a new figure.

    Returns
    -------
    array of Axes
        One for each pair of channels.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> truth = bh.Network(0.5, [[[0], [0]], [[0.5], [0]]], 1, channels=["a", "b"])
    >>> events = truth.simulate((0, 2000), random_seed=1)
    >>> model = bh.Model(events, kernel=bh.Flexible(), kernels="per_edge")
    >>> [ax.get_title() for ax in bh.plot_lead_lag(model.lead_lag(model.find_map()))]
    ['a and b']
    """
    if not isinstance(lead, xr.Dataset) or "flow" not in lead:
        refuse("plot_lead_lag", "the result of Model.lead_lag", lead)
    labels = np.atleast_1d(lead["source"]).tolist()
    if (
        len(labels) < 2
        or labels != np.atleast_1d(lead["target"]).tolist()
        or "lag" not in lead.dims
    ):
        raise ValueError(
            "lead must be over lag, with the same two or more channels as target and as source; "
            "select them with lead.sel(target=labels, source=labels)."
        )
    band = credible_band(lead["flow"], probability("prob", prob))
    pairs = list(combinations(range(len(labels)), 2))
    axes = wrapped_axes(ax, len(pairs), (6.5, 3.8), columns=2)
    for (first, second), panel in zip(pairs, axes, strict=True):
        for k, (source, target) in enumerate([(first, second), (second, first)]):
            lower, median, upper = band.isel(source=source, target=target).data_vars.values()
            x, name = (
                np.arange(len(median)) + _DODGE * (2 * k - 1),
                f"{labels[source]} → {labels[target]}",
            )
            panel.vlines(x, lower, upper, color=f"C{k}")
            panel.plot(
                x,
                median,
                "o:",
                color=f"C{k}",
                markersize=4,
                clip_on=False,
                linewidth=0.8,
                label=name,
            )
        title = f"{labels[first]} and {labels[second]}"
        if "probability" in lead:
            _write_probabilities(panel, lead["probability"].isel(source=first, target=second))
            title += f": {100 * prob:g}% intervals, and the probability that {labels[first]} leads"
        if assumption := lead.attrs.get("assumption"):
            title += f"\n{assumption}"
        panel.set_title(title, **TITLE_STYLE)
        _label(panel, lead)
    return axes


def _write_probabilities(panel: Axes, leads: xr.DataArray) -> None:
    for x, chance in enumerate(leads.to_numpy()):
        color = "C0" if chance >= _CLEAR else "C1" if chance <= 1 - _CLEAR else "grey"
        where = panel.get_xaxis_transform()
        panel.text(x, 0.97, f"{chance:.2f}", color=color, ha="center", va="top", transform=where)


def _label(panel: Axes, lead: xr.Dataset) -> None:
    """Put the ends of the ranges between the points, and name the directions."""
    clock, ends = Clock(lead["lag"].attrs.get("time_unit")), [lead["lag_from"][0], *lead["lag"]]
    texts = [_short(clock, float(end)) for end in ends]
    panel.set_xticks(np.arange(len(ends)) - 0.5, texts, fontsize="small")
    panel.grid(axis="x", linewidth=0.4)
    panel.set(xlabel="lag", ylabel=f"children per {style.unit_of(lead['lag'])}")
    panel.set(xlim=(-0.5, len(ends) - 1.5), ylim=(0, _HEADROOM * panel.dataLim.y1 or 1))
    legend = panel.legend(frameon=False, fontsize="small", bbox_to_anchor=(0, 0, 1, 0.9))
    for text in legend.get_texts():
        text.set_parse_math(False)


def _short(clock: Clock, lag: float) -> str:
    number, _, unit = clock.format_duration(lag, digits=3).partition(" ")
    return f"{number} {_SYMBOLS.get(unit.removesuffix('s'), unit)}".strip() if lag else "0"
