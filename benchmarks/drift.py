"""Kernels that drift, and what else looks like branching, on records of plain NumPy."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import generators as made
import numpy as np
import pandas as pd
import xarray as xr
from automatic import SHORT, judged
from common import covers, options, quiet_fit, repeat, show, yardstick

import bayeshawkes as bh

EXAMPLE_1 = made.DRIFTS["Example 1"]

#: Records with about 20,000 events whose kernel is fixed, as long as those that drift.
ONE_SCALE = made.Truth(0.4, 0.6, [made.exponential(0.3)], 20_000)
CONTROLS = {
    "one scale": ONE_SCALE,
    "two scales": made.SHAPES["two scales"]._replace(end=20_000),
    "branching alone drifts": made.CONTROLS["exponential, drifting"],
    "the same, with two scales": made.CONTROLS["exponential, drifting"]._replace(
        lags=made.SHAPES["two scales"].lags
    ),
}


def codes(model: bh.Model, fit: Any) -> set[str]:
    """Return the code of each finding."""
    return {finding.code for finding in model.findings(fit)}


def coverage(
    name: str, truth: made.Drifting, replicates: int, observe: Callable[[bh.Events], Any] = id
) -> None:
    """Judge the automatic model's bands on branching, the spectrum and the median lag."""

    def study(seed: int) -> dict[str, float]:
        events = truth(np.random.default_rng(seed))
        model = bh.Model.auto(events if observe is id else observe(events))
        fit = quiet_fit(model, seed, **SHORT)[0]
        times = fit.posterior["time"][::10]
        lags = model.lags(fit.isel(draw=slice(None, None, 2)), times)["median_lag"]
        true = xr.DataArray(truth.median_lag(times.values), dims="time")
        return judged(model, fit, truth) | {"median lag": covers(lags, true)}

    show(name, repeat(study, replicates).mean().to_frame().T)


def drifts(truths: dict[str, made.Drifting], replicates: int) -> None:
    """Judge each of some drifts."""
    for name, truth in truths.items():
        coverage(name, truth, replicates)


def harder(replicates: int) -> None:
    """Example 1 in bins as long as a typical lag, and with a tenth of the events."""
    coverage("Example 1, as counts", EXAMPLE_1, replicates, lambda events: events.to_counts(1))
    coverage("Example 1, 2,000 events", EXAMPLE_1._replace(end=1700), replicates)


def example_2(replicates: int) -> None:
    """A sharp delay that drifts: the automatic model, its warning, and the advised kernel."""

    def study(seed: int) -> dict[str, float]:
        events, results = made.EXAMPLE_2(np.random.default_rng(seed)), {}
        for name, given in [
            ("automatic", {}),
            ("advised", {"kernel": bh.Gamma(delay=bh.Spline())}),
        ]:
            model = bh.Model.auto(events, **given)
            fit = quiet_fit(model, seed, **SHORT)[0]
            results[f"{name}: spectrum"] = judged(model, fit, made.EXAMPLE_2)["spectrum"]
            remedies = " ".join(finding.remedy for finding in model.findings(fit))
            results[f"{name}: advises a delay"] = "Gamma(delay=Spline())" in remedies
        return results

    show("Example 2", repeat(study, replicates).mean())


def warned_of_drift(replicates: int) -> None:
    """How often the plain model warns of drift. That rests on the data, so a mode will do."""

    def study(seed: int) -> dict[str, bool]:
        truths = made.DRIFTS | CONTROLS
        models = {name: bh.Model(x(np.random.default_rng(seed))) for name, x in truths.items()}
        return {name: "kernel-drift" in codes(m, m.find_map()) for name, m in models.items()}

    show("Share of plain fits that give kernel-drift", repeat(study, replicates).mean())


def lookalikes(replicates: int) -> None:
    """Branching as fitted, and under the right assumption about what else looks like it."""
    causes = {
        "thinned": (made.thinned, 0.6, {"detected": 0.4}),
        "uneven families": (made.uneven_families, 0.5, {"offspring_dispersion": 0.3}),
        "wandering baseline": (made.wandering, 0.3, {"within": 1.0}),
        "one scale": (ONE_SCALE, 0.6, {}),
    }
    for name, (record, true, assumed) in causes.items():

        def study(
            seed: int, record: Callable = record, true: float = true, assumed: dict = assumed
        ) -> dict[str, float]:
            model = bh.Model.auto(record(np.random.default_rng(seed)))
            fit = quiet_fit(model, seed, **SHORT)[0]
            corrected = model.branching(fit, **assumed)
            return {
                "fitted": float(fit.posterior["branching"].mean()),
                "corrected": float(corrected.mean()),
                "its coverage": covers(corrected, true),
                "slow-excitation": "slow-excitation" in codes(model, fit),
            }

        show(f"{name}, for {true}", repeat(study, replicates).mean().to_frame().T)


def short_cycles(replicates: int) -> None:
    """A few periods of a Poisson cycle, which must not pass for branching in silence."""
    for days in (3, 6):

        def study(seed: int, days: int = days) -> dict[str, float]:
            counts = made.few_days(np.random.default_rng(seed), days)
            model, plain = bh.Model.auto(counts), bh.Model(counts)
            fit = quiet_fit(model, seed, **SHORT)[0]
            return {
                "found": "Periodic" in str(model),
                "branching": float(fit.posterior["branching"].mean()),
                "under 0.2": float(fit.posterior["branching"].mean()) < 0.2,
                "the plain model warns": "cycle" in codes(plain, plain.find_map()),
            }

        show(f"{days} days of a cycle", repeat(study, replicates).mean().to_frame().T)


def speed(replicates: int) -> None:
    """Whole default fits of kernels that drift, against the plain fit of 10,000 events."""
    rows = []
    for name, truth in made.DRIFTS.items():
        per_time = len(truth(np.random.default_rng(0))) / truth.end
        for size, seed in [(size, seed) for size in (1e4, 1e6) for seed in range(replicates)]:
            events = truth._replace(end=size / per_time)(np.random.default_rng(seed))
            # A record may need code that is not yet compiled, or loaded.
            quiet_fit(bh.Model.auto(events), seed, draws=10, tune=10)
            unit, start = yardstick(), time.perf_counter()
            fit, warned = quiet_fit(bh.Model.auto(events), seed)
            rows.append(
                {
                    "record": name,
                    "events": size,
                    "yardsticks": (time.perf_counter() - start) / unit,
                    "divergent": float(fit.sample_stats["diverging"].mean()),
                    "warned": warned,
                }
            )
    show("The automatic fit", pd.DataFrame(rows).groupby(["events", "record"]).mean())


PARTS = {
    "drifts": (lambda n: drifts(made.DRIFTS, n), 100),
    "unseen": (lambda n: drifts(made.UNSEEN_DRIFTS, n), 100),
    "harder": (harder, 100),
    "delay": (example_2, 100),
    "warnings": (warned_of_drift, 100),
    "lookalikes": (lookalikes, 100),
    "cycles": (short_cycles, 100),
    "speed": (speed, 2),
}

if __name__ == "__main__":
    arguments = options(__doc__, PARTS)
    warnings.simplefilter("ignore", bh.HawkesWarning)
    for part in arguments.only:
        PARTS[part][0](arguments.replicates or PARTS[part][1])
