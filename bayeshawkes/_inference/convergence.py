"""Plain warnings about chains that have not settled."""

import numpy as np
import xarray as xr

from bayeshawkes._checks import warn
from bayeshawkes._compat import import_with_arviz

az = import_with_arviz("arviz")

_DIVERGENT_SHARE = 0.005
_LARGEST_R_HAT = 1.01
_ESS_PER_CHAIN = 100


def check_divergences(sample_stats: xr.Dataset) -> None:
    """Warn if more than a trace of the draws diverged."""
    diverging = sample_stats["diverging"]
    if diverging.mean() >= _DIVERGENT_SHARE:
        warn(
            f"{int(diverging.sum())} of {diverging.size} draws diverged, so the sampler may have "
            "missed part of the posterior. Try fit(target_accept=0.99), or simplify the model."
        )


def poor_mixing(curves: xr.Dataset) -> str | None:
    """Say what is wrong, if the chains disagree or have too few effective draws."""
    chains = curves.sizes["chain"]
    if curves.sizes["draw"] < 4:
        return "There are too few draws to check convergence; raise draws."
    # Curves are smooth, so a dozen times stand for the rest.
    times = np.linspace(0, curves.sizes.get("time", 1) - 1, 12).astype(int)
    curves = curves.isel(time=times, missing_dims="ignore")
    if chains > 1:
        # A fixed entry of a vector has no R-hat.
        with np.errstate(invalid="ignore"):
            name, r_hat = max(_extremes(az.rhat(curves).max()), key=lambda item: item[1])
        if r_hat > _LARGEST_R_HAT:
            return (
                f"The chains disagree about {name} (R-hat {r_hat:.3f}, above {_LARGEST_R_HAT}), so "
                "its bands are not reliable. Raise tune and draws, or simplify the model."
            )
    name, ess = min(_extremes(az.ess(curves).min()), key=lambda item: item[1])
    if ess < _ESS_PER_CHAIN * chains:
        return f"{name} has only {ess:.0f} effective draws, so its bands are noisy. Raise draws."
    return None


def _extremes(statistic: xr.Dataset) -> list[tuple[str, float]]:
    return [(str(name), float(value)) for name, value in statistic.data_vars.items()]
