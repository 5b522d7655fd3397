"""How often do 90% intervals hold the truth? Every setting of the model is left at its default."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import REGIMES, SAMPLES, covers, example_1, options, quiet_fit, repeat, rmse, show

import bayeshawkes as bh

EVENTS = 10_000


def stationary(density: float, branching: float, seed: int) -> dict[str, Any]:
    truth = {"baseline": density * (1 - branching), "branching": branching, "rate": 1.0}
    process = bh.Process(truth["baseline"], branching, bh.Exponential(1.0))
    events = process.simulate((0, EVENTS / density), seed)
    model = bh.Model(events, baseline=bh.Constant(), branching=bh.Constant())
    fit, warned = quiet_fit(model, seed)
    row = {name: covers(fit.posterior[name], value) for name, value in truth.items()}
    return row | {"weight": float(model.periodogram.weights.median()), "warned": warned}


def small(length: float, seed: int) -> dict[str, Any]:
    """A short stationary record, whose curves are nevertheless free to drift."""
    truth = {"baseline": 1.0, "branching": 0.4, "rate": 1.0}
    events = bh.Process(1.0, 0.4, bh.Exponential(1.0)).simulate((0, length), seed)
    fit, warned = quiet_fit(bh.Model(events), seed)
    row = {name: covers(fit.posterior[name], value) for name, value in truth.items()}
    mean = float(fit.posterior["branching"].mean())
    return row | {"mean branching": mean, "events": len(events), "warned": warned}


def response(time: np.ndarray) -> np.ndarray:
    return 5 + 20 * np.exp(-2 * (time - 5) ** 2)


#: Baseline, branching and rate, and the number of trials of length 10.
TRIALS = {
    "brisk response": (response, 0.3, 20, 30),
    "steady": (8, 0.5, 20, 30),
    "sparse": (0.5, 0.7, 20, 200),
}


def trials(case: str, seed: int) -> dict[str, Any]:
    baseline, branching, rate, n_trials = TRIALS[case]
    truth, rng = bh.Process(baseline, branching, bh.Exponential(rate)), np.random.default_rng(seed)
    runs = [truth.simulate((0, 10), rng).times for _ in range(n_trials)]
    labels = np.repeat(range(n_trials), [len(run) for run in runs])
    events = bh.Events(np.concatenate(runs), dict.fromkeys(range(n_trials), (0, 10)), trial=labels)
    fit, warned = quiet_fit(bh.Model(events), seed)
    curves = truth.curves(fit.posterior["time"])
    row = {name: covers(fit.posterior[name], curve) for name, curve in curves.items()}
    middle = float(fit.posterior["branching"].sel(time=5).mean())
    return row | {"branching at 5": middle, "warned": warned}


def varying(seed: int) -> dict[str, Any]:
    truth = example_1()
    model = bh.Model(truth.simulate((0, 10_000), seed), kernel=bh.Exponential(bh.Spline()))
    fit, warned = quiet_fit(model, seed)
    curves = truth.curves(fit.posterior["time"])
    row = {name: covers(fit.posterior[name], curve) for name, curve in curves.items()}
    spectrum = model.spectrum(fit, time=np.linspace(0, 10_000, 21))
    return row | {
        "spectrum": covers(spectrum, truth.spectrum(spectrum.time, spectrum.omega)),
        "RMSE of branching": rmse(fit.posterior["branching"], curves["branching"]),
        "divergent share": float(fit.sample_stats["diverging"].mean()),
        "warned": warned,
    }


def poisson(seed: int) -> dict[str, Any]:
    truth = bh.Process(lambda t: 50 + 40 * np.sin(2 * np.pi * t / 200), 0, bh.Exponential(1))
    fit, warned = quiet_fit(bh.Model(truth.simulate((0, 200), seed)), seed)
    highest = float(fit.posterior["branching"].mean(SAMPLES).max())
    return {"highest mean branching": highest, "below 0.1": highest < 0.1, "warned": warned}


def main() -> None:
    args = options(__doc__, ["varying", "poisson", "small", "trials", "stationary"])
    if "varying" in args.only:
        show("Example 1", repeat(varying, args.replicates or 50).mean())
    if "poisson" in args.only:
        table = repeat(poisson, args.replicates or 20).astype(float)
        show("Poisson process with an 80% swing", table.agg(["mean", "max"]))
    if "small" in args.only:
        rows = {t: repeat(partial(small, t), args.replicates or 200).mean() for t in (180, 600)}
        show("Small records, by length", pd.DataFrame(rows).T)
    if "trials" in args.only:
        for case in TRIALS:
            show(f"Trials, {case}", repeat(partial(trials, case), args.replicates or 50).mean())
    if "stationary" in args.only:
        for regime in REGIMES:
            row = repeat(partial(stationary, *regime), args.replicates or 200).mean()
            show("Stationary, by mean density / rate and branching", pd.DataFrame({regime: row}).T)


if __name__ == "__main__":
    main()
