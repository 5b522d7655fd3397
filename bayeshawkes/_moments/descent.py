"""The linear map from parents to their children, between cells of any widths.

Events are spread evenly within a cell, and the kernel is integrated exactly over both cells, so a
cell may be far wider or narrower than the lags. Runs of cells are the nodes of a binary tree, and a
run over which the kernel is nearly flat acts as one parent, which keeps heavy tails sparse. Each
node follows its two halves in number, so that a causal kernel gives a triangular matrix.
"""

import numpy as np
from scipy.sparse import csc_array, diags_array, eye_array
from scipy.sparse.linalg import SuperLU, splu

from bayeshawkes._moments.lag_law import LagLaw, LagLaws
from bayeshawkes._numerics.jit import njit
from bayeshawkes._typing import Array

#: A run of cells acts as one parent if the density's variation over it, times its length, is below
#: this. That bounds the misplaced share of children. A smaller value makes a denser matrix.
_FLAT = 5e-4


class Descent:
    """The operator ``(A u)(s) = ∫ u(t) · branching(t) · h(t − s; θ(t)) dt``, and its adjoint."""

    def __init__(self, edges: Array, branching: Array, theta: Array, laws: LagLaws) -> None:
        self._width, self._branching = np.diff(edges), branching
        self._leaves, self._tree = _tree(len(branching))
        #: The share of each cell's parents that would lie before the first cell, and past the end.
        self.outside = np.zeros((len(branching), 2))
        parts = [_couple(edges, *mixture, self.outside) for mixture in laws.mixtures(theta)]
        cells, nodes, chances = map(np.concatenate, zip(*parts, strict=True))
        self._chances = csc_array((chances, (self._leaves[cells], nodes)), self._tree.shape)
        self.size = len(chances)
        self._linear = self._factorise(branching)

    def mean_density(self, baseline: Array, beyond: Array) -> tuple[Array, Array]:
        """Solve ``m = baseline + branching · (h ∗ m)``, given ``m`` beyond the two ends.

        Returns ``m`` and ``h ∗ m``.
        """
        outer = self.outside @ beyond
        counts = self._linear.solve(
            self._on_nodes((baseline + self._branching * outer) * self._width)
        )
        inner = (self._chances @ counts)[self._leaves] / self._width
        return baseline + self._branching * (inner + outer), inner + outer

    def over_children(self, values: Array) -> Array:
        """Return ``A u``: the expected sum of ``u`` over the children of an event in each cell."""
        by_node = self._chances.T @ self._on_nodes(self._branching * values)
        total = by_node
        while (by_node := self._tree.T @ by_node).any():
            total = total + by_node
        return total[self._leaves]

    def over_descendants(self, values: Array, gain: Array | None = None) -> Array:
        """Solve ``ψ = A (u + gain · ψ)``. With no gain, that sums ``u`` over all generations."""
        solver = self._linear if gain is None else self._factorise(self._branching * gain)
        by_node = self._chances.T @ self._on_nodes(self._branching * values)
        return solver.solve(by_node, "T")[self._leaves]

    def _on_nodes(self, values: Array) -> Array:
        """Put the cells' values at the leaves of the tree, and zero at the other nodes."""
        out = np.zeros(self._tree.shape[0])
        out[self._leaves] = values
        return out

    def _factorise(self, fertility: Array) -> SuperLU:
        step = self._tree + diags_array(self._on_nodes(fertility)) @ self._chances
        matrix = csc_array(eye_array(step.shape[0]) - step)
        return splu(matrix, "NATURAL", diag_pivot_thresh=0.0, relax=1, panel_size=1)


def _tree(size: int) -> tuple[Array, csc_array]:
    """Return the node of each cell, and the matrix that adds each node's two halves."""
    leaves, wholes, halves = np.empty(size, int), [], []
    low, high, node = np.array([[0], [size], [2 * size - 2]])
    while len(node):
        single = high - low == 1
        leaves[low[single]] = node[single]
        low, high, node = low[~single], high[~single], node[~single]
        middle = (low + high) // 2
        wholes.append(np.tile(node, 2))
        node = np.append(node - 2 * (high - middle), node - 1)
        low, high = np.append(low, middle), np.append(middle, high)
        halves.append(node)
    links = np.concatenate(wholes), np.concatenate(halves)
    return leaves, csc_array((np.ones(2 * size - 2), links), (2 * size - 1,) * 2)


@njit(nogil=True)
def _couple(
    edges: Array, law: LagLaw, cells: Array, shares: Array, outside: Array
) -> tuple[Array, Array, Array]:
    """List (cell, node, the chance that a lag from within the node ends in the cell)."""
    size, last = len(edges) - 1, len(law.knots) - 1
    children, nodes, chances = [], [], []
    for i in range(len(cells)):
        cell, share = cells[i], shares[i]
        start, end = edges[cell], edges[cell + 1]
        outside[cell, 0] += share * (1 - _mean_mass(law, start - edges[0], end - start))
        outside[cell, 1] += share * _mean_mass(law, start - edges[-1], end - start)
        stack = [(0, size, 2 * size - 2)]
        while stack:
            low, high, node = stack.pop()
            left, right = edges[low], edges[high]
            first = min(np.searchsorted(law.knots, start - right), last)
            final = max(np.searchsorted(law.knots, end - left) - 1, 0)
            variation = min(
                law.variation[0, first] - (law.variation[0, final + 1] if final < last else 0.0),
                law.variation[0, first],
                law.variation[1, final],
            )
            if high - low > 1 and (low <= cell < high or variation * (right - left) > _FLAT):
                middle = (low + high) // 2
                stack.append((low, middle, node - 2 * (high - middle)))
                stack.append((middle, high, node - 1))
                continue
            # Average over the narrower of the two, and take differences across the wider.
            narrow = min(end - start, right - left)
            far = end - right if right - left < end - start else start - left
            mass = _mean_mass(law, far, narrow) - _mean_mass(law, start - right, narrow)
            if mass > 1e-13:
                children.append(cell)
                nodes.append(node)
                chances.append(share * mass * narrow / (right - left))
    return np.array(children), np.array(nodes), np.array(chances)


@njit(nogil=True)
def _mean_mass(law: LagLaw, lag: float, width: float) -> float:
    """Return the mean of the distribution function from ``lag`` to ``lag + width``."""
    i, mass, area = _read(law, lag)
    j, next_mass, next_area = _read(law, lag + width)
    if i == j or width < 1e-7 * abs(lag):
        return (mass + next_mass) / 2
    return (next_area - area) / width


@njit(nogil=True)
def _read(law: LagLaw, lag: float) -> tuple[int, float, float]:
    """Return a lag's interval, the distribution function there, and its integral."""
    i = int(np.searchsorted(law.knots, lag)) - 1
    known = min(max(i + (lag <= 0), 0), len(law.knots) - 1)
    mass, past = law.mass[known], lag - law.knots[known]
    if 0 <= i < len(law.knots) - 1:
        mass += past * (law.mass[i + 1] - law.mass[i]) / (law.knots[i + 1] - law.knots[i])
    return i, mass, law.area[known] + past * (law.mass[known] + mass) / 2
