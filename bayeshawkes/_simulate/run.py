"""One simulation from start to finish: burn-in, limits, and the choice of algorithm."""

from typing import Any

import numpy as np

from bayeshawkes._checks import one_of
from bayeshawkes._kernels.arrays import reference_lags
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._simulate.cluster import simulate_clusters
from bayeshawkes._simulate.limits import LONGEST_BURN_IN, MAX_EVENTS, check_event_count
from bayeshawkes._simulate.ordering import sorted_within
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._simulate.thinning import simulate_by_thinning
from bayeshawkes._typing import Array

_METHODS = {"cluster": simulate_clusters, "thinning": simulate_by_thinning}

#: Safety factors on the envelope, tried in turn. The first wastes few proposals, and the others are
#: for a kernel with a peak that the envelope's sample missed.
_ENVELOPE_MARGINS = (1.1, 2.0, 8.0)
#: A simulation is accepted if the envelope is expected to have lost at most this share of events.
#: That is no more than the error of the tabulated curves.
_MISSED_SHARE = 1e-4


def simulate(kernel: type[Kernel], table: Table, rng: np.random.Generator, **options: Any) -> Array:
    """Return the sorted times of one realisation, within the window of ``table``."""
    return simulate_repeats(kernel, table, rng, 1, **options)[0]


def simulate_repeats(
    kernel: type[Kernel],
    table: Table,
    rng: np.random.Generator,
    repeats: int,
    *,
    method: str = "cluster",
    burn_in: float | None = None,
    history: Array | None = None,
    max_events: int = MAX_EVENTS,
) -> list[Array]:
    """Return independent realisations. The earlier events in ``history`` have children too."""
    algorithm = _METHODS[one_of("method", method, tuple(_METHODS))]
    length = table.end - table.start
    if burn_in is None:
        burn_in = default_burn_in(kernel, table)
    # Under a non-causal kernel, parents after the window have children inside it.
    span = (-burn_in, length + (0.0 if kernel.causal else burn_in))

    density = table.baseline / (1 - table.branching)
    expected = density.mean() * length + density[0] * burn_in + density[-1] * (span[1] - length)
    check_event_count(repeats * expected, max_events)

    # Times are counted from the start, so that a far origin costs no precision.
    from_zero = Table(0.0, length, table.values)
    past = np.empty(0) if history is None else history - table.start
    for margin in _ENVELOPE_MARGINS:
        run = algorithm(kernel, from_zero, span, past, margin, max_events)
        results = [run(rng) for _ in range(repeats)]
        if all(missed <= _MISSED_SHARE * sum(map(len, times)) for times, missed in results):
            return [_in_window(times, table) for times, _ in results]
    raise ValueError(
        f"The {kernel.__name__} kernel is unbounded at a lag other than zero, so it cannot be "
        "thinned; keep it bounded (a delayed Gamma kernel needs shape >= 1)."
    )


def default_burn_in(kernel: type[Kernel], table: Table) -> float:
    """Return a time in which a process settles, within a limit."""
    longest = LONGEST_BURN_IN * (table.end - table.start)
    return min(_settling_time(kernel, table.values[[0, -1]]), longest)


def _in_window(generations: list[Array], table: Table) -> Array:
    times = sorted_within(generations, table.end - table.start)
    if table.start:
        np.minimum(times + table.start, table.end, out=times)
    return times


def _settling_time(kernel: type[Kernel], rows: Array) -> float:
    """Return a time by which all but about 0.1% of a cluster has arrived."""
    branching, theta = rows[:, 1], rows[:, 2:]
    lags = np.abs(reference_lags(kernel, theta, 2000))
    typical, long = np.quantile(lags, [0.7, 0.999], axis=1)
    return float(np.max(long + 7 * typical / (1 - branching)))
