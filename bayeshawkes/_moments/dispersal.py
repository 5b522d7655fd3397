"""Kernels on the plane, and the Bartlett density that they give.

They keep the contract of a kernel, with a complex number for a lag and for a wave vector. Their
``theta`` is a scale and two stretches, whose logarithms ``a`` and ``b`` shape an ellipse of unit
determinant, ``[[c + a, b], [b, c − a]]``. Unlike an aspect and an angle, they are smooth at a
circle.
"""

import cmath
import math
from types import ModuleType
from typing import Any

import numpy as np

from bayeshawkes._checks import one_of
from bayeshawkes._kernels.arrays import transforms
from bayeshawkes._kernels.kernel import Kernel
from bayeshawkes._kernels.parameter import Parameter
from bayeshawkes._kernels.scales import Scales
from bayeshawkes._moments.bartlett import mean_density
from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array, TensorLike

SCALE = Parameter("scale", "duration")
#: The exponentials of ``a`` and ``b``.
STRETCHES = Parameter("axial_stretch", "stretch"), Parameter("diagonal_stretch", "stretch")


@njit(**FAST)
def _squared(wave: complex, theta: Array, gradient: Array) -> float:
    """Return a wave vector's squared length in the kernel's metric, and fill in its slopes."""
    a, b, area = math.log(theta[1]), math.log(theta[2]), theta[0] * theta[0]
    c, square, norm = math.sqrt(1 + a * a + b * b), wave * wave, (wave * wave.conjugate()).real
    value = area * (c * norm + a * square.real + b * square.imag)
    gradient[0] = 2 * value / theta[0]
    gradient[1] = area * (a / c * norm + square.real) / theta[1]
    gradient[2] = area * (b / c * norm + square.imag) / theta[2]
    return value


@njit(**FAST)
def _deformed(lag: complex, theta: Array, power: int) -> complex:
    """Take a lag from the unit circle to the kernel's ellipse, or with a power of −1, back."""
    tilt = complex(math.log(theta[1]), math.log(theta[2]))
    even = math.sqrt((1 + math.sqrt(1 + abs(tilt) ** 2)) / 2)
    return theta[0] ** power * (even * lag + power * tilt / (2 * even) * lag.conjugate())


class PlaneGaussian(Kernel):
    """Children fall around their parent with a standard deviation of ``scale`` along each axis."""

    parameters = (SCALE, *STRETCHES)

    @staticmethod
    def density(lag: Any, theta: Array) -> float:
        return math.exp(-(abs(_deformed(lag, theta, -1)) ** 2) / 2) / (2 * math.pi * theta[0] ** 2)

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> Any:
        return _deformed(complex(rng.standard_normal(), rng.standard_normal()), theta, 1)

    @staticmethod
    def transform(omega: Any, theta: Array, gradient: Array) -> complex:
        value = math.exp(-_squared(omega, theta, gradient) / 2)
        for p in range(3):
            gradient[p] *= -value / 2
        return complex(value)


class PlaneCauchy(Kernel):
    """A heavy tail: a share ``scale / √(scale² + r²)`` of the children fall beyond ``r``."""

    parameters = (SCALE, *STRETCHES)

    @staticmethod
    def density(lag: Any, theta: Array) -> float:
        return (1 + abs(_deformed(lag, theta, -1)) ** 2) ** -1.5 / (2 * math.pi * theta[0] ** 2)

    @staticmethod
    def draw(rng: np.random.Generator, theta: Array) -> Any:
        distance = math.sqrt((1 - rng.random()) ** -2 - 1)
        return _deformed(cmath.rect(distance, 2 * math.pi * rng.random()), theta, 1)

    @staticmethod
    def transform(omega: Any, theta: Array, gradient: Array) -> complex:
        length = math.sqrt(_squared(omega, theta, gradient))
        value = math.exp(-length)
        for p in range(3):
            gradient[p] *= -value / (2 * length) if length else 0.0
        return complex(value)


KERNELS: dict[str, type[Kernel]] = {"gaussian": PlaneGaussian, "cauchy": PlaneCauchy}


class PlaneScales(Scales):
    """The default priors of the line, but wider for stretches: threefold is quite likely."""

    def level(self, parameter: Parameter) -> tuple[float, float]:
        return (0.0, 1.0) if parameter in STRETCHES else super().level(parameter)


def plane_kernel(name: str) -> type[Kernel]:
    """Return the kernel that users call by this name."""
    return KERNELS[one_of("kernel", name, tuple(KERNELS))]


def stretches(
    aspect: TensorLike, angle: TensorLike, xp: ModuleType = np
) -> tuple[TensorLike, TensorLike]:
    """Return the stretches of an ellipse whose long axis lies at ``angle`` degrees."""
    size, double_angle = (aspect - 1 / aspect) / 2, angle * np.pi / 90
    return xp.exp(size * xp.cos(double_angle)), xp.exp(size * xp.sin(double_angle))


def ellipse(
    axial: TensorLike, diagonal: TensorLike, near: float = 0.0, xp: ModuleType = np
) -> dict[str, TensorLike]:
    """Undo :func:`stretches`, with the angle within 90 degrees of ``near``."""
    a, b = xp.log(axial), xp.log(diagonal)
    angle = (xp.arctan2(b, a) * 90 / np.pi - near + 90) % 180 + near - 90
    return {"aspect": xp.sqrt(a**2 + b**2) + xp.sqrt(1 + a**2 + b**2), "angle": angle}


def plane_spectrum(
    kernel: type[Kernel], baseline: Array, branching: Array, theta: Array, waves: Array
) -> Array:
    """Return the (row, place, wave) Bartlett density, from (row, place) values of the surfaces."""
    fertility = branching[..., None] * transforms(kernel, waves, theta).real[:, None]
    return mean_density(baseline, branching)[..., None] / (2 * np.pi * (1 - fertility)) ** 2
