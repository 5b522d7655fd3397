"""A density in coordinates where it is close to a standard normal.

nutpie cannot be handed a mass matrix. A linear map in front of the density does the same job.
"""

from functools import cache, partial
from typing import Any

import numba
import numpy as np
import xarray as xr
from numba import types
from numba.extending import intrinsic

from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.entry import Entry, python_entry
from bayeshawkes._numerics.jit import cached, source_key
from bayeshawkes._typing import Array

_DOUBLES = types.CPointer(types.double)
_LOG_DENSITY = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)

#: The data of the C function start with two addresses: of the inner function, and of its data.
_ADDRESSES = 2


class Whitened:
    """The density of ``z``, where the point of another is ``mean + root @ z``.

    The ``root`` is symmetric.
    """

    def __init__(self, density: CurveDensity, mean: Array, root: Array) -> None:
        self._density, self._mean, self._root = density, mean, root
        self._inner = density.entry()
        self.centre, self.scatter = np.zeros(len(mean)), np.ones(len(mean))

    def __call__(self, z: Array) -> tuple[float, Array]:
        value, gradient = self._density(self._mean + self._root @ z)
        return value, self._root @ gradient

    def entry(self) -> Entry:
        """Return it as a C function, valid for as long as this object lives."""
        if numba.config.DISABLE_JIT:
            return python_entry(self)
        addresses = np.array([self._inner.function.address, self._inner.data.ctypes.data], np.int64)
        numbers = np.append(self._mean, self._root).view(np.int64)
        return Entry(_compiled(), np.append(addresses, numbers))

    def variables(self, points: xr.DataArray) -> xr.Dataset:
        """Name the contents of points, which lie along the last dimension."""
        return self._density.variables(points.copy(data=self._mean + points.values @ self._root))


@intrinsic
def _call(_: Any, address: Any, size: Any, point: Any, gradient: Any, value: Any, data: Any) -> Any:
    """Call the log-density at an address. Each pointer may be given as a whole number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, pointer = map(context.get_value_type, (types.int64, types.voidptr))
        kind = types.ExternalFunctionPointer(types.int64(types.uint64, *[types.voidptr] * 4), id)
        pointers = [
            builder.inttoptr(x, pointer) if x.type == word else builder.bitcast(x, pointer)
            for x in arguments[2:]
        ]
        function = builder.inttoptr(arguments[0], context.get_function_pointer_type(kind))
        return builder.call(function, [arguments[1], *pointers])

    return types.int64(address, size, point, gradient, value, data), generate


def _log_density(size: Any, z_at: Any, gradient_at: Any, value_at: Any, data: Any) -> int:
    n = np.int64(size)
    addresses = numba.carray(data, _ADDRESSES, np.int64)
    table = numba.carray(data, _ADDRESSES + n + n * n, np.float64)[_ADDRESSES:].reshape(n + 1, n)
    point, slope, gradient = table[0].copy(), np.zeros(n), numba.carray(gradient_at, n)
    for i in range(n):
        z, row = z_at[i], table[i + 1]
        for j in range(n):
            point[j] += z * row[j]
    status = _call(addresses[0], size, point.ctypes.data, slope.ctypes.data, value_at, addresses[1])
    gradient[:] = 0
    for i in range(n):
        pull, row = slope[i], table[i + 1]
        for j in range(n):
            gradient[j] += pull * row[j]
    # Numba frees an array after its last use, and to take its address does not count as one.
    return status if np.isfinite(point.sum()) else max(status, 1)


@cache
def _compiled() -> Any:
    return cached(partial(numba.cfunc, _LOG_DENSITY), _log_density, source_key(__name__))
