"""A warm start: the sampler's mass matrix from an earlier fit, in place of most of its tuning.

The earlier draws are only probes. The new density's gradients at them give the matrix that
minimises the Fisher divergence, as nutpie's own does. For a normal posterior that is exact wherever
the probes lie, so knots may have moved. No earlier draw enters the result.
"""

from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayeshawkes._findings import warn
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.metric import FEWEST_PER_COORDINATE, least_divergent, power
from bayeshawkes._inference.options import SamplerDefaults, nutpie_options
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._inference.whitening import MOST_COORDINATES, Whitened
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit

#: What is left of the tuning: enough for the chains to forget their start and find a step size.
_TUNE = 60

#: The usual acceptance rate has a margin against divergences, which a posterior that gave none does
#: not need. At this one a path takes 7 steps and not 15, for more effective draws.
_ACCEPTANCE_IF_SMOOTH = 0.85

#: Probes for each coordinate. Each costs a gradient, so all cost a few hundredths of a fit.
_PROBES_PER_COORDINATE = 10

#: At least this many are taken, if the fit has them, so that the tails of a small model show.
_USUAL_PROBES = 400

#: The probes are moved to where their gradients point at most this often. Once or twice is usual.
_MOST_ROUNDS = 8

#: They have settled when their mean moves by less than this many sds in a typical coordinate.
_SETTLED = 0.25

#: A wall can make one direction look far narrower than it is. Past this factor from the probes' own
#: spread, chains might all stall in it at one place, which no comparison of them would show.
_MOST_NARROWING = 10


class Earlier(NamedTuple):
    """What a warm start reads of an earlier fit."""

    draws: xr.Dataset
    #: Whether its sampler is known never to have diverged.
    smooth: bool

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """Read what was passed as ``warm_start``, which must be a fit."""
        if not isinstance(fit, xr.Dataset) and not hasattr(fit, "posterior"):
            raise TypeError(
                f"warm_start must be the result of an earlier fit(), got {type(fit).__name__}. Of "
                "the pair that load returns, pass the second."
            )
        diverging = getattr(getattr(fit, "sample_stats", None), "diverging", True)
        return cls(posterior_of(fit), not np.any(diverging))

    def options(self, posterior: Posterior, given: dict[str, Any]) -> dict[str, Any]:
        """Return nutpie's options, with those of a warm start wherever the user left them open."""
        warm = posterior.sampler_defaults._replace(tune=_TUNE, adaptation="diag")
        # A model with a ridge, or one that asks for short steps, has walls that longer ones find.
        usual = warm.target_accept == SamplerDefaults().target_accept
        if self.smooth and usual and not posterior.ridged:
            warm = warm._replace(target_accept=_ACCEPTANCE_IF_SMOOTH)
        # The scales are about right from the start, so no early draw need be forgotten.
        return nutpie_options(warm, **{"early_window_switch_freq": _TUNE} | given)


def warmed(posterior: Posterior, earlier: xr.Dataset, rng: np.random.Generator) -> Whitened | None:
    """Return the density in coordinates that need little tuning, or warn of why there are none."""
    density = posterior.sampled_density() if posterior.is_compiled else None
    if not isinstance(density, CurveDensity):
        return _ignored("this kind of model cannot take one")
    size = len(density.centre)
    n_draws = earlier.sizes.get("chain", 0) * earlier.sizes.get("draw", 0)
    if size > MOST_COORDINATES:
        return _ignored(f"the model has {size:,} parameters, over the limit of {MOST_COORDINATES}")
    if n_draws <= (fewest := FEWEST_PER_COORDINATE * size):
        return _ignored(f"it has {n_draws} draws, and this model needs over {fewest}")
    wanted = min(max(_PROBES_PER_COORDINATE * size, _USUAL_PROBES), n_draws)
    chain, draw = divmod(np.linspace(0, n_draws - 1, wanted).astype(int), earlier.sizes["draw"])
    chosen = {
        str(name): x.transpose("chain", "draw", ...).to_numpy()[chain, draw]
        for name, x in earlier.data_vars.items()
        if {"chain", "draw"} <= set(x.dims) and "time" not in x.dims
    }
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        probes = density.points(chosen, wanted)
        if (unknown := ~np.isfinite(probes).all(axis=0)).all():
            return _ignored("it shares no parameter with this model")
        fresh = density.centre + density.scatter * rng.standard_normal(probes.shape)
        found = _normal_near(density, np.where(unknown, fresh, probes))
    if found is None:
        return _ignored("its posterior is too unlike this one")
    return Whitened(density, *found)


def _ignored(reason: str) -> Any:
    warn(
        "cold-start",
        f"warm_start was not used, as {reason}. The fit is tuned in full, and is none the worse.",
        "Pass a fit by fit() of a like model to most of the same record, or leave warm_start out.",
    )


def _normal_near(density: CurveDensity, probes: Array) -> tuple[Array, Array] | None:
    """Return the mean and the root of the covariance of a normal law that is like the density."""
    offsets = probes - probes.mean(axis=0)

    def height(centre: Array) -> float:
        return np.median([density(centre + x)[0] for x in offsets[::_PROBES_PER_COORDINATE]])

    # A curve's coefficients mean something else once its knots move, and the mode is then nearer.
    mean = max(density.centre, probes.mean(axis=0), key=height)
    try:
        for _ in range(_MOST_ROUNDS):
            gradients = np.array([density(mean + offset)[1] for offset in offsets])
            own = offsets.T @ offsets / len(offsets)
            pulls = np.atleast_2d(np.cov(gradients.T, bias=True))
            covariance = least_divergent(own, pulls)
            root, slope = power(covariance, 0.5), gradients.mean(axis=0)
            mean = mean + covariance @ slope
            if np.sqrt(np.mean((root @ slope) ** 2)) < _SETTLED:
                narrowing = np.linalg.norm(np.linalg.solve(root, power(own, 0.5)), 2)
                return (mean, root) if narrowing < _MOST_NARROWING else None
    except np.linalg.LinAlgError:
        pass
    return None
