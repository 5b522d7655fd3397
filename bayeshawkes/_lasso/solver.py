"""The weighted Lasso of Hansen, Reynaud-Bouret and Rivoirard (2015), for any counting process."""

from typing import Any

import numpy as np

from bayeshawkes._checks import one_of, positive_number, warn
from bayeshawkes._lasso.gram import Contrast
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

_TOLERANCE, _MOST_SWEEPS = 1e-9, 100_000


def confidence(gamma: Any, x: Any, chances: float) -> float:
    """Return the paper's ``x``: as given, or ``gamma`` times the log of the ``chances`` to err."""
    if x is not None:
        return positive_number("x", x)
    return positive_number("gamma", gamma) * float(np.log(max(chances, 2)))


def solve(contrast: Contrast, x: float, rates: Array, weights: str, refit: bool) -> Array:
    """Return the (target, feature) coefficients. ``rates`` are the targets' mean intensities."""
    # Unit diagonals make tolerances and ranks independent of the unit of time.
    size = np.sqrt(np.diag(contrast.gram).clip(0))
    size[size == 0] = np.inf
    gram, sums = contrast.gram / size / size[:, None], contrast.sums / size
    if one_of("weights", weights, ("bernstein", "adaptive")) == "bernstein":
        penalty = (np.sqrt(2 * x * contrast.squares) + x / 3 * contrast.peak) / size
    else:
        ordinary = np.abs(sums @ np.linalg.pinv(gram, 1e-10, hermitian=True))
        penalty = x * rates[:, None] / np.maximum(ordinary, 1e-300)

    coefficients = np.zeros(sums.shape)
    for own, target, bound in zip(coefficients, sums, penalty, strict=True):
        if not _descend(gram, target, bound, own):
            warn("The Lasso did not converge; some channels may be copies of each other.")
        if refit and (kept := np.flatnonzero(own)).size:
            own[kept] = np.linalg.lstsq(gram[np.ix_(kept, kept)], target[kept], 1e-10)[0]
    return coefficients / size


@njit(**FAST)
def _descend(gram: Array, sums: Array, penalty: Array, out: Array) -> bool:
    """Minimise ``a′·gram·a − 2 a′·sums + 2 penalty′·|a|`` one coordinate at a time."""
    residual, tolerance = sums.copy(), _TOLERANCE * np.abs(sums).max()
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
