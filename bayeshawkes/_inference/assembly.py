"""From a user's arguments to the parts, likelihood and starting point of a model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayeshawkes._checks import collected_warnings, warn
from bayeshawkes._curves.curves import CurveLike
from bayeshawkes._curves.part import Part, bind, make_parts
from bayeshawkes._inference.curve_posterior import CurvePosterior
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.likelihood import CurveLikelihood
from bayeshawkes._inference.likelihoods import exact_likelihood, whittle_likelihood
from bayeshawkes._inference.pace import fit_blocks
from bayeshawkes._inference.start import Start, search, start_at
from bayeshawkes._kernels.arrays import check_mass
from bayeshawkes._kernels.kernel import Kernel, is_built_in
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._periodogram.cutting import FEWEST_EVENTS, default_blocks
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.series import Series
from bayeshawkes._typing import Array
from bayeshawkes._whittle.summary import Summary, summarise

_FEWEST_EXACT = 3


def for_whittle(
    record: Series, given: Summary | None, curves: Mapping[Parameter, CurveLike], kernel: Kernel
) -> CurvePosterior:
    """Assemble a posterior around the Whittle likelihood."""
    summary, bases = given or summarise(record), bind(curves, record)
    summary, n_cells = fit_blocks(summary, bases, may_change=given is None)
    grid = summary.grid
    parts = make_parts(curves, bases, grid.scales)
    _check_own_kernel(kernel, parts, grid.scales)
    mode, nodes = search(kernel, parts, summary, cyclic=n_cells > 1)
    likelihood = whittle_likelihood(type(kernel), grid, summary.cells(nodes), n_cells)
    # The search cannot see inside the blocks.
    start = _refined(mode, parts, likelihood) if n_cells > 1 else start_at(mode, parts, likelihood)
    return CurvePosterior(record, kernel, parts, "whittle", likelihood, start, grid.scales, summary)


def for_exact(
    record: Series, summary: Summary | None, curves: Mapping[Parameter, CurveLike], kernel: Kernel
) -> CurvePosterior:
    """Assemble a posterior around the exact likelihood, with a start from the Whittle one."""
    events = _exact_times(record)
    if summary is None and len(events) >= FEWEST_EVENTS:
        # What limits the Whittle likelihood is of no concern here.
        with collected_warnings():
            summary = summarise(replace(events, given_resolution=0))
    scales = _rough_scales(events) if summary is None else summary.grid.scales
    parts = make_parts(curves, bind(curves, events), scales)
    for part in parts:
        if part.parameter.kind == "onset" and not part.fixed:
            raise ValueError(
                f"The exact likelihood jumps as {part.name} passes each lag, so NUTS cannot sample "
                "it; fix it at a number, or use likelihood='whittle'."
            )
    _check_own_kernel(kernel, parts, scales)
    likelihood = exact_likelihood(type(kernel), events, parts, default_blocks(events))
    if summary is None:
        mode = {p.level.name: np.asarray(scales.typical(p.parameter)) for p in parts}
        mode |= {n: 0 * basis[0] for p in parts for n, basis in p.bases(np.zeros(1)).items()}
    else:
        mode, _ = search(kernel, parts, summary, cyclic=np.isfinite(parts[0].detail))
    start = _refined(mode, parts, likelihood)
    return CurvePosterior(events, kernel, parts, "exact", likelihood, start, scales, summary)


#: By the name that users give to the likelihood.
ASSEMBLERS = {"whittle": for_whittle, "exact": for_exact}


def _check_own_kernel(kernel: Kernel, parts: list[Part], scales: Scales) -> None:
    if not is_built_in(type(kernel)):
        theta = [p.level.value if p.fixed else scales.typical(p.parameter) for p in parts[2:]]
        check_mass(type(kernel), np.array([theta]))


def _refined(mode: dict[str, Array], parts: list[Part], likelihood: CurveLikelihood) -> Start:
    best, _ = CurveDensity(parts, likelihood, start_at(mode, parts, likelihood)).climb()
    return start_at({str(name): x.to_numpy() for name, x in best.items()}, parts, likelihood)


def _exact_times(data: Series) -> EventRecord:
    if not isinstance(data, EventRecord):
        raise ValueError("likelihood='exact' needs event times; for Counts, use 'whittle'.")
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
