"""Posterior curves against time."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy.integrate import cumulative_trapezoid

from bayeshawkes._checks import one_of
from bayeshawkes._inference.intervals import credible_band
from bayeshawkes._lasso.lasso import LassoResult
from bayeshawkes._numerics.progress import announced
from bayeshawkes._plots import style, trials
from bayeshawkes._plots.channels import plot_channel_curves
from bayeshawkes._plots.network import plot_baselines
from bayeshawkes._plots.refusal import refuse
from bayeshawkes._processes.process import Process
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.naming import positions_among
from bayeshawkes._results import OF_POPULATION, PROMPT, TRIAL_RATES, posterior_of, sample_dims
from bayeshawkes._typing import Array, Fit, Label

#: The axis of branching ends at this many times the highest median, or at this value if that is
#: more. Where an outbreak has no cases the band is the prior's, and would dwarf the rest.
_BRANCHING_HEADROOM = 3
#: The constants are written in lines of at most this many characters, which fit under a panel.
_LINE_LENGTH = 90
#: The observed rate lies behind all else.
_OBSERVED_ORDER = 0
#: The bottom and the top of the strip that shows the chance of passing 1, in heights of its panel.
_STRIP = (1.08, 1.33)


class _Subject(NamedTuple):
    """Whose curves get the bands."""

    curves: xr.Dataset
    #: The curves to draw as a line for each trial.
    of_trials: dict[str, xr.DataArray]
    #: What the legend calls it, if trials differ.
    name: str = ""
    #: Its label, if it is one trial.
    trial: Label | None = None


@announced("Drawing")
def plot_curves(
    idata: Fit | LassoResult,
    var_names: str | Sequence[str] | None = None,
    *,
    prob: float = 0.9,
    simultaneous: bool = False,
    truth: Process | None = None,
    trial: Label | None = None,
    ax: style.Panels | None = None,
) -> Array:
    """Plot each parameter against time, with its posterior median and a credible band.

    The observed rate is drawn behind the mean density, if ``idata`` holds the data. Where the band
    of branching passes 1, a strip above it shows the probability that branching does. Where much
    of branching is slow, its prompt part is drawn beside it. Constants are written below,
    unless nothing varies. Of what differs by trial, the band is the population's, and thin lines
    are the medians of up to 50 trials. Up to ten have their own colours, and are named.

    Parameters
    ----------
    idata : fit or LassoResult
        From :meth:`Model.fit` or :meth:`Model.find_map`. Of a :class:`NetworkModel` or
        :func:`lasso` that was given ``baseline=``, each channel's baseline is drawn.
    var_names : str or list of str, optional
        By default, the mean density and every parameter that varies. For several channels,
        their mean densities and a grid of the edges.
    prob : float, default 0.9
        The probability inside the band.
    simultaneous : bool, default False
        Whether the band holds whole curves with that probability, and not each point alone.
    truth : Process, optional
        Drawn as a dashed line.
    trial : label, optional
        Under :class:`ByTrial`, the trial whose bands and observed rate to draw in place of the
        population's; or ``"population"``, for that without the trials' lines.
    ax : array of Axes, optional
        One for each curve. Given one for each constant too, it draws those as well.

    Returns
    -------
    array of Axes
        One for each curve, or for several channels, a grid.

    Examples
    --------
    >>> import bayeshawkes as bh
    >>> events = bh.Process(1.0, 0.5, bh.Exponential(2.0)).simulate((0, 500), random_seed=1)
    >>> model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    >>> (ax,) = bh.plot_curves(model.find_map(), "branching")
    >>> ax.get_ylabel()
    'branching'
    """
    if isinstance(idata, LassoResult):
        return plot_baselines(idata, var_names, prob, simultaneous, truth, ax)
    posterior = posterior_of(idata)
    if "inside" in posterior.coords:
        refuse("plot_curves", "curves over time", posterior)
    if "time" not in posterior.coords and "interactions" in posterior:
        refuse("plot_curves", "curves over time", posterior)
    if "time" not in posterior.coords:
        raise ValueError(
            "idata has no time coordinate. For a PyMC model of your own, pass "
            "Model.from_pymc(own).curves(idata); or give its curves dims='time'."
        )
    if "interactions" in posterior:
        return plot_baselines(posterior, var_names, prob, simultaneous, truth, ax)
    if "source" in posterior.dims:
        return plot_channel_curves(posterior, var_names, prob, simultaneous, truth, ax)
    posterior, of_trials, subject, trial = _subject(posterior, trial)
    standard = [n for n in ("mean_density", "baseline", "branching") if n in posterior]
    listed = [n for n in posterior.attrs.get("curves", "").split() if n in posterior]
    available = tuple(listed or standard)
    names, constants = _panels_and_constants(posterior.assign(of_trials), available, var_names, ax)
    bands = {name: credible_band(posterior[name], prob, simultaneous) for name in names}
    if ax is None:
        size = (8, 0.6 + 1.7 * len(bands) + 0.2 * len(constants))
        _, ax = plt.subplots(len(bands), sharex=True, figsize=size, layout="constrained")
    axes, time = style.given_axes(ax, len(bands)), posterior["time"]
    if truth is not None and time.dtype.kind == "M":
        raise ValueError("truth is a function of numbers, but the fit has dates; leave it out.")

    for panel, (name, band) in zip(axes, bands.items(), strict=True):
        unit, factor = _unit(name, band, time)
        label = f"{subject}: " * bool(subject) + style.band_label(prob, simultaneous)
        _draw_curve(panel, time, factor * band, label)
        if name in of_trials:
            trials.draw_medians(panel, time, factor * of_trials[name])
        if name == "mean_density":
            _draw_observed(panel, _observed_rate(idata, trial), time)
        if truth is not None and (true := _true_curve(truth, name, band, time)) is not None:
            panel.plot(time, factor * true, **style.TRUTH)[0].set_label("truth")
        panel.set_ylabel(name.replace("_", " ") + f"\n({unit})" * bool(unit))
        if name == "branching":
            _finish_branching(panel, posterior, band, prob, simultaneous)
        elif _needs_log_scale(panel, factor * band):
            panel.set_yscale("log", nonpositive="mask")
            if name == "mean_density" and name in of_trials:
                trials.cut_off_empty(panel, band, time)
        elif band["lower"].min() >= 0:
            panel.set_ylim(0, 1.15 * panel.get_ylim()[1])
    style.label_time(axes[-1].xaxis, time)
    if constants:
        _write_constants(axes[-1], posterior[constants], time, prob)
    by_trial = [(x, of_trials[n]) for x, n in zip(axes, bands, strict=True) if n in of_trials]
    if by_trial:
        # A panel of components has a legend of its own at its side.
        trials.name_medians(*min(by_trial, key=lambda pair: "component" in pair[1].dims))
    _write_heading(axes[0], subject)
    return axes


def _subject(posterior: xr.Dataset, trial: Label | None) -> _Subject:
    """Return the curves of one trial; or the population's, and apart, those of the trials."""
    names = [str(name) for name in posterior if f"{name}{OF_POPULATION}" in posterior]
    population = {name: posterior[name + OF_POPULATION] for name in names}
    posterior = posterior.drop_vars([name + OF_POPULATION for name in names])
    labels = posterior.indexes["trial"] if names else ()
    if trial is None or (str(trial) == "population" and trial not in labels):
        of_trials = {name: posterior[name] for name in names if trial is None}
        return _Subject(posterior.assign(population), of_trials, "population" * bool(names))
    if not names:
        raise ValueError("trial= is given, but in this fit the trials are alike; leave it out.")
    (position,) = positions_among(posterior.indexes["trial"], [trial])
    if position < 0:
        example = posterior.indexes["trial"].tolist()[0]
        raise ValueError(
            f"trial must be a label such as {example!r}, or 'population', got {trial!r}. For a "
            "new trial, plot model.curves(idata, trial='new')."
        )
    own, label = posterior.isel(trial=position), labels[position]
    (name,) = trials.names_of(own["trial"].to_numpy().ravel())
    return _Subject(own.drop_vars("trial"), {}, f"trial {name}", label)


def _write_heading(panel: Axes, subject: str) -> None:
    """Put a legend above the first panel; or if that has its own, say whose curves these are."""
    top = _STRIP[1] if panel.child_axes else 1
    if panel.get_legend():
        if subject:
            panel.set_title(subject, y=top, fontsize="medium", parse_math=False)
    elif panel.get_legend_handles_labels()[0]:
        legend = panel.legend(loc="lower right", bbox_to_anchor=(1, top), ncols=4, frameon=False)
        plt.setp(legend.get_texts(), parse_math=False)


def _panels_and_constants(
    posterior: xr.Dataset,
    available: tuple[str, ...],
    var_names: str | Sequence[str] | None,
    ax: style.Panels | None,
) -> tuple[list[str], list[str]]:
    """Return the variables that get a panel, and those that are written below."""
    if var_names:
        names = [var_names] if isinstance(var_names, str) else var_names
        return [one_of("var_names", name, available) for name in dict.fromkeys(names)], []
    # The prompt part shares the panel of branching, and beside the median lag a rate is no news.
    hidden = [PROMPT, *["rate"] * ("median_lag" in available)]
    usual = [name for name in available if name not in hidden]
    if ax is not None and np.size(ax) == len(usual):  # type: ignore[arg-type]
        return usual, []
    varying = {name for name in available if {"time", "trial"} & {*posterior[name].dims}}
    varying |= {"branching"} if PROMPT in varying else set()
    panels = [name for name in usual if name in varying] or usual
    written = [*usual, *[PROMPT] * (PROMPT in available and "branching" not in panels)]
    return panels, [name for name in written if name not in panels]


def _unit(name: str, band: xr.Dataset, time: xr.DataArray) -> tuple[str, float]:
    """Return the unit in which a variable is shown, and how many of that make one of its own."""
    if name in ("mean_density", "baseline", "rate", "rates"):
        return f"per {style.unit_of(time)}", 1.0
    if name == "median_lag":
        unit, factor = Clock(time.attrs.get("time_unit")).natural_unit(float(band["median"].max()))
        return f"{unit}s" if unit else "", factor
    return "", 1.0


def _draw_curve(panel: Axes, time: xr.DataArray, band: xr.Dataset, label: str) -> None:
    if "component" not in band.dims:
        style.draw_band(panel, time.values, band, label=label)
        return
    for i in range(band.sizes["component"]):
        style.draw_band(panel, time.values, band.isel(component=i), f"C{i}", str(i))
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


def _true_curve(truth: Process, name: str, band: xr.Dataset, time: xr.DataArray) -> Array | None:
    """Return a process's own curve of that name, or its median lag, which is sought near a band."""
    if name in (curves := truth.curves(time)):
        return curves[name].to_numpy()
    if name != "median_lag":
        return None
    lags = np.geomspace(float(band["lower"].min()) / 1e5, float(band["upper"].max()) * 100, 2000)
    children = cumulative_trapezoid(truth.fertility(time, lags), lags, initial=0)
    halves = np.broadcast_to(curves["branching"], time.shape) / 2
    return np.array(
        [np.interp(x, y, lags, right=np.nan) for x, y in zip(halves, children, strict=True)]
    )


def _finish_branching(
    panel: Axes, posterior: xr.Dataset, band: xr.Dataset, prob: float, simultaneous: bool
) -> None:
    """Set the axis, and add any prompt part, and any chance of passing 1."""
    time = posterior["time"]
    highest = max(float(band["upper"].max()), *(np.max(line.get_ydata()) for line in panel.lines))
    if PROMPT in posterior:
        prompt = credible_band(posterior[PROMPT], prob, simultaneous)
        colour = "0.3" if trials.median_lines(panel) else "C1"
        style.draw_band(panel, time.values, prompt, colour, _prompt_label(posterior, time))
        panel.legend(handles=panel.lines[-1:], frameon=False, fontsize="small")
    top = min(highest, _BRANCHING_HEADROOM * max(float(band["median"].max()), 1))
    panel.set_ylim(0, 1.05 * top if highest > 1 else 1)
    if highest > 1:
        _draw_chance_above_one(panel, posterior["branching"], time)


def _prompt_label(posterior: xr.Dataset, time: xr.DataArray) -> str:
    lag = Clock(time.attrs.get("time_unit")).format_duration(posterior[PROMPT].attrs["within"], 2)
    return f"branching within a lag of {lag}"


def _write_constants(panel: Axes, constants: xr.Dataset, time: xr.DataArray, prob: float) -> None:
    """Write a line for each constant below a panel, with its median and any interval."""
    lines = []
    for name, draws in constants.items():
        band = credible_band(draws, prob)
        unit, factor = _unit(str(name), band, time)
        rows = factor * band.to_dataarray().to_numpy().reshape(3, -1).T
        values = ", ".join(
            _rounded(median) + f" ({_rounded(lower)} to {_rounded(upper)})" * bool(lower < upper)
            for lower, median, upper in rows
        )
        title = _prompt_label(constants, time) if name == PROMPT else str(name).replace("_", " ")
        title = "the kernel's rate" if name == "rate" else title
        lines += textwrap.wrap(f"{title}: {values} {unit}", _LINE_LENGTH)
    panel.annotate(
        "\n".join(lines),
        (0, 0),
        (0, -4),
        xycoords=(panel.transAxes, panel.xaxis.label),
        textcoords="offset points",
        va="top",
        color="0.3",
    )


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.9g}"


def _draw_chance_above_one(panel: Axes, branching: xr.DataArray, time: xr.DataArray) -> None:
    """Mark a branching of 1, and along the top, the probability of being above it."""
    panel.axhline(1, color="0.3", linewidth=0.7)
    if "draw" not in branching.dims:
        return
    chance = np.broadcast_to((branching > 1).mean(sample_dims(branching)), time.shape)
    strip = panel.inset_axes((0, _STRIP[0], 1, _STRIP[1] - _STRIP[0]), sharex=panel)
    strip.fill_between(time.values, chance, color="C3", alpha=0.5, linewidth=0)
    strip.set(ylim=(0, 1), yticks=(0, 1), xmargin=0)
    # The strip is too low for an upright label, and on the left its ticks would meet the panel's.
    strip.set_ylabel("P(> 1)", rotation=0, ha="right", va="center")
    strip.tick_params(axis="y", left=False, labelleft=False, right=True, labelright=True)
    strip.tick_params(axis="y", labelsize="small")
    strip.tick_params(bottom=False, labelbottom=False)
    strip.xaxis.get_offset_text().set_visible(False)


def _observed_rate(idata: Fit, trial: Label | None) -> xr.DataArray | None:
    """Return the rate in each bin, of one trial or of all together, if the fit holds it."""
    if trial is not None:
        rates = getattr(idata, "constant_data", {}).get(TRIAL_RATES)
        return None if rates is None else rates.sel(trial=trial)
    counts = getattr(idata, "observed_data", {}).get("counts")
    if counts is None or "exposure" not in counts.coords:
        return None
    return counts / counts["exposure"]


def _draw_observed(panel: Axes, observed: xr.DataArray | None, time: xr.DataArray) -> None:
    """Draw any observed rate as steps."""
    if observed is None or observed.size < 2 or observed.isnull().all():
        return
    starts = observed["bin"].to_numpy()
    # A gap leaves bins out, and the last bin may be cut short.
    ends = np.minimum(starts + np.diff(starts).min(), time.to_numpy()[-1])
    rate = observed.to_numpy()
    before_gap = np.append(np.diff(starts) > 1.5 * np.diff(starts).min(), False)
    x = np.column_stack([starts, ends, ends]).ravel()
    y = np.column_stack([rate, rate, np.where(before_gap, np.nan, rate)]).ravel()
    panel.plot(x, y, color="0.6", linewidth=0.7, zorder=_OBSERVED_ORDER, label="observed rate")


def _needs_log_scale(panel: Axes, band: xr.Dataset) -> bool:
    """Tell whether the medians, with any observed rate, span so much as to need a log scale."""
    median = band["median"].where(np.isfinite(band["median"]))
    observed, of_trials = (
        [np.asarray(line.get_ydata()) for line in panel.lines if line.get_zorder() == order]
        for order in (_OBSERVED_ORDER, trials.MEDIANS_ORDER)
    )
    # An observed rate of 0 throughout has no place on a log scale.
    if observed and np.nanmax(observed) == 0:
        return False
    lowest = min([float(median.min()), *map(np.min, of_trials)])
    highest = max([float(median.max()), *map(np.nanmax, observed + of_trials)])
    return highest > style.LOG_SCALE_RATIO * lowest > 0
