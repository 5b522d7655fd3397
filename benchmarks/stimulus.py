"""Neurons that share a stimulus: false edges, true edges, and the warning of a shared rate.

The records come from plain NumPy, and not from the package's simulator.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from common import options, repeat, show

import bayeshawkes as bh

SUPPORT = 0.03

Rate = Callable[[np.ndarray], np.ndarray]


def pulses(quiet: float, driven: float, *periods: tuple[float, float]) -> Rate:
    """Return a rate that is ``driven`` within some periods, and otherwise ``quiet``."""
    return lambda t: np.where(np.searchsorted(np.ravel(periods), t, "right") % 2, driven, quiet)


def transient(quiet: float, peak: float, onset: float, decay: float) -> Rate:
    """Return a rate that leaps at an onset, and then decays."""
    return lambda t: quiet + peak * (t >= onset) * np.exp(-np.abs(t - onset) / decay)


def steady(rate: float) -> Rate:
    """Return a constant rate."""
    return lambda t: np.full(len(t), rate)


class Neurons(NamedTuple):
    """Trials of neurons, each with a baseline, whose spikes may beget others."""

    baselines: list[Rate]
    #: The mean number of children, by (target, source).
    edges: dict[tuple[int, int], float] = {}  # noqa: RUF012
    n_trials: int = 15
    length: float = 13.0
    #: Draws some lags from a generator.
    lags: Callable[..., np.ndarray] = lambda rng, size: rng.uniform(0.002, 0.02, size)
    #: A spike this soon after the last of its neuron is lost.
    dead_time: float = 0.0

    def __call__(self, rng: np.random.Generator) -> bh.Events:
        return bh.Events([self._trial(rng) for _ in range(self.n_trials)], (0, self.length))

    def _trial(self, rng: np.random.Generator) -> list[np.ndarray]:
        young = []
        for rate in self.baselines:
            top = rate(np.linspace(0, self.length, 20_001)).max()
            times = self.length * rng.random(rng.poisson(top * self.length))
            young.append(times[top * rng.random(len(times)) < rate(times)])
        spikes = young
        while any(map(len, young)):
            parents, young = young, [np.empty(0) for _ in young]
            for (target, source), strength in self.edges.items():
                born = parents[source].repeat(rng.poisson(strength, len(parents[source])))
                born = born + self.lags(rng, len(born))
                young[target] = np.append(young[target], born[born < self.length])
            spikes = [np.append(*pair) for pair in zip(spikes, young, strict=True)]
        return [self._alive(np.sort(times)) for times in spikes]

    def _alive(self, times: np.ndarray) -> np.ndarray:
        if not self.dead_time:
            return times
        kept = [-np.inf]
        for time in times:
            if time - kept[-1] >= self.dead_time:
                kept.append(time)
        return np.array(kept[1:])


ODOUR = pulses(5.5, 60, (6.35, 7))
THREE = pulses(6, 40, (2, 2.4), (5.5, 5.9), (9, 9.4))

#: Independent neurons that answer a stimulus.
DRIVEN = {
    "one pulse": Neurons([ODOUR] * 2),
    "three pulses": Neurons([THREE] * 2),
    "transients, four neurons": Neurons(
        [transient(4, 100, 1 + 0.03 * i, 0.15) for i in range(4)], n_trials=40, length=4.0
    ),
    "a wave": Neurons([lambda t: 12 + 10 * np.sin(2 * np.pi * t / 3.1)] * 2),
}

#: Stationary networks with real edges.
STATIONARY = {
    "one edge": Neurons([steady(8)] * 2, {(1, 0): 0.3}),
    "a strong loop": Neurons([steady(2)] * 2, {(0, 0): 0.4, (1, 1): 0.4, (1, 0): 0.4, (0, 1): 0.4}),
    "a chain, one trial": Neurons([steady(6)] * 4, {(i + 1, i): 0.5 for i in range(3)}, 1, 300.0),
    "lags past the support": Neurons(
        [steady(6)] * 2,
        {(1, 0): 0.5, (0, 0): 0.3},
        lags=lambda rng, size: rng.exponential(0.02, size),
    ),
    "dead times": Neurons([steady(30)] * 3, {(1, 0): 0.4}, 5, dead_time=0.008),
}


def with_edge(neurons: Neurons) -> Neurons:
    """Let the first neuron excite the second."""
    return neurons._replace(edges={(1, 0): 0.3})


def analysed(events: bh.Events, method: str, baseline: Any, seed: int) -> tuple[np.ndarray, bool]:
    """Return the edges that a method finds, and whether it warns of a shared rate."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        if method == "lasso":
            edges = bh.lasso(events, support=SUPPORT, baseline=baseline).adjacency
        else:
            model = bh.NetworkModel(events, support=SUPPORT, baseline=baseline)
            fit = model.fit(300, tune=300, chains=1, cores=1, random_seed=seed, progressbar=False)
            edges = model.edge_probability(fit) > 0.5
    codes = [getattr(warning.message, "code", None) for warning in caught]
    return edges.to_numpy(), "shared-rate" in codes


def driven(neurons: Neurons, method: str, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    apart, linked = neurons(rng), with_edge(neurons)(rng)
    false, warned = analysed(apart, method, None, seed)
    edges, still_warned = analysed(apart, method, bh.Spline(), seed)
    found = analysed(linked, method, bh.Spline(), seed)[0]
    return {
        "constant: no edge": not false.any(),
        "constant: warned": warned,
        "spline: no edge": not edges.any(),
        "spline: warned": still_warned,
        "added edge found": found[1, 0],
        "and no other": found[1, 0] and found.sum() == 1,
    }


def stationary(neurons: Neurons, method: str, seed: int) -> dict[str, Any]:
    return {"warned": analysed(neurons(np.random.default_rng(seed)), method, None, seed)[1]}


def onset(neurons: Callable[[float], Neurons], _: str, seed: int) -> dict[str, Any]:
    """Tell whether one series' fit stays near its true 4 a second, just before a random onset."""
    rng = np.random.default_rng(seed)
    when = rng.uniform(3, 10)
    with warnings.catch_warnings(action="ignore"):
        model = bh.Model(neurons(when)(rng).select())
        rates = model.curves(model.find_map(), when - np.linspace(0.1, 1, 19))["mean_density"]
    return {"within a factor of 2": bool(np.abs(np.log2(rates / 4)).max() < 1)}


def table(study: Callable[..., dict], cases: dict, method: str, replicates: int) -> None:
    rows = {name: repeat(partial(study, x, method), replicates).sum() for name, x in cases.items()}
    show(f"{method}: seeds out of {replicates}", pd.DataFrame(rows).T)


ONSETS = {
    "a pulse": lambda when: Neurons([pulses(4, 60, (when, when + 0.65))]),
    "a transient": lambda when: Neurons([transient(4, 90, when, 0.4)]),
    "a brief transient": lambda when: Neurons([transient(4, 150, when, 0.1)]),
    "a slow transient": lambda when: Neurons([transient(4, 60, when, 1.5)]),
    "a step": lambda when: Neurons([pulses(4, 60, (when, 14))]),
}

PARTS = {
    "onset": (onset, ONSETS, "Model", 30),
    "lasso": (driven, DRIVEN, "lasso", 50),
    "lasso-stationary": (stationary, STATIONARY, "lasso", 50),
    "bayes": (driven, dict(list(DRIVEN.items())[:1]), "NetworkModel", 50),
    "bayes-relatives": (driven, dict(list(DRIVEN.items())[1:]), "NetworkModel", 10),
    "bayes-stationary": (stationary, STATIONARY, "NetworkModel", 20),
}

if __name__ == "__main__":
    chosen = options(__doc__, PARTS)
    for part in chosen.only:
        *arguments, usual = PARTS[part]
        table(*arguments, chosen.replicates or usual)
