"""The multivariate simulator: clusters from the excitation, thinned by the inhibition.

Each event proposes children by the positive part of its interactions. Proposals are met in order
of time, and one is kept with the chance of the true intensity over the proposing one.
"""

import heapq

import numpy as np

from bayeshawkes._numerics.jit import njit
from bayeshawkes._typing import Array


@njit(nogil=True)
def simulate_network(
    baseline: Array,
    strength: Array,
    interactions: Array,
    support: float,
    span: tuple[float, float],
    max_events: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return times and channels within ``span``, stopping once there are over ``max_events``.

    ``baseline`` (time, target) and ``strength`` (time, target or 1, source or 1) are tabulated
    from 0 to the end of the span, and hold their first values before that.
    """
    m, _, n_steps = interactions.shape
    step, ceiling = support / n_steps, strength.max()
    fertility = np.empty((m, m * n_steps))
    for source in range(m):
        fertility[source] = np.cumsum(np.maximum(interactions[:, source].copy().ravel(), 0))
    fertility *= step * ceiling
    highest = np.array([baseline[:, target].max() for target in range(m)])
    inhibited = np.array([interactions[target].min() < 0 for target in range(m)])

    # A proposal is (time, target, source), and an immigrant has the source −1.
    queue = [
        (span[0] + rng.standard_exponential() / highest[i], i, -1) for i in range(m) if highest[i]
    ]
    heapq.heapify(queue)
    times, channels = [0.0 for _ in range(0)], [0 for _ in range(0)]
    while queue and queue[0][0] <= span[1] and len(times) <= max_events:
        time, target, source = heapq.heappop(queue)
        position = max(time, 0.0) / span[1]
        rate = _read(baseline[:, target], position)
        if source < 0:
            heapq.heappush(queue, (time + rng.standard_exponential() / highest[target], target, -1))
            chance = rate / highest[target]
        else:
            chance = _strength(strength, target, source, position) / ceiling
        if inhibited[target]:
            excited, net = rate, rate
            for i in range(len(times) - 1, -1, -1):
                lag = int((time - times[i]) / step)
                if lag >= n_steps:
                    break
                effect = interactions[target, channels[i], lag]
                effect *= _strength(strength, target, channels[i], position)
                excited, net = excited + max(effect, 0.0), net + effect
            chance *= net / excited if net > 0 else 0.0
        if rng.random() < chance:
            times.append(time)
            channels.append(target)
            for _ in range(rng.poisson(fertility[target, -1])):
                pick = np.searchsorted(
                    fertility[target], rng.random() * fertility[target, -1], "right"
                )
                heapq.heappush(
                    queue, (time + (pick % n_steps + rng.random()) * step, pick // n_steps, target)
                )
    return np.array(times), np.array(channels)


@njit(inline="always")
def _read(curve: Array, position: float) -> float:
    position *= len(curve) - 1
    row = min(int(position), len(curve) - 2)
    return curve[row] + (position - row) * (curve[row + 1] - curve[row])


@njit(inline="always")
def _strength(strength: Array, target: int, source: int, position: float) -> float:
    return _read(strength[:, target % strength.shape[1], source % strength.shape[2]], position)
