"""The ways in which a record's band powers may depart from a fitted model's."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bayeshawkes._families.series.fitted import Fitted
from bayeshawkes._families.shared import AUTOMATIC, DRIFTING, FLEXIBLE
from bayeshawkes._findings import Option, Remedy, warn
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._kernels.surface import drifts
from bayeshawkes._whittle.modulation import MOST_CELLS, cell_times, modulation, subtract_profile
from bayeshawkes._whittle.residuals import RIPPLE_OCTAVES, Misfit, Residuals, pooled_residuals


def residuals_of(fitted: Fitted, cyclic: bool) -> Callable[..., Residuals]:
    """Hold the band powers against the model's, once what the baseline explains is taken out.

    The result pools them, over the usual numbers of octaves unless it is given others.
    """
    grid, kernel, values = fitted.statistics.grid, fitted.draw.kernel, fitted.in_blocks
    cells = grid.cells(grid.nodes_at(kernel, values.process, fitted.statistics.weights))
    baseline = fitted.parameters.baseline
    resolution = max(baseline.resolution, 2 * (grid.blocks.step or 0))
    n_cells = int(min(2 * grid.length / resolution, 2 * MOST_CELLS))
    if cyclic or n_cells <= 4 or not grid.blocks.aligned:
        flat = grid.flattened(cells)
    else:
        inside = modulation(grid.blocks, grid.bands, np.eye(n_cells))
        time, width = cell_times(grid.blocks, n_cells)
        trial = None if grid.blocks.trial is None else grid.blocks.trial[:, None]
        profile = fitted.draw.curve(baseline, time, width, trial).reshape(time.shape)
        profile /= profile.mean(axis=1, keepdims=True)
        omega = 2 * np.pi / grid.length * np.arange(1, inside.scale.shape[1] + 1)
        flat = subtract_profile(cells, inside, profile, fitted.response(omega, values))
    cells = cells._replace(observed=flat.observed)
    white = 0.0 if values.dispersion is None else (grid.per_bin / values.dispersion)[:, None]
    return partial(pooled_residuals, type(kernel), values.process, cells, grid.omega, white)


def check_drift(fitted: Fitted, pooled: Callable[..., Residuals]) -> bool:
    """Warn if the model's kernel is fixed, and the record's is not."""
    parameters, grid, miss = fitted.parameters, fitted.statistics.grid, fitted.statistics.drift
    if miss is None or parameters.kernel.varies or parameters.is_poisson:
        return False
    # Bursts and noise change the local spectrum too, and the pilot knows of neither.
    if grid.rate_fit.abrupt is not None or parameters.dispersion is not None:
        return False
    # Nor does it know a covariate, or a cycle in branching, so then the model's residuals decide.
    covariates = (basis.covariate() for p in parameters for basis in p.bases.values())
    knows_more = any(x is not None for x in covariates) or parameters.branching.resolution < np.inf
    if knows_more and not pooled(RIPPLE_OCTAVES).passing_misfit(fitted.statistics.weights):
        return False
    when = fitted.record.clock.format(grid.blocks.centre[miss.block], grid.length)
    warn(
        "kernel-drift",
        f"The kernel changes over time, and this model holds it fixed: near {when}, "
        f"{_worded(fitted, miss, 'any fixed kernel gives')}. The change leaks into branching, so "
        "the bands on branching and on the spectrum may miss the truth.",
        "Use {}, or {}.",
        DRIFTING,
        AUTOMATIC,
    )
    return True


def check_shape(fitted: Fitted, pooled: Callable[..., Residuals]) -> bool:
    """Warn if the spectrum has another shape than the kernel gives it."""
    statistics, flexible = fitted.statistics, profile_lags(fitted.draw.kernel) is not None
    moving = fitted.parameters.kernel.varies or statistics.drift is not None
    weights = statistics.weights / statistics.overdispersion
    # A flexible kernel is smoothed as far as the weights allow, and its bands allow for that too.
    miss = pooled().shared_misfit(weights if flexible else None)
    if miss is None and drifts(fitted.draw.kernel):
        miss = pooled(RIPPLE_OCTAVES).passing_misfit(weights)
    if miss is None:
        return False
    if fitted.parameters.branching.fixed:
        remedy = Remedy("Branching is held fixed; let it be a curve, such as Constant().")
    elif not flexible:
        remedy = Remedy("Use {}, or {}.", DRIFTING if moving else FLEXIBLE, AUTOMATIC)
    else:
        remedy = Remedy(
            "No smooth kernel fits. For a sharp delay, use {}; otherwise look for repeated or "
            "batched events.",
            Option(
                "kernel_delay", python=f"kernel=Gamma(delay={'Spline' if moving else 'Constant'}())"
            ),
        )
    warn(
        "kernel-shape",
        f"The kernel has the wrong shape: {_worded(fitted, miss)}, so branching may be far off, "
        "and its bands too narrow.",
        remedy,
    )
    return True


def warn_of_overdispersion(fitted: Fitted) -> None:
    bands = "were widened, but hold for a long-run average" if fitted.whittle else "are too narrow"
    warn(
        "uneven-clusters",
        f"The clusters differ {fitted.statistics.overdispersion:.1f} times as much from block to "
        f"block as a Hawkes process allows. The bands {bands}, and simulations from the fit will "
        "be too even.",
        "Fit apart any periods, or sources, that behave differently.",
    )


def check_each_block(fitted: Fitted, residuals: Residuals) -> None:
    if (miss := residuals.block_misfit(fitted.statistics.weights)) is None:
        return
    blocks, show = fitted.statistics.grid.blocks, fitted.record.clock.format
    first, length = blocks.start[miss.block], blocks.length[miss.block]
    where = "" if blocks.trial is None else fitted.record.in_trial(blocks.trial[miss.block])
    warn(
        "odd-period",
        f"From {show(first, length / 10)} to {show(first + length, length / 10)}{where} the events "
        f"cluster unlike the model's: {_worded(fitted, miss)}. The curves near then are doubtful.",
        "If that is one outbreak or burst, leave it out as unobserved.",
    )


def _worded(fitted: Fitted, miss: Misfit, reference: str = "the model") -> str:
    period = fitted.record.clock.format_duration(2 * np.pi / miss.omega, digits=2)
    change = f"{abs(miss.ratio - 1):.0%} {'more' if miss.ratio > 1 else 'less'}"
    return f"at periods near {period} the data have {change} power than {reference}"
