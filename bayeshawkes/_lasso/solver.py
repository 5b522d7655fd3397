"""The weighted Lasso of Hansen, Reynaud-Bouret and Rivoirard (2015), for any counting process."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from bayeshawkes._checks import one_of, positive_number
from bayeshawkes._findings import Option, warn
from bayeshawkes._lasso.gram import Contrast
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: Coordinate descent has converged once no coefficient moves by this share of the largest sum,
#: which is far below their noise.
_TOLERANCE = 1e-9

#: It gives up after this many sweeps, so that nearly identical features cannot keep it going
#: without end.
_MOST_SWEEPS = 100_000

#: The ``mu`` of Theorem 2 must lie between 0 and 1.256. Towards either end the weights grow without
#: bound, so the default lies between.
_DEFAULT_MU = 0.5

#: The ``epsilon`` of Theorem 2 trades the size of the weights against the chance that its bound
#: fails. This one widens them by at most 5%.
_DEFAULT_EPSILON = 0.1


@dataclass(frozen=True)
class Weights:
    """A rule for the penalty on each coefficient. Only Theorem 2's has further constants."""

    name: str = "bernstein"
    mu: float | None = None
    epsilon: float | None = None

    def __post_init__(self) -> None:
        one_of("weights", self.name, ("bernstein", "full", "adaptive"))
        for name, value in [("mu", self.mu), ("epsilon", self.epsilon)]:
            if value is not None and positive_number(name, value) and self.name != "full":
                raise ValueError(
                    f"{name}={value} belongs to weights='full', not {self.name!r}; leave it out."
                )
        if self.mu is not None and self.mu >= math.log1p(2 * self.mu):
            raise ValueError(
                f"mu must be above exp(mu) - mu - 1, and so below 1.256; got {self.mu}."
            )

    def bound(self, contrast: Contrast, x: float) -> Array:
        """Return Bernstein's bound on the noise in each sum: in full, the paper's (2.8)."""
        variance = contrast.squares
        if self.name == "full":
            mu, epsilon = self.mu or _DEFAULT_MU, self.epsilon or _DEFAULT_EPSILON
            margin = 2 * mu - math.expm1(mu)
            variance = (1 + epsilon) * (mu * variance + contrast.peak**2 * x) / margin
        return np.sqrt(2 * x * variance) + x / 3 * contrast.peak


def confidence(gamma: float, x: float | None, chances: float) -> float:
    """Return the paper's ``x``: as given, or ``gamma`` times the log of the ``chances`` to err."""
    if x is not None:
        return positive_number("x", x)
    return positive_number("gamma", gamma) * float(np.log(max(chances, 2)))


class Problem(NamedTuple):
    """A contrast with a unit diagonal, which frees tolerances and ranks from the unit of time."""

    gram: Array
    sums: Array
    #: What each feature was divided by.
    size: Array

    @classmethod
    def of(cls, contrast: Contrast) -> Self:
        """Scale a contrast."""
        size = np.sqrt(np.diag(contrast.gram).clip(0))
        size[size == 0] = np.inf
        return cls(contrast.gram / size / size[:, None], contrast.sums / size, size)

    def descend(self, penalty: Array, coefficients: Array) -> bool:
        """Move the coefficients to the minimum, and tell whether they got there."""
        rows = zip(self.sums, penalty, coefficients, strict=True)
        return min(_descend(self.gram, *row) for row in rows)

    def refitted(self, target: int, kept: Array) -> Array:
        """Return the least-squares values of a target's ``kept`` coefficients."""
        return np.linalg.lstsq(self.gram[np.ix_(kept, kept)], self.sums[target, kept], 1e-10)[0]

    def gain(self, target: int, kept: Array) -> float:
        """Return how far they lower the contrast."""
        return float(self.sums[target, kept] @ self.refitted(target, kept))


def solve(
    contrast: Contrast,
    x: float,
    rates: Array,
    weights: Weights,
    refit: bool,
    allowed: Array | bool = True,
) -> Array:
    """Return the (target, feature) coefficients. ``rates`` are the targets' mean intensities."""
    problem, coefficients = Problem.of(contrast), np.zeros(contrast.sums.shape)
    gram, sums, size = problem
    if weights.name == "adaptive":
        ordinary = np.abs(sums @ np.linalg.pinv(gram, 1e-10, hermitian=True))
        penalty = x * rates[:, None] / np.maximum(ordinary, 1e-300)
    else:
        penalty = weights.bound(contrast, x) / size
    if not problem.descend(np.where(allowed, penalty, np.inf), coefficients):
        warn(
            "no-convergence",
            "The Lasso did not converge; some channels may be copies of each other.",
            "Leave out any such copies, or lower {}.",
            Option("n_basis", None, "n_basis"),
        )
    for target, kept in enumerate(coefficients != 0) if refit else ():
        coefficients[target, kept] = problem.refitted(target, kept)
    return coefficients / size


@njit(**FAST)
def _descend(gram: Array, sums: Array, penalty: Array, out: Array) -> bool:
    """Minimise ``a′·gram·a − 2 a′·sums + 2 penalty′·|a|`` by coordinates, starting from ``out``."""
    residual, tolerance = sums.copy(), _TOLERANCE * np.abs(sums).max()
    for j in range(len(out)):
        if out[j] != 0:
            for i in range(len(out)):
                residual[i] -= out[j] * gram[j, i]
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for j in range(len(out)):
            free = out[j] + residual[j]
            change = np.sign(free) * max(abs(free) - penalty[j], 0.0) - out[j]
            if change:
                out[j] += change
                largest = max(largest, abs(change))
                for i in range(len(out)):
                    residual[i] -= change * gram[j, i]
        if largest <= tolerance:
            return True
    return False
