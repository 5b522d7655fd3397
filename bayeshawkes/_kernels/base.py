"""The contract that every kernel keeps."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from bayeshawkes._checks import is_number
from bayeshawkes._kernels.parameter import Parameter, checked
from bayeshawkes._typing import Array


class Kernel(ABC):
    """The law of the lag from an event to its child: a density of mass 1.

    A subclass lists its ``parameters`` and writes three static methods in the Python that Numba
    compiles. Each receives ``theta``, the vector of parameter values in the order listed.
    """

    parameters: tuple[Parameter, ...]

    #: Whether every child comes after its parent.
    causal: ClassVar[bool] = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        slots = [
            inspect.Parameter(p.name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None)
            for p in self.parameters
        ]
        given = inspect.Signature(slots).bind(*args, **kwargs).arguments
        self._values: Mapping[str, Any] = {p.name: given.get(p.name) for p in self.parameters}
        for parameter in self.parameters:
            if is_number(value := self._values[parameter.name]):
                checked(parameter, value)

    @staticmethod
    @abstractmethod
    def density(lag: float, theta: Array) -> float:
        """Return the density ``h(lag)``."""

    @staticmethod
    @abstractmethod
    def draw(rng: np.random.Generator, theta: Array) -> float:
        """Return one random lag."""

    @staticmethod
    @abstractmethod
    def transform(omega: float, theta: Array, gradient: Array) -> complex:
        """Return ``∫ h(t) exp(−iωt) dt`` for ``ω ≥ 0``, and fill ``gradient`` with its
        derivative with respect to each entry of ``theta``."""

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self._values.items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"


def as_kernel(kernel: Any) -> Kernel:
    """Return ``kernel``, if it is one."""
    if not isinstance(kernel, Kernel):
        raise TypeError(f"kernel must be a kernel such as Exponential(rate=1.0), got {kernel!r}.")
    return kernel
