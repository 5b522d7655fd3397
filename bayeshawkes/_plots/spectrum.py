"""The local Bartlett spectrum: a map over time and frequency, and slices with bands."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.model import Model, posterior_behind
from bayeshawkes._models.spatial import SpatialModel
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import plot_channel_spectrum
from bayeshawkes._plots.estimates import draw_map
from bayeshawkes._plots.plane import plot_plane_spectrum
from bayeshawkes._processes.process import Process
from bayeshawkes._processes.spatial import SpatialProcess
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Fit

#: The map shows a median only, which this many draws of each chain settle. Marks make a spectrum
#: a hundred times as dear, so their slices are thinned too.
_MAP_DRAWS, _MARKED_DRAWS = 100, 250


def plot_spectrum(
    model: Model | SpatialModel,
    idata: Fit,
    time: Any = None,
    omega: Any = None,
    *,
    prob: float = 0.9,
    simultaneous: bool = False,
    truth: Process | SpatialProcess | None = None,
    xy: Any = None,
    angle: float = 0.0,
    ax: Any = None,
) -> Any:
    """Plot the posterior median of the local spectrum, and slices of it with credible bands.

    Several channels get a grid of slices: spectra, with coherence above them and phase below.

    Parameters
    ----------
    model, idata
        A model and its fit.
    time : array_like, optional
        The times of the slices. By default, three across the window.
    omega : array_like, optional
        Positive angular frequencies. The axes show them in cycles per unit of time.
    prob, simultaneous, truth
        As in :func:`plot_curves`. A simultaneous band holds all frequencies of its slice.
    xy, angle
        For a :class:`SpatialModel`: the (n, 2) places of the slices, which are marked on the
        pattern, and the direction of the waves in degrees. By default, a dense, a typical and a
        sparse place.
    ax : pair of Axes, optional
        For the map and for the slices.

    Returns
    -------
    array of Axes
    """
    if omega is not None and (np.ndim(omega) != 1 or np.min(omega) <= 0):
        raise ValueError("omega must be a sequence of positive frequencies, for a log axis.")
    if isinstance(model, SpatialModel):
        if time is not None:
            raise TypeError("A SpatialModel has no time; give the places of the slices as xy=.")
        return plot_plane_spectrum(model, idata, xy, omega, angle, prob, simultaneous, truth, ax)
    if xy is not None or angle or isinstance(truth, SpatialProcess):
        raise TypeError("xy, angle and a SpatialProcess as truth need a SpatialModel; use time=.")
    if posterior_behind(model).record.n_channels > 1:
        return plot_channel_spectrum(model, idata, time, omega, prob, simultaneous, truth, ax)
    frequencies, posterior = posterior_behind(model).frequencies(120), posterior_of(idata)
    if time is None:
        time = np.interp([0.1, 0.5, 0.8], [0, 1], posterior_behind(model).record.window)
    if omega is None:
        omega = frequencies
    surface = credible_band(model.spectrum(_thinned(posterior, _MAP_DRAWS), None, omega), prob)[
        "median"
    ]
    if "productivity" in posterior:
        posterior = _thinned(posterior, _MARKED_DRAWS)
    slices = model.spectrum(posterior, time if np.ndim(time) else [time], omega)

    if ax is None:
        _, ax = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    map_ax, slice_ax = axes = style.given_axes(ax, 2)
    draw_map(map_ax, surface, "Bartlett density")
    blank = ", blank where branching passes 1" * bool(np.isinf(surface).any())
    map_ax.set_title(f"posterior median{blank}", fontsize="medium")

    cycles, span = slices.omega.values / (2 * np.pi), np.ptp(surface.time.values)
    for i, at in enumerate(slices.time):
        band = credible_band(slices.isel(time=i), prob, simultaneous)
        label = style.time_text(at, span)
        if np.isinf(band["upper"]).any():
            label += ": unstable" if np.isinf(band["median"]).any() else ": no upper edge"
        style.draw_band(slice_ax, cycles, band, f"C{i}", label)
        map_ax.axvline(at.values, color="white", linewidth=3)
        map_ax.axvline(at.values, color=f"C{i}", linewidth=1.5)
    if truth is not None:
        lines = slice_ax.plot(cycles, truth.spectrum(slices.time, omega).T, **style.TRUTH)
        lines[0].set_label("truth")
    slice_ax.set(xscale="log", yscale="log", xlabel=map_ax.get_ylabel(), ylabel="Bartlett density")
    style.log_axis(slice_ax.xaxis)
    slice_ax.set_title(style.band_label(prob, simultaneous), fontsize="medium")
    slice_ax.legend(frameon=False)
    return axes


def _thinned(posterior: xr.Dataset, draws: int) -> xr.Dataset:
    step = max(posterior.sizes.get("draw", 1) // draws, 1)
    return posterior.isel(draw=slice(None, None, step), missing_dims="ignore")
