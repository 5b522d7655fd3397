"""Weights that make the Whittle posterior as wide as the estimator's sampling distribution.

Ordinates of a point process share a fourth-order cumulant, which the Whittle likelihood ignores.
Each block is weighted by ``p / trace(H⁻¹J)``, with ``H`` the information and ``J`` the true
variance of the score. For a cluster process that cumulant has a closed form.
"""

import numpy as np

from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, excess, given_count

#: The cumulant has a narrow ridge where two frequencies meet. So the separation of two ordinates
#: near one node, as a share of the nodes' spacing, is cut into cells that narrow towards zero.
_CUTS = np.append(0, np.geomspace(1e-4, 1, 16))

#: The cumulant is read at the middle of each of those cells.
_SEPARATION = (_CUTS[:-1] + _CUTS[1:]) / 2

#: Each cell has this probability, since the separation of two uniform points has a triangular
#: density.
_PROBABILITY = -np.diff((1 - _CUTS) ** 2)


def calibration_weights(kernel: type[Kernel], values: Array, cells: Cells) -> Array:
    """Return each block's weight, for unweighted ``cells`` and rows of pilot ``values``."""
    weights = np.ones(len(values))
    for b in np.flatnonzero(cells.dof[:, 1:].any(axis=1)):
        count, (baseline, branching, *_) = cells.observed[b, 0], values[b]
        _, height, pole = given_count(count, baseline * cells.exposure[b], branching)
        response, theta = cells.response[cells.window[b], 1:], values[b : b + 1, 2:]

        h = transforms(kernel, cells.nodes, theta)[0]
        gain = 1 + excess(h.real, h.imag, height, pole)
        scale = np.sqrt(cells.dof[b, 1:]) / (response @ gain)
        # Scores for the strength of excitation and for its time scale, made orthonormal.
        by_strength = (gain - 1) * gain
        by_time_scale = cells.nodes * np.gradient(gain, cells.nodes)
        sensitivity = scale[:, None] * (response @ np.column_stack([by_strength, by_time_scale]))
        scores = gain[:, None] * (response.T @ (scale[:, None] * np.linalg.qr(sensitivity)[0]))

        cumulant = _node_cumulant(kernel, theta, pole, cells.nodes) / count
        weights[b] = 1 / (1 + max(np.sum(scores * (cumulant @ scores)) / 2, 0))
    return weights


def relative_cumulant(first: Array, second: Array, total: Array, difference: Array) -> Array:
    """Return ``N · Cov(R, R′) / (g g′)`` for two distinct ordinates, given the count ``N``.

    The arguments are ``1/(1 − branching · ĥ) − 1`` at ω, ω′, ω + ω′ and ω − ω′.
    """
    pairs = np.abs(1 + total) ** 2 + np.abs(1 + difference) ** 2 - 2
    triples = first * (total + difference) + second * (total + difference.conj())
    return pairs + 2 * triples.real - 4 * first.real * second.real


def _node_cumulant(kernel: type[Kernel], theta: Array, branching: float, nodes: Array) -> Array:
    """Return :func:`relative_cumulant` for each pair of nodes."""

    def progeny(omega: Array) -> Array:
        fertility = branching * transforms(kernel, omega.ravel(), theta).reshape(omega.shape)
        return fertility / (1 - fertility)

    column = nodes[:, None]
    own = progeny(column)
    cumulant = relative_cumulant(own, own.T, progeny(column + nodes), progeny(column - nodes))
    apart = progeny(np.gradient(nodes)[:, None] * _SEPARATION)
    np.fill_diagonal(
        cumulant, relative_cumulant(own, own, progeny(2 * column), apart) @ _PROBABILITY
    )
    return cumulant
