"""What a model asks of a likelihood."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from bayeshawkes._kernels.base import Kernel
from bayeshawkes._kernels.jit import compiled
from bayeshawkes._spectral.likelihood import Cells, whittle
from bayeshawkes._typing import Array, Tensor


class Likelihood(ABC):
    """A log-likelihood with one term for each block."""

    #: The name of the observed variable, and its (block, statistic) values.
    name: ClassVar[str]
    observed: Array
    #: The times at which it reads the curves.
    time: Array
    #: A Numba function, and the arrays that it takes after the values.
    routine: Any
    arguments: tuple[Array, ...]

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """Map rows of (baseline, branching, *theta) to the terms, and the gradient of their sum."""
        return self.routine(values, *self.arguments)

    @abstractmethod
    def observe(self, values: Tensor) -> None:
        """Add the same likelihood to the current ``pm.Model``."""


class Whittle(Likelihood):
    """The calibrated Whittle likelihood, with the curves read at the centre of each block."""

    name = "periodogram"

    def __init__(self, kernel: Kernel, cells: Cells, time: Array) -> None:
        self.observed, self.time = cells.observed, time
        self.routine, self.arguments = compiled(whittle, type(kernel)), cells
        self._kernel = kernel

    def observe(self, values: Tensor) -> None:
        from bayeshawkes._ops.distribution import observe

        observe(self.name, self._kernel, values, Cells(*self.arguments))
