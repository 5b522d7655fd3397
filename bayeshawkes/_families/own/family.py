"""The family of a PyMC model of the user's. What it does not change, it does as any one series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
import xarray as xr

from bayeshawkes._curves.description import Description
from bayeshawkes._curves.tables import Tabulated
from bayeshawkes._families.contract import ModelData
from bayeshawkes._families.own import description
from bayeshawkes._families.own.posterior import OwnPosterior, OwnRenewalPosterior
from bayeshawkes._families.renewal.family import RenewalFamily
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.family import SeriesFamily
from bayeshawkes._findings import warn
from bayeshawkes._predict.futures import Futures
from bayeshawkes._predict.horizon import Horizon
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._predict.score import Score
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Array, Fit, Times

if TYPE_CHECKING:
    import pymc as pm


class OwnFamily(SeriesFamily):
    """One series under the Whittle or the exact likelihood, with the user's tensors as curves."""

    name = "own"
    called = "a PyMC model of your own"
    instead_of: ClassVar[Mapping[str, str]] = {
        **SeriesFamily.instead_of,
        "pymc_prior": "Use that of a Model which was built from curves.",
    }
    posterior: OwnPosterior

    @classmethod
    def suits(cls, data: ModelData, likelihood: str | None) -> bool:
        return False

    @classmethod
    def inside(cls, model: "pm.Model", name: str | None) -> tuple[Events | Counts, "OwnFamily"]:
        """Return the data of a model's Hawkes node, and its family."""
        # This imports PyMC, which a model that is loaded from a file never waits for.
        from bayeshawkes._families.own.graph import Graph

        graph = Graph(model, name)
        posterior = replace(graph.node.posterior, graph=graph, node_name=graph.name)
        return graph.node.data, _family_of(posterior)

    def describe(self, arrays: Arrays) -> Description:
        return description.describe(self.posterior, arrays)

    @classmethod
    def rebuild(cls, record: Series, described: Description, arrays: Arrays) -> Self:
        return cast(Self, _family_of(description.rebuild(record, described, arrays)))

    @property
    def title(self) -> str:
        return f"{super().title}, as the node {self.posterior.node_name!r} of a PyMC model"

    @property
    def given_model(self) -> "pm.Model | None":
        return self.posterior.graph and self.posterior.graph.model

    def indescribable_priors(self) -> list[str]:
        return [] if self.posterior.graph is None else ["in your pm.Model"]

    def pymc_prior(self, name: str) -> Any:
        raise self.refusal("pymc_prior")

    def curves(self, fit: Fit, time: Times | None) -> xr.Dataset:
        return self.posterior.listed(super().curves(fit, time))

    def _curves_of_new_trial(self, draws: SeriesDraws, time: Array) -> xr.Dataset:
        if any(parameter.by_trial for parameter in self._tabulated):
            return xr.Dataset()
        return super()._curves_of_new_trial(draws, time)

    def _prior_pool(self, size: int, rng: np.random.Generator) -> xr.Dataset:
        assert self.posterior.graph is not None
        return self.posterior.graph.prior(self._pool_size(size), rng)

    def log_densities(self, draws: SeriesDraws, data: Series, start: float) -> Score:
        self._check_tables(data.window[1])
        return super().log_densities(draws, data, start)

    def futures(
        self,
        draws: SeriesDraws,
        horizon: Horizon,
        law: MarkLaw | None,
        drift: bool,
        simulator: Simulator,
    ) -> Futures:
        self._check_tables(horizon.edges[-1])
        return super().futures(draws, horizon, law, drift, simulator)

    @property
    def _tabulated(self) -> list[Tabulated]:
        return [parameter for parameter in self.parameters if isinstance(parameter, Tabulated)]

    def _check_tables(self, end: float) -> None:
        """Warn of a curve of the user's that a prediction needs until ``end``."""
        names, last = [p.name for p in self._tabulated if p.varies], self.series.window[1]
        if names and end > last:
            warn(
                "curve-ends",
                f"Your curve of {' and '.join(names)} is known until "
                f"{self.series.clock.format(last)}, and the prediction holds it at its last "
                "value. So no cycle or trend goes on, and the bands may be too narrow.",
                "For a curve that goes on, pass one from Model.pymc_prior, unchanged.",
            )


class OwnRenewalFamily(OwnFamily, RenewalFamily):
    """The same under the renewal likelihood."""

    posterior: OwnRenewalPosterior


def _family_of(posterior: OwnPosterior) -> OwnFamily:
    """The user's model says nothing of any places, so they get no component."""
    return (OwnRenewalFamily if posterior.method == "renewal" else OwnFamily)(posterior, None)


FAMILY = OwnFamily
