"""What people wait for: a first fit, real records, what follows a fit, and many fits.

Run it on an idle machine. The parts `real`, `after` and `traffic` need the folder that holds the
files named below, with the catalogues of earthquakes.py in its earthquake-benchmark.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import earthquakes
import generators as made
import numba
import numpy as np
import pandas as pd
from common import quiet_fit, show, yardstick

import bayeshawkes as bh
from bayeshawkes._inference import convergence

Build = Callable[[], Any]

FIRST_FIT = """
import sys, numpy, bayeshawkes as bh
bh.Model.auto(bh.Events(numpy.load(sys.argv[1]), (0, 10_000))).fit(random_seed=1, progressbar=False)
"""


def plain_events(size: float = 1e4, seed: int = 0) -> bh.Events:
    return bh.Process(0.5, 0.5, bh.Exponential(2)).simulate((0, size), seed=seed)


def drifting_events(size: float) -> bh.Events:
    truth = made.DRIFTS[next(iter(made.DRIFTS))]
    per_time = len(truth(np.random.default_rng(0))) / truth.end
    return truth._replace(end=size / per_time)(np.random.default_rng(0))


def catalogue(folder: Path, name: str, places: bool) -> Build:
    events, _ = earthquakes.records(folder / "earthquake-benchmark", name, places)
    return partial(bh.Model.auto, events, start=pd.Timestamp(earthquakes.SETS[name].region.start))


def weekly(path: Path) -> Build:
    return partial(bh.Model.auto, bh.read_counts(path, verbose=False))


def diseases(path: Path) -> Build:
    return partial(bh.Model.auto, bh.Counts(pd.read_csv(path, index_col=0)))


def symbols(path: Path) -> Build:
    trades = pd.read_csv(path)
    return partial(bh.Model.auto, bh.Events(pd.to_datetime(trades["DT"]), channel=trades["SYMBOL"]))


#: Each reads its record from the folder, and returns what builds its model.
RECORDS: dict[str, Callable[[Path], Build]] = {
    "plain": lambda _: partial(bh.Model, plain_events()),
    "drift": lambda _: partial(bh.Model.auto, drifting_events(1e4)),
    "drift-million": lambda _: partial(bh.Model.auto, drifting_events(1e6)),
    "ecoli": lambda folder: weekly(folder / "ecoli-weekly.csv"),
    "influenza": lambda folder: diseases(folder / "influenza-meningococcus-weekly.csv"),
    "san-jacinto": lambda folder: catalogue(folder, "SanJac_10", places=False),
    "san-jacinto-places": lambda folder: catalogue(folder, "SanJac_10", places=True),
    "scedc": lambda folder: catalogue(folder, "SCEDC_20", places=False),
    "symbols": lambda folder: symbols(folder / "trades-3-symbols.csv"),
}


def seconds(work: Callable[[], Any]) -> float:
    return timeit.timeit(work, "gc.enable()", number=1)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function where the peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn"), warnings.simplefilter, ["ignore"]) as pool:
        return pool.submit(function, *arguments).result()


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def first(options: Any) -> None:
    """Whole processes that make an automatic fit: with an empty cache, and then again."""
    rows = []
    for _ in options.seeds:
        with tempfile.TemporaryDirectory() as cache:
            np.save(path := f"{cache}/times.npy", plain_events().times)
            command = [sys.executable, "-W", "ignore", "-c", FIRST_FIT, path]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            run = partial(subprocess.run, command, env=environment, check=True)
            rows.append({"first": seconds(run), "second": seconds(run)})
    show("Seconds", pd.DataFrame(rows).eval("ratio = first / second"))


def whole_fits(folder: Path, name: str, seeds: list[int]) -> list[dict[str, Any]]:
    import arviz as az

    build, rows = RECORDS[name](folder), []
    quiet_fit(build(), 0, draws=10, tune=10, chains=2, max_treedepth=3)
    for seed in seeds:
        unit, start = yardstick(), time.perf_counter()
        fit, _ = quiet_fit(model := build(), seed)
        elapsed = time.perf_counter() - start
        monitored = convergence._some(model._family.posterior.monitored(fit.posterior))
        rows.append(
            {
                "record": name,
                "yardstick": unit,
                "yardsticks": elapsed / unit,
                "ms an event": 1000 * elapsed / float(fit.observed_data["counts"].sum()),
                "steps": float(fit.sample_stats["n_steps"].mean()),
                "R-hat": float(az.rhat(monitored).max().to_dataarray().max()),
                "ESS": convergence.least_ess(monitored)[1],
                "divergent": int(fit.sample_stats["diverging"].sum()),
                "GB": peak_gigabytes(),
            }
        )
        del model, fit
    return rows


def real(options: Any) -> None:
    """Whole default fits, with the convergence of all that a fit monitors."""
    for name in options.records:
        rows = in_new_process(whole_fits, options.folder, name, options.seeds)
        show(name, pd.DataFrame(rows, options.seeds).drop(columns="record"))


def after(options: Any) -> None:
    """Each default query and plot, over the time of the whole fit that it follows."""
    import matplotlib.pyplot as plt

    def drawn(plot: Callable[..., Any], *arguments: Any) -> None:
        plot(*arguments)
        plt.gcf().canvas.draw()
        plt.close("all")

    def verbs(model: Any, fit: Any, **few: int) -> Iterator[tuple[str, Callable[[], Any]]]:
        ahead = np.ptp(model._family.posterior.record.window) / 100
        yield "spectrum", partial(model.spectrum, fit)
        yield "intensity", partial(model.intensity, fit)
        yield "check", partial(model.predictive_check, fit, **few)
        yield "forecast", partial(model.forecast, fit, ahead, **few)
        yield "plot_curves", partial(drawn, bh.plot_curves, fit)
        for plot in (bh.plot_spectrum, bh.plot_kernel, bh.plot_fertility, bh.plot_intensity):
            yield plot.__name__, partial(drawn, plot, model, fit)

    for name in options.records:
        build, ratios = RECORDS[name](options.folder), {}
        quiet_fit(build(), 0, draws=10, tune=10, chains=2, max_treedepth=3)
        start = time.perf_counter()
        fit, _ = quiet_fit(model := build(), 0)
        unit, brief = time.perf_counter() - start, verbs(model, fit.isel(draw=slice(2)), draws=19)
        for (verb, warm_up), (_, work) in zip(brief, verbs(model, fit), strict=True):
            try:
                warm_up()
            except bh.UnsupportedError:
                continue
            ratios[verb] = seconds(work) / unit
        show(f"{name}, over a fit of {unit:.1f} s", pd.Series(ratios))


@numba.njit(fastmath=True)
def _read(values: np.ndarray) -> float:
    total = np.float32(0)
    for i in range(len(values)):
        total += values[i]
    return total


def traffic(options: Any) -> None:
    """The sampler's gradient, beside one plain pass over its likelihood's largest array."""
    rows = {}
    for name in ("san-jacinto-places", "scedc"):
        model = RECORDS[name](options.folder)()
        for posterior in (model._family.posterior, *model._other_posteriors):
            density = posterior.sampled_density()
            largest = max(posterior.likelihood.arguments, key=lambda array: array.nbytes)
            works = partial(density, density.centre), partial(_read, largest.ravel().view("f4"))
            gradient, limit = (min(timeit.repeat(x, number=50, repeat=8)) / 50e-6 for x in works)
            row = {"MB": largest.nbytes / 1e6, "gradient, µs": gradient, "one pass, µs": limit}
            rows[name, posterior.likelihood.name] = row
    show("Memory traffic", pd.DataFrame(rows).T)


def many(_: Any) -> None:
    """Fits and a backtest: one after another, in the local pool, and on two workers of Dask."""
    from distributed import Client

    large = [plain_events(1e6, seed) for seed in range(4)]
    quiet, events = {"random_seed": 1, "progressbar": False}, plain_events()
    short, origins = {"draws": 20, "tune": 20, "chains": 1}, range(9000, 9400, 100)
    tasks = {
        "4 fits of a million events": partial(bh.fit_many, large, **quiet),
        "a backtest of 4 origins": partial(bh.backtest, events, origins, 100, auto=False, **quiet),
    }
    rows = {}
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        ways = {"one core": {"cores": 1}, "pool": {}, "Dask": {"executor": client.get_executor()}}
        for way, where in ways.items():
            bh.fit_many([events] * 2, **short, **quiet, **where)
            rows[way] = {name: seconds(partial(task, **where)) for name, task in tasks.items()}
        peaks = client.run(peak_gigabytes)
    show(f"Seconds; a yardstick is {yardstick():.2f}", pd.DataFrame(rows))
    show("Peak GB", pd.Series({"caller": peak_gigabytes(), "a Dask worker": max(peaks.values())}))


PARTS = {part.__name__: part for part in (first, real, after, traffic, many)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--records", nargs="+", choices=list(RECORDS), default=list(RECORDS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    chosen = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in chosen.only:
        PARTS[part](chosen)
