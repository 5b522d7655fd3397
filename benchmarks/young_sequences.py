"""Does the automatic model forecast the week after a young sequence of aftershocks?

The sequences come from plain NumPy. Each is fitted by one short chain, and has 300 futures.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import options, quiet_fit, show
from numpy.random import Generator

import bayeshawkes as bh

WEEK = 7.0


class Case(NamedTuple):
    """An ETAS process in days, with magnitudes from 3 to 7 and b = 1, and how much is seen."""

    main_shock: float = 7.0
    before: float = 0.0
    after: float = 1.0
    mu: float = 0.1
    k: float = 0.012
    alpha: float = 2.0
    c: float = 0.005
    p: float = 1.1
    seeds: int = 20


CASES = {
    "day": Case(seeds=50),
    "twelve_hours": Case(after=0.5),
    "three_days": Case(after=3),
    "magnitude_6": Case(main_shock=6),
    "month_before": Case(before=30),
    "fast_decay": Case(p=1.3, c=0.02, k=0.008),
    "slow_decay": Case(p=0.9, k=0.006, alpha=2.3),
}


def catalogue(case: Case, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the times and magnitudes up to the end of the week, with the main shock at time 0."""

    def magnitudes(size: int) -> np.ndarray:
        return 3 - np.log10(rng.uniform(1e-4, 1, size))

    end, q = case.after + WEEK, 1 - case.p
    times = rng.uniform(-case.before, end, rng.poisson(case.mu * (case.before + end)))
    generations = [(np.append(times, 0), np.append(magnitudes(len(times)), case.main_shock))]
    while len(generations[-1][0]):
        times, marks = generations[-1]
        mass = ((end - times + case.c) ** q - case.c**q) / q
        children = rng.poisson(case.k * np.exp(case.alpha * (marks - 3)) * mass)
        reached = rng.random(children.sum()) * mass.repeat(children)
        lags = (q * reached + case.c**q) ** (1 / q) - case.c
        generations.append((times.repeat(children) + lags, magnitudes(len(lags))))
    times, marks = map(np.concatenate, zip(*generations, strict=True))
    return times, marks


def study(case: Case, seed: int) -> dict[str, Any]:
    """Fit what was seen, and compare the default forecast with what followed."""
    times, marks = catalogue(case, np.random.default_rng(seed))
    seen = times <= case.after
    events = bh.Events(times[seen], (-case.before, case.after), mark=marks[seen], time_unit="day")
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = bh.Model.auto(events)
        fit, _ = quiet_fit(model, seed, draws=300, tune=200, chains=1, cores=1)
        forecast = model.forecast(fit, WEEK, 300, random_seed=seed, cores=1)
    (lower, upper), truth = forecast.interval(), np.sum(~seen)
    return {
        "recognised": "generic" in repr(model),
        "covered": lower <= truth <= upper,
        "log_ratio": np.log(max(float(forecast.total.median()), 1) / max(truth, 1)),
        "width": upper / max(lower, 1),
        "runaway": any(getattr(warning.message, "code", "") == "runaway" for warning in caught),
    }


def summarised(rows: pd.DataFrame) -> pd.Series:
    """Return the shares, and the median over the truth: its geometric mean and its usual factor."""
    summary = rows[["recognised", "covered", "runaway"]].mean()
    summary["median / truth"] = np.exp(rows["log_ratio"].mean())
    summary["off by a factor of"] = np.exp(rows["log_ratio"].abs().mean())
    summary["upper / lower"] = rows["width"].median()
    return summary


if __name__ == "__main__":
    asked = options(__doc__, CASES)
    for name in asked.only:
        seeds = range(asked.replicates or CASES[name].seeds)
        rows = pd.DataFrame([study(CASES[name], seed) for seed in seeds])
        show(f"{name}, {len(rows)} seeds", summarised(rows))
