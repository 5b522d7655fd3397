"""How much wider are the Whittle bands than those of the exact likelihood?"""

from functools import partial
from typing import Any

import pandas as pd
from common import REGIMES, SAMPLES, example_1, options, quiet_fit, repeat, show

import bayeshawkes as bh


def widths(truth: bh.Process, length: float, curves: dict[str, Any], seed: int) -> dict[str, float]:
    events, width = truth.simulate((0, length), seed), {}
    for likelihood in ("whittle", "exact"):
        model = bh.Model(events, likelihood=likelihood, **curves)
        fit, _ = quiet_fit(model, seed, draws=500, tune=300, chains=2)
        edges = {
            name: fit.posterior[name].quantile([0.05, 0.95], SAMPLES)
            for name in ("baseline", "branching", "rate")
        }
        width[likelihood] = pd.Series({n: float((x[1] - x[0]).mean()) for n, x in edges.items()})
    return dict(width["whittle"] / width["exact"])


def main() -> None:
    args = options(__doc__, ["varying", "stationary"])
    rows, replicates = {}, args.replicates or 4
    if "varying" in args.only:
        study = partial(widths, example_1(), 10_000, {"kernel": bh.Exponential(bh.Spline())})
        rows["Example 1"] = repeat(study, replicates).mean()
    for density, branching in REGIMES if "stationary" in args.only else []:
        truth = bh.Process(density * (1 - branching), branching, bh.Exponential(1))
        curves = {"baseline": bh.Constant(), "branching": bh.Constant()}
        study = partial(widths, truth, 10_000 / density, curves)
        rows[f"density/rate {density}, branching {branching}"] = repeat(study, replicates).mean()
    show("Width of 90% bands, Whittle over exact", pd.DataFrame(rows).T)


if __name__ == "__main__":
    main()
