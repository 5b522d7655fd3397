"""The log-likelihood of each block and its gradient, from one compiled pass.

A block contributes the law of its count, and a weighted Whittle term for its periodogram given that
count. ``docs/method.md`` derives both. Here and in the other likelihoods, a name such as
``by_mean`` is the derivative of the log-likelihood with respect to ``mean``.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from bayeshawkes._kernels.formulas import Formulas, compiled
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.planes import Planes
from bayeshawkes._numerics import vector
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: Power is kept above this, far below the Poisson level of 1, so that the logarithm is finite where
#: a periodogram or its interpolated mean touches zero.
_FLOOR = 1e-9


class Cells(NamedTuple):
    """Everything that the likelihood reads from the data."""

    #: (block, 1 + band): the count, and then the mean power in each band.
    observed: Array
    #: (block, 1 + band): the weight on the count, and then each band's weighted ordinates.
    dof: Array
    #: (block,): the observed time.
    exposure: Array
    #: (node,): the angular frequencies at which the kernel is evaluated.
    nodes: Array
    #: (window, 1 + band, node): takes a spectrum at the nodes to the variance of the count over
    #: its mean, and then to the mean power in each band.
    response: Array
    #: (block,): the response that each block uses.
    window: Array

    def weighted(self, shape: Array | float, overall: float = 1.0) -> "Cells":
        """Multiply each block's Whittle term by ``shape``, and every term by ``overall``."""
        dof = overall * self.dof
        dof[:, 1:] *= np.reshape(shape, (-1, 1))
        return self._replace(dof=dof)


def log_likelihood(kernel: type[Kernel], values: Array, cells: Cells) -> tuple[Array, Array]:
    """Return each block's log-likelihood, and its gradient with respect to its row of ``values``.

    A row holds (baseline, branching, *theta).
    """
    arrays = (np.require(x, requirements=["C", "W"]) for x in (values, *cells))
    return compiled(whittle, kernel)(*arrays)


@register_jitable(**FAST)
def given_count(count: Any, immigrants: Any, branching: Any) -> tuple[Any, Any, Any]:
    """Describe the spectrum of a block, given its count, by a height and a pole.

    Returns the share of its events that have a parent, which takes the place of the branching
    ratio, and the two corrections of that share for a finite count. Works on arrays too.
    """
    count = np.maximum(count, 2.0)
    share = branching * count / (immigrants + branching * count)
    b = 1 - share + share / count
    return share, share * (1 - 1 / count), 1 - (b + np.sqrt(b * b + 4 * share / count)) / 2


@register_jitable(**FAST)
def excess(real: Any, imag: Any, height: Any, pole: Any) -> Any:
    """Return the mean power above 1, from the kernel's transform. Works on arrays too.

    With height and pole both equal to the branching ratio, it is ``|1 − branching · ĥ|⁻² − 1``.
    """
    x = 2 * real - pole * (real * real + imag * imag)
    return height * x / (1 - pole * x)


@register_jitable
def runs(labels: Array) -> list[tuple[int, int]]:
    """Return the start and end of each run of equal labels."""
    out, start = [], 0
    for end in range(1, len(labels) + 1):
        if end == len(labels) or labels[end] != labels[start]:
            out.append((start, end))
            start = end
    return out


@register_jitable(**FAST)
def _band_terms(at_nodes: Array, cells: Cells, explained: Array, out: Array) -> None:
    """Add the Whittle terms to ``out``. Replace ``at_nodes`` and ``explained`` by gradients."""
    observed, dof = cells.observed, cells.dof
    for start, end in runs(cells.window):
        matrix = cells.response[cells.window[start], 1:]
        mean = np.empty((end - start, len(matrix)))
        np.dot(at_nodes[start:end], matrix.T, mean)
        for b in range(start, end):
            total = 0.0
            for k in range(len(matrix)):
                inverse = 1 / max(1 + mean[b - start, k], _FLOOR)
                ratio = max(observed[b, 1 + k], _FLOOR) * inverse
                left = ratio - explained[b, k] * inverse
                total += dof[b, 1 + k] * (1 + vector.log(ratio) - left)
                explained[b, k] = dof[b, 1 + k] * inverse
                mean[b - start, k] = explained[b, k] * (left - 1)
            out[b] += total
        np.dot(mean, matrix, at_nodes[start:end])


@register_jitable(**FAST)
def _count_term(count: float, mean: float, dispersion: float) -> tuple[float, float, float]:
    """Return Consul's generalised Poisson log-probability, and its two derivatives."""
    keep = 1 / math.sqrt(dispersion)
    mass = count + keep * (mean - count)
    value = math.log(mean * keep) + (count - 1) * math.log(mass) - mass - math.lgamma(count + 1)
    by_mass = (count - 1) / mass - 1
    by_keep = 1 / keep + by_mass * (mean - count)
    return value, 1 / mean + by_mass * keep, -by_keep * keep / (2 * dispersion)


@njit(inline="always", **FAST)
def _pull_back(
    weights: Array, scale: float, planes: Array, height: float, pole: float, by_transform: Array
) -> tuple[float, float]:
    """Differentiate ``scale · Σ weights · excess``, adding to ``by_transform`` as it goes."""
    by_height = by_pole = 0.0
    for j in range(len(weights)):
        real, imag = planes[0, 0, j], planes[0, 1, j]
        modulus = real * real + imag * imag
        x = 2 * real - pole * modulus
        inverse = 1 / (1 - pole * x)
        by_x = scale * weights[j] * height * inverse * inverse
        by_height += scale * weights[j] * x * inverse
        by_pole += by_x * (x * x - modulus)
        by_transform[0, j] += 2 * by_x * (1 - pole * real)
        by_transform[1, j] -= 2 * by_x * pole * imag
    return by_height, by_pole


@njit(**FAST)
def from_transforms(
    values: Array, transforms: Planes, cells: Cells, explained: Array, noisy: bool
) -> tuple[Array, Array, Array]:
    """Return the terms, their gradient in all but the kernel's values, and that in its transform.

    ``explained`` is the (block, band) power that a moving baseline accounts for. It is replaced
    by its gradient. If ``noisy``, the last column of the values is the power of white noise.
    """
    (planes, source), (observed, dof, exposure, _, response, window) = transforms, cells
    n_blocks, n_nodes = len(values), planes.shape[3]
    out, gradient = np.zeros(n_blocks), np.zeros(values.shape)
    at_nodes, dispersion = np.empty((n_blocks, n_nodes)), np.empty(n_blocks)
    for b in range(n_blocks):
        s, w, branching = source[b], window[b], values[b, 1]
        white = values[b, -1] if noisy else 0.0
        _, height, pole = given_count(observed[b, 0], values[b, 0] * exposure[b], branching)
        total = 1.0 + white
        for j in range(n_nodes):
            real, imag = planes[s, 0, 0, j], planes[s, 0, 1, j]
            at_nodes[b, j] = excess(real, imag, height, pole) + white
            total += response[w, 0, j] * excess(real, imag, branching, branching)
        dispersion[b] = max(total, 1.0)

    _band_terms(at_nodes, cells, explained, out)

    # Adding up in one small array, and copying it out, takes a seventh off the whole routine.
    by_transforms, by_transform = np.empty((n_blocks, 2, n_nodes)), np.empty((2, n_nodes))
    for b in range(n_blocks):
        row, count = planes[source[b]], observed[b, 0]
        baseline, branching = values[b, 0], values[b, 1]
        by_transform[:] = 0

        mean = baseline * exposure[b] / (1 - branching)
        value, by_mean, by_dispersion = _count_term(count, mean, dispersion[b])
        out[b] += dof[b, 0] * value
        by_mean, by_dispersion = dof[b, 0] * by_mean, dof[b, 0] * by_dispersion
        by_branching = _pull_back(
            response[window[b], 0], by_dispersion, row, branching, branching, by_transform
        )

        if noisy:
            gradient[b, -1] = by_dispersion + at_nodes[b].sum()
        share, height, pole = given_count(count, baseline * exposure[b], branching)
        by_height, by_pole = _pull_back(at_nodes[b], 1.0, row, height, pole, by_transform)
        for j in range(n_nodes):
            by_transforms[b, 0, j], by_transforms[b, 1, j] = by_transform[0, j], by_transform[1, j]
        n, gap = max(count, 2.0), 1 - pole
        pole_by_share = (gap - (1 + gap) / n) / (gap + share / (n * gap))
        by_share = (by_height * (1 - 1 / n) + by_pole * pole_by_share) * (1 - share)

        gradient[b, 0] = (by_mean * mean - by_share * share) / baseline
        gradient[b, 1] = by_mean * mean / (1 - branching) + by_branching[0] + by_branching[1]
        gradient[b, 1] += by_share * n / (baseline * exposure[b] + branching * n)
    return out, gradient, by_transforms


def whittle(formulas: Formulas) -> Callable[..., tuple[Array, Array]]:
    """Build the likelihood around a kernel's formulas. It takes the values, then the cells."""
    transform, planes, add_slopes = formulas.transform, formulas.planes, formulas.plane_slopes

    def whittle(values: Array, *arrays: Array) -> tuple[Array, Array]:
        cells = Cells(*arrays)
        if len(values) != len(cells.observed):
            raise ValueError("The parameters must have one value for each block.")
        transforms, kept = planes(transform, values, cells.nodes, np.ones(len(values)))
        nothing = np.zeros((len(values), cells.observed.shape[1] - 1))
        terms, gradient, by_transform = from_transforms(values, transforms, cells, nothing, False)
        add_slopes(kept, by_transform, gradient, 2)
        return terms, gradient

    return whittle
