"""The exact log-likelihood of a network whose interactions are step functions.

Before its positive part is taken, a target's intensity is constant between jumps, which come at
each event and each edge of its steps. One sweep over them gives the likelihood and its gradient,
for eight targets at once.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayeshawkes._numerics import simd
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._records.event_record import EventRecord
from bayeshawkes._records.rounding import EDGE_SHIFT
from bayeshawkes._typing import Array

#: The list of jumps takes 16 bytes for each, and several times that while it is sorted, so it is
#: limited to this many.
MOST_JUMPS = 50_000_000

#: Below this share of a target's mean rate, the logarithm goes on as a straight line. An event at
#: zero intensity is then very unlikely, but no wall for the sampler to diverge on.
_FLOOR = 0.01

#: Intensities are multiplied up to here and then share one logarithm, which saves time. It is about
#: the root of the largest double, so the next factor cannot overflow.
_LARGEST_PRODUCT = 1e150

#: Baselines that vary are level within cells of time. A stretch begins by this move into a cell.
ENTER = 0
#: By this one it crosses into a cell from the one before.
CROSS = 1
#: By this one it ends.
LEAVE = 2
#: The number of those moves.
N_MOVES = 3


class Jumps(NamedTuple):
    """Every moment at which an intensity changes or an event is scored, in order."""

    #: (jump,): the scored time since the last jump, and the target that has an event here, or −1.
    wait: Array
    target: Array
    #: (jump,): ``source · (steps + 1) + edge``, or one past the last of those for no change.
    #: The kinds after that change the baselines, as ``network_cells.py`` describes.
    kind: Array


class Blocks(NamedTuple):
    """The jumps, cut into runs that each give one term."""

    #: (block, target): the number of scored events.
    observed: Array
    #: (target,): the intensity below which the logarithm is a straight line.
    floor: Array
    #: (block + 1,): its first jump.
    first: Array
    #: (block + 1, source · step): how many events are at that step of lag as the block begins.
    active: Array


def list_jumps(
    events: EventRecord,
    support: float,
    n_steps: int,
    start: float | None = None,
    cuts: Array | None = None,
) -> Jumps:
    """Score the events from ``start`` on, or else those after the first support of each stretch.

    Each stretch runs on past its end, so that the next begins at rest. With ``cuts``, the
    baselines jump too: at those times, and from and to zero at the ends of each stretch.
    """
    if len(events) * (n_steps + 1) > MOST_JUMPS:
        raise ValueError(
            f"Events × steps must be at most {MOST_JUMPS:,}; use a shorter record, or lasso."
        )
    still, columns = events.n_channels * (n_steps + 1), []
    edges = (np.arange(n_steps + 1) + EDGE_SHIFT) * support / n_steps
    for stretch, (times, channel, length) in zip(
        events.stretches, events.stretches_longer_than(-np.inf), strict=True
    ):
        if start is None:
            low, scored = support, times >= support * (1 + EDGE_SHIFT)
        else:
            low, scored = max(start - stretch.start, 0), stretch.times >= start
        if low >= length and not scored.any():
            continue
        at = np.append(times[:, None] + edges, length)
        kind = np.append(channel[:, None] * (n_steps + 1) + np.arange(n_steps + 1), still)
        target, own = np.full(len(at), -1), np.where(scored, channel, -1)
        if events.n_ties or events.resolution:
            # An event must be scored before the jumps that fall on its very time.
            at, target = np.append(at, times), np.append(target, own)
            kind = np.append(kind, np.full(len(times), still))
        else:
            target[: -1 : n_steps + 1] = own
        if cuts is not None:
            when, moves = _baseline_jumps(cuts - stretch.start, low, length)
            at, kind = np.append(at, when), np.append(kind, still + 1 + moves)
            target = np.append(target, np.full(len(when), -1))
        order = np.argsort(at, kind="stable")
        wait = np.diff(at[order].clip(low, length), prepend=low)
        columns.append((wait, target[order].astype(np.int32), kind[order].astype(np.int32)))
    return Jumps(*map(np.concatenate, zip(*columns, strict=True)))


def _baseline_jumps(cuts: Array, low: float, high: float) -> tuple[Array, Array]:
    """Return when a stretch enters, crosses into and leaves cells, and the code of each move."""
    first, last = np.searchsorted(cuts, [min(low, high), high], "right")
    crossed = np.arange(first, last)
    codes = [N_MOVES * first + ENTER], N_MOVES * (crossed + 1) + CROSS, [N_MOVES * last + LEAVE]
    return np.concatenate([[-np.inf], cuts[crossed], [np.inf]]), np.concatenate(codes)


def cut(jumps: Jumps, m: int, n_steps: int, n_blocks: int) -> Blocks:
    """Make blocks with equal numbers of events, of which all but the last end on an event."""
    scored = np.flatnonzero(jumps.target >= 0)
    ends = scored[np.arange(1, n_blocks) * len(scored) // n_blocks - 1] + 1
    first = np.concatenate([[0], ends, [len(jumps.wait)]])
    observed = np.array(
        [np.bincount(run[run >= 0], minlength=m) for run in np.split(jumps.target, ends)], float
    )
    n_kinds = m * (n_steps + 1) + 1
    runs = np.split(jumps.kind, first[:-1])
    kinds = [np.bincount(run, minlength=n_kinds)[:n_kinds] for run in runs]
    passed = np.cumsum(kinds, axis=0, dtype=float)[:, :-1].reshape(-1, m, n_steps + 1)
    floor = _FLOOR * (observed.sum(axis=0) + 1) / jumps.wait.sum()
    return Blocks(observed, floor, first, -np.diff(passed).reshape(len(first), -1))


def network(_: None) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood.

    Each block has a row of values: for one target after another, its baseline and then its
    (source, step) heights.
    """

    def network(
        values: Array,
        observed: Array,
        floor: Array,
        first: Array,
        active: Array,
        wait: Array,
        target: Array,
        kind: Array,
    ) -> tuple[Array, Array]:
        m, terms, gradient = len(floor), np.zeros(len(values)), np.empty(values.shape)
        rows, slopes = (
            values.copy().reshape(len(values), m, -1),
            gradient.reshape(len(values), m, -1),
        )
        for b in range(len(values)):
            run = slice(first[b], first[b + 1])
            for low in range(0, m, simd.WIDTH):
                group = slice(low, low + simd.WIDTH)
                change = _changes(rows[b, group], active[b], m)
                logs, adjoints = _sweep(change, floor, low, wait[run], target[run], kind[run])
                _fill_slopes(adjoints, active[b + 1], m, slopes[b, group])
                terms[b] += logs
            for i in range(m):
                terms[b] += observed[b, i] * (math.log(floor[i]) - 1)
            # The rest of the term is homogeneous in the values, so its gradient gives it.
            for at in range(values.shape[1]):
                terms[b] += gradient[b, at] * values[b, at]
        return terms, gradient

    return network


@njit(**FAST)
def _changes(rows: Array, active: Array, m: int) -> Array:
    """Return what each kind of jump adds to each lane, and last the intensities at the start."""
    change, n_steps = np.zeros((len(active) + m + 2, simd.WIDTH)), len(active) // m
    for lane in range(len(rows)):
        rate = rows[lane, 0]
        for source in range(m):
            before = 0.0
            for f in range(source * n_steps, (source + 1) * n_steps):
                height = rows[lane, 1 + f]
                change[f + source, lane] = height - before
                rate, before = rate + height * active[f], height
            change[(source + 1) * n_steps + source, lane] = -before
        change[-1, lane] = rate
    return change


@njit(**FAST)
def _fill_slopes(adjoints: Array, active: Array, m: int, slopes: Array) -> None:
    """Give each step the adjoint where events leave it or the block ends, less where they enter."""
    n_steps = len(active) // m
    for lane in range(len(slopes)):
        slopes[lane, 0] = final = adjoints[-1, lane]
        for source in range(m):
            for f in range(source * n_steps, (source + 1) * n_steps):
                ended = adjoints[f + source + 1, lane] + final * active[f]
                slopes[lane, 1 + f] = ended - adjoints[f + source, lane]


@njit(**FAST)
def _sweep(
    change: Array, floor: Array, low: int, wait: Array, target: Array, kind: Array
) -> tuple[float, Array]:
    """Follow the targets from ``low`` on. Return ``Σ log(intensity / floor)``, and adjoints.

    The adjoint is the slope of the likelihood so far in a lasting change of the intensity. It is
    added up for each kind of jump, and the last row holds its final value.
    """
    adjoints, now = np.zeros(change.shape), np.zeros((1, simd.WIDTH))
    alone = np.zeros((simd.WIDTH, simd.WIDTH))
    for lane in range(simd.WIDTH):
        alone[lane, lane] = 1
    rate, adjoint, logs, product = simd.load(change, len(change) - 1), simd.load(now, 0), 0.0, 1.0
    for j in range(len(wait)):
        adjoint = simd.add(adjoint, simd.where_positive(rate, -wait[j]))
        if low <= target[j] < low + simd.WIDTH:
            lane, least = target[j] - low, floor[np.uint32(target[j])]
            simd.store(now, 0, rate)
            level = max(now[0, np.uint32(lane)], least)
            adjoint = simd.add(adjoint, simd.where_positive(simd.load(alone, lane), 1 / level))
            product *= level / least
            if product > _LARGEST_PRODUCT:
                logs, product = logs + math.log(product), 1.0
        jump = kind[j]
        simd.store(adjoints, jump, simd.add(simd.load(adjoints, jump), adjoint))
        rate = simd.add(rate, simd.load(change, jump))
    simd.store(adjoints, len(adjoints) - 1, adjoint)
    return logs + math.log(product), adjoints
