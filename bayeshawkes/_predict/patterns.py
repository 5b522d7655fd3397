"""Patterns simulated from a fit or from the prior, and the test of the data against them."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from bayeshawkes._checks import warn
from bayeshawkes._inference.coefficients import Coefficients
from bayeshawkes._inference.likelihood import Reading
from bayeshawkes._inference.spatial_posterior import SpatialPosterior
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._periodogram.regularity import nearest_distances, thinned
from bayeshawkes._predict.global_test import global_envelope
from bayeshawkes._records.rasters import Raster, mesh, middles
from bayeshawkes._simulate.limits import MAX_EVENTS, TooManyEvents
from bayeshawkes._simulate.plane import simulate_plane
from bayeshawkes._typing import Array

#: Surfaces are read in this many cells, and neighbours sought among about this many points.
_CELLS, _MOST_POINTS = 2**14, 20_000

#: The prior allows processes near explosion. Those this many times the data's size are redrawn.
_LARGEST_PRIOR_PATTERN = 200

_QUANTILES = np.array([0.02, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9])
_WORDS = {
    "counts": ("more points", "fewer points", "in tile"),
    "spectrum": ("more power", "less power", "at omega"),
    "nearest": ("more distant neighbours", "closer neighbours", "at the quantile"),
}


def replicates(
    posterior: SpatialPosterior, draws: Coefficients, rng: np.random.Generator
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


def prior_draws(posterior: SpatialPosterior, size: int, rng: np.random.Generator) -> Coefficients:
    """Draw from the prior, leaving out processes too near explosion to simulate."""
    pool, prior = 4 * size + 20, xr.Dataset()
    for part in posterior.parts:
        prior[part.level.name] = "sample", part.level.draw(pool, rng)
        for name, basis in part.bases(posterior.summary.tiling.centre[:1]).items():
            noise = rng.standard_normal((pool, basis.shape[1]))
            amplitude = part.amplitudes[name].draw(pool, rng)[:, None]
            prior[name] = ("sample", f"{name}_basis"), amplitude * noise
    limit = min(_LARGEST_PRIOR_PATTERN * max(len(posterior.record), 1000), MAX_EVENTS / 100)
    peak = [
        mean_density(a.values, b).max() for a, b in _surfaces(posterior, posterior.draws(prior))
    ]
    limit = max(limit, 10 * len(posterior.record))
    usable = np.flatnonzero(np.multiply(peak, posterior.record.region.area) < limit)[:size]
    if len(usable) < size:
        raise ValueError(f"Most prior draws imply over {limit:,.0f} points; narrow the priors.")
    if skipped := usable[-1] + 1 - size:
        warn(f"{skipped} prior draw(s) near explosion, at over {limit:,.0f} points, were redrawn.")
    return posterior.draws(prior.isel(sample=usable))


def predictive_check(
    posterior: SpatialPosterior, draws: Coefficients, level: float, rng: np.random.Generator
) -> xr.Dataset:
    """Rank the data among replicates, by counts, ring powers and nearest neighbours at once."""
    summary, n_bands = posterior.summary, posterior.summary.rings.power.shape[1]
    share = _MOST_POINTS / len(posterior.record)

    def statistics(places: Array) -> Array:
        measured, few = summary.periodogram.measure(places, n_bands), thinned(places, share)
        nearest = nearest_distances(few) if len(few) > 1 else np.zeros(1)
        power = summary.ring_power(measured)
        return np.concatenate([measured.count, power, np.quantile(nearest, _QUANTILES)])

    observed = statistics(posterior.record.unrounded)
    simulated = np.array([statistics(places) for places in replicates(posterior, draws, rng)])
    p_value, lower, median, upper = global_envelope(observed, simulated, level)
    misfit = (observed > upper).astype(int) - (observed < lower)
    axes = {
        "counts": ("tile", np.arange(len(summary.tiling))),
        "spectrum": ("omega", summary.ring_waves),
        "nearest": ("quantile", _QUANTILES),
    }
    columns = {"": observed, "_lower": lower, "_median": median, "_upper": upper, "_misfit": misfit}
    result, first, faults = xr.Dataset({"p_value": p_value}, dict(axes.values())), 0, []
    for name, (dim, labels) in axes.items():
        own, first = slice(first, first + len(labels)), first + len(labels)
        result.update({name + suffix: (dim, values[own]) for suffix, values in columns.items()})
        result[f"{name}_replicates"] = ("draw", dim), simulated[:, own]
        for sign, word in zip((1, -1), _WORDS[name], strict=False):
            if len(where := labels[misfit[own] == sign]):
                faults.append(f"{word} {_WORDS[name][2]} {', '.join(f'{x:.3g}' for x in where)}")
    verdict = f"The data differ from the replicates (p = {p_value:.2g}), with {'; '.join(faults)}."
    fine = f"The data look like the replicates (p = {p_value:.2g})."
    return result.assign_attrs(verdict=verdict if faults else fine, level=level)


def _surfaces(posterior: SpatialPosterior, draws: Coefficients) -> Iterator[tuple[Raster, Array]]:
    """Yield each draw's baseline, and its branching on the same cells."""
    x, y = posterior.record.grid(_CELLS if any(part.varies for part in posterior.parts) else 4)
    places = mesh(middles(x), middles(y))
    flat = places.reshape(-1, 1)
    cells = Reading(flat, np.full(flat.shape, complex(x[1] - x[0], y[1] - y[0])))
    for values in draws.read([cells] * len(posterior.parts)):
        baseline, branching = values[:, :2].T.reshape(2, *places.shape)
        yield Raster(x, y, baseline), branching
