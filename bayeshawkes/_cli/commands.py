"""What each command does."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayeshawkes as bh
from bayeshawkes._cli.kernels import kernels_by_name
from bayeshawkes._cli.reading import data_of, number_or_text
from bayeshawkes._curves.curves import Curve
from bayeshawkes._models.atomic import atomic
from bayeshawkes._readers.read import report
from bayeshawkes._readers.table import Table
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.events import Events

_SUMMARY_TIMES = 11


def inspect(args: Namespace) -> None:
    """Print how the file is read."""
    data = _read(args)
    if isinstance(data, Events):
        if data.resolution:
            step = record_of(data).clock.format_duration(data.resolution)
            print(f"  rounded to {step}, {record_of(data).n_ties:,} tied")
        if data.channels:
            print(f"  channels {data.channels[:20]}")
        print(f"  first times: {', '.join(map(record_of(data).clock.format, data.times[:3]))}")
    else:
        print(f"  first counts: {', '.join(f'{count:g}' for count in data.counts[:10])}")


def spectrum(args: Namespace) -> None:
    """Write the kernel estimates."""
    data, out = _one_series(_read(args)), _folder(args.out)
    density = bh.kernel_spectrum(data, time_bandwidth=number_or_text(args.bandwidth))
    width = density.attrs["time_bandwidth"]
    rate = bh.kernel_mean_density(data, density.time, time_bandwidth=width)
    smoothing = f"smoothed over {record_of(data).clock.format_duration(width)}"
    print(f"  {smoothing}; change that with --bandwidth")
    normalized = (2 * np.pi * density / rate.where(rate > 0)).rename("normalized_spectrum")
    table = density.to_dataset().assign(mean_density=rate, normalized_spectrum=normalized)
    rows = table.reset_coords(drop=True).to_dataframe().reset_index()
    _write_table(rows.assign(time=record_of(data).clock.local(rows["time"])), out / "estimates.csv")
    figure, axes = _pyplot().subplots(3, figsize=(8, 9), sharex=True, layout="constrained")
    for estimate, ax in zip((rate, density, normalized), axes, strict=True):
        bh.plot_estimate(estimate, ax=ax)
    axes[0].set_title(smoothing, fontsize="medium")
    _write_figure(figure, out / "estimates.png", args)


def fit(args: Namespace) -> None:
    """Fit, and write the saved fit, a summary and figures."""
    data, out = _one_series(_read(args)), _folder(args.out)
    model = _model(data, args)
    print(model, flush=True)
    idata = model.fit(
        args.draws,
        tune=args.tune,
        chains=args.chains,
        random_seed=args.seed,
        progressbar=sys.stderr.isatty(),
    )
    from bayeshawkes._models.model import posterior_behind

    window = posterior_behind(model).record.window
    middle = model.summary(idata, [np.mean(window)]).drop(columns="time", errors="ignore")
    print("At the middle of the window, with 90% intervals:")
    print(middle.to_string(index=False, float_format="{:.3g}".format))
    print("To test the fit: model, idata = bh.load(path); model.predictive_check(idata)")
    model.save(out / "fit.nc", idata)
    print(f"Wrote {out / 'fit.nc'}")
    _write_table(
        model.summary(idata, np.linspace(window[0], window[1], _SUMMARY_TIMES)),
        out / "summary.csv",
    )
    _pyplot()
    _write_figure(bh.plot_curves(idata)[0].figure, out / "curves.png", args)
    _write_figure(bh.plot_spectrum(model, idata)[0].figure, out / "spectrum.png", args)
    _write_figure(bh.plot_kernel(model, idata).figure, out / "kernel.png", args)
    if "spread" in idata.posterior:
        _write_figure(bh.plot_places(model, idata)[0].figure, out / "places.png", args)


def _model(data: Events | Counts, args: Namespace) -> "bh.Model":
    """Build the automatic model but for what the flags say; for a kernel alone, the plain one."""
    given: dict[str, Any] = {"likelihood": args.likelihood} if args.likelihood else {}
    if args.start is not None:
        given["start"] = number_or_text(args.start)
    if args.stationary:
        given["branching"] = bh.Constant()
    if args.stationary or args.period:
        baseline: Curve = bh.Constant() if args.stationary else bh.Spline()
        for period in args.period:
            baseline += bh.Periodic(number_or_text(period))
        given["baseline"] = baseline
    if args.kernel is None:
        return bh.Model.auto(data, **given)
    kernel = kernels_by_name()[args.kernel]()
    if args.mark is not None or args.start is not None:
        return bh.Model.auto(data, kernel=kernel, **given)
    return bh.Model(data, kernel=kernel, **given)


def _read(args: Namespace) -> Events | Counts:
    table = Table(args.file, args.sep, args.encoding, args.sheet)
    data = data_of(table, args)
    print(report(args.file, data, table), flush=True)
    return data


def _one_series(data: Events | Counts) -> Events | Counts:
    if isinstance(data, Events) and len(data.channels or ()) > 1:
        raise ValueError(
            f"The file has the channels {(data.channels or [])[:20]}; choose one with select=."
        )
    return data


def _folder(name: str) -> Path:
    (folder := Path(name).expanduser()).mkdir(parents=True, exist_ok=True)
    return folder


def _pyplot() -> Any:
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    return plt


def _write_table(table: pd.DataFrame, path: Path) -> None:
    # Every cell is a number, a date or a name of ours, so none can be a spreadsheet formula.
    with atomic(path) as scratch:
        table.to_csv(scratch, index=False)
    print(f"Wrote {path}")


def _write_figure(figure: Any, path: Path, args: Namespace) -> None:
    figure.suptitle(Path(args.file).name.encode(errors="replace").decode(), parse_math=False)
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=120)
    _pyplot().close(figure)
    print(f"Wrote {path}")
