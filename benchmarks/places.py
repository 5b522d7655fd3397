"""Coverage of the spread and the widening, on catalogues from a generator of their own.

The score of the places on the next stretch is set beside that of the true model, from all pairs.
The part "parents" judges `parents` against the true ones, with the places and without them. The
last part measures how far the kernel on the grids is from the one that it stands for.
"""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import covers, options, quiet_fit, repeat, show

import bayeshawkes as bh
from bayeshawkes._places.grids import between
from bayeshawkes._places.likelihood import mixtures

#: Background events lie along a fault, around a town, or anywhere: (share, centre, sds).
SOURCES = [(0.5, 20 + 0j, (25, 2)), (0.3, -20 + 30j, (4, 4)), (0.2, 0j, (40, 40))]


#: Events, and the position of each one's parent among them, or −1.
Family = tuple[bh.Events, np.ndarray]


def in_order(parents: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Renumber the parents, for events that are sorted by time."""
    order = np.argsort(times)
    return np.where(parents < 0, -1, np.argsort(order)[parents])[order]


def swarms(seed: int, zones: list[tuple[complex, float, float]], lag: float) -> Family:
    """Draw zones of (centre, baseline, branching). A child falls anywhere in its parent's zone."""
    rng, length, found, earlier = np.random.default_rng(seed), 2000, [], 0
    for centre, baseline, branching in zones:
        times = rng.uniform(0, length, rng.poisson(baseline * length))
        origin = np.full(len(times), -1)
        while len(times):
            found.append(
                (times, rng.normal([centre.real, centre.imag], 1, (len(times), 2)), origin)
            )
            parent = np.repeat(np.arange(len(times)), rng.poisson(branching, len(times)))
            origin, earlier = earlier + parent, earlier + len(times)
            times = times[parent] + rng.exponential(lag, len(parent))
            times, origin = times[times < length], origin[times < length]
    times, xy, origin = map(np.concatenate, zip(*found, strict=True))
    return bh.Events(times, (0, length), location=xy), in_order(origin, times)


class Etas(NamedTuple):
    """An ETAS model in time and space, with one background event in each unit of time."""

    branching: float = 0.6
    #: Marks are exponential, from 0 and with this mean.
    mean_mark: float = 0.43
    productivity: float = 1.2
    #: Lags are Lomax, with this scale and a shape of 0.7.
    lag: float = 0.02
    #: The median distance of a child from a parent of the mean mark.
    spread: float = 0.5
    widening: float = 0.8
    #: Distances have the density ``(1 + r²/d²)^−(1 + tail)`` on the plane.
    tail: float = 1.0

    def simulate(self, length: float, seed: int, marked: bool = True) -> bh.Events:
        """Draw a catalogue."""
        return self.with_parents(length, seed, marked)[0]

    def with_parents(self, length: float, seed: int, marked: bool = True) -> Family:
        """Draw one generation after another."""
        rng = np.random.default_rng(seed)
        times = rng.uniform(0, length, rng.poisson(length))
        shares, centres, sds = map(np.array, zip(*SOURCES, strict=True))
        source = rng.choice(len(SOURCES), len(times), p=shares)
        places, found = centres[source] + rng.normal(0, sds[source]) @ [1, 1j], []
        origin, earlier = np.full(len(times), -1), 0
        while len(times):
            marks = rng.exponential(self.mean_mark, len(times))
            found.append((times, places, marks, origin))
            parent = np.repeat(np.arange(len(times)), rng.poisson(self.children(marks)))
            origin, earlier = earlier + parent, earlier + len(times)
            beyond, turn = rng.random((2, len(parent)))
            squares = self.square(marks[parent]) * (beyond ** (-1 / self.tail) - 1)
            places = places[parent] + np.sqrt(squares) * np.exp(2j * np.pi * turn)
            times = times[parent] + self.lag * rng.pareto(0.7, len(parent))
            times, places, origin = (x[times < length] for x in (times, places, origin))
        times, places, marks, origin = map(np.concatenate, zip(*found, strict=True))
        xy = np.column_stack([places.real, places.imag])
        events = bh.Events(times, (0, length), mark=marks if marked else None, location=xy)
        return events, in_order(origin, times)

    def children(self, marks: np.ndarray) -> np.ndarray:
        """Return the expected number of children."""
        mean = 1 / (1 - self.productivity * self.mean_mark)
        return self.branching * np.exp(self.productivity * marks) / mean

    def square(self, marks: np.ndarray) -> np.ndarray:
        """Return ``d²``."""
        median = self.spread * np.exp(self.widening * (marks - self.mean_mark))
        return median**2 / (2 ** (1 / self.tail) - 1)

    def terms(self, events: bh.Events, i: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the rate at an event of each earlier one and then the background; and per area."""
        marks = np.zeros(i) if events.mark is None else events.mark[:i]
        lags, xy = events.times[i] - events.times[:i], events.location
        rates = self.children(marks) * 0.7 / self.lag * (1 + lags / self.lag) ** -1.7
        ratios = np.sum((xy[:i] - xy[i]) ** 2, axis=1) / self.square(marks)
        kernels = self.tail / np.pi / self.square(marks) * (1 + ratios) ** (-1 - self.tail)
        background = sum(
            share * np.exp(-np.sum(((xy[i] - [c.real, c.imag]) / sds) ** 2) / 2) / np.prod(sds)
            for share, c, sds in SOURCES
        )
        return np.append(rates, 1), np.append(rates * kernels, background / (2 * np.pi))

    def score(self, events: bh.Events, start: float) -> float:
        """Return the mean log density of the places from ``start`` on."""
        terms = (self.terms(events, i) for i in np.flatnonzero(events.times >= start))
        return float(np.mean([np.log(there.sum() / rates.sum()) for rates, there in terms]))


CASES = {
    "heavy": Etas(),
    "light": Etas(tail=50, widening=0.4),
    "wide": Etas(spread=3, lag=0.2),
    "unmarked": Etas(productivity=0, widening=0),
}


def study(name: str, seed: int) -> dict[str, float]:
    """Fit about 2,500 events, and score the next 1,200."""
    truth, flat = CASES[name], bh.Constant()
    events = truth.simulate(1500, seed, marked=name != "unmarked")
    # The places are fitted alike under any model of the times, so this one is cheap.
    model = bh.Model(
        events.select(until=1000), baseline=flat, branching=0, kernel=bh.Exponential(1)
    )
    fit = quiet_fit(model, seed, draws=300, tune=200, chains=2, cores=1)[0]
    spread = model.spread(fit, None if events.mark is None else truth.mean_mark)
    result = {"spread covered": covers(spread, truth.spread)}
    result["spread / truth"] = float(spread.mean()) / truth.spread
    if events.mark is not None:
        result["widening covered"] = covers(fit.posterior["widening"], truth.widening)
        result["widening − truth"] = float(fit.posterior["widening"].mean()) - truth.widening
    result["divergent"] = float(fit.sample_stats["diverging"].mean())
    score = model.score(fit, events, draws=20).spatial
    return result | {"score − truth's": score - truth.score(events, 1000)}


FAMILIES = {
    "tail 1": lambda seed: Etas().with_parents(600, seed),
    "six times as wide": lambda seed: CASES["wide"].with_parents(600, seed),
    "thirty times as wide": lambda seed: Etas(spread=15, lag=0.05).with_parents(600, seed),
    "one swarm": lambda seed: swarms(seed, [(0j, 0.15, 0.75)], 0.05),
    "three swarms": lambda seed: swarms(
        seed, [(0j, 0.05, 0.85), (20 + 0j, 0.05, 0.75), (20j, 0.15, 0.1)], 0.5
    ),
}


def judged(events: bh.Events, truth: np.ndarray) -> dict[str, float]:
    """Compare what the automatic model says at its mode with the true parents."""
    model = bh.Model.auto(events)
    found, child = model.parents(model.find_map()), truth >= 0
    return {
        "background / truth": float(found["background"].sum() / np.sum(~child)),
        "Brier score": float(np.mean((found["background"] - ~child) ** 2)),
        "right parent": float(np.mean(found["parent"][child] == truth[child])),
    }


def descent(name: str, seed: int) -> dict[str, float]:
    """Judge the parents with the places, and without."""
    events, truth = FAMILIES[name](seed)
    alone = judged(bh.Events(events.times, events.window, mark=events.mark), truth)
    return judged(events, truth) | {f"{key}, by times": x for key, x in alone.items()}


def grid_error(tail: float, size: int = 20_000) -> dict[str, float]:
    """Compare log densities at children that are drawn from the kernel that the grids stand for."""
    rng, sds = np.random.default_rng(0), 2 ** np.arange(-8, 16, 0.5)
    shares = mixtures(np.array([1, 0, tail, 1, 1, 1.0]), sds, np.zeros(1))[0]
    truth, (beyond, turn) = Etas(spread=1, widening=0, tail=tail), rng.random((2, size))
    square = truth.square(np.zeros(1))
    steps = np.sqrt(square * (beyond ** (-1 / tail) - 1)) * np.exp(2j * np.pi * turn)
    parents = rng.uniform(-1e5, 1e5, (size, 2)) @ [1, 1j]
    on_grids = shares @ [between(parents, parents + steps, sd) for sd in sds]
    errors = np.log(on_grids / (tail / np.pi / square * beyond ** (1 + 1 / tail)))
    sizes = dict(zip(["median", "99%"], np.quantile(np.abs(errors), [0.5, 0.99]), strict=True))
    return sizes | {"mean loss": -errors.mean()}


if __name__ == "__main__":
    arguments = options(__doc__, [*CASES, "parents", "error"])
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for name in arguments.only:
        if name == "error":
            show("error, by tail", pd.DataFrame({tail: grid_error(tail) for tail in (0.5, 1, 3)}))
        elif name == "parents":
            for kind in FAMILIES:
                table = repeat(partial(descent, kind), arguments.replicates or 20)
                show(f"parents, {kind}", pd.Series(table.mean()))
        else:
            table = repeat(lambda seed, name=name: study(name, seed), arguments.replicates or 50)
            show(name, pd.Series(table.mean()))
