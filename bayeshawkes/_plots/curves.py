"""Posterior curves against time."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt

from bayeshawkes._checks import one_of
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._plots import style
from bayeshawkes._processes.process import Process
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Fit

#: A curve that spans more than this factor is drawn on a log scale.
_WIDE = 20


def plot_curves(
    idata: Fit,
    var_names: str | Sequence[str] | None = None,
    *,
    prob: float = 0.9,
    simultaneous: bool = False,
    truth: Process | None = None,
    ax: Any = None,
) -> Any:
    """Plot each parameter against time, with its posterior median and a credible band.

    Parameters
    ----------
    idata : fit
        From :meth:`Model.fit` or :meth:`Model.find_map`.
    var_names : str or list of str, optional
        By default, the mean density and every parameter that is not fixed.
    prob : float, default 0.9
        The probability inside the band.
    simultaneous : bool, default False
        Whether the band holds whole curves with that probability, and not each point alone.
    truth : Process, optional
        Drawn as a dashed line.
    ax : array of Axes, optional
        One for each curve.

    Returns
    -------
    array of Axes
    """
    posterior = posterior_of(idata)
    if "time" not in posterior.coords:
        raise ValueError(
            "idata has no time coordinate. In a model of your own, give the curves dims='time', "
            "with coords={'time': periodogram.time}."
        )
    standard = [n for n in ("mean_density", "baseline", "branching") if n in posterior]
    available = tuple(posterior.attrs.get("curves", "").split() or standard)
    names = [var_names] if isinstance(var_names, str) else var_names or available
    bands = {
        n: credible_band(posterior[one_of("var_names", n, available)], prob, simultaneous)
        for n in names
    }
    if ax is None:
        size = (8, 0.6 + 1.7 * len(bands))
        _, ax = plt.subplots(len(bands), sharex=True, figsize=size, layout="constrained")
    axes, time = style.given_axes(ax, len(bands)), posterior["time"]
    if truth is not None and time.dtype.kind == "M":
        raise ValueError("truth is a function of numbers, but the fit has dates; leave it out.")
    true_curves = {} if truth is None else truth.curves(time)

    for panel, (name, band) in zip(axes, bands.items(), strict=True):
        if "component" in band.dims:
            for i in range(band.sizes["component"]):
                style.draw_band(panel, time.values, band.isel(component=i), f"C{i}", str(i))
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
        else:
            style.draw_band(panel, time.values, band, label=style.band_label(prob, simultaneous))
        if name in true_curves:
            panel.plot(time, true_curves[name], **style.TRUTH)[0].set_label("truth")
        per_time = name in ("mean_density", "baseline", "rate", "rates")
        panel.set_ylabel(name.replace("_", " ") + (f"\n(per {style.unit_of(time)})" * per_time))
        if name == "branching":
            panel.set_ylim(0, 1)
        elif band["median"].max() > _WIDE * band["median"].min() > 0:
            panel.set_yscale("log")
        elif band["lower"].min() >= 0:
            panel.set_ylim(0, 1.15 * panel.get_ylim()[1])
    style.label_time(axes[-1].xaxis, time)
    if axes[0].get_legend_handles_labels()[0] and not axes[0].get_legend():
        axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return axes
