"""The experiments of Hansen, Reynaud-Bouret and Rivoirard (2015), and a network of 100 channels.

The part `large` needs the `peers` extra, and an idle machine.
"""

import resource
import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import SAMPLES, covers, options, quiet_fit, repeat, show

import bayeshawkes as bh

SUPPORT = 0.04
METHODS: dict[str, dict[str, Any]] = {
    "B": {"refit": False},
    "BO": {},
    "A": {"weights": "adaptive", "refit": False},
    "AO": {"weights": "adaptive"},
}


def experiment_1() -> bh.Network:
    steps = np.zeros((2, 2, 4))
    steps[0, 0, :2] = steps[0, 1, 0] = steps[1, 0, 1] = 30
    return bh.Network(20, steps, SUPPORT)


def experiment_3() -> bh.Network:
    steps = np.zeros((8, 8, 4))
    steps[[0, 0, 1, 2, 2, 4, 5, 6, 7], [1, 2, 1, 0, 1, 7, 4, 5, 6], :2] = 25
    return bh.Network(20, steps, SUPPORT)


def experiment_4() -> bh.Network:
    def interactions(x: np.ndarray) -> np.ndarray:
        bump = np.exp(-((x - 0.02) ** 2) / (2 * 0.004**2)) / (0.008 * np.sqrt(2 * np.pi))
        return -np.array([[100 * np.exp(-200 * x), 30 * (x <= 0.02)], [bump, 0 * x]])

    return bh.Network(60, interactions, SUPPORT)


def squared_error(estimate: Any, truth: bh.Network) -> float:
    return float(((np.asarray(estimate) - truth.interactions) ** 2).mean("lag").sum() * SUPPORT)


def table_row(truth: bh.Network, length: float, method: str, seed: int) -> dict[str, Any]:
    events = truth.simulate((-SUPPORT, length), seed)
    result = bh.lasso(events, support=SUPPORT, n_basis=4, **METHODS[method])
    edges, found = truth.interactions.values.any(axis=2), result.adjacency.values
    groups = [[0, 1]] if len(edges) == 2 else [[0, 1, 2], [3], [4, 5, 6, 7]]
    return {
        "DG": 100 * (result.groups == groups),
        "F+": np.sum(found & ~edges),
        "F-": np.sum(edges & ~found),
        "SpontMSE": float(((result.baseline - 20) ** 2).sum()),
        "InterMSE": squared_error(result.interactions, truth),
    }


def inhibition(seed: int) -> dict[str, bool]:
    result = bh.lasso(experiment_4().simulate((-SUPPORT, 20), seed), support=SUPPORT, n_basis=8)
    signs = np.sign(result.strength.values).ravel()
    return dict(zip(["1→1", "2→1", "1→2", "2→2 absent"], signs == [-1, -1, -1, 0], strict=True))


def bayes(seed: int) -> dict[str, Any]:
    truth = experiment_3()
    events = truth.simulate((-SUPPORT, 20), seed)
    model = bh.NetworkModel(events, support=SUPPORT, n_basis=4)
    fit, _ = quiet_fit(model, seed, draws=300, tune=300, chains=2)
    draws, real = fit.posterior["interactions"], truth.interactions.values != 0
    flat = draws.stack(cell=("target", "source", "lag")).isel(cell=real.ravel())
    return {
        "InterMSE, posterior mean": squared_error(draws.mean(SAMPLES), truth),
        "InterMSE, BO": squared_error(
            bh.lasso(events, support=SUPPORT, n_basis=4).interactions, truth
        ),
        "coverage of non-zero coefficients": covers(flat, 25),
        "wrong edges": int(((model.edge_probability(fit) > 0.5) != real.any(axis=2)).sum()),
    }


def large() -> pd.Series:
    """Each channel excites the next, on a ring."""
    from tick.hawkes import HawkesSumExpKern

    steps = np.zeros((100, 100, 4))
    steps[np.arange(100), np.arange(100) - 1, :2] = 25
    events = bh.Network(20, steps, SUPPORT).simulate((0, 25), seed=0)
    trains = [events.select(channel).times.copy() for channel in range(100)]
    tasks = {
        "tick": lambda: HawkesSumExpKern([100.0], penalty="l1", C=1e3).fit(trains),
        "ours": lambda: bh.lasso(events, support=SUPPORT, n_basis=4),
    }
    report = {}
    for name, task in tasks.items():
        task()
        start, result = time.perf_counter(), task()
        report[f"{name}, s"] = time.perf_counter() - start
    found, edges = result.adjacency.values, steps.any(axis=2)
    report |= {
        "events": len(events),
        "false edges": found[~edges].sum(),
        "missed": (~found[edges]).sum(),
    }
    return pd.Series(
        report | {"peak GB, Linux": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20}
    )


def main() -> None:
    args = options(__doc__, ["table", "inhibition", "bayes", "large"])
    if "table" in args.only:
        rows = {
            (name, length, method): repeat(
                partial(table_row, truth, length, method), args.replicates or 100
            ).mean()
            for name, truth in [("M = 2", experiment_1()), ("M = 8", experiment_3())]
            for length in (2, 20)
            for method in METHODS
        }
        show("Table 1, as means, by M, T and method", pd.DataFrame(rows).T)
    if "inhibition" in args.only:
        show(
            "Experiment 4: share with the right sign",
            repeat(inhibition, args.replicates or 100).mean(),
        )
    if "bayes" in args.only:
        show("Experiment 3, T = 20", repeat(bayes, args.replicates or 10).mean())
    if "large" in args.only:
        show("M = 100", large())


if __name__ == "__main__":
    main()
