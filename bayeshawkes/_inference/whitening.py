"""A density in coordinates where it is close to a standard normal.

nutpie cannot be handed a mass matrix. A linear map in front of the density does the same job, and
any bends follow it.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numba
import numpy as np
import xarray as xr
from numba import types
from numba.extending import intrinsic, register_jitable

from bayeshawkes._inference.bends import Bend
from bayeshawkes._inference.density import CurveDensity
from bayeshawkes._inference.entry import Entry, python_entry
from bayeshawkes._numerics.jit import FAST, cached, njit, source_key
from bayeshawkes._typing import Array

_DOUBLES = types.CPointer(types.double)
_LOG_DENSITY = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)

#: The data of the C function start with three whole numbers: the addresses of the inner function
#: and of its data, and the number of bends.
_HEADER = 3

#: A dense matrix for more coordinates than this costs more at each step than most likelihoods do.
MOST_COORDINATES = 500


class Whitened:
    """The density of ``z``, where the point of another is ``mean + root @ z`` with bends undone.

    The ``root`` is symmetric. Chains begin at some of any ``starts``, and else around zero.
    """

    def __init__(
        self,
        density: CurveDensity,
        mean: Array,
        root: Array,
        bends: Sequence[Bend] = (),
        starts: Array | None = None,
    ) -> None:
        self._density, self._inner, self._bends = density, density.entry(), bends
        # Half the bytes are read at each step. Any matrix will do, so long as all use the same.
        self._mean, self._root = mean, ((root + root.T) / 2).astype(np.float32)
        self._rows = np.reshape([np.hstack(bend) for bend in bends], (-1, 2 * len(mean) + 1))
        self.centre, self.scatter = np.zeros(len(mean)), np.ones(len(mean))
        self.starts = starts

    def __call__(self, z: Array) -> tuple[float, Array]:
        point = self._mean + self._root @ z
        places = _undo_bends(self._rows, point)
        value, gradient = self._density(point)
        return value + _pull_back(self._rows, places, gradient), self._root @ gradient

    def entry(self) -> Entry:
        """Return it as a C function, valid for as long as this object lives."""
        if (function := compile_whitening()) is None:
            return python_entry(self)
        header = [self._inner.function.address, self._inner.data.ctypes.data, len(self._rows)]
        parts = np.array(header, np.int64), self._mean, self._rows, self._root
        data = np.frombuffer(b"".join(part.tobytes() for part in parts), np.uint8)
        return Entry(function, data.copy())

    def points(self, z: Array) -> Array:
        """Return the other density's points, along the last axis."""
        points = self._mean + z @ self._root
        for bend in reversed(self._bends):
            points = bend.undone(points)
        return points

    def variables(self, points: xr.DataArray) -> xr.Dataset:
        """Name the contents of points, which lie along the last dimension."""
        return self._density.variables(points.copy(data=self.points(points.to_numpy())))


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
    n, header = np.int64(size), numba.carray(data, _HEADER, np.int64)
    first = _HEADER + n + header[2] * (2 * n + 1)
    doubles = numba.carray(data, first, np.float64)[_HEADER:]
    root = numba.carray(data, 2 * first + n * n, np.float32)[2 * first :].reshape(n, n)
    point, slope = doubles[:n].copy(), np.zeros(n)
    bends, gradient = doubles[n:].reshape(header[2], 2 * n + 1), numba.carray(gradient_at, n)
    _add_product(root, numba.carray(z_at, n), point)
    places = _undo_bends(bends, point)
    status = _call(header[0], size, point.ctypes.data, slope.ctypes.data, value_at, header[1])
    value_at[0] += _pull_back(bends, places, slope)
    for i in range(n):
        gradient[i] = 0
    _add_product(root, slope, gradient)
    # Numba frees an array after its last use, and to take its address does not count as one.
    return status if np.isfinite(_dot(point, point)) else max(status, 1)


@register_jitable(**FAST)
def _add_product(matrix: Array, vector: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] += _dot(vector, matrix[i])


@register_jitable(**FAST)
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@njit(**FAST)
def _undo_bends(bends: Array, point: Array) -> Array:
    """Do as :meth:`Bend.undone` does, in place. Return the ``s`` of each bend."""
    places, n = np.empty(len(bends)), len(point)
    for k in range(len(bends) - 1, -1, -1):
        across, along = bends[k, :n], bends[k, n : 2 * n]
        stretch, t = _dot(across, along), _dot(across, point) - bends[k, 2 * n]
        rest = 1 - stretch * stretch
        places[k] = s = (t + stretch * math.sqrt(t * t + rest)) / rest
        height = math.sqrt(1 + s * s)
        for i in range(n):
            point[i] += height * along[i]
    return places


@njit(**FAST)
def _pull_back(bends: Array, places: Array, gradient: Array) -> float:
    """Take a gradient to the straight coordinates, in place. Return the log of the Jacobian."""
    total, n = 0.0, len(gradient)
    for k in range(len(bends)):
        across, along, s = bends[k, :n], bends[k, n : 2 * n], places[k]
        stretch, height = _dot(across, along), math.sqrt(1 + s * s)
        jacobian = 1 - stretch * s / height
        pull = (_dot(along, gradient) * s + stretch / (height * height * jacobian)) / height
        for i in range(n):
            gradient[i] += pull / jacobian * across[i]
        total -= math.log(jacobian)
    return total


@cache
def compile_whitening() -> Any:
    """Return the C function, which serves every density, unless the compiler is off."""
    if numba.config.DISABLE_JIT:
        return None
    return cached(partial(numba.cfunc, _LOG_DENSITY), _log_density, source_key(__name__))
