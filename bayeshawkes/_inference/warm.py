"""A warm start: the sampler's mass matrix from an earlier fit, in place of most of its tuning.

The earlier draws are only probes. The new density's gradients at them give the matrix that
minimises the Fisher divergence, as nutpie's own does. For a normal posterior that is exact wherever
the probes lie, so knots may have moved. No earlier draw enters the result.
"""

from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayeshawkes._findings import warn
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._inference.whitening import Whitened
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit

#: What is left of the tuning: enough for the chains to forget their start and find a step size.
WARM_TUNE = 60

#: Probes for each coordinate. With twice as many, steps are hardly any longer.
_PROBES_PER_COORDINATE = 10

#: At least this many are taken, if the fit has them, so that the tails of a small model show.
_USUAL_PROBES = 400

#: With fewer draws than this for each coordinate, their covariance is close to singular.
_FEWEST_PER_COORDINATE = 2

#: A dense matrix for more coordinates than this costs more at each step than most likelihoods do.
_MOST_COORDINATES = 500

#: The probes are moved to where their gradients point at most this often. Two or three is usual.
_MOST_ROUNDS = 8

#: They have settled when their mean moves by less than this many sds in a typical coordinate.
_SETTLED = 0.25


def earlier_draws(fit: Fit) -> xr.Dataset:
    """Return the posterior of what was passed as ``warm_start``, which must be a fit."""
    if not isinstance(fit, xr.Dataset) and not hasattr(fit, "posterior"):
        raise TypeError(
            f"warm_start must be the result of an earlier fit(), got {type(fit).__name__}. Of the "
            "pair that load returns, pass the second."
        )
    return posterior_of(fit)


def warmed(posterior: Posterior, earlier: xr.Dataset, rng: np.random.Generator) -> Whitened | None:
    """Return the density in coordinates that need little tuning, or warn of why there are none."""
    own_sampler = type(posterior).sample is not Posterior.sample
    density = None if own_sampler else posterior.sampled_density()
    if not isinstance(density, CurveDensity):
        return _ignored("this kind of model cannot take one")
    size, n_draws = len(density.centre), earlier.sizes.get("chain", 0) * earlier.sizes.get("draw", 0)
    if size > _MOST_COORDINATES:
        return _ignored(f"the model has {size:,} parameters, over the limit of {_MOST_COORDINATES}")
    if n_draws <= (fewest := _FEWEST_PER_COORDINATE * size):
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


def warm_options(given: dict[str, Any]) -> dict[str, Any]:
    """Return the options of a fit, with those that suit a warm start wherever they are left open."""
    tune = WARM_TUNE if given.get("tune") is None else given["tune"]
    # The scales are about right from the start, so no early draw need be forgotten.
    windows = {"early_window_switch_freq": WARM_TUNE}
    return windows | given | {"tune": tune, "adaptation": given.get("adaptation") or "diag"}


def _ignored(reason: str) -> Any:
    warn(
        "cold-start",
        f"warm_start was not used, as {reason}. The fit is tuned in full, and is none the worse.",
        "Pass a fit by fit() of a like model to most of the same record, or leave warm_start out.",
    )


def _normal_near(density: CurveDensity, probes: Array) -> tuple[Array, Array] | None:
    """Return the mean and the root of the covariance of a normal law that is like the density."""
    # A curve's coefficients mean something else once its knots move, and its mode is then nearer.
    mean = max(probes.mean(axis=0), density.centre, key=lambda x: np.nan_to_num(density(x)[0], nan=-np.inf))
    offsets = probes - probes.mean(axis=0)
    try:
        for _ in range(_MOST_ROUNDS):
            gradients = np.array([density(mean + offset)[1] for offset in offsets])
            spread = _power(offsets.T @ offsets / len(offsets), 0.5)
            pulls = np.atleast_2d(np.cov(gradients.T, bias=True))
            covariance = spread @ _power(spread @ pulls @ spread, -0.5) @ spread
            root, slope = _power(covariance, 0.5), gradients.mean(axis=0)
            mean = mean + covariance @ slope
            if np.sqrt(np.mean((root @ slope) ** 2)) < _SETTLED:
                return mean, root
    except np.linalg.LinAlgError:
        pass
    return None


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    if not values[0] > 0:
        raise np.linalg.LinAlgError
    return (vectors * values**exponent) @ vectors.T
