"""Does the search find a wandering delay, and does az.compare find the true model?"""

import warnings
from functools import partial
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
from common import example_1, example_2, options, quiet_fit, repeat, rmse, show

import bayeshawkes as bh

LENGTH = 10_000
CONSTANT = bh.Constant()
SHORT = {"draws": 500, "tune": 400, "chains": 2}

#: Each truth, and the arguments of its model.
CANDIDATES: dict[str, tuple[bh.Process, dict[str, Any]]] = {
    "constant": (
        bh.Process(0.5, 0.5, bh.Exponential(1)),
        {"baseline": CONSTANT, "branching": CONSTANT},
    ),
    "varying": (example_1(), {"baseline": CONSTANT, "kernel": bh.Exponential(bh.Spline())}),
    "Poisson with a trend": (
        bh.Process(lambda t: 0.5 + t / LENGTH, 0, bh.Exponential(1)),
        {"branching": 0},
    ),
    "delayed Gamma": (
        bh.Process(0.5, 0.5, bh.Gamma(2, 1, 3)),
        {"baseline": CONSTANT, "branching": CONSTANT, "kernel": bh.Gamma(2, delay=CONSTANT)},
    ),
}


def delay(seed: int) -> dict[str, Any]:
    truth = example_2()
    model = bh.Model(truth.simulate((0, LENGTH), seed), kernel=bh.Gamma(2, 1, bh.Spline()))
    fit, warned = quiet_fit(model, seed)
    error = rmse(fit.posterior["delay"], truth.curves(fit.posterior["time"])["delay"])
    return {"RMSE of delay": error, "warned": warned}


def comparison(name: str, seed: int) -> dict[str, Any]:
    periodogram = bh.LocalPeriodogram(CANDIDATES[name][0].simulate((0, LENGTH), seed))
    fits = {
        key: quiet_fit(bh.Model(periodogram, **arguments), seed, **SHORT)[0]
        for key, (_, arguments) in CANDIDATES.items()
    }
    with warnings.catch_warnings(action="ignore"):
        table = az.compare(fits)
        k = {key: az.loo(fit, pointwise=True).pareto_k for key, fit in fits.items()}
    behind = table["elpd_diff"].abs()
    return {
        "first": table.index[0] == name,
        "within 1 se": behind[name] <= table["dse"][name],
        "constant loses by 2 se": behind["constant"] > 2 * table["dse"]["constant"],
        "k < 0.7, true model": float((k[name] < 0.7).mean()),
        "k < 0.7, all models": float(np.mean([x < 0.7 for x in k.values()])),
    }


def main() -> None:
    args = options(__doc__, ["delay", "compare"])
    if "delay" in args.only:
        show("Example 2, by seed", repeat(delay, args.replicates or 10))
    if "compare" in args.only:
        for name in CANDIDATES:
            shares = repeat(partial(comparison, name), args.replicates or 20).mean()
            show("Share of seeds, by true model", pd.DataFrame({name: shares}).T)


if __name__ == "__main__":
    main()
