"""The family of stationary networks, as a model sees it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import positive_number
from bayeshawkes._curves.curves import Curve
from bayeshawkes._curves.description import Description, describe_curve, rebuild_curve
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._families.contract import Arguments, Family, Rows
from bayeshawkes._families.network import check, history, score
from bayeshawkes._families.network.baseline import BaselineCurve, baseline_curve
from bayeshawkes._families.network.curve_posterior import MEAN, CurveNetworkPosterior
from bayeshawkes._families.network.posterior import NetworkDraws, NetworkPosterior
from bayeshawkes._findings import report
from bayeshawkes._lasso.dictionary import Dictionary
from bayeshawkes._lasso.lasso import network_dictionary, network_record
from bayeshawkes._predict.check import Comparison, Frequencies
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._predict.score import Score
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series
from bayeshawkes._results import posterior_of, sample_dims
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Array, Fit, Label, Times

if TYPE_CHECKING:
    from bayeshawkes._pymc.curves import Priors

#: By default an edge matters if an event adds or removes this many others. A continuous prior never
#: gives exactly zero, and a few thousand events tell this much from it.
EDGE_THRESHOLD = 0.03


class NetworkFamily(Family[NetworkPosterior, NetworkDraws]):
    """Event times on any number of channels, which may excite or inhibit each other."""

    name = "network"
    public_class = "NetworkModel"
    called = "a NetworkModel"
    instead = "For channels that only excite each other, use Model(events)."
    instead_of: ClassVar = {
        "find_map": "Its prior has no mode worth finding; use fit, or for a point estimate, lasso.",
        "simulate without a fit": "Its prior is too wide to simulate; pass a fit or use a Network.",
        "time=": "Nothing in it changes; leave it out, or pass baseline=Spline() to the model.",
        "marks=": "It reads no marks; leave it out, or use Model.auto(events.select()).",
    }

    @classmethod
    def build(cls, data: Events, arguments: Arguments) -> Self:
        record, sparsity = network_record(data), arguments["sparsity"]
        functions = network_dictionary(
            record, arguments["support"], arguments["n_basis"], arguments["dictionary"]
        )
        sparsity = (
            1 / record.n_channels if sparsity is None else positive_number("sparsity", sparsity)
        )
        curve = baseline_curve(record, arguments["baseline"], functions.length)
        return cls._of(record, functions, sparsity, curve)

    def describe(self, arrays: Arrays) -> Description:
        functions = self.posterior.dictionary
        curves = {p.name: describe_curve(p, arrays) for p in self.parameters}
        return curves | {
            "support": functions.length,
            "n_basis": int(functions.size),
            "dictionary": functions.name,
            "sparsity": self.posterior.units.sparsity,
        }

    @classmethod
    def rebuild(cls, record: EventRecord, described: Description, arrays: Arrays) -> Self:
        functions = Dictionary(described["dictionary"], described["n_basis"], described["support"])
        curve = rebuild_curve(described["baseline"], arrays) if "baseline" in described else None
        bound = BaselineCurve(record, curve, functions.length) if isinstance(curve, Curve) else None
        return cls._of(record, functions, described["sparsity"], bound)

    @classmethod
    def _of(
        cls,
        record: EventRecord,
        functions: Dictionary,
        sparsity: float,
        curve: BaselineCurve | None,
    ) -> Self:
        if curve is None:
            return cls(NetworkPosterior(record, functions, sparsity))
        return cls(CurveNetworkPosterior(record, functions, sparsity, curve))

    @property
    def parameters(self) -> Parameters:
        posterior = self.posterior
        return Parameters(
            [posterior.curve.parameter] if isinstance(posterior, CurveNetworkPosterior) else []
        )

    def printed(self, data: str, rows: Rows, reasons: Arguments) -> str:
        functions, show = self.posterior.dictionary, self.series.clock.format_duration
        curve = "".join(f", baseline {parameter.form}" for parameter in self.parameters)
        return (
            f"NetworkModel({data}, {functions.size} {functions.name} functions over "
            f"{show(functions.length)}, sparsity {self.posterior.units.sparsity:.2g}{curve})"
        )

    def add_priors(self) -> "Priors":
        from bayeshawkes._families.network.graph import add_horseshoe

        return add_horseshoe(self.posterior)

    def estimates(self, fit: Fit, time: Times | None = None) -> xr.Dataset:
        posterior, draws = self.posterior, self.posterior.draws(fit)
        variables = posterior_of(fit)
        median = history.lags(posterior, draws)["median_lag"]
        chance = self.edge_probability(fit, EDGE_THRESHOLD, None)
        strength = variables["strength"].assign_coords(
            edge_probability=chance.variable,
            # The lags of an absent edge only repeat the prior.
            median_lag=median.median(sample_dims(median)).where(chance > 0.5).variable,
        )
        estimates = xr.Dataset({"strength": strength})
        if not isinstance(posterior, CurveNetworkPosterior):
            if time is not None:
                raise self.refusal("time=")
            return estimates.assign(baseline=variables["baseline"])
        times = None if time is None else self.series.inside(time)
        baseline = variables[MEAN] if times is None else posterior.curves(draws, times)
        return estimates.assign(baseline=baseline)

    def covariate_effects(self, fit: Fit) -> xr.Dataset:
        variables = posterior_of(fit)
        levels = {parameter.level.name: variables[MEAN] for parameter in self.parameters}
        each = (p.covariate_effects(variables.assign(levels)) for p in self.parameters)
        return xr.Dataset({name: x for effects in each for name, x in effects.items()})

    def finish_table(self, table: pd.DataFrame, estimates: xr.Dataset) -> pd.DataFrame:
        last, labels = ["edge_probability", "median_lag"], self.posterior.coords["source"].tolist()
        # Beside the empty cells of other rows, labels that are whole numbers turn into floats.
        table["source"] = pd.Series(
            [labels[labels.index(x)] if x in labels else x for x in table["source"]], dtype=object
        )
        return super().finish_table(table[[*table.columns.drop(last), *last]], estimates)

    def edge_probability(self, fit: Fit, threshold: float, time: Times | None) -> xr.DataArray:
        steps = posterior_of(fit)["interactions"]
        matters = abs(steps).mean("lag") * self.posterior.dictionary.length > threshold
        return matters.mean(sample_dims(steps)).rename("edge_probability")

    def lags(self, fit: Fit, time: Times | None) -> xr.Dataset:
        return history.lags(self.posterior, self.posterior.draws(fit))

    def intensity(
        self, draws: NetworkDraws, time: Times | None, trial: Label | None
    ) -> xr.DataArray:
        return history.intensity(self.posterior, draws, time, trial)

    def residuals(self, fit: Fit, rng: np.random.Generator) -> xr.Dataset:
        return history.residuals(self.posterior, self.posterior.draws(fit), rng)

    def replicates(
        self, draws: NetworkDraws, law: MarkLaw | None, simulator: Simulator
    ) -> Sequence[Series]:
        posterior = self.posterior
        support, cuts = posterior.dictionary.length, posterior.cells.cuts

        def simulated(rows: Array, rng: np.random.Generator) -> tuple[EventRecord, bool]:
            return check.replicate(posterior.record, rows, support, rng, cuts)

        results = simulator.map(simulated, posterior.rows(draws), draws.size)
        records, stopped = zip(*results, strict=True)
        if caveat := check.explosions(stopped):
            report(caveat)
        return records

    def comparison(
        self, draws: NetworkDraws, level: float, asked: Frequencies, simulator: Simulator
    ) -> Comparison:
        self.refuse_frequencies(asked)
        return check.comparison(self.posterior, draws, simulator)

    def scorable(self, data: Events | Counts) -> Series:
        if not isinstance(data, Events):
            raise TypeError(f"data must be Events(times, channel=...), got {type(data).__name__}.")
        return score.on_channels(record_of(data), self.posterior.record)

    def log_densities(self, draws: NetworkDraws, data: Series, start: float) -> Score:
        assert isinstance(data, EventRecord)
        return score.score(self.posterior, draws, data, start)


FAMILY = NetworkFamily
