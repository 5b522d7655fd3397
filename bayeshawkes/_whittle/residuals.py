"""Tests of whether a record's band powers depart from a model's."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, excess, given_count

#: A misfit that the blocks share must be this many standard errors, since dozens of pools are
#: tested.
_SIGNIFICANT_Z = 4.0

#: It must also be this share of the power, so that a huge record is not flagged for a trifle.
_NOTABLE_SHARE = 0.01

#: A smooth prior leaves residuals of up to about two of the weighted likelihood's standard errors,
#: so one of this many is a misfit.
_BEYOND_SMOOTHING = 3.0

#: A misfit in a part of the record must be this unlikely, with all parts and pools allowed for.
_P_VALUE = 0.01

#: It must also put the power off by this factor, since the Gamma law of one block is only
#: approximate.
_NOTABLE_FACTOR = 2.0

#: Residuals are pooled over these numbers of octaves, so that both narrow and broad misfits show.
_POOL_OCTAVES = (1, 2, 4)

#: Pools of this many octaves lie side by side, and are narrow enough for the ripples of a delay.
RIPPLE_OCTAVES = (0.5,)

#: Ripples that move are sought in this many parts of the record. With more, each says too little.
_PARTS = 4

#: The worst of them must be this share of the power, so that a huge record is not flagged for a
#: trifle.
_NOTABLE_RIPPLE = 0.1


class Misfit(NamedTuple):
    """The frequency at which the misfit is worst, and the data's power there over the model's."""

    omega: float
    ratio: float
    #: The block that misfits, if it is only one.
    block: int = 0


class Residuals(NamedTuple):
    """Relative residuals of the ordinates, summed in each block over pools of frequencies."""

    #: (block, pool): the sum, and the number of ordinates in it.
    total: Array
    size: Array
    #: (pool,): the middle frequency.
    omega: Array

    def shared_misfit(self, weights: Array | None = None) -> Misfit | None:
        """Find a misfit that the blocks share.

        The standard errors come from the variance between blocks, which includes any dependence
        between ordinates. They are never below those of independent ordinates. Given
        ``weights``, a misfit must also lie beyond what the weighted likelihood would smooth away.
        """
        n, total, size = len(self.total), self.total.sum(axis=0), self.size.sum(axis=0).clip(1e-9)
        variance = ((self.total - self.size * total / size) ** 2).sum(axis=0) * n / max(n - 3, 1)
        score = (
            np.abs(total)
            / np.sqrt(np.maximum(variance, size))
            * (np.abs(total) > _NOTABLE_SHARE * size)
        )
        if weights is not None:
            score *= np.abs(total) > _BEYOND_SMOOTHING * np.sqrt(1 / weights @ self.size)
        if score[worst := score.argmax()] < _SIGNIFICANT_Z:
            return None
        return Misfit(float(self.omega[worst]), float(1 + total[worst] / size[worst]))

    def passing_misfit(self, weights: Array) -> Misfit | None:
        """Find ripples that move, and so cancel over the record. The pools must not overlap.

        The deviances of each pool in each part of the record add up to a chi-square. Each
        part loses two degrees of freedom, to the fitted branching and time scale.
        """
        cuts = np.unique(np.arange(_PARTS) * len(weights) // _PARTS)
        sums = self.total, self.size, self.size / weights[:, None]
        total, size, variance = (np.add.reduceat(x, cuts) for x in sums)
        ratio = (1 + total / size.clip(1e-9)).clip(1e-9)
        score = 2 * size**2 / variance.clip(1e-9) * (ratio - 1 - np.log(ratio))
        part, pool = np.unravel_index(score.argmax(), score.shape)
        chance = chdtrc(max(np.count_nonzero(size) - 2 * len(cuts), 1), score.sum())
        if chance > _P_VALUE or abs(ratio[part, pool] - 1) < _NOTABLE_RIPPLE:
            return None
        return Misfit(float(self.omega[pool]), float(ratio[part, pool]), int(cuts[part]))

    def unevenness(self, weights: Array) -> float:
        """Return the largest variance between blocks, over what the weights allow for."""
        squares = weights[:, None] * self.total**2 / self.size.clip(1e-9)
        return float(np.max(squares.sum(axis=0) / np.count_nonzero(self.size, axis=0).clip(1)))

    def block_misfit(self, weights: Array) -> Misfit | None:
        """Find one block whose power is far off, by the deviance of a weighted Gamma law."""
        ratio = (1 + self.total / self.size.clip(1e-9)).clip(1e-9)
        score = 2 * weights[:, None] * self.size * (ratio - 1 - np.log(ratio))
        score *= np.abs(np.log(ratio)) > np.log(_NOTABLE_FACTOR)
        block, pool = np.unravel_index(score.argmax(), score.shape)
        return (
            Misfit(float(self.omega[pool]), float(ratio[block, pool]), int(block))
            if chdtrc(1, score.max()) * score.size / len(_POOL_OCTAVES) < _P_VALUE
            else None
        )


def band_means(kernel: type[Kernel], values: Array, cells: Cells, count: Array) -> Array:
    """Return the (block, band) mean power, given each block's count."""
    baseline, branching, theta = values[:, 0], values[:, 1], values[:, 2:]
    h, response = transforms(kernel, cells.nodes, theta), cells.response[cells.window, 1:]
    _, height, pole = given_count(count, baseline * cells.exposure, branching)
    gain = excess(h.real, h.imag, height[:, None], pole[:, None])
    return 1 + np.einsum("bkj,bj->bk", response, gain)


def fano_factors(
    kernel: type[Kernel], values: Array, cells: Cells, white: Array | float = 0
) -> Array:
    """Return the variance of each block's count over its mean, with any ``white`` noise."""
    h, branching = transforms(kernel, cells.nodes, values[:, 2:]), values[:, 1:2]
    gain = excess(h.real, h.imag, branching, branching)
    return np.maximum(1 + white + np.sum(cells.response[cells.window, 0] * gain, axis=1), 1)


def pooled_residuals(
    kernel: type[Kernel],
    values: Array,
    cells: Cells,
    omega: Array,
    white: Array | float = 0,
    octaves: tuple[float, ...] = _POOL_OCTAVES,
) -> Residuals:
    """Pool the residuals of unweighted ``cells``, with ``white`` noise, over some ``octaves``."""
    bands, count = slice(1, 1 + len(omega)), cells.observed[:, 0].copy()
    means = band_means(kernel, values, cells, count)[:, : len(omega)].clip(1e-9) + white
    dof, octave = cells.dof[:, bands], np.log2(omega / omega[0])
    lows = np.arange(0, octave[-1] + 0.1, 0.5)
    pools = np.hstack(
        [(octave[:, None] >= lows) & (octave[:, None] < lows + width) for width in octaves]
    )
    pools = pools[:, pools.any(axis=0)]
    total = (dof * (cells.observed[:, bands] / means - 1)) @ pools
    return Residuals(total, dof @ pools, np.exp(np.log(omega) @ pools / pools.sum(axis=0)))
