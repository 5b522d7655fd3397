"""What is shown of a fit: its answer, its estimates, a nowcast, its check and a score."""

import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd
import xarray as xr

import bayeshawkes as bh
from bayeshawkes._cli.answers import change, choice, predictions
from bayeshawkes._cli.answers.channels import EDGE_THRESHOLD
from bayeshawkes._cli.answers.fitted import Fitted
from bayeshawkes._cli.answers.wording import BRACKETS, Statement
from bayeshawkes._cli.meanings import meanings
from bayeshawkes._cli.modelling import AnyModel, Data
from bayeshawkes._cli.output import Output
from bayeshawkes._cli.parents import table_of
from bayeshawkes._cli.reading import number_or_text
from bayeshawkes._cli.spelling import with_flags
from bayeshawkes._families.network.family import EDGE_THRESHOLD as NETWORK_THRESHOLD
from bayeshawkes._findings import warn
from bayeshawkes._plots.network import MOST_CHANNELS
from bayeshawkes._records.data import record_of
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Fit, Time

#: summary.csv has rows for this many times: both ends of the window, and every tenth between.
_SUMMARY_TIMES = 11
#: The report lists the nowcast of this many of the last bins, which is a week of days.
_NOWCAST_BINS = 7
#: The columns of a nowcast's 90% interval and its median, with their levels.
_NOWCAST_LEVELS = {"lower": 0.05, "median": 0.5, "upper": 0.95}
#: How the answer tells the outcome of the predictive check.
_OUTCOMES = {
    "passed": "No misfit was found. The check says how large a one it would have shown.",
    "failed": "Records simulated from the fit do not look like the data. The check says where.",
}
_INCONCLUSIVE = "Records simulated from the fit vary too much to tell whether it suits the data."


def answer(model: AnyModel, idata: Fit, reading: str, out: Output, args: Namespace) -> None:
    """Open the report with what the fit says, and close it with how the sampler ran."""
    # Days that became trials keep no time zone, but the account of the reading names it.
    zones = re.findall(r"^ +times from midnight, (.+)$", reading, re.MULTILINE)
    clock = "".join(f" Times of day: {zone}." for zone in zones)
    out.report.subtitle(choice.subject(model, idata) + clock)
    out.report.text("Answer", BRACKETS, "aside")
    with if_possible("The answer", out):
        out.answer(choice.statements(model, idata, delayed=bool(args.delay or args.delay_gamma)))
    sizes, diverged = posterior_of(idata).sizes, int(idata.sample_stats["diverging"].sum())
    out.report.text(
        "Sampler",
        f"The No-U-Turn sampler ran {sizes['chain']} chain(s) of {sizes['draw']:,} draws, of which "
        f"{diverged:,} diverged. If the chains disagree, or hold too few independent draws, a "
        "warning says so.",
    )
    out.report.text("Model", change.METHOD)


def estimates(model: AnyModel, idata: Fit, out: Output, args: Namespace) -> None:
    """Write the tables and figures that suit the kind of model."""
    if "b_value" in posterior_of(idata):
        _magnitudes(model, idata, out)
    if isinstance(model, bh.NetworkModel):
        _network(model, idata, out)
    elif isinstance(model, bh.SpatialModel):
        _surfaces(model, idata, out)
    else:
        _curves(model, idata, out, args)
    if len(getattr(model.data, "channels", None) or ()) > 1:
        _edges(model, idata, out)
    if has_places(idata):
        caption = "Where background events fall, and how far from its parent a child does."
        out.figure("places.png", bh.plot_places(model, idata), caption=caption)


def parents(model: AnyModel, idata: Fit, details: pd.DataFrame, source: str, out: Output) -> None:
    """Write each event's likeliest parent, with the ``details`` that the file gives of it."""
    with if_possible("The table of parents", out):
        out.table("parents.csv", _in_local_time(table_of(model, idata, details), model))
        out.say("This run", f"In parents.csv, each event's id is {source}.")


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
        recent = counts.isel(time=slice(-_NOWCAST_BINS, None))
        out.answer([predictions.nowcast(Fitted(model, idata), recent)])
        out.say("Nowcast", "The latest counts so far, and their final size:", latest)
        caption = "The counts so far, and what they will be when all their reports are in."
        out.figure("nowcast.png", bh.plot_nowcast(model, idata), "Nowcast", caption)


def check(model: AnyModel, idata: Fit, out: Output, args: Namespace) -> None:
    """Compare the data with replicates from the fit."""
    if not args.replicates:
        out.answer([Statement("Check", "The fit was not checked, as --replicates is 0.")])
        return
    with if_possible("The predictive check", out):
        result = model.predictive_check(idata, args.replicates, random_seed=args.seed)
        verdict, outcome = result.attrs["verdict"], result.attrs["outcome"]
        out.failed_check = outcome == "failed"
        out.answer([Statement("Check", _OUTCOMES.get(outcome, _INCONCLUSIVE))])
        out.say("Check", with_flags(verdict))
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


@contextmanager
def if_possible(what: str, out: Output) -> Iterator[None]:
    """Keep the rest of the results if the record does not allow this one, and say so."""
    try:
        yield
    except ValueError as error:
        text = f"{what} could not be made. {with_flags(str(error))}"
        warn("result-left-out", text, "If you do not need it, the other results can still be used.")


def _magnitudes(model: AnyModel, idata: Fit, out: Output) -> None:
    caption = "Each event's magnitude, and the magnitude from which the catalogue is complete."
    out.figure("magnitudes.png", bh.plot_magnitudes(model, idata), caption=caption)
    caption = "How many events there are of each magnitude, beside the Gutenberg–Richter law."
    out.figure(
        "frequency-magnitude.png", bh.plot_frequency_magnitude(model, idata), caption=caption
    )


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
    out.say("Parameters", text, _source_first(middle))
    posterior, shown = posterior_of(idata), [middle]
    if "above_1" in middle and "time" in posterior["branching"].dims:
        latest = model.summary(idata, [last]).drop(columns="time")
        growth = latest["parameter"].isin(["growth_rate", "doubling_time", "halving_time"])
        if "trial" in latest:
            growth &= ~latest["trial"].isin(model.data.trials)
        latest = latest[growth | latest["parameter"].eq("branching")]
        out.say("Parameters", "At its end:", latest.dropna(axis=1, how="all"))
        shown.append(latest)
    if unit := model.data.time_unit:
        out.say("Parameters", f"Durations are in {unit}s, and rates are per {unit}.")
    out.report.table("Parameters", meanings(pd.concat(shown)))
    table = model.summary(idata, np.linspace(first, last, _SUMMARY_TIMES))
    out.table("summary.csv", with_time_of_day(table, model))
    if any("time" in variable.dims for variable in posterior.values()):
        grid = np.linspace(first, last, posterior.sizes["time"])
        out.table("curves.csv", with_time_of_day(model.summary(idata, grid), model))
    _curve_figures(model, idata, out, delayed=bool(args.delay or args.delay_gamma))


def _curve_figures(model: AnyModel, idata: Fit, out: Output, *, delayed: bool) -> None:
    posterior = posterior_of(idata)
    outbreak = Fitted(model, idata).is_outbreak
    caption = "The fit over time. The mean density is the overall rate. " + (
        "Branching is R, the number of people that each case infects."
        if outbreak
        else "The baseline is the background rate, and branching is the number of events that each "
        "one triggers."
    )
    caption += " It is placed at the time of infection." * delayed
    out.figure("curves.png", bh.plot_curves(idata), caption=caption)
    # Where branching may pass 1 the spectrum is partly blank, and answers no question.
    section = "Model" if outbreak or "b_value" in posterior else "Estimates"
    caption = "The local spectrum: how strongly events cluster, at each time scale, while stable."
    out.figure("spectrum.png", bh.plot_spectrum(model, idata), section, caption)
    caption = (
        "The kernel: how long after an event those that it triggers, its children, come. Each "
        "curve is scaled by the number of children at its time."
    )
    out.figure("kernel.png", bh.plot_kernel(model, idata), section, caption)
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


def _surfaces(model: "bh.SpatialModel", idata: Fit, out: Output) -> None:
    table = model.summary(idata)
    # Coordinates need more digits than estimates do.
    places = {c: table[c].map("{:.7g}".format, na_action="ignore") for c in "xy" if c in table}
    out.say(
        "Parameters", "With 90% intervals, at some places if they vary:", table.assign(**places)
    )
    out.table("summary.csv", table)
    caption = "Each surface, between the edges of its band."
    out.figure("surfaces.png", bh.plot_surfaces(model, idata), caption=caption)
    caption = "The local spectrum: how strongly points cluster, at each scale of distance."
    out.figure("spectrum.png", bh.plot_spectrum(model, idata), caption=caption)


def _network(model: AnyModel, idata: Fit, out: Output) -> None:
    table = model.summary(idata)
    text = (
        f"With 90% intervals. Here edge_probability is that of passing {NETWORK_THRESHOLD} events:"
    )
    out.say("Parameters", text, table)
    out.table("summary.csv", table)
    caption = "The effect of each source (column) on each target (row), against the lag."
    strength, shown = abs(posterior_of(idata)["strength"]).mean(["chain", "draw"]), None
    if strength.sizes["target"] > MOST_CHANNELS:
        involved = strength.sum("source").to_series() + strength.sum("target").to_numpy()
        shown = involved.nlargest(MOST_CHANNELS).index.tolist()
        caption += f" These are the {MOST_CHANNELS} channels with the strongest links."
    out.figure("interactions.png", bh.plot_interactions(idata, shown), caption=caption)
    if "time" in posterior_of(idata)["baseline"].dims:
        caption = "Each channel's background rate over time."
        out.figure("curves.png", bh.plot_curves(idata), caption=caption)


def _edges(model: AnyModel, idata: Fit, out: Output) -> None:
    chances = model.edge_probability(idata, EDGE_THRESHOLD).transpose("source", "target")
    table = chances.to_dataframe().reset_index()
    text = (
        f"The probability that an event of the source adds or removes over {EDGE_THRESHOLD} events:"
    )
    out.say("Parameters", text, table)
    out.table("edges.csv", table)
    caption = "The edges that are more likely than not."
    out.figure("graph.png", bh.plot_graph(idata, threshold=EDGE_THRESHOLD), caption=caption)


def _source_first(table: pd.DataFrame) -> pd.DataFrame:
    """Swap the columns of target and source, so that each row reads from cause to effect."""
    return table[[{"target": "source", "source": "target"}.get(name, name) for name in table]]


def has_places(idata: Fit) -> bool:
    return "places" in posterior_of(idata).attrs


def _in_local_time(table: pd.DataFrame, model: AnyModel) -> pd.DataFrame:
    local = record_of(model.data).clock.local(table["time"])
    return with_time_of_day(table.assign(time=local), model, "%H:%M:%S.%f")


def with_time_of_day(table: pd.DataFrame, model: AnyModel, form: str = "%H:%M:%S") -> pd.DataFrame:
    """Where trials are days, add a last column that gives each time as a clock shows it."""
    clock = record_of(model.data).clock
    if not clock.time_of_day or "time" not in table:
        return table
    seconds = table["time"].astype(float) / clock.duration("a second", "1s")
    stamps = pd.to_datetime(seconds, unit="s").dt.round("us")
    return table.assign(time_of_day=stamps.dt.strftime(form))
