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
