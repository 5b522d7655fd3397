"""A seeded fit repeats only if its density gives the same bits wherever its arrays are allocated.

LLVM chooses between the vector and the scalar form of some loops by how far apart their arrays lie.
"""

import ctypes
from concurrent.futures import ThreadPoolExecutor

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
    pointers, results = [x.ctypes.data for x in (point, out, out[size:], data)], set()

    def stir():
        held = []
        for sizes in rng.integers(1, 150, (400, 200)).tolist():
            # These take many of the places that the last call left, so the next gets new ones.
            held.append([allocate(length) for length in sizes])
            call(size, *pointers)
            results.add(out.tobytes())

    # Like a chain, a thread allocates from a heap of its own, where small arrays lie side by side.
    with ThreadPoolExecutor(1) as pool:
        pool.submit(stir).result()
    assert 0 < np.abs(out).sum() < np.inf
    assert len(results) == 1
