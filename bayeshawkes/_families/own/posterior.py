"""The posterior of one series whose priors are the user's, written in PyMC."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._compat import groups_of, make_fit
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._curves.specification import Specification
from bayeshawkes._families.renewal import build as renewal
from bayeshawkes._families.renewal.posterior import RenewalPosterior
from bayeshawkes._families.series import build as series
from bayeshawkes._families.series.counts import count_record, scales_of
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.posterior import SeriesPosterior
from bayeshawkes._inference.start import Start
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.series import Series
from bayeshawkes._results import posterior_of
from bayeshawkes._typing import Array, Fit
from bayeshawkes._whittle.block_statistics import BlockStatistics

if TYPE_CHECKING:
    from bayeshawkes._families.own.graph import Graph

#: Starts the names of the variables that a file holds in place of the graph, and of their dims.
_SAVED = "evaluated_"


@dataclass(eq=False)
class OwnPosterior(SeriesPosterior):
    """Its fits hold the user's variables, from which those of its parameters are evaluated."""

    node_name: str = ""
    #: A model that was loaded from a file has none.
    graph: "Graph | None" = None

    @property
    def subject(self) -> str:
        return f"{super().subject}, as the node {self.node_name!r} of a PyMC model"

    def variables(self, fit: Fit) -> xr.Dataset:
        trace = posterior_of(fit)
        if self.graph is not None:
            return self.graph.variables(trace)
        saved = trace[[name for name in trace.data_vars if str(name).startswith(_SAVED)]]
        if not saved:
            raise ValueError(
                "This model was loaded from a file, which holds no PyMC model, so it reads only "
                "the fit that was saved with it; pass that, or use Model.from_pymc again."
            )
        return saved.rename({name: str(name).removeprefix(_SAVED) for name in saved.data_vars})

    def storable(self, fit: Fit) -> Fit:
        """Add the evaluated curves, since a file holds no code."""
        if self.graph is None:
            return fit
        if isinstance(fit, xr.Dataset):
            curves = self.variables(fit)
            names = [*curves.data_vars, *(dim for dim in curves.dims if dim not in fit.dims)]
            return self.signed(fit.assign(curves.rename({x: f"{_SAVED}{x}" for x in names})))
        groups = groups_of(fit)
        with_draws = groups.keys() & {"posterior", "prior"}
        return make_fit(groups | {name: self.storable(groups[name]) for name in with_draws})

    def check_signature(self, fit: Fit) -> None:
        """A trace by ``pm.sample`` is not marked, so hold its contents against the graph too."""
        super().check_signature(fit)
        if self.graph is not None:
            self.graph.check_trace(posterior_of(fit))
        groups = {} if isinstance(fit, xr.Dataset) else groups_of(fit)
        held = groups.get("observed_data", xr.Dataset()).get(self.node_name)
        if held is None or held.dims[0] != f"{self.node_name}_block":
            return
        observed = self.pointwise_likelihood.arguments[0]
        if held.shape != observed.shape or not np.allclose(held, observed):
            raise ValueError(
                f"idata is a fit of other data than {self.node_name!r} has in this model. Pass the "
                "model that made the fit, or fit this one."
            )

    def _draws(self, variables: xr.Dataset) -> SeriesDraws:
        return super()._draws(self.variables(variables))

    def sample(self, rng: np.random.Generator, **options: Any) -> dict[str, xr.Dataset]:
        assert self.graph is not None
        return self.graph.sample(rng, **options)

    def mode(self, priors: bool) -> xr.Dataset:
        raise UnsupportedError(
            "find_map does not apply to a PyMC model of your own, since the mode of a hierarchy "
            "depends on how it is written. Use fit, or pm.find_MAP."
        )

    def report(self, variables: xr.Dataset) -> xr.Dataset:
        # The user's variables may have any name, and so leave no room for ours.
        return variables

    def with_free_variables(self, variables: xr.Dataset) -> xr.Dataset:
        return variables

    def values(self, variables: xr.Dataset) -> Iterator[Array]:
        assert self.graph is not None
        return self.graph.values(variables)

    def listed(self, curves: xr.Dataset) -> xr.Dataset:
        """Say which of some curves are worth showing, as a fit of the library's does."""
        return curves.assign_attrs(curves=" ".join(map(str, self.shown(curves).data_vars)))

    def monitored(self, variables: xr.Dataset) -> xr.Dataset:
        curves = super().monitored(self.listed(self.curves(self._draws(variables), self.time)))
        # Numbers that were given for each trial or block have no R-hat.
        curves = curves[[n for n, x in curves.items() if (x != x.isel(chain=0, draw=0)).any()]]
        if self.graph is None:
            return curves
        scalars = self.graph.scalars(variables)
        return curves.assign(scalars.drop_vars(curves.variables, errors="ignore"))


class OwnRenewalPosterior(OwnPosterior, RenewalPosterior):
    """The same under the renewal likelihood."""


def scales_for(method: str, record: Series, statistics: BlockStatistics | None) -> Scales:
    """Return the sizes in a record, as the library's own model of it would."""
    if method == "renewal":
        return scales_of(count_record(record))
    return series.scales_for(record, statistics, Specification(None, None, Exponential()))


def posterior_for(
    method: str,
    record: Series,
    kernel: Kernel,
    parameters: HawkesParameters,
    statistics: BlockStatistics | None,
    approximation: Arrays,
) -> OwnPosterior:
    """Return the posterior, as yet with no node. PyMC chooses where its chains start."""
    kind, likelihood = (
        (OwnRenewalPosterior, renewal.likelihood_for(count_record(record), kernel, parameters))
        if method == "renewal"
        else (
            OwnPosterior,
            series.likelihood_for(method, record, statistics, kernel, parameters, approximation),
        )
    )
    start, scales = Start({}, {}, np.empty(0), {}), scales_for(method, record, statistics)
    return kind(
        record, kernel, parameters, method, likelihood, start, scales, statistics, approximation
    )
