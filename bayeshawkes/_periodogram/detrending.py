"""Removal of a polynomial trend from each block, and what that does to the Fourier sums.

A block runs from −1/2 to 1/2, and frequencies are in cycles per block.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import spherical_jn

from bayeshawkes._typing import Array

#: Ordinates below this one are detrended. A trend's power falls as 1/k², so the rest are clean.
DETRENDED = 64


def polynomials(position: Array, degree: int) -> Array:
    """Return the orthonormal Legendre polynomials, with shape (position, degree + 1)."""
    return legvander(2 * position, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)


def polynomial_transforms(cycles: Array, degree: int) -> Array:
    """Return ``∫ P(x) exp(−2πi · cycles · x) dx``, with shape (cycles, degree + 1)."""
    order = np.arange(degree + 1)
    return np.sqrt(2 * order + 1) * (-1j) ** order * spherical_jn(order, np.pi * cycles[:, None])


def surviving_share(k: Array, degree: int) -> Array:
    """Return the share of white noise that ordinate ``k`` keeps once the trend is removed."""
    return 1 - (np.abs(polynomial_transforms(k, degree)) ** 2).sum(axis=1)


def detrended_window(k: Array, cycles: Array, degree: int) -> Array:
    """Return how strongly ordinate ``k`` feels each frequency, with shape (k, cycles)."""
    trend = polynomial_transforms(k, degree) @ polynomial_transforms(cycles, degree).conj().T
    return (np.sinc(cycles - k[:, None]) - trend.real) ** 2
