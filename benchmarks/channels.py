"""Drifting networks: coverage, absent edges, direction, leads by lag, speed, and two real records.

    python benchmarks/channels.py [--only PART ...] [--replicates N] [--folder FOLDER]

The records come from Ogata's thinning, written here, and not from the library's simulator.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import arviz as az
import numba
import numpy as np
import pandas as pd
from common import SAMPLES, quiet_fit, repeat, show
from scipy import stats

import bayeshawkes as bh

SHORT = {"draws": 200, "tune": 150, "chains": 1}
GRID = np.linspace(0, 1, 20_001)


class Truth(NamedTuple):
    """(time, channel) baselines and (time, target, source) edges on the grid, and their rate."""

    baseline: np.ndarray
    branching: np.ndarray
    rate: float = 2.0


@numba.njit(cache=True)
def thinned(baseline: Any, branching: Any, rate: float, length: float, rng: Any) -> Any:
    """Draw times and channels, from a bound on the total intensity that holds until the next."""
    m = baseline.shape[1]
    ceiling, most = baseline.sum(axis=1).max(), np.zeros(m)
    for j in range(m):
        most[j] = branching[:, :, j].sum(axis=1).max()
    now, echo, times, channels = -50 / rate, np.zeros(m), [0.0][:0], [0][:0]
    while True:
        bound = ceiling + (most * echo).sum()
        wait = rng.standard_exponential() / bound
        now, echo = now + wait, echo * np.exp(-rate * wait)
        if now > length:
            return np.array(times), np.array(channels)
        row, level = round(max(now, 0) / length * (len(baseline) - 1)), rng.random() * bound
        for i in range(m):
            level -= baseline[row, i] + (branching[row, i] * echo).sum()
            if level < 0:
                echo[i] += rate
                if now > 0:
                    times.append(now)
                    channels.append(i)
                break


def record(truth: Truth, length: float, seed: int) -> bh.Events:
    """Draw one record."""
    times, channels = thinned(*truth, float(length), np.random.default_rng(seed))
    return bh.Events(times, (0, length), channel=channels)


#: The (target, source) edges and mean lags of a pair whose lead reverses: 0 is first at lags near
#: 0.003, and 1 at lags near 0.03. Each edge is a sum of two Gamma(2) densities.
REVERSAL = np.array([[[0.1, 0.1], [0.05, 0.25]], [[0.25, 0.05], [0.1, 0.1]]]), (0.003, 0.03)


def clustered(edges: np.ndarray, lags: tuple[float, ...], length: float, seed: int) -> bh.Events:
    """Draw a record by generations, from (target, source, hump) edges and baselines of 0.5."""
    rng, m = np.random.default_rng(seed), len(edges)
    generation = [rng.uniform(0, length, rng.poisson(0.5 * length)) for _ in range(m)]
    born = [generation]
    while any(map(len, generation)):
        children: list[list[np.ndarray]] = [[] for _ in range(m)]
        for (i, j, k), size in np.ndenumerate(edges):
            parents = generation[j].repeat(rng.poisson(size, len(generation[j])))
            children[i].append(parents + rng.gamma(2, lags[k] / 2, len(parents)))
        born.append(generation := [np.concatenate(own) for own in children])
    times = [np.concatenate(own) for own in zip(*born, strict=True)]
    return bh.Events([own[own < length] for own in times], (0, length), channel=True)


def network(m: int, shared: str = "level", edges: str = "mixed") -> Truth:
    """A chain 0 → 1 → ..., whose links are constant and drifting in turn.

    Even channels excite themselves. ``shared`` is what all baselines do together.
    """
    factor = {
        "level": 1 + 0 * GRID,
        "drift": np.exp(np.sin(3 * np.pi * GRID)) / 1.3,
        "cycle": 1 + 0.8 * np.sin(2 * np.pi * 50 * GRID),
    }[shared]
    branching = np.zeros((len(GRID), m, m))
    for i in range(m * (edges != "none")):
        branching[:, i, i] = 0.3 * (i % 2 == 0)
        if i:
            drifts = edges == "mixed" and i % 2
            branching[:, i, i - 1] = 0.35 + 0.25 * np.cos(2 * np.pi * GRID + i) * drifts
    return Truth(np.outer(factor, np.full(m, 0.4)), branching)


def judged(truth: Truth, seed: int, build: Callable[..., Any] = bh.Model) -> dict[str, float]:
    """Fit a record of 4,000 units of time, and hold the edges against the truth."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bh.HawkesWarning)
        idata = build(record(truth, 4000, seed)).fit(random_seed=seed, progressbar=False, **SHORT)
    draws = idata.posterior["branching"]
    true = truth.branching[np.rint(draws.time / 4000 * (len(GRID) - 1)).astype(int)]
    true = true.transpose(1, 2, 0)
    covered = (abs((draws < true).mean(SAMPLES) - 0.5) <= 0.45).mean("time").to_numpy()
    means = draws.mean(SAMPLES).to_numpy()
    mean, present, drifts = means.mean(axis=2), true.any(axis=2), np.ptp(true, axis=2) > 0
    one_way = present & ~present.T
    groups = {"constant": covered[present & ~drifts], "drifting": covered[drifts]}
    return {name: x.mean() if x.size else np.nan for name, x in groups.items()} | {
        "absent: mean": mean[~present].mean(),
        "largest": mean[~present].max(),
        "direction": (mean > mean.T)[one_way].all() if one_way.any() else np.nan,
        "false alarm": any("The fit misses" in str(warning.message) for warning in caught),
        "diverged": float(idata.sample_stats["diverging"].mean()),
    }


def study(cases: dict[str, Truth], replicates: int, build: Callable[..., Any] = bh.Model) -> None:
    """Show the means over seeds, and the worst absent edge of all."""
    for name, truth in cases.items():
        table = repeat(lambda seed, truth=truth: judged(truth, seed, build), replicates)
        row = table.astype(float).mean().to_dict()
        row |= {"worst": table["largest"].max(), "above 0.05": (table["largest"] > 0.05).sum()}
        show(f"{name}, {replicates} seeds", pd.DataFrame([row]))


def coverage(options: Any) -> None:
    """Coverage of 90% bands, absent edges and direction, with level baselines."""
    study({f"{m} channels": network(m) for m in (2, 5)}, options.replicates or 50)


def sparse(options: Any) -> None:
    """The same for isolated clusters, whose kernel is a few hundred times as fast as their rate."""
    study({"2 channels, sparse": network(2)._replace(rate=400.0)}, options.replicates or 50)


def shared(options: Any) -> None:
    """The same where all baselines swing sevenfold, or follow a cycle of 50 days."""
    cases = {f"{m} channels, {s}": network(m, s) for m in (2, 5) for s in ("drift", "cycle")}
    study(cases, options.replicates or 50)


def unconnected(options: Any) -> None:
    """Poisson processes that share a drift or a cycle, and nothing else."""
    cases = {f"3 channels, {s}, no edges": network(3, s, "none") for s in ("drift", "cycle")}
    study(cases, options.replicates or 20)


def automatic(options: Any) -> None:
    """Model.auto, which must learn the kernel's shape and the cycle."""
    cases = {"2 channels, cycle": network(2, "cycle"), "no edges": network(2, "drift", "none")}
    study(cases, options.replicates or 20, bh.Model.auto)


def leads(options: Any) -> None:
    """A lead that reverses, and a pair with none: Model.auto's choice, and then bands and leads."""
    (edges, lags), ends = REVERSAL, np.array([0, 0.001, 0.01, 0.1, 1])
    shares = np.diff(stats.gamma.cdf(ends, 2, scale=np.divide(lags, 2)[:, None]))

    def judge(seed: int, edges: np.ndarray) -> dict[str, float]:
        events = clustered(edges, lags, 4000, seed)
        with warnings.catch_warnings(action="ignore", category=bh.HawkesWarning):
            chosen = "lags differ" in repr(bh.Model.auto(events))
            model = bh.Model.auto(events, kernels="per_edge")
        lead = model.lead_lag(quiet_fit(model, seed, **SHORT)[0], lag=ends)
        rank = (lead["children"] < edges @ shares).mean(SAMPLES).to_numpy()[[0, 1], [1, 0]]
        first = lead["probability"].sel(source=0, target=1).to_numpy()
        columns = {
            "coverage": np.mean(abs(rank - 0.5) <= 0.45, axis=0),
            "band too high": np.mean(rank < 0.05, axis=0),
            "0 leads": first > 0.95,
            "1 leads": first < 0.05,
        }
        return {"auto: per_edge": chosen} | {
            f"{name}, to {end:g}": value
            for name, values in columns.items()
            for end, value in zip(ends[1:], values, strict=True)
        }

    seeds = options.replicates or 40
    for name, truth in {"reversal": edges, "no lead": (edges + edges.swapaxes(0, 1)) / 2}.items():
        table = repeat(lambda seed, truth=truth: judge(100 + seed, truth), seeds)
        show(f"{name}, {seeds} seeds", table.astype(float).mean())


def real_leads(options: Any) -> None:
    """The fund and BBB by decade of lag: the fitted flows, beside counts of lagged pairs."""
    if options.folder is None:
        return print("\nThe real records need --folder.")
    trades = pd.read_csv(options.folder / "trades-3-symbols.csv").query("SYMBOL != 'AAA'")
    events = bh.Events(pd.to_datetime(trades["DT"]), channel=trades["SYMBOL"], time_unit="second")
    model, ends = bh.Model.auto(events, kernels="per_edge"), 10.0 ** np.arange(-5, 1)
    lead = model.lead_lag(quiet_fit(model, 0, draws=400, tune=300, chains=1)[0], lag=ends)
    table, by_period = {}, []
    for source, target in [("ETF", "BBB"), ("BBB", "ETF")]:
        first, second = (events.select(label).times for label in (source, target))
        pairs = np.diff([np.searchsorted(second, first + end, "right") for end in ends], axis=0)
        by_period.append([np.histogram(first, 78, events.window, weights=x)[0] for x in pairs])
        flow = lead["flow"].sel(source=source, target=target) * np.ptp(events.window)
        table[f"pairs, {source} first"] = pairs.sum(axis=1)
        table[f"children of {source}"] = flow.mean(SAMPLES).to_numpy()
        table[f"their sd, {source}"] = flow.std(SAMPLES).to_numpy()
    # Trades come in bursts, so the error of a count is measured between periods of five minutes.
    excess = np.subtract(*by_period)
    table["z of the pairs"] = excess.mean(axis=1) / stats.sem(excess, axis=1)
    table["ETF leads"] = lead["probability"].sel(source="ETF", target="BBB").to_numpy()
    show("By the end of each decade, in seconds", pd.DataFrame(table, ends[1:]).T)


def speed(options: Any) -> None:
    """Whole default fits, in yardsticks of CPU time."""

    def timed(events: bh.Events, **settings: int) -> tuple[float, bool]:
        start = time.process_time()
        _, warned = quiet_fit(bh.Model(events), 0, cores=1, **settings)
        return time.process_time() - start, warned

    plain = bh.Process(0.5, 0.5, bh.Exponential(2)).simulate((0, 10_000), seed=0)
    for events in (plain, record(network(2), 1000, 0)):
        timed(events, draws=10, tune=10)
    unit, rows = timed(plain)[0], {}
    for m, n_events in [(3, 10_000), (3, 1_000_000), (8, 25_000)]:
        events = record(network(m), n_events / (0.7 * m), 0)
        seconds, warned = timed(events)
        rows[m, len(events)] = {"yardsticks": seconds / unit, "warned": warned}
    show(f"Channels and events; a yardstick is {unit:.2f} s", pd.DataFrame(rows).T)


def real(options: Any) -> None:
    """Edges in two real records, and the score of their last quarter against separate fits."""
    if options.folder is None:
        return print("\nThe real records need --folder.")
    trades = pd.read_csv(options.folder / "trades-3-symbols.csv")
    events = bh.Events(pd.to_datetime(trades["DT"]), channel=trades["SYMBOL"])
    weeks = pd.read_csv(options.folder / "influenza-meningococcus-weekly.csv", index_col=0)
    pairs = {
        "diseases": (bh.Counts(weeks), bh.Counts(weeks[: 3 * len(weeks) // 4])),
        "trades": (events, events.select(until=np.interp(0.75, [0, 1], events.window))),
    }
    for build, (name, (data, early)) in product((bh.Model, bh.Model.auto), pairs.items()):
        model = build(data)
        idata = model.fit(random_seed=0, progressbar=False)
        edges = idata.posterior["branching"].mean((*SAMPLES, "time")).to_pandas()
        worst = float(az.rhat(idata, var_names=["branching"])["branching"].max())
        show(f"{name}, {build.__name__}: edges, with an R-hat of at most {worst:.3f}", edges)
        show("and their probability", model.edge_probability(idata).to_pandas())
        joint = held_out(build(early), data)
        apart = sum(held_out(build(early.select(c)), data.select(c)) for c in data.channels)
        show("Score of the last quarter", pd.Series({"joint": joint, "separate": apart}))


def held_out(model: Any, data: Any) -> float:
    """Return the score of what follows a model's record."""
    return model.score(quiet_fit(model, 0, **SHORT)[0], data, draws=50).total


PARTS = {
    f.__name__: f
    for f in (coverage, sparse, shared, unconnected, automatic, leads, speed, real, real_leads)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--replicates", type=int, help="in place of each part's own number")
    parser.add_argument("--folder", type=Path, help="holds the two real records")
    chosen = parser.parse_args()
    for part in chosen.only:
        PARTS[part](chosen)
