"""A fitted network, continued from a given history, exactly as its likelihood describes it.

Between the edges of steps every intensity is constant, so nothing is thinned. Unlike a ``Network``,
a posterior draw may have a negative baseline, or be explosive.
"""

import math

import numpy as np

from bayeshawkes._numerics.jit import njit
from bayeshawkes._typing import Array


@njit(nogil=True)
def continue_network(
    baselines: Array,
    cuts: Array,
    steps: Array,
    support: float,
    history: tuple[Array, Array],
    end: float,
    lattice: tuple[float, float],
    max_events: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return the times and channels of the history and of what follows from ``support`` to ``end``.

    The (cell, target) ``baselines`` pass from one cell to the next at the ``cuts``.

    ``lattice`` is a point of the grid of rounded times, and its step or else 0. An event is put at
    the end of its cell, and acts from there. It stops at ``max_events``.
    """
    (m, _, n_steps), (anchor, cell) = steps.shape, lattice
    times, channels = list(history[0]), list(history[1])
    period = np.searchsorted(cuts, support, "right")
    rate, now = baselines[period].copy(), support
    # For each edge of the steps, the first event that has not yet reached it.
    waiting = np.zeros(n_steps + 1, np.int64)
    while now < end and len(times) < max_events:
        edge, until = -1, min(cuts[period], end) if period < len(cuts) else end
        for e in range(n_steps + 1):
            if waiting[e] < len(times) and times[waiting[e]] + e * support / n_steps < until:
                edge, until = e, times[waiting[e]] + e * support / n_steps
        total = 0.0
        for i in range(m):
            total += max(rate[i], 0.0)
        amount = rng.standard_exponential()
        if amount < total * (until - now):
            now += amount / total
            i, left = 0, rng.random() * total
            while i < m - 1 and left >= rate[i]:
                i, left = i + 1, left - max(rate[i], 0.0)
            times.append(anchor + cell * math.ceil((now - anchor) / cell) if cell else now)
            channels.append(i)
            continue
        now = max(now, until)
        if edge >= 0:
            source = channels[waiting[edge]]
            waiting[edge] += 1
            for i in range(m):
                rate[i] += steps[i, source, edge] if edge < n_steps else 0.0
                rate[i] -= steps[i, source, edge - 1] if edge else 0.0
        elif until < end:
            period += 1
            for i in range(m):
                rate[i] += baselines[period, i] - baselines[period - 1, i]
    return np.array(times), np.array(channels)
