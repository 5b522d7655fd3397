"""Orthonormal families of functions on an interval from 0."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeshawkes._checks import one_of, whole_number
from bayeshawkes._typing import Array

#: A dictionary has at most this many functions, since the Gram matrix grows as their square.
_MOST_FUNCTIONS = 256

#: Results are given on equal steps of lag. A Fourier dictionary gets this many for each function,
#: so that its fastest wave has about sixteen to a period.
_STEPS_PER_WAVE = 8


@dataclass(frozen=True)
class Dictionary:
    """``size`` functions on ``(0, length]``: a histogram, Haar wavelets, or a Fourier basis."""

    name: str
    size: int
    length: float

    def __post_init__(self) -> None:
        one_of("dictionary", self.name, ("histogram", "haar", "fourier"))
        whole_number("n_basis", self.size, 1, _MOST_FUNCTIONS)
        if self.name == "haar" and self.size & (self.size - 1):
            raise ValueError(
                f"A Haar dictionary needs n_basis to be a power of 2, got {self.size}."
            )

    @property
    def smooth(self) -> bool:
        """Whether the functions are waves, and not steps."""
        return self.name == "fourier"

    @property
    def lags(self) -> Array:
        """The middles of the equal steps on which results are given."""
        n = self.size * (_STEPS_PER_WAVE if self.smooth else 1)
        return np.arange(0.5, n) * self.length / n

    @cached_property
    def table(self) -> Array:
        """The (step, function) values at ``lags``."""
        return self(self.lags)

    @cached_property
    def waves(self) -> Array:
        """The (wave, function) weights on ``exp(2πi · k · x / length)``, with k from −H to H."""
        highest = self.size // 2
        weights = np.zeros((2 * highest + 1, self.size), complex)
        weights[highest, 0] = 1
        for j in range(1, self.size):
            k, phase = (j + 1) // 2, 1 if j % 2 else -1j
            weights[[highest + k, highest - k], j] = np.array([phase, np.conj(phase)]) / np.sqrt(2)
        return weights / np.sqrt(self.length)

    def __call__(self, x: Array) -> Array:
        """Return the (x, function) values."""
        if self.smooth:
            k = np.arange(len(self.waves)) - self.size // 2
            return np.ascontiguousarray(
                (np.exp(2j * np.pi / self.length * np.outer(x, k)) @ self.waves).real
            )
        matrix = np.eye(self.size if self.name == "histogram" else 1)
        while len(matrix) < self.size:
            coarse, fine = np.kron(matrix, [[1], [1]]), np.kron(np.eye(len(matrix)), [[1], [-1]])
            matrix = np.hstack([coarse, fine]) / np.sqrt(2)
        step = (np.ceil(x / self.length * self.size).astype(int) - 1).clip(0, self.size - 1)
        return matrix[step] * np.sqrt(self.size / self.length)
