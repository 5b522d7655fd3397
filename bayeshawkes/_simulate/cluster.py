"""The cluster construction: immigrants, then their descendants one generation at a time."""

from collections.abc import Callable

import numpy as np

from bayeshawkes._kernels.formulas import Formulas, compiled
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._numerics.jit import njit
from bayeshawkes._simulate.envelope import Envelope, envelope
from bayeshawkes._simulate.limits import check_event_count
from bayeshawkes._simulate.tabulated import Table, read
from bayeshawkes._typing import Array


def simulate_clusters(
    kernel: type[Kernel],
    table: Table,
    span: tuple[float, float],
    past: Array,
    margin: float,
    max_events: int,
) -> Callable[[np.random.Generator], tuple[list[Array], float]]:
    """Return a function that draws the generations within ``span``.

    It also returns the expected number of events that it missed, where the envelope was too low.
    """
    if np.all(table.theta == table.theta[0]):
        fertility = table.branching.max()
        proposal: Envelope | tuple[float, float] = (table.branching.min(), fertility)
        draw_children = compiled(_children_of_fixed_kernel, kernel)
    else:
        proposal = envelope(kernel, table, span[1] - past.min(initial=span[0]), margin)
        fertility = proposal.height @ np.diff(proposal.edges)
        draw_children = compiled(_children_of_varying_kernel, kernel)

    def run(rng: np.random.Generator) -> tuple[list[Array], float]:
        generations = [immigrants(table, span, rng)]
        parents = np.append(past, generations[0]) if len(past) else generations[0]
        total, missed = len(generations[0]), 0.0
        while parents.size:
            # The children of all parents are one Poisson process, each with a random parent.
            tries = rng.poisson(fertility * parents.size)
            parents, shortfall = draw_children(parents, tries, table, proposal, span, rng)
            generations.append(parents)
            total, missed = total + len(parents), missed + shortfall
            check_event_count(total, max_events)
        return generations, missed

    return run


def immigrants(table: Table, span: tuple[float, float], rng: np.random.Generator) -> Array:
    """Return the events that have no parent."""
    time = np.concatenate(
        [span[:1], np.linspace(table.start, table.end, len(table.values)), span[1:]]
    )
    rate = np.pad(table.baseline, 1, mode="edge")
    counts = rng.poisson(np.diff(time) * (rate[:-1] + rate[1:]) / 2)
    return _scatter(time, rate, counts, rng)


@njit(nogil=True)
def _scatter(time: Array, rate: Array, counts: Array, rng: np.random.Generator) -> Array:
    """Place ``counts[i]`` points in each step, with a density that is linear across it."""
    out = np.empty(counts.sum())
    n = 0
    for i in range(len(counts)):
        left, right = rate[i], rate[i + 1]
        for _ in range(counts[i]):
            x = rng.random()
            # Reflecting the rejected points turns a uniform density into a linear one.
            if left != right and rng.random() * (left + right) > left + x * (right - left):
                x = 1 - x
            out[n] = time[i] + x * (time[i + 1] - time[i])
            n += 1
    return out


@njit(nogil=True)
def _pick_parents(parents: Array, tries: int, rng: np.random.Generator) -> Array:
    """Pick at random with replacement, but in order, so that memory is read front to back."""
    out, total = np.empty(tries), 0.0
    for i in range(tries):
        out[i] = total = total + rng.standard_exponential()
    scale = len(parents) / (total + rng.standard_exponential())
    for i in range(tries):
        out[i] = parents[min(int(out[i] * scale), len(parents) - 1)]
    return out


def _children_of_fixed_kernel(formulas: Formulas) -> Callable[..., tuple[Array, float]]:
    draw = formulas.draw

    def children_of_fixed_kernel(
        parents: Array,
        tries: int,
        table: Table,
        branching_range: tuple[float, float],
        span: tuple[float, float],
        rng: np.random.Generator,
    ) -> tuple[Array, float]:
        out, n, (least, most) = _pick_parents(parents, tries, rng), 0, branching_range
        theta, local = table.values[0, 2:], np.empty(2)
        for i in range(tries):
            time = out[i] + draw(rng, theta)
            kept = span[0] <= time <= span[1]
            if kept and least < most:
                read(table, time, local)
                kept = rng.random() * most < local[1]
            out[n] = time
            n += kept
        return out[:n], 0.0

    return children_of_fixed_kernel


def _children_of_varying_kernel(formulas: Formulas) -> Callable[..., tuple[Array, float]]:
    density = formulas.density

    def children_of_varying_kernel(
        parents: Array,
        tries: int,
        table: Table,
        bound: Envelope,
        span: tuple[float, float],
        rng: np.random.Generator,
    ) -> tuple[Array, float]:
        out, n, missed = _pick_parents(parents, tries, rng), 0, 0.0
        local = np.empty(table.values.shape[1])
        theta = local[2:]
        mass = np.cumsum(bound.height * (bound.edges[1:] - bound.edges[:-1]))
        for i in range(tries):
            j = np.searchsorted(mass, rng.random() * mass[-1])
            lag = bound.edges[j] + rng.random() * (bound.edges[j + 1] - bound.edges[j])
            time = out[i] + lag
            if span[0] <= time <= span[1]:
                # The model takes every parameter at the child's time, not the parent's.
                read(table, time, local)
                chance = local[1] * density(lag, theta) / bound.height[j]
                missed += max(chance - 1, 0.0)
                if rng.random() < chance:
                    out[n] = time
                    n += 1
        return out[:n], missed

    return children_of_varying_kernel
