"""Plain warnings about a fit that should not be trusted."""

import arviz as az
import numpy as np
import xarray as xr

from bayeshawkes._checks import warn
from bayeshawkes._kernels.arrays import transforms, typical_lag
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._model.posterior import Draws
from bayeshawkes._spectral.bartlett import mean_density
from bayeshawkes._spectral.lines import THRESHOLD
from bayeshawkes._spectral.periodogram import LocalPeriodogram
from bayeshawkes._typing import Array

_DIVERGENT_SHARE = 0.005
_LARGEST_R_HAT = 1.01
_ESS_PER_CHAIN = 100

#: Clusters are too long when they last this share of a block, in a tenth of the blocks.
_LONGEST_CLUSTER = 1 / 3
_NOTABLE_BRANCHING = 0.2


def check_sampler(curves: xr.Dataset, sample_stats: xr.Dataset) -> None:
    """Warn of divergences, of chains that disagree, and of too few effective draws."""
    diverging = sample_stats["diverging"]
    if diverging.mean() >= _DIVERGENT_SHARE:
        warn(
            f"{int(diverging.sum())} of {diverging.size} draws diverged, so the sampler may have "
            "missed part of the posterior. Try fit(target_accept=0.99), or simplify the model."
        )
    chains = curves.sizes["chain"]
    if curves.sizes["draw"] < 4:
        warn("There are too few draws to check convergence; raise draws.")
        return
    # Curves are smooth, so a dozen times stand for the rest.
    times = np.linspace(0, curves.sizes.get("time", 1) - 1, 12).astype(int)
    curves = curves.isel(time=times, missing_dims="ignore")
    if chains > 1:
        # A fixed entry of a vector has no R-hat.
        with np.errstate(invalid="ignore"):
            name, r_hat = max(_extremes(az.rhat(curves).max()), key=lambda item: item[1])
        if r_hat > _LARGEST_R_HAT:
            warn(
                f"The chains disagree about {name} (R-hat {r_hat:.3f}, above {_LARGEST_R_HAT}), so "
                "its bands are not reliable. Raise tune and draws, or simplify the model."
            )
            return
    name, ess = min(_extremes(az.ess(curves).min()), key=lambda item: item[1])
    if ess < _ESS_PER_CHAIN * chains:
        warn(f"{name} has only {ess:.0f} effective draws, so its bands are noisy. Raise draws.")


def check_blocks(kernel: type[Kernel], values: Array, periodogram: LocalPeriodogram) -> None:
    """Warn if clusters outlast the blocks, for rows of typical parameter ``values``."""
    branching = values[:, 1]
    duration = typical_lag(kernel, values[:, 2:]) / (1 - branching)
    longest = np.quantile(duration * (branching > _NOTABLE_BRANCHING), 0.9)
    if longest > _LONGEST_CLUSTER * periodogram.block_length:
        show = periodogram.data._clock.format_duration
        warn(
            f"The kernel is too long for the blocks: clusters last about {show(longest)}, and a "
            f"block {show(periodogram.block_length)}. Such slow excitation cannot be told from a "
            "moving baseline. Use longer blocks, with Model(LocalPeriodogram(data, n_blocks=...)); "
            "a Covariate for any sudden change that you know of; or likelihood='exact'."
        )


def check_lines(kernel: type[Kernel], draw: Draws, periodogram: LocalPeriodogram) -> None:
    """Warn of a cycle in the record that the curves of a typical ``draw`` do not account for."""
    lines = periodogram._grid.lines
    if not len(lines.omega):
        return

    def density(time: Array) -> Array:
        values = next(draw.values(time))
        return mean_density(values[:, 0], values[:, 1])

    values = next(draw.values(periodogram.time))
    fertility = values[:, 1:2] * transforms(kernel, lines.omega, values[:, 2:])
    response = np.average((1 - values[:, 1:2]) / (1 - fertility), 0, periodogram.counts)
    left = np.abs(lines.amplitude - response * lines.measure(density))
    # With many events even a trace is significant, so a tenth of the line may remain.
    unexplained = (left**2 > THRESHOLD * lines.noise) & (left > np.abs(lines.amplitude) / 10)
    if unexplained.any():
        line = np.argmax(unexplained * left)
        period = 2 * np.pi / lines.omega[line]
        show = periodogram.data._clock.format_duration
        warn(
            f"The spectrum has a line at a period of {show(period)}: "
            f"a cycle of ±{2 * left[line]:.0%} that the model leaves out, and may mistake for "
            f"excitation. Add it, as in baseline=Spline() + Periodic({period:.4g}), or raise the "
            "n_harmonics of a cycle that it is a harmonic of."
        )


def _extremes(statistic: xr.Dataset) -> list[tuple[str, float]]:
    return [(str(name), float(value)) for name, value in statistic.data_vars.items()]
