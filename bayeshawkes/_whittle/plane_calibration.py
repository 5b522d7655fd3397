"""Weights that give a tile's Whittle term the variance that its score really has.

One weight for each tile will not do on the plane. Where clusters are isolated, their random sizes
make the score for their strength up to eight times as noisy as that for their width. So the weight
suits the strength, and the rest of what is known of the width enters through one more statistic:
a contrast of the bands that a change of strength leaves alone.
"""

from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Array
from bayeshawkes._whittle.calibration import relative_cumulant
from bayeshawkes._whittle.likelihood import Cells, excess, given_count

#: The cumulant is averaged over these angles between two wave vectors. Half a turn is enough, since
#: a round kernel is symmetric.
_TURNS = np.exp(1j * np.pi * np.arange(0.5, 10) / 10)

#: The contrast enters the likelihood as one more band, whose power is 1 give or take this. So close
#: to 1, a band's Gamma law is as good as Gaussian, which is the law that a contrast has.
_CONTRAST_SIZE = 0.003


class Weights(NamedTuple):
    """What turns a pattern's cells into a calibrated likelihood."""

    #: (tile,): on the Whittle term.
    whittle: Array
    #: (band,) and (tile,): the contrast's coefficients, and the ordinates that it is worth.
    contrast: Array
    dof: Array

    def applied(self, cells: Cells, overall: float = 1.0) -> Cells:
        """Weigh the cells, and add the contrast as their last band."""
        response = np.tensordot(cells.response[:, 1:], self.contrast, (1, 0))[:, None]
        observed = 1 + (cells.observed[:, 1:] - 1) @ self.contrast
        return cells._replace(
            observed=np.column_stack([cells.observed, observed]),
            dof=overall * np.column_stack([cells.weighted(self.whittle).dof, self.dof]),
            response=np.concatenate([cells.response, response], axis=1),
        )


class _Tile(NamedTuple):
    """The law of one tile's band powers, each over its standard error in Whittle's likelihood."""

    mean: Array
    error: Array
    covariance: Array
    #: (band, 2): their change with the strength of the clusters, and with their width.
    sensitivity: Array

    def directions(self, among: Array | bool = True) -> tuple[Array, Array]:
        """Return the rising variances of two uncorrelated scores, and their (band, 2) loadings."""
        scores = np.linalg.qr(self.sensitivity * np.reshape(among, (-1, 1)))[0]
        variances, turn = np.linalg.eigh(scores.T @ self.covariance @ scores)
        return variances.clip(1), scores @ turn


def plane_weights(kernel: type[Kernel], values: Array, cells: Cells, high: Array) -> Weights:
    """Return the weights for unweighted ``cells``, at rows of pilot ``values`` of a round kernel.

    The contrast reads only the bands that are ``high``, and so beyond the reach of a trend.
    """
    used = np.flatnonzero(cells.dof[:, 1:].any(axis=1))
    tiles = [_tile(kernel, values[b], cells, b) for b in used.tolist()]
    # The contrast is that of the tile which holds the median point, in the order of branching.
    order = np.argsort(values[used, 1], kind="stable")
    points = cells.observed[used[order], 0].cumsum()
    typical = tiles[order[np.searchsorted(points, points[-1] / 2)]]
    contrast = typical.directions(high)[1][:, 0] * high / typical.error
    contrast *= (
        _CONTRAST_SIZE * np.sign(contrast.sum()) / max(np.abs(contrast) @ typical.mean, 1e-300)
    )

    weights, dof = np.ones(len(values)), np.zeros(len(values))
    for b, tile in zip(used, tiles, strict=True):
        (least, most), scores = tile.directions()
        size = np.linalg.norm(contrast * tile.error) or 1.0
        own = contrast * tile.error / size
        # To the extent that the contrast misses the less noisy score, both share one weight.
        shared = (1 - (own @ scores[:, 0]) ** 2) / 2
        weights[b] = 1 / (most - shared * (most - least))
        extra = max(1 / max(own @ tile.covariance @ own, 1) - weights[b], 0)
        dof[b] = extra * ((1 + contrast @ (tile.mean - 1)) / size) ** 2 * contrast.any()
    return Weights(weights, contrast, dof)


def _tile(kernel: type[Kernel], values: Array, cells: Cells, b: int) -> _Tile:
    count, theta, radii = cells.observed[b, 0], values[None, 2:], cells.nodes.real
    baseline, branching = values[:2]
    _, height, pole = given_count(count, baseline * cells.exposure[b], branching)
    h, response = transforms(kernel, cells.nodes, theta)[0], cells.response[cells.window[b], 1:]
    gain = 1 + excess(h.real, h.imag, height, pole)
    mean = np.maximum(response @ gain, 1e-9)
    error = mean / np.sqrt(cells.dof[b, 1:].clip(1e-12))
    slopes = np.column_stack([(gain - 1) * gain, radii * np.gradient(gain, radii)])
    loadings = response * gain / error[:, None]
    shared = loadings @ _ring_cumulant(kernel, theta, pole, cells.nodes) @ loadings.T / count
    return _Tile(mean, error, np.eye(len(mean)) + shared, response @ slopes / error[:, None])


def _ring_cumulant(kernel: type[Kernel], theta: Array, branching: float, nodes: Array) -> Array:
    def progeny(waves: Array) -> Array:
        fertility = branching * transforms(kernel, waves.ravel(), theta).real.reshape(waves.shape)
        return fertility / (1 - fertility)

    own, total = progeny(nodes[:, None]), progeny(nodes[:, None] + _TURNS[:, None, None] * nodes)
    # The difference at one turn is the sum at the opposite one.
    return relative_cumulant(own, own.T, total, total[::-1]).mean(axis=0)
