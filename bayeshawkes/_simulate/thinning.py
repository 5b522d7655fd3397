"""Ogata's thinning, as in Roueff, von Sachs and Sansonnet (2016), Section 5.1."""

from collections.abc import Callable

import numpy as np

from bayeshawkes._kernels.formulas import Formulas, compiled
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._simulate.envelope import Envelope, envelope
from bayeshawkes._simulate.limits import check_event_count
from bayeshawkes._simulate.tabulated import Table, read
from bayeshawkes._typing import Array

#: Thinning may reject this many proposals for each event, which takes a tenth of a second.
_MOST_PROPOSALS = 1e6


def simulate_by_thinning(
    kernel: type[Kernel],
    table: Table,
    span: tuple[float, float],
    past: Array,
    margin: float,
    max_events: int,
) -> Callable[[np.random.Generator], tuple[list[Array], float]]:
    """Return a function that draws the times within ``span``.

    It also returns the expected number of events that it missed, where the envelope was too low.
    """
    assert not len(past), "only the cluster construction continues a history"
    if not kernel.causal:
        raise ValueError(
            f"method='thinning' needs a causal kernel, and {kernel.__name__} is not; "
            "use method='cluster'."
        )
    edges, height = envelope(kernel, table, span[1] - span[0], margin)
    # A parent's term in the bound must hold for all later lags as well.
    bound = Envelope(edges[1:], np.maximum.accumulate(height[::-1])[::-1].copy())
    if np.diff(bound.edges, prepend=0) @ bound.height > _MOST_PROPOSALS:
        raise ValueError(
            f"This {kernel.__name__} kernel peaks so sharply after a delay that thinning would not "
            "end; use method='cluster'."
        )
    thin = compiled(_thin, kernel)

    def run(rng: np.random.Generator) -> tuple[list[Array], float]:
        times, missed = thin(table, table.baseline.max(), bound, span, max_events, rng)
        check_event_count(len(times), max_events)
        return [times], missed

    return run


def _thin(formulas: Formulas) -> Callable[..., tuple[Array, float]]:
    density = formulas.density

    def thin(
        table: Table,
        most_baseline: float,
        bound: Envelope,
        span: tuple[float, float],
        max_events: int,
        rng: np.random.Generator,
    ) -> tuple[Array, float]:
        events = [0.0 for _ in range(0)]
        local = np.empty(table.values.shape[1])
        theta = local[2:]
        time, ceiling, oldest, missed = span[0], most_baseline, 0, 0.0
        while len(events) <= max_events:
            # Near a pole of the kernel a step can fall below the precision of `time`.
            time = max(time + rng.standard_exponential() / ceiling, np.nextafter(time, np.inf))
            if time > span[1]:
                break
            while oldest < len(events) and time - events[oldest] > bound.edges[-1]:
                oldest += 1
            read(table, time, local)
            intensity, next_ceiling = local[0], most_baseline
            for i in range(oldest, len(events)):
                lag = time - events[i]
                intensity += local[1] * density(lag, theta)
                next_ceiling += bound.height[np.searchsorted(bound.edges, lag)]
            missed += max(intensity / ceiling - 1, 0.0)
            if rng.random() * ceiling < intensity:
                events.append(time)
                next_ceiling += bound.height[0]
            ceiling = next_ceiling
        return np.array(events), missed

    return thin
