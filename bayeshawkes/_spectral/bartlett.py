"""The first two moments of a locally stationary Hawkes process."""

from typing import Any

import numpy as np

from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.base import Kernel
from bayeshawkes._typing import Array


def mean_density(baseline: Any, branching: Any) -> Any:
    """Return the expected number of events per unit time, for arrays or tensors."""
    return baseline / (1 - branching)


def spectrum(kernel: type[Kernel], values: Array, omega: Array) -> Array:
    """Return the Bartlett density, (row, omega), for rows of (baseline, branching, *theta)."""
    baseline, branching = values[:, :1], values[:, 1:2]
    gain = 1 / np.abs(1 - branching * transforms(kernel, omega, values[:, 2:])) ** 2
    return mean_density(baseline, branching) / (2 * np.pi) * gain
