"""The advice in the errors of known processes, their moments and the estimators works."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import bayeshawkes as bh
from tests.remedies.errors import advice, every, follow
from tests.remedies.records import CHANNELS, COUNTS, EVENTS, TRIALS, model, plane

pytestmark = pytest.mark.slow

KERNEL = bh.Exponential(1)
SIZES = stats.truncexpon(10, 2, 0.43)
PLAIN = bh.Process(1, 0.5, KERNEL)
MARKED = bh.Process(1, 0.5, KERNEL, productivity=1, marks=SIZES)
RISING = bh.Process(lambda t: t, 0.5, KERNEL)
FEW = EVENTS.select(until=EVENTS.times[5])


def simulated(window=(0, 30), method="cluster", max_events=10**6, **given):
    process = bh.Process(**{"baseline": 1, "branching": 0.5, "kernel": KERNEL} | given)
    return process.simulate(window, seed=1, method=method, max_events=max_events)


def network(weight):
    return bh.Network(0.5, np.full((2, 2, 1), weight), 1).simulate((0, 30), seed=1)


simulation = partial(partial, simulated)

SIMULATIONS = [
    advice(
        "Give productivity and marks together; with 0, marks have no effect",
        simulation(marks=SIZES),
        {"productivity": 1},
        {"productivity": 0},
    ),
    advice(
        "To estimate it, use a Model", simulation(baseline=bh.Spline()), model(baseline=bh.Spline())
    ),
    advice(
        "To estimate it, use a SpatialModel",
        partial(bh.SpatialProcess, bh.Spline(), 0.5, 1),
        plane(baseline=bh.Spline()),
    ),
    advice(
        "shorten the window, lower the baseline or the branching, or raise max_events",
        simulation(window=(0, 500), branching=0.8, max_events=1500),
        {"window": (0, 30)},
        {"baseline": 0.1},
        {"branching": 0.1},
        {"max_events": 10**5},
    ),
    advice(
        "needs method='cluster' and a causal kernel",
        simulation(productivity=1, marks=SIZES, method="thinning"),
        {"method": "cluster"},
    ),
    advice(
        r"such as GutenbergRichter\(largest=\) or scipy.stats.truncexpon",
        simulation(productivity=3, marks=stats.expon(2, 0.43)),
        {"marks": bh.GutenbergRichter(1, smallest=2, largest=6)},
        {"marks": SIZES},
    ),
    advice(
        r"a GutenbergRichter, a sample to draw from, or .* scipy.stats.expon\(2.5, 0.43\)",
        simulation(productivity=1, marks="large"),
        {"marks": bh.GutenbergRichter(1, smallest=2)},
        {"marks": [2.0, 3.0]},
        {"marks": stats.expon(2.5, 0.43)},
    ),
    advice(
        "use method='cluster'",
        simulation(kernel=bh.Laplace(1), method="thinning"),
        {"method": "cluster"},
        slow=True,
    ),
    advice(
        "simulate a shorter window",
        simulation(baseline=lambda t: 1e-2 * (2 + np.sin(t)), window=(0, 1e7)),
        {"window": (0, 1000)},
        slow=True,
    ),
    advice("weaken the interactions", partial(network, weight=0.6), {"weight": 0.2}),
]


def cumulants(process=PLAIN, f=1, support=(0, 5), **given):
    return process.cumulants(f, support, 2, **given)


MOMENTS = [
    advice(
        "pass window too",
        partial(PLAIN.exact_mean_density, [5], burn_in=2),
        {"window": (0, 10)},
    ),
    advice("pass at least one time", partial(PLAIN.exact_mean_density, time=[]), {"time": [5]}),
    advice("widen that", partial(cumulants, window=(0, 3)), {"window": (0, 5)}),
    advice(
        "Pass window.* to say how far to follow them",
        partial(RISING.exact_mean_density, [1]),
        {"window": (0, 2), "burn_in": 0},
    ),
    advice(
        "pass log=True",
        partial(PLAIN.laplace_functional, 0.1, (0, 5000)),
        {"log": True},
    ),
    advice(
        "use Histogram for Discrete",
        lambda: cumulants(bh.Process(1, 0.5, bh.Discrete([0, 0.5, 0.5], 1))),
        partial(cumulants, bh.Process(1, 0.5, bh.Histogram(3, 3, [0, 0.5, 0.5]))),
        slow=True,
    ),
    advice(
        "Estimate it from simulate, or leave out productivity and marks",
        partial(cumulants, process=MARKED),
        partial(MARKED.simulate, (0, 30), seed=1),
        {"process": PLAIN},
    ),
    advice(
        "wrap it in numpy.vectorize",
        partial(cumulants, f=math.cos),
        {"f": np.vectorize(math.cos)},
    ),
    advice(
        "functions that give the same value each time",
        partial(cumulants, f=lambda t: np.random.default_rng(len(t)).random(len(t))),
        {"f": np.cos},
        slow=True,
    ),
    advice(
        "Lengthen it, or pass a shorter window",
        partial(cumulants, support=(0, 1e-9), window=(0, 100)),
        {"support": (0, 1)},
        {"window": (0, 1e-8), "burn_in": 0},
    ),
]

TWO = CHANNELS.to_counts(0.25)
mle = partial(partial, bh.whittle_mle, counts=COUNTS, kernel=bh.Exponential())
spectrum = partial(partial, bh.kernel_spectrum, data=EVENTS)

ESTIMATORS = [
    advice(r"use to_counts\(\)", mle(counts=EVENTS), {"counts": EVENTS.to_counts(0.25)}),
    advice(
        "which only a Model can handle",
        mle(counts=TRIALS.to_counts(0.25)),
        model(data=TRIALS.to_counts(0.25)),
    ),
    advice(
        r"for Flexible\(drift=True\), use a Model",
        mle(kernel=bh.Flexible(drift=True)),
        model(data=COUNTS, kernel=bh.Flexible(drift=True)),
        slow=True,
    ),
    advice(
        "must be a number or left out",
        mle(kernel=bh.Exponential(bh.Spline())),
        {"kernel": bh.Exponential(2)},
        {"kernel": bh.Exponential()},
    ),
    advice("for one, use kernel_spectrum", partial(bh.kernel_cross_spectrum, EVENTS), spectrum()),
    advice("For so few, give them as omega", spectrum(data=FEW), {"omega": [1, 2]}),
    advice(
        "lower time_bandwidth, or raise frequency_bandwidth",
        spectrum(time_bandwidth=250, frequency_bandwidth=0.01),
        {"time_bandwidth": 50},
        {"frequency_bandwidth": 1},
    ),
    advice(
        "belongs to weights='full', not 'bernstein'; leave it out",
        partial(bh.lasso, CHANNELS, mu=0.5),
        {"mu": None},
        {"weights": "full"},
    ),
]


@every(SIMULATIONS + MOMENTS + ESTIMATORS)
def test_the_advice_works(pattern, refused, remedies):
    follow(pattern, refused, remedies)
