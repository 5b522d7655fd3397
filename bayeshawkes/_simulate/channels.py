"""The cluster construction for several channels, whose baselines, edges and kernels may drift."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.formulas import compiled
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._simulate.cluster import (
    _children_of_fixed_kernel,
    _children_of_varying_kernel,
    immigrants,
)
from bayeshawkes._simulate.envelope import Envelope, envelope
from bayeshawkes._simulate.limits import MAX_EVENTS, check_event_count
from bayeshawkes._simulate.run import default_burn_in
from bayeshawkes._simulate.tabulated import Table
from bayeshawkes._typing import Array

#: The safety factor on the envelope of a kernel that drifts. There is no second try here, so it is
#: generous, at the cost of rejecting more proposals.
_ENVELOPE_MARGIN = 2.0


class ChannelTable(NamedTuple):
    """The channels' curves at even times from ``start`` to ``end``, held constant outside."""

    start: float
    end: float
    #: (time, channel), (time, target, source), and (time, kernel, entry).
    baseline: Array
    branching: Array
    theta: Array
    #: (target, source): the kernel of each edge.
    kernel_of: Array

    def edge(self, i: int, j: int) -> Table:
        """Return the target's baseline, with one edge and its kernel, timed from the start."""
        columns = self.baseline[:, i], self.branching[:, i, j], self.theta[:, self.kernel_of[i, j]]
        return Table(0.0, self.end - self.start, np.ascontiguousarray(np.column_stack(columns)))


def simulate_channels(
    kernel: type[Kernel],
    table: ChannelTable,
    rng: np.random.Generator,
    repeats: int = 1,
    past: Sequence[Array] | None = None,
) -> list[list[Array]]:
    """Return each channel's sorted times in each repeat, after a burn-in or each one's ``past``."""
    m, length = len(table.kernel_of), table.end - table.start
    burn_in = _burn_in(kernel, table) if past is None else 0.0
    span = (-burn_in, length + (0.0 if kernel.causal else burn_in))
    earlier = [np.empty(0)] * m if past is None else [times - table.start for times in past]
    reach = span[1] - min(times.min(initial=span[0]) for times in earlier)
    samplers = [
        [_child_sampler(kernel, table.edge(i, j), span, reach, rng) for j in range(m)]
        for i in range(m)
    ]
    check_event_count(repeats * table.baseline.mean() * m * length, MAX_EVENTS)
    results, total = [], 0
    for _ in range(repeats):
        generations = [[immigrants(table.edge(i, i), span, rng) for i in range(m)]]
        parents = list(map(np.append, earlier, generations[0]))
        while size := sum(map(len, parents)):
            check_event_count(total := total + size, MAX_EVENTS)
            parents = [
                np.concatenate(
                    [draw_children(own) for draw_children, own in zip(row, parents, strict=True)]
                )
                for row in samplers
            ]
            generations.append(parents)
        channels = (np.sort(np.concatenate(own)) for own in zip(*generations, strict=True))
        results.append(
            [np.minimum(t[(t >= 0) & (t <= length)] + table.start, table.end) for t in channels]
        )
    return results


def _burn_in(kernel: type[Kernel], table: ChannelTable) -> float:
    """Return the time in which the slowest kernel settles, under all channels' feedback."""
    radius = np.abs(np.linalg.eigvals(table.branching[[0, -1]])).max(axis=1)
    ends = (np.column_stack([radius, radius, own]) for own in table.theta[[0, -1]].swapaxes(0, 1))
    return max(default_burn_in(kernel, Table(table.start, table.end, rows)) for rows in ends)


def _child_sampler(
    kernel: type[Kernel],
    table: Table,
    span: tuple[float, float],
    reach: float,
    rng: np.random.Generator,
) -> Callable[[Array], Array]:
    """Return a function from parents to their children along one edge."""
    fertility = table.branching.max()
    proposal: Envelope | tuple[float, float] = (table.branching.min(), fertility)
    routine = compiled(_children_of_fixed_kernel, kernel)
    if fertility > 0 and np.any(table.theta != table.theta[0]):
        proposal = bound = envelope(kernel, table, reach, _ENVELOPE_MARGIN)
        fertility = bound.height @ np.diff(bound.edges)
        routine = compiled(_children_of_varying_kernel, kernel)

    def draw_children(parents: Array) -> Array:
        tries = rng.poisson(fertility * len(parents))
        return routine(parents, tries, table, proposal, span, rng)[0] if tries else parents[:0]

    return draw_children
