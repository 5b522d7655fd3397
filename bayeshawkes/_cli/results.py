"""What is shown of a fit: its estimates, a nowcast, its check, a score and a forecast."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._cli.meanings import meanings
from bayeshawkes._cli.modelling import AnyModel, Data
from bayeshawkes._cli.output import Output
from bayeshawkes._cli.reading import number_or_text, population_of
from bayeshawkes._cli.spelling import with_flags
from bayeshawkes._findings import warn
from bayeshawkes._predict.forecasts import Forecast
from bayeshawkes._records.data import record_of
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Fit, Time

#: summary.csv has rows for this many times: both ends of the window, and every tenth between.
_SUMMARY_TIMES = 11
#: The report lists the nowcast of this many of the last bins, which is a week of days.
_NOWCAST_BINS = 7
#: The columns of a nowcast's 90% interval and its median, with their levels.
_NOWCAST_LEVELS = {"lower": 0.05, "median": 0.5, "upper": 0.95}
#: An edge counts if one event of its source adds or removes more than this many events. An edge is
#: never exactly zero in the posterior, so the threshold trades weak real edges against false ones.
_EDGE_THRESHOLD = 0.05
#: The exponential law of marks is cut off, since the mean number of children may otherwise be
#: infinite. The cut lies this many mean excesses above the largest mark that was seen or asked
#: about, so that it removes only a hundredth of the chance of passing that mark.
_MARK_HEADROOM = np.log(100)


def estimates(model: AnyModel, idata: Fit, out: Output, args: Namespace) -> None:
    """Write the tables and figures that suit the kind of model."""
    if isinstance(model, bh.NetworkModel):
        _network(model, idata, out)
    elif isinstance(model, bh.SpatialModel):
        _surfaces(model, idata, out)
    else:
        _curves(model, idata, out, args)
    if len(getattr(model.data, "channels", None) or ()) > 1:
        _edges(model, idata, out)
    if _has_places(idata):
        caption = "Where background events fall, and how far from its parent a child does."
        out.figure("places.png", bh.plot_places(model, idata), caption=caption)
    if args.parents:
        with if_possible("The table of parents", out):
            parents = model.parents(idata).to_dataframe().reset_index()
            out.table("parents.csv", _in_local_time(parents, model))


def nowcast(model: AnyModel, idata: Fit, out: Output, args: Namespace) -> None:
    """Write what each count will be when its reports are in, if the model allows for late ones."""
    dated = isinstance(model.data, bh.Counts) and model.data.last_report is not None
    if not (dated or args.truncation or args.truncation_gamma):
        return
    with if_possible("The nowcast", out):
        counts = model.nowcast(idata, random_seed=args.seed)
        shares = model.completeness(idata)
        share = shares.median([dim for dim in shares.dims if dim not in counts.dims[1:]])
        table = _in_local_time(_nowcast_table(counts.assign_coords(completeness=share)), model)
        out.table("nowcast.csv", table)
        by_trial = "trial" in table
        latest = table.groupby("trial").tail(1) if by_trial else table.tail(_NOWCAST_BINS)
        out.say("Nowcast", _recent_total(counts), latest)
        caption = "The counts so far, and what they will be when all their reports are in."
        out.figure("nowcast.png", bh.plot_nowcast(model, idata), "Nowcast", caption)


def check(model: AnyModel, idata: Fit, out: Output, args: Namespace) -> None:
    """Compare the data with replicates from the fit."""
    if not args.replicates:
        print(text := "The fit was not checked, as --replicates is 0.")
        out.report.headline(text, "warning")
        return
    with if_possible("The predictive check", out):
        result = model.predictive_check(idata, args.replicates, random_seed=args.seed)
        verdict, outcome = result.attrs["verdict"], result.attrs["outcome"]
        out.report.headline(verdict, {"passed": "good", "failed": "bad"}.get(outcome, "warning"))
        out.say("Check", verdict)
        caption = (
            f"The data beside {args.replicates} replicates from the fit. Red dots and black "
            "triangles mark where the data leave their range."
        )
        out.figure("check.png", bh.plot_check(result), "Check", caption)


def score(model: AnyModel, idata: Fit, data: Data, start: Time | None, out: Output) -> None:
    """Score what follows ``start``."""
    result = model.score(idata, data, start)
    out.say("Score", f"The log predictive density, where higher is better: {result!r}")
    table = result.terms.to_dataframe().reset_index(drop=True)
    if result.spatial_terms is not None:
        table["spatial"] = result.spatial_terms.to_numpy()
    out.table("score.csv", _in_local_time(table, model))


def forecast(
    model: AnyModel,
    idata: Fit,
    horizon: str,
    out: Output,
    args: Namespace,
    label: str | None = None,
) -> None:
    """Simulate what follows the fitted record, or the trial with a label, or else the last.

    For a hub, the regions of an outbreak go on together.
    """
    trials = model.data.trials
    code = -1 if label is None else record_of(model.data).trial_code(label)
    # A hub's table is of every region, and only an outbreak has a rate before the record.
    together = label is None and args.hub_target and "initial_rate" in posterior_of(idata)
    trial = trials[code] if trials and not together else None
    options = {"trial": trial, "random_seed": args.seed}
    options["population"] = population_of(args, model.data)
    if args.exponential_marks:
        threshold, excess = stats.expon.fit(model.data.mark)
        # The largest mark of interest, in mean excesses above the threshold.
        largest = (max(model.data.mark.max(), *args.chance, threshold) - threshold) / excess
        options["marks"] = stats.truncexpon(largest + _MARK_HEADROOM, threshold, excess)
    result = model.forecast(idata, number_or_text(horizon), **options)
    if label is not None:
        out.say("Forecast", f"The forecast continues the trial {trial}.")
    elif trial is not None:
        others = " For another, run bayeshawkes forecast with --trial LABEL." * (len(trials) > 1)
        out.say("Forecast", f"The forecast continues the last trial, {trial}.{others}")
    for line in repr(result).splitlines():
        out.say("Forecast", line)
    for mark in args.chance:
        out.say("Forecast", f"The chance of a mark of {mark:g} or more: {result.chance(mark):.1%}")
    table, axes = result.summary().reset_index(), bh.plot_forecast(result)
    if trial is not None:
        table["trial"] = trial
        np.asarray(axes).flat[0].figure.suptitle(f"Trial {trial}", parse_math=False)
    out.table("forecast.csv", table)
    out.figure("forecast.png", axes, "Forecast", "The count in each bin to come.")
    _forecast_tables(result, out, args)
    if _has_places(idata):
        maps = bh.plot_places(model, idata, result)
        out.figure("forecast-map.png", maps, "Forecast", "On the right, where they are expected.")


def _forecast_tables(result: Forecast, out: Output, args: Namespace) -> None:
    """Write the tables in the fields' own layouts that the flags ask for."""
    if args.hub_target is not None:
        where = {"location": args.hub_location, "week_ending": args.week_ending or "Saturday"}
        with if_possible("The hub's table", out):
            out.table("forecast-hub.csv", result.to_hubverse(args.hub_target, **where))
    if args.magnitude_table:
        with if_possible("The table of magnitudes", out):
            table = result.magnitude_table(args.chance or None).reset_index()
            out.table("forecast-magnitudes.csv", table)
    if args.csep:
        with if_possible("The catalogues", out):
            out.table("forecast-csep.csv", result.to_csep())


@contextmanager
def if_possible(what: str, out: Output) -> Iterator[None]:
    """Keep the rest of the results if the record does not allow this one, and say so."""
    try:
        yield
    except ValueError as error:
        text = f"{what} could not be made. {with_flags(str(error))}"
        warn("result-left-out", text, "If you do not need it, the other results can still be used.")
        out.report.headline(text, "warning")


def _curves(model: AnyModel, idata: Fit, out: Output, args: Namespace) -> None:
    first, last = record_of(model.data).window
    if args.start is not None:
        first = record_of(model.data).clock.numbers("start", number_or_text(args.start))[0]
    middle = model.summary(idata, [(first + last) / 2]).drop(columns="time", errors="ignore")
    if "trial" in middle:
        # Each trial has its rows in summary.csv.
        middle = middle[~middle["trial"].isin(model.data.trials)]
    when = record_of(model.data).clock.format((first + last) / 2, (last - first) / 100)
    text = f"At the middle of the window ({when}), with 90% intervals:"
    out.say("Estimates", text, _source_first(middle))
    posterior, shown = posterior_of(idata), [middle]
    if "above_1" in middle and "time" in posterior["branching"].dims:
        latest = model.summary(idata, [last]).drop(columns="time")
        growth = latest["parameter"].isin(["growth_rate", "doubling_time", "halving_time"])
        if "trial" in latest:
            growth &= ~latest["trial"].isin(model.data.trials)
        latest = latest[growth | latest["parameter"].eq("branching")]
        out.say("Estimates", "At its end:", latest.dropna(axis=1, how="all"))
        shown.append(latest)
    out.report.table("Estimates", meanings(pd.concat(shown)))
    out.table("summary.csv", model.summary(idata, np.linspace(first, last, _SUMMARY_TIMES)))
    if any("time" in variable.dims for variable in posterior.values()):
        grid = np.linspace(first, last, posterior.sizes["time"])
        out.table("curves.csv", model.summary(idata, grid))
    caption = "Each parameter over time. Branching is the mean number of children of an event."
    if args.delay or args.delay_gamma:
        caption += " It is placed at the time of infection."
    out.figure("curves.png", bh.plot_curves(idata), caption=caption)
    caption = "The local spectrum: how strongly events cluster, at each time scale, while stable."
    out.figure("spectrum.png", bh.plot_spectrum(model, idata), caption=caption)
    caption = "The kernel: how long after an event its children come."
    out.figure("kernel.png", bh.plot_kernel(model, idata), caption=caption)
    if (
        "time" in getattr(posterior.get("median_lag"), "dims", ())
        and "source" not in posterior.dims
    ):
        caption = "The fertility: when children come, and how that changes over time."
        out.figure("fertility.png", bh.plot_fertility(model, idata), caption=caption)


def _nowcast_table(counts: xr.DataArray) -> pd.DataFrame:
    """Return a row for each bin of any trial, with its count so far and its final one."""
    columns = {"mean": counts.mean("draw")} | {
        name: counts.quantile(level, "draw", skipna=False).drop_vars("quantile")
        for name, level in _NOWCAST_LEVELS.items()
    }
    table = xr.Dataset(columns).to_dataframe(counts.dims[1:])
    return table[["reported", "completeness", *columns]].reset_index()


def _recent_total(counts: xr.DataArray) -> str:
    recent = counts.isel(time=slice(-_NOWCAST_BINS, None))
    totals = recent.sum(counts.dims[1:])
    lower, median, upper = np.quantile(totals, list(_NOWCAST_LEVELS.values()))
    return (
        f"The last {recent.sizes['time']} bins{' of all trials' * ('trial' in counts.dims)} hold "
        f"{float(recent['reported'].sum()):,.0f} so far, and should come to {median:,.0f} (90% "
        f"interval {lower:,.0f} to {upper:,.0f}). The latest, with their final counts:"
    )


def _surfaces(model: "bh.SpatialModel", idata: Fit, out: Output) -> None:
    table = model.summary(idata)
    # Coordinates need more digits than estimates do.
    places = {c: table[c].map("{:.7g}".format, na_action="ignore") for c in "xy" if c in table}
    out.say("Estimates", "With 90% intervals, at some places if they vary:", table.assign(**places))
    out.table("summary.csv", table)
    caption = "Each surface, between the edges of its band."
    out.figure("surfaces.png", bh.plot_surfaces(model, idata), caption=caption)
    caption = "The local spectrum: how strongly points cluster, at each scale of distance."
    out.figure("spectrum.png", bh.plot_spectrum(model, idata), caption=caption)


def _network(model: AnyModel, idata: Fit, out: Output) -> None:
    table = model.summary(idata)
    out.say("Estimates", "With 90% intervals:", table)
    out.table("summary.csv", table)
    caption = "The effect of each source (column) on each target (row), against the lag."
    out.figure("interactions.png", bh.plot_interactions(idata), caption=caption)


def _edges(model: AnyModel, idata: Fit, out: Output) -> None:
    chances = model.edge_probability(idata, _EDGE_THRESHOLD).transpose("source", "target")
    table = chances.to_dataframe().reset_index()
    text = (
        "The probability that an event of the source adds or removes over "
        f"{_EDGE_THRESHOLD} events:"
    )
    out.say("Estimates", text, table)
    out.table("edges.csv", table)
    caption = "The edges that are more likely than not."
    out.figure("graph.png", bh.plot_graph(idata, threshold=_EDGE_THRESHOLD), caption=caption)


def _source_first(table: pd.DataFrame) -> pd.DataFrame:
    """Swap the columns of target and source, so that each row reads from cause to effect."""
    return table[[{"target": "source", "source": "target"}.get(name, name) for name in table]]


def _has_places(idata: Fit) -> bool:
    return "places" in posterior_of(idata).attrs


def _in_local_time(table: pd.DataFrame, model: AnyModel) -> pd.DataFrame:
    return table.assign(time=record_of(model.data).clock.local(table["time"]))
