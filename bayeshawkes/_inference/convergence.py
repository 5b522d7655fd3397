"""Findings about chains that have not settled."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from bayeshawkes._compat import import_with_arviz
from bayeshawkes._findings import Finding, Option, Remedy, report, warn
from bayeshawkes._inference.options import SamplerDefaults

#: Fewer divergences than this share of the draws cannot move the ends of a 90% band noticeably.
_DIVERGENT_SHARE = 0.005

#: The limit on R-hat that Vehtari and others (2021) recommend, and that PyMC warns at.
_LARGEST_R_HAT = 1.01

#: They also recommend this many effective draws for each chain.
ESS_PER_CHAIN = 100

#: ArviZ splits each chain in two, and needs two draws in each half.
_FEWEST_DRAWS = 4

#: Curves are smooth, so this many of their times stand for the rest.
_MONITORED_TIMES = 12

#: Trials share one prior, so this many of them stand for the rest.
_MONITORED_TRIALS = 4

_DRAWS = Option("draws", python="draws")
_TUNE = Option("tune", python="tune")


def divergences(sample_stats: xr.Dataset) -> Finding | None:
    """Say if more than a trace of the draws diverged."""
    diverging = sample_stats["diverging"]
    if diverging.mean() < _DIVERGENT_SHARE:
        return None
    shorter_steps = Option("target_accept", 0.99, "fit(target_accept=0.99)")
    return Finding(
        "divergences",
        f"{int(diverging.sum())} of {diverging.size} draws diverged, so the sampler may have "
        "missed part of the posterior.",
        Remedy("Try {}; if they go on, let fewer curves vary.", shorter_steps),
    )


def poor_mixing(monitored: xr.Dataset) -> Finding | None:
    """Say if the chains disagree, or have too few effective draws."""
    chains, more_draws = monitored.sizes["chain"], Remedy("Raise {}.", _DRAWS)
    if monitored.sizes["draw"] < _FEWEST_DRAWS:
        return Finding("poor-mixing", "There are too few draws to check convergence.", more_draws)
    if chains > 1:
        # A fixed entry of a vector has no R-hat.
        with np.errstate(invalid="ignore"):
            name, r_hat = max(
                _by_name(import_with_arviz("arviz").rhat(_some(monitored)).max()),
                key=lambda item: item[1],
            )
        if r_hat > _LARGEST_R_HAT:
            return Finding(
                "poor-mixing",
                f"The chains disagree about {name} (R-hat {r_hat:.3f}, above {_LARGEST_R_HAT}), so "
                "its bands are not reliable.",
                Remedy("Raise {} and {}, or simplify the model.", _TUNE, _DRAWS),
            )
    name, ess = least_ess(monitored)
    if ess < ESS_PER_CHAIN * chains:
        message = f"{name} has only {ess:.0f} effective draws, so its bands are noisy."
        return Finding("poor-mixing", message, more_draws)
    return None


def least_ess(monitored: xr.Dataset) -> tuple[str, float]:
    """Return the variable with the fewest effective draws in its bulk, and their number."""
    ess = import_with_arviz("arviz").ess(_some(monitored))
    return min(_by_name(ess.min()), key=lambda item: item[1])


def report_unsettled(
    findings: Sequence[Finding], draws: int, tune: int, defaults: SamplerDefaults
) -> None:
    """Warn of each finding; or if the run was cut short, which explains them all, of that alone."""
    if findings and (draws < defaults.draws or tune < defaults.tune):
        # A pilot or a warm start may have done with less than the usual tuning.
        tuning = f" after {tune:,} of tuning" * (tune < defaults.tune)
        warn(
            "short-run",
            f"{' '.join(finding.message for finding in findings)} The run is short, with "
            f"{draws:,} draws{tuning}.",
            "Before you rely on it, fit again with {} and {}.",
            Option("draws", max(draws, defaults.draws)),
            Option("tune", max(tune, defaults.tune)),
        )
    else:
        for finding in findings:
            report(finding)


def _some(monitored: xr.Dataset) -> xr.Dataset:
    times = np.linspace(0, monitored.sizes.get("time", 1) - 1, _MONITORED_TIMES).astype(int)
    trials = np.linspace(0, monitored.sizes.get("trial", 1) - 1, _MONITORED_TRIALS).astype(int)
    return monitored.isel(time=times, trial=np.unique(trials), missing_dims="ignore")


def _by_name(statistic: xr.Dataset) -> list[tuple[str, float]]:
    return [(str(name), float(value)) for name, value in statistic.data_vars.items()]
