"""Size and power of the predictive check, and coverage of forecasts."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import example_1, example_2, options, quiet_fit, repeat, show

import bayeshawkes as bh

SHORT = {"draws": 200, "tune": 300, "chains": 2}
CONSTANT = {"baseline": bh.Constant(), "branching": bh.Constant()}
VARYING = {"kernel": bh.Exponential(bh.Spline())}
CASES: dict[str, tuple[bh.Process, dict[str, Any]]] = {
    "Example 1, its own model": (example_1(), VARYING),
    "Example 1, constant model": (example_1(), CONSTANT),
    "Example 2, exponential kernel": (example_2(), {}),
}
FUTURES: dict[str, tuple[bh.Process, dict[str, Any]]] = {
    "stationary": (bh.Process(0.5, 0.7, bh.Exponential(0.5)), CONSTANT),
    "drifting": (example_1(2500), VARYING),
}


def rejects(case: str, seed: int) -> dict[str, bool]:
    truth, curves = CASES[case]
    model = bh.Model(truth.simulate((0, 10_000), seed), **curves)
    fit, _ = quiet_fit(model, seed, **SHORT)
    return {case: bool(model.predictive_check(fit, random_seed=seed)["p_value"] <= 0.05)}


def forecast(case: str, seed: int) -> dict[int, bool]:
    truth, curves = FUTURES[case]
    times = truth.simulate((0, 2100), seed).times
    model = bh.Model(bh.Events(times[times <= 2000], (0, 2000)), **curves)
    future = model.forecast(quiet_fit(model, seed, **SHORT)[0], 100, 200, random_seed=seed)
    table = future.summary(cumulative=True).iloc[[1, -1]]
    actual = [np.sum((times > 2000) & (times <= 2000 + horizon)) for horizon in (10, 100)]
    return dict(
        zip((10, 100), (table["lower"] <= actual) & (actual <= table["upper"]), strict=True)
    )


def main() -> None:
    args = options(__doc__, ["check", "forecast"])
    for case in CASES if "check" in args.only else []:
        show("Share rejected at 5%", repeat(partial(rejects, case), args.replicates or 50).mean())
    for case in FUTURES if "forecast" in args.only else []:
        shares = repeat(partial(forecast, case), args.replicates or 150).mean()
        show("Coverage of 90% forecast intervals, by horizon", pd.DataFrame({case: shares}).T)


if __name__ == "__main__":
    main()
