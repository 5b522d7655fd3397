"""The family of stationary networks, as a model sees it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from bayeshawkes._checks import positive_number
from bayeshawkes._curves.description import Description
from bayeshawkes._families.contract import Arguments, Family, Rows
from bayeshawkes._families.network import check, score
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
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Array

if TYPE_CHECKING:
    from bayeshawkes._pymc.curves import Priors


class NetworkFamily(Family[NetworkPosterior, NetworkDraws]):
    """Event times on any number of channels, which may excite or inhibit each other."""

    name = "network"
    public_class = "NetworkModel"
    called = "a NetworkModel"
    instead = "For channels that only excite each other, use Model(events)."
    instead_of: ClassVar = {
        "find_map": "Its prior has no mode worth finding; use fit, or for a point estimate, lasso.",
        "simulate without a fit": "Its prior is too wide to simulate; pass a fit or use a Network.",
        "time=": "Its interactions do not change; leave it out, or for a drift, use Model(events).",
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
        return cls(NetworkPosterior(record, functions, sparsity))

    def describe(self, arrays: Arrays) -> Description:
        functions = self.posterior.dictionary
        return {
            "support": functions.length,
            "n_basis": int(functions.size),
            "dictionary": functions.name,
            "sparsity": self.posterior.units.sparsity,
        }

    @classmethod
    def rebuild(cls, record: EventRecord, described: Description, arrays: Arrays) -> Self:
        functions = Dictionary(described["dictionary"], described["n_basis"], described["support"])
        return cls(NetworkPosterior(record, functions, described["sparsity"]))

    def printed(self, data: str, rows: Rows, reasons: Arguments) -> str:
        functions, show = self.posterior.dictionary, self.series.clock.format_duration
        return (
            f"NetworkModel({data}, {functions.size} {functions.name} functions over "
            f"{show(functions.length)}, sparsity {self.posterior.units.sparsity:.2g})"
        )

    def add_priors(self) -> "Priors":
        from bayeshawkes._families.network.graph import add_horseshoe

        return add_horseshoe(self.posterior)

    def replicates(
        self, draws: NetworkDraws, law: MarkLaw | None, simulator: Simulator
    ) -> Sequence[Series]:
        def simulated(rows: Array, rng: np.random.Generator) -> tuple[EventRecord, bool]:
            return check.replicate(
                self.posterior.record, rows, self.posterior.dictionary.length, rng
            )

        records, stopped = zip(*simulator.map(simulated, draws.rows, draws.size), strict=True)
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
