"""Records with a known truth, made in plain NumPy so that they owe nothing to our simulator."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, stats

import bayeshawkes as bh

Generator = np.random.Generator
Curve = float | Callable[[np.ndarray], np.ndarray]

#: A law of lags is integrated between these.
_EDGES = np.append(0, np.geomspace(1e-7, 1e7, 5000))


def at(curve: Curve, time: np.ndarray) -> np.ndarray:
    """Evaluate a number or a function."""
    return np.broadcast_to(curve(time) if callable(curve) else curve, np.shape(time))


class Truth(NamedTuple):
    """A Hawkes process whose lags follow a mixture of SciPy distributions in equal parts."""

    baseline: Curve
    branching: Curve
    lags: list
    end: float = 10_000.0
    burn_in: float = 300.0

    def times(self, rng: Generator) -> np.ndarray:
        """Let each generation breed the next, with parameters taken at the parent's time."""
        top = at(self.baseline, np.linspace(0, self.end, 20_001)).max()
        parents = self.end - (self.end + self.burn_in) * rng.random(
            rng.poisson(top * (self.end + self.burn_in))
        )
        parents = parents[top * rng.random(len(parents)) < at(self.baseline, parents.clip(0))]
        everyone = [parents]
        while len(parents):
            parents = parents.repeat(rng.poisson(at(self.branching, parents.clip(0))))
            options = [law.rvs(len(parents), random_state=rng) for law in self.lags]
            parents = parents + np.choose(rng.integers(len(options), size=len(parents)), options)
            everyone.append(parents := parents[parents < self.end])
        times = np.concatenate(everyone)
        return np.sort(times[times >= 0])

    def __call__(self, rng: Generator) -> bh.Events:
        return bh.Events(self.times(rng), (0, self.end))

    def spectrum(self, time: np.ndarray, omega: np.ndarray) -> np.ndarray:
        """Return the (time, omega) Bartlett density, with the transform by exact steps."""
        mass = np.diff(np.mean([law.cdf(_EDGES) for law in self.lags], axis=0))
        transform = _transform(mass, omega)
        baseline, branching = (at(curve, time)[:, None] for curve in self[:2])
        return baseline / (1 - branching) / (2 * np.pi) / abs(1 - branching * transform) ** 2


class Drifting(NamedTuple):
    """A Hawkes process whose lags change. Its functions take the share of the window passed."""

    baseline: float
    share_branching: Curve
    #: Gives the parts of a mixture, each as its weight and a SciPy distribution.
    lags: Callable[[np.ndarray], list[tuple[Any, Any]]]
    end: float = 10_000.0
    burn_in: float = 300.0

    def branching(self, time: np.ndarray) -> np.ndarray:
        """Return branching, which is level before the window."""
        return at(self.share_branching, self._passed(time))

    def times(self, rng: Generator) -> np.ndarray:
        """Let each generation breed the next, with parameters taken at the parent's time."""
        size = rng.poisson(self.baseline * (self.end + self.burn_in))
        everyone = [rng.uniform(-self.burn_in, self.end, size)]
        while len(parents := everyone[-1]):
            parents = parents.repeat(rng.poisson(self.branching(parents)))
            weights, laws = zip(*self.lags(self._passed(parents)), strict=True)
            ends = np.cumsum([at(weight, parents) for weight in weights], axis=0)
            part = np.sum(rng.random(len(parents)) > ends[:-1], axis=0)
            children = parents + np.choose(part, [law.rvs(len(parents), rng) for law in laws])
            everyone.append(children[children < self.end])
        times = np.concatenate(everyone)
        return np.sort(times[times >= 0])

    def __call__(self, rng: Generator) -> bh.Events:
        return bh.Events(self.times(rng), (0, self.end))

    def spectrum(self, time: np.ndarray, omega: np.ndarray) -> np.ndarray:
        """Return the (time, omega) Bartlett density."""
        branching = self.branching(time)[:, None]
        transform = _transform(np.diff(self._distribution(time)), omega)
        return self.baseline / (1 - branching) / (2 * np.pi) / abs(1 - branching * transform) ** 2

    def median_lag(self, time: np.ndarray) -> np.ndarray:
        """Return the lag by which half of the children have come."""
        return np.array([np.interp(0.5, mass, _EDGES) for mass in self._distribution(time)])

    def _passed(self, time: np.ndarray) -> np.ndarray:
        return np.clip(time / self.end, 0, 1)

    def _distribution(self, time: np.ndarray) -> np.ndarray:
        parts = self.lags(self._passed(time)[:, None])
        return sum(weight * law.cdf(_EDGES) for weight, law in parts) + 0 * time[:, None]


def _transform(mass: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """Return the Fourier transform of a density that is level between the edges."""
    phase = np.exp(-0.5j * np.outer(_EDGES[1:] + _EDGES[:-1], omega))
    return mass @ (phase * np.sinc(np.outer(np.diff(_EDGES), omega) / (2 * np.pi)))


def exponential(mean: Any) -> Any:
    """Return an exponential law."""
    return stats.expon(scale=mean)


CONTROLS = {
    "exponential": Truth(0.5, 0.5, [exponential(0.5)]),
    "exponential, sparse": Truth(0.5, 0.5, [exponential(0.05)]),
    "exponential, drifting": Truth(
        0.5, lambda t: 0.5 + np.cos(2 * np.pi * t / 10_000) / 4, [exponential(2 / 3)]
    ),
}
SHAPES = {
    "two scales": Truth(0.3, 0.7, [exponential(0.02), exponential(3)]),
    "power law": Truth(0.3, 0.7, [stats.lomax(0.5, scale=0.01)], burn_in=20_000),
    "hump": Truth(0.4, 0.6, [stats.gamma(4, scale=0.5)]),
}
#: These were first run once the model's defaults were settled.
UNSEEN = {
    "log-normal": Truth(0.4, 0.6, [stats.lognorm(1.5, scale=0.2)]),
    "stretched exponential": Truth(0.5, 0.5, [stats.weibull_min(0.5, scale=0.2)]),
    "spike and hump": Truth(0.4, 0.6, [exponential(0.01), stats.gamma(3, scale=0.5)]),
}


def wave(passed: np.ndarray) -> np.ndarray:
    """Return one period of a cosine."""
    return np.cos(2 * np.pi * passed)


#: The first is Example 1 of Roueff, von Sachs and Sansonnet (2016).
DRIFTS = {
    "Example 1": Drifting(
        0.5, lambda u: (wave(u) + 2) / 4, lambda u: [(1, exponential(1 / (wave(u) + 1.5)))], 20_000
    ),
    "time scale": Drifting(
        0.4, 0.6, lambda u: [(1, exponential(10 ** -(0.5 + wave(u) / 2)))], 20_000
    ),
    "shape": Drifting(
        0.4,
        0.6,
        lambda u: [(0.9 - 0.8 * u, exponential(0.03)), (0.1 + 0.8 * u, exponential(2))],
        20_000,
    ),
}
#: These were first run once the surface's defaults were settled.
UNSEEN_DRIFTS = {
    "log-normal that widens": Drifting(
        0.5, 0.5, lambda u: [(1, stats.lognorm(0.5 + 1.3 * u, scale=0.3))], 15_000
    ),
    "hump that swings, as branching rises": Drifting(
        0.5,
        lambda u: 0.35 + 0.35 * u,
        lambda u: [(1, stats.gamma(3, scale=0.15 * 2.5 ** np.sin(3 * np.pi * u)))],
        15_000,
    ),
    "spike that comes and goes on a heavy tail": Drifting(
        0.4,
        0.6,
        lambda u: [
            (spike := 0.6 * np.exp(-(((u - 0.6) / 0.2) ** 2)), exponential(0.01)),
            (1 - spike, stats.lomax(1.5, scale=0.8)),
        ],
        15_000,
    ),
}
#: Example 2 of the same paper, whose delay runs from 6 to 1 and back.
EXAMPLE_2 = Drifting(0.5, 0.5, lambda u: [(1, stats.gamma(2, loc=1 + 10 * abs(u - 0.5)))])
SMALL = Truth(1.0, 0.4, [exponential(1)], end=180.0)
OMORI = stats.lomax(1.0, scale=0.05)
QUIET_RATE = 0.125


def bump(width: float = 0.08, end: float = 5000.0) -> Truth:
    """Return a Poisson process whose rate rises thirteenfold, for a share of the window."""
    return Truth(
        lambda t: 5 + 60 * np.exp(-(((t / end - 0.3) / width) ** 2)), 0, [exponential(1)], end
    )


def daily(days: float = 365.0) -> Truth:
    """Return a process with a strong daily cycle, and about 29 events a day."""
    return Truth(lambda t: 20 + 16 * np.sin(2 * np.pi * t), 0.3, [exponential(0.01)], days, 1.0)


def wandering(rng: Generator, end: int = 20_000) -> bh.Events:
    """Return branching of 0.3 on a baseline whose log has an sd of 0.5, and forgets in 30."""
    kept = np.exp(-1 / 30)
    shocks = 0.5 * np.sqrt(1 - kept**2) * rng.standard_normal(end + 200)
    rate = 0.7 * np.exp(signal.lfilter([1], [1, -kept], shocks)[200:] - 0.5**2 / 2)
    return Truth(lambda t: rate[t.astype(int).clip(max=end - 1)], 0.3, [exponential(0.3)], end)(rng)


def thinned(rng: Generator, end: float = 20_000) -> bh.Events:
    """Return branching of 0.6, with each event seen by a chance of 0.4."""
    times = Truth(0.8, 0.6, [exponential(0.5)], end).times(rng)
    return bh.Events(times[rng.random(len(times)) < 0.4], (0, end))


def uneven_families(rng: Generator, end: float = 20_000) -> bh.Events:
    """Return branching of 0.5, with negative binomial families of size 0.3."""
    everyone = [rng.uniform(-300, end, rng.poisson(0.5 * (end + 300)))]
    while len(parents := everyone[-1]):
        parents = parents.repeat(rng.negative_binomial(0.3, 0.3 / (0.3 + 0.5), len(parents)))
        everyone.append(parents + rng.exponential(0.5, len(parents)))
    times = np.concatenate(everyone)
    return bh.Events(times[(times >= 0) & (times < end)], (0, end))


def few_days(rng: Generator, days: float = 6, swing: float = 0.7) -> bh.Counts:
    """Return hourly Poisson counts with a daily cycle, about 12 to the hour."""
    hours = np.arange(round(24 * days))
    return bh.Counts(rng.poisson(12 * np.exp(swing * np.sin(2 * np.pi * hours / 24))))


def late_burst(rng: Generator) -> bh.Events:
    """Put two aftershock sequences in a quiet record, which is calm again after day 8,000."""
    calm = Truth(0.1, 0.2, [exponential(0.02)], 8400.0).times(rng)
    bursts = 3719 + np.exp(6 * rng.random(450) ** 1.5), 7500 + 0.1 * rng.pareto(1, 400)
    times = np.concatenate([calm, *bursts])
    return bh.Events(times[times < 8400], (0, 8400))


def cascade(rng: Generator) -> bh.Events:
    """Return one cascade that dies out, in whole seconds."""
    times = np.exp(np.concatenate([rng.normal(8, 0.5, 13_000), rng.normal(10, 1.5, 2500)]))
    return bh.Events(times[times < 6e5] // 1, resolution=1)


def holes(rng: Generator, starts: tuple[float, ...] = (1240, 1275, 1640)) -> bh.Events:
    """Lose three periods of 16 days, at 3.3 events a day."""
    times = Truth(2.3, 0.3, [exponential(0.09)], 1800.0).times(rng)
    edges = np.sort([*starts, *np.add(starts, 16)])
    return bh.Events(times[np.searchsorted(edges, times) % 2 == 0])


def nudged_ties(rng: Generator) -> bh.Events:
    """Round to seconds, and move each tie on by a millisecond. Branching is 0.5."""
    seconds, sizes = np.unique(
        Truth(0.5, 0.5, [exponential(1)], 3000.0).times(rng) // 1, return_counts=True
    )
    return bh.Events(
        np.concatenate([s + np.arange(n) / 1000 for s, n in zip(seconds, sizes, strict=True)])
    )


def independent_days(rng: Generator) -> bh.Counts:
    """Return overdispersed counts with no excitation."""
    return bh.Counts(rng.poisson(rng.gamma(10, 20, 365)))


def noisy_counts(rng: Generator) -> bh.Counts:
    """Report each day of a process with branching 0.3 through a random factor."""
    times = Truth(5.0, 0.3, [exponential(10 / 3)], 2000.0).times(rng)
    return bh.Counts(rng.poisson(np.bincount(times.astype(int)) * rng.gamma(5, 0.2, 2000)))


def weekend_batches(rng: Generator) -> bh.Counts:
    """Report the cases of each weekend on the Monday after it."""
    day = Truth(10.0, 0.4, [exponential(10 / 3)], 364.0).times(rng).astype(int)
    return bh.Counts(np.bincount(np.where(day % 7 < 5, day, day + 7 - day % 7), None, 364)[:364])


def weekly_totals(rng: Generator) -> bh.Counts:
    """Report independent cases once a week, in a table with a row for each day."""
    return bh.Counts(np.kron(rng.poisson(140, 52), np.arange(7) == 6))


def past_wave(rng: Generator) -> bh.Counts:
    """Return ten million cases long ago, and 20 a day now."""
    return bh.Counts(rng.poisson(20 + 1e5 * np.exp(-((np.arange(700) - 200) ** 2) / 3200)))


#: A serial interval with a mean of 5 days, from lag 0.
SERIAL = np.diff(stats.gamma(4, scale=1.25).cdf(np.arange(-0.5, 20).clip(0) * (np.arange(21) > 1)))
SERIAL /= SERIAL.sum()


def swinging(day: np.ndarray) -> np.ndarray:
    """Return a reproduction number that swings about 1 every 60 days."""
    return 0.97 + 0.3 * np.sin(2 * np.pi * day / 60)


def stepping(day: np.ndarray) -> np.ndarray:
    """Return a reproduction number that falls at once on day 80."""
    return np.where(day < 80, 1.2, 0.8)


def outbreak(
    rng: Generator, branching: Curve, days: int = 180, start: int = 60, dispersion: float = 15
) -> np.ndarray:
    """Return daily cases, three of them imported, which begin at a steady ``start`` a day."""
    cases = [start] * len(SERIAL)
    for growth in at(branching, np.arange(days) + 0.5):
        mean = 3 + growth * SERIAL[1:] @ cases[: -len(SERIAL) : -1]
        cases.append(rng.negative_binomial(dispersion, dispersion / (dispersion + mean)))
    return np.array(cases[len(SERIAL) :])


def regions(
    rng: Generator,
    n_regions: int = 12,
    n_days: int = 120,
    wander: float = 0.0,
    imported: float = 0.0,
) -> tuple[bh.Counts, np.ndarray]:
    """Return reported cases in regions of 2 to 200 a day, and each one's reproduction numbers.

    Those lie 4% off one curve, and with ``wander``, each has a wave of that size too. A share
    of a region's first rate may be ``imported`` every day, and its numbers are lower by as much.
    The reports are noisy, and their noise is not passed on.
    """
    day, (level, phase) = np.arange(n_days), rng.normal(0, [[[0.04]], [[9]]], (2, n_regions, 1))
    numbers = np.exp(0.2 * np.sin(day / 14) + level + wander * np.sin(day / 11 + phase))
    cases = np.geomspace(2, 200, n_regions)[:, None].repeat(len(SERIAL) - 1, axis=1)
    numbers, baselines = numbers * (1 - imported), imported * cases[:, 0]
    for growth in numbers.T:
        new = rng.poisson(baselines + growth * (cases[:, : -len(SERIAL) : -1] @ SERIAL[1:]))
        cases = np.column_stack([cases, new])
    return bh.Counts(
        rng.poisson(cases[:, -n_days:] * rng.gamma(30, 1 / 30, numbers.shape))
    ), numbers


def days(
    rng: Generator, baselines: Any, branching: Any = 0.5, end: Any = 30_000.0, shape: Curve = 1.0
) -> bh.Events:
    """Return a trial for each baseline, with lags of mean 1. The others may differ by trial too.

    Every baseline is multiplied by the same ``shape`` over time.
    """
    each = np.broadcast_arrays(baselines, branching, end)
    truths = [
        Truth(lambda t, level=level: level * at(shape, t), children, [exponential(1)], length, 30.0)
        for level, children, length in zip(*each, strict=True)
    ]
    times = [truth.times(rng) for truth in truths]
    trial = np.repeat(np.arange(len(times)), list(map(len, times)))
    windows = {code: (0, truth.end) for code, truth in enumerate(truths)}
    return bh.Events(np.concatenate(times), windows, trial=trial)


def wavy_days(rng: Generator, baselines: Any, size: float = 0.25) -> bh.Events:
    """Return days with a branching of 0.5, whose log baselines each have two waves of their own."""

    def shape(phases: np.ndarray) -> Curve:
        return lambda t: np.exp(
            size * (np.sin(t / 4000 + phases[0]) + np.sin(t / 9000 + phases[1]))
        )

    each = [days(rng, [level], shape=shape(rng.uniform(0, 2 * np.pi, 2))) for level in baselines]
    return bh.Events([day.times for day in each], each[0].window, trial=True)


def marked(
    rng: Generator,
    productivity: float = 1.0,
    branching: float = 0.6,
    lag: Any = OMORI,
    end: float = 5000.0,
) -> bh.Events:
    """Return events with Gutenberg–Richter marks from 2 up, with a b-value of 1."""
    slope = np.log(10)
    times = end * rng.random(rng.poisson(0.4 * end))
    found = [(times, rng.exponential(1 / slope, len(times)))]
    while len(found[-1][0]):
        times, sizes = found[-1]
        children = branching * np.exp(productivity * sizes) * (1 - productivity / slope)
        times = times.repeat(rng.poisson(children))
        times = times + lag.rvs(len(times), random_state=rng)
        found.append((times[times < end], rng.exponential(1 / slope, np.sum(times < end))))
    times, sizes = map(np.concatenate, zip(*found, strict=True))
    return bh.Events(times, (0, end), mark=2 + sizes)
