"""The simulation study of Cheysson and Lang (2021): baseline 1, branching 0.5, mean lag 1."""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import covers, options, quiet_fit, repeat, show

import bayeshawkes as bh

#: The true kernel, the one to estimate, and its free parameter's true value.
KERNELS = {
    "exponential": (bh.Exponential(1), bh.Exponential(), {"rate": 1}),
    "Pareto": (bh.Pareto(3, 2 / 3), bh.Pareto(3), {"scale": 2 / 3}),
}
BIN_SIZES, LENGTHS = (0.25, 0.5, 1, 2), (1000, 4000, 16_000)


def record(name: str, size: float, length: float, seed: int) -> tuple[bh.Counts, dict[str, float]]:
    kernel, _, parameter = KERNELS[name]
    counts = bh.Process(1, 0.5, kernel).simulate((0, length), seed).to_counts(size)
    return counts, {"baseline": 1, "branching": 0.5} | parameter


def squared_errors(name: str, size: float, length: float, seed: int) -> dict[str, float]:
    counts, truth = record(name, size, length, seed)
    with warnings.catch_warnings(action="ignore", category=bh.HawkesWarning):
        params = bh.whittle_mle(counts, KERNELS[name][1]).params
    errors = [np.log(params[key] / value) ** 2 for key, value in truth.items()]
    return dict(zip(["baseline", "branching", "kernel"], errors, strict=True))


def posterior(name: str, seed: int) -> dict[str, Any]:
    counts, truth = record(name, 2, 1000, seed)
    kernel = KERNELS[name][1]
    model = bh.Model(counts, baseline=bh.Constant(), branching=bh.Constant(), kernel=kernel)
    fit, warned = quiet_fit(model, seed)
    with warnings.catch_warnings(action="ignore", category=bh.HawkesWarning):
        paper = bh.whittle_mle(counts, kernel).params["baseline"]
    return {f"coverage of {key}": covers(fit.posterior[key], x) for key, x in truth.items()} | {
        "RMSE of baseline, posterior mean": (float(fit.posterior["baseline"].mean()) - 1) ** 2,
        "RMSE of baseline, whittle_mle": (paper - 1) ** 2,
        "warned": warned,
    }


def main() -> None:
    args = options(__doc__, ["posterior", "rates"])
    for name in KERNELS if "posterior" in args.only else []:
        means = repeat(partial(posterior, name), args.replicates or 200).mean()
        means[means.index.str.startswith("RMSE")] **= 0.5
        show(f"T = 1000, bin size 2, {name} kernel", means)
    for name in KERNELS if "rates" in args.only else []:
        slopes = {}
        for size in BIN_SIZES:
            studies = (partial(squared_errors, name, size, length) for length in LENGTHS)
            mse = pd.DataFrame([repeat(study, args.replicates or 60).mean() for study in studies])
            slopes[size] = np.log(mse).apply(lambda y: np.polyfit(np.log(LENGTHS), y, 1)[0])
        show(f"Slope of log MSE against log T by bin size, {name} kernel", pd.DataFrame(slopes).T)


if __name__ == "__main__":
    main()
