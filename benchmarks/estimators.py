"""Bias, consistency and memory of the kernel spectrum."""

import resource
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from common import example_1, example_2, options, repeat, show

import bayeshawkes as bh

EXAMPLES = {"Example 1": example_1, "Example 2": example_2}
OMEGA, SHARES = np.linspace(0.5, 3, 11), np.linspace(0.1, 0.9, 9)


def estimate(truth: bh.Process, length: float, b1: float, b2: float, seed: int) -> xr.DataArray:
    return bh.kernel_spectrum(
        truth.simulate((0, length), seed),
        SHARES * length,
        OMEGA,
        time_bandwidth=b1 * length,
        frequency_bandwidth=b2,
        frequency_window="triangle",
    )


def bias(truth: bh.Process, replicates: int) -> dict[str, float]:
    """Compare with equation (11), at the bandwidths of Roueff, von Sachs and Sansonnet."""
    length, b1, b2 = 10_000, 0.1, 0.05
    runs = np.array([estimate(truth, length, b1, b2, seed) for seed in range(replicates)])
    shift = np.linspace(-2, 2, 801)
    window = np.sinc(shift / (4 * np.pi * b2)) ** 4
    smoothed = [truth.spectrum(SHARES * length, x + shift).values @ window for x in OMEGA]
    ratio = runs / np.transpose(smoothed) * window.sum()
    return {
        "mean bias": ratio.mean() - 1,
        "largest bias": np.abs(ratio.mean(axis=0) - 1).max(),
        "its standard error": ratio.std(axis=0).max() / np.sqrt(replicates),
        "order of the bound": b1 + b1**2 / b2 + 1 / (length * b1 * b2),
    }


def error(name: str, length: float, seed: int) -> dict[str, float]:
    """Bandwidths shrink at the rates that Roueff and von Sachs give for Lipschitz curves."""
    truth, growth = EXAMPLES[name](length), length / 10_000
    value = estimate(truth, length, 0.1 * growth ** (-2 / 7), 0.05 * growth ** (-1 / 7), seed)
    return {name: float(((value / truth.spectrum(value.time, OMEGA) - 1) ** 2).mean())}


def main() -> None:
    args = options(__doc__, ["memory", "bias", "consistency"])
    if "memory" in args.only:
        events = example_1(857_000).simulate((0, 857_000), seed=0)
        bh.kernel_spectrum(events, omega=np.geomspace(0.01, 30, 100))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        show("100 × 100 spectrum", pd.Series({"events": len(events), "peak GB, Linux": peak}))
    if "bias" in args.only:
        rows = {name: bias(make(), args.replicates or 400) for name, make in EXAMPLES.items()}
        show("Relative to the smoothed spectrum", pd.DataFrame(rows))
    if "consistency" in args.only:
        rows = {
            length: pd.concat(
                repeat(partial(error, name, length), args.replicates or 10).mean() ** 0.5
                for name in EXAMPLES
            )
            for length in (10_000, 100_000, 1_000_000)
        }
        show("Relative RMSE against the true spectrum, by T", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
