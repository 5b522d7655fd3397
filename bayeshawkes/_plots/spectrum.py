"""The local Bartlett spectrum: a map over time and frequency, and slices with bands."""

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import ArrayLike

from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._models.model import Model
from bayeshawkes._models.spatial import SpatialModel
from bayeshawkes._plots import style
from bayeshawkes._plots.channels import plot_channel_spectrum
from bayeshawkes._plots.estimates import draw_map
from bayeshawkes._plots.plane import plot_plane_spectrum
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._processes.process import Process
from bayeshawkes._processes.spatial import SpatialProcess
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit, Times

#: The map shows only a median, which needs fewer draws than a band, so it uses about this many of
#: each chain. Every draw is evaluated at every time and frequency.
_MAP_DRAWS = 100
#: With marks a spectrum takes far longer to compute, so even the slices use only about this many
#: draws of each chain. That is more than for the map, since they have bands.
_MARKED_DRAWS = 250
#: By default the spectrum is drawn at this many frequencies, which is enough to look smooth.
_FREQUENCIES = 120


def plot_spectrum(
    model: Model | SpatialModel,
    idata: Fit,
    time: Times | None = None,
    omega: ArrayLike | None = None,
    *,
    prob: float = 0.9,
    simultaneous: bool = False,
    truth: Process | SpatialProcess | None = None,
    xy: ArrayLike | None = None,
    angle: float = 0.0,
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
    truth : Process or SpatialProcess, optional
        Drawn as dashed lines. It is not for several channels.
    xy : array_like of shape (n, 2), optional
        For a :class:`SpatialModel`: the places of the slices, which are marked on the pattern. By
        default, a dense, a typical and a sparse place.
    angle : float, default 0
        For a :class:`SpatialModel`: the direction of the waves, in degrees.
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
    frequencies, posterior = posterior_behind(model).frequencies(_FREQUENCIES), posterior_of(idata)
    if time is None:
        time = style.slice_times(posterior_behind(model).record.window)
    if omega is None:
        omega = frequencies
    spectra = model.spectrum(style.thin_draws(posterior, _MAP_DRAWS), None, omega)
    surface = credible_band(spectra, prob)["median"]
    if "productivity" in posterior:
        posterior = style.thin_draws(posterior, _MARKED_DRAWS)
    slices = model.spectrum(posterior, style.as_sequence(time), omega)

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
