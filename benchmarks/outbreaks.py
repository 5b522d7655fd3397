"""Counts as they are reported: coverage, EpiEstim, real series and speed.

The parts `epiestim` and `real` read files from the folders given.
"""

import argparse
import time
import warnings
from pathlib import Path

import arviz as az
import generators as made
import numpy as np
import pandas as pd
import xarray as xr
from common import SAMPLES, covers, quiet_fit, repeat, rmse, show, yardstick
from scipy import optimize, stats
from scipy.special import logsumexp

import bayeshawkes as bh

SHORT = {"draws": 300, "tune": 300, "chains": 2, "cores": 1}
RECORDS = {"noisy_counts": 0.3, "weekend_batches": 0.4, "independent_days": 0, "weekly_totals": 0}
#: In sample, from the R package tscount.
TSCOUNT = {"campylobacter": -381.08, "ecoli-weekly": -2119.5, "measles-tokyo-weekly": np.nan}


def reported(arguments: argparse.Namespace) -> None:
    """Fit the automatic model to counts with noise or batches."""
    for name, truth in RECORDS.items():

        def study(seed: int, name: str = name, truth: float = truth) -> dict[str, float]:
            model = bh.Model.auto(getattr(made, name)(np.random.default_rng(seed)))
            fit = quiet_fit(model, seed, **SHORT)[0]
            branching = fit.posterior["branching"]
            lower, upper = branching.quantile([0.05, 0.95], SAMPLES)
            return {
                "covered": covers(branching, truth) if truth else np.nan,
                "band below 0.1": float((lower < 0.1).mean()),
                "mean": float(branching.mean()),
                "width": float((upper - lower).mean()),
                "renewal": "renewal" in fit.log_likelihood,
                "divergent": float(fit.sample_stats["diverging"].mean()),
            }

        show(name, repeat(study, arguments.replicates).mean())


def cori(cases: np.ndarray, serial: np.ndarray) -> xr.DataArray:
    """Return EpiEstim's posterior mean in centred weeks, under its Gamma prior of mean and sd 5.

    The weeks start once the whole serial interval lies in the record.
    """
    infectiousness = np.convolve(cases, serial)[: len(cases)]
    total, exposure = (np.convolve(x, np.ones(7), "valid") for x in (cases, infectiousness))
    mean = xr.DataArray((1 + total) / (1 / 5 + exposure), {"time": np.arange(len(total)) + 3.5})
    return mean[len(serial) :]


def simulated(arguments: argparse.Namespace) -> None:
    """Set the renewal model beside Cori's estimator, on overdispersed outbreaks."""
    for truth in (made.swinging, made.stepping):

        def study(seed: int, truth: made.Curve = truth) -> dict[str, float]:
            cases = made.outbreak(np.random.default_rng(seed), truth)
            model = bh.Model(
                bh.Counts(cases), kernel=bh.Discrete(made.SERIAL), likelihood="renewal"
            )
            fit, theirs = quiet_fit(model, seed, **SHORT)[0], cori(cases, made.SERIAL)
            ours, true = (
                fit.posterior["branching"].interp(time=theirs["time"]),
                made.at(truth, theirs["time"].values),
            )
            return {
                "covered": covers(ours, true),
                "RMSE": rmse(ours, true),
                "EpiEstim's RMSE": float(np.sqrt(np.mean((theirs - true) ** 2))),
                "divergent": float(fit.sample_stats["diverging"].mean()),
            }

        show(truth.__name__, repeat(study, arguments.replicates).mean())


def epiestim(arguments: argparse.Namespace) -> None:
    """Count the weeks of 12 cases or more in which our 90% band holds EpiEstim's median."""
    for name in ("Flu1918", "SARS2003"):
        cases, serial, theirs = (
            pd.read_csv(arguments.epiestim / f"{name}{suffix}.csv")
            for suffix in ("", "_serial_interval", "_EpiEstim_R")
        )
        model = bh.Model(
            bh.Counts(cases["I"]), kernel=bh.Discrete(serial["p"]), likelihood="renewal"
        )
        fit = quiet_fit(model, 1)[0]
        theirs = theirs[cases["I"].rolling(7).sum().to_numpy()[theirs["t_end"] - 1] >= 12]
        ours = model.curves(fit, theirs["t_end"] - 3.5)["branching"]
        lower, median, upper = ours.quantile([0.05, 0.5, 0.95], SAMPLES).to_numpy()
        table = theirs.set_index("t_end")[["Median(R)"]].assign(
            lower=lower, median=median, upper=upper
        )
        held = table["Median(R)"].between(lower, upper)
        show(f"{name}: {held.mean():.0%} of {len(held)} weeks are held. The others", table[~held])


def autoregression(counts: np.ndarray, cut: int) -> float:
    """Score the bins from ``cut`` on by a negative binomial autoregression, fitted before it."""

    def terms(logs: np.ndarray) -> np.ndarray:
        level, slope, size = np.exp(logs)
        return stats.nbinom.logpmf(counts[1:], size, size / (size + level + slope * counts[:-1]))

    start = np.log([counts[:cut].mean() / 2, 0.5, 5])
    return float(
        terms(optimize.minimize(lambda x: -terms(x)[: cut - 1].sum(), start).x)[cut - 1 :].mean()
    )


def real(arguments: argparse.Namespace) -> None:
    """Fit whole series, and predict their last quarters one step ahead."""
    table = {}
    for name, tscount in TSCOUNT.items():
        whole = bh.read_counts(arguments.data / f"{name}.csv", verbose=False)
        fit = quiet_fit(bh.Model.auto(whole), 1)[0]
        terms, cut = next(iter(fit.log_likelihood.values())), 3 * len(whole) // 4
        names = fit.posterior.attrs["curves"].split()
        model, later = bh.Model.auto(bh.Counts(whole.counts[:cut])), bh.Counts(whole.counts)
        table[name] = {
            "R-hat": max(float(az.rhat(fit, var_names=[n])[n].max()) for n in names),
            "divergent": float(fit.sample_stats["diverging"].mean()),
            "in sample": float(np.sum(logsumexp(terms, (0, 1), 1 / terms[..., 0].size))),
            "tscount": tscount,
            "last quarter": model.score(quiet_fit(model, 1)[0], later, draws=4000).mean,
            "autoregression": autoregression(whole.counts, cut),
        }
    show("Log-likelihoods; the last two for each bin", pd.DataFrame(table).T)


def speed(arguments: argparse.Namespace) -> None:
    """Time a warm fit of 1,000 days, and a forecast after ten million cases."""
    rng, kernel = np.random.default_rng(0), bh.Discrete(made.SERIAL)
    days = bh.Counts(made.outbreak(rng, made.swinging, 1000))
    model = bh.Model.auto(made.past_wave(rng))
    fit = quiet_fit(model, 1, **SHORT)[0]
    tasks = {
        "fit": lambda: quiet_fit(bh.Model(days, kernel=kernel, likelihood="renewal"), 1),
        "forecast": lambda: model.forecast(fit, 28, 1000, random_seed=1),
    }
    sticks = {}
    for name, task in tasks.items():
        task()
        unit, start = yardstick(), time.perf_counter()
        task()
        sticks[name] = (time.perf_counter() - start) / unit
    show("Yardsticks", pd.Series(sticks))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (reported, simulated, epiestim, real, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--data", type=Path, help="holds campylobacter.csv and the others")
    parser.add_argument("--epiestim", type=Path, help="holds Flu1918.csv, SARS2003.csv and results")
    given = parser.parse_args()
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for chosen in given.only:
        if {"real": given.data, "epiestim": given.epiestim}.get(chosen, True):
            parts[chosen](given)
