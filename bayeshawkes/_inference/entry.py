"""The C functions through which nutpie calls a density, so that chains never wait for the GIL.

A model's arrays reach them through a pointer. So each pair of likelihood and kernel is compiled
once, and cached on disk, whatever the curves and the data.
"""

import ctypes
import traceback
from collections.abc import Callable
from functools import cache, partial
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from bayeshawkes._inference import coordinates
from bayeshawkes._inference.likelihood import Likelihood
from bayeshawkes._kernels.formulas import Routine
from bayeshawkes._numerics.jit import cached, source_key
from bayeshawkes._typing import Array

_DOUBLES = types.CPointer(types.double)
_LOG_DENSITY = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
_EXPAND = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)

#: Tells nutpie that the point is impossible, which ends a trajectory but not the chain.
_NOT_FINITE = 4
#: Tells it that the density itself has failed, which ends the chain.
_FAILED = -1

#: Stand-ins, which `_specialised` binds.
_load: Any = None
_maps: Any = None
_likelihood: Any = None


class Entry(NamedTuple):
    """A function with an ``address``, and the ``data`` to pass it. The caller owns the arrays."""

    function: Any
    data: Array


def compiled_entry(
    likelihood: Likelihood, structure: tuple[Array, ...], maps: ModuleType = coordinates
) -> Entry:
    """Return a posterior. The ``forward`` and ``backward`` of ``maps`` read the structure."""
    if numba.config.DISABLE_JIT:
        return python_entry(partial(evaluate, likelihood, structure, maps))
    arguments = likelihood.arguments
    # This is Numba's layout of an array, with no owner and so no reference counts to contend for.
    words = [
        word
        for array in (*structure, *arguments)
        for word in (
            0,
            0,
            array.size,
            array.itemsize,
            array.ctypes.data,
            *array.shape,
            *array.strides,
        )
    ]
    kind = types.Tuple((numba.typeof(structure), numba.typeof(tuple(arguments))))
    return Entry(
        _specialised(likelihood.routine, likelihood.key, kind, maps), np.array(words, dtype=np.intp)
    )


def python_entry(density: Callable[[Array], tuple[float, Array]]) -> Entry:
    """Return an entry that calls back into Python."""

    @ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
    def callback(size: int, point: int, gradient: int, value: int, _: int) -> int:
        vector = ctypes.c_double * size
        try:
            with np.errstate(all="ignore"):
                total, slope = density(np.ctypeslib.as_array(vector.from_address(point)))
        except Exception:
            # ctypes would report success, and the chain would go on from stale numbers.
            traceback.print_exc()
            return _FAILED
        ctypes.c_double.from_address(value).value = total
        np.ctypeslib.as_array(vector.from_address(gradient))[:] = slope
        return 0 if np.isfinite(total + slope.sum()) else _NOT_FINITE

    address = ctypes.cast(callback, ctypes.c_void_p).value
    return Entry(SimpleNamespace(address=address, callback=callback), np.zeros(1))


@cache
def copying_entry() -> Any:
    """Return the function that stores a draw, which is the point itself."""
    return cached(partial(numba.cfunc, _EXPAND), _copy, source_key(__name__))


def _copy(size: int, _size: int, point: Any, out: Any, _data: Any) -> int:
    for i in range(size):
        out[i] = point[i]
    return 0


def _log_density(size: int, point_at: Any, gradient_at: Any, value_at: Any, data: Any) -> int:
    structure, arguments = _load(data)
    state, values = _maps.forward(numba.carray(point_at, size), structure)
    terms, by_values = _likelihood(values, *arguments)
    value_at[0], gradient = _maps.backward(state, structure, values, terms, by_values)
    for i in range(size):
        gradient_at[i] = gradient[i]
    return 0 if np.isfinite(value_at[0]) else _NOT_FINITE


def evaluate(
    likelihood: Likelihood, structure: tuple[Array, ...], maps: ModuleType, point: Array
) -> tuple[float, Array]:
    """Return the log-density and gradient that the C function would."""
    try:
        state, values = maps.forward(point, structure)
        return maps.backward(state, structure, values, *likelihood(values))
    except (ArithmeticError, ValueError):
        # Python's `math` raises where compiled code gives an infinity or NaN.
        return -np.inf, np.zeros(len(point))


@cache
def _specialised(routine: Routine, key: str | None, kind: types.Type, maps: ModuleType) -> Any:
    @intrinsic
    def load(typing_context: Any, pointer: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(
                builder.bitcast(arguments[0], context.get_value_type(kind).as_pointer())
            )

        return kind(pointer), generate

    # A closure over compiled functions would never hit Numba's disk cache, but globals do.
    function = FunctionType(
        _log_density.__code__, globals() | {"_load": load, "_likelihood": routine, "_maps": maps}
    )
    key = key and source_key(__name__, maps.__name__, label=f"{key} {kind} {maps.__name__}")
    return cached(partial(numba.cfunc, _LOG_DENSITY), function, key)
