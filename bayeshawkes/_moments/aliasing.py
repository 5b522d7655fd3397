"""Binning folds every frequency into the range below Nyquist's."""

import numpy as np

from bayeshawkes._typing import Array

#: Aliases up to this order are summed one by one. Their weights fall with the square of the order,
#: so about 1% at most is left. More would cost more evaluations of the kernel.
_SINGLE_ORDERS = 16
#: The rest are summed in this many groups that double in size, and so reach order 4,096.
_TAIL_GROUPS = 8


def aliases(omega: Array, bin_size: float | None, odd: bool = False) -> tuple[Array, Array]:
    """Return frequencies and weights, both (omega, alias), whose sum gives the binned spectrum.

    The weights add up to 1, so white noise stays white wherever the sum is cut off. For an
    ``odd`` function, such as the imaginary part of a cross-spectrum, they have signs instead.
    """
    if bin_size is None:
        return np.abs(omega)[:, None], np.sign(omega)[:, None] ** odd
    cycles = omega[:, None] * bin_size / (2 * np.pi)
    side, cycles = np.sign(cycles - np.rint(cycles)), np.abs(cycles - np.rint(cycles))
    single = cycles + np.arange(-_SINGLE_ORDERS, _SINGLE_ORDERS + 1)
    weights = np.sinc(single) ** 2
    # Group j holds orders from 2^j to 2^(j+1) times the last single one, and so a share 2^-(j+1)
    # of the tail. A quarter cycle off the lattice keeps it from resonating with a delay.
    doubling = 2.0 ** np.arange(_TAIL_GROUPS)
    grouped = np.broadcast_to(
        np.rint(1.5 * _SINGLE_ORDERS * doubling) + 0.25, (len(omega), _TAIL_GROUPS)
    )
    tail = (1 - weights.sum(axis=1, keepdims=True)) / doubling / (1 / doubling).sum()
    if odd:
        weights, tail = weights * np.sign(single) * side, 0 * tail
    return 2 * np.pi / bin_size * np.hstack([np.abs(single), grouped]), np.hstack([weights, tail])
