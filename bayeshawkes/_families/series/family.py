"""The family of one series, as a model sees it."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayeshawkes._checks import UnsupportedError, one_of
from bayeshawkes._curves.curves import Spline
from bayeshawkes._curves.description import Description
from bayeshawkes._curves.specification import Specification
from bayeshawkes._curves.trial_bases import NEW_TRIAL
from bayeshawkes._families.contract import Arguments, Family, ModelData, Rows
from bayeshawkes._families.places.component import Places
from bayeshawkes._families.series import (
    auto,
    branching,
    build,
    check,
    description,
    moments,
    replicates,
    trials,
)
from bayeshawkes._families.series.count_futures import count_futures
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.etas import etas
from bayeshawkes._families.series.event_futures import event_futures
from bayeshawkes._families.series.intensity import event_times, intensity, residuals
from bayeshawkes._families.series.new_marks import completeness
from bayeshawkes._families.series.parents import parents
from bayeshawkes._families.series.posterior import SeriesPosterior
from bayeshawkes._families.series.score import (
    check_marks_of,
    count_residuals,
    for_trials_of,
    score_counts,
    score_events,
)
from bayeshawkes._families.shared import (
    AUTOMATIC,
    KERNEL_SHARING,
    SPECTRUM_FREQUENCIES,
    SUMMARY_TIMES,
    check_causal,
    horizon_row,
    restore_search,
    times_in,
)
from bayeshawkes._findings import Option, note
from bayeshawkes._inference.parametric import GRID_TIMES
from bayeshawkes._inference.start import start_at
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._kernels.kernel import profile_lags, title_of
from bayeshawkes._kernels.parameter import Component
from bayeshawkes._predict.check import Comparison, Frequencies
from bayeshawkes._predict.futures import Futures
from bayeshawkes._predict.horizon import Horizon
from bayeshawkes._predict.prior import event_limit, first_within, prior_variables
from bayeshawkes._predict.replicates import Simulator
from bayeshawkes._predict.score import Score
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series, series_of
from bayeshawkes._results import sample_dims
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Array, Bounds, Fit, Label, MarkSource, Times
from bayeshawkes._whittle.block_statistics import BlockStatistics
from bayeshawkes._whittle.local_periodogram import (
    LocalPeriodogram,
    periodogram_around,
    statistics_of,
)

#: Results with a further axis of lags are given at this many times: every tenth of the window.
_SLICES = 11

#: The residuals of counts average their laws over this many draws, each of which runs a filter.
_RESIDUAL_DRAWS = 100


class SeriesFamily(Family[SeriesPosterior, SeriesDraws]):
    """One series of events or counts, under the Whittle or the exact likelihood."""

    name = "series"
    takes = (
        *("baseline", "branching", "kernel", "kernels", "likelihood", "productivity"),
        *("start", "supercritical", "reporting", "dispersion", "delay", "truncation"),
        *("marks", "detection"),
    )
    called = "a model of one series"
    instead_of: ClassVar[Mapping[str, str]] = {
        "nowcast": "Use Model.auto on counts with dates of report, from read_counts(reported=), or "
        "give a known delay of the reports as truncation=.",
        "completeness": "For events with magnitudes, use Model.auto(events, "
        "marks=GutenbergRichter()); for counts, give dates of report or truncation=.",
    }
    instead = "It needs several channels; give them with channel=, or use summary."

    def __init__(self, posterior: SeriesPosterior, places: Places | None) -> None:
        super().__init__(posterior, [] if places is None else [places])
        self.places = places

    @classmethod
    def suits(cls, data: ModelData, likelihood: str | None) -> bool:
        return True

    @classmethod
    def build(cls, data: Events | Counts | LocalPeriodogram, arguments: Arguments) -> Self:
        record, statistics, given = unpacked(data, arguments)
        likelihood = given.pop("likelihood", "whittle")
        wanted = Specification(Spline(), Spline(), Exponential())._replace(**given)
        posterior = build.build(likelihood, record, statistics, wanted)
        if auto.has_marks(record) and not posterior.parameters.reads_marks:
            message = "The marks are not used, and that may bias branching."
            marked = Option("productivity", python="likelihood='exact' and productivity=Constant()")
            note("unused-marks", message, "To use them, pass {}; or use {}.", marked, AUTOMATIC)
        return cls.around(posterior)

    @classmethod
    def auto(
        cls, data: Events | Counts | LocalPeriodogram, overrides: Arguments
    ) -> tuple[Family[Any, Any], dict[str, str]]:
        posterior, reasons = auto.automatic(*unpacked(data, overrides))
        return cls.around(posterior), reasons

    @classmethod
    def around(cls, posterior: SeriesPosterior) -> Self:
        """Return the family of a posterior, with a component for any places in its record."""
        return cls(posterior, Places.of(posterior.record, posterior.parameters))

    def describe(self, arrays: Arrays) -> Description:
        return description.describe(self.posterior, arrays)

    @classmethod
    def rebuild(cls, record: Series, described: Description, arrays: Arrays) -> Self:
        ingredients = description.ingredients(record, described, arrays)
        posterior = cls._rebuilt_posterior(*ingredients, described, arrays)
        posterior = description.as_described(posterior, described)
        places = Places.rebuild(posterior.record, described, arrays)
        return cls.around(posterior) if places is None else cls(posterior, places)

    @classmethod
    def _rebuilt_posterior(
        cls,
        record: Series,
        statistics: BlockStatistics | None,
        wanted: Specification,
        described: Description,
        arrays: Arrays,
    ) -> SeriesPosterior:
        method = described["likelihood"]
        if "mode" not in described:
            # Files before format 3 do not hold what the search found.
            return build.build(method, record, statistics, wanted)
        scales = build.scales_for(record, statistics, wanted)
        kernel, parameters = wanted.bound(record, scales)
        mode = restore_search(parameters, described)
        approximation = {name: arrays[f"likelihood_{name}"] for name in described["approximation"]}
        likelihood = build.likelihood_for(
            method, record, statistics, kernel, parameters, approximation
        )
        start = start_at(mode, parameters, likelihood)
        return SeriesPosterior(
            record, kernel, parameters, method, likelihood, start, scales, statistics, approximation
        )

    @property
    def title(self) -> str:
        return f"Hawkes model with the {title_of(self.posterior.kernel)} kernel"

    def rows(self) -> Rows:
        record, kernel, rows = self.series, self.posterior.kernel, self._likelihood_rows()
        if isinstance(record, EventRecord) and record.has_history:
            earlier = f"{len(record.with_history) - len(record):,} events before"
            rows.insert(0, ("history", f"{earlier} {record.clock.format(record.window[0])}"))
        # The given shares of a Discrete kernel are many, and go on one line.
        shares = [p for p in self.parameters if p.fixed and isinstance(p.declared, Component)]
        shares = shares if isinstance(kernel, Discrete) else []
        rows += [(p.name, str(p)) for p in self.parameters if p not in shares]
        if shares:
            rows += [("p", f"= {', '.join(f'{share.level.value:.3g}' for share in shares)}")]
        if profile_lags(kernel) is not None:
            rows += [horizon_row(record, self.posterior.horizon)]
        if (magnitudes := self.posterior.parameters.magnitudes) is not None:
            rows += [("marks", str(magnitudes.recording.law))]
        return rows

    def pymc_prior(self, name: str) -> Any:
        from bayeshawkes._pymc import pieces

        posterior, parameters = self.posterior, self.posterior.parameters
        if name == "productivity" and parameters.tilt is not None:
            raise UnsupportedError(
                "This model's productivity differs from lag to lag, which HawkesExact cannot "
                "follow; use a Model with productivity=Constant()."
            )
        hidden = (*parameters.kernel, *(parameters.mark_slopes if parameters.tilt else ()))
        hidden += parameters.magnitudes.members if parameters.magnitudes else ()
        curves = {parameter.name: parameter for parameter in parameters if parameter not in hidden}
        if one_of("parameter", name, (*curves, "kernel")) == "kernel":
            return pieces.add_kernel(posterior, posterior.kernel, parameters.kernel)
        return pieces.add_curve(posterior, curves[name])

    def _likelihood_rows(self) -> Rows:
        if self.posterior.method == "whittle":
            return [("grid", repr(self.posterior.statistics))]
        return [("likelihood", f"exact, in {self.posterior.likelihood.n_terms} blocks")]

    def of_trial(self, trial: Label | None) -> Self:
        return self if trial is None else self._at(trials.position_of(trial, self.series))

    def _at(self, position: int) -> Self:
        """Return the family with all its results for the trial at a position."""
        if not self.parameters.by_trial:
            return self
        other = copy(self)
        other.posterior = replace(self.posterior, trial=position)
        return other

    def estimates(self, fit: Fit, time: Times | None = None) -> xr.Dataset:
        posterior, times = self.posterior, times_in(self.series, time, SUMMARY_TIMES)
        draws = posterior.draws(fit)
        curves = posterior.shown(posterior.curves(draws, times))
        if "trial" not in curves.dims:
            return curves
        return trials.in_one_column(curves, self._curves_of_new_trial(draws, times), draws)

    def _curves_of_new_trial(self, draws: SeriesDraws, time: Array) -> xr.Dataset:
        return draws.of_trial(NEW_TRIAL).curves(time)

    def finish_table(self, table: pd.DataFrame, estimates: xr.Dataset) -> pd.DataFrame:
        if self.posterior.parameters.may_pass_one and "branching" in estimates:
            chance = (estimates["branching"] > 1).mean(sample_dims(estimates))
            table.loc[table["parameter"] == "branching", "above_1"] = chance.to_numpy().ravel()
        return super().finish_table(table, estimates)

    def mark_law(self, marks: MarkSource | None) -> MarkLaw | None:
        return replicates.law_of_marks(self.series, self.posterior.parameters, marks)

    def prior_draws(self, size: int, rng: np.random.Generator) -> SeriesDraws:
        pool, record = self._prior_pool(size, rng), self.series
        draws, time = self.posterior.draws(pool), self.posterior.time
        codes = range(len(record.windows) if self.parameters.by_trial else 1)
        peak = np.mean([draws.of_trial(code).mean_density(time).max(axis=1) for code in codes], 0)
        n_events = np.broadcast_to(peak * record.span * len(record.windows), pool.sizes["sample"])
        return self.posterior.draws(
            first_within(pool, n_events, event_limit(record.n_events), size)
        )

    def _prior_pool(self, size: int, rng: np.random.Generator) -> xr.Dataset:
        return prior_variables(self.posterior, self._pool_size(size), rng)

    def _pool_size(self, size: int) -> int:
        """Return enough draws from the prior that ``size`` are likely to be far from explosion."""
        return 4 * size + 20

    def replicates(
        self, draws: SeriesDraws, law: MarkLaw | None, simulator: Simulator
    ) -> Sequence[Series]:
        tables = replicates.tables(draws)
        return simulator.map(replicates.replicator(draws, law), tables, draws.size)

    def comparison(
        self, draws: SeriesDraws, level: float, asked: Frequencies, simulator: Simulator
    ) -> Comparison:
        return check.comparison(draws, self.posterior.scales.fastest, asked, simulator)

    def log_densities(self, draws: SeriesDraws, data: Series, start: float) -> Score:
        check_causal(draws.kernel, "score")
        draws = for_trials_of(draws, data)
        if isinstance(data, EventRecord):
            return score_events(draws, data, start, self.posterior.open_horizon)
        return score_counts(draws, data, start)

    def futures(
        self,
        draws: SeriesDraws,
        horizon: Horizon,
        law: MarkLaw | None,
        drift: bool,
        simulator: Simulator,
    ) -> Futures:
        check_causal(draws.kernel, "forecast")
        draws = draws.of_trial(horizon.trial)
        if isinstance(record := horizon.record, CountRecord):
            return count_futures(draws, record, horizon, drift, simulator.rng)
        if record is not draws.record:
            check_marks_of(draws, record)
        open_horizon = self.posterior.open_horizon
        return event_futures(draws, horizon, law, drift, simulator, open_horizon=open_horizon)

    def periodogram(self, data: Events | Counts) -> LocalPeriodogram:
        return periodogram_around(self.posterior.statistics or statistics_of(data), data)

    def curves(self, fit: Fit, time: Times | None) -> xr.Dataset:
        times = times_in(self.series, time, len(self.posterior.time))
        return self.posterior.curves(self.posterior.draws(fit), times)

    def spectrum(
        self,
        fit: Fit,
        time: Times | None,
        omega: Array | None,
        bin_size: float | None,
        normalize: bool,
    ) -> xr.DataArray:
        omega = self.posterior.frequencies(SPECTRUM_FREQUENCIES) if omega is None else omega
        times = times_in(self.series, time, GRID_TIMES)
        return moments.spectrum(self.posterior.draws(fit), times, omega, bin_size, normalize)

    def autocovariance(
        self, draws: SeriesDraws, time: Times | None, lag: Array | None, bin_size: float | None
    ) -> xr.DataArray:
        return moments.autocovariance(draws, times_in(self.series, time, _SLICES), lag, bin_size)

    def fertility(self, fit: Fit, time: Times | None, lag: Array | None) -> xr.DataArray:
        times = times_in(self.series, time, _SLICES)
        return moments.fertility(self.posterior.draws(fit), times, lag)

    def branching(
        self,
        fit: Fit,
        time: Times | None,
        lag: float | None,
        detected: float,
        dispersion: float | None,
    ) -> xr.DataArray:
        draws, times = (
            self.posterior.draws(fit),
            times_in(self.series, time, len(self.posterior.time)),
        )
        branching.check_resolved(self.series, lag)

        def curve_of(draws: SeriesDraws) -> xr.DataArray:
            values = branching.within(draws, times, lag)
            if detected < 1 or dispersion is not None:
                branching.check_correctable(draws)
                statistics = self.posterior.statistics
                values = branching.corrected(values, detected, dispersion, statistics)
            return branching.labelled(draws, times, values)

        of_each = draws.trial is None and branching.by_trial(draws, lag)
        curve = trials.stacked(curve_of, draws, len(times)) if of_each else curve_of(draws)
        steady = time is None and not branching.varies(draws, lag)
        return curve.isel(time=0, drop=True) if steady else curve

    def lags(self, fit: Fit, time: Times | None) -> xr.Dataset:
        times = self.series.inside(np.mean(self.series.window) if time is None else time)
        return moments.lags(self.posterior.draws(fit), times).assign(horizon=self.posterior.horizon)

    def etas(self, fit: Fit, reference_mark: float | None) -> xr.Dataset:
        return etas(self.posterior.draws(fit), reference_mark)

    def intensity(
        self, draws: SeriesDraws, time: Times | None, trial: Label | None
    ) -> xr.DataArray:
        return intensity(draws, time, trial)

    def residuals(self, fit: Fit, rng: np.random.Generator) -> xr.Dataset:
        draws = self.posterior.draws(fit)
        if isinstance(record := self.series, CountRecord):
            return count_residuals(draws.at_most(_RESIDUAL_DRAWS), record, rng)
        return residuals(draws, rng)

    def completeness(self, fit: Fit, time: Times | None) -> xr.DataArray:
        draws = self.posterior.draws(fit)
        if draws.parameters.magnitudes is None:
            raise self.refusal("completeness")
        return completeness(draws, event_times(draws), time)

    def spread(self, fit: Fit, marks: Array | None) -> xr.DataArray:
        return self._places_for(fit).spread(fit, marks)

    def background_map(
        self, fit: Fit, window: Bounds | None, cells: int, n_draws: int
    ) -> xr.DataArray:
        return self._places_for(fit).background_map(fit, window, cells, n_draws)

    def _places_for(self, fit: Fit) -> Places:
        self.posterior.check_signature(fit)
        if self.places is None:
            raise UnsupportedError("The events have no places; give them to Events as location=.")
        return self.places

    def parents(self, fit: Fit, n_draws: int) -> xr.Dataset:
        draws, places = self.posterior.draws(fit).at_most(n_draws), self.places
        by_place = partial(places.descent, fit, self.posterior.horizon) if places else None
        return parents(draws, event_times(draws), by_place)


def unpacked(
    data: Events | Counts | LocalPeriodogram, arguments: Arguments
) -> tuple[Series, BlockStatistics | None, dict[str, Any]]:
    """Return the record to fit, any statistics of it that were given, and the other arguments."""
    others = dict(arguments)
    # One channel has one edge, so every way of sharing kernels is the same.
    one_of("kernels", others.pop("kernels", "shared"), KERNEL_SHARING)
    start = others.pop("start", None)
    if isinstance(data, LocalPeriodogram):
        if start is not None:
            raise UnsupportedError("start= needs the Events themselves, and not their periodogram.")
        return series_of(data.data), statistics_of(data), others
    record = series_of(data)
    if start is None:
        return record, None, others
    if not isinstance(record, EventRecord):
        raise UnsupportedError("start= needs event times; for Counts, leave out the earlier bins.")
    return record.since(float(record.clock.numbers("start", start)[0])), None, others


FAMILY = SeriesFamily
