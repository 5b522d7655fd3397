"""The automatic model and the warnings of misfit, on records that our simulator did not make."""

import time
import warnings
from typing import Any

import generators as made
import numpy as np
import pandas as pd
import release
import xarray as xr
from common import SAMPLES, covers, options, quiet_fit, repeat, show, yardstick

import bayeshawkes as bh

#: One short chain is enough to place a 90% band, and lets a hundred seeds run.
SHORT = {"chains": 1, "tune": 300, "draws": 500, "cores": 1}


def branching_of(fit: Any, truth: made.Truth) -> dict[str, float]:
    """Judge the band on branching, on average over time."""
    draws = fit.posterior["branching"]
    true = draws["time"].copy(data=made.at(truth.branching, draws["time"].values))
    low, high = draws.quantile([0.05, 0.95], SAMPLES).values
    return {
        "coverage": covers(draws, true),
        "bias": float((draws - true).mean()),
        "width": float(np.mean(high - low)),
        "divergent": float(fit.sample_stats["diverging"].mean()),
    }


def judged(model: bh.Model, fit: Any, truth: made.Truth | made.Drifting) -> dict[str, float]:
    """Judge the bands on branching, and on the spectrum at five times and fifty frequencies."""
    spectrum = model.spectrum(fit, np.linspace(0, truth.end, 11)[1::2])
    true = truth.spectrum(spectrum["time"].values, spectrum["omega"].values)
    low, high = np.log(spectrum.quantile([0.05, 0.95], SAMPLES).values)
    return branching_of(fit, truth) | {
        "spectrum": covers(spectrum, xr.DataArray(true, dims=("time", "omega"))),
        "spectrum's width": float(np.mean(high - low)),
        "Whittle": float("periodogram" in fit.log_likelihood),
        "misfit": float("kernel-shape" in fit.posterior.attrs.get("findings", "")),
    }


def fixed_kernels(replicates: int) -> None:
    """Coverage and width, for nine kernels that do not drift."""
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for name, truth in (made.CONTROLS | made.SHAPES | made.UNSEEN).items():

        def study(seed: int, truth: made.Truth = truth) -> dict[str, float]:
            model = bh.Model.auto(truth(np.random.default_rng(seed)))
            return judged(model, quiet_fit(model, seed, **SHORT)[0], truth)

        show(name, repeat(study, replicates).mean().to_frame().T)


def fixed_kernels_in_release(replicates: int) -> None:
    """The same under the last release, whose widths those are compared with."""
    with release.checkout(None) as folder:
        release.start(folder, f"import automatic; automatic.fixed_kernels({replicates})").wait()


def small_and_bursty(replicates: int) -> None:
    """The records for which the exact likelihood is chosen."""

    def study(seed: int) -> dict[str, float]:
        rng = np.random.default_rng(seed)
        small = quiet_fit(bh.Model.auto(made.SMALL(rng)), seed, **SHORT)[0]
        bursts = quiet_fit(bh.Model.auto(made.late_burst(rng)), seed, **SHORT)[0]
        late = bursts.posterior["mean_density"].sel(time=slice(8000, None)).median(SAMPLES)
        ratio = late.values / made.QUIET_RATE
        return {f"small: {name}": x for name, x in branching_of(small, made.SMALL).items()} | {
            "late density over the truth": ratio.mean(),
            "within a factor of 2, on average": 0.5 < ratio.mean() < 2,
            "within a factor of 2, throughout": ratio.min() > 0.5 and ratio.max() < 2,
        }

    show("Small and bursty records", repeat(study, replicates).mean())


def bumps(replicates: int) -> None:
    """Poisson processes with a bump, under the default plain fit."""
    for width in (0.08, 0.02):

        def study(seed: int, width: float = width) -> dict[str, float]:
            events = made.bump(width)(np.random.default_rng(seed))
            fit, warned = quiet_fit(bh.Model(events), seed, cores=1)
            return {"branching": float(fit.posterior["branching"].mean()), "warned": warned}

        show(f"A bump of width {width}", repeat(study, replicates).agg(["mean", "max"]))


def warnings_of_misfit(replicates: int) -> None:
    """How often the plain model gives the warning that a record calls for, or any on a control."""
    faults = {name: (truth, "kernel has the wrong") for name, truth in made.SHAPES.items()} | {
        "late burst": (made.late_burst, "fitted rate"),
        "holes": (made.holes, "no events from"),
        "nudged ties": (made.nudged_ties, "resolution=1 "),
        "independent days": (made.independent_days, "inside one bin"),
        "noisy counts": (made.noisy_counts, "inside one bin"),
    }

    def study(seed: int) -> dict[str, bool]:
        controls = {
            name: truth(np.random.default_rng(seed)) for name, truth in made.CONTROLS.items()
        }
        found = {name: quiet_fit(bh.Model(x), seed, cores=1)[1] for name, x in controls.items()}
        for name, (record, words) in faults.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", bh.HawkesWarning)
                model = bh.Model(record(np.random.default_rng(seed)))
                model.fit(100, tune=150, chains=1, random_seed=seed, progressbar=False)
            found[name] = any(words in str(warning.message) for warning in caught)
        return found

    show("Share of plain fits that warn", repeat(study, replicates).mean())


def speed(replicates: int) -> None:
    """Whole default fits, against the plain fit of 10,000 events."""
    rows, truths = [], made.CONTROLS | made.SHAPES
    for seed in range(-1, replicates):
        for name, end in [(name, 1e4) for name in truths] + [
            ("exponential", 1e6),
            ("power law", 1e6),
        ]:
            events = truths[name]._replace(end=end)(np.random.default_rng(seed + 1))
            unit, start = yardstick(), time.perf_counter()
            fit = quiet_fit(bh.Model.auto(events), seed + 1)[0]
            sticks = (time.perf_counter() - start) / unit
            divergent = float(fit.sample_stats["diverging"].mean())
            rows.append(
                {"record": name, "events": end, "yardsticks": sticks, "divergent": divergent}
            )
            if seed < 0:
                # That one paid for compiling.
                rows.clear()
                break
    show("The automatic fit", pd.DataFrame(rows).groupby(["events", "record"]).mean())


PARTS = {
    "kernels": (fixed_kernels, 100),
    "release": (fixed_kernels_in_release, 100),
    "warnings": (warnings_of_misfit, 100),
    "exact": (small_and_bursty, 100),
    "bumps": (bumps, 10),
    "speed": (speed, 2),
}

if __name__ == "__main__":
    arguments = options(__doc__, PARTS)
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for part in arguments.only:
        PARTS[part][0](arguments.replicates or PARTS[part][1])
