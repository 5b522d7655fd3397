"""Links between a parameter's own range and the real line, on which curves are added.

``xp`` is NumPy or ``pytensor.tensor``.
"""

from abc import ABC, abstractmethod
from types import ModuleType

import numpy as np

from bayeshawkes._typing import Array, TensorLike


class Link(ABC):
    """A smooth, increasing map onto the real line."""

    @abstractmethod
    def forward(self, value: TensorLike, xp: ModuleType = np) -> TensorLike:
        """Map a value to the real line."""

    @abstractmethod
    def inverse(self, eta: TensorLike, xp: ModuleType = np) -> TensorLike:
        """Map a point on the real line to a value."""

    @abstractmethod
    def pullback(self, value: Array, gradient: Array) -> Array:
        """Turn a gradient with respect to the value into one on the real line."""


class Log(Link):
    """For a positive parameter."""

    def forward(self, value: TensorLike, xp: ModuleType = np) -> TensorLike:
        return xp.log(value)

    def inverse(self, eta: TensorLike, xp: ModuleType = np) -> TensorLike:
        return xp.exp(eta)

    def pullback(self, value: Array, gradient: Array) -> Array:
        return gradient * value


class Identity(Link):
    """For a parameter of either sign."""

    def forward(self, value: TensorLike, xp: ModuleType = np) -> TensorLike:
        return value

    def inverse(self, eta: TensorLike, xp: ModuleType = np) -> TensorLike:
        return eta

    def pullback(self, value: Array, gradient: Array) -> Array:
        return gradient


class Logit(Link):
    """For a parameter between 0 and 1."""

    def forward(self, value: TensorLike, xp: ModuleType = np) -> TensorLike:
        return xp.log(value) - xp.log1p(-value)

    def inverse(self, eta: TensorLike, xp: ModuleType = np) -> TensorLike:
        return 1 / (1 + xp.exp(-eta))

    def pullback(self, value: Array, gradient: Array) -> Array:
        return gradient * value * (1 - value)
