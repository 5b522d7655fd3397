"""Coverage and speed of ``SpatialModel``, on patterns that the library's simulator did not make.

python benchmarks/plane.py [--only coverage poisson surface kernels speed trees] [--replicates 100]
"""

import os
import re
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import SAMPLES, covers, options, quiet_fit, repeat, rmse, show, yardstick

import bayeshawkes as bh

Surface = Callable[[np.ndarray, np.ndarray], Any]

FLAT = {"baseline": bh.Constant(), "branching": bh.Constant()}
SHORT = {"draws": 400, "tune": 300, "chains": 2, "cores": 1}

#: Branching and scale, at one point in a unit of area: from overlapping to isolated clusters.
REGIMES = {"overlapping": (0.5, 1.5), "touching": (0.6, 0.4), "isolated": (0.7, 0.05)}
SIDE = 70


def generate(
    baseline: float | Surface,
    branching: float | Surface,
    scale: Any,
    side: float,
    seed: int,
    heavy: bool = False,
) -> np.ndarray:
    """Return the points in a square, generation by generation, from a much wider square.

    ``scale`` is a number, or the matrix that shapes a step. Surfaces are read at each very point.
    """
    rng, shape = np.random.default_rng([seed, 2016]), np.dot(scale, np.eye(2))
    margin = np.abs(shape).max() * (200 if heavy else 20)
    rate, ratio = (f if callable(f) else lambda x, y, f=f: f + 0 * x for f in (baseline, branching))
    probes = rng.uniform(0, side, (2, 100_000))
    highest, most = 1.05 * rate(*probes).max(), 1.05 * ratio(*probes).max()

    def thin(xy: np.ndarray, surface: Surface, bound: float) -> np.ndarray:
        return xy[bound * rng.random(len(xy)) < surface(*xy.clip(0, side).T)]

    size = rng.poisson(highest * (side + 2 * margin) ** 2)
    generations = [thin(rng.uniform(-margin, side + margin, (size, 2)), rate, highest)]
    while len(generations[-1]):
        parents = np.repeat(generations[-1], rng.poisson(most, len(generations[-1])), axis=0)
        steps = rng.standard_normal(parents.shape) @ shape.T
        if heavy:
            steps /= np.abs(rng.standard_normal((len(steps), 1)))
        generations.append(thin(parents + steps, ratio, most))
    xy = np.concatenate(generations)
    return xy[((xy >= 0) & (xy <= side)).all(axis=1)]


def square(xy: np.ndarray, side: float) -> bh.Points:
    """Wrap the points of a square."""
    return bh.Points(xy, [(0, side), (0, side)])


def judge(model: bh.SpatialModel, truth: dict[str, Any], seed: int) -> dict[str, float]:
    """Fit, and set each parameter against its true value, or its true surface."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bh.HawkesWarning)
        fit = model.fit(random_seed=seed, progressbar=False, **SHORT)
    # Chains this short earn some warnings of their own.
    warned = any(not re.search("R-hat|effective draws|diverged", str(w.message)) for w in caught)
    row = {"tiles": len(model.tiles), "misfit warned": float(warned)}
    for name, value in truth.items():
        draws = fit.posterior[name]
        value = value(draws.x, draws.y) if callable(value) else value
        row |= {f"{name} covered": covers(draws, value), f"{name} rmse": rmse(draws, value)}
        row[f"{name} bias"] = float((draws.mean(SAMPLES) - value).mean())
    return row


def coverage(replicates: int) -> None:
    """Constant parameters, from about 4,900 points."""
    table = {}
    for name, (branching, scale) in REGIMES.items():
        truth = {"baseline": 1 - branching, "branching": branching, "scale": scale}

        def study(seed: int, truth: dict[str, float] = truth) -> dict[str, float]:
            points = square(generate(*truth.values(), SIDE, seed), SIDE)
            return judge(bh.SpatialModel(points, **FLAT), truth, seed)

        table[name] = repeat(study, replicates).mean()
    show("Constants: 90% intervals", pd.DataFrame(table))


def hills(x: Any, y: Any) -> Any:
    """A smooth surface, whose top is eleven times its bottom."""
    return np.exp(
        0.8 * np.sin(2 * np.pi * x / SIDE) * np.cos(np.pi * y / SIDE) + 0.4 * (2 * y / SIDE - 1)
    )


def poisson(replicates: int) -> None:
    """A trend and no clusters, under the default model."""

    def study(seed: int) -> dict[str, float]:
        model = bh.SpatialModel(square(generate(hills, 0, 1, SIDE, seed), SIDE))
        row = judge(model, {"baseline": hills, "branching": 0}, seed)
        branching = {"branching": row["branching bias"], "below 0.1": row["branching bias"] < 0.1}
        return branching | {name: row[name] for name in ("baseline covered", "misfit warned")}

    show("A smooth Poisson pattern", repeat(study, replicates // 4).agg(["mean", "max"]))


def surface(replicates: int) -> None:
    """Branching from 0.2 to 0.7, with both surfaces unknown, from about 9,500 points."""

    def branching(x: Any, y: Any) -> Any:
        return 0.45 + 0.25 * np.sin(2 * np.pi * x / 100) * np.cos(np.pi * y / 100)

    def study(seed: int) -> dict[str, float]:
        points = square(generate(0.5, branching, 0.3, 100, seed), 100)
        truth = {"baseline": 0.5, "branching": branching, "scale": 0.3}
        return judge(bh.SpatialModel(points, branching=bh.Spline()), truth, seed)

    show("A branching surface", repeat(study, replicates // 4).mean())


def kernels(replicates: int) -> None:
    """A heavy tail, an ellipse, a triangular window, and a covariate that changes within tiles."""
    truth = {"baseline": 0.5, "branching": 0.5, "scale": 0.3}
    turn = np.array([[np.sqrt(3), -1], [1, np.sqrt(3)]]) / 2

    def ridges(x: Any, y: Any) -> Any:
        return 2 * np.sin(2 * np.pi * x / 10) * np.sin(2 * np.pi * y / 14)

    def cauchy(seed: int) -> dict[str, float]:
        points = square(generate(0.5, 0.5, 0.3, SIDE, seed, heavy=True), SIDE)
        return judge(bh.SpatialModel(points, **FLAT, kernel="cauchy"), truth, seed)

    def ellipse(seed: int) -> dict[str, float]:
        points = square(generate(0.5, 0.5, 0.3 * turn * [1.5, 1 / 1.5], SIDE, seed), SIDE)
        model = bh.SpatialModel(points, **FLAT, anisotropic=True)
        return judge(model, truth | {"aspect": 2.25, "angle": 30}, seed)

    def triangle(seed: int) -> dict[str, float]:
        xy = generate(0.5, 0.5, 0.3, 100, seed)
        points = bh.Points(xy, [(0, 0), (100, 10), (30, 100)], crop=True)
        return judge(bh.SpatialModel(points, **FLAT), truth, seed)

    def covariate(seed: int) -> dict[str, float]:
        xy = generate(lambda x, y: 0.5 * np.exp(0.5 * ridges(x, y)), 0.5, 0.3, SIDE, seed)
        model = bh.SpatialModel(square(xy, SIDE), baseline=bh.Covariate(ridges))
        return judge(model, {"branching": 0.5, "scale": 0.3, "baseline_covariate": 0.5}, seed)

    studies = (cauchy, ellipse, triangle, covariate)
    table = {study.__name__: repeat(study, replicates // 4).mean() for study in studies}
    show("Other kernels, windows and baselines", pd.DataFrame(table))


def speed(_: int) -> None:
    """From an array to a full fit, at the same density and with the same clusters, in CPU time."""
    unit, table = yardstick(time.process_time), {}
    models = {"constants": FLAT, "surfaces": {"baseline": bh.Spline(), "branching": bh.Spline()}}
    for name, curves in models.items():
        small = square(generate(0.5, 0.5, 0.3, 40, 0), 40)
        quiet_fit(bh.SpatialModel(small, **curves), 0, draws=10, tune=10)
        row = {}
        for side in (100, 1000):
            xy, start = generate(0.5, 0.5, 0.3, side, 0), time.process_time()
            quiet_fit(bh.SpatialModel(square(xy, side), **curves), 0)
            row[f"{side**2:,} points"] = (time.process_time() - start) / unit
        table[name] = row | {"ratio": row["1,000,000 points"] / row["10,000 points"]}
    show(f"Yardsticks, of {unit:.2f} CPU s each", pd.DataFrame(table).T)


def trees(_: int) -> None:
    """The two patterns of spatstat.data, from the folder that ``TREES`` names, if it is set."""
    if "TREES" not in os.environ:
        return
    for name, window, settings in [
        ("redwood", [(0, 1), (0, 1)], {}),
        ("bei", [(0, 1000), (0, 500)], {}),
        ("bei", [(0, 1000), (0, 500)], {"kernel": "cauchy"}),
    ]:
        points = bh.read_points(Path(os.environ["TREES"]) / f"trees-{name}.csv", window=window)
        model = bh.SpatialModel(points, **settings)
        posterior = model.fit(random_seed=1, progressbar=False).posterior
        scalars = {key: posterior[key].values.ravel() for key in ("branching", "scale")}
        count = posterior["mean_density"].mean(("x", "y")).values.ravel() * points.area
        table = pd.DataFrame(scalars | {"points": count})
        table["cluster radius"] = table["scale"] / np.sqrt(1 - table["branching"])
        show(repr(model), table.quantile([0.05, 0.5, 0.95]))


PARTS = {part.__name__: part for part in (coverage, poisson, surface, kernels, speed, trees)}

if __name__ == "__main__":
    chosen = options(__doc__, PARTS)
    for part in chosen.only:
        PARTS[part](chosen.replicates or 100)
