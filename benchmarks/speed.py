"""Speed against peers and a hand-written PyMC model, side by side. Run it on an idle machine.

Needs the `peers` extra. ESS is the smallest bulk ESS over the reported parameters.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from common import example_1, options, show

import bayeshawkes as bh

CURVES = ["baseline", "branching", "rate"]
SETTINGS = {"draws": 500, "tune": 500, "chains": 2}

#: What is measured, our figure, the other party and its figure, and whether more is better.
Row = tuple[str, float, str, float, bool]


def timed(task: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = task()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def ess(draws: dict[str, Any]) -> float:
    import arviz as az

    arrays = {name: np.atleast_3d(draws[name]) for name in draws}
    data = xr.Dataset({name: (("chain", "draw", f"{name}_at"), x) for name, x in arrays.items()})
    return float(az.ess(data).min().to_dataarray().min())


def example(n_events: float) -> bh.Events:
    length = n_events * 0.857
    return bh.Events(example_1(length).simulate((0, length), seed=1).times, (0, length))


def varying_model(events: bh.Events) -> bh.Model:
    return bh.Model(events, kernel=bh.Exponential(bh.Spline()))


def child(who: str, n_events: float, draws: int) -> None:
    """Fit Example 1 in this new process, and print what it took."""
    events, settings = example(n_events), SETTINGS | {"draws": draws, "tune": draws}
    if who == "ours":
        model = varying_model(events)
        seconds, fit = timed(lambda: model.fit(**settings, random_seed=1, progressbar=False))
    else:
        import nutpie
        from scan_baseline import scan_model

        from bayeshawkes._compat import adaptation_option

        n_basis = {"baseline": 25, "branching": 16, "rate": 16}
        model = nutpie.compile_pymc_model(scan_model(events.times, events.window[1], n_basis))
        settings |= {"seed": 1, "progress_bar": False} | adaptation_option("low_rank")
        seconds, fit = timed(lambda: nutpie.sample(model, target_accept=0.9, **settings))
    report = {"end": time.time(), "sampling": seconds}
    report["GB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(json.dumps(report | {"ess": ess({name: fit.posterior[name] for name in CURVES})}))


def in_new_process(who: str, n_events: float, draws: int = 500, **env: str) -> dict[str, float]:
    start, command = time.time(), [sys.executable, __file__, who, str(n_events), str(draws)]
    report = json.loads(subprocess.check_output(command, env=os.environ | env).splitlines()[-1])
    return report | {"total": report["end"] - start}


def against_scan() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        env = {"NUMBA_CACHE_DIR": cache, "PYTENSOR_FLAGS": f"base_compiledir={cache}"}
        cold, ours = (in_new_process("ours", 1e4, **env) for _ in range(2))
        in_new_process("scan", 1e4, draws=10, **env)
        theirs = in_new_process("scan", 1e4, **env)
    rates = [run["ess"] / run["sampling"] for run in (ours, theirs)]
    yield "Example 1, ESS/s of sampling", rates[0], "scan", rates[1], True
    yield "new process, warm cache, s", ours["total"], "scan", theirs["total"], False
    yield "new process, cold cache, s", cold["total"], "scan, warm", theirs["total"], False


def against_intensify() -> Iterator[Row]:
    import jax

    jax.config.update("jax_enable_x64", True)
    import intensify as its
    from intensify.core.inference.bayesian import BayesianInference

    times = bh.Process(1, 0.5, bh.Exponential(1)).simulate((0, 5000), seed=1).times

    def ours() -> Any:
        model = bh.Model(
            bh.Events(times, (0, 5000)), baseline=bh.Constant(), branching=bh.Constant()
        )
        fit = model.fit(1000, tune=500, chains=1, random_seed=1, progressbar=False)
        return {name: fit.posterior[name] for name in CURVES}

    def theirs() -> Any:
        process = its.Hawkes(mu=1.0, kernel=its.ExponentialKernel(0.5, 1.0))
        fit = BayesianInference(num_warmup=500, num_samples=1000).fit(process, times, 5000, seed=0)
        return {name: draws[None] for name, draws in fit.posterior_samples_.items()}

    ours()
    compiling = []
    with tempfile.TemporaryDirectory() as cache:
        # Each call traces anew, so its compilations are timed and taken off.
        jax.config.update("jax_compilation_cache_dir", cache)
        jax.monitoring.register_event_duration_secs_listener(
            lambda event, seconds, **_: "/compile/" in event and compiling.append(seconds)
        )
        their_time, their_draws = timed(theirs)
    our_time, our_draws = timed(ours, 3)
    rates = ess(our_draws) / our_time, ess(their_draws) / (their_time - sum(compiling))
    yield "stationary, 1 chain, ESS/s", rates[0], "intensify", rates[1], True


def scaling() -> Iterator[Row]:
    def whole_fit(events: bh.Events) -> float:
        def task() -> Any:
            model = varying_model(bh.Events(events.times, events.window))
            return model.fit(random_seed=1, progressbar=False)

        return timed(task, 3)[0]

    yield (
        "whole fit of 1e6 events, s",
        whole_fit(example(1e6)),
        "1e4",
        whole_fit(example(1e4)),
        False,
    )
    yield "1e7 events, peak GB", in_new_process("ours", 1e7)["GB"], "limit", 2, False


def checking() -> Iterator[Row]:
    model = varying_model(example(11_670))
    fitting, fit = timed(lambda: model.fit(random_seed=1, progressbar=False), 3)
    seconds, _ = timed(lambda: model.predictive_check(fit, 200, random_seed=1), 3)
    yield "check of 200 replicates, s", seconds, "the fit", fitting, False


def simulation() -> Iterator[Row]:
    import hawkes
    from tick.base import TimeFunction
    from tick.hawkes import SimuHawkesExpKernels

    def rate(task: Callable[[], Any]) -> float:
        seconds, events = timed(task, 7)
        return len(events) / seconds / 1e6

    length, parameters = 5e5, hawkes.univariate.Parameters(1.0, 0.5, 1.0)
    ours = rate(lambda: bh.Process(1, 0.5, bh.Exponential(1)).simulate((0, length), 1))
    theirs = rate(lambda: hawkes.univariate.simulate(parameters, length, 1))
    yield "stationary, million events/s", ours, "hawkes-rs", theirs, True

    def baseline(t: np.ndarray) -> np.ndarray:
        return 1 + 0.5 * np.sin(2 * np.pi * t / length)

    def with_tick() -> Any:
        grid = np.linspace(0, length, 101)
        function = [TimeFunction((grid, baseline(grid)))]
        run = SimuHawkesExpKernels(
            [[0.5]], 1.0, baseline=function, end_time=length, seed=1, verbose=False
        )
        run.simulate()
        return run.timestamps[0]

    ours = rate(lambda: bh.Process(baseline, 0.5, bh.Exponential(1)).simulate((0, length), 1))
    yield "varying baseline, million events/s", ours, "tick", rate(with_tick), True


PARTS = {f.__name__: f for f in (simulation, scaling, checking, against_intensify, against_scan)}


def main() -> None:
    rows = [row for name in options(__doc__, PARTS, replicates=False).only for row in PARTS[name]()]
    table = pd.DataFrame(rows, columns=["", "ours", "against", "theirs", "more"]).set_index("")
    table["advantage"] = (table["ours"] / table["theirs"]) ** (2 * table.pop("more") - 1)
    show("Speed", table)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] in (["ours"], ["scan"]):
        child(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]))
    else:
        main()
