"""What the benchmarks share: the papers' examples, quiet fits, options and tables."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import bayeshawkes as bh

SAMPLES = ("chain", "draw")

#: Mean density over the kernel's rate, and branching: from overlapping to isolated clusters.
REGIMES = [(10, 0.5), (1, 0.5), (1, 0.8), (0.05, 0.5), (0.05, 0.8)]


def example_1(length: float = 10_000) -> bh.Process:
    """Example 1 of Roueff, von Sachs and Sansonnet (2016): 1.17 events per unit of time."""

    def wave(time: np.ndarray) -> np.ndarray:
        return np.cos(2 * np.pi * time / length)

    return bh.Process(0.5, lambda t: (wave(t) + 2) / 4, bh.Exponential(lambda t: wave(t) + 1.5))


def example_2(length: float = 10_000) -> bh.Process:
    """Their Example 2: a Gamma kernel whose delay runs from 6 to 1 and back."""
    return bh.Process(0.5, 0.5, bh.Gamma(2, 1, lambda t: 1 + 10 * np.abs(t / length - 0.5)))


def options(description: str | None, parts: Iterable[str], replicates: bool = True) -> Any:
    """Read the command line: which parts to run, and at what size."""
    parts = list(parts)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    if replicates:
        parser.add_argument("--replicates", type=int, help="in place of each part's own number")
    return parser.parse_args()


def quiet_fit(model: Any, seed: int, **settings: Any) -> tuple[Any, bool]:
    """Fit, and tell whether the user would have been warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bh.HawkesWarning)
        fit = model.fit(random_seed=seed, progressbar=False, **settings)
    return fit, any(issubclass(warning.category, bh.HawkesWarning) for warning in caught)


def covers(draws: xr.DataArray, truth: Any) -> float:
    """Return the share of points at which the central 90% of the draws holds the truth."""
    return float(abs((draws < truth).mean(SAMPLES) - 0.5).pipe(lambda x: x <= 0.45).mean())


def rmse(draws: xr.DataArray, truth: Any) -> float:
    """Return the root-mean-square error of the posterior mean."""
    return float(np.sqrt(((draws.mean(SAMPLES) - truth) ** 2).mean()))


def repeat(study: Callable[[int], dict[str, Any]], replicates: int) -> pd.DataFrame:
    """Run a study with the seeds 0, 1, ..., and return one row for each."""
    return pd.DataFrame([study(seed) for seed in range(replicates)])


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    """Print a result as soon as it is known."""
    print(f"\n{title}\n{table.to_string(float_format='{:.4g}'.format)}", flush=True)


def yardstick(clock: Callable[[], float] = time.perf_counter) -> float:
    """Time a warm, plain fit of 10,000 events: the unit in which other fits are measured."""
    events = bh.Process(0.5, 0.5, bh.Exponential(2)).simulate((0, 10_000), seed=0)
    quiet_fit(bh.Model(events), 0, draws=10, tune=10)
    start = clock()
    quiet_fit(bh.Model(events), 0)
    return clock() - start
