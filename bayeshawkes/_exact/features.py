"""Fixed densities, each summed over the past at every event, once.

With marks, an event counts ``exp(a · mark)`` times. That is expanded in a Taylor series around an
estimate of ``a``, and each term is a feature, so the productivity can still be sampled.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from loky import cpu_count
from scipy.special import factorial

from bayeshawkes._exact.layout import Layout, resumes
from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.recording import Lost
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: A smaller sum is set to zero. It could not change an intensity, and arithmetic on subnormal
#: numbers is slow.
_NEGLIGIBLE = 1e-18

#: The features may take 2 GB, so that a large record gets an error and does not exhaust a laptop's
#: memory.
_MOST_BYTES = 2**31

#: A cache line holds this many features. A vector that straddles two takes longer to load.
_LINE = 16

#: What an evaluation is for: the terms alone.
TERMS = 0
#: The terms, and the slopes of each, in double precision.
SLOPES = 1
#: Their sum and its gradient, with the sums over the features in single precision. A kernel that
#: does not drift is read at one row, which gets all its slopes.
SAMPLING = 2


class Expansion(NamedTuple):
    """How the marks enter: a series of ``n_terms`` around one exponent, or one for each density.

    An odd number of terms keeps the series positive.
    """

    marks: Array
    #: The marks over which the factor averages to 1.
    reference: Array
    centre: Array
    n_terms: int
    #: The number of columns that end a row of values: the exponent, and then any tilts and floors.
    #: A density's tilt is added to its exponent, and its floor is the share of its children that
    #: ignore their parent's mark.
    n_slopes: int
    #: The share of each reference mark, if they differ; and any lost events, which are parents too.
    shares: Array | None = None
    lost: Lost | None = None


class Pooling(NamedTuple):
    """Adds up a layout's segments, each times a ``factor``, into ``size`` sums."""

    target: Array
    factor: Array
    size: int

    def sum(self, of_segments: Array) -> Array:
        """Return the sums of (segment, side) values."""
        sums = [np.bincount(self.target, self.factor * x, self.size) for x in of_segments.T]
        return np.column_stack(sums)


class Features(NamedTuple):
    """What the likelihood reads beyond its layout. A feature is one term of one density.

    With floors, each density has one more term, in which every event counts once.
    """

    #: The grid's size and order; 2 if the kernel drifts, or else 1; the number of slopes; and
    #: what an evaluation is for.
    sizes: Array
    #: The grid's first log mean, and its step.
    spacing: Array
    #: (density,) and (density, term): where each series is centred, and each term's mean.
    centre: Array
    moments: Array
    #: (feature, event): its sum over the earlier events, in single precision.
    excitation: Array
    #: (segment, side, feature): its integral, weighted as that end of the cell is.
    mass: Array


def features_of(
    layout: Layout,
    grid: FeatureGrid,
    expansion: Expansion | None,
    drifts: bool,
    gradient: bool,
    pooling: Pooling | None = None,
) -> Features:
    """Sum each density of the grid over the past, on all cores."""
    expansion = expansion or Expansion(0 * layout.times, np.zeros(1), np.zeros(1), 1, 0)
    marks, _, centre, n_terms, n_slopes, _, lost = expansion
    n_masses = len(layout.index) if pooling is None else pooling.size
    width = n_terms + (n_slopes > 1)
    n_features, centre = grid.size * width, np.broadcast_to(centre, grid.size).copy()
    if n_features * (4 * len(marks) + 16 * n_masses) > _MOST_BYTES:
        raise ValueError(
            f"The exact likelihood would need over 2 GB for {len(marks):,} events with this "
            "kernel; take fewer events, or use likelihood='whittle'."
        )
    excitation = _aligned_zeros(n_features, len(marks)).reshape(grid.size, width, -1)
    mass, moments = (
        np.empty((n_masses, 2, grid.size, width)),
        np.empty((grid.size, n_terms)),
    )
    series, alike = lru_cache(2)(partial(_series, expansion)), np.ones(len(marks))
    if lost is not None:
        alike = lost.added_to(alike, np.ones(len(lost.marks)))

    def fill(k: int) -> None:
        (sizes, moments[k]), mean = series(centre[k]), math.exp(grid.first + k * grid.step)
        for j, own in enumerate([*sizes, alike][:width]):
            out = mass[:, :, k, j] if pooling is None else np.empty((len(layout.index), 2))
            _sweep(layout, own, grid.order, mean, excitation[k, j], out)
            if pooling is not None:
                mass[:, :, k, j] = pooling.sum(out)

    with ThreadPoolExecutor(cpu_count()) as pool:
        list(pool.map(fill, range(grid.size)))
    return Features(
        np.array([grid.size, grid.order, 1 + drifts, n_slopes, SLOPES if gradient else TERMS]),
        np.array([grid.first, grid.step]),
        centre,
        moments,
        excitation.reshape(n_features, -1),
        mass.reshape(-1, 2, n_features),
    )


def _aligned_zeros(n_rows: int, length: int) -> Array:
    """Return rows of at least that length in single precision, each starting a cache line."""
    length += -length % _LINE
    zeros = np.zeros(n_rows * length + _LINE, np.float32)
    first = -zeros.ctypes.data // zeros.itemsize % _LINE
    return zeros[first : first + n_rows * length].reshape(n_rows, length)


def _series(expansion: Expansion, centre: float) -> tuple[Array, Array]:
    """Return (term, event) coefficients around the mark of a typical parent, and their means."""
    marks, reference, _, n_terms, _, shares, lost = expansion
    top, weights = np.max(centre * reference), 1.0 if shares is None else shares * len(shares)
    tilted = np.exp(centre * reference - top) * weights
    typical, norm = (
        np.average(reference, weights=tilted),
        tilted.mean() * factorial(np.arange(n_terms)),
    )

    def terms(own: Array) -> Array:
        return (
            np.exp(centre * own - top) * np.vander(own - typical, n_terms, True).T / norm[:, None]
        )

    sizes = terms(marks)
    if lost is not None:
        sizes = lost.added_to(sizes, terms(lost.marks))
    return np.ascontiguousarray(sizes), (terms(reference) * weights).mean(axis=1)


@njit(nogil=True, **FAST)
def _sweep(
    layout: Layout, sizes: Array, order: int, mean: float, excitation: Array, mass: Array
) -> None:
    """Follow one density, as a chain of ``order`` exponential stages that children pass through."""
    rate, stages, powers = order / mean, np.zeros(order), np.empty(order)
    # Tied events do not excite each other, so they are pending until time moves on.
    pending = now = 0.0
    for s in range(len(layout.index)):
        start, end, left, right = layout.bounds[s]
        _, _, first, low, high = layout.index[s]
        if not resumes(layout, s):
            stages[:], pending, now = 0, 0.0, layout.times[first] if first < low else start
            for i in range(first, low + 1):
                time = layout.times[i] if i < low else start
                _advance(stages, powers, pending, rate * (time - now))
                pending, now = sizes[i] if i < low else 0.0, time
        elif start > now:
            _advance(stages, powers, pending, rate * (start - now))
            pending, now = 0.0, start
        due, due_moment = _children_to_come(stages, pending, rate)
        for i in range(low, high + 1):
            time = layout.times[i] if i < high else end
            if time > now:
                _advance(stages, powers, pending, rate * (time - now))
                pending, now = 0.0, time
            if i < high:
                excitation[i], pending = rate * stages[order - 1], pending + sizes[i]
                due, due_moment = due + sizes[i], due_moment + sizes[i] * (time - start + mean)
        rest, rest_moment = _children_to_come(stages, pending, rate)
        born, moment = due - rest, due_moment - rest_moment - (end - start) * rest
        mass[s, 1] = (moment + (start - left) * born) / (right - left)
        mass[s, 0] = born - mass[s, 1]


@njit(inline="always", **FAST)
def _children_to_come(stages: Array, pending: float, rate: float) -> tuple[float, float]:
    """Return the number of children yet to come, and their total wait."""
    count, wait = pending, pending * len(stages)
    for j in range(len(stages)):
        count, wait = count + stages[j], wait + (len(stages) - j) * stages[j]
    return count, wait / rate


@njit(inline="always", **FAST)
def _advance(stages: Array, powers: Array, arrivals: float, x: float) -> None:
    stages[0] += arrivals
    powers[0] = math.exp(-x) if x < 200 else 0.0
    for j in range(1, len(stages)):
        powers[j] = powers[j - 1] * x / j
    for j in range(len(stages) - 1, -1, -1):
        total = 0.0
        for i in range(j + 1):
            total += stages[i] * powers[j - i]
        stages[j] = total if abs(total) > _NEGLIGIBLE else 0.0
