"""From a specification to the posterior of one series: its parameters, likelihood and start."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bayeshawkes._checks import UnsupportedError, one_of
from bayeshawkes._curves.parameters import HawkesParameters
from bayeshawkes._curves.specification import Specification
from bayeshawkes._families.magnitudes.choices import with_recording
from bayeshawkes._families.magnitudes.likelihood import with_magnitudes
from bayeshawkes._families.magnitudes.ties import as_fitted, much_tied, untied
from bayeshawkes._families.series.block_length import blocks_for, informative_cells
from bayeshawkes._families.series.draws import SeriesDraws
from bayeshawkes._families.series.likelihoods import exact_likelihood, whittle_likelihood
from bayeshawkes._families.series.posterior import SeriesPosterior
from bayeshawkes._families.series.search import prior_levels, typical_mode, whittle_search
from bayeshawkes._families.series.trials import pooling_for
from bayeshawkes._findings import Option, Remedy, collected_findings, note, warn
from bayeshawkes._inference.criticality import AT_THE_BOUND
from bayeshawkes._inference.density import refined
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.parametric import GRID_TIMES
from bayeshawkes._inference.start import Mode, start_at
from bayeshawkes._kernels.arrays import weight_shares
from bayeshawkes._kernels.description import values_of
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.kernel import Kernel, profile_lags
from bayeshawkes._kernels.marks import MarkTable
from bayeshawkes._kernels.omori import Omori
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._kernels.surface import drifts
from bayeshawkes._periodogram.cutting import FEWEST_DISTINCT_TIMES, FEWEST_EVENTS
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.description import Arrays
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.placeholders import check_placeholders
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics, summarise
from bayeshawkes._whittle.modulation import Sampling

#: The series in the marks is centred anew at most this often. It usually settles in two or three.
_MOST_ROUNDS = 10

#: It has settled when the exponent moves by less than this, over one sd of the marks.
_SETTLED = 0.05

#: A flexible kernel's range may leave out this share of the children, which is within the error of
#: branching. With over 10,000 events it is one over their root instead.
_IDLE_SHARE = 0.01

#: The range then reaches this factor further down, for draws that differ from the mode.
_MARGIN_BELOW = 2

#: And this factor further up, where the tail is less well known.
_MARGIN_ABOVE = 3

#: The exact likelihood is costly to maximise again, so the range must shrink by this factor.
_WORTH_NARROWING = 2

#: Where the rate has a bump and no clusters show, the log of a time scale has this prior sd. The
#: data would not hold it, and a bump in branching with a very slow kernel could mimic the baseline.
_BESIDE_A_BUMP = 0.5

#: A likelihood, its mode, and the arrays at which its approximations were set up.
_Maximum = tuple[CurveLikelihood, Mode, Arrays]


def build(
    likelihood: str, record: Series, statistics: BlockStatistics | None, wanted: Specification
) -> SeriesPosterior:
    """Search for the mode under the likelihood of that name, and return the posterior."""
    check_suited(likelihood, record, wanted)
    if statistics is not None:
        statistics = telling_trials_apart(statistics, pooling_for(wanted, statistics.record))
    builder = _build_whittle if likelihood == "whittle" else _build_exact
    open_horizon = isinstance(wanted.kernel, Omori) and values_of(wanted.kernel)["horizon"] is None
    return replace(builder(record, statistics, wanted), open_horizon=open_horizon)


def check_suited(likelihood: str, record: Series, wanted: Specification) -> None:
    """Refuse an argument that needs another likelihood."""
    one_of("likelihood", likelihood, ("whittle", "exact", "renewal"))
    counted = isinstance(record, CountRecord)
    growing = ["renewal", "exact"] if counted else ["exact", "renewal"]
    table = [
        ("productivity=", wanted.productivity is not None, ["exact"]),
        ("marks=", wanted.marks is not None, ["exact"]),
        ("detection=", wanted.detection is not None, ["exact"]),
        ("start=", record.has_history, ["exact"]),
        ("supercritical=", wanted.supercritical, growing),
        ("reporting=", wanted.reporting is not None, ["renewal"]),
        ("dispersion=", wanted.dispersion is not None, ["renewal", "whittle"]),
        ("delay=", wanted.delay is not None, ["renewal"]),
        ("truncation=", wanted.truncation is not None, ["renewal"]),
        ("A record with dates of report", getattr(record, "revisions", None), ["renewal"]),
        ("imported=", getattr(record, "imported", None) is not None, ["renewal"]),
        ("Flexible(drift=True)", drifts(wanted.kernel), ["whittle", "exact"]),
        ("A Discrete kernel", isinstance(wanted.kernel, Discrete), ["renewal"]),
    ]
    needs = {what: suited for what, given, suited in table if given}
    if not (unmet := [what for what, suited in needs.items() if likelihood not in suited]):
        return
    if counted and (timed := [what for what, suited in needs.items() if suited == ["exact"]]):
        raise UnsupportedError(
            f"{timed[0]} needs event times, which Counts lack; leave it out, or fit the Events "
            "with likelihood='exact'."
        )
    # Advise only a likelihood that takes the other arguments too, lest it send the user back.
    what, common = unmet[0], needs[unmet[0]]
    for other, suited in needs.items():
        if not set(common) & set(suited):
            raise UnsupportedError(
                f"{what} needs likelihood={common[0]!r}. {other} needs "
                f"likelihood={suited[0]!r}. No likelihood takes both, so leave one out."
            )
        common = [name for name in common if name in suited]
    advice = f"{what} needs likelihood={common[0]!r}, and not {likelihood!r}."
    if common[0] == "renewal" and not counted:
        size = "'1D'" if record.clock.unit else "1"
        advice += f" That takes counts; bin the events first, as with to_counts({size})."
    raise UnsupportedError(advice)


def likelihood_for(
    method: str,
    record: Series,
    statistics: BlockStatistics | None,
    kernel: Kernel,
    parameters: HawkesParameters,
    approximation: Arrays,
) -> CurveLikelihood:
    """Return the likelihood, with its approximations set up as given."""
    if method == "exact":
        assert isinstance(record, EventRecord)
        events = as_fitted(record, parameters)
        return _joint_likelihood(kernel, events, parameters, approximation.get("exponents"))
    assert statistics is not None
    inside = None
    if "cells" in approximation:
        inside = Sampling(approximation["cells"], approximation["profile"])
    noisy = parameters.dispersion is not None
    return whittle_likelihood(type(kernel), statistics, approximation["nodes"], inside, noisy)


def scales_for(record: Series, statistics: BlockStatistics | None, wanted: Specification) -> Scales:
    """Return the sizes in a record that the default priors rest on."""
    if statistics is not None:
        scales = statistics.grid.scales._replace(
            time_sd=_BESIDE_A_BUMP if statistics.bump_alone else None
        )
    else:
        events, slowest = _exact_times(record), 4 / record.span
        fastest = max(2 / np.diff(np.unique(events.times)).min(), 4 * slowest)
        scales = Scales(len(events) / events.exposure, slowest, fastest)
    if wanted.productivity is None:
        return scales
    return scales._replace(per_mark=1 / _mark_table(_exact_times(record)).unit)


def unrounded(record: Series) -> Series:
    """Return events with their times taken as exact, as the exact likelihood takes them."""
    return replace(_exact_times(record), given_resolution=0)


def exact_record(record: Series) -> EventRecord:
    """Return the record, if the exact likelihood can take it, and warn of any ties."""
    _check_ties(events := _exact_times(record))
    return events


def telling_trials_apart(given: BlockStatistics, pooling: str) -> BlockStatistics:
    """Return statistics with the trials at least so far apart, and say if they are new."""
    statistics = given.with_pooling(pooling)
    if statistics is not given:
        note(
            "trial-blocks",
            f"The periodogram pools what this model lets differ by trial, so it was made again "
            f"with trials={statistics.pooling!r}.",
            "To compare this model with others, build them on {}.",
            Option("periodogram", python="model.periodogram"),
        )
    return statistics


def _build_whittle(
    record: Series, given: BlockStatistics | None, wanted: Specification
) -> SeriesPosterior:
    noisy = wanted.dispersion is not None
    if isinstance(record, EventRecord) and noisy:
        raise UnsupportedError("dispersion= is noise in counts; bin the events with to_counts.")
    statistics = given or summarise(record, trials=pooling_for(wanted, record))
    wanted = wanted.with_knots(statistics.grid.rate_fit.knots)
    statistics, n_cells = blocks_for(wanted, statistics, may_shorten=given is None)
    grid, scales, cyclic = statistics.grid, scales_for(record, statistics, wanted), n_cells > 1
    kernel, parameters = wanted.bound(record, scales)
    if noisy:
        # The search knows of no noise, and would take it for excitation.
        mode = typical_mode(parameters, scales, statistics if cyclic else None)
        nodes = grid.nodes_for(kernel)
    else:
        mode, nodes = whittle_search(kernel, parameters, statistics, cyclic)
        if lags := _occupied_lags(kernel, parameters, mode, record):
            kernel, parameters = wanted.bound(record, scales, lags)
            mode, nodes = whittle_search(kernel, parameters, statistics, cyclic)

    def likelihood_at(approximation: Arrays) -> CurveLikelihood:
        return likelihood_for("whittle", record, statistics, kernel, parameters, approximation)

    approximation = {"nodes": nodes}
    if cyclic:
        # The search cannot see inside the blocks, so the mode moves once they are in view.
        approximation |= Sampling(np.arange(n_cells), np.eye(n_cells))._asdict()
        mode = refined(mode, parameters, likelihood_at(approximation))
        if statistics.options.get("as_in_format") != 1:
            cells = informative_cells(parameters.baseline, mode, grid.blocks, n_cells)
            approximation |= cells._asdict()
    likelihood = likelihood_at(approximation)
    if noisy or statistics.pooling != "pooled":
        mode = refined(refined(mode, parameters, likelihood), parameters, likelihood)
    start = start_at(mode, parameters, likelihood)
    return SeriesPosterior(
        record,
        kernel,
        parameters,
        "whittle",
        likelihood,
        start,
        scales,
        statistics,
        approximation,
    )


def _build_exact(
    record: Series, statistics: BlockStatistics | None, wanted: Specification
) -> SeriesPosterior:
    reads_marks = any(x is not None for x in (wanted.productivity, wanted.marks, wanted.detection))
    if reads_marks and much_tied(record):
        events = untied(given := _exact_times(record))
        _note_spread(given)
    else:
        events = given = exact_record(record)
    if reads_marks:
        check_placeholders(events.with_history.mark)
    wanted = with_recording(wanted, events)
    if statistics is None and len(events) >= FEWEST_EVENTS:
        # They serve the start and the diagnostics. What limits the Whittle likelihood is no
        # concern.
        with collected_findings():
            statistics = summarise(unrounded(given), trials=pooling_for(wanted, events))
    scales, marked = scales_for(given, statistics, wanted), wanted.productivity is not None
    # Marks are there to explain the bumps, so with them the baseline keeps its even knots.
    if statistics is not None and not marked:
        wanted = wanted.with_knots(statistics.grid.rate_fit.knots)

    def maximised(lags: tuple[float, float]) -> tuple[Kernel, HawkesParameters, _Maximum]:
        kernel, parameters = wanted.bound(events, scales, lags)
        check_continuous(parameters)
        mode = typical_mode(parameters, scales, None if marked else statistics)
        # A process that is held near branching 1, or above, has no spectrum to search.
        critical = parameters.branching.level.value >= AT_THE_BOUND
        if wanted.priors:
            mode |= prior_levels(parameters, wanted.priors)
        elif statistics is not None and not (parameters.weight_profile or critical):
            # A profile has no modes to miss, and reaches beyond the lags that the blocks resolve.
            cyclic = np.isfinite(parameters.baseline.resolution)
            mode |= whittle_search(kernel, parameters, statistics, cyclic)[0]
        return kernel, parameters, _exact_maximum(kernel, events, parameters, mode)

    shortest, longest = events.resolved_lags
    kernel, parameters, (likelihood, mode, approximation) = maximised((shortest, longest))
    lags = _occupied_lags(kernel, parameters, mode, events)
    if lags and lags[1] / lags[0] < longest / shortest / _WORTH_NARROWING:
        kernel, parameters, (likelihood, mode, approximation) = maximised(lags)
    start = start_at(mode, parameters, likelihood)
    return SeriesPosterior(
        given, kernel, parameters, "exact", likelihood, start, scales, statistics, approximation
    )


def _occupied_lags(
    kernel: Kernel, parameters: HawkesParameters, mode: Mode, record: Series
) -> tuple[float, float] | None:
    """Narrow a profile to the lags that hold children at its mode, with a margin on each side.

    Weights can only be positive, so a long row of idle ones would add up to a false excitation.
    The margin above starts no lower than one bin, inside which no lag is told from another.
    """
    lags = profile_lags(kernel)
    if lags is None or parameters.weight_profile is None:
        return None
    draw = {name: value.reshape(1, -1) for name, value in mode.items()}
    time = np.linspace(*record.window, GRID_TIMES)[:, None]
    designs = [parameter.designs(time) for parameter in parameters.kernel]
    theta = parameters.kernel.matrix(draw, designs, [time] * len(designs))[0]
    mass = weight_shares(type(kernel), theta, len(lags)).mean(axis=0).cumsum()
    idle = min(_IDLE_SHARE, record.n_events**-0.5)
    low, high = lags[np.searchsorted(mass, mass[-1] * np.array([idle / 3, 1 - idle]))]
    high = max(high, record.step or 0)
    narrower = max(low / _MARGIN_BELOW, lags[0]), min(high * _MARGIN_ABOVE, lags[-1])
    return None if narrower == (lags[0], lags[-1]) else narrower


def _exact_maximum(
    kernel: Kernel, events: EventRecord, parameters: HawkesParameters, mode: Mode
) -> _Maximum:
    """Find the exact likelihood's mode, and centre its series in the marks there, repeatedly."""

    def draw_at(mode: Mode) -> SeriesDraws:
        variables = xr.Dataset({name: ([f"{name}_"] * x.ndim, x) for name, x in mode.items()})
        return SeriesDraws(variables, parameters, events, kernel)

    settled = not parameters.loses_events
    for attempt in range(_MOST_ROUNDS):
        if attempt and parameters.magnitudes is not None and parameters.loses_events:
            settled = parameters.magnitudes.follow(mode, draw_at(mode).children)
        centre = draw_at(mode).exponents()
        likelihood = _joint_likelihood(kernel, events, parameters, centre)
        mode = refined(mode, parameters, likelihood)
        if (parameters.weight_profile or parameters.by_trial) and not attempt:
            # The amplitudes were far off when the coordinates were chosen.
            mode = refined(mode, parameters, likelihood)
        if centre is None:
            return likelihood, mode, {}
        moved = np.abs(draw_at(mode).exponents() - centre).max()
        if settled and moved < _SETTLED / _mark_table(events).unit:
            break
    return likelihood, mode, {"exponents": np.asarray(centre)}


def _joint_likelihood(
    kernel: Kernel, events: EventRecord, parameters: HawkesParameters, exponents: Array | None
) -> CurveLikelihood:
    """Return the exact likelihood of the times, and of any magnitudes."""
    times = exact_likelihood(kernel, events, parameters, exponents)
    return with_magnitudes(times, events, parameters)


def _mark_table(events: EventRecord) -> MarkTable:
    marks = events.with_history.mark
    if marks is None:
        raise ValueError("productivity= needs marks; pass them to Events or read_events as mark=.")
    if np.ptp(marks) == 0:
        raise ValueError(
            f"Every mark is {marks[0]:g}, so they tell nothing; leave out productivity=."
        )
    return MarkTable.of(marks)


def check_continuous(parameters: HawkesParameters) -> None:
    """Refuse a free parameter in which the exact likelihood has jumps."""
    for parameter in parameters.kernel:
        if parameter.declared.kind == "onset" and not parameter.fixed:
            raise UnsupportedError(
                f"The exact likelihood jumps as {parameter.name} passes each lag, so NUTS cannot "
                "sample it; fix it at a number, or use likelihood='whittle'."
            )


def _exact_times(data: Series) -> EventRecord:
    if not isinstance(data, EventRecord):
        raise UnsupportedError("likelihood='exact' needs event times; for Counts, use 'renewal'.")
    if len(np.unique(data.times[:1000])) < FEWEST_DISTINCT_TIMES:
        raise ValueError(
            f"data must hold at least {FEWEST_DISTINCT_TIMES} distinct times, got {data}."
        )
    return data


def _note_spread(events: EventRecord) -> None:
    cell = events.clock.format_duration(events.resolution or events.lags[0])
    note(
        "ties",
        f"{events.n_ties:,} of the {len(events):,} events are tied with an earlier one. So that "
        f"their marks can be read, they are spread over their cells of {cell}, in the record's "
        "order. The kernel means nothing at shorter lags.",
        "List tied events in the order in which they happened, or give finer times.",
    )


def _check_ties(events: EventRecord) -> None:
    if events.n_ties:
        remedy = Remedy("Remove any duplicates, or give finer times.")
        if events.resolution:
            remedy = Remedy(
                "Give finer times; or if the model needs no marks, no history and no branching "
                "above 1, use {}, which fits rounded times as counts.",
                Option("likelihood", "whittle"),
            )
        warn(
            "ties",
            f"{events.n_ties:,} of the {len(events):,} events are tied with an earlier one. The "
            "exact likelihood keeps them, but lets none excite its twin, which biases the kernel "
            "if they are many.",
            remedy,
        )
