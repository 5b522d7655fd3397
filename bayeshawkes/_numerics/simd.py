"""SIMD vectors of eight doubles, with which eight recursions can advance side by side.

Numba vectorises only a loop whose iterations are independent, and those of a recursion are not.
So these few operations are written in LLVM's own vector instructions. Nothing here checks an
index, and a matrix must be C-contiguous, with ``WIDTH`` columns.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba.extending import intrinsic, models, register_model

#: Eight doubles fill a 512-bit register. For narrower registers, LLVM splits each operation.
WIDTH = 8

_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZERO = ir.Constant(_LLVM_VECTOR, None)


class _VectorType(numba.types.Type):
    """The Numba type of one SIMD vector."""


register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM_VECTOR)
)
_VECTOR = _VectorType("simd_vector")
#: Only in a C-contiguous matrix is each row one vector in memory.
_MATRIX = numba.float64[:, ::1]


def _row_pointer(context: Any, builder: Any, matrix: Any, row: Any) -> Any:
    data = context.make_array(_MATRIX)(context, builder, matrix).data
    return builder.gep(builder.bitcast(data, _LLVM_VECTOR.as_pointer()), [row])


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_ZERO, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, _ZERO, ir.VectorType(ir.IntType(32), WIDTH)(None))


@intrinsic
def _load(_typing: Any, matrix: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, *arguments), align=8)

    return _VECTOR(_MATRIX, numba.intp), generate


@intrinsic
def _store(_typing: Any, matrix: Any, row: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_pointer(context, builder, *arguments[:2]), align=8)

    return numba.void(_MATRIX, numba.intp, _VECTOR), generate


@intrinsic
def _add(_typing: Any, one: Any, other: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments)

    return _VECTOR(_VECTOR, _VECTOR), generate


@intrinsic
def _where_positive(_typing: Any, vector: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        positive = builder.fcmp_ordered(">", arguments[0], _ZERO)
        return builder.select(positive, _broadcast(builder, arguments[1]), _ZERO)

    return _VECTOR(_VECTOR, numba.float64), generate


def _either(compiled: Any, interpreted: Callable[..., Any]) -> Callable[..., Any]:
    """Choose the NumPy version of an operation if ``NUMBA_DISABLE_JIT`` is set."""
    return interpreted if numba.config.DISABLE_JIT else compiled


#: Reads a row of a matrix as a vector.
load = _either(_load, lambda matrix, row: matrix[row].copy())
#: Writes a vector to a row of a matrix.
store = _either(_store, lambda matrix, row, vector: np.copyto(matrix[row], vector))
#: Adds two vectors, entry by entry.
add = _either(_add, np.add)
#: Returns ``value`` at each entry where the vector is above zero, and zero at the others.
where_positive = _either(_where_positive, lambda vector, value: np.where(vector > 0, value, 0.0))
