"""A seeded fit repeats only if its density gives the same bits wherever its arrays are allocated.

LLVM chooses between the vector and the scalar form of some loops by how far apart their arrays lie.
"""

import ctypes

import numba
import numpy as np

from tests.contract.kinds import every_kind, fitted

LOG_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)


@numba.njit
def allocate(size):
    return np.empty(size)


@every_kind
def test_a_density_does_not_depend_on_where_its_arrays_lie(kind):
    density = fitted(kind)[0]._family.posterior.sampled_density()
    (function, data), size = density.entry(), len(density.centre)
    call, rng = LOG_DENSITY(function.address), np.random.default_rng(0)
    point, out = density.centre + density.scatter * rng.normal(size=size), np.zeros(size + 1)
    held, results = [None] * 200, set()
    for places, sizes in rng.integers(1, [[200], [150]], (6000, 2, 10)).tolist():
        for place, length in zip(places, sizes, strict=True):
            held[place] = allocate(length)
        call(size, point.ctypes.data, out.ctypes.data, out[size:].ctypes.data, data.ctypes.data)
        results.add(out.tobytes())
    assert np.isfinite(out).all() and out.any()
    assert len(results) == 1
