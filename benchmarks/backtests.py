"""A weekly backtest of earthquakes against classical ETAS, and the time that a warm start saves.

Give it SCEDC_20.csv.gz of the EarthquakeNPP benchmark, which has the columns time and magnitude.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
from common import SAMPLES, example_1, quiet_fit, show

import bayeshawkes as bh

FLAT = bh.Constant()
ETAS = {
    "auto": False,
    "baseline": FLAT,
    "branching": FLAT,
    "productivity": FLAT,
    "kernel": bh.Omori(),
    "likelihood": "exact",
    "supercritical": True,
}
SERIAL = np.array([0, 0.1, 0.25, 0.3, 0.2, 0.1, 0.05])


def catalogue(path: Path, smallest: float) -> bh.Events:
    """Read the events of some magnitude or more."""
    rows = pd.read_csv(path, parse_dates=["time"])
    window = "1981-01-01", "2020-01-01"
    events = bh.Events(rows["time"], window, mark=rows["magnitude"], time_unit="day")
    return events.select(min_mark=smallest)


def earthquakes(given: argparse.Namespace) -> None:
    """Forecast each week of 2014 to 2019 from magnitude 3, with a fit each year."""
    events = catalogue(given.scedc, 3)
    origins = pd.date_range("2014-01-01", "2019-12-25", freq="7D")
    chain = {"draws": 100, "tune": 150, "chains": 1} if given.method == "nuts" else {}
    options = {"method": given.method, "futures": given.futures, "random_seed": 1, **chain}
    options |= {"refit": "365D", "start": "1985-01-01", "progressbar": False}
    results = {}
    for name, model in {"ETAS": ETAS, "automatic": {}}.items():
        began = time.process_time()
        with ThreadPoolExecutor(1) as thread:
            result = bh.backtest(events, origins, "7D", executor=thread, **options, **model)
        print(f"\n{name}, in {time.process_time() - began:.0f} s: {result!r}")
        print(f"  the baseline covers {result.baseline.coverage():.1%}", flush=True)
        results[name] = result
    tables = pd.concat({name: result.table() for name, result in results.items()}, axis=1)
    scores = tables.loc[:, (slice(None), ["covered", "wis"])]
    show("By year", scores.groupby(tables["ETAS", "time"].dt.year).mean())
    show("All weeks", scores.mean())
    show("Without the week of Ridgecrest", scores.drop(tables["ETAS", "observed"].idxmax()).mean())
    print(f"\nWIS over that of ETAS: {results['automatic'].relative_to(results['ETAS']):.4f}")
    differences = tables["automatic", "wis"] - tables["ETAS", "wis"]
    print(f"Their difference: {differences.mean():.3f} ± {differences.sem():.3f}")
    if given.figure:
        bh.plot_backtest(results["automatic"])[0].figure.savefig(given.figure)


def pairs(scedc: Path) -> Iterator[tuple[str, Any, Any]]:
    """Yield a model of a record, and one of the same record when it is 5% longer."""
    events = example_1(10_500).simulate((0, 10_500), random_seed=1)
    yield "plain events", bh.Model(events.select(until=10_000)), bh.Model(events)
    rng, cases = np.random.default_rng(0), [20] * 6
    for day in range(210):
        mean = 1 + np.exp(0.2 * np.sin(day / 14)) * (SERIAL[:0:-1] @ cases[-6:])
        cases.append(rng.negative_binomial(30, 30 / (30 + mean)))
    records = bh.Counts(cases[6:-10]), bh.Counts(cases[6:])
    yield "renewal counts", *(bh.Model.auto(x, kernel=bh.Discrete(SERIAL)) for x in records)
    quakes = catalogue(scedc, 3.5).select(since="2000-01-01")
    records = quakes.select(until="2007-01-01"), quakes.select(until="2007-05-08")
    etas = {name: value for name, value in ETAS.items() if name != "auto"}
    yield "marks, ETAS", *(bh.Model(x, **etas) for x in records)
    yield "marks, automatic", *map(bh.Model.auto, records)


def warm(given: argparse.Namespace) -> None:
    """Time default fits on one core, cold and warm in turn, and compare their posteriors."""
    for name, short, model in pairs(given.scedc):
        earlier, rows = quiet_fit(short, 0, cores=1)[0], []
        quiet_fit(model, 0, draws=10, warm_start=earlier, cores=1)
        for seed in range(1, given.replicates + 1):
            row, draws = {}, {}
            for start, options in {"cold": {}, "warm": {"warm_start": earlier}}.items():
                began = time.process_time()
                fit = quiet_fit(model, seed, cores=1, **options)[0]
                row[f"{start} s"] = time.process_time() - began
                curves = fit.posterior[fit.posterior.attrs["curves"].split()]
                draws[start] = curves.isel(time=slice(None, None, 10), missing_dims="ignore")
                for tail in ("bulk", "tail"):
                    row[f"{start} {tail}"] = -largest(-az.ess(draws[start], method=tail))
                row[f"{start} divergent"] = int(fit.sample_stats["diverging"].sum())
            cold, own = draws.values()
            row["ratio"] = row["warm s"] / row["cold s"]
            row["means, in sds"] = largest(abs((own - cold).mean(SAMPLES)) / cold.std(SAMPLES))
            row["sds, as a share"] = largest(abs(own.std(SAMPLES) / cold.std(SAMPLES) - 1))
            rows.append(row)
        show(f"{name}: {model.data!r}, medians", pd.DataFrame(rows).median())


def largest(variables: Any) -> float:
    """Return the largest entry of any variable."""
    return max(float(x.max()) for x in variables.data_vars.values())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (earthquakes, warm)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scedc", type=Path)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--method", choices=["map", "nuts"], default="map")
    parser.add_argument("--futures", type=int, default=300)
    parser.add_argument("--figure", type=Path, help="where to save the plot of the backtest")
    parser.add_argument("--replicates", type=int, default=3, help="of each warm start")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for chosen in arguments.only:
        parts[chosen](arguments)
