"""Patterns simulated from a fit or from the prior, and the test of the data against them."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayeshawkes._families.plane.posterior import PlanePosterior
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._periodogram.regularity import nearest_distances, thinned
from bayeshawkes._predict.check import Comparison, Statistic, by_how_much
from bayeshawkes._predict.prior import event_limit, first_within, prior_variables
from bayeshawkes._records.rasters import Raster, mesh, middles
from bayeshawkes._simulate.limits import MAX_EVENTS, TooManyEvents
from bayeshawkes._simulate.plane import simulate_plane
from bayeshawkes._typing import Array

#: Surfaces are simulated on this many cells, 128 by 128 on a square, far finer than their knots.
_CELLS = 2**14

#: Neighbours are sought among about this many points, which gives their quantiles to a percent.
_MOST_POINTS = 20_000

#: These quantiles of the distance to the nearest neighbour are tested. Most are low, where both
#: clusters and repulsion show.
_QUANTILES = np.array([0.02, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9])

#: By statistic: its dimension, the words for too much and too little of it, and for where.
_WORDS = {
    "counts": ("tile", "more points", "fewer points", "in tile"),
    "spectrum": ("omega", "more power", "less power", "at omega"),
    "nearest": ("quantile", "more distant neighbours", "closer neighbours", "at the quantile"),
}


def replicates(
    posterior: PlanePosterior, draws: CurveDraws, rng: np.random.Generator
) -> Iterator[Array]:
    """Yield the places of a pattern for each draw."""
    region, theta = posterior.record.region, posterior.theta(draws)
    for (baseline, branching), own in zip(_surfaces(posterior, draws), theta, strict=True):
        try:
            yield simulate_plane(
                posterior.kernel, baseline, branching, own, region, rng, MAX_EVENTS
            )
        except TooManyEvents as error:
            raise ValueError(
                f"A draw would give over {MAX_EVENTS:,} points. If its branching is near 1, bound "
                "that with a prior such as Constant(pm.Uniform.dist(0, 0.9))."
            ) from error


def prior_draws(posterior: PlanePosterior, size: int, rng: np.random.Generator) -> CurveDraws:
    """Draw from the prior, leaving out processes too near explosion to simulate."""
    pool, pattern = prior_variables(posterior, 4 * size + 20, rng), posterior.record
    surfaces = _surfaces(posterior, posterior.draws(pool))
    peak = [mean_density(baseline.values, branching).max() for baseline, branching in surfaces]
    # Points take more memory and time than events do, but a pattern like the data's must pass.
    limit = max(event_limit(len(pattern), MAX_EVENTS / 100), 10 * len(pattern))
    n_points = np.multiply(peak, pattern.region.area)
    return posterior.draws(first_within(pool, n_points, limit, size, "points"))


def comparison(
    posterior: PlanePosterior, draws: CurveDraws, rng: np.random.Generator
) -> Comparison:
    """Measure the data and each replicate, by counts, ring powers and nearest neighbours."""
    statistics, share = posterior.statistics, _MOST_POINTS / len(posterior.record)
    n_bands = statistics.rings.power.shape[1]

    def measured(places: Array) -> dict[str, Array]:
        rings, few = statistics.periodogram.measure(places, n_bands), thinned(places, share)
        nearest = nearest_distances(few) if len(few) > 1 else np.zeros(1)
        return {
            "counts": rings.count.astype(float),
            "spectrum": statistics.ring_power(rings),
            "nearest": np.quantile(nearest, _QUANTILES),
        }

    observed = measured(posterior.record.unrounded)
    simulated = [measured(places) for places in replicates(posterior, draws, rng)]
    tested = {
        name: Statistic((dim,), observed[name], np.array([own[name] for own in simulated]))
        for name, (dim, *_) in _WORDS.items()
    }
    tiles = np.arange(len(statistics.tiling))
    coords = {"tile": tiles, "omega": statistics.ring_waves, "quantile": _QUANTILES}
    totals = tested["counts"].replicates.astype(np.int64)
    return Comparison(tested, coords, totals, _faults, _remedy, wording=_wording)


def _remedy(check: xr.Dataset) -> str:
    if check["counts_misfit"].any():
        return "Let the baseline vary, with Spline() or a Covariate."
    return "Try the other kernel, or anisotropic=True. Points that keep apart need another model."


def _wording(p_value: float, faults: list[str] | None) -> str:
    if faults is None:
        return f"The data look like the replicates (p = {p_value:.2g})."
    return f"The data differ from the replicates (p = {p_value:.2g}), with {'; '.join(faults)}."


def _faults(check: xr.Dataset) -> list[str]:
    faults = []
    for name, (dim, more, less, at) in _WORDS.items():
        for sign, words in [(1, more), (-1, less)]:
            if len(where := check[dim].to_numpy()[check[f"{name}_misfit"] == sign]):
                size = by_how_much(check, name, check[f"{name}_misfit"].to_numpy() == sign)
                faults.append(f"{words} {at} {', '.join(f'{x:.3g}' for x in where)} ({size})")
    return faults


def _surfaces(posterior: PlanePosterior, draws: CurveDraws) -> Iterator[tuple[Raster, Array]]:
    """Yield each draw's baseline, and its branching on the same cells."""
    x, y = posterior.record.grid(_CELLS if posterior.parameters.varies else 4)
    places = mesh(middles(x), middles(y))
    sides = np.full(places.size, complex(x[1] - x[0], y[1] - y[0]))
    for values in map(posterior.parameters.named, draws.rows(places.ravel(), sides)):
        baseline, branching = (v.reshape(places.shape) for v in (values.baseline, values.branching))
        yield Raster(x, y, baseline), branching
