"""The errors of the exact moments, and of their local approximation."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from common import covers, example_1, example_2, options, quiet_fit, repeat, show
from generators import Truth, exponential
from references import (
    Drifting,
    Markov,
    borel_growth,
    borel_moments,
    exponential_autocovariance,
    sample_moments,
)
from scipy import stats

import bayeshawkes as bh

NAMES = ["mean", "variance", "third", "fourth", "functional"]
SUPPORT = (0.0, 8.0)
KERNELS = [
    bh.Exponential(2),
    bh.Gamma(0.5, 1),
    bh.Gamma(2, 2, 1.5),
    bh.PowerLaw(1.5, 0.8),
    bh.Pareto(2.6, 0.7),
    bh.Gaussian(1, 0.8),
    bh.Histogram(3.0, 3, weights=[0.2, 0.5, 0.3]),
]


def baseline(t: np.ndarray) -> np.ndarray:
    return 0.6 + 0.4 * np.sin(t)


def branching(t: np.ndarray) -> np.ndarray:
    return 0.35 + 0.2 * np.cos(t / 2)


def pace(t: np.ndarray) -> np.ndarray:
    return 1.5 + 0.5 * np.sin(t / 1.5)


def weight(t: np.ndarray) -> np.ndarray:
    return 1 + np.sin(t) / 2


def bump(t: np.ndarray) -> np.ndarray:
    """Return the weight, cut off at each end of ``SUPPORT``."""
    return weight(t) * ((t > SUPPORT[0]) & (t < SUPPORT[1]))


def drifting(kernel: bh.Kernel, density: Callable, bound: Any, height: float) -> tuple:
    """Return a process whose every curve moves within a cluster's life, and its generator."""
    generator = Drifting(
        baseline,
        lambda lag, t: branching(t) * density(lag, pace(t)),
        bound,
        height,
        (-25, 8 if kernel.causal else 25),
    )
    return bh.Process(baseline, branching, kernel), generator


DRIFTING = {
    "exponential": drifting(
        bh.Exponential(pace), lambda lag, x: x * np.exp(-x * lag), stats.expon(), 1.1
    ),
    "Gamma, with a moving delay": drifting(
        bh.Gamma(2, 3, lambda t: pace(t) - 1),
        lambda lag, x: stats.gamma.pdf(lag, 2, x - 1, 1 / 3),
        stats.expon(),
        2.6,
    ),
    "Gaussian, two-sided": drifting(
        bh.Gaussian(0, lambda t: pace(t) / 2),
        lambda lag, x: stats.norm.pdf(lag, 0, x / 2),
        stats.norm(),
        1.1,
    ),
}


def five(process: bh.Process, f: Callable, support: tuple[float, float], z: float) -> np.ndarray:
    """Return four cumulants of ``N(f)``, and ``E exp(z · N(f))``."""
    functional = process.laplace_functional(lambda t: z * f(t), support)
    return np.append(process.cumulants(f, support), functional)


def borel_errors(kernel: bh.Kernel, n: float, length: float = 1e9) -> np.ndarray:
    """Over a long window, a count is a Poisson number of whole clusters."""
    process, z = bh.Process(0.7, n, kernel), (n - 1 - np.log(n)) / 2
    logs = [process.laplace_functional(x, (0, length), log=True) for x in (-1, z)]
    ours = np.append(process.cumulants(1, (0, length)), logs) / (0.7 * length)
    return ours / [*borel_moments(n), borel_growth(n, -1), borel_growth(n, z)] - 1


def markov_errors(truth: Markov, z: float) -> np.ndarray:
    """Compare with the differential equations of an exponential kernel."""
    process = bh.Process(truth.baseline, truth.branching, bh.Exponential(truth.rate))
    functional = np.exp(truth.log_laplace(lambda t: z * weight(t), SUPPORT))
    ratio = five(process, bump, SUPPORT, z) / [*truth.cumulants(weight, SUPPORT), functional]
    grid = np.linspace(*SUPPORT, 17)
    density = process.exact_mean_density(grid).values / truth.mean_density(grid)
    return np.append(ratio - 1, np.abs(density - 1).max())


def simulated(name: str, records: int) -> pd.DataFrame:
    process, generator = DRIFTING[name]
    rng, ours = np.random.default_rng(0), five(process, bump, SUPPORT, -0.2)
    sums = np.concatenate([generator.sums(bump, records // 50, rng) for _ in range(50)])
    seen, error = sample_moments(sums, -0.2)
    rows = {
        "computed": ours,
        "simulated / computed - 1": seen / ours - 1,
        "its error": error / ours,
    }
    return pd.DataFrame(rows | {"z": (seen - ours) / error}, NAMES).T


def cusp(length: float) -> bh.Process:
    """Return a process whose baseline is Hölder of order 1/2 at 0.3 of the way."""
    return bh.Process(lambda t: 0.5 + np.abs(t / length - 0.3) ** 0.5, 0.5, bh.Exponential(1))


def frozen(process: bh.Process, time: float, kernel: type[bh.Kernel]) -> bh.Process:
    """Return the stationary process that approximates another near some time."""
    now = {str(name): float(x) for name, x in process.curves(time).items()}
    del now["mean_density"]
    return bh.Process(now.pop("baseline"), now.pop("branching"), kernel(**now))


def local_errors(make: Callable, kernel: type[bh.Kernel], length: float) -> np.ndarray:
    """Return the relative errors of the local approximation, in a period of 8 from 0.3 T on."""
    process, start = make(length), 0.3 * length
    local, support = frozen(process, start, kernel), (start, start + 8)
    exact = five(process, lambda t: bump(t - start), support, -0.2)
    errors = five(local, lambda t: bump(t - start), support, -0.2) / exact - 1
    density = process.mean_density(start) / process.exact_mean_density(start) - 1
    return np.abs(np.append(errors, density))


def bands(seed: int) -> dict[str, float]:
    """Fit counts, and ask whether the bands hold the autocovariance and its transform."""
    counts = Truth(1.0, 0.5, [exponential(1)], 2000.0)(np.random.default_rng(seed)).to_counts(1)
    model = bh.Model(counts, baseline=bh.Constant(), branching=bh.Constant())
    fit, lag = quiet_fit(model, seed, draws=400, tune=300, chains=2, cores=1)[0], np.arange(200)
    truth, omega = exponential_autocovariance(0.5, 1, 1, lag), np.linspace(0.1, np.pi, 8)
    spectrum = (2 * np.cos(np.outer(omega, lag)) @ truth - truth[0]) / (2 * np.pi)
    covariance = model.autocovariance(fit, 1000, lag[:8]).expand_dims("chain")
    return {
        "autocovariance": covers(covariance, truth[:8]),
        "aliased spectrum": covers(model.spectrum(fit, 1000, omega, bin_size=1), spectrum),
    }


def seconds(call: Callable[[], Any]) -> float:
    call()
    start = time.process_time()
    call()
    return time.process_time() - start


def main() -> None:
    args = options(__doc__, ["closed", "simulation", "rate", "bands", "speed"])
    if "closed" in args.only:
        rows = {
            n: np.abs([borel_errors(k, n) for k in KERNELS]).max(axis=0) for n in (0.1, 0.5, 0.9)
        }
        index = [*NAMES[:4], "log, f < 0", "log, f > 0"]
        show("Largest error against the Borel law, by branching", pd.DataFrame(rows, index).T)
        cases = {"constant": (0.6, 0.5), "varying": (baseline, branching)}
        errors = {
            (name, rate, z): markov_errors(Markov(*curves, rate, -60 / rate), z)
            for name, curves in cases.items()
            for rate in (0.3, 2, 30)
            for z in (-1, 0.05)
        }
        table = pd.DataFrame(errors, [*NAMES, "mean density"]).T.abs().groupby(level=0).max()
        show("Largest error against differential equations", table)
    for name in DRIFTING if "simulation" in args.only else []:
        show(f"Against simulation: {name}", simulated(name, args.replicates or 2_000_000))
    if "rate" in args.only:
        lengths = [1e3, 1e4, 1e5]
        for name, make, kernel in [
            ("Example 1", example_1, bh.Exponential),
            ("Example 2", example_2, bh.Gamma),
            ("a cusp", cusp, bh.Exponential),
        ]:
            errors = [local_errors(make, kernel, length) for length in lengths]
            table = pd.DataFrame(errors, lengths, [*NAMES, "mean density"])
            # Example 2 has a constant mean, which the approximation gets exactly.
            table = table.loc[:, table.min() > 1e-10]
            table.loc["slope"] = np.polyfit(np.log(lengths), np.log(table), 1)[0]
            show(f"Error of the local approximation by T: {name}", table)
    if "bands" in args.only:
        show("Coverage of 90% bands", repeat(bands, args.replicates or 100).mean())
    if "speed" in args.only:
        process, window = example_1(), (0, 10_000)
        calls = {
            "cumulants": partial(process.cumulants, 1, window),
            "functional": partial(process.laplace_functional, -1, window, log=True),
            "mean density": partial(process.exact_mean_density, np.linspace(*window, 101)),
        }
        show("CPU seconds, Example 1", pd.Series({k: seconds(x) for k, x in calls.items()}))


if __name__ == "__main__":
    main()
