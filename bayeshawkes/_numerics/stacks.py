"""Algebra on many small complex matrices at once.

A stack has the shape (2, row, column, cell): a real and an imaginary plane, with the cells last, so
that every inner loop runs over cells and vectorises.
"""

import numpy as np

from bayeshawkes._numerics.jit import FAST, njit
from bayeshawkes._typing import Array

#: Compiler options for routines too large to inline. They let no sum be reordered, so that every
#: compiled copy of a routine rounds alike.
NOT_INLINED = FAST | {"forceinline": False, "fastmath": {"contract"}}


@njit(**NOT_INLINED)
def invert(a: Array) -> Array:
    """Invert in place, without pivoting. Return the product of the pivots' real, positive parts.

    That is the determinant of a positive definite matrix, or of ``I − B`` for a stable ``B ≥ 0``,
    and zero for any other Hermitian matrix or ``B``.
    """
    m, n = a.shape[2], a.shape[3]
    determinant, factor = np.ones(n), np.empty((2, n))
    for k in range(m):
        for c in range(n):
            real, imag = a[0, k, k, c], a[1, k, k, c]
            determinant[c] *= max(real, 0.0)
            scale = 1 / (real * real + imag * imag)
            factor[0, c], factor[1, c] = real * scale, -imag * scale
            a[0, k, k, c], a[1, k, k, c] = 1.0, 0.0
        for j in range(m):
            for c in range(n):
                real, imag, x, y = a[0, k, j, c], a[1, k, j, c], factor[0, c], factor[1, c]
                a[0, k, j, c], a[1, k, j, c] = real * x - imag * y, real * y + imag * x
        for i in range(m):
            if i == k:
                continue
            for c in range(n):
                factor[0, c], factor[1, c] = a[0, i, k, c], a[1, i, k, c]
                a[0, i, k, c], a[1, i, k, c] = 0.0, 0.0
            for j in range(m):
                for c in range(n):
                    real, imag, x, y = a[0, k, j, c], a[1, k, j, c], factor[0, c], factor[1, c]
                    a[0, i, j, c] -= real * x - imag * y
                    a[1, i, j, c] -= real * y + imag * x
    return determinant


#: Asks :func:`product` for ``A B``. The three forms are NumPy integers, because Numba would compile
#: the routine once for each Python integer.
PLAIN = np.int64(0)
#: Asks for ``Aᴴ B``.
ADJOINT_FIRST = np.int64(1)
#: Asks for ``A Bᴴ`` where that is known to be Hermitian, so that only one triangle is computed.
HERMITIAN = np.int64(2)


@njit(**NOT_INLINED)
def product(a: Array, b: Array, form: np.int64) -> Array:
    """Multiply two stacks, in one of the three forms."""
    m, n = a.shape[2], a.shape[3]
    out = np.zeros(a.shape)
    left, right = -1.0 if form == ADJOINT_FIRST else 1.0, -1.0 if form == HERMITIAN else 1.0
    for i in range(m):
        for j in range(i if form == HERMITIAN else 0, m):
            for k in range(m):
                p, q = (k, i) if form == ADJOINT_FIRST else (i, k)
                r, s = (j, k) if form == HERMITIAN else (k, j)
                for c in range(n):
                    real, imag = a[0, p, q, c], left * a[1, p, q, c]
                    x, y = b[0, r, s, c], right * b[1, r, s, c]
                    out[0, i, j, c] += real * x - imag * y
                    out[1, i, j, c] += real * y + imag * x
            for c in range(n if form == HERMITIAN and i != j else 0):
                out[0, j, i, c], out[1, j, i, c] = out[0, i, j, c], -out[1, i, j, c]
    return out


@njit(**NOT_INLINED)
def mix(a: Array, matrices: Array, which: Array) -> Array:
    """Map a Hermitian stack over (block, column) to one over (block, row).

    Block ``b`` is mixed by ``matrices[which[b]]``, which is (plane, column, row).
    """
    m, n_blocks, (n_in, n_out) = a.shape[2], len(which), matrices.shape[2:]
    out, start = np.zeros((2, m, m, n_blocks * n_out)), 0
    for end in range(1, n_blocks + 1):
        if end < n_blocks and which[end] == which[start]:
            continue
        for plane in range(2):
            # Only one triangle is mixed. The imaginary plane has nothing on its diagonal.
            pairs, sign = m * (m + 1) // 2 - plane * m, 1.0 - 2 * plane
            packed, pair = np.empty((pairs, (end - start) * n_in)), 0
            for i in range(m):
                for j in range(i + plane, m):
                    source = a[plane, i, j, start * n_in :]
                    for c in range(packed.shape[1]):
                        packed[pair, c] = source[c]
                    pair += 1
            mixed = np.dot(packed.reshape(-1, n_in), matrices[which[start], plane])
            mixed, pair = mixed.reshape(pairs, -1), 0
            for i in range(m):
                for j in range(i + plane, m):
                    upper, lower = (
                        out[plane, i, j, start * n_out :],
                        out[plane, j, i, start * n_out :],
                    )
                    for c in range(mixed.shape[1]):
                        upper[c] = mixed[pair, c]
                    for c in range(mixed.shape[1]):
                        lower[c] = sign * mixed[pair, c]
                    pair += 1
        start = end
    return out
