"""Sampling a posterior that may have a long, curved ridge.

The curvature at the mode is the metric of a short pilot run. The pilot's draws then give a better
metric, the bends that straighten the ridge, and the length of path that it takes to follow it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from bayeshawkes._inference import metric, sampler
from bayeshawkes._inference.bends import learn_bends
from bayeshawkes._inference.convergence import ESS_PER_CHAIN, least_ess
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.options import SamplerDefaults, nutpie_options
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._inference.whitening import MOST_COORDINATES, Whitened, compile_whitening
from bayeshawkes._numerics.progress import doing
from bayeshawkes._typing import Array

#: With such a metric, this many draws of tuning do for nutpie's usual 600.
_TUNE = 300

#: The pilot tunes for this share of them, and the kept chains for as many. The pilot's draws take
#: the rest.
_TUNING_SHARE = 0.22

#: By default the pilot has at least this many draws for each coordinate.
_USUAL_PER_COORDINATE = 3

#: At most this many draws are learned from, as each costs a gradient.
_MOST_DRAWS = 2000

#: Paths are doubled unless the pilot promises this many times the effective draws that a fit needs.
#: With fewer, R-hat often passes its limit by chance.
_MARGIN = 2

Groups = dict[str, xr.Dataset]


class _Run(NamedTuple):
    """The (chain, draw, coordinate) points of a run, in the density's own terms."""

    points: xr.DataArray
    statistics: xr.Dataset
    attrs: dict[str, Any]

    def pooled_with(self, later: Self) -> Self:
        """Return every other draw of the two runs, and so as many as either has."""

        def halves(*both: Any) -> Any:
            return xr.concat(both, "draw")[{"draw": slice(1, None, 2)}].assign_coords(draws)

        draws = {"draw": self.points["draw"]}
        return later._replace(
            points=halves(self.points, later.points),
            statistics=halves(self.statistics, later.statistics),
        )


@dataclass(frozen=True)
class RidgeSampler:
    """Runs NUTS on a posterior, with nutpie's ``options``."""

    posterior: Posterior
    density: CurveDensity
    at_the_mode: Whitened
    options: dict[str, Any]
    rng: np.random.Generator

    @classmethod
    def of(
        cls, posterior: Posterior, rng: np.random.Generator, given: dict[str, Any]
    ) -> Self | None:
        """Return one, unless the posterior or the user's options leave the tuning to nutpie."""
        if not posterior.ridged or given.get("adaptation") or given.get("save_warmup"):
            return None
        # On a first run this fills the wait for the density, which another process is compiling.
        compile_whitening()
        density = posterior.sampled_density() if posterior.is_compiled else None
        if not isinstance(density, CurveDensity) or len(density.centre) > MOST_COORDINATES:
            return None
        with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
            if (root := metric.root_at_the_mode(density)) is None:
                return None
        draws = _USUAL_PER_COORDINATE * len(density.centre) / given["chains"]
        usual = posterior.sampler_defaults
        tune = int(np.clip(draws / (1 - 2 * _TUNING_SHARE), _TUNE, max(usual.tune, _TUNE)))
        options = nutpie_options(usual._replace(tune=tune, adaptation="diag"), **given)
        return cls(posterior, density, Whitened(density, density.centre, root), options, rng)

    def attempts(self) -> Iterator[Groups]:
        """Yield the groups of a fit, and then those of longer ones, in case it has not mixed."""
        tune, options = int(_TUNING_SHARE * self.options["tune"]), self.options
        draws = options["tune"] - 2 * tune
        fewest = metric.FEWEST_PER_COORDINATE * len(self.density.centre)
        # ArviZ warns of a run with more chains than draws.
        if tune and draws > max(fewest / options["chains"], options["chains"]):
            with doing("Learning the shape of the posterior"):
                short = {"tune": tune, "draws": draws, "progress_bar": False}
                pilot = self._run(self.at_the_mode, options | short)
                doublings = int(self._is_slow(pilot))
            run = self._after(pilot, pilot, doublings)
        else:
            pilot = run = self._run(self.at_the_mode, options)
            doublings = 0
        yield self._named(run)
        for further in (doublings, 2):
            earlier, run = run, self._after(run, pilot, further)
            yield self._named(earlier.pooled_with(run))

    def _is_slow(self, pilot: _Run) -> bool:
        """Tell whether chains of full length need longer paths. Shorter ones are to be quick."""
        if self.options["draws"] < SamplerDefaults().draws:
            return False
        monitored = self.posterior.monitored(self.posterior.report(self._named(pilot)["posterior"]))
        promised = least_ess(monitored)[1] * self.options["draws"] / pilot.points.sizes["draw"]
        return promised < _MARGIN * ESS_PER_CHAIN * self.options["chains"]

    def _after(self, run: _Run, pilot: _Run, doublings: int) -> _Run:
        """Sample in coordinates learned from a run, on paths so much longer than the pilot's."""
        options = self.options
        if doublings:
            options = sampler.with_longer_paths(options, pilot.statistics, doublings)
        points = run.points.to_numpy().reshape(-1, len(self.density.centre))
        try:
            with doing("Learning the shape of the posterior"):
                learned = _straightened(self.density, points[:: -(-len(points) // _MOST_DRAWS)])
        except np.linalg.LinAlgError:
            # The chains hardly moved, and so told nothing.
            return self._run(self.at_the_mode, options)
        # The metric is about right from the start, so no early draw need be forgotten.
        tune = max(int(_TUNING_SHARE * max(options["tune"], _TUNE * (run is not pilot))), 1)
        return self._run(learned, {"early_window_switch_freq": tune} | options | {"tune": tune})

    def _run(self, density: Whitened, options: dict[str, Any]) -> _Run:
        groups = sampler.sample_points(density, self.rng, density.starts, **options)
        z = groups["posterior"]["point"]
        points = z.copy(data=density.points(z.to_numpy()))
        return _Run(points, groups["sample_stats"], groups["posterior"].attrs)

    def _named(self, run: _Run) -> Groups:
        variables = self.density.variables(run.points).assign_attrs(run.attrs)
        return {"posterior": variables, "sample_stats": run.statistics}


def _straightened(density: CurveDensity, points: Array) -> Whitened:
    """Return the density in coordinates where some of its draws look like a standard normal."""
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        gradients = np.array([density(point)[1] for point in points])
        for bend in (bends := list(learn_bends(points, gradients))):
            points, gradients = bend.straightened(points, gradients)
        mean, root = points.mean(axis=0), metric.power(metric.of_draws(points, gradients), 0.5)
        return Whitened(density, mean, root, bends, np.linalg.solve(root, (points - mean).T).T)
