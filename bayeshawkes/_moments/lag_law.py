"""The distribution of a kernel's lag, tabulated from its density alone."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.arrays import densities, reference_lags
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import Parameter, kind_of
from bayeshawkes._typing import Array

#: An interval is split while the density's range over it, times its width, is above this. That
#: bounds the mass which is misplaced by taking it as flat. A smaller value needs more knots.
_FLATNESS_TOLERANCE = 2e-5
#: Such an interval is cut into this many pieces, which closes in on a jump faster than halving.
_PIECES = 6
#: Splitting ends after this many rounds, by when an interval has shrunk about 1e12 times.
_ROUNDS = 16

#: A positive parameter that varies is tabulated at levels in this ratio, and the laws between them
#: are mixtures. The error falls with the square of the step, but each level needs a table.
_LEVEL_RATIO = 1.04
#: A parameter that shifts the kernel, or reaches zero, has even levels: at least this many, so that
#: even a narrow range is followed closely.
_FEWEST_LEVELS = 32
#: This bounds the number of tables, for a parameter with a very wide range.
_MOST_LEVELS = 512


class LagLaw(NamedTuple):
    """A density that is flat between knots, with running totals at each knot."""

    knots: Array
    mass: Array
    #: The integral of ``mass`` from lag zero.
    area: Array
    #: The total variation of the density beyond each knot, and then up to it.
    variation: Array


def lag_law(kernel: type[Kernel], theta: Array) -> LagLaw:
    """Tabulate one setting of a kernel, with knots that close in on its jumps and poles."""
    knots = _first_knots(reference_lags(kernel, theta[None], 256)[0])
    for remaining in reversed(range(_ROUNDS)):
        width = np.diff(knots)
        at = np.append(knots, knots[:-1] + width / 2)
        height = np.nan_to_num(densities(kernel, at, theta[None])[0], posinf=0.0)
        three = np.stack([height[: len(width)], height[len(knots) :], height[1 : len(knots)]])
        uneven = np.ptp(three, axis=0) * width > _FLATNESS_TOLERANCE
        split = uneven & (width > 1e-12 * np.abs(knots[1:]))
        if not remaining or not split.any():
            break
        knots = divided(knots, np.where(split, _PIECES, 1))
    mass = np.array([1, 4, 1]) / 6 @ three * width
    if uneven.any():
        # Whatever is missing lies in a pole, closer than floating point can go.
        mass[uneven] += max(1 - mass.sum(), 0) * mass[uneven] / mass[uneven].sum()
    if not abs(mass.sum() - 1) < 0.02:
        raise ValueError(
            f"The density of {kernel.__name__} has mass {mass.sum():.3g} at the parameters "
            f"{theta.tolist()}. A kernel must have mass 1, and draw its lags from that density."
        )
    total = np.append(0, np.cumsum(mass / mass.sum()))
    strips, zero = (total[:-1] + total[1:]) / 2 * width, np.searchsorted(knots, 0)
    area = np.concatenate([-np.cumsum(strips[:zero][::-1])[::-1], [0], np.cumsum(strips[zero:])])
    # Summed from both ends, so that a pole does not drown the tail on either side of it.
    steps = np.abs(np.diff(mass / width, prepend=0, append=0))
    return LagLaw(knots, total, area, np.stack([np.cumsum(steps[::-1])[::-1], np.cumsum(steps)]))


def divided(edges: Array, pieces: Array) -> Array:
    """Cut each interval into its number of equal pieces."""
    within = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    starts = edges[:-1].repeat(pieces) + within * (np.diff(edges) / pieces).repeat(pieces)
    return np.append(starts, edges[-1])


def extremes(theta: Array) -> Array:
    """Return the rows at which some parameter is least or greatest."""
    return np.unique(theta[np.append(theta.argmin(0), theta.argmax(0))], axis=0)


def _first_knots(sample: Array) -> Array:
    """Join a sample, for the bulk, with doubling steps, further out the heavier the tails are."""
    low, middle, high = np.log2(np.quantile(np.abs(sample), [0, 0.5, 1]).clip(1e-200))
    powers = np.arange(max(2 * low - middle - 20, -800), min(3 * high - 2 * middle + 40, 800))
    return np.unique(np.concatenate([-(2**powers), [0], 2**powers, sample]))


class LagLaws:
    """The laws of a kernel whose parameters vary, as mixtures of those on a lattice."""

    def __init__(self, kernel: type[Kernel], parameters: Sequence[Parameter], theta: Array) -> None:
        self._kernel = kernel
        self._known: dict[tuple[int, ...], LagLaw] = {}
        lags = reference_lags(kernel, extremes(theta), 512)
        lag_iqr = np.ptp(np.quantile(lags, [0.25, 0.75], axis=1), axis=0).min()
        #: Lags that few children fall short of, and that few pass.
        self.short = float(min(np.quantile(np.abs(lags), 0.2, axis=1).min(), lag_iqr))
        self.long = float(np.abs(lags).max())
        self._levels = [
            _levels(column.min(), column.max(), lag_iqr if kind_of(parameter).shifts else None)
            for parameter, column in zip(parameters, theta.T, strict=True)
        ]

    def mixtures(self, theta: Array) -> Iterator[tuple[LagLaw, Array, Array]]:
        """Yield each law, the rows of ``theta`` that it has a share in, and those shares."""
        columns = zip(theta.T, self._levels, strict=True)
        place = np.column_stack([np.interp(x, at, np.arange(len(at))) for x, at in columns])
        corner, rest = place.astype(int), place % 1
        # The corners of the simplex around a row: step up along one axis after another.
        bounds = np.pad(-np.sort(-rest), ((0, 0), (1, 1)), constant_values=(1, 0))
        shares = -np.diff(bounds)
        rows, step = np.nonzero(shares > 1e-12)
        corners = corner[rows] + (rest[rows] >= bounds[rows, step, None])
        order = np.lexsort(corners.T)
        changes = np.flatnonzero(np.diff(corners[order], axis=0).any(axis=1)) + 1
        for own in np.split(order, changes):
            if (key := tuple(corners[own[0]])) not in self._known:
                values = [levels[i] for levels, i in zip(self._levels, key, strict=True)]
                self._known[key] = lag_law(self._kernel, np.array(values))
            yield self._known[key], rows[own], shares[rows[own], step[own]]


def _levels(low: float, high: float, lag_iqr: float | None) -> Array:
    """Return the values at which to tabulate one parameter.

    One that shifts the kernel steps by an eighth of ``lag_iqr``, the lags' interquartile range.
    """
    if low == high:
        return np.array([low])
    if low > 0 and lag_iqr is None:
        steps = np.log(high / low) / np.log(_LEVEL_RATIO)
        return np.geomspace(low, high, int(min(steps, _MOST_LEVELS)) + 2)
    steps = 8 * (high - low) / lag_iqr if lag_iqr else 0
    return np.linspace(low, high, int(np.clip(steps, _FEWEST_LEVELS, _MOST_LEVELS)))
