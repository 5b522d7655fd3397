"""What a family of models provides, so that each verb of a model need be written only once.

A family must build itself, and describe and rebuild itself. Every other hook has a default, which
is a refusal where no general answer exists.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import UnsupportedError
from bayeshawkes._curves.description import Description, indescribable_priors
from bayeshawkes._curves.parameters import Parameters
from bayeshawkes._inference.parametric import CurvePosterior
from bayeshawkes._inference.posterior import Posterior
from bayeshawkes._predict.check import Comparison, Frequencies
from bayeshawkes._predict.futures import Futures
from bayeshawkes._predict.horizon import Asked, Horizon
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._predict.score import Score
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.events import Events
from bayeshawkes._records.pattern import Pattern
from bayeshawkes._records.points import Points
from bayeshawkes._records.series import Series, series_of
from bayeshawkes._results import posterior_of
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Array, Bounds, Fit, Label, MarkSource, Times
from bayeshawkes._whittle.local_periodogram import LocalPeriodogram

if TYPE_CHECKING:
    import pymc as pm

    from bayeshawkes._pymc.curves import Priors

#: What a user builds a model of.
ModelData: TypeAlias = Events | Counts | Points | LocalPeriodogram
#: The arguments that a user gave, by name.
Arguments: TypeAlias = Mapping[str, Any]
#: What a model prints: names, each with its text.
Rows: TypeAlias = list[tuple[str, str]]

PosteriorT = TypeVar("PosteriorT", bound=Posterior)
DrawsT = TypeVar("DrawsT")

#: The values at which arguments of :class:`Model` ask for nothing, and so suit every family.
_IDLE = {
    "likelihood": "whittle",
    "productivity": None,
    "marks": None,
    "detection": None,
    "start": None,
    "supercritical": False,
    "reporting": None,
    "dispersion": None,
    "delay": None,
    "truncation": None,
    "kernels": "shared",
}


class Component(ABC):
    """Something more that is known of each event, such as its place.

    Its posterior shares no parameter with the family's, and is sampled beside it. Each verb first
    gets the family's answer, and then lets the components add to it.
    """

    posterior: CurvePosterior

    @abstractmethod
    def rows(self) -> Rows:
        """Return what it adds to the printed model."""

    @abstractmethod
    def describe(self, arrays: Arrays) -> Description:
        """Return what it adds to the model's description."""

    @abstractmethod
    def estimates(self, fit: Fit) -> xr.Dataset:
        """Return the draws that it adds to a summary."""

    @abstractmethod
    def add_to_replicates(
        self, records: Sequence[Any], fit: Fit | None, rng: np.random.Generator
    ) -> Sequence[Any]:
        """Complete records that were simulated from a fit, or without one, from the prior."""

    @abstractmethod
    def add_to_score(self, score: Score, fit: Fit, data: Series, n_draws: int) -> Score:
        """Complete the score of a record that is on the fitted one's clock, and has its past."""

    @abstractmethod
    def add_to_futures(
        self, futures: Futures, fit: Fit, horizon: Horizon, rng: np.random.Generator
    ) -> Futures:
        """Complete the futures of a forecast."""


class Family(ABC, Generic[PosteriorT, DrawsT]):
    """One kind of model, of one record. Its hooks take the ``draws`` that its posterior gives."""

    #: Names it in saved files, so it must never change.
    name: ClassVar[str]
    #: The public class that holds it.
    public_class: ClassVar[str] = "Model"
    #: The arguments of :class:`Model` that it takes. The others are refused.
    takes: ClassVar[tuple[str, ...]] = ()
    #: What a refusal calls it, and what it then says to use: for some verbs, and for any other.
    #: An argument that has no advice of its own is to be left out.
    called: ClassVar[str]
    instead_of: ClassVar[Mapping[str, str]] = {}
    instead: ClassVar[str]

    def __init__(self, posterior: PosteriorT, components: Sequence[Component] = ()) -> None:
        self.posterior, self.components = posterior, tuple(components)

    # Building, printing and saving

    @classmethod
    def suits(cls, data: ModelData, likelihood: str | None) -> bool:
        """Tell whether :class:`Model` should take this family. Its ``auto`` gives no likelihood."""
        return False

    @classmethod
    @abstractmethod
    def build(cls, data: Any, arguments: Arguments) -> Self:
        """Build the model that a user asks for. Arguments left at their defaults are absent."""

    @classmethod
    def auto(cls, data: Any, overrides: Arguments) -> tuple["Family[Any, Any]", dict[str, str]]:
        """Build the model that suits the data, and give the reason for each argument."""
        return cls.build(data, overrides), dict.fromkeys(overrides, "as given")

    @abstractmethod
    def describe(self, arrays: Arrays) -> Description:
        """Return all that was asked for and chosen, as plain values. Arrays go into ``arrays``."""

    @classmethod
    @abstractmethod
    def rebuild(cls, record: Any, described: Description, arrays: Arrays) -> Self:
        """Undo :meth:`describe`, with no new search of the data."""

    @property
    def parameters(self) -> Parameters:
        """The parameters that are curves."""
        posterior = self.posterior
        return posterior.parameters if isinstance(posterior, CurvePosterior) else Parameters([])

    @property
    def title(self) -> str:
        """The first line of the printed model."""
        return self.called[0].upper() + self.called[1:]

    def rows(self) -> Rows:
        """Return the other lines. By default, each parameter with its priors."""
        return [(parameter.name, str(parameter)) for parameter in self.parameters]

    def printed(self, data: str, rows: Rows, reasons: Arguments) -> str:
        """Lay out the title, the data, some rows and the reason for each choice, in two columns."""
        rows = [("data", data), *rows]
        width = max(10, *map(len, [*dict(rows), *reasons]))
        lines = [self.title, *(f"  {name:<{width}} {text}" for name, text in rows)]
        if reasons:
            lines += ["Chosen from the data", *(f"  {n:<{width}} {x}" for n, x in reasons.items())]
        return "\n".join(lines)

    def add_priors(self) -> "Priors":
        """Add the priors to the current ``pm.Model``. By default, those of curves."""
        from bayeshawkes._pymc.curves import add_curves

        assert isinstance(self.posterior, CurvePosterior)
        return add_curves(self.posterior)

    @property
    def given_model(self) -> "pm.Model | None":
        """The user's own ``pm.Model``, if the family is built around one."""
        return None

    def pymc_prior(self, name: str) -> Any:
        """Add one parameter's prior to the current ``pm.Model``, and return its value."""
        raise UnsupportedError(
            f"pymc_prior does not apply to {self.called}. Use its pymc_model, and add to that."
        )

    def indescribable_priors(self) -> list[str]:
        """Return the text of each prior that a file cannot hold."""
        return indescribable_priors(self.parameters)

    # Refusals

    @classmethod
    def refusal(cls, what: str) -> UnsupportedError:
        """Return the error for a verb or an argument that this family lacks."""
        advice = cls.instead_of.get(what, "Leave it out." if what.endswith("=") else cls.instead)
        return UnsupportedError(f"{what} does not apply to {cls.called}. {advice}")

    @classmethod
    def taken(cls, arguments: Arguments) -> dict[str, Any]:
        """Return the arguments that this family takes. Refuse any other that is not idle."""
        for name, value in arguments.items():
            idle = name in _IDLE and type(value) is type(_IDLE[name]) and value == _IDLE[name]
            if name not in cls.takes and not idle:
                raise cls.refusal(f"{name}=")
        return {name: value for name, value in arguments.items() if name in cls.takes}

    def check_can(self, verb: str) -> None:
        """Refuse a verb, before any work is done, if this family has not written its hook."""
        hook = _HOOKS[verb]
        if getattr(type(self), hook) is getattr(Family, hook):
            raise self.refusal(verb)

    def refuse_frequencies(self, asked: Frequencies) -> None:
        """Refuse a range of frequencies, for a check that compares no spectra over time."""
        if asked.given:
            raise UnsupportedError(
                f"The check of {self.called} compares no local spectra; leave out omega_min= and "
                "omega_max=."
            )

    # The hooks of the verbs that every model has

    def of_trial(self, trial: Label | None) -> Self:
        """Return the family with its results for one trial. By default, all trials are alike."""
        if trial is not None:
            raise self.refusal("trial=")
        return self

    def estimates(self, fit: Fit, time: Times | None = None) -> xr.Dataset:
        """For ``summary``: return the draws to tabulate. By default, those that are monitored."""
        if time is not None:
            raise self.refusal("time=")
        self.posterior.check_signature(fit)
        return self.posterior.monitored(posterior_of(fit))

    def covariate_effects(self, fit: Fit) -> xr.Dataset:
        """For ``summary``: return the draws of what one unit of each covariate does."""
        variables = self.posterior.variables(fit)
        each = (parameter.covariate_effects(variables) for parameter in self.parameters)
        return xr.Dataset({name: x for effects in each for name, x in effects.items()})

    def finish_table(self, table: pd.DataFrame, estimates: xr.Dataset) -> pd.DataFrame:
        """For ``summary``: add or drop rows and columns. By default, put dates in their zone."""
        if "time" not in table:
            return table
        return table.assign(time=self.series.clock.local(table["time"]))

    def mark_law(self, marks: MarkSource | None) -> MarkLaw | None:
        """For ``simulate`` and ``forecast``: return the law of new marks, given the user's."""
        if marks is not None:
            raise self.refusal("marks=")
        return None

    def prior_draws(self, size: int, rng: np.random.Generator) -> DrawsT:
        """For ``simulate``: return draws from the prior."""
        raise self.refusal("simulate without a fit")

    def replicates(
        self, draws: DrawsT, law: MarkLaw | None, simulator: Simulator
    ) -> Sequence[Series | Pattern]:
        """For ``simulate``: return a record for each draw, observed as the data were."""
        raise self.refusal("simulate")

    def comparison(
        self, draws: DrawsT, level: float, asked: Frequencies, simulator: Simulator
    ) -> Comparison:
        """For ``predictive_check``: measure the data and a replicate for each draw."""
        raise self.refusal("predictive_check")

    def scorable(self, data: Events | Counts) -> Series:
        """For ``score`` and ``forecast``: return the record inside new data, if it suits."""
        return series_of(data)

    def log_densities(self, draws: DrawsT, data: Series, start: float) -> Score:
        """For ``score``: score from ``start`` a record with the fitted one's clock and past."""
        raise self.refusal("score")

    def horizon(self, record: Series, asked: Asked) -> Horizon:
        """For ``forecast``: return the period that follows a record."""
        if asked.population is not None:
            raise UnsupportedError(
                "population= is used up by an outbreak, so it needs counts under the renewal "
                "likelihood; leave it out."
            )
        return Horizon.after(record, asked.trial, asked.length, asked.bin_size, asked.n_futures)

    def futures(
        self,
        draws: DrawsT,
        horizon: Horizon,
        law: MarkLaw | None,
        drift: bool,
        simulator: Simulator,
    ) -> Futures:
        """For ``forecast``: return a future for each draw."""
        raise self.refusal("forecast")

    @property
    def series(self) -> Series:
        """The record, for a verb that works in time."""
        assert not isinstance(self.posterior.record, Pattern)
        return self.posterior.record

    # The further results of :class:`Model`, which documents them

    def spread(self, fit: Fit, marks: Array | None) -> xr.DataArray:
        raise self.refusal("spread")

    def background_map(
        self, fit: Fit, window: Bounds | None, cells: int, n_draws: int
    ) -> xr.DataArray:
        raise self.refusal("background_map")

    def periodogram(self, data: Events | Counts) -> LocalPeriodogram:
        raise self.refusal("periodogram")

    def curves(self, fit: Fit, time: Times | None) -> xr.Dataset:
        raise self.refusal("curves")

    def spectrum(
        self,
        fit: Fit,
        time: Times | None,
        omega: Array | None,
        bin_size: float | None,
        normalize: bool,
    ) -> xr.DataArray:
        raise self.refusal("spectrum")

    def autocovariance(
        self, draws: DrawsT, time: Times | None, lag: Array | None, bin_size: float | None
    ) -> xr.DataArray:
        raise self.refusal("autocovariance")

    def fertility(self, fit: Fit, time: Times | None, lag: Array | None) -> xr.DataArray:
        raise self.refusal("fertility")

    def branching(
        self,
        fit: Fit,
        time: Times | None,
        lag: float | None,
        detected: float,
        dispersion: float | None,
    ) -> xr.DataArray:
        raise self.refusal("branching")

    def lags(self, fit: Fit, time: Times | None) -> xr.Dataset:
        raise self.refusal("lags")

    def lead_lag(self, fit: Fit, time: Times | None, lag: Array | None) -> xr.Dataset:
        raise self.refusal("lead_lag")

    def etas(self, fit: Fit, reference_mark: float | None) -> xr.Dataset:
        raise self.refusal("etas")

    def intensity(self, draws: DrawsT, time: Times | None, trial: Label | None) -> xr.DataArray:
        raise self.refusal("intensity")

    def residuals(self, fit: Fit, rng: np.random.Generator) -> xr.Dataset:
        raise self.refusal("residuals")

    def nowcast(self, draws: DrawsT, rng: np.random.Generator) -> xr.DataArray:
        raise self.refusal("nowcast")

    def completeness(self, fit: Fit, time: Times | None) -> xr.DataArray:
        raise self.refusal("completeness")

    def parents(self, fit: Fit, n_draws: int) -> xr.Dataset:
        raise self.refusal("parents")

    def edge_probability(self, fit: Fit, threshold: float, time: Times | None) -> xr.DataArray:
        raise self.refusal("edge_probability")


#: The hook without which each verb cannot be done.
_HOOKS = {
    "simulate": "replicates",
    "predictive_check": "comparison",
    "score": "log_densities",
    "forecast": "futures",
}
