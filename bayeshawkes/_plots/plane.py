"""A point pattern, and the surfaces, spectrum and check of a model of it."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from bayeshawkes._checks import one_of
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._models.base import posterior_behind
from bayeshawkes._models.spatial import SpatialModel
from bayeshawkes._numerics.progress import announced
from bayeshawkes._periodogram.regularity import thinned
from bayeshawkes._plots import style
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._processes.spatial import SpatialProcess
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.points import Points, pattern_of
from bayeshawkes._records.rasters import as_given, middles
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit

_SURFACES = ("mean_density", "baseline", "branching")

#: A larger pattern is thinned to about this many points, since more would only blacken the plot.
_MOST_POINTS = 30_000
#: A surface is mapped on about this many cells, or 50 by 50 in a square. Surfaces are smooth, so a
#: finer grid would show little more, and every draw is evaluated at every cell.
_MAP_CELLS = 2500
#: A map uses about this many draws of each chain, which trades noise in its band against memory.
_SURFACE_DRAWS = 250
#: The window's boundary is traced on about this many cells. It may have sharp corners, and is
#: evaluated only once, so it gets a far finer grid than a surface.
_BOUNDARY_CELLS = 2**17
#: The colours of a map run between these quantiles, so that a few extreme cells do not set them.
_COLOUR_QUANTILES = (0.002, 0.998)
#: By default the spectrum is shown at these quantiles of the mean density: at a dense, a typical
#: and a sparse place, none of them an extreme.
_DENSITY_QUANTILES = (0.95, 0.5, 0.05)


@announced("Drawing")
def plot_points(points: Points, *, ax: Axes | None = None) -> Axes:
    """Plot a pattern in its window. Of more than 30,000 points, a random sample is drawn.

    Parameters
    ----------
    points : Points
        The pattern to draw.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> points = bh.SpatialProcess(0.05, 0.5, 1.0).simulate([(0, 100), (0, 100)], random_seed=1)
    >>> bh.plot_points(points).get_xlabel()
    'x'
    """
    if not isinstance(points, Points):
        refuse("plot_points", "Points(xy, window)", points)
    pattern = pattern_of(points)
    ax = ax or plt.subplots(layout="constrained")[1]
    _draw_points(ax, pattern)
    _draw_window(ax, pattern)
    return ax


@announced("Drawing")
def plot_surfaces(
    model: SpatialModel,
    idata: Fit,
    var_names: str | Sequence[str] | None = None,
    *,
    prob: float = 0.9,
    simultaneous: bool = False,
    truth: SpatialProcess | None = None,
    ax: style.Panels | None = None,
) -> Array:
    """Map each surface's posterior median, between the two edges of its credible band.

    The maps in a row share their colours, so they look alike where the surface is well known.

    Parameters
    ----------
    model : SpatialModel
        The model that was fitted.
    idata : fit
        From :meth:`SpatialModel.fit` or :meth:`SpatialModel.find_map`.
    var_names : str or list of str, optional
        Among ``mean_density``, ``baseline`` and ``branching``. By default, those that vary, or
        else the first.
    prob : float, default 0.9
        The probability inside the band.
    simultaneous : bool, default False
        Whether the band holds whole surfaces with that probability, and not each point alone.
    truth : SpatialProcess, optional
        Drawn in a fourth column.
    ax : array of Axes, optional
        A row for each surface. By default, a new figure is made.

    Returns
    -------
    array of Axes
        A row for each surface, with columns for the lower edge, the median and the upper edge.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> points = bh.SpatialProcess(0.05, 0.5, 1.0).simulate([(0, 100), (0, 100)], random_seed=1)
    >>> model = bh.SpatialModel(points, baseline=bh.Constant())
    >>> bh.plot_surfaces(model, model.find_map()).shape
    (1, 3)
    """
    if not isinstance(model, SpatialModel):
        refuse("plot_surfaces", "a SpatialModel", model)
    pattern = posterior_behind(model).record
    x, y = pattern.axes(_MAP_CELLS)
    surfaces = model.surfaces(style.thin_draws(posterior_of(idata), _SURFACE_DRAWS), x, y)
    usual = [name for name in _SURFACES if "x" in surfaces[name].dims] or _SURFACES[:1]
    names = [var_names] if isinstance(var_names, str) else var_names or usual
    titles = {"lower": "lower edge", "median": "median", "upper": "upper edge"}
    titles |= {} if truth is None else {"truth": "truth"}

    rows = {}
    for name in names:
        draws = surfaces[one_of("var_names", name, _SURFACES)]
        band = credible_band(draws, prob, simultaneous).broadcast_like(surfaces["inside"])
        rows[name] = band if truth is None else band.assign(truth=truth.surfaces(x, y)[name])
    if ax is None:
        low, high = pattern.region.corners
        height = 2.7 * np.clip((high - low).imag / (high - low).real, 0.4, 1.5)
        size = (1.4 + 2.9 * len(titles), 0.9 + (height + 0.15) * len(rows))
        figure, ax = plt.subplots(len(rows), len(titles), figsize=size, layout="compressed")
        figure.suptitle(style.band_label(prob, simultaneous), fontsize="medium")
    axes = style.given_axes(ax, len(rows) * len(titles)).reshape(len(rows), -1)

    for panels, (name, band) in zip(axes, rows.items(), strict=True):
        norm = _colour_scale(band.where(surfaces["inside"]).to_dataarray().to_numpy())
        for panel, edge in zip(panels, titles, strict=True):
            values = band[edge].transpose("y", "x").clip(max=norm.vmax)
            image = panel.pcolormesh(x, y, values, norm=norm, rasterized=True)
            _draw_window(panel, pattern)
            panel.label_outer()
        if name == "mean_density":
            _draw_points(panels[1], pattern, alpha=0.5)
        bar = panel.figure.colorbar(image, ax=panels, label=name.replace("_", " "), aspect=12)
        if isinstance(norm, LogNorm):
            bar.set_ticks(LogLocator(subs=(1, 3)))
            bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))
            bar.ax.yaxis.set_minor_formatter(NullFormatter())
    for panel, title in zip(axes[0], titles.values(), strict=True):
        panel.set_title(title, fontsize="medium")
    return axes


def plot_plane_spectrum(
    model: SpatialModel,
    idata: Fit,
    xy: ArrayLike | None,
    omega: ArrayLike | None,
    angle: float,
    prob: float,
    simultaneous: bool,
    truth: SpatialProcess | None,
    ax: style.Panels | None,
) -> Array:
    """Draw some places on the pattern, and the local spectrum at each beside the periodogram."""
    posterior = posterior_behind(model)
    pattern = posterior.record
    if xy is None:
        if "inside" not in posterior_of(idata).coords:
            raise ValueError("idata is not a fit on the plane; pass this model's own fit.")
        density = posterior_of(idata)["mean_density"]
        density = credible_band(density, prob)["median"].broadcast_like(posterior.grid)
        table = density.where(posterior_of(idata)["inside"]).to_series().dropna().sort_values()
        shares = (0.5,) if table.nunique() == 1 else _DENSITY_QUANTILES
        xy = [table.index.to_frame()[["x", "y"]].iloc[int(s * len(table))] for s in shares]
    if np.ndim(xy) != 2 or np.shape(xy)[1] != 2:
        raise ValueError(f"xy must hold a row of x and y for each place, got {xy!r}.")
    if ax is None:
        _, ax = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    map_ax, slice_ax = axes = style.given_axes(ax, 2)
    plot_points(model.data, ax=map_ax)

    for i, (x, y) in enumerate(np.asarray(xy, float)):
        draws = model.spectrum(idata, x, y, omega, angle=angle)
        cycles, band = draws.omega.values / (2 * np.pi), credible_band(draws, prob, simultaneous)
        style.draw_band(slice_ax, cycles, band, f"C{i}", f"({x:.4g}, {y:.4g})")
        map_ax.plot(x, y, "o", color=f"C{i}", markersize=10, markeredgecolor="white")
        if truth is not None:
            true = truth.spectrum(x, y, draws.omega.values, angle=angle)
            slice_ax.plot(cycles, true, label=None if i else "truth", **style.TRUTH)
    statistics = posterior.statistics
    ring_cycles = statistics.ring_waves / (2 * np.pi)
    level = statistics.scales.mean_density / (2 * np.pi) ** 2
    shown = (ring_cycles > 0.99 * cycles.min()) & (ring_cycles < 1.01 * cycles.max())
    power = level * statistics.ring_power(statistics.rings)
    slice_ax.plot(
        ring_cycles[shown], power[shown], ".", color="0.4", label="periodogram, all tiles"
    )
    slice_ax.set(xscale="log", yscale="log", ylabel="Bartlett density")
    slice_ax.set_xlabel(f"wave number (cycles per {'km' if pattern.projection else 'unit length'})")
    style.log_axis(slice_ax.xaxis)
    style.log_axis(slice_ax.yaxis)
    slice_ax.set_title(style.band_label(prob, simultaneous), fontsize="medium")
    slice_ax.legend(frameon=False)
    return axes


def draw_plane_check(axes: Array, check: xr.Dataset) -> None:
    """Draw the tiles' counts, the spectrum and the nearest neighbours, each in its envelope."""
    counts_ax, spectrum_ax, nearest_ax = axes
    ranked = check.sortby(["counts_median", "tile"])
    style.draw_envelope(counts_ax, np.arange(check.sizes["tile"]), ranked, "counts")
    counts_ax.set(xlabel="tiles, by the model's count", ylabel="points")
    counts_ax.legend(
        frameon=False, fontsize="small", ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1)
    )
    style.draw_envelope(spectrum_ax, check["omega"].values / (2 * np.pi), check, "spectrum")
    spectrum_ax.set(xscale="log", yscale="log", ylabel="spectrum over the Poisson level")
    spectrum_ax.set_xlabel("wave number (cycles per unit length)")
    style.draw_envelope(nearest_ax, check["quantile"].values, check, "nearest")
    nearest_ax.set(ylim=(0, None), xlabel="quantile", ylabel="distance to the nearest neighbour")
    for axis in (spectrum_ax.xaxis, spectrum_ax.yaxis):
        style.log_axis(axis)


def _colour_scale(values: np.ndarray) -> Normalize:
    low, high = np.quantile(values[np.isfinite(values)], _COLOUR_QUANTILES)
    return LogNorm(low, high) if high > style.LOG_SCALE_RATIO * low > 0 else Normalize(low, high)


def _draw_points(ax: Axes, pattern: Pattern, alpha: float = 1.0) -> None:
    places = thinned(pattern.places, _MOST_POINTS / max(len(pattern), 1))
    size = np.clip(3000 * alpha / max(len(places), 1), 0.3, 12)
    x, y = as_given(places.real, places.imag, pattern.projection)
    ax.scatter(x, y, size, "black", alpha=alpha, linewidths=0, rasterized=True)


def _draw_window(ax: Axes, pattern: Pattern) -> None:
    """Give the axes the window's extent and true shape, and grey out what was not observed."""
    edges = pattern.grid(_BOUNDARY_CELLS)
    x, y = as_given(*edges, pattern.projection)
    if pattern.region.kind != "rectangle":
        cover = pattern.region.cover(*edges)
        ax.contourf(middles(x), middles(y), cover, [-1, 0.5], colors="0.9")
    aspect = (np.ptp(edges[1]) / np.ptp(y)) / (np.ptp(edges[0]) / np.ptp(x))
    across, up = ("longitude", "latitude") if pattern.projection else "xy"
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]], aspect=aspect, xlabel=across, ylabel=up)
