"""What each command does."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import bayeshawkes as bh
from bayeshawkes._checks import probability, whole_number
from bayeshawkes._cli.given import flags_given
from bayeshawkes._cli.modelling import AnyModel, Data, model_of, sampling_of
from bayeshawkes._cli.points import holds_points, pattern_in
from bayeshawkes._cli.reading import data_of, number_or_text, population_of
from bayeshawkes._cli.spelling import with_flags
from bayeshawkes._readers.read import report
from bayeshawkes._readers.table import Table
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events
from bayeshawkes._typing import Array, Fit

if TYPE_CHECKING:
    from bayeshawkes._cli.output import Output

#: With n replicates the smallest p-value is 1 / (n + 1), so a test at the 5% level needs 19.
_FEWEST_REPLICATES = 19
#: No more channels than this are listed by name, so that thousands do not flood the console.
_MOST_CHANNELS_LISTED = 20
#: The flags that ask about the marks of a forecast.
_MARK_FLAGS = ("chance", "exponential_marks", "magnitude_table", "csep")


def inspect(args: Namespace) -> None:
    """Print how the file is read."""
    data = _read(args)[0]
    if isinstance(data, Events):
        if data.resolution:
            step = record_of(data).clock.format_duration(data.resolution)
            print(f"  rounded to {step}, {record_of(data).n_ties:,} tied")
        if data.channels:
            print(f"  channels {data.channels[:_MOST_CHANNELS_LISTED]}")
        print(f"  first times: {', '.join(map(record_of(data).clock.format, data.times[:3]))}")
    elif isinstance(data, Counts):
        for name, counts in islice(_named_series(data), _MOST_CHANNELS_LISTED):
            print(f"  first counts{name}: {', '.join(f'{count:g}' for count in counts[:10])}")
    else:
        print(f"  first points: {', '.join(f'({x:g}, {y:g})' for x, y in data.xy[:3])}")


def spectrum(args: Namespace) -> None:
    """Write the kernel estimates."""
    import matplotlib.pyplot as plt

    data, out = _one_series(_read(args)[0]), _output(args.out, args.file)
    density = bh.kernel_spectrum(data, time_bandwidth=number_or_text(args.bandwidth))
    width = density.attrs["time_bandwidth"]
    rate = bh.kernel_mean_density(data, density.time, time_bandwidth=width)
    smoothing = f"smoothed over {record_of(data).clock.format_duration(width)}"
    print(f"  {smoothing}; change that with --bandwidth")
    normalized = (2 * np.pi * density / rate.where(rate > 0)).rename("normalized_spectrum")
    table = density.to_dataset().assign(mean_density=rate, normalized_spectrum=normalized)
    rows = table.reset_coords(drop=True).to_dataframe().reset_index()
    out.table("estimates.csv", rows.assign(time=record_of(data).clock.local(rows["time"])))
    axes = plt.subplots(3, figsize=(8, 9), sharex=True, layout="constrained")[1]
    for estimate, ax in zip((rate, density, normalized), axes, strict=True):
        bh.plot_estimate(estimate, ax=ax)
    axes[0].set_title(smoothing, fontsize="medium")
    out.figure("estimates.png", axes)


def fit(args: Namespace) -> None:
    """Fit and check, and write the saved fit, tables, figures and the report."""
    from bayeshawkes._cli import forecasting, parents, results

    table = _table(args)
    unread = table.without_notes()
    unread.rows = table.rows.copy(deep=False)
    data, reading = _read(args, table)
    model = model_of(data, args)
    _check_before_sampling(data, args)
    details = parents.details_of(unread, data, args) if args.parents else None
    out = _output(args.out, args.file)
    print(model, flush=True)
    out.report.lines("Data", reading)
    out.report.lines("Model", repr(model))
    print("Sampling ...", flush=True)
    idata = model.fit(**sampling_of(args), random_seed=args.seed, progressbar=sys.stderr.isatty())
    out.fit(model, idata)
    results.answer(model, idata, reading, out, args)
    results.estimates(model, idata, out, args)
    if details is not None:
        results.parents(model, idata, *details, out)
    results.nowcast(model, idata, out, args)
    if args.until is not None:
        with results.if_possible("The score", out):
            results.score(model, idata, data, model.data.window[1], out)
    if args.forecast is not None:
        with results.if_possible("The forecast", out):
            forecasting.forecast(model, idata, args.forecast, out, args)
    else:
        forecasting.offer(model, idata, out)
    results.check(model, idata, out, args)
    out.finish(args.warnings, args.typed)


def forecast(args: Namespace) -> None:
    """Forecast from a saved fit."""
    from bayeshawkes._cli import forecasting

    model, idata = _load(args.fit, "forecast")
    _check_forecast_flags(model.data, args)
    out = _output(args.out, args.fit)
    forecasting.forecast(model, idata, args.horizon, out, args, args.trial)
    out.print_answer()


def backtest(args: Namespace) -> None:
    """Forecast from each origin, and write the scores, a figure and the report."""
    from bayeshawkes._cli import backtesting

    data, reading = _read(args)
    options = backtesting.options_of(data, args)
    out = _output(args.out, args.file)
    out.report.lines("Data", reading)
    backtesting.write(bh.backtest(data, **options, progressbar=sys.stderr.isatty()), out)
    out.finish(args.warnings, args.typed)


def score(args: Namespace) -> None:
    """Score a saved fit on a file."""
    from bayeshawkes._cli import results

    (model, idata), data = _load(args.fit, "score"), _read(args)[0]
    results.score(model, idata, data, number_or_text(args.start), _output(args.out, args.file))


def _named_series(data: Counts) -> Iterator[tuple[str, Array]]:
    """Yield the counts of each channel and trial, after the words that name them."""
    record = record_of(data)
    for channel in data.channels or [None]:
        name = "" if channel is None else f" of {channel!r}"
        for code, counts in enumerate(np.atleast_2d(data.select(channel).counts)):
            yield name + record.in_trial(code), counts


def _check_before_sampling(data: Data, args: Namespace) -> None:
    """Refuse bad flags now, before the user has waited for a fit."""
    if args.target_accept is not None:
        probability("--target-accept", args.target_accept)
    if args.replicates:
        whole_number("--replicates", args.replicates, _FEWEST_REPLICATES)
    if args.forecast is not None:
        record_of(data).clock.duration("--forecast", number_or_text(args.forecast))
        population_of(args, data)
    elif flags := flags_given(args, [*_MARK_FLAGS, "population", "hub_target"]):
        raise ValueError(f"{flags[0]} is for a forecast; give its horizon with --forecast.")
    if args.id is not None and not args.parents:
        raise ValueError("--id names the events in parents.csv; add --parents.")
    if args.parents and not isinstance(data, Events):
        raise ValueError("--parents needs event times; leave it out.")
    _check_forecast_flags(data, args)


def _check_forecast_flags(data: Data, args: Namespace) -> None:
    if args.hub_target is None and (flags := flags_given(args, ["hub_location", "week_ending"])):
        raise ValueError(f"{flags[0]} is for a hub's table; name its target with --hub-target.")
    flags = flags_given(args, _MARK_FLAGS)
    if flags and (getattr(data, "mark", None) is None or len(data.channels or ()) > 1):
        raise ValueError(f"{flags[0]} needs one series of events that was read with --mark.")


def _load(path: str, verb: str) -> tuple[AnyModel, Fit]:
    from bayeshawkes._models.base import check_can

    model, idata = bh.load(Path(path, "fit.nc") if Path(path).is_dir() else path)
    check_can(model, verb)
    print(model, flush=True)
    return model, idata


def _table(args: Namespace) -> Table:
    if args.reported is None and (flags := flags_given(args, ["as_of", "without_reports"])):
        raise ValueError(f"{flags[0]} needs the column of dates of report; give --reported.")
    return Table(args.file, args.sep, args.encoding, args.sheet)


def _read(args: Namespace, table: Table | None = None) -> tuple[Data, str]:
    """Return the data, and the account of how they were read, which is printed."""
    table = table or _table(args)
    points = holds_points(table, args)
    data: Data = pattern_in(table, args) if points else data_of(table, args)
    if args.reported is not None:
        if args.as_of is not None:
            table.notes.append(f"cut from {data!r}")
            data = data.as_of(number_or_text(args.as_of))
        data = data.without_reports() if args.without_reports else data
    elif args.to_counts is not None:
        if not isinstance(data, Events):
            raise ValueError(
                "--to-counts is for events, and the file is not read as those; leave it out, or "
                "give --kind events with --time."
            )
        table.notes.append(f"counted from {data!r}")
        data = data.to_counts(number_or_text(args.to_counts))
    # A note that starts with a line number quotes the file, whose text must not be respelled.
    table.notes[:] = [n if n.startswith("line ") else with_flags(n) for n in table.notes]
    print(account := report(args.file, data, table), flush=True)
    return data, account


def _one_series(data: Data) -> Events | Counts:
    if not isinstance(data, Events | Counts):
        raise ValueError("The file is read as points, whose spectrum comes with fit.")
    if len(data.channels or ()) > 1:
        listed = (data.channels or [])[:_MOST_CHANNELS_LISTED]
        raise ValueError(f"The file has the channels {listed}; choose one with --select.")
    return data


def _output(folder: str, source: str) -> "Output":
    # Matplotlib is slow to import, and inspect does not need it.
    from bayeshawkes._cli.output import Output

    return Output(folder, source)
