"""The C functions through which nutpie calls a density, so that chains never wait for the GIL.

A model's arrays reach them through a pointer, and so do the addresses of its compiled routines. So
nothing is compiled a second time for the sampler, whatever the curves and the data.
"""

import ctypes
import inspect
import traceback
from collections.abc import Callable
from functools import cache, partial
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple, Self

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing import Signature
from numba.extending import intrinsic

from bayeshawkes._inference import coordinates
from bayeshawkes._inference.likelihood import Likelihood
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
_forward: Any = None
_likelihood: Any = None
_backward: Any = None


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
    arguments, vector = tuple(likelihood.arguments), types.double[::1]
    own, of_arguments = numba.typeof(structure), numba.typeof(arguments)
    forward = _Compiled.of(maps.forward, vector, own)
    state, values = forward.signature.return_type
    routine = _Compiled.of(likelihood.routine, values, *of_arguments)
    backward = _Compiled.of(maps.backward, state, own, values, *routine.signature.return_type)
    steps = forward, routine, backward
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
    kind = types.Tuple((types.UniTuple(types.intp, len(steps)), own, of_arguments))
    function = _specialised(kind, *(step.signature for step in steps))
    return Entry(function, np.array([step.address for step in steps] + words, dtype=np.intp))


class _Compiled(NamedTuple):
    """The machine code of a function that Numba has compiled, for some types."""

    address: int
    signature: Signature

    @classmethod
    def of(cls, function: Any, *kinds: types.Type) -> Self:
        code, folded = function.py_func.__code__, kinds
        if code.co_flags & inspect.CO_VARARGS:
            # Numba passes the members of a tuple one by one, so the machine code is the same.
            folded = (*kinds[: code.co_argcount], types.Tuple(kinds[code.co_argcount :]))
        function.compile(folded)
        result = function.overloads[folded]
        address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        return cls(address, result.signature.return_type(*kinds))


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
    (forward, likelihood, backward), structure, arguments = _load(data)
    state, values = _forward(forward, (numba.carray(point_at, size), structure))
    terms, by_values = _likelihood(likelihood, (values, *arguments))
    value_at[0], gradient = _backward(backward, (state, structure, values, terms, by_values))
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
def _specialised(kind: types.Type, *signatures: Signature) -> Any:
    @intrinsic
    def load(typing_context: Any, pointer: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(
                builder.bitcast(arguments[0], context.get_value_type(kind).as_pointer())
            )

        return kind(pointer), generate

    # A C function that is a closure would never hit Numba's disk cache, but globals do.
    steps = zip(("_forward", "_likelihood", "_backward"), map(_caller, signatures), strict=True)
    function = FunctionType(_log_density.__code__, globals() | {"_load": load, **dict(steps)})
    key = source_key(__name__, label=f"{kind} {signatures}")
    return cached(partial(numba.cfunc, _LOG_DENSITY), function, key)


def _caller(callee: Signature) -> Any:
    """Return what calls the compiled function at an address, with a tuple of its arguments."""

    @intrinsic
    def call(typing_context: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            convention, kinds = context.call_conv, (callee.return_type, callee.args)
            function = builder.inttoptr(
                values[0], convention.get_function_type(*kinds).as_pointer()
            )
            members = cgutils.unpack_tuple(builder, values[1])
            status, result = convention.call_function(builder, function, *kinds, members)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return result

        return callee.return_type(address, types.Tuple(callee.args)), generate

    return call
