"""The plots of a model of several channels, as grids with a row for each target."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayeshawkes._checks import one_of
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._models.model import Model
from bayeshawkes._moments.network import coherence
from bayeshawkes._plots import style
from bayeshawkes._typing import Array, Fit, Times

#: Titles hold the user's labels, in which Matplotlib must not take a dollar sign for mathematics.
TITLE_STYLE: dict[str, Any] = {"fontsize": "small", "parse_math": False, "pad": 3}
#: The curves that are drawn unless others are asked for.
_DEFAULT_CURVES = ("mean_density", "branching")


def plot_channel_curves(
    posterior: xr.Dataset,
    var_names: str | Sequence[str] | None,
    prob: float,
    simultaneous: bool,
    truth: object,
    ax: style.Panels | None,
) -> Array:
    """Draw curves in rows of one panel for each channel. :func:`plot_curves` has the arguments."""
    _refuse_truth(truth)
    available = tuple(posterior.attrs.get("curves", "").split() or ["baseline", "branching"])
    usual = [name for name in _DEFAULT_CURVES if name in available]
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
            panel.set_title(title, **TITLE_STYLE)
            if name in ("mean_density", "baseline"):
                style.log_scale_if_peaked(panel, band["median"])
        for panel in panels[len(curves) :]:
            panel.set_visible(False)
        per_time = f"\n(per {style.unit_of(time)})" * (name in ("mean_density", "baseline", "rate"))
        panels[0].set_ylabel(name.replace("_", " ") + per_time, fontsize="small")
    # All edges share one scale, so that their strengths can be compared by eye.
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
    time: Times | None,
    omega: ArrayLike | None,
    prob: float,
    simultaneous: bool,
    truth: object,
    ax: style.Panels | None,
) -> Array:
    """Draw each channel's spectrum, and each pair's coherence above and its phase below."""
    _refuse_truth(truth)
    spectrum = model.spectrum(idata, _slice_times(model, time), omega)
    labels, cycles = spectrum["channel"].values.tolist(), spectrum["omega"].values / (2 * np.pi)
    axes, coherences = _grid(ax, len(labels), len(labels), sharex=True), coherence(spectrum)
    for (i, j), panel in np.ndenumerate(axes):
        entry = spectrum.isel(channel=i, other=j)
        if i == j:
            title, draws = f"{labels[i]}: Bartlett density", entry.real
        elif i < j:
            title = f"{labels[i]}, {labels[j]}: coherence"
            draws = coherences.isel(channel=i, other=j)
        else:
            title = f"phase (radians), negative if {labels[j]} leads {labels[i]}"
            draws = entry.copy(data=np.unwrap(np.angle(entry)))
        _draw_slices(panel, model, cycles, draws, prob, simultaneous)
        panel.set_title(title, **TITLE_STYLE)
        panel.set(xscale="log", yscale="log" if i == j else "linear")
        for axis in (panel.xaxis, panel.yaxis)[: 1 + (i == j)]:
            style.log_axis(axis)
    label = f"cycles per {style.unit_of(spectrum['time'])}"
    return _label_grid(
        axes, label, None if ax is not None else style.band_label(prob, simultaneous)
    )


def plot_channel_kernels(
    model: Model,
    idata: Fit,
    time: Times | None,
    lag: ArrayLike | None,
    prob: float,
    simultaneous: bool,
    truth: object,
    ax: style.Panels | None,
) -> Array:
    """Draw the rate of children along each edge, against lag."""
    _refuse_truth(truth)
    fertility = model.fertility(idata, _slice_times(model, time), lag)
    labels, lags = fertility["target"].values.tolist(), fertility["lag"].values
    axes, unit = _grid(ax, len(labels), len(labels), sharex=True), style.unit_of(fertility["time"])
    # Over several decades, the area under a curve shows the children only if it is per log lag.
    by_decade = style.spans_decades(lags)
    fertility = fertility * (np.log(10) * fertility["lag"] if by_decade else 1)
    for (i, j), panel in np.ndenumerate(axes):
        _draw_slices(panel, model, lags, fertility.isel(target=i, source=j), prob, simultaneous)
        panel.set_title(f"{labels[j]} → {labels[i]}", **TITLE_STYLE)
    top = max(panel.get_ylim()[1] for panel in axes.flat)
    plt.setp(axes, ylim=(0, top), xscale="log" if by_decade else "linear")
    for panel in axes[:, 0]:
        panel.set_ylabel(f"children per {'decade' if by_decade else unit}", fontsize="small")
    label = "lag" if unit == "unit time" else f"lag ({unit}s)"
    return _label_grid(
        axes, label, None if ax is not None else style.band_label(prob, simultaneous)
    )


def plot_channel_check(check: xr.Dataset, ax: style.Panels | None) -> Array:
    """Draw each channel's rate, and below, each entry of the spectrum when it fits worst."""
    labels, cycles = check["channel"].values.tolist(), check["omega"].to_numpy() / (2 * np.pi)
    m, time = len(labels), check["time"]
    axes = _grid(ax, 1 + m, m, sharex=False)
    for i, panel in enumerate(axes[0]):
        style.draw_envelope(panel, time.values, check.isel(channel=i), "mean_density")
        panel.set_title(str(labels[i]), **TITLE_STYLE)
        _label_time(panel, time)
    axes[0, 0].set_ylabel(f"mean density\n(per {style.unit_of(time)})", fontsize="small")

    width = check["spectrum_upper"] - check["spectrum_lower"]
    distance = (abs(check["spectrum"] - check["spectrum_median"]) / width).fillna(0)
    # The bonus puts any time at which the data leave the envelope ahead of all the others.
    distance = (distance + distance.max() * abs(check["spectrum_misfit"])).max("omega")
    for (i, j), panel in np.ndenumerate(axes[1:]):
        worst = check.isel(channel=i, other=j, time=int(distance[:, i, j].to_numpy().argmax()))
        style.draw_envelope(panel, cycles, worst, "spectrum")
        what = f"{labels[i]}, {labels[j]}: {'real' if i < j else 'imaginary'} coherency"
        what = what if i != j else f"{labels[i]}: power over Poisson's"
        panel.set_title(
            f"{what}\n{style.time_text(worst.time, np.ptp(time.values))}", **TITLE_STYLE
        )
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


def wrapped_axes(
    ax: style.Panels | None, count: int, size: tuple[float, float], columns: int
) -> Array:
    """Return the user's axes, or else new ones of a ``size``, in rows of up to ``columns``."""
    if ax is not None:
        return style.given_axes(ax, count)
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = plt.figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return np.array([figure.add_subplot(rows, columns, k + 1) for k in range(count)])


def _refuse_truth(truth: object) -> None:
    if truth is not None:
        raise ValueError("truth is for one channel; with several, draw it on the returned axes.")


def _slice_times(model: Model, time: Times | None) -> Times:
    if time is None:
        return style.slice_times(posterior_behind(model).record.window)
    return style.as_sequence(time)


def _draw_slices(
    panel: Axes, model: Model, x: Array, draws: xr.DataArray, prob: float, simultaneous: bool
) -> None:
    """Draw a band against ``x`` for each time in ``draws``."""
    record = posterior_behind(model).record
    span = np.ptp(record.clock.labels(np.array(record.window)))
    for k, at in enumerate(draws["time"]):
        band = credible_band(draws.isel(time=k), prob, simultaneous)
        style.draw_band(panel, x, band, f"C{k}", style.time_text(at, span))


def _label_grid(axes: Array, xlabel: str, title: str | None) -> Array:
    for panel in axes[-1]:
        panel.set_xlabel(xlabel)
    axes[0, -1].legend(frameon=False, fontsize="small")
    if title:
        axes[0, 0].figure.suptitle(title, fontsize="medium")
    return axes


def _grid(ax: style.Panels | None, rows: int, columns: int, sharex: bool) -> Array:
    """Return the user's axes as a grid, or else a new grid."""
    if ax is None:
        size = (1 + max(2.4 * columns, 6), 0.8 + (1.5 if sharex else 2.0) * rows)
        ax = plt.subplots(rows, columns, sharex=sharex, figsize=size, layout="constrained")[1]
    return style.given_axes(ax, rows * columns).reshape(rows, columns)


def _label_time(panel: Axes, time: xr.DataArray) -> None:
    style.label_time(panel.xaxis, time)
    dated = time.dtype.kind == "M"
    panel.tick_params(axis="x", labelsize="small", labelrotation=30 * dated)
    if dated:
        # Matplotlib writes the year or the day at the right, where a centred label would meet it.
        panel.set_xlabel(panel.get_xlabel(), loc="left", fontsize="small")
        panel.xaxis.get_offset_text().set_fontsize("small")
