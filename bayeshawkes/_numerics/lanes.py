"""Eight doubles that stay in vector registers, for several recursions that run side by side.

Numba vectorises only along a long loop, which a recursion does not allow. Nothing here checks an
index, and a matrix must be contiguous, with ``WIDTH`` columns.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba.extending import intrinsic, models, register_model

WIDTH = 8

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZERO = ir.Constant(_VECTOR, None)


class _Lanes(numba.types.Type):
    pass


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
_LANES, _MATRIX = _Lanes("lanes"), numba.float64[:, ::1]


def _row(context: Any, builder: Any, matrix: Any, row: Any) -> Any:
    data = context.make_array(_MATRIX)(context, builder, matrix).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_ZERO, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, _ZERO, ir.VectorType(ir.IntType(32), WIDTH)(None))


@intrinsic
def _load(_typing: Any, matrix: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_row(context, builder, *arguments), align=8)

    return _LANES(_MATRIX, numba.intp), generate


@intrinsic
def _store(_typing: Any, matrix: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row(context, builder, *arguments[:2]), align=8)

    return numba.void(_MATRIX, numba.intp, _LANES), generate


@intrinsic
def _add(_typing: Any, one: Any, other: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments)

    return _LANES(_LANES, _LANES), generate


@intrinsic
def _where_positive(_typing: Any, lanes: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        positive = builder.fcmp_ordered(">", arguments[0], _ZERO)
        return builder.select(positive, _repeated(builder, arguments[1]), _ZERO)

    return _LANES(_LANES, numba.float64), generate


def _either(compiled: Any, interpreted: Callable[..., Any]) -> Callable[..., Any]:
    return interpreted if numba.config.DISABLE_JIT else compiled


#: Read and write a row of a matrix.
load = _either(_load, lambda matrix, row: matrix[row].copy())
store = _either(_store, lambda matrix, row, lanes: np.copyto(matrix[row], lanes))
add = _either(_add, np.add)
#: A value in the lanes that are above zero, and zero in the others.
where_positive = _either(_where_positive, lambda lanes, value: np.where(lanes > 0, value, 0.0))
