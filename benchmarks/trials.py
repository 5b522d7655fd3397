"""Trials that differ: days, regions and doses, on records of plain NumPy."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import generators as made
import numpy as np
import pandas as pd
import xarray as xr
from automatic import SHORT
from common import SAMPLES, covers, options, quiet_fit, repeat, rmse, show

import bayeshawkes as bh

Generator = np.random.Generator

#: The standard deviation of the log of ten real days' numbers of trades.
SPREAD = 0.27


def levels(rng: Generator, size: int = 10, rate: float = 0.1, spread: float = SPREAD) -> np.ndarray:
    """Return baselines that are log-normal around a rate."""
    return rate * rng.lognormal(0, spread, size)


#: Each gives its trials' baselines, their branching, and their lengths.
DAYS: dict[str, Callable[[Generator], tuple[Any, Any, Any]]] = {
    "ten uneven days": lambda rng: (levels(rng), 0.5, 30_000.0),
    "ten equal days": lambda rng: (levels(rng, spread=0), 0.5, 30_000.0),
    "days of unequal length": lambda rng: (levels(rng), 0.5, rng.uniform(3000, 12_000, 10)),
    "200 short trials": lambda rng: (levels(rng, 200, 0.5, 0.5), 0.5, 100.0),
    "branching differs too": lambda rng: (levels(rng), rng.uniform(0.35, 0.65, 10), 10_000.0),
}


def warns_of_trials(model: bh.Model) -> bool:
    """Tell whether a model's mode is warned of for its trials."""
    return "trial-levels" in {finding.code for finding in model.findings(model.find_map())}


def width(draws: xr.DataArray) -> float:
    """Return the mean width of the 90% band."""
    return float(draws.quantile([0.05, 0.95], SAMPLES).diff("quantile").mean())


def by_trial(values: Any) -> Any:
    """Label true values that differ by trial."""
    return xr.DataArray(values, dims="trial") if np.ndim(values) else values


def days(name: str, replicates: int) -> None:
    """Judge the automatic model, and count the warnings of the plain one."""

    def study(seed: int) -> dict[str, float]:
        baselines, branching, end = DAYS[name](rng := np.random.default_rng(seed))
        events = made.days(rng, baselines, branching, end)
        model = bh.Model.auto(events)
        fit = without = quiet_fit(model, seed, **SHORT)[0].posterior
        if "trial" in fit.dims and not np.ptp(baselines):
            alike = bh.Model.auto(
                bh.LocalPeriodogram(events), baseline=bh.Spline(), branching=bh.Spline()
            )
            without = quiet_fit(alike, seed, **SHORT)[0].posterior
        return {
            "levels": "trial" in fit["baseline"].dims,
            "in branching": "trial" in fit["branching"].dims,
            "branching": covers(fit["branching"], by_trial(branching)),
            "bias": float((fit["branching"].mean(SAMPLES) - by_trial(branching)).mean()),
            "baselines": covers(fit["baseline"], by_trial(baselines)),
            "width over that without": width(fit["branching"]) / width(without["branching"]),
            "plain model warns": warns_of_trials(bh.Model(events)),
        }

    show(name, repeat(study, replicates).mean().to_frame().T)


def courses(replicates: int) -> None:
    """Judge the automatic model on days that each have their own course."""

    def study(seed: int) -> dict[str, float]:
        events = made.wavy_days(rng := np.random.default_rng(seed), levels(rng))
        model = bh.Model.auto(events)
        branching = quiet_fit(model, seed, **SHORT)[0].posterior["branching"]
        return {
            "branching": covers(branching, 0.5),
            "bias": float(branching.mean() - 0.5),
            "plain model warns": warns_of_trials(bh.Model(events)),
        }

    show("Days with courses of their own", repeat(study, replicates).mean().to_frame().T)


def regions(replicates: int, **kind: float) -> None:
    """Judge the bands on R, and set the errors in the four smallest against separate fits."""
    kernel, noons = bh.Discrete(made.SERIAL), np.arange(120) + 0.5

    def numbers_in(counts: bh.Counts, seed: int) -> xr.DataArray:
        model = bh.Model.auto(counts, kernel=kernel)
        return model.branching(quiet_fit(model, seed, **SHORT)[0], noons)

    def study(seed: int) -> dict[str, float]:
        counts, numbers = made.regions(np.random.default_rng(seed), **kind)
        pooled, truth = numbers_in(counts, seed), xr.DataArray(numbers, dims=("trial", "time"))
        # A region that reports no case at all cannot be fitted alone.
        small = [i for i in range(4) if counts.counts[i].any()]
        alone = [rmse(numbers_in(bh.Counts(counts.counts[i]), seed), truth[i]) for i in small]
        together = [rmse(pooled.isel(trial=i), truth[i]) for i in small]
        return {"R": covers(pooled, truth), "pooled": np.mean(together), "alone": np.mean(alone)}

    means = repeat(study, replicates).mean()
    means["ratio"] = means["pooled"] / means["alone"]
    show(f"Twelve regions {kind or ''}", means.to_frame().T)


def doses(replicates: int) -> None:
    """Cover the ratio for one unit of a dose for each trial, and of a switch at its own time."""

    def covered(model: bh.Model, seed: int, name: str, truth: float) -> bool:
        table = model.summary(quiet_fit(model, seed, **SHORT)[0], trial="population")
        row = table.set_index("parameter").loc[name]
        return bool(row["lower"] < truth < row["upper"])

    def study(seed: int) -> dict[str, bool]:
        rng, constant = np.random.default_rng(seed), {"branching": bh.Constant()}
        dose, onset = rng.uniform(0, 3, 20), rng.uniform(500, 2500, 20)
        events = made.days(rng, levels(rng, 20) * 1.3**dose, end=3000.0)
        baseline = bh.Spline() + bh.ByTrial() + bh.Covariate(dose, name="dose")
        dosed = bh.Model(events, baseline=baseline, **constant)

        steps = [lambda t, start=start: 1.0 * (t > start) for start in onset]
        trials = [
            made.days(rng, [level], end=3000.0, shape=lambda t, on=on: 0.6 ** on(t)).times
            for level, on in zip(levels(rng, 20, 0.2), steps, strict=True)
        ]
        baseline = bh.ByTrial() + bh.Covariate(dict(enumerate(steps)), name="switch")
        switched = bh.Model(bh.Events(trials, (0, 3000), trial=True), baseline=baseline, **constant)
        return {
            "dose": covered(dosed, seed, "baseline_dose_ratio", 1.3),
            "switch": covered(switched, seed, "baseline_switch_ratio", 0.6),
        }

    show("Effects of covariates that differ by trial", repeat(study, replicates).mean())


def speed(replicates: int) -> None:
    """Time warm default fits, building included, over the same with no levels. Take the median."""

    def seconds(events: bh.Events, **arguments: Any) -> float:
        start = time.perf_counter()
        quiet_fit(bh.Model(events, **arguments), 0)
        return time.perf_counter() - start

    curve = bh.Spline() + bh.ByTrial()
    for name, likelihood, size, end in [
        ("ten days", "whittle", 10, 30_000.0),
        ("200 trials", "whittle", 200, 1500.0),
        ("ten short days, exact", "exact", 10, 2000.0),
    ]:
        events = made.days(rng := np.random.default_rng(0), levels(rng, size), end=end)
        models = {"none": {}, "in the baseline": {"baseline": curve}}
        models |= {"in branching too": {"baseline": curve, "branching": curve}}
        for arguments in models.values():
            quiet_fit(bh.Model(events, likelihood=likelihood, **arguments), 0, draws=10, tune=10)
        times = pd.DataFrame(
            {key: seconds(events, likelihood=likelihood, **x) for key, x in models.items()}
            for _ in range(replicates)
        )
        ratios = times.div(times["none"], axis=0).median()
        table = pd.DataFrame({"seconds": times.median(), "over that with none": ratios})
        show(f"Levels in {name}", table)


PARTS: dict[str, tuple[Callable[[int], Any], int]] = {
    "uneven": (lambda n: days("ten uneven days", n), 100),
    "equal": (lambda n: days("ten equal days", n), 100),
    "relatives": (lambda n: [days(name, n) for name in list(DAYS)[2:]], 30),
    "courses": (courses, 30),
    "regions": (regions, 100),
    "waves": (lambda n: regions(n, wander=0.15), 20),
    "imports": (lambda n: regions(n, imported=0.05), 20),
    "doses": (doses, 50),
    "speed": (speed, 3),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", bh.HawkesWarning)
    chosen = options(__doc__, PARTS)
    for part in chosen.only:
        PARTS[part][0](chosen.replicates or PARTS[part][1])
