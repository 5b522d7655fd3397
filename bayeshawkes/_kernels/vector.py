"""Elementary functions that vectorise. A call to the C library would keep a loop scalar."""

import math
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from bayeshawkes._kernels.jit import FAST

_BITS_OF_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


@intrinsic
def _reinterpret(typing_context: Any, value: Any) -> Any:
    """Read the bits of a double as an integer, or the reverse."""
    result = numba.int64 if value == numba.float64 else numba.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(value), generate


@numba.njit(inline="always", **FAST)
def log(x: float) -> float:
    """Return the logarithm of a positive, normal number, to within 1e-15."""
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
    for _ in range(3):
        cosine, sine = cosine * cosine - sine * sine, 2 * sine * cosine
    return complex(cosine, sine)
