"""From a user's arguments to the parts, likelihood and starting point of a model."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from bayeshawkes._checks import one_of, warn
from bayeshawkes._curves.part import Part, bind, weight_profile
from bayeshawkes._findings import collected_findings
from bayeshawkes._inference.curve_posterior import CurvePosterior
from bayeshawkes._inference.density import refined
from bayeshawkes._inference.draws import Draws
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.likelihoods import exact_likelihood, whittle_likelihood
from bayeshawkes._inference.pace import fit_blocks, telling_cells
from bayeshawkes._inference.renewal_assembly import for_renewal
from bayeshawkes._inference.start import Mode, search, start_at, typical_mode
from bayeshawkes._inference.wishes import Wishes
from bayeshawkes._kernels.discrete import Discrete
from bayeshawkes._kernels.kernel import Kernel, profile_lags
from bayeshawkes._kernels.marks import MarkTable
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._periodogram.cutting import FEWEST_EVENTS, default_blocks
from bayeshawkes._records.count_record import CountRecord
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.block_statistics import BlockStatistics, summarise
from bayeshawkes._whittle.modulation import Sampling

_FEWEST_EXACT = 3

#: The series in the marks is centred anew at most this often, while it moves by this much.
_MOST_ROUNDS, _SETTLED = 10, 0.05

#: The share of children beyond a profile's occupied lags, and the factors added at each end.
_IDLE_SHARE, _MARGINS = 0.01, (2, 3)
_WORTH_NARROWING = 2


def for_whittle(record: Series, given: BlockStatistics | None, wishes: Wishes) -> CurvePosterior:
    """Assemble a posterior around the Whittle likelihood."""
    if isinstance(record, EventRecord) and wishes.dispersion is not None:
        raise ValueError("dispersion= is noise in counts; bin the events with to_counts.")
    summary = given or summarise(record)
    wishes = wishes.following(summary)
    summary, n_cells = fit_blocks(summary, bind(wishes.curves(record), record), given is None)
    grid, cyclic = summary.grid, n_cells > 1
    kernel, parts = wishes.parts(record, grid.scales, grid.scales.lags)
    if noise := parts[-1].observing:
        # The search knows of no noise, and would take it for excitation.
        mode, nodes = (
            typical_mode(parts, grid.scales, summary if cyclic else None),
            grid.nodes_for(kernel),
        )
    else:
        mode, nodes = search(kernel, parts, summary, cyclic)
    if not noise and (lags := _occupied_lags(kernel, parts, mode, record)):
        kernel, parts = wishes.parts(record, grid.scales, lags)
        mode, nodes = search(kernel, parts, summary, cyclic)
    likelihood_with = partial(
        whittle_likelihood, type(kernel), grid, summary.cells(nodes), noise=noise
    )
    inside = None
    if cyclic:
        # The search cannot see inside the blocks, so the mode moves once they are in view.
        inside = Sampling(np.arange(n_cells), np.eye(n_cells))
        mode = refined(mode, parts, likelihood_with(inside))
        if "as_in_format_1" not in summary.options:
            inside = telling_cells(parts[0], mode, grid.blocks, n_cells)
    likelihood = likelihood_with(inside)
    if noise:
        mode = refined(refined(mode, parts, likelihood), parts, likelihood)
    start = start_at(mode, parts, likelihood)
    return CurvePosterior(record, kernel, parts, "whittle", likelihood, start, grid.scales, summary)


def for_exact(record: Series, summary: BlockStatistics | None, wishes: Wishes) -> CurvePosterior:
    """Assemble a posterior around the exact likelihood, with a start from the Whittle one."""
    events = _exact_times(record)
    summary = summary or _own_summary(events)
    scales = _rough_scales(events) if summary is None else summary.grid.scales
    if wishes.productivity is None:
        wishes = wishes.following(summary)
    else:
        # Marks are there to explain the bumps, so the baseline keeps its even knots.
        scales = scales._replace(per_mark=1 / _mark_table(events).unit)

    def climbed(lags: tuple[float, float]) -> tuple[Kernel, list[Part], CurveLikelihood, Mode]:
        kernel, parts = wishes.parts(events, scales, lags)
        _check_continuous(parts)
        mode = typical_mode(parts, scales, summary if wishes.productivity is None else None)
        # A profile has no modes to miss, and reaches beyond the lags that the blocks resolve.
        if summary is not None and not weight_profile(parts):
            unmarked = [part for part in parts if not part.marking]
            mode |= search(kernel, unmarked, summary, cyclic=np.isfinite(parts[0].detail))[0]
        return kernel, parts, *_settled(kernel, events, parts, mode)

    kernel, parts, likelihood, mode = climbed(events.telling_lags)
    lags, (shortest, longest) = _occupied_lags(kernel, parts, mode, events), events.telling_lags
    # Climbing again is costly here, so it must save a few weights.
    if lags and lags[1] / lags[0] < longest / shortest / _WORTH_NARROWING:
        kernel, parts, likelihood, mode = climbed(lags)
    start = start_at(mode, parts, likelihood)
    return CurvePosterior(events, kernel, parts, "exact", likelihood, start, scales, summary)


#: By the name that users give to the likelihood.
ASSEMBLERS = {"whittle": for_whittle, "exact": for_exact, "renewal": for_renewal}


def assemble(
    likelihood: str, record: Series, summary: BlockStatistics | None, wishes: Wishes
) -> CurvePosterior:
    """Assemble a posterior around the likelihood of that name."""
    assembler = ASSEMBLERS[one_of("likelihood", likelihood, tuple(ASSEMBLERS))]
    growing = "renewal" if isinstance(record, CountRecord) else "exact"
    for what, wanted, suited in [
        ("productivity=", wishes.productivity is not None, ["exact"]),
        ("start=", record.has_history, ["exact"]),
        ("supercritical=", wishes.supercritical, [growing]),
        ("reporting=", wishes.reporting is not None, ["renewal"]),
        ("dispersion=", wishes.dispersion is not None, ["renewal", "whittle"]),
        ("imported=", getattr(record, "imported", None) is not None, ["renewal"]),
        ("A Discrete kernel", isinstance(wishes.kernel, Discrete), ["renewal"]),
    ]:
        if wanted and likelihood not in suited:
            binned = suited[0] == "renewal" and not isinstance(record, CountRecord)
            raise ValueError(
                f"{what} needs likelihood={suited[0]!r}, and not {likelihood!r}."
                + " That takes counts; bin the events first, as with to_counts('1D')." * binned
            )
    return assembler(record, summary, wishes)


def _own_summary(events: EventRecord) -> BlockStatistics | None:
    """Summarise event times for a start and for checks, if there are enough."""
    if len(events) < FEWEST_EVENTS:
        return None
    # What limits the Whittle likelihood is of no concern here.
    with collected_findings():
        return summarise(replace(events, given_resolution=0))


def _occupied_lags(
    kernel: Kernel, parts: list[Part], mode: Mode, record: Series
) -> tuple[float, float] | None:
    """Narrow a profile to the lags that hold children at its mode, with a margin on each side.

    Weights can only be positive, so a long row of idle ones would add up to a false excitation.
    """
    lags = profile_lags(kernel)
    if lags is None or (profile := weight_profile(parts)) is None:
        return None
    draw = {name: value.reshape(1, -1) for name, value in mode.items()}
    mass = profile.evaluate(draw, profile.bases(np.zeros(1)))[0].cumsum()
    idle = min(_IDLE_SHARE, record.n_events**-0.5)
    low, high = lags[np.searchsorted(mass, mass[-1] * np.array([idle / 3, 1 - idle]))]
    narrower = max(low / _MARGINS[0], lags[0]), min(high * _MARGINS[1], lags[-1])
    return None if narrower == (lags[0], lags[-1]) else narrower


def _settled(
    kernel: Kernel, events: EventRecord, parts: list[Part], mode: Mode
) -> tuple[CurveLikelihood, Mode]:
    """Climb the exact likelihood, and centre its series in the marks there, until it stays."""

    def exponents(mode: Mode) -> Array | None:
        variables = xr.Dataset({name: ([f"{name}_"] * x.ndim, x) for name, x in mode.items()})
        return Draws(events, kernel, parts, variables).exponents()

    for attempt in range(_MOST_ROUNDS):
        centre = exponents(mode)
        likelihood = exact_likelihood(kernel, events, parts, default_blocks(events), centre)
        mode = refined(mode, parts, likelihood)
        if weight_profile(parts) and not attempt:
            # The amplitudes were far off when the coordinates were chosen.
            mode = refined(mode, parts, likelihood)
        moved = exponents(mode)
        if (
            centre is None
            or moved is None
            or np.abs(moved - centre).max() < _SETTLED / _mark_table(events).unit
        ):
            break
    return likelihood, mode


def _mark_table(events: EventRecord) -> MarkTable:
    marks = events.with_history.mark
    if marks is None:
        raise ValueError("productivity= needs marks; pass them to Events or read_events as mark=.")
    if np.ptp(marks) == 0:
        raise ValueError(
            f"Every mark is {marks[0]:g}, so they tell nothing; leave out productivity=."
        )
    return MarkTable.of(marks)


def _check_continuous(parts: list[Part]) -> None:
    for part in parts:
        if part.parameter.kind == "onset" and not part.fixed:
            raise ValueError(
                f"The exact likelihood jumps as {part.name} passes each lag, so NUTS cannot sample "
                "it; fix it at a number, or use likelihood='whittle'."
            )


def _exact_times(data: Series) -> EventRecord:
    if not isinstance(data, EventRecord):
        raise ValueError("likelihood='exact' needs event times; for Counts, use 'renewal'.")
    if len(np.unique(data.times[:1000])) < _FEWEST_EXACT:
        raise ValueError(f"data must hold at least {_FEWEST_EXACT} distinct times, got {data}.")
    if data.n_ties:
        warn(
            f"{data.n_ties:,} of the {len(data):,} events are tied with another. The exact "
            "likelihood keeps them, but lets none excite its twin, which biases the kernel if "
            "they are many. likelihood='whittle' fits rounded times as counts."
        )
    return data


def _rough_scales(events: EventRecord) -> Scales:
    slowest = 4 / events.span
    return Scales(
        len(events) / events.exposure,
        slowest,
        max(2 / np.diff(np.unique(events.times)).min(), 4 * slowest),
    )
