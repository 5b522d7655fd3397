"""The contract that every likelihood keeps."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayeshawkes._kernels.formulas import Routine, Template, compiled
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._typing import Array

#: Maps a generator, a kernel, a matrix of values and the arguments to a new observed matrix.
Draw = Callable[..., Array]


@dataclass(frozen=True, eq=False)
class Likelihood:
    """A log-likelihood that is a sum of terms, as a compiled routine and the arrays that it reads.

    The routine takes a matrix of parameter values and then the ``arguments``. It returns the
    terms, and the gradient of their sum with respect to that matrix.
    """

    #: The name of the observed variable.
    name: str
    #: Builds the routine, around the formulas of the kernel if there is one.
    template: Template
    kernel: type[Kernel] | None
    #: The first is the observed matrix, which has a row for each term.
    arguments: tuple[Array, ...]
    #: Row ``i`` of the values enters the term ``block[i]`` alone, or all terms if that is −1.
    block: Array
    #: Only a likelihood that reads nothing of the events but the observed matrix can have one.
    draw: Draw | None = field(default=None, kw_only=True)
    #: This many of the first arguments tell what is scored, whatever the model.
    n_scored: int = field(default=3, kw_only=True)

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """Return the terms, and the gradient of their sum."""
        # Numba would compile the routine again for another layout in memory.
        return self.routine(np.ascontiguousarray(values), *self.arguments)

    @property
    def routine(self) -> Routine:
        """The compiled function."""
        return compiled(self.template, self.kernel)

    @property
    def n_terms(self) -> int:
        """The number of terms."""
        return len(self.arguments[0])

    @property
    def dims(self) -> tuple[str, str]:
        """The dimensions of the observed matrix."""
        return f"{self.name}_block", f"{self.name}_statistic"

    @property
    def observed_data(self) -> xr.Dataset:
        """The observed matrix as PyMC labels it, if there can be draws to set beside it."""
        observed = self.arguments[0]
        coords = dict(zip(self.dims, map(np.arange, observed.shape), strict=True))
        if self.draw is None:
            return xr.Dataset()
        return xr.Dataset({self.name: (self.dims, observed.copy())}, coords)

    @property
    def fingerprint(self) -> str:
        """Equal for likelihoods that score the same observations with the same weights."""
        digest = hashlib.sha256(self.name.encode())
        for array in self.arguments[: self.n_scored]:
            digest.update(array.astype(np.float32).tobytes())
        return digest.hexdigest()[:16]


class Reading(NamedTuple):
    """Where a curve is read: its means over ``width`` around ``time``, both (row, column)."""

    time: Array
    width: Array
    #: The position of the trial that each time lies in, if the likelihood tells trials apart.
    trial: Array | None = None


#: The reading of a constant.
ONCE = Reading(np.zeros((1, 1)), np.zeros(1))


@dataclass(frozen=True, eq=False)
class CurveLikelihood(Likelihood):
    """A likelihood whose rows of values are (baseline, branching, *theta) at some times."""

    #: The baseline may take up several columns of a row, and the other curves take one.
    baseline: Reading
    others: Reading
    #: Whether it judges each event given the past, so that a burst explains its own count.
    follows_bursts: bool = field(default=False, kw_only=True)

    def readings(self, n_parameters: int) -> list[Reading]:
        """Return where each parameter is read."""
        return [self.baseline, *[self.others] * (n_parameters - 1)]
