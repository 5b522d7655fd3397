"""The Laplace functional, its cumulants and the mean density, with no local approximation.

By Section 6.1 of Roueff, von Sachs and Sansonnet (2016), the sum of ``f`` over the descendants of
an event at ``s`` has the cumulant function ``ψ(s)``, the least solution of
``ψ = A (exp(f + ψ) − 1)``, where ``A`` sums over children. Then ``log E exp N(f)`` is
``∫ baseline · (exp(f + ψ) − 1)``. With the mean density ``m`` that equals
``∫ m · (exp(f + ψ) − 1 − ψ)``, in which the far past counts only by the square of a small ``ψ``.
"""

from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np

from bayeshawkes._kernels.kernel import Kernel, columns_of
from bayeshawkes._moments import bartlett
from bayeshawkes._moments.descent import Descent
from bayeshawkes._moments.lag_law import LagLaws
from bayeshawkes._moments.mesh import (
    TIME_RESOLUTION,
    Inputs,
    Solution,
    averages,
    first_mesh,
    halved,
    refine_and_extrapolate,
    sample_adaptively,
)
from bayeshawkes._typing import Array

Function = Callable[[Array], Array]

#: Each time that is asked about adds cells to the mesh, so times are taken in batches this large.
_TIMES_AT_ONCE = 1000
#: Newton's method slows to one bit a step at the edge of divergence, and this many steps allow for
#: that. If it has not converged by then, the functional is taken to diverge.
_NEWTON_STEPS = 60
#: ``f`` and ``ψ`` may each reach this, so that ``exp(f + ψ)`` does not overflow.
_LARGEST_EXPONENT = 300


class Setup(NamedTuple):
    """A process as it is simulated: beyond the window, its curves hold their end values."""

    kernel: Kernel
    #: Gives rows of (baseline, branching, *theta).
    curves: Inputs
    window: tuple[float, float]
    #: How long before the window it starts, with no history. ``None`` is for ever.
    burn_in: float | None


class Diverges(ValueError):
    """An expectation is infinite, or too large to hold."""

    def __init__(self) -> None:
        super().__init__(
            "E exp(N(f)) diverges, or its logarithm overflows: f is too large for the sizes that "
            "clusters reach. Scale f down. It is always finite for f <= 0, and for "
            "f <= n - 1 - log(n) if no event has more than n children on average."
        )


def mean_density(setup: Setup, time: Array) -> Array:
    """Return the solution of ``m(t) = baseline(t) + branching(t) ∫ h(t − s; θ(t)) m(s) ds``."""
    problem = _Problem(setup, np.zeros_like, setup.window)

    def at(time: Array) -> Array:
        baseline, branching = setup.curves(time)[:, :2].T
        local = bartlett.mean_density(baseline, branching)
        resolution = TIME_RESOLUTION * problem.length
        points = np.minimum(time - setup.window[0], problem.length - resolution)
        centres = (np.floor(points / resolution) + 0.5) * resolution

        def solve(edges: Array) -> Solution:
            cells, asked = problem.on(edges), np.searchsorted(edges, centres) - 1
            exact = baseline + branching * cells.excitation[asked]
            probes = np.bincount(asked, minlength=len(cells.f)) / np.diff(edges)
            pairs = [(cells.density, cells.descent.over_descendants(probes))]
            # The departure from the local value is resolved too, however small.
            scales = np.minimum(exact, 10 * np.abs(exact - local).max()) + 1e-5 * exact.max()
            return Solution(exact, scales, pairs, cells.descent.size)

        return refine_and_extrapolate(solve, problem.mesh(points))[0].clip(0)

    distinct, which = np.unique(time, return_inverse=True)
    parts = np.array_split(distinct, len(distinct) // _TIMES_AT_ONCE + 1)
    return np.concatenate([at(part) for part in parts])[which]


def cumulants(setup: Setup, f: Function, support: tuple[float, float], order: int) -> Array:
    """Return the first cumulants of ``N(f)``, by expanding the recursion in powers of ``f``."""
    problem = _Problem(setup, f, support)
    return _refined_cumulants(problem, order)[0]


def log_laplace(setup: Setup, f: Function, support: tuple[float, float]) -> float:
    """Return ``log E exp N(f)``."""

    def expm1_f(time: Array) -> Array:
        if (values := f(time)).max(initial=0) > _LARGEST_EXPONENT:
            raise Diverges
        return np.expm1(values)

    def solve(edges: Array) -> Solution:
        return _log_laplace(problem.on(edges))

    problem = _Problem(setup, expm1_f, support)
    try:
        return refine_and_extrapolate(solve, problem.mesh())[0].item()
    except Diverges:
        # Wide cells keep descendants too long where f is large, which can look like divergence. So
        # try again on narrow ones.
        edges = _refined_cumulants(problem, 4)[1]
    while len(edges) < 1000:
        edges = halved(edges)
    return refine_and_extrapolate(solve, edges)[0].item()


class _Cells(NamedTuple):
    """The process on one mesh."""

    descent: Descent
    width: Array
    f: Array
    density: Array
    excitation: Array


class _Problem:
    """A process and a function. Times count from the window's start, to keep their precision."""

    def __init__(self, setup: Setup, f: Function, support: tuple[float, float]) -> None:
        start, end = setup.window
        self._setup, self._f, self.length = setup, f, end - start
        self._support = np.array(support) - start
        if np.ptp(self._support) < 1000 * TIME_RESOLUTION * self.length:
            raise ValueError(
                f"support={support} is too short to resolve among clusters that span "
                f"({start:g}, {end:g}). Lengthen it, or pass a shorter window."
            )
        self._breaks = np.union1d([0, self.length], self._support)
        self._times, self._values = sample_adaptively(self._inputs, self._breaks)
        parameters = list(columns_of(setup.kernel))
        self._laws = LagLaws(type(setup.kernel), parameters, self._values[:, 3:])
        _, end_baseline, self._end_branching = self._values[[0, -1], :3].T
        end_density = bartlett.mean_density(end_baseline, self._end_branching)
        self._beyond = end_density * (setup.burn_in is None)

    def mesh(self, points: Array | None = None) -> Array:
        """Return the first edges, out to where events have next to no descendants inside."""
        reach = self._setup.burn_in
        if reach is None:
            settling = 20 * self._laws.long / (1 - self._end_branching.max())
            reach = min(1e4 * self.length + settling, 1e12 * self.length)
        span = (-reach, self.length + (0 if self._setup.kernel.causal else reach))
        slivers = np.append(self._breaks, self._breaks - TIME_RESOLUTION * self.length)
        slivers = slivers if points is None else np.append(slivers, points)
        return first_mesh(self._times, self._values, slivers, span, self._laws.short)

    def on(self, edges: Array) -> _Cells:
        """Average over cells, and solve for the mean density."""
        values = averages(self._inputs, self._times, edges)
        (f, baseline, branching), theta = values[:, :3].T, values[:, 3:]
        descent = Descent(edges, branching, theta, self._laws)
        density = descent.mean_density(baseline, self._beyond)
        return _Cells(descent, np.diff(edges), f, *density)

    def _inputs(self, time: Array) -> Array:
        """Return a row of (f, baseline, branching, *theta) for each time."""
        start, end = self._setup.window
        f, inside = np.zeros(len(time)), (time > self._support[0]) & (time < self._support[1])
        if inside.any():
            f[inside] = self._f(start + time[inside])
        return np.column_stack([f, self._setup.curves(np.clip(start + time, start, end))])


def _refined_cumulants(problem: _Problem, order: int) -> tuple[Array, Array]:
    """Return the cumulants, and the mesh on which they converged."""
    return refine_and_extrapolate(lambda mesh: _cumulants(problem.on(mesh), order), problem.mesh())


def _cumulants(cells: _Cells, order: int) -> Solution:
    """Each moment of a cluster's sum is its cumulant, plus products of lower orders."""
    of_cluster: list[Array] = []
    moments: list[Array] = []
    integrands = []
    for n in range(order):
        lower = (comb(n, k) * of_cluster[k] * moments[n - 1 - k] for k in range(n))
        source = sum(lower, np.zeros_like(cells.f)) if n else cells.f
        below = cells.descent.over_descendants(source)
        of_cluster.append(below if n else below + source)
        moments.append(below + source)
        integrands.append(source)
    return _integrals(cells, integrands, moments)


def _log_laplace(cells: _Cells) -> Solution:
    """Newton's method rises to the least solution, if any. Here ``f`` is ``exp(f) − 1``."""
    descent, expm1_f = cells.descent, cells.f.clip(-1)
    # Two lower bounds: Jensen's, and the chance of no children.
    psi = np.maximum(
        descent.over_descendants(np.log1p(expm1_f.clip(-1 + 1e-15))),
        -descent.over_children(np.ones(len(expm1_f))),
    )
    for _ in range(_NEWTON_STEPS):
        if not psi.max() < _LARGEST_EXPONENT:
            break
        gain, excess = (1 + expm1_f) * np.exp(psi), expm1_f * np.exp(psi) + np.expm1(psi)
        step = descent.over_descendants(excess - gain * psi, gain) - psi
        size = np.abs(psi).max()
        if np.abs(step).max() <= 1e-7 * size:
            solution = _integrals(cells, [excess - psi], [excess])
            # The logarithm's absolute error is the functional's relative one.
            return solution._replace(scales=np.minimum(solution.scales, 2 + solution.scales / 5))
        if step.min() < -1e-6 * size:
            break
        psi = psi + step
    raise Diverges


def _integrals(cells: _Cells, integrands: list[Array], moments: list[Array]) -> Solution:
    """Integrate against the mean density, and name the functions whose detail matters."""
    counts, pairs = cells.density * cells.width, []
    scales = np.abs(integrands) @ counts
    for moment, scale in zip(moments, scales, strict=True):
        unit = moment / (np.abs(moment).max() or 1.0)
        unit = unit * np.sqrt(cells.density.clip(0) / (unit**2 @ counts or 1.0))
        pairs += [(unit, unit), (cells.density, moment / (scale or 1.0))]
    return Solution(np.array(integrands) @ counts, scales, pairs, cells.descent.size)
