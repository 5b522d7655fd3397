"""From a user's arguments to the parts, likelihood and starting point of a model."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeshawkes._checks import collected_warnings, warn
from bayeshawkes._data.events import Events
from bayeshawkes._kernels.arrays import check_mass
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._model.density import Density
from bayeshawkes._model.likelihoods import Exact, Likelihood, Whittle
from bayeshawkes._model.pace import fit_blocks
from bayeshawkes._model.part import Part, bind, make_parts
from bayeshawkes._model.start import Start, search, start_at
from bayeshawkes._spectral.cutting import FEWEST_EVENTS, default_blocks
from bayeshawkes._spectral.periodogram import LocalPeriodogram
from bayeshawkes._spectral.scales import Scales
from bayeshawkes._typing import Array

_FEWEST_EXACT = 3


class Assembly(NamedTuple):
    """Everything that a model is made of. A very small record has no periodogram."""

    periodogram: LocalPeriodogram | None
    scales: Scales
    parts: list[Part]
    likelihood: Likelihood
    start: Start


def for_whittle(data: Any, curves: Mapping[Parameter, Any], kernel: Kernel) -> Assembly:
    """Assemble a model around the Whittle likelihood."""
    given = isinstance(data, LocalPeriodogram)
    periodogram = data if given else LocalPeriodogram(data)
    bases = bind(curves, periodogram.data)
    periodogram, n_cells = fit_blocks(periodogram, bases, may_change=not given)
    grid = periodogram._grid
    parts = make_parts(curves, bases, grid.scales)
    _check_own_kernel(kernel, parts, grid.scales)
    mode, nodes = search(kernel, parts, periodogram, cyclic=n_cells > 1)
    likelihood = Whittle(kernel, grid, periodogram._cells(nodes), n_cells)
    # The search cannot see inside the blocks.
    start = _refined(mode, parts, likelihood) if n_cells > 1 else start_at(mode, parts, likelihood)
    return Assembly(periodogram, grid.scales, parts, likelihood, start)


def for_exact(data: Any, curves: Mapping[Parameter, Any], kernel: Kernel) -> Assembly:
    """Assemble a model around the exact likelihood, with a start from the Whittle one."""
    periodogram = data if isinstance(data, LocalPeriodogram) else None
    events = _exact_times(data if periodogram is None else periodogram.data)
    if periodogram is None and len(events) >= FEWEST_EVENTS:
        # What limits the Whittle likelihood is of no concern here.
        with collected_warnings():
            periodogram = LocalPeriodogram(
                events._with(events.times.copy(), events._trial, given_resolution=0)
            )
    scales = _rough_scales(events) if periodogram is None else periodogram._grid.scales
    parts = make_parts(curves, bind(curves, events), scales)
    for part in parts:
        if part.parameter.kind == "onset" and not part.fixed:
            raise ValueError(
                f"The exact likelihood jumps as {part.name} passes each lag, so NUTS cannot sample "
                "it; fix it at a number, or use likelihood='whittle'."
            )
    _check_own_kernel(kernel, parts, scales)
    likelihood = Exact(kernel, events, parts, default_blocks(events))
    if periodogram is None:
        mode = {p.level.name: np.asarray(scales.typical(p.parameter)) for p in parts}
        mode |= {n: 0 * basis[0] for p in parts for n, basis in p.bases(np.zeros(1)).items()}
    else:
        mode, _ = search(kernel, parts, periodogram, cyclic=np.isfinite(parts[0].detail))
    return Assembly(periodogram, scales, parts, likelihood, _refined(mode, parts, likelihood))


def _check_own_kernel(kernel: Kernel, parts: list[Part], scales: Scales) -> None:
    if not type(kernel).__module__.startswith("bayeshawkes."):
        theta = [p.level.value if p.fixed else scales.typical(p.parameter) for p in parts[2:]]
        check_mass(type(kernel), np.array([theta]))


def _refined(mode: dict[str, Array], parts: list[Part], likelihood: Likelihood) -> Start:
    best, _ = Density(parts, likelihood, start_at(mode, parts, likelihood)).climb()
    return start_at({str(name): x.to_numpy() for name, x in best.items()}, parts, likelihood)


def _exact_times(data: Any) -> Events:
    if not isinstance(data, Events):
        raise ValueError("likelihood='exact' needs event times; for Counts, use 'whittle'.")
    if len(np.unique(data.times[:1000])) < _FEWEST_EXACT:
        raise ValueError(f"data must hold at least {_FEWEST_EXACT} distinct times, got {data}.")
    if data._n_ties:
        warn(
            f"{data._n_ties:,} of the {len(data):,} events are tied with another. The exact "
            "likelihood keeps them, but lets none excite its twin, which biases the kernel if "
            "they are many. likelihood='whittle' fits rounded times as counts."
        )
    return data


def _rough_scales(events: Events) -> Scales:
    exposure = sum(stretch.end - stretch.start for stretch in events._stretches)
    slowest = 4 / (events.window[1] - events.window[0])
    return Scales(
        len(events) / exposure,
        slowest,
        max(2 / np.diff(np.unique(events.times)).min(), 4 * slowest),
    )
