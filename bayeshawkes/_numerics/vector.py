"""Elementary functions that vectorise. A call to the C library would keep a loop scalar.

:func:`log` and :func:`exp` do not check their arguments. A check slows sums over pairs of events by
several percent, and changes the last bits of likelihoods, and so seeded draws. So their callers
keep two rules:

- The argument of ``exp`` is capped, or cannot be large, like that of a decay.
- The argument of ``log`` cannot be negative. It is NaN or infinite only if a parameter is, and then
  the caller's other terms or its gradient must show that, so that the sampler rejects the point.
"""

import math
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from bayeshawkes._numerics.jit import FAST, njit

#: Subtracting these bits puts a mantissa between √½ and √2, where the series converges fastest.
_BITS_OF_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
#: The exponential is still a normal double here. The subnormal ones begin below −708.
_LOWEST_EXPONENT = -700.0


@intrinsic
def _bitcast(typing_context: Any, value: Any) -> Any:
    """Read the bits of a double as an integer, or the reverse."""
    result = numba.int64 if value == numba.float64 else numba.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(value), generate


def _interpreted(value: Any) -> Any:
    return np.asarray(value).view(np.int64 if isinstance(value, float) else np.float64)[()]


_reinterpret = _interpreted if numba.config.DISABLE_JIT else _bitcast


@numba.njit(inline="always", **FAST)
def log(x: float) -> float:
    """Return the logarithm of a positive, normal number, to within 1e-15.

    Zero and subnormal numbers give about −709, and infinity about 710. A negative number or NaN is
    outside the domain: the result is finite, and wrong.
    """
    bits = _reinterpret(x)
    exponent = (bits - _BITS_OF_SQRT_HALF) >> 52
    mantissa = _reinterpret(bits - (exponent << 52))
    s = (mantissa - 1) / (mantissa + 1)
    z = s * s
    tail = 1 / 9 + z * (1 / 11 + z * (1 / 13 + z * (1 / 15 + z / 17)))
    series = 1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * tail)))
    return np.int32(exponent) * math.log(2) + 2 * s * series


@numba.njit(inline="always", **FAST)
def turn(angle: float) -> complex:
    """Return ``exp(i · angle)``, to within 1e-12 and the rounding error of the angle."""
    cycles = angle * (0.5 / math.pi)
    x = (cycles - np.rint(cycles)) * (math.pi / 4)
    z = x * x
    sine = x * (1 - z * (1 / 6 - z * (1 / 120 - z * (1 / 5040 - z * (1 / 362880 - z / 39916800)))))
    cosine = 1 - z * (1 / 2 - z * (1 / 24 - z * (1 / 720 - z * (1 / 40320 - z / 3628800))))
    # The series is for an eighth of the angle, which is now doubled three times.
    for _ in range(3):
        cosine, sine = cosine * cosine - sine * sine, 2 * sine * cosine
    return complex(cosine, sine)


@numba.njit(inline="always", **FAST)
def exp(x: float) -> float:
    """Return the exponential of a number from −700 to 709, to within 1e-13.

    Anything lower gives 1e-304, and NaN gives NaN. Anything higher is outside the domain: the
    result is wrong, even in its sign.
    """
    octaves = max(x, _LOWEST_EXPONENT) * (1 / math.log(2))
    whole = np.rint(octaves)
    r = (octaves - whole) * math.log(2)
    tail = 1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r / 39916800)))
    tail = 1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * tail)))
    return (1 + r * (1 + r * (1 / 2 + r * tail))) * _reinterpret(
        (np.int64(np.int32(whole)) + 1023) << 52
    )


@njit(**FAST)
def digamma(x: float) -> float:
    """Return the derivative of ``log Γ`` at a positive number."""
    total = 0.0
    # The recurrence moves x up to where the asymptotic series is accurate.
    while x < 14:
        total, x = total - 1 / x, x + 1
    z = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z / 240)))
