"""Several channels: a row for each target, a column for each source, and no label read as math."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from bayeshawkes._checks import one_of
from bayeshawkes._inference.curve_posterior import CurvePosterior
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.model import Model, posterior_behind
from bayeshawkes._moments.network import coherence
from bayeshawkes._plots import style
from bayeshawkes._typing import Fit

_TITLE: dict[str, Any] = {"fontsize": "small", "parse_math": False, "pad": 3}
_USUAL = ("mean_density", "branching")


def series_behind(model: Model) -> CurvePosterior:
    """Return what a model is made of, for a plot that takes one channel."""
    if (posterior := posterior_behind(model)).record.n_channels > 1:
        raise ValueError(
            "This plot is for a model of one channel. With several, use plot_curves, plot_graph, "
            "plot_kernel, plot_spectrum or plot_check."
        )
    return posterior


def plot_channel_curves(
    posterior: xr.Dataset, var_names: Any, prob: float, simultaneous: bool, truth: Any, ax: Any
) -> Any:
    """Draw curves in rows of one panel for each channel. :func:`plot_curves` has the arguments."""
    _refuse(truth)
    available = tuple(posterior.attrs.get("curves", "").split() or ["baseline", "branching"])
    usual = [name for name in _USUAL if name in available]
    names = [var_names] if isinstance(var_names, str) else var_names or usual
    labels, time = posterior["target"].values.tolist(), posterior["time"]
    rows: list[tuple[str, list[tuple[str, xr.DataArray]]]] = []
    for name in names:
        draws = posterior[one_of("var_names", name, available)]
        if "target" in draws.dims:
            for i, target in enumerate(labels):
                own = (draws.isel(target=i, source=j) for j in range(len(labels)))
                titles = (f"{source} → {target}" for source in labels)
                rows.append((name, list(zip(titles, own, strict=True))))
        elif "channel" in draws.dims:
            rows.append((name, [(str(c), draws.isel(channel=i)) for i, c in enumerate(labels)]))
        else:
            rows.append((name, [("", draws)]))

    axes = _grid(ax, len(rows), len(labels), sharex=True)
    for (name, curves), panels in zip(rows, axes, strict=True):
        for (title, draws), panel in zip(curves, panels, strict=False):
            band = credible_band(draws, prob, simultaneous)
            each = band.groupby("component") if "component" in band.dims else [(0, band)]
            for i, part in each:
                style.draw_band(panel, time.values, part.squeeze(), f"C{i}")
            panel.set_title(title, **_TITLE)
            if name in ("mean_density", "baseline"):
                style.log_if_towering(panel, band["median"])
        for panel in panels[len(curves) :]:
            panel.set_visible(False)
        per_time = f"\n(per {style.unit_of(time)})" * (name in ("mean_density", "baseline", "rate"))
        panels[0].set_ylabel(name.replace("_", " ") + per_time, fontsize="small")
    edges = axes[[name == "branching" for name, _ in rows]]
    top = max((panel.get_ylim()[1] for panel in edges.flat), default=1)
    for panel in axes.flat:
        if panel.get_yscale() == "linear":
            panel.set_ylim(0, top if panel in edges else 1.1 * panel.get_ylim()[1])
    for panel in axes[-1]:
        _label_time(panel, time)
    if ax is None:
        axes[0, 0].figure.suptitle(style.band_label(prob, simultaneous), fontsize="medium")
    return axes


def plot_channel_spectrum(
    model: Model,
    idata: Fit,
    time: Any,
    omega: Any,
    prob: float,
    simultaneous: bool,
    truth: Any,
    ax: Any,
) -> Any:
    """Draw each channel's spectrum, and each pair's coherence above and its phase below."""
    _refuse(truth)
    if omega is not None and (np.ndim(omega) != 1 or np.min(omega) <= 0):
        raise ValueError("omega must be a sequence of positive frequencies, for a log axis.")
    spectrum = model.spectrum(idata, _slices(model, time), omega)
    labels, cycles = spectrum["channel"].values.tolist(), spectrum["omega"].values / (2 * np.pi)
    axes, shared = _grid(ax, len(labels), len(labels), sharex=True), coherence(spectrum)
    for (i, j), panel in np.ndenumerate(axes):
        entry = spectrum.isel(channel=i, other=j)
        if i == j:
            title, draws = f"{labels[i]}: Bartlett density", entry.real
        elif i < j:
            title, draws = f"{labels[i]}, {labels[j]}: coherence", shared.isel(channel=i, other=j)
        else:
            title = f"phase (radians), negative if {labels[j]} leads {labels[i]}"
            draws = entry.copy(data=np.unwrap(np.angle(entry)))
        _draw_slices(panel, model, cycles, draws, prob, simultaneous)
        panel.set_title(title, **_TITLE)
        panel.set(xscale="log", yscale="log" if i == j else "linear")
        for axis in (panel.xaxis, panel.yaxis)[: 1 + (i == j)]:
            style.log_axis(axis)
    label = f"cycles per {style.unit_of(spectrum['time'])}"
    return _finished(axes, label, None if ax is not None else style.band_label(prob, simultaneous))


def plot_channel_kernels(
    model: Model,
    idata: Fit,
    time: Any,
    lag: Any,
    prob: float,
    simultaneous: bool,
    truth: Any,
    ax: Any,
) -> Any:
    """Draw the rate of children along each edge, against lag."""
    _refuse(truth)
    fertility = model.fertility(idata, _slices(model, time), lag)
    labels, lags = fertility["target"].values.tolist(), fertility["lag"].values
    axes, unit = _grid(ax, len(labels), len(labels), sharex=True), style.unit_of(fertility["time"])
    # Over several decades, the area under a curve shows the children only if it is per log lag.
    by_decade = lags.min() > 0 and np.median(lags) < 0.1 * lags.max()
    fertility = fertility * (np.log(10) * fertility["lag"] if by_decade else 1)
    for (i, j), panel in np.ndenumerate(axes):
        _draw_slices(panel, model, lags, fertility.isel(target=i, source=j), prob, simultaneous)
        panel.set_title(f"{labels[j]} → {labels[i]}", **_TITLE)
    top = max(panel.get_ylim()[1] for panel in axes.flat)
    plt.setp(axes, ylim=(0, top), xscale="log" if by_decade else "linear")
    for panel in axes[:, 0]:
        panel.set_ylabel(f"children per {'decade' if by_decade else unit}", fontsize="small")
    label = "lag" if unit == "unit time" else f"lag ({unit}s)"
    return _finished(axes, label, None if ax is not None else style.band_label(prob, simultaneous))


def plot_channel_check(check: xr.Dataset, ax: Any) -> Any:
    """Draw each channel's rate, and below, each entry of the spectrum when it fits worst."""
    labels, cycles = check["channel"].values.tolist(), check["omega"].to_numpy() / (2 * np.pi)
    m, time = len(labels), check["time"]
    axes = _grid(ax, 1 + m, m, sharex=False)
    for i, panel in enumerate(axes[0]):
        style.draw_envelope(panel, time.values, check.isel(channel=i), "mean_density")
        panel.set_title(str(labels[i]), **_TITLE)
        _label_time(panel, time)
    axes[0, 0].set_ylabel(f"mean density\n(per {style.unit_of(time)})", fontsize="small")

    width = check["spectrum_upper"] - check["spectrum_lower"]
    distance = (abs(check["spectrum"] - check["spectrum_median"]) / width).fillna(0)
    distance = (distance + distance.max() * abs(check["spectrum_misfit"])).max("omega")
    for (i, j), panel in np.ndenumerate(axes[1:]):
        worst = check.isel(channel=i, other=j, time=int(distance[:, i, j].to_numpy().argmax()))
        style.draw_envelope(panel, cycles, worst, "spectrum")
        what = f"{labels[i]}, {labels[j]}: {'real' if i < j else 'imaginary'} coherency"
        what = what if i != j else f"{labels[i]}: power over Poisson's"
        panel.set_title(f"{what}\n{style.time_text(worst.time, np.ptp(time.values))}", **_TITLE)
        panel.set(xscale="log", yscale="log" if i == j else "linear")
        for axis in (panel.xaxis, panel.yaxis)[: 1 + (i == j)]:
            style.log_axis(axis)
    for panel in axes[-1]:
        panel.set_xlabel(f"cycles per {style.unit_of(time)}")
    if ax is None:
        verdict = check.attrs["verdict"].partition(")")[0]
        key = f"data in black, and the model's {1 - check.attrs['level']:.0%} global envelope"
        axes[0, 0].figure.suptitle(f"{verdict}):\n{key}", fontsize="medium")
    return axes


def _refuse(truth: Any) -> None:
    if truth is not None:
        raise ValueError("truth is for one channel; with several, draw it on the returned axes.")


def _slices(model: Model, time: Any) -> Any:
    if time is None:
        return np.interp([0.1, 0.5, 0.8], [0, 1], posterior_behind(model).record.window)
    return time if np.ndim(time) else [time]


def _draw_slices(
    panel: Axes, model: Model, x: Any, draws: xr.DataArray, prob: float, simultaneous: bool
) -> None:
    record = posterior_behind(model).record
    span = np.ptp(record.clock.labels(np.array(record.window)))
    for k, at in enumerate(draws["time"]):
        band = credible_band(draws.isel(time=k), prob, simultaneous)
        style.draw_band(panel, x, band, f"C{k}", style.time_text(at, span))


def _finished(axes: Any, xlabel: str, title: str | None) -> Any:
    for panel in axes[-1]:
        panel.set_xlabel(xlabel)
    axes[0, -1].legend(frameon=False, fontsize="small")
    if title:
        axes[0, 0].figure.suptitle(title, fontsize="medium")
    return axes


def _grid(ax: Any, rows: int, columns: int, sharex: bool) -> Any:
    if ax is None:
        size = (1 + max(2.4 * columns, 6), 0.8 + (1.5 if sharex else 2.0) * rows)
        ax = plt.subplots(rows, columns, sharex=sharex, figsize=size, layout="constrained")[1]
    return style.given_axes(ax, rows * columns).reshape(rows, columns)


def _label_time(panel: Axes, time: xr.DataArray) -> None:
    style.label_time(panel.xaxis, time)
    dated = time.dtype.kind == "M"
    panel.tick_params(axis="x", labelsize="small", labelrotation=30 * dated)
    if dated:
        # The date stands on the right.
        panel.set_xlabel(panel.get_xlabel(), loc="left", fontsize="small")
        panel.xaxis.get_offset_text().set_fontsize("small")
