"""What we assume of Numba's and llvmlite's insides. Run these before raising their upper bounds.

``test_interrupts.py`` covers the rest: the compiler lock, and the events that announce it and each
compiler pass.
"""

import numba
import numpy as np
import pytest
from llvmlite import ir
from numba.core.registry import cpu_target

from bayeshawkes._numerics import simd
from bayeshawkes._numerics.jit import FAST, _Isolated


def test_our_compiler_keeps_numbas_helpers_apart(monkeypatch):
    shared = getattr(cpu_target.target_context, "cached_internal_func", None)
    assert isinstance(shared, dict), "Numba's helpers have moved; rewrite jit._Isolated"
    before = set(shared)
    monkeypatch.setattr(_Isolated, "_helpers", {})
    # Complex division is one of those helpers.
    assert numba.njit(**FAST)(lambda a, b: a / b)(4j, 2j) == 2
    problem = "jit._Isolated has no effect, so seeded draws may depend on what else was compiled"
    assert _Isolated._helpers, problem
    assert cpu_target.target_context.cached_internal_func is shared, problem
    assert set(shared) == before, problem


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int32])
@pytest.mark.parametrize("ndim", [1, 3])
def test_arrays_are_laid_out_as_the_samplers_entry_writes_them(dtype, ndim):
    context, kind = cpu_target.target_context, numba.typeof(np.zeros((2,) * ndim, dtype))
    problem = "Numba's layout of arrays has changed; the sampler's C entry would read wrong memory"
    fields = ["meminfo", "parent", "nitems", "itemsize", "data", "shape", "strides"]
    model = context.data_model_manager[kind]
    assert [model.get_field_position(name) for name in fields] == list(range(7)), problem

    word, array = np.dtype(np.intp).itemsize, context.get_value_type(kind)
    sizes = [context.get_abi_sizeof(field) / word for field in array.elements]
    assert sizes == [1, 1, 1, 1, 1, ndim, ndim], problem

    # Tuples of arrays, alike or not, are those words one after another.
    other = numba.float64[:, ::1]
    nested = numba.types.Tuple((numba.types.UniTuple(kind, 2), numba.types.Tuple((other, kind))))
    value = context.get_value_type(nested)
    assert context.get_abi_sizeof(value) == word * (3 * (5 + 2 * ndim) + 9), problem
    assert value.elements[0] == ir.ArrayType(array, 2), problem
    assert value.elements[1].elements == (context.get_value_type(other), array), problem


def test_simd_operations_written_in_llvm_match_numpy():
    @numba.njit(**FAST)
    def combine(matrix):
        masked = simd.where_positive(simd.load(matrix, 0), 3.0)
        simd.store(matrix, 2, simd.add(masked, simd.load(matrix, 1)))

    # The first entry is skipped, so that the rows are aligned to a double only.
    matrix = np.random.default_rng(1).normal(size=1 + 4 * simd.WIDTH)[1:].reshape(4, -1)
    matrix[0, :2] = 0, np.nan
    expected = matrix.copy()
    expected[2] = np.where(matrix[0] > 0, 3.0, 0.0) + matrix[1]
    combine(matrix)
    np.testing.assert_array_equal(matrix, expected)
