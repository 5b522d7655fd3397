"""The family of several channels, as a model sees it."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
import xarray as xr

from bayeshawkes._curves.description import (
    Description,
    describe_curve,
    rebuild_curve,
    rebuild_curves,
)
from bayeshawkes._families.channels import build, check, lags, moments, predict, score
from bayeshawkes._families.channels.auto import automatic
from bayeshawkes._families.channels.draws import ChannelDraws
from bayeshawkes._families.channels.intensity import intensity
from bayeshawkes._families.channels.labels import effects_by_label, on_channels
from bayeshawkes._families.channels.lead import lead_lag
from bayeshawkes._families.channels.parameters import ChannelSpecification, bind
from bayeshawkes._families.channels.posterior import ChannelPosterior
from bayeshawkes._families.channels.residuals import residuals
from bayeshawkes._families.contract import Arguments, Family, ModelData, Rows
from bayeshawkes._families.series.branching import check_resolved
from bayeshawkes._families.shared import (
    SUMMARY_TIMES,
    check_causal,
    describe_search,
    described_kernel,
    horizon_row,
    kernel_description,
    restore_search,
    times_in,
)
from bayeshawkes._findings import Option, note, warn
from bayeshawkes._inference.start import start_at
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.kernel import profile_lags
from bayeshawkes._predict.check import Comparison, Frequencies
from bayeshawkes._predict.futures import Futures
from bayeshawkes._predict.horizon import Horizon
from bayeshawkes._predict.replicates import Simulator, replicate_window
from bayeshawkes._predict.score import Score
from bayeshawkes._records.counts import Counts
from bayeshawkes._records.data import record_of
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.events import Events
from bayeshawkes._records.series import Series
from bayeshawkes._results import posterior_of, sample_dims
from bayeshawkes._simulate.marked import MarkLaw
from bayeshawkes._typing import Array, Fit, Label, Times
from bayeshawkes._whittle.cross_statistics import CrossStatistics, summarise_channels
from bayeshawkes._whittle.description import describe_cross, rebuild_cross

if TYPE_CHECKING:
    from bayeshawkes._pymc.curves import Priors

#: A spectrum is given at this many frequencies by default. Each has a matrix for every draw.
_FREQUENCIES = 30

_ONE_CHANNEL = "It is for a model of one channel"
_PICK_ONE = "pick a channel with data.select(label), or pool them with data.select()"
_UNUSED_MARKS = (
    "The marks are not used, since a model of several channels cannot read them, and that may bias "
    "the edges."
)


class ChannelFamily(Family[ChannelPosterior, ChannelDraws]):
    """Events or counts on 2 to 12 channels: who drives whom, and when."""

    name = "channels"
    takes = ("baseline", "branching", "kernel", "kernels", "productivity")
    called = "a model of several channels"
    instead = (
        f"{_ONE_CHANNEL}. With several, use predictive_check, score and fertility; or {_PICK_ONE}."
    )
    instead_of: ClassVar = {
        f"{name}=": f"It is for one channel; several take the Whittle likelihood alone. "
        f"Leave it out, {_PICK_ONE}."
        for name in (
            "likelihood",
            "productivity",
            "start",
            "supercritical",
            "reporting",
            "dispersion",
            "detection",
            "delay",
            "truncation",
        )
    } | {
        f"{name}=": f"{_ONE_CHANNEL}. Leave it out, {_PICK_ONE}."
        for name in ("marks", "bin_size", "detected", "offspring_dispersion")
    }

    @classmethod
    def suits(cls, data: ModelData, likelihood: str | None) -> bool:
        return isinstance(data, Events | Counts) and record_of(data).n_channels > 1

    @classmethod
    def build(cls, data: Events | Counts, arguments: Arguments) -> Self:
        given = cls._without_productivity(arguments)
        if isinstance(data, Events) and data.mark is not None:
            pooled = Option("channel", False, "data.select()")
            note("unused-marks", _UNUSED_MARKS, "To use them, pool the channels with {}.", pooled)
        return cls(build.build(_summarised(data), ChannelSpecification(**given)))

    @classmethod
    def auto(cls, data: Events | Counts, overrides: Arguments) -> tuple[Self, dict[str, str]]:
        if isinstance(data, Counts) and isinstance(overrides.get("kernel"), Discrete):
            warn(
                "regions-as-channels",
                "The columns are taken as channels, which infect each other and cannot grow. So "
                "their branching is no reproduction number of an outbreak.",
                "For regions, give them as trials, with Counts(table, trial=True). For channels, "
                "use Model in place of Model.auto.",
            )
        given, statistics = cls._without_productivity(overrides), _summarised(data)
        if isinstance(data, Events) and data.mark is not None and "productivity" not in overrides:
            unread = Option("mark", False, "productivity=None")
            warn("unused-marks", _UNUSED_MARKS, "Pass {} to accept this.", unread)
        posterior, reasons = automatic(statistics, given)
        return cls(posterior), reasons

    @classmethod
    def _without_productivity(cls, arguments: Arguments) -> dict[str, Any]:
        """Drop ``productivity=None``, which is taken only as the word that marks may go unread."""
        others = dict(arguments)
        if others.pop("productivity", None) is not None:
            raise cls.refusal("productivity=")
        return others

    def describe(self, arrays: Arrays) -> Description:
        posterior, parameters = self.posterior, self.posterior.parameters
        # Every kernel has the same curves.
        prefix, first = next(iter(parameters.kernels.items()))
        return {
            **kernel_description(posterior.kernel),
            **describe_search(posterior),
            "statistics": describe_cross(posterior.statistics, arrays),
            "baseline": [describe_curve(baseline, arrays) for baseline in parameters.baselines],
            "branching": [describe_curve(edge, arrays) for edge in parameters.edges],
            "rooted": parameters.rooted.tolist(),
            "curves": {p.name.removeprefix(prefix): describe_curve(p, arrays) for p in first},
            "kernels": posterior.sharing,
        }

    @classmethod
    def rebuild(cls, record: Series, described: Description, arrays: Arrays) -> Self:
        edges = np.array([rebuild_curve(curve, arrays) for curve in described["branching"]], object)
        wanted = ChannelSpecification(
            [rebuild_curve(curve, arrays) for curve in described["baseline"]],
            edges.reshape(record.n_channels, -1),
            described_kernel(described, rebuild_curves(described["curves"], arrays)),
            described["kernels"],
            np.array(described["rooted"]),
        )
        if "mode" not in described:
            # Files before format 3 do not hold what the search found.
            return cls(build.build(summarise_channels(record), wanted))
        statistics = rebuild_cross(record, described["statistics"], arrays)
        kernel, parameters = bind(wanted, statistics, statistics.grid.scales.lags)
        mode = restore_search(parameters, described)
        likelihood = build.likelihood_for(statistics, kernel, parameters)
        start = start_at(mode, parameters, likelihood)
        return cls(
            ChannelPosterior(statistics, kernel, parameters, wanted.kernels, likelihood, start)
        )

    @property
    def title(self) -> str:
        return f"Hawkes network with the {type(self.posterior.kernel).__name__} kernel"

    def rows(self) -> Rows:
        posterior, parameters = self.posterior, self.posterior.parameters
        assert posterior.record.channels is not None
        labels = posterior.record.channels.tolist()
        names = [f"baseline of {label}" for label in labels]
        names += [f"{source} -> {target}" for target in labels for source in labels]
        names += parameters.kernel_names(labels)
        rows = [
            ("grid", repr(posterior.statistics)),
            *zip(names, map(str, parameters), strict=True),
        ]
        if profile_lags(posterior.kernel) is not None:
            rows += [horizon_row(posterior.record, posterior.resolved_lags[1])]
        if not posterior.statistics.pilot.shows.any():
            rows += [("note", "no excitation shows, so the kernel is held near the mean wait")]
        return rows

    def add_priors(self) -> "Priors":
        from bayeshawkes._families.channels.graph import add_channels

        return add_channels(self.posterior)

    def estimates(self, fit: Fit, time: Times | None = None) -> xr.Dataset:
        times = times_in(self.series, time, SUMMARY_TIMES)
        return self.posterior.shown(self.posterior.draws(fit).curves(times))

    def covariate_effects(self, fit: Fit) -> xr.Dataset:
        return effects_by_label(posterior_of(fit), self.posterior.draws(fit))

    def prior_draws(self, size: int, rng: np.random.Generator) -> ChannelDraws:
        return predict.prior_draws(self.posterior, size, rng)

    def replicates(
        self, draws: ChannelDraws, law: MarkLaw | None, simulator: Simulator
    ) -> Sequence[Series]:
        tables = predict.tables(draws, replicate_window(self.series))
        return simulator.map(partial(predict.replicate, draws), tables, draws.size)

    def comparison(
        self, draws: ChannelDraws, level: float, asked: Frequencies, simulator: Simulator
    ) -> Comparison:
        return check.comparison(
            draws, self.posterior.statistics.grid.scales.fastest, asked, simulator
        )

    def scorable(self, data: Events | Counts) -> Series:
        return on_channels(cast(Series, record_of(data)), self.series.channels)

    def log_densities(self, draws: ChannelDraws, data: Series, start: float) -> Score:
        check_causal(draws.kernel, "score")
        return score.score_channels(draws, data, start)

    def futures(
        self,
        draws: ChannelDraws,
        horizon: Horizon,
        law: MarkLaw | None,
        drift: bool,
        simulator: Simulator,
    ) -> Futures:
        check_causal(draws.kernel, "forecast")
        return predict.futures(draws, horizon, drift, simulator)

    def curves(self, fit: Fit, time: Times | None) -> xr.Dataset:
        return self.posterior.draws(fit).curves(
            times_in(self.series, time, len(self.posterior.time))
        )

    def spectrum(
        self,
        fit: Fit,
        time: Times | None,
        omega: Array | None,
        bin_size: float | None,
        normalize: bool,
    ) -> xr.DataArray:
        if bin_size is not None:
            raise self.refusal("bin_size=")
        bands = self.posterior.statistics.grid.omega
        omega = np.geomspace(bands[0], bands[-1], _FREQUENCIES) if omega is None else omega
        times = times_in(self.series, time, SUMMARY_TIMES)
        return moments.spectrum(self.posterior.draws(fit), times, omega, normalize)

    def fertility(self, fit: Fit, time: Times | None, lag: Array | None) -> xr.DataArray:
        times = times_in(self.series, time, SUMMARY_TIMES)
        return moments.fertility(self.posterior.draws(fit), times, lag)

    def branching(
        self,
        fit: Fit,
        time: Times | None,
        lag: float | None,
        detected: float,
        dispersion: float | None,
    ) -> xr.DataArray:
        if detected < 1 or dispersion is not None:
            raise self.refusal("detected=" if detected < 1 else "offspring_dispersion=")
        check_resolved(self.series, lag)
        parameters = self.posterior.parameters
        varies = parameters.edges.varies or (lag is not None and parameters.kernels_vary)
        times = times_in(self.series, time, len(self.posterior.time) if varies else 1)
        edges = lags.branching_within(self.posterior.draws(fit), times, lag)
        return edges if varies or time is not None else edges.isel(time=0, drop=True)

    def lags(self, fit: Fit, time: Times | None) -> xr.Dataset:
        times = self.series.inside(np.mean(self.series.window) if time is None else time)
        described = lags.lags(self.posterior.draws(fit), times)
        return described.assign(horizon=self.posterior.resolved_lags[1])

    def lead_lag(self, fit: Fit, time: Times | None, lag: Array | None) -> xr.Dataset:
        draws = self.posterior.draws(fit)
        check_causal(draws.kernel, "lead")
        if not len(times := times_in(self.series, time, len(self.posterior.time))):
            raise ValueError("time is empty; leave it out for the mean over the window.")
        return lead_lag(draws, times, lag, self.posterior.resolved_lags)

    def intensity(
        self, draws: ChannelDraws, time: Times | None, trial: Label | None
    ) -> xr.DataArray:
        check_causal(draws.kernel, "conditional intensity")
        return intensity(draws, time, trial)

    def residuals(self, fit: Fit, rng: np.random.Generator) -> xr.Dataset:
        draws = self.posterior.draws(fit)
        check_causal(draws.kernel, "residual")
        return residuals(draws, rng)

    def edge_probability(self, fit: Fit, threshold: float, time: Times | None) -> xr.DataArray:
        edges = self.curves(fit, time)["branching"]
        edges = edges.mean("time") if time is None and "time" in edges.dims else edges
        return (edges > threshold).mean(sample_dims(edges)).rename("edge_probability")


def _summarised(data: Events | Counts) -> CrossStatistics:
    if isinstance(data, Events) and data.location is not None:
        warn(
            "unused-places",
            "The places are not used, since a model of several channels cannot read them.",
            "To model them, pool the channels with {}.",
            Option("channel", False, "data.select()"),
        )
    return summarise_channels(cast(Series, record_of(data)))


FAMILY = ChannelFamily
