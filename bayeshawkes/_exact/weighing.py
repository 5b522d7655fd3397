"""The exact likelihood of a kernel that is a weighted sum of fixed densities.

With the features in hand, the intensity is the product of their matrix with the weights, and the
gradient another. For the sampler both products are in single precision, and then take little longer
than it takes to read the matrix.
"""

from collections.abc import Callable

import numpy as np

from bayeshawkes._exact.features import SAMPLING, TERMS, Features
from bayeshawkes._exact.layout import Layout, same_kernel
from bayeshawkes._kernels.features import FeatureGrid
from bayeshawkes._kernels.formulas import Formulas
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: Events are taken this many at a time, so that the gradient finds their features still in the
#: processor's cache. Chunks are cut at its multiples, where the vector loops have no remainder.
_CHUNK = 1024

#: Numba vectorises a loop over a range only if it knows that no index is negative.
_ONE = np.uint64(1)


def by_features(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood. A kernel that does not drift is read at the first row of each block."""
    mixture, mixture_slopes = formulas.mixture, formulas.mixture_slopes

    def by_features(values: Array, *arrays: Array) -> tuple[Array, Array]:
        layout, features = Layout(*arrays[:5]), Features(*arrays[5:])
        size, order, n_sides, n_slopes, purpose = features.sizes
        grid = FeatureGrid(features.spacing[0], features.spacing[1], size, order)
        terms, gradient = np.zeros(len(layout.observed)), np.zeros(values.shape)
        end, scratch = values.shape[1] - n_slopes, np.empty((4, _CHUNK))
        shares, by_shares, slopes = (
            np.empty((n_sides, size)),
            np.empty(size),
            np.empty(values.shape[1]),
        )
        weights, by_weights = np.empty((2, n_sides, len(features.excitation)))
        first, known, active = 0, -1, np.empty(0, np.uint64)
        while first < len(layout.index):
            stop, row = _same_kernel_until(layout, first, n_sides), 2 * layout.index[first, 1]
            if n_sides == 1 and purpose == SAMPLING:
                stop = len(layout.index)
            kept = known == row or (known >= 0 and n_sides == 1 and same_kernel(values, row, known))
            if not kept:
                for side in range(n_sides):
                    mixture(values[row + side, 2:end], grid, shares[side])
                    expand(shares[side], values[row + side, end:], features, weights[side])
                active = in_use(shares, len(features.excitation) // size)
            known, by_weights[:] = row, 0
            terms[layout.index[first, 0]] += _add_run(
                values,
                layout,
                first,
                stop,
                features,
                active,
                weights,
                by_weights,
                gradient,
                scratch,
            )
            for side in range(0 if purpose == TERMS else n_sides):
                own = values[row + side]
                _contract(
                    shares[side], own[end:], features, by_weights[side], by_shares, slopes[end:]
                )
                mixture_slopes(own[2:end], grid, by_shares, slopes[2:end])
                for p in range(2, len(slopes)):
                    gradient[row + side, p] += slopes[p]
            first = stop
        return terms, gradient

    return by_features


@njit(inline="always")
def _same_kernel_until(layout: Layout, first: int, n_sides: int) -> int:
    """Return the end of the run of segments that share their weights and their block."""
    stop = first + 1
    while (
        n_sides == 1
        and stop < len(layout.index)
        and layout.index[stop, 0] == layout.index[first, 0]
    ):
        stop += 1
    return stop


@njit(**FAST)
def in_use(shares: Array, n_terms: int) -> Array:
    """Return the features that lie within a step of any weight, and so enter a slope."""
    size, n = shares.shape[1], 0
    active = np.empty(size * n_terms, np.uint64)
    for k in range(size):
        used = False
        for side in range(len(shares)):
            for near in range(max(k - 1, 0), min(k + 2, size)):
                used |= shares[side, near] != 0
        for j in range(n_terms * used):
            active[n], n = k * n_terms + j, n + 1
    return active[:n]


@njit(inline="always", **FAST)
def _offset(shares: Array, slopes: Array) -> float:
    """Return the exponent of a density with no tilt, so that theirs average to the first slope."""
    offset = slopes[0] if len(slopes) else 0.0
    for k in range(len(slopes) // 2):
        offset -= shares[k] * slopes[1 + k]
    return offset


@njit(**FAST)
def expand(shares: Array, slopes: Array, features: Features, weights: Array) -> None:
    """Share each density's weight among the terms of its series in the mark, and any floor."""
    n_terms, offset, tilted = features.moments.shape[1], _offset(shares, slopes), len(slopes) > 1
    for k in range(len(shares)):
        step = offset + (slopes[1 + k] if tilted else 0.0) - features.centre[k]
        first, power, mean, floor = k * (n_terms + tilted), 1.0, 0.0, 0.0
        for j in range(n_terms):
            weights[first + j], mean = power, mean + power * features.moments[k, j]
            power *= step
        if tilted:
            floor = _floor(slopes, k)
            weights[first + n_terms] = shares[k] * floor
        for j in range(n_terms):
            weights[first + j] *= shares[k] * (1 - floor) / mean


@njit(inline="always", **FAST)
def _floor(slopes: Array, k: int) -> float:
    """Return the share of density ``k``'s children that ignore their parent's mark."""
    return 1 / (1 + vector.exp(min(-slopes[1 + len(slopes) // 2 + k], 600.0)))


@njit(**FAST)
def _contract(
    shares: Array,
    slopes: Array,
    features: Features,
    by_weights: Array,
    by_shares: Array,
    by_slopes: Array,
) -> None:
    """Differentiate :func:`expand`."""
    if not len(slopes):
        for k in range(len(shares)):
            by_shares[k] = by_weights[k]
        return
    n_terms, offset, tilted = features.moments.shape[1], _offset(shares, slopes), len(slopes) > 1
    total = 0.0
    for k in range(len(shares)):
        step = offset + (slopes[1 + k] if tilted else 0.0) - features.centre[k]
        first = k * (n_terms + tilted)
        adjoint = adjoint_slope = mean = mean_slope = 0.0
        for j in range(n_terms - 1, -1, -1):
            adjoint, adjoint_slope = (
                adjoint * step + by_weights[first + j],
                adjoint_slope * step + adjoint,
            )
            mean, mean_slope = mean * step + features.moments[k, j], mean_slope * step + mean
        by_shares[k] = adjoint / mean
        by_step = shares[k] * (adjoint_slope - by_shares[k] * mean_slope) / mean
        if tilted:
            floor, gain = _floor(slopes, k), by_weights[first + n_terms] - by_shares[k]
            by_shares[k] += floor * gain
            by_slopes[1 + k] = by_step = by_step * (1 - floor)
            by_slopes[1 + len(shares) + k] = shares[k] * gain * floor * (1 - floor)
        total += by_step
    by_slopes[0] = total
    for k in range(len(slopes) // 2):
        by_slopes[1 + k] -= shares[k] * total
        by_shares[k] -= slopes[1 + k] * total


@njit(**FAST)
def _add_run(
    values: Array,
    layout: Layout,
    first: int,
    stop: int,
    features: Features,
    active: Array,
    weights: Array,
    by_weights: Array,
    gradient: Array,
    scratch: Array,
) -> float:
    """Return the log-likelihood of a run of segments, and add its slopes to the two gradients."""
    total, last, excitation, mass = 0.0, len(weights) - 1, features.excitation, features.mass
    purpose, single = features.sizes[4], np.empty(max(_CHUNK, weights.shape[1]), np.float32)
    single_sums = np.empty(_CHUNK, np.float32)
    lowest, highest = (active[0], active[-1] + _ONE) if len(active) else (_ONE, _ONE)
    for s in range(first, stop):
        start, end, left, right = layout.bounds[s]
        late = ((start + end) / 2 - left) / (right - left)
        for side in range(2):
            row, own = 2 * layout.index[s, 1] + side, min(side, last)
            exposure, children = (end - start) * (late if side else 1 - late), 0.0
            branching = values[row, 1]
            for k in range(lowest, highest):
                children += weights[own, k] * mass[s, side, k]
            for k in range(lowest, highest):
                by_weights[own, k] -= branching * mass[s, side, k]
            total -= values[row, 0] * exposure + branching * children
            gradient[row, 0] -= exposure
            gradient[row, 1] -= children

    s, sums, adjoints = first, scratch[:2], scratch[2:]
    low, n_events = layout.index[first, 3], layout.index[stop - 1, 4]
    while low < n_events:
        high = min(low + _CHUNK - low % _CHUNK, n_events)
        for side in range(last + 1):
            if purpose == SAMPLING:
                _copy(weights[side], single)
                _weigh(excitation, active, low, single, single_sums[: high - low])
                _copy(single_sums[: high - low], sums[side])
            else:
                _weigh(excitation, active, low, weights[side], sums[side, : high - low])
        at = low
        while at < high:
            while layout.index[s, 4] <= at:
                s += 1
            # Between two segments there may be events of a history, which are not scored.
            while at < min(layout.index[s, 3], high):
                adjoints[0, at - low] = adjoints[1, at - low] = 0
                at += 1
            until = min(layout.index[s, 4], high)
            a, b = at - low, until - low
            total += _add_events(
                values,
                layout,
                s,
                layout.times[at:until],
                sums[0, a:b],
                sums[last, a:b],
                adjoints[0, a:b],
                adjoints[1, a:b],
                gradient,
            )
            at = until
        if not last:
            for i in range(high - low):
                adjoints[0, i] += adjoints[1, i]
        for side in range(last + 1):
            if purpose == SAMPLING:
                _copy(adjoints[side, : high - low], single)
                _project(excitation, active, low, single[: high - low], by_weights[side])
            elif purpose != TERMS:
                _project(excitation, active, low, adjoints[side, : high - low], by_weights[side])
        low = high
    return total


@njit(inline="always", **FAST)
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@njit(**FAST)
def _add_events(
    values: Array,
    layout: Layout,
    s: int,
    times: Array,
    early: Array,
    late: Array,
    by_early: Array,
    by_late: Array,
    gradient: Array,
) -> float:
    """Return the log intensity of some events, from the excitation at each end of their cell."""
    left, unit = layout.bounds[s, 2], 1 / (layout.bounds[s, 3] - layout.bounds[s, 2])
    row = 2 * layout.index[s, 1]
    mu_0, b_0, mu_1, b_1 = values[row, 0], values[row, 1], values[row + 1, 0], values[row + 1, 1]
    total = by_mu_0 = by_b_0 = by_mu_1 = by_b_1 = 0.0
    for i in range(len(times)):
        share = (times[i] - left) * unit
        rate = (1 - share) * (mu_0 + b_0 * early[i]) + share * (mu_1 + b_1 * late[i])
        # Interpolated weights can dip below zero, where the baseline must carry the event.
        rate = max(rate, 1e-300)
        adjoint_0, adjoint_1 = (1 - share) / rate, share / rate
        total += vector.log(rate)
        by_mu_0, by_b_0 = by_mu_0 + adjoint_0, by_b_0 + adjoint_0 * early[i]
        by_mu_1, by_b_1 = by_mu_1 + adjoint_1, by_b_1 + adjoint_1 * late[i]
        by_early[i], by_late[i] = adjoint_0 * b_0, adjoint_1 * b_1
    gradient[row, 0] += by_mu_0
    gradient[row, 1] += by_b_0
    gradient[row + 1, 0] += by_mu_1
    gradient[row + 1, 1] += by_b_1
    return total


@njit(**FAST)
def _weigh(excitation: Array, active: Array, low: int, weights: Array, out: Array) -> None:
    """Set ``out`` to the weighted sum of the features from event ``low`` on, four at a time."""
    first, n = np.uint64(low), len(active)
    for i in range(len(out)):
        out[i] = 0
    for k in range(0, n - 3, 4):
        a, b, c, d = active[k], active[k + 1], active[k + 2], active[k + 3]
        p, q, r, s = weights[a], weights[b], weights[c], weights[d]
        for i in range(np.uint64(len(out))):
            j = first + np.uint64(i)
            out[i] += (
                p * excitation[a, j]
                + q * excitation[b, j]
                + r * excitation[c, j]
                + s * excitation[d, j]
            )
    for k in range(n - n % 4, n):
        a = active[k]
        p = weights[a]
        for i in range(np.uint64(len(out))):
            out[i] += p * excitation[a, first + np.uint64(i)]


@njit(**FAST)
def _project(excitation: Array, active: Array, low: int, adjoints: Array, out: Array) -> None:
    """Add to ``out`` the product of each feature with ``adjoints``, from event ``low`` on."""
    first, n = np.uint64(low), len(active)
    for k in range(0, n - 3, 4):
        a, b, c, d = active[k], active[k + 1], active[k + 2], active[k + 3]
        p = q = r = s = adjoints.dtype.type(0)
        for i in range(np.uint64(len(adjoints))):
            j, adjoint = first + np.uint64(i), adjoints[i]
            p, q = p + excitation[a, j] * adjoint, q + excitation[b, j] * adjoint
            r, s = r + excitation[c, j] * adjoint, s + excitation[d, j] * adjoint
        out[a], out[b], out[c], out[d] = out[a] + p, out[b] + q, out[c] + r, out[d] + s
    for k in range(n - n % 4, n):
        a, p = active[k], adjoints.dtype.type(0)
        for i in range(np.uint64(len(adjoints))):
            p += excitation[a, first + np.uint64(i)] * adjoints[i]
        out[a] += p
