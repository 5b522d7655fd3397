"""From a fit to its forecast: the answer, the tables and the figures."""

from argparse import Namespace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import bayeshawkes as bh
from bayeshawkes._cli.answers import catalogue, predictions
from bayeshawkes._cli.answers.fitted import Fitted
from bayeshawkes._cli.answers.wording import Statement, chance, listed
from bayeshawkes._cli.modelling import AnyModel
from bayeshawkes._cli.output import Output
from bayeshawkes._cli.reading import number_or_text, population_of
from bayeshawkes._cli.results import has_places, if_possible, with_time_of_day
from bayeshawkes._predict.forecasts import Forecast
from bayeshawkes._records.data import record_of
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Fit

#: The exponential law of marks is cut off, since the mean number of children may otherwise be
#: infinite. The cut lies this many mean excesses above the largest mark that was seen or asked
#: about, so that it removes only a hundredth of the chance of passing that mark.
_MARK_HEADROOM = np.log(100)
#: The forecast's map is three times as wide as the range between these shares of its events.
_MAPPED_SHARES = (0.05, 0.95)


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
    print(result, flush=True)
    for mark in args.chance:
        out.say("Forecast", f"The chance of a mark of {mark:g} or more: {result.chance(mark):.1%}")
    table, axes = result.summary().reset_index(), bh.plot_forecast(result)
    if trial is not None:
        table["trial"] = trial
        np.asarray(axes).flat[0].figure.suptitle(f"Trial {trial}", parse_math=False)
    out.table("forecast.csv", with_time_of_day(table, model))
    out.figure("forecast.png", axes, "Forecast", "The count in each bin to come.")
    _forecast_tables(result, out, args)
    with if_possible("Part of the forecast's answer", out):
        _forecast_answer(Fitted(model, idata), result, horizon, options, out, args, label)
    if has_places(idata):
        _forecast_map(model, idata, result, out)


def _forecast_map(model: AnyModel, idata: Fit, result: Forecast, out: Output) -> None:
    """Map the expected events, close up on where most of them fall."""
    whole, window = result.map(), []
    for axis, other, degrees in ("x", "y", "longitude"), ("y", "x", "latitude"):
        along = whole.coords.get(degrees, whole[axis]).to_numpy()
        shares = (whole.sum(other).cumsum() / whole.sum()).to_numpy()
        low, high = np.interp(_MAPPED_SHARES, shares, along)
        margin = high - low + 2 * (along[1] - along[0])
        window.append((max(low - margin, along[0]), min(high + margin, along[-1])))
    unshown, shown = Figure().subplots(2), plt.subplots(figsize=(7, 6), layout="constrained")[1]
    bh.plot_places(model, idata, result, window=window, ax=[*unshown, shown])
    cells, unit = result.map(window=window), " km" * (model.data.degrees is not None)
    width, height = (float(cells[axis][1] - cells[axis][0]) for axis in "xy")
    caption = (
        f"The mean number of events over the whole forecast, in each cell of {width:.2g} by "
        f"{height:.2g}{unit}. The map holds {float(cells.sum() / whole.sum()):.0%} of them. Read "
        "it for where they fall, and the answer for how many."
    )
    out.figure("forecast-map.png", shown, "Forecast", caption)


def offer(model: AnyModel, idata: Fit, out: Output) -> None:
    """Say how to get a forecast, to the readers who would miss one."""
    if isinstance(model, bh.Model) and (
        "b_value" in posterior_of(idata) or Fitted(model, idata).is_outbreak
    ):
        text = "None was asked for. To get one, add a horizon such as --forecast 7D."
        out.answer([Statement("Forecast", text)])


def _forecast_answer(
    fit: Fitted,
    result: Forecast,
    horizon: str,
    options: dict[str, Any],
    out: Output,
    args: Namespace,
    label: str | None,
) -> None:
    """Tell what is to come. Unless one was named, every region of an outbreak is forecast."""
    outbreak, trial = fit.is_outbreak, options["trial"]
    what, names = "cases" if outbreak else "events", fit.model.data.channels or []
    regions = outbreak and label is None and len(fit.record.windows) > 1
    whole = result
    if regions:
        what, names = "cases in all regions", fit.model.data.trials
        if trial is not None:
            whole = fit.model.forecast(
                fit.idata, number_or_text(horizon), **options | {"trial": None}
            )
    elif trial is not None:
        what += f" in trial {trial}"
    parts = {name: whole.select(name) for name in names} if len(names) > 1 else {}
    if regions:
        # The region that forecast.csv holds keeps the figures that it has there.
        parts |= {} if trial is None else {trial: result}
        tables = pd.concat({name: own.summary() for name, own in parts.items()}, names=["trial"])
        out.table("forecast-regions.csv", tables.reset_index())
    if catalogued := "b_value" in fit.posterior:
        what += f" of magnitude {fit.record.mark.min():.3g} or more"
    heading = "Region" if regions else "Channel"
    out.answer([predictions.forecast(fit, whole.select(), what, parts, heading)])
    if catalogued:
        out.answer(catalogue.chances(fit, result, args.chance))
    elif args.chance:
        chances = [f"{chance(result.chance(mark))} for {mark:g}" for mark in args.chance]
        text = f"The chance of an event of at least a given mark is {listed(chances)}."
        out.answer([Statement("Chances", text)])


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
