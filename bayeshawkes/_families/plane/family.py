"""The family of point patterns, as a model sees it."""

from collections.abc import Sequence
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayeshawkes._curves.description import Description, describe_curve, rebuild_curves
from bayeshawkes._families.contract import Arguments, Family, Rows
from bayeshawkes._families.plane import build, predict
from bayeshawkes._families.plane.build import PlaneSpecification
from bayeshawkes._families.plane.posterior import PlanePosterior
from bayeshawkes._families.shared import describe_search, restore_search
from bayeshawkes._inference.draws import CurveDraws
from bayeshawkes._inference.start import start_at
from bayeshawkes._moments.dispersal import SCALE
from bayeshawkes._predict.check import Comparison, Frequencies
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._records.clock import Clock
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.points import Points, pattern_of
from bayeshawkes._records.rasters import as_given, edges_between, middles
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Array, Fit, Times
from bayeshawkes._whittle.description import describe_tiles, rebuild_tiles

#: A summary and a spectrum are given at this many places a side: the middle, and around it.
FEW_PLACES = 3


class PlaneFamily(Family[PlanePosterior, CurveDraws]):
    """A pattern of points with no times, under the Whittle likelihood of its tiles."""

    name = "plane"
    public_class = "SpatialModel"
    called = "a SpatialModel, whose points have no times or marks"
    instead = (
        "Use simulate, predictive_check or az.compare; or for events with times and places, "
        "Model(Events(times, location=...))."
    )

    @classmethod
    def build(cls, data: Points, arguments: Arguments) -> Self:
        return cls(build.build(pattern_of(data), PlaneSpecification(**arguments)))

    def describe(self, arrays: Arrays) -> Description:
        posterior, parameters = self.posterior, self.posterior.parameters
        surfaces = parameters.baseline, parameters.branching, parameters.kernel[SCALE.name]
        return {
            **describe_search(posterior),
            "curves": {surface.name: describe_curve(surface, arrays) for surface in surfaces},
            "options": {
                "kernel": posterior.kernel_name,
                "anisotropic": posterior.anisotropic,
                "n_tiles": posterior.statistics.n_tiles,
            },
            "pilot": describe_tiles(posterior.statistics, arrays),
        }

    @classmethod
    def rebuild(cls, record: Pattern, described: Description, arrays: Arrays) -> Self:
        curves, options = rebuild_curves(described["curves"], arrays), described["options"]
        wanted = PlaneSpecification(**options | curves)
        if "mode" not in described:
            # Files before format 3 do not hold what the search found.
            return cls(build.build(record, wanted))
        statistics = rebuild_tiles(record, options["n_tiles"], described["pilot"], arrays)
        parameters = build.bind(wanted, statistics)
        mode = restore_search(parameters, described)
        likelihood = build.likelihood_for(wanted.kernel, statistics, parameters)
        start = start_at(mode, parameters, likelihood)
        return cls(PlanePosterior(record, wanted.kernel, parameters, likelihood, start, statistics))

    @property
    def title(self) -> str:
        kernel = "anisotropic " * self.posterior.anisotropic + self.posterior.kernel_name.title()
        return f"Hawkes model on the plane with the {kernel} kernel"

    def rows(self) -> Rows:
        idle = [] if self.posterior.anisotropic else self.posterior.stretches
        shown = [(p.name, str(p)) for p in self.parameters if p not in idle]
        return [("grid", repr(self.posterior.statistics)), *shown]

    def axes(
        self, x: ArrayLike | None, y: ArrayLike | None, size: int | None = None
    ) -> tuple[Array, Array]:
        """Return the user's axes, or else ``size`` places along each, or else those of a fit."""
        pattern, grid = self.posterior.record, self.posterior.grid
        across, up = grid["x"].to_numpy(), grid["y"].to_numpy()
        if size is not None:
            edges = edges_between(*pattern.region.corners, size, size)
            across, up = as_given(middles(edges[0]), middles(edges[1]), pattern.projection)
        numbers = Clock().numbers
        return across if x is None else numbers("x", x), up if y is None else numbers("y", y)

    def estimates(
        self,
        fit: Fit,
        time: Times | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
    ) -> xr.Dataset:
        surfaces = self.posterior.surfaces(self.posterior.draws(fit), *self.axes(x, y, FEW_PLACES))
        # Of the default places, those outside the window are left out, unless all are.
        trimmed = x is None and y is None and surfaces["inside"].any()
        return surfaces if trimmed else surfaces.drop_vars("inside")

    def finish_table(self, table: pd.DataFrame, estimates: xr.Dataset) -> pd.DataFrame:
        if "inside" in table:
            table = table[table["inside"].ne(False)].reset_index(drop=True)
        columns = ["parameter", "x", "y", "mean", "sd", "lower", "median", "upper"]
        return table[columns] if "x" in table else table

    def prior_draws(self, size: int, rng: np.random.Generator) -> CurveDraws:
        return predict.prior_draws(self.posterior, size, rng)

    def replicates(
        self, draws: CurveDraws, law: MarkLaw | None, simulator: Simulator
    ) -> Sequence[Pattern]:
        region, projection = self.posterior.record.region, self.posterior.record.projection
        drawn = predict.replicates(self.posterior, draws, simulator.rng)
        return [Pattern(places, region, projection) for places in drawn]

    def comparison(
        self, draws: CurveDraws, level: float, asked: Frequencies, simulator: Simulator
    ) -> Comparison:
        self.refuse_frequencies(asked)
        return predict.comparison(self.posterior, draws, simulator.rng)


FAMILY = PlaneFamily
