"""The exact log-likelihood of a network whose interactions are step functions.

Before its positive part is taken, a target's intensity is constant between jumps, which come at
each event and each edge of its steps. One sweep over them gives the likelihood and its gradient.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics import vector
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.rounding import NUDGE
from bayeshawkes._typing import Array

MOST_JUMPS = 50_000_000

#: Below this share of a target's mean rate, the logarithm goes on as a straight line. An event at
#: zero intensity is then very unlikely, but no wall for the sampler to diverge on.
_FLOOR = 0.01


class Jumps(NamedTuple):
    """What the likelihood reads."""

    #: (target, 1): the number of events after the history.
    observed: Array
    #: (jump,): the observed time since the last jump, and the target that has an event here, or −1.
    wait: Array
    target: Array
    #: (jump,): ``source · (steps + 1) + edge``, or one past the last of those for no change.
    kind: Array


def lay_out(events: EventRecord, support: float, n_steps: int) -> Jumps:
    """List every jump. Each stretch runs on past its end, so that the next begins at rest."""
    if len(events) * (n_steps + 1) > MOST_JUMPS:
        raise ValueError(f"Events × steps must be at most {MOST_JUMPS:,}; use lasso.")
    m, columns = events.n_channels, []
    edges = (np.arange(n_steps + 1) + NUDGE) * support / n_steps
    for times, channel, length in events.outlasting(support):
        at = np.append(times[:, None] + edges, length)
        kind = np.append(
            channel[:, None] * (n_steps + 1) + np.arange(n_steps + 1), m * (n_steps + 1)
        )
        target = np.full(len(at), -1)
        target[: -1 : n_steps + 1] = np.where(times >= support * (1 + NUDGE), channel, -1)
        if events.n_ties or events.resolution:
            # An event must be scored before the jumps that fall on its very time.
            scored = target[: -1 : n_steps + 1].copy()
            at, target = np.append(at, times), np.append(np.full(len(at), -1), scored)
            kind = np.append(kind, np.full(len(times), kind[-1]))
        order = np.argsort(at, kind="stable")
        columns.append(
            (np.diff(at[order].clip(support, length), prepend=support), target[order], kind[order])
        )
    wait, target, kind = map(np.concatenate, zip(*columns, strict=True))
    return Jumps(
        np.bincount(target[target >= 0], minlength=m)[:, None].astype(float), wait, target, kind
    )


def network(_: None) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood. A row of values is a target's baseline, then (source, step) heights."""

    def network(
        values: Array, observed: Array, wait: Array, target: Array, kind: Array
    ) -> tuple[Array, Array]:
        m = len(values)
        n_steps = (values.shape[1] - 1) // m
        terms, gradient, duration = np.empty(m), np.empty(values.shape), wait.sum()
        for i in range(m):
            change, before = np.zeros((2, m * (n_steps + 1) + 1))
            for f in range(m * n_steps):
                change[f + f // n_steps] += values[i, 1 + f]
                change[f + f // n_steps + 1] -= values[i, 1 + f]

            # `pull` is the slope of the likelihood so far in a lasting change of the intensity.
            rate, total, pull = values[i, 0], 0.0, 0.0
            floor = _FLOOR * (observed[i, 0] + 1) / duration
            for j in range(len(wait)):
                exposed, jump = wait[j] if rate > 0 else 0.0, np.uint64(kind[j])
                total, pull = total - exposed * rate, pull - exposed
                if target[j] == i:
                    level = max(rate, floor)
                    total, pull = total + vector.log(level) + rate / level - 1, pull + 1 / level
                before[jump] += pull
                rate += change[jump]

            terms[i], gradient[i, 0] = total, pull
            for f in range(m * n_steps):
                gradient[i, 1 + f] = before[f + f // n_steps + 1] - before[f + f // n_steps]
        return terms, gradient

    return network
