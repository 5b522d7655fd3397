"""Priors and PyMC models of one's own: how fast they fit and compile, and how well they mix."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import arviz as az
import numpy as np
import nutpie
import pandas as pd
import pymc as pm
from common import example_1, options, quiet_fit, repeat, show

import bayeshawkes as bh


def priors(replicates: int | None) -> None:
    """Time a warm fit of 10,000 events, under the default priors and under three of one's own."""
    events = bh.Process(0.5, 0.5, bh.Exponential(2)).simulate((0, 10_000), random_seed=0)
    curves = {
        "default": lambda: {},
        "own": lambda: {
            "baseline": bh.Spline(prior=pm.Gamma.dist(2, 2)),
            "branching": bh.Spline(prior=pm.Beta.dist(2, 3), amplitude=pm.HalfNormal.dist(0.5)),
        },
    }

    def study(seed: int) -> dict[str, float]:
        row = {}
        for name, given in curves.items():
            cpu, wall = time.process_time(), time.perf_counter()
            quiet_fit(bh.Model(events, **given()), seed)
            row[f"{name}, CPU"] = time.process_time() - cpu
            row[f"{name}, wall"] = time.perf_counter() - wall
        return row

    for given in curves.values():
        quiet_fit(bh.Model(events, **given()), 0, draws=10, tune=10)
    show("Median seconds to build and fit", repeat(study, replicates or 5).median())


def compile_hierarchy(n_days: int) -> float:
    """Return the CPU seconds to build and compile a baseline and a branching for each day."""
    rng = np.random.default_rng(0)
    processes = (bh.Process(x, 0.5, bh.Exponential(2)) for x in rng.lognormal(0, 0.3, n_days))
    times = [process.simulate((0, 500), random_seed=rng).times for process in processes]
    day = np.repeat(range(n_days), list(map(len, times)))
    days = bh.Events(np.concatenate(times), (0, 500), trial=day)
    start = time.process_time()
    with pm.Model(coords={"day": range(n_days)}) as model:
        logit, log = (
            pm.Normal(f"{name}_mean") + pm.HalfNormal(f"{name}_sd") * pm.Normal(name, dims="day")
            for name in ("logit", "log")
        )
        bh.HawkesWhittle(
            "events",
            days,
            baseline=pm.math.exp(log)[:, None],
            branching=pm.math.sigmoid(logit)[:, None],
            kernel=bh.Exponential(pm.LogNormal("rate")),
        )
    nutpie.compile_pymc_model(model)
    return time.process_time() - start + os.times().children_user


def hierarchy(replicates: int | None) -> None:
    """Compile in fresh processes, with PyTensor's cache empty and the library's own warm."""

    def in_a_fresh_process(n_days: int) -> float:
        code = f"import own_models; print(own_models.compile_hierarchy({n_days}))"
        with tempfile.TemporaryDirectory() as folder:
            flags = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={folder}"}
            command = [sys.executable, "-c", code]
            return float(subprocess.check_output(command, cwd=Path(__file__).parent, env=flags))

    in_a_fresh_process(2)
    seconds = repeat(
        lambda _: {f"{n} days": in_a_fresh_process(n) for n in (2, 50)}, replicates or 1
    )
    median = seconds.median()
    ratio = pd.Series({"ratio": median["50 days"] / median["2 days"]})
    show("CPU seconds to build and compile", pd.concat([median, ratio]))


def pieces(replicates: int | None) -> None:
    """Sample two splines and a flexible kernel by ``pm.sample``, beside the library's own fit."""
    library = bh.Model(example_1().simulate((0, 10_000), random_seed=0), kernel=bh.Flexible())
    with pm.Model() as own:
        given = {name: library.pymc_prior(name) for name in ("baseline", "branching", "kernel")}
        bh.HawkesWhittle("events", library.periodogram, **given)
    settings = {"chains": 4, "target_accept": 0.95, "random_seed": 0, "progressbar": False}
    fits = {
        "pm.sample": (
            bh.Model.from_pymc(own),
            pm.sample(model=own, nuts_sampler="nutpie", **settings),
        ),
        "Model.fit": (library, quiet_fit(library, 0)[0]),
    }
    rows = {}
    for name, (model, fit) in fits.items():
        curves = model.curves(fit, np.linspace(0, 10_000, 11))[["baseline", "branching", "rate"]]
        rows[name] = {
            "divergences": int(fit.sample_stats["diverging"].sum()),
            "steps a draw": float(fit.sample_stats["n_steps"].mean()),
            "least ESS": min(float(x.min()) for x in az.ess(curves).data_vars.values()),
            "largest R-hat": max(float(x.max()) for x in az.rhat(curves).data_vars.values()),
            "mean branching": float(curves["branching"].mean()),
        }
    show("4,000 draws of Example 1", pd.DataFrame(rows))


PARTS = {"priors": priors, "hierarchy": hierarchy, "pieces": pieces}

if __name__ == "__main__":
    arguments = options(__doc__, PARTS)
    for part in arguments.only:
        PARTS[part](arguments.replicates)
