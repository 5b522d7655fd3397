"""Penalised Whittle estimates by Newton's method, for pilots and for starting the sampler."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.links import Link
from bayeshawkes._kernels.parameter import Parameter, kind_of, link_of
from bayeshawkes._typing import Array
from bayeshawkes._whittle.likelihood import Cells, log_likelihood

#: The information is a difference of gradients this many prior standard deviations apart: small
#: beside the curvature, and large beside the rounding of the gradient.
_DIFFERENCE_STEP = 1e-5


class Term(NamedTuple):
    """One parameter across the blocks: ``fixed``, or ``centre + design @ x`` on its link scale.

    ``x`` is standard normal a priori, and the first column of ``design`` is the level, if any.
    """

    parameter: Parameter
    centre: float
    design: Array
    fixed: Array | None = None
    #: Its place in a profile, whose terms have no level and share one ``x``.
    place: int | None = None

    @classmethod
    def held(cls, parameter: Parameter, value: float) -> "Term":
        """Build a term that is fixed."""
        return cls(parameter, 0.0, np.empty((1, 0)), np.array([value]))

    @classmethod
    def profile(cls, parameters: Sequence[Parameter], basis: Array, n_blocks: int) -> list["Term"]:
        """Build the terms of a vector, from an (entry, column) basis."""
        return [
            cls(parameter, 0.0, np.tile(row, (n_blocks, 1)), place=i)
            for i, (parameter, row) in enumerate(zip(parameters, basis, strict=True))
        ]

    @classmethod
    def free(cls, parameter: Parameter, level: tuple[float, float], basis: Array) -> "Term":
        """Build a term from its level's prior centre and sd, and a (block, column) basis."""
        centre, sd = level
        return cls(parameter, centre, np.column_stack([np.full(len(basis), sd), basis]))

    @property
    def has_level(self) -> bool:
        """Whether its level is free. A profile has none, and a drift is around zero."""
        return self.place is None and kind_of(self.parameter).level is None

    def level_only(self) -> "Term":
        """Return the same term, held constant in time."""
        if (level := kind_of(self.parameter).level) is not None:
            return self.held(self.parameter, level)
        return self._replace(design=self.design[:, :1]) if self.has_level else self


class Estimate(NamedTuple):
    """A mode of the penalised likelihood. Arrays have one row for each block."""

    #: (baseline, branching, *theta).
    values: Array
    #: The same on the link scale.
    eta: Array
    #: Minus the Hessian of the block's log-likelihood with respect to ``eta``.
    information: Array
    objective: float
    #: The coefficients ``x`` of each free term, by its column.
    coefficients: dict[int, Array]


class Problem:
    """The penalised likelihood of some terms, as a function of their coefficients."""

    def __init__(self, kernel: type[Kernel], terms: Sequence[Term], cells: Cells) -> None:
        self.kernel, self.terms, self.cells = kernel, terms, cells
        self.centre = np.array([term.centre for term in terms])
        self.free = [i for i, term in enumerate(terms) if term.fixed is None]
        self._owners = [i for i in self.free if not terms[i].place]
        self._ends = ends = np.cumsum([0, *(terms[i].design.shape[1] for i in self._owners)])
        self._design = np.zeros((len(cells.exposure), len(terms), ends[-1]))
        self._by_link: dict[type[Link], list[int]] = {}
        for i in self.free:
            owner = self._owners.index(i - (terms[i].place or 0))
            self._design[:, i, ends[owner] : ends[owner + 1]] = terms[i].design
            self._by_link.setdefault(type(link_of(terms[i].parameter)), []).append(i)
        self._held = np.array([np.nan if t.fixed is None else t.fixed.item() for t in terms])

    def values(self, eta: Array) -> Array:
        """Map rows on the link scale to parameter values."""
        out = np.tile(self._held, (len(eta), 1))
        for link, columns in self._by_link.items():
            out[:, columns] = link().inverse(eta[:, columns])
        return out

    def score(self, eta: Array) -> tuple[Array, Array]:
        """Return each block's log-likelihood, and its gradient with respect to ``eta``."""
        with np.errstate(all="ignore"):
            values = self.values(eta)
            terms, gradient = log_likelihood(self.kernel, values, self.cells)
            for link, columns in self._by_link.items():
                gradient[:, columns] = link().pullback(values[:, columns], gradient[:, columns])
        valid = np.isfinite(terms) & np.isfinite(gradient).all(axis=1)
        return np.where(valid, terms, -np.inf), np.where(valid[:, None], gradient, 0.0)

    def solve(self, start: Array) -> Estimate:
        """Maximise, from the curves nearest to ``start``, which has rows on the link scale."""
        design = self._design.reshape(-1, self._design.shape[2])
        ridge = np.eye(design.shape[1])
        offset = (start - self.centre).ravel()
        x = np.linalg.solve(design.T @ design + 0.01 * ridge, design.T @ offset)

        def objective(x: Array) -> tuple[float, Array]:
            terms, gradient = self.score(self.centre + self._design @ x)
            return x @ x / 2 - terms.sum(), x - gradient.ravel() @ design

        def hessian(x: Array) -> Array:
            information = self.information(self.centre + self._design @ x)
            return ridge + design.T @ (information @ self._design).reshape(design.shape)

        result = minimize(
            objective,
            x,
            jac=True,
            hess=hessian,
            method="trust-exact",
            options={"gtol": 1e-2, "maxiter": 60},
        )
        eta = self.centre + self._design @ result.x
        coefficients = dict(zip(self._owners, np.split(result.x, self._ends[1:-1]), strict=True))
        return Estimate(self.values(eta), eta, self.information(eta), -result.fun, coefficients)

    def evidence(self, estimate: Estimate) -> float:
        """Return the log marginal likelihood, by Laplace's method."""
        design = self._design.reshape(-1, self._design.shape[2])
        curvature = design.T @ (estimate.information @ self._design).reshape(design.shape)
        return estimate.objective - np.log1p(np.linalg.eigvalsh(curvature).clip(0)).sum() / 2

    def information(self, eta: Array) -> Array:
        """Return minus each block's Hessian, by differences of the gradient.

        A block reads only its own row, so a parameter can be moved in all rows at once.
        """
        base = self.score(eta)[1]
        out = np.zeros((*eta.shape, eta.shape[1]))
        for i in self.free:
            step = _DIFFERENCE_STEP * (self.terms[i].design[0, 0] if self.terms[i].has_level else 1)
            moved = eta.copy()
            moved[:, i] += step
            out[:, i] = (base - self.score(moved)[1]) / step
        return (out + out.transpose(0, 2, 1)) / 2
