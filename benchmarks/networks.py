"""The experiments of Hansen, Reynaud-Bouret and Rivoirard (2015), and a network of 100 channels.

The part `large` needs the `peers` extra, and an idle machine.
"""

import resource
import time
import warnings
from functools import partial
from itertools import product
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
from common import SAMPLES, covers, options, quiet_fit, repeat, show
from network_experiments import SUPPORT, experiment_1, experiment_3, experiment_4

import bayeshawkes as bh
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._lasso.gram import contrast
from bayeshawkes._lasso.lasso import LassoResult, network_record
from bayeshawkes._lasso.solver import Weights, solve

METHODS: dict[str, dict[str, Any]] = {
    "B": {"refit": False},
    "BO": {},
    "full": {"weights": "full"},
    "A": {"weights": "adaptive", "refit": False},
    "AO": {"weights": "adaptive"},
}


def squared_error(estimate: Any, truth: bh.Network) -> float:
    return float(((np.asarray(estimate) - truth.interactions) ** 2).mean("lag").sum() * SUPPORT)


def table_row(truth: bh.Network, length: float, method: str, seed: int) -> dict[str, Any]:
    events = truth.simulate((-SUPPORT, length), seed)
    return judged(bh.lasso(events, support=SUPPORT, n_basis=4, **METHODS[method]), truth)


def judged(result: LassoResult, truth: bh.Network) -> dict[str, Any]:
    edges, found = truth.interactions.values.any(axis=2), result.adjacency.values
    groups = [[0, 1]] if len(edges) == 2 else [[0, 1, 2], [3], [4, 5, 6, 7]]
    return {
        "DG": 100 * (result.groups == groups),
        "F+": np.sum(found & ~edges),
        "F-": np.sum(edges & ~found),
        "SpontMSE": float(((result.baseline - 20) ** 2).sum()),
        "InterMSE": squared_error(result.interactions, truth),
    }


def as_in_the_paper(length: float, factor: int, seed: int) -> dict[str, Any]:
    """BO with ``x = log(T)``, and the weights multiplied by ``factor``."""
    truth = experiment_3()
    steps = Dictionary("histogram", 4, SUPPORT)
    record = network_record(truth.simulate((-SUPPORT, length), seed))
    terms, x = contrast(record, steps), np.log(length)
    terms = terms._replace(squares=factor**2 * terms.squares, peak=factor * terms.peak)
    coefficients = solve(terms, x, terms.sums[:, 0] / length, Weights(), refit=True)
    return judged(LassoResult(record, steps, coefficients, x), truth)


def independent(length: float, branching: float, seed: int) -> dict[str, bool]:
    """Eight channels of 40 events a second, which excite only themselves."""
    steps = np.eye(8)[..., None] * np.array([50, 50, 0, 0]) * branching
    events = bh.Network(40 * (1 - branching), steps, SUPPORT).simulate((-SUPPORT, length), seed)
    choices = {"default": None, "safe x": np.log(8 * 33 * length / SUPPORT)}
    return {
        name: len(bh.lasso(events, support=SUPPORT, n_basis=4, x=x).groups) < 8
        for name, x in choices.items()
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
        "median ESS of the strengths": float(
            az.ess(fit, var_names="strength")["strength"].median()
        ),
        "share of Pareto k above 0.7": float((az.loo(fit, pointwise=True).pareto_k > 0.7).mean()),
        "rejected by the check": model.predictive_check(fit, 99, random_seed=seed).p_value.item()
        <= 0.05,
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
    args = options(__doc__, ["table", "paper", "independent", "inhibition", "bayes", "large"])
    warnings.simplefilter("ignore", bh.HawkesWarning)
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
    if "paper" in args.only:
        rows = {
            key: repeat(partial(as_in_the_paper, *key), args.replicates or 100).mean()
            for key in product((2, 20), (1, 2))
        }
        show("The paper's x for M = 8, by T and a factor on the weights", pd.DataFrame(rows).T)
    if "independent" in args.only:
        rows = {
            key: repeat(partial(independent, *key), args.replicates or 100).mean()
            for key in product((2, 20), (0, 0.5, 0.8))
        }
        show(
            "Independent channels: share with a false link, by T and branching",
            pd.DataFrame(rows).T,
        )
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
