"""How the forecasts of a backtest fared."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from bayeshawkes._checks import probability
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._predict.backtests import Backtest
from bayeshawkes._typing import Array

#: The central intervals that make up the weighted interval score.
_PROBABILITIES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98)

#: Marks shrink once there are more origins than this, so that they stay apart.
_FEW_ORIGINS = 60


@announced("Drawing")
def plot_backtest(result: Backtest, *, prob: float = 0.9, ax: style.Panels | None = None) -> Array:
    """Plot each origin's forecast beside its outcome, with the coverage and the score.

    The first panel shows the totals over the horizon, of all trials and channels together. The
    others are over all forecasts, beside the baseline.

    Parameters
    ----------
    result : Backtest
        The result of :func:`backtest`.
    prob : float, default 0.9
        The probability of the intervals in the first panel.
    ax : array of Axes, optional
        Three to draw on. By default, those of a new figure.

    Returns
    -------
    array of Axes
        The forecasts, the coverage of each interval, and the WIS at each origin.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1, 0.5, bh.Exponential(2)).simulate((0, 2000), random_seed=1)
    >>> result = bh.backtest(
    ...     events, [1800, 1900], 50, auto=False, method="map", cores=1, progressbar=False,
    ...     baseline=bh.Constant(), branching=bh.Constant())
    >>> bh.plot_backtest(result)[2].get_ylabel()
    'WIS'
    """
    if not isinstance(result, Backtest):
        refuse("plot_backtest", "the result of backtest", result)
    prob = probability("prob", prob)
    if ax is None:
        panels = plt.subplot_mosaic("aaa;bcc", figsize=(9, 6), layout="constrained")[1]
        ax = [panels[name] for name in "abc"]
    totals, coverage, scores = axes = style.given_axes(ax, 3)
    origin = result.observed["origin"]
    size = 5 * min(_FEW_ORIGINS / origin.size, 1) ** 0.5
    _draw_totals(totals, result, prob, size)
    coverage.plot([0, 1], [0, 1], **style.TRUTH)
    for own, label, color in [(result.baseline, "baseline", "0.6"), (result, "model", "C0")]:
        if own is not None:
            shares = [own.coverage(p) for p in _PROBABILITIES]
            coverage.plot(_PROBABILITIES, shares, ".-", color=color, label=label)
            wis, text = own.summary("origin")["wis"], f"{label}, mean {own.wis:.3g}"
            scores.plot(origin, wis, ".-", color=color, markersize=size, linewidth=0.8, label=text)
    coverage.set(xlabel="probability of the interval", ylabel="coverage", xticks=[0, 0.5, 1])
    coverage.xaxis.set_major_formatter(PercentFormatter(1))
    coverage.yaxis.set_major_formatter(PercentFormatter(1))
    scores.set_ylabel("WIS")
    _scale(scores, result.summary("origin")["wis"].to_numpy())
    for panel in (totals, scores):
        style.label_time(panel.xaxis, origin)
        panel.set_xlabel(panel.get_xlabel().replace("time", "origin", 1))
    for panel in (coverage, scores):
        panel.legend(frameon=False, fontsize="small")
    return axes


def _draw_totals(panel: Axes, result: Backtest, prob: float, size: float) -> None:
    origin, tail = result.observed["origin"].to_numpy(), (1 - prob) / 2
    observed = result.observed.to_numpy().reshape(len(origin), -1).sum(axis=-1)
    counts = result.counts.to_numpy().reshape(len(result.counts), len(origin), -1).sum(axis=-1)
    lower, median, upper = np.quantile(counts, [tail, 0.5, 1 - tail], 0, method="inverted_cdf")
    label = f"{100 * prob:g}% interval"
    panel.vlines(origin, lower, upper, color="C0", alpha=0.35, linewidth=size, label=label)
    panel.plot(origin, median, "_", color="C0", markersize=1.5 * size, label="median")
    missed = (observed < lower) | (observed > upper)
    for shown, color, label in [(~missed, "black", "observed"), (missed, "C3", "outside")]:
        marks: dict[str, Any] = {"color": color, "markersize": size + 1, "label": label}
        # A count of 0 lies on the axis.
        panel.plot(origin[shown], observed[shown], ".", clip_on=not shown.any(), **marks)
    panel.set_ylabel("count over the horizon")
    _scale(panel, upper)
    panel.legend(frameon=False, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))


def _scale(panel: Axes, values: Array) -> None:
    """Start from 0, and above 1 use a log scale if a peak would flatten the rest."""
    style.log_scale_if_peaked(panel, np.nan_to_num(values))
    if panel.get_yscale() == "log":
        panel.set_yscale("symlog", linthresh=1, linscale=0.3)
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    panel.set_ylim(0, None)
