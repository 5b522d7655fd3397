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
from bayeshawkes._inference.convergence import ESS_PER_CHAIN, divergences, least_ess
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.options import is_short, nutpie_options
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

#: The learned coordinates give up to this many times the pilot's effective draws for each draw. If
#: even that would be too few, paths are made longer.
_HOPED_GAIN = 4

#: A pilot's paths have at most this many doublings. Under a fair metric they need four or five.
_PILOT_DEPTH = 7

#: Each pilot widens the metric about tenfold, so this many make up for the narrowest mode.
_MOST_PILOTS = 4

#: A run that follows a whole one tunes for this many draws, so that it meets any narrow places.
_LATER_TUNE = 150

#: After divergences, this many times fewer steps are rejected. That about halves their length.
_FEWER_REJECTIONS = 4

_LEARNING = "Learning the shape of the posterior"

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


@dataclass
class RidgeSampler:
    """Runs NUTS on a posterior, with nutpie's ``options``."""

    posterior: Posterior
    density: CurveDensity
    at_the_mode: Whitened
    options: dict[str, Any]
    rng: np.random.Generator
    #: Whether the steps may yet be shortened: once, and not against the user's own choice.
    may_shorten: bool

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
        first = Whitened(density, density.centre, root)
        return cls(posterior, density, first, options, rng, given.get("target_accept") is None)

    def attempts(self) -> Iterator[Groups]:
        """Yield the groups of a fit, and then those of longer ones, in case it has not mixed."""
        tune = int(_TUNING_SHARE * self.options["tune"])
        if (pilot := self._pilot(tune)) is None:
            pilot = run = self._run(self.at_the_mode, self.options)
            paths = {}
        else:
            paths = self._longer_than(pilot, 1) if self._is_slow(pilot) else {}
            run = self._after(pilot, paths | {"tune": tune})
        yield self._named(run := self._without_divergences(run, paths))
        for longer in (paths, self._longer_than(pilot, 2)):
            earlier, run = run, self._after(run, longer)
            run = self._without_divergences(run, longer)
            yield self._named(earlier.pooled_with(run))

    def _pilot(self, tune: int) -> _Run | None:
        """Return a short run, unless the tuning leaves it too few draws to learn from."""
        draws, chains = self.options["tune"] - 2 * tune, self.options["chains"]
        if not tune or draws * chains <= metric.FEWEST_PER_COORDINATE * len(self.density.centre):
            return None
        depth = min(self.options.get("maxdepth", _PILOT_DEPTH), _PILOT_DEPTH)
        short = {"tune": tune, "draws": draws, "maxdepth": depth, "progress_bar": False}
        with doing(_LEARNING):
            pilot = self._run(self.at_the_mode, self.options | short)
            # A mode in the neck of a funnel is far narrower than the posterior, and paths are cut.
            for _ in range(_MOST_PILOTS - 1):
                if pilot.statistics["n_steps"].mean() > 2 ** (_PILOT_DEPTH - 1):
                    pilot = self._after(pilot, short)
        return pilot

    def _is_slow(self, pilot: _Run) -> bool:
        """Tell whether chains of full length need longer paths."""
        if is_short(self.options):
            return False
        monitored = self.posterior.monitored(self.posterior.report(self._named(pilot)["posterior"]))
        promised = least_ess(monitored)[1] * self.options["draws"] / pilot.points.sizes["draw"]
        return _HOPED_GAIN * promised < ESS_PER_CHAIN * self.options["chains"]

    def _longer_than(self, pilot: _Run, doublings: int) -> dict[str, Any]:
        return sampler.longer_paths(self.options, pilot.statistics, doublings)

    def _without_divergences(self, run: _Run, paths: dict[str, Any]) -> _Run:
        """Replace a run that diverges by one with shorter steps, which later runs take too."""
        if not (self.may_shorten and divergences(run.statistics)) or is_short(self.options):
            return run
        rejected = (1 - self.options["target_accept"]) / _FEWER_REJECTIONS
        self.options, self.may_shorten = self.options | {"target_accept": 1 - rejected}, False
        return self._after(run, paths)

    def _after(self, run: _Run, changes: dict[str, Any]) -> _Run:
        """Sample in coordinates that are learned from a run, with some changes to the options."""
        points = run.points.to_numpy().reshape(-1, len(self.density.centre))
        try:
            with doing(_LEARNING):
                learned = _straightened(self.density, points[:: -(-len(points) // _MOST_DRAWS)])
        except np.linalg.LinAlgError:
            # The chains hardly moved, and so told nothing.
            return self._run(self.at_the_mode, self.options | changes)
        options = self.options | {"tune": _LATER_TUNE} | changes
        # The metric is about right from the start, so no early draw need be forgotten.
        return self._run(learned, {"early_window_switch_freq": options["tune"]} | options)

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
