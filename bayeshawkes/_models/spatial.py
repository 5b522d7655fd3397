"""The model of a point pattern that users build, print, fit and query."""

from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import probability, whole_number
from bayeshawkes._compat import groups_of, put_group
from bayeshawkes._curves.curves import Constant, CurveLike, Spline
from bayeshawkes._curves.description import describe_curve, rebuild_curve
from bayeshawkes._inference.intervals import tabulate
from bayeshawkes._inference.spatial_assembly import assemble_spatial
from bayeshawkes._inference.spatial_posterior import SpatialPosterior
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._models.front import Front
from bayeshawkes._numerics.seeds import generator
from bayeshawkes._predict import patterns
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.points import Points, pattern_of, points_around
from bayeshawkes._records.rasters import as_given, edges_between, middles
from bayeshawkes._results import drop_scalars
from bayeshawkes._typing import Array, Fit, Seed, Tensor

_SPLINE, _CONSTANT = Spline(), Constant()
_GRID_FREQUENCIES = 50


class SpatialModel(Front[SpatialPosterior]):
    """A Bayesian Hawkes model of a point pattern, as :class:`SpatialProcess` defines it.

    Parameters
    ----------
    points : Points
    baseline, branching : curve or float
        ``Constant()``; ``Spline()`` for a smooth surface; ``Covariate(map)``; a sum of them; or a
        number to hold the parameter fixed.
    scale : Constant or float
        The Gaussian's standard deviation along each axis, or the Cauchy's scale.
    kernel : {"gaussian", "cauchy"}
        The law of the step from parent to child. The second has a heavy tail.
    anisotropic : bool, default False
        Whether to learn the ``aspect`` and the ``angle`` of an elliptical kernel.
    n_tiles : int, optional
        About how many tiles the window is cut into. By default ``0.4 √points``, from 9 to 64, and
        fewer if the clusters would not fit. More show finer surfaces, and fewer, wider clusters.
    """

    def __init__(
        self,
        points: Points,
        *,
        baseline: CurveLike = _SPLINE,
        branching: CurveLike = _CONSTANT,
        scale: CurveLike = _CONSTANT,
        kernel: str = "gaussian",
        anisotropic: bool = False,
        n_tiles: int | None = None,
    ) -> None:
        self._points = points
        self._posterior = assemble_spatial(
            pattern_of(points), baseline, branching, scale, kernel, anisotropic, n_tiles
        )

    @property
    def data(self) -> Points:
        """The pattern."""
        return self._points

    @property
    def tiles(self) -> pd.DataFrame:
        """The centre, area, count and weight of each tile, which is one term of the likelihood."""
        summary = self._posterior.summary
        centre, pilot = summary.tiling.centre, summary.pilot
        x, y = as_given(centre.real, centre.imag, summary.pattern.projection)
        columns = {"x": x, "y": y, "area": summary.tiling.area, "count": self._posterior.totals}
        weight = pilot.weights.whittle / pilot.overdispersion
        return pd.DataFrame(columns | {"weight": weight}).rename_axis("tile")

    def fit(
        self,
        draws: int = 1000,
        *,
        tune: int = 600,
        chains: int = 4,
        random_seed: Seed = None,
        progressbar: bool = True,
        target_accept: float = 0.9,
        **options: Any,
    ) -> Fit:
        """Sample the posterior, with the arguments of :meth:`Model.fit`, and warn of misfit.

        Returns
        -------
        DataTree or InferenceData
            Its posterior holds ``baseline``, ``branching`` and ``mean_density``, over ``y`` and
            ``x`` if they vary; ``scale``; and any ``aspect`` and ``angle``. The coordinate
            ``inside`` marks the places in the window. Its log-likelihood has a term for each tile.
        """
        options |= {"progressbar": progressbar, "target_accept": target_accept}
        return self._fit(random_seed, draws=draws, tune=tune, chains=chains, **options)

    def find_map(self, *, priors: bool = True) -> xr.Dataset:
        """Return the posterior mode, as :meth:`Model.find_map` does."""
        self._check_unchanged()
        return self._posterior.mode(priors)

    def surfaces(self, idata: Fit, x: Any = None, y: Any = None) -> xr.Dataset:
        """Evaluate every parameter of a fit on any grid of ``x`` by ``y``."""
        surfaces = self._posterior.surfaces(self._posterior.draws(idata), *self._axes(x, y))
        return drop_scalars(surfaces, x=x, y=y)

    def spectrum(
        self, idata: Fit, x: Any = None, y: Any = None, omega: Any = None, *, angle: float = 0.0
    ) -> xr.DataArray:
        """Return each draw's local Bartlett density, as :meth:`SpatialProcess.spectrum` does.

        By default, at three by three places, and 50 wave numbers across the bands.
        """
        posterior, (across, up) = self._posterior, self._axes(x, y, 3)
        ends = np.abs(posterior.summary.waves[[0, -1]])
        grid = np.geomspace(ends[0], ends[1], _GRID_FREQUENCIES) if omega is None else omega
        omegas = Clock().numbers("omega", grid)
        waves = omegas * np.exp(1j * np.radians(angle))
        array = posterior.spectrum(posterior.draws(idata), across, up, waves).rename("spectrum")
        return drop_scalars(
            array.assign_coords(x=across, y=up, omega=omegas), x=x, y=y, omega=omega
        )

    def summary(
        self, idata: Fit, x: Any = None, y: Any = None, *, prob: float = 0.9
    ) -> pd.DataFrame:
        """Tabulate each parameter's mean, sd and central interval, at places if it varies.

        By default, at those of three by three places that lie in the window.
        """
        surfaces = self.surfaces(idata, *self._axes(x, y, 3))
        table = tabulate(surfaces, prob)
        if "inside" not in table:
            return table
        if x is None and y is None and surfaces["inside"].any():
            table = table[table["inside"].ne(False)].reset_index(drop=True)
        return table[["parameter", "x", "y", "mean", "sd", "lower", "median", "upper"]]

    def simulate(
        self, idata: Fit = None, draws: int = 100, *, random_seed: Seed = None
    ) -> list[Points]:
        """Simulate patterns in the data's window, each from one draw of a fit, or of the prior."""
        posterior, rng = self._posterior, generator(random_seed)
        size = whole_number("draws", draws, 1)
        if idata is None:
            self._check_priors()
            chosen = patterns.prior_draws(posterior, size, rng)
        else:
            chosen = posterior.draws(idata).spread(size)
        region, projection = posterior.record.region, posterior.record.projection
        drawn = patterns.replicates(posterior, chosen, rng)
        return [points_around(Pattern(places, region, projection)) for places in drawn]

    def predictive_check(
        self, idata: Fit, draws: int = 200, *, level: float = 0.05, random_seed: Seed = None
    ) -> xr.Dataset:
        """Test whether the pattern looks like replicates, by one global envelope.

        It also stores the replicates' counts in the ``posterior_predictive`` group of ``idata``.

        Returns
        -------
        xarray.Dataset
            ``p_value``, and for ``counts`` (over tile), the Poisson-normalised ``spectrum`` (over
            omega) and the distance to the ``nearest`` neighbour (over quantile), the variables of
            :meth:`Model.predictive_check`. ``attrs["verdict"]`` says it in words.
        """
        posterior, level = self._posterior, probability("level", level)
        size = whole_number("draws", draws, int(np.ceil(1 / level)) - 1)
        chosen = posterior.draws(idata).spread(size)
        result = patterns.predictive_check(posterior, chosen, level, generator(random_seed))
        if not isinstance(idata, xr.Dataset) and "posterior" in groups_of(idata):
            counts = result["counts_replicates"].astype(np.int64).assign_coords(draw=range(size))
            put_group(
                idata,
                "posterior_predictive",
                counts.expand_dims(chain=[0]).to_dataset(name="counts"),
            )
            # ArviZ looks for replicates of every observed variable.
            put_group(idata, "observed_data", posterior.totals.to_dataset())
        return result

    def observe(
        self,
        name: str,
        *,
        baseline: Any,
        branching: Any,
        scale: Any,
        aspect: Any = None,
        angle: Any = 0.0,
    ) -> Tensor:
        """Add this model's likelihood, without its priors, to the current ``pm.Model``.

        Each parameter is a scalar, or has one value for each row of :attr:`tiles`. The
        log-likelihood has the dimension ``{name}_block``, which runs over the tiles.
        """
        from bayeshawkes._pymc.spatial import observe_pattern

        summary, kernel = self._posterior.summary, self._posterior.kernel
        return observe_pattern(name, summary, kernel, (baseline, branching, scale), aspect, angle)

    def __repr__(self) -> str:
        posterior = self._posterior
        shown = posterior.parts[: None if posterior.anisotropic else 3]
        rows = [("grid", repr(posterior.summary)), *((part.name, str(part)) for part in shown)]
        kernel = "anisotropic " * posterior.anisotropic + posterior.family.title()
        return self._printed(f"Hawkes model on the plane with the {kernel} kernel", rows)

    def _axes(self, x: Any, y: Any, size: int | None = None) -> tuple[Array, Array]:
        """Return the user's axes, or else ``size`` places along each, or else those of a fit."""
        pattern, grid = self._posterior.record, self._posterior.grid
        across, up = grid["x"].to_numpy(), grid["y"].to_numpy()
        if size is not None:
            edges = edges_between(*pattern.region.corners, size, size)
            across, up = as_given(middles(edges[0]), middles(edges[1]), pattern.projection)
        numbers = Clock().numbers
        return across if x is None else numbers("x", x), up if y is None else numbers("y", y)

    def _describe(self, arrays: Arrays) -> dict[str, Any]:
        posterior = self._posterior
        return {
            "kind": "SpatialModel",
            "curves": {part.name: describe_curve(part, arrays) for part in posterior.parts[:3]},
            "options": {
                "kernel": posterior.family,
                "anisotropic": posterior.anisotropic,
                "n_tiles": posterior.summary.n_tiles,
            },
            "lost_priors": self._priors_as_text(posterior.parts),
        }

    @classmethod
    def _rebuild(
        cls, record: Pattern, spec: dict[str, Any], arrays: Arrays, kernel: type[Kernel] | None
    ) -> Self:
        curves = {name: rebuild_curve(curve, arrays) for name, curve in spec["curves"].items()}
        model = cls(points_around(record), **spec["options"] | curves)
        model._lost_priors = tuple(spec["lost_priors"])
        return model


def spatial_posterior_behind(model: SpatialModel) -> SpatialPosterior:
    """Return what a model is made of."""
    if not isinstance(model, SpatialModel):
        raise TypeError(f"The first argument must be the SpatialModel, got {type(model).__name__}.")
    return model._posterior
