"""The local Bartlett spectrum: a map over time and frequency, and slices with bands."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayeshawkes._estimators import nonparametric
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._models.model import Model
from bayeshawkes._models.spatial import SpatialModel
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import plot_channel_spectrum
from bayeshawkes._plots.estimates import draw_map
from bayeshawkes._plots.plane import plot_plane_spectrum
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._processes.process import Process
from bayeshawkes._processes.spatial import SpatialProcess
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit, Label, Times

#: The map shows only a median, which needs fewer draws than a band, so it uses about this many of
#: each chain. Every draw is evaluated at every time and frequency.
_MAP_DRAWS = 100
#: An aliased spectrum is a sum over dozens of frequencies, so its map uses only about this many.
_ALIASED_MAP_DRAWS = 5
#: With marks or aliases a spectrum takes far longer, so even the slices use only about this many
#: draws of each chain. That is more than for the map, since they have bands.
_SLOW_DRAWS = 250
#: By default the spectrum is drawn at this many frequencies, which is enough to look smooth.
_FREQUENCIES = 120
#: A kernel estimate is drawn at this many frequencies, about as many as it has independent ones.
_DOTS = 25


@announced("Drawing")
def plot_spectrum(
    model: Model | SpatialModel,
    idata: Fit,
    time: Times | None = None,
    omega: ArrayLike | None = None,
    *,
    prob: float = 0.9,
    simultaneous: bool = False,
    normalize: bool = False,
    estimate: bool = False,
    truth: Process | SpatialProcess | None = None,
    xy: ArrayLike | None = None,
    angle: float = 0.0,
    trial: Label | None = None,
    ax: style.Panels | None = None,
) -> Array:
    """Plot the posterior median of the local spectrum, and slices of it with credible bands.

    Several channels get a grid of slices: spectra, with coherence above them and phase below.

    Parameters
    ----------
    model : Model or SpatialModel
        The model that was fitted.
    idata : fit
        From :meth:`Model.fit` or :meth:`Model.find_map`.
    time : array_like, optional
        The times of the slices. By default, three across the window.
    omega : array_like, optional
        Positive angular frequencies. The axes show them in cycles per unit of time.
    prob : float, default 0.9
        The probability inside the band.
    simultaneous : bool, default False
        Whether a band holds all frequencies of its slice with that probability.
    normalize : bool, default False
        Whether to divide by the Poisson level, which leaves the clustering alone. For one series.
    estimate : bool, default False
        Whether to add the :func:`kernel_spectrum`, which assumes no model, to each slice as dots.
        Binned or rounded data alias it, so the model's spectrum is then aliased too. For one
        series.
    truth : Process or SpatialProcess, optional
        Drawn as dashed lines. It is not for several channels.
    xy : array_like of shape (n, 2), optional
        For a :class:`SpatialModel`: the places of the slices, which are marked on the pattern. By
        default, a dense, a typical and a sparse place.
    angle : float, default 0
        For a :class:`SpatialModel`: the direction of the waves, in degrees.
    trial : label, "population" or "new", optional
        Under :class:`ByTrial`, whose to draw. By default, the population's.
    ax : array of Axes, optional
        One for the map and one for the slices, or for m channels, an m by m grid.

    Returns
    -------
    array of Axes
        The map and the slices, or for several channels, the grid.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 500), random_seed=1)
    >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    >>> map_ax, slice_ax = bh.plot_spectrum(model, model.find_map(), time=250)
    >>> slice_ax.get_ylabel()
    'Bartlett density'
    """
    if omega is not None and (np.ndim(omega) != 1 or np.asarray(omega).min() <= 0):
        raise ValueError("omega must be a sequence of positive frequencies, for a log axis.")
    is_series = isinstance(model, Model) and posterior_behind(model).record.n_channels == 1
    if (normalize or estimate) and not is_series:
        refuse("plot_spectrum with normalize= or estimate=", "a Model of one series", model)
    if trial is not None and not is_series:
        refuse("plot_spectrum with trial=", "a Model of one series", model)
    if trial is not None and estimate:
        raise ValueError("The kernel estimate pools the trials; leave out estimate= or trial=.")
    if isinstance(model, SpatialModel):
        if time is not None:
            raise TypeError("A SpatialModel has no time; give the places of the slices as xy=.")
        if truth is not None and not isinstance(truth, SpatialProcess):
            raise TypeError("For a SpatialModel, truth must be a SpatialProcess.")
        return plot_plane_spectrum(model, idata, xy, omega, angle, prob, simultaneous, truth, ax)
    if not isinstance(model, Model):
        refuse("plot_spectrum", "a Model or a SpatialModel", model)
    if xy is not None or angle or isinstance(truth, SpatialProcess):
        raise TypeError("xy, angle and a SpatialProcess as truth need a SpatialModel; use time=.")
    if posterior_behind(model).record.n_channels > 1:
        return plot_channel_spectrum(model, idata, time, omega, prob, simultaneous, truth, ax)
    record, posterior = posterior_behind(model).record, posterior_of(idata)
    if time is None:
        margin = nonparametric.default_margin(record) * estimate
        time = style.slice_times((record.window[0] + margin, record.window[1] - margin))
    omega = posterior_behind(model).frequencies(_FREQUENCIES) if omega is None else omega
    # With marks the aliased spectrum is not known, and their times are seldom rounded so coarsely.
    bin_size = record.step if estimate and "productivity" not in posterior else None
    few = style.thin_draws(posterior, _ALIASED_MAP_DRAWS if bin_size else _MAP_DRAWS)
    spectrum = partial(model.spectrum, bin_size=bin_size, normalize=normalize, trial=trial)
    surface = credible_band(spectrum(few, None, omega), prob)["median"]
    if "productivity" in posterior or bin_size:
        posterior = style.thin_draws(posterior, _SLOW_DRAWS)
    times = style.as_sequence(time)
    slices = spectrum(posterior, times, omega)

    if ax is None:
        _, ax = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    map_ax, slice_ax = axes = style.given_axes(ax, 2)
    quantity = "spectrum over the Poisson level" if normalize else "Bartlett density"
    draw_map(map_ax, surface, quantity)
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
    if estimate:
        _draw_estimate(slice_ax, model, slices, normalize)
    if truth is not None:
        true = truth.spectrum(slices.time, omega, bin_size=bin_size)
        true = true / (truth.mean_density(slices.time) / (2 * np.pi) if normalize else 1)
        slice_ax.plot(cycles, true.T, **style.TRUTH)[0].set_label("truth")
    if not np.isfinite(credible_band(slices, prob)["median"]).any():
        # An outbreak that grows throughout has no spectrum, and so gives the axes no range.
        slice_ax.set(xlim=cycles[[0, -1]], ylim=(1, 10))
    slice_ax.set(xscale="log", yscale="log", xlabel=map_ax.get_ylabel(), ylabel=quantity)
    style.log_axis(slice_ax.xaxis)
    if normalize:
        slice_ax.axhline(1, color="0.6", linewidth=0.7, zorder=0)
        style.log_axis(slice_ax.yaxis)
    slice_ax.set_title(style.band_label(prob, simultaneous), fontsize="medium")
    slice_ax.legend(frameon=False)
    return axes


def _draw_estimate(ax: Axes, model: Model, slices: xr.DataArray, normalize: bool) -> None:
    """Draw the kernel estimate at the times of the slices, where it is clear of the mean rate."""
    record, omega = posterior_behind(model).record, slices.omega.values
    clear = nonparametric.RADIANS_IN_WINDOW / nonparametric.default_width(record)
    omega = np.geomspace(max(omega.min(), min(clear, omega.max() / 2)), omega.max(), _DOTS)
    estimates = nonparametric.kernel_spectrum(model.data, slices.time, omega, normalize=normalize)
    for i, values in enumerate(estimates):
        ax.plot(omega / (2 * np.pi), values, "o", color=f"C{i}", markersize=3)
    ax.plot([], [], "o", color="0.3", markersize=3, label="kernel estimate")
