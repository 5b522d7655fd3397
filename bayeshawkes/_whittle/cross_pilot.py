"""A reference fit of constant edges and one exponential kernel, which sets the weights.

Ordinates of a point process are not independent, so the Whittle score varies more than its
information says. The ratio of the two is measured from how the score varies between blocks.

Where clusters are isolated, the ratio is in the thousands, and is due to the fast bands, which hold
far more ordinates than there are events. Applied to all, it would silence the slow ones. So the
ordinates that a band counts for are then capped, and the ratio is measured again.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayeshawkes._kernels.exponential import Exponential
from bayeshawkes._moments.network import spectral_radius
from bayeshawkes._typing import Array
from bayeshawkes._whittle.cross_grid import CrossGrid
from bayeshawkes._whittle.wishart import band_terms

#: An edge shows if it is this many standard errors, which chance seldom reaches even among the 144
#: edges of twelve channels.
_SIGNIFICANT_Z = 4.0

#: The measured ratio is noisy, and too low a one makes intervals too narrow. So it is raised by
#: this many of its own standard errors, at the price of intervals that are a little wide on
#: average.
_SAFETY_MARGIN = 0.7

#: The fit keeps each edge, and the spectral radius, at or below this, since the spectrum is
#: infinite at 1.
_HIGHEST_BRANCHING = 0.97

#: The ratio is measured from second differences between blocks, and fewer blocks than this give too
#: few of them.
_FEWEST_BLOCKS = 5

#: Above this ratio the ordinates are capped, with the aim of bringing it down to this. A lower one
#: would discard more of the fast bands, and a higher one would weaken the slow ones.
_TOLERABLE_INFLATION = 10.0

#: The Hessian is a difference of scores this far apart: small beside the edges, and large beside
#: the rounding of the scores.
_DIFFERENCE_STEP = 1e-5


class CrossPilot(NamedTuple):
    """What the reference fit finds."""

    #: (target, source): the edges, about how well they are known, and whether each shows.
    edges: Array
    error: Array
    shows: Array
    #: The kernel's rate. If no edge shows, the rate of all events stands in for it.
    rate: float
    #: The variance of the score over its information.
    inflation: float
    #: (block, band): the ordinates, after any cap.
    ordinates: Array
    #: (channel,): the power of the slowest band, over what the fit and what Poisson's law expect.
    unexplained: Array
    dispersion: Array


class _Problem:
    """The Whittle term, as a function of the scaled edges and then the log of the rate."""

    def __init__(self, grid: CrossGrid, ordinates: Array) -> None:
        self.grid, self.cells = grid, grid.cells(grid.nodes_for(Exponential()))
        self.ordinates = self.cells.dof[:, 1 + grid.m :] = ordinates
        self._occupied = np.einsum("bi,bj->ijb", *[grid.counts > 1] * 2).astype(float, order="C")

    def __call__(self, x: Array) -> tuple[float, Array]:
        """Return the total, and each block's score."""
        m, n = self.grid.m, len(self.cells.window)
        h = self.transform(np.exp(x[-1]))
        planes, slopes = (np.tile([z.real, z.imag], n)[None] for z in (h, h * (1 - h)))
        shares = x[:-1].reshape(m, m, 1) * self._occupied
        terms, by_shares, by_h = band_terms(shares, planes, self.cells)
        by_rate = (by_h * slopes).reshape(2, n, -1).sum(axis=(0, 2))
        return terms.sum(), np.column_stack(
            [(by_shares * self._occupied).reshape(-1, n).T, by_rate]
        )

    def transform(self, rate: float) -> Array:
        """Return the kernel's transform at the nodes."""
        return rate / (rate + 1j * self.cells.nodes)

    def information(self, rate: float) -> Array:
        """Return the Fisher information on each scaled edge, where all edges are zero."""
        h, dof = self.transform(rate), self.ordinates
        real, imag = (
            np.sum(dof * (z @ self.cells.response[:, plane])[self.cells.window] ** 2)
            for plane, z in enumerate([h.real, h.imag])
        )
        return np.where(np.eye(self.grid.m), 4 * real, 2 * (real + imag)).ravel() + 1e-9

    def maximise(self, rate: float, limits: tuple[float, float]) -> tuple[float, Array]:
        """Return the value and the position of the mode that is reached from a starting rate."""
        scale = np.append(self.information(rate), self.information(rate).min() / 10) ** -0.5
        start = np.append(np.full(self.grid.m**2, 0.1 / self.grid.m), np.log(rate))

        def objective(y: Array) -> tuple[float, Array]:
            value, scores = self(y * scale)
            fine = np.isfinite(value) and np.isfinite(scores).all()
            return (-value, -scores.sum(axis=0) * scale) if fine else (1e12, 0 * y)

        bounds = (
            np.array([(0, _HIGHEST_BRANCHING)] * self.grid.m**2 + [np.log(limits)]) / scale[:, None]
        )
        found = minimize(objective, start / scale, jac=True, bounds=bounds, tol=1e-8)
        return -found.fun, found.x * scale


def run_cross_pilot(grid: CrossGrid) -> CrossPilot:
    """Fit the bands alone, given the counts."""
    ordinates = grid.bands.ordinates
    pilot = _fitted(_Problem(grid, ordinates))
    if pilot.inflation <= _TOLERABLE_INFLATION:
        return pilot
    widest = ordinates[:, : np.searchsorted(grid.omega, pilot.rate) + 1].max(axis=1, keepdims=True)
    capped = np.minimum(ordinates, widest * _TOLERABLE_INFLATION / pilot.inflation)
    return pilot._replace(inflation=_fitted(_Problem(grid, capped)).inflation, ordinates=capped)


def _fitted(problem: _Problem) -> CrossPilot:
    grid, m = problem.grid, problem.grid.m
    density, slowest, fastest = grid.scales[:3]
    rates = np.geomspace(slowest, fastest, 2 + int(np.log2(fastest / slowest)))

    def score_statistic(rate: float) -> float:
        score = problem(np.append(np.zeros(m * m), np.log(rate)))[1].sum(axis=0)[:-1]
        return np.sum(score.clip(0) ** 2 / problem.information(rate))

    # The score test favours slow rates, where the spectrum is highest, so try a faster one too.
    best = max(rates, key=score_statistic)
    modes = (problem.maximise(r, (slowest, 2 * fastest)) for r in (best, np.sqrt(best * fastest)))
    x = max(modes, key=lambda mode: mode[0])[1]
    shows = x[:-1] * np.sqrt(problem.information(np.exp(x[-1]))) > _SIGNIFICANT_Z
    if not shows.any():
        x = np.append(0 * x[:-1], np.log(np.clip(density, slowest, fastest / 2)))
    rate, scaled, totals = float(np.exp(x[-1])), x[:-1].reshape(m, m), grid.counts.sum(axis=0)
    inflation = _inflation(problem, x, shows) if shows.any() else 1.0
    scaled = scaled * min(1, _HIGHEST_BRANCHING / max(float(spectral_radius(scaled)), 1e-9))

    dof = grid.bands.ordinates[:, 0]
    slow = np.average(grid.bands.power[:, 0], axis=0, weights=dof + 1e-12)
    whitening = np.eye(m) - scaled * rate / (rate + 1j * grid.omega[0])
    unit = np.sqrt(totals[:, None] / totals)
    return CrossPilot(
        edges=scaled * unit,
        error=np.sqrt(inflation / problem.information(rate)).reshape(m, m) * unit,
        shows=shows.reshape(m, m),
        rate=rate,
        inflation=inflation,
        ordinates=problem.ordinates,
        unexplained=np.diagonal(whitening @ slow @ whitening.conj().T).real,
        dispersion=np.diagonal(slow).real,
    )


def _inflation(problem: _Problem, x: Array, shows: Array) -> float:
    """Return the true variance of the edges that show over the nominal one, pooled by size."""
    free = np.flatnonzero(np.append(shows, True))
    scores = problem(x)[1][problem.grid.bands.ordinates.any(axis=1)][:, free]
    moved = [
        problem(x + _DIFFERENCE_STEP * np.eye(len(x))[p])[1][:, free].sum(axis=0) for p in free
    ]
    hessian = (scores.sum(axis=0) - np.array(moved)) / _DIFFERENCE_STEP
    # At a limit, the fit need not curve downwards.
    curvature, axes = np.linalg.eigh(hessian + hessian.T)
    covariance = axes / np.maximum(np.abs(curvature) / 2, 1.0) @ axes.T
    n, weights = len(scores), x[free[:-1]] ** 2 / np.sum(x[free[:-1]] ** 2)
    if n < _FEWEST_BLOCKS:
        # Too few to measure it, so it is taken to be as large as the clusters are.
        scaled = x[:-1].reshape(problem.grid.m, -1)
        return 1 / (1 - min(float(spectral_radius(scaled)), _HIGHEST_BRANCHING)) + 1
    # Second differences leave out a drift in the edges, and keep half of the degrees of freedom.
    variance = n * np.mean(np.diff(scores @ covariance, 2, axis=0) ** 2, axis=0) / 6
    ratio = weights @ (variance / np.diagonal(covariance))[:-1]
    return max(
        float(ratio * (1 + _SAFETY_MARGIN * np.sqrt(4 * (weights @ weights) / (n - 2)))), 1.0
    )
