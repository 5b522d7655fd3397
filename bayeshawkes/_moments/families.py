"""Clusters with lost events or uneven families, which a spectrum takes for a Hawkes process.

A share ``detected`` of the events is seen, each by chance. The number of an event's children is
negative binomial, with the variance ``branching + unevenness · branching²``.
"""

import numpy as np

from bayeshawkes._typing import Array


def true_branching(fitted: Array, detected: float, unevenness: float) -> Array:
    """Return the branching ``n`` that gives the power at frequency zero of a ``fitted`` one.

    Over the Poisson level, that power is ``1/(1 − fitted)²`` for a Hawkes process, and here
    ``1 − detected + detected · (1 + unevenness · n²)/(1 − n)²``.
    """
    excess = ((1 - fitted) ** -2 - 1) / detected
    # The root of the quadratic that lies below 1, in a form that subtracts nothing.
    return excess / (1 + excess + np.sqrt(1 + excess + unevenness * excess))


def variance_of_power(branching: Array, detected: float = 1, unevenness: float = 0) -> Array:
    """Return the variance of an estimate of that power, times the number of events.

    For clusters that lie apart, with ``X`` events seen in each, the estimate is ``ΣX² / ΣX``.
    """
    first, second, third, fourth = _seen_moments(branching, detected, unevenness)
    power = second / first
    return (fourth - 2 * power * third + power**2 * second) / first


def _seen_moments(branching: Array, detected: float, unevenness: float) -> list[Array]:
    """Return the first four moments of the number of events seen in a cluster."""
    # The factorial moments of a family.
    two, three, four = np.cumprod([(1 + i * unevenness) * branching for i in range(4)], axis=0)[1:]
    # Those of a cluster are the derivatives at 1 of G(z) = z F(G(z)), where F generates a family.
    g1 = 1 / (1 - branching)
    f1 = branching * g1
    g2 = (2 * f1 + two * g1**2) * g1
    f2 = two * g1**2 + branching * g2
    g3 = (3 * f2 + three * g1**3 + 3 * two * g1 * g2) * g1
    f3 = g3 - 3 * f2
    g4 = (4 * f3 + four * g1**4 + 6 * three * g1**2 * g2 + two * (3 * g2**2 + 4 * g1 * g3)) * g1
    # Losses scale each factorial moment, and Stirling's numbers turn those into plain ones.
    a, b, c, d = (g * detected**order for order, g in enumerate((g1, g2, g3, g4), 1))
    return [a, a + b, a + 3 * b + c, a + 7 * b + 6 * c + d]
